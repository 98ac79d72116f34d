"""Writes plans.md from the module's own data."""

import math
from collections.abc import Iterable
from pathlib import Path

from gnuradio import nbplc

_INTRODUCTION = """<!-- Written by docs/generate.py. -->
# Band plans and limits

## Band plans

Tone k lies at k times the spacing. The default level is the r.m.s. value of payload symbols.
"""
_LIMITS = """
## Limits

Levels are dBµV, straight in log f between points. They are for class 122 on one phase, with one
notch where the plan allows it. [Rules and verdicts](rules.md) says how they are applied.

| Evidence | Meaning |
|---|---|
| standard | Read in G.9901. |
| recalled | From memory and second-hand accounts of EN 50065-1. Confirm it in your copy. |
| inferred | Taken over from another plan. |
| unknown | We have no number. Supply one with `--limit` or `--limits`. |
"""


def _table(headings: str, rows: Iterable[Iterable[object]]) -> str:
    lines = [headings, " | ".join("---" for _ in headings.split("|"))]
    lines += [" | ".join(map(str, row)) for row in rows]
    return "\n" + "".join(f"| {line} |\n" for line in lines)


def _khz(hz: float) -> str:
    return f"{round(hz / 1e3, 3):g}"


def _line(line: nbplc.limit) -> str:
    span = "the notch" if line.rule == "notch" else " to ".join(map(_khz, line.span)) + " kHz"
    levels = {round(level, 1) for _, level in line.points}
    if line.evidence == "unknown":
        return f"unknown, over {span}"
    if len(levels) > 1:
        return ", ".join(f"{round(db, 1):g} at {_khz(hz)} kHz" for hz, db in line.points)
    unit = " dB from the mean of the tones," if line.relative else ""
    return f"{levels.pop():g}{unit} over {span}"


def _limits(plan: nbplc.band_plan) -> str:
    notches = [] if plan.family == "prime" else [(plan.first_hz + plan.last_hz) / 2]
    return f"\n### {plan.name}\n" + _table(
        "Rule | Detector | Bandwidth, Hz | Limit | Clause | Evidence",
        (
            (
                x.rule,
                x.detector.replace("_", "-"),
                f"{x.rbw_hz:g}" if x.rbw_hz else "",
                _line(x),
                x.clause,
                x.evidence,
            )
            for x in nbplc.limits(nbplc.tone_mask(plan.name, notches))
        ),
    )


def text() -> str:
    plans = nbplc.band_plans()
    table = _table(
        "Plan | Clause | Tones | Spacing, Hz | kHz | Own rate, kS/s | Least rate, kS/s | "
        "Default level, dBµV",
        (
            (
                f"[{p.name}](#{p.name})",
                p.clause,
                f"{p.first_tone} to {p.last_tone}",
                f"{p.spacing_hz:.10g}",
                f"{_khz(p.first_hz)} to {_khz(p.last_hz)}",
                _khz(p.ofdm.sample_rate_hz),
                math.ceil(p.minimum_rate_hz / 1e3),
                f"{p.default_level_dbuv:g}",
            )
            for p in plans
        ),
    )
    return _INTRODUCTION + table + _LIMITS + "".join(map(_limits, plans))


if __name__ == "__main__":
    Path(__file__).with_name("plans.md").write_text(text(), encoding="utf-8")
