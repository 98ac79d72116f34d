# SPDX-License-Identifier: GPL-3.0-or-later
"""Decides when a modem may send. All times are in seconds of the samples that it has heard.

A modem hears another one only a delay and a frame after that one began, so this is the length of a
slot. Random slots of that length would waste most of the line. So the modems that have sent lately
take the slots in turn, and chance decides only for a newcomer or after a failure.
"""

import random
from typing import NamedTuple

from .frame_sizes import FrameSizes

BURST_SECONDS = 2.0
"""Chosen: with a delay of 0.2 s, a longer burst gains little and keeps the others waiting."""
MOST_DELAY_SECONDS = 1.5
"""Chosen: half a second in the radios, and twice as much in GNU Radio's buffers."""
# Chosen as usual for radios on USB. It sizes the slots until the delay is measured.
_FIRST_DELAY_SECONDS = 0.25
# Chosen: the delay follows a longer reading at once, and a shorter one by this share.
_DELAY_SMOOTHING = 0.25
# Chosen: radios hand over their samples in blocks, so an answer may be this much late.
_LATE_SECONDS = 0.15
# Chosen: the line stays busy for this many of the longest frames, so that one may be missed.
_FRAMES_TO_HOLD = 2
# Chosen: the window of the random back-off doubles with each failure, up to so many slots.
_MOST_BACKOFF_SLOTS = 4
# Chosen: over half of a slot's margin, since polls are short and so can miss each other.
_JITTER_OF_A_FRAME = 0.6


class _Sender(NamedTuple):
    ticket: int
    delay: float
    heard_at: float


class Access:
    def __init__(self, address: int, sizes: FrameSizes, chance: random.Random) -> None:
        self.sizes, self._address, self._chance = sizes, address, chance
        self.delay: float | None = None
        """From one modem's output to another's decoded frame, once it has been measured."""
        self._turns: dict[int, _Sender] = {}
        self._looked_at = self._foreign_until = 0.0
        self._draw()
        # It may have been started inside a burst, or at the same moment as the others.
        self._free_at = self._hold * (1 + chance.random())

    @property
    def _hold(self) -> float:
        return _FRAMES_TO_HOLD * self.sizes.longest_seconds + _LATE_SECONDS

    @property
    def _common_delay(self) -> float:
        """The longest that is known, so that all modems count the same slots."""
        delays = [each.delay for each in self._turns.values()]
        return max([self.delay or 0, *delays]) or _FIRST_DELAY_SECONDS

    @property
    def _slot(self) -> float:
        return self._common_delay + self.sizes.longest_seconds

    @property
    def other_senders(self) -> int:
        return len(self._turns.keys() - {self._address})

    def note_delay(self, seconds: float) -> None:
        seconds = min(max(seconds, 0), MOST_DELAY_SECONDS)
        known = self.delay or 0
        self.delay = max(seconds, known + _DELAY_SMOOTHING * (seconds - known))

    def answer_seconds(self) -> float:
        """How long to wait after a poll. An answer that comes later still measures the delay."""
        delay = 2 * _FIRST_DELAY_SECONDS if self.delay is None else self.delay
        return 2 * delay + self.sizes.longest_seconds + _LATE_SECONDS

    def hear(self, now: float, delimiter: str) -> None:
        """G3's virtual carrier sense: even a damaged frame's header tells what follows it."""
        if delimiter in ("ack", "nack"):
            self._free_at = now
        elif delimiter == "data-response":
            answer = self._slot + _LATE_SECONDS
            self._free_at = max(self._free_at, now + answer)
        else:
            self._free_at = max(self._free_at, now + self._hold)
        self._draw()

    def hear_foreign(self, now: float) -> None:
        """Such a frame is over by now, so the line is held only for one right behind it."""
        self._foreign_until = now + self.sizes.longest_seconds

    def hear_status(self, now: float) -> None:
        """Only the ACK follows, which may be missed."""
        self._free_at = now + self.sizes.ack_seconds

    def note_own_frames(self, end: float, closes_exchange: bool) -> None:
        """For a modem that does not hear itself. The others hear its end one delay later."""
        self._free_at = end + self._common_delay + (0 if closes_exchange else self._hold)
        self._draw()

    def note_failure(self, now: float) -> None:
        """The slots are counted afresh only when nobody else is counting them."""
        if now > self._free_at + (1 + len(self._turns)) * self._slot:
            self._free_at = now
        self._draw()

    def note_burst(self, now: float, address: int) -> int:
        """Its sender goes to the back. Returns its ticket."""
        others = [each.ticket for who, each in self._turns.items() if who != address]
        known = self._turns.get(address)
        ticket = max(others, default=0) + 1
        self._turns[address] = _Sender(ticket, known.delay if known else 0, now)
        return ticket

    def note_poll(self, now: float, address: int, ticket: int, delay: float) -> None:
        self._turns[address] = _Sender(ticket, delay, now)
        self._forget_the_silent(now)

    def own_ticket(self, now: float) -> int:
        known = self._turns.get(self._address)
        ticket = known.ticket if known else self.note_burst(now, self._address)
        self.note_poll(now, self._address, ticket, self.delay or 0)
        return ticket

    def may_send(self, now: float, failures: int) -> bool:
        if now < max(self._free_at, self._foreign_until):
            return False
        self._forget_the_silent(now)
        slot = self._slot
        first_open = 1 + len(self._turns)  # Slot 0 is for newcomers.
        jitter = self._jitter * _JITTER_OF_A_FRAME * self.sizes.longest_seconds
        if failures:
            backoff = int(self._backoff * min(2**failures, _MOST_BACKOFF_SLOTS))
            own = 0 if self._takes_first_slot else first_open + backoff
        elif self._address in self._turns:
            order = sorted(self._turns, key=lambda who: (self._turns[who].ticket, who))
            own, jitter = 1 + order.index(self._address), 0
        else:
            own = 0
        start = self._free_at + own * slot + jitter
        # One that looks for the first time in a slot may use it, however coarsely samples come.
        is_in_own_slot = self._looked_at < start <= now or start <= now < start + _LATE_SECONDS
        return is_in_own_slot or now >= max(start, self._free_at + first_open * slot + jitter)

    def note_time(self, now: float) -> None:
        self._looked_at = now

    def _draw(self) -> None:
        self._takes_first_slot = bool(self._chance.getrandbits(1))
        self._backoff, self._jitter = self._chance.random(), self._chance.random()

    def _forget_the_silent(self, now: float) -> None:
        """A modem keeps its slot for as long as all could take a turn, and one more."""
        turn = BURST_SECONDS + 3 * self._slot
        oldest = now - (len(self._turns) + 1) * turn
        self._turns = {who: each for who, each in self._turns.items() if each.heard_at > oldest}
