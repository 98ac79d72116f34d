# SPDX-License-Identifier: GPL-3.0-or-later
"""One channel of a signal, whatever file it came from."""

# ruff: noqa: RUF009  (setting() gives a field, not a default that instances would share)

import datetime
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import settings
from .._nbplc import analyser_trace, clip_detector
from ..settings import HZ, HZ_OR_ZERO, NAME, SWITCH, Group, Kind, same_as, setting, setting_name
from ..tuning import Tuning
from ..units import format_hz, format_rate, parse_time
from .messages import listed
from .text import may_be_the_same

CHUNK_SAMPLES = 1 << 16
# No voltage is this large: the bytes were not what the file's name says.
LARGEST_SAMPLE = 1e12
HIGHEST_LINE_HZ = 30e6
_CHANNEL_NAME = r"^(channel|ch|c|trace)\s*(.*)|^v\((.+)\)$"

Chunks = Callable[[], Iterator[NDArray[Any]]]

_reading = partial(setting, Group.READING)
_trace = partial(setting, Group.TRACE, expert=True)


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
    """

    # The order is released, so a new field goes last.
    format: str | None = _reading(
        NAME,
        "Format",
        "the format of a file that has no header to tell it, such as f32, s16, cs8 or csv; this "
        "overrules the file's name",
    )
    rate: float | None = _reading(
        HZ, "Rate, if the file has none", "the sample rate, in place of what the input says"
    )
    scale: float | None = _reading(
        Kind(int | float, settings.parse_positive, "V"),
        "Volts per unit (0: the file's)",
        "the volts that one unit or count of the samples stands for",
    )
    channel: str | int | None = _reading(
        Kind(str | int), "Channel", "the channel to read, by its name or its number from 1"
    )
    decimal: str | None = _reading(
        Kind(str, choices={"point": "Point", "comma": "Comma"}),
        "Decimal mark (point or comma)",
        "the decimal mark of a table, if it cannot be told from the text",
        expert=True,
    )
    iq: bool = _reading(
        SWITCH, "Two channels are I and Q", "take two channels as I and Q", expert=True
    )
    iq_centre: float | None = _reading(
        HZ_OR_ZERO,
        "I and Q centred on (Hz)",
        "the frequency on the power line that 0 Hz of complex samples stands for",
        expert=True,
    )

    unit: str | None = _trace(
        NAME, "Trace's unit", "the unit of a trace's levels: dBm, dBuV, dBmV or dBV"
    )
    freq_unit: str | None = _trace(
        NAME, "Trace's frequency unit", "the unit of a trace's frequencies: Hz, kHz or MHz"
    )
    detector: str | None = _trace(
        NAME, "Trace's detector", "a trace's detector: peak, quasi-peak, average or rms"
    )
    rbw: float | None = _trace(HZ, "Trace's RBW (Hz)", "a trace's resolution bandwidth")

    centre: float | None = same_as(Tuning, "centre")
    tune: float | None = same_as(Tuning, "tune")
    ppm: float | None = same_as(Tuning, "ppm")
    max_offset: float | None = same_as(Tuning, "max_offset")

    vbw: float | None = _trace(HZ, "Trace's VBW (Hz)", "a trace's video bandwidth")
    swept: bool | None = _trace(
        settings.YES_NO_OR_UNKNOWN,
        "Trace is swept",
        "each point holds the highest level that the sweep met on its way, so nothing can hide "
        "between two points",
    )
    held: bool | None = _trace(
        settings.YES_NO_OR_UNKNOWN,
        "Trace was held",
        "each point of a trace met the modem's frames: in max hold, or with a slow detector while "
        "they came back to back",
    )
    start: str | datetime.datetime | None = _reading(
        settings.TIME,
        "Recorded from (date and time)",
        "when the first sample was taken, such as 2026-03-01T18:30, in place of what the file or "
        "its name says; a time is local unless it names a zone",
        expert=True,
    )

    def __post_init__(self) -> None:
        for name, value in (
            ("rate", self.rate),
            ("scale", self.scale),
            ("bandwidth", self.rbw),
            ("video bandwidth", self.vbw),
        ):
            if value is not None and not 0 < value < math.inf:
                raise ValueError(f"the {name} must be a positive number, not {value}")
        self.tuning()  # It refuses what no radio has.
        if self.start:
            parse_time(self.start)

    def tuning(self) -> Tuning:
        return Tuning.from_keys(vars(self))

    @property
    def through_a_radio(self) -> bool:
        return any(
            [self.centre is not None, self.tune is not None, bool(self.ppm), bool(self.max_offset)]
        )

    def iq_placing(self, stated_centre: float | None, notes: list[str] | None = None) -> IqPlacing:
        if self.iq_centre is not None and (self.centre is not None or self.tune is not None):
            raise ValueError(
                f"{setting_name('iq_centre')} places the samples by itself: leave it out, or "
                f"{setting_name('centre')} and {setting_name('tune')}"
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
                f"give the radio frequency of the band's middle with {setting_name('centre')}, or "
                f"say with {setting_name('iq_centre')} which of the line's frequencies that "
                "stands for"
            )
        if not self.through_a_radio:
            return IqPlacing(tuned_hz)
        return IqPlacing(tuned_hz, tuning=replace(self.tuning(), tune_hz=tuned_hz or None))

    def wants_iq(self, channels: int) -> bool:
        if self.iq and channels != 2:
            raise ValueError(f"{setting_name('iq')} needs two channels, but it has {channels}")
        placed = any(hz is not None for hz in (self.iq_centre, self.centre, self.tune))
        return self.iq or (placed and channels == 2)

    def sample_rate(self, stated: float | None, notes: list[str]) -> float:
        if self.rate is None:
            name = setting_name("rate")
            if stated is None:
                raise ValueError(f"the file does not state its sample rate: give it with {name}")
            if not 0 < stated < math.inf:
                raise ValueError(f"the file states a sample rate of {stated}: give one with {name}")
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
            short = re.sub(_CHANNEL_NAME, r"\2\3", name.casefold())
            if wanted == short or may_be_the_same(wanted, name.casefold()):
                return index
        if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
            return int(wanted) - 1
        raise ValueError(f"there is no channel {self.channel!r}: the file has {listed(names)}")


def default_channel_note(names: list[str], index: int) -> str:
    other = f"{setting_name('channel')} picks another"
    return f"read channel {names[index]} of {listed(names)}; {other}"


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
    times: By their numbers, when the first sample and those after gaps were taken, as far as that
        is known, in seconds since 1970 UTC.
    time_origin: What says so, in words.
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
    times: dict[int, float] = field(default_factory=dict)
    time_origin: str = ""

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
    def start_time(self) -> float | None:
        """When the first sample was taken, in seconds since 1970 UTC, if that is known."""
        return self.times.get(0)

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
        """Lets go of the samples, which a table keeps in memory. Its file gives them again."""
        reopen = self.reopen
        self.source = lambda: reopen().source()
