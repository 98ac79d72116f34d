"""What there is to draw of a result, whatever draws it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._nbplc import band_plan, check_result, limit, trace

DETECTOR_COLOURS = {"peak": "#9db8d9", "quasi_peak": "#1f5fa8", "average": "#3a9a78"}
LIMIT_STYLES = {"peak": "-.", "quasi_peak": "-", "average": "--"}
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


def line_levels(line: limit, frequency_hz: NDArray[Any]) -> NDArray[np.float64]:
    return np.array([line.level_at(hz) for hz in frequency_hz.tolist()])


def band_view(plan: band_plan) -> tuple[float, float]:
    margin = 0.2 * (plan.last_hz - plan.first_hz) + 5e3
    return max(plan.first_hz - margin, 3e3), plan.last_hz + margin


def trace_curves(traces: list[trace]) -> list[Curve]:
    """Each detector that has a reading, in the two CISPR bandwidths."""
    shown = []
    for band in traces:
        if band.rbw_hz not in (200, 9e3) or not band.measured:
            continue
        kept = band.frequency_hz >= (BAND_B_START_HZ - band.rbw_hz / 4 if band.name == "B" else 0)
        for detector in DETECTOR_COLOURS if band.settled else ["peak"]:
            levels = readings(band, detector)[kept]
            shown.append(Curve(detector, band.rbw_hz, band.frequency_hz[kept], levels))
    return shown


def limit_curves(result: check_result) -> Iterator[Curve]:
    for rule in result.rules:
        line = rule.line
        if not line.rbw_hz or np.isnan(line.points[0][1]):
            continue
        if line.relative and rule.limit_db is None:
            continue
        # Close to each side of a corner, so that a step is drawn upright.
        corners = [hz * nudge for hz, _ in line.points for nudge in (1 - 1e-9, 1 + 1e-9)]
        hz = np.sort(np.concatenate([np.geomspace(*line.span, 64), corners]))
        binding = rule.id != "transition" or rule.result != "not_assessed"
        yield Curve(line.detector, line.rbw_hz, hz, line_levels(line, hz), binding)


def violations(result: check_result) -> Iterator[Curve]:
    """The readings over each failed line, its worst point included."""
    for rule in result.rules:
        line = rule.line
        band = next((band for band in result.traces if band.rbw_hz == line.rbw_hz), None)
        if rule.result != "fail" or band is None:
            continue
        inside = (band.frequency_hz >= line.span[0]) & (band.frequency_hz <= line.span[1])
        hz, levels = band.frequency_hz[inside], readings(band, line.detector)[inside]
        over = levels > line_levels(line, hz)
        yield Curve(
            line.detector,
            line.rbw_hz,
            np.append(hz[over], rule.frequency_hz or np.nan),
            np.append(levels[over], rule.reading_db or np.nan),
        )
