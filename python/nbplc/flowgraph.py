"""Runs finite flowgraphs whose ends are Python code."""

import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from .files import Recording

Progress = Callable[[int], object]
"""Is told how many more samples have been handled."""

BUFFER_ITEMS = 1 << 17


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


class RecordingSource(GuardedBlock):
    """Plays a recording once, or round and round for so many samples. Gaps get an rx_rate tag."""

    def __init__(
        self, recording: Recording, total: int | None = None, progress: Progress | None = None
    ) -> None:
        super().__init__("recording_source", None, [np.float32])
        self.set_min_output_buffer(0, BUFFER_ITEMS)
        self._recording = recording
        self._progress = progress
        self._chunks = recording.chunks() if total is None else self._repeat(total)
        self._pending: NDArray[Any] = np.empty(0, np.float32)
        self._gaps = sorted(recording.gaps, reverse=True)

    def _repeat(self, total: int) -> Iterator[NDArray[Any]]:
        length = self._recording.samples
        tiled = None
        if length < BUFFER_ITEMS:
            tiled = [np.tile(self._recording.read(), BUFFER_ITEMS // length)]
        while True:
            for chunk in tiled or self._recording.chunks():
                yield chunk[:total]
                total -= len(chunk)
                if total <= 0:
                    return

    def guarded_work(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        if not len(self._pending):
            chunk = next(self._chunks, None)
            if chunk is None:
                return -1
            self._pending = chunk
        count = min(len(outputs[0]), len(self._pending))
        outputs[0][:count] = self._pending[:count]
        self._pending = self._pending[count:]
        while self._gaps and self._gaps[-1] < self.nitems_written(0) + count:
            rate = pmt.from_double(self._recording.sample_rate_hz)
            self.add_item_tag(0, self._gaps.pop(), pmt.intern("rx_rate"), rate)
        if self._progress:
            self._progress(count)
        return count


class CallbackSink(GuardedBlock):
    """Hands samples to a function, and keeps the frame tags as dictionaries."""

    def __init__(self, write: Callable[[NDArray[Any]], object], dtype: type = np.float32) -> None:
        super().__init__("callback_sink", [dtype], None)
        self._write = write
        self.frames: list[dict[str, Any]] = []

    def guarded_work(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        for tag in self.get_tags_in_window(0, 0, len(inputs[0]), pmt.intern("frame")):
            self.frames.append({"start_sample": tag.offset, **pmt.to_python(tag.value)})
        self._write(inputs[0])
        return len(inputs[0])


def run_graph(graph: Any, blocks: tuple[Any, ...] = ()) -> None:
    """Runs a flowgraph to its end, or to Ctrl-C. Raises what stopped one of the blocks."""
    finished = threading.Event()

    def wait() -> None:
        graph.wait()
        finished.set()

    graph.start()
    threading.Thread(target=wait, daemon=True).start()
    try:
        finished.wait()
    except BaseException:
        graph.stop()
        finished.wait()
        raise
    for block in blocks:
        if isinstance(block, GuardedBlock) and block.error:
            raise block.error


def run(*chain: Any) -> None:
    """Connects the blocks in a row and runs them."""
    graph = gr.top_block()
    graph.connect(*chain)
    run_graph(graph, chain)
