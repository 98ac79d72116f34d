# SPDX-License-Identifier: GPL-3.0-or-later
"""nbplc transmit."""

import argparse
import sys
from contextlib import closing
from functools import partial

from .._nbplc import check_result, tone_mask
from ..flowgraph import DeviceError
from ..radios.devices import Device
from ..radios.transmitting.destinations import Destination, open_destination
from ..radios.transmitting.playing import Schedule, is_faulty
from ..radios.unused import refuse_ppm_without_centre
from ..report import documents, terminal, wording
from ..units import format_rate, format_seconds
from . import options, radio_options, setup_options, signal_options
from .console import EXIT_FOR_VERDICT, print_json, progress_bar, say, warn


def register(commands: options.Commands) -> None:
    parser = options.add_command(commands, "transmit", "check a signal, then send it", run)
    radio_options.add_device(parser, receiving=False)
    add = options.Section(parser)
    radio_options.add_rate(parser)
    add.switch("--force", "send even a signal that fails or clips")
    add.switch("--send-noise", "let a radio send the noise of --snr, which keeps no limit")
    add.switch("--repeat", "send the signal again and again, until Ctrl-C")
    add.switch(
        "--zmq-tags",
        "send tags as gr-zeromq's 'pass tags' does, so that the receiver notices lost samples",
    )
    signal_options.add_signal(parser)
    setup_options.add_setup_file(parser)
    setup_options.add_rules(parser)


def _open(arguments: argparse.Namespace, job: signal_options.SignalJob) -> Destination:
    device = Device.parse(arguments.device)
    if device.address == "-" and (arguments.json or sys.stdout.isatty()):
        raise ValueError("--device - writes samples to stdout: pipe them on, and leave out --json")
    is_for_a_radio = device.is_radio or device.address.lower().endswith(".cs8")
    if job.noise and is_for_a_radio and not arguments.send_noise:
        raise ValueError(
            "the noise of --snr keeps no limit, and would disturb others on a real line or on the "
            "air: if the radio feeds only a cable, give --send-noise"
        )
    settings = radio_options.settings_from(arguments, job.mask.plan.name, arguments.rate)
    calibration = radio_options.calibration_from(arguments, None, settings.describe(device))
    refuse_ppm_without_centre(settings.tuning)
    endless = arguments.repeat and not arguments.seconds
    schedule = Schedule(
        seconds=0 if endless else job.seconds,
        frames=arguments.frames or 0,
        may_loop=job.may_loop,
        repeat=arguments.repeat,
        may_grow=bool(job.noise or job.series),
    )
    return open_destination(
        device,
        settings.corrected_by(calibration),
        calibration,
        job.source,
        job.mask,
        signal_options.input_files(arguments),
        arguments.zmq_tags,
        schedule,
    )


def _show_faults(destination: Destination, mask: tone_mask, result: check_result) -> None:
    if destination.clipped or result.verdict != "pass":
        print(terminal.check_text(mask, result, []), file=sys.stderr)
    if destination.clipped:
        say(
            f"{destination.clipped} values are clipped at the full scale of "
            f"{destination.full_scale_volts:.4g} V: lower --level"
        )


def _send(destination: Destination, samples: int) -> None:
    try:
        with progress_bar("sending", samples or None) as progress:
            destination.send(progress)
    except DeviceError:
        # A driver does not say how much of what it took has gone out.
        say(f"at most {wording.counted(destination.frames, 'frame')} went out")
        raise


def run(arguments: argparse.Namespace) -> int:
    job = signal_options.SignalJob(arguments)
    setup = setup_options.rules_from(arguments)
    job.source(None)  # refuses a bad signal before any device is opened
    job.find_level(setup, arguments.rate)
    for remark in job.remarks():
        say(remark)
    destination = _open(arguments, job)
    job.warn_of_stand_ins()
    if destination.state:
        say(f"sending with {destination.state.describe()}")
    warn(destination.warnings)

    with closing(destination):
        destination.force = arguments.force
        if job.noise:
            destination.without_noise = partial(job.source, destination.rate, with_noise=False)
        result = destination.check(job.options_on_the_line(setup))
        _show_faults(destination, job.mask, result)
        sent = not is_faulty(result, destination.clipped) or arguments.force
        if sent:
            samples = 0 if arguments.repeat else round(job.seconds * destination.rate)
            _send(destination, samples)
    result = destination.worst or result
    if destination.cut_short:
        _show_faults(destination, job.mask, result)
        say("stopped before a part of the signal that fails or clips; --force sends it anyway")
    elif not sent:
        say("refused to send a signal that fails or clips; --force sends it anyway")
    is_refused = destination.cut_short or not sent
    if is_refused and job.noise and destination.full_scale_volts:
        say("the noise takes a share of the radio's range, so a lower --level may pass")

    facts = {
        "sent": sent,
        "sample_rate_hz": destination.rate,
        "frames": destination.frames,
        "clipped_values": destination.clipped,
        "underruns": destination.underruns,
        "full_scale_volts": destination.full_scale_volts,
        "device": destination.state and destination.state.fields(),
        "repeats_seconds": destination.repeats_seconds,
        "cut_short": destination.cut_short,
        **job.facts(),
    }
    if arguments.json:
        judged = documents.result_fields(result) | documents.mask_fields(job.mask)
        print_json(documents.versioned("transmit", judged | facts))
    elif sent:
        lines = [
            f"Checked before sending{', without the noise' if job.noise else ''}: "
            f"{wording.headline(result)}, "
            f"{wording.describe_coverage(result)}",
            f"Sent {wording.counted(destination.frames, 'frame')} at "
            f"{format_rate(destination.rate)}; clipped values: {destination.clipped}; "
            f"underruns: {destination.underruns}",
            *destination.remarks,
        ]
        if destination.repeats_seconds:
            lines[1] += f"; the frames repeat every {format_seconds(destination.repeats_seconds)}"
        print("\n".join(lines), file=sys.stderr if arguments.device == "-" else sys.stdout)
    return EXIT_FOR_VERDICT["fail"] if is_refused else 0
