"""nbplc calibrate."""

import argparse
from pathlib import Path

from .. import flowgraph
from .._nbplc import emi_receiver, find_plan
from ..files.output import check_outputs
from ..report import documents, terminal
from ..units import format_hz
from . import input_options, options, radio_options
from .console import print_json

# A radio's first samples come while its gain and DC correction settle.
_SETTLING_SECONDS = 0.2


def register(commands: options.Commands) -> None:
    parser = options.add_command(
        commands, "calibrate", "find a radio's volts scale from a tone of known level", run
    )
    add = parser.add_argument
    add("--tone", type=options.frequency, required=True, metavar="HZ", help="its line frequency")
    add("--level", type=options.finite, required=True, metavar="DBUV", help="its r.m.s. level")
    add(
        "-o",
        "--output",
        type=Path,
        default=Path("calibration.toml"),
        metavar="TOML",
        help="default calibration.toml",
    )
    add("--add", action="store_true", help="add this tone to the file, as a point of its response")
    add("--seconds", type=options.positive, default=1, metavar="S", help="how long (default 1)")
    add("--plan", help="with --centre: the plan whose middle lies there")
    radio_options.add_device(parser, calibrated=False)
    input_options.add_reading(parser)


def run(arguments: argparse.Namespace) -> int:
    from gnuradio import blocks, gr

    from ..radios.calibration import Calibration, full_scale_from_tone, load_calibration
    from ..radios.devices import Device, open_source

    if arguments.centre and not arguments.plan:
        raise ValueError("--centre is the middle of a plan's band: name it with --plan")
    if arguments.scale or abs(arguments.level) > 200:
        raise ValueError(
            "give the tone's --level in dBuV, and no --scale: that is what is measured"
        )
    device = Device.parse(arguments.device)
    settings = radio_options.settings_from(
        arguments, find_plan(arguments.plan or "prime").name, arguments.rate
    )
    earlier = load_calibration(arguments.output) if arguments.add else None
    if earlier and earlier.settings != settings.describe(device):
        raise ValueError(
            f"{arguments.output} holds for '{earlier.settings}', not for these settings"
        )
    line = open_source(device, settings, input_options.reading_from(arguments), Calibration(1.0))
    check_outputs([arguments.output], line.paths)

    rate = line.sample_rate_hz
    receiver = emi_receiver(rate, line.options(None))
    settle = (
        [blocks.skiphead(gr.sizeof_float, round(_SETTLING_SECONDS * rate))]
        if device.is_radio
        else []
    )
    flowgraph.run(
        *line.chain,
        *settle,
        blocks.head(gr.sizeof_float, round(arguments.seconds * rate)),
        receiver,
    )
    if receiver.clipped():
        raise ValueError("the tone is clipped: lower its level or the radio's gain")
    volts = full_scale_from_tone(receiver.traces(), arguments.tone, arguments.level)
    calibration = (earlier or Calibration(volts, settings=settings.describe(device))).with_tone(
        arguments.tone, volts
    )
    calibration.save(arguments.output)
    if arguments.json:
        print_json(
            documents.versioned(
                "calibration",
                {
                    "file": str(arguments.output),
                    "full_scale_volts": calibration.full_scale_volts,
                    "response": calibration.response,
                },
            )
        )
    else:
        print(
            f"At {format_hz(arguments.tone)} full scale is {volts:.5g} V. Wrote "
            f"{terminal.printable(str(arguments.output))}"
        )
    return 0
