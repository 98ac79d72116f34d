# SPDX-License-Identifier: GPL-3.0-or-later
"""The curves and stretches of a result, whatever draws or compares them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._nbplc import (
    NARROW_RBW_HZ,
    WIDE_RBW_HZ,
    analyser_trace,
    band_plan,
    check_options,
    check_result,
    rule_result,
    trace,
)

BAND_B_START_HZ = 150e3
_CISPR_BANDWIDTHS = (NARROW_RBW_HZ, WIDE_RBW_HZ)
_RISING_CONCERN = ["pass", "not_assessed", "inconclusive", "fail"]


@dataclass(frozen=True)
class LevelCurve:
    detector: str
    rbw_hz: float
    frequency_hz: NDArray[Any]
    level_db: NDArray[Any]
    binding: bool = True
    input: str = ""

    def where(self, kept: NDArray[Any] | slice) -> "LevelCurve":
        return replace(self, frequency_hz=self.frequency_hz[kept], level_db=self.level_db[kept])

    def inside(self, span: tuple[float, float]) -> NDArray[Any]:
        return (self.frequency_hz >= span[0]) & (self.frequency_hz <= span[1])

    def thinned(self, most_points: int) -> "LevelCurve":
        """The highest point of each run, so that no emission is lost."""
        run = math.ceil(len(self.level_db) / most_points)
        starts = range(0, len(self.level_db), run)
        return self.where(np.array([k + np.argmax(self.level_db[k : k + run]) for k in starts]))


@dataclass(frozen=True)
class JointOutcome:
    """Frequencies over which the limit lines together have one outcome."""

    span: tuple[float, float]
    result: str
    inputs: tuple[str, ...]
    """Those that decided it."""


def readings(band: trace, detector: str) -> NDArray[np.float32]:
    return getattr(band, f"{detector}_dbuv")


def _curve_of(band: trace, detector: str) -> LevelCurve:
    levels = readings(band, detector)
    return LevelCurve(detector, band.rbw_hz, band.frequency_hz, levels, input=band.input)


def highest_points(
    hz: NDArray[Any], levels: NDArray[Any], apart_hz: float, count: int
) -> list[int]:
    """The highest local maxima, no two nearer than apart_hz."""
    padded = np.pad(levels, 1, constant_values=-np.inf)
    maxima = np.flatnonzero((levels >= padded[:-2]) & (levels >= padded[2:]))
    chosen: list[int] = []
    for index in maxima[np.argsort(-levels[maxima], kind="stable")]:
        if all(abs(hz[index] - hz[other]) >= apart_hz for other in chosen):
            chosen.append(int(index))
        if len(chosen) == count:
            break
    return chosen


def band_view(plan: band_plan) -> tuple[float, float]:
    margin = 0.2 * (plan.last_hz - plan.first_hz) + 5e3
    return max(plan.first_hz - margin, 3e3), plan.last_hz + margin


def is_partial(result: check_result) -> bool:
    return any(each.id == "partial-span" for each in result.conditions)


def top_of_view(result: check_result) -> float:
    """A picture of a partial verdict reaches as far as the lines that it leaves out."""
    return max(rule.line.span[1] for rule in result.rules) if is_partial(result) else 0


def _lowest_shown_hz(rbw_hz: float) -> float:
    """The checker's 9 kHz filters also reach under band B, only to find a signal."""
    return BAND_B_START_HZ - rbw_hz / 4 if rbw_hz == WIDE_RBW_HZ else 0


def trace_curves(
    traces: list[trace], *, every_bandwidth: bool = False, unsettled_too: bool = False
) -> list[LevelCurve]:
    """Each detector that has a reading; by default in the two CISPR bandwidths."""
    shown = []
    for band in traces:
        if not band.measured or not (every_bandwidth or band.rbw_hz in _CISPR_BANDWIDTHS):
            continue
        kept = band.frequency_hz >= (0 if every_bandwidth else _lowest_shown_hz(band.rbw_hz))
        detectors = ["peak", "quasi_peak", "average"] if band.settled or unsettled_too else ["peak"]
        shown += [_curve_of(band, detector).where(kept) for detector in detectors]
    return [curve for curve in shown if len(curve.level_db) and not np.isnan(curve.level_db[0])]


def floor_curves(traces: list[trace]) -> list[LevelCurve]:
    """The r.m.s. noise that was put down to each recorder, in the two CISPR bandwidths."""
    floors = (
        LevelCurve("rms", band.rbw_hz, band.frequency_hz, band.floor_dbuv, input=band.input)
        for band in traces
        if len(band.floor_dbuv) and band.rbw_hz in _CISPR_BANDWIDTHS
    )
    kept = (floor.where(floor.frequency_hz >= _lowest_shown_hz(floor.rbw_hz)) for floor in floors)
    return [floor for floor in kept if len(floor.level_db)]


def analyser_curves(traces: list[analyser_trace], options: check_options) -> list[LevelCurve]:
    """With the set-up's corrections, and only where those hold, as they were judged."""
    curves = (
        LevelCurve(
            each.detector or "unknown",
            each.rbw_hz or 0,
            each.frequency_hz,
            each.level_dbuv + options.correction_at(each.frequency_hz),
            input=options.name,
        )
        for each in traces
    )
    used = (curve.where(curve.inside(options.trusted_span())) for curve in curves)
    return [curve for curve in used if len(curve.frequency_hz)]


def has_volts(result: check_result) -> bool:
    """False if its input has no volts scale, so that its levels are only relative."""
    lacks_volts = any(part.obstacle == "volts" for rule in result.rules for part in rule.stretches)
    return result.level_dbuv is not None or not lacks_volts


def limit_curves(
    result: check_result, points: int = 64, absolute_too: bool = True
) -> Iterator[LevelCurve]:
    for rule in result.rules:
        line = rule.line
        if not line.rbw_hz or np.isnan(line.points[0][1]):
            continue
        has_a_place = rule.limit_db is not None if line.relative else absolute_too
        if not has_a_place:
            continue
        # Close to each side of a corner, so that a step is drawn upright.
        corners = [hz * nudge for hz, _ in line.points for nudge in (1 - 1e-9, 1 + 1e-9)]
        hz = np.sort(np.concatenate([np.geomspace(*line.span, points), corners]))
        binding = rule.id != "transition" or rule.result != "not_assessed"
        yield LevelCurve(line.detector, line.rbw_hz, hz, line.level_at(hz), binding)


def violations_of(rule: rule_result, result: check_result) -> Iterator[LevelCurve]:
    """The readings over a failed line, its worst point included."""
    line, worst_hz = rule.line, rule.frequency_hz
    if rule.result != "fail" or not line.rbw_hz or worst_hz is None or rule.margin_db is None:
        return
    hz, levels = np.array([worst_hz]), np.array([line.level_at(worst_hz) - rule.margin_db])
    for band in (band for band in result.traces if band.rbw_hz == line.rbw_hz):
        curve = _curve_of(band, line.detector)
        over = curve.level_db > line.level_at(curve.frequency_hz)
        for part in rule.stretches:
            if part.result == "fail" and part.input == band.input:
                proven = curve.where(over & curve.inside(part.span))
                hz, levels = np.append(hz, proven.frequency_hz), np.append(levels, proven.level_db)
    order = np.argsort(hz)
    yield LevelCurve(line.detector, line.rbw_hz, hz[order], levels[order])


def violations(result: check_result) -> Iterator[LevelCurve]:
    for rule in result.rules:
        yield from violations_of(rule, result)


def _outcomes_of_the_lines(result: check_result) -> Iterator[JointOutcome]:
    """A recorder's floor goes on above the span that it can pass, where nothing is judged."""
    top_hz = result.span[1]
    for part in (part for rule in result.rules if rule.line.rbw_hz for part in rule.stretches):
        start, stop = part.span
        if part.result == "inconclusive" and part.obstacle == "floor" and start < top_hz < stop:
            yield JointOutcome((top_hz, stop), "not_assessed", ())
            stop = top_hz
        yield JointOutcome((start, stop), part.result, (part.input,))


def stretches(result: check_result) -> list[JointOutcome]:
    """Along the limit lines in rising order, the worst outcome of any line and who decided it."""
    parts = list(_outcomes_of_the_lines(result))
    joined: list[JointOutcome] = []
    for start, stop in pairwise(sorted({hz for part in parts for hz in part.span})):
        here = [part for part in parts if part.span[0] <= start and stop <= part.span[1]]
        if not here:
            continue
        worst = max((part.result for part in here), key=_RISING_CONCERN.index)
        is_decided = worst in ("pass", "fail")
        deciding = {part.inputs[0] for part in here if is_decided and part.result == worst}
        stretch = JointOutcome((start, stop), worst, tuple(sorted(deciding)))
        if joined and joined[-1] == replace(stretch, span=(joined[-1].span[0], start)):
            stretch = replace(stretch, span=(joined.pop().span[0], stop))
        joined.append(stretch)
    return joined


def input_names(shown: list[LevelCurve], result: check_result) -> list[str]:
    deciding = (name for stretch in stretches(result) for name in stretch.inputs)
    return list(dict.fromkeys([*(curve.input for curve in shown if curve.input), *deciding]))


def where_they_decide(shown: list[LevelCurve], result: check_result) -> list[LevelCurve]:
    """Cuts out of each input's curves the stretches that other inputs decided, or none judged."""
    decided = [each for each in stretches(result) if each.result != "inconclusive"]
    pieces = []
    for curve in shown:
        kept = np.ones(len(curve.level_db), bool)
        for stretch in decided:
            kept &= ~curve.inside(stretch.span) | (curve.input in stretch.inputs)
        ends = np.flatnonzero(np.diff(np.pad(kept, 1)))
        pieces += [curve.where(slice(*run)) for run in ends.reshape(-1, 2) if run[1] - run[0] > 1]
    return pieces
