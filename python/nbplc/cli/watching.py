# SPDX-License-Identifier: GPL-3.0-or-later
"""What monitor, survey and view share: their listeners, and running a line into a monitor."""

import argparse
import json
import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gnuradio import blocks, gr
from nbplc_launcher import interrupts

from .. import flowgraph
from ..files.output import check_outputs, line_appender
from ..judging.setup import Setup
from ..live.frames import without_frames
from ..live.reports import without_picture
from ..live.status import StatusPrinter
from ..radios.devices import Device, DeviceInput, open_source
from ..report.documents import Document
from . import frame_options, options, radio_options
from .console import say, warn
from .fault_log import FaultLog

if TYPE_CHECKING:
    from ..live.monitor import compliance_monitor

Listener = Callable[[Document], object]


def add_probe_options(add: options.Section) -> None:
    add.switch(
        "--no-clock",
        "do not compare the samples' pace with the clock, because a pipe or ZeroMQ replays a "
        "recording",
    )
    add.text(
        "--publish ADDRESS",
        "publish the reports over ZeroMQ for nbplc view; a bare port is on the loopback interface",
        default="",
    )
    add.text("--name NAME", "the name of this probe in its reports", default="")


def keywords_from(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those that a monitor and a survey both take."""
    return {
        "name": arguments.name,
        "publish": arguments.publish,
        "sna": arguments.sna,
        "store": arguments.store,
        "store_cap_megabytes": arguments.store_cap,
        "web": arguments.web,
        "web_token_file": arguments.web_token,
    }


def listeners(
    arguments: argparse.Namespace, closing: ExitStack, name_probes: bool, status: bool = True
) -> list[Listener]:
    if arguments.jsonl == "-" and arguments.json:
        raise ValueError("--json and --jsonl - both want stdout: choose one")
    found: list[Listener] = []
    piped = getattr(arguments, "wireshark", None) == frame_options.STDOUT
    prints_status = status and arguments.jsonl != "-" and not arguments.json and not piped
    if prints_status:
        found.append(StatusPrinter(name_probes))
    if not (prints_status and sys.stdout.isatty() and sys.stderr.isatty()):
        found.append(FaultLog(name_probes))
    if arguments.jsonl:
        append = closing.enter_context(line_appender(arguments.jsonl))

        def log(report: Document) -> None:
            if report["event"] != "measuring":
                append(json.dumps(report if arguments.traces else without_picture(report)))

        found.append(log)
    if not getattr(arguments, "frames", True):
        return [without_frames(listener) for listener in found]
    return found


def open_line(arguments: argparse.Namespace, setup: Setup, device_name: str) -> DeviceInput:
    """The set-up gets the calibration's file, whose curve the monitor applies."""
    device, reading, mask = Device.parse(device_name), setup.reading, setup.mask()
    settings = radio_options.settings_from(arguments, mask.plan.name, reading.get("rate"))
    settings = replace(settings, mask=mask).filled_from(reading)
    calibration = radio_options.calibration_from(
        arguments, setup.calibration, settings.describe(device)
    )
    # A stated full scale has no file, and so no curve.
    setup.calibration = calibration.path if calibration else None
    if arguments.no_clock and device.is_radio:
        raise ValueError("--no-clock is for a pipe or ZeroMQ: a radio must keep to the clock")
    line = open_source(device, settings, reading, calibration, clocked=not arguments.no_clock)
    if device.is_radio:
        say(f"receiving with {line.state.describe()}")
    return line


def check_the_outputs(
    arguments: argparse.Namespace, line: DeviceInput, setup: Setup, others: Iterable[Path | None]
) -> None:
    names = (name for name in (arguments.jsonl, arguments.store) if name and name != "-")
    check_outputs([*map(Path, names), *others], [*line.paths, *setup.sources])


def watch(
    monitor: "compliance_monitor",
    line: DeviceInput,
    seconds: float | None,
    in_real_time: bool,
    wait: Callable[[], object] | None = None,
) -> bool:
    """Runs until the input, so many seconds or `wait` end. Returns False if it was interrupted.
    `in_real_time` slows a replay down for someone who looks."""
    monitor.describe_source(line.state.fields(), line.doubts)
    chain: list[Any] = list(line.chain)
    if line.clock:
        monitor.follow(line.clock)
        line.clock.remark, line.clock.most_seconds = say, seconds or float("inf")
        line.clock.slows_replays = in_real_time and line.clock.is_stream
    elif in_real_time:
        chain.append(blocks.throttle(gr.sizeof_float, line.sample_rate_hz))
    if seconds:
        chain.append(blocks.head(gr.sizeof_float, round(seconds * line.sample_rate_hz)))
    chain.append(monitor)
    warn(line.warnings + line.doubts)
    with (
        interrupts.surviving_hangups(),
        flowgraph.Running(flowgraph.connected(*chain), tuple(chain)) as running,
        suppress(KeyboardInterrupt),
    ):
        if wait:
            wait()
        while not (wait or running.finished.wait(0.1) or monitor.ended or monitor.error):
            pass
        return True
    return False
