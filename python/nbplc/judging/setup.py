# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole of a measuring set-up: mask, rules, limits, and how the voltage was taken."""

import math
from collections.abc import Sized
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .._nbplc import (
    analyser_trace,
    check_options,
    default_network,
    fcc_15_107c,
    find_network,
    limit,
    limits,
    test_network,
    tone_mask,
)
from ..files import limit_files
from ..files.curves import Curve, curve_source, read_curve, sum_of_curves
from ..units import format_hz, format_span, parse_hz
from .ambient import AmbientRecords
from .given_input import Input, name_of

POINTS = {
    "line": "between line and neutral",
    "port": "at a network's port, with 6 dB added to the line-to-neutral levels",
}
BUILT_IN_LINES = {"fcc-15.107c": fcc_15_107c}
# Far more than any bench needs. The time to join them grows with the square of their number.
MOST_CAPTURES = 32
WHOLE_SPAN = (0.0, math.inf)


def parse_span(text: str) -> tuple[float, float]:
    """Reads F1:F2, or "all"."""
    if text.strip().lower() == "all":
        return WHOLE_SPAN
    start, colon, stop = text.partition(":")
    span = (0.0 if start.strip() == "0" else parse_hz(start), parse_hz(stop)) if colon else (0, 0)
    if span[0] >= span[1]:
        raise ValueError(f"{text!r} is not a span from low to high, such as 150k:30M")
    return span


def check_count(captures: Sized) -> None:
    if len(captures) > MOST_CAPTURES:
        raise ValueError(f"one verdict takes {MOST_CAPTURES} captures at most, not {len(captures)}")


@dataclass(kw_only=True)
class Capture:
    """One of several inputs of one modem.

    file: A file's name, a Recording or a TraceFile.
    conductor: Which one it is of, such as "L" or "N". Every conductor that is named must pass.
    loop: The waveform repeats, so it may be played until the detectors have settled.

    span, ambient, computed, point, probe, attenuator_db, transducers, flat_to, distortion and
    reading are as in Setup. Where they are not given, the set-up's hold.
    """

    file: Input
    span: tuple[float, float] | None = None
    ambient: Input | None = None
    loop: bool | None = None
    conductor: str | None = None
    computed: bool | None = None
    point: str | None = None
    probe: float | None = None
    attenuator_db: float | None = None
    transducers: list[tuple[str, Curve]] | None = None
    flat_to: float | None = None
    distortion: float | None = None
    reading: dict[str, Any] = field(default_factory=dict)


@dataclass(kw_only=True)
class Setup:
    """How a modem is measured and what it is held to. load_setup() reads one from a file.

    The signal:
    plan: The band plan's name. Without one, assess() recognises it if it can.
    notches: Frequencies and (start, stop) pairs, in Hz.
    sfsk: Adds G3's notch for S-FSK modems, from 63 to 74 kHz.
    masked_tones: The numbers of tones that are silent, but are not judged as a notch.

    The limits:
    device_class: EN 50065-1's class above 95 kHz, 122 or 134.
    three_phase: The modem sends on three phases at once.
    strict: The transition zones beside the band decide too.
    output_capability: Judges PRIME's least level too.
    overrides: By rule, one level that replaces the standard's.
    lines: Limit lines of your own. add_limits() takes them from a file.

    How the voltage was taken:
    point: "line" between line and neutral, or "port" at a test network's port.
    network: The test network's name, if it is not the plan's own. It also says that one is there.
    probe: The probe's factor, such as 10.
    attenuator_db: The loss of an attenuator before the recorder.
    transducers: Each a name and the (Hz, dB) points to add. add_transducer() reads one.
    calibrated: The input is in volts.
    span: The input is used only between these frequencies.
    ambient: A record or trace of the same set-up with the modem off.
    computed: The input is no recording. None leaves that to its marks and its floor.
    flat_to: The recorder is flat up to this frequency, and lets no alias in.
    distortion: The recorder's harmonics of a full-scale sine, in dBc.

    What is asked:
    require: A pass needs all of this span, and no more.
    guard_db: A reading this near a limit line is undecided.
    as_recorded: Sparse frames are not judged as if they came back to back.
    captures: The inputs that are judged together if no other is named.

    Files:
    reading: The keywords of ReadOptions, for every input.
    calibration: A radio's calibration file.
    file: The set-up file that this was read from.
    sources: All the files that this was read from, which no output may replace.
    warnings: What is doubtful in the files that it has read.
    transducers_in_file: The transducers as the set-up file names them.
    ambient_records: Those that have been measured for this set-up and its copies.
    """

    plan: str | None = None
    notches: list[Any] = field(default_factory=list)
    sfsk: bool = False
    masked_tones: list[int] = field(default_factory=list)

    device_class: int = 122
    three_phase: bool = False
    strict: bool = False
    output_capability: bool = False
    overrides: dict[str, float] = field(default_factory=dict)
    lines: list[limit] = field(default_factory=list)

    point: str = "line"
    network: str | None = None
    probe: float = 1
    attenuator_db: float = 0
    transducers: list[tuple[str, Curve]] = field(default_factory=list)
    calibrated: bool = True
    span: tuple[float, float] | None = None
    ambient: Input | None = None
    computed: bool | None = None
    flat_to: float | None = None
    distortion: float | None = None

    require: tuple[float, float] | None = None
    guard_db: float = 0
    as_recorded: bool = False
    captures: list[Capture] = field(default_factory=list)

    reading: dict[str, Any] = field(default_factory=dict)
    calibration: Path | None = None
    sources: list[Path] = field(default_factory=list)
    file: Path | None = None
    warnings: list[str] = field(default_factory=list)
    transducers_in_file: list[str] = field(default_factory=list)
    ambient_records: AmbientRecords = field(
        default_factory=AmbientRecords, repr=False, compare=False
    )

    def mask(self) -> tone_mask:
        if not self.plan:
            raise ValueError("no band plan is given: name one with --plan or in the set-up file")
        return tone_mask(self.plan, self.notches, self.sfsk, self.masked_tones)

    def test_network(self, mask: tone_mask) -> test_network:
        return find_network(self.network) if self.network else default_network(mask.plan)

    def for_capture(self, capture: Capture) -> "Setup":
        own = {
            key: value
            for key, value in vars(capture).items()
            if value is not None and key not in ("file", "loop", "conductor")
        }
        return replace(self, **own | {"reading": self.reading | capture.reading, "captures": []})

    def options(self) -> check_options:
        """For a measuring block. With an ambient record and a plan, it measures that record."""
        return self.stated_options().changed(ambient=self.measure_ambient())

    def measure_ambient(self) -> list[analyser_trace]:
        """Nothing without an ambient record, or without a plan to choose the filters."""
        if self.ambient is None or not self.plan:
            return []
        return self.ambient_records.levels(
            self.ambient, self.reading, self.mask(), self.lines, needs_volts=self.calibrated
        )

    def stated_options(self) -> check_options:
        """All but the ambient levels. It opens no file."""
        if self.point not in POINTS:
            raise ValueError(f"the measuring point is 'line' or 'port', not {self.point!r}")
        if not 0 < self.probe < math.inf:
            raise ValueError(f"the probe factor must be a positive number, not {self.probe}")
        if self.network:
            find_network(self.network)
        options = check_options(
            device_class=self.device_class,
            three_phase=self.three_phase,
            overrides=self.overrides,
            lines=self.lines,
            strict=self.strict,
            output_capability=self.output_capability,
            at_port=self.point == "port",
            gain_db=20 * math.log10(self.probe) + self.attenuator_db,
            curve=sum_of_curves([curve for _, curve in self.transducers]),
            calibrated=self.calibrated,
            span=self.span,
            computed=self.computed,
            require=self.require,
            guard_db=self.guard_db,
            as_recorded=self.as_recorded,
            flat_to_hz=self.flat_to,
            distortion_dbc=self.distortion,
            on_network=bool(self.network),
        )
        options.validate()
        return options

    def validate(self) -> None:
        """Raises now what a check would raise later."""
        check_count(self.captures)
        for setup in (self, *map(self.for_capture, self.captures)):
            setup.stated_options()
        if self.plan:
            limits(
                self.mask(),
                device_class=self.device_class,
                overrides=self.overrides,
                lines=self.lines,
            )

    def describe(self) -> str:
        parts = [f"Voltage taken {POINTS[self.point]}"]
        if self.probe != 1:
            parts.append(f"probe x{self.probe:g}")
        if self.attenuator_db:
            parts.append(f"attenuator {self.attenuator_db:g} dB")
        parts += [f"transducer {name}" for name, _ in self.transducers]
        if self.span and self.span != WHOLE_SPAN:
            parts.append(f"used from {format_span(self.span)}")
        if self.flat_to:
            parts.append(f"flat to {format_hz(self.flat_to)}")
        if self.distortion:
            parts.append(f"distortion {self.distortion:g} dBc")
        if self.ambient is not None:
            parts.append(f"ambient {name_of(self.ambient)}")
        if self.device_class != 122:
            parts.append(f"class {self.device_class}")
        if self.three_phase:
            parts.append("three phases at once")
        return "; ".join(parts)

    def add_limits(self, source: str, folder: Path = Path()) -> None:
        """Takes a CSV or TOML file, or the name of a line that we ship."""
        if source.lower() in BUILT_IN_LINES:
            self.lines.append(BUILT_IN_LINES[source.lower()]())
            return
        lines, overrides = limit_files.read_limits(folder / source)
        self.lines += lines
        self.overrides |= overrides
        self.sources.append(folder / source)

    def add_transducer(self, path: Path) -> None:
        self.transducers.append((path.name, read_curve(path, self.warnings)))
        self.sources.append(curve_source(path)[0])
