# SPDX-License-Identifier: GPL-3.0-or-later
"""nbplc monitor and nbplc view."""

import argparse
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from nbplc_launcher import interrupts

from ..files.output import check_outputs
from ..flowgraph import DeviceError
from ..live.reports import SOURCE_FAULTS, is_of_an_unheard_address
from ..report.documents import Document, versioned
from . import frame_options, history, input_options, options, radio_options, setup_options, watching
from .console import EXIT_FOR_VERDICT, print_json, say, warn

_Listener = Callable[[Document], object]
_NO_SCALE = "the input has no volts scale, so only relative rules are judged: see nbplc calibrate"


def register(commands: options.Commands) -> None:
    parser = options.add_command(
        commands, "monitor", "watch a power line, with a verdict every second", run_monitor
    )
    setup_options.add_plan(parser, "the band plan, as nbplc plans lists them")
    radio_options.add_device(parser)
    add = options.Section(parser, "watching")
    add.positive("--interval S", "give a verdict every S seconds", default=1)
    add.number(
        "--hysteresis DB", "the margin that a rule must regain to end a violation", default=1
    )
    watching.add_probe_options(add)
    add.file(
        "--captures DIR",
        "save the samples around the start of each violation in this folder, as SigMF",
    )
    add.number("--before S", "the seconds to save before a violation starts", default=2)
    add.number("--after S", "the seconds to save after it starts", default=2)
    add.positive("--captures-cap MB", "save no more once the folder has this size", default=1000)
    add = options.Section(frame_options.add_frames(parser))
    add.switch("--frames", "report each frame that is heard; the window lists them anyway")
    setup_options.add_rules(parser)
    setup_options.add_corrections(parser)
    input_options.add_reading(parser)

    view = options.add_command(commands, "view", "follow the reports of remote probes", run_view)
    options.Section(view).text(
        "addresses ADDRESS",
        "where a probe publishes, such as tcp://HOST:5555; a bare port is on the loopback "
        "interface",
        nargs="+",
    )
    for command in (parser, view):
        add = options.Section(command, "showing")
        add.switch("--gui", "show a window with the spectrum, the waterfall and the frames")
        add.text("--jsonl FILE", "append each report to this file as JSON, or print it with -")
        add.switch("--traces", "put the readings by frequency into the reports of --jsonl too")
        add.positive("--seconds S", "stop after this many seconds")
        history.add_store_and_web(command)


def _store_and_page(
    arguments: argparse.Namespace, closing: ExitStack, others: list[_Listener]
) -> list[_Listener]:
    """For a viewer. What goes wrong with its store or its page is told to every listener."""
    from ..live.history.store import HistoryStore
    from ..live.web.page import WebPage

    outputs: list[WebPage | HistoryStore] = []
    if arguments.web:
        page = closing.enter_context(WebPage(arguments.web, arguments.store, arguments.web_token))
        say(f"the page is at {page.url}")
        outputs.append(page)
    if arguments.store:
        store = closing.enter_context(HistoryStore(arguments.store, arguments.store_cap))
        outputs.append(store)
    listeners: list[_Listener] = [*others, *outputs]
    origin: Document = {"probe": "", "address": ""}

    def tell_their_events() -> None:
        for event in [event for output in outputs for event in output.events()]:
            if event["event"] == "store_fault":  # A probe may have a store of its own.
                event["reason"] = f"at the viewer, {event['reason']}"
            for listener in listeners if origin["probe"] else others:
                listener(versioned("monitor", origin | event))

    def after_each(report: Document) -> None:
        origin.update(probe=report["probe"], address=report["address"])
        tell_their_events()

    closing.callback(tell_their_events)
    if arguments.store:
        closing.callback(store.close)
    return [*listeners, after_each]


def run_monitor(arguments: argparse.Namespace) -> int:
    from ..live.captures import CaptureSettings
    from ..live.monitor import compliance_monitor

    history.refuse_a_token_without_a_page(arguments)
    setup = setup_options.setup_from(arguments)
    if setup.captures:
        warn([f"the captures of {setup.file} are for nbplc check, and are not judged here"])
    captures = arguments.captures and CaptureSettings(
        arguments.captures, arguments.before, arguments.after, arguments.captures_cap
    )
    view = None
    if arguments.gui:
        from ..qt import MonitorView, window

        _application, view = window.application(), MonitorView()

    line = watching.open_line(arguments, setup, arguments.device)
    watching.check_the_outputs(arguments, line, setup, [frame_options.wireshark_file(arguments)])
    monitor = compliance_monitor(
        setup,
        line.sample_rate_hz,
        interval_seconds=arguments.interval,
        hysteresis_db=arguments.hysteresis,
        captures=captures,
        frames=bool(arguments.frames or arguments.gui or arguments.wireshark),
        **watching.keywords_from(arguments),
    )

    def has_finished() -> bool:
        has_failed = isinstance(getattr(line.chain[0], "error", None), DeviceError)
        return has_failed or bool(arguments.seconds and monitor.ended)

    def show_the_window() -> None:
        title = f"nbplc monitor: {setup.plan}"
        window.show_until_closed(view, title, has_finished)

    failure = None
    with ExitStack() as closing:
        closing.callback(monitor.close)
        if monitor.url:
            say(f"the page is at {monitor.url}")
        for listener in watching.listeners(arguments, closing, name_probes=False):
            monitor.add_listener(listener)
        if view:
            monitor.add_listener(view.add_report)
        if arguments.wireshark:
            output = frame_options.wireshark_output(
                arguments.wireshark, setup.mask().plan, live=True, start_time=line.times.get(0)
            )
            monitor.add_listener(closing.enter_context(output))
        if not line.calibrated:
            line.warnings = [*line.warnings, _NO_SCALE]
        try:
            watching.watch(
                monitor,
                line,
                arguments.seconds,
                in_real_time=bool(view or arguments.web),
                wait=show_the_window if view else None,
            )
        except DeviceError as error:
            failure = error
    summary = monitor.summary() | {"malformed_messages": line.count_malformed()}
    if arguments.json:
        print_json(summary)
    elif summary["malformed_messages"]:
        say(f"malformed messages dropped: {summary['malformed_messages']}")
    if failure:
        raise failure
    return EXIT_FOR_VERDICT[summary["verdict"]]


def run_view(arguments: argparse.Namespace) -> int:
    from ..live.viewer import ReportSubscriber

    history.refuse_a_token_without_a_page(arguments)
    deadline = time.monotonic() + (arguments.seconds or float("inf"))
    latest: dict[str, str] = {}

    def note_verdict(report: Document) -> None:
        if is_of_an_unheard_address(report):
            return
        if "verdict" in report or report["event"] == "probe_silent":
            latest[report["probe"]] = str(report.get("verdict", "silent"))
        elif report["event"] in SOURCE_FAULTS:
            latest[report["probe"]] = "inconclusive"

    with ExitStack() as closing:
        closing.enter_context(interrupts.surviving_hangups())
        check_outputs(
            Path(name) for name in (arguments.jsonl, arguments.store) if name and name != "-"
        )
        printers = watching.listeners(arguments, closing, name_probes=True)
        listeners = _store_and_page(arguments, closing, [*printers, note_verdict])
        if arguments.gui:
            from ..qt import ProbeTabs, window

            _application, tabs = (
                window.application(),
                ProbeTabs(arguments.addresses, arguments.store),
            )
            subscriber, tabs.listeners = tabs.subscriber, listeners
            window.show_until_closed(tabs, "nbplc view", lambda: time.monotonic() > deadline)
        else:
            subscriber = ReportSubscriber(arguments.addresses, arguments.store)
        with suppress(KeyboardInterrupt):
            while not arguments.gui and time.monotonic() < deadline:
                for report in subscriber.receive(0.1):
                    for listener in listeners:
                        listener(report)
    subscriber.close()
    if arguments.json:
        facts = {"probes": latest, "unheard_addresses": subscriber.unheard_addresses}
        print_json(versioned("view", facts | {"malformed_messages": subscriber.malformed}))
    else:
        say(f"probes heard: {len(latest)}; malformed messages dropped: {subscriber.malformed}")
    return 0
