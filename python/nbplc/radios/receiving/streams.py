# SPDX-License-Identifier: GPL-3.0-or-later
"""Live samples from a pipe or from ZeroMQ."""

import fcntl
import itertools
import math
import os
import select
import struct
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from ...files.binary import as_units
from ...files.formats import RAW_FORMATS
from ...flowgraph import CLIPPED, GAP_KEYS, WAIT_SECONDS, Chunk, Gap, Tag, with_marks
from ...sockets import subscribe
from .clock import START_SECONDS, SourceClock

_HEADER = struct.Struct("=HBQQ")
_PIPE_BYTES = 1 << 20
_MAGIC, _VERSION = 0x5FF0, 1
# Serialised PMTs: the types of fixed length, and the element sizes of uniform vectors.
_PMT_LENGTHS = {0x00: 0, 0x01: 0, 0x03: 4, 0x04: 8, 0x05: 16, 0x06: 0, 0x0B: 8, 0x0D: 8}
_ELEMENT_BYTES = [1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16]
_PMT_NUMBERS = {0x03: ">i", 0x04: ">d", 0x0B: ">Q", 0x0D: ">q"}
# Over so long a stretch, a sideband has as much power in Q as in I, even if it is mains hum.
_SURVEY_SECONDS, _EMPTY_Q_SHARE = 0.02, 0.01


class SampleFormat:
    def __init__(self, name: str, scale: float) -> None:
        code, self.iq = RAW_FORMATS[name]
        self.dtype, self._scale = np.dtype(code), scale
        self.size = self.dtype.itemsize * (2 if self.iq else 1)

    def parse(self, data: bytes) -> NDArray[Any]:
        with np.errstate(over="ignore", invalid="ignore"):
            units = as_units(np.frombuffer(data, self.dtype))
            values = np.multiply(units, self._scale, dtype=np.float32, casting="unsafe")
        return values.view(np.complex64) if self.iq else values


def pipe_chunks(descriptor: int, samples: SampleFormat) -> Iterator[Chunk]:
    # Linux's usual 64 kB would take 2000 calls a second from a direct-sampling receiver.
    with suppress(AttributeError, OSError):
        fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    rest = b""
    while True:
        if not select.select([descriptor], [], [], WAIT_SECONDS)[0]:
            yield None
            continue
        if not (data := os.read(descriptor, _PIPE_BYTES)):
            return
        data = rest + data
        whole = len(data) - len(data) % samples.size
        rest = data[whole:]
        yield samples.parse(data[:whole])


def _skip_pmts(data: bytes, position: int, count: int) -> int:
    """GNU Radio's own reader would allocate whatever size a damaged message names."""
    while count:
        kind, position, count = data[position], position + 1, count - 1
        if kind in _PMT_LENGTHS:
            position += _PMT_LENGTHS[kind]
        elif kind == 0x02:  # symbol
            position += 2 + struct.unpack_from(">H", data, position)[0]
        elif kind in (0x07, 0x09):  # pair, dictionary
            count += 2
        elif kind in (0x08, 0x0C):  # vector, tuple
            count += struct.unpack_from(">I", data, position)[0]
            position += 4
        elif kind == 0x0A:
            element, length, padding = struct.unpack_from(">BIB", data, position)
            position += 6 + padding + length * _ELEMENT_BYTES[element & 0x7F]
        else:
            raise ValueError("unknown PMT")
    return position


def read_message(
    data: bytes, sample_bytes: int
) -> tuple[int | None, list[tuple[int, str, float | None]], bytes]:
    """A gr-zeromq message's stream offset if it has one, its tags and its samples. Each tag is its
    offset, its key, and its value if that is a number."""
    offset, tags, position = None, [], 0
    if len(data) >= _HEADER.size and _HEADER.unpack_from(data)[:2] == (_MAGIC, _VERSION):
        _, _, offset, count = _HEADER.unpack_from(data)
        position = _HEADER.size
        try:
            for _ in range(count):
                (at,) = struct.unpack_from("=Q", data, position)
                key_end = _skip_pmts(data, position + 8, 1)
                layout = _PMT_NUMBERS.get(data[key_end])
                number = struct.unpack_from(layout, data, key_end + 1)[0] if layout else None
                tags.append((at, data[position + 11 : key_end].decode("latin-1"), number))
                position = _skip_pmts(data, key_end, 2)
        except (struct.error, IndexError) as error:
            raise ValueError("the tags are cut short") from error
    if position > len(data) or (len(data) - position) % sample_bytes:
        raise ValueError("the message is not a whole number of samples")
    return offset, tags, data[position:]


class ZmqSamples:
    """Subscribes to a gr-zeromq PUB sink. Its "pass tags" show lost samples, clipping and the
    sender's rate, which goes to the clock."""

    def __init__(
        self, address: str, samples: SampleFormat, clock: SourceClock | None = None
    ) -> None:
        self._socket, self._samples = subscribe([address], queue_length=4000), samples
        self._clock = clock
        self.malformed = 0

    def chunks(self) -> Iterator[Chunk]:
        expected = None
        while True:
            if not self._socket.poll(1000 * WAIT_SECONDS):
                yield None
                continue
            try:
                offset, tags, data = read_message(
                    self._socket.recv_multipart()[-1], self._samples.size
                )
            except ValueError:
                self.malformed += 1
                yield Gap()
                if self.malformed % 100 == 0:
                    yield None  # a flood of them must not keep the flowgraph from stopping
                continue
            samples = self._samples.parse(data)
            if None not in (offset, expected) and offset != expected:
                yield Gap()
            expected = None if offset is None else offset + len(samples)
            marks: list[tuple[int, Gap | Tag]] = []
            for at, key, number in tags:
                index = min(max(at - (offset or 0), 0), len(samples))
                if key == CLIPPED.key or (at and key in GAP_KEYS):
                    marks.append((index, CLIPPED if key == CLIPPED.key else Gap()))
                if key == "break":
                    marks.append((index, Tag(key, pmt.from_double(number or 0))))
                if key == "rx_rate" and self._clock and number and 0 < number < 1e15:
                    self._clock.stated_rate = number
            yield from with_marks(samples, marks)


class EmptyQ:
    """Notices complex samples that hold a real signal in I, as an LFRX gives at 0 Hz. Only half of
    such a signal is in the upper sideband."""

    def __init__(self, rate: float) -> None:
        self._least_samples = math.ceil(_SURVEY_SECONDS * rate)
        self._powers, self._count = np.zeros(2), 0
        self.found: bool | None = None

    def _survey(self, chunk: NDArray[Any]) -> None:
        # Differences leave out the converters' offsets. Noise alone fills Q as it fills I.
        steps = np.nan_to_num(np.diff(chunk).view(np.float32)).reshape(-1, 2).clip(-1e9, 1e9)
        self._powers += np.einsum("ij,ij->j", steps, steps)
        self._count += len(chunk)
        if self._count >= self._least_samples:
            if self._powers[0]:
                self.found = bool(self._powers[1] < _EMPTY_Q_SHARE * self._powers[0])
            self._powers, self._count = np.zeros(2), 0

    def look_ahead(self, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
        """Reads the start of the stream, if it comes soon. Returns the whole stream."""
        seen: list[Chunk] = []
        deadline, samples = time.monotonic() + START_SECONDS, 0
        for chunk in chunks:
            seen.append(chunk)
            if isinstance(chunk, np.ndarray):
                self._survey(chunk)
                samples += len(chunk)
            long_enough = samples > 25 * self._least_samples or time.monotonic() > deadline
            if long_enough or self.found is not None:
                break
        return itertools.chain(seen, chunks)

    def made_whole(self, chunks: Iterator[Chunk], clip_level: float | None) -> Iterator[Chunk]:
        """For a stream that is already taken as a sideband: doubles I once Q proves empty. It marks
        clipping too, which the doubled samples no longer show."""
        for chunk in chunks:
            if isinstance(chunk, np.ndarray) and len(chunk):
                if clip_level and np.abs(chunk.view(np.float32)).max() >= clip_level:
                    yield CLIPPED
                if not self.found:
                    self._survey(chunk)
                    if self.found:
                        yield Gap()
                if self.found:
                    chunk = (2 * chunk.real).astype(np.complex64)
            yield chunk
