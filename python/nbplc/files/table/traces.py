"""A table of levels against frequency, as spectrum analysers and EMI receivers export it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._nbplc import analyser_trace
from ..recording import ReadOptions, TraceFile
from .captions import (
    Column,
    Settings,
    Unit,
    describe_columns,
    detector_named,
    level_offset,
    normalise,
    parse_unit,
)
from .layout import Table, is_blank
from .typed import FREQUENCY_NAME, LEAST_BARE_HZ

MOST_ROWS = 2_000_000
_X_UNIT_KEY = r"x[- ]?(axis )?units?|frequency units?"
_Y_UNIT_KEY = r"(y[- ]?(axis )?|amp\w* |level )?units?"
_RBW_KEY = r"rbw|res(olution)? ?(bw|bandwidth)|(if )?bandwidth"
_DETECTOR_KEY = r"(trace \w+ )?detect(or)?( type| mode)?"
_COUNT_KEY = r"values|number of points|points"


def _frequency_column(columns: list[Column]) -> Column:
    for column in columns:
        if FREQUENCY_NAME.fullmatch(normalise(column.name)) or (
            column.unit and column.unit.base == "Hz"
        ):
            return column
    return columns[0]


def is_trace(table: Table, options: ReadOptions) -> bool:
    columns = describe_columns(table)
    if len(columns) < 2:
        return False
    axis, settings = _frequency_column(columns), Settings(table)
    unit = axis.unit or parse_unit(settings.text(_X_UNIT_KEY) or "")
    if unit or FREQUENCY_NAME.fullmatch(normalise(axis.name)):
        return not unit or unit.base == "Hz"
    if options.unit or options.freq_unit or settings.number("start frequency") is not None:
        return True
    # Without captions: no oscilloscope counts its seconds in thousands and in steps over one.
    values = table.opening_values(axis.index)
    return (
        not axis.name
        and len(values) > 1
        and values[-1] >= LEAST_BARE_HZ
        and np.min(np.diff(values)) > 1
    )


def _blocks(table: Table) -> Iterator[tuple[list[list[str]], NDArray[Any]]]:
    """Each run of data rows, with the rows of text above it."""
    header: list[list[str]] = []
    rows: list[list[float | None]] = []
    for number, line in enumerate(table.lines(), 1):
        if number > MOST_ROWS:
            raise ValueError(f"it has more than the limit of {MOST_ROWS} rows for a trace")
        if is_blank(line):
            continue
        cells = table.dialect.cells(line.lstrip("#%! "))
        row = [table.dialect.number(cells[i]) if i < len(cells) else None for i in table.columns]
        if None not in row and number > table.first_line:
            rows.append(row)
        elif rows and row[0] is not None:
            raise ValueError(f"line {number} lacks a number: {line.strip()[:60]!r}")
        else:
            if rows:
                yield header, np.array(rows, np.float64)
                header, rows = [], []
            header.append(cells)
    if rows:
        yield header, np.array(rows, np.float64)


def _unit(
    given: str | None, stated: Unit | None, key: str, settings: list[Settings]
) -> Unit | None:
    if given:
        return parse_unit(given)
    return stated or next(
        filter(None, (parse_unit(each.text(key) or "") for each in settings)), None
    )


def _in_hertz(values: NDArray[Any], unit: Unit | None) -> NDArray[Any]:
    if unit is None and values.max() < LEAST_BARE_HZ:
        raise ValueError("its frequencies have no unit: give it with --freq-unit")
    factor = unit.factor if unit else 1
    if not np.all(np.abs(values) < 1e15 / factor):
        raise ValueError("its frequency column holds a value that is not a frequency")
    hz = np.round(values * factor, 6)
    if hz.min() == hz.max():
        raise ValueError("it is a zero-span sweep, at one frequency")
    return hz


def _in_dbuv(values: NDArray[Any], unit: Unit | None) -> NDArray[Any]:
    if unit is None or unit.base == "dB":
        raise ValueError("its levels have no unit: give it with --unit dBm or --unit dBuV")
    if not np.all(np.abs(values) < 1e9):
        raise ValueError("it holds a level that is not a finite number")
    if unit.base == "V":
        return 20 * np.log10(np.maximum(values * unit.factor, 1e-15)) + 120
    return values + level_offset(unit.base)


def _bandwidths(hz: NDArray[Any], settings: list[Settings]) -> Iterator[tuple[Any, float | None]]:
    """A receiver's scan may change its bandwidth on the way. Yields each part with its own."""
    for each in settings:
        widths, starts, stops = (each.numbers(key) for key in (_RBW_KEY, "start", "stop"))
        if len(set(widths)) == 1:
            yield slice(None), widths[0]
            return
        if widths and min(len(starts), len(stops)) >= len(widths):
            edges = [hz.min(), *stops[-len(widths) : -1], hz.max()]
            for (start, stop), width in zip(pairwise(edges), widths, strict=True):
                yield (hz >= start) & (hz <= stop), width
            return
    yield slice(None), None


def _block_traces(
    block: Table, values: NDArray[Any], settings: list[Settings], options: ReadOptions
) -> Iterator[tuple[str, analyser_trace]]:
    columns = describe_columns(block)
    axis = _frequency_column(columns)
    hz = _in_hertz(
        values[:, columns.index(axis)], _unit(options.freq_unit, axis.unit, _X_UNIT_KEY, settings)
    )
    order = np.argsort(hz, kind="stable")
    stated = settings[0].text(_DETECTOR_KEY) or ""
    levels = [
        column
        for column in columns
        if column != axis and not re.fullmatch(r"index|no\.?|nr\.?|#", normalise(column.name))
    ]
    # Auto-peak writes the least of each point beside the greatest.
    for column in levels[:1] if re.match(r"auto ?peak", normalise(stated)) else levels:
        dbuv = _in_dbuv(
            values[:, columns.index(column)],
            _unit(options.unit, column.unit, _Y_UNIT_KEY, settings),
        )
        detector = detector_named(column.name) or detector_named(options.detector or stated)
        parts = [(slice(None), options.rbw)] if options.rbw else _bandwidths(hz[order], settings)
        for part, rbw in parts:
            if len(hz[order][part]) > 1:
                yield column.name, analyser_trace(hz[order][part], dbuv[order][part], detector, rbw)


def read_traces(table: Table, options: ReadOptions) -> TraceFile:
    names: list[str] = []
    traces: list[analyser_trace] = []
    first: list[Settings] = []
    if options.detector and not detector_named(options.detector):
        raise ValueError(
            f"the detector is peak, quasi-peak, average or rms, not {options.detector!r}"
        )
    for header, values in _blocks(table):
        block = replace(table, header=header)
        settings = [Settings(block), *first]
        first = settings[-1:]
        declared = settings[0].number(_COUNT_KEY)
        if declared and declared > len(values):
            raise ValueError(f"it is truncated: {len(values)} of {declared:.0f} points are there")
        for name, readings in _block_traces(block, values, settings, options):
            names.append(name or str(len(names) + 1))
            traces.append(readings)
    if not traces:
        raise ValueError("a trace needs two or more points")
    if options.channel is not None:
        chosen = names[options.channel_index(names, [])]
        traces = [readings for name, readings in zip(names, traces, strict=True) if name == chosen]
        names = [chosen] * len(traces)
    return TraceFile(format="text table", traces=traces, channel_names=names)
