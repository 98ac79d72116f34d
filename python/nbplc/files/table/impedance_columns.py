# SPDX-License-Identifier: GPL-3.0-or-later
"""The columns of a table that give an impedance: its magnitude, its two parts, or a reflection."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..touchstone import USUAL_OHMS
from .responses import pair_parts
from .typed import TypedTable

Sweep = tuple[str, NDArray[Any]]
"""Its name, and its magnitudes in ohms."""

_MAGNITUDE = r"\|z\||abs\W*z|mag\w*\W*z|\bz\b|imped"
# A letter after R or X names the form of the circuit, and a digit names the trace.
_RESISTANCE = r"\b(r(?=[sp]?\d?\b)|(re|real|resistance|esr)\b)"
_REACTANCE = r"\b(x(?=[splc]?\d?\b)|(im|imag\w*|reactance)\b)"
_OF_ANY_QUANTITY = r"\b(re|real|im|imag\w*)\b"
_PARALLEL = r"parallel|//|\b[rx]p\d?\b"
_S11 = r"s11|gamma"
_OHMS = ("ohm", "dBohm")


def of_reflection(s11: NDArray[Any], reference_ohms: float) -> NDArray[Any]:
    return np.abs(reference_ohms * (1 + s11) / (1 - s11))


class _Columns:
    """Those that hold values, by their index in the table."""

    def __init__(self, table: TypedTable) -> None:
        self._table = table
        self.names = {
            index: caption.name.replace("_", " ")
            for index, caption in enumerate(table.captions)
            if index != table.frequency_column and table.rows[0][1][index]
        }

    def named(self, pattern: str) -> list[int]:
        return [index for index, name in self.names.items() if re.search(pattern, name)]

    def unit(self, index: int) -> str | None:
        unit = self._table.captions[index].unit
        return unit.base if unit else None

    def in_unit(self, *bases: str) -> list[int]:
        return [index for index in self.names if self.unit(index) in bases]

    def phases(self) -> list[int]:
        return [index for index in self.names if self._table.captions[index].is_phase]

    def values(self, index: int) -> NDArray[Any]:
        """Linear, and without the unit's prefix."""
        unit = self._table.captions[index].unit
        numbers = self._table.numbers(index)
        if unit and unit.base.startswith("dB"):
            return 10 ** (numbers / 20)
        return numbers * (unit.factor if unit else 1)

    def _labels(self, part: str) -> dict[int, str]:
        rests = {index: re.sub(part, "", self.names[index]) for index in self.named(part)}
        return {index: " ".join(re.findall(r"\w+", rest)) for index, rest in rests.items()}

    def pairs(self) -> list[tuple[str, int, int]]:
        """The label and the columns of each real and imaginary part. A lone pair's may differ."""
        reals, imaginaries = self._labels(_RESISTANCE), self._labels(_REACTANCE)
        pairs = pair_parts(reals, imaginaries)
        if len(reals) == len(imaginaries) == 1:
            pairs = dict(zip(reals, imaginaries, strict=True))
        return [(reals[real], real, imaginary) for real, imaginary in pairs.items()]


def _reflections(columns: _Columns, reference_ohms: float) -> list[Sweep]:
    # Beside other parameters, only those columns count that are named for it.
    own = columns.named(_S11) or list(columns.names)
    found = [
        (name or "s11", columns.values(real) + 1j * columns.values(imaginary))
        for name, real, imaginary in columns.pairs()
        if real in own
    ]
    sizes = [index for index in columns.in_unit("dB", "V/V") if index in own]
    phases = [index for index in columns.phases() if index in own] or columns.phases()
    for size, phase in zip(sizes, phases, strict=False):
        angles = columns.values(phase)
        radians = angles if columns.unit(phase) == "rad" else np.radians(angles)
        found.append((columns.names[size] or "s11", columns.values(size) * np.exp(1j * radians)))
    if not found or len(sizes) > len(phases):
        raise ValueError(
            "S11 gives an impedance only with its phase: save its real and imaginary parts, "
            "its magnitude in (dB) with its phase, or Touchstone"
        )
    return [(name, of_reflection(s11, reference_ohms)) for name, s11 in found]


def _of_two_parts(columns: _Columns) -> Iterator[Sweep]:
    for label, real, imaginary in columns.pairs():
        name, unit = columns.names[real], columns.unit(real)
        is_unnamed = re.search(_OF_ANY_QUANTITY, name) and not re.search(_MAGNITUDE, name)
        if unit != "ohm" and (unit or is_unnamed):
            raise ValueError(
                f"{name} is not known to be part of an impedance: head its columns R (ohm) and "
                "X (ohm), or S11 Real and S11 Imag, or save Z"
            )
        resistance, reactance = columns.values(real), columns.values(imaginary)
        if re.search(_PARALLEL, name):
            yield label or "z", 1 / np.hypot(1 / resistance, 1 / reactance)
        else:
            yield label or "z", np.hypot(resistance, reactance)


def _magnitudes(columns: _Columns) -> Iterator[Sweep]:
    parts = {*columns.phases(), *columns.named(_RESISTANCE), *columns.named(_REACTANCE)}
    for index in sorted({*columns.named(_MAGNITUDE), *columns.in_unit(*_OHMS)} - parts):
        if columns.unit(index) in (None, *_OHMS):
            yield columns.names[index] or "z", columns.values(index)


def impedances_in(table: TypedTable, text: str) -> list[Sweep]:
    """`text` is the table's own, with the settings above it."""
    columns = _Columns(table)
    if re.search(_S11, text, re.IGNORECASE) and not columns.in_unit(*_OHMS):
        stated = re.search(r"(?i)(?:z0|impedance)\W+([\d.]+)", text)
        return _reflections(columns, float(stated[1]) if stated else USUAL_OHMS)
    return [*_magnitudes(columns), *_of_two_parts(columns)]
