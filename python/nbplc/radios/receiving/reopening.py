# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a radio in a flowgraph of its own, so that it can be closed and opened again.

One failed USB transfer ends a HackRF's stream for good, and a USRP that has lost power waits for a
command that gr-uhd gives only once. The flowgraph that measures must outlive both.
"""

import gc
import queue
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from ... import flowgraph
from ..._nbplc import driver_guard
from ...flowgraph import WAIT_SECONDS, Chunk, DeviceError, Gap, QueueSink, Running, connected

# Longer than a source may take to start, and than the pauses that a network gets over by itself.
SILENT_SECONDS = 5.0
# SoapySDR keeps its list of devices for a second.
RETRY_SECONDS = 2.0
STOP_SECONDS = flowgraph.DRIVER_SECONDS + 1
"""The keeper has told of a driver that hangs by then."""
# With chunks of 10 ms this rides out the letting go of all that a pace test has held, twice over.
_MOST_WAITING_CHUNKS = 256
# Keeps a full queue to 64 MB.
_LONGEST_CHUNK = 1 << 16

Reopen = Callable[[], list[Any]]
"""Gives a new chain for the same radio with the same settings, or raises ValueError."""


class ReopeningSource:
    """The chain must be the only holder of the radio's block, or the driver is never closed."""

    def __init__(
        self, chain: list[Any], reopen: Reopen | None, remark: Callable[[str], object]
    ) -> None:
        self._chain, self._reopen, self._remark = chain, reopen, remark
        self.last_block = chain[-1]
        self._is_lost, self._last_reason = False, ""

    def chunks(self) -> Iterator[Chunk]:
        """The radio runs until this is closed."""
        # The keeper hands over the sink of each flowgraph that it starts, and then how it ended.
        news: queue.SimpleQueue[QueueSink | Exception | None] = queue.SimpleQueue()
        stopping = threading.Event()
        # The reader is a block's thread, which GNU Radio may interrupt in the middle of any call.
        keeper = threading.Thread(target=self._keep, args=(news, stopping), daemon=True)
        keeper.start()
        try:
            yield from self._read(news)
        finally:
            stopping.set()
            keeper.join(STOP_SECONDS)

    def _read(self, news: "queue.SimpleQueue[QueueSink | Exception | None]") -> Iterator[Chunk]:
        has_run = False
        while True:
            try:
                told = news.get(timeout=WAIT_SECONDS)
            except queue.Empty:
                yield None
                continue
            if told is None:
                return
            if isinstance(told, Exception):
                raise told
            if has_run:
                yield Gap()
            has_run = True
            yield from self._until_silent(told)

    def _until_silent(self, sink: QueueSink) -> Iterator[Chunk]:
        heard_at = time.monotonic()
        for chunk in sink.chunks():
            yield chunk
            if chunk is not None:
                heard_at = time.monotonic()
            elif self._reopen and time.monotonic() - heard_at > SILENT_SECONDS:
                sink.abandoned = True

    def _keep(self, news: "queue.SimpleQueue[Any]", stopping: threading.Event) -> None:
        try:
            while self._chain or self._open_again(stopping):
                if not self._run(news.put, stopping):
                    break
                self._chain = []
            news.put(None)
        except Exception as error:
            if stopping.is_set():  # nobody reads the news any more
                self._remark(str(error))
            news.put(error)

    def _run(self, hand_over: Callable[[QueueSink], object], stopping: threading.Event) -> bool:
        """Returns whether the radio is to be opened again."""
        sink = QueueSink(most_waiting=_MOST_WAITING_CHUNKS)
        sink.set_max_noutput_items(_LONGEST_CHUNK)
        driver = driver_guard(self._chain[0], logs=False)
        graph = connected(driver, *self._chain[1:], sink)
        with Running(graph, (*self._chain, sink), drives_device=True) as running:
            if has_started := driver.has_started():
                if self._is_lost:
                    self._remark("the radio had stopped, and was opened again")
                self._is_lost, self._last_reason = False, ""
                hand_over(sink)
            while not (running.finished.is_set() or sink.abandoned):
                if stopping.wait(WAIT_SECONDS / 4):
                    break
        fault = " ".join(driver.fault().split())
        if driver.is_stuck():
            raise DeviceError(f"{fault}; only a new run can open it again")
        if fault and not (self._reopen and (has_started or self._is_lost)):
            raise DeviceError(fault)
        if fault and has_started:
            self._remark(fault)
        elif fault:
            self._note_failed_attempt(fault)
        self._is_lost = sink.abandoned or bool(fault)
        return self._is_lost

    def _note_failed_attempt(self, reason: str) -> None:
        if reason != self._last_reason:
            self._remark(f"still trying to open the radio again: {reason}")
        self._last_reason = reason

    def _open_again(self, stopping: threading.Event) -> bool:
        """Returns False if it is stopped first."""
        assert self._reopen
        while not stopping.wait(RETRY_SECONDS):
            gc.collect()  # closes the radio, if a cycle still holds its block
            try:
                self._chain = self._reopen()
            except ValueError as error:
                self._note_failed_attempt(str(error))
            else:
                # The mask may have been changed since the radio was first opened.
                if mask := self.last_block.mask():
                    self._chain[-1].set_mask(mask)
                self.last_block = self._chain[-1]
                return True
        return False
