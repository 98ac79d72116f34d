# SPDX-License-Identifier: GPL-3.0-or-later
"""nbplc survey."""

import argparse
import tempfile
from contextlib import ExitStack
from copy import copy
from pathlib import Path
from typing import TYPE_CHECKING

from ..files import open_recording
from ..files.output import check_outputs
from ..flowgraph import DeviceError
from ..judging.setup import Setup
from ..names import describe_mask
from ..radios.devices import Device
from ..settings import Group
from . import history, input_options, options, radio_options, setup_options, watching
from .console import EXIT_INTERRUPTED, print_json, say, warn, warn_of_a_pages_ending
from .signal_options import add_sna

if TYPE_CHECKING:
    from ..live.line_survey import line_survey


def register(commands: options.Commands) -> None:
    parser = options.add_command(commands, "survey", "find why meters drop out", run)
    options.Section(parser).text(
        "files FILE", "a logger's recordings, in any order; or give --device", nargs="*"
    )
    setup_options.add_plan(parser)
    add_sna(parser)
    radio_options.add_device(parser, required=False)
    add = options.Section(parser, "watching")
    watching.add_probe_options(add)
    add.file(
        "--report HTML", "write the findings and their charts as one file that needs no server"
    )
    add.text("--jsonl FILE", "append each report to this file as JSON, or print it with -")
    add.switch("--traces", "put the noise by frequency into the reports of --jsonl too")
    add.positive("--seconds S", "stop after this many seconds; for files, stop serving the page")
    history.add_store_and_web(parser)
    options.add_settings(parser, Group.CORRECTIONS)
    input_options.add_reading(parser)
    parser.set_defaults(frames=False)


def _in_the_order_of_time(files: list[str], setup: Setup) -> list[str]:
    """What is usual for a sender is learnt as time goes on, so the order matters."""
    if len(files) > 1 and setup.reading.get("start"):
        raise ValueError("--start gives the time of one recording, and not of several")
    recordings = {name: open_recording(name, **setup.reading) for name in files}
    undated = [name for name, each in recordings.items() if each.start_time is None]
    if undated and len(files) > 1:
        raise ValueError(
            f"{undated[0]} does not say when it began, so it has no place among the others: put a "
            "time such as 20260301_183000Z into its name, or survey it alone with --start"
        )
    return sorted(recordings, key=lambda name: recordings[name].start_time or 0)


def _warn_of_another_mask(setup: Setup, name: str) -> None:
    """With a wrong notch no meter is heard, and so none seems to drop out."""
    from ..judging.recognition import mask_that_decodes_instead

    if other := mask_that_decodes_instead(open_recording(name, **setup.reading), setup.mask()):
        given = describe_mask(setup.mask())
        warn([f"{name} begins with frames of {describe_mask(other)}, and with none of {given}"])


def _with_a_plan(setup: Setup, files: list[str]) -> Setup:
    from ..judging.recognition import mask_by_decoding

    if setup.plan:
        if files and Path(files[0]).is_file():  # A pipe can be read only once.
            _warn_of_another_mask(setup, files[0])
        return setup
    if not files or "-" in files:
        raise ValueError("the plan is recognised only in files, so give --plan")
    for name in files:
        if mask := mask_by_decoding(open_recording(name, **setup.reading)):
            setup = copy(setup)
            setup.plan, setup.notches, setup.masked_tones = (
                mask.plan.name,
                mask.notches,
                mask.masked_tones,
            )
            say(f"the plan is recognised as {describe_mask(mask)}")
            return setup
    raise ValueError("no frame of any plan was found, so give --plan")


def _survey(
    arguments: argparse.Namespace, setup: Setup, device: str, is_live: bool
) -> "tuple[line_survey, bool, DeviceError | None]":
    """Of one input. Returns whether that was read to its end too, and how its radio failed."""
    from ..live.line_survey import line_survey

    setup = copy(setup)
    line = watching.open_line(arguments, setup, device)
    watching.check_the_outputs(arguments, line, setup, [arguments.report])
    keywords = watching.keywords_from(arguments) | (
        {} if is_live else {"web": "", "web_token_file": ""}
    )
    try:
        survey = line_survey(setup, line.sample_rate_hz, **keywords)
    except ValueError as error:
        raise ValueError(error if is_live else f"{device}: {error}") from error
    with ExitStack() as closing:
        closing.callback(survey.close)
        if survey.url:
            say(f"the page is at {survey.url}")
        for listener in watching.listeners(arguments, closing, name_probes=False, status=is_live):
            survey.add_listener(listener)
        seconds = arguments.seconds if is_live else None
        in_real_time = is_live and bool(arguments.web)
        try:
            return survey, watching.watch(survey, line, seconds, in_real_time), None
        except DeviceError as error:
            return survey, False, error


def run(arguments: argparse.Namespace) -> int:
    from ..live.history import summary, tables, views

    history.refuse_a_token_without_a_page(arguments)
    if bool(arguments.files) == bool(arguments.device):
        raise ValueError("give either recordings or --device")
    if arguments.files and arguments.seconds and not arguments.web:
        raise ValueError("for files, --seconds says how long the page is served, so it needs --web")
    check_outputs([arguments.report])
    setup, files = setup_options.setup_from(arguments), arguments.files
    if arguments.device:
        is_a_file = Device.parse(arguments.device).kind == "file"
        setup = _with_a_plan(setup, [arguments.device] * is_a_file)
    else:
        files = _in_the_order_of_time(files, setup)
        setup = _with_a_plan(setup, files)

    with tempfile.TemporaryDirectory() as scratch:
        arguments.store = arguments.store or str(Path(scratch) / "survey.sqlite")
        for device in files or [arguments.device]:
            survey, is_whole, failure = _survey(arguments, setup, device, is_live=not files)
            if survey.error:
                raise ValueError(f"the survey of {device} failed: {survey.error}")
            if files and not is_whole:
                warn([f"interrupted in {device}, so what follows it is left out"])
                break
        store, probe = Path(arguments.store), survey.summary()["probe"]
        found = summary.read_survey(store, probe=probe)
        if arguments.report:
            views.write_history_report(arguments.report, store, probe=probe)
            warn_of_a_pages_ending(arguments.report)
        if arguments.json:
            print_json(found)
        elif arguments.jsonl != "-":
            print(tables.history_text(found), flush=True)
        if files and arguments.web:
            history.serve(arguments.web, store, arguments.web_token, arguments.seconds, probe=probe)
    if failure:
        raise failure
    if files and not is_whole:
        return EXIT_INTERRUPTED
    return 1 if found["outages"] else 0
