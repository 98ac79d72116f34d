# SPDX-License-Identifier: GPL-3.0-or-later
"""The units that files state, and which of them are the line's voltage."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from ..units import PREFIXES
from .text import UNREADABLE

_SPELLED_PREFIXES = {"pico": "p", "nano": "n", "micro": "u", "milli": "m", "kilo": "k", "mega": "M"}
_BASE_UNITS = {
    "s": r"s|secs?|seconds?",
    "V": r"v|volts?",
    "A": r"amps|amperes?",
    "W": r"watts?",
    "V/m": r"v/m",
    "A/m": r"a/m",
    "Hz": r"hz|hertz",
    "ohm": rf"ohms?|\N{{GREEK SMALL LETTER OMEGA}}|(?<=[km]){UNREADABLE}+",
    "S/s": r"sa?/s|sps|samples/s",
}
LEVEL_OFFSETS = {"dBuV": 0.0, "dBmV": 60.0, "dBV": 120.0, "dBm": 90 + 10 * math.log10(50)}
# A sine's crest, and the voltage of 1 mW in 600 ohm.
LEVEL_OFFSETS |= {"dBVpk": 120 - 10 * math.log10(2), "dBu": 120 + 10 * math.log10(0.6)}
_DENSITY = (
    r".+(/|per)(\N{SQUARE ROOT}|sqrt|rt|root)?\(?[km]?hz\)?(\^?\(?[\d./\N{FRACTION SLASH}]+\)?)?"
)
# Between "dB" and its reference, as in "dB re 1 V", "dB rel. to 1 uV" and "dB_mV".
_BEFORE_A_REFERENCE = r"^db[_-]?\(?(re[fl]?\.?(to)?)?1?(?=([pnum?]|[^ -~]+)?[vaw]\)?$)"
# Micro is the only prefix that is not ASCII, so it is what an encoding has spoilt there.
_SPOILT_MICRO = rf"(^|(?<=db)|(?<=db\())([{UNREADABLE}?]+|[^ -~]u)(?=[vas]\b|sec|volt|vrms)"
_SPOILT_PREFIX = r"[^ -~].{,2}[vas]"
_OTHER_QUANTITIES = {
    **dict.fromkeys(["A", "dBuA", "dBmA", "dBA"], "a current"),
    **dict.fromkeys(["V/m", "A/m", "dBuV/m", "dBmV/m", "dBV/m", "dBuA/m", "dBA/m"], "a field"),
    **dict.fromkeys(["dBpT", "dBG", "dB/m"], "a field"),
    **dict.fromkeys(["W", "dBW", "dBpW"], "a power"),
    **dict.fromkeys(["dBm/Hz", "dBuV/Hz", "dBuV/MHz"], "a density"),
    **dict.fromkeys(["dBc", "dBFS", "V/V", "%"], "a ratio"),
    **dict.fromkeys(["ohm", "dBohm"], "an impedance"),
    **dict.fromkeys(["deg", "rad"], "a phase"),
}
_SPELLINGS = {
    **{name.lower(): name for name in [*LEVEL_OFFSETS, *_OTHER_QUANTITIES, "dB"] if len(name) > 1},
    **dict.fromkeys(["\N{DEGREE SIGN}", "degree", "degrees"], "deg"),
    **dict.fromkeys(["radian", "radians"], "rad"),
    **dict.fromkeys(["counts", "codes", "lsb", "adu"], "counts"),
    **{f"{name.lower()}rms": name for name in ("dBV", "dBmV", "dBuV")},
    **dict.fromkeys(["dbvp", "dbvpeak"], "dBVpk"),
    **dict.fromkeys(["dbohms", "db\N{GREEK SMALL LETTER OMEGA}"], "dBohm"),
    "%": "%",
}


@dataclass(frozen=True)
class Unit:
    base: str
    factor: float = 1.0
    kind: str | None = None
    """What it measures, for a unit that is in none of our tables."""

    @property
    def other_quantity(self) -> str | None:
        """What it measures, if that is known to be no voltage."""
        kind = self.kind or _OTHER_QUANTITIES.get(self.base)
        return kind and f"{kind} in {self.base}"


VOLTS = Unit("V")
DECIBELS = Unit("dB")
COUNTS = Unit("counts")
RATIO = Unit("V/V")


def normalise(text: str) -> str:
    """Lower case, with every spelling of micro as u."""
    folded = re.sub("[\x01-\x08]", "", unicodedata.normalize("NFKC", text).casefold())
    return " ".join(folded.replace("\N{GREEK SMALL LETTER MU}", "u").split())


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit | None:
    """Letter case is not trusted: milli goes with volts and seconds, mega with hertz."""
    word = normalise(text).strip("()[] ").replace(" ", "").replace("permeter", "/m")
    if re.fullmatch(f"db(u|{UNREADABLE}+)", word) and not text.isascii():
        return Unit("dBuV")  # With a true micro sign, dBu is short for that.
    word = re.sub(_SPOILT_MICRO, "u", re.sub(_BEFORE_A_REFERENCE, "db", word))
    if spelling := _SPELLINGS.get(re.sub("[()]", "", word)):
        return Unit(spelling)
    if re.fullmatch(_DENSITY, word) and re.match(r"db|[pnum]?[vaw]\W|[pnum]?v(rms)?(/|per)", word):
        return Unit(text.strip("[] "), kind="a density")
    # Whatever else is a level in dB must not pass for one without a unit.
    is_a_level = re.fullmatch(r"db\(?[a-z][a-z/]*\)?|db re[fl]?\b.*", normalise(text).strip("[] "))
    if is_a_level and not re.match(r"db\(?(mag|v\()", word):
        return Unit(text.strip("[] "), kind="an unknown quantity")
    for spelled, letter in _SPELLED_PREFIXES.items():
        word = word.replace(spelled, letter.lower())
    for base, pattern in _BASE_UNITS.items():
        if match := re.fullmatch(rf"([pnumkg]?)(?:{pattern})", word):
            prefix = match[1]
            if text.strip("()[] ").startswith("MOHM"):
                return Unit("MOHM", kind="milliohms or megohms")
            is_mega = base in ("Hz", "S/s") or (base == "ohm" and "M" in text.lstrip("([ ")[:1])
            if prefix == "g" or (prefix == "m" and is_mega):
                prefix = prefix.upper()
            return Unit(base, PREFIXES[prefix])
    return None


@lru_cache(maxsize=4096)
def stated_unit(text: str) -> Unit | None:
    """For a place that holds nothing but a unit. Elsewhere a lone A or W may be a name."""
    word = re.sub(_SPOILT_MICRO, "u", normalise(text).strip("()[] "))
    if match := re.fullmatch(r"([numk]?)([aw])", word):
        return Unit(match[2].upper(), PREFIXES[match[1]])
    if re.fullmatch(_SPOILT_PREFIX, word) and not parse_unit(text):
        return Unit(text.strip("()[] "), kind="an unreadable quantity")
    return parse_unit(text)


def unit_after_number(text: str) -> Unit | None:
    """A bare prefix, as in 150k, gives a unit without a base. Nobody means millihertz by 1m."""
    prefix = {"k": "k", "m": "M", "meg": "M", "g": "G"}.get(text.lower())
    return Unit("", PREFIXES[prefix]) if prefix else stated_unit(text)


def level_offset(unit: str) -> float:
    """What turns a level into dBuV. A dBm is into 50 ohm."""
    if unit not in LEVEL_OFFSETS:
        raise ValueError(f"a level's unit is one of {', '.join(LEVEL_OFFSETS)}, not {unit}")
    return LEVEL_OFFSETS[unit]
