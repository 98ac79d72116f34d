# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns the misses and answers of senders into outages, each with its explanation."""

import secrets
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from .causes import Miss
from .exchanges import Exchanges, Outcome
from .link_budget import ToneNoise

# Chosen: the noise in the first so many intervals with a miss explains an outage.
_EXPLAINING_INTERVALS = 4
# Chosen: a sender that is out again after fewer answers has not recovered, and its outage goes on.
_ANSWERS_OF_A_RECOVERY = 5

# Chosen: a cure is in doubt once its sender has missed in so many intervals without the noise.
_QUIET_INTERVALS_OF_A_DOUBT = 3

Explain = Callable[[str, list[Miss]], dict[str, Any]]
Drowns = Callable[[str, ToneNoise], bool]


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
    first: list[Miss] = field(default_factory=list)
    explained_by: int = 0
    latest_noise: ToneNoise | None = None
    quiet_intervals: int = 0


class Outages:
    def __init__(self, exchanges: Exchanges, explain: Explain, drowns: Drowns) -> None:
        self._exchanges, self._explain, self._drowns = exchanges, explain, drowns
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
        if not (outage := self.latest.get(sender)):
            self._misses.pop(sender, None)
            return
        outage.answers_since += 1
        if outage.answers_since == 1:
            if outage.last_seen_seconds is not None:
                outage.last_seen_seconds = max(seconds, outage.last_seen_seconds)
            self._changed[outage.key] = outage
            self._events.append(("outage_end", seconds, outage))
        if outage.answers_since >= _ANSWERS_OF_A_RECOVERY:
            del self.latest[sender]
            self._misses.pop(sender, None)

    def _missed(self, sender: str, seconds: float, noise: ToneNoise | None) -> None:
        self.unanswered[sender] += 1
        misses = self._misses.setdefault(sender, _Misses(seconds))
        if noise is misses.latest_noise:
            noise = None  # Each interval counts once.
        if noise:
            misses.latest_noise = noise
            if len(misses.first) < _EXPLAINING_INTERVALS:
                misses.first.append(Miss(seconds, noise))
        outage = self.latest.get(sender)
        if not outage or outage.answers_since:
            if not self._exchanges.is_out(sender, seconds):
                return
            began = seconds if outage else misses.first_seconds
            if not outage:
                outage = self.latest[sender] = Outage(sender, {}, started_seconds=began)
                self.count += 1
            outage.answers_since = 0
            self._events.append(("outage_start", began, outage))
        outage.last_seen_seconds = seconds
        self._changed[outage.key] = outage
        # Only the misses at its start explain it. A later run knows less of what came before them.
        is_due = outage.started_seconds is not None and misses.explained_by < len(misses.first)
        if is_due or not outage.explanation:
            outage.explanation = self._explain(sender, misses.first)
            misses.explained_by = len(misses.first)
        if noise and (cure := outage.explanation.get("cure")):
            is_quiet = not self._drowns(sender, noise)
            misses.quiet_intervals = misses.quiet_intervals + 1 if is_quiet else 0
            if misses.quiet_intervals >= _QUIET_INTERVALS_OF_A_DOUBT:
                outage.explanation |= {"cure": cure | {"outlasted_the_noise": True}}

    def take_changes(self) -> tuple[list[Outage], list[tuple[str, float, Outage]]]:
        """The outages that are open or have changed, and each event with its time."""
        listed = self._changed | {each.key: each for each in self.open}
        events, self._changed, self._events = self._events, {}, []
        return list(listed.values()), events
