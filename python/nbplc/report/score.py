# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver's score as text, JSON, CSV and a plot."""

import csv
import io
from pathlib import Path

from ..files.output import atomic_output
from ..judging.frame_loss import CONFIDENCE, LOST_SHARE
from ..judging.scores import Score
from .documents import Document, attributes, versioned
from .text import table

_NAMES_AND_UNITS = {"snr_db": ("SNR per tone", "dB"), "level_dbuv": ("Level", "dBuV")}
_RANGE = f"{100 * CONFIDENCE:g} % confidence"


def _step_fields(score: Score) -> list[Document]:
    return [
        ({score.quantity: step.value} if score.quantity else {})
        | attributes(step, "sent", "good", "loss")
        | {"loss_low": step.loss_range[0], "loss_high": step.loss_range[1]}
        for step in score.steps
    ]


def score_document(score: Score, file: str) -> Document:
    counts = attributes(score, "sensitivity", "sensitivity_range", "damaged", "repeated", "foreign")
    steps = {"file": file, "quantity": score.quantity, "steps": _step_fields(score)}
    return versioned("score", steps | counts | {"notes": score.notes})


def write_score_csv(path: Path, score: Score) -> None:
    text, rows = io.StringIO(), _step_fields(score)
    writer = csv.writer(text)
    writer.writerow(rows[0])
    writer.writerows([f"{value:.6g}" for value in row.values()] for row in rows)
    with atomic_output(path) as file:
        file.write(text.getvalue().encode())


def _sensitivity_text(score: Score) -> str:
    if score.quantity is None or score.sensitivity is None:
        return ""
    unit = _NAMES_AND_UNITS[score.quantity][1]
    low, high = (
        "beyond the steps" if db is None else f"{db:.1f}" for db in score.sensitivity_range
    )
    return (
        f"{100 * LOST_SHARE:g} % are lost at {score.sensitivity:.1f} {unit} "
        f"({_RANGE}: from {low} to {high})"
    )


def score_text(score: Score) -> str:
    rows = [["Sent", "Good", "Lost", _RANGE]]
    for step in score.steps:
        low, high = (100 * share for share in step.loss_range)
        lost = f"{100 * step.loss:.1f} %"
        rows.append([str(step.sent), str(step.good), lost, f"{low:.1f} to {high:.1f} %"])
    if score.quantity:
        name, unit = _NAMES_AND_UNITS[score.quantity]
        column = [name, *(f"{step.value:.2f} {unit}" for step in score.steps)]
        rows = [[cell, *row] for cell, row in zip(column, rows, strict=True)]
    lines = [
        table(rows, ">" * len(rows[0])),
        _sensitivity_text(score),
        f"Not counted as good: {score.damaged} damaged, {score.repeated} repeated, "
        f"{score.foreign} foreign",
        *score.notes,
    ]
    return "\n".join(filter(None, lines))


def plot_score(path: Path, score: Score) -> None:
    from matplotlib.figure import Figure

    from .plot import save_figure

    assert score.quantity, "a fixed frame has no steps to draw"
    figure = Figure(figsize=(8, 5), layout="constrained")
    axes = figure.subplots()
    values = [step.value for step in score.steps]
    low, high = ([100 * step.loss_range[end] for step in score.steps] for end in (0, 1))
    # A logarithmic axis has no zero, so its foot lies under the loss of one frame.
    foot = min(100 * LOST_SHARE, 100 / score.steps[0].sent) / 3
    axes.vlines(values, [max(each, foot) for each in low], high, alpha=0.3, lw=5, label=_RANGE)
    lost = [100 * step.loss or float("nan") for step in score.steps]
    axes.semilogy(values, lost, "o-", label="lost")
    if whole := [step.value for step in score.steps if not step.loss]:
        axes.plot(whole, [foot] * len(whole), "v", color="C0", clip_on=False, label="none lost")
    axes.axhline(100 * LOST_SHARE, color="black", linestyle="--", linewidth=1)
    if score.sensitivity is not None:
        axes.plot(score.sensitivity, 100 * LOST_SHARE, "x", color="C3", ms=10, mew=2)
    axes.set(
        title=_sensitivity_text(score) or "Frames lost",
        xlabel=", ".join(_NAMES_AND_UNITS[score.quantity]),
        ylabel="Frames lost, %",
        ylim=(foot, 120),
    )
    axes.yaxis.set_major_formatter("{x:g}")
    axes.grid(True, which="both", alpha=0.2)
    axes.legend()
    save_figure(figure, path)
