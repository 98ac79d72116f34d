# SPDX-License-Identifier: GPL-3.0-or-later
"""G3's MAC frame: segment control, an IEEE 802.15.4 header, payload, padding and FCS."""

import struct
from binascii import crc32, crc_hqx
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .frame import MacFrame

_TYPES = ("beacon", "data", "ack", "command")
_COMMANDS = {7: "beacon-request", 10: "tone-map-response"}
_ADDRESS_BYTES = {0: 0, 2: 2, 3: 8}
_SECURED, _ACK_REQUEST, _PAN_COMPRESSION = 0x08, 0x20, 0x40
_TONE_MAP_REQUEST, _CONTENTION_CONTROL, _HIGH_PRIORITY, _LAST_SEGMENT = 8, 4, 2, 1
_CONTROL_BYTES, _SECURITY_BYTES, _FCS_BYTES = 3, 6, 2
_MOST_SEGMENTS = 64
_SHORT_ADDRESSES, _SHORT_HEADER = 0x8800, struct.Struct("<HB3H")
SHORT_HEADER_BYTES = _SHORT_HEADER.size
SEGMENT_OVERHEAD = _CONTROL_BYTES + SHORT_HEADER_BYTES + _FCS_BYTES
# Our own addition, at the start of a last segment's padding: this mark and the packet's CRC-32.
_CHECK_MARK = b"\xc3\x32"

# What reassembly keeps. Real modems send at most 404 bytes, and 802.15.4 allows 2047.
MOST_OPEN_PACKETS, MOST_PACKET_BYTES, MOST_SECONDS_APART = 64, 2047, 10.0


@dataclass
class _Header:
    control: int
    size: int
    """Up to the security header, which only the first segment has."""
    source: str | None
    destination: str | None
    pan: str | None

    @property
    def security_bytes(self) -> int:
        return _SECURITY_BYTES if self.control & _SECURED else 0


def _address(field: bytes) -> str | None:
    """As Wireshark writes it."""
    return f"0x{field[::-1].hex()}" if len(field) == 2 else field[::-1].hex(":") or None


def _read_header(data: bytes) -> _Header:
    control = int.from_bytes(data[:2], "little")
    to_size, from_size = (_ADDRESS_BYTES.get(control >> shift & 3) for shift in (10, 14))
    if control & 7 >= len(_TYPES):
        raise ValueError("its frame type is a reserved one")
    if to_size is None or from_size is None or not to_size + from_size:
        raise ValueError("its address modes are impossible")
    to_end = 3 + (2 + to_size if to_size else 0)
    from_start = to_end + (2 if from_size and not (to_size and control & _PAN_COMPRESSION) else 0)
    size = from_start + from_size
    if len(data) < size:
        raise ValueError("it ends inside its addresses")
    source, destination = data[from_start:size], data[to_end - to_size : to_end]
    return _Header(control, size, _address(source), _address(destination), _address(data[3:5]))


def _fcs(data: bytes) -> bytes:
    return crc_hqx(data, 0).to_bytes(_FCS_BYTES, "little")


def _packet_check(packet: bytes) -> bytes:
    return _CHECK_MARK + crc32(packet).to_bytes(4, "little")


@dataclass
class _OpenPacket:
    data: bytes
    segments: int
    seconds: float


class G3Reader:
    """Reads frames in the order of the line, and joins their segments."""

    def __init__(self) -> None:
        self.open_packets: dict[bytes, _OpenPacket] = {}

    def read(self, psdu: bytes, seconds: float) -> MacFrame:
        covered, fcs = psdu[:-_FCS_BYTES], psdu[-_FCS_BYTES:]
        if _fcs(covered) != fcs:
            return MacFrame(False, problem="bad FCS")
        body = covered[_CONTROL_BYTES:]
        try:
            header = _read_header(body)
        except ValueError:
            return MacFrame(False, problem="bad header")
        flags, (count, length) = psdu[0], divmod(int.from_bytes(psdu[1:3]), 1 << 10)
        start = header.size + (0 if count else header.security_bytes)
        if start + length > len(body):
            return MacFrame(False, problem="bad length")

        payload, kind = body[start : start + length], _TYPES[header.control & 7]
        fields: dict[str, Any] = {
            "pan": header.pan,
            "sequence": body[2],
            "segment": count,
            "last_segment": bool(flags & _LAST_SEGMENT),
            "secured": bool(header.security_bytes),
            "ack_request": bool(header.control & _ACK_REQUEST),
            "tone_map_request": bool(flags & _TONE_MAP_REQUEST),
            "high_priority": bool(flags & _HIGH_PRIORITY),
            "fcs": int.from_bytes(fcs, "little"),
        }
        if security := body[header.size : start]:
            fields["frame_counter"] = int.from_bytes(security[1:5], "little")
            fields["key_index"] = security[5]
        if kind == "command" and payload and not count:
            fields["command"] = _COMMANDS.get(payload[0], f"{payload[0]:#04x}")
        part = payload if count else body[: start + length]
        whole = self._join(body[: header.size], part, fields, seconds)
        padding = body[start + length :]
        is_checked = count and padding.startswith(_CHECK_MARK)
        if whole and is_checked and not padding.startswith(_packet_check(whole)):
            whole, fields["mixed_segments"] = None, True
        return MacFrame(True, kind, header.source, header.destination, payload, None, whole, fields)

    def forget_other_packets(self, heard: MacFrame) -> None:
        """Drops the unfinished packets that this frame's sender had begun before it."""
        for key, packet in list(self.open_packets.items()):
            is_its_own = _read_header(packet.data).source == heard.source
            if is_its_own and key[0] != heard.fields["sequence"]:
                del self.open_packets[key]

    def _join(
        self, header: bytes, part: bytes, fields: dict[str, Any], seconds: float
    ) -> bytes | None:
        # All segments have the same sequence number and addresses, but not the same flags.
        key = header[2:]
        packet = self.open_packets.pop(key, None)
        if not fields["segment"]:
            packet = _OpenPacket(b"", 0, seconds)
        if packet is None or seconds - packet.seconds > MOST_SECONDS_APART:
            return None
        if fields["segment"] == packet.segments:
            packet = _OpenPacket(packet.data + part, packet.segments + 1, seconds)
            if fields["last_segment"]:
                return packet.data
        # Any other segment is a repeat, or comes after one that may yet be repeated.
        if len(packet.data) <= MOST_PACKET_BYTES:
            self.open_packets[key] = packet
        if len(self.open_packets) > MOST_OPEN_PACKETS:
            del self.open_packets[next(iter(self.open_packets))]
        return None


def short_header(
    kind: str, sequence: int, pan: int, destination: int, source: int, ack_request: bool = False
) -> bytes:
    """Of a "data" or "command" frame with short addresses and one PAN identifier."""
    control = _SHORT_ADDRESSES | _PAN_COMPRESSION | _ACK_REQUEST * ack_request | _TYPES.index(kind)
    return _SHORT_HEADER.pack(control, sequence, pan, destination, source)


def payload_of(packet: bytes) -> bytes:
    """Of a MacFrame's packet that is not secured."""
    return packet[_read_header(packet).size :]


def renumbered(frame: bytes, later_by: int) -> bytes:
    """With a later sequence number, unless it is secured: its MIC would then no longer hold."""
    if len(frame) < 3 or frame[0] & _SECURED:
        return frame
    return frame[:2] + bytes([(frame[2] + later_by) % 256]) + frame[3:]


def complete(
    frame: bytes,
    largest: int,
    padded_size: Callable[[int], int],
    checked: bool = False,
    tone_map_request: bool = False,
) -> list[bytes]:
    """The segments of a frame that runs from its frame control to the end of its payload.

    Sequence numbers come round again, so only a check of the whole keeps two frames' segments from
    being joined. If `checked`, the last of several has one in its padding, which others ignore.
    """
    header = _read_header(frame)
    start = header.size + header.security_bytes
    if len(frame) < start:
        raise ValueError("it ends inside its security header")
    head, rest = frame[:start], frame[start:]
    segments: list[bytes] = []
    while rest or not segments:
        room = largest - _CONTROL_BYTES - len(head) - _FCS_BYTES
        if room < bool(rest) or len(segments) == _MOST_SEGMENTS:
            raise ValueError(f"it does not fit in {_MOST_SEGMENTS} segments of {largest} bytes")
        check = _packet_check(frame) if checked and segments else b""
        if len(rest) + len(check) > room:
            # The last segment must carry a byte as well as the check.
            room, check = min(room, len(rest) - 1), b""
        part, rest = rest[:room], rest[room:]
        last_flags = _LAST_SEGMENT | _TONE_MAP_REQUEST * tone_map_request
        flags = _CONTENTION_CONTROL if rest else last_flags
        control = flags << 16 | len(segments) << 10 | len(part)
        data = control.to_bytes(_CONTROL_BYTES) + head + part + check
        data = data.ljust(padded_size(len(data) + _FCS_BYTES) - _FCS_BYTES, b"\0")
        segments.append(data + _fcs(data))
        head = frame[: header.size]
    return segments
