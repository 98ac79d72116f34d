# SPDX-License-Identifier: GPL-3.0-or-later
"""Derives the sample rate and the breaks in time from a column of rounded times."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..settings import setting_name

SEVERAL_RUNS = "it holds several runs of a .step: save one alone"

_SAMPLED_VALUES = 4000
_BLOCK = 1 << 18
# Many oscilloscopes keep times as 32-bit floats, however many digits they print.
_FLOAT32_STEP = 1.2e-7

Times = NDArray[np.float64]


class UnevenTimes(ValueError):
    def __init__(self) -> None:
        super().__init__(
            "its samples are not evenly spaced in time: export at a fixed step, or give "
            f"{setting_name('format')} spice if a simulator wrote it"
        )


@dataclass(frozen=True)
class _Rounding:
    """A column is printed with fixed decimals or with so many significant digits."""

    step: float
    digits: int

    @classmethod
    def of(cls, times: Times) -> "_Rounding":
        picks = np.random.default_rng(0).integers(len(times), size=_SAMPLED_VALUES)
        sample = np.abs(times[picks])
        sample = sample[sample > 1e-30]
        if not len(sample):
            return cls(0, 17)

        def multiples_of(steps: float | Times) -> bool:
            counts = sample / steps
            return bool(np.all(np.abs(counts - np.round(counts)) < 1e-3))

        decades = np.floor(np.log10(sample))
        digits = next((n for n in range(1, 12) if multiples_of(10 ** (decades + 1 - n))), 17)
        steps = (10.0 ** (decades.max() - n) for n in range(12))
        return cls(next(filter(multiples_of, steps), 0.0), digits)

    def printed(self, times: Times) -> Times:
        size = np.maximum(np.abs(times), 1e-300)
        return np.maximum(self.step, 10 ** (np.floor(np.log10(size)) + 1 - self.digits))

    def at(self, times: Times) -> Times:
        return self.printed(times) + _FLOAT32_STEP * np.abs(times)


def printed_step(times: Times) -> float:
    """The coarsest step to which these times may have been rounded."""
    return float(_Rounding.of(times).printed(times[[0, -1]]).max())


def _find_breaks(times: Times, rounding: _Rounding) -> list[int]:
    stride = max(1, min(256, len(times) // 16))
    interval = float(np.median(np.diff(times[::stride]))) / stride
    if not interval > 0:
        raise ValueError("its time column does not advance")
    steps = np.diff(times)
    # Exact times also look rounded to one interval, but then they never repeat or waver.
    usual = float(np.median(steps[:: 1 + len(steps) // _SAMPLED_VALUES]))
    breaks: list[int] = []
    steady = 0
    for start in range(0, len(steps), _BLOCK):
        steady += int(np.count_nonzero(np.abs(steps[start : start + _BLOCK] - usual) < usual / 100))
    exact = steady >= 0.98 * len(steps) and not np.any(steps == 0)
    for start in range(0, len(steps), _BLOCK):
        block = steps[start : start + _BLOCK]
        ends = np.abs(times[start : start + len(block) + 1])
        slack = 0.0 if exact else 1.01 * rounding.at(np.maximum(ends[:-1], ends[1:]))
        broken = (block < 0) | (np.abs(block - interval) > 0.6 * interval + slack)
        breaks += [int(index) + start + 1 for index in np.flatnonzero(broken)]
        if len(breaks) > len(times) / 16:
            raise UnevenTimes
    return breaks


def _fit_interval(times: Times) -> float:
    """Least squares, a block at a time."""
    count, moment = len(times), 0.0
    for start in range(0, count, _BLOCK):
        block = times[start : start + _BLOCK] - times[0]
        moment += float(np.sum(block * (np.arange(start, start + len(block)) - (count - 1) / 2)))
    return moment / (count * (count**2 - 1) / 12)


def _misfit(times: Times, interval: float, rounding: _Rounding) -> float:
    """How far the times stray from an even grid, beyond their rounding, in intervals."""
    highest_floor, lowest_ceiling = -np.inf, np.inf
    for start in range(0, len(times), _BLOCK):
        block = times[start : start + _BLOCK]
        origins = block - interval * np.arange(start, start + len(block))
        slack = rounding.at(block) / 2
        highest_floor = max(highest_floor, float(np.max(origins - slack)))
        lowest_ceiling = min(lowest_ceiling, float(np.min(origins + slack)))
    return (highest_floor - lowest_ceiling) / interval


def _simplest_rate(times: Times, interval: float) -> float:
    """The roundest rate or interval that the scatter of the times allows."""
    picks = np.unique(np.linspace(0, len(times) - 1, _SAMPLED_VALUES).astype(int))
    scatter = float(np.ptp(times[picks] - interval * picks))
    tolerance = max(scatter / (interval * len(times)), 1e-12)
    for digits in range(12):
        for rate in (float(f"{1 / interval:.{digits}e}"), 1 / float(f"{interval:.{digits}e}")):
            if abs(rate * interval - 1) <= tolerance:
                return rate
    return 1 / interval


def analyse_times(times: Times) -> tuple[float, list[int]]:
    """Samples per unit of time, and the first sample after each break."""
    if len(times) < 2:
        raise ValueError("one row is too few to tell the sample rate")
    if not np.all(np.abs(times) < 1e30):
        raise ValueError("its time column holds a value that is not a time")
    rounding = _Rounding.of(times)
    breaks = _find_breaks(times, rounding)
    segments = [times[a:b] for a, b in pairwise([0, *breaks, len(times)])]
    longest = max(segments, key=len)
    interval = _fit_interval(longest)
    if not interval > 0 or any(_misfit(part, interval, rounding) > 0.5 for part in segments):
        raise UnevenTimes
    return _simplest_rate(longest, interval), breaks
