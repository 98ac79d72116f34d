# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that deliver a line's volts, with what a measurement must know about them."""

import hashlib
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from . import flowgraph
from ._nbplc import check_options, input_facts, radio_to_line, tone_mask
from .files import Recording
from .settings import setting_name

# Long enough for every detector to settle on the record's slowest pattern.
LOOP_SECONDS = 2.0
# The 9 kHz filter's window, which is the shortest.
_SHORTEST_FILTER_SECONDS = 416e-6
# Holds one whole frame of a stream of the longest, which take up to 0.2 s each.
_UNHEARD_EXCERPT_SECONDS = 0.45
# Of the tag in which radio_to_line tells the offset.
_TUNING_KEY, _OFFSET_KEY = "tuning", "frequency_offset_hz"


@dataclass(kw_only=True)
class LineInput:
    chain: list[Any] = field(default_factory=list)
    sample_rate_hz: float
    calibrated: bool = True
    span: tuple[float, float] | None = None
    full_scale: float | None = None
    period: int = 0
    computed: bool | None = None
    volts_assumed: bool = False
    flat_to_hz: float | None = None
    recorded: bool = False
    start_seconds: float = 0
    recording: str = ""
    recording_digest: str = ""
    recording_seconds: float | None = None
    saved_time: float | None = None
    times: dict[int, float] = field(default_factory=dict)
    """As a Recording has them."""
    warnings: list[str] = field(default_factory=list)
    paths: list[Path] = field(default_factory=list)
    count_malformed: Callable[[], int] = lambda: 0

    def facts(self, start_time: float | None = None) -> input_facts:
        return input_facts(
            sample_rate=self.sample_rate_hz,
            calibrated=self.calibrated,
            span=self.span,
            full_scale=self.full_scale,
            period=self.period,
            computed=self.computed,
            volts_assumed=self.volts_assumed,
            flat_to_hz=self.flat_to_hz,
            recorded=self.recorded,
            start_time=start_time,
            recording=self.recording,
            recording_digest=self.recording_digest,
            recording_seconds=self.recording_seconds,
            saved_time=self.saved_time,
        )

    def options(self, asked: check_options | None) -> check_options:
        """What a measuring block behind the chain makes of what was asked."""
        return self.facts().applied_to(asked or check_options())

    def playing(
        self,
        chunks: Iterator[flowgraph.Chunk],
        dtype: Any = np.float32,
        progress: flowgraph.Progress | None = None,
    ) -> "LineInput":
        """The same input with a chain that plays these chunks, and tags them with its facts."""
        if self.full_scale and dtype == np.float32:
            chunks = flowgraph.with_clipping_marked(chunks, self.full_scale)
        source = flowgraph.ChunkSource(chunks, self.sample_rate_hz, dtype, progress)
        source.facts, source.times = self.facts, self.times
        return replace(self, chain=[source])

    def through(self, converter: radio_to_line) -> "LineInput":
        """The same input, if its chain ends in complex samples."""
        return LineInput(
            chain=[*self.chain, converter],
            sample_rate_hz=converter.line_rate(),
            calibrated=self.calibrated,
            span=converter.span(),
            computed=self.computed if self.full_scale is None else False,
            volts_assumed=self.volts_assumed,
            flat_to_hz=converter.span()[1],
            recorded=self.recorded,
            start_seconds=converter.start_seconds(),
            recording=self.recording,
            recording_digest=self.recording_digest,
            recording_seconds=self.recording_seconds,
            saved_time=self.saved_time,
            times={0: self.times[0]} if 0 in self.times else {},
        )


def samples_to_play(recording: Recording, loop: bool) -> int:
    """No filter reads across a loop's join, so a record that none fits in is not repeated."""
    if loop and recording.seconds >= _SHORTEST_FILTER_SECONDS:
        return recording.samples + round(LOOP_SECONDS * recording.sample_rate_hz)
    return recording.samples


def _converter(
    recording: Recording, mask: tone_mask | None, offset_hz: float | None = None
) -> radio_to_line:
    assert recording.iq
    rate, placing = recording.sample_rate_hz, recording.iq
    clip_level = recording.full_scale and recording.full_scale * flowgraph.RAIL_SHARE
    conversion: dict[str, Any] = {"top_hz": placing.top_hz, "clip_level": clip_level}
    if placing.tuning is None:
        conversion["mask"] = mask if mask and "swapped-iq" in mask.variants else None
        return radio_to_line(rate, line_centre_hz=placing.centre_hz, **conversion)
    if mask is None:
        raise ValueError(
            f"{recording.name} is placed by a radio's tuning, which needs a plan: name one with "
            f"{setting_name('plan')} or in the set-up file"
        )
    return placing.tuning.converter(rate, mask, offset_hz=offset_hz, **conversion)


def is_searched(recording: Recording, mask: tone_mask) -> bool:
    """Whether the recording's frames are sought at an offset, and shifted back."""
    tuning = recording.iq and recording.iq.tuning
    return bool(tuning and tuning.search_hz(recording.sample_rate_hz, mask.plan))


def first_offset(recording: Recording, mask: tone_mask) -> float | None:
    """That of the first frame, which also serves for whatever was recorded before it."""
    converter = _converter(recording, mask)
    tags = blocks.tag_debug(gr.sizeof_float, "", _TUNING_KEY)  # A sink that keeps the tags.
    tags.set_display(False)
    tags.set_save_all(True)
    chunks = itertools.takewhile(
        lambda _: converter.frequency_offset_hz() is None, flowgraph.chunks_with_gaps(recording)
    )
    source = flowgraph.ChunkSource(chunks, recording.sample_rate_hz, np.complex64)
    flowgraph.run(source, converter, tags)
    told = (pmt.to_python(tag.value) for tag in tags.current_tags())
    return next((each[_OFFSET_KEY] for each in told if _OFFSET_KEY in each), None)


def why_unheard(recording: Recording, mask: tone_mask) -> str:
    """What is seen in the loudest part of a radio's recording, if the search finds no frame."""
    if not is_searched(recording, mask):
        return ""
    least_samples = round(_UNHEARD_EXCERPT_SECONDS * recording.sample_rate_hz)
    excerpts: Any = flowgraph.joined(recording.chunks(), least_samples)
    loudest = max(excerpts, key=lambda samples: np.vdot(samples, samples).real)
    return _converter(recording, mask).why_unheard(loudest)


# Chosen: no two recordings of a line begin with the same megabyte.
_DIGESTED_BYTES = 1 << 20


def _identity(recording: Recording) -> dict[str, Any]:
    """The fields of a LineInput that say which file it plays, and when that was recorded."""
    files = [path for path in recording.paths if path.is_file()]
    if not files:
        return {}
    digest = hashlib.sha256(str(recording.samples).encode())
    for path in files:
        with path.open("rb") as file:
            digest.update(file.read(_DIGESTED_BYTES))
    return {
        "recording": Path(recording.name).name.encode(errors="backslashreplace").decode(),
        "recording_digest": digest.hexdigest()[:16],
        "recording_seconds": recording.seconds,
        "saved_time": max(0, *(path.stat().st_mtime for path in files)),
        "times": recording.times,
    }


def _looped_iq(recording: Recording, mask: tone_mask | None) -> LineInput:
    """Converts first and loops after, so that the join is where the receiver expects it."""
    once, kept = from_recording(recording, mask=mask), flowgraph.QueueSink(most_waiting=0)
    flowgraph.run(*once.chain, kept)
    first_pass = list(kept.chunks())
    pieces = [chunk for chunk in first_pass if isinstance(chunk, np.ndarray)]
    volts = Recording.from_array(np.concatenate([np.empty(0), *pieces]), once.sample_rate_hz)
    repeats = flowgraph.repeated_chunks(volts, samples_to_play(volts, True) - volts.samples)
    looped = replace(once, period=volts.samples, start_seconds=0)
    return looped.playing(itertools.chain(first_pass, repeats))


def from_recording(
    recording: Recording,
    loop: bool = False,
    progress: flowgraph.Progress | None = None,
    mask: tone_mask | None = None,
    *,
    look_ahead: bool = True,
) -> LineInput:
    """Complex samples that a radio's tuning places need the mask. With `look_ahead`, their first
    frame is found first, so that even the samples before it are shifted back."""
    if loop and recording.gaps:
        raise ValueError(f"{recording.name} has gaps in time, so it cannot be looped")
    if loop and recording.iq:
        return _looped_iq(recording, mask)
    chunks = flowgraph.chunks_with_gaps(recording)
    if loop:
        chunks = flowgraph.repeated_chunks(recording, samples_to_play(recording, loop))
    played = LineInput(
        sample_rate_hz=recording.sample_rate_hz,
        calibrated=recording.calibrated,
        full_scale=recording.full_scale,
        period=recording.samples if loop else 0,
        span=recording.span,
        computed=recording.computed or None,
        volts_assumed=recording.volts_assumed,
        recorded=True,
        **({} if loop else _identity(recording)),
    ).playing(chunks, np.complex64 if recording.iq else np.float32, progress)
    if not recording.iq:
        return played
    offset_hz = None
    if look_ahead and mask and is_searched(recording, mask):
        offset_hz = first_offset(recording, mask)
    return played.through(_converter(recording, mask, offset_hz))
