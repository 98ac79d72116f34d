"""What the blocks' GRC definitions call."""

from collections.abc import Sequence
from typing import Any

from ._nbplc import tone_mask
from .mac.prime import parse_sna
from .measuring_setup import Setup, load_setup
from .radios.calibration import load_calibration


def valid_mask(
    plan: str, notches: Sequence[Any] = (), sfsk: bool = False, masked_tones: Sequence[int] = ()
) -> bool:
    """For an assertion in the editor."""
    try:
        tone_mask(plan, notches, sfsk, masked_tones)
    except (TypeError, ValueError):
        return False
    return True


def grc_payloads(hex_digits: str) -> list[bytes]:
    return [bytes.fromhex(hex_digits)] if hex_digits.strip() else []


def grc_sna(text: str) -> bytes | None:
    return parse_sna(text) if text.strip() else None


def grc_setup(
    setup_file: str,
    mask: tone_mask,
    *,
    calibrated: bool,
    span: Sequence[float],
    calibration_file: str = "",
    **fields: Any,
) -> Setup:
    """From a file if one is named, and else from the block's own fields."""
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
