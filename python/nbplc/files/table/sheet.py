# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns a sheet of an Excel file into the text table that it would be saved as."""

from itertools import islice
from pathlib import Path
from typing import Any

from ..libraries import Refusal, apart
from ..messages import listed
from .layout import MOST_COLUMNS

_MOST_ROWS = 1 << 20  # Excel's own


def _cell_text(value: object) -> str:
    return "" if value is None else " ".join(str(value).split())


def _write_sheet(path: Path, folder: Path) -> list[str]:
    from openpyxl import load_workbook

    with path.open("rb") as file:
        sheets = load_workbook(file, read_only=True, data_only=True).worksheets
        most, names = 0, [sheet.title for sheet in sheets]
        for sheet in sheets:
            sheet.reset_dimensions()  # some programs state too few rows
            numbers = 0
            with (folder / "next").open("w", encoding="utf-8") as text:
                for row in islice(sheet.iter_rows(values_only=True), _MOST_ROWS):
                    cells = [_cell_text(value) for value in row[: MOST_COLUMNS + 1]]
                    numbers += any(cell.lstrip("-+")[:1].isdigit() for cell in cells)
                    text.write("\t".join(cells) + "\n")
            if numbers > most:
                most, name = numbers, sheet.title
                (folder / "next").replace(folder / "sheet")
    if not most:
        raise Refusal("it holds no table of numbers")
    if len(names) == 1:
        return []
    return [f"read sheet {name}, the longest of {listed(names)}"]


def as_text(path: Path) -> tuple[Path, list[str], Any]:
    """The longest sheet as a text file, a note on that choice, and what keeps the file."""
    notes, folder = apart(".xlsx", _write_sheet, path)
    return Path(folder.name) / "sheet", notes, folder
