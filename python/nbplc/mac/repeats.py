# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells a packet that is heard again from a new one."""

from collections.abc import Hashable
from dataclasses import dataclass, field

# A packet's number has 8 bits. One that is up to half of them ahead of the latest is a new one.
_NUMBERS = 256
# Of a sender that sends the same data under many numbers, only so many count. Otherwise its new
# packets would pass for repeats after every other long outage.
_NUMBERS_FOR_SAME_DATA = 16
# Chosen as far longer than a MAC goes on repeating. Later, the sender was rather started again.
_REMEMBERED_SECONDS = 60.0
# Chosen to bound the memory. The sender that has been silent for longest is forgotten.
_MOST_SENDERS = 1024


@dataclass
class _Sender:
    latest: int
    heard: dict[int, tuple[int, float]] = field(default_factory=dict)
    """For each number, its data's hash and its time."""

    def has_sent(self, number: int, digest: int, seconds: float) -> bool:
        known, then = self.heard.get(number, (None, 0.0))
        if known != digest or seconds - then > _REMEMBERED_SECONDS:
            return False
        is_unique = sum(each == digest for each, _ in self.heard.values()) == 1
        return is_unique or (self.latest - number) % _NUMBERS < _NUMBERS_FOR_SAME_DATA

    def note(self, number: int, digest: int, seconds: float) -> None:
        is_late = number not in self.heard and (self.latest - number) % _NUMBERS < _NUMBERS // 2
        if not is_late:
            self.latest = number
        self.heard[number] = digest, seconds
        self.heard = {
            n: each
            for n, each in self.heard.items()
            if (self.latest - n) % _NUMBERS < _NUMBERS // 2
        }


class Repeats:
    def __init__(self) -> None:
        self._senders: dict[Hashable, _Sender] = {}

    def is_repeat(self, link: Hashable, number: int, data: bytes, seconds: float) -> bool:
        """Whether the same data has lately come over this link under the same number."""
        sender = self._senders[link] = self._senders.pop(link, _Sender(number))
        if len(self._senders) > _MOST_SENDERS:
            del self._senders[next(iter(self._senders))]
        if sender.has_sent(number, hash(data), seconds):
            return True
        sender.note(number, hash(data), seconds)
        return False
