# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes what a source block gives to a file."""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from .. import flowgraph
from .._nbplc import burst_source, frame_caveat, tone_mask
from ..files.writers import SignalFacts, signal_writer
from ..names import describe_frames


def _annotation(frame: dict[str, Any], mask: tone_mask | None) -> dict[str, Any]:
    facts = dict(frame)
    if "payload" in facts:
        facts["payload_hex"] = facts.pop("payload").tobytes().hex()
    annotation = {
        "core:sample_start": facts.pop("start_sample"),
        "core:sample_count": facts.pop("samples"),
        "core:label": facts["modulation"],
    }
    if mask:
        annotation["core:freq_lower_edge"] = mask.plan.first_hz - mask.plan.spacing_hz / 2
        annotation["core:freq_upper_edge"] = mask.plan.last_hz + mask.plan.spacing_hz / 2
    return annotation | {f"nbplc:{key}": value for key, value in facts.items()}


def write_signal(
    path: Path, source: burst_source, mask: tone_mask, progress: flowgraph.Progress | None = None
) -> tuple[int, int]:
    """Returns how many samples and frames the source gave. An interrupt leaves no file."""
    facts = SignalFacts(
        source.sample_rate(),
        "; ".join(filter(None, [describe_frames(mask), frame_caveat(mask.plan)])),
        {"nbplc:plan": mask.plan.name, "nbplc:notches_hz": mask.notches, "nbplc:computed": True},
    )
    samples = 0
    with signal_writer(path, facts) as write:

        def take(volts: NDArray[Any]) -> None:
            nonlocal samples
            write(volts)
            samples += len(volts)
            if progress:
                progress(len(volts))

        sink = flowgraph.CallbackSink(take)
        flowgraph.run(source, sink)
        facts.annotations = [_annotation(frame, mask) for frame in sink.frames]
    return samples, len(sink.frames)


class signal_file_sink(flowgraph.CallbackSink):
    """Writes volts as .f32, SigMF, WAV or .npy. The file gets its name when the flowgraph stops."""

    def __init__(self, path: str | os.PathLike[str], sample_rate: float) -> None:
        self._facts, self._open = SignalFacts(sample_rate), ExitStack()
        super().__init__(self._open.enter_context(signal_writer(Path(path), self._facts)))

    def stop(self) -> bool:
        # A flowgraph that was stopped has its last frame cut short.
        whole = [f for f in self.frames if f["start_sample"] + f["samples"] <= self.nitems_read(0)]
        self._facts.annotations = [_annotation(frame, None) for frame in whole]
        try:
            with self._open:
                if self.error:
                    raise self.error
        except (OSError, ValueError) as error:
            self.error = error
            self.logger.error(f"nothing was saved: {error}")
        return True
