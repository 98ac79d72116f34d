# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells an oscilloscope's record of minima and maxima from one of samples."""

import re
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...settings import setting_name
from ..quantities import normalise
from .captions import note_columns_left_out
from .model import Column, Table
from .profiles import PEAK_DETECT

_FEWEST_TESTED_ROWS, _TESTED_ROWS = 32, 4000
# Samples rise as often as they fall. Real records have up to 6 % of their pairs reversed.
_ONE_SIDED_SHARE = 0.75


def without_envelopes(table: Table, columns: list[Column]) -> list[Column]:
    def named(pattern: str) -> list[Column]:
        return [x for x in columns if re.search(pattern, normalise(x.name).replace("_", " "))]

    lows, highs = named(r"\bmin(imum)?\b"), named(r"\bmax(imum)?\b")
    envelopes = named("peak ?detect|envelope") + (lows + highs if lows and highs else [])
    if set(envelopes) == set(columns):
        raise ValueError(f"it is {PEAK_DETECT}")
    note_columns_left_out(table, envelopes, "are envelopes and not samples")
    return [column for column in columns if column not in envelopes]


def _is_one_sided(changes: NDArray[Any]) -> bool:
    signs = np.sign(changes[changes != 0])
    return len(signs) > 0 and max(np.mean(signs > 0), np.mean(signs < 0)) > _ONE_SIDED_SHARE


def _last_digit(table: Table, axis: Column) -> float:
    """What the last digit that is written of a time stands for."""
    cell = table.opening[-1][axis.index].replace(",", ".")
    written = re.search(r"\d+\.?\d*([eE][-+]?\d{1,3})?", cell)
    return 10.0 ** min(int(Decimal(written[0]).as_tuple().exponent), 0) if written else 1


def refuse_pairs(table: Table, axis: Column, times: NDArray[Any], values: NDArray[Any]) -> None:
    """Such a record has two rows for each moment. Rounded times may come in pairs too, but only
    if they are short of digits, and then neither of a pair is mostly the higher."""
    for first in (0, 1):
        steps = np.diff(times[first : first + _TESTED_ROWS])
        changes = np.diff(values[first : first + _TESTED_ROWS])
        if len(steps) < _FEWEST_TESTED_ROWS or np.median(steps[::2]) >= np.median(steps[1::2]) / 4:
            continue
        has_digits = _last_digit(table, axis) < np.median(steps[1::2]) / 4
        # A simulator's square wave has two rows at each edge, and is level between its edges.
        is_exact = has_digits and not steps[::2].any() and changes[1::2].any()
        if is_exact or _is_one_sided(changes[::2]):
            raise ValueError(f"it is {PEAK_DETECT}")


def doubt_a_zigzag(table: Table, values: NDArray[Any], is_rate_given: bool) -> None:
    """Other oscilloscopes space such rows evenly. Only a tone at half the rate looks like that."""
    signs = np.sign(np.diff(values[:_TESTED_ROWS]))
    if len(signs) < _FEWEST_TESTED_ROWS:
        return
    if abs(np.mean(signs[::2]) - np.mean(signs[1::2])) / 2 > _ONE_SIDED_SHARE:
        doubt = f"its rows go up and down in turn, as in {PEAK_DETECT}"
        if not is_rate_given:
            raise ValueError(f"{doubt}, or give {setting_name('rate')} if they are samples")
        table.note(doubt)
