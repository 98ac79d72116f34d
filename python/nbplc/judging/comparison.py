# SPDX-License-Identifier: GPL-3.0-or-later
"""An earlier result of nbplc check, to hold a new one against."""

import json
import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._nbplc import rule_result
from ..files.table.dialect import detect_dialect
from ..files.table.layout import is_blank, sampled
from ..files.text import read_text
from ..settings import setting_name
from .result_curves import LevelCurve

_MOST_CHARACTERS = 256 << 20
_DETECTORS = ("peak", "quasi_peak", "average", "rms", "unknown")


@dataclass(frozen=True)
class _Margin:
    kind: tuple[str, str, float]
    span: tuple[float, float]
    margin_db: float


@dataclass(frozen=True)
class EarlierResult:
    name: str
    """The file that it was kept in."""
    title: str
    """The input that it was about."""
    margins: list[_Margin]
    curves: list[LevelCurve]

    def margin_db(self, rule: rule_result) -> float | None:
        """What this rule had then. Kept traces alone are held against today's line."""
        line = rule.line
        found = [
            each.margin_db
            for each in self.margins
            if each.kind == (rule.id, line.detector, line.rbw_hz)
            and max(each.span[0], line.span[0]) < min(each.span[1], line.span[1])
        ]
        detector = "peak" if rule.peak_bound else line.detector
        for curve in [] if self.margins or line.relative else self.curves:
            if line.rbw_hz and (curve.detector, curve.rbw_hz) == (detector, line.rbw_hz):
                part = curve.where(curve.inside(line.span))
                found += (line.level_at(part.frequency_hz) - part.level_db).tolist()
        return min(found, default=None)

    def change_db(self, rule: rule_result) -> float | None:
        """Positive if the margin has grown."""
        before = self.margin_db(rule)
        if before is None or rule.margin_db is None:
            return None
        return round(rule.margin_db - before, 2) + 0.0


def _number(value: Any) -> float:
    if isinstance(value, bool) or not math.isfinite(number := float(value)):
        raise ValueError(f"{value!r} is not a number")
    return number


def _curve(detector: str, rbw_hz: Any, hz: list[Any], levels: list[Any]) -> LevelCurve:
    points = np.array([(_number(f), _number(db)) for f, db in zip(hz, levels, strict=True)])
    if detector not in _DETECTORS or not len(points) or points[:, 0].min() <= 0:
        raise ValueError("a trace has no known detector, or no positive frequencies")
    return LevelCurve(detector, _number(rbw_hz or 0), points[:, 0], points[:, 1])


def _from_document(name: str, fields: dict[str, Any]) -> EarlierResult:
    margins = [
        _Margin(
            (rule["id"], rule["detector"], _number(rule["rbw_hz"] or 0)),
            (_number(rule["span_hz"][0]), _number(rule["span_hz"][1])),
            _number(rule["margin_db"]),
        )
        for rule in fields["rules"]
        if rule["margin_db"] is not None
    ]
    curves = [
        _curve(each["detector"], each["rbw_hz"], each["frequency_hz"], each["level_dbuv"])
        for each in fields.get("traces", [])
    ]
    names = [str(each["name"]) for each in fields.get("inputs", [])] or [str(fields["file"])]
    return EarlierResult(name, " + ".join(names), margins, curves)


def _from_json(name: str, text: str) -> list[EarlierResult]:
    document = json.loads(text)
    if document["format"] != "nbplc-check":
        raise ValueError(f"its format is {document['format']}")
    if _number(document["format_version"]) > 1:
        raise ValueError(f"its format version {document['format_version']} needs a later gr-nbplc")
    return [_from_document(name, fields) for fields in document.get("results", [document])]


def _from_csv(name: str, text: str) -> list[EarlierResult]:
    """It may have been through a spreadsheet."""
    lines = [line for line in text.splitlines() if not is_blank(line)]
    if len(lines) < 2:
        return []
    dialect = detect_dialect(sampled(lines[1:]), None, several_columns=True)
    captions = dialect.cells(lines[0].lower())

    def number(cell: str) -> float | str:
        value = dialect.number(cell)
        return cell if value is None else value

    columns: dict[tuple[str, str, float | str], list[tuple[float | str, float | str]]] = {}
    for cells in map(dialect.cells, lines[1:]):
        if len(cells) != len(captions):
            raise ValueError("a row has too many or too few cells")
        row = dict(zip(captions, cells, strict=True))
        rbw_hz, hz = number(row["rbw_hz"]), number(row["frequency_hz"])
        for detector in _DETECTORS:
            if level := row[f"{detector.replace('unknown', 'unknown_detector')}_dbuv"]:
                key = row["input"], detector, rbw_hz
                columns.setdefault(key, []).append((hz, number(level)))
    by_input: dict[str, list[LevelCurve]] = {}
    for (title, detector, rbw_hz), points in columns.items():
        curve = _curve(detector, rbw_hz, [hz for hz, _ in points], [db for _, db in points])
        by_input.setdefault(title, []).append(curve)
    return [EarlierResult(name, title, [], curves) for title, curves in by_input.items()]


def read_earlier(path: Path) -> list[EarlierResult]:
    """One for each verdict in a file that nbplc check wrote as JSON or CSV."""
    try:
        text = read_text(path, _MOST_CHARACTERS).strip()
        results = (_from_json if text.startswith("{") else _from_csv)(str(path), text)
        if not results:
            raise ValueError("it holds no readings")
    except (
        KeyError,
        IndexError,
        TypeError,
        ValueError,
        OverflowError,
        RecursionError,
    ) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise ValueError(
            f"{path} is not a result as nbplc check writes it with {setting_name('json')} or "
            f"{setting_name('csv')}: {cause}"
        ) from error
    return results


def paired(earlier: list[EarlierResult], titles: list[str]) -> list[EarlierResult]:
    """The earlier result for each new one: the only one, that of its name, or that in its place."""
    by_title = {each.title: each for each in earlier}
    if len(earlier) == 1:
        return earlier * len(titles)
    if len(by_title) == len(earlier) and set(titles) <= set(by_title):
        return [by_title[title] for title in titles]
    # A table of traces lists the captures of one combined verdict one by one.
    if len(titles) == 1 and not any(each.margins for each in earlier):
        return [replace(earlier[0], curves=[curve for each in earlier for curve in each.curves])]
    if len(earlier) != len(titles):
        raise ValueError(
            f"{earlier[0].name} holds {len(earlier)} results, which cannot be paired with "
            f"{len(titles)} by name or by order: compare with the {setting_name('json')} of one"
        )
    return earlier
