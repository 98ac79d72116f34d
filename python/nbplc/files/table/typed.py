# SPDX-License-Identifier: GPL-3.0-or-later
"""Short tables that people type: limit lines and correction curves."""

import math
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...units import parse_hz
from ..text import read_text
from .captions import Unit, normalise, split_caption
from .dialect import Dialect, detect_dialect
from .layout import cell_at, is_blank, is_comment, sampled
from .sheet import as_text

_MOST_CHARACTERS = 4 << 20
_PHASE = r"phase|angle|theta|\N{GREEK SMALL LETTER THETA}|^(ang|arg)\b|^v?ph?\("
_NUMBER_START = r"'?[-+\u2212]?[\d.]"
FREQUENCY_NAME = re.compile(r"f|fre[qck]\w*\.?|fréq\w*")
# Bare numbers under this may as well be kHz or MHz.
LEAST_BARE_HZ = 1000


@dataclass(frozen=True)
class Caption:
    name: str
    unit: Unit | None

    @property
    def is_phase(self) -> bool:
        return bool(
            re.search(_PHASE, self.name) or (self.unit and self.unit.base in ("deg", "rad"))
        )


@dataclass
class TypedTable:
    dialect: Dialect
    settings: dict[str, str]
    """From rows of a key and a value above the captions."""
    captions: list[Caption]
    rows: list[tuple[int, list[str]]]
    """Each with its line number, and a cell for every caption."""
    frequency_column: int

    def number(self, line: int, cell: str) -> float:
        value = self.dialect.number(re.sub(r"(?i)\s*db\W*(uv)?\W*$", "", normalise(cell)))
        if value is None or not math.isfinite(value):
            raise ValueError(f"line {line}: {cell!r} is not a number")
        return value

    def numbers(self, column: int) -> NDArray[np.float64]:
        return np.array([self.number(line, row[column]) for line, row in self.rows])

    def hertz(self, line: int, cell: str, unit: Unit | None = None) -> float:
        """A cell's own unit, as in 150k, wins over the column's."""
        cell = unicodedata.normalize("NFKC", cell)
        value = self.dialect.number(cell)
        try:
            if value is None:
                hz = parse_hz(cell.replace(",", ".") if self.dialect.decimal == "," else cell)
                return hz * unit.factor if unit and not cell[-1].isalpha() else hz
            return parse_hz(f"{value * (unit.factor if unit else 1):.12g}")
        except ValueError as error:
            raise ValueError(f"line {line}: {error}") from error

    def frequencies(self) -> list[float]:
        unit = self.captions[self.frequency_column].unit
        found = [self.hertz(line, row[self.frequency_column], unit) for line, row in self.rows]
        if unit is None and min(found) < LEAST_BARE_HZ:
            raise ValueError(
                "its frequencies have no unit: head their column Frequency (kHz) or (MHz)"
            )
        return found


def _caption(cell: str) -> Caption:
    name, unit = split_caption(cell)
    return Caption(normalise(name), unit)


def _is_frequency(caption: Caption) -> bool:
    return bool(
        FREQUENCY_NAME.fullmatch(caption.name)
        or (not caption.name and caption.unit and caption.unit.base == "Hz")
    )


def _locate(lines: list[tuple[int, str]], rows: list[list[str]]) -> tuple[list[int], int]:
    """The rows that head a frequency column, and the first row of data."""
    numbers = [
        0 if is_comment(line) else sum(bool(re.match(_NUMBER_START, cell)) for cell in row)
        for (_, line), row in zip(lines, rows, strict=True)
    ]
    top = next((i for i, count in enumerate(numbers) if count >= 2), None)
    if top is None:
        raise ValueError("it holds no rows of frequency and level")
    heads = [i for i in range(top) if any(_is_frequency(_caption(cell)) for cell in rows[i])]
    # A first row that lacks a number is still data, to be refused and not skipped.
    if heads:
        return heads, next(i for i in range(heads[-1] + 1, top + 1) if numbers[i])
    above = rows[top - 1] if top else []
    if len(above) > 1 and numbers[top - 1]:
        return [], top - 1 if re.match(_NUMBER_START, above[0]) else top
    if len(above) > 1 and re.search(r"(?i)hz|db|gain", " ".join(above)):
        raise ValueError(f"line {lines[top - 1][0]} heads no column Frequency (Hz), (kHz) or (MHz)")
    return [], top


def _captions(rows: list[list[str]], heads: list[int], top: int) -> list[Caption]:
    if not heads:
        return [Caption("f", None), Caption("", None)]
    head = heads[-1]
    captions = [_caption(cell) for cell in rows[head]]
    for i, own in enumerate(captions):
        if head + 1 < top:  # a row of units
            captions[i] = Caption(own.name, own.unit or _caption(cell_at(rows[head + 1], i)).unit)
        elif head - 1 in heads:  # the same, and its Hz looked like a caption
            captions[i] = Caption(_caption(cell_at(rows[head - 1], i)).name or own.name, own.unit)
    return captions


def typed_text(path: Path) -> str:
    if path.suffix.lower() == ".xlsx":
        path, _, _folder = as_text(path)
    return read_text(path, _MOST_CHARACTERS)


def read_typed_table(path: Path) -> TypedTable:
    return parse_typed_table(typed_text(path))


def parse_typed_table(text: str) -> TypedTable:
    numbered = enumerate(text.split("\n"), 1)
    lines = [(number, line) for number, line in numbered if not is_blank(line)]
    if not lines:
        raise ValueError("it is empty")
    dialect = detect_dialect(sampled([line for _, line in lines]), None, several_columns=True)
    rows = [dialect.cells(line.lstrip("# " if is_comment(line) else " ")) for _, line in lines]
    heads, top = _locate(lines, rows)
    captions = _captions(rows, heads, top)

    settings = {}
    for row in rows[: heads[0] if heads else top]:
        key, *values = row if cell_at(row, 1) else re.split(r"\s*[:=]\s*", row[0], maxsplit=1)
        settings[normalise(key).rstrip(":")] = " ".join(values).strip()
    data = []
    for (number, line), row in zip(lines[top:], rows[top:], strict=True):
        if is_comment(line):
            continue
        if any(row[len(captions) :]):
            raise ValueError(f"line {number} has more cells than there are captions")
        data.append((number, [cell_at(row, i) for i in range(len(captions))]))
    frequency_column = next(i for i, caption in enumerate(captions) if _is_frequency(caption))
    return TypedTable(dialect, settings, captions, data, frequency_column)
