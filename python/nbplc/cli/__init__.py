# SPDX-License-Identifier: GPL-3.0-or-later
"""The nbplc command."""

import argparse
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import NoReturn

from nbplc_launcher import doctor, help_screens, interrupts

from .._nbplc import __version__, _use_setting_names
from ..judging.setup import SETTINGS
from . import (
    calibrate,
    check,
    decode,
    demo,
    generate,
    grc,
    history,
    impedance,
    inspect,
    monitor,
    options,
    plans,
    score,
    selftest,
    survey,
    transmit,
)
from .console import EXIT_BAD_INPUT, EXIT_INTERRUPTED, say


def _refuse(parser: argparse.ArgumentParser, message: str) -> NoReturn:
    raise ValueError(f"{message} (see {parser.prog} --help)")


class _CommandParser(help_screens.CommandParser):
    error = _refuse


class _MainParser(argparse.ArgumentParser):
    error = _refuse

    def format_help(self) -> str:
        (commands,) = (x for x in self._actions if isinstance(x, argparse._SubParsersAction))
        summaries = {each.dest: each.help or "" for each in commands._choices_actions}
        parts = [
            "usage: nbplc COMMAND [options]",
            "Transmit narrowband power-line signals, and measure them against the PSD masks\n"
            "of ITU-T G.9901.",
            help_screens.commands_by_job(summaries),
            "Start with nbplc demo. nbplc COMMAND --help explains a command, with examples,\n"
            "and nbplc --version prints the version. The exit status is 0 for success or\n"
            "PASS, 1 for FAIL, 2 for bad usage or input, and 3 for INCONCLUSIVE.\n",
        ]
        return "\n\n".join(parts)


def build_parser() -> argparse.ArgumentParser:
    parser = _MainParser(prog="nbplc", allow_abbrev=False)
    parser.add_argument("--help-all", action="help")
    parser.add_argument("--version", action="version", version=f"nbplc {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True, parser_class=_CommandParser)
    for module in (
        demo,
        plans,
        generate,
        inspect,
        check,
        impedance,
        decode,
        transmit,
        score,
        monitor,
        survey,
        history,
        calibrate,
        selftest,
        grc,
    ):
        module.register(commands)
    doctor.add_arguments(options.add_parser(commands, "doctor", doctor.SUMMARY))
    return parser


def _options_by_key(parser: argparse.ArgumentParser) -> dict[str, str]:
    """Every command's options, as in {"flat_to": "--flat-to"}."""
    found = {}
    for action in parser._actions:
        for option in action.option_strings:
            found[option.lstrip("-").replace("-", "_")] = option
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                found |= _options_by_key(command)
    return found


@cache
def _parser_and_option_names() -> tuple[argparse.ArgumentParser, dict[str, str]]:
    """Made once, for a program that calls main() many times."""
    parser = build_parser()
    flags = {setting.key: options.flag(setting) for setting in SETTINGS}
    return parser, _options_by_key(parser) | flags


def main(argv: Sequence[str] | None = None) -> int:
    try:
        parser, option_names = _parser_and_option_names()
        _use_setting_names(option_names)
        arguments = parser.parse_args(argv)
        status: int = arguments.run(arguments)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except KeyboardInterrupt:
        say("interrupted")
        return EXIT_INTERRUPTED
    except OSError as error:
        say(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except ValueError as error:
        say(str(error))
    except ModuleNotFoundError as error:
        say(f"this needs the Python package {error.name}, which is missing: see nbplc doctor")
    except MemoryError:
        say("there is not enough memory")
    finally:
        _use_setting_names({})
    return EXIT_BAD_INPUT


def run() -> int:
    """The whole process: main(), with stdout and signals set up for it."""
    # GNU Radio and the radio drivers log to descriptor 1, which would spoil JSON and samples.
    sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding, errors="backslashreplace")
    os.dup2(2, 1)
    interrupts.catch_interrupts()
    try:
        return main()
    finally:
        # After a failed write, Python would try the rest again on its way out, and change the
        # status. --help ends by SystemExit.
        with suppress(OSError):
            sys.stdout.close()
