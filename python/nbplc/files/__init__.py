# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads and writes signal files."""

import importlib
import os
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from ..settings import setting_name
from ..units import local_time, parse_time
from .formats import identify
from .names import time_in_name
from .recording import ReadOptions, Recording, TraceFile

__all__ = ["ReadOptions", "Recording", "TraceFile", "open_input", "open_recording"]


def spooled(file: Path) -> Any:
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
    spool = spooled(file) if str(file) == "-" or file.is_fifo() else None
    return _open(Path(spool.name) if spool else file, name, spool, reading)


def _date(recording: Recording, file: Path, options: ReadOptions) -> None:
    """The user's word goes before the file's, and that before its name."""
    if options.start:
        asked, stated = parse_time(options.start), recording.start_time
        if stated is None:
            recording.times = {0: asked}
        elif asked != stated:
            recording.notes.append(
                f"it starts at {local_time(asked)} as asked; the file says {local_time(stated)}"
            )
            recording.times = {n: asked + (time - stated) for n, time in recording.times.items()}
        recording.time_origin = setting_name("start")
    elif recording.start_time is None and (named := time_in_name(file)):
        recording.times[0], recording.time_origin = named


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
        if file.suffix.lower() == ".toml":
            cure = f"give a set-up file with {setting_name('setup')}"
            raise ValueError(f"{name} holds no signal: {cure}") from error
        raise ValueError(f"{name}: {error}") from error
    if isinstance(opened, Recording):
        _date(opened, file, options)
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
