# SPDX-License-Identifier: GPL-3.0-or-later
"""nbplc grc."""

import argparse
import filecmp
import os
import shutil
import sys
import textwrap
from pathlib import Path

from nbplc_launcher import doctor

from . import options

PACKAGE = Path(__file__).parent.parent


def register(commands: options.Commands) -> None:
    parser = options.add_parser(
        commands, "grc", "open GNU Radio Companion with this module's blocks"
    )
    add = options.Section(parser)
    add.text(
        "flowgraphs GRC",
        "flowgraph files, or examples by a word of their names, such as loopback",
        nargs="*",
    )
    add.file("--compile DIR", "open no window, but turn them into Python scripts in this folder")
    add.text(
        "--describe BLOCK",
        "open no window, but print the documentation of the blocks with this in their names",
    )
    parser.set_defaults(run=run)


def _copied(example: Path, block_folders: list[Path]) -> Path:
    """Companion writes beside what it opens, so an example is copied to the present folder."""
    copy = Path(example.name)
    if not copy.exists():
        text = example.read_text(encoding="utf-8")
        # GNU Radio 3.10.5 has only the first Throttle, and later releases call that deprecated.
        if any((folder / "blocks_throttle2.block.yml").exists() for folder in block_folders):
            text = text.replace("id: blocks_throttle\n", "id: blocks_throttle2\n")
        copy.write_text(text, encoding="utf-8")
    return copy


def _example(name: str) -> Path:
    examples = sorted((PACKAGE / "examples").glob("*.grc"))
    for example in examples:
        if name in example.stem.split("_") or name in (example.stem, example.name):
            return example
    raise ValueError(
        f"there is no file {name}; the examples are {', '.join(e.stem for e in examples)}"
    )


def _holds_our_blocks(folder: Path) -> bool:
    """Those of this very release: an older install must not take their place."""
    return all(
        (folder / ours.name).is_file() and filecmp.cmp(ours, folder / ours.name, shallow=False)
        for ours in (PACKAGE / "grc").glob("*.block.yml")
    )


def _documentation(words: str) -> str:
    """Companion's Qt editor shows none."""
    import yaml  # GNU Radio brings it

    paths = sorted((PACKAGE / "grc").glob("*.block.yml"))
    blocks = [yaml.load(path.read_bytes(), yaml.CSafeLoader) for path in paths]
    found = [each for each in blocks if words.lower() in f"{each['id']} {each['label']}".lower()]
    if not found:
        labels = ", ".join(each["label"] for each in blocks)
        raise ValueError(f"no block has {words!r} in its name; the blocks are {labels}")
    parts = (f"{each['label']}\n\n{each['documentation']}" for each in found)
    wrapper = textwrap.TextWrapper(width=80, break_on_hyphens=False)
    return "\n\n".join(map(wrapper.fill, "\n\n".join(parts).split("\n\n")))


def run(arguments: argparse.Namespace) -> int:
    if arguments.describe is not None:
        if arguments.flowgraphs or arguments.compile:
            raise ValueError("--describe opens and compiles nothing: give it alone")
        print(_documentation(arguments.describe))
        return 0
    name = "grcc" if arguments.compile else "gnuradio-companion"
    program = shutil.which(
        name, path=os.pathsep.join([f"{sys.base_prefix}/bin", *os.get_exec_path()])
    )
    if not program:
        raise ValueError(f"{name} is not installed")
    has_display = any(os.environ.get(each) for each in ("DISPLAY", "WAYLAND_DISPLAY"))
    if not (arguments.compile or has_display or sys.platform == "darwin"):
        raise ValueError("Companion needs a display, and DISPLAY is not set")
    block_folders = doctor.companion_block_folders()
    files = []
    for flowgraph in arguments.flowgraphs:
        if Path(flowgraph).exists():
            files.append(flowgraph)
        elif arguments.compile:
            files.append(str(_example(flowgraph)))
        else:
            files.append(str(_copied(_example(flowgraph), block_folders)))
    # Companion runs flowgraphs with its own interpreter, so it is started with ours.
    additions = {"PYTHONPATH": PACKAGE.parent.parent}
    if not any(map(_holds_our_blocks, block_folders)):
        additions["GRC_BLOCKS_PATH"] = (PACKAGE / "grc").resolve()
    environment = dict(os.environ)
    for variable, path in additions.items():
        paths = [str(path), *os.environ.get(variable, "").split(os.pathsep)]
        environment[variable] = os.pathsep.join(dict.fromkeys(filter(None, paths)))
    os.dup2(sys.stdout.fileno(), 1)
    compiling = ["-o", str(arguments.compile)] if arguments.compile else []
    os.execve(sys.executable, [sys.executable, program, *compiling, *files], environment)
