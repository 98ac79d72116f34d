# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets as a numbered stream of bytes, so that a repeat can be cut anew for a slower modulation.

The receiving end names each stream, at random. So it takes nothing that was meant for it before a
restart, and a sender that was restarted cannot continue an old stream.
"""

import random
from collections import deque
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

from .messages import OFFSETS, Data, Span

_LENGTH_BYTES = 2
LARGEST_PACKET = (1 << 8 * _LENGTH_BYTES) - 1
# The most bytes that are sent beyond a missing one: a status counts them in 16 bits.
_WINDOW = 0xFFFF


@dataclass(frozen=True)
class Queued:
    data: bytes
    destination: int
    seconds: float
    """When it was queued."""
    note: Any = None
    """The caller's own, which comes back if the packet is given up."""


def _distance(offset: int, origin: int) -> int:
    """Offsets on the line wrap round, so the nearest meaning counts."""
    return (offset - origin + OFFSETS // 2) % OFFSETS - OFFSETS // 2


class OutgoingStream:
    def __init__(self, name: int) -> None:
        self._waiting: deque[Queued] = deque()
        self._begun: deque[tuple[int, Queued]] = deque()  # Each with the offset of its end.
        self.packets_sent = 0
        """Those whose last byte has gone out."""
        self._start(name)

    def _start(self, name: int) -> None:
        self.name = name
        self.confirmed = self.sent = self.frames = 0
        self._bytes = bytearray()  # From `confirmed` on.
        self._missing: deque[Span] = deque()

    def __len__(self) -> int:
        return len(self._begun) + len(self._waiting)

    @property
    def oldest(self) -> Queued:
        return self._begun[0][1] if self._begun else self._waiting[0]

    def add(self, packet: Queued) -> None:
        self._waiting.append(packet)

    def next_data(self, room: int) -> Data | None:
        """What is missing goes first."""
        if self._missing:
            start, end = self._missing.popleft()
            if end - start > room:
                self._missing.appendleft((start + room, end))
                end = start + room
        else:
            start, end = self.sent, min(self.sent + room, self.confirmed + _WINDOW)
            while self._waiting and self.confirmed + len(self._bytes) < end:
                packet = self._waiting.popleft()
                self._bytes += len(packet.data).to_bytes(_LENGTH_BYTES) + packet.data
                self._begun.append((self.confirmed + len(self._bytes), packet))
            self.sent = end = min(end, self.confirmed + len(self._bytes))
            newest = takewhile(lambda each: each[0] > start, reversed(self._begun))
            self.packets_sent += sum(last <= end for last, _ in newest)
        if start == end:
            return None
        self.frames += 1
        data = self._bytes[start - self.confirmed : end - self.confirmed]
        return Data(self.name, start, bytes(data))

    def confirm(self, offset: int, spans: tuple[Span, ...]) -> list[Queued]:
        """Takes a status, and returns the packets that it shows to have come out."""
        count = _distance(offset, self.confirmed)
        if not 0 <= count <= self.sent - self.confirmed:
            return []
        del self._bytes[:count]
        self.confirmed += count
        edges = [min(self.confirmed + edge, self.sent) for span in spans for edge in span]
        edges = [self.confirmed, *edges, self.sent]
        gaps = zip(edges[::2], edges[1::2], strict=True)
        self._missing = deque((start, end) for start, end in gaps if start < end)
        return self._take_up_to(self.confirmed)

    def restart(self, name: int) -> list[Queued]:
        """Returns the packets that may have come out already, and so must not be sent again."""
        in_doubt = self._take_up_to(self.sent)
        while self._begun:
            self._waiting.appendleft(self._begun.pop()[1])
        self._start(name)
        return in_doubt

    def take_queued_before(self, seconds: float) -> list[Queued]:
        taken = []
        while self._waiting and self._waiting[0].seconds <= seconds:
            taken.append(self._waiting.popleft())
        return taken

    def _take_up_to(self, offset: int) -> list[Queued]:
        taken = []
        while self._begun and self._begun[0][0] <= offset:
            taken.append(self._begun.popleft()[1])
        return taken


class IncomingStream:
    def __init__(self, chance: random.Random) -> None:
        self._chance = chance
        self._offer: tuple[int, int] | None = None  # An unknown name, and the one to replace it.
        self._start(None)

    def _start(self, name: int | None) -> None:
        self._name = name
        self.offset = 0
        self.spans: list[Span] = []
        """What has arrived beyond `offset`, counted from it."""
        self._early, self._unread = bytearray(), bytearray()

    def accepts(self, name: int) -> bool:
        """The old stream ends only when the new one is used, so a stale poll cannot end it."""
        if self._offer and name == self._offer[1]:
            self._offer = None
            self._start(name)
        return name == self._name

    def offer_in_place_of(self, name: int) -> int:
        if not self._offer or self._offer[0] != name:
            self._offer = name, self._chance.getrandbits(32)
        return self._offer[1]

    def is_whole_up_to(self, offset: int) -> bool:
        return _distance(offset, self.offset) <= 0

    def take(self, offset: int, data: bytes) -> list[bytes]:
        """Returns the packets that these bytes complete."""
        start = _distance(offset, self.offset)
        start, end, data = max(start, 0), start + len(data), data[max(-start, 0) :]
        if not data or end > _WINDOW:
            return []
        self._early += bytes(max(end - len(self._early), 0))
        self._early[start:end] = data
        for first, last in self.spans:
            if first <= end and start <= last:
                start, end = min(start, first), max(end, last)
        apart = [span for span in self.spans if span[1] < start or end < span[0]]
        if start:
            self.spans = sorted([*apart, (start, end)])
            return []
        self.spans = [(first - end, last - end) for first, last in apart]
        self.offset += end
        self._unread += self._early[:end]
        del self._early[:end]
        return self._whole_packets()

    def _whole_packets(self) -> list[bytes]:
        packets, unread = [], self._unread
        while len(unread) >= (end := _LENGTH_BYTES + int.from_bytes(unread[:_LENGTH_BYTES])):
            packets.append(bytes(unread[_LENGTH_BYTES:end]))
            del unread[:end]
        return packets
