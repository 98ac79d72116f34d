# SPDX-License-Identifier: GPL-3.0-or-later
"""An impedance against frequency: from a network or impedance analyser, or from a simulator."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..settings import setting_name
from .formats import is_spice_raw
from .quantities import normalise
from .spice import read_ac_sweep
from .table.captions import SPICE_NAME
from .table.impedance_columns import impedances_in, of_reflection
from .table.responses import (
    blocks_of,
    common_frequencies,
    is_simulators_text,
    read_responses,
    table_of,
)
from .table.typed import typed_text
from .touchstone import is_touchstone, read_parameters

Columns = dict[str, NDArray[Any]]

# An instrument that gives a sweep in two forms rounds them differently, by less than this share.
_SAME_SWEEP_TOLERANCE = 0.01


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


def _no_current() -> ValueError:
    return ValueError(
        "it holds a voltage but no current: save the source's current too, or give the amperes "
        f"that drive it with {setting_name('drive')}"
    )


def _from_simulation(path: Path, drive_amperes: float | None) -> tuple[NDArray[Any], Columns]:
    hz, variables = read_ac_sweep(path)
    volts = {name: np.abs(values) for name, unit, values in variables if unit.base == "V"}
    amperes = {name: np.abs(values) for name, unit, values in variables if unit.base == "A"}
    if drive_amperes:
        return hz, {name: each / drive_amperes for name, each in volts.items()}
    if not amperes:
        raise _no_current()
    return hz, {f"{v}/{i}": volts[v] / amperes[i] for v in volts for i in amperes}


def _from_tables(text: str) -> tuple[NDArray[Any], Columns]:
    """Every sweep that differs from the others, so that the first cannot speak for them all."""
    hz: NDArray[Any] = np.empty(0)
    found: Columns = {}
    for block in blocks_of(text):
        table = table_of(block)
        if sweeps := impedances_in(table, block):
            hz = common_frequencies(table, hz if found else None)
        for name, ohms in sweeps:
            if not any(np.allclose(ohms, each, _SAME_SWEEP_TOLERANCE) for each in found.values()):
                found[f"{name} {len(found) + 1}" if name in found else name] = ohms
    if not found:
        raise ValueError("it has no column such as Z (ohm), R and X, or S11 with its phase")
    return hz, found


def _from_text(text: str, drive_amperes: float | None) -> tuple[NDArray[Any], Columns]:
    if not is_simulators_text(text):
        return _from_tables(text)
    hz, responses = read_responses(text)
    ohms = {name: 10 ** (each.decibels / 20) for name, each in responses.items()}
    if quotients := {name: each for name, each in ohms.items() if re.search(r"\)/-?i", name)}:
        return hz, quotients
    if not drive_amperes:
        raise _no_current()
    return hz, {name: each / drive_amperes for name, each in ohms.items() if SPICE_NAME.match(name)}


def _read(path: Path, column: str, drive_amperes: float | None) -> Impedance:
    if is_spice_raw(path):
        hz, columns = _from_simulation(path, drive_amperes)
    elif is_touchstone(path):
        hz, parameters, reference_ohms = read_parameters(path, typed_text(path))
        columns = {"s11": of_reflection(parameters["S11"], reference_ohms)}
    else:
        hz, columns = _from_text(typed_text(path), drive_amperes)
    names = [name for name in columns if not column or normalise(name) == normalise(column)]
    if len(names) != 1:
        choices = ", ".join(list(columns)[:12])
        raise ValueError(f"choose one of {choices} with {setting_name('column')}")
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
        # An open circuit is infinite, and what is no number is refused.
        with np.errstate(all="ignore"):
            return _read(Path(path), column, drive_amperes)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
