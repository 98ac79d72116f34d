# SPDX-License-Identifier: GPL-3.0-or-later
"""What the times at which a source's chunks arrive say about the source.

A chunk's lateness is the time of its arrival less the time that all samples so far stand for. A
busy computer makes some chunks late, but those that follow catch up. Lost samples leave all later
chunks late by one amount, and a wrong rate makes the lateness grow or shrink steadily. A test
tells these apart by the most punctual chunk of each of several windows of time.
"""

import math
import statistics
from collections.abc import Sequence
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

WINDOW_SECONDS = 0.3
# Four windows give three paces, so that one hiccup is outvoted.
_WINDOWS = 4
# A source that gets this far ahead of the clock during one test is not catching up on a delay.
_FLOOD_SECONDS = 6
# A stream that is this fast until no more can be held is a replay too.
_FLOOD_PACE = 2
# Paces that agree to this share are those of a clock, and not of a busy computer.
_STEADY_SHARE = 0.03


class State(Enum):
    TESTING = auto()
    """Chunks are held, because the source has just begun or they are not on time."""
    ON_TIME = auto()
    """Chunks pass at once."""
    WRONG_RATE = auto()
    """Chunks pass with gaps, one test's worth at a time, until a test finds the rate right."""
    REPLAY = auto()
    """A stream is too fast to be live. Chunks pass at once, and are not timed."""
    STALLED = auto()
    """Nothing comes."""


class Tolerance(NamedTuple):
    late_seconds: float
    rate_share: float
    silent_seconds: float


class Arrival(NamedTuple):
    at: float
    lateness: float


class PaceResult(NamedTuple):
    state: State
    """TESTING if the arrivals do not tell yet."""
    pace: float = 1
    """Of a wrong rate: the true one over the stated one."""


class Timetable(NamedTuple):
    """When the chunks of a source that has passed its test are expected."""

    due: float
    """The lateness that is on time."""
    earliest: float
    """The least that it may fall to."""
    last_kept_at: float

    def after(self, arrival: Arrival, tolerance: Tolerance) -> "Timetable | None":
        """It follows the drift of a crystal. None if the arrival is not on time."""
        elapsed = min(arrival.at - self.last_kept_at, tolerance.silent_seconds)
        drift, slack = tolerance.rate_share * elapsed, tolerance.late_seconds
        if not self.earliest - drift - slack <= arrival.lateness <= self.due + slack:
            return None
        due = min(self.due + drift, arrival.lateness)
        return Timetable(due, max(self.earliest - drift, due), arrival.at)


def timetable_of(arrivals: Sequence[Arrival], tolerance: Tolerance) -> tuple[Timetable, int]:
    """The timetable that the most punctual arrival sets, and how many arrivals it clears."""
    best = min(arrivals, key=lambda arrival: arrival.lateness)
    timetable = Timetable(best.lateness, best.lateness, best.at)
    cleared = first = arrivals.index(best)
    for index in range(first, len(arrivals)):
        if kept := timetable.after(arrivals[index], tolerance):
            timetable, cleared = kept, index + 1
    return timetable, cleared


def pace_between(first: Arrival, second: Arrival) -> float:
    """The rate between two arrivals, over the stated one."""
    return 1 - (second.lateness - first.lateness) / (second.at - first.at)


def _most_punctual(arrivals: Sequence[Arrival]) -> list[Arrival]:
    """One for each window that has closed."""
    found: list[Arrival] = []
    opened = best = arrivals[0]
    for arrival in arrivals:
        if arrival.at - opened.at >= WINDOW_SECONDS:
            found.append(best)
            opened = best = arrival
        elif arrival.lateness < best.lateness:
            best = arrival
    return found


def _is_steady(paces: list[float], unanimous: bool) -> bool:
    """Whether the middle pace has a neighbour that agrees with it, or all agree."""
    middle = statistics.median(paces)
    distances = sorted(abs(pace - middle) for pace in paces)
    spread = max(paces) - min(paces) if unanimous else distances[1]
    return spread < min(_STEADY_SHARE * middle, abs(middle - 1) / 2)


class PaceTest(NamedTuple):
    """What is known before the arrivals are looked at."""

    tolerance: Tolerance
    is_stream: bool
    """Only a stream can be a replay."""
    timetable: Timetable | None = None
    """The one that the source has ceased to keep."""
    rate_was_wrong: bool = False
    most_held_seconds: float = math.inf

    def judge(self, arrivals: Sequence[Arrival]) -> PaceResult:
        first, last = arrivals[0], arrivals[-1]
        waited = last.at - first.at
        given = waited - (last.lateness - first.lateness)
        may_be_replay = self.is_stream and not self.rate_was_wrong
        if may_be_replay and given > max(self.most_held_seconds, _FLOOD_PACE * waited):
            return PaceResult(State.REPLAY)
        if given > waited + _FLOOD_SECONDS:
            if may_be_replay:
                return PaceResult(State.REPLAY)
            return PaceResult(State.WRONG_RATE, given / max(waited, 1e-3))
        if waited < _WINDOWS * WINDOW_SECONDS:
            return PaceResult(State.TESTING)
        punctual = _most_punctual(arrivals)
        if len(punctual) < _WINDOWS:
            return PaceResult(State.TESTING)
        return self._judge_pace(punctual)

    def _judge_pace(self, punctual: list[Arrival]) -> PaceResult:
        latest = punctual[-_WINDOWS:]
        paces = [pace_between(*pair) for pair in pairwise(latest)]
        pace = statistics.median(paces)
        if abs(pace - 1) <= self.tolerance.rate_share:
            return PaceResult(State.ON_TIME)
        wrong = PaceResult(State.WRONG_RATE, pace_between(latest[0], latest[-1]))
        if self.rate_was_wrong:
            return wrong

        fast = pace > 1
        if fast and self._may_be_catching_up(punctual):
            return PaceResult(State.TESTING)
        may_be_replay = fast and self.is_stream
        if not _is_steady(paces, unanimous=may_be_replay):
            return PaceResult(State.REPLAY if may_be_replay else State.ON_TIME)
        # A small error counts once it has added up to more than a busy computer explains.
        fallen_behind = punctual[-1].lateness - punctual[0].lateness
        added_up = -fallen_behind if fast else fallen_behind
        return wrong if added_up >= self.tolerance.late_seconds else PaceResult(State.TESTING)

    def _may_be_catching_up(self, punctual: list[Arrival]) -> bool:
        """A source is fast after a delay, until it is on time again. A radio is, too, while the
        buffers empty that it filled as its flowgraph started."""
        if self.timetable and punctual[-1].lateness >= self.timetable.due:
            return True
        return not self.is_stream and len(punctual) < 2 * _WINDOWS


class PaceMeter:
    """Measures the pace over the longest unbroken stretch, from each second's most punctual
    arrival."""

    def __init__(self) -> None:
        self.pace: float | None = None
        self._measured_over = 0.0
        self.restart()

    def restart(self) -> None:
        self._of_first_second: Arrival | None = None
        self._of_this_second: Arrival | None = None
        self._second_ends = 0.0

    def take(self, arrival: Arrival) -> None:
        first, best = self._of_first_second, self._of_this_second
        if best and arrival.at < self._second_ends:
            self._of_this_second = min(best, arrival, key=lambda each: each.lateness)
            return
        if best and first and best.at - first.at > self._measured_over:
            self._measured_over, self.pace = best.at - first.at, pace_between(first, best)
        self._of_first_second, self._of_this_second = first or best, arrival
        self._second_ends = arrival.at + 1
