# SPDX-License-Identifier: GPL-3.0-or-later
"""The released names of files.table.typed and files.table.responses, on today's parser."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .files.quantities import Unit, normalise
from .files.responses import Response, candidates, response_of
from .files.sweeps import by_name, read_sweeps
from .files.table.caption_text import FREQUENCY_NAME as FREQUENCY_NAME
from .files.table.dialect import Dialect
from .files.table.frequency_table import read_frequency_tables
from .files.table.model import cell_at
from .files.table.sheet import as_text
from .files.table.trace_axis import LEAST_BARE_HZ as LEAST_BARE_HZ
from .files.text import text_pieces


@dataclass(frozen=True)
class Caption:
    name: str
    unit: Unit | None


@dataclass
class TypedTable:
    dialect: Dialect
    settings: dict[str, str]
    captions: list[Caption]
    rows: list[tuple[int, list[str]]]
    frequency_column: int

    def _quantity(self, line: int, cell: str) -> tuple[float, Unit | None]:
        if found := self.dialect.quantity(cell):
            return found
        raise ValueError(f"line {line}: {cell!r} is not a number")

    def number(self, line: int, cell: str) -> float:
        return self._quantity(line, cell)[0]

    def hertz(self, line: int, cell: str, unit: Unit | None = None) -> float:
        number, own = self._quantity(line, cell)
        return round(number * (own or unit or Unit("Hz")).factor, 6)

    def frequencies(self) -> list[float]:
        unit = self.captions[self.frequency_column].unit
        return [self.hertz(line, row[self.frequency_column], unit) for line, row in self.rows]


@contextmanager
def _as_a_file(text: str) -> Iterator[Path]:
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", prefix="nbplc-") as file:
        file.write(text)
        file.flush()
        yield Path(file.name)


def typed_text(path: Path) -> str:
    if path.suffix.lower() == ".xlsx":
        path, _, _folder = as_text(path)
    return "".join(text_pieces(path))


def read_typed_table(path: Path) -> TypedTable:
    found = read_frequency_tables(path, [])[0]
    table, described = found.table, {each.index: each for each in [found.axis, *found.columns]}
    indices = range(max(described) + 1)
    captions = [
        Caption(described[i].name, described[i].unit) if i in described else Caption("", None)
        for i in indices
    ]
    rows = [[cell_at(row, i) for i in indices] for row in table.opening]
    settings = {normalise(key).rstrip(":"): " ".join(rest).strip() for key, *rest in table.header}
    numbered = list(zip(table.line_numbers, rows, strict=True))
    return TypedTable(table.dialect, settings, captions, numbered, found.axis.index)


def parse_typed_table(text: str) -> TypedTable:
    with _as_a_file(text) as path:
        return read_typed_table(path)


def read_responses(text: str) -> tuple[Any, dict[str, Response]]:
    """The frequencies, and each column that may be the curve."""
    with _as_a_file(text) as path:
        sweeps = candidates(read_sweeps(path, []).sweeps)
    return sweeps[0].hz, {name: response_of(x) for name, x in by_name(sweeps, "level").items()}
