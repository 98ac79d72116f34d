# SPDX-License-Identifier: GPL-3.0-or-later
"""nbplc score."""

import argparse
from pathlib import Path

from ..files.output import check_outputs
from ..judging.scores import VENDORS_PAYLOADS
from ..judging.scoring import score
from ..report.score import plot_score, score_document, score_text, write_score_csv
from ..report.text import printable
from ..settings import Group
from . import input_options, options, setup_options
from .console import print_json, progress_bar
from .signal_options import hex_bytes


def _expected(text: str) -> bytes:
    return VENDORS_PAYLOADS.get(text) or hex_bytes(text)


def register(commands: options.Commands) -> None:
    parser = options.add_command(commands, "score", "count the frames that a receiver lost", run)
    add = options.Section(parser)
    add.text("file FILE", "a modem's log, a pcap file or a waveform, or - for standard input")
    add.file("--plot PNG", "draw the loss at each step")
    add.file("--csv FILE", "write the steps as a table")
    setup_options.add_plan(parser, "a waveform's band plan (default: recognise it)")
    add = options.Section(parser, "frames that are all alike, in place of a series")
    add.value(
        "--expect HEX",
        _expected,
        f"their payload, or {' or '.join(VENDORS_PAYLOADS)} for that of Microchip's test programs",
    )
    add.value("--sent N", options.whole(1), "how many were sent")
    options.add_settings(parser, Group.TUNING)
    input_options.add_reading(parser)


def run(arguments: argparse.Namespace) -> int:
    setup = setup_options.setup_from(arguments)
    check_outputs([arguments.plot, arguments.csv], [Path(arguments.file), *setup.sources])
    if arguments.plot:
        from ..report.plot import picture_format

        picture_format(arguments.plot)
        if arguments.expect is not None:
            raise ValueError("--plot draws the steps of a series, and fixed frames have none")
    if not setup.plan and (setup.notches or setup.sfsk or setup.masked_tones or setup.variants):
        raise ValueError("notches, masked tones and variants belong to a plan: give --plan too")
    with progress_bar("decoding", None) as progress:
        result = score(
            arguments.file,
            setup.mask() if setup.plan else None,
            expect=arguments.expect,
            sent=arguments.sent,
            progress=progress,
            **setup.reading,
        )
    if arguments.csv:
        write_score_csv(arguments.csv, result)
    if arguments.plot:
        plot_score(arguments.plot, result)
    if arguments.json:
        print_json(score_document(result, arguments.file))
    else:
        print("\n".join(map(printable, score_text(result).splitlines())))
    return 0
