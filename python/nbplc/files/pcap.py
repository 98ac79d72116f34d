# SPDX-License-Identifier: GPL-3.0-or-later
"""Payloads in packet capture files: pcap is written; pcap and pcapng are read."""

import struct
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from .messages import naming
from .output import atomic_output

# No link type is assigned to G3-PLC or PRIME. This is LINKTYPE_USER0.
LINK_TYPE = 147
MOST_BYTES = 256 << 20

_MICROSECOND_MAGIC, _NANOSECOND_MAGIC = 0xA1B2C3D4, 0xA1B23C4D
_MAGICS = _MICROSECOND_MAGIC, _NANOSECOND_MAGIC
_SECTION_HEADER = b"\n\r\r\n"
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _ENHANCED_PACKET = 1, 2, 3, 6
# The users' own types, bare IP, and 802.15.4, whose frames G3's MAC sends.
_BARE_LINK_TYPES = {*range(LINK_TYPE, LINK_TYPE + 16), 101, 228, 229, 230}
# 802.15.4 with its FCS, which is no part of the payload.
_WITH_FCS, _FCS_BYTES = 195, 2


def file_header(link_type: int) -> bytes:
    return struct.pack("<IHHiIII", _MICROSECOND_MAGIC, 2, 4, 0, 0, 65535, link_type)


def packet_record(seconds: float, packet: bytes) -> bytes:
    time = divmod(max(round(seconds * 1e6), 0), 1_000_000)
    return struct.pack("<IIII", *time, len(packet), len(packet)) + packet


def write_pcap(path: Path, packets: Iterable[tuple[float, bytes]]) -> None:
    """Takes each packet with its time in seconds."""
    with atomic_output(path) as file:
        file.write(file_header(LINK_TYPE))
        for seconds, payload in packets:
            file.write(packet_record(seconds, payload))


def _take(data: bytes, start: int, length: int) -> bytes:
    if start + length > len(data):
        raise ValueError("it is truncated")
    return data[start : start + length]


def _trailer_bytes(link_type: int) -> int:
    if link_type not in (*_BARE_LINK_TYPES, _WITH_FCS):
        name = {1: "Ethernet", 113: "Linux", 276: "Linux"}.get(link_type, "another link's")
        raise ValueError(
            f"its packets have {name} headers (link type {link_type}), which are no payload: "
            "`editcap -T user0 IN OUT` marks them to be sent whole, and its -L -C cuts bytes off"
        )
    return _FCS_BYTES if link_type == _WITH_FCS else 0


def _classic(
    data: bytes, order: str, trailer_bytes: Callable[[int], int]
) -> Iterator[tuple[bytes, int]]:
    position = len(_take(data, 0, 24))
    trailer = trailer_bytes(struct.unpack_from(order + "I", data, 20)[0] & 0xFFFF)
    while position < len(data):
        kept, original = struct.unpack(order + "II", _take(data, position + 8, 8))
        yield _take(data, position + 16, kept), original - trailer
        position += 16 + kept


def _next_generation(
    data: bytes, trailer_bytes: Callable[[int], int]
) -> Iterator[tuple[bytes, int]]:
    position, order, trailers = 0, "<", list[int]()
    while position < len(data):
        if data.startswith(_SECTION_HEADER, position):
            order = ">" if _take(data, position + 8, 1) == b"\x1a" else "<"
            trailers = []
        kind, length = struct.unpack(order + "II", _take(data, position, 8))
        if length < 12:
            raise ValueError(f"the block at byte {position} has an impossible length")
        body = _take(data, position, length)[8:-4]
        if kind == _INTERFACE:
            trailers.append(trailer_bytes(*struct.unpack(order + "H", _take(body, 0, 2))))
        elif kind in (_OLD_PACKET, _ENHANCED_PACKET):
            fields = "H10xII" if kind == _OLD_PACKET else "I8xII"
            interface, kept, original = struct.unpack(order + fields, _take(body, 0, 20))
            yield _take(body, 20, kept), original - sum(trailers[interface : interface + 1])
        elif kind == _SIMPLE_PACKET:
            (original,) = struct.unpack(order + "I", _take(body, 0, 4))
            yield body[4 : 4 + original], original - sum(trailers[:1])
        position += length


def is_pcap(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(4)
    numbers = int.from_bytes(head, "little"), int.from_bytes(head, "big")
    return head == _SECTION_HEADER or any(number in _MAGICS for number in numbers)


def parse_packets(data: bytes, with_headers: bool = False) -> list[bytes]:
    """`with_headers` takes the packets of any link whole."""
    trailer_bytes = (lambda _: 0) if with_headers else _trailer_bytes
    if data.startswith(_SECTION_HEADER):
        records = _next_generation(data, trailer_bytes)
    elif int.from_bytes(data[:4], "little") in _MAGICS:
        records = _classic(data, "<", trailer_bytes)
    elif int.from_bytes(data[:4], "big") in _MAGICS:
        records = _classic(data, ">", trailer_bytes)
    else:
        raise ValueError("it is no pcap or pcapng file")
    packets = []
    for packet, original in records:
        packets.append(packet[: max(original, 0)])
        if len(packet) < original:
            raise ValueError(
                f"only {len(packet)} of packet {len(packets)}'s {original} bytes were captured"
            )
    if not packets:
        raise ValueError("it holds no packets")
    return packets


def read_pcap(path: Path, with_headers: bool = False) -> list[bytes]:
    with naming(path), path.open("rb") as file:
        if len(data := file.read(MOST_BYTES + 1)) > MOST_BYTES:
            raise ValueError(f"it is larger than the limit of {MOST_BYTES >> 20} MB")
        return parse_packets(data, with_headers)
