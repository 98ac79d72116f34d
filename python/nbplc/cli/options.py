# SPDX-License-Identifier: GPL-3.0-or-later
"""Parsers for values, and how an option is declared: by hand, or from a setting."""

import argparse
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

from .._nbplc import tone_mask
from ..judging.setup import SETTINGS
from ..settings import Group, Setting, parse_number, parse_positive, parse_whole
from ..units import parse_hz
from .console import warn

Commands = Any  # argparse does not publish the type of add_subparsers()
Parsed = TypeVar("Parsed")

# By key, the released options that are not spelt as their key is.
_IRREGULAR_FLAGS = {
    "notches": "--notch",
    "masked_tones": "--mask-tones",
    "variants": "--variant",
    "overrides": "--limit",
    "guard_db": "--guard",
    "attenuator_db": "--attenuator",
    "transducers": "--transducer",
}


def explained(parse: Callable[[str], Parsed]) -> Callable[[str], Parsed]:
    """argparse hides the text of a ValueError."""

    def convert(text: str) -> Parsed:
        try:
            return parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from error

    return convert


finite = explained(parse_number)
positive = explained(parse_positive)
frequency = explained(parse_hz)


def whole(least: int, most: int = 2**32 - 1) -> Callable[[str], int]:
    return explained(lambda text: parse_whole(text, least, most))


class Section:
    """Adds options to a command, under a heading if one is given.

    `usage` is an option as --help shows it: its flags and a placeholder, as in "-o --output FILE".
    Further keywords are argparse's. A default that is not 0 or empty is added to the help.
    """

    def __init__(self, parser: Any, heading: str = "", remark: str | None = None) -> None:
        self.group = parser.add_argument_group(heading, remark) if heading else parser

    def _add(self, flags: list[str], help: str, **more: Any) -> None:
        if more.get("default"):
            help += f" (default {more['default']})"
        self.group.add_argument(*flags, help=help, **more)

    def switch(self, flag: str, help: str) -> None:
        self._add([flag], help, action="store_true")

    def choice(self, flag: str, choices: Iterable[str], help: str, **more: Any) -> None:
        self._add([flag], help, choices=choices, **more)

    def value(self, usage: str, parse: Callable[[str], Any], help: str, **more: Any) -> None:
        *flags, placeholder = usage.split()
        self._add(flags, help, type=parse, metavar=placeholder, **more)

    def text(self, usage: str, help: str, **more: Any) -> None:
        self.value(usage, str, help, **more)

    def file(self, usage: str, help: str, **more: Any) -> None:
        self.value(usage, Path, help, **more)

    def number(self, usage: str, help: str, **more: Any) -> None:
        self.value(usage, finite, help, **more)

    def positive(self, usage: str, help: str, **more: Any) -> None:
        self.value(usage, positive, help, **more)

    def frequency(self, usage: str, help: str, **more: Any) -> None:
        self.value(usage, frequency, help, **more)


def add_parser(commands: Commands, name: str, summary: str) -> argparse.ArgumentParser:
    return commands.add_parser(name, help=summary)


def add_command(
    commands: Commands, name: str, summary: str, run: Callable[[argparse.Namespace], int]
) -> argparse.ArgumentParser:
    parser = add_parser(commands, name, summary)
    parser.add_argument("--json", action="store_true", help="print one JSON document")
    parser.set_defaults(run=run)
    return parser


def flag(setting: Setting) -> str:
    return _IRREGULAR_FLAGS.get(setting.key, "--" + setting.key.replace("_", "-"))


def add_setting(parser: argparse._ActionsContainer, setting: Setting) -> None:
    """Its value is under the setting's name in Python, and is None unless it is given."""
    kind = setting.kind
    how: dict[str, Any] = {"help": setting.help}
    if kind.types is bool:
        how["action"] = "store_true" if setting.default is False else argparse.BooleanOptionalAction
    else:
        how |= {
            "type": explained(kind.parse or str),
            "metavar": kind.placeholder,
            "choices": kind.choices,
        }
        if kind.many:
            how |= {"action": "extend", "help": f"{setting.help}; may be repeated"}
        elif setting.default is not None:
            how["help"] += f" (default {setting.default})"
    parser.add_argument(flag(setting), dest=setting.name, default=None, **how)


def add_settings(
    parser: argparse.ArgumentParser, group: Group, without: Iterable[str] = ()
) -> None:
    section = parser.add_argument_group(group.value)
    for setting in SETTINGS:
        if setting.group is group and setting.key not in without:
            add_setting(section, setting)


def stated(arguments: argparse.Namespace, settings: Iterable[Setting]) -> dict[str, Any]:
    """Those of the settings that the command line gives, by their names in Python."""
    given = {setting.name: getattr(arguments, setting.name, None) for setting in settings}
    return {name: value for name, value in given.items() if value is not None}


def add_mask(parser: argparse.ArgumentParser) -> None:
    add_settings(parser, Group.MASK)


def add_plan_and_mask(parser: argparse.ArgumentParser) -> None:
    """The options that mask_from() needs."""
    Section(parser).text("plan PLAN", "the band plan, as nbplc plans lists them")
    add_mask(parser)


def mask_from(arguments: argparse.Namespace) -> tone_mask:
    of_the_mask = (each for each in SETTINGS if each.group is Group.MASK)
    mask = tone_mask(arguments.plan, **stated(arguments, of_the_mask))
    warn(mask.warnings)
    return mask
