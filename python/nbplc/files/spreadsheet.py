# SPDX-License-Identifier: GPL-3.0-or-later
"""Excel's .xlsx, through openpyxl. A sheet is read as the text table that it would be saved as."""

from pathlib import Path

from . import table
from .recording import ReadOptions, Recording, TraceFile
from .table.sheet import as_text


def read(path: Path, options: ReadOptions) -> Recording | TraceFile:
    text, notes, _folder = as_text(path)
    opened = table.read(text, options)
    opened.format, opened.notes = "Excel sheet", notes + opened.notes
    return opened
