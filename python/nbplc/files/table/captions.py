"""What the text around a table's data says: column names, units and settings."""

import math
import re
import unicodedata
from dataclasses import dataclass

from ...units import PREFIXES
from .layout import Table

_CAPTION_ROWS = 2
_SPELLED_PREFIXES = {"pico": "p", "nano": "n", "micro": "u", "milli": "m", "kilo": "k", "mega": "M"}
_BASE_UNITS = {
    "s": r"s|secs?|seconds?",
    "V": r"v|volts?",
    "A": r"amps|amperes?",
    "Hz": r"hz|hertz",
    "S/s": r"sa?/s|sps|samples/s",
}
_LEVEL_UNITS = {"dbuv": "dBuV", "dbmv": "dBmV", "dbv": "dBV", "dbm": "dBm", "db": "dB"}
_LEVEL_OFFSETS = {"dBuV": 0.0, "dBmV": 60.0, "dBV": 120.0, "dBm": 90 + 10 * math.log10(50)}
_DETECTORS = {
    "peak": r"(max|pos|positive|auto)?(peak|pk)|pos|positive",
    "quasi_peak": r"quasi(peak)?|qp|qpk|qpeak",
    "average": r"(cispr|emi|c)?(av|avg|aver|average)",
    "rms": r"rms|rmsavg|rmsaverage",
}


@dataclass(frozen=True)
class Unit:
    base: str
    factor: float = 1.0


def normalise(text: str) -> str:
    """Lower case, with every spelling of micro as u."""
    folded = unicodedata.normalize("NFKC", text).casefold()
    return " ".join(folded.replace("\N{GREEK SMALL LETTER MU}", "u").split())


def parse_unit(text: str) -> Unit | None:
    """Letter case is not trusted: milli goes with volts and seconds, mega with hertz."""
    word = normalise(text).strip("()[] ").replace(" ", "")
    if level := _LEVEL_UNITS.get(word.replace("(", "")):
        return Unit(level)
    for spelled, letter in _SPELLED_PREFIXES.items():
        word = word.replace(spelled, letter.lower())
    for base, pattern in _BASE_UNITS.items():
        if match := re.fullmatch(rf"([pnumkg]?)(?:{pattern})", word):
            prefix = match[1]
            if prefix == "g" or (prefix == "m" and base in ("Hz", "S/s")):
                prefix = prefix.upper()
            return Unit(base, PREFIXES[prefix])
    return None


def level_offset(unit: str) -> float:
    """What turns a level into dBuV. A dBm is into 50 ohm."""
    if unit not in _LEVEL_OFFSETS:
        raise ValueError(f"a level's unit is one of {', '.join(_LEVEL_OFFSETS)}, not {unit}")
    return _LEVEL_OFFSETS[unit]


def detector_named(text: str) -> str | None:
    """None for any that is not known to be one of ours, such as sample or normal."""
    words = re.sub(
        r"[\W_]+|\b(limit|level|trace|detector)\b", "", normalise(text).replace("_", " ")
    )
    return next(
        (name for name, pattern in _DETECTORS.items() if re.fullmatch(pattern, words)), None
    )


def split_caption(cell: str) -> tuple[str, Unit | None]:
    """Takes "Time (ms)", "U/mV", "time_us", "Volt" or "CH1" apart."""
    if unit := parse_unit(cell):
        return "", unit
    if bracketed := re.fullmatch(r"(.*?)\s*[(\[](.+)[)\]]", cell):
        if unit := parse_unit(bracketed[2]):
            return bracketed[1], unit
        if re.fullmatch("[mu]?a", normalise(bracketed[2])):
            return bracketed[1], Unit("A")
    suffixed = re.fullmatch(r"(.+?)(?:\s+in\s+|\s*/\s*|[_ ])([^\s_/]+)", cell)
    if suffixed and (unit := parse_unit(suffixed[2])):
        return suffixed[1], unit
    return cell, None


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


def _caption_rows(table: Table) -> list[list[str]]:
    """The row above the data, and the one above that if the lower holds only units."""
    rows = table.header[-_CAPTION_ROWS:]
    if table.dialect.separator == "":
        rows = [_rejoin_units(row) for row in rows]
    rows = [row for row in rows if len(row) > table.columns[-1] or len(row) > 1]
    # In a table of one column, a setting and its value share a cell.
    rows = [row for row in rows if not re.search(r"[:=,;\t]\W*\d", row[0])]
    if len(rows) == 2:
        last = table.columns[-1]
        name, unit = split_caption(rows[1][last]) if last < len(rows[1]) else ("", None)
        only_units = parse_unit(rows[1][0]) if name == "-" else unit and not name
        if not only_units:
            return rows[1:]
    return rows


def describe_columns(table: Table) -> list[Column]:
    rows = _caption_rows(table)
    columns = []
    for index in table.columns:
        parts = [split_caption(row[index]) for row in rows if index < len(row) and row[index]]
        # Some analysers repeat the unit in a cell after each number.
        beside = table.opening[0][index + 1 : index + 2]
        units = [unit for _, unit in parts] + [parse_unit(cell) for cell in beside]
        names = [name for name, _ in parts if name]
        columns.append(Column(index, " ".join(names), next(filter(None, units), None)))
    return columns


class Settings:
    """The keys and values around the data, whether side by side or one above the other."""

    def __init__(self, table: Table) -> None:
        self._dialect = table.dialect
        self._entries: list[tuple[str, list[str]]] = []
        beside = [row[: table.columns[0]] for row in table.opening[:30]]
        for row in table.header + beside:
            if len(row) == 1:
                row = re.split(r"\s*[:=;,\t]\s*", row[0].replace('"', ""), maxsplit=1)
            elif row and table.dialect.separator == "":
                row = re.split(r"\s*[:=]\s*|\s+(?=[-+]?\d)", " ".join(row), maxsplit=1)
            elif row and re.search(r"[:=]\s*\S", row[0]) and not any(row[1:]):
                row = re.split(r"\s*[:=]\s*", row[0], maxsplit=1)
            self._entries += [(normalise(key), row[i + 1 :]) for i, key in enumerate(row) if key]
        for upper, lower in zip(table.header, table.header[1:], strict=False):
            if len(upper) > 3:  # captions, rather than a key with its value and unit
                self._entries += [(normalise(k), [v]) for k, v in zip(upper, lower, strict=False)]

    def _matching(self, pattern: str) -> list[tuple[Unit | None, list[str]]]:
        found = []
        for key, values in self._entries:
            name, unit = split_caption(key.rstrip(":= "))
            if values and re.fullmatch(pattern, name.replace("_", " ")):
                found.append((unit, values))
        return found

    def text(self, pattern: str) -> str | None:
        return next((values[0] for _, values in self._matching(pattern) if values[0]), None)

    def numbers(self, pattern: str) -> list[float]:
        """In base units, if the key, the value or the next cell names a unit."""
        found = []
        for key_unit, values in self._matching(pattern):
            match = re.fullmatch(r"(?:\w+:)?\s*([-+\d.,]+(?:[eE][-+]?\d+)?)\s*(\D*)", values[0])
            value = self._dialect.number(match[1]) if match else None
            if match and value is None:
                value = self._dialect.number(match[1].translate(str.maketrans(".,", ",.")))
            if match and value is not None and math.isfinite(value):
                named = match[2] + "Hz" * (match[2] in ("k", "K", "M")) or "".join(values[1:2])
                unit = parse_unit(named) or key_unit
                found.append(value * (unit.factor if unit else 1))
        return found

    def number(self, pattern: str) -> float | None:
        return next(iter(self.numbers(pattern)), None)
