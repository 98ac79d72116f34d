"""A table of voltages against time."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..recording import ReadOptions, Recording, chunks_of
from .captions import Column, Settings, describe_columns, normalise, parse_unit
from .layout import Table
from .time_axis import analyse_times

_TIME_NAME = re.compile(r"(t|x|x-axis|time\w*|zeit|temps|tiempo|tempo)\b.*")
_INDEX_NAME = re.compile(r"(.*\b)?(sequence|index|idx|samples?|points?|no\.?|nr\.?|n|row|#)")
_INTERVAL_KEY = r"(x ?)?increment|(sample|sampling|time) (interval|period)|delta t|dt|tinc"
_RATE_KEY = r"(sample|sampling) ?(rate|frequency)|fs"
_UNIT_KEY = r"(vertical|y)[- ]?(axis )?units?"
# SCPI writes 9.9e37 for a reading that is out of range.
_OVER_RANGE = 9e37


def _counts_rows(table: Table, column: Column) -> bool:
    values = table.opening_values(column.index)
    named = _INDEX_NAME.fullmatch(normalise(column.name))
    steps_by_one = len(values) > 1 and np.median(np.diff(values)) == 1 and values[0] % 1 == 0
    return column.unit is None and bool(named or steps_by_one)


def _tells_time(table: Table, column: Column) -> bool:
    if column.unit:
        return column.unit.base == "s"
    if _TIME_NAME.fullmatch(normalise(column.name)):
        return True
    steps = np.diff(table.opening_values(column.index))
    return bool(len(steps) and np.mean(steps >= 0) > 0.98 and np.any(steps > 0))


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
        or (not column.unit and _TIME_NAME.fullmatch(normalise(column.name)))
    ]
    counted = [column for column in columns if _counts_rows(table, column)][:1]
    if not timed:
        others = [column for column in columns if column not in counted]
        timed = [column for column in others[:-1][:1] if _tells_time(table, column)]
    axes = sorted(timed, key=lambda column: column in counted) + counted
    channels = [column for column in columns if column not in axes]
    if not channels:
        raise ValueError("it has a time column but no voltages")
    return (axes[0] if axes else None), channels


def _volts_per_unit(column: Column, settings: Settings) -> float | None:
    unit = column.unit or parse_unit(settings.text(_UNIT_KEY) or "")
    if unit is None:
        return 1.0
    if unit.base.startswith("dB"):
        raise ValueError(f"its values are levels in {unit.base}, not a waveform")
    return unit.factor if unit.base == "V" else None


def _stated_rate(settings: Settings) -> float | None:
    if interval := settings.number(_INTERVAL_KEY):
        return float(f"{1 / interval:.12g}")
    return settings.number(_RATE_KEY)


def _load(table: Table, axis: Column | None, channel: Column) -> tuple[NDArray[Any], NDArray[Any]]:
    times: list[NDArray[Any]] = [np.empty(0)]
    values: list[NDArray[Any]] = [np.empty(0, np.float32)]
    for block in table.blocks([channel.index, axis.index] if axis else [channel.index]):
        values.append(np.clip(block[:, 0], -1e38, 1e38).astype(np.float32))
        if axis:
            times.append(block[:, 1].copy())
    return np.concatenate(times), np.concatenate(values)


def _limit_over_range(values: NDArray[np.float32], notes: list[str]) -> float | None:
    """Puts over-range marks at the record's extreme, and returns that as its full scale."""
    marked = np.abs(values) >= _OVER_RANGE
    if not marked.any():
        return None
    if marked.all():
        raise ValueError("every sample is over range")
    full_scale = float(np.nanmax(np.abs(values[~marked])))
    values[marked] = np.copysign(full_scale, values[marked])
    notes.append(f"{np.count_nonzero(marked)} samples are marked as over range")
    return full_scale


def _declared_segments(settings: Settings, samples: int) -> list[int]:
    count, size = settings.number("segments"), settings.number("segment ?size")
    if count and size and 1 <= size < samples and count > 1:
        return list(range(int(size), samples, int(size)))
    return []


def read_waveform(table: Table, options: ReadOptions) -> Recording:
    if options.iq:
        raise ValueError("--iq is for binary files, not for a table")
    settings, notes = Settings(table), table.notes
    axis, channels = _split_axis(table, describe_columns(table))
    names = [column.name or str(number) for number, column in enumerate(channels, 1)]
    chosen = options.channel_index(names, notes)
    volts_per_unit = _volts_per_unit(channels[chosen], settings)
    times, values = _load(table, axis, channels[chosen])

    rate = _stated_rate(settings)
    gaps: list[int] = []
    if axis:
        per_unit, gaps = analyse_times(times)
        if not _counts_rows(table, axis):
            factor = axis.unit.factor if axis.unit else 1.0
            measured = float(f"{per_unit / factor:.12g}")
            # The header's figure is the more exact, unless the export was thinned out.
            rate = rate if rate and abs(rate / measured - 1) < 2 / len(times) else measured
        elif rate:
            rate *= per_unit
    declared = settings.number("record length|number of (data )?points|memory length")
    if declared and declared > len(values):
        notes.append(f"its header speaks of {declared:.0f} samples, but {len(values)} are there")

    return Recording(
        format="text table",
        sample_rate_hz=options.sample_rate(rate, notes),
        samples=len(values),
        unit_full_scale=_limit_over_range(values, notes),
        source=chunks_of(values),
        volts_per_unit=options.scale or volts_per_unit,
        volts_assumed=not (
            options.scale or channels[chosen].unit or parse_unit(settings.text(_UNIT_KEY) or "")
        ),
        channel_names=names,
        channel=chosen,
        gaps=sorted({*gaps, *_declared_segments(settings, len(values))}),
        notes=notes,
    )
