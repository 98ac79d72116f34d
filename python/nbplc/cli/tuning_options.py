# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that place the band at a radio frequency."""

import argparse

from . import options


@options.explained
def frequency_or_zero(text: str) -> float:
    return 0.0 if text.strip() in ("0", "0.0") else options.frequency(text)


def add_tuning(parser: argparse.ArgumentParser, receiving: bool = True) -> None:
    add = parser.add_argument_group("tuning, if a radio carries the signal").add_argument
    add(
        "--centre",
        type=options.frequency,
        metavar="HZ",
        help="the radio frequency of the band's middle, as given to the sender; leave it out if "
        "the device is connected to the line directly",
    )
    add(
        "--ppm",
        type=options.finite,
        metavar="N",
        help="the radio's known frequency error, positive if it runs fast; nbplc calibrate "
        "measures it",
    )
    if not receiving:
        return
    add(
        "--tune",
        type=frequency_or_zero,
        metavar="HZ",
        help="the frequency that the receiver itself is tuned to (default: what a file "
        "says, or else the radio frequency that stands for 0 Hz on the power line)",
    )
    add(
        "--max-offset",
        type=frequency_or_zero,
        metavar="HZ",
        help="search so far to each side for the plan's signal in complex samples, and shift it "
        "back (default: 60 ppm of --centre, at most 50k)",
    )
