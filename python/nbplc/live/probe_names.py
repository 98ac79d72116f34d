# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps two probes that run at once from having one name."""

import fcntl
import hashlib
import itertools
import threading
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from ..report.documents import Document
from ..settings import setting_name

_claiming = threading.Lock()


def name_taken(asked: str, given: str) -> Document:
    reason = (
        f"another probe is running as {asked!r}, so this one is {given!r}: "
        f"give each its own {setting_name('name')}"
    )
    return {"event": "name_taken", "asked_name": asked, "reason": reason}


class ProbeNames:
    """A name is free if it is not among the `taken`, and no other process stores under it.

    Such a process holds the lock of a hidden file beside the store, which even its death releases.
    """

    def __init__(self, taken: set[str], store: str | Path = "") -> None:
        self._taken, self._store = taken, Path(store).resolve() if store else None
        self._own: list[str] = []
        self._locked: list[BinaryIO] = []

    def claim(self, asked: str) -> str:
        """Gives that name, or else the first of "name (2)", "name (3)" and so on that is free."""
        numbered = (f"{asked} ({number})" for number in itertools.count(2))
        with _claiming:
            names = itertools.chain([asked], numbered)
            name = next(each for each in names if each not in self._taken and self._lock(each))
            self._taken.add(name)
            self._own.append(name)
        return name

    def _lock(self, name: str) -> bool:
        if not self._store:
            return True
        digest = hashlib.sha256(f"{self._store.name}/{name}".encode(errors="backslashreplace"))
        try:
            file = self._store.with_name(f".nbplc-{digest.hexdigest()[:16]}.lock").open("ab")
        except OSError:  # The store cannot be written there either, and says so.
            return True
        self._locked.append(file)
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._locked.pop().close()
            return False
        except OSError:  # The file system has no locks, and SQLite will say so.
            pass
        return True

    def release(self) -> None:
        self._taken.difference_update(self._own)
        for file in self._locked:
            with suppress(OSError):
                Path(file.name).unlink()
            file.close()
        self._own, self._locked = [], []
