# SPDX-License-Identifier: GPL-3.0-or-later
"""An impedance against frequency: from a network or impedance analyser, or from a simulator."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .formats import is_spice_raw
from .quantities import normalise
from .table.captions import SPICE_NAME
from .table.responses import blocks_of, read_responses, table_of
from .table.typed import TypedTable, typed_text
from .touchstone import USUAL_OHMS, is_touchstone, read_parameters

Columns = dict[str, NDArray[Any]]

_MAGNITUDE = r"\|z\||abs\W*z|mag\w*\W*z|\bz\b|imped"
_RESISTANCE, _REACTANCE = r"\b(rs?|re|real|resistance)\b", r"\b(xs?|im|imag\w*|reactance)\b"
_PHASE = r"phase|angle|theta|\N{GREEK SMALL LETTER THETA}"
_NEEDS_A_CURRENT = (
    "it holds a voltage but no current: save the source's current too, or give the amperes that "
    "drive it with --drive"
)


@dataclass(frozen=True)
class Impedance:
    """A sweep, as read_impedance() gives it.

    name: Of its file.
    frequency_hz: Rising.
    ohms: The magnitude at each frequency.
    """

    name: str
    frequency_hz: NDArray[Any]
    ohms: NDArray[Any]


def _of_reflection(s11: NDArray[Any], reference_ohms: float) -> NDArray[Any]:
    ohms: NDArray[Any] = np.abs(reference_ohms * (1 + s11) / (1 - s11))
    return ohms


def _from_simulation(path: Path, drive_amperes: float | None) -> tuple[NDArray[Any], Columns]:
    from .spice import find_plot

    plot = find_plot(path, "frequency", "an AC analysis (.ac)")
    if "noise" in plot.name.lower():
        raise ValueError(f"it holds {plot.name}, but this needs an AC analysis (.ac)")
    volts, amperes = (
        {
            name: np.abs(plot.values(i))
            for i, name in enumerate(plot.names)
            if i and plot.unit(i).base == unit
        }
        for unit in ("V", "A")
    )
    if drive_amperes:
        return plot.values(0).real, {name: each / drive_amperes for name, each in volts.items()}
    if not amperes:
        raise ValueError(_NEEDS_A_CURRENT)
    return plot.values(0).real, {f"{v}/{i}": volts[v] / amperes[i] for v in volts for i in amperes}


def _in_table(table: TypedTable, block: str) -> Iterator[tuple[str, NDArray[Any]]]:
    filled = [
        i for i in range(len(table.captions)) if i != table.frequency_column and table.rows[0][1][i]
    ]

    def named(pattern: str) -> list[int]:
        return [i for i in filled if re.search(pattern, table.captions[i].name.replace("_", " "))]

    def in_unit(*bases: str) -> list[int]:
        return [i for i in filled if (unit := table.captions[i].unit) and unit.base in bases]

    def values(index: int) -> NDArray[Any]:
        unit = table.captions[index].unit
        numbers = np.array([table.number(line, row[index]) for line, row in table.rows])
        return (
            10 ** (numbers / 20)
            if unit and unit.base.startswith("dB")
            else numbers * (unit.factor if unit else 1)
        )

    real, imaginary = named(_RESISTANCE), named(_REACTANCE)
    phases = sorted({*named(_PHASE), *in_unit("deg", "rad")})
    if re.search(r"(?i)s11", block) and not in_unit("ohm", "dBohm"):
        stated = re.search(r"(?i)(?:z0|impedance)\W+([\d.]+)", block)
        reference_ohms = float(stated[1]) if stated else USUAL_OHMS
        # Beside other parameters, only those columns count that are named for it.
        own = named("s11") or filled
        parts = [
            [i for i in each if i in own]
            for each in (real, imaginary, phases, in_unit("dB", "V/V"))
        ]
        real, imaginary, phases, sizes = parts[0], parts[1], parts[2] or phases, parts[3]
        if real and imaginary:
            yield "s11", _of_reflection(values(real[0]) + 1j * values(imaginary[0]), reference_ohms)
        elif sizes and phases:
            radians = (
                values(phases[0]) if phases[0] in in_unit("rad") else np.radians(values(phases[0]))
            )
            yield "s11", _of_reflection(values(sizes[0]) * np.exp(1j * radians), reference_ohms)
        else:
            raise ValueError(
                "S11 gives an impedance only with its phase: save its real and imaginary parts, "
                "its magnitude in (dB) with its phase, or Touchstone"
            )
        return
    if real and imaginary:
        yield "z", np.hypot(values(real[0]), values(imaginary[0]))
        return
    for index in sorted(
        {*named(_MAGNITUDE), *in_unit("ohm", "dBohm")} - {*phases, *real, *imaginary}
    ):
        unit = table.captions[index].unit
        # In parallel form, a resistance alone is over the magnitude.
        if not re.search(r"\b[rx]p\b", table.captions[index].name) and (
            not unit or unit.base in ("ohm", "dBohm")
        ):
            yield table.captions[index].name or "z", values(index)


def _from_text(text: str, drive_amperes: float | None) -> tuple[NDArray[Any], Columns]:
    is_simulated = re.match(
        r"Freq\.\t[VI]|\s*(frequency .*\n)?( +-?\d\.\d{8}e[-+]\d\d){2,} *\n", text
    )
    if is_simulated:
        hz, responses = read_responses(text)
        ohms = {name: 10 ** (each.decibels / 20) for name, each in responses.items()}
        quotients = {name: each for name, each in ohms.items() if re.search(r"\)/-?i", name)}
        if not quotients and not drive_amperes:
            raise ValueError(_NEEDS_A_CURRENT)
        return hz, quotients or {
            name: each / (drive_amperes or 1)
            for name, each in ohms.items()
            if SPICE_NAME.match(name)
        }
    refusals = []
    for block in blocks_of(text):
        try:
            table = table_of(block)
            if found := dict(_in_table(table, block)):
                return np.array(table.frequencies()), found
        except ValueError as error:
            refusals.append(error)
    raise (
        refusals[0]
        if refusals
        else ValueError("it has no column such as Z (ohm), R and X, or S11 with its phase")
    )


def _read(path: Path, column: str, drive_amperes: float | None) -> Impedance:
    if is_spice_raw(path):
        hz, columns = _from_simulation(path, drive_amperes)
    elif is_touchstone(path):
        hz, parameters, reference_ohms = read_parameters(path, typed_text(path))
        columns = {"s11": _of_reflection(parameters["S11"], reference_ohms)}
    else:
        hz, columns = _from_text(typed_text(path), drive_amperes)
    names = [name for name in columns if not column or normalise(name) == normalise(column)]
    if len(names) != 1:
        raise ValueError(f"choose one of {', '.join(list(columns)[:12])} with --column")
    order = np.argsort(hz)[np.count_nonzero(hz == 0) :]
    hz, ohms = hz[order], columns[names[0]][order]
    if len(hz) < 2 or not (hz[0] > 0 and np.all(np.diff(hz) > 0) and np.isfinite(hz[-1])):
        raise ValueError("it needs two or more positive frequencies, each once")
    if not np.all(ohms >= 0):
        raise ValueError("a magnitude of its impedance is negative, or no number")
    return Impedance(str(path), hz, ohms)


def read_impedance(
    path: str | Path, column: str = "", drive_amperes: float | None = None
) -> Impedance:
    """Reads a Touchstone file's S11, a table, or a simulator's AC sweep.

    `column` chooses among several, as in "v(line)/i(v1)". `drive_amperes` is the current of a
    simulation's source, if the sweep holds only voltages.
    """
    try:
        with np.errstate(
            all="ignore"
        ):  # An open circuit is infinite, and what is no number is refused.
            return _read(Path(path), column, drive_amperes)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
