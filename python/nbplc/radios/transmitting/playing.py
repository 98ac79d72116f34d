# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends a signal while the rest of it is still being checked."""

import hashlib
import itertools
import queue
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._nbplc import _lead_meter, burst_source, check_result
from ...flowgraph import WAIT_SECONDS, Chunk
from ...judging.diagnosis import overall_verdict
from .bursts import Burst, looped, pieces_of
from .preflight import PieceChecker

# The first is short, for a quick start. The later ones let the detectors settle.
_PIECE_SECONDS = (0.2, 0.5, 1.5)
_MOST_REMEMBERED_FRAMES = 100_000
_LEAST_LEAD_SECONDS, _FILLING_SECONDS = 0.3, 0.05


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """How long a signal is, and what may be done to send it in real time."""

    seconds: float = 0
    frames: int = 0
    may_loop: bool = False
    """Its frames are all alike or random, so that its first few can stand for the rest."""
    repeat: bool = False
    """Until it is stopped."""
    may_grow: bool = False
    """It may be stronger later than at its start."""


class Player:
    """Gives only samples that have been checked. It stops at the first piece that fails."""

    def __init__(
        self,
        make_source: Callable[[], burst_source],
        checker: PieceChecker,
        schedule: Schedule,
        paced: bool,
        without_noise: Callable[[], burst_source] | None = None,
    ) -> None:
        self._checker = checker
        self._schedule, self._paced = schedule, paced
        self._pieces = self._all_pieces(make_source)
        self._clean_pieces = without_noise and self._all_pieces(without_noise)
        self._ready: queue.Queue[list[Burst] | Exception | None] = queue.Queue(1)
        self._seen: set[bytes] = set()
        self.stopping = threading.Event()
        self.frames = self.underruns = 0
        self.refused = self.has_given_all = False
        self._worker: threading.Thread | None = None

        if schedule.may_grow:
            checker.fit_whole(make_source)
        volts, last = next(self._pieces)
        clean = self._next_clean(volts)
        self._loops = last or (paced and schedule.may_loop)
        self._is_whole = last
        if self._loops:
            self._close_pieces()
        checker.fit(volts, whole=self._loops)
        self._first = checker.converted(volts)
        self.dtype = self._first[0].samples.dtype
        self.result = self._check(clean, self._first, goes_on=schedule.repeat or not last)
        self._is_new(clean)
        looping = self._loops and (schedule.repeat or not last)
        self.repeats_seconds = sum(map(len, volts)) / checker.rate if looping else None

    def _next_clean(self, volts: list[Burst]) -> list[Burst]:
        """The same frames without their noise, if they have any."""
        return next(self._clean_pieces)[0] if self._clean_pieces else volts

    def _check(self, clean: list[Burst], sent: list[Burst], goes_on: bool) -> check_result:
        judged = self._checker.converted(clean, is_sent=False) if self._clean_pieces else sent
        return self._checker.check(judged, goes_on)

    def _close_pieces(self) -> None:
        self._pieces.close()
        if self._clean_pieces:
            self._clean_pieces.close()

    def _all_pieces(self, make_source: Callable[[], burst_source]) -> Any:
        seconds = itertools.chain(_PIECE_SECONDS, itertools.repeat(_PIECE_SECONDS[-1]))
        yield from pieces_of(make_source(), seconds)
        while self._schedule.repeat:
            yield from pieces_of(make_source(), seconds)

    def _is_new(self, volts: list[Burst]) -> bool:
        digests = {hashlib.sha1(burst.samples.data).digest() for burst in volts}
        new = not digests <= self._seen
        if len(self._seen) < _MOST_REMEMBERED_FRAMES:
            self._seen |= digests
        return new

    def _offer(self, item: list[Burst] | Exception | None) -> None:
        while not self.stopping.is_set():
            try:
                return self._ready.put(item, timeout=WAIT_SECONDS)
            except queue.Full:
                pass

    def _check_the_rest(self, force: bool) -> None:
        try:
            for volts, _ in self._pieces:
                piece = self._checker.converted(volts)
                if self._is_new(clean := self._next_clean(volts)):
                    result = self._check(clean, piece, goes_on=True)
                    worst = overall_verdict([self.result.verdict, result.verdict])
                    if worst != self.result.verdict:
                        self.result = result
                self.refused = not force and is_faulty(self.result, self._checker.clipped)
                if self.refused or self.stopping.is_set():
                    break
                self._offer(piece)
            self._offer(None)
        except Exception as error:
            self._offer(error)
        finally:
            self._close_pieces()

    def _bursts(self, force: bool) -> Iterator[Burst | None]:
        """None says that the check has not yet got further."""
        plan = self._schedule
        if self._loops:
            limits = round(plan.seconds * self._checker.rate), plan.frames
            for _ in itertools.count() if plan.repeat else [0]:
                yield from self._first if self._is_whole else looped(self._first, *limits)
            return
        self._worker = threading.Thread(target=self._check_the_rest, args=[force])
        self._worker.start()
        piece: Any = self._first
        while piece is not None:
            if isinstance(piece, Exception):
                raise piece
            yield from piece
            try:
                piece = self._ready.get(timeout=_FILLING_SECONDS / 2)
            except queue.Empty:
                piece = [None]

    def chunks(self, force: bool, leading_zeros: int, trailing_zeros: int) -> Iterator[Chunk]:
        rate, nothing = self._checker.rate, self._first[0].samples[:0]
        lead = _lead_meter()
        for burst in itertools.chain([Burst(nothing, leading_zeros)], self._bursts(force)):
            if burst is None:
                # A radio that starves would cut the tail of the last frame.
                short = self._paced and lead.seconds(time.monotonic()) < _LEAST_LEAD_SECONDS
                burst = Burst(nothing, round(_FILLING_SECONDS * rate) if short else 0)
                yield None
            for part in burst.parts():
                if self.stopping.is_set():
                    break
                lead.give(len(part) / rate, time.monotonic())
                self.underruns = lead.underruns()
                if part.frame:
                    self.frames += 1
                yield from part.chunks()
            if self.stopping.is_set():
                break
        if trailing_zeros:
            yield from Burst(np.zeros(trailing_zeros, nothing.dtype)).chunks()
        self.has_given_all = True

    def close(self) -> None:
        self.stopping.set()
        if self._worker:
            self._worker.join()
        self._close_pieces()


def is_faulty(result: check_result, clipped: int) -> bool:
    return result.verdict == "fail" or clipped > 0
