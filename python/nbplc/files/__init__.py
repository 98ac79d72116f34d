# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads and writes signal files."""

import importlib
import os
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from .formats import identify
from .recording import ReadOptions, Recording, TraceFile

__all__ = ["ReadOptions", "Recording", "TraceFile", "open_input", "open_recording"]


def _spooled(file: Path) -> Any:
    """A pipe can be read only once, and a recording must be readable again."""
    spool = tempfile.NamedTemporaryFile(prefix="nbplc-", suffix=file.suffix)  # noqa: SIM115
    if str(file) == "-":
        shutil.copyfileobj(sys.stdin.buffer, spool)
    else:
        with file.open("rb") as pipe:
            shutil.copyfileobj(pipe, spool)
    spool.flush()
    return spool


def open_input(path: str | os.PathLike[str], **reading: Any) -> Recording | TraceFile:
    """Opens one channel of a waveform, or an analyser's traces. "-" is standard input.

    The keywords are the fields of ReadOptions. Raises ValueError or OSError.
    """
    file = Path(path)
    name = "standard input" if str(file) == "-" else str(file)
    ReadOptions(**reading)  # refuses bad keywords before a pipe is drained
    spool = _spooled(file) if str(file) == "-" or file.is_fifo() else None
    return _open(Path(spool.name) if spool else file, name, spool, reading)


def _open(file: Path, name: str, spool: object, reading: dict[str, Any]) -> Recording | TraceFile:
    if file.is_dir():
        raise ValueError(f"{name} is a folder, not a signal file")
    if file.suffix == ".partial":
        raise ValueError(f"{name} was left unfinished: rename it to read what it holds")
    if file.stat().st_size == 0:
        raise ValueError(f"{name} is empty")
    try:
        notes: list[str] = []
        reader, options = identify(file, ReadOptions(**reading), spool is not None, notes)
        # Readers are imported on demand, to start quickly.
        opened: Recording | TraceFile = importlib.import_module(f".{reader}", __name__).read(
            file, options
        )
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from error
    opened.name, opened.notes = name, notes + opened.notes
    opened.paths = opened.paths or [file]
    opened.kept.append(spool)
    opened.reopen = lambda **changes: _open(file, name, spool, reading | changes)
    return opened


def open_recording(path: str | os.PathLike[str], **reading: Any) -> Recording:
    """As open_input(), where only a waveform will do."""
    opened = open_input(path, **reading)
    if isinstance(opened, TraceFile):
        raise ValueError(f"{opened.name} is an analyser's trace, but this needs a waveform")
    return opened
