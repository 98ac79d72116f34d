# SPDX-License-Identifier: GPL-3.0-or-later
"""How a setting is declared, and what messages call it.

A setting is a dataclass's field that setting() made. The command's option, the set-up file's key,
Companion's field and the manual's row all follow from it.
"""

import datetime
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from enum import Enum
from pathlib import Path
from typing import Any

from ._nbplc import _setting_name
from .units import parse_hz


def setting_name(key: str) -> str:
    """What a message calls a setting: its option under the command, and its key elsewhere.

    Call it when the message is made, not on import.
    """
    return _setting_name(key)


def parse_number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{text!r} is not a number")
    return value


def parse_positive(text: str) -> float:
    if (value := parse_number(text)) <= 0:
        raise ValueError(f"{text!r} is not a positive number")
    return value


def parse_whole(text: str, least: int, most: int) -> int:
    if not (text.isdecimal() and least <= int(text) <= most):
        raise ValueError(f"{text!r} is not a whole number from {least} to {most}")
    return int(text)


def _parse_hz_or_zero(text: str) -> float:
    return 0.0 if text.strip() in ("0", "0.0") else parse_hz(text)


@dataclass(frozen=True, eq=False)
class Kind:
    """A sort of value.

    types: Those that a set-up file may write it in.
    parse: Reads it from text. None leaves the text as it is.
    placeholder: Stands for it in a help text.
    choices: The only values, each with its label.
    many: The setting collects items. `types` are then an item's, and `parse` gives a list.
    """

    types: Any
    parse: Callable[[str], Any] | None = None
    placeholder: str | None = None
    choices: Mapping[Any, str] | None = None
    many: bool = False

    def read(self, value: Any) -> Any:
        """A value or an item as a set-up file has it, where a pair stands for FIRST:SECOND."""
        is_plain_number = isinstance(value, int | float) and not issubclass(str, self.types)
        if not self.parse or (is_plain_number and not self.many):
            return value
        return self.parse(":".join(map(str, value)) if isinstance(value, list) else str(value))


SWITCH = Kind(bool)
YES_NO_OR_UNKNOWN = Kind(bool)
NAME = Kind(str, placeholder="NAME")
TIME = Kind(str | datetime.datetime, placeholder="TIME")
FILE = Kind(str, Path, "FILE")
FILES = Kind(str, lambda name: [name], "FILE", many=True)
NUMBER = Kind(int | float, parse_number, "N")
DECIBELS = Kind(int | float, parse_number, "DB")
FACTOR = Kind(int | float, parse_positive, "N")
HZ = Kind(str | int | float, parse_hz, "HZ")
HZ_OR_ZERO = Kind(str | int | float, _parse_hz_or_zero, "HZ")


class Group(Enum):
    """Settings that are offered together, under this heading."""

    PLAN = "band plan"
    MASK = "tone mask"
    RULES = "rules"
    TRAFFIC = "traffic"
    RECORDER = "how the voltage was taken"
    CORRECTIONS = "corrections"
    CALIBRATION = "a radio's calibration"
    READING = "reading the input"
    TRACE = "an analyser's trace, where its file does not say"
    TUNING = "tuning, if a radio carries the signal"


_INPUT_GROUPS = (Group.CALIBRATION, Group.READING, Group.TRACE, Group.TUNING)
_METADATA_KEY = "setting"


@dataclass(frozen=True)
class Setting:
    """One declaration, as settings_of() gives it.

    label: Its field's in Companion.
    help: What it means, without a capital or a full stop. It names no option of the command.
    key: In a set-up file.
    expert: Few users need it.
    name: Its keyword in Python.
    """

    group: Group
    kind: Kind
    label: str
    help: str
    default: Any
    key: str
    expert: bool
    name: str = ""

    @property
    def in_input_table(self) -> bool:
        """Whether a set-up file has it under [input]."""
        return self.group in _INPUT_GROUPS


def setting(
    group: Group,
    kind: Kind,
    label: str,
    help: str,
    default: Any = None,
    *,
    key: str = "",
    expert: bool = False,
) -> Any:
    """A dataclass's field that is a setting. Its key is the field's name, unless one is given.

    Without a default, a switch is off, a list is empty, and any other is None.
    """
    if default is None and kind.many:
        default = []
    elif default is None and kind is SWITCH:
        default = False
    metadata = {_METADATA_KEY: Setting(group, kind, label, help, default, key, expert)}
    if kind.many:
        return field(default_factory=default.copy, metadata=metadata)
    return field(default=default, metadata=metadata)


def settings_of(cls: type) -> list[Setting]:
    """The settings that a dataclass declares, in their order."""
    declared = {each.name: each.metadata.get(_METADATA_KEY) for each in fields(cls)}
    return [replace(one, name=name, key=one.key or name) for name, one in declared.items() if one]


def same_as(cls: type, key: str) -> Any:
    """A field for a setting that another dataclass declares. It is None unless it is stated."""
    (declared,) = (each for each in settings_of(cls) if each.key == key)
    return field(default=None, metadata={_METADATA_KEY: replace(declared, default=None)})
