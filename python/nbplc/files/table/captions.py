# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a table's captions, and tells what each of its columns holds."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ..messages import listed
from ..quantities import DECIBELS, Unit, level_offset, normalise, parse_unit, stated_unit
from . import keys
from .caption_text import SPICE_NAME, TIME_NAME, detector_named, names_frequency, split_caption
from .header import Settings
from .model import MOST_NAMED, Column, Table, cell_at

# These are released at this path.
__all__ = ["SPICE_NAME", "Unit", "detector_named", "level_offset", "parse_unit"]

# A row that starts with one of these is a setting, although it stands right above the data.
_SETTING_KEY = "|".join(
    [
        keys.X_UNIT,
        keys.VERTICAL_UNIT,
        keys.DETECTOR,
        keys.NAME,
        keys.INTERPOLATION,
        r"date|(\w+ )?data|begin",
    ]
)


def _rejoin_units(row: list[str]) -> list[str]:
    """Splitting at spaces parts "Time (ms)"."""
    cells: list[str] = []
    for cell in row:
        if cells and cell.startswith(("(", "[")) and not cells[-1].startswith(("(", "[")):
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    return cells


def _holds_units(row: list[str], table: Table) -> bool:
    """Its first cell may name the axis instead, as in "Sequence,Volt"."""
    cells = [row[i] for i in table.columns if i < len(row) and row[i].strip("-")]
    readable = [cell for cell in cells[1:] or cells if re.search("[!-'*-Z^-~]", cell)]
    return "-" in row if not cells else all(map(stated_unit, readable))


def _is_setting(row: list[str]) -> bool:
    # In a table of one column, a setting and its value share a cell.
    return bool(
        re.search(r"[:=,;\t]\W*\d", row[0])
        or (re.fullmatch(_SETTING_KEY, normalise(row[0])) and not names_frequency(row[1:]))
        or re.match(r"\d\d:\d\d:\d\d", cell_at(row, 1))
    )


def _caption_rows(table: Table) -> list[list[str]]:
    """The row above the data, and the one above that if the lower holds only units."""
    rows = table.header[-2:]
    heads = [i for i, row in enumerate(table.header) if names_frequency(row)]
    if table.typed and heads:  # People put remarks between the captions and the data.
        rows = table.header[heads[-1] :][:2]
        rows = rows if _holds_units(rows[-1], table) else rows[:1]
    rows = [row for row in rows if len(row) > table.columns[-1] or len(row) > 1]
    if len(rows) == 2 and not _holds_units(rows[1], table):
        rows = rows[1:]
    return [row for row in rows if not _is_setting(row)]


def _over_their_columns(row: list[str], table: Table) -> list[str]:
    """Units after the numbers may take cells of their own, which have no captions."""
    row = _rejoin_units(row) if table.dialect.separator == "" else row
    has_units = stated_unit(cell_at(table.opening[0], table.columns[0] + 1))
    if len(row) != len(table.columns) or not has_units:
        return row
    by_index = dict(zip(table.columns, row, strict=True))
    return [by_index.get(index, "") for index in range(table.columns[-1] + 1)]


def _unit_of_its_cells(table: Table, index: int) -> Unit | None:
    """If both its first and its last cell have one. A bare "dB" does not confirm a "dBm"."""
    first, last = (table.unit_in(row, index) for row in (table.opening[0], table.opening[-1]))
    if first and last and first.base and last.base and (first == DECIBELS) == (last == DECIBELS):
        return first
    return None


def describe_columns(table: Table, indices: Sequence[int] = ()) -> list[Column]:
    """The columns of numbers, unless `indices` asks for others."""
    rows = [_over_their_columns(row, table) for row in _caption_rows(table)]
    columns = []
    for index in indices or table.columns:
        parts = [split_caption(row[index]) for row in rows if cell_at(row, index)]
        if len(rows) == 2 and (unit := stated_unit(cell_at(rows[1], index))):
            parts = [("", unit), *parts[:-1]]
        units = [*(unit for _, unit in parts), _unit_of_its_cells(table, index)]
        names = [name for name, _ in parts if name.strip("-")]
        columns.append(Column(index, " ".join(names), next(filter(None, units), None)))
    for profile in table.profiles:
        columns = profile.describe(table, columns) if profile.describe else columns
    return columns


def broken_columns(table: Table) -> list[Column]:
    """Those that have digits in several rows, but not a number in each."""
    others = set(range(table.columns[0], max(map(len, table.opening)))) - set(table.columns)
    indices = [
        index
        for index in sorted(others)
        if sum(bool(re.search(r"\d", cell_at(row, index))) for row in table.opening) > 1
    ]
    return describe_columns(replace(table, profiles=()), indices) if indices else []


def note_columns_left_out(table: Table, columns: list[Column], reason: str) -> None:
    if names := [column.name or f"column {column.index + 1}" for column in columns]:
        table.note(f"these columns {reason}, and were left out: {listed(names, MOST_NAMED)}")


def note_unused_settings(tables: list[Table]) -> None:
    """To be called once a file has been read."""
    unused: list[str] = []
    for table in tables:
        # A key with its number looks like captions, if the table has none.
        captions = [
            row
            for row in _caption_rows(table)
            if not table.dialect.quantity(cell_at(row, 1)) or TIME_NAME.fullmatch(row[0].lower())
        ]
        header = [row for row in table.header if row not in captions]
        unused += Settings(replace(table, header=header)).unused()
    if unused:
        names = listed(list(dict.fromkeys(unused)), MOST_NAMED)
        tables[0].note(f"these settings in the file were not used: {names}")
