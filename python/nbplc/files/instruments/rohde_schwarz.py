# SPDX-License-Identifier: GPL-3.0-or-later
"""Rohde & Schwarz's RTO, RTE and RTP: settings as XML in NAME.bin, and samples in NAME.Wfm.bin."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..binary import Layout, scaled_channel
from ..channels import Channel, open_one_of, rate_of
from ..quantities import stated_unit
from ..recording import ReadOptions, Recording
from ..text import read_text
from . import NOT_TIME, PEAK_DETECT, unpack_at

_TYPES = {0: "i1", 1: "<i2", 4: "<f4", 6: "<f4"}
_WITH_TIMES, _HEADER_BYTES = 6, 8


class _Settings:
    def __init__(self, path: Path) -> None:
        self._properties: dict[str, dict[str, str]] = {}
        for tag in re.findall(r"<Prop ([^<>]*)>", read_text(path, 4 << 20)):
            attributes = dict(re.findall(r'\b(\w+)="([^"]*)"', tag))
            self._properties.setdefault(attributes.get("Name", ""), attributes)

    def text(self, name: str, slot: str = "", default: str | None = None) -> str:
        """A file of several channels has a slot for each."""
        found = self._properties.get(f"MultiChannel{name}" if slot else name, {})
        if (value := found.get(slot or "Value", default)) is None:
            raise ValueError(f"its settings are truncated, or lack {name}")
        return value

    def number(self, name: str, slot: str = "") -> float:
        return float(self.text(name, slot))

    def slots(self) -> list[str]:
        if not self.text("MultiChannelExport", default="").endswith("_ON"):
            return [""]
        states = self._properties.get("MultiChannelExportState", {})
        return [slot for slot, state in states.items() if slot[:2] == "I_" and state[-3:] == "_ON"]


def _pair(path: Path) -> tuple[Path, Path]:
    stem = re.sub(r"(?i)(\.wfm)?\.bin$", "", path.name)
    beside = {other.name.lower(): other for other in path.parent.iterdir()}
    names = f"{stem}.bin", f"{stem}.Wfm.bin"
    if missing := [name for name in names if name.lower() not in beside]:
        raise ValueError(f"R&S saves a waveform as two files: put {missing[0]} beside it")
    return beside[names[0].lower()], beside[names[1].lower()]


def _channel(settings: _Settings, slot: str, layout: Layout, index: int) -> Channel:
    gain, offset = 1.0, 0.0
    if layout.dtype.kind == "i":
        division = settings.number("VerticalScale", slot)
        levels = max(1, settings.number("NofQuantisationLevels"))
        gain = division * settings.number("VerticalDivisionCount") / levels
        position = settings.number("VerticalPosition", slot)
        offset = settings.number("VerticalOffset", slot) - position * division
    return scaled_channel(
        [layout],
        gain,
        offset,
        index,
        name=re.sub(r".*SOURCE_|_TR1$", "", settings.text("Source", slot)),
        rate=rate_of(settings.number("SignalResolution")),
        unit=stated_unit(settings.text("ViewUnit", slot, "").rpartition("_")[2]),
    )


def read(path: Path, options: ReadOptions) -> Recording:
    settings_path, data_path = _pair(path)
    settings = _Settings(settings_path)
    if "SPECTRUM" in settings.text("SourceType", default=""):
        raise ValueError(NOT_TIME)
    if not settings.text("TraceType").endswith(("NORMAL", "AVERAGE")):
        raise ValueError(PEAK_DETECT)
    if settings.number("NumberOfAcquisitions") != 1:
        raise ValueError("it holds a history of several acquisitions: export one alone")
    with data_path.open("rb") as file:
        code, stored = unpack_at(file, 0, "<II")
    # The points around the record only let the oscilloscope's filters settle.
    lead, samples = (
        int(settings.text(x)) for x in ("LeadingSettlingSamples", "SignalRecordLength")
    )
    slots = settings.slots()
    if code not in _TYPES or not slots or not 0 <= lead <= stored - samples:
        raise ValueError(f"{data_path.name} does not fit the settings in {settings_path.name}")
    skipped = 2 if code == _WITH_TIMES else 0  # a time takes the room of two values
    whole = Layout(data_path, np.dtype(_TYPES[code]), stored, skipped + len(slots), _HEADER_BYTES)
    if whole.require_whole().offset + stored * whole.sample_bytes < data_path.stat().st_size:
        raise ValueError(f"{data_path.name} holds more than {settings_path.name} describes")
    layout = replace(whole, samples=samples, offset=whole.offset + lead * whole.sample_bytes)
    channels = [_channel(settings, slot, layout, i) for i, slot in enumerate(slots, skipped)]
    recording = open_one_of(channels, options, "R&S .Wfm.bin")
    recording.paths = [data_path, settings_path]
    return recording
