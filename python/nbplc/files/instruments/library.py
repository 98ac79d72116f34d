# SPDX-License-Identifier: GPL-3.0-or-later
"""Rigol's many kinds of .wfm, and old LeCroy and Tektronix files, through RigolWFM."""

from pathlib import Path
from typing import Any

import numpy as np

from ..binary import Layout, scaled_channel
from ..channels import open_one_of, rate_of
from ..libraries import Refusal, apart, require_extra, spooled
from ..quantities import stated_unit
from ..recording import ReadOptions, Recording, chunks_of

_DHO_HEADER_BYTES = 1 << 20

# A channel's samples, their gain and offset, its column, name, interval and unit.
Found = tuple[Layout, float, float, int, str, float, str]


def _dho(path: Path) -> list[Found]:
    """The library would hold 30 bytes a point, so it is given only the header."""
    from RigolWFM import dho

    with path.open("rb") as file:
        head = file.read(_DHO_HEADER_BYTES)
    blocks, end = dho._parse_blocks(head)
    is_800, scales = dho._extract_volt_calibration(blocks)
    samples, count, _, interval, start = dho._find_data_section(head, end, is_800)
    if not set(range(1, count + 1)) <= set(scales):
        raise Refusal("the scale of its channels was not found: save it as .bin or CSV")
    layout = Layout(path, np.dtype("<u2"), samples, count, start)
    return [
        (layout, scales[i + 1][0], scales[i + 1][2], i, f"CH{i + 1}", interval, "V")
        for i in range(count)
    ]


def _load(path: Path, folder: Path) -> tuple[str, list[Found]]:
    from RigolWFM import Channel, Wfm, detect_model

    if (family := detect_model(str(path))) == "DHO":
        return family, _dho(path)
    convert = Channel.calc_times_and_volts

    def convert_two_codes(channel: Any, *arguments: Any, **keywords: Any) -> None:
        """They give the scale, where all would take 24 bytes a point."""
        channel.codes, channel.raw, channel.points = channel.raw, np.arange(2), 2
        convert(channel, *arguments, **keywords)

    Channel.calc_times_and_volts = convert_two_codes
    found = []
    for each in Wfm.from_file(str(path)).channels:
        if each.volts is None:
            continue
        values, gain, offset = each.volts, 1.0, 0.0
        if hasattr(each, "codes"):
            values, gain, offset = each.codes, each.volts[1] - each.volts[0], each.volts[0]
        layout, unit = spooled(folder, chunks_of(values)()), getattr(each.unit, "name", "")
        name = f"CH{each.channel_number}"
        found.append((layout, float(gain), float(offset), 0, name, each.seconds_per_point, unit))
    return family, found


def read(path: Path, options: ReadOptions) -> Recording:
    require_extra("RigolWFM")
    (family, found), folder = apart("known oscilloscope's", _load, path)
    channels = [
        scaled_channel(
            [layout], gain, offset, index, name=name, rate=rate_of(x, 7), unit=stated_unit(unit)
        )
        for layout, gain, offset, index, name, x, unit in found
    ]
    recording = open_one_of(channels, options, "oscilloscope file, by RigolWFM")
    recording.kept.append(folder)
    if family == "Z":
        recording.volts_assumed = not options.scale
        recording.notes.append(
            "a DS1000Z's .wfm lacks its calibration, and can be 1.4 dB off: its CSV is exact"
        )
    return recording
