"""nbplc check."""

import argparse
from pathlib import Path

from .. import measuring
from ..files.output import check_outputs
from ..report import documents, terminal
from . import options
from .console import EXIT_FOR_VERDICT, print_json, progress_bar


def register(commands: options.Commands) -> None:
    parser = options.add_command(commands, "check", "judge a file by G.9901", run)
    parser.add_argument("--plan", required=True, help="the band plan: see nbplc plans")
    options.add_input(parser)
    options.add_mask(parser)
    options.add_rules(parser)
    options.add_loop(parser)
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw traces and limits")


def run(arguments: argparse.Namespace) -> int:
    mask = options.mask_from(arguments)
    check_outputs([arguments.plot], [arguments.file])
    if arguments.plot:
        from ..report import plot

        plot.picture_format(arguments.plot)
    recording = options.recording_from(arguments)
    rules = options.rules_from(arguments)
    with progress_bar("checking", measuring.samples_to_play(recording, arguments.loop)) as progress:
        result = measuring.check(recording, mask, rules, loop=arguments.loop, progress=progress)
    if arguments.plot:
        plot.plot_check(arguments.plot, mask, result)
    if arguments.json:
        print_json(documents.check_document(recording, mask, result))
    else:
        print(terminal.check_text(mask, result))
    return EXIT_FOR_VERDICT[result.verdict]
