# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples that lie in a file as plain numbers: the body of most binary formats."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..settings import setting_name
from .channels import Channel, open_one_of
from .quantities import COUNTS, Unit
from .recording import ReadOptions, Recording, numbered
from .sample_layout import Layout as Layout, as_complex as as_complex, as_units as as_units


def whole_samples(size: int, sample_bytes: int) -> int:
    if size % sample_bytes:
        raise ValueError(
            f"it is truncated: {size} bytes are not a whole number of {sample_bytes}-byte samples"
        )
    return size // sample_bytes


def largest_count(bits: int) -> float:
    return 2.0 ** (bits - 1) - 1


def segment_starts(runs: Sequence[Layout]) -> list[int]:
    return list(accumulate(run.samples for run in runs[:-1]))


def stored_channel(runs: Sequence[Layout], index: int = 0, **facts: Any) -> Channel:
    """One channel of runs of samples that follow each other. Bare integers are counts."""
    dtype = runs[0].dtype[runs[0].field] if runs[0].field else runs[0].dtype
    if dtype.kind not in "fiu":
        raise ValueError(f"it holds {dtype} values, not numbers")
    if dtype.kind != "f":
        facts["unit"] = facts.get("unit") or COUNTS
        facts["full_scale"] = largest_count(8 * dtype.itemsize)
    return Channel(
        samples=sum(run.samples for run in runs),
        source=lambda: (chunk for run in runs for chunk in run.chunks(index)),
        iq=runs[0].iq,
        **facts,
    )


def scaled_channel(
    runs: Sequence[Layout], gain: float, offset: float, index: int = 0, **facts: Any
) -> Channel:
    """An oscilloscope's codes as gain * code + offset. Each run is a segment of its own."""
    if not (1e-30 < abs(gain) < 1e12 and abs(offset) < 1e12):
        raise ValueError("its gain or offset is impossible")
    codes = stored_channel([run.require_whole() for run in runs], index, **facts)
    if runs[0].dtype.kind == "u":
        offset += gain * 2.0 ** (8 * runs[0].dtype.itemsize - 1)
    shift = complex(offset, offset) if codes.iq else offset

    def values() -> Iterator[NDArray[Any]]:
        for chunk in codes.source():
            with np.errstate(all="ignore"):  # Recording.chunks() names what is no number
                scaled = chunk * gain + shift
            yield scaled

    # With an offset the range is not symmetric, so clipping is left to show as flat tops.
    return replace(
        codes, source=values, unit=facts.get("unit"), full_scale=None, gaps=segment_starts(runs)
    )


def open_layout(
    layout: Layout,
    options: ReadOptions,
    *,
    format: str,
    rate: float | None = None,
    volts_per_unit: float | None = None,
    centre_hz: float | None = None,
    more: Sequence[Layout] = (),
    **facts: Any,
) -> Recording:
    """`more` are further runs of the same kind, and `facts` are fields of Channel."""
    runs = [layout, *more]
    if not layout.iq and options.wants_iq(layout.channels):
        if not layout.interleaved:
            raise ValueError(f"{setting_name('iq')} needs I and Q in two columns, side by side")
        runs = [replace(run, channels=1, iq=True) for run in runs]
    if volts_per_unit:
        facts["unit"] = Unit("V", volts_per_unit)
    channels = [
        stored_channel(runs, index, name=name, rate=rate, centre_hz=centre_hz, **facts)
        for index, name in enumerate(numbered(runs[0].channels))
    ]
    return open_one_of(channels, options, format)
