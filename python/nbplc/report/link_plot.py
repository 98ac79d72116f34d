# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws why a link is bad."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from ..judging.link_quality import UNKNOWN_SENDER, Link, MainsFold, Values
from ..units import level_unit
from . import wording
from .plot import save_figure

_MOST_POINTS, _MOST_SENDERS = 6000, 5
_PHASE_STEP_DEGREES = 10
# So that a flat line does not look rough.
_LEAST_SPAN_DB = 12
_NOISE_COLOUR = "tab:red"


def _thinned(values: Values) -> Values:
    return values[np.random.default_rng(0).permutation(len(values))[:_MOST_POINTS]]


def _draw_constellation(axes: Any, constellations: dict[str, Values]) -> None:
    for name, points in constellations.items():
        shown = _thinned(points)
        alpha = float(np.clip(1500 / len(shown), 0.25, 0.9))
        size = 3 if len(shown) > 2000 else 6
        axes.plot(shown.real, shown.imag, ".", ms=size, mew=0, alpha=alpha, label=name)
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 100))
    axes.plot(circle.real, circle.imag, color="grey", linewidth=0.6)
    reach = np.quantile(np.abs(np.concatenate(list(constellations.values()))), 0.9)
    reach = float(np.clip(np.nan_to_num(1.3 * reach), 1.5, 5))
    axes.set(title="Constellation", xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    for handle in axes.legend(loc="upper right", fontsize=8, markerscale=2).get_lines():
        handle.set_alpha(1)


def _draw_symbols(axes: Any, evm_db: Values) -> None:
    numbers = 1 + np.arange(evm_db.shape[1])
    if len(evm_db) > 1:
        axes.plot(
            numbers, np.nanmax(evm_db, axis=0), color=_NOISE_COLOUR, lw=0.8, label="worst frame"
        )
    axes.plot(numbers, np.nanmedian(evm_db, axis=0), ".-", ms=3, label="median")
    axes.set(title="EVM by symbol", xlabel="symbol of the frame", ylabel="dB")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if len(evm_db) > 1:
        axes.legend(fontsize=8, ncol=2)


def _draw_tones(axes: Any, hz: Values, levels_db: Values, **style: Any) -> None:
    """The line breaks at a notch."""
    holes = 1 + np.flatnonzero(np.diff(hz) > 1.5 * np.diff(hz).min(initial=np.inf))
    axes.plot(
        np.insert(hz, holes, np.nan),
        np.insert(levels_db, holes, np.nan),
        ".-",
        ms=4,
        lw=0.8,
        **style,
    )
    axes.xaxis.set_major_formatter(EngFormatter(unit="Hz"))
    axes.locator_params(axis="x", nbins=4)


def _draw_mains(axes: Any, fold: MainsFold) -> None:
    axes.plot(
        *_thinned(np.c_[fold.degrees, fold.noise_db]).T,
        ".",
        ms=2.5,
        mew=0,
        alpha=0.45,
        color=_NOISE_COLOUR,
    )
    steps = fold.degrees // _PHASE_STEP_DEGREES
    found = np.unique(steps)
    medians = [np.median(fold.noise_db[steps == step]) for step in found]
    axes.plot((found + 0.5) * _PHASE_STEP_DEGREES, medians, color="black", linewidth=1)
    how = "found in the noise" if fold.locked else "assumed: the noise shows none"
    axes.set(title="Noise by mains phase", xlim=(0, 360), xticks=range(0, 361, 90))
    axes.set_xlabel(f"degrees of {fold.hz:.4g} Hz, {how}")


def link_figure(link: Link) -> Figure:
    figure = Figure(figsize=(11.5, 5.4), layout="constrained")
    panels = figure.subplot_mosaic("CEG;CMN", width_ratios=[1.15, 1, 1])
    _draw_constellation(panels["C"], link.constellations)
    _draw_symbols(panels["E"], link.symbol_evm_db)
    unit, zero_dbuv = level_unit(link.calibrated)
    _draw_mains(panels["M"], replace(link.mains, noise_db=link.mains.noise_db - zero_dbuv))
    # A sender's own level is not known, so only the shape of the gain is.
    for name, levels in list(link.tone_level_db.items())[:_MOST_SENDERS]:
        best = np.nanmax(levels)
        sender = "" if name == UNKNOWN_SENDER else f"{name}: "
        _draw_tones(
            panels["G"],
            link.tone_hz,
            levels - best,
            label=f"{sender}0 dB is {best - zero_dbuv:.1f} {unit}",
        )
    panels["G"].set(title="Gain by tone", ylabel="dB from the best tone")
    panels["G"].legend(fontsize=8)
    _draw_tones(panels["N"], link.tone_hz, link.tone_noise_db - zero_dbuv, color=_NOISE_COLOUR)
    where = "between the frames" if link.noise_is_of_the_pauses else "within the frames"
    panels["N"].set_title(f"Noise by tone, {where}")
    for name in "MN":
        panels[name].set_ylabel(f"{unit} in a tone's width")
    for name, axes in panels.items():
        axes.grid(alpha=0.3)
        low, high = axes.get_ylim()
        if name != "C" and (lacking := _LEAST_SPAN_DB - (high - low)) > 0:
            axes.set_ylim(low - lacking / 2, high + lacking / 2)
    counts = f"{link.good} of these {link.frames} frames pass the physical layer's checks"
    figure.suptitle(f"{wording.describe_mask(link.mask)}: {counts}")
    return figure


def plot_link(path: Path, link: Link) -> None:
    save_figure(link_figure(link), path)
