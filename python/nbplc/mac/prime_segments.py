# SPDX-License-Identifier: GPL-3.0-or-later
"""PRIME's segmentation and reassembly (SAR), which puts one byte ahead of each segment."""

from collections.abc import Hashable
from dataclasses import dataclass, field

from .prime import crc32

# The top two bits. The others hold the count less one at first, and then a number from 0.
_FIRST, _MIDDLE, _LAST, _LAST_WITH_CRC = range(4)
_NUMBER_BITS, _CRC_BYTES = 6, 4
_MOST_SEGMENTS = 1 << _NUMBER_BITS
# With its own byte. The longest frames of every modulation hold this much.
_LONGEST_SEGMENT = 256
HEADER_BYTES = 1
MOST_UNCUT_BYTES = _LONGEST_SEGMENT - HEADER_BYTES
_MOST_OPEN_PACKETS = 64


def cut(data: bytes, room: int) -> list[bytes]:
    """A packet's number comes round again, so only the CRC keeps two packets from being joined."""
    size = min(room, _LONGEST_SEGMENT) - HEADER_BYTES
    if len(data) <= size:
        return [bytes([_FIRST << _NUMBER_BITS]) + data]
    most = _MOST_SEGMENTS * size - _CRC_BYTES
    if len(data) > most:
        raise ValueError(f"a PRIME packet has {most} bytes at most, not {len(data)}")
    whole = data + crc32(data)
    first, *others = (whole[start : start + size] for start in range(0, len(whole), size))
    segments = [bytes([_FIRST << _NUMBER_BITS | len(others)]) + first]
    for number, part in enumerate(others):
        kind = _LAST_WITH_CRC if number == len(others) - 1 else _MIDDLE
        segments.append(bytes([kind << _NUMBER_BITS | number]) + part)
    return segments


@dataclass
class _OpenPacket:
    count: int
    parts: list[bytes] = field(default_factory=list)


class Joiner:
    def __init__(self) -> None:
        self._open: dict[Hashable, _OpenPacket] = {}

    def join(self, connection: Hashable, segment: bytes) -> bytes | None:
        """The packet that this segment completes. One that lacks a segment is dropped."""
        packet = self._open.pop(connection, None)
        if not segment:
            return None
        kind, number = divmod(segment[0], _MOST_SEGMENTS)
        if kind == _FIRST:
            packet = _OpenPacket(number + 1)
        elif packet and packet.parts[number + 1 :] == [segment[1:]]:  # the latest, repeated
            self._open[connection] = packet
            return None
        elif packet is None or number != len(packet.parts) - 1:
            return None
        packet.parts.append(segment[1:])
        if len(packet.parts) < packet.count:
            if kind in (_FIRST, _MIDDLE):
                self._open[connection] = packet
            if len(self._open) > _MOST_OPEN_PACKETS:
                del self._open[next(iter(self._open))]
            return None
        whole = b"".join(packet.parts)
        if kind == _LAST_WITH_CRC:
            data = whole[:-_CRC_BYTES]
            return data if crc32(data) == whole[-_CRC_BYTES:] else None
        return None if kind == _MIDDLE else whole
