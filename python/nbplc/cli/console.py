# SPDX-License-Identifier: GPL-3.0-or-later
"""What commands print, and how they end."""

import json
import signal
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..flowgraph import Progress
from ..report.text import printable

EXIT_INTERRUPTED = 128 + signal.SIGINT
EXIT_BAD_INPUT = 2
EXIT_FOR_VERDICT = {"pass": 0, "fail": 1, "inconclusive": 3}


def say(message: str) -> None:
    print(f"nbplc: {printable(message)}", file=sys.stderr)


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        say(f"warning: {message}")


def warn_of_a_pages_ending(path: Path) -> None:
    if path.suffix.lower() not in ("", ".html", ".htm"):
        warn([f"{path} holds a web page, whatever its ending; a browser can print that as PDF"])


def print_json(document: object) -> None:
    print(json.dumps(document, allow_nan=False))


@contextmanager
def progress_bar(action: str, samples: int | None) -> Iterator[Progress | None]:
    """Appears on a terminal once a job has run for a second."""
    if not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    with tqdm(desc=action, total=samples, unit="S", unit_scale=True, delay=1, leave=False) as bar:
        yield bar.update
