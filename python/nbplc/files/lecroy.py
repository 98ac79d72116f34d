"""LeCroy's binary .trc: a WAVEDESC block, then codes."""

import struct
from pathlib import Path
from typing import Any

import numpy as np

from .binary import Layout, open_layout
from .recording import ReadOptions, Recording

_DESCRIPTOR_BYTES = 346
# Offsets in WAVEDESC, with their types.
_FIELDS = {
    "is_16_bit": (32, "H"),
    "header_lengths": (36, "6I"),
    "count": (116, "I"),
    "segments": (144, "I"),
    "gain": (156, "f"),
    "offset": (160, "f"),
    "interval": (176, "f"),
    "vertical_unit": (196, "48s"),
    "horizontal_unit": (244, "48s"),
}


def read(path: Path, options: ReadOptions) -> Recording:
    with path.open("rb") as file:
        head = file.read(64 + _DESCRIPTOR_BYTES)
    start = head.find(b"WAVEDESC", 0, 64)
    if start < 0 or len(head) < start + _DESCRIPTOR_BYTES:
        raise ValueError("it is truncated, or no LeCroy waveform")
    order = "<" if head[start + 34] else ">"

    def field(name: str) -> Any:
        offset, kind = _FIELDS[name]
        values = struct.unpack_from(order + kind, head, start + offset)
        return values[0] if len(values) == 1 else values

    if field("horizontal_unit").split(b"\0")[0].upper() != b"S":
        raise ValueError("its horizontal unit is not seconds, so it is no waveform")
    gain, offset, interval, count = map(field, ("gain", "offset", "interval", "count"))
    if not (0 < gain < 1e12 and abs(offset) < 1e12 and 0 < interval < 1e6):
        raise ValueError("its gain, offset or interval is impossible")
    dtype = np.dtype(order + ("i2" if field("is_16_bit") else "i1"))
    first = start + sum(field("header_lengths"))
    if first + count * dtype.itemsize > path.stat().st_size:
        raise ValueError(f"it is truncated: its header speaks of {count} samples")

    # The interval is a 32-bit float, good for seven digits.
    recording = open_layout(
        Layout(path, dtype, count, offset=first),
        options,
        format="LeCroy .trc",
        rate=float(f"{1 / interval:.6g}"),
    )
    codes = recording.source
    recording.source = lambda: (chunk * gain - offset for chunk in codes())
    recording.unit_full_scale = None  # with an offset it is not symmetric; flat tops show instead
    in_volts = field("vertical_unit").split(b"\0")[0].upper() == b"V"
    recording.volts_per_unit = options.scale or (1.0 if in_volts else None)
    if 1 < (segments := field("segments")) <= count:
        recording.gaps = list(range(count // segments, count, count // segments))
    return recording
