# SPDX-License-Identifier: GPL-3.0-or-later
"""Where plain numbers lie in a file, and how they are read in pieces."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .recording import CHUNK_SAMPLES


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
    field: str | None = None
    """The one to read, if `dtype` is a record."""

    @property
    def sample_bytes(self) -> int:
        """Of all channels together."""
        return self.channels * self.dtype.itemsize * (2 if self.iq else 1)

    def require_whole(self) -> "Layout":
        size = self.samples * self.sample_bytes
        if min(self.samples, self.offset) < 0 or self.offset + size > self.path.stat().st_size:
            raise ValueError(f"it is truncated: its header speaks of {self.samples} samples")
        return self

    def chunks(self, channel: int) -> Iterator[NDArray[Any]]:
        # Read, not mapped: mapped pages would count against the process for as long as it runs.
        parts = 2 if self.iq else 1
        width = self.channels if self.interleaved else 1
        sample_bytes = parts * self.dtype.itemsize
        step = max(1, CHUNK_SAMPLES // max(width, sample_bytes // 16))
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
                rows = rows[self.field] if self.field else rows
                values = as_units(rows[:, channel if self.interleaved else 0])
                yield as_complex(values) if self.iq else values[:, 0]


def as_complex(pairs: NDArray[Any]) -> NDArray[Any]:
    with np.errstate(over="ignore"):
        return np.ascontiguousarray(pairs, np.float32).view(np.complex64)[:, 0]


def as_units(values: NDArray[Any]) -> NDArray[Any]:
    """Unsigned integers count from the middle of their range."""
    if values.dtype.kind != "u":
        return values
    return values - 2.0 ** (8 * values.dtype.itemsize - 1)
