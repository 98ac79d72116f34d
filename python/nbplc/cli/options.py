# SPDX-License-Identifier: GPL-3.0-or-later
"""Parsers for values, and the options that follow from the settings' declarations."""

import argparse
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from nbplc_launcher import command_help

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


def add_parser(commands: Commands, name: str, summary: str) -> argparse.ArgumentParser:
    return commands.add_parser(name, help=summary, **command_help.parser_settings(name, summary))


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


def mask_from(arguments: argparse.Namespace) -> tone_mask:
    of_the_mask = (each for each in SETTINGS if each.group is Group.MASK)
    mask = tone_mask(arguments.plan, **stated(arguments, of_the_mask))
    warn(mask.warnings)
    return mask
