# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds where a table's data starts, and reads its columns."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from ..text import open_text
from ..time_axis import SEVERAL_RUNS as SEVERAL_RUNS
from .dialect import COMMA_OR_SPACE, Dialect, detect_dialect

MOST_LINE_CHARACTERS = 16_384
MOST_COLUMNS = 256
MOST_HEADER_LINES = 1000
_SAMPLED_LINES = 60
_MOST_MARKERS = 16
_SAMPLED_CHARACTERS = 20_000
_BLOCK_CHARACTERS = 1 << 20
_ANY_CELL = [r"\d[^,]*", r"\d[^;|\s]*"]
_CAPTION = re.compile(r"(?i)^(time|seconds?|f|freq\w*) ?([(\[/_].*)?$")
_ERROR_CELL = r"#(?:\w+[!?]|N/A|NV|DIV/0!)"
# What a spreadsheet or an instrument leaves where a number should be.
_SPOILT_CELL = re.compile(rf"(?i){_ERROR_CELL}|##+|n/?a|err(or)?|[-*?]+|[-+]?\.?\d[^\s/:]*")


def is_blank(line: str) -> bool:
    """A rule of dashes is as good as nothing."""
    bare = line.strip(' \t,;|"\0\x1a\xa0\n\f')
    return not bare or (len(bare) > 8 and not bare.strip("-"))


def is_comment(line: str) -> bool:
    """A spreadsheet's #DIV/0! is none."""
    return line.lstrip().startswith("#") and not re.match(rf"\s*({_ERROR_CELL})([,;\s]|$)", line)


def cell_at(row: list[str], index: int) -> str:
    return row[index] if index < len(row) else ""


def sampled(lines: list[str]) -> list[str]:
    """The last lines, which are mostly data. Of very long ones a few are enough."""
    widest = max(map(len, lines[-_SAMPLED_LINES:]))
    return lines[-min(_SAMPLED_LINES, 3 + _SAMPLED_CHARACTERS // widest) :]


def _line_blocks(file: TextIO) -> Iterator[list[str]]:
    """Lists of lines, without their ends. A file with no line ends is refused at once."""
    rest, count = "", 0
    while text := file.read(_BLOCK_CHARACTERS):
        *lines, rest = (rest + text.replace("\0", " ")).split("\n")
        if max(len(rest), max(map(len, lines), default=0)) > MOST_LINE_CHARACTERS:
            number = next(i for i, x in enumerate([*lines, rest]) if len(x) > MOST_LINE_CHARACTERS)
            raise ValueError(
                f"line {count + number + 1} is longer than the limit of "
                f"{MOST_LINE_CHARACTERS} characters"
            )
        count += len(lines)
        yield lines
    if rest:
        yield [rest]


@dataclass
class Table:
    path: Path
    dialect: Dialect
    header: list[list[str]]
    """The cells of each row above the data, without empty rows."""
    opening: list[list[str]]
    """The first rows of data, where some instruments keep their settings beside it."""
    columns: tuple[int, ...]
    """Those that hold numbers."""
    first_line: int
    notes: list[str] = field(default_factory=list)

    def opening_values(self, column: int) -> NDArray[np.float64]:
        rows = self.opening[: MOST_HEADER_LINES + _SAMPLED_LINES]
        values = (self.dialect.number(row[column]) for row in rows if column < len(row))
        return np.array([value for value in values if value is not None and abs(value) < 1e300])

    def header_cells(self, line: str) -> list[str]:
        """Without the mark of a comment."""
        marks = "#%! " if self.dialect.separator == ";" else "#%!; "
        return self.dialect.cells(line.lstrip(marks)) or [""]

    def lines(self) -> Iterator[str]:
        with open_text(self.path) as file:
            for block in _line_blocks(file):
                yield from block

    def blocks(self, columns: list[int]) -> Iterator[NDArray[np.float64]]:
        """The given columns, a block of rows at a time."""
        number = 0
        self._stray: tuple[int, str] | None = None
        last_lines: list[str] = []
        with open_text(self.path) as file:
            for block in _line_blocks(file):
                lines = block[max(0, self.first_line - number) :]
                number += len(block)
                last_lines = (last_lines + lines[-_SAMPLED_LINES:])[-_SAMPLED_LINES:]
                values = None if self._stray else self._parse_quickly(lines, columns)
                if values is None:
                    values = self._parse_rows(lines, columns, number - len(lines))
                if len(values):
                    yield values
        self._refuse_cut_row(last_lines, number)
        if self._stray:
            self.notes.append(f"the rows from line {self._stray[0]} on hold no data")

    def _parse_quickly(self, lines: list[str], columns: list[int]) -> NDArray[Any] | None:
        separator = self.dialect.separator
        if separator == COMMA_OR_SPACE:
            return None
        if self.dialect.decimal == ",":
            text = "\n".join(lines)
            if separator == "," or "." in text:
                return None
            lines = text.replace(",", ".").split("\n")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about a block of empty lines
                return np.loadtxt(
                    lines,
                    delimiter="\0" if separator is None else separator or None,
                    usecols=columns,
                    comments=None,
                    quotechar='"',
                    ndmin=2,
                )
        except ValueError:
            return None

    def _parse_rows(self, lines: list[str], columns: list[int], before: int) -> NDArray[Any]:
        """Rows without data may end the table, but not stand inside it."""
        rows = []
        for number, line in enumerate(lines, before + 1):
            cells = self.dialect.cells(line)
            # ngspice repeats its captions on every page.
            is_caption = line.startswith("Index ") and cells in self.header
            if is_blank(line) or is_comment(line) or is_caption:
                continue
            if line.startswith("Step Information"):
                raise ValueError(SEVERAL_RUNS)
            row = [self.dialect.number(cell_at(cells, i)) for i in columns]
            if None in row:
                self._stray = self._stray or (number, line.strip())
            elif self._stray:
                raise ValueError(
                    f"line {self._stray[0]} lacks a number, in the middle of the data: "
                    f"{self._stray[1][:60]!r}"
                )
            else:
                rows.append(row)
        return np.array(rows, np.float64)

    def _refuse_cut_row(self, lines: list[str], number: int) -> None:
        """A number that lost its end still reads as one, and can be far too large."""
        with self.path.open("rb") as file:
            file.seek(max(0, self.path.stat().st_size - 4))
            ending = file.read().rstrip(b"\0\x1a")
        if ending.endswith((b"\n", b"\r")) or len(lines) < 4 or not re.match(r"\W*\d", lines[-1]):
            return

        def shape(line: str) -> tuple[int, int]:
            cells = [cell for cell in self.dialect.cells(line) if cell]
            exponent = re.search(r"\d[eE][-+]?(\d*)$", cells[-1]) if cells else None
            return len(cells), len(exponent[1]) if exponent else 0

        usual = {shape(line) for line in lines[:-1] if not is_blank(line)}
        if usual and shape(lines[-1]) < min(usual):
            raise ValueError(f"it is truncated in line {number}: {lines[-1].strip()[:60]!r}")


def is_damaged_row(cells: list[str], table: Table) -> bool:
    """It was meant as data, since it starts as data does or has numbers under the captions."""
    first, *others = (cell_at(cells, i) for i in table.columns)
    if cells and cells[0] and table.opening[-1][0] == "" and table.opening[0][0] == "":
        return False  # It has a name where the data have nothing, so it is a setting.
    if table.dialect.number(first) is not None:
        return True
    if _SPOILT_CELL.fullmatch(first):
        return not others or any(table.dialect.number(cell) is not None for cell in others)
    numbers = bool(others) and all(table.dialect.number(cell) is not None for cell in others)
    above = table.header[-1] if table.header else [""]
    return numbers and (not first or any(map(_CAPTION.search, above[:1])))


def _first_row(head: list[str], dialect: Dialect, columns: tuple[int, ...]) -> int:
    """Not one of a short list of markers, which is wider than the data and has captions below."""
    filled = [i for i, line in enumerate(head) if not is_blank(line)]

    def is_data(place: int) -> bool:
        return set(columns) <= set(dialect.numeric_columns(head[filled[place]]))

    def width(place: int) -> int:
        return sum(map(bool, dialect.cells(head[filled[place]])))

    places = range(len(filled))
    first = next(filter(is_data, places))
    # A setting may have a number for each column, but has its name where the data have nothing.
    is_named = [dialect.cells(head[filled[place]])[0] != "" for place in places]
    if 0 not in columns and not is_named[-1]:
        last_caption = max((i for i in places if is_named[i] and not is_data(i)), default=-1)
        first = next((i for i in places[last_caption + 1 :] if is_data(i)), first)
    after = next((i for i in places[first : first + _MOST_MARKERS] if not is_data(i)), first)
    later = next((i for i in places[after:] if is_data(i)), after)
    return filled[later if later > after + 1 and width(first) > width(later) else first]


def find_table(path: Path, decimal: str | None = None) -> Table:
    with open_text(path) as file:
        all_lines = (line for block in _line_blocks(file) for line in block)
        head = list(islice(all_lines, MOST_HEADER_LINES + _SAMPLED_LINES))
    filled = [line for line in head if not is_blank(line)]
    if not filled:
        raise ValueError("it is empty")
    if any(line.startswith("Step Information") for line in filled):
        raise ValueError(SEVERAL_RUNS)
    sample = sampled(filled)
    # Finding the dialect of thousands of columns would take seconds.
    widths = [max(len(re.findall(cell, line)) for cell in _ANY_CELL) for line in sample[-3:]]
    if min(widths) > 2 * MOST_COLUMNS:
        raise ValueError(f"it has {min(widths)} columns; the limit is {MOST_COLUMNS}")
    try:
        dialect = detect_dialect(sample, decimal)
    except ValueError as error:
        if len(head) > MOST_HEADER_LINES and "no table" in str(error):
            raise ValueError(f"{error} within the limit of {MOST_HEADER_LINES} lines") from error
        raise
    columns = dialect.usual_columns(sample)
    if columns[-1] >= MOST_COLUMNS:
        raise ValueError(f"it has {columns[-1] + 1} columns; the limit is {MOST_COLUMNS}")

    first = _first_row(head, dialect, columns)
    opening = [dialect.cells(line) for line in head[first:] if not is_blank(line)]
    table = Table(path, dialect, [], opening, columns, first)
    skipped: list[int] = []
    for number, line in enumerate(head[:first], 1):
        if is_blank(line):
            continue
        if is_damaged_row(dialect.cells(line), table):
            skipped.append(number)
        else:
            table.header.append(table.header_cells(line))
            skipped = []
    if skipped:
        more = f", as were {len(skipped) - 1} after it" if len(skipped) > 1 else ""
        row = head[skipped[0] - 1].strip()[:60]
        table.notes.append(f"line {skipped[0]} lacks a number and was left out{more}: {row!r}")
    return table
