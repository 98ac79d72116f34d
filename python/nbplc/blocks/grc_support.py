# SPDX-License-Identifier: GPL-3.0-or-later
"""What the blocks' GRC definitions call."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gnuradio import gr

from .._nbplc import tone_mask
from ..files.curves import Curve, read_curve
from ..judging.setup import Setup
from ..judging.setup_file import load_setup
from ..mac.prime import parse_sna
from ..radios.calibration import load_calibration
from ..sending.equalising import boost_warnings
from ..sending.levels import highest_level


def valid_mask(
    plan: str, notches: Sequence[Any] = (), sfsk: bool = False, masked_tones: Sequence[int] = ()
) -> bool:
    """For Companion: whether tone_mask() takes these arguments."""
    try:
        tone_mask(plan, notches, sfsk, masked_tones)
    except (TypeError, ValueError):
        return False
    return True


def grc_payloads(hex_digits: str) -> list[bytes]:
    """For Companion: the payloads of a field of hexadecimal digits, or none if it is empty."""
    return [bytes.fromhex(hex_digits)] if hex_digits.strip() else []


def grc_sna(text: str) -> bytes | None:
    """For Companion: PRIME's subnetwork address from a field, or None if it is empty."""
    return parse_sna(text) if text.strip() else None


def grc_curve(file: str, mask: tone_mask) -> Curve:
    """For Companion: the loss in a file as (Hz, dB) points. It logs where the equaliser falls
    short.
    """
    loss = read_curve(Path(file)) if file else []
    for warning in boost_warnings(mask, loss):
        gr.logger("nbplc").warn(warning)
    return loss


def grc_level(level: float | str | None, mask: tone_mask, **signal: Any) -> float | None:
    """For Companion: a field's level in dBuV.

    A level of "max" is the highest for a stream, as the block's payloads may change while it runs.
    The keywords are those of highest_level().
    """
    if not isinstance(level, str):
        return level
    found = highest_level(mask, **signal)
    print(found.describe(), flush=True)
    return found.level_dbuv


def grc_setup(
    setup_file: str,
    mask: tone_mask,
    *,
    calibrated: bool,
    span: Sequence[float],
    calibration_file: str = "",
    **fields: Any,
) -> Setup:
    """For Companion: the set-up in a file if one is named, and else that of the block's own
    fields, which are Setup's keywords.
    """
    if setup_file:
        setup = load_setup(setup_file)
    else:
        setup = Setup(
            plan=mask.plan.name, notches=mask.notches, masked_tones=mask.masked_tones, **fields
        )
    setup.calibrated = calibrated
    setup.span = (span[0], span[1]) if span else None
    if (path := calibration_file or setup.calibration) and (curve := load_calibration(path).curve):
        setup.transducers.append(("of the calibration", curve))
    return setup
