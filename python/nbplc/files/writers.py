# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes volts as raw floats, SigMF, WAV, .npy or a SPICE source, or a radio's complex samples,
as the file's name says."""

import json
import struct
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from .._nbplc import __version__
from ..units import iso_time
from . import sigmf
from .output import atomic_output

Write = Callable[[NDArray[Any]], object]
# Types of samples have SigMF's names.
_VOLTS = "rf32_le"


@dataclass
class SignalFacts:
    """What SigMF can say about a signal. Annotations may be added until the file is closed."""

    sample_rate_hz: float
    description: str = ""
    fields: dict[str, Any] = field(default_factory=dict)
    annotations: list[dict[str, Any]] = field(default_factory=list)
    gaps: list[int] = field(default_factory=list)
    """Each is the first sample after a break in time."""
    start_time: float | None = None
    """Of the first sample, in seconds since 1970 UTC."""
    tune_hz: float | None = None
    """The radio frequency of 0 Hz in complex samples."""


def _samples_to(file: BinaryIO, datatype: str = _VOLTS) -> Write:
    def write(samples: NDArray[Any]) -> None:
        parts = np.ascontiguousarray(samples, "<f4" if datatype == _VOLTS else "<c8").view("<f4")
        file.write((np.rint(parts).astype("<i2") if datatype == "ci16_le" else parts).data)

    return write


@contextmanager
def _with_header(path: Path, header: Callable[[int], bytes]) -> Iterator[Write]:
    """`header` takes the number of samples, and is as long for any number."""
    with atomic_output(path) as file:
        start = file.write(header(0))
        yield _samples_to(file)
        samples = (file.tell() - start) // 4
        file.seek(0)
        file.write(header(samples))


@contextmanager
def _raw(path: Path, facts: SignalFacts, datatype: str = _VOLTS) -> Iterator[Write]:
    with atomic_output(path) as file:
        yield _samples_to(file, datatype)


def _npy(path: Path, facts: SignalFacts) -> AbstractContextManager[Write]:
    def header(samples: int) -> bytes:
        text = f"{{'descr': '<f4', 'fortran_order': False, 'shape': ({samples},), }}".ljust(117)
        return np.lib.format.magic(1, 0) + struct.pack("<H", 118) + text.encode() + b"\n"

    return _with_header(path, header)


def _wav(path: Path, facts: SignalFacts) -> AbstractContextManager[Write]:
    # libsndfile must be told beforehand whether the file will outgrow 4 GB, and loses the cause
    # of a failed write.
    rate = round(facts.sample_rate_hz)
    if rate != facts.sample_rate_hz:
        raise ValueError(
            f"WAV needs a whole number of samples a second, not {facts.sample_rate_hz}"
        )

    def header(samples: int) -> bytes:
        data_size, riff_size = 4 * samples, 4 * samples + 86
        large = riff_size > 0xFFFFFFFF
        sizes = struct.pack("<QQQI", riff_size, data_size, samples, 0) if large else bytes(28)
        if large:
            riff_size = data_size = samples = 0xFFFFFFFF
        return b"".join(
            [
                struct.pack("<4sI4s", b"RF64" if large else b"RIFF", riff_size, b"WAVE"),
                struct.pack("<4sI", b"ds64" if large else b"JUNK", 28) + sizes,
                struct.pack("<4sIHHIIHHH", b"fmt ", 18, 3, 1, rate, 4 * rate, 4, 32, 0),
                struct.pack("<4sII", b"fact", 4, samples),
                struct.pack("<4sI", b"data", data_size),
            ]
        )

    return _with_header(path, header)


@contextmanager
def _pwl(path: Path, facts: SignalFacts) -> Iterator[Write]:
    """Lines of seconds and volts, for LTspice's PWL file= and ngspice's filesource."""
    written = 0

    def write(volts: NDArray[Any]) -> None:
        nonlocal written
        seconds = np.arange(written, written + len(volts)) / facts.sample_rate_hz
        rows = np.column_stack([seconds, volts]).ravel().tolist()
        file.write(b"%.13g %.8g\n" * len(volts) % tuple(rows))
        written += len(volts)

    with atomic_output(path) as file:
        yield write


@contextmanager
def _sigmf(path: Path, facts: SignalFacts, datatype: str = _VOLTS) -> Iterator[Write]:
    meta_path, data_path = sigmf.file_pair(path)
    # The metadata, which makes the pair a recording, takes its name last.
    with atomic_output(meta_path) as meta, atomic_output(data_path) as data:
        yield _samples_to(data, datatype)
        fields = {
            "core:version": "1.0.0",
            "core:datatype": datatype,
            "core:sample_rate": facts.sample_rate_hz,
            "core:description": facts.description,
            "core:recorder": f"gr-nbplc {__version__}",
            "core:extensions": [sigmf.EXTENSION],
            "nbplc:volts_per_unit": 1.0,
            "nbplc:samples": data.tell() // (4 if datatype == _VOLTS else 8),
            **facts.fields,
        }
        first: dict[str, Any] = {"core:sample_start": 0}
        if facts.tune_hz is not None:
            first["core:frequency"] = facts.tune_hz
        if facts.start_time is not None:
            first["core:datetime"] = iso_time(facts.start_time).replace("+00:00", "Z")
        document = {
            "global": {key: value for key, value in fields.items() if value is not None},
            "captures": [first]
            + [
                {"core:sample_start": start, "core:global_index": start + lost}
                for lost, start in enumerate(facts.gaps, 1)
            ],
            "annotations": facts.annotations,
        }
        meta.write(json.dumps(document, indent=2, allow_nan=False).encode() + b"\n")
        for file in (meta, data):
            file.flush()
        # A kill between the two renames must not leave an older recording's metadata on new data.
        if meta_path.is_file():
            meta_path.resolve().unlink()


_WRITERS: dict[str, Callable[[Path, SignalFacts], AbstractContextManager[Write]]] = {
    ".f32": _raw,
    ".sigmf-meta": _sigmf,
    ".sigmf-data": _sigmf,
    ".wav": _wav,
    ".npy": _npy,
    ".pwl": _pwl,
}
LINE_SIGNAL_ENDINGS = tuple(_WRITERS)


def check_signal_name(path: Path) -> None:
    if path.suffix.lower() not in _WRITERS:
        raise ValueError(f"cannot write {path}: the name must end in one of {', '.join(_WRITERS)}")


def signal_writer(path: Path, facts: SignalFacts) -> AbstractContextManager[Write]:
    check_signal_name(path)
    return _WRITERS[path.suffix.lower()](path, facts)


IQ_TYPES = {
    ".cf32": "cf32_le",
    ".cs16": "ci16_le",
    ".sigmf-meta": "cf32_le",
    ".sigmf-data": "cf32_le",
}
"""By a file's ending."""


def iq_type(path: Path) -> str:
    if path.suffix.lower() not in IQ_TYPES:
        raise ValueError(
            f"cannot write complex samples to {path}: the name must end in one of "
            + ", ".join(IQ_TYPES)
        )
    return IQ_TYPES[path.suffix.lower()]


def iq_writer(path: Path, facts: SignalFacts) -> AbstractContextManager[Write]:
    """Takes complex samples in the file's own units, which must fit its type."""
    writer = _sigmf if "sigmf" in path.suffix.lower() else _raw
    return writer(path, facts, iq_type(path))
