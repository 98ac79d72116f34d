# SPDX-License-Identifier: GPL-3.0-or-later
"""--help on one screen, and --help-all."""

import argparse
import difflib
import re
import textwrap
from functools import partial
from typing import Any

from .command_help import COMMANDS, COMMANDS_BY_JOB

_WIDTH = 80
# Chosen: two swapped letters of a short option pass, and the two dashes alone do not.
_LEAST_LIKENESS = 0.8
_Formatter = partial(argparse.RawDescriptionHelpFormatter, width=_WIDTH)


class _HelpAll(argparse.Action):
    def __call__(self, parser: Any, *_: Any, **__: Any) -> None:
        print(parser.format_whole_help(), end="")
        parser.exit()


class CommandParser(argparse.ArgumentParser):
    """Its --help shows only the options that command_help.py calls everyday."""

    def __init__(self, prog: str, **more: Any) -> None:
        # An abbreviation that works today would break when a later option shares it.
        super().__init__(prog, formatter_class=_Formatter, allow_abbrev=False, **more)
        # Before Python 3.14, argparse takes a value such as -6:0:1 for an option.
        self._negative_number_matcher = re.compile(r"-\.?\d")
        self._help = COMMANDS[prog.split()[-1]]
        self.description = textwrap.fill(self._help.description, _WIDTH)
        self.epilog = "\n".join(["examples:", *(f"  nbplc {line}" for line in self._help.examples)])
        self.add_argument(
            "--help-all",
            action=_HelpAll,
            nargs=0,
            default=argparse.SUPPRESS,
            help="show every option",
        )

    def parse_known_args(self, *arguments: Any, **keywords: Any) -> Any:
        """Otherwise the main parser refuses what is left, and it knows no command's options."""
        parsed, unknown = super().parse_known_args(*arguments, **keywords)
        if unknown:
            hint = self._hint(unknown[0].partition("=")[0])
            self.error(f"unrecognized arguments: {' '.join(unknown)}{hint}")
        return parsed, unknown

    def _hint(self, word: str) -> str:
        if word in (f"--{each.dest}" for each in self._actions if not each.option_strings):
            return f"; give its value without {word}"
        near = difflib.get_close_matches(word, self._option_string_actions, 1, _LEAST_LIKENESS)
        return f"; did you mean {near[0]}?" if near and word.startswith("-") else ""

    def _is_everyday(self, action: argparse.Action) -> bool:
        everyday = self._help.everyday
        is_needed = action.required or not action.option_strings
        return is_needed or not everyday or bool(set(action.option_strings) & set(everyday.split()))

    def format_whole_help(self) -> str:
        return super().format_help()

    def format_help(self) -> str:
        shown = list(filter(self._is_everyday, self._actions))
        if len(shown) == len(self._actions):
            return self.format_whole_help()
        formatter = _Formatter(self.prog)
        needed = [each for each in shown if each.required or not each.option_strings]
        formatter.add_usage(None, needed, [])
        usage = formatter.format_help().strip()
        formatter = _Formatter(self.prog)
        formatter.add_text(f"{usage} [options]")
        formatter.add_text(self.description)
        formatter.start_section("everyday options")
        formatter.add_arguments(shown)
        formatter.end_section()
        formatter.add_text(self.epilog)
        formatter.add_text(f"{self.prog} --help-all shows every option.")
        return formatter.format_help()


def commands_by_job(summaries: dict[str, str]) -> str:
    """The list in nbplc --help."""
    width = max(map(len, summaries))
    return "\n\n".join(
        "\n".join([f"{job}:", *(f"  {name:{width}}  {summaries[name]}" for name in names.split())])
        for job, names in COMMANDS_BY_JOB.items()
    )
