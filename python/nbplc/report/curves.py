"""What there is to draw of a result, whatever draws it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._nbplc import analyser_trace, band_plan, check_options, check_result, rule_result, trace

DETECTOR_COLOURS = {
    "peak": "#9db8d9",
    "quasi_peak": "#1f5fa8",
    "average": "#3a9a78",
    "rms": "#8250df",
    "unknown": "#6e7781",
}
LIMIT_STYLES = {"peak": "-.", "quasi_peak": "-", "average": "--", "rms": ":"}
VERDICT_COLOURS = {"pass": "#1a7f37", "fail": "#cf222e", "inconclusive": "#9a6700"}
NOTCH_COLOUR = "#f2c14e"

BAND_B_START_HZ = 150e3


@dataclass(frozen=True)
class Curve:
    detector: str
    rbw_hz: float
    frequency_hz: NDArray[Any]
    level_db: NDArray[Any]
    binding: bool = True


def readings(band: trace, detector: str) -> NDArray[np.float32]:
    return getattr(band, f"{detector}_dbuv")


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


def trace_curves(
    traces: list[trace], *, every_bandwidth: bool = False, unsettled_too: bool = False
) -> list[Curve]:
    """Each detector that has a reading; by default in the two CISPR bandwidths."""
    shown = []
    for band in traces:
        if not band.measured or not (every_bandwidth or band.rbw_hz in (200, 9e3)):
            continue
        # The checker's 9 kHz filters also reach under band B, only to find a signal.
        lowest_hz = (
            BAND_B_START_HZ - band.rbw_hz / 4 if band.rbw_hz == 9e3 and not every_bandwidth else 0
        )
        kept = band.frequency_hz >= lowest_hz
        for detector in (
            ("peak", "quasi_peak", "average") if band.settled or unsettled_too else ["peak"]
        ):
            levels = readings(band, detector)[kept]
            if len(levels) and not np.isnan(levels[0]):
                shown.append(Curve(detector, band.rbw_hz, band.frequency_hz[kept], levels))
    return shown


def analyser_curves(traces: list[analyser_trace], options: check_options) -> list[Curve]:
    """With the set-up's corrections, as they were judged."""
    return [
        Curve(
            each.detector or "unknown",
            each.rbw_hz or 0,
            each.frequency_hz,
            each.level_dbuv + options.correction_at(each.frequency_hz),
        )
        for each in traces
    ]


def limit_curves(result: check_result, points: int = 64) -> Iterator[Curve]:
    for rule in result.rules:
        line = rule.line
        if not line.rbw_hz or np.isnan(line.points[0][1]):
            continue
        if line.relative and rule.limit_db is None:
            continue
        # Close to each side of a corner, so that a step is drawn upright.
        corners = [hz * nudge for hz, _ in line.points for nudge in (1 - 1e-9, 1 + 1e-9)]
        hz = np.sort(np.concatenate([np.geomspace(*line.span, points), corners]))
        binding = rule.id != "transition" or rule.result != "not_assessed"
        yield Curve(line.detector, line.rbw_hz, hz, line.level_at(hz), binding)


def violations_of(rule: rule_result, result: check_result) -> Iterator[Curve]:
    """The readings over a failed line, its worst point included."""
    line = rule.line
    if (
        rule.result != "fail"
        or not line.rbw_hz
        or rule.frequency_hz is None
        or rule.margin_db is None
    ):
        return
    hz, levels = (
        np.array([rule.frequency_hz]),
        np.array([line.level_at(rule.frequency_hz) - rule.margin_db]),
    )
    for band in (band for band in result.traces if band.rbw_hz == line.rbw_hz):
        inside = (band.frequency_hz >= line.span[0]) & (band.frequency_hz <= line.span[1])
        over = inside & (readings(band, line.detector) > line.level_at(band.frequency_hz))
        hz, levels = (
            np.append(hz, band.frequency_hz[over]),
            np.append(levels, readings(band, line.detector)[over]),
        )
    order = np.argsort(hz)
    yield Curve(line.detector, line.rbw_hz, hz[order], levels[order])


def violations(result: check_result) -> Iterator[Curve]:
    for rule in result.rules:
        yield from violations_of(rule, result)
