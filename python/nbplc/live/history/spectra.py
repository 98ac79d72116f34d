# SPDX-License-Identifier: GPL-3.0-or-later
"""Spectra on one fixed grid, so that those of any plan, rate and time can be joined."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...report.documents import Document

# Part of the store's format. Each bin is 1.8 % wider than the one before.
START_HZ, STOP_HZ, BINS = 3e3, 30e6, 512
EDGES_HZ = np.geomspace(START_HZ, STOP_HZ, BINS + 1)
CENTRES_HZ = np.sqrt(EDGES_HZ[:-1] * EDGES_HZ[1:])
UNMEASURED = np.iinfo(np.int16).min
_MOST_DBUV = 300


@dataclass
class Spectrum:
    highest: NDArray[np.int16]
    """The peak detector's highest reading, in tenths of a dBuV, or UNMEASURED."""
    mean: NDArray[np.float32]
    """The average detector's mean reading, in microvolts, or NaN."""
    count: int = 1
    """Of the intervals that it is made of."""

    @classmethod
    def from_bytes(cls, data: bytes, count: int) -> "Spectrum":
        highest, mean = np.frombuffer(data, "<i2", BINS), np.frombuffer(data, "<f4", BINS, 2 * BINS)
        return cls(highest, mean, count)

    def to_bytes(self) -> bytes:
        return self.highest.astype("<i2").tobytes() + self.mean.astype("<f4").tobytes()

    def __add__(self, other: "Spectrum") -> "Spectrum":
        count = self.count + other.count
        share = np.float32(other.count / count)
        mean: NDArray[Any] = self.mean + (other.mean - self.mean) * share
        mean = np.where(np.isnan(mean), np.fmax(self.mean, other.mean), mean)
        return Spectrum(np.maximum(self.highest, other.highest), mean, count)

    @property
    def highest_dbuv(self) -> NDArray[Any]:
        return np.where(self.highest == UNMEASURED, np.nan, self.highest / 10)

    @property
    def mean_dbuv(self) -> NDArray[Any]:
        return 20 * np.log10(self.mean)


@lru_cache(maxsize=64)
def _places(start_hz: float, step_hz: float, count: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """The bins that a trace reaches, and the first of its points for each. A bin that holds no
    point takes the next one."""
    hz = start_hz + step_hz * np.arange(count)
    bins = np.flatnonzero((EDGES_HZ[1:] > hz[0] - step_hz / 2) & (EDGES_HZ[:-1] <= hz[-1]))
    firsts = np.searchsorted(hz, EDGES_HZ[bins])
    firsts[:1] = 0
    return bins, firsts


def spectrum_of(interval: Document) -> Spectrum | None:
    """Where traces overlap, the one with the narrower bandwidth counts. An interval that lost
    samples has none, since their splatter was never on the line."""
    if interval["gaps"] or not interval["traces"]:
        return None
    found = Spectrum(np.full(BINS, UNMEASURED, np.int16), np.full(BINS, np.nan, np.float32))
    for trace in sorted(interval["traces"], key=lambda each: -each["rbw_hz"]):
        levels = [trace["peak_dbuv"], trace["average_dbuv"]]
        peak, average = np.clip(levels, -_MOST_DBUV, _MOST_DBUV)
        bins, firsts = _places(trace["start_hz"], trace["step_hz"], len(peak))
        if not len(bins):
            continue
        highest = np.round(10 * np.maximum.reduceat(peak, firsts))
        # The last bin reaches beyond the trace, so it keeps what another has found there.
        highest[-1] = max(highest[-1], found.highest[bins[-1]])
        found.highest[bins] = highest
        points = np.maximum(np.diff(firsts, append=len(peak)), 1)
        found.mean[bins] = np.add.reduceat(10 ** (average / 20), firsts) / points
    return found
