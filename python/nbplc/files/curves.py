# SPDX-License-Identifier: GPL-3.0-or-later
"""Correction curves: dB to add to a reading, straight in log f between points."""

import math
import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from .formats import is_spice_raw
from .quantities import normalise
from .spice import read_ac_sweep
from .table.responses import Response, gain_of, read_responses
from .table.typed import typed_text
from .touchstone import is_touchstone, read_touchstone

Curve = list[tuple[float, float]]

_SENSES = ("gain", "loss")
_REFLECTION = re.compile(r"(?i)s([1-4])\1|swr|return ?loss|reflect")
_MOST_DB = 400
_LINEAR_ERROR_DB = 0.002


def _are_alike(first: Response, second: Response) -> bool:
    """As when one curve is given both in dB and as real and imaginary parts."""
    return first.sense == second.sense and np.allclose(first.decibels, second.decibels, atol=0.05)


def _chosen(columns: dict[str, Response], wanted: list[str], path: Path) -> Response:
    """Unless one is asked for, the only column, or the one that is plainly the way through."""
    names = list(columns)
    if not names:
        raise ValueError("it needs one column of frequencies and one headed Correction (dB)")
    if asked := normalise(":".join(wanted)):
        word = rf"(?<![a-z0-9]){re.escape(asked)}(?![a-z0-9])"
        names = [x for x in names if normalise(x) == asked] or [
            x for x in names if re.search(word, normalise(x))
        ]
        if not names and asked.isdecimal():
            names = list(columns)[int(asked) - 1 : int(asked)]
    elif len(names) > 1 and all(_are_alike(columns[names[0]], each) for each in columns.values()):
        names = names[:1] if not _REFLECTION.search(names[0]) else names
    elif len(names) > 1 or _REFLECTION.search(names[0]):
        names = [name for name in names if re.search(r"(?i)s21|\bout\b", name)]
        if not names and all(map(_REFLECTION.search, columns)):
            raise ValueError("it holds only reflections, where a transducer's S21 is needed")
    if len(names) != 1:
        listed = ", ".join(list(columns)[:12])
        raise ValueError(f"choose one of {listed}, as in '{path}:{list(columns)[-1]}'")
    return columns[names[0]]


def _straight_in_hertz(curve: Curve) -> Curve:
    """Adds points until straight in log f between them is as good as straight in f."""
    dense = curve[:1]
    for (start, first), (stop, last) in pairwise(curve):
        bend = abs(last - first) * stop / (stop - start)
        steps = math.ceil(math.log(stop / start) * math.sqrt(bend / 8 / _LINEAR_ERROR_DB))
        hz = np.geomspace(start, stop, steps + 1)[1:-1]
        dense += [(float(f), float(np.interp(f, [start, stop], [first, last]))) for f in hz]
        dense.append((stop, last))
    return dense


def _read(path: Path, words: list[str], doubts: list[str]) -> Curve:
    text = ""
    if is_spice_raw(path):
        hz, variables = read_ac_sweep(path)
        columns = {
            name: Response(values.real) if unit.base == "dB" else gain_of(values)
            for name, unit, values in variables
            if not unit.other_quantity
        }
    elif is_touchstone(path):
        hz, sizes = read_touchstone(path, typed_text(path))
        columns = {name: gain_of(size) for name, size in sizes.items()}
    else:
        hz, columns = read_responses(text := typed_text(path))
    stated = words[-1].lower() if words and words[-1].lower() in _SENSES else None
    by_name = stated and len(columns) > 1 and len(words) == 1
    column = _chosen(columns, words[:-1] if stated and not by_name else words, path)
    if not (sense := stated or column.sense):
        raise ValueError(
            f"its levels may be the transducer's gain or a loss to add: say which, as in "
            f"'{':'.join([str(path), *words])}:gain' or ':loss'"
        )
    if doubt := column.unit_doubt or ("" if stated else column.sense_doubt):
        doubts.append(f"{path}: {doubt}")
    # A sweep may start at 0 Hz, for which a logarithm has no place.
    hz, decibels = hz[hz != 0], column.decibels[hz != 0] * (-1 if sense == "gain" else 1)
    if not np.all((hz > 0) & (hz < 1e15) & (np.abs(decibels) < _MOST_DB)):
        raise ValueError(f"it needs positive frequencies, and levels within {_MOST_DB} dB")
    curve = sorted(zip(map(float, hz), map(float, decibels), strict=True))
    if len(curve) < 2 or any(a[0] == b[0] for a, b in pairwise(curve)):
        raise ValueError("it needs two or more frequencies, each once")
    linear = re.search(r"(?im)^\W*(freq\w* |x[- ]?axis )?interp\w*\W+lin", text)
    return _straight_in_hertz(curve) if linear else curve


def curve_source(path: Path) -> tuple[Path, list[str]]:
    """Takes FILE:COLUMN:gain apart, unless a file has that very name."""
    name, words = path.name, list[str]()
    while ":" in name and not path.with_name(name).exists() and name.rpartition(":")[0]:
        name, _, word = name.rpartition(":")
        words.insert(0, word)
    return (path.with_name(name) if words else path), words


def read_curve(path: Path, doubts: list[str] | None = None) -> Curve:
    """What had to be assumed of the file is added to `doubts`."""
    file, words = curve_source(path)
    try:
        with np.errstate(all="ignore"):  # what is no number is refused by name
            return _read(file, words, [] if doubts is None else doubts)
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from error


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
