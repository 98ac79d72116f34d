# SPDX-License-Identifier: GPL-3.0-or-later
"""Two radios with the air between them, in NumPy alone."""

import json
from fractions import Fraction

import numpy as np
from gnuradio import nbplc
from gnuradio.nbplc.files.recording import IqPlacing, chunks_of
from gnuradio.nbplc.tuning import Tuning
from scipy import fft, signal

CENTRE_HZ = 433.92e6


def middle_hz(plan):
    found = nbplc.find_plan(plan)
    return (found.first_hz + found.last_hz) / 2


def sideband(volts, native_rate, rate, clock_ppm=0):
    """The upper sideband, as a receiver that is tuned to the line's 0 Hz hears it."""
    ratio = Fraction(round(rate), round(native_rate))
    # The silence keeps the end from wrapping round, and makes room for a finer ratio of rates.
    step = ratio.denominator
    count = step * fft.next_fast_len(len(volts) // step + 2000)
    spectrum = fft.rfft(np.asarray(volts, np.float32), count)
    heard = np.zeros(round(count * ratio / (1 + clock_ppm / 1e6)), np.complex64)
    kept = min(len(spectrum), len(heard))
    heard[:kept] = spectrum[:kept] * (2 * len(heard) / count)
    return fft.ifft(heard)


def shifted(samples, rate, hz, drift_hz_per_second=0):
    seconds = np.arange(len(samples)) / rate
    turns = (hz + drift_hz_per_second * seconds / 2) * seconds
    return samples * np.exp(2j * np.pi * (turns % 1).astype(np.float32))


def received(samples, noise_volts=0, spike=0, image_db=None, seed=3):
    """Adds the receiver's own faults. The noise is that of I, and that of Q."""
    rng = np.random.default_rng(seed)
    noise = rng.standard_normal(2 * len(samples), np.float32).view(np.complex64)
    samples = samples + np.float32(noise_volts) * noise
    if image_db is not None:
        samples = samples + 10 ** (image_db / 20) * np.exp(0.9j) * samples.conj()
    return (samples + spike).astype(np.complex64)


def noise_for_snr(mask, snr_db, rate, level_volts=1):
    """For received(). A tone's sideband has twice the mean square of the tone itself."""
    tone_power = 2 * level_volts**2 / len(mask.live)
    return np.sqrt(tone_power / 10 ** (snr_db / 10) * rate / mask.plan.spacing_hz / 2)


def recording(samples, rate, tune_hz=None, max_offset_hz=50e3):
    tuning = Tuning(centre_hz=CENTRE_HZ, tune_hz=tune_hz, max_offset_hz=max_offset_hz)
    return nbplc.Recording(
        format="complex samples",
        sample_rate_hz=rate,
        samples=len(samples),
        source=chunks_of(samples),
        iq=IqPlacing(tune_hz or 0, tuning=tuning),
    )


def write_sigmf(path, samples, rate, tuned_hz):
    """As another program would: with none of our own keys."""
    samples.astype(np.complex64).tofile(path.with_suffix(".sigmf-data"))
    fields = {"core:datatype": "cf32_le", "core:sample_rate": rate, "core:version": "1.0.0"}
    captures = [{"core:sample_start": 0, "core:frequency": tuned_hz}]
    path.write_text(json.dumps({"global": fields, "captures": captures, "annotations": []}))
    return path


def band_limited(samples, rate, half_width_hz):
    """A receiver's own filter."""
    taps = signal.firwin(255, half_width_hz, fs=rate, window=("kaiser", 9))
    return signal.oaconvolve(samples, taps.astype(np.float32), "same")
