# SPDX-License-Identifier: GPL-3.0-or-later
"""What each frame adds to its sender's traffic: itself, and those that were lost before it."""

from collections.abc import Iterator
from typing import NamedTuple

from ...report.documents import Document
from ..reports import sender_of
from .slots import Traffic

MOST_SENDERS = 1000
"""About as many meters as one transformer feeds. Any more count together."""
OTHER_SENDERS = "others"
# G3 counts its frames in 8 bits. A longer jump may as well be a step back.
_SEQUENCE_NUMBERS, LONGEST_JUMP = 256, 128


class _Numbered(NamedTuple):
    time: float
    sequence: int


class SenderLog:
    def __init__(self) -> None:
        self._known: set[str] = set()
        self._last_heard: dict[str, float] = {}
        self._last_numbered: dict[str, _Numbered] = {}

    def start_over(self) -> None:
        """Frames went unreported, which is no loss on the line and no silence of their senders."""
        self._last_heard, self._last_numbered = {}, {}

    def add(self, frame: Document, time: float) -> Iterator[tuple[str, float, Traffic]]:
        """Gives the sender, a time, and what to add there."""
        source, own = sender_of(frame), Traffic.of_frame(frame)
        own.last_heard = time
        if source not in self._known and len(self._known) >= MOST_SENDERS:
            yield OTHER_SENDERS, time, own
            return
        self._known.add(source)
        own.longest_silence = round(time - self._last_heard.get(source, time), 3)
        self._last_heard[source] = time
        yield source, time, own
        mac = frame["mac"] or {}
        # Beacons have a count of their own.
        if not (mac.get("ok") and mac.get("type") in ("data", "command") and "pan" in mac):
            return
        this = _Numbered(time, int(mac["sequence"]))
        last, self._last_numbered[source] = self._last_numbered.get(source, this), this
        jump = (this.sequence - last.sequence) % _SEQUENCE_NUMBERS
        if jump > LONGEST_JUMP:
            yield source, time, Traffic(long_jumps=1)
            return
        # When the missing frames were sent is not known, so they are spread evenly.
        for number in range(1, jump):
            yield source, last.time + (time - last.time) * number / jump, Traffic(lost=1)
