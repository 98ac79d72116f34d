"""nbplc info and nbplc spectrum: what is in a file, without judging it."""

import argparse
from pathlib import Path

from .. import measuring
from ..files.output import check_outputs
from ..report import documents, terminal
from ..units import format_rate, format_seconds
from . import options
from .console import print_json, progress_bar, warn


def register(commands: options.Commands) -> None:
    info = options.add_command(commands, "info", "say how a file is read", run_info)
    options.add_input(info)
    spectrum = options.add_command(
        commands, "spectrum", "EMI receiver traces of a file, without limits", run_spectrum
    )
    options.add_input(spectrum)
    options.add_loop(spectrum)
    spectrum.add_argument("--plot", type=Path, metavar="PNG", help="draw the traces")


def run_info(arguments: argparse.Namespace) -> int:
    recording = options.recording_from(arguments)
    facts = documents.info_document(recording)
    if arguments.json:
        print_json(facts)
        return 0
    voltage = "no volts scale: give one with --scale"
    if recording.calibrated:
        voltage = f"{facts['min_v']:.5g} V to {facts['max_v']:.5g} V"
    rows = [
        ["Format", f"waveform, {recording.format}"],
        ["Rate", format_rate(recording.sample_rate_hz)],
        ["Length", f"{recording.samples} samples, {format_seconds(recording.seconds)}"],
        ["Channel", terminal.printable(f"{facts['channel']} of {facts['channels']}")],
        ["Voltage", voltage],
        ["Gaps", str(len(recording.gaps) or "none")],
    ]
    print(terminal.table(rows, "<<"))
    return 0


def run_spectrum(arguments: argparse.Namespace) -> int:
    check_outputs([arguments.plot], [arguments.file])
    if arguments.plot:
        from ..report import plot

        plot.picture_format(arguments.plot)
    recording = options.recording_from(arguments)
    total = measuring.samples_to_play(recording, arguments.loop)
    with progress_bar("measuring", total) as progress:
        bands = measuring.spectrum(recording, loop=arguments.loop, progress=progress)
    if arguments.plot:
        plot.plot_spectrum(arguments.plot, terminal.printable(arguments.file.name), bands)
    notes = documents.spectrum_notes(recording, bands)
    if arguments.json:
        warn(notes)
        print_json(documents.spectrum_document(recording, bands))
    else:
        print("\n\n".join(map(terminal.band_text, bands)))
        print("".join(f"\nNote: {note}" for note in notes), end="\n" if notes else "")
    return 0
