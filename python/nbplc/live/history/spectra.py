# SPDX-License-Identifier: GPL-3.0-or-later
"""Spectra on one fixed grid, so that those of any plan, rate and time can be joined."""

import zlib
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
# Version 1 kept each array as it is. Nothing that is compressed has this length.
_PLAIN_BYTES = BINS * (2 + 4)
# Half a float has 8 bits of precision, which is 0.03 dB. The readings come in steps of 0.1 dB.
_UPPER_HALF, _HALF_A_STEP = 0xFFFF0000, 0x8000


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
        if len(data) == _PLAIN_BYTES:
            highest, mean = data[: 2 * BINS], data[2 * BINS :]
        else:
            planes = np.frombuffer(zlib.decompress(data), np.uint8).reshape(-1, BINS)
            highest, mean = planes[:2].T.tobytes(), planes[2:].T.tobytes()
        return cls(np.frombuffer(highest, "<i2"), np.frombuffer(mean, "<f4"), count)

    def to_bytes(self) -> bytes:
        """The first bytes of all values, then the second and so on, which zlib packs far better.
        A mean that others are added to keeps all its digits."""
        mean = self.mean.astype("<f4").view("<u4")
        if self.count == 1:
            mean = ((mean + _HALF_A_STEP) & _UPPER_HALF).astype("<u4")
        arrays = self.highest.astype("<i2"), mean
        planes = b"".join(each.view(np.uint8).reshape(BINS, -1).T.tobytes() for each in arrays)
        data = zlib.compress(planes, zlib.Z_BEST_SPEED)
        return data + bytes(len(data) == _PLAIN_BYTES)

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


def pause_spectrum_of(interval: Document) -> Spectrum | None:
    """Its highest and its mean are those of each interval's r.m.s. level in 200 Hz."""
    if not (trace := interval.get("pause_trace")):
        return None
    levels = dict.fromkeys(["peak_dbuv", "average_dbuv"], trace["noise_dbuv"])
    return spectrum_of({"gaps": interval["gaps"], "traces": [trace | levels | {"rbw_hz": 200}]})
