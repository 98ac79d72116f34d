# SPDX-License-Identifier: GPL-3.0-or-later
"""Users' own limit lines and overrides, from CSV or TOML."""

import re
from pathlib import Path

from .._nbplc import limit, limits, tone_mask
from .table.captions import detector_named, level_offset, normalise
from .table.typed import TypedTable, read_typed_table
from .toml_fields import TomlFields

DEFAULT_RULE = "user"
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
    if (spelled := re.sub(r"[\s_]+", "-", rule.lower())) in (
        "in-band",
        "out-of-band",
        "total-level",
        "notch",
    ):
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


def _lines_of(table: TypedTable, origin: str) -> list[limit]:
    """Settings come from a column, or a row above the table. An empty cell repeats the one
    above."""
    names = [caption.name for caption in table.captions]
    text_columns, current = {}, {}
    for key, pattern in _TEXT_COLUMNS.items():
        current[key] = next((v for k, v in table.settings.items() if re.fullmatch(pattern, k)), "")
        if found := [i for i, name in enumerate(names) if re.fullmatch(pattern, name)]:
            text_columns[key] = found[0]
    level_columns = [
        i
        for i, caption in enumerate(table.captions)
        if i not in (table.frequency_column, *text_columns.values())
        and (
            caption.unit or detector_named(caption.name) or re.fullmatch(_LEVEL_NAME, caption.name)
        )
    ]
    rbw_unit = table.captions[text_columns["rbw"]].unit if "rbw" in text_columns else None

    spellings: dict[str, str] = {}
    groups: dict[tuple[str, str, float | None, str], list[tuple[float, float]]] = {}
    for (line, row), hz in zip(table.rows, table.frequencies(), strict=True):
        current |= {key: row[column] for key, column in text_columns.items() if row[column]}
        rbw_hz = table.hertz(line, current["rbw"], rbw_unit) if current["rbw"] else None
        filled = [column for column in level_columns if row[column]]
        if not filled:
            raise ValueError(f"line {line} has no level")
        for column in filled:
            unit = table.captions[column].unit
            detector = detector_named(names[column]) or detector_named(current["detector"]) or ""
            level = table.number(line, row[column]) + level_offset(unit.base if unit else "dBuV")
            rule = spellings.setdefault(normalise(current["rule"]), current["rule"])
            line_key = (rule, detector, rbw_hz, normalise(current["interpolation"]))
            groups.setdefault(line_key, []).append((hz, level))
    return [_make_line(*key, points, origin) for key, points in groups.items()]


def read_limits(path: Path) -> Limits:
    if path.suffix.lower() == ".toml":
        with TomlFields.open(path) as fields:
            found = take_limits(fields, path.name)
            fields.finish()
            return found
    try:
        return _lines_of(read_typed_table(path), path.name), {}
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
