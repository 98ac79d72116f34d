# SPDX-License-Identifier: GPL-3.0-or-later
"""nbplc demo."""

import argparse
from pathlib import Path

from .._nbplc import test_signal_source, tone_mask
from ..files import open_recording
from ..judging.assessment import Assessment, assess
from ..judging.batch import assess_files
from ..judging.setup import Setup
from ..judging.setup_file import load_setup
from ..report.check_documents import check_document
from ..sending.generating import write_signal
from . import options
from .console import EXIT_FOR_VERDICT, print_json, say

RATE = 1.2e6
SECONDS = 2.0


def register(commands: options.Commands) -> None:
    summary = "generate G3 CENELEC-A with the S-FSK notch, check it and plot it"
    parser = options.add_command(commands, "demo", summary, run)
    parser.add_argument(
        "scene",
        nargs="?",
        choices=["bench"],
        help="instead, judge a modem from two captures of a simulated 8-bit oscilloscope",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("nbplc-demo"),
        metavar="DIR",
        help="where the signal and the plot go (default nbplc-demo)",
    )
    parser.add_argument("--no-shaping", action="store_true", help="only mask the tones: it fails")


def _ideal_signal(arguments: argparse.Namespace) -> tuple[Assessment, Path]:
    setup = Setup(plan="g3-cenelec-a", sfsk=True)
    mask = setup.mask()
    stem = "g3-cenelec-a-sfsk" + ("-unshaped" if arguments.no_shaping else "")
    signal = arguments.output / f"{stem}.sigmf-meta"
    source = test_signal_source(mask, RATE, shaping=not arguments.no_shaping, seconds=SECONDS)
    write_signal(signal, source, mask)
    return assess(open_recording(signal), setup), signal


def _bench(arguments: argparse.Namespace) -> tuple[Assessment, Path]:
    from .simulated_bench import record

    if arguments.no_shaping:
        raise ValueError("--no-shaping belongs to the plain demo, not to demo bench")
    path = record(arguments.output, tone_mask("g3-cenelec-a"))
    setup = load_setup(path)
    (judged,) = assess_files([], setup)
    if not arguments.json:
        alone = judged.parts[0]
        print(f"== First, an 8-bit oscilloscope straight on the modem: {alone.title}\n")
        print(f"{alone.text()}\n")
        print(f"== Then with a second capture behind a high-pass: nbplc check --setup {path}\n")
    return judged, path


def run(arguments: argparse.Namespace) -> int:
    from ..report.plot import plot_check

    if arguments.output.is_file():
        raise ValueError(f"cannot write into {arguments.output}: it is a file, not a folder")
    arguments.output.mkdir(parents=True, exist_ok=True)
    judged, written = (_bench if arguments.scene else _ideal_signal)(arguments)
    assert judged.mask
    assert judged.result
    picture = written.with_suffix(".png")
    plot_check(picture, judged.mask, judged.result, remark=judged.setup.describe())
    say(f"wrote {written} and {picture}")
    if arguments.json:
        print_json(check_document([judged]))
    else:
        print(judged.text())
    return EXIT_FOR_VERDICT[judged.verdict]
