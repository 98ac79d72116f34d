# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the noise between the frames, by frequency and by the phase of the mains."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, ndimage

from .._nbplc import band_plan

Values = NDArray[Any]

PHASES = 20
"""Noise repeats twice in a mains cycle, and that half is cut into so many parts."""
QUIET_PHASES = PHASES // 4
BURST_RISE = 4
"""Chosen: bursts lift the noise so much over the quiet phases."""
# Under it lie the mains' own harmonics, and over it no plan has tones.
_LOWEST_HZ, _HIGHEST_HZ = 5e3, 520e3
_FLAT_SHARE_OF_THE_RATE = 0.47
# A short window follows a burst. A long one resolves 300 Hz, and fits into most pauses.
_SHORT_SECONDS, _LONG_SECONDS = 0.64e-3, 6.4e-3
# Derived: the mean of so many windows scatters by 1.1 dB.
_ENOUGH_WINDOWS, _LEAST_WINDOWS = 16, 6
_LEAST_SHORT_WINDOWS = 2 * PHASES
# A transmitter's filter rings beside its frame for up to so long. Of a short pause, this share is
# left out at each end.
_RINGING_SECONDS, _RINGING_SHARE = 10e-3, 0.25
# What fills the band for half a mains cycle and more is a frame that did not decode, and no burst.
_UNREAD_SECONDS, _UNREAD_RISE = 10e-3, 2.5
# So is what lasts for a short frame's symbols and does not follow the mains.
_SHORT_FRAME_SYMBOLS = 24
_SMOOTHING_SECONDS = 2e-3
# If it is there for more of the time, it is the noise itself.
_MOST_UNREAD_SHARE = 0.8
# Twice the mains' frequency, within 1 Hz of 50 or 60 Hz.
_FOLD_HZ = np.add.outer([100, 120], np.linspace(-2, 2, 21)).ravel()
# Derived: steady noise gives each frequency a power of 1 on average, and never 15 in 3 channels.
_LOCKED_POWER, _LOCKED_CHANNELS = 15, 3
# A click is so much stronger than nearly all else at its phase of the mains.
_CLICK_RISE, _CLICK_QUANTILE = 10, 0.9
_NOISE_BANDWIDTH_BINS = 2  # Of the window.
_SQUARE_MICROVOLTS = 1e12
# No recorder is as quiet, and logarithms need a floor. In square microvolts per hertz.
_LEAST_DENSITY = 1e-8


def in_the_band(hz: Values, plan: band_plan) -> Values:
    return (hz >= plan.first_hz) & (hz <= plan.last_hz)


def quiet_mean(by_phase: Values) -> Values:
    """Of the quiet phases, along the first axis."""
    return np.sort(by_phase, axis=0)[:QUIET_PHASES].mean(axis=0)


def swing(by_phase: Values) -> Values:
    """The loudest phase over the quiet ones, along the first axis."""
    return by_phase.max(axis=0) / quiet_mean(by_phase)


@dataclass
class PauseNoise:
    hz: Values
    density: Values
    """The mean, in square microvolts per hertz."""
    windows: float
    """So many independent readings make up each density."""
    resolution_hz: float
    """It is coarser than the step where the pauses are short."""
    channel_hz: Values
    by_phase: Values
    """The density in those wider channels, with a row for each phase. The loudest phase is in the
    middle, since the mains itself is not measured."""
    mains_hz: float | None
    """None unless the noise follows it. All rows are then alike."""
    unread: Values | None
    """By channel, what frames that did not decode add while they last."""

    @property
    def step_hz(self) -> float:
        return float(self.hz[1] - self.hz[0])

    @property
    def channel_step_hz(self) -> float:
        return float(self.channel_hz[1] - self.channel_hz[0])

    def channels_of(self, low_hz: float, high_hz: float) -> Values:
        reach_hz = 2 * self.channel_step_hz
        return (self.channel_hz >= low_hz - reach_hz) & (self.channel_hz <= high_hz + reach_hz)

    def is_in_bursts(self, places: slice) -> bool:
        """The whole power there comes and goes, and does not only move in frequency."""
        own = self.by_phase[:, self.channels_of(*self.hz[places][[0, -1]])]
        return bool(swing(own.sum(axis=1)) > BURST_RISE)

    def phase_gain(self, hz: Values) -> Values:
        """For each phase, the density at these frequencies as a share of its mean."""
        channels = np.searchsorted(self.channel_hz, hz - self.channel_step_hz / 2)
        gains = self.by_phase / self.by_phase.mean(axis=0)
        return gains[:, channels.clip(max=len(self.channel_hz) - 1)]


@lru_cache(maxsize=8)
def _window(length: int) -> Values:
    """Blackman and Harris's, whose sidelobes lie 92 dB down, scaled to an energy of 1."""
    angle = 2 * np.pi * np.arange(length) / length
    terms = (0.35875, -0.48829, 0.14128, -0.01168)
    window = sum(term * np.cos(n * angle) for n, term in enumerate(terms))
    return np.asarray(window / np.linalg.norm(window), np.float32)


class _Spectrogram:
    """Densities of windows of the samples, in the channels that lie within a span."""

    def __init__(
        self, samples: Values, rate: float, span: tuple[float, float], seconds: float
    ) -> None:
        self._samples, self._rate = samples, rate
        self.size = fft.next_fast_len(round(seconds * rate), real=True)
        hz = fft.rfftfreq(self.size, 1 / rate)
        self._kept = slice(*np.searchsorted(hz, span))
        self.hz = hz[self._kept]

    def at(self, starts: Values, length: int) -> Values:
        windows = sliding_window_view(self._samples, length)[starts] * _window(length)
        values = fft.rfft(windows, self.size)[:, self._kept]
        scale = np.float32(2 * _SQUARE_MICROVOLTS / self._rate)
        return (values.real**2 + values.imag**2) * scale + np.float32(_LEAST_DENSITY)


def _runs(is_set: Values) -> Values:
    """A row for each run: its first index, and that after its last."""
    return np.flatnonzero(np.diff(is_set, prepend=False, append=False)).reshape(-1, 2)


def _between_the_frames(
    samples: Values, rate: float, frames: Iterable[tuple[int, int]], hop: int
) -> Values:
    """For each short window. A sample that is no number marks a gap or a break."""
    is_taken = ~np.isfinite(samples[: len(samples) // hop * hop].reshape(-1, hop).sum(axis=1))
    for start, stop in frames:
        is_taken[max(0, start // hop) : max(0, stop // hop + 1)] = True
    for first, end in _runs(~is_taken):
        ringing = int(np.ceil(min(_RINGING_SECONDS * rate / hop, _RINGING_SHARE * (end - first))))
        is_taken[first : first + ringing] = is_taken[end - ringing : end] = True
    return ~(is_taken[:-2] | is_taken[1:-1] | is_taken[2:])


def _unread_frames(
    in_band: Values, is_pause: Values, step_seconds: float, plan: band_plan
) -> Values:
    """For each window of the pauses. A frame lifts most channels of the band at once."""
    usual = np.quantile(in_band[::4], 0.3, axis=0)
    floor = np.median(in_band / usual, axis=1)
    seconds = _UNREAD_SECONDS
    if not _fold_hz(floor[:, np.newaxis], np.flatnonzero(is_pause) * step_seconds):
        seconds = min(seconds, _SHORT_FRAME_SYMBOLS / plan.spacing_hz)
    floor = ndimage.uniform_filter1d(np.log(floor), round(_SMOOTHING_SECONDS / step_seconds))
    is_loud = np.zeros(len(is_pause), bool)
    is_loud[is_pause] = floor > np.quantile(floor, 1 - _MOST_UNREAD_SHARE) + np.log(_UNREAD_RISE)
    lasting = np.ones(round(seconds / step_seconds), bool)
    return ndimage.binary_opening(is_loud, lasting, border_value=1)[is_pause]


def _fold_hz(densities: Values, seconds: Values) -> float | None:
    swing = np.log(densities)
    swing -= swing.mean(axis=0)
    angles = np.outer(2 * np.pi * _FOLD_HZ, seconds).astype(np.float32)
    power = (np.cos(angles) @ swing) ** 2 + (np.sin(angles) @ swing) ** 2
    power /= (swing**2).sum(axis=0) + 1
    strongest = np.sort(power, axis=1)[:, -_LOCKED_CHANNELS:].mean(axis=1)
    return float(_FOLD_HZ[strongest.argmax()]) if strongest.max() > _LOCKED_POWER else None


def _clicks(densities: Values, phases: Values) -> Values:
    loudness = (densities / np.median(densities[::4], axis=0)).mean(axis=1)
    is_click = np.zeros(len(loudness), bool)
    for phase in np.unique(phases):
        own = phases == phase
        is_click[own] = loudness[own] > _CLICK_RISE * np.quantile(loudness[own], _CLICK_QUANTILE)
    return ndimage.binary_dilation(is_click)


def _by_phase(densities: Values, phases: Values) -> Values:
    rows = np.tile(densities.mean(axis=0), (PHASES, 1))
    for phase in np.unique(phases) if phases.any() else []:
        rows[phase] = densities[phases == phase].mean(axis=0)
    return np.roll(rows, PHASES // 2 - np.log(rows).sum(axis=1).argmax(), axis=0)


def _mean_of_long_windows(long: _Spectrogram, stretches: Values) -> tuple[Values, int, int] | None:
    """With their number and their length. Shorter ones must do where the pauses are short."""
    for length in (long.size, long.size // 2, long.size // 4, long.size // 8):
        # Windows that overlap by half are all but independent.
        each = [np.arange(start, stop - length + 1, length // 2) for start, stop in stretches]
        if len(starts := np.concatenate([np.empty(0, int), *each])) >= _ENOUGH_WINDOWS:
            break
    if len(starts) < _LEAST_WINDOWS:
        return None
    return long.at(starts, length).mean(axis=0), len(starts), length


def measure_pauses(
    samples: Values,
    rate: float,
    frames: Iterable[tuple[int, int]],
    plan: band_plan,
    span: tuple[float, float] = (0, np.inf),
    correction_db: Callable[[Values], Any] = np.zeros_like,
) -> PauseNoise | None:
    """Of about a second of samples. `frames` has the first sample of each and that after its last.
    None if there is too little between them."""
    span = max(span[0], _LOWEST_HZ), min(span[1], _HIGHEST_HZ, _FLAT_SHARE_OF_THE_RATE * rate)
    short, long = (_Spectrogram(samples, rate, span, x) for x in (_SHORT_SECONDS, _LONG_SECONDS))
    hop = short.size // 2
    is_in_band = in_the_band(short.hz, plan)
    is_pause = _between_the_frames(samples, rate, frames, hop)
    if is_pause.sum() < _LEAST_SHORT_WINDOWS or not is_in_band.any():
        return None
    places = np.flatnonzero(is_pause)
    densities = short.at(places * hop, short.size)

    is_unread = _unread_frames(densities[:, is_in_band], is_pause, hop / rate, plan)
    unread, places, densities = densities[is_unread], places[~is_unread], densities[~is_unread]
    if len(places) < _LEAST_SHORT_WINDOWS:
        return None
    fold_hz = _fold_hz(densities, places * hop / rate)
    phases = (places * hop / rate * (fold_hz or 0) % 1 * PHASES).astype(int)
    is_kept = ~_clicks(densities, phases)
    by_phase = _by_phase(densities[is_kept], phases[is_kept])

    is_clear = np.zeros(len(is_pause), bool)
    is_clear[places[is_kept]] = True
    if not (found := _mean_of_long_windows(long, _runs(is_clear) * hop + [0, hop])):
        return None
    density, windows, length = found
    long_gain, short_gain = (10 ** (np.asarray(correction_db(x.hz)) / 10) for x in (long, short))
    has_unread = len(unread) * hop / rate > 2 * _UNREAD_SECONDS
    return PauseNoise(
        long.hz,
        density * long_gain,
        windows,
        _NOISE_BANDWIDTH_BINS * rate / length,
        short.hz,
        by_phase * short_gain,
        fold_hz and round(fold_hz / 2, 2),
        (unread.mean(axis=0) - by_phase.mean(axis=0)).clip(0) * short_gain if has_unread else None,
    )


def decibels_of(power: Any) -> Any:
    return 10 * np.log10(np.maximum(power, _LEAST_DENSITY))
