# SPDX-License-Identifier: GPL-3.0-or-later
"""Parsers for values, and the options of a tone mask."""

import argparse
import math
from collections.abc import Callable
from typing import Any, TypeVar

from nbplc_launcher import command_help

from .._nbplc import tone_mask
from ..units import parse_hz, parse_notch
from .console import warn

Commands = Any  # argparse does not publish the type of add_subparsers()
Parsed = TypeVar("Parsed")


def explained(parse: Callable[[str], Parsed]) -> Callable[[str], Parsed]:
    """argparse hides the text of a ValueError."""

    def convert(text: str) -> Parsed:
        try:
            return parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from error

    return convert


@explained
def finite(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{text!r} is not a number")
    return value


@explained
def positive(text: str) -> float:
    if (value := finite(text)) <= 0:
        raise ValueError(f"{text!r} is not a positive number")
    return value


def whole(least: int, most: int = 2**32 - 1) -> Callable[[str], int]:
    @explained
    def parse(text: str) -> int:
        if not (text.isdecimal() and least <= int(text) <= most):
            raise ValueError(f"{text!r} is not a whole number from {least} to {most}")
        return int(text)

    return parse


frequency = explained(parse_hz)


@explained
def _tones(text: str) -> list[int]:
    tones: list[int] = []
    for part in text.split(","):
        first, colon, last = part.partition(":")
        start = whole(0, 999)(first)
        tones += range(start, whole(start, 999)(last if colon else first) + 1)
    return tones


def add_parser(commands: Commands, name: str, summary: str) -> argparse.ArgumentParser:
    return commands.add_parser(name, help=summary, **command_help.parser_settings(name, summary))


def add_command(
    commands: Commands, name: str, summary: str, run: Callable[[argparse.Namespace], int]
) -> argparse.ArgumentParser:
    parser = add_parser(commands, name, summary)
    parser.add_argument("--json", action="store_true", help="print one JSON document")
    parser.set_defaults(run=run)
    return parser


def add_mask(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("tone mask")
    group.add_argument(
        "--notch",
        type=explained(parse_notch),
        action="append",
        default=[],
        metavar="F[:F2]",
        help="keep the tones silent at a frequency or over a range, such as 63.3k or 63k:74k; "
        "may be repeated",
    )
    group.add_argument("--sfsk", action="store_true", help="notch 63 to 74 kHz, for S-FSK modems")
    group.add_argument(
        "--mask-tones",
        type=_tones,
        action="extend",
        default=[],
        metavar="K,K1:K2",
        help="silence the tones with these numbers, without judging them as a notch",
    )


def mask_from(arguments: argparse.Namespace) -> tone_mask:
    mask = tone_mask(arguments.plan, arguments.notch, arguments.sfsk, arguments.mask_tones)
    warn(mask.warnings)
    return mask
