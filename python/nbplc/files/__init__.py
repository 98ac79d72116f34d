"""Reads and writes signal files."""

import importlib
import os
from pathlib import Path

from .recording import ReadOptions, Recording

__all__ = ["Recording", "open_recording"]

# The module that reads each kind of file. They are imported on demand, to start quickly.
_READERS = {
    **dict.fromkeys([".f32", ".raw", ".bin"], "raw"),
    **dict.fromkeys([".sigmf-meta", ".sigmf-data"], "sigmf"),
    ".wav": "wav",
    ".npy": "npy",
    **dict.fromkeys([".csv", ".tsv", ".txt"], "table"),
}


def open_recording(
    path: str | os.PathLike[str],
    *,
    rate: float | None = None,
    scale: float | None = None,
    channel: str | int | None = None,
    decimal: str | None = None,
) -> Recording:
    """Opens one channel of a signal file, whose name tells its format.

    `rate` and `scale` (volts per unit) supply or replace what the file says. `channel` is a name,
    or a number from 1. `decimal` settles a table's decimal mark. Raises ValueError or OSError.
    """
    file = Path(path)
    options = ReadOptions(rate, scale, None if channel is None else str(channel), decimal)
    if file.is_dir():
        raise ValueError(f"{file} is a folder, not a signal file")
    if file.stat().st_size == 0:
        raise ValueError(f"{file} is empty")
    reader = _READERS.get(file.suffix.lower())
    if reader is None:
        raise ValueError(f"{file}: the name must end in one of {', '.join(_READERS)}")
    try:
        recording: Recording = importlib.import_module(f".{reader}", __name__).read(file, options)
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from error
    return recording
