# SPDX-License-Identifier: GPL-3.0-or-later
"""Released names that the product no longer uses. _moved.py offers each at its released path."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

import webencodings

from ._nbplc import burst_source, check_options, check_result, decoded_frame, tone_mask
from .files.table import keys
from .files.text import text_pieces
from .files.touchstone import read_parameters
from .flowgraph import GAP_KEYS
from .mac import read_mac
from .radios.hierarchy import RadioSink, opening, sender_tuning_hz
from .radios.receiving.streams import read_message
from .radios.transmitting.preflight import (
    MakeConverter,
    MakeSource,
    PieceChecker,
    RadioPieceChecker,
)
from .report.frames import listing, listing_text
from .tuning import Tuning

BANDWIDTH_KEY, START_KEY, NAME_KEY, X_UNIT_KEY = keys.BANDWIDTH, keys.START, keys.NAME, keys.X_UNIT


def detect_encoding(head: bytes) -> str:
    """That of its byte-order mark, or else UTF-8, by a name that makes Python drop the mark."""
    is_utf_16 = webencodings.decode(head, webencodings.UTF8)[1] is not webencodings.UTF8
    return "utf-16" if is_utf_16 else "utf-8-sig" if head.startswith(b"\xef\xbb\xbf") else "utf-8"


def open_text(path: Path) -> TextIO:
    return io.StringIO("".join(text_pieces(path)))


def read_touchstone(path: Path, text: str) -> tuple[Any, dict[str, Any]]:
    """The frequencies, and the magnitude of each S-parameter."""
    hz, parameters, _ = read_parameters(path, text)
    return hz, {name: abs(values) for name, values in parameters.items()}


def frames_text(mask: tone_mask, frames: list[decoded_frame], rate: float) -> str:
    """The table that nbplc decode prints."""
    return listing_text(mask, listing(frames, read_mac(frames, mask, rate), rate, True))


def open_card(kind: str, rate: float, device: str) -> Any:
    """gr-audio's own "sink" or "source", with none of the checks of our blocks."""
    from gnuradio import audio

    with opening(f"the sound card {device}".strip()):
        return getattr(audio, kind)(round(rate), device, True)


def split_message(data: bytes, sample_bytes: int) -> tuple[int | None, list[int], bytes]:
    """A gr-zeromq message's stream offset if it has one, its overflow tags' offsets, its
    samples."""
    offset, tags, samples = read_message(data, sample_bytes)
    return offset, [at for at, key, _ in tags if at and key in GAP_KEYS], samples


def tuning_for(plan: str, centre_hz: float | None) -> float:
    return sender_tuning_hz(plan, Tuning(centre_hz=centre_hz))


def check_volts(source: burst_source, mask: tone_mask, options: check_options) -> check_result:
    return PieceChecker(mask, source.sample_rate(), options).check_whole(lambda: source)


@dataclass(frozen=True)
class Preflight:
    result: check_result
    full_scale_volts: float
    clipped: int


def check_radio_samples(
    make_source: MakeSource,
    make_converter: MakeConverter,
    mask: tone_mask,
    options: check_options,
    *,
    format: str,
    sideband: bool,
    top_hz: float,
    full_scale_volts: float | None,
) -> Preflight:
    sink: Any = RadioSink("preflight", make_source().sample_rate(), format, 1, sideband=sideband)
    sink.top_hz, sink.make_converter = top_hz, make_converter
    checker = RadioPieceChecker(mask, sink, options, full_scale_volts)
    result = checker.check_whole(make_source)
    assert checker.full_scale_volts
    return Preflight(result, checker.full_scale_volts, checker.clipped)
