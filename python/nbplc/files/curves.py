"""Correction curves: dB to add to a reading, straight in log f between points."""

import math
import re
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .formats import is_spice_raw
from .quantities import normalise
from .table.captions import SPICE_NAME
from .table.typed import Caption, TypedTable, parse_typed_table, typed_text
from .touchstone import is_touchstone, read_touchstone

Curve = list[tuple[float, float]]

_SENSES = ("gain", "loss")
_PHASE = r"phase|angle|^(ang|arg)\b|^v?ph?\("
_GAIN = r"gain|s[1-4][1-4]|mag|transmission|response|formatted data|^v?(db)?\("
_LOSS = r"corr|loss|factor|att"
_MOST_DB = 400
_LINEAR_ERROR_DB = 0.002


@dataclass(frozen=True)
class _Column:
    decibels: NDArray[Any]
    sense: str | None = "gain"
    """A gain is what the transducer added, and is taken off again. None if it may be either."""


def _gain_of(magnitudes: NDArray[Any]) -> _Column:
    return _Column(20 * np.log10(np.abs(magnitudes)))


def _from_simulation(path: Path) -> tuple[NDArray[Any], dict[str, _Column]]:
    from .spice import find_plot

    plot = find_plot(path, "frequency", "an AC analysis (.ac)")
    if "noise" in plot.name.lower():
        raise ValueError(f"it holds {plot.name}, but this needs an AC analysis (.ac)")
    columns = {
        name: _Column(plot.values(i).real)
        if plot.unit(i).base == "dB"
        else _gain_of(plot.values(i))
        for i, name in enumerate(plot.names)
        if i and not plot.unit(i).other_quantity
    }
    return plot.values(0).real, columns


def _plain_table(text: str) -> str:
    """Without what instruments and simulators put around their numbers. Lines keep their places."""
    if start := re.search(r"(?im)^\W*(bode data|data|begin.*)\W*\n(number of points.*\n)?", text):
        unit = re.search(r"(?im)^\W*frequency units?\W+([kmg]?hz)", text[: start.start()])
        head = "\n" * text.count("\n", 0, start.end())
        body = re.sub(r"(?im)^\W*end\W*$", "", text[start.end() :])
        if unit and (mark := re.match(r"\s*[-+\d.]+(?:e\S\d+)?\s*([,;\t])", body)):
            head = head[1:] + f"Frequency ({unit[1]}){mark[1]}Correction\n"
        return head + body
    if re.match(r"Freq\.\t", text):  # LTspice: (dB,degrees) or real,imaginary in each cell
        text = re.sub(r"\((\S+)dB,\S+\)", r"\1dB", text.replace("Freq.", "Frequency (Hz)", 1))
        text = re.sub(
            r"(?<=\t)([-+\d.e]+),([-+\d.e]+)",
            lambda pair: f"{20 * np.log10(np.hypot(float(pair[1]), float(pair[2])))}dB",
            text,
        )
        return re.sub(r"(?<=\d)dB", "", re.sub(r"(\t[^-+\d\t\n][^\t\n]*)", r"\1 [dB]", text))
    if re.match(r"\s*(frequency .*\n)?( +-?\d\.\d{8}e[-+]\d\d){2,} *\n", text):  # ngspice's wrdata
        rows = [line.split() for line in text.strip().split("\n")]
        if rows[0][0] != "frequency":
            rows.insert(
                0, ["frequency", "v(out)", "v(out)"] if len(rows[0]) == 3 else ["f", "level"]
            )
        rows[0][0] = "Frequency (Hz)"
        for i in range(2, len(rows[0])):
            if rows[0][i] == rows[0][i - 1]:
                rows[0][i - 1 : i + 1] = f"re:{rows[0][i]}", f"im:{rows[0][i]}"
        return "\n".join(map("\t".join, rows))
    return text


def _part(caption: Caption, pattern: str) -> str | None:
    """The name without a word such as "real", if it has that."""
    rest, count = re.subn(rf"(?<![a-z])({pattern})(?![a-z])|^(?={pattern})\b", "", caption.name)
    return re.sub(r"^\W+|[ :_]+$|\(\)", "", rest) if count else None


def _columns_of(table: TypedTable) -> dict[str, _Column]:
    def values(index: int) -> NDArray[Any]:
        return np.array([table.number(line, row[index]) for line, row in table.rows])

    filled = {
        i: caption
        for i, caption in enumerate(table.captions)
        if i != table.frequency_column and any(row[i] for _, row in table.rows)
    }
    phases = [
        i
        for i, x in filled.items()
        if re.search(_PHASE, x.name) or (x.unit and x.unit.base in ("deg", "rad"))
    ]
    imaginary = {_part(x, "im|imag|imaginary"): i for i, x in filled.items()}
    columns, unnamed = {}, {}
    for i, caption in filled.items():
        name, unit = caption.name or str(i + 1), caption.unit
        gain, loss = re.search(_GAIN, name), re.search(_LOSS, name)
        in_db = unit.base.startswith("dB") if unit else re.search(r"db|log", name)
        if i in phases or _part(caption, "im|imag|imaginary") is not None or name in columns:
            continue
        if (real := _part(caption, "re|real")) is not None and real in imaginary:
            columns[real or name] = _gain_of(np.hypot(values(i), values(imaginary[real])))
        elif "vpp" in name or (
            unit and (unit.other_quantity or unit.base in ("Hz", "s"))
        ):  # the stimulus of a Bode plot
            continue
        elif not in_db and (SPICE_NAME.match(name) or re.search(r"\blin|v/v|\(mag\)", name)):
            columns[name] = _gain_of(values(i))
        elif gain or (phases and not loss):
            if not in_db and re.search("mag|s[1-4]|ampl", name) and values(i).min() > 0:
                raise ValueError(
                    f"{name} may be in dB or a ratio: add (dB) or (V/V) to its caption"
                )
            columns[name] = _Column(values(i))
        elif loss or unit or name == "level":
            measured = not loss and re.search("ampl|level|trace", name) and values(i).mean() < 0
            columns[name] = _Column(values(i), None if measured else "loss")
        else:
            unnamed[name] = i
    return columns or {name: _Column(values(i), "loss") for name, i in unnamed.items()}


def _from_table(text: str) -> tuple[NDArray[Any], dict[str, _Column]]:
    if "Step Information" in text:
        raise ValueError("it holds several runs of a .step: save one alone")
    table = parse_typed_table(_plain_table(text))
    if table.dialect.number(table.rows[0][1][table.frequency_column]) == 0:
        table = replace(table, rows=table.rows[1:])
    return np.array(table.frequencies()), _columns_of(table)


def _chosen(columns: dict[str, _Column], wanted: list[str], path: Path) -> _Column:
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
    elif len(names) > 1 or re.search(r"(?i)s([1-4])\1", names[0]):
        names = [name for name in names if re.search(r"(?i)s21|\bout\b", name)]
        if not names and all(re.search(r"(?i)s([1-4])\1", name) for name in columns):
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
        dense += zip(hz.tolist(), np.interp(hz, [start, stop], [first, last]).tolist(), strict=True)
        dense.append((stop, last))
    return dense


def _read(path: Path, words: list[str]) -> Curve:
    text = ""
    if is_spice_raw(path):
        hz, columns = _from_simulation(path)
    elif is_touchstone(path):
        hz, sizes = read_touchstone(path, typed_text(path))
        columns = {name: _gain_of(size) for name, size in sizes.items()}
    else:
        hz, columns = _from_table(text := typed_text(path))
    stated = words[-1].lower() if words and words[-1].lower() in _SENSES else None
    by_name = stated and len(columns) > 1 and len(words) == 1
    column = _chosen(columns, words[:-1] if stated and not by_name else words, path)
    if not (sense := stated or column.sense):
        raise ValueError(
            f"its levels may be the transducer's gain or a loss to add: say which, as in "
            f"'{':'.join([str(path), *words])}:gain' or ':loss'"
        )
    # A sweep may start at 0 Hz, for which a logarithm has no place.
    hz, decibels = hz[hz != 0], column.decibels[hz != 0] * (-1 if sense == "gain" else 1)
    if not np.all((hz > 0) & (hz < 1e15) & (np.abs(decibels) < _MOST_DB)):
        raise ValueError(f"it needs positive frequencies, and levels within {_MOST_DB} dB")
    curve = sorted(zip(hz.tolist(), decibels.tolist(), strict=True))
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


def read_curve(path: Path) -> Curve:
    file, words = curve_source(path)
    try:
        with np.errstate(all="ignore"):  # what is no number is refused by name
            return _read(file, words)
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
