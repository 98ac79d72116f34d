# SPDX-License-Identifier: GPL-3.0-or-later
"""A table as the parser finds it, and the numbers in its columns."""

import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..quantities import Unit, stated_unit
from ..text import line_blocks
from ..time_axis import SEVERAL_RUNS
from .dialect import COMMA_OR_SPACE, Dialect, is_blank, is_comment

MOST_LINE_CHARACTERS = 16_384
MOST_HEADER_LINES = 1000
SAMPLED_LINES = 60
# Chosen: a note that names so many columns or settings still fits a screen.
MOST_NAMED = 40


def cell_at(row: Sequence[str], index: int) -> str:
    return row[index] if index < len(row) else ""


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    unit: Unit | None


@dataclass(frozen=True)
class Profile:
    """One maker's habits. They hold for a file in whose first lines `signature` is found."""

    name: str
    signature: str
    typed: bool | None = None
    """True if it holds only for curves, impedances and limits, and False if only for signals."""
    refusal: str = ""
    """Why such a file is not read."""
    dialect: Dialect | None = None
    page_caption: str = ""
    """The pattern of a line that is repeated among the rows."""
    run_caption: str = ""
    """The pattern of the line that starts each run of a simulation."""
    describe: Callable[["Table", list[Column]], list[Column]] | None = None
    """Corrects what the captions say of the columns."""


@dataclass
class Table:
    path: Path
    dialect: Dialect
    header: list[list[str]]
    """The cells of each row between the previous table and this one, without empty rows."""
    opening: list[list[str]]
    """The rows of data: all of them from find_tables(), and the first from find_table()."""
    columns: tuple[int, ...]
    """Those that hold numbers."""
    first_line: int
    """How many lines stand before the data."""
    notes: list[str] = field(default_factory=list)
    """Shared by the tables of a file, as `used` is."""
    used: set[object] = field(default_factory=set)
    """The settings that a reader has taken."""
    line_numbers: list[int] = field(default_factory=list)
    """Of each row of `opening`."""
    file_header: list[list[str]] = field(default_factory=list)
    """For a later table, the header of the file's first."""
    footer: list[list[str]] = field(default_factory=list)
    profiles: Sequence[Profile] = ()
    typed: bool = False
    """It is a curve, an impedance or a limit, which people may have typed."""

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def leave_out(self, reason: str) -> None:
        lines = f"lines {self.line_numbers[0]} to {self.line_numbers[-1]}"
        self.note(f"the numbers in {lines} were left out: {reason}")

    def header_cells(self, line: str) -> list[str]:
        """Without the mark of a comment."""
        marks = "#%! " if self.dialect.separator == ";" else "#%!; "
        first, *others = self.dialect.cells(line.lstrip(marks)) or [""]
        return [first.lstrip(marks), *others]

    def lines(self) -> Iterator[str]:
        return (line for block in line_blocks(self.path, MOST_LINE_CHARACTERS) for line in block)

    def unit_in(self, row: list[str], index: int) -> Unit | None:
        """Some instruments repeat the unit after each number, in its cell or in the next."""
        found = self.dialect.quantity(cell_at(row, index))
        return (found and found[1]) or stated_unit(cell_at(row, index + 1))

    def value(self, row: list[str], column: Column) -> float | None:
        """In the column's unit."""
        if not (found := self.dialect.quantity(cell_at(row, column.index))):
            return None
        number, unit = found
        own = column.unit
        beside = stated_unit(cell_at(row, column.index + 1))
        if not unit and own and beside and beside.base[:2] == own.base[:2]:
            unit = beside
        if unit and own and unit.base not in ("", own.base, own.base[:2]):
            raise ValueError(f"one column has both {own.base} and {unit.base}: save it in one unit")
        return number * unit.factor / (own.factor if own else 1) if unit else number

    def lacking(self, row: int) -> str:
        cells = (self.dialect.separator or " ")[0].join(self.opening[row])
        return f"line {self.line_numbers[row]} lacks a number: {cells[:60]!r}"

    def values(self, column: Column) -> NDArray[np.float64]:
        values = [self.value(row, column) for row in self.opening]
        if None in values:
            raise ValueError(self.lacking(values.index(None)))
        return np.array(values, np.float64)

    def opening_values(self, column: int) -> NDArray[np.float64]:
        """A sample, by which to tell what the column holds."""
        cells = (cell_at(row, column) for row in self.opening[:MOST_HEADER_LINES])
        found = filter(None, map(self.dialect.quantity, cells))
        return np.array([number for number, _ in found if abs(number) < 1e300])

    def is_page_caption(self, line: str) -> bool:
        return any(x.page_caption and re.match(x.page_caption, line) for x in self.profiles)

    def is_run_caption(self, line: str) -> bool:
        return any(x.run_caption and re.match(x.run_caption, line) for x in self.profiles)

    def _parse_quickly(self, lines: list[str], columns: list[Column]) -> NDArray[Any] | None:
        """None unless every line is a row of plain numbers."""
        separator = self.dialect.separator
        if separator == COMMA_OR_SPACE or any(
            self.unit_in(self.opening[0], x.index) for x in columns
        ):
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
                    usecols=[column.index for column in columns],
                    comments=None,
                    quotechar='"',
                    ndmin=2,
                )
        except ValueError:
            return None

    def _refuse_cut_row(self, lines: list[str], number: int) -> None:
        """A number that lost its end still reads as one, and can be far too large."""
        if len(lines) < 4 or not re.match(r"\W*\d", lines[-1]):
            return

        def shape(line: str) -> tuple[int, int]:
            cells = [cell for cell in self.dialect.cells(line) if cell]
            exponent = re.search(r"\d[eE][-+]?(\d*)$", cells[-1]) if cells else None
            return len(cells), len(exponent[1]) if exponent else 0

        usual = {shape(line) for line in lines[:-1] if not is_blank(line)}
        if usual and shape(lines[-1]) < min(usual):
            raise ValueError(f"it is truncated in line {number}: {lines[-1].strip()[:60]!r}")

    def blocks(self, columns: Sequence[Column | int]) -> Iterator[NDArray[Any]]:
        """The given columns to the end of the file, a block of rows at a time. Lines without
        data may end the table, but not stand inside it."""
        wanted = [Column(x, "", None) if isinstance(x, int) else x for x in columns]
        count, end, end_text = 0, 0, ""
        last_lines: list[str] = []
        for block in line_blocks(self.path, MOST_LINE_CHARACTERS):
            lines = block[max(0, self.first_line - count) :]
            count += len(block)
            last_lines = (last_lines + lines[-SAMPLED_LINES:])[-SAMPLED_LINES:]
            if not end and (values := self._parse_quickly(lines, wanted)) is not None:
                yield values
                continue
            rows = []
            for number, line in enumerate(lines, count - len(lines) + 1):
                if is_blank(line) or is_comment(line) or self.is_page_caption(line):
                    continue
                if self.is_run_caption(line):
                    raise ValueError(SEVERAL_RUNS)
                cells = self.dialect.cells(line)
                row = [self.value(cells, column) for column in wanted]
                if None in row:
                    end, end_text = end or number, end_text or line.strip()[:60]
                elif end:
                    raise ValueError(
                        f"line {end} lacks a number, in the middle of the data: {end_text!r}"
                    )
                else:
                    rows.append(row)
            yield np.array(rows, np.float64).reshape(-1, len(columns))
        self._refuse_cut_row(last_lines, count)
        if end:
            self.note(f"the rows from line {end} on hold no data, and were left out: {end_text!r}")
