# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells which interferers one interval's noise holds."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy import ndimage

from .._nbplc import band_plan, band_plans
from .pauses import (
    BURST_RISE,
    QUIET_PHASES,
    PauseNoise,
    Values,
    decibels_of,
    in_the_band,
    quiet_mean,
    swing,
)
from .spectral_peaks import Peak, find_peaks

Kind = Literal["carrier", "hump", "bursts", "plc"]

# Chosen: broad noise covers so wide a span.
_BROAD_HZ = 30e3
# Chance lifts a channel and its neighbours, and not most of so many.
_CHANCE_CHANNELS = 11
# What is wider than this share of its frequency is the shape of the floor, as behind a coupler.
_WIDEST_HUMP_SHARE = 0.9
# Measured: a fundamental's frequency is known to so many hertz, and to this share of its width.
_CARRIER_ERROR_HZ, _WIDTH_ERROR_SHARE = 40, 0.15
# A harmonic is as many times as wide as its fundamental, give or take this factor and resolution.
_WIDTH_FACTOR, _RESOLUTION_HZ = 3, 1500
# Chosen: a resonance of the line may lift a harmonic so much over its fundamental.
_MOST_HARMONIC_RISE = 30
# So many lines with one spacing show a fundamental that is not heard, if it is no lower than this.
_LINES_OF_A_COMB, _LOWEST_FUNDAMENTAL_HZ = 3, 2e3
# Chosen: beyond that, unrelated carriers would too often fit some spacing by chance.
_MOST_UNHEARD_ORDERS = 20
# Another plan is known by the edges of its band, and S-FSK by its two carriers.
_EDGE_ERROR_HZ, _EDGE_DEPTH, _SFSK_ERROR_HZ = 2500, 0.25, 1000
SFSK_MARK_HZ, SFSK_SPACE_HZ = 63.3e3, 74e3
# IEC 61000-2-2, tables 3 and 4, from one transcription. They are straight over the logarithm.
_COMPATIBILITY_HZ = (9e3, 30e3, 50e3 - 1, 50e3, 150e3)
_COMPATIBILITY_DBUV = (129.5, 122, 119, 113, 89)
_QUASI_PEAK_OF_NOISE_DB = 5
# Chosen: more than the floor changes between night and day.
_BROAD_RISE = 10
MOST_INTERFERERS = 16
"""At one time. The strongest count."""


@dataclass(eq=False)
class Sighting:
    kind: Kind
    frequency_hz: float | None
    """None for broad noise."""
    width_hz: float
    power: float
    """Of its fundamental, or during a burst."""
    density: Values
    """What it adds at each frequency of the noise, on average."""
    mains_locked: bool = False
    harmonics_hz: list[float] = field(default_factory=list)
    system: str | None = None
    """The name of another power-line system."""
    gain: Values | None = None
    """By phase, if it does not follow the noise at its frequencies."""
    key: str = ""
    """Of the period that it belongs to."""


def _lies_in_the_sweep(hz: Values | float, sweep: Peak) -> Values:
    """Or in that of one of its harmonics."""
    reach_hz = _WIDTH_ERROR_SHARE * sweep.width_hz + _RESOLUTION_HZ
    lowest_order = np.ceil(np.divide(hz, sweep.high_hz + reach_hz))
    return lowest_order * (sweep.low_hz - reach_hz) <= hz


def _is_a_sweep(noise: PauseNoise, peak: Peak) -> bool:
    """Its power stays, and comes and goes at each of its frequencies."""
    own = noise.by_phase[:, noise.channels_of(peak.low_hz, peak.high_hz)]
    moves = not peak.is_narrow and np.median(swing(own)) > BURST_RISE
    return bool(moves and not noise.is_in_bursts(peak.places))


def _broad_bursts(noise: PauseNoise, peaks: list[Peak]) -> Sighting | None:
    is_free = np.ones(len(noise.channel_hz), bool)
    for peak in peaks:
        if not noise.is_in_bursts(peak.places):
            is_free &= ~noise.channels_of(*noise.hz[peak.places][[0, -1]])
        if _is_a_sweep(noise, peak):
            is_free &= ~_lies_in_the_sweep(noise.channel_hz, peak)
    if not (noise.mains_hz and is_free.any()):
        return None
    profile = np.log(noise.by_phase[:, is_free]).mean(axis=1)
    quiet = noise.by_phase[np.argsort(profile)[:QUIET_PHASES]].mean(axis=0)
    loudest = noise.by_phase[profile.argmax()]
    is_hit = is_free & ndimage.median_filter(loudest > BURST_RISE * quiet, _CHANCE_CHANNELS)
    if is_hit.sum() * noise.channel_step_hz < _BROAD_HZ:
        return None
    hit_hz = noise.channel_hz[is_hit]
    excess = (noise.by_phase[:, is_hit] - quiet[is_hit]).clip(0)
    # Under a peak it is taken to go on as beside it.
    density = np.interp(noise.hz, hit_hz, excess.mean(axis=0), left=0, right=0)
    gain = excess.sum(axis=1) / excess.sum(axis=1).mean()
    power = float(density.sum() * noise.step_hz * gain.max())
    return Sighting("bursts", None, hit_hz[-1] - hit_hz[0], power, density, True, gain=gain)


def _other_plan(hz: Values, density: Values, own: band_plan) -> band_plan | None:
    """That whose band the density fills."""
    filled = hz[density > _EDGE_DEPTH * np.quantile(density[density > density.max() / 10], 0.5)]

    def error_hz(plan: band_plan) -> float:
        edges = plan.first_hz - plan.spacing_hz / 2, plan.last_hz + plan.spacing_hz / 2
        return float(np.abs(np.subtract(edges, filled[[0, -1]])).max())

    # G.hnem shares most of its bands with G3, which is far more common.
    plans = sorted(band_plans(), key=lambda plan: plan.family == "ghnem")
    best = min([own, *plans], key=lambda plan: round(error_hz(plan) / _EDGE_ERROR_HZ))
    return best if best.name != own.name and error_hz(best) < _EDGE_ERROR_HZ else None


def _frames_of(plan: band_plan, power: float, density: Values) -> Sighting:
    middle_hz, width_hz = (plan.first_hz + plan.last_hz) / 2, plan.last_hz - plan.first_hz
    return Sighting("plc", middle_hz, width_hz, power, density, system=plan.name)


def _density_of(noise: PauseNoise, peaks: list[Peak]) -> Values:
    density = np.zeros(len(noise.hz))
    for peak in peaks:
        density[peak.places] += peak.excess
    return density


def _other_systems(noise: PauseNoise, peaks: list[Peak], plan: band_plan) -> list[Sighting]:
    """Takes their peaks out of the list."""
    found = []
    pair = [
        [peak for peak in peaks if abs(peak.hz - hz) < _SFSK_ERROR_HZ]
        for hz in (SFSK_MARK_HZ, SFSK_SPACE_HZ)
    ]
    if all(pair):
        own = [*pair[0], *pair[1]]
        middle_hz, width_hz = (SFSK_MARK_HZ + SFSK_SPACE_HZ) / 2, SFSK_SPACE_HZ - SFSK_MARK_HZ
        weaker = min(max(peak.power for peak in each) for each in pair)
        # Its keying spreads a skirt around both carriers.
        own += [
            peak
            for peak in peaks
            if abs(peak.hz - middle_hz) < width_hz and peak.power < weaker and peak not in own
        ]
        power, density = sum(peak.power for peak in own), _density_of(noise, own)
        found.append(Sighting("plc", middle_hz, width_hz, power, density, system="S-FSK"))
        peaks[:] = [peak for peak in peaks if peak not in own]
    humps = [each for each in peaks if not each.is_narrow]
    for peak in humps:
        if any(_is_a_harmonic(peak, each.hz, each.width_hz) for each in humps):
            continue
        if other := _other_plan(noise.hz[peak.places], peak.excess, plan):
            found.append(_frames_of(other, peak.power, _density_of(noise, [peak])))
            peaks.remove(peak)
    if noise.unread is not None and noise.unread.max() > 0:
        other = _other_plan(noise.channel_hz, noise.unread, plan)
        power = noise.unread.sum() * noise.channel_step_hz
        in_band = in_the_band(noise.hz, plan)
        is_clear = power > _BROAD_RISE * noise.density[in_band].sum() * noise.step_hz
        if other and is_clear and all(each.system != other.name for each in found):
            found.append(_frames_of(other, power, np.zeros(len(noise.hz))))
    return found


def _is_a_harmonic(peak: Peak, hz: float, width_hz: float) -> bool:
    order = round(peak.hz / hz)
    due_width_hz = order * width_hz
    if not peak.is_narrow and peak.width_hz > _WIDTH_FACTOR * due_width_hz + _RESOLUTION_HZ:
        return False
    error_hz = order * (_CARRIER_ERROR_HZ + _WIDTH_ERROR_SHARE * width_hz)
    if peak.width_hz < due_width_hz / _WIDTH_FACTOR - _RESOLUTION_HZ:
        error_hz /= 2 * _WIDTH_FACTOR  # It is too narrow, so it must lie just in its place.
    return order > 1 and abs(peak.hz - order * hz) < max(error_hz, peak.width_hz / 2)


def _comb_spacing(lowest: Peak, others: list[Peak]) -> float | None:
    """The widest on which it lies with enough other carriers."""
    carriers = np.array([each.hz for each in others if each.is_narrow])
    highest_order = min(_MOST_UNHEARD_ORDERS + 1, int(lowest.hz / _LOWEST_FUNDAMENTAL_HZ))
    for order in range(2, highest_order + 1) if lowest.is_narrow and len(carriers) else []:
        # A square wave has only its odd harmonics.
        for step in (1, 2) if order % 2 else (1,):
            due_hz = lowest.hz / order * (order + step * np.arange(1, _LINES_OF_A_COMB))
            errors_hz = np.abs(np.subtract.outer(due_hz, carriers)).min(axis=1)
            if errors_hz.max() < _CARRIER_ERROR_HZ:
                return lowest.hz / order
    return None


def _family(noise: PauseNoise, peaks: list[Peak]) -> Sighting:
    """Takes the lowest peak and its harmonics out of the list."""
    first = peaks.pop(0)
    spacing_hz = _comb_spacing(first, peaks)
    hz = spacing_hz or first.hz
    width_hz = first.width_hz * hz / first.hz
    # A carrier's own width is mostly the window's, which its harmonics do not multiply.
    window_hz = max(_RESOLUTION_HZ / 2, noise.resolution_hz)
    spread_hz = max(0, width_hz - window_hz) if first.is_narrow else width_hz
    is_a_sweep = _is_a_sweep(noise, first)

    def is_its_own(peak: Peak) -> bool:
        is_steady = peak.is_narrow and not noise.is_in_bursts(peak.places)
        is_swept = is_a_sweep and not is_steady and _lies_in_the_sweep(peak.hz, first)
        is_in_place = is_swept or _is_a_harmonic(peak, hz, spread_hz)
        return bool(is_in_place and peak.power < _MOST_HARMONIC_RISE * first.power)

    harmonics = list(filter(is_its_own, peaks))
    peaks[:] = [peak for peak in peaks if peak not in harmonics]
    own = noise.by_phase[:, noise.channels_of(first.low_hz, first.high_hz)]
    kind: Kind = "carrier" if first.is_narrow else "hump"
    power, is_locked = first.power, bool(np.median(swing(own)) > BURST_RISE / 2)
    if noise.is_in_bursts(first.places):
        kind, power = "bursts", power * own.sum(axis=1).max() / own.sum(axis=1).mean()
    lines_hz = [each.hz for each in ([first] if spacing_hz else []) + harmonics]
    density = _density_of(noise, [first, *harmonics])
    return Sighting(kind, hz, width_hz, power, density, is_locked and kind != "carrier", lines_hz)


def floor_in_band(noise: PauseNoise, rest: Values, plan: band_plan) -> float:
    """The middle density of the band in the quiet phases."""
    in_band = in_the_band(noise.hz, plan)
    quiet_gain = quiet_mean(noise.phase_gain(noise.hz[in_band]))
    return float(np.median(np.minimum(rest[in_band], noise.density[in_band] * quiet_gain)))


def find_interferers(
    noise: PauseNoise, plan: band_plan, usual_floor: float = np.inf
) -> tuple[list[Sighting], float]:
    """The strongest first, and the floor that is left in the band. A floor that lies far over the
    usual one is broad noise."""
    peaks, rest = find_peaks(noise)
    floor, found = floor_in_band(noise, rest, plan), _other_systems(noise, peaks, plan)
    if bursts := _broad_bursts(noise, peaks):
        found.append(bursts)
        # A burst that is far stronger than a carrier hides its steadiness, but has no such line.
        is_theirs = [not peak.is_narrow and noise.is_in_bursts(peak.places) for peak in peaks]
        peaks = [peak for peak, theirs in zip(peaks, is_theirs, strict=True) if not theirs]
    peaks = [peak for peak in peaks if peak.width_hz < _WIDEST_HUMP_SHARE * peak.hz]
    while peaks:
        found.append(family := _family(noise, peaks))
        if bursts and family.kind == "bursts":
            family.kind, family.mains_locked = "carrier", False
            family.power = float(family.density.sum() * noise.step_hz)
    in_band = in_the_band(noise.hz, plan)
    hides_the_floor = any(x.kind in ("hump", "plc") and x.density[in_band].any() for x in found)
    if floor > _BROAD_RISE * usual_floor and not hides_the_floor:
        density = (rest - (bursts.density if bursts else 0)).clip(0) * (1 - usual_floor / floor)
        width_hz = plan.last_hz - plan.first_hz
        found.append(Sighting("hump", None, width_hz, floor * width_hz, density))
    return sorted(found, key=lambda each: -each.power), floor


def compatibility_margin_db(noise: PauseNoise, sighting: Sighting) -> float | None:
    """How far it stays under IEC 61000-2-2's levels, by a quasi-peak in 200 Hz that is estimated
    from its r.m.s. level. None if it lies outside their 9 to 150 kHz."""
    inside = (noise.hz >= _COMPATIBILITY_HZ[0]) & (noise.hz <= _COMPATIBILITY_HZ[-1])
    hz, density = noise.hz[inside], sighting.density[inside]
    if not density.any():
        return None
    if sighting.kind == "carrier":
        lines = round(_RESOLUTION_HZ / noise.step_hz)
        reading = decibels_of(np.convolve(density, np.ones(lines), "same") * noise.step_hz)
    else:
        in_a_burst = noise.phase_gain(hz).max(axis=0) if sighting.kind == "bursts" else 1
        reading = decibels_of(200 * density * in_a_burst) + _QUASI_PEAK_OF_NOISE_DB
    levels = np.interp(np.log(hz), np.log(_COMPATIBILITY_HZ), _COMPATIBILITY_DBUV)
    return float((levels - reading).min())
