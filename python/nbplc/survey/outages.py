# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns the misses and answers of senders into outages, each with its explanation."""

import secrets
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from .exchanges import Exchanges, Outcome
from .link_budget import ToneNoise

# Chosen: the noise at so many of its first misses explains an outage.
_EXPLAINING_MISSES = 8
# Chosen: a sender that is out again after fewer answers has not recovered, and its outage goes on.
_ANSWERS_OF_A_RECOVERY = 5

Explain = Callable[[str, list[ToneNoise]], dict[str, Any]]


@dataclass
class Outage:
    sender: str
    explanation: dict[str, Any]
    key: str = field(default_factory=lambda: secrets.token_hex(8))
    started_seconds: float | None = None
    last_seen_seconds: float | None = None
    """Each is None unless it lies in the time that has been watched without a break."""
    answers_since: int = 0
    """It has ended if there are any."""

    def fields(self) -> dict[str, Any]:
        times = {
            "started_seconds": self.started_seconds,
            "last_seen_seconds": self.last_seen_seconds,
        }
        own = {"key": self.key, "sender": self.sender, "ended": bool(self.answers_since)}
        return own | times | self.explanation


@dataclass
class _Misses:
    first_seconds: float
    noises: list[ToneNoise] = field(default_factory=list)
    explained_by: int = 0


class Outages:
    def __init__(self, exchanges: Exchanges, explain: Explain) -> None:
        self._exchanges, self._explain = exchanges, explain
        self.latest: dict[str, Outage] = {}
        """Of each sender, until it has recovered."""
        self.count = 0
        self._misses: dict[str, _Misses] = {}
        self._changed: dict[str, Outage] = {}
        self._events: list[tuple[str, float, Outage]] = []
        self.unanswered: Counter[str] = Counter()

    @property
    def open(self) -> list[Outage]:
        return [each for each in self.latest.values() if not each.answers_since]

    def break_off(self) -> None:
        self._misses = {}
        for sender, outage in list(self.latest.items()):
            outage.started_seconds = outage.last_seen_seconds = None
            if outage.answers_since:
                del self.latest[sender]

    def follow(self, outcomes: Iterable[Outcome], noise: ToneNoise | None) -> None:
        for sender, kind, seconds in outcomes:
            if kind == "answered":
                self._answered(sender, seconds)
            else:
                self._missed(sender, seconds, noise)

    def _answered(self, sender: str, seconds: float) -> None:
        self._misses.pop(sender, None)
        if not (outage := self.latest.get(sender)):
            return
        outage.answers_since += 1
        if outage.answers_since == 1:
            if outage.last_seen_seconds is not None:
                outage.last_seen_seconds = max(seconds, outage.last_seen_seconds)
            self._changed[outage.key] = outage
            self._events.append(("outage_end", seconds, outage))
        if outage.answers_since >= _ANSWERS_OF_A_RECOVERY:
            del self.latest[sender]

    def _missed(self, sender: str, seconds: float, noise: ToneNoise | None) -> None:
        self.unanswered[sender] += 1
        misses = self._misses.setdefault(sender, _Misses(seconds))
        if noise and len(misses.noises) < _EXPLAINING_MISSES:
            misses.noises.append(noise)
        outage = self.latest.get(sender)
        if not outage or outage.answers_since:
            if not self._exchanges.is_out(sender, seconds):
                return
            if not outage:
                outage = self.latest[sender] = Outage(
                    sender, {}, started_seconds=misses.first_seconds
                )
                self.count += 1
                self._explain_anew(outage)
            outage.answers_since = 0
            self._events.append(("outage_start", misses.first_seconds, outage))
        outage.last_seen_seconds = seconds
        self._changed[outage.key] = outage

    def _explain_anew(self, outage: Outage) -> None:
        """Only the misses at its start do. A later run knows less of what came before them."""
        misses = self._misses.get(outage.sender)
        is_due = misses and misses.explained_by < len(misses.noises) == _EXPLAINING_MISSES
        is_the_first_streak = misses and misses.first_seconds == outage.started_seconds
        if not outage.explanation or (is_due and is_the_first_streak):
            outage.explanation = self._explain(outage.sender, misses.noises if misses else [])
            if misses:
                misses.explained_by = len(misses.noises)

    def take_changes(self) -> tuple[list[Outage], list[tuple[str, float, Outage]]]:
        """The outages that are open or have changed, and each event with its time."""
        for outage in self._changed.values():
            self._explain_anew(outage)
        listed = self._changed | {each.key: each for each in self.open}
        events, self._changed, self._events = self._events, {}, []
        return list(listed.values()), events
