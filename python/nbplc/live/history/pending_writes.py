# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns one probe's reports into the changes that wait to be written."""

import datetime
from dataclasses import dataclass, field
from pathlib import Path

from ...report.documents import Document
from ..events import line_key
from ..reports import FAULTS, sender_of
from .schema import MINUTE, STEPS
from .slots import Slot, Traffic

# Reports come later than their samples by less than this. Beyond it, a clock has moved.
_CLOCK_TOLERANCE_SECONDS = 3
MOST_SENDERS = 1000
"""About as many meters as one transformer feeds. Any more count together."""
OTHER_SENDERS = "others"
# G3 counts its frames in 8 bits. A longer jump may as well be a step back.
_SEQUENCE_NUMBERS, _LONGEST_JUMP = 256, 128
_LONGEST_TEXT = 300


@dataclass(eq=False)
class Violation:
    rule: Document
    """At its worst."""
    start: float
    last_seen: float
    ended: bool = False
    capture: str | None = None
    id: int | None = None


@dataclass
class Fault:
    time: float
    reason: str
    count: int = 0


@dataclass
class Changes:
    """Slots are keyed by their step and start, and faults by their minute and event."""

    slots: dict[tuple[int, int], Slot] = field(default_factory=dict)
    traffic: dict[tuple[int, int, str], Traffic] = field(default_factory=dict)
    violations: dict[Violation, None] = field(default_factory=dict)
    faults: dict[tuple[int, str], Fault] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.slots) + len(self.traffic) + len(self.violations) + len(self.faults)

    def forget(self, step: int) -> None:
        self.slots = {key: each for key, each in self.slots.items() if key[0] != step}
        self.traffic = {key: each for key, each in self.traffic.items() if key[0] != step}


def _slots_at(time: float) -> list[tuple[int, int]]:
    return [(step, int(time // step * step)) for step in STEPS]


def stamp_of(report: Document, otherwise: float) -> float:
    try:
        return datetime.datetime.fromisoformat(report["time"]).timestamp()
    except (KeyError, TypeError, ValueError):
        return otherwise


class PendingWrites:
    """Times follow the count of samples, which does not jitter, from a start that the probe's clock
    gives. If the clock steps back, two stretches share their slots, and nothing is overwritten."""

    def __init__(self) -> None:
        self.changes = Changes()
        self.plan = self.remark = ""
        self._origin: float | None = None
        self._stamp = self._seconds = 0.0
        self._open: dict[tuple[object, ...], Violation] = {}
        self._awaiting_a_capture: list[Violation] = []
        # For each sender, the time and the sequence number of its last frame.
        self._heard: dict[str, tuple[float, int | None]] = {}

    def add(self, report: Document, now: float) -> None:
        stamp = stamp_of(report, now)
        match report["event"]:
            case "interval":
                self._add_interval(report, stamp)
            case "frame" if self._origin is not None:
                self._add_frame(report, self._origin + report["start_seconds"])
            case "violation_end":
                if violation := self._open.pop(line_key(report["rule"]), None):
                    violation.ended = True
                    self.changes.violations[violation] = None
            case "capture":
                path = Path(report["file"])
                for violation in self._awaiting_a_capture:
                    violation.capture = str(path.absolute() if path.exists() else path)
                    self.changes.violations[violation] = None
        if report["event"] in ("capture", "capture_lost"):
            self._awaiting_a_capture = []
        if report["event"] in FAULTS:
            self.add_fault(report["event"], report.get("reason", ""), stamp)

    def add_fault(self, event: str, reason: str, time: float) -> None:
        key = int(time // MINUTE), event
        self.changes.faults.setdefault(key, Fault(time, str(reason)[:_LONGEST_TEXT])).count += 1

    def _span_of(self, interval: Document, stamp: float) -> tuple[float, float]:
        seconds = interval["seconds"]
        length = interval.get("interval_seconds") or seconds / (interval.get("interval", 0) + 1)
        has_restarted = seconds <= self._seconds or interval.get("interval") == 0
        is_a_new_run = self._origin is None or has_restarted
        if is_a_new_run:
            self._open, self._awaiting_a_capture, self._seconds = {}, [], 0
            self._heard = dict.fromkeys(self._heard, (0, None))
        length = min(length, seconds - self._seconds)
        waited = stamp - self._stamp
        if waited < -_CLOCK_TOLERANCE_SECONDS:
            self.add_fault("clock_stepped", f"the clock went back by {-waited:.0f} s", stamp)
        # A file, or samples that were held, come faster than the clock runs.
        is_hurrying = 0 <= waited < length / 2
        has_moved = abs(stamp - seconds - (self._origin or 0)) > _CLOCK_TOLERANCE_SECONDS
        if is_a_new_run or self._origin is None or (has_moved and not is_hurrying):
            self._origin = round(stamp - seconds)
        self._stamp, self._seconds = stamp, seconds
        return round(self._origin + seconds - length, 3), self._origin + seconds

    def _add_interval(self, interval: Document, stamp: float) -> None:
        start, stop = self._span_of(interval, stamp)
        self.plan = interval["plan"][:_LONGEST_TEXT]
        self.remark = str(interval.get("remark", ""))[:_LONGEST_TEXT]
        slot, slots = Slot.of_interval(interval, stop - start), self.changes.slots
        for key in _slots_at(start):
            slots[key] = slots[key] + slot if key in slots else slot
        failures = [rule for rule in interval["rules"] if rule["result"] == "fail"]
        for rule in [] if interval["gaps"] else failures:
            if not (violation := self._open.get(line_key(rule))):
                violation = self._open[line_key(rule)] = Violation(rule, start, stop)
                # A capture is reported within seconds, or this monitor saves none.
                recent = [x for x in self._awaiting_a_capture if x.start > start - 10 * MINUTE]
                self._awaiting_a_capture = [*recent, violation]
            violation.rule = min(violation.rule, rule, key=lambda each: each["margin_db"] or 0)
        for violation in self._open.values():
            violation.last_seen = max(violation.last_seen, stop)
            self.changes.violations[violation] = None

    def _add_frame(self, frame: Document, time: float) -> None:
        source = sender_of(frame)
        if source not in self._heard and len(self._heard) >= MOST_SENDERS:
            self._add_traffic(OTHER_SENDERS, time, Traffic.of_frame(frame))
            return
        self._add_traffic(source, time, Traffic.of_frame(frame))
        then, last = self._heard.setdefault(source, (time, None))
        mac = frame["mac"] or {}
        # Beacons have a count of their own.
        if not (mac.get("ok") and mac.get("type") in ("data", "command") and "pan" in mac):
            return
        self._heard[source] = time, mac["sequence"]
        jump = 0 if last is None else (mac["sequence"] - last) % _SEQUENCE_NUMBERS
        # When the missing frames were sent is not known, so they are spread evenly.
        for number in range(1, jump if jump <= _LONGEST_JUMP else 0):
            self._add_traffic(source, then + (time - then) * number / jump, Traffic(lost=1))

    def _add_traffic(self, source: str, time: float, added: Traffic) -> None:
        traffic = self.changes.traffic
        for step, start in _slots_at(time):
            traffic[step, start, source] = traffic.get((step, start, source), Traffic()) + added
