# SPDX-License-Identifier: GPL-3.0-or-later
"""Lets selftest hear a band that two radios' crystals have shifted, even through 0 Hz.

The receiver stays tuned as it was, but is told that the line's 0 Hz lies lower than it does. The
whole line then comes out higher, with room under the band, and is moved down once the offset is
known.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import flowgraph
from ..._nbplc import MOST_OFFSET_HZ, find_plan, radio_to_line
from ..devices import Device, RadioSettings, open_radio
from ..hierarchy import RadioSource
from .tones import without_carrier

# A sideband receiver starts at 9 kHz, and a tone needs a little room to be told from its edge.
_LOWEST_TONE_HZ = 12e3


@dataclass(frozen=True, kw_only=True)
class Headroom:
    zero_hz: float
    """The radio frequency of the line's 0 Hz."""
    search_hz: float
    """The offset that a monitor with the same options would find."""
    raised_hz: float
    """How much higher the line comes out."""
    carrier_hz: float
    """Where the receiver's own carrier comes out."""

    def without_own_carrier(self, samples: NDArray[Any], rate: float) -> NDArray[Any]:
        """It lies in the band at some offsets, and is no spur of the sender's or the cable's."""
        return without_carrier(samples, rate, self.carrier_hz)

    def lowered(
        self, samples: NDArray[Any], rate: float, top_hz: float, offset_hz: float
    ) -> tuple[NDArray[Any], float, tuple[float, float]]:
        """The line as it was sent, with its rate and span. `top_hz` ends the span of `samples`."""
        shift_hz = self.raised_hz + offset_hz
        # Half of a real signal lies at its negative frequencies, which are left out.
        converter = radio_to_line(
            rate, line_centre_hz=-shift_hz, top_hz=top_hz - shift_hz, volts_per_unit=2
        )
        step = flowgraph.BUFFER_ITEMS
        chunks = (samples[at : at + step] for at in range(0, len(samples), step))
        line = flowgraph.collected(flowgraph.ChunkSource(chunks, rate, np.complex64), converter)
        return line, converter.line_rate(), converter.span()


def open_with_headroom(
    device: Device, settings: RadioSettings, channel: object
) -> tuple[RadioSource, Headroom]:
    """For a receiver with a centre."""
    plan, tuning = find_plan(settings.plan), settings.tuning
    assert tuning.centre_hz
    zero_hz = tuning.line_zero_hz(plan)
    tune_hz = zero_hz if tuning.tune_hz is None else tuning.tune_hz
    needed_hz = _LOWEST_TONE_HZ + MOST_OFFSET_HZ - plan.first_hz
    raised_hz = int(min(max(0, needed_hz), zero_hz))
    told = settings.retuned(
        centre_hz=tuning.centre_hz - raised_hz, tune_hz=tune_hz, max_offset_hz=0
    )
    source: RadioSource = open_radio(device, told, False, channel=channel)
    source.state = replace(
        source.state, centre_hz=tuning.centre_hz, tune_hz=None if tune_hz == zero_hz else tune_hz
    )
    return source, Headroom(
        zero_hz=zero_hz,
        search_hz=tuning.search_hz(math.inf, plan),
        raised_hz=raised_hz,
        carrier_hz=tune_hz - zero_hz + raised_hz,
    )
