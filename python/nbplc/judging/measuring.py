# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures a whole recording with the module's blocks."""

from dataclasses import dataclass

from .. import _nbplc, flowgraph
from .._nbplc import (
    analyser_trace,
    check_options,
    check_result,
    decoded_frame,
    tone_mask,
    trace,
    unread_preamble,
)
from ..files import Recording, TraceFile
from ..flowgraph import Progress
from ..line_input import from_recording


def spectrum(
    recording: Recording,
    options: check_options | None = None,
    *,
    loop: bool = False,
    narrow_top_hz: float = 150e3,
    progress: Progress | None = None,
    mask: tone_mask | None = None,
) -> list[trace]:
    """The EMI receiver's traces. `loop` declares the recording periodic. One that was opened with
    a radio's `centre` needs the mask of its signal."""
    line = from_recording(recording, loop, progress, mask)
    receiver = _nbplc.emi_receiver(line.sample_rate_hz, options or check_options(), narrow_top_hz)
    flowgraph.run(*line.chain, receiver)
    return receiver.traces()


def check(
    recording: Recording,
    mask: tone_mask,
    options: check_options | None = None,
    *,
    loop: bool = False,
    progress: Progress | None = None,
) -> check_result:
    """Judges a recording by every rule of the mask. `loop` declares the recording periodic."""
    line = from_recording(recording, loop, progress, mask)
    checker = _nbplc.mask_checker(mask, line.sample_rate_hz, options or check_options())
    flowgraph.run(*line.chain, checker)
    return checker.result()


def ambient(
    source: Recording | TraceFile, mask: tone_mask, options: check_options | None = None
) -> list[analyser_trace]:
    """What a set-up reads with the modem off, for check_options(ambient=...).

    Of the options, only the user's lines matter. They must have no correction.
    """
    if isinstance(source, TraceFile):
        return source.traces
    levels = _nbplc.ambient_levels(check(source, mask, options).traces)
    if not levels:
        raise ValueError(f"the ambient record {source.name} is too short to fill any filter")
    return levels


@dataclass(frozen=True)
class Heard:
    frames: list[decoded_frame]
    unread: list[unread_preamble]


def hear(
    recording: Recording,
    mask: tone_mask,
    keep_tones: bool = False,
    progress: Progress | None = None,
) -> Heard:
    line = from_recording(recording, progress=progress, mask=mask, look_ahead=False)
    receiver = _nbplc.frame_receiver(mask, line.sample_rate_hz, keep_frames=True)
    if keep_tones:
        receiver.keep_tones()
    flowgraph.run(*line.chain, receiver)
    heard = Heard(receiver.take_frames(), receiver.take_unread())
    # Complex samples were converted to another rate, but positions are the file's.
    ratio = recording.sample_rate_hz / line.sample_rate_hz
    lead = line.start_seconds * recording.sample_rate_hz
    for frame in heard.frames:
        frame.start_sample = round(frame.start_sample * ratio + lead)
        frame.samples = round(frame.samples * ratio)
    for preamble in heard.unread:
        preamble.start_sample = round(preamble.start_sample * ratio + lead)
    return heard


def decode(
    recording: Recording, mask: tone_mask, *, progress: Progress | None = None
) -> list[decoded_frame]:
    """Every frame whose header holds. Look at `ok` before trusting a payload."""
    return hear(recording, mask, progress=progress).frames
