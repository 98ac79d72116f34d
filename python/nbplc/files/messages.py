# SPDX-License-Identifier: GPL-3.0-or-later
"""How the readers' errors and notes name a file and what it holds."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

# Chosen: enough to choose from, and short enough for one line.
_MOST_CHOICES = 12


@contextmanager
def naming(file: Path, doubts: list[str] | None = None) -> Iterator[list[str]]:
    """Puts the file's name before a ValueError. It gives a list for notes, which are added to
    `doubts` with that name too."""
    notes: list[str] = []
    try:
        yield notes
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{file}: {error}") from error
    if doubts is not None:
        doubts += [f"{file}: {note}" for note in notes]


def listed(names: Sequence[str], most: int = _MOST_CHOICES) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
