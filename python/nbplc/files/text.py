# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns bytes into text: as their byte-order mark says, and otherwise as UTF-8.

What is not UTF-8 becomes UNREADABLE. Numbers and captions are ASCII in every encoding but for a
few signs, such as the micro sign, which their readers know by their place.
"""

import io
import re
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

import webencodings

UNREADABLE = "\N{REPLACEMENT CHARACTER}"
_PIECE_BYTES = 1 << 17  # small enough for the cache
# More than those in which a table's dialect is sought, where a long line would cost seconds.
_MEASURED_LINES = 2000
# Text has a few other signs, as in a title. Most bytes of bare samples are no plain characters.
_LEAST_PLAIN_SHARE = 0.9


def _decoded(pieces: Iterable[bytes]) -> Iterator[str]:
    """Without NULs, which some instruments leave in, and which pad UTF-16's and UTF-32's ASCII."""
    line_ends = io.IncrementalNewlineDecoder(None, translate=True)
    for text in webencodings.iter_decode(pieces, webencodings.UTF8)[0]:
        yield line_ends.decode(text.replace("\0", ""))
    yield line_ends.decode("", final=True)


def decode(data: bytes) -> str:
    """Every kind of line end reads as a newline."""
    return "".join(_decoded([data])).lstrip(UNREADABLE)


def text_pieces(path: Path) -> Iterator[str]:
    with path.open("rb") as file:
        pieces = _decoded(iter(partial(file.read, _PIECE_BYTES), b""))
        yield next(pieces).lstrip(UNREADABLE)  # what is left of UTF-32's mark
        yield from pieces


def line_blocks(path: Path, most_characters: int) -> Iterator[list[str]]:
    """Lists of lines, without their ends. The last line is empty if the file ends a line."""
    rest, count = "", 0
    for text in text_pieces(path):
        lines = (rest + text).split("\n")
        # Later on, only a line that never ends does harm, and to measure all would take time.
        if max(map(len, lines if count <= _MEASURED_LINES else lines[-1:])) > most_characters:
            number = next(i for i, x in enumerate(lines, count + 1) if len(x) > most_characters)
            limit = f"the limit of {most_characters} characters"
            raise ValueError(f"line {number} is longer than {limit}")
        rest = lines.pop()
        count += len(lines)
        yield lines
    yield [rest]


def read_text(path: Path, most_characters: int) -> str:
    text = ""
    for piece in text_pieces(path):
        text += piece
        if len(text) > most_characters:
            raise ValueError(f"it is longer than the limit of {most_characters} characters")
    return text


def is_text(head: str) -> bool:
    return len(re.findall(r"[ -~\s]", head)) > _LEAST_PLAIN_SHARE * len(head)


def may_be_the_same(first: str, second: str) -> bool:
    """Whether two names differ only where one of them is unreadable."""
    if UNREADABLE not in first + second:
        return first == second
    return re.split(r"[^ -~]+", first) == re.split(r"[^ -~]+", second)
