# SPDX-License-Identifier: GPL-3.0-or-later
"""Holds a live source against the computer's clock.

Chunks that are on time pass at once. The others are held until a test of their pace has shown
whether samples were lost, the rate is wrong, or the computer was only busy.
"""

import math
import time
from collections.abc import Callable, Iterator
from typing import Any

from ...flowgraph import Chunk, DeviceError, Gap, Tag, joined
from ...settings import setting_name
from ...units import format_rate
from .pace import (
    WINDOW_SECONDS,
    Arrival,
    PaceMeter,
    PaceTest,
    State,
    Timetable,
    Tolerance,
    timetable_of,
)

START_SECONDS = 3.0
"""A source may take this long to give its first samples."""
CHUNK_SECONDS = 0.01
"""Shorter chunks are joined. Each costs a call of Python, and a radio that is not read while
thousands of them are let go overflows."""
# 256 MB of real samples.
_MOST_HELD_SAMPLES = 1 << 26
# No interval is shorter than two of these.
_MARK_SECONDS = 0.05
# Chosen: a replay that is slowed makes up for a delay of so long, such as an interval's judging.
_MOST_CATCHING_UP_SECONDS = 0.5
# A tag's rate that is within this share of the stated one is that rate, rounded.
_SAME_RATE_SHARE = 1e-4

DEVICE = Tolerance(0.03, 0.01, 1.0)
STREAM = Tolerance(0.05, 0.03, 2.0)
"""A program paces its output less well than a crystal does."""


class SourceClock:
    """Its listeners get each event, and None several times a second while the source is silent."""

    def __init__(
        self, rate: float, tolerance: Tolerance = DEVICE, now: Callable[[], float] = time.monotonic
    ) -> None:
        self.rate, self._tolerance, self._now = rate, tolerance, now
        self.is_stream = tolerance is STREAM
        self.listeners: list[Callable[[dict[str, Any] | None], object]] = []
        self.remark: Callable[[str], object] = lambda text: None
        """Is told what the user should know of the source, though it is no fault."""
        self.slows_replays = False
        """A replay is given out in real time."""
        self.state = State.TESTING
        self.stated_rate = rate
        """What the source's own tags say."""
        self.fault = ""
        """What is wrong at present, in words."""
        self.first_at: float | None = None
        self.given_seconds = 0.0
        self.most_seconds = math.inf
        """A source that has missed some of this time ends when the clock says that it is up."""
        self._has_slipped = self._finishing = self._is_starting = False
        self._opened_at = self._waiting_since = now()
        self._meter = PaceMeter()
        self._has_ended_early, self._next_due_at = False, 0.0
        self._timetable: Timetable | None = None
        # A rate that the tags state, and that a test has shown not to be the stream's.
        self._refuted_rate: float | None = None
        # The arrivals under test. For each, its samples after their tags, until they are let go.
        self._arrivals: list[Arrival] = []
        self._held: list[list[Any]] = []
        self._held_samples = self._samples_since_mark = 0

    @property
    def stalled(self) -> bool:
        return self.state is State.STALLED

    @property
    def measured_rate(self) -> float | None:
        """Over the longest unbroken stretch."""
        return self._meter.pace and self._meter.pace * self.rate

    @property
    def silent_seconds(self) -> float:
        return self._now() - self._waiting_since

    @property
    def held_seconds(self) -> float:
        """How late the samples are that it gives now."""
        return self._held_samples / self.rate

    @property
    def is_replay(self) -> bool:
        """The samples come far faster than they were taken."""
        return self.state is State.REPLAY or self._has_ended_early

    def finish(self) -> None:
        """Ends the stream, with all that has come."""
        self._finishing = True

    def watched(self, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
        """The same samples and tags, with a gap wherever the clock shows that they cannot be
        trusted."""
        try:
            yield from self._follow(chunks)
        except DeviceError as error:
            yield from self._give_up()
            self.state = State.STALLED
            self._report("source_stalled", str(error))
            raise

    def _follow(self, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
        self._begin()
        self._is_starting, self._has_ended_early = True, False
        if not self.is_stream:  # a radio starts with its flowgraph
            self._opened_at = self._waiting_since = self._now()
        tags: list[Any] = []
        for chunk in joined(chunks, round(CHUNK_SECONDS * self.rate)):
            if chunk is None:
                yield from self._wait()
            elif isinstance(chunk, Gap):
                self._has_slipped = True
                yield from self._release_all()
                self._begin()
                yield chunk
            elif isinstance(chunk, Tag):
                tags.append(chunk)
            else:
                yield from self._take([*tags, chunk])
                tags, self._waiting_since = [], self._now()
            if self._is_over():
                break
        # A short replay ends before the test of its pace does.
        took = self._now() - (self._opened_at if self.first_at is None else self.first_at)
        self._has_ended_early = self.is_stream and self.held_seconds > took + 2 * WINDOW_SECONDS
        yield from self._give_up()

    def _begin(self) -> None:
        """The samples that follow have no known distance from those before. A fault stands."""
        self._arrivals, self._held, self._timetable = [], [], None
        self._held_samples = self._samples_since_mark = 0
        self._meter.restart()
        if self.state in (State.ON_TIME, State.REPLAY):
            self.state = State.TESTING

    def _is_over(self) -> bool:
        start = self._opened_at if self.first_at is None else self.first_at
        late = self._has_slipped or self.stalled
        return self._finishing or (late and self._now() - start >= self.most_seconds)

    def _tell(self, event: dict[str, Any] | None) -> None:
        for listener in self.listeners:
            listener(event)

    def _report(self, event: str, fault: str, **fields: Any) -> None:
        self.fault = fault
        self._has_slipped |= self.first_at is not None and bool(fault)
        self._tell({"event": event, **({"reason": fault} if fault else {}), **fields})

    def _enter_wrong_rate(self, true_rate: float, fault: str) -> None:
        self._timetable = None
        if self.state is not State.WRONG_RATE:
            self.state = State.WRONG_RATE
            self._report(
                "wrong_rate", fault, sample_rate_hz=self.rate, measured_rate_hz=round(true_rate)
            )

    def _believe_pace(self, pace: float) -> None:
        rounded = float(f"{pace * self.rate:.3g}")
        fault = f"samples come at {format_rate(rounded)}, not {format_rate(self.rate)}"
        if self.is_stream:
            rate, no_clock = setting_name("rate"), setting_name("no_clock")
            fault += f"; correct {rate}, or give {no_clock} for a replay"
        self._enter_wrong_rate(pace * self.rate, fault)

    def _believe_tag(self) -> None:
        self._enter_wrong_rate(
            self.stated_rate,
            f"the sender's rx_rate tag says {format_rate(self.stated_rate)}, not "
            f"{format_rate(self.rate)}; correct {setting_name('rate')}, or the tag if the sender "
            "resamples",
        )

    @property
    def _tag_disagrees(self) -> bool:
        """A resampler passes its radio's tag on unchanged, so a test may refute one."""
        same = math.isclose(self.stated_rate, self.rate, rel_tol=_SAME_RATE_SHARE)
        return not same and self.stated_rate != self._refuted_rate

    @property
    def _tag_can_be_refuted(self) -> bool:
        """No pace would pass for both its rate and the stated one."""
        either_way = 2 * self._tolerance.rate_share
        return not math.isclose(self.stated_rate, self.rate, rel_tol=either_way)

    def _wait(self) -> Iterator[Chunk]:
        silence = self.silent_seconds
        patience = START_SECONDS if self._is_starting else self._tolerance.silent_seconds
        if silence > patience and not self.stalled:
            yield from self._give_up()
            self.state = State.STALLED
            self._report("source_stalled", "no samples are coming")
        elif silence > 2 * WINDOW_SECONDS and not (self._timetable or self._tag_disagrees):
            yield from self._let_go(len(self._held))
        if self.stalled:
            self._tell(None)
        yield None

    def _give_up(self) -> Iterator[Chunk]:
        """No more will come to clear what is held."""
        if not self._arrivals:
            return
        if self._tag_disagrees:
            self._believe_tag()
        if self._arrivals[-1].at - self._arrivals[0].at > 2 * WINDOW_SECONDS:
            yield from self._gap_if_late()
        yield from self._release_all()

    def _gap_if_late(self) -> Iterator[Chunk]:
        least = min(arrival.lateness for arrival in self._arrivals)
        if self._timetable and least > self._timetable.due + self._tolerance.late_seconds:
            self._has_slipped = True
            yield Gap()

    def _let_go(self, count: int) -> Iterator[Chunk]:
        """Gives the chunks of so many arrivals. Their times still count in the test."""
        trusted = self.state is not State.WRONG_RATE and not self._tag_disagrees
        for chunks in self._held[:count]:
            while chunks:
                chunk = chunks.pop(0)
                if isinstance(chunk, Tag):
                    yield chunk
                    continue
                self._held_samples -= len(chunk)
                yield from [chunk] if trusted else self._with_gaps(chunk)
                if self.slows_replays and self.is_replay:
                    self._take_as_long_as(len(chunk) / self.rate)

    def _take_as_long_as(self, seconds: float) -> None:
        now = self._now()
        self._next_due_at = max(self._next_due_at, now - _MOST_CATCHING_UP_SECONDS) + seconds
        time.sleep(max(0, self._next_due_at - now))

    def _with_gaps(self, samples: Any) -> Iterator[Chunk]:
        """Leaves no interval whole."""
        step = max(1, round(_MARK_SECONDS * self.rate))
        for start in range(0, len(samples), step):
            piece = samples[start : start + step]
            self._samples_since_mark += len(piece)
            if self._samples_since_mark >= step:
                self._samples_since_mark = 0
                yield Gap()
            yield piece

    def _release(self, count: int) -> Iterator[Chunk]:
        """Ends the test of so many arrivals."""
        yield from self._let_go(count)
        del self._held[:count], self._arrivals[:count]

    def _release_all(self) -> Iterator[Chunk]:
        return self._release(len(self._held))

    def _take(self, chunks: list[Any]) -> Iterator[Chunk]:
        now = self._now()
        if self.stalled:
            self.state = State.TESTING
            self._begin()
            self._report("source_back", "")
            yield Gap()
        self._is_starting = False
        if self.first_at is None:
            self.first_at = now
        self.given_seconds += len(chunks[-1]) / self.rate
        arrival = Arrival(now, now - self.given_seconds)
        self._arrivals.append(arrival)
        self._held.append(chunks)
        self._held_samples += len(chunks[-1])
        self._meter.take(arrival)

        if self._tag_disagrees and (self.state is State.REPLAY or not self._tag_can_be_refuted):
            self._believe_tag()
            yield from self._release_all()
        elif self.state is State.REPLAY:
            yield from self._release_all()
        elif self._timetable and (kept := self._timetable.after(arrival, self._tolerance)):
            self.state, self._timetable = State.ON_TIME, kept
            yield from self._release_all()
        else:
            yield from self._test_pace()

    def _test_pace(self) -> Iterator[Chunk]:
        if self.state is State.ON_TIME:
            self.state = State.TESTING
        pace_test = PaceTest(
            self._tolerance,
            self.is_stream,
            self._timetable,
            rate_was_wrong=self.state is State.WRONG_RATE,
            most_held_seconds=_MOST_HELD_SAMPLES / self.rate,
        )
        result = pace_test.judge(self._arrivals)
        if result.state is State.ON_TIME:
            yield from self._accept_pace()
        elif result.state is State.WRONG_RATE:
            self._believe_pace(result.pace)
            yield from self._release_all()
        elif result.state is State.REPLAY:
            yield from self._gap_if_late()
            self.state = State.REPLAY
            if self._tag_disagrees:  # a replay has no pace that could refute it
                self._believe_tag()
            yield from self._release_all()
        elif self._held_samples > _MOST_HELD_SAMPLES:
            yield from self._gap_if_late()
            yield from self._let_go(len(self._held))

    def _accept_pace(self) -> Iterator[Chunk]:
        """The pace is right, though samples may have been lost."""
        if self._tag_disagrees:
            self._refuted_rate = self.stated_rate
            self.remark(
                f"the sender's rx_rate tag says {format_rate(self.stated_rate)}, but samples do "
                f"come at {format_rate(self.rate)}: the tag is taken for one from before a "
                "resampler"
            )
        if self.state is State.WRONG_RATE:
            yield from self._let_go(len(self._held))
            self._report("source_back", "")
        yield from self._gap_if_late()
        self._timetable, cleared = timetable_of(self._arrivals, self._tolerance)
        self.state = State.ON_TIME if cleared == len(self._arrivals) else State.TESTING
        yield from self._release(cleared)
