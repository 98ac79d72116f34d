"""nbplc calibrate."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from .. import flowgraph
from .._nbplc import emi_receiver, find_plan
from ..files.output import check_outputs
from ..report import documents, terminal
from ..units import format_hz
from . import input_options, options, radio_options
from .console import print_json, say, warn

if TYPE_CHECKING:
    from ..radios.calibration import Calibration
    from ..radios.devices import Device, RadioSettings
    from ..radios.hierarchy import RadioSink
    from ..radios.state import DeviceState

# A radio's first samples come while its gain and DC correction settle.
_SETTLING_SECONDS = 0.2
# Of full scale: the crest of the tone that --transmit sends.
_SENT_SHARE = 0.25


def register(commands: options.Commands) -> None:
    parser = options.add_command(
        commands, "calibrate", "find a radio's volts scale from a tone of known level", run
    )
    add = parser.add_argument
    add("--tone", type=options.frequency, required=True, metavar="HZ", help="its line frequency")
    add("--level", type=options.finite, metavar="DBUV", help="its r.m.s. level")
    add(
        "--transmit",
        action="store_true",
        help="calibrate the sender: without --level it sends the tone for you to measure, and "
        "with it writes the file",
    )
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


def _received(
    arguments: argparse.Namespace,
    device: "Device",
    settings: "RadioSettings",
    earlier: "Calibration | None",
) -> tuple[float, "DeviceState"]:
    from gnuradio import blocks, gr

    from ..radios.calibration import Calibration, full_scale_from_tone
    from ..radios.devices import open_source

    # A tone that is added must be measured as the earlier ones were.
    unit = replace(earlier, full_scale_volts=1.0, response=[]) if earlier else Calibration(1.0)
    line = open_source(device, settings, input_options.reading_from(arguments), unit)
    check_outputs([arguments.output], line.paths)
    warn(line.warnings + line.doubts)

    rate = line.sample_rate_hz
    receiver = emi_receiver(rate, line.options(None))
    gaps = blocks.tag_debug(gr.sizeof_float, "", "rx_rate")
    gaps.set_display(False)
    gaps.set_save_all(True)
    chain = [
        *line.chain,
        blocks.skiphead(gr.sizeof_float, round(_SETTLING_SECONDS * rate) * device.is_radio),
        blocks.head(gr.sizeof_float, round(arguments.seconds * rate)),
    ]
    graph = flowgraph.connected(*chain, receiver)
    graph.connect(chain[-1], gaps)
    with flowgraph.Running(graph, tuple(chain)) as running:
        while not running.finished.wait(flowgraph.WAIT_SECONDS):
            if line.clock and line.clock.fault:
                break
    if line.clock and line.clock.fault:
        raise ValueError(f"cannot calibrate: {line.clock.fault}")
    if line.clock and gaps.current_tags():
        raise ValueError("cannot calibrate: samples were lost")
    if receiver.clipped():
        raise ValueError("the tone is clipped: lower its level or the radio's gain")
    return full_scale_from_tone(receiver.traces(), arguments.tone, arguments.level), line.state


def _open_sender(device: "Device", settings: "RadioSettings", tone_hz: float) -> "RadioSink":
    from ..radios.devices import open_sink

    if not device.is_radio:
        raise ValueError("--transmit is for a radio or a sound card: other outputs are volts")
    sink = open_sink(device, settings)
    if tone_hz >= sink.top_hz:
        raise ValueError(f"this sender reaches only {format_hz(sink.top_hz, 3)}")
    warn(sink.warnings)
    return sink


def _send_tone(sink: "RadioSink", hz: float, seconds: float) -> None:
    from gnuradio import analog, blocks, gr

    say(f"sending {format_hz(hz)} for {seconds:g} s with {sink.state.describe()}")
    rate = sink.sample_rate()
    flowgraph.run(
        analog.sig_source_f(rate, analog.GR_SIN_WAVE, hz, _SENT_SHARE),
        blocks.head(gr.sizeof_float, samples := round(seconds * rate)),
        blocks.stream_to_tagged_stream(gr.sizeof_float, 1, min(samples, 2**31 - 1), "packet_len"),
        sink,
    )
    say("give its r.m.s. level on the line with --level, and the same options")


def run(arguments: argparse.Namespace) -> int:
    from ..radios.calibration import Calibration, load_calibration
    from ..radios.devices import Device

    if arguments.centre and not arguments.plan:
        raise ValueError("--centre is the middle of a plan's band: name it with --plan")
    unknown = arguments.level is None and not arguments.transmit
    if unknown or arguments.scale or abs(arguments.level or 0) > 200:
        raise ValueError(
            "give the tone's --level in dBuV, and no --scale: that is what is measured"
        )
    device = Device.parse(arguments.device)
    settings = radio_options.settings_from(
        arguments, find_plan(arguments.plan or "prime").name, arguments.rate
    )
    earlier = load_calibration(arguments.output) if arguments.add else None
    if earlier and not earlier.device and earlier.settings != settings.describe(device):
        raise ValueError(
            f"{arguments.output} holds for '{earlier.settings}', not for these settings"
        )
    if arguments.transmit:
        sink = _open_sender(device, settings, arguments.tone)
        warn(earlier.confirm(sink.state) if earlier else [])
        if arguments.level is None:
            _send_tone(sink, arguments.tone, arguments.seconds)
            if arguments.json:
                print_json(documents.versioned("calibration", {"device": sink.state.fields()}))
            return 0
        volts, state = 2**0.5 * 10 ** (arguments.level / 20 - 6) / _SENT_SHARE, sink.state
    else:
        volts, state = _received(arguments, device, settings, earlier)
    calibration = earlier or Calibration(volts, settings=settings.describe(device), device=state)
    calibration = calibration.with_tone(arguments.tone, volts)
    calibration.save(arguments.output)
    if arguments.json:
        print_json(
            documents.versioned(
                "calibration",
                {
                    "file": str(arguments.output),
                    "full_scale_volts": calibration.full_scale_volts,
                    "response": calibration.response,
                    "device": state.fields(),
                },
            )
        )
    else:
        print(
            f"At {format_hz(arguments.tone)} full scale is {volts:.5g} V. Wrote "
            f"{terminal.printable(str(arguments.output))}"
        )
    return 0
