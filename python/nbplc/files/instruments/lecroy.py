# SPDX-License-Identifier: GPL-3.0-or-later
"""LeCroy's binary .trc: a WAVEDESC block, then codes."""

import struct
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..binary import Layout, scaled_channel
from ..channels import open_one_of, rate_of
from ..quantities import COUNTS, stated_unit
from ..recording import ReadOptions, Recording
from . import NOT_TIME, library, text_of

_DESCRIPTOR_BYTES = 346


def read(path: Path, options: ReadOptions) -> Recording:
    with path.open("rb") as file:
        head = file.read(64 + _DESCRIPTOR_BYTES)
    start = head.find(b"WAVEDESC", 0, 64)
    if start < 0 or len(head) < start + _DESCRIPTOR_BYTES:
        raise ValueError("it is truncated, or no LeCroy waveform")
    if head[start + 16 :].startswith(b"LECROY_1_"):
        return library.read(path, options)
    order = "<" if head[start + 34] else ">"
    # Each is at its offset in WAVEDESC.
    is_16_bit, *header_lengths = struct.unpack_from(order + "H2x6I", head, start + 32)
    count, first, last, segments = struct.unpack_from(order + "I4x2I12xI", head, start + 116)
    gain, offset, interval = struct.unpack_from(order + "2f12xf", head, start + 156)
    unit, time_unit = struct.unpack_from("48s48s", head, start + 196)
    if text_of(time_unit).upper() != "S":
        raise ValueError(NOT_TIME)
    dtype = np.dtype(order + ("i2" if is_16_bit else "i1"))
    whole = Layout(path, dtype, count, offset=start + sum(header_lengths)).require_whole()
    # An aborted or rolling record is padded. Programs that convert files leave both fields at 0.
    stop = min(last + 1, count) if last else count
    valid = replace(
        whole, samples=max(0, stop - first), offset=whole.offset + first * dtype.itemsize
    )
    channel = scaled_channel(
        [valid], gain, -offset, rate=rate_of(interval, 6), unit=stated_unit(text_of(unit)) or COUNTS
    )
    if valid.samples < count:
        channel.notes.append(f"only {valid.samples} of its {count} points are marked as valid")
    if 1 < segments <= count:
        channel.gaps = [at - first for at in range(0, count, count // segments)]
    return open_one_of([channel], options, "LeCroy .trc")
