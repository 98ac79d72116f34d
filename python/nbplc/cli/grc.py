# SPDX-License-Identifier: GPL-3.0-or-later
"""nbplc grc."""

import argparse
import os
import shutil
import sys
from pathlib import Path

from . import options

PACKAGE = Path(__file__).parent.parent


def register(commands: options.Commands) -> None:
    summary = "open GNU Radio Companion with this module's blocks"
    parser = commands.add_parser("grc", help=summary, description=summary)
    parser.add_argument(
        "flowgraphs",
        nargs="*",
        metavar="GRC",
        help="files, or the word in an example's name, such as loopback",
    )
    parser.add_argument("--compile", type=Path, metavar="DIR", help="only compile them, with grcc")
    parser.set_defaults(run=run)


def _flowgraph(name: str, folder: Path | None) -> Path:
    """Companion writes beside what it opens, so an example is copied here first."""
    if Path(name).exists():
        return Path(name)
    examples = sorted((PACKAGE / "examples").glob("*.grc"))
    for example in examples:
        if name in example.stem.split("_") or name in (example.stem, example.name):
            copy = Path(example.name)
            return (
                example if folder else copy if copy.exists() else Path(shutil.copy(example, copy))
            )
    raise ValueError(
        f"there is no file {name}; the examples are {', '.join(e.stem for e in examples)}"
    )


def run(arguments: argparse.Namespace) -> int:
    name = "grcc" if arguments.compile else "gnuradio-companion"
    program = shutil.which(
        name, path=os.pathsep.join([f"{sys.base_prefix}/bin", *os.get_exec_path()])
    )
    if not program:
        raise ValueError(f"{name} is not installed")
    if not (arguments.compile or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        raise ValueError("Companion needs a display, and DISPLAY is not set")
    files = [str(_flowgraph(name, arguments.compile)) for name in arguments.flowgraphs]
    # Companion runs flowgraphs with its own interpreter, so it is started with ours.
    environment = dict(os.environ)
    for variable, path in (
        ("GRC_BLOCKS_PATH", (PACKAGE / "grc").resolve()),
        ("PYTHONPATH", PACKAGE.parent.parent),
    ):
        paths = [str(path), *os.environ.get(variable, "").split(os.pathsep)]
        environment[variable] = os.pathsep.join(dict.fromkeys(filter(None, paths)))
    os.dup2(sys.stdout.fileno(), 1)
    os.execve(
        sys.executable,
        [
            sys.executable,
            program,
            *(["-o", str(arguments.compile)] if arguments.compile else []),
            *files,
        ],
        environment,
    )
