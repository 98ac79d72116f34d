# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the carriers and the humps that stand out of a spectrum of noise."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from .pauses import PauseNoise, Values, decibels_of

# Chosen: less is a ripple of the line's own response. Derived: among a few thousand readings of
# plain noise, the highest and the lowest lie under so many deviations apart.
_LEAST_PROMINENCE_DB, _SCATTER_DEVIATIONS = 10, 8
_DEVIATION_OF_ONE_READING_DB = 4.34
# Measured at half its prominence, or 10 dB down. It leaves room for the mains' sidebands and for
# drift. The short windows of a busy line widen it by twice their resolution.
WIDEST_CARRIER_HZ, _CARRIER_DEPTH_DB = 2500, 10
_HUMP_SMOOTHING_HZ = 2000
# A peak ends where it is so near the floor, or so far under its top.
_OVER_THE_FLOOR_DB, _UNDER_THE_TOP_DB = 3, 50
# Its width is that which holds all but this share of its power on each side.
_TAIL_SHARE = 0.05
MOST_PEAKS = 100
# A swept supply lingers at each end of its sweep, which shows as a peak. Chosen: the sweep beside
# that peak lies so far over the floor on its other side.
_SWEEP_STEP_DB = 5


@dataclass(eq=False)
class Peak:
    is_narrow: bool
    places: slice
    excess: Values
    """What it adds to the density at those places."""
    hz: float
    low_hz: float
    high_hz: float
    power: float

    @property
    def width_hz(self) -> float:
        return self.high_hz - self.low_hz


def _around(levels: Values, top: int, least_db: float, limits: tuple[int, int]) -> slice:
    """The run of places over a level."""
    left, right = limits
    under_left = np.flatnonzero(levels[left:top] < least_db)
    under_right = np.flatnonzero(levels[top:right] < least_db)
    first = left + under_left[-1] + 1 if len(under_left) else left
    return slice(first, top + under_right[0] if len(under_right) else right)


def _peak(noise: PauseNoise, density: Values, places: slice, floor: float, is_narrow: bool) -> Peak:
    excess, hz = (density[places] - floor).clip(0), noise.hz[places]
    shares = np.cumsum(excess) / excess.sum()
    low_hz, high_hz = hz[np.searchsorted(shares, [_TAIL_SHARE, 1 - _TAIL_SHARE])]
    middle_hz, power = float(hz @ excess / excess.sum()), float(excess.sum() * noise.step_hz)
    return Peak(is_narrow, places, excess, middle_hz, float(low_hz), float(high_hz), power)


def _stand_out(noise: PauseNoise, density: Values, narrow: bool) -> list[Peak]:
    smoothing = 1 if narrow else round(_HUMP_SMOOTHING_HZ / noise.step_hz)
    levels = decibels_of(ndimage.uniform_filter1d(density.astype(float), smoothing))
    scatter_db = _SCATTER_DEVIATIONS * _DEVIATION_OF_ONE_READING_DB / np.sqrt(noise.windows)
    # A carrier must stand out of what is near it, and not only out of a hump's foot.
    widest_hz = max(WIDEST_CARRIER_HZ, 2 * noise.resolution_hz)
    reach = round(4 * widest_hz / noise.step_hz) if narrow else None
    tops, found = signal.find_peaks(
        levels, prominence=max(_LEAST_PROMINENCE_DB, scatter_db), wlen=reach
    )
    floors_db = levels[tops] - found["prominences"]
    whole_limits = list(zip(found["left_bases"], found["right_bases"] + 1, strict=True))

    def is_the_end_of_a_sweep(n: int, core: slice) -> bool:
        if not noise.is_in_bursts(core):
            return False
        if narrow:
            sides = levels[found["left_bases"][n]], levels[found["right_bases"][n]]
            return bool(np.ptp(sides) > _SWEEP_STEP_DB)
        return any(
            left < tops[n] < right and floors_db[n] > floor_db + _SWEEP_STEP_DB
            for (left, right), floor_db in zip(whole_limits, floors_db, strict=True)
        )

    peaks = []
    # A peak that rides on the foot of a higher one keeps its own places.
    taken = np.zeros(len(levels), bool)
    for n in np.argsort(found["prominences"])[-MOST_PEAKS:]:
        top, prominence = tops[n], found["prominences"][n]
        limits, floor_db = whole_limits[n], floors_db[n]
        core = _around(levels, top, levels[top] - min(_CARRIER_DEPTH_DB, prominence / 2), limits)
        if narrow and (core.stop - core.start) * noise.step_hz > widest_hz:
            continue
        if is_the_end_of_a_sweep(n, core):
            continue
        if taken[:top].any():
            limits = max(limits[0], np.flatnonzero(taken[:top])[-1] + 1), limits[1]
        if taken[top:].any():
            limits = limits[0], min(limits[1], top + np.flatnonzero(taken[top:])[0])
        least_db = max(floor_db + _OVER_THE_FLOOR_DB, levels[top] - _UNDER_THE_TOP_DB)
        places = _around(levels, top, floor_db + _OVER_THE_FLOOR_DB if narrow else least_db, limits)
        if (density[places] > 10 ** (floor_db / 10)).any():
            taken[places] = True
            peaks.append(_peak(noise, density, places, 10 ** (floor_db / 10), narrow))
    return peaks


def find_peaks(noise: PauseNoise) -> tuple[list[Peak], Values]:
    """In rising order, and the density without them."""
    rest, peaks = noise.density.astype(float), []
    for narrow in (True, False):
        for peak in _stand_out(noise, rest.copy(), narrow):
            rest[peak.places] -= peak.excess
            peaks.append(peak)
    return sorted(peaks, key=lambda each: each.hz), rest
