# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells which reader a file needs."""

import re
import struct
from dataclasses import replace
from pathlib import Path

from ..settings import setting_name
from .names import is_gqrx_name
from .recording import ReadOptions
from .text import decode, is_text

ZIP_SIGNATURE = b"PK\x03\x04"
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
    **dict.fromkeys(["csv", "tsv", "txt", "pwl"], "table"),
    **dict.fromkeys(["wav", "rf64"], "wav"),
    **dict.fromkeys(["mat", "h5", "hdf5"], "mat"),
    **dict.fromkeys(["xlsx", "xlsm"], "spreadsheet"),
    "npy": "npy",
    "trc": "instruments.lecroy",
    "tdms": "tdms",
    "isf": "instruments.tektronix_isf",
    "wfm": "instruments.library",
    "spice": "table",
}
# How a file of each reader begins. These win over its name.
_SIGNATURES = {
    "wav": rb"R(IFF|F64).{4}WAVE",
    "npy": rb"\x93NUMPY",
    "mat": rb"MATLAB \d\.\d MAT|\x89HDF\r\n",
    "instruments.lecroy": rb".{0,32}WAVEDESC\0",
    "tdms": rb"TDSm.\0\0\0",
    "spreadsheet": rb"PK\x03\x04.*xl/",
    "gnuradio_meta": rb"\x09\x07\x02\0.(strt|version)",
    "spice": rb"(\xef\xbb\xbf|\xff\xfe)?T\0?i\0?t\0?l\0?e\0?:.*\n\0?P\0?l\0?o\0?t\0?n\0?a\0?m",
    "instruments.tektronix_isf": rb":WFM(P|OUTP)\w*:",
    "instruments.tektronix_wfm": rb"(\x0f\x0f|\xf0\xf0):WFM#",
    "instruments.keysight": rb"(AG|RG)(01|03|10).{4}(\0{4})?...\0",
    "instruments.rohde_schwarz": rb"<\?xml.{,200}<Database.{,200}SaveItemType",
    "instruments.library": rb".{0,3}LLWFM",
}
_AS_CSV = "save the waveform as CSV"
# What we know but cannot read: its suffixes, how it begins, and what to do instead.
_UNREAD = [
    ("a PicoScope .psdata file", "psdata", None, "save it from PicoScope as MATLAB 4 or CSV"),
    ("an OWON .bin file", "", rb"SPB[A-Z]", "open it in OWON's program and save it as CSV"),
    ("a Yokogawa file", "wdf wvf", rb"%WDF", "save it as ASCII (CSV) or MATLAB"),
    ("a GW Instek .lsf file", "lsf", None, _AS_CSV),
    ("a Hantek .lwf file", "lwf", None, _AS_CSV),
    ("a Tektronix session or I/Q file", "tss tiq r3f", None, "save it as .wfm, .mat or CSV"),
    ("a logic analyser's session", "sal sr dsl", None, "export its analogue channel as CSV"),
    ("an HSPICE result", "tr0", None, "print the node as a table of time and voltage"),
    ("an old Excel or an OpenDocument sheet", "xls ods", None, "save it as .xlsx or CSV"),
    (
        "a Qucs data set",
        "",
        rb"<Qucs Dataset",
        "export the graph as CSV, or give ngspice's raw file",
    ),
    (
        "a KiwiSDR recording with time stamps",
        "",
        rb"RIFF.{4}WAVEfmt .{20}kiwi",
        "record it without --kiwi-wav",
    ),
    ("a Touchstone file", "s1p s2p s3p s4p", None, "give it to {transducer} or impedance"),
    ("a picture", "png bmp jpg jpeg pdf", rb"\x89PNG|%PDF-", _AS_CSV),
    ("an archive", "zip npz 7z", ZIP_SIGNATURE, "unpack it"),
]


def raw_format(name: str) -> str | None:
    name = _ALIASES.get(name.lower(), name.lower())
    return name if name in RAW_FORMATS else None


def _is_siglent(head: bytes) -> bool:
    """It has no signature: a version, four channels' switches, and the first's volts a division."""
    match = re.match(
        rb"(?s)([\x02\x03]\0{3}|\x04\0{3}.{4})?((?:[\0\x01]\0{3}){4})(.{8}).\0{3}", head
    )
    return bool(match and any(match[2]) and 1e-4 <= struct.unpack("<d", match[3])[0] <= 1e6)


def _refuse_unread(suffix: str, head: bytes) -> None:
    if _is_siglent(head):
        raise ValueError(f"it is a Siglent .bin file, which is not read: {_AS_CSV} or as MATLAB")
    for name, suffixes, signature, cure in _UNREAD:
        # Some instruments call their text .xls.
        named = suffix in suffixes.split() and not (suffix == "xls" and is_text(decode(head)))
        if named or (signature and re.match(signature, head, re.DOTALL)):
            cure = cure.format(transducer=setting_name("transducer"))
            raise ValueError(f"it is {name}, which is not read: {cure}")


def _by_header(path: Path, head: bytes) -> str | None:
    # A zip file begins with the name of its first member.
    if head.startswith(ZIP_SIGNATURE) and (".sigmf" in path.name.lower() or b".sigmf-" in head):
        return "sigmf"
    if path.name.lower().endswith(".wfm.bin"):
        return "instruments.rohde_schwarz"
    if (detached := Path(f"{path}.hdr")).is_file():
        with detached.open("rb") as file:
            if re.match(_SIGNATURES["gnuradio_meta"], file.read(16), re.DOTALL):
                return "gnuradio_meta"
    return next((x for x, start in _SIGNATURES.items() if re.match(start, head, re.DOTALL)), None)


def is_spice_raw(path: Path) -> bool:
    with path.open("rb") as file:
        return _by_header(path, file.read(4096)) == "spice"


def identify(
    path: Path, options: ReadOptions, piped: bool, notes: list[str] | None = None
) -> tuple[str, ReadOptions]:
    """By its header, else by the format that was given, else by the name, else by the content."""
    with path.open("rb") as file:
        head = file.read(4096)
    name = (options.format or path.suffix.lstrip(".")).lower()
    raw = raw_format(name) or ("cf32" if is_gqrx_name(path) and not options.format else None)
    if _READERS.get(name) == "sigmf":
        return "sigmf", options
    reader = _by_header(path, head)
    if head[36:40] == b"kiwi":
        _refuse_unread("", head)
    if raw and not reader and is_text(decode(head)) and len(re.findall(rb"\d\W*[\r\n]", head)) > 8:
        reader = "table"
    if reader:
        if raw and notes is not None:
            notes.append(f"it does not hold bare {raw} samples, and was read by its own header")
        return reader, options
    if name != "wfm" and _READERS.get(name) != "table":
        _refuse_unread("" if options.format else name, head)
    if raw:
        return "raw", replace(options, format=raw)
    if name in _READERS:
        return _READERS[name], options
    if not options.format:
        if ".sigmf" in path.suffixes or head[257:262] == b"ustar":
            return "sigmf", options
        if is_text(decode(head)):
            return "table", options
        if piped:
            return "raw", replace(options, format="f32")
    known = ", ".join([*RAW_FORMATS, "csv", "spice", "wav", "npy", "mat", "trc", "wfm", "sigmf"])
    raise ValueError(
        f"its format is not known. If it is an instrument's own, {_AS_CSV}; if it holds bare "
        f"samples or lost its name, give {setting_name('format')}, one of {known}"
    )
