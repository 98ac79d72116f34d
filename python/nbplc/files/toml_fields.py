# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the keys of a TOML file with their types, and refuses those that nothing reads."""

import datetime
import difflib
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_args

from ..settings import FILE, Setting
from ..units import parse_hz
from .messages import naming
from .text import read_text

FORMAT_VERSION = 1
_MOST_CHARACTERS = 4 << 20
_KIND_NAMES = {
    str: "text",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    list: "a list",
    dict: "a table",
    datetime.datetime: "a date and time",
}


class TomlFields:
    def __init__(self, values: dict[str, Any], where: str = "") -> None:
        self._left = {key.strip().lower(): value for key, value in values.items()}
        self._where = where
        self._asked: list[str] = []

    @classmethod
    @contextmanager
    def open(cls, path: Path) -> Iterator["TomlFields"]:
        """Any ValueError inside the block gets the file's name."""
        with naming(path):
            fields = cls(tomllib.loads(read_text(path, _MOST_CHARACTERS)))
            if not fields.keys():
                raise ValueError("it is empty")
            version = fields.take("format_version", int, FORMAT_VERSION)
            if version > FORMAT_VERSION:
                raise ValueError(f"its format version {version} needs a later gr-nbplc")
            yield fields

    def keys(self) -> list[str]:
        return list(self._left)

    def _checked(self, key: str, value: Any, kind: Any) -> Any:
        kinds = get_args(kind) or (kind,)
        if type(value) not in kinds:
            names = [_KIND_NAMES[each] for each in kinds if each is not int or float not in kinds]
            raise ValueError(f"{self._where}{key} must be {' or '.join(names)}, not {value!r}")
        if type(value) is int and abs(value) >= 2**31:
            raise ValueError(f"{self._where}{key} is too large")
        return value

    def take(self, key: str, kind: Any, default: Any = None) -> Any:
        self._asked.append(key)
        return self._checked(key, self._left.pop(key), kind) if key in self._left else default

    def require(self, key: str, kind: Any) -> Any:
        if key not in self._left:
            raise ValueError(f"{self._where}{key} is missing")
        return self.take(key, kind)

    def take_list(self, key: str, kind: Any) -> list[Any]:
        return [self._checked(key, item, kind) for item in self.take(key, list, [])]

    def take_hz(self, key: str) -> float | None:
        value = self.take(key, str | int | float)
        return None if value is None else parse_hz(str(value))

    def take_points(self, key: str) -> list[tuple[float, float]]:
        points = self.take_list(key, list)
        if any(len(point) != 2 for point in points):
            raise ValueError(f"{self._where}{key} must be pairs of frequency and level")
        return [
            (parse_hz(str(hz)), float(self._checked(key, db, int | float))) for hz, db in points
        ]

    def take_settings(self, settings: Iterable[Setting]) -> dict[str, Any]:
        """Those that are stated, by their names in Python."""
        stated: dict[str, Any] = {}
        for each in settings:
            value = self.take(each.key, list if each.kind.many else each.kind.types)
            if value is None or (each.kind is FILE and not value):
                continue
            if each.kind.many:
                stated[each.name] = [part for item in value for part in self._parsed(each, item)]
            else:
                stated[each.name] = self._parsed(each, value)
        return stated

    def _parsed(self, setting: Setting, value: Any) -> Any:
        self._checked(setting.key, value, setting.kind.types)
        try:
            return setting.kind.read(value)
        except ValueError as error:
            raise ValueError(f"{self._where}{setting.key}: {error}") from error

    def table(self, key: str) -> "TomlFields":
        return TomlFields(self.take(key, dict, {}), f"{self._where}{key}.")

    def finish(self, inner: "TomlFields | None" = None) -> None:
        """A misspelt or misplaced key must not pass for a setting that was made."""
        if inner:
            inner.finish()
        for key in self._left:
            if inner and key in inner._asked:
                raise ValueError(f"write {inner._where}{key} in place of {self._where}{key}")
            near = difflib.get_close_matches(key, self._asked, 1)
            hint = f": did you mean {near[0]}?" if near else ""
            raise ValueError(f"there is no setting {self._where}{key}{hint}")
