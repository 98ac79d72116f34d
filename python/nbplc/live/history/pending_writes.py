# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns one probe's reports into the changes that wait to be written."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ...report.documents import Document
from ...settings import setting_name
from ...units import local_time
from ..events import is_same_line
from ..reports import FAULTS, stamp_of, storable
from ..status import event_text
from .dating import Dating, Part
from .runs import EarlierWatch, Run, Watch
from .schema import MINUTE, STEPS
from .sender_log import MOST_SENDERS, OTHER_SENDERS, SenderLog
from .slots import Slot, Traffic

# Chosen. A monitor that saves no captures must not make this list grow.
_MOST_AWAITING_A_CAPTURE = 1000
_FINDINGS_TIMES = ("started_seconds", "last_seen_seconds")


@dataclass(eq=False)
class Violation:
    run: Run
    rule: Document
    """At its worst."""
    first_interval: int | None
    start: float
    last_seen: float
    """The end of the last interval that failed."""
    ended: bool = False
    capture: str | None = None


@dataclass
class Fault:
    time: float
    reason: str
    count: int = 0


class Finding(NamedTuple):
    """An outage, or a period of an interferer. A time that this run does not know is None."""

    run: Run
    start: float | None
    last_seen: float | None
    now: float
    details: str


@dataclass
class Changes:
    """Slots are keyed by their run, step and start, and faults by their minute and event."""

    runs: dict[Run, None] = field(default_factory=dict)
    watches: dict[Watch, None] = field(default_factory=dict)
    slots: dict[tuple[Run, int, int], Slot] = field(default_factory=dict)
    traffic: dict[tuple[Run, int, int, str], Traffic] = field(default_factory=dict)
    violations: dict[Violation, None] = field(default_factory=dict)
    faults: dict[tuple[int, str], Fault] = field(default_factory=dict)
    findings: dict[tuple[str, str], Finding] = field(default_factory=dict)
    """By their table and their key."""
    survey_memory: tuple[float, str] | tuple[()] = ()

    def __len__(self) -> int:
        return sum(map(len, vars(self).values()))

    def forget(self, step: int) -> None:
        self.slots = {key: each for key, each in self.slots.items() if key[1] != step}
        self.traffic = {key: each for key, each in self.traffic.items() if key[1] != step}


def _slots_at(run: Run, time: float) -> list[tuple[Run, int, int]]:
    return [(run, step, int(time // step * step)) for step in STEPS]


class PendingWrites:
    """`stored` gives the probe's watches that are in the store. `tell` takes events."""

    def __init__(
        self, stored: Callable[[], list[EarlierWatch]], tell: Callable[[Document], None]
    ) -> None:
        self.changes = Changes()
        self._stored, self._tell = stored, tell
        self._dating = Dating(self._earlier, self._note_a_step_of_the_clock)
        self._senders = SenderLog()
        self._latest_stop = 0.0
        self._open: list[Violation] = []
        self._awaiting_a_capture: list[Violation] = []
        self._taken_until = 0.0
        self._is_leaving_out = self._has_other_senders = False

    def _earlier(self) -> list[EarlierWatch]:
        return [*self._stored(), *map(EarlierWatch.of, self.changes.watches)]

    def _note_a_step_of_the_clock(self, reason: str, time: float) -> None:
        self.add_fault("clock_stepped", reason, time)

    def clear(self) -> None:
        """The changes have been written."""
        self.changes = Changes()
        self._taken_until = self._latest_stop

    def forget_the_past(self) -> None:
        """What was cleared is not in the store after all."""
        self._dating.forget(self._taken_until)

    def add(self, report: Document, now: float) -> None:
        event, stamp, run = report["event"], stamp_of(report, now), self._dating.run
        if event == "interval":
            self._add_interval(report, stamp)
        elif event == "frame" and run:
            self._add_frame(report, run)
        elif event == "violation_end":
            if violation := self._open_violation(report["rule"]):
                self._open.remove(violation)
                violation.ended = True
                self.changes.violations[violation] = None
        elif event in ("capture", "capture_lost"):
            self._add_capture(report)
        elif event == "survey_memory" and run:
            self._add_findings(report, run)
            self.changes.survey_memory = run.stop, json.dumps(report["memory"])
        elif event == "reports_lost":
            self._senders.start_over()
        elif event == "summary" and run:
            run.ended = True
            self.changes.runs[run] = None
        if event in FAULTS and not self._is_leaving_out:
            if run and not run.ended and (run.facts.recording or not run.dated):
                stamp = self._dating.time_of(report.get("seconds", self._dating.seconds))
            self.add_fault(event, report.get("reason") or event_text(report), stamp)

    def add_fault(self, event: str, reason: str, time: float) -> None:
        key = int(time // MINUTE), event
        self.changes.faults.setdefault(key, Fault(time, storable(reason))).count += 1

    def _add_interval(self, interval: Document, stamp: float) -> None:
        last_run = self._dating.run
        parts, dating = self._dating.place(interval, stamp), self._dating
        if last_run:
            self.changes.runs[last_run] = None
        if not dating.is_unbroken or interval["gaps"]:
            self._senders.start_over()
        if not dating.is_soon_after:  # No violation is stretched over a time that was not watched.
            self._open = []
        if interval.get("interval") == 0:
            self._awaiting_a_capture = []
        if dating.run:
            self._latest_stop, self._is_leaving_out = parts[-1].stop, False
            self._add_slots(interval, dating.run, parts)
            self._add_failures(interval, dating.run, parts[-1])
            self._add_findings(interval, dating.run)
            for source, count in interval.get("unanswered", {}).items():
                self._add_traffic(
                    dating.run, storable(source), parts[0].start, Traffic(unanswered=int(count))
                )
        elif not self._is_leaving_out or interval.get("interval") == 0:
            self._is_leaving_out = True
            since = dating.time_of(max(0, interval["seconds"] - interval["interval_seconds"]))
            self._tell_of_a_copy(
                f"the store already holds this probe's time from {local_time(since)}, so that part "
                f"of {interval['recording']['name']} is left out; to measure it again and keep "
                f"both, give another {setting_name('name')}"
            )
        if dating.run and dating.other_copy_at:
            self._tell_of_a_copy(
                f"{interval['recording']['name']} is now in the store twice: it is also filed "
                f"from {local_time(dating.other_copy_at)}"
            )

    def _tell_of_a_copy(self, reason: str) -> None:
        self._tell({"event": "already_stored", "reason": reason})

    def _add_slots(self, interval: Document, run: Run, parts: list[Part]) -> None:
        """The verdict and the readings go where the interval starts."""
        self.changes.runs[run] = None
        slots = self.changes.slots
        for number, (watch, start, stop) in enumerate(parts):
            seconds = stop - start if watch else 0
            slot = Slot(seconds) if number else Slot.of_interval(interval, seconds)
            for key in _slots_at(run, start):
                slots[key] = slots[key] + slot if key in slots else slot
            if watch:
                self.changes.watches[watch] = None

    def _add_failures(self, interval: Document, run: Run, part: Part) -> None:
        _, start, stop = part
        failures = [rule for rule in interval["rules"] if rule["result"] == "fail"]
        for rule in [] if interval["gaps"] else failures:
            if not (violation := self._open_violation(rule)):
                violation = Violation(run, rule, interval.get("interval"), start, stop)
                self._open.append(violation)
                self._awaiting_a_capture.append(violation)
                del self._awaiting_a_capture[:-_MOST_AWAITING_A_CAPTURE]
            violation.rule = min(violation.rule, rule, key=lambda each: each["margin_db"] or 0)
            violation.last_seen = max(violation.last_seen, stop)
            self.changes.violations[violation] = None

    def _add_findings(self, report: Document, run: Run) -> None:
        self.changes.runs[run] = None
        for table in ("interferers", "outages"):
            for found in report.get(table, []):
                start, last_seen = (
                    None
                    if found[key] is None
                    else min(max(self._dating.time_of(found[key]), run.start), run.stop)
                    for key in _FINDINGS_TIMES
                )
                details = {
                    name: value for name, value in found.items() if name not in _FINDINGS_TIMES
                }
                key = table, storable(details.pop("key"))
                if waiting := self.changes.findings.get(key):
                    start, last_seen = waiting.start, last_seen or waiting.last_seen
                self.changes.findings[key] = Finding(
                    run, start, last_seen, run.stop, json.dumps(details)
                )

    def _add_traffic(self, run: Run, source: str, time: float, added: Traffic) -> None:
        traffic = self.changes.traffic
        for slot in _slots_at(run, max(time, run.start)):
            key = *slot, source
            traffic[key] = traffic[key] + added if key in traffic else added

    def _open_violation(self, rule: Document) -> Violation | None:
        return next((each for each in self._open if is_same_line(each.rule, rule)), None)

    def _add_capture(self, report: Document) -> None:
        """An earlier probe does not name the interval. Its capture is of the first that waits."""
        if not (awaiting := self._awaiting_a_capture):
            return
        number = report.get("interval", awaiting[0].first_interval)
        owners = [each for each in awaiting if each.first_interval == number]
        still_awaiting = [each for each in awaiting if each not in owners]
        self._awaiting_a_capture = still_awaiting if "interval" in report else []
        for violation in owners if report["event"] == "capture" else []:
            path = Path(report["file"])
            violation.capture = str(path.absolute() if path.exists() else path)
            self.changes.violations[violation] = None

    def _add_frame(self, frame: Document, run: Run) -> None:
        time = self._dating.time_of(frame["start_seconds"])
        if self._dating.is_covered(time, time):
            return
        self.changes.runs[run] = None
        for source, at, added in self._senders.add(frame, max(time, run.start)):
            self._add_traffic(run, source, at, added)
            if source == OTHER_SENDERS and not self._has_other_senders:
                self._has_other_senders = True
                reason = f"the store tells {MOST_SENDERS} senders apart; the rest are {source!r}"
                self._tell({"event": "limit_reached", "reason": reason})
