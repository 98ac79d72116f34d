# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings that stand around a table's data, and a record of which were used."""

import math
import re
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass, field, replace
from itertools import pairwise

from ...units import NUMBER
from ..quantities import Unit, normalise, unit_after_number
from . import keys
from .caption_text import names_frequency, split_caption
from .model import Column, Table, cell_at

_KEY_AND_VALUE = re.compile(r"(?s)\W?([^\W\d][^:=]*?)\s*[:=]\s*(\S.*)")
_VALUE_AND_SUFFIX = re.compile(rf"(?:\w+:)?\s*((?:{NUMBER}|[\d.,]+(?:[eE][-+]?\d+)?)+?)\s*(\D*)")
# A word after a number that may be a prefix or a unit, and so must not be passed over.
_MAY_SCALE = re.compile(r"(?i:hz)|[^ -~]|^[kKMGmun?]([^a-z]|$)")
# It changes nothing, or says nothing.
_IDLE_VALUE = re.compile(r"(?i)off|none|blank|no|false|[-+]?0+[.,]?0*(e\S\d+)? ?[a-z]{,3}|\W*")
# Tektronix writes its settings to the left of so many rows at most.
_ROWS_BESIDE = 30
_BELOW = -1


@dataclass(frozen=True)
class _Setting:
    written_key: str
    cells: tuple[str, ...]
    """Its value, and what follows that in its row."""
    place: int
    """The key's column, or _BELOW if the value stands under it."""
    trace: str = ""
    """The heading of the trace in whose section it stands."""
    is_plain: bool = field(default=False, compare=False)
    """Any cell may be a key, but this one plainly is."""
    is_own: bool = field(default=True, compare=False)
    """It stands with this table, and not at the top of the file."""

    @property
    def key(self) -> tuple[str, Unit | None]:
        name, unit = split_caption(self.written_key.strip("#:=. "))
        return normalise(name).replace("_", " "), unit


def _parted(row: list[str], table: Table) -> list[str]:
    """A setting's row need not have the data's separator."""
    if sum(map(bool, row)) > 1 and table.dialect.separator != "":
        return row
    text = " ".join(filter(None, row)).replace('"', "")
    gaps = r"[;\t]|(?<!\d),|,(?!\d)" + (r"| (?=\w+ ?=)" if text.count("=") > 1 else "")
    if not re.search(rf"{gaps}|[:=]", text) and not re.fullmatch(keys.HEADING, text.lower()):
        return re.split(r"(?<= UNIT) | (?=[-+]?\d)", text, maxsplit=1)
    return [cell.strip() for cell in re.split(gaps, text)]


def _in_a_row(row: list[str], table: Table) -> Iterator[_Setting]:
    """As in "RBW,9,kHz", "VBW,1,RBW,9000" or "Detector: peak, RBW = 9k"."""
    awaits_key = True
    for place, cell in enumerate(row):
        if not cell or table.dialect.quantity(cell):
            continue
        rest = tuple(row[place + 1 :])
        spaced = re.fullmatch(r"(\D+) ([\d.]+ ?\D+)", cell)
        has_a_unit = spaced and table.dialect.quantity(spaced[2])
        if joined := _KEY_AND_VALUE.fullmatch(cell) or (spaced if has_a_unit else None):
            yield _Setting(joined[1], (joined[2], *rest), place, is_plain=awaits_key)
        elif rest:
            before_a_number = table.dialect.quantity(rest[0]) and not unit_after_number(cell)
            yield _Setting(cell, rest, place, is_plain=awaits_key or bool(before_a_number))
            awaits_key = False


def _in_rows(rows: list[list[str]], table: Table) -> Iterator[_Setting]:
    trace = ""
    for row in rows:
        if re.fullmatch(keys.HEADING, heading := normalise(row[0]).rstrip(": ")):
            trace = heading if heading.startswith("trace") else ""
        if not names_frequency(row) or any(map(table.dialect.quantity, row)):  # or it has captions
            yield from (replace(x, trace=trace) for x in _in_a_row(_parted(row, table), table))
    for upper, lower in pairwise(rows):
        if len(upper) > 3 or table.dialect.quantity(lower[0]):  # not a key, its value and its unit
            yield from (_Setting(k, (v,), _BELOW) for k, v in zip(upper, lower, strict=False))


class Settings:
    """The keys and values around a table. Those nearest to it speak for it."""

    def __init__(self, table: Table) -> None:
        self._table = table
        beside = [row[: table.columns[0]] for row in table.opening[:_ROWS_BESIDE]]
        own = [*table.header, *filter(any, beside), *table.footer]
        self._all = [*_in_rows(own, table)]
        self._all += [replace(x, is_own=False) for x in _in_rows(table.file_header, table)]
        headings = [x[0] for x in table.header if re.fullmatch(keys.HEADING, normalise(x[0]))]
        self.heading = headings[-1].rstrip(": ") if headings else ""

    def _only(self, wanted: Callable[[_Setting], bool]) -> "Settings":
        part = copy(self)
        part._all = list(filter(wanted, self._all))
        return part

    def _is_of_another_trace(self, setting: _Setting) -> bool:
        return setting.trace not in ("", normalise(self.heading))

    def of_this_trace(self) -> "Settings":
        return self._only(lambda setting: not self._is_of_another_trace(setting))

    def of_this_table(self) -> "Settings":
        return self.of_this_trace()._only(lambda setting: setting.is_own)

    def _nearest(self, pattern: str) -> list[_Setting]:
        def distance(setting: _Setting) -> tuple[bool, ...]:
            return self._is_of_another_trace(setting), not setting.is_own, not setting.trace

        found = [x for x in self._all if any(x.cells) and re.fullmatch(pattern, x.key[0])]
        least = min(map(distance, found), default=None)
        return [setting for setting in found if distance(setting) == least]

    def texts(self, pattern: str) -> list[str]:
        found = [x for x in self._nearest(pattern) if x.cells[0] and x.place != _BELOW]
        self._table.used.update(found)
        return [setting.cells[0] for setting in found]

    def text(self, pattern: str) -> str | None:
        return next(iter(self.texts(pattern)), None)

    def of_column(self, pattern: str, column: Column, among: list[Column]) -> str:
        """A key may have a value for each column, stand once for each, or speak for all."""
        found = [each for each in self._nearest(pattern) if each.place != _BELOW]
        if not found:
            return ""
        setting = max(found, key=lambda each: each.place if each.place <= column.index else -1)
        is_in_one_place = len({each.place for each in found}) == 1
        if is_in_one_place and len(found) == len(among):
            setting = found[among.index(column)]
        self._table.used.update(each for each in found if each.cells == setting.cells)
        values = [cell for cell in setting.cells if cell]
        if is_in_one_place:
            values = " ".join(values).split() if re.match(r"\w+:\S+ \w+:", values[0]) else values
            offset = column.index - setting.place - 1
            if len(values) == len(among):
                values = values[among.index(column) :]
            elif len(values) > 1 and len(among) > 1 and 0 <= offset < len(setting.cells):
                values = [setting.cells[offset]]
        return re.sub(r"(?i)^ch?\d:", "", values[0])

    def value(self, text: str, unit: Unit | None = None, after: str = "") -> float | None:
        """In base units, if the text, the cell after it or else `unit` names one."""
        if not (parts := _VALUE_AND_SUFFIX.fullmatch(text)):
            return None
        dialect, suffix = self._table.dialect, parts[2] or after
        number = dialect.number(parts[1])
        if number is None:
            number = dialect.number(parts[1].translate(str.maketrans(".,", ",.")))
        own = unit_after_number(suffix) or unit_after_number(suffix.partition("/")[0])
        if number is None or not math.isfinite(number) or (not own and _MAY_SCALE.search(suffix)):
            return None
        return number * (own or unit or Unit("")).factor

    def numbers(self, pattern: str) -> list[float]:
        found: list[float] = []
        for setting in self._nearest(pattern):
            first, *rest = setting.cells
            words = [cell for cell in rest if cell and not self._table.dialect.quantity(cell)]
            after = next(filter(unit_after_number, words), cell_at(words, 0))
            # Tektronix leaves a cell empty, and then has one for each range.
            values = [
                self.value(cell, setting.key[1], after) for cell in ([first] if first else rest)
            ]
            if numbers := [value for value in values if value is not None]:
                self._table.used.add(setting)
                found += numbers
        return found

    def number(self, pattern: str) -> float | None:
        return next(iter(self.numbers(pattern)), None)

    def unused(self) -> list[str]:
        """Each with its value, if it may bear on the readings."""
        found = []
        for setting in self._all:
            first, second, *_ = [*filter(None, setting.cells), "", ""]
            is_idle = _IDLE_VALUE.fullmatch(first) or re.fullmatch(
                keys.DESCRIPTIONS, setting.key[0]
            )
            if setting.is_plain and not is_idle and setting not in self._table.used:
                value = f"{first} {second}" if unit_after_number(second) else first
                found.append(f"{setting.written_key.strip('#:= ')[:40]} ({value[:30]})")
        return found
