# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual and the help say what the product does."""

import os
import re
import runpy
import shlex
import subprocess

import numpy as np
import pytest
from gnuradio import nbplc
from gnuradio.nbplc.cli import build_parser
from nbplc_launcher.command_help import COMMANDS

from helpers.cispr import CALIBRATION, PULSE_TABLE, pulse_reading
from helpers.manual import blocks, run_page
from helpers.support import COMMAND, ROOT, generate, new_home

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
# test_companion_tutorial.py runs that page, whose command needs the flowgraph's file.
WITH_COMMANDS = [
    page
    for page in PAGES
    if page.name != "companion.md" and any(kind in ("sh", "python") for kind, *_ in blocks(page))
]


@pytest.fixture(scope="module")
def capture():
    volts = generate(nbplc.tone_mask("g3-cenelec-a", sfsk=True), seconds=1.1)
    rows = map("{:.7e},{:.5e}\n".format, np.arange(len(volts)) / 400e3, volts)
    return "Time (s),CH1 (V)\n" + "".join(rows)


@pytest.mark.parametrize("page", WITH_COMMANDS, ids=lambda page: page.name)
def test_commands_and_snippets(page, capture, tmp_path):
    (tmp_path / "capture.csv").write_text(capture)
    run_page(page, tmp_path)


@each_page
def test_links_paths_tests_and_options_exist(page):
    text = page.read_text()
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [
                re.sub("[',]", "", heading).lower().replace(" ", "-") for heading in headings
            ]
    for path in re.findall(
        r"`((?:lib|include|python|tests|grc|scripts|examples|bench)/[\w./-]*)", text
    ):
        assert (ROOT / path).exists(), path
    tests = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    for name in re.findall(r"`(test_\w+)`", text) if page.name == "clauses.md" else []:
        assert f"def {name}(" in tests
    commands = build_parser()._subparsers._group_actions[0].choices.values()
    options = {option for command in commands for option in command._option_string_actions}
    assert set(re.findall(r"`(--[\w-]+)", text)) - options - {"--version"} == set()


COMMAND_PARSERS = build_parser()._subparsers._group_actions[0].choices


def test_the_main_help_lists_every_command_once():
    listed = re.findall(r"^  (\w+)  ", build_parser().format_help(), re.M)
    assert sorted(listed) == sorted(COMMAND_PARSERS)


@pytest.mark.parametrize("name", COMMAND_PARSERS)
def test_help_fits_a_screen_and_help_all_has_every_option(name):
    command = COMMAND_PARSERS[name]
    assert [action.dest for action in command._actions if not action.help] == []
    assert len(command.format_help().splitlines()) <= 60
    assert set(COMMANDS[name].everyday.split()) <= set(command._option_string_actions)
    whole = command.format_whole_help()
    assert [option for option in command._option_string_actions if option not in whole] == []
    for example in COMMANDS[name].examples:
        assert build_parser().parse_args(shlex.split(example)).run


@pytest.mark.parametrize("name", sorted(COMMAND_PARSERS.keys() - {"selftest"}))
def test_a_commands_first_example_runs_in_an_empty_folder(name, tmp_path):
    environment = os.environ | {"HOME": new_home(tmp_path)}
    for example in COMMANDS[name].examples:
        words = shlex.split(example)
        done = subprocess.run(
            [*COMMAND, *words], cwd=tmp_path, env=environment, capture_output=True
        )
        assert done.returncode in (0, 3) if name == "view" else not done.returncode, done.stderr
        if words[0] == name:
            break


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in readme] == []


def test_the_page_of_blocks_lists_them_all():
    page = (ROOT / "docs/blocks.md").read_text()
    for path in (ROOT / "grc").glob("*.yml"):
        assert re.search(r"^label: (.*)", path.read_text(), re.M)[1] in page
    for names in re.findall(r"^\| (?:QT GUI )?PLC [^|]*\|([^|]*)", page, re.M):
        assert all(hasattr(nbplc, name) for name in re.findall(r"`(\w+)`", names))


def test_the_page_of_plans_is_up_to_date():
    assert (ROOT / "docs/plans.md").read_text() == runpy.run_path(str(ROOT / "docs/generate.py"))[
        "text"
    ]()


def test_the_page_of_settings_is_up_to_date():
    written = runpy.run_path(str(ROOT / "docs/generate.py"))["settings_text"]()
    assert (ROOT / "docs/settings.md").read_text() == written


def test_the_pulse_table_is_what_the_receiver_reads():
    rows = re.findall(
        r"^\| ([AB]) \| (\w+) \| (\S+) ±(\S+) \| (\S+)",
        (ROOT / "docs/receiver.md").read_text(),
        re.M,
    )
    for row, (band, per_second, fall_db, tolerance) in zip(rows, PULSE_TABLE, strict=True):
        assert row[:4] == (band, str(per_second or "single"), str(fall_db), str(tolerance))
        fall = pulse_reading(band, CALIBRATION[band][1]) - pulse_reading(band, per_second)
        np.testing.assert_allclose(fall, float(row[4]), atol=0.1)
