# SPDX-License-Identifier: GPL-3.0-or-later
"""When a violation starts and ends."""

from dataclasses import dataclass

from .._nbplc import interval_result
from ..report.documents import Document, rule_fields

CLEAR_INTERVALS = 2


@dataclass
class _Violation:
    started_seconds: float
    worst: Document
    clear_intervals: int = 0


def line_key(rule: Document) -> tuple[object, ...]:
    """What tells one limit line from the others, in every interval."""
    start_hz = (rule.get("span_hz") or [0])[0]
    # A transition zone's inner end moves with the signal's bandwidth.
    return (
        rule["id"],
        rule["detector"],
        rule["rbw_hz"],
        round(start_hz, -5 if rule["id"] == "transition" else 0),
    )


class ViolationTracker:
    """A violation starts in the interval that fails. It ends after two in a row with the rule
    clear by the hysteresis, or with nothing there to judge."""

    def __init__(self, hysteresis_db: float) -> None:
        if not 0 <= hysteresis_db < 100:
            raise ValueError(f"the hysteresis must be from 0 to 100 dB, not {hysteresis_db}")
        self._hysteresis_db = hysteresis_db
        self._open: dict[tuple[object, ...], _Violation] = {}
        self.count = 0

    def open_rules(self) -> list[str]:
        return sorted({violation.worst["id"] for violation in self._open.values()})

    def update(
        self, interval: interval_result, start_seconds: float, stop_seconds: float
    ) -> list[Document]:
        if interval.result.gaps:
            return []
        events = []
        rules = {line_key(rule): rule for rule in map(rule_fields, interval.result.rules)}
        for key, rule in rules.items():
            if rule["result"] != "fail":
                continue
            if key not in self._open:
                self._open[key] = _Violation(start_seconds, rule)
                self.count += 1
                events.append({"event": "violation_start", "seconds": start_seconds, "rule": rule})
            violation = self._open[key]
            violation.worst = min(violation.worst, rule, key=lambda each: each["margin_db"])
        for key, violation in list(self._open.items()):
            clear = self._is_clear(rules.get(key), interval.verdict)
            violation.clear_intervals = violation.clear_intervals + 1 if clear else 0
            if violation.clear_intervals == CLEAR_INTERVALS:
                del self._open[key]
                events.append(
                    {
                        "event": "violation_end",
                        "seconds": stop_seconds,
                        "started_seconds": violation.started_seconds,
                        "rule": violation.worst,
                    }
                )
        return events

    def _is_clear(self, rule: Document | None, verdict: str) -> bool:
        if rule is None or (margin_db := rule["margin_db"]) is None:
            return True
        if rule["result"] == "fail":
            return False
        # On an idle line, a reading near the limit is the floor.
        return bool(margin_db >= self._hysteresis_db or (verdict == "idle" and margin_db < 0))
