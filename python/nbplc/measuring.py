"""Measures a whole recording with the module's blocks."""

import copy

from . import flowgraph
from ._nbplc import (
    check_options,
    check_result,
    decoded_frame,
    emi_receiver,
    frame_receiver,
    mask_checker,
    tone_mask,
    trace,
)
from .files import Recording
from .flowgraph import Progress

# Long enough for every detector to settle on the record's slowest pattern.
LOOP_SECONDS = 2.0


def samples_to_play(recording: Recording, loop: bool) -> int:
    extra = round(LOOP_SECONDS * recording.sample_rate_hz) if loop else 0
    return recording.samples + extra


def _source(
    recording: Recording, loop: bool, progress: Progress | None
) -> flowgraph.RecordingSource:
    if loop and recording.gaps:
        raise ValueError(f"{recording.name} has gaps in time, so it cannot be looped")
    total = samples_to_play(recording, loop) if loop else None
    return flowgraph.RecordingSource(recording, total, progress)


def spectrum(
    recording: Recording, *, loop: bool = False, progress: Progress | None = None
) -> list[trace]:
    """The EMI receiver's traces. `loop` declares the recording periodic."""
    receiver = emi_receiver(recording.sample_rate_hz, recording.samples if loop else 0)
    flowgraph.run(_source(recording, loop, progress), receiver)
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
    options = copy.copy(options) if options else check_options()
    options.calibrated = options.calibrated and recording.calibrated
    options.full_scale = options.full_scale or recording.full_scale
    options.period = recording.samples if loop else 0
    checker = mask_checker(mask, recording.sample_rate_hz, options)
    flowgraph.run(_source(recording, loop, progress), checker)
    return checker.result()


def decode(
    recording: Recording, mask: tone_mask, *, progress: Progress | None = None
) -> list[decoded_frame]:
    """Every frame whose header holds. Look at `ok` before trusting a payload."""
    receiver = frame_receiver(mask, recording.sample_rate_hz, keep_frames=True)
    flowgraph.run(_source(recording, False, progress), receiver)
    return receiver.take_frames()
