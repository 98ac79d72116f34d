# SPDX-License-Identifier: GPL-3.0-or-later
"""The options for reading a file."""

import argparse
from dataclasses import fields
from typing import Any

from ..files import Recording, TraceFile, open_input, open_recording
from ..files.recording import ReadOptions
from . import options
from .console import warn
from .tuning_options import frequency_or_zero


def add_reading(parser: argparse.ArgumentParser, traces: bool = False) -> None:
    add = parser.add_argument_group("reading the input").add_argument
    add(
        "--format",
        metavar="NAME",
        help="the format of a file that has no header to tell it, such as f32, s16, cs8 or "
        "csv; this overrules the file's name",
    )
    add(
        "--rate",
        type=options.frequency,
        metavar="HZ",
        help="the sample rate, in place of what the input says",
    )
    add(
        "--scale",
        type=options.positive,
        metavar="V",
        help="the volts that one unit or count of the samples stands for",
    )
    add("--channel", help="the channel to read, by its name or its number from 1")
    add(
        "--decimal",
        choices=["point", "comma"],
        help="the decimal mark of a table, if it cannot be told from the text",
    )
    add("--iq", action="store_true", default=None, help="take two channels as I and Q")
    add(
        "--iq-centre",
        type=frequency_or_zero,
        metavar="HZ",
        help="the frequency on the power line that 0 Hz of complex samples stands for",
    )
    if traces:
        add = parser.add_argument_group(
            "an analyser's trace, where its file does not say"
        ).add_argument
        add("--unit", help="the unit of its levels: dBm, dBuV, dBmV or dBV")
        add("--freq-unit", metavar="UNIT", help="the unit of its frequencies: Hz, kHz or MHz")
        add("--detector", help="its detector: peak, quasi-peak, average or rms")
        add("--rbw", type=options.frequency, metavar="HZ", help="its resolution bandwidth")
        add("--vbw", type=options.frequency, metavar="HZ", help="its video bandwidth")
        add(
            "--swept",
            action=argparse.BooleanOptionalAction,
            help="each point holds the highest level that the sweep met on its way, so nothing "
            "can hide between two points",
        )


def reading_from(
    arguments: argparse.Namespace, defaults: dict[str, Any] | None = None
) -> dict[str, Any]:
    given = {field.name: getattr(arguments, field.name, None) for field in fields(ReadOptions)}
    return (defaults or {}) | {key: value for key, value in given.items() if value is not None}


def opened(path: str, reading: dict[str, Any]) -> Recording | TraceFile:
    source = open_input(path, **reading)
    warn(source.notes)
    return source


def opened_recording(path: str, reading: dict[str, Any]) -> Recording:
    recording = open_recording(path, **reading)
    warn(recording.notes)
    return recording


def add_loop(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--loop",
        action="store_true",
        help="the signal repeats, so play the waveform again and again until the detectors settle",
    )
