# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of complex samples, which any radio's own player takes."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import filter
from numpy.typing import NDArray

from ... import flowgraph
from ..._nbplc import band_plan, burst_source, largest_offset, line_to_radio, tone_mask
from ...files.writers import iq_type, iq_writer
from ...sending.generating import annotation, computed_facts
from ...tuning import Tuning, band_middle_hz
from .preflight import CREST_SHARE, LARGEST_COUNT

# Nothing is limited before the crest is known.
_UNREACHED_VOLTS = 1e6
# The filter before a lower rate is as good as line_to_radio's against the other sideband.
_ALIAS_DB = 90


@dataclass(frozen=True, kw_only=True)
class IqFile:
    """What write_for_radio() wrote.

    samples, frames: How many it holds.
    tune_hz: Where to tune the radio that plays it.
    volts_per_unit: The line's voltage for a value of 1 in the file.
    warnings: What to know before it is played.
    """

    samples: int
    frames: int
    tune_hz: float
    volts_per_unit: float
    warnings: list[str]


def line_rate_for(plan: band_plan, sample_rate: float) -> float:
    """The least multiple of a radio's rate at which the line's real volts can be made."""
    return sample_rate * math.ceil(plan.minimum_rate_hz / sample_rate)


def _tuning_for(plan: band_plan, centre_hz: float, sample_rate: float) -> Tuning:
    """At the line's 0 Hz the radio's carrier is clear of the band, but the middle needs less
    rate."""
    is_wide = largest_offset(plan, sample_rate, 0) >= 0
    tuning = Tuning(centre_hz=centre_hz, tune_hz=None if is_wide else centre_hz)
    tuning.check_holds_band(sample_rate, plan)
    return tuning


def _convert(
    source: burst_source,
    plan: band_plan,
    line_centre_hz: float,
    sample_rate: float,
    take: Callable[[NDArray[Any]], object],
) -> list[dict[str, Any]]:
    """Gives `take` the complex samples in volts. Returns the frames, at their places in those."""
    line_rate = source.sample_rate()
    factor, taps = round(line_rate / sample_rate), [1.0]
    if factor > 1:
        edge_hz = max(plan.last_hz - line_centre_hz, line_centre_hz - plan.first_hz)
        taps = filter.firdes.low_pass_2(
            1, line_rate, sample_rate / 2, sample_rate / 2 - edge_hz, _ALIAS_DB,
            filter.window.WIN_BLACKMAN_hARRIS,
        )  # fmt: skip
    converter = line_to_radio(
        line_rate,
        "fc32",
        _UNREACHED_VOLTS,
        sideband=True,
        line_centre_hz=line_centre_hz,
        trailing_zeros=len(taps) - 1,
    )
    decimator = filter.fir_filter_ccf(factor, _UNREACHED_VOLTS * np.array(taps))
    sink, tags = flowgraph.CallbackSink(take, np.complex64), flowgraph.CallbackSink(len)
    graph = flowgraph.connected(source, converter, decimator, sink)
    graph.connect(source, tags)
    flowgraph.run_graph(graph, (sink, tags))
    for frame in tags.frames:
        frame["start_sample"] = (frame["start_sample"] + len(taps) // 2) // factor
        frame["samples"] //= factor
        frame["sample_rate"] = sample_rate
    return tags.frames


def write_for_radio(
    path: str | os.PathLike[str],
    make_source: Callable[[float], burst_source],
    mask: tone_mask,
    centre_hz: float,
    sample_rate: float,
    progress: flowgraph.Progress | None = None,
) -> IqFile:
    """Writes a signal as .cf32, .cs16 or SigMF, for a radio that puts its band around centre_hz.

    `make_source` takes a sample rate, and gives a source that ends. It is called twice, and must
    give the same signal, whose crest is scaled to just under full scale. Any `sample_rate` that
    holds the band will do.
    """
    path, plan = Path(path), mask.plan
    is_shorts = iq_type(path) == "ci16_le"
    if not 0 < sample_rate < math.inf:
        raise ValueError(f"the sample rate must be a positive number, not {sample_rate}")
    tuning = _tuning_for(plan, centre_hz, sample_rate)
    line_centre_hz, line_rate = tuning.line_centre_hz(plan), line_rate_for(plan, sample_rate)
    tune_hz = tuning.line_zero_hz(plan) + line_centre_hz
    crest_volts, samples = 0.0, 0

    def survey(volts: NDArray[Any]) -> None:
        nonlocal crest_volts
        crest_volts = max(crest_volts, float(np.abs(volts).max()))

    _convert(make_source(line_rate), plan, line_centre_hz, sample_rate, survey)
    if not crest_volts:
        raise ValueError("the signal is empty")
    full_scale = LARGEST_COUNT["sc16"] if is_shorts else 1
    volts_per_unit = float(f"{crest_volts / CREST_SHARE / full_scale:.6g}")
    facts = computed_facts(sample_rate, mask)
    facts.fields["nbplc:volts_per_unit"], facts.tune_hz = volts_per_unit, tune_hz
    with iq_writer(path, facts) as write:

        def take(volts: NDArray[Any]) -> None:
            nonlocal samples
            write(volts / np.float32(volts_per_unit))
            samples += len(volts)
            if progress:
                progress(len(volts))

        frames = _convert(make_source(line_rate), plan, line_centre_hz, sample_rate, take)
        shift_hz = centre_hz - band_middle_hz(plan)
        facts.annotations = [annotation(frame, mask, shift_hz) for frame in frames]
    in_band = (
        "at this rate the radio must be tuned to the middle of the band, where its own carrier "
        "lies among the tones: a higher rate keeps that out"
    )
    return IqFile(
        samples=samples,
        frames=len(frames),
        tune_hz=tune_hz,
        volts_per_unit=volts_per_unit,
        warnings=[in_band] if line_centre_hz else [],
    )
