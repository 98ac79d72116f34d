# SPDX-License-Identifier: GPL-3.0-or-later
"""How a store's file is recognised, opened to be read, and copied.

Only SQLite may open it: a process that closes a file loses all its locks on that file.
"""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ...files.output import atomic_output, check_outputs
from .schema import APPLICATION_ID, FORMAT_VERSION, version_of


def log_of(path: Path) -> Path:
    """While a store is written, its latest changes lie in this file."""
    return Path(f"{path.resolve()}-wal")


def _connect(path: Path, options: str) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.resolve().as_uri()}?{options}", uri=True, isolation_level=None)


def refuse_a_later_version(db: sqlite3.Connection, path: Path) -> None:
    if (version := version_of(db)) > FORMAT_VERSION:
        raise ValueError(f"{path} is a store of version {version}, which needs a later nbplc")


def is_new(path: Path) -> bool:
    """Raises ValueError unless it is a store, or nothing yet. It changes no file."""
    if not path.exists():
        return True
    if not path.is_file():
        raise ValueError(f"{path} is no store: it is not a file")
    if not path.stat().st_size:
        return True
    foreign = f"{path} is no store of nbplc's, and was left as it is"
    try:
        with closing(_connect(path, "mode=ro&immutable=1")) as db:
            # With this, a header is read though its writer has yet to make the file as long.
            db.execute("PRAGMA writable_schema = ON")
            if db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
                raise ValueError(foreign)
            refuse_a_later_version(db, path)
    except sqlite3.OperationalError as error:
        raise ValueError(f"{path} cannot be read: {error}") from error
    except sqlite3.DatabaseError as error:
        raise ValueError(foreign) from error
    return False


@contextmanager
def opened_to_read(path: Path) -> Iterator[sqlite3.Connection]:
    if is_new(path):
        raise ValueError(f"there is no store at {path}: no monitor has written it, or it was moved")
    # A reader needs to make files beside a store that has been in use, unless no one writes it.
    is_at_rest = not (os.access(path.resolve().parent, os.W_OK) or log_of(path).exists())
    # A writer that was killed as it opened the store leaves a journal, which SQLite must undo.
    has_a_journal = Path(f"{path.resolve()}-journal").exists()
    options = "mode=rw" if has_a_journal else f"mode=ro&immutable={is_at_rest:d}"
    try:
        with closing(_connect(path, options)) as db:
            db.row_factory = sqlite3.Row
            db.execute("PRAGMA temp_store = MEMORY")
            refuse_a_later_version(db, path)
            yield db
    except sqlite3.Error as error:
        raise ValueError(f"{path}: the store cannot be read: {error}") from error


def copy_history(store: str | Path, copy: str | Path) -> None:
    """Copies a store as one whole file, even while a monitor writes it or after one was killed."""
    store, copy = Path(store), Path(copy)
    check_outputs([copy], [store, log_of(store)])
    if copy.exists() or log_of(copy).exists():
        raise ValueError(
            f"cannot copy a store to {copy}: that exists, and a history is not replaced"
        )
    with opened_to_read(store) as db, atomic_output(copy) as file:
        try:
            db.execute("VACUUM INTO ?", [str(Path(file.name).absolute())])
        except sqlite3.Error as error:
            raise ValueError(f"cannot copy {store} to {copy}: {error}") from error
