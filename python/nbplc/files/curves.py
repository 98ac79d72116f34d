# SPDX-License-Identifier: GPL-3.0-or-later
"""Correction curves: dB to add to a reading, straight in log f between points."""

import math
import re
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..units import format_hz
from .messages import listed, naming
from .quantities import normalise
from .responses import candidates, response_of
from .sweeps import Sweep, by_name, read_sweeps
from .table import keys
from .table.header import Settings

Curve = list[tuple[float, float]]

_SENSES = ("gain", "loss")
_REFLECTION = re.compile(r"s([1-9])\1|swr|return ?loss|reflect")
_MOST_DB = 400
_LINEAR_ERROR_DB = 0.002
# Two forms of one curve are rounded differently, by less than this.
_ROUNDING_DB = 0.05
# A passive part may show a gain of so much, near a resonance.
_NOTABLE_DB = 1
# The share of its frequency by which the second point of a step is moved up.
_STEP_WIDTH = 1e-9


def _are_alike(first: Sweep, second: Sweep) -> bool:
    """As when one curve is given both in dB and as real and imaginary parts."""
    if not np.array_equal(first.hz, second.hz):
        return False
    one, other = response_of(first), response_of(second)
    return one.sense == other.sense and np.allclose(one.decibels, other.decibels, atol=_ROUNDING_DB)


def _chosen(columns: dict[str, Sweep], wanted: list[str], path: Path) -> list[Sweep]:
    """Unless one is asked for, the only curve or the plain way through, in each of its forms."""
    names = list(columns)
    if asked := normalise(":".join(wanted)).replace("_", " "):
        word = rf"(?<![a-z0-9]){re.escape(asked)}(?![a-z0-9])"
        names = [x for x in names if x == asked] or [x for x in names if re.search(word, x)]
        if not names and asked.isdecimal():
            names = list(columns)[int(asked) - 1 : int(asked)]
    elif not (names := [name for name in names if not _REFLECTION.search(name)]):
        raise ValueError("it holds only reflections, where a transducer's S21 is needed")
    else:
        names = [name for name in names if re.search(r"s21|\bout\b", name)] or names
    if not names or not all(_are_alike(columns[names[0]], columns[x]) for x in names[1:]):
        choices = list(columns)
        raise ValueError(f"choose one of {listed(choices)}, as in '{path}:{choices[-1]}'")
    return [columns[name] for name in names]


def _never_lowering(decibels: NDArray[Any], source: str, notes: list[str]) -> NDArray[Any]:
    """For a curve of unknown sign: the correction that cannot flatter the modem."""
    if decibels.min() >= -_ROUNDING_DB:
        taken, choice = "a loss", f"if it is a gain, give '{source}:gain'"
    elif decibels.max() <= _ROUNDING_DB:
        taken, choice = "a gain", f"if it is to be added as it stands, give '{source}:loss'"
    else:
        taken, choice = "a loss of its size at each point", f"give '{source}:gain' or ':loss'"
    if np.abs(decibels).max() > _ROUNDING_DB:
        notes.append(
            f"its heading does not settle its sign, so it was taken for {taken}, which raises the "
            f"readings by {np.abs(decibels).mean():.3g} dB on average; {choice}"
        )
    return np.abs(decibels)


def _in_order(points: Curve, notes: list[str]) -> Curve:
    """Two segments of a sweep may share a frequency, and the curve may step there."""
    points = points[::-1] if points[0][0] > points[-1][0] else points
    levels: dict[float, float] = {}
    for (last_hz, last_db), (hz, db) in pairwise([(0.0, 0.0), *points]):
        if abs(levels.get(hz, db) - db) <= _ROUNDING_DB:
            levels[hz] = max(levels.get(hz, db), db)
        elif hz == last_hz and hz * (1 + _STEP_WIDTH) not in levels:
            levels[hz * (1 + _STEP_WIDTH)] = db
            notes.append(f"it has {format_hz(hz)} twice, and steps there by {db - last_db:.3g} dB")
        else:
            raise ValueError(f"it has {format_hz(hz)} again, with another level: keep one sweep")
    return sorted(levels.items())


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


def _read(path: Path, words: list[str], notes: list[str]) -> Curve:
    file = read_sweeps(path, notes)
    columns = by_name(candidates(file.sweeps), "level")
    stated = words[-1].lower() if words and words[-1].lower() in _SENSES else None
    # The one word may name both the column and its sense.
    is_a_name = len(columns) > 1 and len(words) == 1 and any(words[0].lower() in x for x in columns)
    wanted = words[:-1] if stated and not is_a_name else words
    forms = _chosen(columns, wanted, path)
    hz, response = forms[0].hz, response_of(forms[0])
    if not np.all((hz > 0) & (hz < 1e15) & (np.abs(response.decibels) < _MOST_DB)):
        raise ValueError(f"it needs positive frequencies, and levels within {_MOST_DB} dB")
    if len(set(hz)) < 2:
        raise ValueError("it needs two or more frequencies")
    if response.unit_doubt:
        notes.append(response.unit_doubt)
    source = ":".join([str(path), *words])
    if sense := stated or response.sense:
        loss = -response.decibels if sense == "gain" else response.decibels
    else:
        loss = _never_lowering(response.decibels, source, notes)
    if loss.mean() < -_NOTABLE_DB and not (stated or re.search("gain|corr", forms[0].name)):
        notes.append(
            f"it was read as an amplifier, which lowers the readings by {-loss.mean():.3g} dB on "
            f"average; if it is a loss, give '{source}:loss'"
        )
    curve = _in_order(list(zip(map(float, hz), map(float, loss), strict=True)), notes)
    interpolations = [x for table in file.tables for x in Settings(table).texts(keys.INTERPOLATION)]
    file.used += file.sweeps if wanted else forms
    file.note_unused()
    is_linear = any(normalise(each).startswith("lin") for each in interpolations)
    return _straight_in_hertz(curve) if is_linear else curve


def curve_source(path: Path) -> tuple[Path, list[str]]:
    """Takes FILE:COLUMN:gain apart, unless a file has that very name."""
    name, words = path.name, list[str]()
    while ":" in name and not path.with_name(name).exists() and name.rpartition(":")[0]:
        name, _, word = name.rpartition(":")
        words.insert(0, word)
    return (path.with_name(name) if words else path), words


def read_curve(path: Path, doubts: list[str] | None = None) -> Curve:
    """What had to be assumed or was left out is added to `doubts`."""
    file, words = curve_source(path)
    # What is no number is refused by name.
    with naming(file, doubts) as notes, np.errstate(all="ignore"):
        return _read(file, words, notes)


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
