# SPDX-License-Identifier: GPL-3.0-or-later
"""Why frames did not decode, and where one differs from ours, in words."""

from .._nbplc import __version__, frame_variants
from ..judging.expecting import Difference
from ..judging.explaining import Explanation
from ..names import counted
from ..settings import setting_name
from . import wording


def unread_text(count: int) -> str:
    return f"{counted(count, 'clear preamble')} had a header that failed its check"


def _report_for_us(found: Explanation) -> list[str]:
    """It holds no payload and no address."""
    good = [frame for frame in found.frames if frame.ok]
    lines = [
        "Please send these lines to the project, with the modem's make and model:",
        f"  gr-nbplc {__version__}: {wording.describe_frames(found.mask)}",
        f"  {found.unread_preambles} unread before; now {len(good)} of {len(found.frames)} good, "
        f"and {found.still_unread} unread",
    ]
    for frame in (good or found.frames)[:1]:
        fields = " ".join(f"{name}={value}" for name, value in frame.header.items())
        lines.append(f"  {frame.modulation or frame.delimiter} at {frame.snr_db:.1f} dB: {fields}")
    if found.syncp_phases:
        lines.append(f"  SYNCP {','.join(map(str, found.syncp_phases))}")
    return lines


def explanation_text(found: Explanation) -> str:
    meanings = frame_variants(found.mask.plan)
    lines = [f"  {name}: {meanings[name]}" for name in found.variants]
    if lines:
        options = " ".join(f"{setting_name('variants')} {name}" for name in found.mask.variants)
        lines = ["The frames are made in another way than ours:", *lines]
        lines.append(f"Send and receive them with: {options}")
    if found.lost_frames:
        lines.append(
            f"That loses {counted(found.lost_frames, 'frame')} made as ours are, so the recording "
            "seems to hold two kinds of modem."
        )
    if found.syncp_phases:
        phases = ",".join(map(str, found.syncp_phases))
        lines.append(
            f"The preamble has other phases than ours, which but for a delay are: "
            f"{setting_name('syncp_phases')} {phases}"
        )
    is_failing = found.still_unread or not all(frame.ok for frame in found.frames)
    if not lines and found.frames and not is_failing:
        return "The frames decode as we make them, so there is nothing to explain."
    if not lines:
        lines.append(f"None of {found.tried} variants and pairs of them makes more frames decode.")
        if not (found.frames or found.still_unread):
            return f"{lines[0]} There is no clear preamble either: is this the modem's plan?"
        lines.append(
            "The cause may be noise, another notch than the mask has, or one unknown to us."
        )
    return "\n".join(lines + _report_for_us(found))


def difference_text(found: Difference) -> str:
    if found.stage is None:
        return "The frame is the one that we make of this payload, as far as its noise lets us see."
    where = "" if found.bit is None else f", at bit {found.bit}"
    lines = [f"The first stage that differs is {found.stage}{where}: {found.slip}."]
    if found.symbol is not None:
        lines.append(
            f"The first step of phase that differs is in symbol {found.symbol}, on tone "
            f"{found.tone}: {found.heard_degrees} degrees, not {found.expected_degrees}."
        )
    return "\n".join(lines)
