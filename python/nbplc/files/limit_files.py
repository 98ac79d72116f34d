# SPDX-License-Identifier: GPL-3.0-or-later
"""Users' own limit lines and overrides, from CSV or TOML."""

import math
import re
from dataclasses import replace
from pathlib import Path

from .._nbplc import limit, limits, tone_mask
from .messages import naming
from .quantities import DECIBELS, level_offset, normalise, stated_unit
from .table import keys
from .table.caption_text import detector_named
from .table.captions import note_columns_left_out, note_unused_settings
from .table.frequency_table import FrequencyTable, read_frequency_tables
from .table.header import Settings
from .table.model import Column, Table, cell_at
from .toml_fields import TomlFields

DEFAULT_RULE = "user"
_STANDARD_RULES = ("in-band", "out-of-band", "total-level", "notch")
_TEXT_COLUMNS = {
    "rule": r"rule( ?id)?|id|name",
    "detector": r"det\w*\.?",
    "rbw": r"rbw|bandwidth|bw",
    "interpolation": r"interp\w*",
}
_LEVEL_NAME = r"|.*(level|limit|amplitude|value|pegel|grenzwert).*"

Limits = tuple[list[limit], dict[str, float]]


def _make_line(
    rule: str,
    detector: str,
    rbw_hz: float | None,
    interpolation: str,
    points: list[tuple[float, float]],
    origin: str,
) -> limit:
    rule = rule.strip() or DEFAULT_RULE
    # The standard's own rules are known in any spelling.
    if (spelled := re.sub(r"[\s_]+", "-", rule.lower())) in _STANDARD_RULES:
        rule = spelled
    which = detector_named(detector or ("peak" if rule == "total-level" else ""))
    lacking = ["a detector (peak, quasi-peak, average or rms)"] if which is None else []
    if rbw_hz is None and rule != "total-level":
        lacking.append("a bandwidth, as rbw")
    if which is None or lacking:
        raise ValueError(
            f"the line {rule!r} needs {' and '.join(lacking)}. In a table, add the columns "
            "Detector and RBW, or rows such as 'Detector,quasi-peak' and 'RBW,9k' above the data"
        )
    if not re.fullmatch(r"|log\w*|lin\w*", normalise(interpolation)):
        raise ValueError(f"the interpolation is log or linear, not {interpolation!r}")
    logarithmic = not normalise(interpolation).startswith("lin")
    line = limit(rule, which, rbw_hz or 0, points, logarithmic=logarithmic, clause=origin)
    limits(tone_mask("prime"), lines=[line])  # refuses bad points now, while the file can be named
    return line


def take_limits(fields: TomlFields, origin: str = "user") -> Limits:
    lines = []
    for values in fields.take_list("line", dict):
        entry = TomlFields(values, "line.")
        settings = (
            entry.take("rule", str, ""),
            entry.take("detector", str, ""),
            entry.take_hz("rbw"),
            entry.take("interpolation", str, ""),
            entry.take_points("points"),
            entry.take("clause", str, origin),
        )
        entry.finish()
        lines.append(_make_line(*settings))
    table = fields.table("overrides")
    return lines, {rule: float(table.take(rule, int | float)) for rule in table.keys()}  # noqa: SIM118


def _level_dbuv(table: Table, place: int, column: Column, settings: Settings) -> float:
    """People type "66 dB" for a level in the table's own unit."""
    row = table.opening[place]
    own = table.unit_in(row, column.index)
    if column.unit is None or column.unit == own == DECIBELS:
        column = replace(column, unit=stated_unit(settings.text(keys.LEVEL_UNIT) or ""))
    level = table.value(row, column)
    if level is None or not math.isfinite(level):
        raise ValueError(table.lacking(place))
    unit = column.unit or (own if own != DECIBELS else None)
    return level + level_offset(unit.base if unit else "dBuV")


def _lines_of(each: FrequencyTable, origin: str) -> list[limit]:
    """Settings come from a column, or a row above the table. An empty cell repeats the one
    above."""
    table, settings = each.table, Settings(each.table)
    current = {key: settings.text(pattern) or "" for key, pattern in _TEXT_COLUMNS.items()}
    rbw_hz = settings.number(keys.BANDWIDTH + "|bw")
    named = {
        key: column
        for column in reversed(each.columns)
        for key, pattern in _TEXT_COLUMNS.items()
        if re.fullmatch(pattern, column.name)
    }
    others = [column for column in each.columns if column not in named.values()]
    levels = [
        x for x in others if x.unit or detector_named(x.name) or re.fullmatch(_LEVEL_NAME, x.name)
    ]
    note_columns_left_out(table, [x for x in others if x not in levels], "are no limits")

    spellings: dict[str, str] = {}
    groups: dict[tuple[str, str, float | None, str], list[tuple[float, float]]] = {}
    for place, (row, hz) in enumerate(zip(table.opening, map(float, each.hz), strict=True)):
        cells = {key: cell_at(row, column.index) for key, column in named.items()}
        current |= {key: cell for key, cell in cells.items() if cell}
        if cells.get("rbw"):
            width, unit = table.value(row, named["rbw"]), named["rbw"].unit
            if width is None:
                raise ValueError(table.lacking(place))
            rbw_hz = round(width * (unit.factor if unit else 1), 6)
        if not (filled := [column for column in levels if cell_at(row, column.index)]):
            raise ValueError(f"line {table.line_numbers[place]} has no level")
        rule = spellings.setdefault(normalise(current["rule"]), current["rule"])
        for column in filled:
            detector = detector_named(column.name) or detector_named(current["detector"]) or ""
            line = (rule, detector, rbw_hz, normalise(current["interpolation"]))
            groups.setdefault(line, []).append((hz, _level_dbuv(table, place, column, settings)))
    return [_make_line(*line, points, origin) for line, points in groups.items()]


def read_limits(path: Path, doubts: list[str] | None = None) -> Limits:
    """What was left out of a table is added to `doubts`."""
    if path.suffix.lower() == ".toml":
        with TomlFields.open(path) as fields:
            found = take_limits(fields, path.name)
            fields.finish()
            return found
    with naming(path, doubts) as notes:
        tables = read_frequency_tables(path, notes)
        lines = [line for each in tables for line in _lines_of(each, path.name)]
        note_unused_settings([each.table for each in tables])
    return lines, {}
