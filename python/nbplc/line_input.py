"""Blocks that deliver a line's volts, with what a measurement must know about them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from . import flowgraph
from ._nbplc import check_options, radio_to_line, tone_mask
from .files import Recording

# Long enough for every detector to settle on the record's slowest pattern.
LOOP_SECONDS = 2.0
# The 9 kHz filter's window, which is the shortest.
_SHORTEST_FILTER_SECONDS = 416e-6


@dataclass(kw_only=True)
class LineInput:
    chain: list[Any]
    sample_rate_hz: float
    calibrated: bool = True
    span: tuple[float, float] | None = None
    full_scale: float | None = None
    period: int = 0
    computed: bool | None = None
    volts_assumed: bool = False
    flat_to_hz: float | None = None
    start_seconds: float = 0
    warnings: list[str] = field(default_factory=list)
    paths: list[Path] = field(default_factory=list)
    count_malformed: Callable[[], int] = int

    def options(self, asked: check_options | None) -> check_options:
        """What was asked, with what is known about the input."""
        asked = asked or check_options()
        spans = [span for span in (asked.span, self.span) if span]
        return asked.changed(
            calibrated=asked.calibrated and self.calibrated,
            full_scale=asked.full_scale or self.full_scale,
            span=(max(span[0] for span in spans), min(span[1] for span in spans))
            if spans
            else None,
            period=self.period,
            computed=self.computed if asked.computed is None else asked.computed,
            volts_assumed=self.volts_assumed,
            flat_to_hz=self.flat_to_hz,
        )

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
            start_seconds=converter.start_seconds(),
        )


def samples_to_play(recording: Recording, loop: bool) -> int:
    """No filter reads across a loop's join, so a record that none fits in is not repeated."""
    repeats = loop and recording.seconds >= _SHORTEST_FILTER_SECONDS
    return recording.samples + round(LOOP_SECONDS * recording.sample_rate_hz) * repeats


def _looped_iq(recording: Recording) -> LineInput:
    """Converts first and loops after, so that the join is where the receiver expects it."""
    once = from_recording(recording)
    volts = flowgraph.collected(*once.chain)
    looped = from_recording(Recording.from_array(volts, once.sample_rate_hz), True)
    looped = replace(once, chain=looped.chain, period=looped.period, start_seconds=0)
    # Clipping no longer shows in the converted samples, so any of them must count as clipped.
    if recording.survey()[2]:
        looped.full_scale = np.finfo(np.float32).tiny.item()
    return looped


def from_recording(
    recording: Recording,
    loop: bool = False,
    progress: flowgraph.Progress | None = None,
    mask: tone_mask | None = None,
) -> LineInput:
    if loop and recording.gaps:
        raise ValueError(f"{recording.name} has gaps in time, so it cannot be looped")
    if loop and recording.iq:
        return _looped_iq(recording)
    chunks = flowgraph.chunks_with_gaps(recording)
    if loop:
        chunks = flowgraph.repeated_chunks(recording, samples_to_play(recording, loop))
    rate = recording.sample_rate_hz
    played = LineInput(
        chain=[
            flowgraph.ChunkSource(
                chunks, rate, np.complex64 if recording.iq else np.float32, progress
            )
        ],
        sample_rate_hz=rate,
        calibrated=recording.calibrated,
        full_scale=recording.full_scale,
        period=recording.samples if loop else 0,
        span=recording.span,
        computed=recording.computed or None,
        volts_assumed=recording.volts_assumed,
    )
    if not recording.iq:
        return played
    clip_level = recording.full_scale and recording.full_scale * (1 - 1e-6)
    return played.through(
        radio_to_line(
            rate,
            centre_hz=recording.iq.centre_hz,
            top_hz=recording.iq.top_hz,
            clip_level=clip_level,
        )
    )
