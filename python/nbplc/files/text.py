# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens text however it was saved."""

import codecs
import io
import re
from pathlib import Path
from typing import TextIO

_SNIFFED_BYTES = 1 << 16
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def detect_encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes) and head.count(0) < 0.6 * len(head):
            return encoding
    # Some instruments leave in the NUL that ends each of their strings.
    body = head.rstrip(b"\0")
    if b"\0" in body and (
        body.count(0) > len(body) / 4 or re.search(rb"[\x01-\x08\x0e-\x19]", body)
    ):
        raise ValueError("it holds binary data, not text")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        # Of all that is not ASCII only the micro sign matters, and DOS alone puts it elsewhere.
        return "cp850" if b"\xe6V" in head or b"\xe6s" in head else "cp1252"
    return "utf-8"


def open_text(path: Path) -> TextIO:
    """Every kind of line end reads as a newline."""
    with path.open("rb") as file:
        encoding = detect_encoding(file.read(_SNIFFED_BYTES))
    return io.TextIOWrapper(path.open("rb"), encoding, errors="replace")


def read_text(path: Path, most_characters: int) -> str:
    with open_text(path) as file:
        text = file.read(most_characters + 1)
    if len(text) > most_characters:
        raise ValueError(f"it is longer than the limit of {most_characters} characters")
    return text
