# SPDX-License-Identifier: GPL-3.0-or-later
"""What turns a radio's samples into volts."""

import json
import math
import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._nbplc import NOISE_BANDWIDTH, trace
from ...files import Recording
from ...files.curves import Curve
from ...files.output import atomic_output
from ...files.toml_fields import FORMAT_VERSION, TomlFields
from ...settings import setting_name
from ...tuning import Tuning
from ...units import format_hz, format_span
from ..state import DeviceState
from .tones import strongest_line_hz

# The tone may lie this far from where it was said to be, and must stand this far over its
# surroundings.
_TONE_REACH_HZ, _TONE_REACH_SHARE = 500, 0.005
_LEAST_PROMINENCE_DB = 25
TONE_SEARCH_PPM = 100
"""Of the centre. A HackRF's crystal is good to 20 ppm, and the cheapest receivers' to about 100."""


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_toml(key)} = {_toml(each)}' for key, each in value.items())} }}"
    return json.dumps(value, ensure_ascii=False)


@dataclass
class Calibration:
    """What turns a radio's samples into volts, as nbplc calibrate measures it.

    full_scale_volts: The crest on the line that just reaches the radio's full scale.
    response: (Hz, dB to add) points. A single one only says where the scale was measured.
    settings: The options that it was made with. They bind it where `device` is missing.
    device: What the device ran at.
    path: The file that it was read from.
    ppm: The frequency error of the radio and any converter, positive if the radio runs fast.
    """

    full_scale_volts: float
    response: Curve = field(default_factory=list)
    settings: str = ""
    device: DeviceState | None = None
    path: Path | None = field(default=None, compare=False)
    ppm: float | None = None

    @property
    def is_unbound(self) -> bool:
        """It was measured, but its file does not say on what."""
        return bool(self.settings) and not self.device

    def confirm(self, now: DeviceState) -> list[str]:
        """Refuses another device or setting. Returns a note on what the file cannot confirm."""
        if self.device and (changes := self.device.differences(now)):
            if self.device.direction != now.direction:
                changes = changes[:1]
            raise ValueError(f"{self.path} holds for {', '.join(changes)}: calibrate again")
        if self.device and (unrecorded := now.switches.keys() - self.device.switches.keys()):
            return [
                f"{self.path} does not record the card's {', '.join(sorted(unrecorded))}, so the "
                "volts are not confirmed: calibrate again"
            ]
        if self.device or not self.path:
            return []
        unknown = "direction, serial number, true rate, gain stages or channel"
        return [
            f"{self.path} does not record the {unknown if now.rate_hz else 'direction or channel'} "
            "that it was made with, so the volts are not confirmed: calibrate again"
        ]

    @property
    def curve(self) -> Curve:
        return self.response if len(self.response) > 1 else []

    def give_volts(self, recording: Recording) -> None:
        """For a recording that the radio made."""
        recording.volts_per_unit = self.full_scale_volts / (recording.unit_full_scale or 1)
        recording.volts_assumed = False

    def with_tone(self, hz: float, full_scale_volts: float) -> "Calibration":
        point = (hz, round(20 * math.log10(full_scale_volts / self.full_scale_volts), 3))
        others = [other for other in self.response if other[0] != hz]
        return replace(self, response=sorted([*others, point]))

    def save(self, path: Path) -> None:
        lines = [
            f"format_version = {FORMAT_VERSION}",
            f"settings = {_toml(self.settings)}",
            f"full_scale_volts = {self.full_scale_volts!r}",
            f"response = {json.dumps(self.response)}  # Hz, and dB to add",
        ]
        if self.ppm is not None:
            lines.append(f"ppm = {self.ppm!r}  # positive if the radio runs fast")
        if self.device:
            known = replace(self.device, ppm=0).fields().items()
            lines += ["", "[device]", *(f"{key} = {_toml(value)}" for key, value in known if value)]
        with atomic_output(path) as file:
            file.write("\n".join(lines).encode(errors="replace") + b"\n")


def load_calibration(path: str | os.PathLike[str]) -> Calibration:
    """Reads a file that nbplc calibrate wrote. Raises ValueError or OSError."""
    with TomlFields.open(Path(path)) as fields:
        device = fields.table("device")
        calibration = Calibration(
            float(fields.require("full_scale_volts", int | float)),
            sorted(fields.take_points("response")),
            fields.take("settings", str, ""),
            DeviceState.read(device) if device.keys() else None,
            Path(path),
            fields.take("ppm", int | float),
        )
        fields.finish()
        if not 0 < calibration.full_scale_volts < math.inf:
            raise ValueError("full_scale_volts must be a positive number")
        Tuning(ppm=calibration.ppm or 0)  # refuses one that no crystal has
    return calibration


def _tone_reach_hz(tone_hz: float) -> float:
    return max(_TONE_REACH_HZ, _TONE_REACH_SHARE * tone_hz)


def heard_tone_hz(
    samples: NDArray[Any], rate: float, span: tuple[float, float], tone_hz: float, centre_hz: float
) -> float:
    """Where a radio's frequency error has put the tone."""
    reach_hz = max(_tone_reach_hz(tone_hz), TONE_SEARCH_PPM * 1e-6 * centre_hz)
    low_hz, high_hz = max(span[0], tone_hz - reach_hz), min(span[1], tone_hz + reach_hz)
    heard_hz = strongest_line_hz(samples, rate, (low_hz, high_hz), _LEAST_PROMINENCE_DB)
    if heard_hz is None:
        roughly = f"error roughly with {setting_name('ppm')}"
        advice = f"if the radio is further off, give its {roughly}"
        if tone_hz - reach_hz < span[0]:
            advice = (
                f"the radio's error may have put it under {format_hz(span[0], 3)}, so start with "
                f"a higher tone, or give the {roughly}"
            )
        raise ValueError(
            f"no tone stands out within {format_hz(reach_hz, 3)} of {format_hz(tone_hz)}: {advice}"
        )
    return heard_hz


def full_scale_from_tone(bands: list[trace], tone_hz: float, level_dbuv: float) -> float:
    """Takes traces in which full scale is 1 V. Summing the channels leaves no scalloping."""
    # A filter's skirts take two bandwidths on each side.
    reaches = [
        (b, b.frequency_hz[0] + 2 * b.rbw_hz, b.frequency_hz[-1] - 2 * b.rbw_hz)
        for b in bands
        if b.measured
    ]
    holding = [b for b, low, high in reaches if low <= tone_hz <= high]
    if not holding:
        spans = " or ".join(format_span((low, high)) for _, low, high in reaches if low <= high)
        raise ValueError(
            f"a tone at {format_hz(tone_hz)} cannot be measured: "
            + (f"this input allows {spans}" if spans else "the input is too short")
        )
    band = holding[0]
    hz, power = band.frequency_hz, 10 ** (band.rms_dbuv.astype(float) / 10)
    reach = max(_tone_reach_hz(tone_hz), band.rbw_hz)
    top = np.argmax(np.where(np.abs(hz - tone_hz) <= reach, power, 0))
    distance = np.abs(hz - hz[top]) / band.rbw_hz
    if power[top] <= np.median(power[distance < 12]) * 10 ** (_LEAST_PROMINENCE_DB / 10):
        raise ValueError(f"no tone stands out near {format_hz(tone_hz)}")
    if band.peak_dbuv[top] - band.rms_dbuv[top] > 0.5:
        raise ValueError(f"the tone near {format_hz(tone_hz)} is not steady")
    measured = np.sum(power[distance < 2]) * (hz[1] - hz[0]) / (NOISE_BANDWIDTH * band.rbw_hz)
    return float(10 ** (level_dbuv / 20) / np.sqrt(measured))
