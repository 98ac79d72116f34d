# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets of any size in MAC data frames. Nothing is encrypted, acknowledged or repeated."""

import random
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .._nbplc import decoded_frame, largest_payload, tone_mask
from . import g3, padded_sizes, prime, prime_segments
from .repeats import Repeats

BROADCAST = 0xFFFF
DEFAULT_PAN = 0x781D
DEFAULT_SNA = bytes.fromhex("020000000001")  # Locally administered, so no real base node has it.


def check_address(name: str, value: int) -> None:
    if not (isinstance(value, int) and 0 <= value <= BROADCAST):
        raise ValueError(f"the {name} is a whole number from 0 to 0xffff, not {value!r}")


def frame_overhead(mask: tone_mask) -> int:
    """The bytes that a Packer adds to a packet that fits in one frame, without padding."""
    if mask.plan.family == "prime":
        return prime.DATA_FRAME_OVERHEAD + prime_segments.HEADER_BYTES
    return g3.SEGMENT_OVERHEAD


class Packer:
    """A frame_transmitter's packer. On PRIME an address is a node's LNID, and 0 is the base."""

    def __init__(
        self, source: int, destination: int, pan: int, sna: bytes, sequence: int | None = None
    ) -> None:
        for name, value in (("source", source), ("destination", destination), ("PAN", pan)):
            check_address(name, value)
        self._source, self._destination, self._pan, self._sna = source, destination, pan, sna
        # A sender that is started again must not continue a packet that it had begun before.
        self._sequence = random.randrange(256) if sequence is None else sequence

    def __call__(self, data: bytes, mask: tone_mask, frame: dict[str, Any]) -> list[bytes]:
        largest = largest_payload(mask, **frame)
        if mask.plan.family == "prime":
            return self._for_prime(data, largest)
        most = g3.MOST_PACKET_BYTES - g3.SHORT_HEADER_BYTES
        if len(data) > most:
            raise ValueError(f"a G3 packet has {most} bytes at most, not {len(data)}")
        self._sequence = (self._sequence + 1) % 256
        header = g3.short_header("data", self._sequence, self._pan, self._destination, self._source)
        try:
            return g3.complete(header + data, largest, padded_sizes(mask, frame), checked=True)
        except ValueError as error:
            raise ValueError(f"a packet of {len(data)} bytes cannot be sent: {error}") from error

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
        self._sequence = self._sequence % prime.LAST_NUMBER + 1
        down = not self._source
        return [prime.data_frame(part, self._sna, lnid, down, self._sequence) for part in parts]


@dataclass(frozen=True)
class Packet:
    source: int
    destination: int
    data: bytes
    number: int | None
    """What tells it from the same data sent anew, if its sender gives that."""


class Unpacker:
    """Joins the frames of one network into packets. With an address, it takes only those for it.

    `tell` is given the reason whenever a packet that seemed whole is dropped.
    """

    def __init__(
        self,
        sample_rate: float,
        address: int | None,
        pan: int,
        sna: bytes,
        tell: Callable[[str], None],
    ) -> None:
        check_address("address", address or 0)
        check_address("PAN", pan)
        self._rate, self._address, self._pan, self._sna = sample_rate, address, pan, sna
        self._g3, self._prime = g3.G3Reader(), prime.PrimeReader(sna)
        self._prime_joiner = prime_segments.Joiner()
        self._repeats, self._tell = Repeats(), tell

    def read(self, frame: decoded_frame, mask: tone_mask) -> Packet | None:
        """The packet that this frame completes, if it does."""
        if not (frame.ok and frame.delimiter.startswith("data")):
            return None
        packet = self._of_prime(frame) if mask.plan.family == "prime" else self._of_g3(frame)
        if packet is None:
            return None
        if self._address is not None and packet.destination not in (self._address, BROADCAST):
            return None
        link, seconds = (packet.source, packet.destination), frame.start_sample / self._rate
        if packet.number is not None and self._repeats.is_repeat(
            link, packet.number, packet.data, seconds
        ):
            self._tell(f"packet {packet.number} from {packet.source:#06x} is dropped as a repeat")
            return None
        return packet

    def _of_g3(self, frame: decoded_frame) -> Packet | None:
        mac = self._g3.read(frame.payload, frame.start_sample / self._rate)
        if not mac.ok:
            return None
        if mac.fields.get("mixed_segments"):
            self._tell(f"a packet from {mac.source} is dropped, since its segments are not its own")
        # Sequence numbers come round again, so a packet that lost its end must not wait for them.
        self._g3.forget_other_packets(mac)
        if mac.packet is None or mac.type != "data" or mac.fields["secured"]:
            return None
        source, destination = mac.source or "", mac.destination or ""
        are_short = source.startswith("0x") and destination.startswith("0x")
        if not are_short or int(mac.fields["pan"], 16) not in (self._pan, BROADCAST):
            return None
        data = g3.payload_of(mac.packet)
        return Packet(int(source, 16), int(destination, 16), data, mac.fields["sequence"])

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
        number = prime.packet_number(frame.payload) if mac.fields["version"] == "1.3.6" else 0
        source, destination = (0, node) if down else (node, 0)
        return Packet(source, destination, data, number or None)
