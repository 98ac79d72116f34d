# SPDX-License-Identifier: GPL-3.0-or-later
"""A program that was written against a release keeps working."""

import pytest

from helpers.interface import offered
from helpers.support import ROOT


@pytest.fixture(scope="module")
def today():
    """Taken before a test's own fixtures replace the functions that open devices."""
    return offered()


@pytest.mark.parametrize(
    "release", sorted((ROOT / "tests/data/released").iterdir()), ids=lambda path: path.stem
)
def test_no_module_name_argument_option_or_block_parameter_is_gone(today, release):
    items = set(release.read_text().splitlines())
    assert len(items) > 1000
    assert sorted(items - today) == []
