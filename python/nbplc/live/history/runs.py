# SPDX-License-Identifier: GPL-3.0-or-later
"""Which run an interval belongs to, and when it was measured."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ...report.documents import Document
from ...units import format_duration, parse_time
from ..reports import interval_length, is_calibrated, storable

# Chosen. A report's time is never earlier than the last one's, but for a clock that is trimmed.
_CLOCK_TRIM_SECONDS = 3
# Chosen. Held samples and a busy computer make a report later than its samples by less than this.
_MOST_LATENESS_SECONDS = 10
# No crystal is off by this share, so samples that gain more on the clock are a replay.
_MOST_DRIFT_SHARE = 0.01
# Chosen. A source keeps pace with the clock if so many intervals in a row are on time, give or
# take this share of their length.
_STEADY_INTERVALS, _STEADY_SHARE = 3, 0.2
# A recording's own times are kept to the millisecond. A larger difference is a gap in it.
_ROUNDING_SECONDS = 0.01


@dataclass(frozen=True)
class RunFacts:
    """A run has one of each. The names are those of the table's columns."""

    plan: str
    calibrated: bool
    calibration: str | None
    """The name of the calibration's file, if there is one."""
    reports_frames: bool | None
    recording: str | None
    saved: float | None
    """When the recording's file was written. With its name, it tells it from any other."""
    remark: str

    @classmethod
    def of_interval(cls, interval: Document) -> "RunFacts":
        recording, calibration = interval.get("recording") or {}, interval.get("calibration")
        return cls(
            storable(interval["plan"]),
            is_calibrated(interval),
            storable(calibration) if calibration else None,
            interval.get("reports_frames"),
            storable(recording["name"]) if recording else None,
            parse_time(recording["saved"]) if recording.get("saved") else None,
            storable(interval.get("remark", "")),
        )


@dataclass(eq=False)
class Run:
    facts: RunFacts
    start: float
    stop: float
    dated: bool
    """Its times are those at which the line was like that, and not only a place in the store."""
    ended: bool = False
    """Its summary has come."""


@dataclass(eq=False)
class Watch:
    """A stretch of a run in which samples came, and their reports too."""

    run: Run
    start: float
    stop: float


class Watched(NamedTuple):
    """A watch that the probe had before."""

    start: float
    stop: float
    dated: bool
    recording: str | None
    saved: float | None

    @classmethod
    def of(cls, watch: Watch) -> "Watched":
        run = watch.run
        return cls(watch.start, watch.stop, run.dated, run.facts.recording, run.facts.saved)


class Placed(NamedTuple):
    run: Run
    watch: Watch | None
    """None for an interval in which no samples came."""
    start: float
    stop: float


def _free_place(latest_stop: float, seconds: float, earlier: list[Watched]) -> float:
    """The latest start at which so many seconds overlap nothing."""
    start = math.floor(latest_stop - seconds)
    for each in sorted(earlier, reverse=True):
        if each.start < start + seconds and start < each.stop:
            start = math.floor(each.start - seconds)
    return max(0, start)


class RunDating:
    """Times follow the count of samples, which does not jitter, from an origin. That is the
    recording's own time, or else is given by the probe's clock. A step of the clock starts a run.
    """

    def __init__(
        self, earlier: Callable[[], list[Watched]], note_step: Callable[[str, float], None]
    ) -> None:
        self._earlier, self._note_step = earlier, note_step
        self.run: Run | None = None
        self._watch: Watch | None = None
        self._facts: RunFacts | None = None
        self.origin = 0.0
        """The time at which the reports' seconds are 0."""
        self.seconds = self._stamp = 0.0
        self._dated, self._steady_intervals = True, 0
        self._covered: list[Watched] = []
        self.is_unbroken = False
        """The latest interval follows the one before it, in the same time."""

    def place(self, interval: Document, stamp: float) -> Placed | None:
        """None for a part of a recording whose time the store holds already."""
        facts, seconds = RunFacts.of_interval(interval), interval["seconds"]
        last_facts, self._facts = self._facts, facts
        has_restarted = seconds <= self.seconds or interval.get("interval") == 0
        if has_restarted:
            self.seconds = 0
        length = min(interval_length(interval), seconds - self.seconds)
        self.is_unbroken = seconds - self.seconds < 1.5 * length

        source = facts.recording, facts.saved
        if has_restarted or not last_facts or source != (last_facts.recording, last_facts.saved):
            self._break_off()
            self._find_origin(facts, interval, stamp)
        elif facts != last_facts:
            self._end_run()
        if interval.get("start_time"):
            self._follow_the_recording(parse_time(interval["start_time"]) - (seconds - length))
        elif self.run and not facts.recording:
            self._follow_the_clock(interval, stamp, length)
        self.seconds, self._stamp = seconds, stamp

        start, stop = (round(self.origin + each, 3) for each in (seconds - length, seconds))
        if any(each.start <= (start + stop) / 2 < each.stop for each in self._covered):
            self._break_off()
            return None
        return self._extend(facts, start, stop, has_samples=bool(interval["rules"]))

    def _extend(self, facts: RunFacts, start: float, stop: float, has_samples: bool) -> Placed:
        run = self.run = self.run or Run(facts, start, stop, self._dated)
        run.start, run.stop = min(run.start, start), max(run.stop, stop)
        run.dated, run.ended = self._dated, False
        if not has_samples:
            self._watch = None
        elif self._watch and self._watch.run is run and self.is_unbroken:
            self._watch.stop = stop
        else:
            self._watch = Watch(run, start, stop)
        return Placed(run, self._watch, start, stop)

    def _end_run(self) -> None:
        """The monitor goes on, in another run."""
        if self.run:
            self.run.ended = True
        self.run = None

    def _break_off(self) -> None:
        self.run, self.is_unbroken = None, False

    def forget(self, until: float) -> None:
        """What was measured before that time is not in the store, so it was not watched."""
        for each in (self.run, self._watch):
            if each:
                each.start = min(max(each.start, until), each.stop)

    def _find_origin(self, facts: RunFacts, interval: Document, stamp: float) -> None:
        earlier, seconds = self._earlier(), interval["seconds"]
        self._covered = earlier if facts.recording else []
        self._dated, self._steady_intervals = not facts.recording, 0
        self.origin = round(stamp - seconds)
        if interval.get("start_time"):
            self._dated = True
        elif facts.recording:
            # One that has no date ends when it was saved, or as near before as there is room.
            file = facts.recording, facts.saved
            starts = [x.start for x in earlier if (x.recording, x.saved) == file and not x.dated]
            latest_stop = min(facts.saved or stamp, stamp)
            whole_seconds = interval["recording"].get("seconds") or 0
            start = min(starts, default=_free_place(latest_stop, whole_seconds, earlier))
            self.origin = start - self.seconds
        elif replays := [each.stop for each in earlier if not each.dated and each.stop > stamp]:
            # This may be another replay. If it is not, its pace soon shows that.
            self.origin, self._dated = math.ceil(max(replays)), False
            self._steady_intervals = _STEADY_INTERVALS - 1

    def _follow_the_recording(self, origin: float) -> None:
        if abs(origin - self.origin) > _ROUNDING_SECONDS:
            if origin < self.origin and self.run:
                self._covered = self._earlier()
            self.origin, self.is_unbroken = origin, False

    def _follow_the_clock(self, interval: Document, stamp: float, length: float) -> None:
        assert self.run
        seconds, waited = interval["seconds"], stamp - self._stamp
        delay = waited - (seconds - self.seconds)
        is_on_time = abs(delay) < _STEADY_SHARE * length
        self._steady_intervals = self._steady_intervals + 1 if is_on_time else 0
        lead = self.origin + seconds - stamp

        if waited < -_CLOCK_TRIM_SECONDS:
            self._note_step(f"the clock went back by {format_duration(-delay)}", stamp)
            self._break_off()
        elif lead < -_MOST_LATENESS_SECONDS and interval["gaps"]:
            self.is_unbroken = False  # The time is that of the samples that were lost.
        elif lead < -_MOST_LATENESS_SECONDS and delay > _CLOCK_TRIM_SECONDS:
            ahead = format_duration(-lead)
            self._note_step(f"the clock went ahead by {ahead}, or the source paused", stamp)
            self._break_off()
        elif lead < -_MOST_LATENESS_SECONDS or (
            self._steady_intervals >= _STEADY_INTERVALS
            and (lead > _MOST_LATENESS_SECONDS or not self._dated)
        ):
            self._end_run()  # The source's crystal has drifted, or its replay has caught up.
        else:
            run_seconds = self.run.stop - self.run.start
            self._dated &= lead <= max(_MOST_LATENESS_SECONDS, _MOST_DRIFT_SHARE * run_seconds)
            return
        self.origin, self._dated = round(stamp - seconds), True
