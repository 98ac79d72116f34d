# SPDX-License-Identifier: GPL-3.0-or-later
"""What the text around a table's data says: column names, units and settings."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache

from ..quantities import (
    COUNTS,
    LEVEL_OFFSETS,
    VOLTS,
    Unit,
    level_offset,
    normalise,
    parse_unit,
    stated_unit,
)
from .layout import Table

__all__ = ["Unit", "level_offset", "normalise", "parse_unit"]

_DETECTORS = {
    "peak": r"(cispr)?(max|pos|positive|auto)?(peak|pk)|pos|positive",
    "quasi_peak": r"(cispr)?(quasi(peak)?|qp|qpk|qpd|qpeak)",
    "average": r"(cispr|emi|c|e)?(av|avg|aver|average)",
    "rms": r"rms|rmsavg|rmsaverage",
}
_FULL_WIDTH_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
SPICE_NAME = re.compile(r"(?i)(v|i[a-z]?)\(.+\)|\S+#branch")
# A row that starts with one of these is a setting, although it stands right above the data.
_SETTING_KEY = re.compile(
    r"[xy][- ]?(axis )?units?|[hv]unit|detector|trace ?name|date|(\w+ )?data|begin"
)


def detector_named(text: str) -> str | None:
    """None for any that is not known to be one of ours, such as sample or negative peak."""
    text = re.sub(r"^-", "negative ", normalise(text)).replace("_", " ")
    words = re.sub(r"[\W_]+|\b(limit|level|ampl\w*|trace ?\d*|detector)\b", "", text)
    return next(
        (name for name, pattern in _DETECTORS.items() if re.fullmatch(pattern, words)), None
    )


def _unit_in_name(cell: str) -> Unit | None:
    name = normalise(cell)
    if SPICE_NAME.match(name):
        return VOLTS if name.startswith("v(") else Unit("A")
    if re.fullmatch(r"(current|strom|courant)\b.*|i[ _/][mu]?a", name.replace("_", " ")):
        return Unit("A")
    if re.search(r"(?<![a-z])(adc|counts|codes?)$", name):
        return COUNTS
    # A unit runs on through a slash, whatever follows that.
    words = re.findall(r"(?<![a-z])db[a-z]+(?: ?/ ?[^\s,;\]_]+)?", name)
    for word in words:
        if word != "dbmag":
            return parse_unit(word) or Unit(word, kind="an unknown quantity")
    return None


@lru_cache(maxsize=4096)
def split_caption(cell: str) -> tuple[str, Unit | None]:
    """Takes "Time (ms)", "U/mV", "time_us", "Volt", "CH1mV", "V(out)" or "CH1" apart."""
    cell = re.sub(r"\s+#\s.*", "", cell).translate(_FULL_WIDTH_BRACKETS)
    if unit := parse_unit(cell):
        return "", unit
    if bracketed := re.fullmatch(r"(?i)(.*?)\s*[(\[](?:units?:|in )?(.+)[)\]]", cell):
        unit = stated_unit(bracketed[2])
        node = cell[:2].lower() == "v(" and unit and not unit.base.startswith(("V", "dB"))
        is_a_node = SPICE_NAME.fullmatch(cell) and unit and unit.kind
        if unit and not node and not is_a_node:
            return bracketed[1], unit
    if joined := re.fullmatch(r"(?i)((?:ch|math|ref)\d+)[ _]?([mu]?[vaw])", cell):
        return joined[1], stated_unit(joined[2])
    suffixed = re.fullmatch(r"(.+?)(?:\s+in\s+|\s*/\s*|[_ ])([^\s_/]+(?:/m)?)", cell)
    referred = re.fullmatch(r"(?i)(.+?)[ _/]+(db[ _-].+)", cell)
    if referred and (unit := parse_unit(referred[2])):
        return referred[1], unit
    # What follows "dB" is that level's reference, and no unit by itself.
    is_part_of_a_unit = suffixed and re.search(
        r"(?i)(?<![a-z])db(\w*\s*/$|[ _-][^)\]]*$)", cell[: suffixed.start(2)]
    )
    if suffixed and not is_part_of_a_unit and (unit := parse_unit(suffixed[2])):
        return suffixed[1], unit
    return cell, _unit_in_name(cell)


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    unit: Unit | None


def _rejoin_units(row: list[str]) -> list[str]:
    """Splitting at spaces parts "Time (ms)"."""
    cells: list[str] = []
    for cell in row:
        if cells and cell.startswith(("(", "[")) and not cells[-1].startswith(("(", "[")):
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    return cells


def _holds_units(row: list[str], table: Table) -> bool:
    """Its first cell may name the axis instead, as in "Sequence,Volt"."""
    cells = [row[i] for i in table.columns if i < len(row) and row[i].strip("-")]
    return "-" in row if not cells else all(map(stated_unit, cells[1:] or cells))


def _is_setting(row: list[str]) -> bool:
    # In a table of one column, a setting and its value share a cell.
    return bool(
        re.search(r"[:=,;\t]\W*\d", row[0])
        or _SETTING_KEY.fullmatch(normalise(row[0]))
        or any(re.match(r"\d\d:\d\d:\d\d", cell) for cell in row[1:2])
    )


def _caption_rows(table: Table) -> list[list[str]]:
    """The row above the data, and the one above that if the lower holds only units."""
    rows = table.header[-2:]
    # ngspice and Rigol do not always part their captions as they do their numbers.
    rows = [x[0].split() if re.match(r"Index  +\w|CH\w+\s+t0", x[0]) else x for x in rows]
    if table.dialect.separator == "":
        rows = [_rejoin_units(row) for row in rows]
    rows = [row for row in rows if len(row) > table.columns[-1] or len(row) > 1]
    if len(rows) == 2 and (_is_setting(rows[0]) or not _holds_units(rows[1], table)):
        rows = rows[1:]
    return [row for row in rows if not _is_setting(row)]


def _unit_beside(table: Table, index: int) -> Unit | None:
    """Some instruments repeat the unit after each number."""
    cells = list(dict.fromkeys(row[index + 1] for row in table.opening if index + 1 < len(row)))
    unit = stated_unit(cells[0]) if cells and index + 1 not in table.columns else None
    if unit and (others := [x for x in cells[1:] if stated_unit(x) not in (None, unit)]):
        raise ValueError(f"one column has both {cells[0]} and {others[0]}: save it in one unit")
    return unit


def _over_their_columns(row: list[str], table: Table) -> list[str]:
    """Units after the numbers may take cells of their own, which have no captions."""
    if len(row) != len(table.columns) or not _unit_beside(table, table.columns[0]):
        return row
    by_index = dict(zip(table.columns, row, strict=True))
    return [by_index.get(index, "") for index in range(table.columns[-1] + 1)]


def describe_columns(table: Table) -> list[Column]:
    rows = [_over_their_columns(row, table) for row in _caption_rows(table)]
    columns = []
    for index in table.columns:
        parts = [split_caption(row[index]) for row in rows if index < len(row) and row[index]]
        if len(rows) == 2 and index < len(rows[1]) and (unit := stated_unit(rows[1][index])):
            parts = [("", unit), *parts[:-1]]
        units = [*(unit for _, unit in parts), _unit_beside(table, index)]
        names = [name for name, _ in parts if name.strip("-")]
        columns.append(Column(index, " ".join(names), next(filter(None, units), None)))
    return columns


def unread_levels(table: Table) -> list[str]:
    """The captions of the columns of levels whose cells have digits, but are no numbers."""
    rows, found = table.opening, []
    for captions in _caption_rows(table):
        for index, caption in enumerate(captions):
            _, unit = split_caption(caption)
            if index in table.columns or not (unit and unit.base in LEVEL_OFFSETS):
                continue
            cells = [row[index] for row in rows if index < len(row)]
            if sum(bool(re.search(r"\d", cell)) for cell in cells) > len(rows) / 2:
                found.append(caption)
    return found


class Settings:
    """The keys and values around the data, whether side by side or one above the other."""

    def __init__(self, table: Table) -> None:
        self._dialect = table.dialect
        # Each key with the cells after it, and its own place in its row.
        self._entries: list[tuple[str, list[str], int]] = []
        beside = [row[: table.columns[0]] for row in table.opening[:30]]
        value = r"[^\s;=]" if table.dialect.decimal == "," else r"[^\s,;=]"
        for row in table.header + beside:
            pairs = re.findall(rf"([A-Za-z]\w*) *= *({value}+)", " ".join(row))
            if len(row) == 1:
                row = re.split(r"\s*[:=;,\t]\s*|(?<= UNIT) ", row[0].replace('"', ""), maxsplit=1)
            elif row and table.dialect.separator == "":
                row = re.split(r"\s*[:=]\s*|\s+(?=[-+]?\d)", " ".join(row), maxsplit=1)
            elif sum(map(bool, row)) == 1 and re.search(r"[:=]\s*\S", "".join(row)):
                row = re.split(r"\s*[:=]\s*", "".join(row), maxsplit=1)
            self._entries += [(normalise(k), row[i + 1 :], i) for i, k in enumerate(row) if k]
            if len(row) != 2 or len(pairs) > 1 or "=" in row[1]:
                self._entries += [(normalise(key), [value], 0) for key, value in pairs]
        for upper, lower in zip(table.header, table.header[1:], strict=False):
            if len(upper) > 3:  # captions, rather than a key with its value and unit
                self._entries += [
                    (normalise(k), [v], -1) for k, v in zip(upper, lower, strict=False)
                ]

    def _matching(self, pattern: str) -> list[tuple[Unit | None, list[str], int]]:
        found = []
        for key, values, place in self._entries:
            name, unit = split_caption(key.strip("#:= "))
            if values and re.fullmatch(pattern, name.replace("_", " ")):
                found.append((unit, values, place))
        return found

    def texts(self, pattern: str) -> list[str]:
        return [values[0] for _, values, at in self._matching(pattern) if values[0] and at >= 0]

    def text(self, pattern: str) -> str | None:
        return next(iter(self.texts(pattern)), None)

    def of_column(self, pattern: str, column: Column, among: list[Column]) -> str:
        """A key may have a value for each column, stand once beside each, or speak for all."""
        found = [(cells, at) for _, cells, at in self._matching(pattern) if at >= 0 and any(cells)]
        if not found:
            return ""
        cells, at = max(found, key=lambda each: each[1] if each[1] <= column.index else -1)
        values = [cell for cell in cells if cell]
        if len({at for _, at in found}) == 1:
            values = " ".join(values).split() if re.match(r"\w+:\S+ \w+:", values[0]) else values
            if len(values) == len(among):
                values = values[among.index(column) :]
            elif len(values) > 1 and 0 < column.index - at <= len(cells) and len(among) > 1:
                values = cells[column.index - at - 1 :]
        return re.sub(r"(?i)^ch?\d:", "", values[0])

    def value(self, text: str, unit: Unit | None = None, after: str = "") -> float | None:
        """In base units, if the text, the cell after it or else `unit` names one."""
        if not (match := re.fullmatch(r"(?:\w+:)?\s*([-+\d.,]+(?:[eE][-+]?\d+)?)\s*(\D*)", text)):
            return None
        number = self._dialect.number(match[1])
        if number is None:
            number = self._dialect.number(match[1].translate(str.maketrans(".,", ",.")))
        if number is None or not math.isfinite(number):
            return None
        suffix = f"{match[2]}Hz" if match[2] in ("k", "K", "M") else match[2]
        unit = parse_unit(suffix or after) or unit
        return number * (unit.factor if unit else 1)

    def numbers(self, pattern: str) -> list[float]:
        found = []
        for key_unit, cells, _ in self._matching(pattern):
            if cells[0]:
                found.append(self.value(cells[0], key_unit, "".join(cells[1:2])))
            else:  # Tektronix leaves a cell empty, and then has one for each range
                unit = next(filter(None, map(parse_unit, cells)), key_unit)
                found += [self.value(cell, unit) for cell in cells]
        return [number for number in found if number is not None]

    def number(self, pattern: str) -> float | None:
        return next(iter(self.numbers(pattern)), None)
