# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the TOML file of a measuring set-up, and lays other settings over it."""

import dataclasses
import os
from pathlib import Path
from typing import Any

from ..files import ReadOptions, limit_files
from ..files.text import UNREADABLE, may_be_the_same
from ..files.toml_fields import TomlFields
from ..settings import settings_of
from .setup import BUILT_IN_LINES, Capture, Setup, check_count

_OF_A_CAPTURE = {field.name for field in dataclasses.fields(Capture)}


def _named_file(folder: Path, name: str | Path) -> Path:
    """A set-up that was not saved as UTF-8 has lost the other letters of its files' names."""
    if UNREADABLE not in str(name):
        return folder / name
    path = folder
    for part in Path(name).parts:
        file, colon, column = part.partition(":")
        alike = [each.name for each in path.glob("*") if may_be_the_same(file, each.name)]
        path /= alike[0] + colon + column if len(alike) == 1 else part
    return path


def _lay_over(setup: Setup, stated: dict[str, Any], folder: Path) -> None:
    """A single value replaces the set-up's, and a list or a table adds to it."""
    stated = dict(stated)
    # Limit files come first, since the overrides that are stated beat theirs.
    for line in stated.pop("lines", []):
        if isinstance(line, str | Path):
            is_built_in = str(line).lower() in BUILT_IN_LINES
            setup.add_limits(str(line if is_built_in else _named_file(folder, line)))
        else:
            setup.lines.append(line)
    for transducer in stated.pop("transducers", []):
        if isinstance(transducer, str | Path):
            setup.add_transducer(_named_file(folder, transducer))
        else:
            setup.transducers.append(transducer)
        for capture in setup.captures:
            if capture.transducers is not None:
                capture.transducers.append(setup.transducers[-1])
    for name, value in stated.items():
        before = getattr(setup, name)
        if isinstance(before, list):
            before.extend(value)
        elif isinstance(before, dict):
            before.update(value)
        elif isinstance(value, Path):
            setattr(setup, name, _named_file(folder, value))
            setup.sources.append(getattr(setup, name))
        else:
            setattr(setup, name, value)


def _capture(fields: TomlFields, folder: Path, setup: Setup) -> Capture:
    stated = fields.take_settings(each for each in settings_of(Setup) if each.name in _OF_A_CAPTURE)
    own = Setup(sources=setup.sources, warnings=setup.warnings)
    _lay_over(own, stated, folder)
    table = fields.table("input")
    capture = Capture(
        file=_named_file(folder, fields.require("file", str)),
        loop=fields.take("loop", bool),
        conductor=fields.take("conductor", str),
        reading=table.take_settings(settings_of(ReadOptions)),
        **{name: getattr(own, name) for name in stated},
    )
    fields.finish(table)
    return capture


def _setup(fields: TomlFields, folder: Path) -> Setup:
    lines, overrides = limit_files.take_limits(fields)
    table = fields.table("input")
    stated = fields.take_settings(each for each in settings_of(Setup) if not each.in_input_table)
    stated |= table.take_settings(each for each in settings_of(Setup) if each.in_input_table)
    setup = Setup(
        reading=table.take_settings(settings_of(ReadOptions)),
        transducers_in_file=stated.get("transducers", []),
    )
    _lay_over(setup, stated, folder)
    _lay_over(setup, {"lines": lines, "overrides": overrides}, folder)
    check_count(captures := fields.take_list("capture", dict))
    for number, values in enumerate(captures, 1):
        setup.captures.append(_capture(TomlFields(values, f"capture[{number}]."), folder, setup))
    fields.finish(table)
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


def stated_setup(setup_file: str | Path | None, stated: dict[str, Any]) -> Setup:
    """What the command's options or a block's fields state, over a set-up file if one is named.

    `stated` has Setup's keywords. Its lines and transducers may be the names of files.
    """
    setup = load_setup(setup_file) if setup_file else Setup()
    _lay_over(setup, stated, Path())
    setup.validate()
    return setup
