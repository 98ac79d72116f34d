# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes what a source block gives to a file."""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pmt
from numpy.typing import NDArray

from .. import flowgraph
from .._nbplc import burst_source, frame_caveat, tone_mask
from ..files import open_recording
from ..files.writers import SignalFacts, signal_writer
from ..names import describe_frames


def annotation(
    frame: dict[str, Any], mask: tone_mask | None, line_zero_hz: float = 0
) -> dict[str, Any]:
    """SigMF's, for a frame tag."""
    facts = dict(frame)
    if "payload" in facts:
        facts["payload_hex"] = facts.pop("payload").tobytes().hex()
    note = {
        "core:sample_start": facts.pop("start_sample"),
        "core:sample_count": facts.pop("samples"),
        "core:label": facts["modulation"],
    }
    if mask:
        note["core:freq_lower_edge"] = line_zero_hz + mask.plan.first_hz - mask.plan.spacing_hz / 2
        note["core:freq_upper_edge"] = line_zero_hz + mask.plan.last_hz + mask.plan.spacing_hz / 2
    return note | {f"nbplc:{key}": value for key, value in facts.items()}


def computed_facts(sample_rate: float, mask: tone_mask) -> SignalFacts:
    description = "; ".join(filter(None, [describe_frames(mask), frame_caveat(mask.plan)]))
    fields = {"nbplc:plan": mask.plan.name, "nbplc:notches_hz": mask.notches}
    return SignalFacts(sample_rate, description, fields | {"nbplc:computed": True})


def write_signal(
    path: Path, source: burst_source, mask: tone_mask, progress: flowgraph.Progress | None = None
) -> tuple[int, int]:
    """Returns how many samples and frames the source gave. An interrupt leaves no file."""
    facts, samples = computed_facts(source.sample_rate(), mask), 0
    with signal_writer(path, facts) as write:

        def take(volts: NDArray[Any]) -> None:
            nonlocal samples
            write(volts)
            samples += len(volts)
            if progress:
                progress(len(volts))

        sink = flowgraph.CallbackSink(take)
        flowgraph.run(source, sink)
        facts.annotations = [annotation(frame, mask) for frame in sink.frames]
    return samples, len(sink.frames)


class signal_file_sink(flowgraph.CallbackSink):
    """Writes volts as .f32, SigMF, WAV or .npy. The file gets its name when the flowgraph stops.

    After a stop or a lock it goes on with the same file. Only SigMF keeps what the tags say: that
    the samples are no volts, and where they break off or first clip, which it stores as gaps.
    """

    def __init__(self, path: str | os.PathLike[str], sample_rate: float) -> None:
        self._path, self._facts = Path(path), SignalFacts(sample_rate)
        self._open, self._saved_samples, self._has_clipped = ExitStack(), 0, False
        self._is_open = True
        super().__init__(self._open.enter_context(signal_writer(self._path, self._facts)))

    def _open_again(self) -> None:
        self._write = self._open.enter_context(signal_writer(self._path, self._facts))
        self.frames, self._is_open = [], True
        if self._saved_samples:
            for chunk in open_recording(self._path, rate=self._facts.sample_rate_hz).source():
                self._write(chunk)
            self._facts.gaps.append(self._saved_samples)

    def guarded_work(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        if not self._is_open:
            self._open_again()
        for tag in self.get_tags_in_window(0, 0, len(inputs[0])):
            key = str(tag.key)
            is_gap = key in (*flowgraph.GAP_KEYS, "break") and tag.offset > 0
            if is_gap or (key == "clipped" and not self._has_clipped):
                self._facts.gaps.append(max(1, self._saved_samples + tag.offset))
                self._has_clipped |= key == "clipped"
            elif key == "input" and pmt.to_python(tag.value).get("calibrated") is False:
                self._facts.fields["nbplc:calibrated"] = False
        return super().guarded_work(inputs, outputs)

    def stop(self) -> bool:
        if not self._is_open:
            return True
        # A flowgraph that was stopped has its last frame cut short.
        for frame in self.frames:
            if frame["start_sample"] + frame["samples"] <= self.nitems_read(0):
                start = {"start_sample": self._saved_samples + frame["start_sample"]}
                self._facts.annotations.append(annotation(frame | start, None))
        self._saved_samples += self.nitems_read(0)
        self._facts.gaps = sorted(set(self._facts.gaps))
        self._is_open = False
        if (self._facts.gaps or self._facts.fields) and "sigmf" not in self._path.suffix.lower():
            self.logger.warn(
                f"{self._path} cannot say that its samples clip, break off or are no volts, so a "
                "check of it may be wrong: write SigMF"
            )
        try:
            with self._open:
                if self.error:
                    raise self.error
        except (OSError, ValueError) as error:
            self.error = error
            self.logger.error(f"nothing was saved: {error}")
        return True
