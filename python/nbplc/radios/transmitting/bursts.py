# SPDX-License-Identifier: GPL-3.0-or-later
"""A signal as whole frames, which can be checked in pieces, repeated, and stopped between."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from ... import flowgraph
from ..._nbplc import burst_source
from ...flowgraph import Chunk, Tag

# Of the silence after a frame, so much is kept as samples, for the tails of a radio's filters.
_KEPT_SILENCE_SECONDS = 0.02
_SILENCE_SAMPLES = 1 << 16


@dataclass(frozen=True)
class Burst:
    samples: NDArray[Any]
    silence: int = 0
    """So many zeros follow."""
    frame: tuple[int, Tag] | None = None

    def __len__(self) -> int:
        return len(self.samples) + self.silence

    def parts(self) -> Iterator["Burst"]:
        """The same, with the silence as short bursts of its own."""
        if len(self.samples):
            yield replace(self, silence=0)
        zeros = np.zeros(min(self.silence, _SILENCE_SAMPLES), self.samples.dtype)
        for start in range(0, self.silence, _SILENCE_SAMPLES):
            yield Burst(zeros[: self.silence - start])

    def chunks(self) -> Iterator[Chunk]:
        """Without the silence."""
        yield Tag("packet_len", pmt.from_long(len(self.samples)))
        yield from flowgraph.with_marks(self.samples, [self.frame] if self.frame else [])


def chunks_of(bursts: Iterable[Burst]) -> Iterator[Chunk]:
    return itertools.chain.from_iterable(burst.chunks() for burst in bursts)


class _Collector:
    def __init__(self, kept_silence: int) -> None:
        self._kept_silence = kept_silence
        self._parts: list[NDArray[Any]] = []
        self._silence = 0
        self.length = 0
        self.frame: tuple[int, Tag] | None = None

    def add(self, samples: NDArray[Any]) -> None:
        self.length += len(samples)
        sounding = len(samples) - int(np.argmax(samples[::-1] != 0)) if samples.any() else 0
        if sounding:
            self._parts += [np.zeros(self._silence, np.float32), samples[:sounding]]
            self._silence = 0
        self._silence += len(samples) - sounding

    def burst(self) -> Burst:
        kept = min(self._silence, self._kept_silence)
        samples = np.concatenate([*self._parts, np.zeros(kept, np.float32)])
        return Burst(samples, self._silence - kept, self.frame)


def pieces_of(source: burst_source, seconds: Iterator[float]) -> Iterator[tuple[list[Burst], bool]]:
    """Runs the source as far as it is read. Each piece has whole frames for at least the next of
    `seconds`, and says whether it is the last."""
    rate, sink = source.sample_rate(), flowgraph.QueueSink(most_waiting=2)
    kept, wanted = round(_KEPT_SILENCE_SECONDS * rate), next(seconds) * rate
    piece: list[Burst] = []
    current, ended = _Collector(kept), None
    with flowgraph.Running(flowgraph.connected(source, sink), (sink,)):
        for chunk in sink.chunks():
            if isinstance(chunk, np.ndarray):
                current.add(chunk)
            elif isinstance(chunk, Tag) and chunk.key == "packet_len" and current.length:
                current, ended = _Collector(kept), current.burst()
            elif isinstance(chunk, Tag) and chunk.key == "frame":
                current.frame = current.length, chunk
                piece += [ended] if ended else []
                ended = None
                if sum(map(len, piece)) >= wanted:
                    yield piece, False
                    piece, wanted = [], next(seconds) * rate
    # A last burst without a frame is the silence that fills the time.
    last = replace(ended, silence=ended.silence + current.length) if ended else current.burst()
    yield [*piece, last], True


def looped(piece: list[Burst], samples: int, frames: int) -> Iterator[Burst]:
    """Its frames round and round, up to either limit that is not 0. Silence fills the time."""
    left = samples or float("inf")
    for burst in itertools.islice(itertools.cycle(piece), frames or None):
        if len(burst) > left:
            yield Burst(burst.samples[:0], int(left))
            return
        left -= len(burst)
        yield burst
