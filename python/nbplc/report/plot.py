"""Draws traces, limit lines, notches and violations."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter

from .._nbplc import check_result, tone_mask, trace
from ..files.output import atomic_output
from . import curves, wording

_FORMATS = ("png", "svg", "pdf")


def picture_format(path: Path) -> str:
    suffix = path.suffix.lower().lstrip(".")
    if suffix not in _FORMATS:
        raise ValueError(f"cannot write {path}: a plot's name ends in .png, .svg or .pdf")
    return suffix


def _draw_traces(axes: Any, shown: list[curves.Curve]) -> None:
    for curve in shown:
        label = wording.DETECTOR_NAMES[curve.detector]
        colour = curves.DETECTOR_COLOURS[curve.detector]
        axes.plot(curve.frequency_hz, curve.level_db, color=colour, linewidth=0.8, label=label)


def _draw_rules(axes: Any, mask: tone_mask, result: check_result) -> None:
    for start, stop in mask.notches:
        axes.axvspan(start - 100, stop + 100, color=curves.NOTCH_COLOUR, alpha=0.35, label="notch")
    for line in curves.limit_curves(result):
        axes.plot(
            line.frequency_hz,
            line.level_db,
            color="black" if line.binding else "grey",
            linestyle=curves.LIMIT_STYLES[line.detector],
            linewidth=1.4,
            label=f"{wording.DETECTOR_NAMES[line.detector]} limit"
            if line.binding
            else "transition",
        )
    for over in curves.violations(result):
        colour = curves.VERDICT_COLOURS["fail"]
        axes.plot(over.frequency_hz, over.level_db, ".", color=colour, ms=3.5, label="violation")


def _finish(axes: Any, span: tuple[float, float], logarithmic: bool) -> None:
    if logarithmic:
        axes.set_xscale("log")
        subs = (1, 2, 5) if span[1] / span[0] < 1000 else (1, 3)
        axes.xaxis.set_major_locator(LogLocator(subs=subs))
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.xaxis.set_major_formatter(EngFormatter(unit="Hz"))
    axes.set_xlim(*span)
    axes.set_ylabel("dBµV")
    axes.grid(alpha=0.3)
    drawn = np.concatenate([[-math.inf], *(line.get_ydata() for line in axes.get_lines())])
    drawn = drawn[np.isfinite(drawn)]
    if len(drawn):
        top = 10 * math.ceil(drawn.max() / 10 + 0.3)
        axes.set_ylim(max(top - 140, 10 * math.floor(drawn.min() / 10 - 0.3)), top)


def _save(figure: Figure, path: Path) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    if entries:
        figure.axes[-1].legend(
            entries.values(),
            entries,
            loc="upper center",
            bbox_to_anchor=(0.5, -0.1),
            ncol=len(entries),
            frameon=False,
        )
    with atomic_output(path) as file:
        figure.savefig(file, format=picture_format(path), dpi=100)


def _full_span(traces: list[trace]) -> tuple[float, float]:
    return 3e3, max(float(band.frequency_hz[-1]) for band in traces)


def plot_check(path: Path, mask: tone_mask, result: check_result) -> None:
    figure = Figure(figsize=(10, 6.6), layout="constrained")
    whole, close = figure.subplots(2)
    for axes in (whole, close):
        _draw_traces(axes, curves.trace_curves(result.traces))
        _draw_rules(axes, mask, result)
    _finish(whole, _full_span(result.traces), logarithmic=True)
    _finish(close, curves.band_view(mask.plan), logarithmic=False)
    figure.suptitle(
        f"{result.verdict.upper()}: {wording.describe_mask(mask)}",
        color=curves.VERDICT_COLOURS[result.verdict],
        fontweight="bold",
        wrap=True,
    )
    open_rules = [rule for rule in result.rules if rule.result in ("fail", "inconclusive")]
    causes = dict.fromkeys(rule.id for rule in open_rules if rule.result == result.verdict)
    caption = f"Because of: {', '.join(causes)}. " if causes else ""
    caption += f"The verdict {wording.describe_coverage(result)}."
    if any(rule.line.evidence in ("recalled", "inferred") for rule in result.rules):
        caption += "\nSome limits were not read in their standard: the table of rules says which."
    whole.set_title(caption, fontsize=9, wrap=True)
    close.set_title("The band. Filters: 200 Hz, and 9 kHz from 150 kHz up", fontsize=9)
    _save(figure, path)


def plot_spectrum(path: Path, title: str, traces: list[trace]) -> None:
    figure = Figure(figsize=(10, 4.5), layout="constrained")
    axes = figure.subplots()
    _draw_traces(axes, curves.trace_curves(traces))
    _finish(axes, _full_span(traces), logarithmic=True)
    axes.set_title(title, parse_math=False)
    _save(figure, path)
