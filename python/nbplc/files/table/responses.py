# SPDX-License-Identifier: GPL-3.0-or-later
"""A transducer's curve in a table: typed, or from an instrument or a simulator."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .captions import SPICE_NAME
from .layout import SEVERAL_RUNS
from .typed import Caption, TypedTable, parse_typed_table

_PHASE = r"phase|angle|^(ang|arg)\b|^v?ph?\("
_GAIN = r"gain|s[1-4][1-4]"
_LOSS = r"corr|loss|factor|\batt"
_MEASURED = r"transmission|response|formatted data|^v?(db)?\("
_IMAGINARY, _REAL = "im|imag|imaginary", "re|real"


@dataclass(frozen=True)
class Response:
    decibels: NDArray[Any]
    sense: str | None = "gain"
    """A gain is what the transducer added, and is taken off again. None if it may be either."""


def gain_of(ratios: NDArray[Any]) -> Response:
    return Response(20 * np.log10(np.abs(ratios)))


def _without_preamble(text: str) -> str:
    """An instrument's settings look like rows. Lines keep their numbers."""
    text = re.sub(r"(?im)^[^\w\n]*end[^\w\n]*$", "", text)
    start = re.search(r"(?im)^[^\w\n]*(bode\sdata|data|begin.*)[^\w\n]*\n(number of.*\n)?", text)
    if not start:
        return text
    head, body = "\n" * text.count("\n", 0, start.end()), text[start.end() :]
    if not (mark := re.match(r"\s*[-+\d.]+(?:e\S\d+)?\s*([,;\t])", body)):
        return head + body
    if not (unit := re.search(r"(?im)^\W{,2}freq\w* units?\W+([kmg]?hz)", text[: start.start()])):
        return text
    # A FieldFox names its columns among its settings, and a correction file has only one.
    named = re.search(r"(?m)^! DATA Freq,(.+)", text)
    names = named[1] if named else "Correction"
    if not re.search(r"(?mi)^! DATA UNIT (?!dB\s)", text):
        return f"{head[1:]}Frequency ({unit[1]}){mark[1]}{names}\n{body}"
    raise ValueError("its values are not in dB: save S21 as Log Mag, or as Touchstone")


def _from_ltspice(text: str) -> str:
    """Each cell is (dB,degrees) or real,imaginary."""
    captions, _, body = text.partition("\n")
    body = re.sub(r"\((\S+)dB,\S+\)", r"\1", body)
    body = re.sub(
        r"(?<=\t)([-+\d.e]+),([-+\d.e]+)",
        lambda pair: str(20 * np.log10(np.hypot(float(pair[1]), float(pair[2])))),
        body,
    )
    names = [f"{name} [dB]" for name in captions.split()[1:] if not name.startswith("I")]
    columns = [i for i, name in enumerate(captions.split()) if not name.startswith("I")]
    rows = [[x for i, x in enumerate(row.split()) if i in columns] for row in body.split("\n")]
    return "\n".join(map("\t".join, [["Frequency (Hz)", *names], *rows]))


def _from_wrdata(text: str) -> str:
    """ngspice gives a complex value two columns of one name, if it gives names at all."""
    rows = [line.split() for line in text.strip().split("\n")]
    if rows[0][0] != "frequency":
        rows.insert(0, ["", "v(out)", "v(out)"] if len(rows[0]) == 3 else ["", "level"])
    names = rows[0] = ["Frequency (Hz)", *rows[0][1:]]
    for i in range(2, len(names)):
        if names[i] == names[i - 1]:
            names[i - 1 : i + 1] = f"re:{names[i]}", f"im:{names[i]}"
    return "\n".join(map("\t".join, rows))


def _part(caption: Caption, pattern: str) -> str | None:
    """The name without a word such as "real", if it has that."""
    rest, count = re.subn(rf"(?<![a-z])({pattern})(?![a-z])", "", caption.name)
    return re.sub(r"^\W+|[ :_]+$|\(\)", "", rest) if count else None


def _response(caption: Caption, values: NDArray[Any], with_phase: bool) -> Response:
    name = caption.name
    in_db = caption.unit.base.startswith("dB") if caption.unit else re.search("db|log", name)
    if not in_db and (SPICE_NAME.match(name) or re.search(r"\blin|v/v|\(mag\)", name)):
        return gain_of(values)
    if not in_db and re.search("mag|s[1-4][1-4]", name) and values.min() > 0:
        raise ValueError(f"{name} may be in dB or a ratio: add (dB) or (V/V) to its caption")
    if re.search(_GAIN, name):
        return Response(values)
    if re.search(_LOSS, name):
        return Response(values, "loss")
    if with_phase or re.search(_MEASURED, name) or ("mag" in name and values.mean() < 0):
        return Response(values)
    measured = re.search("ampl|level|trace", name) and values.mean() < 0
    return Response(values, None if measured else "loss")


def _responses(table: TypedTable) -> dict[str, Response]:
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
    imaginary = {_part(x, _IMAGINARY): i for i, x in filled.items()}
    found, others = {}, []
    for i, caption in filled.items():
        unit, name = caption.unit, caption.name or str(i + 1)
        # A Bode plot lists its stimulus in Vpp.
        foreign = "vpp" in name or (unit and (unit.other_quantity or unit.base in ("Hz", "s")))
        if foreign or i in phases or name in found or _part(caption, _IMAGINARY) is not None:
            continue
        if (real := _part(caption, _REAL)) is not None and real in imaginary:
            found[real or name] = gain_of(np.hypot(values(i), values(imaginary[real])))
        elif unit or re.search(f"{_GAIN}|{_LOSS}|{_MEASURED}|mag", name):
            found[name] = _response(caption, values(i), bool(phases))
        else:
            others.append((name, caption, i))
    return found or {
        name: _response(caption, values(i), bool(phases)) for name, caption, i in others
    }


def read_responses(text: str) -> tuple[NDArray[Any], dict[str, Response]]:
    """The frequencies, and each column that may be the curve."""
    if "Step Information" in text:
        raise ValueError(SEVERAL_RUNS)
    if re.match(r"Freq\.\t[VI]", text):
        text = _from_ltspice(text)
    elif re.match(r"\s*(frequency .*\n)?( +-?\d\.\d{8}e[-+]\d\d){2,} *\n", text):
        text = _from_wrdata(text)
    table = parse_typed_table(_without_preamble(text))
    if table.dialect.number(table.rows[0][1][table.frequency_column]) == 0:
        table = replace(table, rows=table.rows[1:])
    return np.array(table.frequencies()), _responses(table)
