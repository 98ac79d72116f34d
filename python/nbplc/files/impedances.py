# SPDX-License-Identifier: GPL-3.0-or-later
"""An impedance against frequency: from a network or impedance analyser, or from a simulator."""

import re
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..settings import setting_name
from ..units import format_hz
from .messages import listed, naming
from .quantities import RATIO, VOLTS, normalise
from .sweeps import IMAGINARY_PART, OHMS, REAL_PART, Sweep, SweepFile, by_name, read_sweeps
from .table import keys
from .table.header import Settings
from .text import UNREADABLE
from .touchstone import USUAL_OHMS

_MAGNITUDE = r"\|z\||abs\W*z|mag\w*\W*z|\bz\b|imped"
_NO_MEASUREMENT = (
    r"\b(lim|grenz|spec|mask|margin|tol|nominal|requir|allow|target|ideal|uncert|upper|lower"
    r"|ref(erence)?\b|z[0o]\b)"
)
# An impedance analyser's other readings, and any unit that is not known.
_ANOTHER_QUANTITY = rf"\b([lc][sp]|[qdygb]|tan|admit\w*)\b|[(\[](?!z\)|{UNREADABLE}+[)\]])"
_PREFIXED_OHMS = r"\b(milli|kilo|mega?|[mk])-?(ohm|\N{GREEK SMALL LETTER OMEGA})"
_REFLECTION = r"s11|gamma"
_SO_MANY_OHMS = r"(\d+(?:\.\d+)?)[ -]?(?:ohm|\N{GREEK SMALL LETTER OMEGA})"
# An instrument that gives a sweep in two forms rounds them differently, by less than this share.
_SAME_SWEEP_TOLERANCE = 0.01
# A limit has a few steps, where a measurement changes from point to point.
_MOST_LIMIT_STEPS = 4
# With less through it, a second port changes the first one's reading by under 1 %.
_ISOLATED_S21 = 0.005
# Chosen: a fixture's own errors stay under this share of the smaller of S11 and S21.
_FIXTURE_TOLERANCE = 0.25


@dataclass(frozen=True)
class Impedance:
    """A sweep, as read_impedance() gives it.

    name: Of its file.
    frequency_hz: Rising.
    ohms: The magnitude at each frequency.
    notes: What was assumed or left out in reading it.
    """

    name: str
    frequency_hz: NDArray[Any]
    ohms: NDArray[Any]
    notes: list[str] = field(default_factory=list)


def _in_ohms(sweep: Sweep, name: str, values: NDArray[Any]) -> Sweep:
    return Sweep(name, OHMS, sweep.hz, np.abs(values))


def _simulated(file: SweepFile, drive_amperes: float | None) -> list[Sweep]:
    file.used += file.sweeps
    if quotients := file.named(r"\)/-?i"):
        return [_in_ohms(each, each.name, each.linear()) for each in quotients]
    volts = [each for each in file.sweeps if not each.is_current]
    if drive_amperes:
        return [_in_ohms(v, v.name, v.linear() / drive_amperes) for v in volts]
    if not (amperes := [each for each in file.sweeps if each.is_current]):
        raise ValueError(
            "it holds a voltage but no current: save the source's current too, or give the amperes "
            f"that drive it with {setting_name('drive')}"
        )
    pairs = product(volts, amperes)
    return [_in_ohms(v, f"{v.name}/{i.name}", v.linear() / i.linear()) for v, i in pairs]


def _reference_ohms(file: SweepFile) -> Any:
    if np.isnan(file.reference_ohms or 0):
        raise ValueError("its ports are not renormalized: export it on a reference of 50 ohm")
    if columns := file.named(f"^({keys.REFERENCE})$"):
        file.used += columns
        return columns[0].linear()
    stated = {x for table in file.tables for x in Settings(table).numbers(keys.REFERENCE)}
    mentioned = {float(ohms) for ohms in re.findall(_SO_MANY_OHMS, file.words())}
    if len(stated) > 1 or (not stated and mentioned - {USUAL_OHMS}):
        raise ValueError("its reference is in doubt: state it above the table, as in 'Z0,75,ohm'")
    return file.reference_ohms or next(iter(stated), USUAL_OHMS)


def _is_a_reflection(sweep: Sweep) -> bool:
    """A magnitude without a unit may be in dB or not."""
    is_bare = sweep.unit is None and np.iscomplexobj(sweep.values)
    return is_bare or (sweep.has_phase and (sweep.unit == RATIO or sweep.is_in_db))


def _of_s_parameters(file: SweepFile, column: str) -> list[Sweep]:
    unnamed = [each for each in file.sweeps if each not in file.named(r"s\d\d")]
    if not (reflections := list(filter(_is_a_reflection, file.named(_REFLECTION) or unnamed))):
        raise ValueError(
            "S11 gives an impedance only with its phase: save its real and imaginary parts, "
            "its magnitude in (dB) with its phase, or Touchstone"
        )
    ohms = _reference_ohms(file)
    throughs = [x for x in file.named("s21") if np.array_equal(x.hz, reflections[0].hz)]
    file.used += reflections + throughs
    found = [
        _in_ohms(each, each.name or "s11", ohms * (1 + each.linear()) / (1 - each.linear()))
        for each in reflections
    ]
    if not throughs:
        return found
    s11, s21 = reflections[0].linear(), throughs[0].linear()
    if not column and np.abs(s21).max() < _ISOLATED_S21 and s11.any():
        file.notes.append("it has two ports, and only the first was judged")
        return found
    # What a device in series between the ports, or across them, has as its ohms and as its S11.
    fixtures = {
        "series": (2 * ohms * (1 - s21) / s21, 1 - s21),
        "shunt": (ohms * s21 / (2 * (1 - s21)), s21 - 1),
    }
    allowed = _FIXTURE_TOLERANCE * np.minimum(np.abs(s11), np.abs(s21))
    for name, (impedance, its_s11) in fixtures.items() if throughs[0].has_phase else ():
        found.append(_in_ohms(throughs[0], name, impedance))
        if not column and np.all(np.abs(s11 - its_s11) <= allowed):
            choice = f"{setting_name('column')} s11 judges what port 1 sees instead"
            file.notes.append(f"it was read as a {name}-through measurement; {choice}")
            return found[-1:]
    if len(found) == 1 and not column:
        raise ValueError(
            f"it has two ports: give {setting_name('column')} {found[0].name}, or S21's phase"
        )
    return found


def _is_in_ohms(sweep: Sweep, file: SweepFile) -> bool:
    if not np.iscomplexobj(sweep.values) and re.search(f"{REAL_PART}|{IMAGINARY_PART}", sweep.name):
        return False
    if sweep.unit:
        return sweep.unit.base in ("ohm", "dBohm")
    is_another = sweep.is_phase or re.search(_ANOTHER_QUANTITY, sweep.name)
    return bool(re.search(_MAGNITUDE, sweep.name)) and not (
        is_another or re.search(_PREFIXED_OHMS, file.words())
    )


def _impedances(file: SweepFile, column: str, drive_amperes: float | None) -> list[Sweep]:
    """Each impedance that the file may mean."""
    if file.named(r"^v\(") or any(x.has_phase and x.unit == VOLTS for x in file.sweeps):
        return _simulated(file, drive_amperes)
    measured = [x for x in file.sweeps if x.name == column or x not in file.named(_NO_MEASUREMENT)]
    found = [each for each in measured if _is_in_ohms(each, file)]
    # A column with no unit may be the measurement, if those in ohms may be limits.
    if all(len(np.unique(each.values)) <= _MOST_LIMIT_STEPS for each in found):
        bare = [x for x in measured if not (x.unit or x.is_phase or np.iscomplexobj(x.values))]
        found += [x for x in bare if x not in found and (found or (column and x.name == column))]
    if not found and re.search(_REFLECTION, file.words()):
        return _of_s_parameters(file, column)
    if not found:
        parts = [each.name or "a real part" for each in measured if np.iscomplexobj(each.values)]
        raise ValueError(
            f"{parts[0]} is not known to be part of an impedance: head its columns R (ohm) and "
            "X (ohm), or S11 Real and S11 Imag, or save Z"
            if parts
            else "it has no column such as Z (ohm), R and X, or S11 with its phase"
        )
    if any(np.isrealobj(x.values) and not x.is_in_db and x.values.min() < 0 for x in found):
        raise ValueError("a magnitude of its impedance is negative")
    file.used += found
    return [_in_ohms(each, each.name, each.linear()) for each in found]


def _are_alike(first: Sweep, second: Sweep) -> bool:
    same_hz = np.array_equal(first.hz, second.hz)
    return same_hz and np.allclose(first.values, second.values, _SAME_SWEEP_TOLERANCE)


def _read(path: Path, column: str, drive_amperes: float | None) -> Impedance:
    file = read_sweeps(path, notes := list[str]())
    found = by_name(_impedances(file, column, drive_amperes), "z")
    chosen = [sweep for name, sweep in found.items() if column in ("", name)]
    if not chosen or not all(_are_alike(chosen[0], each) for each in chosen):
        raise ValueError(f"choose one of {listed(list(found))} with {setting_name('column')}")
    # Of several readings at one frequency, as where two segments of a sweep meet, the least counts.
    hz, places = np.unique(np.tile(chosen[0].hz, len(chosen)), return_inverse=True)
    readings, ohms = np.concatenate([each.values for each in chosen]), np.full(len(hz), np.inf)
    np.minimum.at(ohms, places, readings)
    if len(hz) < 2 or not (hz[0] > 0 and np.isfinite(hz[-1])):
        raise ValueError("it needs two or more positive frequencies")
    if np.isnan(readings).any():
        raise ValueError("a magnitude of its impedance is no number")
    if len(differing := places[readings > ohms[places] * (1 + 2 * _SAME_SWEEP_TOLERANCE)]):
        notes.append(
            f"its readings at {format_hz(hz[differing[0]])} differ, and the least was used"
        )
    file.note_unused()
    return Impedance(str(path), hz, ohms, notes)


def read_impedance(
    path: str | Path, column: str = "", drive_amperes: float | None = None
) -> Impedance:
    """Reads a Touchstone file, a table, or a simulator's AC sweep.

    `column` chooses among several, as in "v(line)/i(v1)". For a file of two ports it may be "s11",
    "series" or "shunt". `drive_amperes` is the current of a simulation's source, if the sweep
    holds only voltages.
    """
    # An open circuit is infinite, and what is no number is refused.
    with naming(Path(path)), np.errstate(all="ignore"):
        return _read(Path(path), normalise(column).replace("_", " "), drive_amperes)
