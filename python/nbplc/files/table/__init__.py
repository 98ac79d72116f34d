# SPDX-License-Identifier: GPL-3.0-or-later
"""Text tables from any instrument. layout.py finds them, and profiles.py has the makers' habits."""

from pathlib import Path

from ..recording import ReadOptions, Recording, TraceFile
from .layout import find_table
from .traces import is_trace, read_traces
from .waveform import read_waveform


def read(path: Path, options: ReadOptions) -> Recording | TraceFile:
    table = find_table(path, options.decimal)
    reader = read_traces if is_trace(table, options) else read_waveform
    table.used.clear()  # What only told a trace from a waveform is not yet used.
    return reader(table, options)
