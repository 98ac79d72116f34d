# SPDX-License-Identifier: GPL-3.0-or-later
"""Only the command names its options. Every other message asks setting_name()."""

import re

import pytest
from gnuradio import nbplc
from gnuradio.nbplc.judging.setup import SETTINGS

from helpers.interface import command_items
from helpers.support import ROOT

OPTIONS = {word for item in command_items() for word in item.split() if word.startswith("--")}


def found_outside_the_command(pattern):
    """Each match, after the file and the line that hold it."""
    for folder in ("lib", "include", "python/nbplc"):
        for path in sorted((ROOT / folder).rglob("*")):
            # A style sheet's variables look like options.
            is_source = path.suffix in (".py", ".pyi", ".h", ".cc", ".html", ".js", ".lua")
            if is_source and not path.is_relative_to(ROOT / "python/nbplc/cli"):
                text = path.read_text(encoding="utf-8")
                for match in re.finditer(pattern, text):
                    line = text.count("\n", 0, match.start()) + 1
                    yield f"{path.relative_to(ROOT)}:{line}", match[1]


def test_no_option_is_named_outside_the_command():
    assert "--flat-to" in OPTIONS
    found = found_outside_the_command(r"(?<![\w-])(--[a-z][\w-]*)")
    assert [(place, word) for place, word in found if word in OPTIONS] == []


def test_every_key_is_an_option_of_some_command():
    found = list(found_outside_the_command(r"""\bsetting_name\(\s*["']([^"']*)"""))
    assert {place.partition("/")[0] for place, _ in found} == {"lib", "python"}
    keys = {option.removeprefix("--").replace("-", "_") for option in OPTIONS}
    keys |= {setting.key for setting in SETTINGS}
    assert [(place, key) for place, key in found if key not in keys] == []


def test_a_message_names_a_setting_as_its_reader_knows_it(cli, tmp_path):
    table = tmp_path / "z.csv"
    table.write_text("Frequency (Hz),Z a (ohm),Z b (ohm)\n10000,5,50\n20000,6,60\n")
    cli("impedance z.csv --plan prime --state receiving").assert_refused("with --column")
    with pytest.raises(ValueError, match="with `column`"):
        nbplc.read_impedance(table)
