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


def _span_value(span: tuple[float, float] | None) -> list[str] | None:
    ends = (max(span[0], 1e3), min(span[1], TOP_HZ)) if span else ()
    return [format_hz(hz).replace(" ", "").removesuffix("Hz") for hz in ends]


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
            lines += [
                "[[capture]]",
                *_table(
                    file=os.path.relpath(source.name, folder),
                    span=_span_value(own.span),
                    ambient=ambient,
                ),
            ]
    for step in wanted.values():
        lines += [
            "[[capture]]",
            *_table(
                file=step.file,
                span=_span_value(step.span),
                transducers=step.transducer and [*setup.transducers_in_file, step.transducer],
            ),
        ]
    return "\n".join(lines)
