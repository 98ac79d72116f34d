# SPDX-License-Identifier: GPL-3.0-or-later
"""The highest level at which a signal keeps its limits."""

import math
from dataclasses import dataclass
from typing import Any

from .. import flowgraph
from .._nbplc import mask_checker, rule_result, test_signal_source, tone_mask
from ..judging.setup import Setup
from ..settings import setting_name
from .equalising import on_the_line

IN_HAND_DB = 0.5
# So low that every limit holds, and each margin is that of an upper bound.
_PROBE_DBUV = 0.0
_PROBE_SECONDS, _SHORTEST_PROBE_SECONDS = 2.0, 0.3
# Over hours, the highest reading in a narrow filter grows by about this much.
_GROWTH_DB = 2.0
_STEP_DB = 0.05


@dataclass(frozen=True)
class HighestLevel:
    """What highest_level() has found.

    level_dbuv: The level to send at.
    rule: The rule that bounds it.
    in_hand_db: How far under that rule's limit the signal stays.
    """

    level_dbuv: float
    rule: str
    in_hand_db: float

    def describe(self) -> str:
        return (
            f"Level: {self.level_dbuv:.2f} dBuV, the highest that keeps {self.in_hand_db:g} dB "
            f"under the {self.rule} limit"
        )


def _rules(mask: tone_mask, setup: Setup, signal: dict[str, Any]) -> list[rule_result]:
    # A higher rate adds nothing to the signal.
    native = mask.plan.ofdm.sample_rate_hz
    rate = min(signal.get("sample_rate") or native, 3 * native)
    source = test_signal_source(mask, **signal | {"sample_rate": rate, "level_dbuv": _PROBE_DBUV})
    options = setup.stated_options().changed(guard_db=0, exact=True)
    checker = mask_checker(mask, rate, on_the_line(options, signal.get("equalise", [])))
    flowgraph.run(source, checker)
    assessed = [rule for rule in checker.result().rules if rule.result != "not_assessed"]
    return [rule for rule in assessed if rule.id not in ("signal", "output-capability")]


def highest_level(mask: tone_mask, setup: Setup | None = None, **signal: Any) -> HighestLevel:
    """Takes the keywords of test_signal_source(), and keeps the set-up's guard or 0.5 dB in hand.

    Without `seconds` or `frames` it is for a stream of any payloads, and needs `crest_db`.
    """
    setup, crest_db = setup or Setup(), signal.get("crest_db")
    endless = not (signal.get("seconds") or signal.get("frames"))
    if endless and crest_db is None:
        raise ValueError(
            "the highest level of a stream whose payloads are not known needs a crest, such as "
            f"{setting_name('crest')} 7, which bounds its peak"
        )
    sampled = endless or (crest_db is not None and signal.get("seconds", 0) > _PROBE_SECONDS)
    if sampled:
        signal |= {"seconds": _PROBE_SECONDS, "gap_seconds": 0}
    rules = _rules(mask, setup, signal)
    if unknown := sorted({rule.id for rule in rules if rule.line.evidence == "unknown"}):
        raise ValueError(
            f"there is no highest level while the limits of {mask.plan.name} are not known: give "
            f"a level in dBuV, or {', '.join(unknown)} with {setting_name('limit')}"
        )
    if any(rule.margin_db is None for rule in rules):
        longer = {"seconds": _SHORTEST_PROBE_SECONDS, "frames": 0, "gap_seconds": 0}
        rules += _rules(mask, setup, signal | longer)
    if broken := next((r for r in rules if r.result == "fail" and r.line.relative), None):
        raise ValueError(f"no level passes, as the rule {broken.id} fails at any: give one in dBuV")

    def highest(rule: rule_result) -> float:
        assert rule.margin_db is not None
        if sampled and rule.id == "total-level" and crest_db is not None:
            return min(_PROBE_DBUV + rule.margin_db, (rule.limit_db or 0) - crest_db)
        return _PROBE_DBUV + rule.margin_db - (_GROWTH_DB if sampled else 0)

    absolute = [rule for rule in rules if rule.margin_db is not None and not rule.line.relative]
    binding = min(absolute, key=highest)
    in_hand_db = setup.guard_db or IN_HAND_DB
    steps = math.floor((highest(binding) - in_hand_db) / _STEP_DB - 0.5)
    return HighestLevel(round(steps * _STEP_DB, 2), binding.id, in_hand_db)
