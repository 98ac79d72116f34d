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
# A sender that keeps its pace uses a number again after 256 packets. Chosen between that and the
# 128 that are remembered, to allow for a pace that varies.
_PACKETS_BEFORE_REUSE = 192
# Chosen to bound the memory. The sender that has been silent for longest is forgotten.
_MOST_SENDERS = 1024


@dataclass
class _Sender:
    latest: int
    heard: dict[int, tuple[int, float]] = field(default_factory=dict)
    """For each number, its data's hash and its time."""

    def _behind(self, number: int) -> int:
        return (self.latest - number) % _NUMBERS

    def _remembered_seconds(self) -> float:
        oldest = max(self.heard, key=self._behind)
        seconds = self.heard[self.latest][1] - self.heard[oldest][1]
        if seconds <= 0:
            return _REMEMBERED_SECONDS
        return min(_REMEMBERED_SECONDS, _PACKETS_BEFORE_REUSE * seconds / self._behind(oldest))

    def has_sent(self, number: int, digest: int, seconds: float) -> bool:
        known, then = self.heard.get(number, (None, 0.0))
        if known != digest or seconds - then > self._remembered_seconds():
            return False
        is_unique = sum(each == digest for each, _ in self.heard.values()) == 1
        return is_unique or self._behind(number) < _NUMBERS_FOR_SAME_DATA

    def note(self, number: int, digest: int, seconds: float) -> None:
        # A late packet fills a hole. One from before all that were heard is a new start.
        oldest_behind = max(map(self._behind, self.heard), default=0)
        is_late = number not in self.heard and self._behind(number) < oldest_behind
        if not is_late:
            self.latest = number
        self.heard[number] = digest, seconds
        self.heard = {n: each for n, each in self.heard.items() if self._behind(n) < _NUMBERS // 2}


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
