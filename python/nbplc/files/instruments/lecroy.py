# SPDX-License-Identifier: GPL-3.0-or-later
"""LeCroy's binary .trc: a WAVEDESC block, then codes."""

import struct
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..binary import Layout, scaled_channel
from ..channels import open_one_of, rate_of
from ..quantities import COUNTS, stated_unit
from ..recording import ReadOptions, Recording
from . import library

_DESCRIPTOR_BYTES = 346
# Offsets in WAVEDESC, with their types.
_FIELDS = {
    "is_16_bit": (32, "H"),
    "header_lengths": (36, "6I"),
    "count": (116, "I"),
    "valid": (124, "2I"),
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
    if head[start + 16 :].startswith(b"LECROY_1_"):
        return library.read(path, options)
    order = "<" if head[start + 34] else ">"

    def field(name: str) -> Any:
        offset, kind = _FIELDS[name]
        values = struct.unpack_from(order + kind, head, start + offset)
        return values[0] if len(values) == 1 else values

    if field("horizontal_unit").split(b"\0")[0].upper() != b"S":
        raise ValueError("its horizontal unit is not seconds, so it is no waveform")
    count, (first, last) = field("count"), field("valid")
    dtype = np.dtype(order + ("i2" if field("is_16_bit") else "i1"))
    whole = Layout(path, dtype, count, offset=start + sum(field("header_lengths"))).require_whole()
    # An aborted or rolling record is padded. Programs that convert files leave both fields at 0.
    stop = min(last + 1, count) if last else count
    valid = replace(
        whole, samples=max(0, stop - first), offset=whole.offset + first * dtype.itemsize
    )
    channel = scaled_channel(
        [valid],
        field("gain"),
        -field("offset"),
        rate=rate_of(field("interval"), 6),
        unit=stated_unit(field("vertical_unit").split(b"\0")[0].decode("latin-1")) or COUNTS,
    )
    if valid.samples < count:
        channel.notes.append(f"only {valid.samples} of its {count} points are marked as valid")
    if 1 < (segments := field("segments")) <= count:
        channel.gaps = [at - first for at in range(0, count, count // segments)]
    return open_one_of([channel], options, "LeCroy .trc")
