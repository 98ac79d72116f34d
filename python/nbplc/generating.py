"""Runs a source block into a file."""

from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from . import flowgraph
from ._nbplc import frame_caveat, tone_mask
from .files.writers import SignalFacts, signal_writer
from .report.wording import describe_frames


def _annotation(frame: dict[str, Any], mask: tone_mask) -> dict[str, Any]:
    facts = dict(frame)
    if "payload" in facts:
        facts["payload_hex"] = facts.pop("payload").tobytes().hex()
    half_tone = mask.plan.spacing_hz / 2
    return {
        "core:sample_start": facts.pop("start_sample"),
        "core:sample_count": facts.pop("samples"),
        "core:freq_lower_edge": mask.plan.first_hz - half_tone,
        "core:freq_upper_edge": mask.plan.last_hz + half_tone,
        "core:label": facts["modulation"],
        **{f"nbplc:{key}": value for key, value in facts.items()},
    }


def write_signal(
    path: Path, source: Any, mask: tone_mask, progress: flowgraph.Progress | None = None
) -> tuple[int, int]:
    """Returns how many samples and frames the source gave."""
    facts = SignalFacts(
        source.sample_rate(),
        "; ".join(filter(None, [describe_frames(mask), frame_caveat(mask.plan)])),
        {"nbplc:plan": mask.plan.name, "nbplc:notches_hz": mask.notches},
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
