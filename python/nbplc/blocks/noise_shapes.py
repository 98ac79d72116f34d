# SPDX-License-Identifier: GPL-3.0-or-later
"""The shapes of noise that a receiver is tested in, as settings of line_channel."""

import math
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._nbplc import tone_mask
from ..files import open_recording
from ..settings import parse_number, parse_positive
from ..tuning import band_middle_hz
from ..units import format_hz, format_rate, parse_hz, volts_from_dbuv
from .channel_files import read_noise

SHAPES = "white, bursts[:SECONDS:DB], carrier[:HZ:DB], supply[:HZ:DB]"
# The shorter of the two kinds of burst in the manual's table of sensitivity.
_BURST_SECONDS, _BURST_DB = 1e-3, 25.0
# Chosen: enough to bury the nearest tones at any SNR that matters.
_CARRIER_DB = 30.0
# Chosen: a supply's frequency swings by this share, once a second.
_SUPPLY_SWING = 0.02
# Switched-mode supplies run above this, and it bounds the number of harmonics.
_LEAST_SUPPLY_HZ = 5e3
_MOST_HEIGHT_DB = 80


def _drifting_supply(hz: float, rate: float) -> NDArray[np.float32]:
    """One second of a sawtooth's harmonics, which can be looped. The first has 1 V r.m.s."""
    if not _LEAST_SUPPLY_HZ <= hz < rate / 2 / (1 + _SUPPLY_SWING):
        raise ValueError(
            f"a supply's frequency is from {format_hz(_LEAST_SUPPLY_HZ)} to "
            f"{format_hz(rate / 2 / (1 + _SUPPLY_SWING), 3)} here, not {format_hz(hz)}"
        )
    turn = np.linspace(0, 2 * np.pi, round(rate), endpoint=False)
    phase = round(hz) * (turn + _SUPPLY_SWING * np.sin(turn))
    harmonics = range(1, math.ceil(rate / 2 / (hz * (1 + _SUPPLY_SWING))))
    return np.asarray(sum(math.sqrt(2) / n * np.sin(n * phase) for n in harmonics), np.float32)


def _recorded(path: Path, mask: tone_mask, rate: float, level_dbuv: float) -> dict[str, Any]:
    recording, plan = open_recording(path), mask.plan
    if not recording.iq and recording.sample_rate_hz / 2 <= plan.last_hz:
        raise ValueError(
            f"the noise {path} was recorded at {format_rate(recording.sample_rate_hz)}, which does "
            f"not hold the band up to {format_hz(plan.last_hz)}"
        )
    # Only its shape matters, so any scale will do.
    volts = read_noise(path, rate, scale=None if recording.calibrated else 1)
    assert volts is not None
    nearest_tones = np.round(np.fft.rfftfreq(len(volts), 1 / rate) / plan.spacing_hz)
    on_tones = np.fft.rfft(volts)[np.isin(nearest_tones, mask.live)]
    rms = math.sqrt(2) * float(np.linalg.norm(on_tones)) / len(volts)
    if not rms > 0:
        raise ValueError(f"the noise {path} has nothing on the tones of {plan.name}")
    return {"recorded_noise": volts, "recorded_gain": volts_from_dbuv(level_dbuv) / rms}


def noise_settings(
    noise: str | os.PathLike[str], mask: tone_mask, rate: float, level_dbuv: float
) -> dict[str, Any]:
    """line_channel's keywords for an SNR per tone of 0 dB, with frames of that level."""
    shape, *numbers = str(noise).split(":")
    if shape not in ("white", "bursts", "carrier", "supply"):
        if not Path(noise).is_file():
            raise ValueError(f"the noise {str(noise)!r} is no file, and none of {SHAPES}")
        return _recorded(Path(noise), mask, rate, level_dbuv)
    if len(numbers) not in ((0,) if shape == "white" else (0, 2)):
        raise ValueError(f"the noise {str(noise)!r} has none of the forms {SHAPES}")
    white = {"snr_db": 0, "mask": mask, "signal_dbuv": level_dbuv}
    if shape == "white":
        return white
    usual_db = _BURST_DB if shape == "bursts" else _CARRIER_DB
    height_db = parse_number(numbers[1]) if numbers else usual_db
    if not 0 < height_db <= _MOST_HEIGHT_DB:
        raise ValueError(
            f"the height of the noise {str(noise)!r} must be above 0 and up to {_MOST_HEIGHT_DB} dB"
        )
    tone_dbuv = level_dbuv - 10 * math.log10(len(mask.live))
    if shape == "bursts":
        background_dbuv = tone_dbuv + 10 * math.log10(rate / 2 / mask.plan.spacing_hz)
        return white | {
            "burst_seconds": parse_positive(numbers[0]) if numbers else _BURST_SECONDS,
            # The background goes on during a burst, and is part of its height.
            "burst_dbuv": background_dbuv + 10 * math.log10(10 ** (height_db / 10) - 1),
        }
    hz = parse_hz(numbers[0]) if numbers else band_middle_hz(mask.plan)
    if shape == "carrier":
        return white | {"interferer_hz": hz, "interferer_dbuv": tone_dbuv + height_db}
    supply = _drifting_supply(hz, rate)
    return white | {
        "recorded_noise": supply,
        "recorded_gain": volts_from_dbuv(tone_dbuv + height_db),
    }
