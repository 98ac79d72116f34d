# SPDX-License-Identifier: GPL-3.0-or-later
"""A modem's log: text with one payload in hexadecimal on a line, among any other words."""

import re
from collections.abc import Iterator
from pathlib import Path

from .text import line_blocks

# Chosen: hundreds of times what the longest frame takes, however its bytes are written.
MOST_LINE_CHARACTERS = 1 << 20

_PREFIX = re.compile(r"0x|\\x")
# As printf's %x writes a byte under 0x10.
_LONE_DIGIT = re.compile(r"\b(?=[0-9a-f]\b)")
_SEPARATORS = re.compile(r"""[\s,;:|"'._\[\]-]+""")
# Chosen: fewer digits than this are a number or a word, and no payload.
_DIGITS = re.compile(r"[0-9a-f]{8,}")


def log_lines(path: Path) -> Iterator[str]:
    """Those that are not blank."""
    for lines in line_blocks(path, MOST_LINE_CHARACTERS):
        yield from filter(str.strip, lines)


def bytes_in(line: str) -> list[bytes]:
    """What each run of hex digits may stand for. A time or a counter may run into the payload, so
    the digits are paired from the first on, and again from the second."""
    spaced = _LONE_DIGIT.sub("0", _PREFIX.sub(" ", line.lower()))
    runs = _DIGITS.findall(_SEPARATORS.sub("", spaced))
    shifted = (run[start:] for run in runs for start in (0, 1))
    return [bytes.fromhex(digits[: len(digits) // 2 * 2]) for digits in shifted]
