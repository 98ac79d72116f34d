# SPDX-License-Identifier: GPL-3.0-or-later
"""How a table separates its cells and writes its numbers."""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

from ...settings import setting_name
from ...units import NUMBER
from ..quantities import Unit, unit_after_number
from ..text import UNREADABLE

_NUMBER = re.compile(rf"{NUMBER}|[-+]?(?:inf(?:inity)?|nan)", re.IGNORECASE | re.ASCII)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{groups} '{UNREADABLE}]\d{{3}})+(?:\{mark}\d*)?")
    for mark, groups in ((".", ","), (",", "."))
}
_TYPOGRAPHY = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{INFINITY}": "inf", "\xa0": " ", "\u202f": " "}
) | {full_width: full_width - 0xFEE0 for full_width in range(0xFF01, 0xFF5F)}
_NUMBER_AND_UNIT = re.compile(r"(.*[\d.]) ?([^\d\s.,]\D{,11})")
_UNIT_AT_THE_END = re.compile(r" ?[^\W\d]+$")
# A cell that another dialect would read: numbers run together, a unit and the next number, or a
# decimal comma before a unit.
_HIDDEN_NUMBER = re.compile(
    r"[-+]?\d[-+\d.,;eE\s]*|[^\W\d]{1,4}[,;][-+]?\d[-+\d.eE]*|[-+]?\d+,\d+ ?[^\W\d]{1,4}"
)
ERROR_CELL = r"#(?:\w+[!?]|N/A|NV|DIV/0!)"
_WHITE_SPACE = ""
# A tinySA puts a comma after the frequency and spaces between its traces.
COMMA_OR_SPACE = ", "
# LTspice puts tabs between its columns, and a comma between the two parts of a complex value.
PAIRS_BETWEEN_TABS = "\t,"


def is_blank(line: str) -> bool:
    """A rule of dashes is as good as nothing."""
    bare = line.strip(' \t,;|"\x1a\xa0\n\f')
    return not bare or (len(bare) > 8 and not bare.strip("-"))


def is_comment(line: str) -> bool:
    """A spreadsheet's #DIV/0! is none."""
    marked = line.lstrip(' "').startswith(("#", "%", "!"))
    return marked and not re.match(rf'[\s"]*({ERROR_CELL})([,;\s"]|$)', line)


@dataclass(frozen=True)
class Dialect:
    separator: str | None
    """Empty for runs of white space, None for a single column."""
    decimal: str

    def cells(self, line: str) -> list[str]:
        if self.separator is None:
            return [line.strip().strip('"')]
        if self.separator == _WHITE_SPACE:
            return [cell.strip('"') for cell in line.split()]
        if self.separator == COMMA_OR_SPACE:
            return line.replace(",", " ").replace(";", " ").split()
        if self.separator == PAIRS_BETWEEN_TABS:
            is_data = self.number(line.partition("\t")[0]) is not None
            return re.findall(NUMBER, line) if is_data else line.split("\t")
        try:
            row = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True), [])
        except csv.Error:
            row = line.split(self.separator)
        return [cell.strip() for cell in row]

    def number(self, cell: str) -> float | None:
        if self.decimal == "." and _NUMBER.fullmatch(cell):  # as most are, which saves time
            return float(cell)
        text = cell.translate(_TYPOGRAPHY).strip().lstrip("'")
        if _GROUPED[self.decimal].fullmatch(text):
            text = re.sub(rf"[^-\d\{self.decimal}]", "", text)
        if self.decimal == ",":
            text = "" if "." in text else text.replace(",", ".")
        return float(text) if _NUMBER.fullmatch(text) else None

    def quantity(self, cell: str) -> tuple[float, Unit | None] | None:
        """A number, which may have a unit of its own, as in "150 kHz"."""
        if (value := self.number(cell)) is not None:
            return value, None
        parts = _NUMBER_AND_UNIT.fullmatch(cell.translate(_TYPOGRAPHY).strip())
        if parts and (value := self.number(parts[1])) is not None:
            return (value, unit) if (unit := unit_after_number(parts[2])) else None
        return None

    def numeric_columns(self, line: str) -> tuple[int, ...]:
        return tuple(i for i, cell in enumerate(self.cells(line)) if self.quantity(cell))

    def usual_columns(self, lines: list[str]) -> tuple[int, ...]:
        return _usual(map(self.numeric_columns, lines))


def _usual(columns_of_lines: Iterable[tuple[int, ...]]) -> tuple[int, ...]:
    found = Counter(filter(None, columns_of_lines))
    usual = max(found, key=found.__getitem__, default=())
    # Above a short table, the settings with a number may be more than its rows.
    rows = [columns for columns in found if columns[0] == 0 and found[columns] > 1]
    return max(
        (x for x in rows if len(x) > len(usual) or x == usual), key=found.__getitem__, default=usual
    )


def _unknown_mark(doubt: str) -> ValueError:
    decimal = setting_name("decimal")
    return ValueError(f"{doubt}: say which with {decimal} comma or {decimal} point")


def _fit(dialect: Dialect, lines: list[str]) -> float:
    """Counts the rows that are alike and hold only numbers and words, less those that do not."""
    found = list(map(dialect.numeric_columns, lines))
    usual, score = _usual(found), 0.0
    for line, columns in zip(lines, found, strict=True):
        if usual and columns == usual:
            others = [cell for i, cell in enumerate(dialect.cells(line)) if i not in usual]
            score += 0.5 if any(map(_HIDDEN_NUMBER.fullmatch, others)) else 1
    return score


def _comma_is_decimal(rows: list[list[str]], captions: list[str]) -> bool:
    """Rows such as 12,5 may be one number or two."""
    for first, second in rows:
        is_scientific = len(first.lstrip("+-")) == 1 and re.match(r"\d+[eE]", second)
        if first == "-0" or re.match(r"0\d", second) or is_scientific:
            return True
    firsts = [int(first) for first, _ in rows]
    if captions:
        return "," not in captions[-1]
    if len(firsts) > 2 and all(a < b for a, b in pairwise(firsts)):
        return False
    raise _unknown_mark(f"a row such as {','.join(rows[-1])} may be one number or two")


def ambiguous_cell(dialect: Dialect, lines: list[str], mark: str) -> str:
    """If every such mark has exactly three digits after it, it may as well group thousands."""
    cells = [_UNIT_AT_THE_END.sub("", cell) for line in lines for cell in dialect.cells(line)]
    marked = [cell for cell in cells if re.fullmatch(rf"[-+\d{mark}]*[{mark}]\d+", cell)]
    are_groups = all(re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}}", x) for x in marked)
    return marked[0] if marked and are_groups else ""


def detect_dialect(lines: list[str], decimal: str | None, several_columns: bool = False) -> Dialect:
    """`lines` are the last of the file's opening lines, so mostly data."""
    marks = {None: ".,", "point": ".", ".": ".", "comma": ",", ",": ","}.get(decimal)
    if marks is None:
        raise ValueError(f"the decimal mark is 'point' or 'comma', not {decimal!r}")
    # Among equals the first wins: 1,5;2,5 is two numbers, not three.
    candidates = [
        Dialect(separator, mark)
        for separator in (None, ";", "\t", "|", ",", _WHITE_SPACE)
        for mark in marks
        if (separator is not None or not several_columns)
        and (not separator or any(separator in line for line in lines))
    ]
    candidates += [Dialect(COMMA_OR_SPACE, ".")] if "." in marks else []
    scores = {dialect: _fit(dialect, lines) for dialect in candidates}
    if several_columns:
        scores |= {each: 0 for each in candidates if len(each.usual_columns(lines)) < 2}
    best = max(candidates, key=lambda dialect: scores[dialect])
    if scores[best] == 0:
        raise ValueError("it holds no table of numbers")
    if decimal is None and best.separator is None:
        split = Dialect(",", ".")
        data = [line for line in lines if best.numeric_columns(line)]
        rows = [split.cells(line) for line in data]
        if all(len(row) == 2 and re.fullmatch(r"[-+]?\d+", row[0]) for row in rows):
            captions = lines[: lines.index(data[0])]
            seconds = "".join(row[1] for row in rows)
            if not seconds or "." in seconds or not _comma_is_decimal(rows, captions):
                return split
            best = Dialect(None, ",")
    tied = math.isclose(*(scores.get(Dialect(best.separator, mark), 0) for mark in ".,"))
    # A spreadsheet may change the readings' mark and leave the times', which it took for text.
    mixed = best.decimal == "." and "," in best.cells(lines[-1])[-1]
    if decimal is None and (tied or mixed) and (cell := ambiguous_cell(best, lines, ",")):
        doubt = f"the comma in {cell} may mark decimals or thousands"
        if several_columns:  # No option says how a curve or a limit is read.
            raise ValueError(f"{doubt}: write it with a point, or with no mark")
        raise _unknown_mark(doubt)
    return best
