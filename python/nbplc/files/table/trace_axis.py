# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells a trace from a waveform, and finds which of its columns are frequencies and readings."""

import re

import numpy as np

from ...settings import setting_name
from ..quantities import normalise, stated_unit
from ..recording import ReadOptions
from . import keys
from .caption_text import FREQUENCY_NAME, TIME_NAME, detector_named
from .captions import describe_columns
from .header import Settings
from .model import Column, Table
from .waveform import counts_rows

# Bare numbers under this may as well be kHz or MHz.
LEAST_BARE_HZ = 1000
FOR_A_TRANSDUCER = "a response against frequency is no signal"
_NO_READING = re.compile(
    r"\b(limits?|lim|margin|delta|mask|threshold|phase|angle|corr\w*|transd\w*|factor|loss|gain"
    rf"|ampcor|s[1-4][1-4]|att|atten\w*|time|{keys.BANDWIDTH})\d*\b|^(index|idx|samples?|points?|bin|no\.?|nr\.?|#)$"
)
_MAY_BE_A_READING = re.compile(
    r"trace|level|ampl|value|line|neutral|hold|write|max|ch\w* ?\d|^(l\d?|n|)$"
)


def not_a_signal(evidence: str) -> ValueError:
    return ValueError(
        f"{evidence} {FOR_A_TRANSDUCER}, and is given to {setting_name('transducer')}"
    )


def is_named_frequency(column: Column) -> bool:
    name = normalise(column.name)
    if column.unit:
        return column.unit.base == "Hz" and not re.fullmatch(keys.BANDWIDTH, name)
    return bool(FREQUENCY_NAME.fullmatch(name))


def _sweeps(table: Table, column: Column) -> bool:
    """It runs one way, but for the starts of further traces."""
    signs = np.sign(np.diff(table.opening_values(column.index)))
    return bool(len(signs) and abs(signs.mean()) > 0.9 and not counts_rows(table, column))


def frequency_columns(table: Table, columns: list[Column]) -> list[Column]:
    """Empty if there are only levels."""
    named = [column for column in columns if is_named_frequency(column)]
    bare = [column for column in columns if not column.unit and _sweeps(table, column)]
    if named or len(columns) == 1:
        return named
    # A level may sweep too, but never into the thousands.
    large = [c for c in bare if table.opening_values(c.index).max() >= LEAST_BARE_HZ]
    first = (large or bare or [c for c in columns[:1] if not counts_rows(table, c)])[:1]
    # Traces side by side each have their own.
    return first + large[1:]


def is_reading(table: Table, column: Column) -> bool:
    if column.unit and column.unit.base in ("s", "Hz", "deg", "rad"):
        return False
    index = not column.name and column.index == table.columns[0] and counts_rows(table, column)
    return not (index or _NO_READING.search(normalise(column.name).replace("_", " ")))


def readings_among(table: Table, columns: list[Column]) -> list[Column]:
    """Beside columns with a level's unit or a detector, one with neither is a count or a flag."""
    readings = [column for column in columns if is_reading(table, column)]
    plain = [x for x in readings if x.unit or detector_named(x.name)]
    return [
        x
        for x in readings
        if not plain or x in plain or _MAY_BE_A_READING.search(normalise(x.name))
    ]


def _looks_like_a_sweep(table: Table, axis: Column, other: Column) -> bool:
    """Levels stay far from zero, where a waveform swings about it."""
    places, values = table.opening_values(axis.index), table.opening_values(other.index)
    if len(places) < 2 or not len(values) or places.min() < 0:
        return False
    with np.errstate(all="ignore"):
        far = abs(np.median(values)) > max(5, float(np.std(values)))
    return bool(far and np.median(np.abs(np.diff(places))) > 1e-5)


def is_trace(table: Table, options: ReadOptions) -> bool:
    columns, settings = describe_columns(table), Settings(table)
    stated = stated_unit(settings.text(keys.X_UNIT) or "")
    units = [unit.base for unit in [*(column.unit for column in columns), stated] if unit]
    swept = settings.number(r"start freq\w*") is not None or (
        settings.number(keys.BANDWIDTH) and settings.number(keys.STOP)
    )
    if len(columns) < 2:
        if is_named_frequency(columns[0]):
            raise not_a_signal("it has frequencies but no levels:")
        return bool(swept and "s" not in units)
    if any(map(is_named_frequency, columns)) or "Hz" in units[-1:]:
        return True
    if "s" in units or any(TIME_NAME.fullmatch(normalise(c.name)) and c.name[1:] for c in columns):
        return False
    axes = frequency_columns(table, columns)
    if swept or any(unit.startswith("dB") for unit in units):
        return bool(swept or axes)
    if not axes or axes[0].unit or not _sweeps(table, axes[0]):
        return False
    other = next(column for column in reversed(columns) if column != axes[0])
    places = table.opening_values(axes[0].index)
    # No oscilloscope counts its seconds in thousands and in steps over one.
    in_hertz = places.max() >= LEAST_BARE_HZ and np.median(np.abs(np.diff(places))) > 1
    # A given unit may be meant for another input, so it makes no trace of a fast waveform.
    asked = (options.unit or options.freq_unit) and places.min() >= 0 and places.max() > 9e-3
    return bool(
        in_hertz or asked or (not options.rate and _looks_like_a_sweep(table, axes[0], other))
    )
