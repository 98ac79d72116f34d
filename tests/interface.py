"""Lists what the package offers, an item a line. Run it on a release to store that release's."""

import dataclasses
import importlib
import inspect
import json
import pkgutil
import re
from pathlib import Path

import yaml
from gnuradio import nbplc
from gnuradio.nbplc.cli import build_parser


def arguments(function):
    """A positional argument keeps its place as well as its name."""
    try:
        found = inspect.signature(function).parameters.values()
        names = [each.name for each in found if each.kind == each.POSITIONAL_OR_KEYWORD]
        keywords = [each.name for each in found if each.kind == each.KEYWORD_ONLY]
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


def python_items(own_only):
    """With `own_only`, a module's imports are left out."""
    modules = [found.name for found in pkgutil.walk_packages(nbplc.__path__, "gnuradio.nbplc.")]
    for path in ["gnuradio.nbplc", *modules, "nbplc_launcher", "nbplc_launcher.doctor"]:
        if path.rpartition(".")[2] in ("__main__", "_nbplc"):
            continue
        module, short = importlib.import_module(path), path.removeprefix("gnuradio.")
        yield short
        source = Path(module.__file__).read_text()
        for name in (name for name in dir(module) if not name.startswith("_")):
            defined = re.search(rf"^(def |class )?{name}\b", source, re.M)
            value = getattr(module, name)
            offered = module is nbplc and "nbplc" in (getattr(value, "__module__", "nbplc") or "")
            if inspect.ismodule(value) or (own_only and not (defined or offered)):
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


def offered(own_only=False):
    return {*python_items(own_only), *command_items(), *block_items()}


if __name__ == "__main__":
    print(*sorted(offered(own_only=True)), sep="\n")
