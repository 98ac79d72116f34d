# SPDX-License-Identifier: GPL-3.0-or-later
"""Pieces of plain text: safe names, tables and decibels."""

from collections.abc import Sequence

import numpy as np


def printable(text: str) -> str:
    """Names from files must not move the cursor or start a new line."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def table(rows: Sequence[Sequence[str]], alignment: str) -> str:
    """`alignment` has < or > for each column."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            f"{cell:{side}{width}}"
            for cell, side, width in zip(row, alignment, widths, strict=True)
        ).rstrip()
        for row in rows
    )


def footnoted_table(rows: list[list[str]], alignment: str, notes: list[list[str]]) -> str:
    """`notes` are those of each row under the headings. The row ends with their numbers."""
    marks: dict[str, str] = {}
    marked = []
    for row, own in zip(rows, [[], *notes], strict=True):
        marked.append([*row, "".join(marks.setdefault(x, f"[{len(marks) + 1}]") for x in own)])
    footnotes = [f"{mark} {note}" for note, mark in marks.items()]
    return "\n".join([table(marked, alignment + "<"), "", *footnotes])


def decibels(value: float | None, sign: str = "") -> str:
    if value is None or np.isnan(value):
        return "-"
    # A margin that fails by a hair must not print as zero.
    return f"{value:{sign}.2f}" if 0 < abs(value) < 0.05 else f"{value:{sign}.1f}"
