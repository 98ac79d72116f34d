"""nbplc generate."""

import argparse
from pathlib import Path

from .._nbplc import test_signal_source
from ..files.output import check_outputs
from ..generating import write_signal
from ..report import documents, terminal, wording
from ..units import format_rate, format_seconds
from . import options
from .console import print_json, progress_bar

DEFAULT_SECONDS = 2.0


def register(commands: options.Commands) -> None:
    parser = options.add_command(commands, "generate", "write a signal to a file", run)
    parser.add_argument("plan", metavar="PLAN")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="FILE",
        help="ends in .f32, .sigmf-meta, .wav or .npy",
    )
    options.add_mask(parser)
    group = parser.add_argument_group("signal")
    group.add_argument("--seconds", type=options.positive, metavar="S", help="length (default 2)")
    group.add_argument("--frames", type=options.whole(1), metavar="N", help="stop after N frames")
    group.add_argument(
        "--level", type=options.finite, metavar="DBUV", help="r.m.s. level of payload symbols"
    )
    group.add_argument(
        "--rate", type=options.frequency, metavar="HZ", help="sample rate (default: the plan's)"
    )
    group.add_argument(
        "--modulation", type=str.lower, default="", metavar="M", help="default: dqpsk, or qpsk"
    )
    group.add_argument("--no-shaping", action="store_true", help="only mask the tones")
    group.add_argument("--seed", type=options.whole(0), default=0, metavar="N", help="of the data")


def run(arguments: argparse.Namespace) -> int:
    mask = options.mask_from(arguments)
    check_outputs([arguments.output])
    seconds = arguments.seconds or (0 if arguments.frames else DEFAULT_SECONDS)
    source = test_signal_source(
        mask,
        arguments.rate,
        level_dbuv=arguments.level,
        shaping=not arguments.no_shaping,
        modulation=arguments.modulation,
        seconds=seconds,
        frames=arguments.frames or 0,
        seed=arguments.seed,
    )
    rate = source.sample_rate()
    with progress_bar("generating", round(seconds * rate) or None) as progress:
        samples, frames = write_signal(arguments.output, source, mask, progress)
    if arguments.json:
        facts = {"sample_rate_hz": rate, "samples": samples, "frames": frames}
        fields = {"file": str(arguments.output), **documents.mask_fields(mask), **facts}
        print_json(documents.versioned("generate", fields))
    else:
        print(
            f"Wrote {terminal.printable(str(arguments.output))}: {wording.describe_mask(mask)}; "
            f"{frames} frames in {format_seconds(samples / rate)} at {format_rate(rate)}"
        )
    return 0
