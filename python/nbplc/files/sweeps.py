# SPDX-License-Identifier: GPL-3.0-or-later
"""Quantities against frequency, from a table, a Touchstone file or a simulator's AC analysis.

Curves and impedances are both chosen among these.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .formats import is_spice_raw
from .messages import listed
from .quantities import DECIBELS, RATIO, Unit, normalise, stated_unit
from .spice import read_ac_sweep
from .table import keys
from .table.caption_text import SPICE_NAME
from .table.captions import note_unused_settings
from .table.frequency_table import FrequencyTable, read_frequency_tables
from .table.header import Settings
from .table.model import MOST_NAMED, Table
from .text import UNREADABLE, read_text
from .touchstone import is_touchstone, read_parameters

_MOST_CHARACTERS = 4 << 20
OHMS = Unit("ohm")
# A letter after R or X names the form of the circuit, and a digit names the trace.
REAL_PART = r"\b(r(?=[sp]?\d?\b)|(z?re|z?real|resistance|esr)\b|z'(?!'))"
IMAGINARY_PART = r"\b(x(?=[splc]?\d?\b)|(z?im|z?imag\w*|reactance)\b|z(''|\x22))"
_PARALLEL = r"parallel|//|\b[rx]p\d?\b"
_PHASE = r"phase|angle|theta|\N{GREEK SMALL LETTER THETA}|^(ang|arg)\b|^v?ph?\("
# An unreadable unit is the sign of degrees, unless it is an impedance's.
_UNREADABLE_DEGREES = rf"^(?![|]?[zrx]|imp).*\({UNREADABLE}+\)"
_FORM_WORDS = rf"{_PHASE}|\b(mag\w*|ampl\w*|gain|log|lin|format)\b"
_OTHER_FORMS = r"delay|swr|smith|polar|real|imag"


@dataclass(frozen=True, eq=False)
class Sweep:
    name: str
    unit: Unit | None
    hz: NDArray[Any]
    values: NDArray[Any]
    """As they are written, or complex if they are written in two parts."""
    radians: NDArray[Any] | None = None
    """From a column of phases beside it."""
    fault: str = ""
    """Which row lacks a number. That matters only if the sweep is wanted."""

    def whole(self) -> "Sweep":
        if self.fault:
            raise ValueError(self.fault)
        return self

    @property
    def is_in_db(self) -> bool:
        return bool(self.unit and self.unit.base.startswith("dB"))

    @property
    def has_phase(self) -> bool:
        return self.radians is not None or np.iscomplexobj(self.values)

    @property
    def is_phase(self) -> bool:
        is_an_angle = self.unit and self.unit.base in ("deg", "rad")
        return bool(is_an_angle or re.search(f"{_PHASE}|{_UNREADABLE_DEGREES}", self.name))

    @property
    def is_current(self) -> bool:
        is_named_so = SPICE_NAME.fullmatch(self.name) and not self.name.startswith("v(")
        return bool(is_named_so or (self.unit and self.unit.base == "A"))

    def linear(self) -> NDArray[Any]:
        """Without the unit's prefix, and complex if it has a phase."""
        values = self.whole().values
        sizes = 10 ** (values.real / 20) if self.is_in_db else values * (self.unit or RATIO).factor
        return sizes if self.radians is None else sizes * np.exp(1j * self.radians)


@dataclass
class SweepFile:
    sweeps: list[Sweep]
    notes: list[str]
    tables: list[Table] = field(default_factory=list)
    reference_ohms: float | None = None
    used: list[Sweep] = field(default_factory=list)

    def named(self, pattern: str) -> list[Sweep]:
        return [each for each in self.sweeps if re.search(pattern, each.name)]

    def words(self) -> str:
        """All that its headers and captions say."""
        cells = [cell for table in self.tables for row in table.header for cell in row]
        return normalise(" ".join([*cells, *(each.name for each in self.sweeps)]))

    def note_unused(self) -> None:
        """Other formats say by themselves which of their sweeps is meant."""
        names = [x.name or "one without a caption" for x in self.sweeps if x not in self.used]
        if self.tables and names:
            self.notes.append(f"these columns were not used: {listed(names, MOST_NAMED)}")
        note_unused_settings(self.tables)


def _stated_form(settings: Settings) -> tuple[str, Unit | None]:
    """An instrument may say among its settings what its values are: a word and their unit."""
    form = normalise(settings.text(keys.FORM) or "")
    if re.match(r"(m?log|db$|db ?mag)", form):
        return "", DECIBELS
    if re.match(r"m?lin", form):
        return "", RATIO
    if re.search("phase|deg", form):
        return f"format {form}", Unit("deg")
    if re.search(_OTHER_FORMS, form):
        return "", Unit(f"the format {form}", kind="a quantity")
    return "", stated_unit(form or settings.text(keys.LEVEL_UNIT) or "")


def _of_columns(each: FrequencyTable) -> Iterator[Sweep]:
    table, settings = each.table, Settings(each.table).of_this_table()
    form, stated = _stated_form(settings)
    parameter = normalise(settings.text(keys.PARAMETER) or "")
    settings.texts(keys.NAME)
    kept = each.hz > 0  # A sweep may start at 0 Hz, for which a logarithm has no place.
    for captioned in each.columns:
        column = replace(captioned, unit=captioned.unit or stated)
        found = [table.value(row, column) for row in table.opening]
        values = np.array(found, np.float64)
        lacking = np.flatnonzero(kept & ~np.isfinite(values))
        name = " ".join(filter(None, [parameter, column.name.replace("_", " "), form]))
        if captioned.unit or any(x is not None for x in found):  # or else it holds remarks
            fault = table.lacking(lacking[0]) if len(lacking) else ""
            yield Sweep(name, column.unit, each.hz[kept], values[kept], fault=fault)


def _label(sweep: Sweep, words: str) -> str:
    """What is left of its name, as "s11" or "v(out)"."""
    rest = re.sub(r"\(\W*\)", "", re.sub(words, "", sweep.name))
    return " ".join(rest.strip(" :").split())


def _joined(real: Sweep, imaginary: Sweep) -> Sweep:
    unit = real.unit
    if not unit and not re.search(r"\b(re|real)\b", real.name):
        unit = OHMS
    first, second = real.linear(), 1j * imaginary.linear()
    is_parallel = re.search(_PARALLEL, real.name)
    values = 1 / (1 / first + 1 / second) if is_parallel else first + second
    return Sweep(_label(real, REAL_PART), unit and replace(unit, factor=1), real.hz, values)


def _with_parts_joined(sweeps: list[Sweep]) -> list[Sweep]:
    """Each real part takes the next imaginary part of its label. A lone pair's may differ."""
    reals = [each for each in sweeps if re.search(REAL_PART, each.name)]
    imaginaries = [each for each in sweeps if re.search(IMAGINARY_PART, each.name)]
    is_lone = len(reals) == len(imaginaries) == 1
    for real in reals:
        for other in imaginaries:
            is_alike = np.array_equal(real.hz, other.hz) and bool(real.unit) == bool(other.unit)
            is_its = is_lone or _label(real, REAL_PART) == _label(other, IMAGINARY_PART)
            if is_alike and is_its and other in sweeps and other is not real and real in sweeps:
                sweeps = [
                    _joined(real, other) if x is real else x for x in sweeps if x is not other
                ]
    return sweeps


def _with_phases(sweeps: list[Sweep]) -> list[Sweep]:
    """A phase is that of the first magnitude of its label, or else of the one before it."""
    for phase in [each for each in sweeps if each.is_phase]:
        free = [
            x for x in sweeps if np.array_equal(x.hz, phase.hz) and not (x.has_phase or x.is_phase)
        ]
        labelled = [x for x in free if _label(x, _FORM_WORDS) == _label(phase, _FORM_WORDS)]
        before = [x for x in free if sweeps.index(x) < sweeps.index(phase)]
        if owners := labelled or before[-1:] or free:
            radians = phase.values if phase.unit == Unit("rad") else np.radians(phase.values)
            whole = replace(owners[0], radians=radians)
            sweeps = [whole if x is owners[0] else x for x in sweeps if x is not phase]
    return sweeps


def read_sweeps(path: Path, notes: list[str]) -> SweepFile:
    if is_spice_raw(path):
        hz, variables = read_ac_sweep(path)
        kept = hz != 0
        return SweepFile(
            [Sweep(x.lower(), unit, hz[kept], y[kept]) for x, unit, y in variables], notes
        )
    if is_touchstone(path):
        hz, parameters, ohms = read_parameters(path, read_text(path, _MOST_CHARACTERS))
        kept = hz != 0
        sweeps = [Sweep(x.lower(), RATIO, hz[kept], y[kept]) for x, y in parameters.items()]
        return SweepFile(sweeps, notes, reference_ohms=ohms)
    tables = read_frequency_tables(path, notes)
    sweeps = [sweep for table in tables for sweep in _of_columns(table) if len(sweep.hz)]
    return SweepFile(
        _with_phases(_with_parts_joined(sweeps)), notes, [each.table for each in tables]
    )


def by_name(sweeps: list[Sweep], unnamed: str) -> dict[str, Sweep]:
    """A name that comes again gets a number."""
    found: dict[str, Sweep] = {}
    for sweep in sweeps:
        name = sweep.name or unnamed
        found[f"{name} {len(found) + 1}" if name in found else name] = sweep
    return found
