"""Tells which reader a file needs."""

from dataclasses import replace
from pathlib import Path

from .recording import ReadOptions
from .text import detect_encoding

# A raw file's sample type, and whether I and Q alternate.
RAW_FORMATS = {
    "f32": ("<f4", False),
    "f64": ("<f8", False),
    "s8": ("i1", False),
    "u8": ("u1", False),
    "s16": ("<i2", False),
    "s32": ("<i4", False),
    "cf32": ("<f4", True),
    "cs8": ("i1", True),
    "cu8": ("u1", True),
    "cs16": ("<i2", True),
}
_ALIASES = {
    "float32": "f32",
    "float64": "f64",
    "int8": "s8",
    "i8": "s8",
    "uint8": "u8",
    "int16": "s16",
    "i16": "s16",
    "int32": "s32",
    "i32": "s32",
    "complex64": "cf32",
    "cfile": "cf32",
    "fc32": "cf32",
    "sc8": "cs8",
    "ci8": "cs8",
    "sc16": "cs16",
    "ci16": "cs16",
}
_READERS = {
    **dict.fromkeys(["sigmf-meta", "sigmf-data", "sigmf"], "sigmf"),
    **dict.fromkeys(["csv", "tsv", "txt"], "table"),
    **dict.fromkeys(["wav", "rf64"], "wav"),
    "npy": "npy",
    "mat": "mat",
    "trc": "lecroy",
}
_SIGNATURES = [
    (b"RIFF", "wav"),
    (b"RF64", "wav"),
    (b"\x93NUMPY", "npy"),
    (b"MATLAB", "mat"),
    (b"WAVEDESC", "lecroy"),
]


def raw_format(name: str) -> str | None:
    name = _ALIASES.get(name.lower(), name.lower())
    return name if name in RAW_FORMATS else None


def _by_content(path: Path) -> str | None:
    with path.open("rb") as file:
        head = file.read(4096)
    for signature, reader in _SIGNATURES:
        if signature in head[:32]:
            return reader
    if head[257:262] == b"ustar":
        return "sigmf"
    try:
        text = head.decode(detect_encoding(head), "replace")
    except ValueError:
        return None
    plain = sum(c.isascii() and (c.isprintable() or c.isspace()) for c in text)
    return "table" if plain > 0.9 * len(text) else None


def identify(path: Path, options: ReadOptions, piped: bool) -> tuple[str, ReadOptions]:
    """By the format that was given, else by the name, else by the content."""
    name = (options.format or path.suffix.lstrip(".")).lower()
    if raw := raw_format(name):
        return "raw", replace(options, format=raw)
    if name in _READERS:
        return _READERS[name], options
    if not options.format and (
        reader := "sigmf" if ".sigmf" in path.suffixes else _by_content(path)
    ):
        return reader, options
    if piped and not options.format:
        return "raw", replace(options, format="f32")
    known = ", ".join([*RAW_FORMATS, "csv", "wav", "npy", "mat", "trc", "sigmf"])
    raise ValueError(f"its format is not known: give it with --format, one of {known}")
