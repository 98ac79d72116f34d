# SPDX-License-Identifier: GPL-3.0-or-later
"""PRIME's MAC frames, of versions 1.3.6 and 1.4."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from ..settings import setting_name
from .frame import MacFrame

_GENERIC, _PROMOTION, _BEACON = range(3)
_CONTROL_TYPES = dict(
    enumerate(["REG", "CON", "PRO", "BSI", "FRA", "CFP", "ALV", "MUL", "PRM", "SEC"], 1)
)
_GENERIC_HEADER_BYTES, _CRC_BYTES, _SNA_BYTES = 3, 4, 6
_PROMOTION_BYTES, _BEACON_BYTES = 14, 18
_PACKET_HEADER_BYTES = {"1.3.6": 6, "1.4": 7}
# Where a beacon has its subnetwork address, and what its CRC covers after the frame.
_BEACON_LAYOUTS = {"1.3.6": (6, b""), "1.4": (7, bytes([0, 1, 4, 0]))}
# In the two bits that are not sent, as loggers mark it.
_VERSION_MARKS = {"1.4": 0x40}
MOST_SUBNETWORKS = 16
BROADCAST_LNID = 0x3FFF
DATA_FRAME_OVERHEAD = _GENERIC_HEADER_BYTES + _PACKET_HEADER_BYTES["1.3.6"] + _CRC_BYTES
_DOWNLINK = 0x40
# Of a packet's header: no aggregation, priority 1, and the first connection that is not fixed.
_DATA_PACKET_BITS = 1 << 44 | 1 << 42 | 256 << 32
# Our own addition: a packet's number, in the bits that version 1.3.6 reserves. The upper five are
# the generic header's, and the lower three the packet header's. 0 is no number.
LAST_NUMBER = 255
_NUMBER_BITS_IN_GENERIC, _NUMBER_BITS_IN_PACKET = 5, 3


def _crc(size: int, polynomial: int) -> Callable[[bytes], bytes]:
    """From a register of zeros, top bit first."""
    shift, every_bit = 8 * (size - 1), (1 << 8 * size) - 1
    table = [byte << shift for byte in range(256)]
    for _ in range(8):
        table = [(row << 1 & every_bit) ^ (polynomial if row >> shift + 7 else 0) for row in table]

    def remainder(data: bytes) -> bytes:
        register = 0
        for byte in data:
            register = (register << 8 & every_bit) ^ table[register >> shift ^ byte]
        return register.to_bytes(size)

    return remainder


_crc8, crc32 = _crc(1, 0x07), _crc(_CRC_BYTES, 0x04C11DB7)


def parse_sna(text: str) -> bytes:
    digits = re.sub(r"^0[xX]|[\s:.-]", "", text)
    if not re.fullmatch("[0-9a-fA-F]{12}", digits):
        raise ValueError(f"{text[:40]!r} is no subnetwork address such as 00:80:e1:36:d8:60")
    return bytes.fromhex(digits)


def _completed_generic(frame: bytes, sna: bytes) -> bytes:
    data = frame[:2] + _crc8(sna + frame[:2]) + frame[_GENERIC_HEADER_BYTES:]
    return data + crc32(sna + data)


def data_frame(payload: bytes, sna: bytes, lnid: int, down: bool, number: int = 0) -> bytes:
    """A generic frame of version 1.3.6 with one packet, between the base and a node next to it."""
    upper, lower = divmod(number, 1 << _NUMBER_BITS_IN_PACKET)
    generic = (_GENERIC << 12 | upper << 7 | (_DOWNLINK if down else 0)).to_bytes(2) + b"\0"
    header = lower << 45 | _DATA_PACKET_BITS | lnid << 10 | len(payload)
    return _completed_generic(
        generic + header.to_bytes(_PACKET_HEADER_BYTES["1.3.6"]) + payload, sna
    )


def packet_number(mpdu: bytes) -> int:
    """That which data_frame() has put in a frame of version 1.3.6."""
    upper = (int.from_bytes(mpdu[:2]) >> 7) % (1 << _NUMBER_BITS_IN_GENERIC)
    return upper << _NUMBER_BITS_IN_PACKET | mpdu[_GENERIC_HEADER_BYTES] >> 5


def _packets(body: bytes, header_bytes: int) -> list[tuple[int, bytes]]:
    """48 bits of each one's header, and its payload. Empty unless they fill the body."""
    packets, position = [], 0
    while position + header_bytes <= len(body):
        header, start = int.from_bytes(body[position : position + 6]), position + header_bytes
        position = start + (header & 0x1FF)
        packets.append((header, body[start:position]))
    return packets if position == len(body) else []


def _generic_headers(mpdu: bytes) -> MacFrame:
    down = bool(mpdu[1] & _DOWNLINK)
    fields: dict[str, Any] = {"downlink": down, "level": mpdu[1] & 0x3F}
    for version, header_bytes in _PACKET_HEADER_BYTES.items():
        if not (packets := _packets(mpdu[_GENERIC_HEADER_BYTES:-_CRC_BYTES], header_bytes)):
            continue
        header = packets[0][0]
        channel, sid, lnid = header >> 32 & 0x1FF, header >> 24 & 0xFF, header >> 10 & 0x3FFF
        node, control = f"{sid}:{lnid}", header >> 41 & 1
        fields |= {"version": version, "node": node, "sid": sid, "lnid": lnid}
        if control:
            fields["command"] = _CONTROL_TYPES.get(channel, str(channel))
            if fields["command"] == "ALV" and version == "1.3.6" and (alive := packets[0][1]):
                fields |= {"rx_count": alive[0] >> 5, "tx_count": alive[0] >> 2 & 7}
        else:
            fields["lcid"] = channel
        source, destination = ("base", node) if down else (node, "base")
        payload = b"".join(part for _, part in packets)
        kind = "control" if control else "data"
        fields["packets"] = len(packets)
        return MacFrame(None, kind, source, destination, payload, fields=fields)
    return MacFrame(None, "generic", fields=fields)


def _promotion_hcs(request: bytes, variants: Sequence[str]) -> bytes:
    sna = request[1:7] if "promotion-hcs-with-sna" in variants else b""
    return _crc8(sna + request)


def _promotion_request(mpdu: bytes, variants: Sequence[str]) -> MacFrame:
    if len(mpdu) != _PROMOTION_BYTES or _promotion_hcs(mpdu[:-1], variants) != mpdu[-1:]:
        return MacFrame(False, problem="bad HCS")
    node = mpdu[7:13].hex(":")
    fields = {"sna": mpdu[1:7].hex(":"), "node": node}
    return MacFrame(True, "promotion", node, "all", b"", fields=fields)


class PrimeReader:
    """A generic frame's checks cover the subnetwork address, which only beacons carry."""

    def __init__(self, sna: bytes | None = None, variants: Sequence[str] = ()) -> None:
        self._variants = variants
        if sna is not None and len(sna) != _SNA_BYTES:
            raise ValueError(f"a subnetwork address has {_SNA_BYTES} bytes, not {len(sna)}")
        self._given = [sna] if sna else []
        self.learnt: list[bytes] = []

    def read(self, mpdu: bytes, seconds: float = 0) -> MacFrame:
        kind = mpdu[0] >> 4 if mpdu else None
        if kind == _BEACON:
            frame = self._beacon(mpdu)
        elif kind == _PROMOTION:
            frame = _promotion_request(mpdu, self._variants)
        elif kind == _GENERIC and len(mpdu) >= _GENERIC_HEADER_BYTES + _CRC_BYTES:
            frame = self._generic(mpdu)
        else:
            frame = MacFrame(False, problem="bad header")
        if frame.ok is not False:
            mark = _VERSION_MARKS.get(frame.fields.get("version", ""), 0)
            frame.packet = bytes([mpdu[0] | mark]) + mpdu[1:]
        return frame

    def _beacon(self, mpdu: bytes) -> MacFrame:
        data, crc = mpdu[:-_CRC_BYTES], mpdu[-_CRC_BYTES:]
        for version, (start, suffix) in _BEACON_LAYOUTS.items():
            if len(mpdu) == _BEACON_BYTES and crc32(data + suffix) == crc:
                sna, sid = mpdu[start : start + _SNA_BYTES], mpdu[1]
                others = [known for known in self.learnt if known != sna]
                self.learnt = [sna, *others][:MOST_SUBNETWORKS]
                node = f"{sid}:0" if sid else "base"
                fields = {"version": version, "sna": sna.hex(":"), "node": node, "sid": sid}
                return MacFrame(True, "beacon", node, "all", b"", fields=fields)
        return MacFrame(False, problem="bad CRC" if len(mpdu) == _BEACON_BYTES else "bad header")

    def _generic(self, mpdu: bytes) -> MacFrame:
        frame, data, crc = _generic_headers(mpdu), mpdu[:-_CRC_BYTES], mpdu[-_CRC_BYTES:]
        known = self._given + self.learnt
        for sna in known:
            right = _completed_generic(data, sna)
            if right == mpdu:
                frame.ok, frame.problem, frame.fields["sna"] = True, None, sna.hex(":")
                return frame
            if right.startswith(data):
                frame.ok, frame.problem = False, "bad CRC"
            elif right.endswith(crc) or crc32(sna + data) == crc:
                frame.ok, frame.problem = False, "bad HCS"
        if frame.ok is None:
            # A well-formed frame may be that of a neighbour whose beacon has not been heard.
            foreign = not self._given and (not known or frame.payload is not None)
            frame.ok, frame.problem = (None, "no SNA") if foreign else (False, "bad HCS")
        return frame


def complete(frame: bytes, sna: bytes | None, variants: Sequence[str] = ()) -> bytes:
    """Adds the check at the end. A generic frame's third byte is replaced by its HCS."""
    kind = frame[0] >> 4 if frame else None
    if kind == _BEACON and len(frame) == _BEACON_BYTES - _CRC_BYTES:
        return frame + crc32(frame)
    if kind == _PROMOTION and len(frame) == _PROMOTION_BYTES - 1:
        return frame + _promotion_hcs(frame, variants)
    if kind != _GENERIC or len(frame) < _GENERIC_HEADER_BYTES:
        raise ValueError(
            "it is no generic frame, nor a beacon of 14 bytes, nor a promotion request of 13"
        )
    if sna is None:
        raise ValueError(
            "a generic frame's checks need the subnetwork address: "
            f"give it with {setting_name('sna')}"
        )
    return _completed_generic(frame, sna)
