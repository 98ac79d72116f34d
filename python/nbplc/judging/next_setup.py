# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the set-up file that joins the captures of the advice to those in hand."""

import json
import os
from pathlib import Path

from .._nbplc import tone_mask
from ..files import Recording, TraceFile
from ..units import format_hz
from .advice import TOP_HZ, Step
from .given_input import name_of
from .setup import Setup


def _table(**keys: object) -> list[str]:
    """JSON's strings, numbers and lists are TOML's too."""
    return [
        f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in keys.items() if value
    ]


def _capture(file: str, span: tuple[float, float] | None, **keys: object) -> list[str]:
    ends = (max(span[0], 1e3), min(span[1], TOP_HZ)) if span else ()
    typed = [format_hz(hz).replace(" ", "").removesuffix("Hz") for hz in ends]
    return ["[[capture]]", *_table(file=file, span=typed, **keys)]


def joining_setup(
    mask: tone_mask | None,
    setup: Setup,
    present: list[tuple[Recording | TraceFile, Setup]],
    steps: list[Step],
) -> str:
    """Empty if no step asks for a capture. A set-up that lists its captures gets only the new."""
    wanted = {step.file: step for step in steps if step.file}
    if not (wanted and mask):
        return ""
    lines = []
    if not setup.file:
        lines += _table(plan=mask.plan.name, notches=mask.notches, masked_tones=mask.masked_tones)
    if not setup.captures:
        folder = setup.file.parent if setup.file else Path()
        for source, own in present:
            ambient = own.ambient and os.path.relpath(name_of(own.ambient), folder)
            lines += _capture(os.path.relpath(source.name, folder), own.span, ambient=ambient)
    for file, step in wanted.items():
        transducers = step.transducer and [*setup.transducers_in_file, step.transducer]
        lines += _capture(file, step.span, transducers=transducers)
    return "\n".join(lines)
