"""nbplc decode."""

import argparse
from pathlib import Path

from .. import measuring
from ..files.output import check_outputs
from ..files.pcap import write_pcap
from ..report import documents, terminal
from . import options
from .console import print_json, progress_bar
from .signal_options import warn_of_frames


def register(commands: options.Commands) -> None:
    parser = options.add_command(commands, "decode", "recover the frames in a file", run)
    parser.add_argument("--plan", required=True, help="the band plan: see nbplc plans")
    options.add_input(parser)
    options.add_mask(parser)
    parser.add_argument("--pcap", type=Path, metavar="F", help="write the good payloads there")


def run(arguments: argparse.Namespace) -> int:
    mask = options.mask_from(arguments)
    check_outputs([arguments.pcap], [arguments.file])
    recording = options.recording_from(arguments)
    with progress_bar("decoding", recording.samples) as progress:
        frames = measuring.decode(recording, mask, progress=progress)
    warn_of_frames(mask)
    rate = recording.sample_rate_hz
    if arguments.pcap:
        good = [frame for frame in frames if frame.ok and frame.payload]
        write_pcap(arguments.pcap, ((frame.start_sample / rate, frame.payload) for frame in good))
    if arguments.json:
        print_json(documents.decode_document(recording, mask, frames))
    else:
        print(terminal.frames_text(mask, frames, rate))
    return 0
