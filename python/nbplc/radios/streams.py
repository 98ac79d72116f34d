"""Live samples from a pipe or from ZeroMQ."""

import os
import select
import struct
from collections.abc import Iterator

import numpy as np

from ..files.binary import as_units
from ..files.formats import RAW_FORMATS
from ..flowgraph import Chunk, Gap
from ..live.sockets import subscribe

_WAIT_SECONDS = 0.1
_HEADER = struct.Struct("=HBQQ")
_MAGIC, _VERSION = 0x5FF0, 1
_OVERFLOW_KEYS = (b"rx_time", b"rx_rate")
# Serialised PMTs: the types of fixed length, and the element sizes of uniform vectors.
_PMT_LENGTHS = {0x00: 0, 0x01: 0, 0x03: 4, 0x04: 8, 0x05: 16, 0x06: 0, 0x0B: 8, 0x0D: 8}
_ELEMENT_BYTES = [1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16]


class SampleFormat:
    def __init__(self, name: str, scale: float) -> None:
        code, self.iq = RAW_FORMATS[name]
        self.dtype, self._scale = np.dtype(code), scale
        self.size = self.dtype.itemsize * (1 + self.iq)

    def parse(self, data: bytes) -> Chunk:
        with np.errstate(over="ignore", invalid="ignore"):
            values = (as_units(np.frombuffer(data, self.dtype)) * self._scale).astype(np.float32)
        return values.view(np.complex64) if self.iq else values


def pipe_chunks(descriptor: int, samples: SampleFormat) -> Iterator[Chunk]:
    rest = b""
    while True:
        if not select.select([descriptor], [], [], _WAIT_SECONDS)[0]:
            yield None
            continue
        if not (data := os.read(descriptor, 1 << 20)):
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


def split_message(data: bytes, sample_bytes: int) -> tuple[int | None, list[int], bytes]:
    """A gr-zeromq message's stream offset if it has one, its overflow tags' offsets, its
    samples."""
    offset, overflows, position = None, [], 0
    if len(data) >= _HEADER.size and _HEADER.unpack_from(data)[:2] == (_MAGIC, _VERSION):
        _, _, offset, tags = _HEADER.unpack_from(data)
        position = _HEADER.size
        try:
            for _ in range(tags):
                (at,) = struct.unpack_from("=Q", data, position)
                key_end = _skip_pmts(data, position + 8, 1)
                if data[position + 11 : key_end] in _OVERFLOW_KEYS and at:
                    overflows.append(at)
                position = _skip_pmts(data, key_end, 2)
        except (struct.error, IndexError) as error:
            raise ValueError("the tags are cut short") from error
    if position > len(data) or (len(data) - position) % sample_bytes:
        raise ValueError("the message is not a whole number of samples")
    return offset, overflows, data[position:]


class ZmqSamples:
    """Subscribes to a gr-zeromq PUB sink. Only with its "pass tags" can lost samples be seen."""

    def __init__(self, address: str, samples: SampleFormat) -> None:
        self._socket, self._samples = subscribe([address], queue_length=4000), samples
        self.malformed = 0

    def chunks(self) -> Iterator[Chunk]:
        expected = None
        while True:
            if not self._socket.poll(1000 * _WAIT_SECONDS):
                yield None
                continue
            try:
                offset, overflows, data = split_message(
                    self._socket.recv_multipart()[-1], self._samples.size
                )
            except ValueError:
                self.malformed += 1
                yield Gap()
                if self.malformed % 100 == 0:
                    yield None  # a flood of them must not keep the flowgraph from stopping
                continue
            count = len(data) // self._samples.size
            # A live interval with a gap is inconclusive wherever in it the gap lies.
            if overflows or (None not in (offset, expected) and offset != expected):
                yield Gap()
            expected = None if offset is None else offset + count
            yield self._samples.parse(data)
