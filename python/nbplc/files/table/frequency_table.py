# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables with a column of frequencies, which people may have typed: curves, impedances, limits."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..quantities import normalise, parse_unit, stated_unit
from . import keys
from .caption_text import FREQUENCY_NAME
from .captions import describe_columns
from .dialect import Dialect, ambiguous_cell
from .header import Settings
from .layout import find_tables, is_a_list
from .model import Column, Table, cell_at
from .sheet import as_text
from .trace_axis import LEAST_BARE_HZ


@dataclass(frozen=True)
class FrequencyTable:
    table: Table
    axis: Column
    hz: NDArray[np.float64]
    columns: list[Column]
    """All others that hold anything, with their names in lower case."""


def _is_frequency(column: Column) -> bool:
    is_in_hertz = column.unit and column.unit.base == "Hz"
    return bool(
        FREQUENCY_NAME.fullmatch(column.name)
        or (is_in_hertz and column.name in ("", "x", "stimulus"))
    )


def _columns(table: Table) -> list[Column]:
    def is_filled(index: int) -> bool:
        cells = list(filter(None, (cell_at(row, index) for row in table.opening)))
        is_of_units = index - 1 in table.columns and all(map(stated_unit, cells))
        return bool(cells) and not is_of_units

    indices = list(filter(is_filled, range(max(map(len, table.opening)))))
    return [replace(x, name=normalise(x.name)) for x in describe_columns(table, indices)]


def _without_captions(table: Table, columns: list[Column]) -> list[Column]:
    """The first table of a file may be just frequencies and levels."""
    above = table.header[-1] if table.header else []
    if len(above) > 1 and re.search(r"(?i)hz|db|gain", " ".join(above)):
        raise ValueError(f"line {table.first_line} heads no column Frequency (Hz), (kHz) or (MHz)")
    if len(table.columns) > 2:
        raise ValueError("it has no captions: head each column, as in Frequency (Hz) or R (ohm)")
    return [replace(column, name="" if i else "f") for i, column in enumerate(columns)]


def _note_stray_units(table: Table, column: Column) -> None:
    """Whoever typed a unit once may have meant it for the cells below too."""
    if column.unit:
        return
    units = (table.unit_in(row, column.index) for row in table.opening)
    if any(unit and unit.base not in ("", "Hz", "dB") for unit in units):
        table.note(
            f"a unit stands in only some cells of {column.name or 'a column'}, and was not taken "
            "for the others: write it in the caption"
        )


def _with_frequencies(table: Table, columns: list[Column]) -> FrequencyTable:
    axis = next(filter(_is_frequency, columns))
    # A decimal comma between commas makes one number two.
    uncaptioned = [
        x for x in columns[2:] if not (x.name or x.unit) and x.index == columns[-1].index
    ]
    for row, number in zip(table.opening, table.line_numbers, strict=True):
        if uncaptioned and cell_at(row, uncaptioned[0].index):
            raise ValueError(f"line {number} has more cells than there are captions")
    stated = parse_unit(Settings(table).text(keys.X_UNIT) or "")
    unit = axis.unit or stated
    hz = np.round(table.values(replace(axis, unit=unit)) * (unit.factor if unit else 1), 6)
    if not np.all((hz >= 0) & (hz < 1e15)) or (unit and unit.base != "Hz"):
        raise ValueError("its frequency column holds a value that is not a frequency")
    if unit is None and np.any((hz > 0) & (hz < LEAST_BARE_HZ)):
        raise ValueError(
            "its frequencies have no unit: head their column Frequency (Hz), (kHz) or (MHz)"
        )
    cells = [cell_at(row, axis.index) for row in table.opening]
    if hz.max() < LEAST_BARE_HZ and (cell := ambiguous_cell(Dialect(None, "."), cells, ".")):
        raise ValueError(f"the point in {cell} may mark thousands: write it with no mark")
    others = [column for column in columns if column is not axis]
    for column in others:
        _note_stray_units(table, column)
    return FrequencyTable(table, replace(axis, unit=unit), hz, others)


def read_frequency_tables(path: Path, notes: list[str]) -> list[FrequencyTable]:
    """Of a text or an Excel file. What they leave out is added to `notes`, now and later."""
    if path.suffix.lower() == ".xlsx":
        path, of_the_sheet, _folder = as_text(path)
        notes += of_the_sheet
    tables = find_tables(path, typed=True)
    notes += tables[0].notes
    described = [(table, _columns(table)) for table in tables]
    has_captions = any(any(map(_is_frequency, columns)) for _, columns in described)
    found: list[FrequencyTable] = []
    for table, columns in described:
        table.notes = notes
        if any(map(_is_frequency, columns)):
            found.append(_with_frequencies(table, columns))
        elif found and table.columns == found[-1].table.columns:
            text = " ".join(filter(None, table.header[-1]))[:60]
            raise ValueError(
                f"line {table.first_line} lacks a number, or a caption Frequency: {text!r}"
            )
        elif has_captions or (is_a_list(table, tables) and table.columns != tables[-1].columns):
            table.leave_out("they have no column of frequencies")
        else:
            found.append(_with_frequencies(table, _without_captions(table, columns)))
    return found
