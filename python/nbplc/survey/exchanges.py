# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows who is asked and who answers. It knows the MAC's frames, and nothing of noise."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ..mac import MacFrame

MOST_SENDERS = 1000
"""About as many meters as one transformer feeds."""
# Chosen: a sender is out once its usual losses would give so many misses in a row this seldom.
_FALSE_OUTAGE_CHANCE, _LEAST_MISSES = 1e-4, 3
# Until its losses are known, it is taken to have missed so many of so many.
_PRIOR_MISSES, _PRIOR_ASKS = 0.2, 2
# Only so many of its latest exchanges make up what is usual.
_REMEMBERED_ASKS = 200
# Chosen: an answer is overdue after so long, or after so many times the longest that it has taken.
_ANSWER_SECONDS, _ANSWER_FACTOR = 2, 3
# From G3's MAC: a frame is given up after 6 tries. One that goes less often than this has arrived.
_TRIES_OF_A_LOST_FRAME = 3
# Measured in a public log: keep-alives fail for up to two of their periods, and the node stays.
_KEEP_ALIVE_PERIODS = 3
_BROADCASTS, _CONCENTRATORS = ("0xffff", "all"), ("0x0000", "base")


class Outcome(NamedTuple):
    sender: str
    kind: Literal["answered", "missed"]
    seconds: float


@dataclass
class Habits:
    """What is remembered of a sender from one run to the next."""

    asks: float = 0
    misses: float = 0
    """Of those asks, outside its outages."""
    is_heard: bool = False
    """At the probe. If not, only a keep-alive's counters can show that it answers."""
    longest_delay: float = 0
    keep_alive_seconds: float = 0
    misses_in_a_row: int = 0

    @property
    def misses_of_an_outage(self) -> int:
        share = (self.misses + _PRIOR_MISSES) / (self.asks + _PRIOR_ASKS)
        return max(_LEAST_MISSES, math.ceil(math.log(_FALSE_OUTAGE_CHANCE) / math.log(share)))


@dataclass
class _Question:
    seconds: float
    asker: str | None
    fcs: int | None
    content: int
    """A hash, by which a repeat is known."""
    wants_an_ack: bool
    tries: int = 1


@dataclass
class _KeepAlive:
    """The base's last one to a node."""

    seconds: float
    rx_count: int
    tx_count: int
    answered_seconds: float | None = None


@dataclass
class Exchanges:
    habits: dict[str, Habits] = field(default_factory=dict)
    has_too_many_senders: bool = False
    _questions: dict[str, _Question] = field(default_factory=dict)
    _keep_alives: dict[str, _KeepAlive] = field(default_factory=dict)
    _first_miss_seconds: dict[str, float] = field(default_factory=dict)
    _repeaters: set[str | None] = field(default_factory=set)
    """Those that have been heard to send a frame again."""
    _last_asked: str = ""

    def break_off(self) -> None:
        """An answer may have come while nobody listened."""
        self._questions, self._keep_alives, self._first_miss_seconds = {}, {}, {}

    def is_out(self, sender: str, seconds: float) -> bool:
        habits = self.habits[sender]
        lasted = seconds - self._first_miss_seconds.get(sender, seconds)
        is_long_enough = (
            habits.is_heard or lasted >= _KEEP_ALIVE_PERIODS * habits.keep_alive_seconds
        )
        return habits.misses_in_a_row >= habits.misses_of_an_outage and is_long_enough

    def hear(self, mac: MacFrame, seconds: float) -> Iterator[Outcome]:
        """A frame whose MAC names its sender."""
        if mac.source and mac.ok is False:
            self._questions.pop(mac.source, None)
            yield from self._missed(mac.source, seconds)
            return
        if mac.source:
            yield from self._answered(mac.source, seconds, is_heard=True)
        if not mac.destination or mac.destination in _BROADCASTS:
            return
        if "rx_count" in mac.fields:
            if mac.fields["downlink"]:
                yield from self._keep_alive(mac.destination, mac, seconds)
        elif mac.type in ("data", "command") and mac.fields.get("last_segment", True):
            yield from self._ask(mac.destination, mac, seconds)

    def hear_an_ack(self, fcs: int | None, seconds: float) -> Iterator[Outcome]:
        """It names no sender, but repeats the check of the frame that it answers."""
        sender = self._last_asked
        if sender in self._questions and self._questions[sender].fcs == fcs:
            yield from self._answered(sender, seconds, is_heard=True)

    def overdue(self, seconds: float) -> Iterator[Outcome]:
        for sender, question in list(self._questions.items()):
            delay = self.habits[sender].longest_delay
            if seconds - question.seconds > max(_ANSWER_SECONDS, _ANSWER_FACTOR * delay):
                yield from self._give_up(sender, self._questions.pop(sender))

    def _ask(self, sender: str, mac: MacFrame, seconds: float) -> Iterator[Outcome]:
        if not (sender in self.habits and self.habits[sender].is_heard):
            return
        fcs, wants_an_ack = mac.fields.get("fcs"), bool(mac.fields.get("ack_request"))
        if not (wants_an_ack or mac.source in _CONCENTRATORS):
            return  # A meter's own report needs no answer.
        question = _Question(seconds, mac.source, fcs, hash((fcs, mac.payload)), wants_an_ack)
        if last := self._questions.get(sender):
            if (last.asker, last.content) == (question.asker, question.content):
                self._repeaters.add(last.asker)
                question.tries = last.tries + 1
                yield from self._missed(sender, last.seconds)
            elif sender == self._last_asked and not last.wants_an_ack:
                return  # The same request goes on, until its answer is overdue.
            else:
                yield from self._give_up(sender, last)
        self._questions[sender] = question
        self._last_asked = sender

    def _give_up(self, sender: str, question: _Question) -> Iterator[Outcome]:
        """An asker that does not repeat itself has had its ACK, which the probe missed."""
        is_trusted = question.wants_an_ack and question.asker in self._repeaters
        if is_trusted and question.tries < _TRIES_OF_A_LOST_FRAME:
            yield from self._answered(sender, question.seconds)
        else:
            yield from self._missed(sender, question.seconds)

    def _keep_alive(self, node: str, mac: MacFrame, seconds: float) -> Iterator[Outcome]:
        """The base counts a node's answers in each keep-alive, whether or not the probe hears them.
        A switch forwards the same counts."""
        last = self._keep_alives.get(node)
        if last and last.tx_count == mac.fields["tx_count"]:
            return
        if not last and len(self._keep_alives) >= MOST_SENDERS:
            return
        this = self._keep_alives[node] = _KeepAlive(
            seconds, mac.fields["rx_count"], mac.fields["tx_count"]
        )
        if not last:
            return
        this.answered_seconds = last.answered_seconds
        if this.rx_count == last.rx_count:
            yield from self._missed(node, last.seconds)
            return
        was_in_order = node in self.habits and not self.habits[node].misses_in_a_row
        yield from self._answered(node, last.seconds)
        if was_in_order and last.answered_seconds is not None:
            self.habits[node].keep_alive_seconds = last.seconds - last.answered_seconds
        this.answered_seconds = last.seconds

    def _answered(self, sender: str, seconds: float, is_heard: bool = False) -> Iterator[Outcome]:
        if sender not in self.habits and len(self.habits) >= MOST_SENDERS:
            self.has_too_many_senders = True
            return
        habits, question = (
            self.habits.setdefault(sender, Habits()),
            self._questions.pop(sender, None),
        )
        usual_misses = 0 if self.is_out(sender, seconds) else habits.misses_in_a_row
        if question or habits.misses_in_a_row or not (is_heard and habits.asks):
            kept = min(1, _REMEMBERED_ASKS / (habits.asks + 1))
            habits.asks = kept * habits.asks + 1 + usual_misses
            habits.misses = kept * habits.misses + usual_misses
        if question and not habits.misses_in_a_row:
            habits.longest_delay = max(habits.longest_delay, seconds - question.seconds)
        habits.is_heard, habits.misses_in_a_row = habits.is_heard or is_heard, 0
        self._first_miss_seconds.pop(sender, None)
        yield Outcome(sender, "answered", seconds)

    def _missed(self, sender: str, seconds: float) -> Iterator[Outcome]:
        """One that has never answered cannot be out."""
        if habits := self.habits.get(sender):
            habits.misses_in_a_row += 1
            self._first_miss_seconds.setdefault(sender, seconds)
            yield Outcome(sender, "missed", seconds)
