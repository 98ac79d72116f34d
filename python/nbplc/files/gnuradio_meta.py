# SPDX-License-Identifier: GPL-3.0-or-later
"""What GNU Radio's File Meta Sink writes: segments, with their headers inline or in NAME.hdr."""

import re
import struct
import zlib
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
    # The sink keeps each key's last value, and writes the key that was tagged last in front.
    extras_checksum: int
    """Of the keys beyond the standard header, with their order."""
    last_tag: str
    """The first of those keys, if there is any."""
    rate_was_tagged: bool


def _symbol(key: str) -> bytes:
    return struct.pack(">BH", 2, len(key)) + key.encode()


def _first_key(dictionary: bytes) -> str:
    """A serialised dictionary starts with a pair, and that with a symbol and its length."""
    if not dictionary.startswith(b"\x09\x07\x02"):
        return ""
    length = int.from_bytes(dictionary[3:5], "big")
    return dictionary[5 : 5 + length].decode(errors="replace")


def _fields(header: bytes) -> dict[str, Any]:
    found = {}
    for key, (tag, kind) in _FIELDS.items():
        start = re.escape(_symbol(key) + tag)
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
            extras = file.read(min(fields["strt"] - _HEADER_BYTES, _MOST_EXTRA_BYTES))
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
                if size:
                    notes.append("its last segment was not closed, and was read to the end")
            layout = Layout(data, dtype, size // fields["size"], channels, offset, iq=iq)
            yield _Segment(
                layout.require_whole(),
                fields["rx_rate"],
                fields["rx_time"],
                centre_hz=_fields(extras).get("rx_freq"),
                extras_checksum=zlib.crc32(extras),
                last_tag=_first_key(extras),
                rate_was_tagged=head.find(_symbol("rx_rate")) < head.find(_symbol("cplx")),
            )
            offset += size
            position += size if headers == data else 0
            file.seek(min(position, headers.stat().st_size))
    if offset < data.stat().st_size:
        raise ValueError("its headers are truncated: they describe only part of the samples")


def _judge_tag(before: _Segment, after: _Segment, has_clock: bool) -> tuple[bool, str]:
    """Whether the tag that began a segment marks a gap, and a note if that is not plain."""
    if (
        after.last_tag in ("", "rx_freq", "break")
        or after.rate_was_tagged != before.rate_was_tagged
    ):
        return True, ""
    if after.last_tag == "clipped":
        return True, "its radio clipped, and each place that is tagged so counts as a gap"
    from_a_radio = after.rate_was_tagged or after.centre_hz is not None
    if has_clock or not from_a_radio:
        return False, ""
    cure = "keep other blocks' tags out of a radio's recording"
    if after.extras_checksum == before.extras_checksum:
        return True, f"a gap may be only a repeated tag, and no overflow: {cure}"
    return False, f"an overflow on the same sample as another tag would not show: {cure}"


def _gaps(segments: list[_Segment], notes: list[str]) -> list[int]:
    """The sink advances rx_time when a segment is full. A tag starts a segment too, but the time
    then stands still, unless that tag is a new rx_time."""
    # A radio with a clock gives a new time after an overflow. One without repeats its other tags.
    has_clock = segments[0].time != (0, 0)
    gaps, uncounted = [], 0
    starts = segment_starts([each.layout for each in segments])
    for start, (before, after) in zip(starts, pairwise(segments), strict=True):
        seconds = after.time[0] - before.time[0] + after.time[1] - before.time[1]
        jump = seconds * before.rate - before.layout.samples
        if after.time == before.time:
            uncounted += before.layout.samples
            is_gap, note = _judge_tag(before, after, has_clock)
            if is_gap:
                gaps.append(start)
            if note and note not in notes:
                notes.append(note)
        elif abs(jump - uncounted) < 0.5:
            uncounted = 0
        elif not abs(jump) < 0.5:
            gaps.append(start)
            uncounted = 0
    return gaps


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
    recording = open_layout(
        runs[0],
        options,
        format="GNU Radio metadata file",
        more=runs[1:],
        rate=None if segments[0].rate == 1 else segments[0].rate,  # the sink's default
        centre_hz=centres.pop() if centres else None,
        gaps=_gaps(segments, notes),
        notes=notes,
    )
    recording.paths = list(dict.fromkeys([data, headers]))
    return recording
