# SPDX-License-Identifier: GPL-3.0-or-later
"""Text tables from any instrument: one reader that finds the data, its units and its rate."""

from pathlib import Path

from ..recording import ReadOptions, Recording, TraceFile
from .layout import find_table
from .traces import is_trace, read_traces
from .waveform import read_waveform


def read(path: Path, options: ReadOptions) -> Recording | TraceFile:
    table = find_table(path, options.decimal)
    return (
        read_traces(table, options) if is_trace(table, options) else read_waveform(table, options)
    )
