# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes a file whole or not at all."""

import errno
import os
import secrets
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


@contextmanager
def atomic_output(path: Path) -> Iterator[BinaryIO]:
    """The file appears under its name only if the block ends well. An older one stays till then."""
    if path.is_dir():
        raise ValueError(f"cannot write {path}: it is a folder")
    if path.exists() and not path.is_file():
        with path.open("wb") as pipe:
            yield pipe
        return
    target = path.resolve()
    partial = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.partial")
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        if error.filename not in (None, str(partial)):
            raise
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        if partial.exists():
            partial.unlink()


@contextmanager
def line_appender(name: str) -> Iterator[Callable[[str], None]]:
    """Adds whole lines to a file, or to stdout for "-". A line that does not fit is taken back.
    If the file is moved or deleted, as when logs are rotated, a new one is begun."""
    if name == "-":
        yield lambda line: print(line, flush=True)
        return
    path = Path(name).absolute()
    file = path.open("ab", buffering=0)

    def append(line: str) -> None:
        nonlocal file
        if not (path.exists() and os.path.samestat(path.stat(), os.fstat(file.fileno()))):
            file.close()
            file = path.open("ab", buffering=0)
        data = line.encode() + b"\n"
        if (written := file.write(data)) < len(data):
            file.truncate(file.tell() - written)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), name)

    try:
        yield append
    finally:
        file.close()


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path] = ()) -> None:
    """Refuses, before any work is done, an output that has no folder or would replace an input."""
    sources = [path for path in inputs if path.exists()]
    taken: set[Path] = set()
    for path in filter(None, outputs):
        if not path.parent.is_dir():
            raise ValueError(f"cannot write {path}: there is no folder {path.parent}")
        if path.exists() and any(path.samefile(source) for source in sources):
            raise ValueError(f"cannot write {path}: it is an input")
        if path.resolve() in taken:
            raise ValueError(f"cannot write {path}: it is named for two outputs")
        taken.add(path.resolve())
