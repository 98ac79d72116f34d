"""One channel of a signal, whatever file it came from."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..units import format_rate

CHUNK_SAMPLES = 1 << 16
# No voltage is this large: the bytes were not what the file's name says.
LARGEST_SAMPLE = 1e12

Chunks = Callable[[], Iterator[NDArray[Any]]]


def chunks_of(values: NDArray[Any]) -> Chunks:
    return lambda: (values[i : i + CHUNK_SAMPLES] for i in range(0, len(values), CHUNK_SAMPLES))


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a file."""

    rate: float | None = None
    scale: float | None = None
    channel: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        for name, value in (("rate", self.rate), ("scale", self.scale)):
            if value is not None and not 0 < value < math.inf:
                raise ValueError(f"the {name} must be a positive number, not {value}")

    def sample_rate(self, stated: float | None, notes: list[str]) -> float:
        if self.rate is None:
            if stated is None:
                raise ValueError("the file does not state its sample rate: give it with --rate")
            if not 0 < stated < math.inf:
                raise ValueError(f"the file states a sample rate of {stated}: give one with --rate")
            return stated
        if stated and not math.isclose(stated, self.rate, rel_tol=1e-6):
            notes.append(
                f"read at {format_rate(self.rate)} as asked; the file says {format_rate(stated)}"
            )
        return self.rate

    def channel_index(self, names: list[str], notes: list[str]) -> int:
        """A name wins over a position, so that 2 is CH2 even if that is the only channel."""
        listed = ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")
        if self.channel is None:
            if len(names) > 1:
                notes.append(f"read channel {names[0]} of {listed}; --channel picks another")
            return 0
        wanted = self.channel.strip().casefold()
        for index, name in enumerate(names):
            if wanted in (name.casefold(), re.sub(r"^(channel|ch|c)\s*", "", name.casefold())):
                return index
        if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
            return int(wanted) - 1
        raise ValueError(f"there is no channel {self.channel!r}: the file has {listed}")


def numbered(count: int) -> list[str]:
    return [str(number) for number in range(1, count + 1)]


@dataclass(kw_only=True)
class Recording:
    """Samples that can be read in pieces, any number of times."""

    name: str
    format: str
    sample_rate_hz: float
    samples: int
    source: Chunks = field(repr=False)
    """Yields the file's own units: counts, if it holds integers."""
    volts_per_unit: float | None = 1.0
    unit_full_scale: float | None = None
    """The largest value that the file's sample type can hold, if it is an integer."""
    channel_names: list[str] = field(default_factory=lambda: ["1"])
    channel: int = 0
    gaps: list[int] = field(default_factory=list)
    """Each is the first sample after a break in time."""
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.samples == 0:
            raise ValueError("it holds no samples")

    @classmethod
    def from_array(cls, volts: ArrayLike, sample_rate_hz: float) -> "Recording":
        values = np.asarray(volts)
        if values.ndim != 1 or values.dtype.kind not in "fiu" or not len(values):
            raise ValueError("the samples must be a one-dimensional array of real volts, not empty")
        return cls(
            name="array",
            format="NumPy array",
            sample_rate_hz=sample_rate_hz,
            samples=len(values),
            source=chunks_of(values),
        )

    @property
    def calibrated(self) -> bool:
        return self.volts_per_unit is not None

    @property
    def seconds(self) -> float:
        return self.samples / self.sample_rate_hz

    @property
    def full_scale(self) -> float | None:
        return self.unit_full_scale and self.unit_full_scale * (self.volts_per_unit or 1.0)

    def chunks(self) -> Iterator[NDArray[np.float32]]:
        """Volts, or the file's units if it is not calibrated. Raises ValueError at a NaN."""
        position = 0
        for chunk in self.source():
            with np.errstate(over="ignore", invalid="ignore"):
                volts = np.asarray(chunk, np.float32)
                if self.volts_per_unit not in (None, 1.0):
                    volts = volts * np.float32(self.volts_per_unit)
                if not max(volts.max(), -volts.min()) < LARGEST_SAMPLE:
                    index = int(np.argmin(np.abs(volts) < LARGEST_SAMPLE))
                    value = "NaN" if np.isnan(volts[index]) else f"{volts[index]:g}"
                    raise ValueError(
                        f"{self.name}: sample {position + index} is {value}, which is no voltage"
                    )
            position += len(volts)
            yield volts
        if position < self.samples:
            raise ValueError(
                f"{self.name} is truncated: it holds {position} of {self.samples} samples"
            )

    def read(self) -> NDArray[np.float32]:
        """All samples at once."""
        return np.concatenate(list(self.chunks()))

    def extremes(self) -> tuple[float, float]:
        low, high = math.inf, -math.inf
        for chunk in self.chunks():
            low, high = min(low, float(chunk.min())), max(high, float(chunk.max()))
        return low, high
