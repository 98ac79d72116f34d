# SPDX-License-Identifier: GPL-3.0-or-later
"""A table of levels against frequency, as spectrum analysers and EMI receivers export it."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._nbplc import analyser_trace
from ...settings import setting_name
from ...units import format_hz
from ..quantities import LEVEL_OFFSETS, Unit, level_offset, normalise, parse_unit, stated_unit
from ..recording import HIGHEST_LINE_HZ, ReadOptions, TraceFile
from .captions import Column, Settings, describe_columns, detector_named, unread_levels
from .layout import Table, is_blank, is_damaged_row
from .trace_axis import (
    BANDWIDTH_KEY,
    START_KEY,
    STOP_KEY,
    frequency_columns,
    is_named_frequency,
    is_trace,
    not_a_signal,
    readings_among,
)
from .typed import LEAST_BARE_HZ
from .waveform import NAME_KEY, X_UNIT_KEY

__all__ = ["MOST_ROWS", "is_trace", "read_traces"]

MOST_ROWS = 2_000_000
_Y_UNIT_KEY = r"(y[- ]?(axis )?|amp\w* |level |vertical |data )?units?"
_DETECTOR_KEY = r"(trace \w+ )?detect(or|ion)?( type| mode)?"
_VIDEO_BANDWIDTH_KEY = r"vbw|vid(eo)? ?(bw|bandwidth)"
# A receiver steps from point to point. Only an analyser sweeps, and has these words.
_STEP_KEY, _SWEEP_KEY = r"step( ?size| ?width)?", r"swe?e?p ?time|swt"
_ANALYSERS_PEAK = r"pos|auto ?peak"
_MODE_KEY = r"trace (type|mode)|function"
_MAX_HOLD, _SINGLE_SWEEP = r"max(imum)?[ _-]?h(old)?\b(?! off)", r"cl(ea)?r\W*wr|\bwrite?\b"
_DWELL_KEY = r"(meas\w*\.?|dwell) ?time"
_SWEEP_COUNT_KEY = r"swe?e?p ?count|(avg|average)/hold (num(ber)?|count)"
# With fewer, some points of a sweep miss frames that take a fifth of the time.
_FEWEST_HELD_SWEEPS = 30
_COUNT_KEY = r"values|num(ber)? ?(of )?points|points"
_HEADING = re.compile(r"(?i)(trace|scan) ?\w{1,2} ?:?")
# Analysers fill what they have not swept with such as -893, -1000 or SCPI's 9.91e37 for no number.
_BLANK_UNDER, _NOT_A_NUMBER = -400, 9.91e37
# SCPI writes 9.9e37 for a reading that is over range.
_OVER_RANGE = 9e37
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


def _blocks(table: Table) -> Iterator[Table]:
    """Each run of data rows, as a table whose opening is all of them."""
    header: list[list[str]] = []
    rows: list[list[str]] = []
    stray = ""
    for number, line in enumerate(table.lines(), 1):
        if number > MOST_ROWS:
            raise ValueError(f"it has more than the limit of {MOST_ROWS} rows for a trace")
        if is_blank(line) or number <= table.first_line:
            continue
        cells = table.dialect.cells(line)
        numbers = [table.dialect.number(cell) for i, cell in enumerate(cells) if i in table.columns]
        count = len(numbers) - numbers.count(None)
        lacking = f"line {number} lacks a number: {line.strip()[:60]!r}"
        if count == len(table.columns):
            if stray:
                raise ValueError(stray)
            rows.append(cells)
        elif rows and is_damaged_row(cells, table):
            raise ValueError(lacking)
        else:
            stray = lacking if rows and count else ""
            if rows:
                yield replace(table, header=header or table.header, opening=rows)
                header, rows = [], []
            header.append(table.header_cells(line))
    if rows:
        yield replace(table, header=header or table.header, opening=rows)
    elif stray:
        table.notes.append(f"{stray}; it was left out")


def _in_brackets(name: str) -> str:
    """At the end of a caption, where its unit would stand."""
    found = re.search(r"[(\[]([^()\[\]]+)[)\]]$", name)
    return found[1] if found else ""


@dataclass
class _Block:
    """One run of rows, with the settings above it and those at the top of the file."""

    table: Table
    top: Table
    options: ReadOptions

    def __post_init__(self) -> None:
        self.settings = [Settings(self.table), Settings(self.top)]
        self.columns = describe_columns(self.table)
        self.axes = frequency_columns(self.table, self.columns)
        self.others = [column for column in self.columns if column not in self.axes]
        headings = [row[0] for row in self.table.header if _HEADING.fullmatch(row[0])]
        self.heading = headings[-1].rstrip(": ") if headings else ""

    def note(self, text: str) -> None:
        if text not in self.table.notes:
            self.table.notes.append(text)

    def values(self, column: Column) -> NDArray[Any]:
        number = self.table.dialect.number
        return np.array([number(row[column.index]) for row in self.table.opening], np.float64)

    def filled_in(self, setting: str, given: Any, stated: Any, shown: str) -> Any:
        if given and stated and given != stated:
            self.note(f"{setting} was not used where the file says {shown}")
        return stated or given

    def of_trace(self, key: str, column: Column) -> str:
        """From the trace's own section, if the file has several."""
        if len(self.settings[0].texts(key)) == 1:
            return self.settings[0].of_column(key, column, self.others)
        for header in (self.table.header, self.top.header):
            for start in reversed(range(len(header))):
                if self.heading and header[start][0].rstrip(": ") == self.heading:
                    rows = takewhile(lambda x: not _HEADING.fullmatch(x[0]), header[start + 1 :])
                    if found := Settings(replace(self.table, header=list(rows))).text(key):
                        return found
        stated = set(self.settings[0].texts(key))
        return stated.pop() if len(stated) == 1 else ""

    def level_unit(self, column: Column) -> Unit | None:
        texts = [each.of_column(_Y_UNIT_KEY, column, self.others) for each in self.settings]
        # Tektronix's analysers put it after the trace's name.
        texts += [row[2] for row in self.table.header if len(row) > 2 and row[0] == self.heading]
        texts += re.findall(r"(?i)\(unit: ?(\S+)\)", " ".join(x[0] for x in self.table.header))
        unit = column.unit or next(filter(None, map(stated_unit, texts)), None)
        if re.search(_DENSITY_NAME, normalise(column.name)):
            return Unit(unit.base if unit else "an unknown unit", kind="a density")
        for text in [] if unit else [_in_brackets(column.name), *texts]:
            if volts := re.fullmatch(_QUALIFIED_VOLTS, normalise(text)):
                is_rms = volts[2] in ("rms", "eff")
                return parse_unit(volts[1]) if is_rms else Unit(text, kind="an unknown quantity")
        return None if unit == Unit("dB") else unit

    def places(self, column: Column) -> tuple[NDArray[Any], Unit | None]:
        """The frequencies of a column of levels, in the unit that the file states."""
        if not self.axes:
            ends = [self.settings[0].number(key) for key in (START_KEY, STOP_KEY)]
            if ends[0] is None or ends[1] is None:
                raise ValueError("its levels have no frequencies: export it with them")
            self.note("its points were taken as evenly spread from its start to its stop")
            return np.linspace(ends[0], ends[1], len(self.table.opening)), None
        axis = max(self.axes, key=lambda each: each.index if each.index < column.index else -1)
        texts = (each.text(X_UNIT_KEY) or "" for each in self.settings)
        return self.values(axis), axis.unit or next(filter(None, map(parse_unit, texts)), None)

    def detector(self, column: Column, name: str) -> str | None:
        stated = detector_named(column.name) or detector_named(self.of_trace(_DETECTOR_KEY, column))
        given = detector_named(self.options.detector or "")
        detector = self.filled_in(setting_name("detector"), given, stated, str(stated))
        mode = normalise(self.of_trace(_MODE_KEY, column))
        if re.match("min", mode) or (re.search("aver|avg", mode) and "peak" in (detector or "")):
            self.note(f"{name} is in the mode {mode}, which reads lower than its detector")
            return given
        return detector

    def is_swept(self, column: Column) -> bool:
        if self.options.swept is not None:
            return self.options.swept
        if any(each.texts(_STEP_KEY) for each in self.settings):
            return False
        keys = f"{_SWEEP_KEY}|{_VIDEO_BANDWIDTH_KEY}"
        detector = normalise(self.of_trace(_DETECTOR_KEY, column))
        return bool(re.match(_ANALYSERS_PEAK, detector)) or any(
            each.texts(keys) for each in self.settings
        )

    def dwell_seconds(self, column: Column, hz: NDArray[Any], rbw_hz: float | None) -> float | None:
        """For how long each frequency was watched, as far as the file says."""
        if self.options.held is False:
            return 0
        mode = normalise(f"{column.name} {self.of_trace(_MODE_KEY, column)}")
        if re.search(_MAX_HOLD, mode):
            # The count ends only a single run of sweeps, so a low one is a doubt and no proof.
            counts = [count for each in self.settings for count in each.numbers(_SWEEP_COUNT_KEY)]
            return None if any(0 < count < _FEWEST_HELD_SWEEPS for count in counts) else math.inf
        if not re.search(_SINGLE_SWEEP, mode):
            return None
        for each in self.settings:
            if of_each_step := each.numbers(_DWELL_KEY):
                return min(of_each_step)
        sweeps = [seconds for each in self.settings for seconds in each.numbers(_SWEEP_KEY)]
        # A sweep hears a frequency only while its filter passes over it.
        return min(sweeps, default=0) * min(1, (rbw_hz or 0) / float(np.ptp(hz)))

    def video_bandwidth(self) -> float | None:
        """The narrowest, if the file has several."""
        own, at_the_top = (each.numbers(_VIDEO_BANDWIDTH_KEY) for each in self.settings)
        stated = min((width for width in own or at_the_top if width > 0), default=None)
        return self.filled_in(setting_name("vbw"), self.options.vbw, stated, format_hz(stated or 0))

    def scans(self, column: Column, hz: NDArray[Any]) -> Iterator[tuple[Any, float | None]]:
        """A receiver's scan may change its bandwidth on the way. Yields each part with its own."""
        for other in self.others:
            if re.fullmatch(BANDWIDTH_KEY, normalise(other.name)):
                of_rows = self.values(other) * (other.unit.factor if other.unit else 1)
                yield from ((of_rows == width, float(width)) for width in np.unique(of_rows))
                return
        for each in self.settings:
            widths, stops = each.numbers(BANDWIDTH_KEY), each.numbers(STOP_KEY)
            own = each.value(each.of_column(BANDWIDTH_KEY, column, self.others))
            if len(set(widths)) == 1:
                first = each.value(each.text(BANDWIDTH_KEY) or "")
                yield slice(None), widths[0] * (own / first if own and first else 1)
                return
            if widths and len(stops) >= len(widths):
                start = 0
                for stop_hz, width in zip([*stops[-len(widths) : -1], np.inf], widths, strict=True):
                    rest = hz[start:]
                    over = (rest > stop_hz * (1 + 1e-9)) | (np.diff(rest, prepend=-1) <= 0)
                    length = int(over.argmax()) if over.any() and stop_hz < np.inf else len(rest)
                    yield slice(start, start + length), width
                    start += length
                return
        yield slice(None), None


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
    options, levels, stated = block.options, block.values(column), block.level_unit(column)
    swept = (levels > _BLANK_UNDER) & (levels < _OVER_RANGE)
    over = (levels >= _OVER_RANGE) & ~np.isclose(levels, _NOT_A_NUMBER, rtol=1e-4)
    if over.any():
        if not swept.any():
            raise ValueError(f"every point of {name} is over range")
        count = np.count_nonzero(over)
        block.note(f"{name} is over range at {count} of its points, which pass nothing")
        levels, swept = np.where(over, levels[swept].max(), levels), swept | over
    flat = np.count_nonzero(swept) > 10 and np.ptp(levels[swept]) == 0
    if not swept.any() or (flat and (levels[swept][0] == 0 or levels[swept][0] <= -150)):
        block.note(f"{name} is blank, and was left out")
        return
    if not swept.all():
        block.note(f"{np.count_nonzero(~swept)} points of {name} are blank, and were left out")
    if stated and stated.other_quantity:
        block.note(f"{name} is {stated.other_quantity}, not a voltage")
        return
    places, place_unit = block.places(column)
    given = parse_unit(options.freq_unit or "")
    shown = format_hz(place_unit.factor)[2:] if place_unit else ""
    place_unit = block.filled_in(setting_name("freq_unit"), given, place_unit, shown)
    shown = stated.base if stated else ""
    unit = block.filled_in(setting_name("unit"), parse_unit(options.unit or ""), stated, shown)
    remark = _in_brackets(column.name)
    may_be_a_unit = remark.isalpha() and not (detector_named(remark) or _conductor_in(remark))
    if unit and not stated and may_be_a_unit:
        block.note(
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
    detector = block.detector(column, name)
    for part, width in block.scans(column, hz):
        rows = np.arange(len(hz))[part]
        rows = rows[swept[rows]]
        rows = rows[np.argsort(hz[rows], kind="stable")]
        rbw_hz = block.filled_in(setting_name("rbw"), options.rbw, width, format_hz(width or 0))
        if len(rows) > 1:
            # A sweep with blank points has not met all that lies between the others.
            is_whole = swept[rows.min() : rows.max()].all()
            yield analyser_trace(
                hz[rows],
                dbuv[rows],
                detector,
                rbw_hz,
                swept=bool(is_whole and block.is_swept(column)),
                vbw_hz=block.video_bandwidth(),
                conductor=_conductor_in(name),
                over_range_hz=hz[rows][over[rows]].tolist(),
                dwell_seconds=block.dwell_seconds(column, hz, rbw_hz),
                held=bool(options.held),
            )
        elif len(rows):
            block.note(f"a lone point of {name} at {format_hz(hz[rows[0]])} was left out")


def _readings(block: _Block) -> list[Column]:
    words = " ".join(cell for row in block.table.header for cell in row)
    if re.search(r"(?i)\b(data freq|meas\w* type)\W+s[1-4][1-4]\b", words):
        raise not_a_signal("it holds S-parameters:")
    if unread := unread_levels(block.table):
        raise ValueError(f"the cells under {unread[0]} are not plain numbers: save them as such")
    readings = readings_among(block.table, block.others)
    if left_out := [x.name for x in block.others if x not in readings and x.name]:
        block.note(f"these columns are no readings, and were left out: {', '.join(left_out[:8])}")
    # Auto-peak writes the least of each point beside the greatest.
    detectors = {normalise(block.of_trace(_DETECTOR_KEY, column)) for column in readings}
    return readings[:1] if detectors <= {"autopeak", "auto peak"} else readings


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
    for rows in _blocks(table):
        block = _Block(rows, table, options)
        declared = block.settings[0].number(_COUNT_KEY)
        if declared and declared > (points := len(rows.opening)):
            raise ValueError(f"it is truncated: {points} of {declared:.0f} points are there")
        for column in (readings := _readings(block)):
            name = block.settings[0].of_column(NAME_KEY, column, block.others)
            captioned = len(readings) > 1 or any(map(is_named_frequency, block.axes))
            name = name or (column.name if captioned else block.heading) or str(len(found) + 1)
            found[f"{name} {len(found) + 1}" if name in found else name] = block, column
    names = list(found)
    if options.channel is not None and names:
        names = [names[options.channel_index(names, [])]]
    traces = [(name, each) for name in names for each in _traces(*found[name], name)]
    if not traces:
        why = "; ".join(table.notes[-4:]) or "a trace needs two or more points"
        raise ValueError(f"it holds no trace of a voltage: {why}")
    return TraceFile(
        format="text table",
        traces=[each for _, each in traces],
        channel_names=[name for name, _ in traces],
        notes=table.notes,
    )
