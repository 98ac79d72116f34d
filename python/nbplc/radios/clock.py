"""Holds a live source against the computer's clock.

A chunk's lateness is the time of its arrival less the time that all samples so far stand for. A
busy computer makes some chunks late, but those that follow catch up. Lost samples leave all later
chunks late by one amount, and a wrong rate makes the lateness grow or shrink steadily. So chunks
that are on time pass at once, and the others are held until it is clear which of these it is.
"""

import math
import time
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

from ..flowgraph import Chunk, Gap, Tag
from ..units import format_rate

START_SECONDS = 3.0
"""A source may take this long to give its first samples."""
# A trial compares the most punctual chunk of each of several windows.
_WINDOW_SECONDS, _WINDOWS = 0.3, 4
# A stream that gives this much during one trial is a replay, and has no rate to check.
_REPLAY_SECONDS, _MOST_HELD_SAMPLES = 6, 1 << 26
_STEADY_SHARE = 0.03
# No interval is shorter than two of these.
_MARK_SECONDS = 0.05


class Tolerance(NamedTuple):
    late_seconds: float
    rate_share: float
    silent_seconds: float


DEVICE = Tolerance(0.03, 0.01, 1.0)
STREAM = Tolerance(0.05, 0.03, 2.0)
"""A program paces its output less well than a crystal does."""


class _Arrival(NamedTuple):
    at: float
    lateness: float
    chunks: list[Any]
    """The samples, after any tags that belong to them."""


def _most_punctual(arrivals: list[_Arrival]) -> list[_Arrival]:
    """One for each window that has closed."""
    found: list[_Arrival] = []
    opened = best = arrivals[0]
    for arrival in arrivals:
        if arrival.at - opened.at >= _WINDOW_SECONDS:
            found.append(best)
            opened = best = arrival
        elif arrival.lateness < best.lateness:
            best = arrival
    return found


def _rate_share(first: _Arrival, second: _Arrival) -> float:
    """The rate between two arrivals, over the stated one."""
    return 1 - (second.lateness - first.lateness) / (second.at - first.at)


class SourceClock:
    """Its listeners get each event, and None several times a second while the source is silent."""

    def __init__(
        self, rate: float, tolerance: Tolerance = DEVICE, now: Callable[[], float] = time.monotonic
    ) -> None:
        self.rate, self._tolerance, self._now = rate, tolerance, now
        self.is_stream = tolerance is STREAM
        self.listeners: list[Callable[[dict[str, Any] | None], object]] = []
        self.stated_rate = rate
        """What the source's own tags say."""
        self.measured_rate: float | None = None
        """Over the longest unbroken stretch."""
        self.fault = ""
        """What is wrong at present, in words."""
        self.stalled = False
        self.first_at: float | None = None
        self.given_seconds = 0.0
        self.most_seconds = math.inf
        """A source that has missed some of this time ends when the clock says that it is up."""
        self._has_slipped = self._finishing = False
        self._opened_at = self._waiting_since = now()
        self._measured_over = 0.0
        self._wrong_rate: float | None = None
        self._begin()

    def _begin(self) -> None:
        self._held: list[_Arrival] = []
        self._released = 0
        # The lateness that is on time, and the least that it may fall to.
        self._due = self._earliest = math.nan
        # The most punctual of the first second, and of the present one.
        self._anchor: _Arrival | None = None
        self._best: _Arrival | None = None
        self._second_ends = math.nan
        self._on_time_at = 0.0
        self._replay = False

    @property
    def silent_seconds(self) -> float:
        return self._now() - self._waiting_since

    def finish(self) -> None:
        """Ends the stream, with all that has come."""
        self._finishing = True

    def _is_over(self) -> bool:
        start = self._opened_at if self.first_at is None else self.first_at
        late = self._has_slipped or self.stalled
        return self._finishing or (late and self._now() - start >= self.most_seconds)

    def watched(self, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
        """The same chunks, with a gap wherever the clock shows that they cannot be trusted."""
        self._begin()
        if not self.is_stream:  # a radio starts with its flowgraph
            self._opened_at = self._waiting_since = self._now()
        tags: list[Any] = []
        for chunk in chunks:
            if chunk is None:
                yield from self._wait()
            elif isinstance(chunk, Gap):
                self._has_slipped = True
                yield from self._release(len(self._held))
                self._begin()
                yield chunk
            elif isinstance(chunk, Tag):
                tags.append(chunk)
            elif len(chunk):
                yield from self._take([*tags, chunk])
                tags, self._waiting_since = [], self._now()
            if self._is_over():
                break
        yield from self._give_up()

    def _tell(self, event: dict[str, Any] | None) -> None:
        for listener in self.listeners:
            listener(event)

    def _report(self, event: str, fault: str, **fields: Any) -> None:
        self.fault = fault
        self._has_slipped |= self.first_at is not None and bool(fault)
        self._tell({"event": event, **({"reason": fault} if fault else {}), **fields})

    def _note_rate(self, wrong: float | None) -> None:
        was, self._wrong_rate = self._wrong_rate, wrong
        if wrong and not was:
            self._report(
                "wrong_rate",
                f"samples come at {format_rate(float(f'{wrong:.3g}'))}, not "
                f"{format_rate(self.rate)}"
                + ("; correct --rate, or give --no-clock for a replay" if self.is_stream else ""),
                sample_rate_hz=self.rate,
                measured_rate_hz=round(wrong),
            )
        elif was and not wrong:
            self._report("source_back", "")

    def _wait(self) -> Iterator[Chunk]:
        silence = self.silent_seconds
        patience = START_SECONDS if self.first_at is None else self._tolerance.silent_seconds
        if silence > patience and not self.stalled:
            yield from self._give_up()
            self.stalled, self._wrong_rate = True, None
            self._report("source_stalled", "no samples are coming")
        elif silence > 2 * _WINDOW_SECONDS and math.isnan(self._due):
            yield from self._release(len(self._held), keep=True)
        if self.stalled:
            self._tell(None)
        yield None

    def _give_up(self) -> Iterator[Chunk]:
        """No more will come to clear what is held."""
        if self._held and self._held[-1].at - self._held[0].at > 2 * _WINDOW_SECONDS:
            yield from self._gap_if_late()
        yield from self._release(len(self._held))

    def _gap_if_late(self) -> Iterator[Chunk]:
        if min(each.lateness for each in self._held) > self._due + self._tolerance.late_seconds:
            self._has_slipped = True
            yield Gap()

    def _release(self, count: int, keep: bool = False) -> Iterator[Chunk]:
        """With `keep`, their times still count in the trial."""
        step = max(1, round(_MARK_SECONDS * self.rate))
        for arrival in self._held[:count]:
            while arrival.chunks:
                chunk = arrival.chunks.pop(0)
                if isinstance(chunk, Tag) or not self._wrong_rate:
                    yield chunk
                    continue
                for start in range(0, len(chunk), step):
                    self._released += len(piece := chunk[start : start + step])
                    if self._released >= step:
                        self._released = 0
                        yield Gap()
                    yield piece
        if not keep:
            del self._held[:count]

    def _take(self, chunks: list[Any]) -> Iterator[Chunk]:
        now = self._now()
        if self.stalled:
            self.stalled = False
            self._begin()
            self._report("source_back", "")
            yield Gap()
        if self.first_at is None:
            self.first_at = now
        self.given_seconds += len(chunks[-1]) / self.rate
        self._held.append(arrival := _Arrival(now, now - self.given_seconds, chunks))
        self._measure(arrival)
        if not math.isclose(self.stated_rate, self.rate, rel_tol=1e-4):
            self._note_rate(self.stated_rate)
            self._due = math.nan
        elif not (self._replay or self._is_on_time(arrival)):
            yield from self._try()
            return
        yield from self._release(len(self._held))

    def _is_on_time(self, arrival: _Arrival) -> bool:
        slack, share, _ = self._tolerance
        drift = share * min(arrival.at - self._on_time_at, self._tolerance.silent_seconds)
        if not self._earliest - drift - slack <= arrival.lateness <= self._due + slack:
            return False
        self._due = min(self._due + drift, arrival.lateness)
        self._earliest = max(self._earliest - drift, self._due)
        self._on_time_at = arrival.at
        return True

    def _measure(self, arrival: _Arrival) -> None:
        best, anchor = self._best, self._anchor
        if best and arrival.at < self._second_ends:
            self._best = min(best, arrival, key=lambda each: each.lateness)
            return
        if best and anchor and best.at - anchor.at > self._measured_over:
            self._measured_over = best.at - anchor.at
            self.measured_rate = self.rate * _rate_share(anchor, best)
        self._anchor, self._best, self._second_ends = anchor or best, arrival, arrival.at + 1

    def _try(self) -> Iterator[Chunk]:
        first, last = self._held[0], self._held[-1]
        waited = last.at - first.at
        given = waited - (last.lateness - first.lateness)
        if given > min(waited + _REPLAY_SECONDS, _MOST_HELD_SAMPLES / self.rate):
            yield from self._gap_if_late()
            self._replay = self.is_stream and given > waited
            if not self.is_stream and given > waited + _REPLAY_SECONDS:
                self._note_rate(self.rate * given / max(waited, 1e-3))
            yield from self._release(len(self._held))
        elif waited >= _WINDOWS * _WINDOW_SECONDS:
            punctual = _most_punctual(self._held)
            if len(punctual) >= _WINDOWS:
                yield from self._conclude(punctual)

    def _conclude(self, punctual: list[_Arrival]) -> Iterator[Chunk]:
        """Where the arrivals do not yet tell, the trial goes on."""
        slack, most_off, _ = self._tolerance
        first, last = punctual[0], punctual[-1]
        low, share, high = sorted(_rate_share(*pair) for pair in pairwise(punctual[-_WINDOWS:]))
        off, fast = abs(share - 1) > most_off, share > 1
        # Two of the three must agree. Of a fast stream all must, or it is taken for a replay.
        spread = high - low if self.is_stream and fast else min(high - share, share - low)
        steady = spread < min(_STEADY_SHARE * share, abs(share - 1) / 2)
        if off and not self._wrong_rate:
            drift = (first.lateness - last.lateness) * (1 if fast else -1)
            # What looks fast may be catching up on a delay, though not for long on a radio.
            young = not self.is_stream and len(punctual) < 2 * _WINDOWS
            if (steady and drift < slack) or (fast and (young or last.lateness >= self._due)):
                return
        if off and (self._wrong_rate or steady):
            self._note_rate(self.rate * _rate_share(punctual[-_WINDOWS], last))
            self._due = math.nan
            yield from self._release(len(self._held))
        elif off and fast and self.is_stream:
            self._replay = True
            yield from self._release(len(self._held))
        else:
            yield from self._release(len(self._held) * bool(self._wrong_rate), keep=True)
            self._note_rate(None)
            yield from self._gap_if_late()
            index, best = min(enumerate(self._held), key=lambda pair: pair[1].lateness)
            self._on_time_at = best.at
            self._due = self._earliest = best.lateness
            rest = enumerate(self._held[index:], index + 1)
            yield from self._release(max(count for count, each in rest if self._is_on_time(each)))
