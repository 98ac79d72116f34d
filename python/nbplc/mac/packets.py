# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets of any size in MAC data frames. Nothing is encrypted, acknowledged or repeated."""

import random
from dataclasses import dataclass
from typing import Any

from .._nbplc import decoded_frame, largest_payload, tone_mask
from . import complete_mac, g3, prime, prime_segments

BROADCAST = 0xFFFF
DEFAULT_PAN = 0x781D
DEFAULT_SNA = bytes.fromhex("020000000001")  # Locally administered, so no real base node has it.

# A data frame with short addresses and one PAN identifier.
_G3_FRAME_CONTROL = 0x8841
_G3_HEADER_BYTES = 9


def _check_address(name: str, value: int) -> None:
    if not (isinstance(value, int) and 0 <= value <= BROADCAST):
        raise ValueError(f"the {name} is a whole number from 0 to 0xffff, not {value!r}")


class Packer:
    """A frame_transmitter's packer. On PRIME an address is a node's LNID, and 0 is the base."""

    def __init__(self, source: int, destination: int, pan: int, sna: bytes) -> None:
        for name, value in (("source", source), ("destination", destination), ("PAN", pan)):
            _check_address(name, value)
        self._source, self._destination, self._pan, self._sna = source, destination, pan, sna
        # A sender that is started again must not continue a packet that it had begun before.
        self._sequence = random.randrange(256)

    def __call__(self, data: bytes, mask: tone_mask, frame: dict[str, Any]) -> list[bytes]:
        if mask.plan.family == "prime":
            return self._for_prime(data, largest_payload(mask, **frame))
        most = g3.MOST_PACKET_BYTES - _G3_HEADER_BYTES
        if len(data) > most:
            raise ValueError(f"a G3 packet has {most} bytes at most, not {len(data)}")
        self._sequence = (self._sequence + 1) % 256
        addresses = (self._pan, self._destination, self._source)
        header = _G3_FRAME_CONTROL.to_bytes(2, "little") + bytes([self._sequence])
        header += b"".join(each.to_bytes(2, "little") for each in addresses)
        return complete_mac(mask, header + data, **frame)

    def _for_prime(self, data: bytes, largest: int) -> list[bytes]:
        if self._source and self._destination not in (0, BROADCAST):
            raise ValueError("PRIME links a node with the base, so one of the addresses must be 0")
        node = self._source or self._destination
        lnid = prime.BROADCAST_LNID if node == BROADCAST else node
        if lnid > prime.BROADCAST_LNID:
            raise ValueError(
                f"a PRIME node's address is {prime.BROADCAST_LNID - 1} at most, not {node}"
            )
        parts = prime_segments.cut(data, largest - prime.DATA_FRAME_OVERHEAD)
        return [prime.data_frame(part, self._sna, lnid, down=not self._source) for part in parts]


@dataclass
class Packet:
    source: int
    destination: int
    data: bytes


class Unpacker:
    """Joins the frames of one network into packets. With an address, it takes only those for it."""

    def __init__(self, sample_rate: float, address: int | None, pan: int, sna: bytes) -> None:
        _check_address("address", address or 0)
        _check_address("PAN", pan)
        self._rate, self._address, self._pan, self._sna = sample_rate, address, pan, sna
        self._g3, self._prime = g3.G3Reader(), prime.PrimeReader(sna)
        self._prime_joiner = prime_segments.Joiner()

    def read(self, frame: decoded_frame, mask: tone_mask) -> Packet | None:
        """The packet that this frame completes, if it does."""
        if not (frame.ok and frame.delimiter.startswith("data")):
            return None
        packet = self._of_prime(frame) if mask.plan.family == "prime" else self._of_g3(frame)
        if packet and self._address is not None:
            return packet if packet.destination in (self._address, BROADCAST) else None
        return packet

    def _of_g3(self, frame: decoded_frame) -> Packet | None:
        mac = self._g3.read(frame.payload, frame.start_sample / self._rate)
        if not mac.ok:
            return None
        # Sequence numbers come round again, so a packet that lost its end must not wait for them.
        self._g3.forget_other_packets(mac)
        if mac.packet is None or mac.type != "data" or mac.fields["secured"]:
            return None
        source, destination = mac.source or "", mac.destination or ""
        are_short = source.startswith("0x") and destination.startswith("0x")
        if not are_short or int(mac.fields["pan"], 16) not in (self._pan, BROADCAST):
            return None
        return Packet(int(source, 16), int(destination, 16), g3.payload_of(mac.packet))

    def _of_prime(self, frame: decoded_frame) -> Packet | None:
        mac = self._prime.read(frame.payload)
        if not mac.ok or mac.type != "data" or mac.fields["sna"] != self._sna.hex(":"):
            return None
        down, lnid = mac.fields["downlink"], mac.fields["lnid"]
        connection = down, mac.fields["node"], mac.fields["lcid"]
        data = self._prime_joiner.join(connection, mac.payload or b"")
        if data is None:
            return None
        node = BROADCAST if lnid == prime.BROADCAST_LNID else lnid
        return Packet(0, node, data) if down else Packet(node, 0, data)
