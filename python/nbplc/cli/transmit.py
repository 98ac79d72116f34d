# SPDX-License-Identifier: GPL-3.0-or-later
"""nbplc transmit."""

import argparse
import sys
from contextlib import closing
from typing import TYPE_CHECKING

from .._nbplc import check_result, tone_mask
from ..report import documents, terminal, wording
from ..units import format_rate, format_seconds
from . import options, radio_options, setup_options, signal_options
from .console import EXIT_FOR_VERDICT, print_json, progress_bar, say, warn

if TYPE_CHECKING:
    from ..radios.outlets import Outlet


def register(commands: options.Commands) -> None:
    parser = options.add_command(commands, "transmit", "check a signal, then send it", run)
    radio_options.add_device(parser, receiving=False)
    add = parser.add_argument
    add(
        "--rate",
        type=options.frequency,
        metavar="HZ",
        help="the sample rate (default: one that suits the device)",
    )
    add("--force", action="store_true", help="send even a signal that fails or clips")
    add("--repeat", action="store_true", help="send the signal again and again, until Ctrl-C")
    add(
        "--zmq-tags",
        action="store_true",
        help="send tags as gr-zeromq's 'pass tags' does, so that the receiver notices lost samples",
    )
    signal_options.add_signal(parser)
    setup_options.add_setup_file(parser)
    setup_options.add_rules(parser)


def _open(arguments: argparse.Namespace, job: signal_options.SignalJob) -> "Outlet":
    from ..radios import outlets
    from ..radios.devices import Device
    from ..radios.placing import refuse_idle_ppm
    from ..radios.playing import Schedule

    device = Device.parse(arguments.device)
    if device.address == "-" and (arguments.json or sys.stdout.isatty()):
        raise ValueError("--device - writes samples to stdout: pipe them on, and leave out --json")
    settings = radio_options.settings_from(arguments, job.mask.plan.name, arguments.rate)
    calibration = radio_options.calibration_from(arguments, None, settings.describe(device))
    refuse_idle_ppm(settings.centre_hz, settings.ppm)
    endless = arguments.repeat and not arguments.seconds
    schedule = Schedule(
        seconds=0 if endless else job.seconds,
        frames=arguments.frames or 0,
        may_loop=not arguments.pcap,
        repeat=arguments.repeat,
    )
    return outlets.open_outlet(
        device,
        settings.corrected_by(calibration),
        calibration,
        job.source,
        job.mask,
        signal_options.input_files(arguments),
        arguments.zmq_tags,
        schedule,
    )


def _show_faults(outlet: "Outlet", mask: tone_mask, result: check_result) -> None:
    if outlet.clipped or result.verdict != "pass":
        print(terminal.check_text(mask, result, []), file=sys.stderr)
    if outlet.clipped:
        say(
            f"{outlet.clipped} values are clipped at the full scale of "
            f"{outlet.full_scale_volts:.4g} V: lower --level"
        )


def run(arguments: argparse.Namespace) -> int:
    from ..radios.playing import is_faulty

    job = signal_options.SignalJob(arguments)
    setup = setup_options.rules_from(arguments)
    job.source(None)  # refuses a bad signal before any device is opened
    job.find_level(setup, arguments.rate)
    if job.highest:
        say(job.highest.describe())
    outlet = _open(arguments, job)
    job.warn_of_stand_ins()
    if outlet.state:
        say(f"sending with {outlet.state.describe()}")
    warn(outlet.warnings)

    with closing(outlet):
        result, outlet.force = outlet.check(job.options_on_the_line(setup)), arguments.force
        _show_faults(outlet, job.mask, result)
        sent = not is_faulty(result, outlet.clipped) or arguments.force
        if sent:
            samples = 0 if arguments.repeat else round(job.seconds * outlet.rate)
            with progress_bar("sending", samples or None) as progress:
                outlet.send(progress)
    result = outlet.worst or result
    if outlet.cut_short:
        _show_faults(outlet, job.mask, result)
        say("stopped before a part of the signal that fails or clips; --force sends it anyway")
    elif not sent:
        say("refused to send a signal that fails or clips; --force sends it anyway")

    facts = {
        "sent": sent,
        "sample_rate_hz": outlet.rate,
        "frames": outlet.frames,
        "clipped_values": outlet.clipped,
        "underruns": outlet.underruns,
        "full_scale_volts": outlet.full_scale_volts,
        "device": outlet.state and outlet.state.fields(),
        "repeats_seconds": outlet.repeats_seconds,
        "cut_short": outlet.cut_short,
        **job.facts(),
    }
    if arguments.json:
        print_json(
            documents.versioned(
                "transmit",
                documents.result_fields(result) | documents.mask_fields(job.mask) | facts,
            )
        )
    elif sent:
        lines = [
            f"Checked before sending: {wording.headline(result)}, "
            f"{wording.describe_coverage(result)}",
            f"Sent {wording.counted(outlet.frames, 'frame')} at {format_rate(outlet.rate)}; "
            f"clipped values: {outlet.clipped}; underruns: {outlet.underruns}",
            *outlet.remarks,
        ]
        if outlet.repeats_seconds:
            lines[1] += f"; the frames repeat every {format_seconds(outlet.repeats_seconds)}"
        print("\n".join(lines), file=sys.stderr if arguments.device == "-" else sys.stdout)
    return 0 if sent and not outlet.cut_short else EXIT_FOR_VERDICT["fail"]
