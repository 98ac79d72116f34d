# SPDX-License-Identifier: GPL-3.0-or-later
"""The options of a measuring set-up. They add to a set-up file, or replace what it says."""

import argparse

from ..judging.setup import SETTINGS, Setup
from ..judging.setup_file import stated_setup
from ..settings import Group, settings_of
from . import input_options, options
from .console import warn

_RECOGNISED_PLAN = "the band plan, as nbplc plans lists them (default: recognise it)"


def add_setup_file(parser: argparse.ArgumentParser) -> None:
    options.Section(parser).file(
        "--setup TOML",
        "take the settings of this set-up file; options replace them, or add to their lists",
    )


def add_plan(parser: argparse.ArgumentParser, help: str = _RECOGNISED_PLAN) -> None:
    options.Section(parser).text("--plan PLAN", help)
    add_setup_file(parser)
    options.add_mask(parser)


def add_rules(parser: argparse.ArgumentParser) -> None:
    options.add_settings(parser, Group.RULES)


def add_corrections(parser: argparse.ArgumentParser, judging: bool = True) -> None:
    if judging:
        options.add_settings(parser, Group.RECORDER)
    options.add_settings(parser, Group.CORRECTIONS)


def rules_from(arguments: argparse.Namespace) -> Setup:
    """For a signal that we make: the limits of a set-up, without its plan or its corrections."""
    setup = setup_from(argparse.Namespace(**vars(arguments) | {"plan": None}))
    rules = {each.name: getattr(setup, each.name) for each in SETTINGS if each.group is Group.RULES}
    return Setup(**rules, sources=setup.sources)


def warn_of_calibration(setup: Setup) -> None:
    """For the commands that measure a file, and so have no radio."""
    if setup.calibration:
        warn([f"the calibration {setup.calibration} is for nbplc monitor, and is not applied here"])


def setup_from(arguments: argparse.Namespace) -> Setup:
    stated = options.stated(arguments, settings_of(Setup))
    stated["reading"] = input_options.reading_from(arguments)
    setup = stated_setup(getattr(arguments, "setup", None), stated)
    warn(dict.fromkeys(setup.warnings))
    if setup.plan:
        warn(setup.mask().warnings)
    return setup
