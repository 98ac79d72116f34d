"""Samples that lie in a file as plain numbers: the body of raw, SigMF and .npy files."""

from collections.abc import Iterator
from dataclasses import dataclass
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

    def chunks(self, channel: int) -> Iterator[NDArray[Any]]:
        # Read, not mapped: mapped pages would count against the process for as long as it runs.
        width = self.channels if self.interleaved else 1
        skipped = 0 if self.interleaved else channel * self.samples * self.dtype.itemsize
        step = max(1, CHUNK_SAMPLES // width)
        with self.path.open("rb") as file:
            file.seek(self.offset + skipped)
            for start in range(0, self.samples, step):
                wanted = min(step, self.samples - start) * width * self.dtype.itemsize
                data = file.read(wanted)
                if len(data) < wanted:
                    return
                values = np.frombuffer(data, self.dtype)
                yield as_units(values[channel::width] if self.interleaved else values)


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
    name: str,
    format: str,
    rate: float | None = None,
    volts_per_unit: float | None = None,
) -> Recording:
    if layout.dtype.kind not in "fiu":
        raise ValueError(f"it holds {layout.dtype} values, but a line signal is real numbers")
    notes: list[str] = []
    names = numbered(layout.channels)
    channel = options.channel_index(names, notes)
    integer = layout.dtype.kind != "f"
    return Recording(
        name=name,
        format=format,
        sample_rate_hz=options.sample_rate(rate, notes),
        samples=layout.samples,
        source=lambda: layout.chunks(channel),
        volts_per_unit=options.scale or volts_per_unit or (None if integer else 1.0),
        unit_full_scale=largest_count(8 * layout.dtype.itemsize) if integer else None,
        channel_names=names,
        channel=channel,
        notes=notes,
    )
