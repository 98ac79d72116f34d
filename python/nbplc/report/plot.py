# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws traces, limit lines, notches and violations."""

import math
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter

from .._nbplc import NARROW_RBW_HZ, WIDE_RBW_HZ, check_result, tone_mask, trace
from ..files.output import atomic_output
from ..judging import result_curves
from ..judging.comparison import EarlierResult
from ..units import format_span, level_unit
from . import styles, wording
from .text import printable

if TYPE_CHECKING:
    from ..judging.assessment import Assessment

_FORMATS = ("png", "svg", "pdf")


def picture_format(path: Path) -> str:
    suffix = path.suffix.lower().lstrip(".")
    if suffix not in _FORMATS:
        raise ValueError(f"cannot write {path}: a plot's name ends in .png, .svg or .pdf")
    return suffix


def _draw_traces(axes: Any, shown: list[result_curves.LevelCurve]) -> None:
    for curve in shown:
        label = wording.DETECTOR_NAMES[curve.detector]
        colour = styles.DETECTOR_COLOURS[curve.detector]
        axes.plot(curve.frequency_hz, curve.level_db, color=colour, linewidth=0.8, label=label)


def _draw_behind(
    axes: Any, shown: Sequence[result_curves.LevelCurve], label: str, **style: Any
) -> None:
    for curve in shown:
        axes.plot(curve.frequency_hz, curve.level_db, label=_plain(label), zorder=1.5, **style)


def _draw_stretches(axes: Any, result: check_result, inputs: Sequence[str], top_hz: float) -> None:
    """A ribbon along the bottom says who decided each stretch. What none did is shaded."""
    for stretch in result_curves.stretches(result):
        if not stretch.inputs and stretch.span[0] < 0.99 * top_hz:
            colour = styles.VERDICT_COLOURS["inconclusive"]
            axes.axvspan(*stretch.span, color=colour, alpha=0.12, linewidth=0, label="not decided")
        for row, name in enumerate(stretch.inputs if len(inputs) > 1 else ()):
            colour = styles.colour_of_input(inputs.index(name))
            label = _plain(f"decided by {name}")
            axes.axvspan(
                *stretch.span, 0.03 * row, 0.03 * (row + 1), color=colour, lw=0, label=label
            )


def _draw_rules(axes: Any, mask: tone_mask, result: check_result) -> None:
    for start, stop in mask.notches:
        axes.axvspan(start - 100, stop + 100, color=styles.NOTCH_COLOUR, alpha=0.35, label="notch")
    for line in result_curves.limit_curves(result, absolute_too=result_curves.has_volts(result)):
        axes.plot(
            line.frequency_hz,
            line.level_db,
            color="black" if line.binding else "grey",
            linestyle=styles.LIMIT_STYLES[line.detector],
            linewidth=1.4,
            label=f"{wording.DETECTOR_NAMES[line.detector]} limit"
            if line.binding
            else "transition",
        )
    for over in result_curves.violations(result):
        colour = styles.VERDICT_COLOURS["fail"]
        axes.plot(over.frequency_hz, over.level_db, ".", color=colour, ms=3.5, label="violation")


def _finish(
    axes: Any, span: tuple[float, float], logarithmic: bool, has_volts: bool = True
) -> None:
    if logarithmic:
        axes.set_xscale("log")
        subs = (1, 2, 5) if span[1] / span[0] < 1000 else (1, 3)
        axes.xaxis.set_major_locator(LogLocator(subs=subs))
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.xaxis.set_major_formatter(EngFormatter(unit="Hz"))
    axes.set_xlim(*span)
    unit, zero_dbuv = level_unit(has_volts)
    axes.set_ylabel(unit)
    if zero_dbuv:
        axes.yaxis.set_major_formatter(lambda level, _: f"{level - zero_dbuv:g}")
    axes.grid(alpha=0.3)
    drawn = np.concatenate([[-math.inf], *(line.get_ydata() for line in axes.get_lines())])
    drawn = drawn[np.isfinite(drawn)]
    if len(drawn):
        top = 10 * math.ceil(drawn.max() / 10 + 0.3)
        axes.set_ylim(max(top - 140, 10 * math.floor(drawn.min() / 10 - 0.3)), top)


def _add_legend(figure: Figure) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    if entries:
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.1), "columnspacing": 1.2}
        figure.axes[-1].legend(
            entries.values(),
            entries,
            ncol=min(len(entries), 8 if len(entries) <= 8 else 5),
            frameon=False,
            fontsize=9,
            **place,
        )


def save_figure(figure: Figure, path: Path) -> None:
    with atomic_output(path) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a file's name may be in any script
        figure.savefig(file, format=picture_format(path), dpi=100)


def _full_span(shown: list[result_curves.LevelCurve]) -> tuple[float, float]:
    if not shown:
        return 3e3, 150e3
    start = max(min(float(curve.frequency_hz[0]) for curve in shown), 3e3)
    return start, max(2 * start, *(float(curve.frequency_hz[-1]) for curve in shown))


def _plain(text: str) -> str:
    """Matplotlib would set what stands between dollar signs as a formula."""
    return printable(text).replace("$", r"\$")


def _band_title(
    mask: tone_mask, result: check_result, shown: list[result_curves.LevelCurve]
) -> str:
    if not result.traces:
        return "The band"
    middle_hz = (mask.plan.first_hz + mask.plan.last_hz) / 2
    bandwidths_there = {
        curve.rbw_hz
        for curve in shown
        if curve.frequency_hz[0] < middle_hz < curve.frequency_hz[-1]
    }
    if not bandwidths_there >= {NARROW_RBW_HZ, WIDE_RBW_HZ}:
        return "The band. Filters: 200 Hz, and 9 kHz from 150 kHz up"
    title = "The band. Filters: 200 Hz for the lower traces, and 9 kHz for the upper ones"
    has_notch_rule = any(rule.id == "notch" for rule in result.rules)
    return title + (". A notch's limit is for the lower ones" if has_notch_rule else "")


def plot_check(
    path: Path,
    mask: tone_mask,
    result: check_result,
    shown: list[result_curves.LevelCurve] | None = None,
    remark: str = "",
    earlier: EarlierResult | None = None,
) -> None:
    """`shown` takes the place of the result's own traces."""
    shown = shown or result_curves.trace_curves(result.traces)
    inputs = result_curves.input_names(shown, result)
    shown = result_curves.where_they_decide(shown, result) if len(inputs) > 1 else shown
    floors = result_curves.where_they_decide(result_curves.floor_curves(result.traces), result)
    figure = Figure(figsize=(10, 6.8), layout="constrained")
    whole, close = figure.subplots(2)
    start, stop = _full_span(shown)
    stop = max(stop, result_curves.top_of_view(result))
    for axes in (whole, close):
        _draw_traces(axes, shown)
        _draw_behind(axes, floors, "recorder's floor", color=styles.FLOOR_COLOUR, linestyle=":")
        if earlier:
            label, colour = f"earlier: {Path(earlier.name).name}", styles.EARLIER_COLOUR
            _draw_behind(axes, earlier.curves, label, color=colour, linewidth=0.6, alpha=0.7)
        _draw_rules(axes, mask, result)
        _draw_stretches(axes, result, inputs, stop)
    has_volts = result_curves.has_volts(result)
    _finish(whole, (start, stop), logarithmic=True, has_volts=has_volts)
    _finish(close, result_curves.band_view(mask.plan), logarithmic=False, has_volts=has_volts)
    colour = styles.VERDICT_COLOURS[result.verdict]
    figure.suptitle(
        f"{wording.headline(result)}: {wording.describe_mask(mask)}",
        color=colour,
        fontweight="bold",
        wrap=True,
    )

    causes = dict.fromkeys(
        rule.id for rule in result.rules if rule.result == result.verdict != "pass"
    )
    caption = (
        f"Because of: {', '.join(causes)}. " if causes else ""
    ) + f"The verdict {wording.describe_coverage(result)}."
    remarks = [remark] if remark else []
    if any(rule.line.evidence in ("recalled", "inferred") for rule in result.rules):
        remarks.append("Some limits are second-hand: confirm them in your copy of the standard.")
    # The caption gives the span already.
    conditions = [each.text for each in result.conditions if each.id != "partial-span"]
    paragraphs = [caption, ". ".join(remarks), " ".join(conditions)]
    lines = [line for text in paragraphs for line in textwrap.wrap(text, 150)]
    whole.set_title("\n".join(map(_plain, lines)), fontsize=8.5)
    close.set_title(_band_title(mask, result, shown), fontsize=9)
    _add_legend(figure)
    save_figure(figure, path)


def plot_assessment(path: Path, judged: "Assessment") -> None:
    assert judged.mask
    assert judged.result
    title = "" if judged.combined else f"{judged.title}. "
    remark = title + judged.describe_setup()
    plot_check(path, judged.mask, judged.result, judged.readings(), remark, judged.earlier)


def notch_figure(
    mask: tone_mask,
    result: check_result,
    shown: list[result_curves.LevelCurve],
    notch: tuple[float, float],
) -> Figure:
    figure = Figure(figsize=(9, 2.9), layout="constrained")
    axes = figure.subplots()
    _draw_traces(axes, [curve for curve in shown if curve.rbw_hz < 1e3] or shown)
    _draw_rules(axes, mask, result)
    reach = 5 * mask.plan.spacing_hz
    span = notch[0] - reach, notch[1] + reach
    _finish(axes, span, logarithmic=False, has_volts=result_curves.has_volts(result))
    axes.set_title(f"Notch at {format_span(notch, 6)}", fontsize=10)
    _add_legend(figure)
    return figure


def tones_figure(mask: tone_mask, result: check_result) -> Figure:
    """Each tone's power against the mean of all, and its EVM if frames were decoded."""
    figure = Figure(figsize=(9, 3), layout="constrained")
    snr = np.array(result.frames.tone_snr_db)
    all_axes = figure.subplots(1, 2 if len(snr) else 1, squeeze=False)[0]
    hz, powers = np.array(mask.live) * mask.plan.spacing_hz, np.array(result.tone_power_dbuv)
    colour = styles.DETECTOR_COLOURS["quasi_peak"]
    all_axes[0].plot(
        hz, powers - 10 * np.log10(np.mean(10 ** (powers / 10))), "o", ms=3, color=colour
    )
    all_axes[0].set(title="Flatness", ylabel="dB from the mean")
    for rule in (rule for rule in result.rules if rule.id == "flatness"):
        for sign in (-1, 1):
            all_axes[0].axhline(sign * rule.line.points[0][1], color="black")
    if len(snr):
        all_axes[1].plot(hz, -snr, "o", ms=3, color=colour)
        all_axes[1].set(
            title=f"Error by tone; EVM {result.frames.evm_db:.1f} dB", ylabel="dB from the tone"
        )
    for axes in all_axes:
        axes.xaxis.set_major_formatter(EngFormatter(unit="Hz"))
        axes.locator_params(axis="x", nbins=5)
        axes.grid(alpha=0.3)
    return figure


def plot_spectrum(path: Path, title: str, traces: list[trace]) -> None:
    figure = Figure(figsize=(10, 4.5), layout="constrained")
    axes = figure.subplots()
    shown = result_curves.trace_curves(traces)
    _draw_traces(axes, shown)
    _finish(axes, _full_span(shown), logarithmic=True)
    axes.set_title(_plain(title))
    _add_legend(figure)
    save_figure(figure, path)
