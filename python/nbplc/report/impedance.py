# SPDX-License-Identifier: GPL-3.0-or-later
"""The result of an impedance check, as a table, a document and a plot."""

from typing import TYPE_CHECKING

from ..judging.impedance import ImpedanceResult, ImpedanceRule
from ..units import format_hz, format_span
from . import documents
from .documents import Document
from .styles import VERDICT_COLOURS
from .text import decibels, footnoted_table, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_EVIDENCE_NOTES = {
    "second-hand": "this limit of EN 50065-7 is taken from two application notes, not read there",
    "user": "this limit is the user's",
}
HEADINGS = ["span", "result", "least", "limit", "margin", "at"]


def _ohms(value: float | None) -> str:
    return "-" if value is None else f"{value:.3g}"


def cells_of(rule: ImpedanceRule) -> list[str]:
    return [
        format_span(rule.limit.span_hz),
        "FAIL" if rule.result == "fail" else rule.result,
        _ohms(rule.ohms),
        _ohms(rule.limit.ohms),
        decibels(rule.margin_db, "+"),
        format_hz(rule.frequency_hz, 4) if rule.frequency_hz else "-",
    ]


def notes_of(rule: ImpedanceRule) -> list[str]:
    return [note for note in (rule.note, _EVIDENCE_NOTES.get(rule.limit.evidence)) if note]


def title_of(result: ImpedanceResult) -> str:
    return f"{result.plan}, {result.state} (impedances in ohm, margins in dB)"


def impedance_text(result: ImpedanceResult) -> str:
    rows = [HEADINGS, *map(cells_of, result.rules)]
    rules = footnoted_table(rows, "<<>>>>", [notes_of(rule) for rule in result.rules])
    hz = result.sweep.frequency_hz
    verdict = f"{result.verdict.upper()}: {len(hz)} points from {format_span((hz[0], hz[-1]))}"
    return "\n\n".join([title_of(result), rules, verdict])


def impedance_document(result: ImpedanceResult) -> Document:
    rules = [
        {
            "id": "impedance",
            "clause": "C.4.3",
            "result": rule.result,
            "span_hz": list(rule.limit.span_hz),
            "limit_ohms": rule.limit.ohms,
            "evidence": rule.limit.evidence,
            "reading_ohms": documents.rounded(rule.ohms, 4),
            "margin_db": documents.rounded(rule.margin_db),
            "frequency_hz": documents.rounded(rule.frequency_hz, 1),
            "note": rule.note,
        }
        for rule in result.rules
    ]
    fields = {"file": result.sweep.name, "plan": result.plan, "state": result.state}
    judged = {"verdict": result.verdict, "rules": rules, "notes": result.sweep.notes}
    return documents.versioned("impedance", fields | judged)


def impedance_figure(result: ImpedanceResult) -> "Figure":
    from matplotlib.figure import Figure
    from matplotlib.ticker import EngFormatter

    figure = Figure(figsize=(9, 5), layout="constrained")
    axes = figure.subplots()
    sweep = result.sweep
    axes.loglog(sweep.frequency_hz, sweep.ohms, ".-", markersize=3, linewidth=1, label="impedance")
    for number, rule in enumerate(result.rules):
        limit, colour = rule.limit, VERDICT_COLOURS[rule.result]
        axes.axvspan(*limit.span_hz, color=colour, alpha=0.1, linewidth=0)
        if limit.ohms:
            axes.hlines(limit.ohms, *limit.span_hz, "k", label=None if number else "least allowed")
        if rule.ohms and rule.frequency_hz:
            axes.plot(rule.frequency_hz, rule.ohms, "o", color=colour)
    axes.xaxis.set_major_formatter(EngFormatter("Hz"))
    axes.set_ylabel("ohm")
    axes.grid(which="both", alpha=0.25)
    axes.legend()
    title = f"{result.verdict.upper()}: {printable(sweep.name)}, {result.plan}, {result.state}"
    axes.set_title(title, color=VERDICT_COLOURS[result.verdict], parse_math=False)
    return figure
