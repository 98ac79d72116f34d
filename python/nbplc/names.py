# SPDX-License-Identifier: GPL-3.0-or-later
"""Names of things, for the library's own notes and for reports."""

from ._nbplc import tone_mask
from .units import format_span


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + ("" if count == 1 else "s")


def describe_mask(mask: tone_mask) -> str:
    notches = ", ".join(format_span(notch, 6) for notch in mask.notches)
    masked = f", {counted(len(mask.masked_tones), 'tone')} masked" if mask.masked_tones else ""
    variants = f", as {' and '.join(mask.variants)}" if mask.variants else ""
    return mask.plan.name + (f", notched at {notches}" if notches else "") + masked + variants


def describe_frames(mask: tone_mask) -> str:
    kinds = {"g3": "G3-PLC frames", "prime": "PRIME frames", "ghnem": "G.9901 Annex A test signal"}
    return f"{kinds[mask.plan.family]} on {describe_mask(mask)}"
