# SPDX-License-Identifier: GPL-3.0-or-later
"""Which run an interval belongs to, and when it was measured."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ...report.documents import Document
from ...units import format_duration, parse_time
from ..reports import has_readings, interval_length
from .runs import EarlierWatch, Run, RunFacts, Watch

# Chosen. The origin is a whole second, and reports jitter, so times may be off the clock by this.
_JITTER_SECONDS = 1.5
# Chosen. If they stay off by more than this, the clock was set or the source's crystal drifts.
_MOST_OFFSET_SECONDS = 3
# Chosen. A busy computer makes a report later than its samples by less than this, and catches up.
_MOST_LATENESS_SECONDS = 10
# Chosen. A source keeps pace with the clock if intervals are on time, give or take this share of
# their length. It takes so many in a row to show that, or that it hurries.
_STEADY_SHARE, _TELLING_INTERVALS = 0.2, 2
# A recording's own times are kept to the millisecond. A larger difference is a gap in it.
_ROUNDING_SECONDS = 0.01


class Part(NamedTuple):
    """Of an interval, which has two if its source paused within it."""

    watch: Watch | None
    """None if no samples came."""
    start: float
    stop: float


def _free_place(latest_stop: float, seconds: float, earlier: list[EarlierWatch]) -> float:
    """The latest start at which so many seconds overlap nothing."""
    start = math.floor(latest_stop - seconds)
    for each in sorted(earlier, key=lambda each: -each.start):
        if each.start < start + seconds and start < each.stop:
            start = math.floor(each.start - seconds)
    return max(0, start)


class Dating:
    """Times follow the count of samples, which does not jitter, from an origin. That is the
    recording's own time, or else is given by the probe's clock. A step of the clock starts a run.

    `earlier` gives the watches that the probe has had, and `note_step` is told of each step.
    """

    def __init__(
        self,
        earlier: Callable[[], list[EarlierWatch]] = list,
        note_step: Callable[[str, float], object] = lambda reason, time: None,
    ) -> None:
        self._earlier, self._note_step = earlier, note_step
        self.run: Run | None = None
        self._watch: Watch | None = None
        self._facts: RunFacts | None = None
        self._origin = self._origin_before = self._resumed_seconds = 0.0
        """The time at which the reports' seconds are 0, since and before the latest pause."""
        self.seconds = self._stamp = 0.0
        self._samples_end: float | None = None
        """Of the samples that the next ones follow on from, if they do."""
        self._dated = True
        self._steady_intervals = self._hurried_intervals = 0
        self._largest_delay = 0.0
        self._covered: list[EarlierWatch] = []
        self.is_unbroken = self.is_soon_after = False
        """The latest interval follows the one before it at once, or after a short pause at most."""
        self.other_copy_at: float | None = None
        """The latest interval began a recording that the store also has, from that other time."""

    def time_of(self, seconds: float) -> float:
        return seconds + (self._origin_before if seconds < self._resumed_seconds else self._origin)

    def is_covered(self, start: float, stop: float) -> bool:
        """The store has some of that time already."""
        start, stop = start + _ROUNDING_SECONDS, stop - _ROUNDING_SECONDS
        return any(each.start < stop and start < each.stop for each in self._covered)

    def place(self, interval: Document, stamp: float) -> list[Part]:
        """Nothing for a part of a recording whose time the store holds already."""
        facts, seconds = RunFacts.of_interval(interval), interval["seconds"]
        stamp -= interval.get("late_seconds", 0)
        last_facts, self._facts, self.other_copy_at = self._facts, facts, None
        has_restarted = seconds <= self.seconds or interval.get("interval") == 0
        if has_restarted:
            self.seconds = 0
        length = min(interval_length(interval), seconds - self.seconds)
        if (unreported := seconds - self.seconds - length) > length / 2:
            self._samples_end = None
        elif unreported:  # The remnant before a lock gets no report.
            self._shift_the_watch(unreported)
        stated = interval.get("start_time") and parse_time(interval["start_time"])
        own_origin = stated and stated - (seconds - length)

        if has_restarted or not last_facts or facts.file != last_facts.file:
            self._break_off()
            self._find_origin(interval, facts, stamp, own_origin)
        elif own_origin:
            self._follow_the_recording(own_origin)
        elif self.run and not (facts.recording or interval.get("replayed")):
            self._follow_the_clock(self.run, interval, stamp, length)
        self._dated &= bool(facts.recording) or not interval.get("replayed")
        if self.run and facts != last_facts:
            self.run.ended, self.run = True, None
        self.seconds, self._stamp = seconds, stamp

        spans = self._spans_of(interval, seconds - length)
        if any(self.is_covered(*span) for span in spans):
            self._break_off()
            return []
        return [self._extend(facts, interval, *span) for span in spans]

    def _spans_of(self, interval: Document, start_seconds: float) -> list[tuple[float, float]]:
        """The samples before a pause follow on from the earlier ones, or have no known time."""
        start, stop = (round(self._origin + each, 3) for each in (start_seconds, self.seconds))
        last_end, resumed = self._samples_end, interval.get("resumed_seconds", start_seconds)
        pause = math.inf if last_end is None else start - last_end
        self.is_unbroken = abs(pause) < _ROUNDING_SECONDS
        self.is_soon_after = abs(pause) < _MOST_LATENESS_SECONDS
        self._origin_before, self._resumed_seconds = self._origin, resumed
        if not has_readings(interval):
            return [(start, stop)]
        self._samples_end = stop
        if self.is_unbroken or not start_seconds < resumed < self.seconds:
            return [(start, stop)]
        after = round(self._origin + resumed, 3), stop
        if last_end is None:
            return [after]
        self._origin_before = last_end - start_seconds
        return [(last_end, round(self._origin_before + resumed, 3)), after]

    def _extend(self, facts: RunFacts, interval: Document, start: float, stop: float) -> Part:
        run = self.run = self.run or Run(facts, start, stop, self._dated)
        run.start, run.stop = min(run.start, start), max(run.stop, stop)
        run.dated, run.ended = self._dated, False
        run.note_the_span(interval)
        if not has_readings(interval):
            return Part(None, start, stop)
        watch = self._watch
        if watch and watch.run is run and abs(start - watch.stop) < _ROUNDING_SECONDS:
            watch.stop = stop
        else:
            self._watch = Watch(run, start, stop)
        return Part(self._watch, start, stop)

    def _break_off(self) -> None:
        self.run = self._samples_end = None

    def forget(self, until: float) -> None:
        """What was measured before that time is not in the store, so it was not watched."""
        for each in (self.run, self._watch):
            if each:
                each.start = min(max(each.start, until), each.stop)

    def _find_origin(
        self, interval: Document, facts: RunFacts, stamp: float, own_origin: float | None
    ) -> None:
        """A made-up time keeps no dated recording out."""
        is_live = not (facts.recording or interval.get("replayed"))
        earlier = [] if is_live else self._earlier()
        copies = [each for each in earlier if facts.recording and each.file == facts.file]
        copy_at = min((each.start for each in copies), default=None)
        self._origin, self._dated = round(stamp - interval["seconds"]), is_live
        self._covered, self._largest_delay = [], 0
        if own_origin:
            self._origin, self._dated = own_origin, True
            self._covered = [each for each in earlier if each.dated]
            if not any(abs(each.start - own_origin) < _ROUNDING_SECONDS for each in copies):
                self.other_copy_at = copy_at
        elif recording := interval.get("recording"):
            # It ends when it was saved, or as near before as there is room.
            latest_stop = min(
                stamp, parse_time(recording["saved"]) if recording["saved"] else stamp
            )
            free_start = _free_place(latest_stop, recording["seconds"] or 0, earlier)
            self._origin, self._covered = (copy_at or free_start) - self.seconds, copies
        elif not is_live:
            # A replay's length is not known, so it follows any that reaches into the future.
            ends = (math.ceil(each.stop) for each in earlier if not each.dated)
            self._origin = max(self._origin, *ends, 0)

    def _follow_the_recording(self, origin: float) -> None:
        if origin < self._origin - _ROUNDING_SECONDS:
            self._covered = [each for each in self._earlier() if each.dated]
        if abs(origin - self._origin) > _ROUNDING_SECONDS:
            self._origin = origin

    def _follow_the_clock(self, run: Run, interval: Document, stamp: float, length: float) -> None:
        seconds, waited = interval["seconds"], stamp - self._stamp
        delay = waited - (seconds - self.seconds)
        self._note_the_pace(delay, length)
        behind = stamp - (self._origin + seconds)
        is_steady = self._steady_intervals >= _TELLING_INTERVALS
        is_off_for_good = is_steady and abs(behind) > _MOST_OFFSET_SECONDS
        # A stall that is longer than an interval has reports of its own.
        may_have_paused = run.ended or (
            interval["gaps"] and behind < 2 * length + _MOST_LATENESS_SECONDS
        )

        is_hurrying = self._hurried_intervals >= _TELLING_INTERVALS and waited >= 0
        if is_hurrying and -behind > _MOST_OFFSET_SECONDS:
            self._dated = False
            return
        if may_have_paused and behind > _JITTER_SECONDS:
            self._steady_intervals = 0
        elif waited < -_MOST_OFFSET_SECONDS or behind > _MOST_LATENESS_SECONDS:
            self._take_a_step(delay if waited < 0 else behind, stamp)
        elif is_steady and not self._dated:  # What hurried has caught up, and was live after all.
            run.ended = True
            self._break_off()
        elif is_off_for_good and abs(self._largest_delay) > _MOST_OFFSET_SECONDS:
            self._take_a_step(behind, stamp)
        elif is_off_for_good:  # The crystal has drifted, and no sample is missing.
            self._shift_the_watch(round(stamp - seconds) - self._origin)
        else:
            return
        self._origin, self._dated, self._largest_delay = round(stamp - seconds), True, 0

    def _note_the_pace(self, delay: float, length: float) -> None:
        is_steady, is_hurried = abs(delay) < _STEADY_SHARE * length, delay < -_STEADY_SHARE * length
        self._steady_intervals = self._steady_intervals + 1 if is_steady else 0
        self._hurried_intervals = self._hurried_intervals + 1 if is_hurried else 0
        self._largest_delay = max(self._largest_delay, delay, key=abs)

    def _take_a_step(self, seconds: float, stamp: float) -> None:
        size = format_duration(abs(seconds))
        way = f"back by {size}" if seconds < 0 else f"ahead by {size}, or the source paused"
        self._note_step(f"the clock went {way}", stamp)
        self._break_off()

    def _shift_the_watch(self, seconds: float) -> None:
        if self._watch and self._samples_end is not None:
            self._samples_end = self._watch.stop = round(self._samples_end + seconds, 3)
