# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep's caption says of a transducer: its decibels, and their sign."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .quantities import RATIO
from .sweeps import Sweep
from .table.caption_text import SPICE_NAME

_OUTPUT_OVER_INPUT = r"\b[uv]? ?o(ut)?\)? ?/ ?[uv]?[ (]?in?\b"
_INPUT_OVER_OUTPUT = r"\b[uv]? ?in?\)? ?/ ?[uv]?[ (]?o(ut)?\b"
# These two are defined with their sign.
_GAIN = rf"\bgain|s[1-4][1-4]|transmission|transfer|formatted data|^v?(db)?\(|{_OUTPUT_OVER_INPUT}"
_CORRECTION = rf"\bcorr|{_INPUT_OVER_OUTPUT}"
# These are written with either sign, but mostly with that of a loss, or of a gain.
_LOSS = r"loss|\bil\b|factor|\batt|divi[ds]|probe"
_MEASURED = r"response|mag"
_LINEAR = r"\blin|v/v|\((mag|x|ratio|u)\)|\bratio"
# Nepers, or a quotient such as V/A or W/W.
_OTHER_UNIT = r"[(\[](np|nepers?|[mu]?[vaw]/[mu]?[vaw])[)\]]"
_IN_DB_BY_CUSTOM = r"corr|loss|\batt\w*$"
# Chosen: a network analyser may show a passive part's loss as a gain of so much.
_MEASURING_ERROR_DB = 0.1


@dataclass(frozen=True)
class Response:
    decibels: NDArray[Any]
    sense: str | None = "gain"
    """A gain is what the transducer added, and is taken off again. None if it may be either."""
    unit_doubt: str = ""


def gain_of(ratios: NDArray[Any]) -> Response:
    return Response(20 * np.log10(np.abs(ratios)))


def candidates(sweeps: list[Sweep]) -> list[Sweep]:
    """Those that may be a transducer's curve."""

    def other_quantity(sweep: Sweep) -> str | None:
        unit = sweep.unit
        if unit and unit.base in ("Hz", "s"):
            return f"in {unit.base}"
        return unit.other_quantity if unit and unit != RATIO else None

    # A Bode plot lists its stimulus in Vpp, and an analyser fills a spare column with zeros.
    found = [
        each
        for i, each in enumerate(sweeps)
        if not (other_quantity(each) or each.is_phase or each.is_current or "vpp" in each.name)
        and (each.values.any() or each.name not in [earlier.name for earlier in sweeps[:i]])
    ]
    if not found:
        held = [
            f"{each.name} is {other_quantity(each)}, " for each in sweeps if other_quantity(each)
        ]
        raise ValueError(
            f"{''.join(held[:1])}where a curve needs a column such as Correction (dB) or Gain (V/V)"
            if held
            else "it needs one column of frequencies and one headed Correction (dB)"
        )
    words = f"{_GAIN}|{_CORRECTION}|{_LOSS}|{_MEASURED}"
    return [each for each in found if each.unit or re.search(words, each.name)] or found


def _sense(sweep: Sweep, decibels: NDArray[Any], is_a_ratio: bool) -> str | None:
    says_gain = re.search(_GAIN, sweep.name) or np.iscomplexobj(sweep.values)
    says_loss = re.search(_LOSS, sweep.name) and not SPICE_NAME.match(sweep.name)
    is_positive = decibels.mean() > -_MEASURING_ERROR_DB
    if re.search(_CORRECTION, sweep.name):
        return None if says_gain else "loss"
    if says_gain:
        return None if says_loss and is_positive else "gain"
    if is_positive:
        return "loss" if says_loss else None
    # People call a divider's ratio 10 as well as 0.1, and its output is the smaller either way.
    if says_loss:
        return "gain" if is_a_ratio else None
    return "gain" if sweep.has_phase or re.search(_MEASURED, sweep.name) else None


def response_of(sweep: Sweep) -> Response:
    name, unit, values = sweep.name, sweep.unit, sweep.whole().values
    is_in_db = sweep.is_in_db if unit else re.search("db|log", name)
    is_a_quotient = (
        re.search(f"{_OUTPUT_OVER_INPUT}|{_INPUT_OVER_OUTPUT}", name) and values.real.min() > 0
    )
    is_a_ratio = unit == RATIO or np.iscomplexobj(values) or SPICE_NAME.match(name)
    if not is_in_db and (is_a_ratio or is_a_quotient or re.search(_LINEAR, name)):
        decibels = gain_of(values).decibels
        return Response(decibels, _sense(sweep, decibels, is_a_ratio=True))
    cure = "where a curve needs (dB) or (V/V)"
    if unit and not is_in_db:
        raise ValueError(f"{name or 'its column'} is in {unit.base}, {cure}")
    if re.search(_OTHER_UNIT, name):
        raise ValueError(f"{name} is no ratio of voltages, {cure}")
    doubt = ""
    # No ratio is negative, and a loss or a correction is in dB by custom.
    if name and not (is_in_db or values.min() <= 0 or re.search(_IN_DB_BY_CUSTOM, name)):
        if re.search(r"mag|s[1-4][1-4]|\|.+\|", name):
            raise ValueError(f"{name} may be in dB or a ratio: add (dB) or (V/V) to its caption")
        doubt = f"{name} was taken for dB: add (dB) or (V/V) to its caption"
    return Response(values.real, _sense(sweep, values.real, is_a_ratio=False), doubt)
