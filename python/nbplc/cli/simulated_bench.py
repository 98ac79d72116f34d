# SPDX-License-Identifier: GPL-3.0-or-later
"""A modem's amplifier, a high-pass filter and an 8-bit oscilloscope, for nbplc demo bench."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.io import wavfile

from .. import flowgraph
from .._nbplc import test_signal_source, tone_mask
from ..files.output import atomic_output

RATE = 2_000_000
_SECONDS = 1.2
_BITS, _EFFECTIVE_BITS = 8, 6.5
_OHMS = 50
# The filter of examples/high-pass, from its output back: a capacitor in series, then a trap.
_LADDER = [(15e-9, 56e-6, 100e-9), (10e-9, 68e-6, 33e-9), (12e-9, 100e-6, 18e-9)]
_INPUT_FARADS = 22e-9
_COIL_OHMS_PER_HENRY = 2 * np.pi * 150e3 / 40

_SETUP = """\
plan = "{plan}"

[input]
scale = 1   # the files hold volts

[[capture]]
file = "direct.wav"

[[capture]]
file = "high-pass.wav"
span = ["150k", "30M"]
transducers = ["high-pass.csv"]
"""


def high_pass_response(hz: NDArray[Any]) -> NDArray[Any]:
    s = 2j * np.pi * np.maximum(hz, 1)
    volts, amperes = np.ones_like(s), np.ones_like(s) / _OHMS
    for series, henries, farads in _LADDER:
        volts = volts + amperes / (s * series)
        amperes = amperes + volts / (henries * (s + _COIL_OHMS_PER_HENRY) + 1 / (s * farads))
    return 2 / (volts + amperes * (_OHMS + 1 / (s * _INPUT_FARADS)))


def _modem(mask: tone_mask, seed: int) -> NDArray[Any]:
    """A class AB amplifier bends the crests a little, and the zero crossings."""
    volts = flowgraph.collected(test_signal_source(mask, RATE, seconds=_SECONDS, seed=seed))
    return volts - 6e-4 * volts**3 - 1e-3 * np.tanh(volts / 0.1)


def _oscilloscope(volts: NDArray[Any], seed: int) -> NDArray[np.float32]:
    """With its range set so that the crest fills most of the screen."""
    step = 2.5 * np.abs(volts).max() / 2**_BITS
    noise = np.sqrt((4.0 ** (_BITS - _EFFECTIVE_BITS) - 1) / 12)
    codes = volts / step + noise * np.random.default_rng(seed).standard_normal(len(volts))
    return (step * np.round(codes)).astype(np.float32)


def _impedance_sweep() -> str:
    """Of a receiver's input of 100 ohm behind a coupling capacitor of 470 nF."""
    hz = np.geomspace(3e3, 150e3, 201)
    ohms = np.abs(100 + 1 / (2j * np.pi * hz * 470e-9))
    return "Frequency (Hz),Z (ohm)\n" + "".join(map("{:.0f},{:.2f}\n".format, hz, ohms))


def record(folder: Path, mask: tone_mask) -> Path:
    """Writes the bench's files, and returns the set-up file that joins the two captures."""
    line = _modem(mask, 2)
    response = high_pass_response(np.fft.rfftfreq(len(line), 1 / RATE))
    captures = {
        "direct.wav": _oscilloscope(_modem(mask, 1), 1),
        "high-pass.wav": _oscilloscope(np.fft.irfft(np.fft.rfft(line) * response, len(line)), 2),
        # A sine of 60 kHz, with which to try a calibration.
        "tone.wav": _oscilloscope(np.sin(2 * np.pi * 60e3 / RATE * np.arange(RATE)) / 2, 3),
    }
    for name, volts in captures.items():
        with atomic_output(folder / name) as file:
            wavfile.write(file, RATE, volts)
    hz = np.geomspace(150e3, 32e6, 95)
    rows = map("{:.0f},{:.2f}\n".format, hz, -20 * np.log10(np.abs(high_pass_response(hz))))
    texts = {
        "high-pass.csv": "Frequency (Hz),Loss (dB)\n" + "".join(rows),
        "impedance.csv": _impedance_sweep(),
        "bench.toml": _SETUP.format(plan=mask.plan.name),
    }
    for name, text in texts.items():
        with atomic_output(folder / name) as file:
            file.write(text.encode())
    return folder / "bench.toml"
