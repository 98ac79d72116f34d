# SPDX-License-Identifier: GPL-3.0-or-later
"""Adds noise to a source's frames, and steps the level of either."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from numpy.typing import NDArray

from .._nbplc import burst_source, line_channel
from ..flowgraph import BUFFER_ITEMS, GuardedBlock
from .noise_shapes import noise_settings

# Of the noise's own rate: what stays flat when that is raised. Every plan's band ends below it.
_FLAT_SHARE = 0.45
MOST_SNR_DB = 200
"""The same bound as line_channel's."""


class _Mixer(GuardedBlock):
    """Weighs its inputs. The weights change only between bursts, so that no frame is touched."""

    def __init__(self, weights: NDArray[np.float32], frames_per_step: int) -> None:
        super().__init__("mixer", [np.float32] * weights.shape[1], [np.float32])
        self.set_min_output_buffer(0, BUFFER_ITEMS)
        self._weights, self._frames_per_step, self._burst = weights, frames_per_step, -1

    def guarded_work(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        count = len(outputs[0])
        tags = self.get_tags_in_window(0, 0, count, pmt.intern("packet_len"))
        starts = sorted(tag.offset - self.nitems_read(0) for tag in tags)
        for passed, (start, stop) in enumerate(zip([0, *starts], [*starts, count], strict=True)):
            step = max(self._burst + passed, 0) // self._frames_per_step
            weights = self._weights[min(step, len(self._weights) - 1)]
            parts = (w * samples[start:stop] for w, samples in zip(weights, inputs, strict=True))
            outputs[0][start:stop] = sum(parts)
        self._burst += len(starts)
        return count


class SteppedSource(gr.hier_block2):
    """Stands in for `frames`, a source whose level is `level_dbuv`.

    Each step is a level and an SNR per tone. Without a `noise` the SNRs are not used.
    """

    def __init__(
        self,
        frames: burst_source,
        level_dbuv: float,
        steps: Sequence[tuple[float, float]],
        frames_per_step: int = 1,
        noise: str | os.PathLike[str] | None = None,
        seed: int = 0,
    ) -> None:
        output = gr.io_signature(1, 1, gr.sizeof_float)
        super().__init__("stepped_source", gr.io_signature(0, 0, 0), output)
        if not all(abs(snr_db) <= MOST_SNR_DB for _, snr_db in steps):
            raise ValueError(f"the SNR must be a number within {MOST_SNR_DB} dB")
        self._frames = frames
        gains_db = np.array([(level, level - snr_db) for level, snr_db in steps]) - level_dbuv
        weights = (10 ** (gains_db / 20)).astype(np.float32)
        self._mixer = _Mixer(weights if noise else weights[:, :1], frames_per_step)
        self.connect(frames, self._mixer, self)
        if noise:
            self.connect(*self._noise_chain(noise, level_dbuv, seed), (self._mixer, 1))

    def _noise_chain(
        self, noise: str | os.PathLike[str], level_dbuv: float, seed: int
    ) -> list[Any]:
        """Noise as wide as a radio's rate would use up its range, and disturb its neighbours. So
        it is made near the plan's own rate."""
        mask = self._frames.mask()
        factor = max(int(self.sample_rate() // mask.plan.ofdm.sample_rate_hz), 1)
        rate = self.sample_rate() / factor
        channel = line_channel(rate, seed=seed, **noise_settings(noise, mask, rate, level_dbuv))
        chain = [blocks.null_source(gr.sizeof_float), channel]
        if factor > 1:
            from gnuradio import filter

            chain.append(filter.rational_resampler_fff(factor, 1, [], _FLAT_SHARE))
        # With short buffers, waking the blocks would take longer than their work.
        for block in chain:
            block.set_max_output_buffer(0, -1)
            block.set_min_output_buffer(0, BUFFER_ITEMS)
        return chain

    @property
    def error(self) -> Exception | None:
        return self._mixer.error

    def sample_rate(self) -> float:
        return self._frames.sample_rate()

    def frames_sent(self) -> int:
        return self._frames.frames_sent()
