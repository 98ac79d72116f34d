# SPDX-License-Identifier: GPL-3.0-or-later
"""What the words of one caption say: its name, its unit and its detector."""

import re
from functools import lru_cache

from ..quantities import COUNTS, VOLTS, Unit, normalise, parse_unit, stated_unit

SPICE_NAME = re.compile(r"(?i)(v|i[a-z]?)\(.+\)|\S+#branch")
FREQUENCY_NAME = re.compile(r"f|fre[qck]\w*\.?|fr[^ -~]+q\w*")
TIME_NAME = re.compile(r"(t|x|x-axis|time\w*|tout|zeit|temps|tiempo|tempo)\b.*")
OTHER_DETECTOR = "other"
"""Such as sample or negative peak, which may read lower than any of CISPR's."""
# A longer name goes before one that is part of it.
_DETECTORS = {
    OTHER_DETECTOR: r"(neg\w*|min\w*) ?(peak|pk)|neg(ative)?|samp(le)?|smp|normal|rosenfell",
    "quasi_peak": r"(cispr ?)?(quasi ?(peak)?|q ?peak|qp|qpk|qpd)",
    "peak": r"(cispr ?)?((max|pos|positive|auto) ?)?(peak|pk)|pos|positive",
    "rms": r"rms( ?(avg|average))?",
    "average": r"((cispr|emi|c|e) ?)?(av|avg|aver|average)",
}
_FULL_WIDTH_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"^-", "negative ", normalise(text))))


def detectors_in(text: str) -> set[str]:
    """All that a caption or a setting mentions, among whatever other words."""
    words, found = _words(text).replace("peak hold", ""), set()
    for name, pattern in _DETECTORS.items():
        words, count = re.subn(rf"\b({pattern})\b", "", words)
        if count:
            found.add(name)
    return found


def detector_named(text: str) -> str | None:
    """If the text is just the name of one of ours."""
    words = re.sub(r"\b(limit|level|ampl\w*|trace ?\d*|detector)\b", "", _words(text)).strip()
    named = (name for name, pattern in _DETECTORS.items() if re.fullmatch(pattern, words))
    return next((name for name in named if name != OTHER_DETECTOR), None)


def names_frequency(row: list[str]) -> bool:
    return any(FREQUENCY_NAME.fullmatch(normalise(split_caption(cell)[0])) for cell in row)


def _unit_in_name(cell: str) -> Unit | None:
    name = normalise(cell)
    if SPICE_NAME.match(name):
        return VOLTS if name.startswith("v(") else Unit("A")
    if re.fullmatch(r"(current|strom|courant)\b.*|i[ _/][mu]?a", name.replace("_", " ")):
        return Unit("A")
    if re.search(r"(?<![a-z])(adc|counts|codes?)$", name):
        return COUNTS
    # A unit runs on through a slash, whatever follows that.
    words = re.findall(r"(?<![a-z])db(?:[a-z]|[^ -~])+(?: ?/ ?[^\s,;\]_]+)?", name)
    for word in words:
        if word != "dbmag":
            return parse_unit(word) or Unit(word, kind="an unknown quantity")
    return None


@lru_cache(maxsize=4096)
def split_caption(cell: str) -> tuple[str, Unit | None]:
    """Takes "Time (ms)", "U/mV", "time_us", "Volt", "CH1mV", "V(out)" or "CH1" apart."""
    cell = re.sub(r"\s+#\s.*", "", cell).translate(_FULL_WIDTH_BRACKETS)
    if unit := parse_unit(cell):
        return "", unit
    if bracketed := re.fullmatch(r"(?i)(.*?)\s*[(\[](?:units?:|in )?(.+)[)\]]", cell):
        unit = stated_unit(bracketed[2])
        node = cell[:2].lower() == "v(" and unit and not unit.base.startswith(("V", "dB"))
        is_a_node = SPICE_NAME.fullmatch(cell) and unit and unit.kind
        if unit and not node and not is_a_node:
            return bracketed[1], unit
    if joined := re.fullmatch(r"(?i)((?:ch|math|ref)\d+)[ _]?((?:[mu?]|[^ -~]*)[vaw])", cell):
        return joined[1], stated_unit(joined[2])
    suffixed = re.fullmatch(r"(.+?)(?:\s+in\s+|\s*/\s*|[_ ])([^\s_/]+(?:/m)?)", cell)
    referred = re.fullmatch(r"(?i)(.+?)[ _/]+(db[ _-].+)", cell)
    if referred and (unit := parse_unit(referred[2])):
        return referred[1], unit
    # What follows "dB" is that level's reference, and no unit by itself.
    is_part_of_a_unit = suffixed and re.search(
        r"(?i)(?<![a-z])db(\w*\s*/$|[ _-][^)\]]*$)", cell[: suffixed.start(2)]
    )
    if suffixed and not is_part_of_a_unit and (unit := parse_unit(suffixed[2])):
        return suffixed[1], unit
    return cell, _unit_in_name(cell)
