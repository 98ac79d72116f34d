"""Samples that lie in a file as plain numbers: the body of raw, SigMF and .npy files."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .recording import CHUNK_SAMPLES, ReadOptions, Recording, numbered


@dataclass(frozen=True)
class Layout:
    path: Path
    dtype: np.dtype[Any]
    samples: int
    channels: int = 1
    offset: int = 0
    interleaved: bool = True
    iq: bool = False
    """Each sample is a pair of these numbers."""

    def chunks(self, channel: int) -> Iterator[NDArray[Any]]:
        # Read, not mapped: mapped pages would count against the process for as long as it runs.
        parts = 2 if self.iq else 1
        width = self.channels if self.interleaved else 1
        sample_bytes = parts * self.dtype.itemsize
        step = max(1, CHUNK_SAMPLES // width)
        with self.path.open("rb") as file:
            file.seek(
                self.offset + (0 if self.interleaved else channel * self.samples * sample_bytes)
            )
            for start in range(0, self.samples, step):
                wanted = min(step, self.samples - start) * width * sample_bytes
                data = file.read(wanted)
                if len(data) < wanted:
                    return
                rows = np.frombuffer(data, self.dtype).reshape(-1, width, parts)
                values = as_units(rows[:, channel if self.interleaved else 0])
                yield as_complex(values) if self.iq else values[:, 0]


def as_complex(pairs: NDArray[Any]) -> NDArray[Any]:
    with np.errstate(over="ignore"):
        return np.ascontiguousarray(pairs, np.float32).view(np.complex64)[:, 0]


def whole_samples(size: int, sample_bytes: int) -> int:
    if size % sample_bytes:
        raise ValueError(
            f"it is truncated: {size} bytes are not a whole number of {sample_bytes}-byte samples"
        )
    return size // sample_bytes


def as_units(values: NDArray[Any]) -> NDArray[Any]:
    """Unsigned integers count from the middle of their range."""
    if values.dtype.kind != "u":
        return values
    return values - 2.0 ** (8 * values.dtype.itemsize - 1)


def largest_count(bits: int) -> float:
    return 2.0 ** (bits - 1) - 1


def open_layout(
    layout: Layout,
    options: ReadOptions,
    *,
    format: str,
    rate: float | None = None,
    volts_per_unit: float | None = None,
    centre_hz: float | None = None,
) -> Recording:
    if layout.dtype.kind not in "fiu":
        raise ValueError(f"it holds {layout.dtype} values, not numbers")
    if not layout.iq and options.wants_iq(layout.channels):
        if not layout.interleaved:
            raise ValueError("--iq needs I and Q in two columns, side by side")
        layout = replace(layout, channels=1, iq=True)
    notes: list[str] = []
    names = numbered(layout.channels)
    channel = options.channel_index(names, notes)
    integer = layout.dtype.kind != "f"
    return Recording(
        format=format,
        sample_rate_hz=options.sample_rate(rate, notes),
        samples=layout.samples,
        source=lambda: layout.chunks(channel),
        volts_per_unit=options.scale or volts_per_unit or (None if integer else 1.0),
        volts_assumed=not (integer or options.scale or volts_per_unit),
        unit_full_scale=largest_count(8 * layout.dtype.itemsize) if integer else None,
        iq=options.iq_placing(centre_hz) if layout.iq else None,
        channel_names=names,
        channel=channel,
        notes=notes,
    )
