# SPDX-License-Identifier: GPL-3.0-or-later
"""A table of voltages against time."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..channels import Channel, choose, open_channel, rate_of
from ..quantities import COUNTS, Unit, normalise, stated_unit
from ..recording import ReadOptions, Recording, chunks_of
from ..timing import evenly_timed
from . import keys
from .caption_text import SPICE_NAME, TIME_NAME as TIME_NAME
from .captions import broken_columns, describe_columns, note_columns_left_out, note_unused_settings
from .header import Settings
from .model import Column, Table
from .peak_detect import doubt_a_zigzag, refuse_pairs, without_envelopes

_INDEX_NAME = re.compile(r"(.*\b)?(sequence|index|idx|samples?|points?|no\.?|nr\.?|n|row|#)")
# SCPI writes 9.9e37 for a reading that is out of range.
OVER_RANGE = 9e37


def counts_rows(table: Table, column: Column) -> bool:
    values = table.opening_values(column.index)
    named = _INDEX_NAME.fullmatch(normalise(column.name))
    steps_by_one = len(values) > 1 and np.median(np.diff(values)) == 1 and values[0] % 1 == 0
    return column.unit in (None, COUNTS) and bool(named or steps_by_one)


def _tells_time(table: Table, column: Column) -> bool:
    steps = np.diff(table.opening_values(column.index))
    return bool(not column.unit and len(steps) and np.mean(steps >= 0) > 0.98 and np.any(steps > 0))


def _split_axis(table: Table, columns: list[Column]) -> tuple[Column | None, list[Column]]:
    """The column of times or else of row numbers, if there is one, and the channels."""
    if len(columns) == 1:
        if columns[0].unit and columns[0].unit.base == "s":
            raise ValueError("it has a time column but no voltages")
        return None, columns
    timed = [
        column
        for column in columns
        if (column.unit and column.unit.base == "s")
        or (not column.unit and TIME_NAME.fullmatch(normalise(column.name)))
    ]
    counted = [column for column in columns if counts_rows(table, column)][:1]
    if not timed:
        others = [column for column in columns if column not in counted]
        timed = [column for column in others[:-1][:1] if _tells_time(table, column)]
        # ngspice and GW Instek repeat the time before each channel.
        times = [table.opening_values(column.index) for column in timed + others[2::2]]
        if timed and all(np.array_equal(each, times[0]) for each in times):
            timed += others[2::2]
    axes = sorted(timed, key=lambda column: column in counted) + counted
    channels = [column for column in columns if column not in axes]
    if not channels:
        raise ValueError("it has a time column but no voltages")
    return (axes[0] if axes else None), channels


def _unit(settings: Settings, column: Column, among: list[Column]) -> Unit | None:
    """Some oscilloscopes head every column Volt, even that of a current probe."""
    stated = stated_unit(settings.of_column(keys.VERTICAL_UNIT, column, among))
    return stated if stated and stated.other_quantity else column.unit or stated


def _stated_rate(settings: Settings) -> float | None:
    if interval := settings.number(keys.INTERVAL):
        return rate_of(abs(interval))
    return settings.number(keys.RATE)


def _load(table: Table, axis: Column | None, parts: list[Column]) -> tuple[NDArray[Any], ...]:
    """The times, and a row of values for each."""
    times: list[NDArray[Any]] = [np.empty(0)]
    values: list[NDArray[Any]] = [np.empty((0, len(parts)), np.float32)]
    for block in table.blocks([*parts, axis] if axis else parts):
        values.append(np.clip(block[:, : len(parts)], -1e38, 1e38).astype(np.float32))
        if axis:
            times.append(block[:, -1].copy())
    return np.concatenate(times), np.concatenate(values)


def _limit_over_range(values: NDArray[np.float32], notes: list[str]) -> float | None:
    """Puts over-range marks at the record's extreme, and returns that as its full scale."""
    marked = np.abs(values) >= OVER_RANGE
    if not marked.any():
        return None
    if marked.all():
        raise ValueError("every sample is over range")
    full_scale = float(np.nanmax(np.abs(values[~marked])))
    values[marked] = np.copysign(full_scale, values[marked])
    notes.append(f"{np.count_nonzero(marked)} samples are marked as over range")
    return full_scale


def _declared_segments(settings: Settings, samples: int) -> list[int]:
    count, size = settings.number(keys.SEGMENT_COUNT), settings.number(keys.SEGMENT_SIZE)
    if count and size and 1 <= size < samples and count > 1:
        return list(range(int(size), samples, int(size)))
    return []


def _simulated(
    table: Table, axis: Column | None, channels: list[Column], options: ReadOptions
) -> bool | None:
    """ngspice's wrdata has no captions, and only its spaces and its steps tell."""
    nodes = [x for x in channels if SPICE_NAME.fullmatch(x.name) and x.name[1:] != "(t)"]
    named = nodes and axis and axis.name.lower() == "time" and not axis.unit
    if named or (options.format or table.path.suffix[1:]).lower() in ("spice", "pwl"):
        return True
    return None if table.dialect.separator == "" else False


def _with_axis(
    channel: Channel, table: Table, settings: Settings, axis: Column, times: NDArray[Any]
) -> Channel:
    if len(times) > 2 and np.all(times[1:] <= times[:-1]) and times[-1] < times[0]:
        channel.notes.append("its time column counts down; the rows were read in their order")
        times = -times
    if counts_rows(table, axis):
        rows = evenly_timed(replace(channel, times=chunks_of(times), rate=None, simulated=False))
        rate = channel.rate and rows.rate and channel.rate * rows.rate
        return replace(channel, rate=rate, gaps=rows.gaps)
    stated = stated_unit(settings.text(keys.X_UNIT) or "")
    unit = axis.unit or stated
    if unit and unit.other_quantity:
        raise ValueError(f"its times are {unit.other_quantity}: head their column Time (s)")
    times *= unit.factor if unit else 1
    return replace(channel, times=chunks_of(times))


def read_waveform(table: Table, options: ReadOptions) -> Recording:
    settings, notes = Settings(table), table.notes
    axis, columns = _split_axis(table, describe_columns(table))
    columns = without_envelopes(table, columns)
    note_columns_left_out(table, broken_columns(table), "do not hold plain numbers")
    names = [
        settings.of_column(keys.NAME, column, columns) or column.name or str(number)
        for number, column in enumerate(columns, 1)
    ]
    if len(set(names)) < len(names):
        names = [
            settings.of_column("source", x, columns) or name
            for x, name in zip(columns, names, strict=True)
        ]
    if len(set(names)) < len(names):
        names = [f"{name} {number}" for number, name in enumerate(names, 1)]
    units = [_unit(settings, column, columns) for column in columns]
    centre_hz = settings.number(keys.IQ_CENTRE)
    alternating = centre_hz is not None
    named_iq = [normalise(name) for name in names] == ["i", "q"] and options.channel is None
    paired = not alternating and ((options.iq and options.wants_iq(len(columns))) or named_iq)
    if paired and units[0] != units[1]:
        raise ValueError("its I and Q are in different units")
    names = ["1"] if paired else names
    chosen = choose(names, units[: len(names)], options, notes)
    times, values = _load(table, axis, columns if paired else [columns[chosen]])

    if not alternating:
        if axis:
            refuse_pairs(table, axis, times, values[:, 0])
        doubt_a_zigzag(table, values[:, 0], is_rate_given=bool(options.rate))
    declared = settings.number(keys.SAMPLE_COUNT)
    if declared and declared > len(values):
        notes.append(f"its header speaks of {declared:.0f} samples, but {len(values)} are there")
    rate, full_scale = _stated_rate(settings), _limit_over_range(values, notes)
    if alternating:
        if len(values) % 2:
            raise ValueError("it is truncated: its last I has no Q")
        times, values, rate = times[::2], values.reshape(-1, 2), rate and rate / 2
    channel = Channel(
        name=names[chosen],
        samples=len(values),
        source=chunks_of((values.view(np.complex64) if paired or alternating else values)[:, 0]),
        unit=units[chosen],
        full_scale=full_scale,
        rate=rate,
        simulated=_simulated(table, axis, columns, options),
        iq=paired or alternating,
        centre_hz=centre_hz,
        gaps=_declared_segments(settings, len(values)),
        notes=notes,
    )
    if axis:
        channel = _with_axis(channel, table, settings, axis, times)
    note_unused_settings([table])
    return open_channel(channel, names, chosen, options, "text table")
