# SPDX-License-Identifier: GPL-3.0-or-later
"""nbplc calibrate."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import NDArray

from .. import flowgraph
from .._nbplc import emi_receiver, find_plan, trace
from ..files.output import check_outputs
from ..radios.calibrating.calibration import (
    TONE_SEARCH_PPM,
    Calibration,
    full_scale_from_tone,
    heard_tone_hz,
    load_calibration,
)
from ..radios.devices import Device, DeviceInput, RadioSettings, open_sink, open_source
from ..radios.hierarchy import RadioSink
from ..radios.state import DeviceState
from ..radios.unused import refuse_unused
from ..report import documents, terminal
from ..units import format_hz
from . import input_options, options, radio_options
from .console import print_json, say, warn

# A radio's first samples come while its gain and DC correction settle.
_SETTLING_SECONDS = 0.2
# Of full scale: the crest of the tone that --transmit sends.
_SENT_SHARE = 0.25
# So much of the tone gives its frequency to a small part of a hertz.
_TIMED_SECONDS = 1


def register(commands: options.Commands) -> None:
    parser = options.add_command(
        commands, "calibrate", "find a radio's scale in volts from a tone of known level", run
    )
    add = options.Section(parser)
    add.frequency("--tone HZ", "the frequency of the tone on the power line", required=True)
    add.number("--level DBUV", "the r.m.s. level of the tone on the power line")
    add.switch(
        "--transmit",
        "calibrate a sender. Without --level, this sends the tone for you to measure. With "
        "--level, it writes the file",
    )
    add.file("-o --output TOML", "the calibration file to write", default=Path("calibration.toml"))
    add.switch("--add", "add this tone to the file, as one more point of the radio's response")
    add.positive("--seconds S", "how long to receive or send the tone", default=1)
    add.text(
        "--plan PLAN",
        "the band plan whose middle lies at --centre; it is needed only with --centre",
    )
    radio_options.add_device(parser, calibrated=False)
    input_options.add_reading(parser)


def _listen(
    line: DeviceInput, settling_seconds: float, seconds: float
) -> tuple[list[trace], NDArray[Any]]:
    """The spectrum of the input, and its first samples."""

    rate = line.sample_rate_hz
    # Skip Head drops the first samples with their tags.
    receiver = emi_receiver(rate, line.options(None))
    gaps = blocks.tag_debug(gr.sizeof_float, "", "rx_rate")
    gaps.set_display(False)
    gaps.set_save_all(True)
    chain = [
        *line.chain,
        blocks.skiphead(gr.sizeof_float, round(settling_seconds * rate)),
        blocks.head(gr.sizeof_float, round(seconds * rate)),
    ]
    graph = flowgraph.connected(*chain, receiver)
    graph.connect(chain[-1], gaps)
    pieces: list[NDArray[Any]] = [np.empty(0, np.float32)]

    def keep_start(samples: NDArray[Any]) -> None:
        if sum(map(len, pieces)) < _TIMED_SECONDS * rate:
            pieces.append(samples.copy())

    graph.connect(chain[-1], keeper := flowgraph.CallbackSink(keep_start))
    with flowgraph.Running(graph, (*chain, keeper)) as running:
        while not running.finished.wait(flowgraph.WAIT_SECONDS):
            if line.clock and line.clock.fault:
                break
    if line.clock and line.clock.fault:
        raise ValueError(f"cannot calibrate: {line.clock.fault}")
    if line.clock and gaps.current_tags():
        raise ValueError("cannot calibrate: samples were lost")
    if receiver.clipped():
        raise ValueError("the tone is clipped: lower its level or the radio's gain")
    return receiver.traces(), np.concatenate(pieces)


def _error_ppm(settings: RadioSettings, tone_hz: float, heard_hz: float) -> float | None:
    """A radio that runs fast is tuned too high, and hears the tone too low."""

    tone_on_the_air_hz = settings.tuning.line_zero_hz(find_plan(settings.plan)) + tone_hz
    left_ppm = 1e6 * (tone_hz - heard_hz) / tone_on_the_air_hz
    if abs(left_ppm) <= TONE_SEARCH_PPM:
        return round(settings.tuning.ppm + left_ppm, 3)
    warn(
        [
            f"the tone is {left_ppm:+.0f} ppm of its radio frequency from its place, which is more "
            "than a crystal explains and is not stored: check the generator's frequency, or give "
            "the radio's error roughly with --ppm"
        ]
    )
    return settings.known_ppm


def _received(
    arguments: argparse.Namespace,
    device: Device,
    settings: RadioSettings,
    earlier: Calibration | None,
) -> tuple[float, DeviceState, float | None]:
    """The volts at full scale, what the device ran at, and its error in ppm."""

    # A tone that is added must be measured as the earlier ones were.
    unit = replace(earlier, full_scale_volts=1.0, response=[]) if earlier else Calibration(1.0)
    if settings.centre_hz:
        # The search would take the offset off that is to be measured.
        settings = settings.retuned(max_offset_hz=0)
    line = open_source(device, settings, input_options.reading_from(arguments), unit)
    check_outputs([arguments.output], line.paths)
    warn(line.warnings + line.doubts)

    traces, start = _listen(line, _SETTLING_SECONDS if device.is_radio else 0, arguments.seconds)
    heard_hz, ppm = arguments.tone, None
    # Only complex samples have a span, and a tone outside it is refused below.
    if settings.centre_hz and line.span and line.span[0] <= arguments.tone <= line.span[1]:
        heard_hz = heard_tone_hz(
            start, line.sample_rate_hz, line.span, arguments.tone, settings.centre_hz
        )
        ppm = _error_ppm(settings, arguments.tone, heard_hz)
    return full_scale_from_tone(traces, heard_hz, arguments.level), line.state, ppm


def _open_sender(device: Device, settings: RadioSettings, tone_hz: float) -> RadioSink:
    if not device.is_radio:
        raise ValueError("--transmit is for a radio or a sound card: other outputs are volts")
    sink = open_sink(device, settings)
    if tone_hz >= sink.top_hz:
        raise ValueError(f"this sender reaches only {format_hz(sink.top_hz, 3)}")
    warn(sink.warnings)
    return sink


def _send_tone(sink: RadioSink, hz: float, seconds: float) -> None:
    from gnuradio import analog

    say(f"sending {format_hz(hz)} for {seconds:g} s with {sink.state.describe()}")
    rate = sink.sample_rate()
    chain = (
        analog.sig_source_f(rate, analog.GR_SIN_WAVE, hz, _SENT_SHARE),
        blocks.head(gr.sizeof_float, samples := round(seconds * rate)),
        blocks.stream_to_tagged_stream(gr.sizeof_float, 1, min(samples, 2**31 - 1), "packet_len"),
        sink,
    )
    with flowgraph.Running(flowgraph.connected(*chain), chain, drives_device=True) as running:
        has_ended = running.finished.wait(seconds + flowgraph.DRIVER_SECONDS)
    if not has_ended:
        raise flowgraph.DeviceError("the device has stopped taking samples")
    say("give its r.m.s. level on the line with --level, and the same options")


def run(arguments: argparse.Namespace) -> int:
    if arguments.centre and not arguments.plan:
        raise ValueError("--centre is the middle of a plan's band: name it with --plan")
    refuse_unused(
        "since calibrate seeks its tone by itself",
        "give a large error roughly with --ppm",
        max_offset=arguments.max_offset,
    )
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
    settings = replace(settings.corrected_by(earlier), is_scaled=True)
    if arguments.transmit:
        refuse_unused("on a sender", tune=arguments.tune is not None)
        sink = _open_sender(device, settings, arguments.tone)
        warn(earlier.confirm(sink.state) if earlier else [])
        if arguments.level is None:
            _send_tone(sink, arguments.tone, arguments.seconds)
            if arguments.json:
                print_json(documents.versioned("calibration", {"device": sink.state.fields()}))
            return 0
        volts = 2**0.5 * 10 ** (arguments.level / 20 - 6) / _SENT_SHARE
        state, ppm = sink.state, settings.known_ppm
    else:
        volts, state, ppm = _received(arguments, device, settings, earlier)
    calibration = earlier or Calibration(volts, settings=settings.describe(device), device=state)
    calibration = calibration.with_tone(arguments.tone, volts)
    if ppm is not None:
        calibration = replace(calibration, ppm=ppm)
    calibration.save(arguments.output)
    if arguments.json:
        facts = {
            "file": str(arguments.output),
            "full_scale_volts": calibration.full_scale_volts,
            "response": calibration.response,
            "ppm": calibration.ppm,
            "device": state.fields(),
        }
        print_json(documents.versioned("calibration", facts))
    else:
        error = "" if ppm is None else f", and the frequency error is {ppm:+g} ppm"
        print(
            f"At {format_hz(arguments.tone)} full scale is {volts:.5g} V{error}. Wrote "
            f"{terminal.printable(str(arguments.output))}"
        )
    return 0
