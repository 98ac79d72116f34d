"""nbplc generate."""

import argparse
from pathlib import Path

from ..files.output import check_outputs
from ..generating import write_signal
from ..report import documents, terminal, wording
from ..units import format_rate, format_seconds
from . import options, signal_options
from .console import print_json, progress_bar


def register(commands: options.Commands) -> None:
    parser = options.add_command(commands, "generate", "write a signal to a file", run)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="FILE",
        help="ends in .f32, .sigmf-meta, .wav or .npy",
    )
    parser.add_argument(
        "--rate", type=options.frequency, metavar="HZ", help="sample rate (default: the plan's)"
    )
    signal_options.add_signal(parser)


def run(arguments: argparse.Namespace) -> int:
    check_outputs([arguments.output], signal_options.input_files(arguments))
    job = signal_options.SignalJob(arguments)
    source = job.source(arguments.rate)
    rate = source.sample_rate()
    with progress_bar("generating", round(job.seconds * rate) or None) as progress:
        samples, frames = write_signal(arguments.output, source, job.mask, progress)
    job.warn_of_stand_ins()
    if arguments.json:
        facts = {"sample_rate_hz": rate, "samples": samples, "frames": frames}
        fields = {"file": str(arguments.output), **documents.mask_fields(job.mask), **facts}
        print_json(documents.versioned("generate", fields))
    else:
        name, what = terminal.printable(str(arguments.output)), wording.describe_frames(job.mask)
        length = f"{wording.counted(frames, 'frame')} in {format_seconds(samples / rate)}"
        print(f"Wrote {name}: {what}; {length} at {format_rate(rate)}")
    return 0
