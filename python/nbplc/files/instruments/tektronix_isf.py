# SPDX-License-Identifier: GPL-3.0-or-later
"""Tektronix's .isf: the answers to WFMOutpre? and CURVe?, once for each channel."""

import re
from pathlib import Path

import numpy as np

from ..binary import Layout, scaled_channel, whole_samples
from ..channels import Channel, open_one_of, rate_of
from ..quantities import stated_unit
from ..recording import ReadOptions, Recording
from . import NOT_TIME, PEAK_DETECT

_MOST_CHANNELS = 16
_CURVE = re.compile(rb":CURVE? *#(?:([1-9])(\d+)|(0))", re.IGNORECASE)


def _channel(path: Path, preamble: str, offset: int, size: int, number: int) -> Channel | None:
    """None for an envelope, which some models save after the samples."""

    def stated(key: str, default: str | None = None) -> str:
        """Every key has a short form, which is given here, and a long one."""
        found = re.findall(rf'(?i)(?:^|[;:]){key}\w* +("[^"]*"|[^;]*)', preamble)
        if not found and default is None:
            raise ValueError(f"its header lacks {key}")
        return found[-1].strip('" ') if found else default or ""

    if stated("PT_F", "Y").upper().startswith("ENV"):
        return None
    if stated("XUN", "s").lower() != "s":
        raise ValueError(NOT_TIME)
    code = {"RI": "i", "RP": "u", "FP": "f"}.get(stated("BN_F").upper(), "") + stated("BYT_N")
    if code not in ("i1", "i2", "i4", "u1", "u2", "u4", "f4", "f8"):
        raise ValueError("its header names no type of sample that is known")
    dtype = np.dtype(("<" if stated("BYT_O", "MSB").upper() == "LSB" else ">") + code)
    gain, zero, middle = float(stated("YMU")), float(stated("YZE", "0")), float(stated("YOF", "0"))
    channel = scaled_channel(
        [Layout(path, dtype, whole_samples(size, dtype.itemsize), offset=offset)],
        gain,
        zero - gain * middle,
        name=stated("WFI", "").split(",")[0] or str(number),
        rate=rate_of(float(stated("XIN"))),
        unit=stated_unit(stated("YUN", "")),
    )
    if (points := stated("NR_P", "")) not in ("", str(channel.samples)):
        channel.notes.append(f"its header speaks of {points} samples; {channel.samples} are there")
    return channel


def read(path: Path, options: ReadOptions) -> Recording:
    curves: list[Channel | None] = []
    position, end = 0, path.stat().st_size
    with path.open("rb") as file:
        while len(curves) < _MOST_CHANNELS and (curve := _CURVE.search(head := file.read(4096))):
            digits = int(curve[1] or 0)
            position += curve.start(1 if digits else 3) + 1 + digits
            size = int(curve[2][:digits]) if digits else end - position - 1
            preamble = head[: curve.start()].decode("latin-1")
            curves.append(_channel(path, preamble, position, size, len(curves) + 1))
            position = file.seek(position + size)
    if not curves:
        raise ValueError("it is truncated, or holds no binary curve: save it as .isf or CSV again")
    if not (channels := [curve for curve in curves if curve]):
        raise ValueError(PEAK_DETECT)
    recording = open_one_of(channels, options, "Tektronix .isf")
    if len(channels) < len(curves):
        recording.notes.append("its envelope of peaks was left out")
    if end - position > 2:
        recording.notes.append(f"{end - position} bytes after its last curve were not read")
    return recording
