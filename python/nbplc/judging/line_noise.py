# SPDX-License-Identifier: GPL-3.0-or-later
# SPDX-License-Identifier: GPL-3.0-or-later
"""The noise between a recording's frames, which holds none of a sender's own distortion."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import NDArray

from .. import flowgraph
from .._nbplc import decoded_frame, tone_mask
from ..files import Recording
from ..line_input import from_recording

# Chosen: so long a stretch is enough for a mean, and fits into memory at the rates that decode.
_MOST_SECONDS, _MOST_SAMPLES = 10, 30_000_000
_SECONDS_AFTER_THE_LAST_FRAME = 0.5


def noise_by_tone_dbuv(
    recording: Recording, mask: tone_mask, frames: Sequence[decoded_frame], of_the_line: bool
) -> NDArray[Any] | None:
    """In the width of each live tone. None if the frames leave too little between them.

    `of_the_line` says that the frames' positions count the line's samples, and not the file's.
    """
    from ..survey.link_budget import ToneNoise
    from ..survey.pauses import decibels_of, measure_pauses

    line = from_recording(recording, mask=mask, look_ahead=False)
    rate = line.sample_rate_hz
    spans = np.array([(each.start_sample, each.start_sample + each.samples) for each in frames])
    if not of_the_line:
        spans = ((spans / recording.sample_rate_hz - line.start_seconds) * rate).round().astype(int)
    wanted = min(spans.max() + _SECONDS_AFTER_THE_LAST_FRAME * rate, _MOST_SECONDS * rate)
    head = blocks.head(gr.sizeof_float, int(min(wanted, _MOST_SAMPLES)))
    samples = flowgraph.collected(*line.chain, head)
    powers, first = [], 0
    for second in np.array_split(samples, max(1, round(len(samples) / rate))):
        if noise := measure_pauses(second, rate, spans - first, mask.plan):
            powers.append(ToneNoise(noise, [], mask).total.mean(axis=0))
        first += len(second)
    return decibels_of(np.mean(powers, axis=0)) if powers else None
