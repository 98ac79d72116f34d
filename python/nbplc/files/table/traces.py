# SPDX-License-Identifier: GPL-3.0-or-later
"""A table of levels against frequency, as spectrum analysers and EMI receivers export it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._nbplc import analyser_trace
from ...settings import setting_name
from ...units import format_hz
from ..quantities import (
    DECIBELS,
    LEVEL_OFFSETS,
    Unit,
    level_offset,
    normalise,
    parse_unit,
    stated_unit,
)
from ..recording import HIGHEST_LINE_HZ, ReadOptions, TraceFile
from . import keys
from .caption_text import detector_named
from .captions import broken_columns, describe_columns, note_columns_left_out, note_unused_settings
from .header import Settings
from .layout import MOST_ROWS, find_tables, is_a_list
from .model import Column, Table
from .trace_axis import (
    LEAST_BARE_HZ,
    frequency_columns,
    is_named_frequency,
    is_trace,
    not_a_signal,
    readings_among,
)
from .trace_settings import TraceSettings
from .waveform import OVER_RANGE

__all__ = ["MOST_ROWS", "is_trace", "read_traces"]

# Analysers fill what they have not swept with such as -893, -1000 or SCPI's 9.91e37 for no number.
_BLANK_UNDER, _NOT_A_NUMBER = -400, 9.91e37
# In dB, no trace of a line stays between 0 and this.
_LINEAR_UNDER = 3
_CONDUCTORS = {
    "neutral": r"neutral|n",
    "line": r"line|live|phase|l",
    **{f"L{n}": rf"l(ine)? ?{n}" for n in (1, 2, 3)},
}
_DENSITY_NAME = r"\b([pna]sd|density)\b"
# Volts with a qualifier, which only a trace's levels have.
_QUALIFIED_VOLTS = r"([pnum]?v) ?_?(rms|eff|pk|p|pp|p-p|peak|\^?2)"
# The highest level of any true trace lies between a receiver's own noise and 10 kV.
_SENSIBLE_DBUV = (-30, 200)


def _in_brackets(name: str) -> str:
    """At the end of a caption, where its unit would stand."""
    found = re.search(r"[(\[]([^()\[\]]+)[)\]]$", name)
    return found[1] if found else ""


@dataclass
class _Block:
    """One table of a file, with its columns sorted out."""

    table: Table
    options: ReadOptions

    def __post_init__(self) -> None:
        self.settings = Settings(self.table)
        columns = describe_columns(self.table)
        self.axes = frequency_columns(self.table, columns)
        self.others = [column for column in columns if column not in self.axes]
        self.readings = readings_among(self.table, self.others)

    def level_unit(self, column: Column) -> Unit | None:
        text = self.settings.of_column(keys.LEVEL_UNIT, column, self.others)
        stated = stated_unit(text)
        unit = column.unit or stated
        if unit and stated not in (None, DECIBELS, unit):
            self.table.note(f"its unit {text} was not used where a caption says {unit.base}")
        if re.search(_DENSITY_NAME, normalise(column.name)):
            return Unit(unit.base if unit else "an unknown unit", kind="a density")
        for each in [] if unit else [_in_brackets(column.name), text]:
            if volts := re.fullmatch(_QUALIFIED_VOLTS, normalise(each)):
                is_rms = volts[2] in ("rms", "eff")
                return parse_unit(volts[1]) if is_rms else Unit(each, kind="an unknown quantity")
        return None if unit == DECIBELS else unit

    def places(self, column: Column) -> tuple[NDArray[Any], Unit | None]:
        """The frequencies of a column of levels, in the unit that the file states."""
        stated = parse_unit(self.settings.text(keys.X_UNIT) or "")
        if not self.axes:
            start, stop = self.settings.number(keys.START), self.settings.number(keys.STOP)
            if start is None or stop is None:
                raise ValueError("its levels have no frequencies: export it with them")
            self.table.note("its points were taken as evenly spread from its start to its stop")
            return np.linspace(start, stop, len(self.table.opening)), None
        axis = max(self.axes, key=lambda each: each.index if each.index < column.index else -1)
        axis = replace(axis, unit=axis.unit or stated)
        return self.table.values(axis), axis.unit


def _missing_units(places: NDArray[Any] | None, levels: NDArray[Any] | None) -> ValueError:
    """Names at once all that is needed, with the units that would make sense."""
    wanted = []
    if places is not None:
        unit = "MHz" if places.max() * 1e6 <= HIGHEST_LINE_HZ else "kHz"
        wanted.append(
            f"its frequencies have no unit: give it, as in {setting_name('freq_unit')} {unit}"
        )
    if levels is not None:
        fitting = [
            f"{setting_name('unit')} {name}"
            for name in ("dBm", "dBuV", "dBV", "dBmV")
            if -10 < levels.max() + LEVEL_OFFSETS[name] < 150
        ]
        examples = " or ".join(fitting) or setting_name("unit")
        wanted.append(f"its levels have no unit: give it, as in {examples}")
    if len(wanted) == 2:
        wanted.append(f"if it is a waveform and no trace, give {setting_name('rate')} instead")
    return ValueError("; ".join(wanted))


def _in_hertz(places: NDArray[Any], unit: Unit | None) -> NDArray[Any]:
    if unit and unit.base != "Hz":
        raise ValueError(f"it is a zero-span sweep, or has {unit.base} where frequencies belong")
    factor = unit.factor if unit else 1
    if not np.all(np.abs(places) < 1e15 / factor):
        raise ValueError("its frequency column holds a value that is not a frequency")
    hz = np.round(places * factor, 6)
    if hz.min() == hz.max():
        raise ValueError("it is a zero-span sweep, at one frequency")
    return hz


def _in_dbuv(levels: NDArray[Any], unit: Unit, is_stated: bool) -> NDArray[Any]:
    if unit.base == "V":
        if levels.min() < 0:
            raise ValueError("its levels are negative, so they are not volts: is their unit in dB?")
        dbuv = 20 * np.log10(np.maximum(levels * unit.factor, 1e-15)) + 120
    else:
        dbuv = levels + level_offset(unit.base)
    if dbuv.max() > _SENSIBLE_DBUV[1] or (dbuv.max() < _SENSIBLE_DBUV[0] and not is_stated):
        cure = f"give another {setting_name('unit')}"
        raise ValueError(
            f"in {unit.base} its highest level would be {dbuv.max():.6g} dBuV, which no line has: "
            + ("its captions do not fit its columns" if is_stated else cure)
        )
    return dbuv


def _conductor_in(name: str) -> str:
    words = normalise(name).replace("_", " ")
    found = [each for each, pattern in _CONDUCTORS.items() if re.search(rf"\b({pattern})\b", words)]
    return found[-1] if found else ""


def _traces(block: _Block, column: Column, name: str) -> Iterator[analyser_trace]:
    options, stated = block.options, block.level_unit(column)
    # A cell's own unit must agree with the one that the others are read in.
    read_in = column.unit or stated or parse_unit(options.unit or "")
    levels = block.table.values(replace(column, unit=read_in))
    swept = (levels > _BLANK_UNDER) & (levels < OVER_RANGE)
    over = (levels >= OVER_RANGE) & ~np.isclose(levels, _NOT_A_NUMBER, rtol=1e-4)
    if over.any():
        if not swept.any():
            raise ValueError(f"every point of {name} is over range")
        count = np.count_nonzero(over)
        block.table.note(f"{name} is over range at {count} of its points, which pass nothing")
        levels, swept = np.where(over, levels[swept].max(), levels), swept | over
    flat = np.count_nonzero(swept) > 10 and np.ptp(levels[swept]) == 0
    if not swept.any() or (flat and (levels[swept][0] == 0 or levels[swept][0] <= -150)):
        block.table.note(f"{name} is blank, and was left out")
        return
    if not swept.all():
        block.table.note(
            f"{np.count_nonzero(~swept)} points of {name} are blank, and were left out"
        )
    if stated and stated.other_quantity:
        block.table.note(f"{name} is {stated.other_quantity}, not a voltage")
        return
    taken = TraceSettings(block.table, column, block.others, options)
    places, place_unit = block.places(column)
    given = parse_unit(options.freq_unit or "")
    shown = format_hz(place_unit.factor)[2:] if place_unit else ""
    place_unit = taken.filled_in("freq_unit", given, place_unit, shown)
    shown = stated.base if stated else ""
    unit = taken.filled_in("unit", parse_unit(options.unit or ""), stated, shown)
    remark = _in_brackets(column.name)
    may_be_a_unit = remark.isalpha() and not (detector_named(remark) or _conductor_in(remark))
    if unit and not stated and may_be_a_unit:
        block.table.note(
            f"{remark!r} in the caption of {name} is no known unit, "
            f"so {setting_name('unit')} was used"
        )
    is_linear = levels[swept].min() >= 0 and levels[swept].max() < _LINEAR_UNDER
    if is_linear and not stated and not (unit and unit.base == "V"):
        raise not_a_signal(
            f"the values of {name} look linear, not like dB: all lie from 0 to "
            f"{levels[swept].max():.3g}. If they are volts, give {setting_name('unit')} V;"
        )
    bare = place_unit is None and places.max() < LEAST_BARE_HZ
    if unit is None and any(x.unit == Unit("deg") for x in block.others):
        raise not_a_signal(f"its levels have a phase and no {setting_name('unit')}:")
    if bare or unit is None:
        raise _missing_units(places if bare else None, None if unit else levels[swept])
    hz = _in_hertz(places, place_unit)
    dbuv = np.full(len(hz), np.nan)
    dbuv[swept] = _in_dbuv(levels[swept], unit, bool(stated))
    detector = taken.detector(name, block.readings)
    for part, width in taken.scans(hz):
        rows = np.arange(len(hz))[part]
        rows = rows[swept[rows]]
        rows = rows[np.argsort(hz[rows], kind="stable")]
        rbw_hz = taken.filled_in("rbw", options.rbw, width, format_hz(width or 0))
        if len(rows) > 1:
            # A sweep with blank points has not met all that lies between the others.
            is_whole = swept[rows.min() : rows.max()].all()
            yield analyser_trace(
                hz[rows],
                dbuv[rows],
                detector,
                rbw_hz,
                swept=bool(is_whole and taken.is_swept()),
                vbw_hz=taken.video_bandwidth(),
                conductor=_conductor_in(name),
                over_range_hz=hz[rows][over[rows]].tolist(),
                dwell_seconds=taken.dwell_seconds(hz, rbw_hz),
                held=bool(options.held),
            )
        elif len(rows):
            block.table.note(f"a lone point of {name} at {format_hz(hz[rows[0]])} was left out")


def _readings(block: _Block) -> list[Column]:
    table, readings = block.table, block.readings
    broken = broken_columns(table)
    if levels := [
        f"{x.name} ({x.unit.base})" for x in broken if x.unit and x.unit.base in LEVEL_OFFSETS
    ]:
        raise ValueError(f"the cells under {levels[0]} are not plain numbers in every row")
    if any(re.search(r"\bim(ag\w*)?\b", normalise(column.name)) for column in readings):
        raise not_a_signal("it holds real and imaginary parts, as an FFT or a response does:")
    # Auto-peak writes the least of each point beside the greatest.
    detectors = [block.settings.of_column(keys.DETECTOR, x, block.others) for x in readings]
    if all(re.fullmatch("auto ?peak", normalise(each)) for each in detectors):
        readings = readings[:1]
    others = [column for column in block.others if column not in readings]
    note_columns_left_out(table, others + broken, "are no readings")
    return readings


def _blocks(tables: list[Table], options: ReadOptions) -> Iterator[_Block]:
    """The tables that hold traces."""
    for table in tables:
        block = _Block(table, options)
        is_captioned = any(map(is_named_frequency, block.axes)) and any(
            x.unit for x in block.readings
        )
        is_of_markers = any(re.search(r"(?i)marker|mkr", " ".join(x)) for x in table.header[-2:])
        if is_a_list(table, tables) and (is_of_markers or not is_captioned):
            table.leave_out("they are a list, as of markers, and no trace")
        elif not is_trace(table, options):
            table.leave_out("they are no levels against frequency")
        else:
            yield block


def _check_options(options: ReadOptions) -> None:
    if options.detector and not detector_named(options.detector):
        raise ValueError(
            f"the detector is peak, quasi-peak, average or rms, not {options.detector!r}"
        )
    if options.unit and (unit := stated_unit(options.unit) or Unit(options.unit)).base != "V":
        level_offset(unit.base)
    if options.freq_unit and (parse_unit(options.freq_unit) or Unit("")).base != "Hz":
        raise ValueError(
            f"{setting_name('freq_unit')} is Hz, kHz or MHz, not {options.freq_unit!r}"
        )


def read_traces(table: Table, options: ReadOptions) -> TraceFile:
    _check_options(options)
    found: dict[str, tuple[_Block, Column]] = {}
    tables = find_tables(table.path, options.decimal)
    notes = tables[0].notes
    for block in _blocks(tables, options):
        own = block.settings.of_this_table()
        declared = own.number(keys.POINT_COUNT)
        if declared and declared > (points := len(block.table.opening)):
            raise ValueError(f"it is truncated: {points} of {declared:.0f} points are there")
        for column in (readings := _readings(block)):
            name = own.of_column(keys.NAME, column, block.others)
            captioned = len(readings) > 1 or any(map(is_named_frequency, block.axes))
            name = name or (column.name if captioned else own.heading) or str(len(found) + 1)
            found[f"{name} {len(found) + 1}" if name in found else name] = block, column
    names = list(found)
    if options.channel is not None and names:
        names = [names[options.channel_index(names, [])]]
    traces = [(name, each) for name in names for each in _traces(*found[name], name)]
    if not traces:
        why = "; ".join(notes[-4:]) or "a trace needs two or more points"
        raise ValueError(f"it holds no trace of a voltage: {why}")
    others = {block.table.first_line for name, (block, _) in found.items() if name not in names}
    read = {found[name][0].table.first_line for name in names}
    note_unused_settings([each for each in tables if each.first_line not in others - read])
    return TraceFile(
        format="text table",
        traces=[each for _, each in traces],
        channel_names=[name for name, _ in traces],
        notes=notes,
    )
