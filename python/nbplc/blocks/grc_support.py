# SPDX-License-Identifier: GPL-3.0-or-later
"""What the blocks' GRC definitions call."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from gnuradio import gr

from .._nbplc import find_plan, tone_mask
from ..files import ReadOptions
from ..files.curves import Curve, read_curve
from ..judging.setup import Setup
from ..judging.setup_file import stated_setup
from ..mac.prime import parse_sna
from ..radios.calibrating.calibration import load_calibration
from ..sending.equalising import boost_warnings
from ..sending.levels import highest_level
from ..settings import settings_of
from ..tuning import Tuning

USUAL_PLAN = "g3-cenelec-a"
"""That of a new block."""


def valid_mask(
    plan: str, notches: Sequence[Any] = (), sfsk: bool = False, masked_tones: Sequence[int] = ()
) -> bool:
    """For Companion: whether tone_mask() takes these arguments."""
    try:
        tone_mask(plan, notches, sfsk, masked_tones)
    except (TypeError, ValueError):
        return False
    return True


def grc_mask(
    plan: str, notches: Any = (), sfsk: bool = False, masked_tones: Any = (), variants: Any = ()
) -> tone_mask:
    """For Companion: tone_mask(), with its warnings logged."""
    mask = tone_mask(plan, notches, sfsk, masked_tones, variants)
    for warning in mask.warnings:
        _warn_once(warning)
    return mask


@lru_cache(maxsize=100)
def _warn_once(text: str) -> None:
    """Many blocks of a flowgraph have the same mask."""
    gr.logger("nbplc").warn(text)


@contextmanager
def grc_logged(block: gr.basic_block) -> Iterator[None]:
    """For Companion: logs a value that a running block refuses. An exception that left a slider's
    callback would abort the process."""
    try:
        yield
    except (ValueError, TypeError, OSError) as error:
        gr.logger(block.name()).error(f"the setting stays as it was: {reason_for(error)}")


def reason_for(error: Exception) -> str:
    if isinstance(error, TypeError) and "incompatible" in str(error):
        # pybind11 lists every signature, and then the values that it was given.
        given = str(error).rpartition("Invoked with:")[2].strip().partition("\n")[0]
        return f"a value is of the wrong kind among {given}"
    return str(error)


def grc_payloads(hex_digits: str) -> list[bytes]:
    """For Companion: the payloads of a field of hexadecimal digits, or none if it is empty."""
    try:
        return [bytes.fromhex(hex_digits)] if hex_digits.strip() else []
    except ValueError:
        raise ValueError(
            f"the payload must be pairs of hexadecimal digits, such as 01ff, not {hex_digits!r}"
        ) from None


def grc_line_centre(plan: str, sample_rate: float, **placing: Any) -> float:
    """For Companion: the line frequency at a sender's tuning. The keywords are Tuning's."""
    tuning = Tuning(**placing)
    tuning.check_holds_band(sample_rate, find_plan(plan))
    return tuning.line_centre_hz(find_plan(plan))


def grc_sna(text: str) -> bytes | None:
    """For Companion: PRIME's subnetwork address from a field, or None if it is empty."""
    return parse_sna(text) if text.strip() else None


def grc_curve(file: str, mask: tone_mask) -> Curve:
    """For Companion: the loss in a file as (Hz, dB) points. It logs where the equaliser falls
    short.
    """
    doubts: list[str] = []
    loss = read_curve(Path(file), doubts) if file else []
    for warning in doubts + boost_warnings(mask, loss):
        _warn_once(warning)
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


def _stated(cls: type, fields: dict[str, Any]) -> dict[str, Any]:
    """The fields that are neither empty nor at their default. Text is read as in a set-up file."""
    usual, stated = cls(), {}
    kinds = {each.name: each.kind for each in settings_of(cls)}
    for name, value in fields.items():
        if value not in (None, "", getattr(usual, name)):
            stated[name] = kinds[name].read(value) if isinstance(value, str) else value
    return stated


def _warn_of_the_unused(setup: Setup, mask: tone_mask, plays_a_file: bool) -> None:
    """What is stated, but has no effect in this block."""
    if mask.plan.name not in (setup.mask().plan.name, USUAL_PLAN):
        _warn_once(f"the plan is {setup.plan}, as {setup.file} says, and not {mask.plan.name}")
    if setup.captures:
        _warn_once(f"the captures of {setup.file} are for nbplc check, and are not judged here")
    if setup.reading and not plays_a_file:
        _warn_once(
            f"the [input] table of {setup.file} acts on the stream only if its source is a PLC "
            "File Source that names this set-up file too"
        )


def grc_setup(
    setup_file: str,
    mask: tone_mask,
    *,
    calibrated: bool,
    span: Sequence[float],
    calibration_file: str = "",
    **fields: Any,
) -> Setup:
    """For Companion: the block's fields, which are Setup's keywords, over a set-up file if one is
    named.

    A field that is empty or at its default states nothing. The mask's notches and masked tones add
    to the file's, and its plan serves if the file has none.
    """
    if len(span) not in (0, 2):
        raise ValueError("the input's span is a pair of frequencies, such as (9e3, 600e3)")
    own = {"notches": mask.notches, "masked_tones": mask.masked_tones, "calibrated": calibrated}
    own |= {"variants": mask.variants, "span": tuple(span) or None, "calibration": calibration_file}
    stated = _stated(Setup, own | fields)
    stated["reading"] = _stated(ReadOptions, fields.get("reading", {}))
    setup = stated_setup(setup_file, stated)
    setup.plan = setup.plan or mask.plan.name
    for warning in setup.warnings + setup.mask().warnings:
        _warn_once(warning)
    _warn_of_the_unused(setup, mask, plays_a_file="reading" in fields)
    if setup.calibration:
        calibration = load_calibration(setup.calibration)
        setup.add_calibration(calibration.curve)
        if not calibration_file and "reading" not in fields:
            _warn_once(
                f"only the response of {setup.calibration} is applied: give its full scale of "
                f"{calibration.full_scale_volts:g} V, and any error in ppm, to the source block, "
                "unless that is a PLC File Source that names the set-up file too"
            )
    return setup
