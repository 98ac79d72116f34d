"""Text tables from any instrument: one reader that finds the data, its units and its rate."""

from pathlib import Path

from ..recording import ReadOptions, Recording
from .layout import find_table
from .waveform import read_waveform


def read(path: Path, options: ReadOptions) -> Recording:
    return read_waveform(find_table(path, options.decimal), options)
