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
from .dialect import COMMA_OR_SPACE, Dialect, detect_dialect

MOST_LINE_CHARACTERS = 16_384
MOST_COLUMNS = 256
MOST_HEADER_LINES = 1000
_SAMPLED_LINES = 60
_BLOCK_CHARACTERS = 1 << 20


def is_blank(line: str) -> bool:
    return not line.strip(' \t,;|"\0\x1a\xa0\n')


def _line_blocks(file: TextIO) -> Iterator[list[str]]:
    """Lists of lines, without their ends. A file with no line ends is refused at once."""
    rest, count = "", 0
    while text := file.read(_BLOCK_CHARACTERS):
        *lines, rest = (rest + text).split("\n")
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
        values = (self.dialect.number(row[column]) for row in self.opening if column < len(row))
        return np.array([value for value in values if value is not None and abs(value) < 1e300])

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
            if is_blank(line) or line.lstrip().startswith("#"):
                continue
            cells = self.dialect.cells(line)
            row = [self.dialect.number(cells[i]) if i < len(cells) else None for i in columns]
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


def find_table(path: Path, decimal: str | None = None) -> Table:
    with open_text(path) as file:
        all_lines = (line for block in _line_blocks(file) for line in block)
        head = list(islice(all_lines, MOST_HEADER_LINES + _SAMPLED_LINES))
    filled = [line for line in head if not is_blank(line)]
    if not filled:
        raise ValueError("it is empty")
    sample = filled[-_SAMPLED_LINES:]
    try:
        dialect = detect_dialect(sample, decimal)
    except ValueError as error:
        if len(head) > MOST_HEADER_LINES and "no table" in str(error):
            raise ValueError(f"{error} within the limit of {MOST_HEADER_LINES} lines") from error
        raise
    columns = dialect.usual_columns(sample)
    if columns[-1] >= MOST_COLUMNS:
        raise ValueError(f"it has {columns[-1] + 1} columns; the limit is {MOST_COLUMNS}")

    first = next(i for i, x in enumerate(head) if set(columns) <= set(dialect.numeric_columns(x)))
    opening = [dialect.cells(line) for line in head[first:] if not is_blank(line)]
    # A row with a time and no reading yet is no caption.
    header = [
        dialect.cells(line.lstrip("#%! "))
        for line in head[:first]
        if not is_blank(line)
        and not (len(columns) > 1 and columns[0] in dialect.numeric_columns(line))
    ]
    return Table(path, dialect, header, opening, columns, first)
