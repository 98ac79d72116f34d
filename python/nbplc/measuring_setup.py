"""The whole of a measuring set-up: mask, rules, limits, and how the voltage was taken."""

import math
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ._nbplc import (
    check_options,
    default_network,
    fcc_15_107c,
    find_network,
    limit,
    limits,
    test_network,
    tone_mask,
)
from .files import limit_files
from .files.curves import Curve, read_curve, sum_of_curves
from .files.toml_fields import TomlFields
from .units import parse_notch

POINTS = {
    "line": "between line and neutral",
    "port": "at a network's port, with 6 dB added to the line-to-neutral levels",
}
BUILT_IN_LINES = {"fcc-15.107c": fcc_15_107c}


@dataclass(kw_only=True)
class Setup:
    plan: str | None = None
    notches: list[Any] = field(default_factory=list)
    """Frequencies and (start, stop) pairs, in Hz."""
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

    reading: dict[str, Any] = field(default_factory=dict)
    """Keywords for reading files, unless the command line gives others."""
    calibration: Path | None = None
    sources: list[Path] = field(default_factory=list)
    """The files that this was read from."""

    def mask(self) -> tone_mask:
        if not self.plan:
            raise ValueError("no band plan is given: name one with --plan or in the set-up file")
        return tone_mask(self.plan, self.notches, self.sfsk, self.masked_tones)

    def test_network(self, mask: tone_mask) -> test_network:
        return find_network(self.network) if self.network else default_network(mask.plan)

    def options(self) -> check_options:
        if self.point not in POINTS:
            raise ValueError(f"the measuring point is 'line' or 'port', not {self.point!r}")
        if not 0 < self.probe < math.inf:
            raise ValueError(f"the probe factor must be a positive number, not {self.probe}")
        if self.network:
            find_network(self.network)
        return check_options(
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
        )

    def validate(self) -> None:
        """Raises now what a check would raise later."""
        self.options()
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
        self.transducers.append((path.name, read_curve(path)))
        self.sources.append(path)


def _notch(value: Any) -> tuple[float, float]:
    return parse_notch(":".join(map(str, value)) if isinstance(value, list) else str(value))


def _read_setup(fields: TomlFields, folder: Path) -> Setup:
    setup = Setup(
        plan=fields.take("plan", str),
        notches=[_notch(notch) for notch in fields.take_list("notches", str | int | float | list)],
        sfsk=fields.take("sfsk", bool, False),
        masked_tones=fields.take_list("masked_tones", int),
        device_class=fields.take("class", int, 122),
        three_phase=fields.take("three_phase", bool, False),
        strict=fields.take("strict", bool, False),
        output_capability=fields.take("output_capability", bool, False),
        point=fields.take("point", str, "line"),
        network=fields.take("network", str),
        probe=fields.take("probe", int | float, 1),
        attenuator_db=fields.take("attenuator_db", int | float, 0),
    )
    for name in fields.take_list("transducers", str):
        setup.add_transducer(folder / name)
    for name in fields.take_list("limits", str):
        setup.add_limits(name, folder)
    lines, overrides = limit_files.take_limits(fields)
    setup.lines += lines
    setup.overrides |= overrides

    reading = fields.table("input")
    given = {key: reading.take_hz(key) for key in ("rate", "rbw")}
    given |= {
        key: reading.take(key, str)
        for key in ("format", "decimal", "unit", "freq_unit", "detector")
    }
    given |= {
        "scale": reading.take("scale", int | float),
        "channel": reading.take("channel", str | int),
    }
    setup.reading = {key: value for key, value in given.items() if value is not None}
    if calibration := reading.take("calibration", str):
        setup.calibration = folder / calibration
    reading.finish()
    fields.finish()
    setup.validate()
    return setup


def load_setup(path: str | os.PathLike[str]) -> Setup:
    """Reads a TOML set-up file. The files that it names are found from its own folder."""
    file = Path(path)
    with TomlFields.open(file) as fields:
        setup = _read_setup(fields, file.parent)
    setup.sources.append(file)
    return setup
