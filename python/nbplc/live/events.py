# SPDX-License-Identifier: GPL-3.0-or-later
"""When a violation starts and ends."""

from dataclasses import dataclass

from .._nbplc import interval_result, rule_result
from ..report.documents import Document, rule_fields

CLEAR_INTERVALS = 2


@dataclass
class _Violation:
    started_seconds: float
    worst: Document
    clear_intervals: int = 0


def _key(rule: rule_result) -> tuple[object, ...]:
    line = rule.line
    # A transition zone's inner end moves with the signal's bandwidth.
    return (
        rule.id,
        line.detector,
        line.rbw_hz,
        round(line.span[0], -5 if rule.id == "transition" else 0),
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
        rules = {_key(rule): rule for rule in interval.result.rules}
        for key, rule in rules.items():
            if rule.result != "fail":
                continue
            fields = rule_fields(rule)
            if key not in self._open:
                self._open[key] = _Violation(start_seconds, fields)
                self.count += 1
                events.append(
                    {"event": "violation_start", "seconds": start_seconds, "rule": fields}
                )
            violation = self._open[key]
            violation.worst = min(violation.worst, fields, key=lambda each: each["margin_db"])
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

    def _is_clear(self, rule: rule_result | None, verdict: str) -> bool:
        if rule is None or rule.margin_db is None:
            return True
        if rule.result == "fail":
            return False
        # On an idle line, a reading near the limit is the floor.
        return rule.margin_db >= self._hysteresis_db or (verdict == "idle" and rule.margin_db < 0)
