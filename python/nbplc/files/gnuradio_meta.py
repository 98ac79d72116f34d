"""What GNU Radio's File Meta Sink writes: segments, with their headers inline or in NAME.hdr."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from .binary import Layout, open_layout, segment_starts
from .recording import ReadOptions, Recording

_HEADER_BYTES = 149
_MOST_EXTRA_BYTES = 1 << 16
_TYPES = {0: "i1", 1: "<i2", 2: "<i4", 3: "<i4", 4: "<i8", 5: "<f4", 6: "<f8"}
# Each key with its serialised type. GNU Radio's own parser is not safe on a damaged file.
_FIELDS = {
    "strt": (b"\x0b", "Q"),
    "bytes": (b"\x0b", "Q"),
    "cplx": (b"", "B"),
    "type": (b"\x03", "i"),
    "size": (b"\x03", "i"),
    "rx_rate": (b"\x04", "d"),
    "rx_time": (b"\x0c\0\0\0\x02\x0b", "Qxd"),
    "rx_freq": (b"\x04", "d"),
}


@dataclass
class _Segment:
    layout: Layout
    rate: float
    time: tuple[int, float]
    centre_hz: float | None


def _fields(header: bytes) -> dict[str, Any]:
    found = {}
    for key, (tag, kind) in _FIELDS.items():
        start = re.escape(struct.pack(">BH", 2, len(key)) + key.encode() + tag)
        if match := re.search(start + b"(.{%d})" % struct.calcsize(">" + kind), header, re.DOTALL):
            values = struct.unpack(">" + kind, match[1])
            found[key] = values if len(values) > 1 else values[0]
    return found


def _segments(headers: Path, data: Path, notes: list[str]) -> Iterator[_Segment]:
    position = offset = 0
    with headers.open("rb") as file:
        while head := file.read(_HEADER_BYTES):
            fields = _fields(head)
            if len(fields) < 7 or fields["strt"] < _HEADER_BYTES or fields["type"] not in _TYPES:
                raise ValueError(f"its header at byte {position} is truncated or damaged")
            extra = _fields(file.read(min(fields["strt"] - _HEADER_BYTES, _MOST_EXTRA_BYTES)))
            dtype, iq = np.dtype(_TYPES[fields["type"]]), fields["cplx"] == 0  # 0 is PMT's true
            channels, odd = divmod(fields["size"], dtype.itemsize * (1 + iq))
            if odd or not 1 <= channels <= 1024:
                raise ValueError(f"its items of {fields['size']} bytes do not fit their type")
            position += fields["strt"]
            offset = position if headers == data else offset
            size = fields["bytes"]
            file.seek(min(position, headers.stat().st_size))
            # A flowgraph that was killed never came back to fill in its last length.
            if not size and "strt" not in _fields(file.read(_HEADER_BYTES)):
                size = max(0, data.stat().st_size - offset)
                notes += ["its last segment was not closed, and was read to the end"] * bool(size)
            layout = Layout(data, dtype, size // fields["size"], channels, offset, iq=iq)
            yield _Segment(
                layout.require_whole(), fields["rx_rate"], fields["rx_time"], extra.get("rx_freq")
            )
            offset += size
            position += size * (headers == data)
            file.seek(min(position, headers.stat().st_size))
    if offset < data.stat().st_size:
        raise ValueError("its headers are truncated: they describe only part of the samples")


def _follows_on(before: _Segment, after: _Segment) -> bool:
    seconds = after.time[0] - before.time[0] + after.time[1] - before.time[1]
    return abs(seconds * before.rate - before.layout.samples) < 0.5


def read(path: Path, options: ReadOptions) -> Recording:
    data = path.with_suffix("") if path.suffix == ".hdr" else path
    headers = detached if (detached := Path(f"{data}.hdr")).is_file() else data
    notes: list[str] = []
    segments = [each for each in _segments(headers, data, notes) if each.layout.samples]
    if not segments:
        raise ValueError("it holds no samples")
    runs = [each.layout for each in segments]
    centres = {each.centre_hz for each in segments} - {None}
    kinds = {(each.rate, each.layout.dtype, each.layout.sample_bytes) for each in segments}
    if len(kinds) > 1 or len(centres) > 1:
        raise ValueError("its rate, sample type or centre frequency changes on the way: split it")
    joins = zip(segment_starts(runs), pairwise(segments), strict=True)
    recording = open_layout(
        runs[0],
        options,
        format="GNU Radio metadata file",
        more=runs[1:],
        rate=None if segments[0].rate == 1 else segments[0].rate,  # the sink's default
        centre_hz=centres.pop() if centres else None,
        gaps=[start for start, pair in joins if not _follows_on(*pair)],
        notes=notes,
    )
    recording.paths = list(dict.fromkeys([data, headers]))
    return recording
