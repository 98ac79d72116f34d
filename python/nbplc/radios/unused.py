# SPDX-License-Identifier: GPL-3.0-or-later
"""Refuses a setting that would have no effect, so that no one relies on it."""

from ..settings import setting_name
from ..tuning import Tuning


def refuse_unused(why: str, cure: str = "leave it out", **given: object) -> None:
    """The keywords are settings' keys. Raises ValueError for the first whose value is true."""
    for key, value in given.items():
        if value:
            raise ValueError(f"{setting_name(key)} would do nothing {why}: {cure}")


def refuse_ppm_without_centre(tuning: Tuning) -> None:
    """A few ppm of the line's own frequencies are a few hertz, and no tuning takes them off."""
    if tuning.centre_hz is None:
        refuse_unused(f"without {setting_name('centre')}", ppm=tuning.ppm)
