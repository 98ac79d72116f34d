# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the TOML file of a measuring set-up."""

import os
from pathlib import Path
from typing import Any

from ..files import limit_files
from ..files.toml_fields import TomlFields
from ..units import parse_hz, parse_notch
from .setup import Capture, Setup, check_count, parse_span


def _joined(value: Any) -> str:
    return ":".join(map(str, value)) if isinstance(value, list) else str(value)


def _span(fields: TomlFields, key: str) -> tuple[float, float] | None:
    value = fields.take(key, str | list)
    return None if value is None else parse_span(_joined(value))


def _hz_or_zero(table: TomlFields, key: str) -> float | None:
    value = table.take(key, str | int | float)
    if value is None:
        return None
    return 0.0 if value in (0, "0") else parse_hz(str(value))


def _reading(table: TomlFields) -> dict[str, Any]:
    given = {key: table.take_hz(key) for key in ("rate", "rbw", "vbw")}
    given |= {
        key: table.take(key, str) for key in ("format", "decimal", "unit", "freq_unit", "detector")
    }
    given |= {
        "scale": table.take("scale", int | float),
        "channel": table.take("channel", str | int),
        "iq": table.take("iq", bool),
        "swept": table.take("swept", bool),
    }
    given |= {"centre": table.take_hz("centre"), "ppm": table.take("ppm", int | float)}
    given |= {key: _hz_or_zero(table, key) for key in ("iq_centre", "tune", "max_offset")}
    return {key: value for key, value in given.items() if value is not None}


def _about_an_input(fields: TomlFields, folder: Path, sources: list[Path]) -> dict[str, Any]:
    """The keys that the whole set-up and each of its captures may have."""
    given = {
        "span": _span(fields, "span"),
        "computed": fields.take("computed", bool),
        "flat_to": fields.take_hz("flat_to"),
        "distortion": fields.take("distortion", int | float),
        "point": fields.take("point", str),
        "probe": fields.take("probe", int | float),
        "attenuator_db": fields.take("attenuator_db", int | float),
    }
    if ambient := fields.take("ambient", str):
        given["ambient"] = folder / ambient
        sources.append(folder / ambient)
    return {key: value for key, value in given.items() if value is not None}


def _add_transducers(setup: Setup, fields: TomlFields, folder: Path) -> None:
    setup.transducers_in_file = fields.take_list("transducers", str)
    for name in setup.transducers_in_file:
        setup.add_transducer(folder / name)


def _capture(fields: TomlFields, folder: Path, setup: Setup) -> Capture:
    sources = setup.sources
    table = fields.table("input")
    capture = Capture(
        file=folder / fields.require("file", str),
        loop=fields.take("loop", bool),
        conductor=fields.take("conductor", str),
        reading=_reading(table),
        **_about_an_input(fields, folder, sources),
    )
    table.finish()
    if "transducers" in fields.keys():  # noqa: SIM118
        own = Setup(sources=sources, warnings=setup.warnings)
        _add_transducers(own, fields, folder)
        capture.transducers = own.transducers
    fields.finish()
    return capture


def _setup(fields: TomlFields, folder: Path) -> Setup:
    sources: list[Path] = []
    notches = fields.take_list("notches", str | int | float | list)
    setup = Setup(
        plan=fields.take("plan", str),
        notches=[parse_notch(_joined(notch)) for notch in notches],
        sfsk=fields.take("sfsk", bool, False),
        masked_tones=fields.take_list("masked_tones", int),
        device_class=fields.take("class", int, 122),
        three_phase=fields.take("three_phase", bool, False),
        strict=fields.take("strict", bool, False),
        output_capability=fields.take("output_capability", bool, False),
        network=fields.take("network", str),
        require=_span(fields, "require"),
        guard_db=fields.take("guard_db", int | float, 0),
        as_recorded=fields.take("as_recorded", bool, False),
        sources=sources,
        **_about_an_input(fields, folder, sources),
    )
    _add_transducers(setup, fields, folder)
    for name in fields.take_list("limits", str):
        setup.add_limits(name, folder)
    lines, overrides = limit_files.take_limits(fields)
    setup.lines += lines
    setup.overrides |= overrides
    check_count(tables := fields.take_list("capture", dict))
    for number, table in enumerate(tables, 1):
        setup.captures.append(_capture(TomlFields(table, f"capture[{number}]."), folder, setup))

    reading = fields.table("input")
    setup.reading = _reading(reading)
    if calibration := reading.take("calibration", str):
        setup.calibration = folder / calibration
    reading.finish()
    fields.finish()
    setup.validate()
    return setup


def read_setup(path: Path) -> Setup:
    with TomlFields.open(path) as fields:
        setup = _setup(fields, path.parent)
    setup.file = path
    setup.sources.append(path)
    return setup


def load_setup(path: str | os.PathLike[str]) -> Setup:
    """Reads a TOML set-up file. The files that it names are found from its own folder."""
    return read_setup(Path(path))
