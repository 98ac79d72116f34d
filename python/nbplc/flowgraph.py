# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs flowgraphs whose ends are Python code."""

import math
import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from ._nbplc import _forward_input_port, _forward_output_port, input_facts
from .files import Recording

Progress = Callable[[int], object]
"""Is told how many more samples have been handled."""

BUFFER_ITEMS = 1 << 18
# At a high rate, the workers that measure are then woken less often.
_BUFFER_SECONDS = 0.03
# Half of the shortest interval of a monitor.
_FACTS_SECONDS = 0.05
# A clipped stretch is marked at least so often, which is many times in a monitor's interval.
_CLIPPING_MARK_SAMPLES = 2048
# A sample that stood at the rail may lie so much under it once it has been scaled to volts.
RAIL_SHARE = 1 - 1e-6
WAIT_SECONDS = 0.1
"""No block waits longer than this at a time, so that its flowgraph can be stopped."""
DRIVER_SECONDS = 15
"""A driver that takes longer to start or stop hangs. A Red Pitaya's may wait 5 s for each of two
connections, which is the longest that we know of."""
# A driver that hangs must not keep an error from being told.
_UNWINDING_SECONDS = 5
# GNU Radio lets a source that gave nothing sleep for 250 ms. Ours has already waited in work(), and
# the clock would blame the radio for the delay.
_IDLE_SLEEP_MS = 1


class DeviceError(ValueError):
    """A radio's driver has failed or hangs while it ran."""


class Gap:
    """Stands between two chunks where samples were lost."""


@dataclass(frozen=True)
class Tag:
    """Stands before the sample that it belongs to."""

    key: str
    value: Any
    """A PMT."""


CLIPPED = Tag("clipped", pmt.PMT_T)
GAP_KEYS = ("rx_time", "rx_rate")
"""A radio's source repeats these tags after an overflow."""

Chunk = NDArray[Any] | Gap | Tag | None
"""None is a live source's way to say that nothing has come yet."""


class GuardedBlock(gr.sync_block):
    """An exception in work() would hang the flowgraph. This one ends it, for run() to raise."""

    error: Exception | None = None

    def work(self, input_items: list[NDArray[Any]], output_items: list[NDArray[Any]]) -> int:
        try:
            return self.guarded_work(input_items, output_items)
        except Exception as error:
            self.error = error
            return -1

    def guarded_work(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        raise NotImplementedError


class ChunkSource(GuardedBlock):
    """Plays chunks of samples. A gap gets an rx_rate tag, as after a radio's overflow."""

    facts: Callable[[], input_facts] | None = None
    """Gives what the "input" tag says of the next sample, each time that the flowgraph starts."""
    repeats_facts = False
    """For a user's flowgraph, in which a stock block may drop a tag or change the samples."""

    def __init__(
        self,
        chunks: Iterator[Chunk],
        rate: float,
        dtype: Any = np.float32,
        progress: Progress | None = None,
    ) -> None:
        super().__init__("chunk_source", None, [dtype])
        self.set_min_output_buffer(0, max(BUFFER_ITEMS, round(min(rate, 1e8) * _BUFFER_SECONDS)))
        self.set_blkd_input_timer_value(_IDLE_SLEEP_MS)
        self._chunks, self._rate, self._progress = chunks, rate, progress
        self._pending: NDArray[Any] = np.empty(0, dtype)
        self._facts_due: float = 0
        self.times: dict[int, float] = {}
        """As a Recording has them."""
        self._played = self._last_gap = 0

    def start(self) -> bool:
        # GNU Radio has noted the buffer's length as a maximum, which would shorten the next.
        self.set_max_output_buffer(0, -1)
        self._facts_due = 0
        return True

    def end_in_a_gap_on_error(self, log: Callable[[str], object]) -> None:
        """For a user's flowgraph, where nothing raises the error, and the part before it would be
        judged as the whole."""

        def watched(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
            try:
                yield from chunks
            except (ValueError, OSError) as error:
                self.error = error
                log(str(error))
                # A tag needs samples to carry it through the filters.
                yield from (Gap(), np.zeros(BUFFER_ITEMS, self._pending.dtype))

        self._chunks = watched(self._chunks)

    def _tag_facts(self, count: int) -> None:
        """Among the next so many samples."""
        first = self.nitems_written(0)
        while self.facts and self._facts_due < first + count:
            offset, value = round(self._facts_due), self.facts().to_pmt()
            sample = pmt.from_double(float(self._pending[offset - first].real))
            value = pmt.dict_add(value, pmt.intern("sample"), sample)
            if self._last_gap in self.times:
                seconds_since = (self._played + offset - first - self._last_gap) / self._rate
                time = pmt.from_double(self.times[self._last_gap] + seconds_since)
                value = pmt.dict_add(value, pmt.intern("start_time"), time)
            self.add_item_tag(0, offset, pmt.intern("input"), value, pmt.intern(str(id(self))))
            self._facts_due += (
                math.ceil(_FACTS_SECONDS * self._rate) if self.repeats_facts else math.inf
            )

    def guarded_work(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        while not len(self._pending):
            try:
                chunk = next(self._chunks)
            except StopIteration:
                return -1
            if chunk is None:
                return 0
            if isinstance(chunk, Gap):
                self._last_gap = self._played
                if self._played in self.times:
                    self._facts_due = self.nitems_written(0)
                chunk = Tag("rx_rate", pmt.from_double(self._rate))
            if isinstance(chunk, Tag):
                self.add_item_tag(0, self.nitems_written(0), pmt.intern(chunk.key), chunk.value)
            else:
                self._pending = chunk
        count = min(len(outputs[0]), len(self._pending))
        self._tag_facts(count)
        outputs[0][:count] = self._pending[:count]
        self._pending = self._pending[count:]
        self._played += count
        if self._progress:
            self._progress(count)
        return count


def chunks_with_gaps(recording: Recording) -> Iterator[Chunk]:
    gaps, position = sorted(recording.gaps, reverse=True), 0
    for chunk in recording.chunks():
        while gaps and gaps[-1] < position + len(chunk):
            before = gaps.pop() - position
            yield chunk[:before]
            yield Gap()
            chunk, position = chunk[before:], position + before
        yield chunk
        position += len(chunk)


def repeated_chunks(recording: Recording, total: int) -> Iterator[Chunk]:
    tiled = None
    if recording.samples < BUFFER_ITEMS:
        tiled = [np.tile(recording.read(), BUFFER_ITEMS // recording.samples)]
    while True:
        for chunk in tiled or recording.chunks():
            yield chunk[:total]
            total -= len(chunk)
            if total <= 0:
                return


class CallbackSink(GuardedBlock):
    """Hands samples to a function, and keeps the frame tags as dictionaries."""

    def __init__(self, write: Callable[[NDArray[Any]], object], dtype: Any = np.float32) -> None:
        super().__init__("callback_sink", [dtype], None)
        self._write = write
        self.frames: list[dict[str, Any]] = []

    def guarded_work(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        for tag in self.get_tags_in_window(0, 0, len(inputs[0]), pmt.intern("frame")):
            self.frames.append({"start_sample": tag.offset, **pmt.to_python(tag.value)})
        self._write(inputs[0])
        return len(inputs[0])


def with_marks(samples: NDArray[Any], marks: list[tuple[int, Gap | Tag]]) -> Iterator[Chunk]:
    """Puts each mark before the sample at its index."""
    start = 0
    for index, mark in sorted(marks, key=lambda pair: pair[0]):
        yield from (samples[start:index], mark)
        start = index
    yield samples[start:]


def _is_within(samples: NDArray[Any], rail: float) -> bool:
    """Two passes take less time than making an array of the magnitudes."""
    return bool(-rail < samples.min(initial=0) and samples.max(initial=0) < rail)


def with_clipping_marked(chunks: Iterator[Chunk], full_scale: float) -> Iterator[Chunk]:
    """For real samples. A mark stays true whatever gain comes after it, as a level would not."""
    rail = full_scale * RAIL_SHARE
    for chunk in chunks:
        if not isinstance(chunk, np.ndarray) or _is_within(chunk, rail):
            yield chunk
            continue
        clipped = np.flatnonzero(np.abs(chunk) >= rail)
        _, firsts = np.unique(clipped // _CLIPPING_MARK_SAMPLES, return_index=True)
        yield from with_marks(chunk, [(index, CLIPPED) for index in clipped[firsts]])


def joined(chunks: Iterator[Chunk], least_samples: int) -> Iterator[Chunk]:
    """Joins shorter chunks up to that length. No sample passes a mark or waits through a pause."""
    waiting: list[NDArray[Any]] = []
    count = 0
    for chunk in chunks:
        is_samples = isinstance(chunk, np.ndarray)
        if isinstance(chunk, np.ndarray) and len(chunk):
            waiting.append(chunk)
            count += len(chunk)
        if waiting and (count >= least_samples or not is_samples):
            yield waiting[0] if len(waiting) == 1 else np.concatenate(waiting)
            waiting, count = [], 0
        if not is_samples:
            yield chunk
    if waiting:
        yield np.concatenate(waiting)


class QueueSink(GuardedBlock):
    """The inverse of ChunkSource: another thread reads its input as chunks."""

    def __init__(self, dtype: Any = np.float32, most_waiting: int = 64) -> None:
        super().__init__("queue_sink", [dtype], None)
        self._queue: queue.Queue[list[Chunk]] = queue.Queue(most_waiting)
        self._ended = self.abandoned = False

    def start(self) -> bool:
        self._ended = self.abandoned = False
        return True

    def stop(self) -> bool:
        self._ended = True
        with suppress(queue.Full):
            self._queue.put_nowait([])  # wakes the reader
        return True

    def guarded_work(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        if self.abandoned:
            return -1
        marks: list[tuple[int, Gap | Tag]] = []
        for tag in self.get_tags_in_window(0, 0, len(inputs[0])):
            key = str(tag.key)
            if tag.offset or key not in GAP_KEYS:
                mark = Gap() if key in GAP_KEYS else Tag(key, tag.value)
                marks.append((tag.offset - self.nitems_read(0), mark))
        try:
            self._queue.put(list(with_marks(inputs[0].copy(), marks)), timeout=WAIT_SECONDS)
        except queue.Full:
            return 0
        return len(inputs[0])

    def chunks(self) -> Iterator[Chunk]:
        while not (self._ended and self._queue.empty()):
            try:
                yield from self._queue.get(timeout=WAIT_SECONDS)
            except queue.Empty:
                yield None


class Running:
    """A flowgraph that has been started. Leaving the `with` block stops it if it has not ended.

    One that `drives_device` gets DRIVER_SECONDS to start, and as long to stop.
    """

    def __init__(
        self, graph: Any, blocks: tuple[Any, ...] = (), drives_device: bool = False
    ) -> None:
        self._graph, self._blocks = graph, blocks
        self._patience = DRIVER_SECONDS if drives_device else None
        self._started, self.finished = threading.Event(), threading.Event()
        self._start_error: Exception | None = None

    def __enter__(self) -> "Running":
        # GNU Radio's start() waits for every block, and is deaf to Ctrl-C meanwhile.
        try:
            threading.Thread(target=self._run, daemon=True).start()
            has_started = self._started.wait(self._patience)
        except KeyboardInterrupt:
            self._stop(_UNWINDING_SECONDS)
            raise
        if not has_started:
            raise DeviceError(
                f"the device's driver hangs: it has not started in {DRIVER_SECONDS} s"
            )
        if self._start_error:
            raise self._start_error
        return self

    def _run(self) -> None:
        try:
            self._graph.start()
        except Exception as error:
            self._start_error = error
        self._started.set()
        if not self._start_error:
            self._graph.wait()
        self.finished.set()

    def _stop(self, seconds: float | None) -> bool:
        """Returns whether it has ended."""
        if self.finished.is_set() or not self._started.wait(seconds):
            return self.finished.is_set()
        self._graph.stop()
        return self.finished.wait(seconds)

    def __exit__(self, kind: object, *_: object) -> None:
        if kind is not None:
            self._stop(_UNWINDING_SECONDS)
            return
        if not self._stop(self._patience):
            raise DeviceError(
                f"the device's driver hangs: it has not stopped in {DRIVER_SECONDS} s"
            )
        for block in self._blocks:
            if error := getattr(block, "error", None):
                raise error


def forward_ports(
    outer: gr.hier_block2, inner: Any, inputs: Iterable[str], outputs: Iterable[str] = ()
) -> None:
    """Gives a hierarchical block these message ports of a block within it.

    With msg_connect(), it would keep its memory, buffers and radio until the program ends.
    """
    for port in inputs:
        _forward_input_port(outer.to_basic_block(), port, inner.to_basic_block())
    for port in outputs:
        _forward_output_port(outer.to_basic_block(), port, inner.to_basic_block())


def connected(*chain: Any) -> Any:
    graph = gr.top_block()
    if chain:
        graph.connect(*chain)
    return graph


def run_graph(graph: Any, blocks: tuple[Any, ...] = ()) -> None:
    """Runs a flowgraph to its end, or to Ctrl-C. Raises what stopped one of the blocks."""
    with Running(graph, blocks) as running:
        running.finished.wait()


def run(*chain: Any) -> None:
    """Connects the blocks in a row and runs them."""
    run_graph(connected(*chain), chain)


def collected(*chain: Any, dtype: Any = np.float32) -> NDArray[Any]:
    """Runs a chain to its end, and returns all that its last block gave."""
    pieces: list[NDArray[Any]] = [np.empty(0, dtype)]
    run(*chain, CallbackSink(lambda samples: pieces.append(samples.copy()), dtype))
    return np.concatenate(pieces)
