# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that place the band at a radio frequency."""

import argparse

from ..settings import Group
from . import options


def add_tuning(parser: argparse.ArgumentParser, receiving: bool = True) -> None:
    options.add_settings(parser, Group.TUNING, without=[] if receiving else ["tune", "max_offset"])
