# SPDX-License-Identifier: GPL-3.0-or-later
"""When a violation starts and ends."""

from dataclasses import dataclass

from .._nbplc import interval_result
from ..report.documents import Document, rule_fields

CLEAR_INTERVALS = 2


@dataclass(eq=False)
class _Violation:
    started_seconds: float
    ended_seconds: float
    worst: Document
    clear_intervals: int = 0


def _line_key(rule: Document) -> tuple[object, ...]:
    """What tells one limit line from the others, in every interval."""
    start_hz = rule["span_hz"][0]
    # A transition zone's inner end moves with the signal's bandwidth.
    rough_start_hz = round(start_hz, -5 if rule["id"] == "transition" else 0)
    return rule["id"], rule["detector"], rule["rbw_hz"], rough_start_hz


def is_same_line(one: Document, other: Document) -> bool:
    """Another mask or tuning moves the ends of a limit line, so an overlap is enough."""
    (start_hz, stop_hz), (other_start_hz, other_stop_hz) = one["span_hz"], other["span_hz"]
    overlap = start_hz < other_stop_hz and other_start_hz < stop_hz
    is_alike = all(one[key] == other[key] for key in ("id", "detector", "rbw_hz"))
    return is_alike and (overlap or _line_key(one) == _line_key(other))


def _could_show(interval: interval_result, rule: Document) -> bool:
    start_hz, stop_hz = interval.options.trusted_span()
    is_in_reach = start_hz <= (rule["frequency_hz"] or start_hz) <= stop_hz
    return is_in_reach and not interval.near_a_break


class ViolationTracker:
    """A violation lasts from the first interval that fails to the last. Its end is told after two
    in a row with the rule clear by the hysteresis, or with nothing there to judge. An interval near
    a break, or one that does not reach the violation's frequency, does not count."""

    def __init__(self, hysteresis_db: float) -> None:
        if not 0 <= hysteresis_db < 100:
            raise ValueError(f"the hysteresis must be from 0 to 100 dB, not {hysteresis_db}")
        self._hysteresis_db = hysteresis_db
        self._open: list[_Violation] = []
        self.count = 0

    def open_rules(self) -> list[str]:
        return sorted({violation.worst["id"] for violation in self._open})

    def update(
        self, interval: interval_result, start_seconds: float, stop_seconds: float
    ) -> list[Document]:
        if interval.result.gaps:
            return []
        events = []
        rules = [rule_fields(rule) for rule in interval.result.rules]
        for rule in rules:
            if rule["result"] != "fail":
                continue
            violation = next((v for v in self._open if is_same_line(v.worst, rule)), None)
            if violation is None:
                violation = _Violation(start_seconds, stop_seconds, rule)
                self._open.append(violation)
                self.count += 1
                events.append({"event": "violation_start", "seconds": start_seconds, "rule": rule})
            violation.ended_seconds = stop_seconds
            violation.worst = min(violation.worst, rule, key=lambda each: each["margin_db"])
        for violation in list(self._open):
            own = [rule for rule in rules if is_same_line(violation.worst, rule)]
            clear = _could_show(interval, violation.worst) and all(
                self._is_clear(rule, interval.verdict) for rule in own
            )
            violation.clear_intervals = violation.clear_intervals + 1 if clear else 0
            if violation.clear_intervals == CLEAR_INTERVALS:
                self._open.remove(violation)
                times = {
                    "seconds": stop_seconds,
                    "started_seconds": violation.started_seconds,
                    "ended_seconds": violation.ended_seconds,
                }
                events.append({"event": "violation_end", **times, "rule": violation.worst})
        return events

    def _is_clear(self, rule: Document, verdict: str) -> bool:
        if (margin_db := rule["margin_db"]) is None:
            return True
        if rule["result"] == "fail":
            return False
        # On an idle line, a reading near the limit is the floor.
        return bool(margin_db >= self._hysteresis_db or (verdict == "idle" and margin_db < 0))
