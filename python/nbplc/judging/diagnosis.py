# SPDX-License-Identifier: GPL-3.0-or-later
"""What follows from a result: power into the network, cures, and the worst emissions."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._nbplc import (
    NARROW_RBW_HZ,
    NOISE_BANDWIDTH,
    PORT_LOSS_DB,
    check_result,
    rule_result,
    stretch,
    test_network,
    tone_mask,
    trace,
)
from ..units import format_hz, format_span
from . import result_curves

SEVERITY = ["pass", "inconclusive", "fail"]
# Noise reads less than this over its r.m.s. level. Derived: the quasi-peak of noise is up to 5 dB
# over it, and its highest peak among a million is 11.4 dB.
_READING_OVER_NOISE_DB, _PEAK_OVER_NOISE_DB = 6, 13


def overall_verdict(verdicts: Iterable[str]) -> str:
    return max(verdicts, key=SEVERITY.index)


@dataclass(frozen=True)
class Power:
    network: str
    total_dbm: float
    mean_psd_dbm_hz: float
    """Over the live tones."""
    highest_psd_dbm_hz: float

    def describe(self) -> str:
        return (
            f"Power into the {self.network} network: {self.total_dbm:.1f} dBm; "
            f"PSD {self.mean_psd_dbm_hz:.1f} dBm/Hz, at most {self.highest_psd_dbm_hz:.1f}"
        )


def power_into(
    network: test_network, mask: tone_mask, result: check_result, at_port: bool
) -> Power | None:
    """While the signal is on, taking the measured voltage to stand across the network."""
    band = next(
        (band for band in result.traces if band.rbw_hz == NARROW_RBW_HZ and band.measured), None
    )
    if band is None or result.level_dbuv is None or not result.duty:
        return None
    plan, hz = mask.plan, band.frequency_hz
    inside = (hz > plan.first_hz - plan.skirt_hz) & (hz < plan.last_hz + plan.skirt_hz)
    conductance = np.array([(1 / network.impedance(f)).real for f in hz[inside]])
    dbuv = band.rms_dbuv[inside].astype(float) + (PORT_LOSS_DB if at_port else 0)
    milliwatts_per_hz = (
        10 ** (dbuv / 10 - 9) * conductance / (NOISE_BANDWIDTH * band.rbw_hz * result.duty)
    )
    total = float(np.sum(milliwatts_per_hz) * (hz[1] - hz[0]))
    figures = (total, total / (len(mask.live) * plan.spacing_hz), float(milliwatts_per_hz.max()))
    return Power(network.name, *(10 * math.log10(figure) for figure in figures))


def _violated_span(rule: rule_result, result: check_result) -> str:
    over = [c for c in result_curves.violations_of(rule, result) if len(c.frequency_hz) > 1]
    if not over or np.ptp(over[0].frequency_hz) < 2 * rule.line.rbw_hz:
        return f"at {format_hz(rule.frequency_hz or 0, 4)}"
    span = format_span((float(over[0].frequency_hz.min()), float(over[0].frequency_hz.max())))
    return f"at {format_hz(rule.frequency_hz or 0, 4)} (it is over the limit from {span})"


def cure(rule: rule_result, result: check_result) -> str | None:
    """What would make a failed rule pass."""
    if rule.result != "fail" or rule.margin_db is None:
        return None
    excess = f"{math.ceil(-10 * rule.margin_db) / 10:.1f} dB"
    if rule.id == "output-capability":
        return f"Raise the level by {excess}."
    if rule.id == "flatness":
        verb = "Lower" if (rule.reading_db or 0) > 0 else "Raise"
        return (
            f"{verb} the tone at {format_hz(rule.frequency_hz or 0)} by {excess} against the "
            "others."
        )
    if rule.id == "total-level":
        return f"Lower the level, or the crest factor, by {excess}."
    where = _violated_span(rule, result)
    if rule.line.relative:
        return f"Attenuate by {excess} more {where}. A lower level does not help."
    return f"Lower the level by {excess}, or attenuate by {excess} more {where}."


@dataclass(frozen=True)
class Emission:
    rule: str
    detector: str
    frequency_hz: float
    level_db: float
    limit_db: float
    input: str = ""

    @property
    def margin_db(self) -> float:
        return self.limit_db - self.level_db


def _is_open_for_the_floor(part: stretch) -> bool:
    return part.result == "inconclusive" and part.obstacle == "floor"


def is_hidden_by_a_floor(result: check_result) -> bool:
    return any(_is_open_for_the_floor(part) for rule in result.rules for part in rule.stretches)


def _over_the_floor(curve: result_curves.LevelCurve, bands: list[trace]) -> NDArray[np.bool_]:
    least_db = _PEAK_OVER_NOISE_DB if curve.detector == "peak" else _READING_OVER_NOISE_DB
    for band in bands:
        if (band.rbw_hz, band.input) == (curve.rbw_hz, curve.input) and len(band.floor_dbuv):
            floor = np.interp(curve.frequency_hz, band.frequency_hz, band.floor_dbuv)
            return ~(curve.level_db < floor + least_db)
    return np.ones(len(curve.level_db), bool)


def worst_emissions(
    result: check_result, shown: list[result_curves.LevelCurve], count: int = 10
) -> list[Emission]:
    """The readings nearest to their lines, beside the signal itself, well apart from each other.
    If the recorder's floor leaves a line open, readings of that floor are left out."""
    found, floors = [], result.traces if is_hidden_by_a_floor(result) else []
    for rule in result.rules:
        line = rule.line
        is_judged = rule.limit_db is not None and rule.result != "not_assessed"
        if not is_judged or rule.id == "in-band" or not line.rbw_hz:
            continue
        detector = "peak" if rule.peak_bound else line.detector
        for curve in (c for c in shown if c.detector == detector and c.rbw_hz in (line.rbw_hz, 0)):
            inside = np.zeros(len(curve.level_db), bool)
            for part in rule.stretches:
                if not _is_open_for_the_floor(part):
                    own = curve.inside(part.span) & (curve.input in (part.input, ""))
                    inside |= own if part.result == "fail" else own & _over_the_floor(curve, floors)
            hz, levels = curve.frequency_hz[inside], curve.level_db[inside]
            limits = line.level_at(hz)
            for k in result_curves.highest_points(hz, levels - limits, 5 * line.rbw_hz, count):
                at, level, most = float(hz[k]), float(levels[k]), float(limits[k])
                found.append(Emission(rule.id, detector, at, level, most, curve.input))
    return sorted(found, key=lambda emission: emission.margin_db)[:count]
