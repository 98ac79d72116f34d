# SPDX-License-Identifier: GPL-3.0-or-later
"""Every stage of a frame's coding, for those who build a transmitter."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._nbplc import encode_frame, tone_mask
from ..judging.stages import stages_of
from . import documents
from .documents import Document


def _phase_digits(phases: Sequence[int]) -> str:
    return "".join(f"{phase:x}" for phase in phases)


def _stage(name: str, values: Any) -> Document:
    if name.endswith("_phases"):
        return {"name": name, "symbols": list(map(_phase_digits, values))}
    return {"name": name, "bits": len(values), "hex": np.packbits(values).tobytes().hex()}


def frame_vectors(mask: tone_mask, payloads: Sequence[bytes], **frame: Any) -> Document:
    """The stages of each payload's frame, as a JSON document. Keywords are encode_frame()'s."""
    coded = [encode_frame(mask, payload, **frame) for payload in payloads]
    frames = [
        {
            "payload_hex": each.payload.hex(),
            "stages": [_stage(*stage) for stage in stages_of(each, mask.plan.family).items()],
        }
        for each in coded
    ]
    first_in_a_step = "least" if mask.plan.family == "g3" else "most"
    return documents.versioned(
        "vectors",
        {
            **documents.mask_fields(mask),
            "variants": mask.variants,
            "first_tone": mask.plan.first_tone,
            "tones": mask.live,
            "bit_order": "The first bit in time is the most significant of the first byte, and "
            f"zeros fill the last. A tone's first bit is the {first_in_a_step} significant of its "
            "Gray word.",
            "phase_order": "A symbol has a hex digit for each tone from first_tone up, silent ones "
            "too: the phase of its cosine in units of pi/8.",
            "preamble_phases": _phase_digits(coded[0].preamble_phases) or None,
            "frames": frames,
        },
    )
