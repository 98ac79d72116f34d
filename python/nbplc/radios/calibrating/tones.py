# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a row of steady tones in a record, whatever its delay, gain and true rate."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._nbplc import band_plan

_BLOCK_SECONDS = 0.01
# A block holds a tone if three bins have this share of the power that is not always there.
_TONE_SHARE = 0.5
_LOWEST_HZ = 3e3
_MOST_PHASE_STEP = 0.15
# A spur is sought further than this from the tone.
_CLEAR_BINS = 12
_LEAST = 1e-30


@dataclass(frozen=True)
class Tone:
    start: float
    """In seconds."""
    hz: float
    level_dbfs: float
    broken: bool
    spur_dbc: float
    """The highest line or noise beside it."""
    spur_hz: float


def _blocks(samples: NDArray[Any], size: int) -> NDArray[Any]:
    return samples[: len(samples) // size * size].reshape(-1, size)


def _powers(blocks: NDArray[Any], weights: NDArray[Any]) -> NDArray[Any]:
    """A sine with a crest of 1 reads 1."""
    return np.abs(np.fft.rfft(blocks * (2 * weights / weights.sum()))) ** 2 + _LEAST


def _turning(hz: float, rate: float, size: int, count: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """A phasor that turns backwards: within a block, and at the start of each of so many."""
    within, starts = np.arange(size), size * np.arange(count)
    return np.exp(-2j * np.pi * hz / rate * within), np.exp(-2j * np.pi * hz / rate * starts)


def _phasors(samples: NDArray[Any], rate: float, hz: float, size: int) -> NDArray[Any]:
    """A sine's crest and phase in each block of that size."""
    blocks, weights = _blocks(samples, size), np.kaiser(size, 12)
    within, starts = _turning(hz, rate, size, len(blocks))
    return blocks @ (within * 2 * weights / weights.sum()) * starts


def without_carrier(samples: NDArray[Any], rate: float, hz: float) -> NDArray[Any]:
    """Takes out a line at exactly this frequency that is there all the time."""
    size = round(_BLOCK_SECONDS * rate)
    if len(samples) < size or not 0 < hz < rate / 2:
        return samples
    found = _phasors(samples, rate, hz, size)
    steady = np.median(found.real) + 1j * np.median(found.imag)
    within, starts = _turning(hz, rate, size, len(found))
    cleaned = _blocks(samples, size).copy()
    for block, start in zip(cleaned, starts, strict=True):
        block -= (steady * np.conj(start * within)).real
    return cleaned.ravel()


def strongest_line_hz(
    samples: NDArray[Any], rate: float, span: tuple[float, float], prominence_db: float
) -> float | None:
    """None if nothing in the span stands so far over the rest of it."""
    if len(samples) < _BLOCK_SECONDS * rate:
        return None
    levels_db = 10 * np.log10(_powers(samples, np.hanning(len(samples))))
    step_hz = rate / len(samples)
    bins: NDArray[Any] = np.arange(1, len(levels_db) - 1)
    bins = bins[(bins * step_hz >= span[0]) & (bins * step_hz <= span[1])]
    if not len(bins):
        return None
    top = bins[np.argmax(levels_db[bins])]
    before, peak, after = levels_db[top - 1 : top + 2]
    if peak <= np.median(levels_db[bins]) + prominence_db or peak < max(before, after):
        return None
    # The top of the parabola through the three.
    return float(step_hz * (top + (before - after) / (2 * (before - 2 * peak + after))))


def _measured(
    samples: NDArray[Any], rate: float, near_hz: float, span: tuple[float, float], start: float
) -> Tone:
    size = round(_BLOCK_SECONDS * rate / 2)
    hz = near_hz
    for _ in range(2):
        found = _phasors(samples, rate, hz, size)
        steps = np.angle(found[1:] / found[:-1])
        hz += float(np.median(steps)) / (2 * np.pi) * rate / size
    spread = np.abs(steps - np.median(steps))
    broken = bool(spread.max() > max(_MOST_PHASE_STEP, 10 * float(np.median(spread))))
    if not broken:
        hz += float(np.mean(steps) - np.median(steps)) / (2 * np.pi) * rate / size
    level = float(np.median(np.abs(found) ** 2))

    # The median over blocks leaves out the splatter of a break.
    power = np.median(_powers(_blocks(samples, 4 * size), np.kaiser(4 * size, 16)), axis=0)
    bins_hz = np.fft.rfftfreq(4 * size, 1 / rate)
    beside = np.abs(bins_hz - hz) > _CLEAR_BINS * bins_hz[1]
    top = np.argmax(power * (beside & (bins_hz >= span[0]) & (bins_hz <= span[1])))
    spur_dbc = float(10 * np.log10(power[top] / level))
    return Tone(start, hz, float(10 * np.log10(level)), broken, spur_dbc, float(bins_hz[top]))


def tones_in(
    samples: NDArray[Any], rate: float, span: tuple[float, float], seconds: float
) -> list[Tone]:
    """Those that last a good part of so many seconds."""
    size, span = round(_BLOCK_SECONDS * rate), (max(span[0], _LOWEST_HZ), span[1])
    if len(samples) < size:
        return []
    window = np.hanning(size)
    power: NDArray[Any] = np.array(
        [_powers(block, window) for block in _blocks(samples, size)], np.float32
    )
    bins_hz = np.fft.rfftfreq(size, 1 / rate)
    always = np.median(power, axis=0)
    power = np.where((bins_hz >= span[0]) & (bins_hz <= span[1]) & (power > 30 * always), power, 0)
    tops = power.argmax(axis=1)
    near = [row[max(top - 1, 0) : top + 2].sum() for row, top in zip(power, tops, strict=True)]
    runs: list[list[int]] = []
    for block in map(int, np.flatnonzero(near > _TONE_SHARE * power.sum(axis=1))):
        if runs and abs(tops[block] - tops[runs[-1][-1]]) <= 1 and block - runs[-1][-1] < 50:
            runs[-1].append(block)
        else:
            runs.append([block])
    return [
        _measured(
            samples[(run[0] + 2) * size : (run[-1] - 1) * size],
            rate,
            float(np.median(bins_hz[tops[run]])),
            span,
            int(run[0]) * size / rate,
        )
        for run in runs
        if len(run) * _BLOCK_SECONDS >= seconds / 5 + 2 * _BLOCK_SECONDS
    ]


def floor_of(samples: NDArray[Any], rate: float, plan: band_plan) -> float | None:
    """The noise in 200 Hz within the plan's band, against a sine at full scale."""
    size = round(_BLOCK_SECONDS * rate)
    if len(samples) < size or not samples.any():
        return None
    hz, power = np.fft.rfftfreq(size, 1 / rate), _powers(_blocks(samples, size), np.hanning(size))
    in_band = np.median(power.mean(axis=0)[(hz >= plan.first_hz) & (hz <= plan.last_hz)])
    # A Hann window lets 1.5 bins of noise through.
    return round(float(10 * np.log10(in_band * 200 / (1.5 * hz[1]))), 1)
