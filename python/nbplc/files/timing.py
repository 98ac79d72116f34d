# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples that each have a time: finds their rate, and resamples a simulator's uneven steps."""

import math
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..units import format_hz, format_rate, format_seconds
from .described_channel import Channel, rate_of
from .recording import CHUNK_SAMPLES, LARGEST_SAMPLE, Chunks
from .sample_layout import Layout
from .time_axis import SEVERAL_RUNS, Times, UnevenTimes, analyse_times, printed_step

# With four steps to a cycle, a cubic spline reads a sine 0.13 dB low.
STEPS_A_CYCLE = 4
_EVEN = 1e-4
# Fast edges would alias, so the spline is averaged at this many times the rate, and then filtered.
_OVERSAMPLING = 8
_FILTER_REACH = 10
# The spline is integrated twice, which stays exact only over a short block.
_BLOCK = 2048
# A point's pull on a spline falls to a half or less with each point between.
_SPLINE_REACH = 32
# Chosen: a sine bends at most about three times as sharply at a point as in a cycle beside it.
_SUDDEN = 10

Pieces = Iterator[tuple[Times, NDArray[Any]]]


def _in_equal_chunks(source: Chunks) -> Iterator[NDArray[Any]]:
    rest: NDArray[Any] = np.empty(0)
    for chunk in source():
        rest = np.concatenate([rest, chunk])
        while len(rest) >= CHUNK_SAMPLES:
            yield rest[:CHUNK_SAMPLES]
            rest = rest[CHUNK_SAMPLES:]
    if len(rest):
        yield rest


def _steps(times: Chunks) -> tuple[float, float, float, float]:
    """The shortest and longest step, the whole length, and how coarsely the times are printed."""
    shortest, longest, rounding = math.inf, -math.inf, 0.0
    first: Times = np.empty(0)
    last = first
    for chunk in _in_equal_chunks(times):
        if not np.all(np.abs(chunk) < 1e30):
            raise ValueError("its time column holds a value that is not a time")
        steps = np.diff(np.concatenate([last, chunk]))
        shortest, longest = steps.min(initial=shortest), steps.max(initial=longest)
        first, last = first if len(first) else chunk[:1], chunk[-1:]
        rounding = max(rounding, printed_step(chunk) if len(chunk) > 99 else 0)
    if not longest > 0:
        raise ValueError("its time column does not advance")
    return float(shortest), float(longest), float(last[0] - first[0]), rounding


def _distinct(channel: Channel, rate: float) -> Pieces:
    """Times in samples from the first. Points that all but coincide would bend the spline."""
    assert channel.times
    origin, before = None, -1.0
    for seconds, values in zip(
        *map(_in_equal_chunks, (channel.times, channel.source)), strict=True
    ):
        if not np.all(np.abs(values) < LARGEST_SAMPLE):
            raise ValueError("it holds a value that is no voltage: the simulation diverged")
        origin = seconds[0] if origin is None else origin
        times = (seconds - origin) * rate
        kept = np.flatnonzero(np.diff(np.floor(times / _EVEN), prepend=-1) > 0)
        kept = kept[np.diff(times[kept], prepend=before) > _EVEN / 2]
        if len(kept):
            before = times[kept[-1]]
            yield times[kept], values[kept]


def _corners(times: Times, values: NDArray[Any]) -> NDArray[Any]:
    """The points where the signal turns as no sine within the span does: too sharply for its
    whole swing, or far more sharply than it does just before or just after."""
    turns = np.abs(np.diff(np.diff(values) / np.diff(times)))
    is_sharp = turns > 2 * np.ptp(values)
    bends = np.where(is_sharp, 0, turns / (times[2:] - times[:-2]))
    samples = (times[1:-1] - times[0]).astype(int)
    sharpest = np.zeros(samples.max(initial=0) + 1)
    np.maximum.at(sharpest, samples, bends)
    # The samples next to a point are left out, since the other end of its edge may lie there.
    reach = STEPS_A_CYCLE + 1
    padded = np.pad(sharpest, reach, constant_values=np.inf)
    over_a_cycle = sliding_window_view(padded, STEPS_A_CYCLE).max(axis=1)
    calmer = np.minimum(over_a_cycle[samples], over_a_cycle[samples + reach + 2])
    return np.flatnonzero(is_sharp | (bends > _SUDDEN * calmer)) + 1


def _spline(times: Times, values: NDArray[Any]) -> Any:
    """It starts afresh at each corner, where one spline would swing far over the next long step."""
    from scipy.interpolate import CubicSpline, PPoly

    slopes, corners = np.diff(values) / np.diff(times), _corners(times, values)
    terms = np.array([0 * slopes, 0 * slopes, slopes, values[:-1]])
    for first, last in pairwise([0, *corners, len(slopes)]):
        if last - first > 1:
            terms[:, first:last] = CubicSpline(times[first : last + 1], values[first : last + 1]).c
    return PPoly(terms, times)


def _resampled(pieces: Pieces, samples: int) -> Iterator[NDArray[Any]]:
    from scipy.signal import firwin, upfirdn

    reach = _FILTER_REACH * _OVERSAMPLING
    taps = firwin(2 * reach + 1, 1 / _OVERSAMPLING, window=("kaiser", 14))
    times: Times = np.empty(0)
    values: NDArray[Any] = np.empty(0)
    for start in range(0, samples, _BLOCK):
        stop = min(start + _BLOCK, samples)
        wanted = start * _OVERSAMPLING - reach, (stop - 1) * _OVERSAMPLING + reach
        first, last = max(wanted[0], 1), min(wanted[1], (samples - 1) * _OVERSAMPLING - 1)
        grid = np.arange(first - 1, last + 2) / _OVERSAMPLING
        while (end := int(np.searchsorted(times, grid[-1])) + _SPLINE_REACH) > len(times) and (
            piece := next(pieces, None)
        ):
            times, values = np.concatenate([times, piece[0]]), np.concatenate([values, piece[1]])
        begin = max(0, int(np.searchsorted(times, grid[0])) - _SPLINE_REACH)
        level = values[begin:end].mean()
        spline = _spline(times[begin:end] - start, values[begin:end] - level)
        times, values = times[begin:], values[begin:]
        fine = np.diff(spline.antiderivative(2)(grid - start), 2) * _OVERSAMPLING**2 + level
        fine = np.pad(fine, (first - wanted[0], wanted[1] - last), "reflect", reflect_type="odd")
        yield upfirdn(taps, fine, down=_OVERSAMPLING)[2 * _FILTER_REACH :][: stop - start]


def _at_a_round_rate(channel: Channel, longest: float, seconds: float) -> Channel:
    least = (1 - _EVEN) / longest
    if not 1e-6 < least < 1e18 or channel.iq:
        raise ValueError("its steps in time cannot be resampled: export it at a fixed step")
    decade = 10.0 ** math.floor(math.log10(least))
    rate = next(decade * n for n in (1, 1.25, 2, 2.5, 4, 5, 8, 10) if decade * n >= least)
    samples = math.floor(seconds * rate + 2 * _EVEN) + 1
    spool = tempfile.NamedTemporaryFile(prefix="nbplc-")  # noqa: SIM115
    for block in _resampled(_distinct(channel, rate), samples):
        spool.write(block.astype("<f4").data)
    spool.flush()
    layout = Layout(Path(spool.name), np.dtype("<f4"), samples)
    top_hz = float(f"{1 / (STEPS_A_CYCLE * longest):.4g}")
    channel.notes.append(
        f"read as a simulation, and resampled at {format_rate(rate)}; its longest step of "
        f"{format_seconds(longest)} holds up to {format_hz(top_hz)}, and a shorter one holds more"
    )
    return replace(
        channel,
        samples=samples,
        source=lambda: layout.chunks(0),
        rate=rate,
        span=(0, top_hz),
        simulated=True,
        kept=[*channel.kept, spool],
    )


def _as_recorded(channel: Channel, times: Times) -> Channel | None:
    """None if only a simulator would step so: a recorder may skip, but never hurries."""
    try:
        rate, gaps = analyse_times(times)
    except UnevenTimes:
        if channel.simulated is None:
            return None
        raise
    hurried = any(0 < (times[gap] - times[gap - 1]) * rate < 0.4 for gap in gaps)
    if hurried and channel.simulated is None:
        return None
    rate = float(f"{rate:.12g}")
    # A rate in the header is the more exact, unless the export was thinned out.
    if channel.rate and abs(channel.rate / rate - 1) < 2 / len(times):
        rate = channel.rate
    return replace(channel, rate=rate, gaps=channel.gaps + gaps)


def evenly_timed(channel: Channel) -> Channel:
    """The same channel with a rate in place of its times."""
    assert channel.times
    if channel.samples < 2:
        raise ValueError("one row is too few to tell the sample rate")
    shortest, longest, seconds, rounding = _steps(channel.times)
    even = shortest > 0 and longest - shortest <= _EVEN * longest + 2 * rounding
    # Long records that are plainly even are spared holding all their times at once.
    plain = longest - shortest <= _EVEN * longest and channel.samples > 100 * CHUNK_SAMPLES
    if not (channel.simulated or plain):
        if recorded := _as_recorded(channel, np.concatenate(list(_in_equal_chunks(channel.times)))):
            return recorded
    elif even and longest < 1.5 * shortest:
        return replace(channel, rate=rate_of(seconds / (channel.samples - 1)))
    if shortest < 0:
        raise ValueError(f"its time goes back, as if {SEVERAL_RUNS}")
    return _at_a_round_rate(channel, longest, seconds)
