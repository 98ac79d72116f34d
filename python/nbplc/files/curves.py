"""Correction curves: dB to add to a reading, straight in log f between points."""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from .table.typed import read_typed_table

Curve = list[tuple[float, float]]


def _read(path: Path) -> Curve:
    table = read_typed_table(path)
    others = [
        i
        for i in range(len(table.captions))
        if i != table.frequency_column and any(row[i] for _, row in table.rows)
    ]
    named = [
        i
        for i in others
        if table.captions[i].unit
        or re.search("corr|loss|factor|gain|s21|att", table.captions[i].name)
    ]
    if len(named or others) != 1:
        raise ValueError("it needs one column of frequencies and one headed Correction (dB)")
    column = (named or others)[0]
    # A gain is what the transducer added, so it is taken off again.
    sign = -1 if re.search("gain|s21", table.captions[column].name) else 1
    levels = [sign * table.number(line, row[column]) for line, row in table.rows]
    curve = sorted(zip(table.frequencies(), levels, strict=True))
    if len(curve) < 2 or any(a[0] == b[0] for a, b in pairwise(curve)):
        raise ValueError("it needs two or more frequencies, each once")
    return curve


def read_curve(path: Path) -> Curve:
    try:
        return _read(path)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error


def sum_of_curves(curves: list[Curve]) -> Curve:
    """Over the frequencies that all of them cover."""
    curves = [curve for curve in curves if curve]
    if len(curves) < 2:
        return curves[0] if curves else []
    start, stop = max(curve[0][0] for curve in curves), min(curve[-1][0] for curve in curves)
    if start >= stop:
        raise ValueError("the correction curves have no frequencies in common")
    hz = sorted({f for curve in curves for f, _ in curve if start <= f <= stop})
    total = np.zeros(len(hz))
    for curve in curves:
        total += np.interp(np.log(hz), np.log([f for f, _ in curve]), [db for _, db in curve])
    return [(f, float(db)) for f, db in zip(hz, total, strict=True)]
