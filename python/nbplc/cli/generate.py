# SPDX-License-Identifier: GPL-3.0-or-later
"""nbplc generate."""

import argparse
import json
import shlex
from functools import partial
from pathlib import Path

from ..files import sigmf
from ..files.output import atomic_output, check_outputs
from ..files.writers import IQ_TYPES, LINE_SIGNAL_ENDINGS, iq_type
from ..radios.drivers import soapy, usrp
from ..radios.hierarchy import sender_tuning_hz
from ..radios.transmitting import hackrf_file, iq_file, preflight
from ..report import documents, terminal, wording
from ..sending import waveform_generator
from ..sending.generating import write_signal
from ..tuning import Tuning, band_middle_hz
from ..units import format_hz, format_rate, format_seconds
from . import generator_output, options, setup_options, signal_options
from .console import print_json, progress_bar, warn
from .signal_options import SignalJob

# A simulator joins the points by straight lines, so they must be dense, and it is slow.
PWL_RATE, PWL_SECONDS = 10e6, 0.1


def register(commands: options.Commands) -> None:
    parser = options.add_command(commands, "generate", "write a signal to a file", run)
    add = options.Section(parser)
    add.file(
        "-o --output FILE",
        "the file to write. Its ending chooses the format: .f32, .sigmf-meta, .wav, .npy, .pwl for "
        "SPICE, .cs8 for hackrf_transfer, .cf32 or .cs16 for another radio, or .arb, .csv, .bin or "
        ".s16 for a waveform generator",
        required=True,
    )
    add.frequency(
        "--rate HZ",
        "the sample rate (default: the plan's own, or 10M for .pwl, 12M for .cs8, 2.5M for "
        "another radio, and up to 5 times the plan's for a waveform generator)",
    )
    add.frequency(
        "--centre HZ",
        "write a radio's complex samples, as .cs8, .cf32, .cs16 or SigMF, that put the middle of "
        "the band at this radio frequency",
    )
    add.value(
        "--points N",
        options.whole(1),
        "fill a waveform generator's memory of N points with whole frames (default 1000000 for a "
        "generator's file)",
    )
    add.file("--vectors FILE", "write the bits after every stage of each frame's coding, as JSON")
    signal_options.add_signal(parser)
    setup_options.add_setup_file(parser)
    setup_options.add_rules(parser)


def _write_for_hackrf(
    job: SignalJob, path: Path, rate: float | None, centre_hz: float | None
) -> tuple[documents.Document, list[str]]:
    rate = rate or soapy.HACKRF_RATE
    if not 2e6 <= rate <= 20e6:
        raise ValueError(f"a HackRF plays 2 to 20 MS/s, not {format_rate(rate)}")
    plan = job.mask.plan
    tuning_hz = sender_tuning_hz(plan.name, Tuning(centre_hz=centre_hz)) if centre_hz else None
    volts = preflight.fitting_full_scale(
        partial(job.source, rate), partial(hackrf_file.make_converter, rate)
    )
    source = job.source(rate)
    with progress_bar("generating", round(job.seconds * rate) or None) as progress:
        samples = hackrf_file.write_cs8(path, source, volts, progress)
    command = hackrf_file.play_command(path, rate, tuning_hz)
    scale = float(f"{volts / preflight.LARGEST_COUNT['sc8']:.6g}")
    lines = [f"Play it with: {command}", f"Read it back with: --rate {rate:.0f} --scale {scale}"]
    if tuning_hz is None:
        middle = format_hz(band_middle_hz(plan), 8)
        lines.insert(1, f"TUNING_HZ is your RF centre less {middle}; --centre fills it in.")
    if plan.region.startswith("cenelec"):
        lines.append(
            "A sideband starts at 9 kHz, so check can pass it only with --require 9k:870k, and "
            "only if it lasts 1 s or more."
        )
    warn(hackrf_file.play_warnings(tuning_hz, rate))
    return {
        "sample_rate_hz": rate,
        "samples": samples,
        "frames": source.frames_sent(),
        "command": command,
        "volts_per_unit": scale,
    }, lines


def _uhd_command(path: Path, rate: float, tune_hz: float) -> str:
    data = sigmf.file_pair(path)[1] if "sigmf" in path.suffix.lower() else path
    kind = "short" if iq_type(path) == "ci16_le" else "float"
    return (
        f"tx_samples_from_file --file {shlex.quote(str(data))} --type {kind} --rate {rate:.12g} "
        f"--freq {tune_hz:.15g}"
    )


def _write_for_any_radio(
    job: SignalJob, path: Path, rate: float, centre_hz: float
) -> tuple[documents.Document, list[str]]:
    with progress_bar("generating", round(job.seconds * rate) or None) as progress:
        written = iq_file.write_for_radio(path, job.source, job.mask, centre_hz, rate, progress)
    warn(written.warnings)
    command = _uhd_command(path, rate, written.tune_hz)
    reading = f"--centre {centre_hz:.12g}"
    if "sigmf" not in path.suffix.lower():
        reading += f" --tune {written.tune_hz:.15g} --rate {rate:.12g}"
        reading += f" --scale {written.volts_per_unit}"
    lines = [
        f"Play it with: {command}",
        "That is one of UHD's examples. Add its --gain, or a B200 sends at its least.",
        f"Read it back with: {reading}",
    ]
    return {
        "sample_rate_hz": rate,
        "samples": written.samples,
        "frames": written.frames,
        "command": command,
        "volts_per_unit": written.volts_per_unit,
        "tune_hz": written.tune_hz,
    }, lines


def _check_ending(path: Path) -> None:
    endings = {
        "the line's volts": LINE_SIGNAL_ENDINGS,
        "a radio": (".cs8", ".cf32", ".cs16"),
        "a waveform generator": waveform_generator.SUFFIXES,
    }
    if not any(path.suffix.lower() in known for known in endings.values()):
        choices = "; ".join(f"{', '.join(known)} for {use}" for use, known in endings.items())
        raise ValueError(f"cannot write {path}: the name must end in one of {choices}")


def _is_for_any_radio(path: Path, centre_hz: float | None) -> bool:
    ending = path.suffix.lower()
    if centre_hz and ending not in (".cs8", *IQ_TYPES):
        raise ValueError(
            "--centre is for a .cs8, .cf32, .cs16 or SigMF file; the others hold the line signal "
            "itself"
        )
    if not centre_hz and ending in (".cf32", ".cs16"):
        raise ValueError(f"a {ending} file is for a radio: give its RF centre with --centre")
    return bool(centre_hz) and ending != ".cs8"


def _write_volts(job: SignalJob, path: Path, rate: float | None) -> documents.Document:
    source = job.source(rate)
    with progress_bar("generating", round(job.seconds * source.sample_rate()) or None) as progress:
        samples, frames = write_signal(path, source, job.mask, progress)
    return {"sample_rate_hz": source.sample_rate(), "samples": samples, "frames": frames}


def run(arguments: argparse.Namespace) -> int:
    path = arguments.output
    _check_ending(path)
    setup = setup_options.rules_from(arguments)
    check_outputs(
        [path, arguments.vectors], [*signal_options.input_files(arguments), *setup.sources]
    )
    if path.suffix.lower() == ".pwl":
        arguments.rate = arguments.rate or PWL_RATE
        if not (arguments.seconds or arguments.frames or arguments.pcap or arguments.series):
            arguments.seconds = PWL_SECONDS
    job, for_a_generator = SignalJob(arguments), generator_output.is_for_a_generator(path)
    if arguments.vectors:
        text = json.dumps(job.vectors(), indent=1)
        with atomic_output(arguments.vectors) as file:
            file.write(f"{text}\n".encode())
    if for_any_radio := _is_for_any_radio(path, arguments.centre):
        arguments.rate = arguments.rate or usrp.DEFAULT_RATE
    if for_a_generator or arguments.points:
        arguments.rate = generator_output.fit_to_memory(job, arguments, for_a_generator)
    rate = arguments.rate
    job.find_level(setup, iq_file.line_rate_for(job.mask.plan, rate) if for_any_radio else rate)
    if path.suffix.lower() == ".cs8":
        facts, lines = _write_for_hackrf(job, path, arguments.rate, arguments.centre)
    elif for_any_radio:
        facts, lines = _write_for_any_radio(job, path, rate, arguments.centre)
    elif for_a_generator:
        facts, lines = generator_output.write(job, setup, path, arguments.rate)
    else:
        facts, lines = _write_volts(job, path, arguments.rate), []
    facts |= job.facts()
    lines = [*job.remarks(), *lines]
    if job.noise and (for_any_radio or path.suffix.lower() == ".cs8"):
        warn([f"{path} holds noise, which keeps no limit: play it only into a cable"])
    job.warn_of_stand_ins()
    if arguments.json:
        written = {"file": str(path), **documents.mask_fields(job.mask)}
        print_json(documents.versioned("generate", written | facts))
        return 0
    rate = facts["sample_rate_hz"]
    frames = wording.counted(facts["frames"], "frame")
    length = f"{frames} in {format_seconds(facts['samples'] / rate)} at {format_rate(rate)}"
    lines.insert(0, f"Wrote {path}: {wording.describe_frames(job.mask)}; {length}")
    print("\n".join(map(terminal.printable, lines)))
    return 0
