"""nbplc decode."""

import argparse
from pathlib import Path

from .. import measuring
from .._nbplc import decoded_frame
from ..assessing import describe_recognition, other_plan_warning
from ..files.output import check_outputs
from ..files.pcap import write_pcap
from ..recognition import recognise
from ..report import documents, terminal
from . import input_options, options, setup_options
from .console import EXIT_FOR_VERDICT, print_json, progress_bar
from .signal_options import warn_of_frames


def register(commands: options.Commands) -> None:
    parser = options.add_command(commands, "decode", "recover the frames in a file", run)
    parser.add_argument("file", metavar="FILE", help="- is standard input")
    setup_options.add_plan(parser, "the band plan (default: recognise it and its notches)")
    parser.add_argument("--pcap", type=Path, metavar="F", help="write the good payloads there")
    input_options.add_reading(parser)


def run(arguments: argparse.Namespace) -> int:
    setup = setup_options.setup_from(arguments)
    recording = input_options.opened_recording(
        arguments.file, input_options.reading_from(arguments, setup.reading)
    )
    check_outputs([arguments.pcap], recording.paths + setup.sources)
    found = None if setup.plan else recognise(recording)
    mask = found.mask if found else setup.mask()
    notes = [describe_recognition(found)] if found else []
    frames: list[decoded_frame] = []
    rate = recording.sample_rate_hz
    if mask:
        with progress_bar("decoding", recording.samples) as progress:
            frames = measuring.decode(recording, mask, progress=progress)
        warn_of_frames(mask)
        good = [frame for frame in frames if frame.ok]
        if not found and not good:
            notes += other_plan_warning(recording, mask)
        if arguments.pcap:
            write_pcap(
                arguments.pcap, ((f.start_sample / rate, f.payload) for f in good if f.payload)
            )
    if arguments.json:
        print_json(documents.decode_document(recording, mask, frames, found, notes))
    else:
        print("\n".join([*notes, *([terminal.frames_text(mask, frames, rate)] if mask else [])]))
    return 0 if mask else EXIT_FOR_VERDICT["inconclusive"]
