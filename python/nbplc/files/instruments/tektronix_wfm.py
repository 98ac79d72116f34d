# SPDX-License-Identifier: GPL-3.0-or-later
"""Tektronix's .wfm, in the three versions of its manual "Reference Waveform File Format"."""

import re
import struct
from pathlib import Path

import numpy as np

from ..binary import Layout, scaled_channel
from ..channels import open_one_of, rate_of
from ..quantities import stated_unit
from ..recording import ReadOptions, Recording
from . import MOST_SEGMENTS, NOT_TIME, PEAK_DETECT, text_of, unpack_at

# Where each version describes its values, its time and its first frame.
_PLACES = {b"001": (166, 478, 790), b"002": (168, 480, 792), b"003": (168, 488, 808)}
_TYPES = {0: "i2", 1: "i4", 2: "u4", 4: "f4", 5: "f8", 6: "u1", 7: "i1"}
_VECTOR, _PAIRS, _FRAME_BYTES, _UPDATE_BYTES = 2, 1, 30, 24


def _centre_hz(trailer: bytes, order: str) -> float | None:
    """I and Q alternate if the keys after the samples name a centre."""
    match = re.search(rb"(?s)IQ_centerFrequency\x03(.{8})", trailer)
    return struct.unpack(order + "d", match[1])[0] if match else None


def read(path: Path, options: ReadOptions) -> Recording:
    with path.open("rb") as file:
        mark, version = unpack_at(file, 0, "2s5x3s")
        if version not in _PLACES:
            raise ValueError(f"its version {text_of(version)} is not known: save it as CSV")
        order = "<" if mark == b"\x0f\x0f" else ">"
        values_at, time_at, frame_at = _PLACES[version]
        width, start, more_frames, content = unpack_at(file, 15, order + "BI52xI46xi")
        gain, offset, unit, code, storage = unpack_at(file, values_at, order + "dd4x20s32xii")
        interval, time_unit = unpack_at(file, time_at, order + "d12x20s")
        if content != _VECTOR:
            raise ValueError("it holds logic levels or a picture of the screen, not a waveform")
        if text_of(time_unit).lower() not in ("s", ""):
            raise ValueError(NOT_TIME)
        dtype = np.dtype(order + _TYPES.get(code, "i1"))
        if dtype.itemsize != width or more_frames >= MOST_SEGMENTS:
            raise ValueError("its type of sample or its number of frames is impossible")
        others_at = frame_at + _FRAME_BYTES + more_frames * _UPDATE_BYTES
        # Each frame has points before and after it that only serve the screen's interpolation.
        frames = [
            unpack_at(file, at, order + "14xII4xI")
            for at in [frame_at, *(others_at + i * _FRAME_BYTES for i in range(more_frames))]
        ]
        stride = frames[0][2]
        file.seek(min(start + stride * len(frames), path.stat().st_size))
        centre_hz = _centre_hz(file.read(1 << 16), order)
    iq = centre_hz is not None
    if storage == _PAIRS and not iq:
        raise ValueError(PEAK_DETECT)
    parts = 2 if iq else 1
    runs = [
        Layout(path, dtype, (last - first) // (width * parts), 1, start + i * stride + first, iq=iq)
        for i, (first, last, _) in enumerate(frames)
    ]
    channel = scaled_channel(
        runs,
        gain,
        offset,
        rate=rate_of(interval * parts),  # it counts I and Q apart
        unit=stated_unit(text_of(unit)),
        centre_hz=centre_hz,
    )
    return open_one_of([channel], options, "Tektronix .wfm")
