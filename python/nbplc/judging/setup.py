# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole of a measuring set-up: mask, rules, limits, and how the voltage was taken."""
# ruff: noqa: RUF009  (setting() gives a field, not a default that instances would share)

import math
from collections.abc import Sized
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from .. import _nbplc, settings
from .._nbplc import analyser_trace, check_options, limit, test_network, tone_mask
from ..files import ReadOptions, limit_files
from ..files.curves import Curve, curve_source, read_curve, sum_of_curves
from ..settings import DECIBELS, FACTOR, FILE, FILES, HZ, NAME, SWITCH, Group, Kind, setting
from ..units import format_hz, format_span, parse_hz, parse_notch
from .ambient import AmbientRecords
from .given_input import Input, name_of

POINTS = {
    "line": "between line and neutral",
    "unbalanced": "between line and neutral, all of which may appear at one port",
    "port": "at a network's port, with 6 dB added to the line-to-neutral levels",
}
BUILT_IN_LINES = {"fcc-15.107c": _nbplc.fcc_15_107c}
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


def _parse_tones(text: str) -> list[int]:
    tones: list[int] = []
    for part in text.split(","):
        first, colon, last = part.partition(":")
        start = settings.parse_whole(first, 0, 999)
        tones += range(start, settings.parse_whole(last if colon else first, start, 999) + 1)
    return tones


def _parse_override(text: str) -> list[tuple[str, float]]:
    rule, equals, level = text.partition("=")
    if not equals:
        raise ValueError(f"{text!r} is not of the form in-band=120")
    return [(rule.strip(), settings.parse_number(level))]


_SPAN = Kind(str | list, parse_span, "F1:F2")
_NOTCHES = Kind(str | int | float | list, lambda text: [parse_notch(text)], "F[:F2]", many=True)
_TONES = Kind(int, _parse_tones, "K,K1:K2", many=True)
_VARIANTS = Kind(str, lambda text: text.replace(",", " ").split(), "NAME", many=True)
_OVERRIDES = Kind(dict, _parse_override, "RULE=DB", many=True)
_CLASS = Kind(int, int, choices={122: "122", 134: "134"})
_POINT = Kind(
    str,
    choices={
        "line": "Line to neutral",
        "port": "At a network's port",
        "unbalanced": "Line to neutral, all at one port",
    },
)
_mask = partial(setting, Group.MASK)
_rule = partial(setting, Group.RULES)
_recorder = partial(setting, Group.RECORDER)
_correction = partial(setting, Group.CORRECTIONS)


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

    `lines` and `transducers` hold what add_limits() and add_transducer() have read: limit lines,
    and names with their (Hz, dB) points to add.

    captures: The inputs that are judged together if no other is named.
    reading: The keywords of ReadOptions, for every input.
    file: The set-up file that this was read from.
    sources: All the files that this was read from, which no output may replace.
    warnings: What is doubtful in the files that it has read.
    transducers_in_file: The transducers as the set-up file names them.
    ambient_records: Those that have been measured for this set-up and its copies.
    """

    plan: str | None = setting(Group.PLAN, NAME, "Plan", "the band plan, as nbplc plans lists them")
    notches: list[Any] = _mask(
        _NOTCHES,
        "Notches (Hz)",
        "keep the tones silent at a frequency or over a range, such as 63.3k or 63k:74k",
    )
    sfsk: bool = _mask(SWITCH, "S-FSK notch", "notch 63 to 74 kHz, for S-FSK modems")
    masked_tones: list[int] = _mask(
        _TONES,
        "Masked tones (besides the PMSC)",
        "silence the tones with these numbers, without judging them as a notch",
        expert=True,
    )

    device_class: int = _rule(
        _CLASS,
        "Class",
        "the modem's class by EN 50065-1, for bands above 95 kHz",
        default=122,
        key="class",
    )
    three_phase: bool = _rule(
        SWITCH, "Three phases at once", "the modem sends on three phases at once"
    )
    strict: bool = _rule(
        SWITCH,
        "Judge the transition zones",
        "also judge the transition zones just outside the band",
    )
    output_capability: bool = _rule(
        SWITCH,
        "Judge PRIME's least level",
        "also judge the least level that a PRIME modem must be able to give",
        expert=True,
    )
    overrides: dict[str, float] = _rule(
        _OVERRIDES,
        "Limits by rule (dBuV)",
        "replace a rule's limit, or supply an unknown one",
        default={},
    )
    lines: list[limit] = _rule(
        FILES,
        "Limit files",
        "add limit lines from a CSV or TOML file, or the built-in fcc-15.107c",
        key="limits",
    )
    require: tuple[float, float] | None = _rule(
        _SPAN,
        "Must cover (Hz; None: the plan's range)",
        "a PASS must cover this span, and needs nothing outside it; 'all' requires every limit "
        "line to its end",
    )
    guard_db: float = _rule(
        DECIBELS,
        "Uncertainty (dB)",
        "the set-up's uncertainty: a reading within so many dB of a limit line decides nothing",
        default=0,
        expert=True,
    )
    as_recorded: bool = setting(
        Group.TRAFFIC,
        SWITCH,
        "Judge the traffic as it is",
        "judge the traffic as it is, and not as if its frames were sent back to back",
        expert=True,
    )

    point: str = _recorder(
        _POINT,
        "Voltage taken",
        "where the voltage was taken: between line and neutral, or at a test network's port; "
        "'unbalanced' is the first, if all of that voltage may appear at one port",
        default="line",
    )
    network: str | None = _recorder(
        NAME,
        "Test network, if there is one",
        "the test network that the modem drove: fcc, en50065, en50065-low, prime or 50ohm",
    )
    calibrated: bool = _recorder(
        SWITCH,
        "Input is in volts",
        "the input is in volts; if not, only the rules that compare it with itself are judged",
        default=True,
    )
    span: tuple[float, float] | None = _recorder(
        _SPAN, "Input spans (Hz)", "use the input only between these frequencies"
    )
    ambient: Input | None = _recorder(
        FILE,
        "Ambient capture",
        "a capture of the same set-up with the modem off; what it shows is not blamed on the modem",
    )
    computed: bool | None = _recorder(
        settings.YES_NO_OR_UNKNOWN,
        "Input is computed",
        "the signal was computed, so no recorder has added to it (default: find out)",
        expert=True,
    )
    flat_to: float | None = _recorder(
        HZ,
        "Recorder is flat to (Hz)",
        "you vouch that the recorder is flat up to this frequency, and lets no alias in",
        expert=True,
    )
    distortion: float | None = _recorder(
        DECIBELS,
        "Recorder's harmonics (dBc)",
        "the level of the recorder's own harmonics against a full-scale sine, such as -60",
        expert=True,
    )
    phase_noise: float | None = _recorder(
        DECIBELS,
        "Radios' phase noise (dBc/Hz)",
        "the phase noise of the radio and converter that the signal came through, such as -120",
        expert=True,
    )
    no_limiter: bool = _recorder(
        SWITCH,
        "There is no limiter",
        "you vouch that no limiter or other undeclared loss lies ahead of the instrument",
        expert=True,
    )

    probe: float = _correction(
        FACTOR,
        "Probe's ratio",
        "the ratio of an oscilloscope probe that the file does not allow for, such as 10",
        default=1,
    )
    attenuator_db: float = _correction(
        DECIBELS,
        "Attenuator (dB)",
        "the loss of an attenuator ahead of the recorder, which is added to the readings",
        default=0,
    )
    transducers: list[tuple[str, Curve]] = _correction(
        replace(FILES, placeholder="FILE[:COLUMN]"),
        "Transducer files",
        "the response of a coupler or filter ahead of the recorder, whose loss is added to the "
        "readings: a table, a Touchstone file, a Bode plot or an AC sweep",
    )
    calibration: Path | None = setting(
        Group.CALIBRATION,
        FILE,
        "Calibration, for its response",
        "a radio's volts and response, from a file that nbplc calibrate wrote",
    )

    captures: list[Capture] = field(default_factory=list)
    reading: dict[str, Any] = field(default_factory=dict)
    sources: list[Path] = field(default_factory=list)
    file: Path | None = None
    warnings: list[str] = field(default_factory=list)
    transducers_in_file: list[str] = field(default_factory=list)
    ambient_records: AmbientRecords = field(
        default_factory=AmbientRecords, repr=False, compare=False
    )
    variants: list[str] = _mask(
        _VARIANTS,
        "Variants of the frames",
        "send and receive frames that are made another way, by a name that decode gives when it "
        "explains them",
        expert=True,
    )

    def mask(self) -> tone_mask:
        if not self.plan:
            name = settings.setting_name("plan")
            raise ValueError(f"no band plan is given: name one with {name} or in the set-up file")
        return tone_mask(self.plan, self.notches, self.sfsk, self.masked_tones, self.variants)

    def test_network(self, mask: tone_mask) -> test_network:
        return (
            _nbplc.find_network(self.network) if self.network else _nbplc.default_network(mask.plan)
        )

    def for_capture(self, capture: Capture) -> "Setup":
        given = {key: value for key, value in vars(capture).items() if value is not None}
        own = {key: given[key] for key in given.keys() - {"file", "loop", "conductor"}}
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
            raise ValueError(
                f"the measuring point is 'line', 'port' or 'unbalanced', not {self.point!r}"
            )
        if not 0 < self.probe < math.inf:
            raise ValueError(f"the probe factor must be a positive number, not {self.probe}")
        if self.span and not self.span[0] < self.span[1]:
            raise ValueError(f"the span must run from a lower to a higher frequency: {self.span}")
        network = _nbplc.find_network(self.network).name if self.network else None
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
            phase_noise_dbc_hz=self.phase_noise,
            no_limiter=self.no_limiter,
            unbalanced=self.point == "unbalanced",
            on_network=bool(network),
            into_50_ohm=network == "50ohm",
        )
        options.validate()
        return options

    def validate(self) -> None:
        """Raises now what a check would raise later."""
        check_count(self.captures)
        for setup in (self, *map(self.for_capture, self.captures)):
            setup.stated_options()
        if self.plan:
            _nbplc.limits(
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
        if self.phase_noise:
            parts.append(f"phase noise {self.phase_noise:g} dBc/Hz")
        if self.no_limiter:
            parts.append("no limiter")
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
        lines, overrides = limit_files.read_limits(folder / source, self.warnings)
        self.lines += lines
        self.overrides |= overrides
        self.sources.append(folder / source)

    def add_transducer(self, path: Path) -> None:
        self.transducers.append((path.name, read_curve(path, self.warnings)))
        self.sources.append(curve_source(path)[0])

    def add_calibration(self, response: Curve) -> None:
        """Takes the curve of a radio's Calibration, which may be empty. It counts only once."""
        transducer = ("of the calibration", response)
        if response and transducer not in self.transducers:
            self.transducers.append(transducer)


SETTINGS = [*settings.settings_of(Setup), *settings.settings_of(ReadOptions)]
"""Every setting, once. Those of Tuning are among those of ReadOptions."""
