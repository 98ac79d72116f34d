# SPDX-License-Identifier: GPL-3.0-or-later
"""A modem, its amplifier and a recorder, which owe nothing to the code under test. All is volts."""

import functools

import numpy as np
from gnuradio import nbplc
from scipy import fft, signal
from scipy.io import wavfile

from helpers.support import volts

# The tones, and the rate at which a symbol is 256 samples.
OUTLINES = {
    "g3-cenelec-a": (range(23, 59), 400_000),
    "g3-cenelec-b": (range(63, 79), 400_000),
    "g3-fcc": (range(33, 105), 1_200_000),
}
# Cube and crossover terms. At 120 dBuV on CENELEC-A an independent CISPR receiver puts the least
# disturbance margin at +25, +5.8, +1.7, -6.5 and -18.4 dB.
GOOD, FAIR, MARGINAL = (1e-4, 5e-4), (1.2e-3, 4e-3), (1.95e-3, 6.4e-3)
BAD, AWFUL = (5e-3, 1.6e-2), (2e-2, 6e-2)


@functools.lru_cache(maxsize=8)
def modem(plan="g3-cenelec-a", rate=800_000, seconds=1.1, symbols=112, period=0, start=0, seed=1):
    """Filtered frames of G3's outline at 1 V r.m.s., 2 ms apart unless they have a period."""
    rng, (tones, native) = np.random.default_rng(seed), OUTLINES[plan]

    def synthesise(phases):
        values = np.zeros((len(phases), 129), complex)
        values[:, tones] = np.exp(1j * phases)
        return np.fft.irfft(values)

    sync = synthesise(np.pi * np.arange(len(tones))[None] ** 2 / len(tones))[0]
    ramp = np.sin(np.pi / 2 * np.arange(8) / 8) ** 2
    line, at = np.zeros(int((seconds + 0.2) * native)), int(start * native)
    while at < seconds * native:
        begin, rows = at, synthesise(np.pi / 4 * rng.integers(8, size=(13 + symbols, len(tones))))
        for piece in [np.r_[np.tile(sync, 8), -sync, -sync[:128]], *np.c_[rows[:, -30:], rows]]:
            line[at : at + len(piece)] += piece * np.r_[ramp, [1] * (len(piece) - 16), ramp[::-1]]
            at += len(piece) - 8
        at = begin + int(period * native) if period else at + int(2e-3 * native)
    count, beta = signal.kaiserord(70, 3 / 256)
    edges = [(tones[0] - 1) / 128, (tones[-1] + 1) / 128]
    taps = signal.firwin(count | 1, edges, window=("kaiser", beta), pass_zero=False)
    line = signal.oaconvolve(line / sync.std(), taps)[: int(seconds * native)]
    return resampled(line, native, rate).astype("f4")


def resampled(samples, rate, new_rate):
    """With an anti-alias filter that is 6 dB down at half the lower rate."""
    return signal.resample_poly(samples, int(new_rate), int(rate), window=("kaiser", 11))


def amplifier(samples, rate, quality=GOOD, corner=300e3):
    """Class AB distortion, then the coupler's high-pass and low-pass."""
    cube, crossover = quality
    bent = samples + cube * samples**2 * (1 - samples) - crossover * np.tanh(samples / 0.1)
    coupler = np.r_[
        signal.butter(1, 10e3, "high", fs=rate, output="sos"),
        signal.butter(2, corner, fs=rate, output="sos"),
    ]
    return signal.sosfilt(coupler, bent)


@functools.lru_cache(maxsize=8)
def line(quality=GOOD, rate=800_000, **frames):
    """A CENELEC-A modem's output. It distorts at 1.6 MS/s, so that few harmonics fold back."""
    return resampled(amplifier(modem(rate=1_600_000, **frames), 1.6e6, quality), 1.6e6, rate)


def high_pass(samples, rate):
    """Takes a CENELEC-A signal 60 dB down, and is flat to 0.3 dB from 145 kHz."""
    return signal.sosfilt(signal.ellip(7, 0.3, 60, 145e3, "high", fs=rate, output="sos"), samples)


def shaped(samples, rate, gain_at):
    size = fft.next_fast_len(len(samples), real=True)
    spectrum = fft.rfft(samples, size) * gain_at(fft.rfftfreq(size, 1 / rate))
    return fft.irfft(spectrum, size)[: len(samples)]


def carrier(like, rate, hz, level_dbuv):
    return np.sqrt(2) * volts(level_dbuv) * np.sin(2 * np.pi * hz / rate * np.arange(len(like)))


def digitised(samples, bits=16, effective_bits=13.5, full_scale=5.5, seed=7):
    """White noise up to the effective bits, then rounding and the rails."""
    step, noise = (
        2 * full_scale / 2**bits,
        np.random.default_rng(seed).standard_normal(len(samples)),
    )
    codes = np.round(samples / step + noise * np.sqrt((4.0 ** (bits - effective_bits) - 1) / 12))
    return step * np.clip(codes, -(2 ** (bits - 1)), 2 ** (bits - 1) - 1)


def eight_bits(samples, seed=7):
    """An ordinary oscilloscope whose range fits the signal."""
    return digitised(samples, 8, 6.5, 1.25 * np.abs(samples).max(), seed)


def recording(samples, rate=800_000, name="a.wav"):
    made = nbplc.Recording.from_array(samples, rate)
    made.name = name
    return made


def judged(samples, rate=800_000, plan="g3-cenelec-a", loop=False, **settings):
    """The truths here set the whole voltage against the limits, unless a test says otherwise."""
    setup = nbplc.Setup(plan=plan, **{"point": "unbalanced"} | settings)
    return nbplc.check(recording(samples, rate), setup.mask(), setup.options(), loop=loop)


def save(name, samples, rate=800_000):
    wavfile.write(name, int(rate), np.asarray(samples, "f4"))


def conditions(result):
    return {each.id for each in result.conditions}


def obstacles(result):
    parts = (part for rule in result.rules for part in rule.stretches)
    found = {part.obstacle for part in parts if part.result == "inconclusive"}
    # Each open stretch has a rim that only the allowance for droop keeps open.
    return found - {"droop"} or found
