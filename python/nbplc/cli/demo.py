"""nbplc demo."""

import argparse
from pathlib import Path

from .._nbplc import test_signal_source
from ..assessing import assess
from ..files import open_recording
from ..generating import write_signal
from ..measuring_setup import Setup
from ..report.check_documents import check_document
from . import options
from .console import EXIT_FOR_VERDICT, print_json, say

RATE = 1.2e6
SECONDS = 2.0


def register(commands: options.Commands) -> None:
    summary = "generate G3 CENELEC-A with the S-FSK notch, check it and plot it"
    parser = options.add_command(commands, "demo", summary, run)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("nbplc-demo"),
        metavar="DIR",
        help="where the signal and the plot go (default nbplc-demo)",
    )
    parser.add_argument("--no-shaping", action="store_true", help="only mask the tones: it fails")


def run(arguments: argparse.Namespace) -> int:
    from ..report.plot import plot_check

    setup = Setup(plan="g3-cenelec-a", sfsk=True)
    mask = setup.mask()
    stem = "g3-cenelec-a-sfsk" + ("-unshaped" if arguments.no_shaping else "")
    if arguments.output.is_file():
        raise ValueError(f"cannot write into {arguments.output}: it is a file, not a folder")
    arguments.output.mkdir(parents=True, exist_ok=True)
    signal, picture = (arguments.output / (stem + end) for end in (".sigmf-meta", ".png"))

    source = test_signal_source(mask, RATE, shaping=not arguments.no_shaping, seconds=SECONDS)
    write_signal(signal, source, mask)
    judged = assess(open_recording(signal), setup)
    assert judged.result
    plot_check(picture, mask, judged.result, remark=setup.describe())
    say(f"wrote {signal} and {picture}")
    if arguments.json:
        print_json(check_document([judged]))
    else:
        print(judged.text())
    return EXIT_FOR_VERDICT[judged.verdict]
