# SPDX-License-Identifier: GPL-3.0-or-later
"""What line_channel takes from files. An empty name gives what turns the setting off."""

import os
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from .. import flowgraph
from ..files import open_recording
from ..files.curves import Curve, read_curve
from ..line_input import from_recording

_MOST_SAMPLES = 1 << 27
_MOST_RATIO = 10_000


def read_noise(
    path: str | os.PathLike[str], sample_rate: float, **reading: Any
) -> NDArray[np.float32] | None:
    """A recording as volts at this rate. It takes the keywords of open_recording()."""
    if not path:
        return None
    recording = open_recording(path, **reading)
    if not recording.calibrated:
        raise ValueError(f"{path} has no volts scale: give it one")
    line = from_recording(recording)
    ratio = sample_rate / line.sample_rate_hz
    if not 1 / _MOST_RATIO <= ratio <= _MOST_RATIO:
        raise ValueError(f"{path} has a rate too far from the channel's {sample_rate:g} S/s")
    if max(recording.samples, recording.seconds * sample_rate) > _MOST_SAMPLES:
        raise ValueError(f"{path} is too long to keep in memory: over {_MOST_SAMPLES} samples")
    volts = flowgraph.collected(*line.chain)
    if (steps := Fraction(ratio).limit_denominator(_MOST_RATIO)) != 1:
        from scipy.signal import resample_poly

        # It is played in a loop, so each end is filtered with the other.
        volts = resample_poly(volts, steps.numerator, steps.denominator, padtype="wrap")
    return volts.astype(np.float32)


def read_response(path: str | os.PathLike[str]) -> Curve:
    """Gain against frequency, from a table of gains or losses like a transducer's."""
    doubts: list[str] = []
    curve = read_curve(Path(path), doubts) if path else []
    for doubt in doubts:
        gr.logger("nbplc").warn(doubt)
    return [(hz, -loss_db) for hz, loss_db in curve]
