# SPDX-License-Identifier: GPL-3.0-or-later
"""Lists what the package offers, an item a line. Run it to store a release's public items."""

import dataclasses
import importlib
import inspect
import json
import pkgutil
import re
from pathlib import Path

import yaml
from gnuradio import nbplc
from gnuradio.nbplc._moved import MOVED
from gnuradio.nbplc.cli import build_parser


def arguments(function):
    """A positional argument keeps its place as well as its name."""
    try:
        found = inspect.signature(function).parameters.values()
        names = [each.name for each in found if each.kind == each.POSITIONAL_OR_KEYWORD]
        keywords = [each.name for each in found if each.kind == each.KEYWORD_ONLY]
        keywords = [name for name in keywords if not name.startswith("_")]
    except (TypeError, ValueError):  # pybind11 has it in the first line of the text
        before, _, after = (function.__doc__ or "").partition("\n")[0].partition("*, ")
        names, keywords = (re.findall(r"(\w+): ", part) for part in (before, after))
    yield from (f"({name})" for name in names + keywords)
    yield from (f"({name} at {place})" for place, name in enumerate(names))


def members(cls):
    ours = [base for base in cls.__mro__ if "nbplc" in base.__module__]
    names = {name for base in ours for name in vars(base) if not name.startswith("_")}
    names |= (
        {field.name for field in dataclasses.fields(cls)}
        if dataclasses.is_dataclass(cls)
        else set()
    )
    for name in sorted(name for name in names if not name.startswith("_")):
        yield f".{name}"
        if callable(member := getattr(cls, name, None)) and not inspect.isclass(member):
            yield from (f".{name}{each}" for each in arguments(member))
    if any("__init__" in vars(base) for base in ours):
        yield from arguments(cls.__init__)


def module_paths():
    """Every path that can be imported, those of earlier releases too."""
    found = [each.name for each in pkgutil.walk_packages(nbplc.__path__, "gnuradio.nbplc.")]
    kept = [path for path in found if path.rpartition(".")[2] not in ("__main__", "_nbplc")]
    old = [f"gnuradio.nbplc.{path}" for path in MOVED]
    return ["gnuradio.nbplc", *kept, *old, "nbplc_launcher", "nbplc_launcher.doctor"]


def public_names():
    return [*nbplc.__all__, *nbplc._NEED_QT]


def python_items(public_only):
    for path in ["gnuradio.nbplc"] if public_only else module_paths():
        module, short = importlib.import_module(path), path.removeprefix("gnuradio.")
        yield short
        for name in public_names() if public_only else dir(module):
            value = getattr(module, name)
            if name.startswith("_") or inspect.ismodule(value):
                continue
            yield f"{short}.{name}"
            if inspect.isclass(value):
                yield from (f"{short}.{name}{each}" for each in members(value))
            elif inspect.isroutine(value):
                yield from (f"{short}.{name}{each}" for each in arguments(value))


def command_items():
    for name, command in build_parser()._subparsers._group_actions[0].choices.items():
        for action in command._actions:
            for option in action.option_strings or [action.dest]:
                yield f"command {name} {option}"
                yield from (f"command {name} {option} {each}" for each in action.choices or [])


def block_items():
    for path in (Path(nbplc.__path__[0]) / "grc").glob("*.block.yml"):
        block = yaml.safe_load(path.read_text())
        for parameter in block.get("parameters", []):
            name = f"block {block['id']} {parameter['id']}"
            yield name
            yield from (f"{name} {json.dumps(each)}" for each in parameter.get("options", []))


def offered(public_only=False):
    return {*python_items(public_only), *command_items(), *block_items()}


if __name__ == "__main__":
    print(*sorted(offered(public_only=True)), sep="\n")
