# SPDX-License-Identifier: GPL-3.0-or-later
"""The one parser: finds the tables of numbers in a text, and the header above each."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path

from ..text import is_text, text_pieces
from ..time_axis import SEVERAL_RUNS as SEVERAL_RUNS
from .dialect import (
    ERROR_CELL,
    Dialect,
    ambiguous_cell,
    detect_dialect,
    is_blank as is_blank,
    is_comment as is_comment,
)
from .model import (
    MOST_HEADER_LINES as MOST_HEADER_LINES,
    MOST_LINE_CHARACTERS as MOST_LINE_CHARACTERS,
    SAMPLED_LINES,
    Table as Table,
    cell_at,
)
from .profiles import profiles_of

MOST_COLUMNS = 256
MOST_ROWS = 2_000_000
# No analyser lists more markers than this.
_LONGEST_LIST = 16
_SAMPLED_CHARACTERS = 20_000
_ANY_CELL = [r"\d[^,]*", r"\d[^;|\s]*"]
_AXIS_CAPTION = re.compile(r"(?i)(time|seconds?|f|freq\w*) ?([(\[/_].*)?")
# What a spreadsheet or an instrument leaves where a number should be.
_SPOILT_CELL = re.compile(rf"(?i){ERROR_CELL}|##+|n/?a|err(or)?|[-*?]+|[-+]?\.?\d[^\s/:]*")


def sampled(lines: list[str]) -> list[str]:
    """The last lines, which are mostly data. Of very long ones a few are enough."""
    widest = max(map(len, lines[-SAMPLED_LINES:]))
    return lines[-min(SAMPLED_LINES, 3 + _SAMPLED_CHARACTERS // widest) :]


def _starts_with_a_number(cells: list[str], dialect: Dialect) -> bool:
    return bool(dialect.quantity(next(filter(None, cells), "")))


def _is_whole(cells: list[str], table: Table) -> bool:
    return all(table.dialect.quantity(cell_at(cells, i)) for i in table.columns)


def is_damaged_row(cells: list[str], table: Table) -> bool:
    """It was meant as data, since it starts as data does or has numbers under the captions."""
    first, *others = (cell_at(cells, i) for i in table.columns)
    numbers = [bool(table.dialect.quantity(cell)) for cell in others]
    if table.dialect.quantity(first):
        return True
    if _SPOILT_CELL.fullmatch(first):
        return not others or any(numbers)
    under_captions = table.header and _AXIS_CAPTION.fullmatch(table.header[-1][0])
    if table.columns[0] > 0 and table.opening:  # Its first number may be left to the row above.
        return sum(map(bool, map(table.dialect.quantity, cells))) > 1
    return bool(others) and all(numbers) and bool(not first or under_captions)


def _runs(file: Table, lines: Iterable[str]) -> Iterator[Table]:
    """Each run of rows under its header, and last a table with no rows for what follows them."""

    def start() -> Table:
        return replace(file, header=[], opening=[], line_numbers=[])

    table, has_rows = start(), False
    for number, line in enumerate(lines, 1):
        if number > MOST_ROWS:
            raise ValueError(f"it has more than the limit of {MOST_ROWS} rows")
        if is_blank(line) or (table.opening and file.is_page_caption(line)):
            continue
        cells = file.dialect.cells(line)
        if file.is_run_caption(line):
            if has_rows:
                raise ValueError(SEVERAL_RUNS)
        elif is_comment(line) and table.opening and not re.search(r"(?i)freq|trace|scan", line):
            continue
        elif _starts_with_a_number(cells, file.dialect) or is_damaged_row(cells, table):
            table.opening.append(cells)
            table.line_numbers.append(number)
            has_rows = True
        else:
            if table.opening:
                yield table
                table = start()
            table.header.append(file.header_cells(line))
    if table.opening:
        yield table
    yield replace(start(), header=[] if table.opening else table.header)


def _shape(table: Table) -> tuple[tuple[int, ...], int]:
    return table.columns, sum(map(bool, table.opening[-1]))


def is_a_list(table: Table, tables: list[Table]) -> bool:
    """A few rows that are unlike the longest table's, such as markers."""
    longest = max(tables, key=lambda each: len(each.opening))
    is_short = len(table.opening) <= _LONGEST_LIST and len(table.opening) < len(longest.opening)
    return is_short and (len(table.opening) == 1 or _shape(table) != _shape(longest))


def _tables(file: Table, lines: Iterable[str]) -> list[Table]:
    *runs, end = _runs(file, lines)
    for run in runs:
        rows = [
            [bool(file.dialect.quantity(x)) for x in row] for row in run.opening[-SAMPLED_LINES:]
        ]
        patterns = [tuple(i for i, is_number in enumerate(row) if is_number) for row in rows]
        run.columns = max(patterns, key=lambda each: (patterns.count(each), len(each)))
        run.first_line = run.line_numbers[0] - 1
    tables: list[Table] = []
    above: list[list[str]] = []
    for before, run in pairwise(runs):
        rests = [cell_at(row, file.columns[-1]) for row in run.header]
        if before.columns == run.columns == file.columns and all(map(file.dialect.quantity, rests)):
            number = before.line_numbers[-1] + 1
            raise ValueError(f"line {number} lacks a number, in the middle of the data")
    for run in runs:
        run.header, above = above + run.header, []
        if is_a_list(run, runs):
            # Settings may stand above a list, and rows that have names are settings themselves.
            named = [x for x in run.opening if not _starts_with_a_number(x, file.dialect)]
            above = run.header + (run.opening if len(run.opening) == 1 else named)
            if len(named) == len(run.opening) or len(run.columns) < min(2, len(file.columns)):
                continue
        tables.append(run)
    top = next(table.header for table in tables if not is_a_list(table, runs))
    for table in tables:
        table.file_header = [] if table.header is top else top
    tables[-1].footer = ([] if tables[-1] is runs[-1] else above) + end.header
    return tables


def _drop_damaged_start(table: Table) -> None:
    """An instrument may begin with rows that it has not filled."""
    first = next(i for i, cells in enumerate(table.opening) if _is_whole(cells, table))
    if first:
        more = f", as were {first - 1} after it" if first > 1 else ""
        table.note(table.lacking(0).replace(": ", f" and was left out{more}: ", 1))
        del table.opening[:first], table.line_numbers[:first]
        table.first_line = table.line_numbers[0] - 1


def _open(path: Path, decimal: str | None, typed: bool) -> tuple[Table, list[str]]:
    """What the file's tables share, and its first lines."""
    start = next(text_pieces(path))[:_SAMPLED_CHARACTERS]
    if re.search(r"[\x01-\x08\x0e-\x19]", start) and not is_text(start):
        raise ValueError("it holds binary data, not text")
    file = Table(path, Dialect(None, "."), [], [], (), 0, profiles=profiles_of(start, typed))
    head = list(islice(file.lines(), MOST_HEADER_LINES + SAMPLED_LINES))
    filled = [line for line in head if not is_blank(line)]
    if not filled:
        raise ValueError("it is empty")
    sample = sampled(filled)
    # Finding the dialect of thousands of columns would take seconds.
    widths = [max(len(re.findall(cell, line)) for cell in _ANY_CELL) for line in sample[-3:]]
    if min(widths) > 2 * MOST_COLUMNS:
        raise ValueError(f"it has {min(widths)} columns; the limit is {MOST_COLUMNS}")
    known = next((profile.dialect for profile in file.profiles if profile.dialect), None)
    is_long = len(head) > MOST_HEADER_LINES
    if is_long and not any(re.search(r"\d", line) for line in sample):
        raise ValueError(f"it holds no table within the limit of {MOST_HEADER_LINES} lines")
    dialect = known or detect_dialect(sample, decimal, several_columns=typed)
    if not (columns := dialect.usual_columns(sample)):
        raise ValueError("it holds no table of numbers")
    if columns[-1] >= MOST_COLUMNS:
        raise ValueError(f"it has {columns[-1] + 1} columns; the limit is {MOST_COLUMNS}")
    # Semicolons are used where a point groups thousands.
    if (
        not decimal
        and dialect == Dialect(";", ".")
        and (cell := ambiguous_cell(dialect, sample, "."))
    ):
        file.note(f"the point in {cell} was taken to mark decimals, and not thousands")
    return replace(file, dialect=dialect, columns=columns, typed=typed), head


def find_tables(path: Path, decimal: str | None = None, typed: bool = False) -> list[Table]:
    """Every table of a file, whole. One that is `typed` has two columns or more."""
    file, _ = _open(path, decimal, typed)
    tables = _tables(file, file.lines())
    for table in [] if typed else tables:
        _drop_damaged_start(table)
    return tables


def find_table(path: Path, decimal: str | None = None) -> Table:
    """The start of a file's main table, which may be too long to hold as text."""
    tables = _tables(*_open(path, decimal, typed=False))
    longest = max(tables, key=lambda table: len(table.opening))
    main = next(x for x in tables if x.columns == longest.columns and not is_a_list(x, tables))
    earlier = tables[: tables.index(main)]
    main.file_header = [row for table in earlier for row in table.header]
    for table in earlier:
        table.leave_out("they stand before the main table")
    _drop_damaged_start(main)
    return main
