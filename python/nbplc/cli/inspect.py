# SPDX-License-Identifier: GPL-3.0-or-later
"""nbplc info and nbplc spectrum: what is in a file, without judging it."""

import argparse
from pathlib import Path

from ..files import Recording, TraceFile
from ..files.output import check_outputs
from ..judging import measuring
from ..line_input import samples_to_play
from ..report import documents, exports, terminal, wording
from ..settings import Group
from ..units import format_hz, format_rate, format_seconds, local_time
from . import input_options, options, setup_options
from .console import print_json, progress_bar, warn


def register(commands: options.Commands) -> None:
    info = options.add_command(commands, "info", "say how a file is read", run_info)
    spectrum = options.add_command(
        commands, "spectrum", "measure a waveform as an EMI receiver does", run_spectrum
    )
    for parser in (info, spectrum):
        options.Section(parser).text("file FILE", "the file to read, or - for standard input")
        setup_options.add_setup_file(parser)
        input_options.add_reading(parser, traces=parser is info)
    options.add_settings(info, Group.TUNING)
    input_options.add_loop(spectrum)
    add = options.Section(spectrum)
    add.file("--plot PNG", "draw the readings")
    add.file("--csv CSV", "write the readings by frequency as a table")
    setup_options.add_corrections(spectrum, judging=False)


def _waveform_rows(recording: Recording, facts: documents.Document) -> list[list[str]]:
    voltage = "no volts scale: give one with --scale"
    if recording.calibrated:
        voltage = f"{facts['min_v']:.5g} V to {facts['max_v']:.5g} V"
    kind = f"complex around {format_hz(recording.iq.centre_hz)}" if recording.iq else "waveform"
    start = "not stated: give it with --start"
    if recording.start_time is not None:
        start = f"{local_time(recording.start_time)}, by {recording.time_origin}"
    return [
        ["Format", f"{kind}, {recording.format}"],
        ["Rate", format_rate(recording.sample_rate_hz)],
        ["Length", f"{recording.samples} samples, {format_seconds(recording.seconds)}"],
        ["Start", start],
        ["Channel", f"{facts['channel']}, of {', '.join(recording.channel_names)}"],
        ["Voltage", voltage],
        ["Gaps", str(len(recording.gaps) or "none")],
        ["Clipped", "yes" if facts["clipped"] else "no"],
    ]


def run_info(arguments: argparse.Namespace) -> int:
    source = input_options.opened(arguments.file, setup_options.setup_from(arguments).reading)
    if isinstance(source, TraceFile):
        facts = documents.trace_info_document(source)
        rows = [["Format", f"analyser trace, {source.format}"]]
        for name, trace in zip(source.channel_names, source.traces, strict=True):
            rows.append([name, wording.describe_trace(trace)])
    else:
        facts = documents.info_document(source)
        rows = _waveform_rows(source, facts)
    if arguments.json:
        print_json(facts)
    else:
        print(terminal.table([[terminal.printable(cell) for cell in row] for row in rows], "<<"))
    return 0


def run_spectrum(arguments: argparse.Namespace) -> int:
    setup = setup_options.setup_from(arguments)
    setup_options.warn_of_calibration(setup)
    if arguments.plot:
        from ..report import plot

        plot.picture_format(arguments.plot)
    recording = input_options.opened_recording(arguments.file, setup.reading)
    check_outputs([arguments.plot, arguments.csv], recording.paths + setup.sources)
    with progress_bar("measuring", samples_to_play(recording, arguments.loop)) as progress:
        mask = setup.mask() if setup.plan else None
        bands = measuring.spectrum(
            recording, setup.options(), loop=arguments.loop, progress=progress, mask=mask
        )
    if not bands:
        raise ValueError(f"{recording.name} and the correction curve share no frequencies")
    if arguments.plot:
        plot.plot_spectrum(arguments.plot, terminal.printable(Path(recording.name).name), bands)
    if arguments.csv:
        exports.write_csv(arguments.csv, [(recording.name, setup.point, bands)])
    notes = documents.spectrum_notes(recording, bands)
    if arguments.json:
        warn(notes)
        print_json(documents.spectrum_document(recording, bands))
    else:
        print("\n\n".join(map(terminal.band_text, bands)))
        print("".join(f"\nNote: {note}" for note in notes), end="\n" if notes else "")
    return 0
