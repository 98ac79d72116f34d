# SPDX-License-Identifier: GPL-3.0-or-later
"""The units that files state, and which of them are the line's voltage."""

import math
import re
import unicodedata
from dataclasses import dataclass

from ..units import PREFIXES

_SPELLED_PREFIXES = {"pico": "p", "nano": "n", "micro": "u", "milli": "m", "kilo": "k", "mega": "M"}
_BASE_UNITS = {
    "s": r"s|secs?|seconds?",
    "V": r"v|volts?",
    "A": r"amps|amperes?",
    "W": r"watts?",
    "V/m": r"v/m",
    "A/m": r"a/m",
    "Hz": r"hz|hertz",
    "S/s": r"sa?/s|sps|samples/s",
}
LEVEL_OFFSETS = {"dBuV": 0.0, "dBmV": 60.0, "dBV": 120.0, "dBm": 90 + 10 * math.log10(50)}
_OTHER_QUANTITIES = {
    **dict.fromkeys(["A", "dBuA", "dBmA", "dBA"], "a current"),
    **dict.fromkeys(["V/m", "A/m", "dBuV/m", "dBmV/m", "dBV/m", "dBuA/m", "dBA/m"], "a field"),
    **dict.fromkeys(["dBpT", "dBG", "dB/m"], "a field"),
    **dict.fromkeys(["W", "dBW", "dBpW"], "a power"),
    **dict.fromkeys(["dBm/Hz", "dBuV/Hz", "dBuV/MHz"], "a density"),
    **dict.fromkeys(["dBc", "dBFS"], "a ratio"),
    **dict.fromkeys(["deg", "rad"], "a phase"),
}
_SPELLINGS = {
    **{name.lower(): name for name in [*LEVEL_OFFSETS, *_OTHER_QUANTITIES, "dB"] if len(name) > 1},
    **dict.fromkeys(["\N{DEGREE SIGN}", "degree", "degrees"], "deg"),
    **dict.fromkeys(["counts", "codes", "lsb", "adu"], "counts"),
    "dbvrms": "dBV",
}


@dataclass(frozen=True)
class Unit:
    base: str
    factor: float = 1.0

    @property
    def other_quantity(self) -> str | None:
        """What it measures, if that is known to be no voltage."""
        kind = _OTHER_QUANTITIES.get(self.base)
        return kind and f"{kind} in {self.base}"


VOLTS = Unit("V")
COUNTS = Unit("counts")


def normalise(text: str) -> str:
    """Lower case, with every spelling of micro as u."""
    folded = unicodedata.normalize("NFKC", text).casefold()
    return " ".join(folded.replace("\N{GREEK SMALL LETTER MU}", "u").split())


def parse_unit(text: str) -> Unit | None:
    """Letter case is not trusted: milli goes with volts and seconds, mega with hertz."""
    word = normalise(text).strip("()[] ").replace(" ", "").replace("permeter", "/m")
    if spelling := _SPELLINGS.get(re.sub("[()]", "", word)):
        return Unit(spelling)
    for spelled, letter in _SPELLED_PREFIXES.items():
        word = word.replace(spelled, letter.lower())
    for base, pattern in _BASE_UNITS.items():
        if match := re.fullmatch(rf"([pnumkg]?)(?:{pattern})", word):
            prefix = match[1]
            if prefix == "g" or (prefix == "m" and base in ("Hz", "S/s")):
                prefix = prefix.upper()
            return Unit(base, PREFIXES[prefix])
    return None


def stated_unit(text: str) -> Unit | None:
    """For a place that holds nothing but a unit. Elsewhere a lone A or W may be a name."""
    if match := re.fullmatch(r"([numk]?)([aw])", normalise(text).strip("()[] ")):
        return Unit(match[2].upper(), PREFIXES[match[1]])
    return parse_unit(text)


def level_offset(unit: str) -> float:
    """What turns a level into dBuV. A dBm is into 50 ohm."""
    if unit not in LEVEL_OFFSETS:
        raise ValueError(f"a level's unit is one of {', '.join(LEVEL_OFFSETS)}, not {unit}")
    return LEVEL_OFFSETS[unit]
