# SPDX-License-Identifier: GPL-3.0-or-later
"""One channel of a signal, whatever file it came from."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._nbplc import analyser_trace, clip_detector
from ..tuning import Tuning
from ..units import format_hz, format_rate

CHUNK_SAMPLES = 1 << 16
# No voltage is this large: the bytes were not what the file's name says.
LARGEST_SAMPLE = 1e12
HIGHEST_LINE_HZ = 30e6
_CHANNEL_NAME = r"^(channel|ch|c|trace)\s*(.*)|^v\((.+)\)$"

Chunks = Callable[[], Iterator[NDArray[Any]]]


def chunks_of(values: NDArray[Any]) -> Chunks:
    return lambda: (values[i : i + CHUNK_SAMPLES] for i in range(0, len(values), CHUNK_SAMPLES))


@dataclass(frozen=True)
class IqPlacing:
    """Where complex samples lie on the line."""

    centre_hz: float
    top_hz: float = HIGHEST_LINE_HZ
    tuning: Tuning | None = None
    """If a radio's tuning places them. centre_hz is then the radio frequency of their 0 Hz, or 0
    if that is the place of the line's own."""


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a file: the keywords of open_input() and open_recording().

    Where the file itself says otherwise, the opened input has a note.

    format: Such as "csv" or "cs16", in place of what the file's name says.
    rate: Samples a second.
    scale: Volts per unit, which for integers is a count.
    channel: A name, or a number from 1.
    decimal: A table's decimal mark, if it could be either.
    iq: Two channels are I and Q.
    iq_centre: The line frequency that 0 Hz of complex samples stands for.

    For an analyser's trace that does not state them:
    unit, freq_unit: Those of its levels and frequencies, such as "dBm" and "MHz".
    detector: "peak", "quasi_peak", "average" or "rms".
    rbw, vbw: The resolution and the video bandwidth, in Hz.
    swept: Each point is the highest that a sweep met on its way.

    For complex samples that came through a radio:
    centre: The radio frequency of the band's middle, as it was given to the sender.
    tune: Where the receiver was tuned, if the file does not say.
    ppm: The receiver's known error. Positive if it runs fast.
    max_offset: How far to search for the plan's signal, in Hz. The default is 60 ppm of the centre.
    """

    format: str | None = None
    rate: float | None = None
    scale: float | None = None
    channel: str | int | None = None
    decimal: str | None = None
    iq: bool = False
    iq_centre: float | None = None

    # For an analyser's trace, where it does not say.
    unit: str | None = None
    freq_unit: str | None = None
    detector: str | None = None
    rbw: float | None = None

    # For complex samples that came through a radio.
    centre: float | None = None
    tune: float | None = None
    ppm: float | None = None
    max_offset: float | None = None

    # For an analyser's trace too.
    vbw: float | None = None
    swept: bool | None = None

    def __post_init__(self) -> None:
        for name, value in (
            ("rate", self.rate),
            ("scale", self.scale),
            ("bandwidth", self.rbw),
            ("video bandwidth", self.vbw),
        ):
            if value is not None and not 0 < value < math.inf:
                raise ValueError(f"the {name} must be a positive number, not {value}")
        Tuning(**self._tuning_fields())

    def _tuning_fields(self) -> dict[str, Any]:
        return {
            "centre_hz": self.centre,
            "tune_hz": self.tune,
            "ppm": self.ppm or 0,
            "max_offset_hz": self.max_offset,
        }

    @property
    def through_a_radio(self) -> bool:
        return any(
            [self.centre is not None, self.tune is not None, bool(self.ppm), bool(self.max_offset)]
        )

    def iq_placing(self, stated_centre: float | None, notes: list[str] | None = None) -> IqPlacing:
        if self.iq_centre is not None and (self.centre is not None or self.tune is not None):
            raise ValueError(
                "--iq-centre places the samples by itself: leave it out, or --centre and --tune"
            )
        asked = self.tune if self.iq_centre is None else self.iq_centre
        if notes is not None and None not in (asked, stated_centre) and asked != stated_centre:
            notes.append(
                f"centred on {format_hz(asked or 0, 9)} as asked; the file says "
                f"{format_hz(stated_centre or 0, 9)}"
            )
        tuned_hz = (stated_centre or 0) if asked is None else asked
        heard_directly = self.centre is None and self.iq_centre is None
        if heard_directly and not 0 <= tuned_hz <= HIGHEST_LINE_HZ:
            raise ValueError(
                f"it was recorded at {format_hz(tuned_hz)}, above the power line's frequencies: "
                "give the radio frequency of the band's middle with --centre, or say with "
                "--iq-centre which of the line's frequencies that stands for"
            )
        if not self.through_a_radio:
            return IqPlacing(tuned_hz)
        tuning = Tuning(**self._tuning_fields() | {"tune_hz": tuned_hz or None})
        return IqPlacing(tuned_hz, tuning=tuning)

    def wants_iq(self, channels: int) -> bool:
        if self.iq and channels != 2:
            raise ValueError(f"--iq needs two channels, but it has {channels}")
        placed = any(hz is not None for hz in (self.iq_centre, self.centre, self.tune))
        return self.iq or (placed and channels == 2)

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

    def channel_index(self, names: list[str], notes: list[str], default: int = 0) -> int:
        """A name wins over a position, so that 2 is CH2 even if that is the only channel."""
        if self.channel is None:
            if len(names) > 1:
                notes.append(default_channel_note(names, default))
            return default
        wanted = str(self.channel).strip().casefold()
        for index, name in enumerate(names):
            if wanted in (name.casefold(), re.sub(_CHANNEL_NAME, r"\2\3", name.casefold())):
                return index
        if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
            return int(wanted) - 1
        raise ValueError(f"there is no channel {self.channel!r}: the file has {_listed(names)}")


def _listed(names: list[str]) -> str:
    return ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")


def default_channel_note(names: list[str], index: int) -> str:
    return f"read channel {names[index]} of {_listed(names)}; --channel picks another"


def numbered(count: int) -> list[str]:
    return [str(number) for number in range(1, count + 1)]


@dataclass(kw_only=True)
class OpenedFile:
    name: str = ""
    format: str
    channel_names: list[str] = field(default_factory=lambda: ["1"])
    notes: list[str] = field(default_factory=list)
    paths: list[Path] = field(default_factory=list)
    """The files that it is read from."""
    kept: list[object] = field(default_factory=list, repr=False)
    """Temporary files that must live as long as it does."""
    reopen: Callable[..., Any] = field(default=lambda **_: None, repr=False)
    """Opens the same input with other keywords, even if it came through a pipe."""


@dataclass(kw_only=True)
class TraceFile(OpenedFile):
    """An analyser's traces, as open_input() gives them.

    traces: The readings, each with its name in channel_names.

    name, format, notes, paths, kept and reopen are as in Recording.
    """

    traces: list[analyser_trace]


@dataclass(kw_only=True)
class Recording(OpenedFile):
    """Samples that can be read in pieces, any number of times.

    Get one from open_recording() or Recording.from_array(). read() gives all the volts at once, and
    chunks() in pieces.

    name, format: For messages and reports.
    sample_rate_hz, samples: The rate, and the length in samples.
    source: Gives the file's own units in pieces: counts, if it holds integers.
    volts_per_unit: None if the file has no volts scale.
    volts_assumed: Neither the file nor the user says that its numbers are volts.
    unit_full_scale: The largest value that the file's sample type can hold, if it is an integer.
    iq: Where complex samples lie on the line. Their magnitude is the crest of its voltage.
    channel, channel_names: The index of the channel that was opened, and the names of all.
    gaps: Each is the first sample after a break in time.
    span: The frequencies that it holds, if they are fewer than its rate would.
    computed: The file is marked as a generator's or a simulator's output.
    notes: What was assumed in reading it.
    paths: The files that it is read from.
    kept: Temporary files that must live as long as it does.
    reopen: Opens the same input with other keywords, even if it came through a pipe.
    """

    sample_rate_hz: float
    samples: int
    source: Chunks = field(repr=False)
    volts_per_unit: float | None = 1.0
    unit_full_scale: float | None = None
    iq: IqPlacing | None = None
    channel: int = 0
    gaps: list[int] = field(default_factory=list)
    span: tuple[float, float] | None = None
    computed: bool = False
    volts_assumed: bool = False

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

    def chunks(self) -> Iterator[NDArray[Any]]:
        """Volts, or the file's units if it is not calibrated. Raises ValueError at a NaN."""
        position = 0
        for chunk in self.source():
            with np.errstate(over="ignore", invalid="ignore"):
                volts: NDArray[Any] = np.ascontiguousarray(
                    chunk, np.complex64 if self.iq else np.float32
                )
                if self.volts_per_unit not in (None, 1.0):
                    volts = volts * np.float32(self.volts_per_unit)
                parts = volts.view(np.float32)
                if not max(parts.max(), -parts.min()) < LARGEST_SAMPLE:
                    index = int(np.argmin(np.abs(parts) < LARGEST_SAMPLE))
                    value = "NaN" if np.isnan(parts[index]) else f"{parts[index]:g}"
                    sample = position + index // (2 if self.iq else 1)
                    raise ValueError(
                        f"{self.name}: sample {sample} is {value}, which is no voltage"
                    )
            position += len(volts)
            yield volts
        if position < self.samples:
            raise ValueError(
                f"{self.name} is truncated: it holds {position} of {self.samples} samples"
            )

    def read(self) -> NDArray[Any]:
        """All samples at once."""
        return np.concatenate(list(self.chunks()))

    def survey(self) -> tuple[float, float, bool]:
        """The lowest and highest value, and whether the recorder clipped."""
        low, high, detector = math.inf, -math.inf, clip_detector(self.full_scale)
        for chunk in self.chunks():
            parts = chunk.view(np.float32)
            low, high = min(low, float(parts.min())), max(high, float(parts.max()))
            detector.feed(parts)
        return low, high, detector.clipped()

    def release(self) -> None:
        """Lets go of the samples, which a table keeps in memory."""
        self.source = lambda: iter(())
