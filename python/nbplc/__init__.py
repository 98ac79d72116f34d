# SPDX-License-Identifier: GPL-3.0-or-later
"""Narrowband power-line signals within ITU-T G.9901: transmit them and measure them."""

import signal
import sys

# Under `python -m gnuradio.nbplc` this import comes before any code that could catch Ctrl-C. There
# is nothing to tidy yet, so the signal may simply end the process.
if (
    sys.argv[:1] == ["-m"]
    and sys.orig_argv[-len(sys.argv)].endswith(__name__)
    and signal.getsignal(signal.SIGINT) is signal.default_int_handler
):
    signal.signal(signal.SIGINT, signal.SIG_DFL)

import ast
import importlib
from pathlib import Path
from typing import Any

from . import _moved

try:
    from ._nbplc import *  # noqa: F403
    from ._nbplc import __version__ as __version__
except ImportError as error:
    from nbplc_launcher.doctor import explain_import_error

    raise ImportError(explain_import_error(error)) from error

_moved.install()


def _declared_homes() -> dict[str, str]:
    """The module of each public name, as __init__.pyi declares it."""
    declarations = ast.parse(Path(__file__).with_suffix(".pyi").read_text(encoding="utf-8"))
    homes = dict.fromkeys(vars(importlib.import_module("._nbplc", __name__)), "_nbplc")
    for statement in declarations.body:
        if isinstance(statement, ast.ImportFrom):
            homes |= {alias.name: str(statement.module) for alias in statement.names}
    return {name: home for name, home in homes.items() if name[0].isalpha()}


_HOMES = _declared_homes()
# These are public too, but `import *` must work without Qt.
_NEED_QT = [name for name, home in _HOMES.items() if home == "qt"]
__all__ = sorted(_HOMES.keys() - _NEED_QT)


def __getattr__(name: str) -> Any:
    """Imports a name when it is first used, so that a flowgraph loads neither Qt nor a radio's
    driver unless it needs them."""
    if name in _HOMES:
        return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
    if name in _moved.MOVED:
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
