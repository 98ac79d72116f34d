# SPDX-License-Identifier: GPL-3.0-or-later
"""An input as a caller gives it: by its name, or already opened."""

import os
from typing import Any

from ..files import Recording, TraceFile, open_input

Input = str | os.PathLike[str] | Recording | TraceFile
"""A file's name, or what was read from it."""


def name_of(given: Input) -> str:
    return given.name if isinstance(given, Recording | TraceFile) else str(given)


def opened(given: Input, reading: dict[str, Any]) -> Recording | TraceFile:
    return given if isinstance(given, Recording | TraceFile) else open_input(given, **reading)
