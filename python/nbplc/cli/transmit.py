"""nbplc transmit."""

import argparse
import sys
from typing import TYPE_CHECKING

from ..report import documents, terminal, wording
from ..units import format_rate
from . import options, radio_options, setup_options, signal_options
from .console import EXIT_FOR_VERDICT, print_json, progress_bar, say, warn

if TYPE_CHECKING:
    from ..radios.outlets import Outlet


def register(commands: options.Commands) -> None:
    parser = options.add_command(commands, "transmit", "check a signal, then send it", run)
    radio_options.add_device(parser)
    add = parser.add_argument
    add("--rate", type=options.frequency, metavar="HZ", help="default: what suits the device")
    add("--force", action="store_true", help="send even a signal that fails or clips")
    add("--zmq-tags", action="store_true", help="gr-zeromq's 'pass tags', which shows lost samples")
    signal_options.add_signal(parser)
    setup_options.add_rules(parser)


def _open(arguments: argparse.Namespace, job: signal_options.SignalJob) -> "Outlet":
    from ..radios import outlets
    from ..radios.devices import Device

    device = Device.parse(arguments.device)
    if device.address == "-" and (arguments.json or sys.stdout.isatty()):
        raise ValueError("--device - writes samples to stdout: pipe them on, and leave out --json")
    settings = radio_options.settings_from(arguments, job.mask.plan.name, arguments.rate)
    calibration = radio_options.calibration_from(arguments, None, settings.describe(device))
    return outlets.open_outlet(
        device,
        settings,
        calibration,
        job.source,
        job.mask,
        signal_options.input_files(arguments),
        arguments.zmq_tags,
    )


def run(arguments: argparse.Namespace) -> int:
    job = signal_options.SignalJob(arguments)
    setup = setup_options.setup_from(argparse.Namespace(**vars(arguments) | {"plan": None}))
    job.source(None)  # refuses a bad signal before any device is opened
    outlet = _open(arguments, job)
    job.warn_of_stand_ins()
    warn(outlet.warnings)

    result = outlet.check(setup.options())
    faulty = result.verdict == "fail" or outlet.clipped
    if faulty or result.verdict != "pass":
        print(terminal.check_text(job.mask, result, []), file=sys.stderr)
    if outlet.clipped:
        say(
            f"{outlet.clipped} values are clipped at the full scale of "
            f"{outlet.full_scale_volts:.4g} V: lower --level"
        )
    sent = not faulty or arguments.force
    if sent:
        with progress_bar("sending", round(job.seconds * outlet.rate) or None) as progress:
            outlet.send(progress)
    else:
        say("refused to send a signal that fails or clips; --force sends it anyway")

    facts = {
        "sent": sent,
        "sample_rate_hz": outlet.rate,
        "frames": outlet.frames,
        "clipped_values": outlet.clipped,
        "underruns": outlet.underruns,
        "full_scale_volts": outlet.full_scale_volts,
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
            f"Checked before sending: {result.verdict.upper()}, "
            f"{wording.describe_coverage(result)}",
            f"Sent {wording.counted(outlet.frames, 'frame')} at {format_rate(outlet.rate)}; "
            f"clipped values: {outlet.clipped}; underruns: {outlet.underruns}",
            *outlet.remarks,
        ]
        print("\n".join(lines), file=sys.stderr if arguments.device == "-" else sys.stdout)
    return 0 if sent else EXIT_FOR_VERDICT["fail"]
