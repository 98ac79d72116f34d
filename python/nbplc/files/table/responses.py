# SPDX-License-Identifier: GPL-3.0-or-later
"""A transducer's curve in a table: typed, or from an instrument or a simulator."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..quantities import RATIO, Unit, normalise, stated_unit
from .captions import SPICE_NAME
from .layout import SEVERAL_RUNS
from .typed import Caption, TypedTable, parse_typed_table

_GAIN = r"gain|s[1-4][1-4]"
_LOSS = r"corr|loss|factor|\batt"
_MEASURED = r"transmission|response|formatted data|^v?(db)?\("
_LINEAR = r"\blin|v/v|\((mag|x|ratio|u)\)|\bratio"
_OUTPUT_OVER_INPUT = r"\b[uv]?_?o(ut)?\)? ?/ ?[uv]?[_(]?in?\b"
_INPUT_OVER_OUTPUT = r"\b[uv]?_?in?\)? ?/ ?[uv]?[_(]?o(ut)?\b"
_DIVIDER = r"divi[ds]|probe"
# Nepers, or a quotient such as V/A or W/W.
_OTHER_UNIT = r"[(\[](np|nepers?|[mu]?[vaw]/[mu]?[vaw])[)\]]"
_IN_DB_BY_CUSTOM = r"corr|loss|\batt\w*$"
_FORM_KEY = r"(data |trace |display )?format|data unit"
_OTHER_FORMS = r"phase|delay|swr|smith|polar|real|imag|deg"
# A passive part's loss is never negative by more than a measurement's error.
_NOTABLE_DB = 1
_LTSPICE_START = re.compile(r"Freq\.\t[VI]")
_WRDATA_START = re.compile(r"\s*(frequency .*\n)?( +-?\d\.\d{8}e[-+]\d\d){2,} *\n")
_IMAGINARY, _REAL = "im|imag|imaginary", "re|real"


@dataclass(frozen=True)
class Response:
    decibels: NDArray[Any]
    sense: str | None = "gain"
    """A gain is what the transducer added, and is taken off again. None if it may be either."""
    sense_doubt: str = ""
    """Why the sense that was assumed may well be wrong."""
    unit_doubt: str = ""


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
    return f"{head[1:]}Frequency ({unit[1]}){mark[1]}{names}\n{body}"


def is_simulators_text(text: str) -> bool:
    return bool(_LTSPICE_START.match(text) or _WRDATA_START.match(text))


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


def _parts(captions: dict[int, Caption], pattern: str) -> dict[int, str]:
    """The names that have a word such as "real", each without it."""
    word = re.compile(rf"(?<![a-z])({pattern})(?![a-z])")
    rests = {i: word.sub("", x.name) for i, x in captions.items() if word.search(x.name)}
    return {i: re.sub(r"^\W+|[ :_]+$|\(\)", "", rest) for i, rest in rests.items()}


def pair_parts(reals: dict[int, str], imaginaries: dict[int, str]) -> dict[int, int]:
    """For each real part's column, that of the next imaginary part with the same label."""
    pairs: dict[int, int] = {}
    for real, label in reals.items():
        for imaginary in sorted(imaginaries.keys() - pairs.values()):
            if imaginaries[imaginary] == label:
                pairs.setdefault(real, imaginary)
    return pairs


def _stated_form(text: str) -> Unit | None:
    """An instrument may say among its settings what its values are."""
    setting = re.search(
        rf"(?im)^\W{{,2}}({_FORM_KEY})[ \t]*[,;:=\t ][ \t\"]*([^\s,;\"][^,;\t\"\n]*)", text
    )
    if not setting:
        return None
    form = normalise(setting.groups()[-1])
    if re.match(r"(m?log|db$|db ?mag)", form):
        return Unit("dB")
    if re.match(r"m?lin", form):
        return RATIO
    if re.search(_OTHER_FORMS, form):
        raise ValueError(
            f"its values are in the format {form}: save S21 as Log Mag, or as Touchstone"
        )
    return stated_unit(form)


def _of_a_ratio(name: str, values: NDArray[Any]) -> Response:
    """People call a divider's ratio 10 as well as 0.1, and its output is the smaller either way."""
    response = gain_of(values)
    if re.search(f"{_GAIN}|{_OUTPUT_OVER_INPUT}", name) or SPICE_NAME.match(name):
        return response
    if re.search(f"corr|{_INPUT_OVER_OUTPUT}", name):
        return replace(response, sense="loss")
    if re.search(f"{_LOSS}|{_DIVIDER}", name):
        return replace(response, sense="loss" if response.decibels.mean() > 0 else "gain")
    if "ratio" in name and response.decibels.mean() > _NOTABLE_DB:
        return replace(response, sense=None)
    return response


def _of_decibels(name: str, values: NDArray[Any], with_phase: bool) -> Response:
    if re.search(f"{_GAIN}|{_OUTPUT_OVER_INPUT}", name):
        return Response(values)
    as_a_loss = ""
    if values.max() <= 0 and values.mean() < -_NOTABLE_DB:
        as_a_loss = (
            f"its levels were added as a loss, which lowers the readings by "
            f"{-values.mean():.0f} dB: say ':gain' or ':loss' after its name"
        )
    if re.search(_LOSS, name):
        return Response(values, "loss", "" if "corr" in name else as_a_loss)
    if with_phase or re.search(_MEASURED, name) or ("mag" in name and values.mean() < 0):
        return Response(values)
    measured = re.search("ampl|level|trace", name) and values.mean() < 0
    return Response(values, None) if measured else Response(values, "loss", as_a_loss)


def _response(caption: Caption, values: NDArray[Any], with_phase: bool) -> Response:
    name, unit = caption.name, caption.unit
    if unit.base.startswith("dB") if unit else re.search("db|log", name):
        return _of_decibels(name, values, with_phase)
    is_a_quotient = values.min() > 0 and re.search(
        f"{_OUTPUT_OVER_INPUT}|{_INPUT_OVER_OUTPUT}", name
    )
    if unit == RATIO or SPICE_NAME.match(name) or re.search(_LINEAR, name) or is_a_quotient:
        return _of_a_ratio(name, values)
    if unit:
        raise ValueError(
            f"{name or 'its column'} is in {unit.base}, where a curve needs (dB) or (V/V)"
        )
    if re.search(_OTHER_UNIT, name):
        raise ValueError(f"{name} is no ratio of voltages, where a curve needs (dB) or (V/V)")
    response = _of_decibels(name, values, with_phase)
    # No ratio is negative, and a loss or a correction is in dB by custom.
    if values.min() <= 0 or not name or re.search(_IN_DB_BY_CUSTOM, name):
        return response
    if re.search(r"mag|s[1-4][1-4]|\|.+\|", name):
        raise ValueError(f"{name} may be in dB or a ratio: add (dB) or (V/V) to its caption")
    doubt = f"{name} was taken for dB: add (dB) or (V/V) to its caption"
    return replace(response, unit_doubt=doubt)


def _responses(table: TypedTable, form: Unit | None) -> dict[str, Response]:
    filled = {
        i: Caption(caption.name, caption.unit or form)
        for i, caption in enumerate(table.captions)
        if i != table.frequency_column and any(row[i] for _, row in table.rows)
    }
    phases = [i for i, caption in filled.items() if caption.is_phase]
    reals, imaginaries = _parts(filled, _REAL), _parts(filled, _IMAGINARY)
    pairs = pair_parts(reals, imaginaries)
    found, others, refused = {}, [], []
    for i, caption in filled.items():
        unit, name = caption.unit, caption.name or str(i + 1)
        # A Bode plot lists its stimulus in Vpp.
        foreign = "vpp" in name or (
            unit and unit != RATIO and (unit.other_quantity or unit.base in ("Hz", "s"))
        )
        if unit and foreign and unit.other_quantity:
            refused.append(f"{name} is {unit.other_quantity}")
        if foreign or i in phases or name in found or i in imaginaries:
            continue
        if i in pairs:
            found[reals[i].strip() or name] = gain_of(np.hypot(*map(table.numbers, (i, pairs[i]))))
        elif unit or re.search(f"{_GAIN}|{_LOSS}|{_MEASURED}|mag", name):
            found[name] = _response(caption, table.numbers(i), bool(phases))
        elif any(re.search(r"\d", row[i]) for _, row in table.rows):  # or else it holds remarks
            others.append((name, caption, i))
    if refused and not found and not others:
        raise ValueError(f"{refused[0]}, where a curve needs a ratio of voltages, in (dB) or (V/V)")
    return found or {
        name: _response(caption, table.numbers(i), bool(phases)) for name, caption, i in others
    }


def blocks_of(text: str) -> list[str]:
    """An instrument may write one table after another, each with its own settings and captions.
    Lines keep their numbers."""
    lines = text.split("\n")
    rows = [
        n
        for n, line in enumerate(lines)
        if re.match(r"\W?\s*[-+]?[\d.]+\S*[,;\t ]\s*\W?[-+]?[\d.]", line)
    ]
    starts = [0]
    for before, after in pairwise(rows):
        if re.search(r"(?im)^\W*(begin|freq\w*)", "\n".join(lines[before + 1 : after])):
            starts.append(before + 1)
    return [
        "\n" * start + "\n".join(lines[start:stop])
        for start, stop in pairwise([*starts, len(lines)])
    ]


def table_of(block: str) -> TypedTable:
    """Without a row at 0 Hz, for which a logarithm has no place."""
    table = parse_typed_table(_without_preamble(block))
    if table.dialect.number(table.rows[0][1][table.frequency_column]) == 0:
        table = replace(table, rows=table.rows[1:])
    return table


def common_frequencies(table: TypedTable, earlier: NDArray[Any] | None) -> NDArray[Any]:
    """The table's own, which must be those of the earlier tables of its file."""
    hz = np.array(table.frequencies())
    if earlier is not None and not np.array_equal(earlier, hz):
        raise ValueError("it holds several tables with different frequencies: save one alone")
    return hz


def read_responses(text: str) -> tuple[NDArray[Any], dict[str, Response]]:
    """The frequencies, and each column that may be the curve."""
    if "Step Information" in text:
        raise ValueError(SEVERAL_RUNS)
    if _LTSPICE_START.match(text):
        text = _from_ltspice(text)
    elif _WRDATA_START.match(text):
        text = _from_wrdata(text)
    hz: NDArray[Any] = np.empty(0)
    found, other_forms = dict[str, Response](), []
    for number, block in enumerate(blocks_of(text), 1):
        try:
            form = _stated_form(block)
        except ValueError as error:
            other_forms.append(error)
            continue
        table = table_of(block)
        hz = common_frequencies(table, hz if found else None)
        measured = re.search(r"(?i)meas\w* type\W+(s\d\d)", block)
        for name, response in _responses(table, form).items():
            title = f"{measured[1].lower()} {name}" if measured else name
            found[f"{title} {number}" if title in found else title] = response
    if other_forms and not found:
        raise other_forms[0]
    return hz, found
