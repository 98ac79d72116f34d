# SPDX-License-Identifier: GPL-3.0-or-later
"""Signals and calculations that owe nothing to the code under test, and ways to run that code."""

import os
import shutil
import sys
import time
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, nbplc
from gnuradio.nbplc import flowgraph
from nbplc_launcher.cures import under_conda

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("NBPLC_BUILD_DIR", ROOT / "build"))
# Other people's files, which tests/data/captures.toml lists.
CAPTURES = Path(os.environ.get("NBPLC_CAPTURES", ROOT / "build/captures"))
STORED = ROOT / "tests/data/formats/v1"
PLANS = [plan.name for plan in nbplc.band_plans()]

needs_captures = pytest.mark.skipif(
    not CAPTURES.is_dir(), reason="NBPLC_CAPTURES names no folder of instruments' files"
)
# The compiler that goes with GNU Radio's libraries.
COMPILER = f"{sys.base_prefix}/bin/c++"


def program(name):
    """The path of a program that scripts/test installs on Debian, but not under conda."""
    path = shutil.which(name)
    if not path and under_conda():
        pytest.skip(f"{name} is not installed")
    assert path, f"{name} is not installed"
    return path


def new_home(folder):
    """Makes it a home with no settings. It shares the caches of Companion's blocks and of
    Matplotlib's fonts, which take seconds to fill."""
    (BUILD / "test-cache").mkdir(exist_ok=True)
    (folder / ".cache").symlink_to(BUILD / "test-cache")
    return str(folder)


def volts(dbuv):
    return 1e-6 * 10 ** (dbuv / 20)


def dbuv(rms_volts):
    return 20 * np.log10(rms_volts / 1e-6)


def rms(samples):
    return np.sqrt(np.mean(np.abs(samples).astype(float) ** 2))


def sine(hz, level_dbuv, rate, seconds, phase=0.3):
    time = np.arange(round(seconds * rate)) / rate
    return np.sqrt(2) * volts(level_dbuv) * np.cos(2 * np.pi * hz * time + phase)


def noise(level_dbuv, count, seed=1):
    return volts(level_dbuv) * np.random.default_rng(seed).standard_normal(count)


def collect(source):
    """All samples of a finite source, and its frame tags."""
    pieces = [np.empty(0, np.float32)]
    sink = flowgraph.CallbackSink(lambda samples: pieces.append(samples.copy()))
    flowgraph.run(source, sink)
    return np.concatenate(pieces), sink.frames


def tags_of(source, key):
    sink = blocks.vector_sink_f()
    flowgraph.run(source, sink)
    found = [(t.offset, pmt.to_python(t.value)) for t in sink.tags() if str(t.key) == key]
    return sorted(found, key=lambda pair: pair[0]), len(sink.data())


def generate(mask, rate=None, **options):
    if "frames" not in options:
        options.setdefault("seconds", 1.2)
    return collect(nbplc.test_signal_source(mask, rate, **options))[0]


def check(samples, rate, mask, loop=False, **options):
    recording = nbplc.Recording.from_array(samples, rate)
    return nbplc.check(recording, mask, nbplc.check_options(**options), loop=loop)


def spectrum(samples, rate, loop=False):
    recording = nbplc.Recording.from_array(samples, rate)
    return {band.name: band for band in nbplc.spectrum(recording, loop=loop)}


def decode(samples, rate, mask):
    return nbplc.decode(nbplc.Recording.from_array(samples, rate), mask)


def noise_for_snr(mask, snr_db, rate=None, level_dbuv=120):
    """The level of white noise that puts this much less into an FFT bin than a tone has."""
    bins = (rate or mask.plan.ofdm.sample_rate_hz) / 2 / mask.plan.spacing_hz
    return level_dbuv - snr_db + 10 * np.log10(bins / len(mask.live))


def random_payloads(count, size, seed=0):
    """With the first two bits clear, as PRIME needs."""
    payloads = np.random.default_rng(seed).integers(256, size=(count, size), dtype=np.uint8)
    payloads[:, 0] &= 0x3F
    return [payload.tobytes() for payload in payloads]


def rules(result, rule_id):
    return [rule for rule in result.rules if rule.id == rule_id]


def worst(result, rule_id):
    measured = [rule for rule in rules(result, rule_id) if rule.margin_db is not None]
    return min(measured, key=lambda rule: rule.margin_db)


def failed(result):
    return {rule.id for rule in result.rules if rule.result == "fail"}


def gaussian_envelope(samples, rate, hz, rbw):
    """One channel of a receiver, straight from its definition: 6 dB down at half the bandwidth."""
    offsets = np.fft.fftfreq(len(samples), 1 / rate) - hz
    response = 0.5 ** ((2 * offsets / rbw) ** 2)
    envelope = np.sqrt(2) * np.abs(np.fft.ifft(np.fft.fft(samples) * response))
    ends = int(2 * rate / rbw)
    return envelope[ends:-ends]


def plain_ofdm(mask, seconds, tone_gains_db=None, seed=5):
    """Random QPSK symbols with a prefix, no window and no preamble, at 1 V r.m.s."""
    plan, rng = mask.plan, np.random.default_rng(seed)
    size, period = plan.ofdm.fft_size, plan.ofdm.symbol_period()
    count = int(seconds * plan.ofdm.sample_rate_hz / period)
    bins = np.zeros((count, size // 2 + 1), complex)
    bins[:, mask.live] = 1j ** rng.integers(4, size=(count, len(mask.live)))
    for tone, gain_db in (tone_gains_db or {}).items():
        bins[:, tone] *= 10 ** (gain_db / 20)
    bodies = np.fft.irfft(bins)
    samples = np.hstack([bodies[:, size - period :], bodies]).ravel()
    return samples / rms(samples)


COMMAND = [sys.executable, "-m", "nbplc_launcher"]


def faded(samples, rate, seconds=0.005):
    """Switches a signal on and off without a click."""
    ramp = np.sin(np.pi / 2 * np.arange(round(seconds * rate)) / round(seconds * rate)) ** 2
    return samples * np.r_[ramp, np.ones(len(samples) - 2 * len(ramp)), ramp[::-1]]


def wait_until(condition):
    """The test's own timeout bounds it."""
    while not condition():
        time.sleep(0.005)
