# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that test a receiver: a series, its noise, and the frames' addresses."""

import argparse
from typing import Any

from ..blocks.noise_shapes import SHAPES
from ..blocks.series import USUAL_FRAME_BYTES, SeriesSignal, Steps
from ..mac.packets import BROADCAST, DEFAULT_PAN
from ..report.documents import Document
from ..settings import parse_number
from . import options

_ADDRESSES = ("source", "destination", "pan")
# A series sets its own length and payloads.
_NOT_WITH_A_SERIES = (
    "seconds",
    "frames",
    "points",
    "repeat",
    "payload_hex",
    "payload_file",
    "pcap",
    "vectors",
)


@options.explained
def steps(text: str) -> Steps:
    numbers = tuple(map(parse_number, text.split(":")))
    if len(numbers) not in (1, 3):
        raise ValueError(f"{text!r} is neither one number nor FROM:TO:STEP")
    return numbers if len(numbers) == 3 else numbers[0]


@options.explained
def _address(text: str) -> int:
    try:
        address = int(text, 0)
    except ValueError:
        address = -1
    if not 0 <= address <= BROADCAST:
        raise ValueError(f"{text!r} is no address from 0 to 0xffff, such as 42 or 0x002a")
    return address


def add_addresses(parser: argparse.ArgumentParser) -> None:
    remark = "Any of these puts the payload into MAC data frames, whose sequence numbers count."
    add = options.Section(parser, "addresses", remark)
    add.value("--source ADDRESS", _address, "the sender, such as 0x002a (default 0, PRIME's base)")
    add.value("--destination ADDRESS", _address, "the receiver, or 0xffff for all (default 1)")
    add.value("--pan ID", _address, f"G3: the network (default {DEFAULT_PAN:#x})")


def add_series(parser: argparse.ArgumentParser) -> None:
    add = options.Section(parser, "testing a receiver")
    add.value(
        "--series N",
        options.whole(1),
        "send N numbered MAC frames at each step of --snr or --level, for nbplc score to count",
    )
    add.value("--snr DB", steps, "add noise at this SNR per tone; a series also takes FROM:TO:STEP")
    add.text("--noise SHAPE", f"{SHAPES}, or the file of a recording (default white)")
    add.value(
        "--frame-bytes N",
        options.whole(1),
        f"the size of a series' frames, with the MAC's header and checks (default "
        f"{USUAL_FRAME_BYTES}, or the most that fits)",
    )


def addresses_from(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those that are given."""
    given = {name: getattr(arguments, name) for name in _ADDRESSES}
    return {name: value for name, value in given.items() if value is not None}


def refuse_misuse(arguments: argparse.Namespace) -> None:
    if arguments.series:
        for name in _NOT_WITH_A_SERIES:
            if getattr(arguments, name, None) not in (None, False):
                raise ValueError(
                    f"--{name.replace('_', '-')} does not go with --series, which makes its own "
                    "frames and sends each of them once"
                )
        if arguments.level == "max" and arguments.snr is None:
            raise ValueError("without --snr a series' frames state their level: give it in dBuV")
    elif isinstance(arguments.snr, tuple) or isinstance(arguments.level, tuple):
        raise ValueError("FROM:TO:STEP needs --series N, the number of frames at each step")
    elif arguments.frame_bytes:
        raise ValueError("--frame-bytes is the size of a series' frames: give --series too")


def series_fields(signal: SeriesSignal) -> Document:
    series = signal.series
    return {
        "quantity": series.quantity,
        "steps": [{series.quantity: db, "sent": series.frames_per_step} for db in series.values()],
        "frame_bytes": signal.frame_bytes,
        "gap_seconds": signal.gap_seconds,
    }


def describe_series(signal: SeriesSignal) -> str:
    series, values = signal.series, signal.series.values()
    unit = "dB of SNR per tone" if series.quantity == "snr_db" else "dBuV"
    where = f"{values[0]:g} {unit}"
    if len(values) > 1:
        where = f"each of {len(values)} steps from {values[0]:g} to {values[-1]:g} {unit}"
    return (
        f"Series: {series.frames_per_step} x {signal.frame_bytes} bytes at {where}. Send it once, "
        "and give what was received to nbplc score."
    )
