# SPDX-License-Identifier: GPL-3.0-or-later
"""Oscilloscopes' binary files.

Most are a header and then plain codes. Those are read in pieces, which no library does.
"""

import struct
from typing import Any, BinaryIO

PEAK_DETECT = (
    "it was taken in peak-detect or envelope mode, which keeps extremes and not samples: record "
    "it again in sample or high-resolution mode"
)
NOT_TIME = "its horizontal unit is not seconds, so it is no waveform"
MOST_SEGMENTS = 100_000


def unpack_at(file: BinaryIO, position: int, kinds: str) -> tuple[Any, ...]:
    file.seek(min(position, 1 << 42))
    data = file.read(struct.calcsize(kinds))
    if len(data) < struct.calcsize(kinds):
        raise ValueError("it is truncated in a header")
    return struct.unpack(kinds, data)


def text_of(field: bytes) -> str:
    return field.split(b"\0")[0].decode("latin-1").strip()
