"""nbplc check."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..assessing import Assessment, assess
from ..files import Recording, TraceFile, open_input
from ..files.output import check_outputs
from ..line_input import samples_to_play
from ..measuring_setup import Setup
from ..report import check_documents, documents, terminal, wording
from . import input_options, options, setup_options
from .console import EXIT_FOR_VERDICT, print_json, progress_bar, say, warn

PHASES = 3


def register(commands: options.Commands) -> None:
    parser = options.add_command(commands, "check", "judge waveforms or traces by G.9901", run)
    parser.add_argument("files", nargs="+", metavar="FILE", help="- is standard input")
    setup_options.add_plan(parser, "the band plan (default: recognise it)")
    input_options.add_loop(parser)
    add = parser.add_argument_group("reports").add_argument
    add("--plot", type=Path, metavar="PNG", help="draw traces and limits; of several, the worst")
    add("--report", type=Path, metavar="HTML", help="one self-contained page")
    add("--csv", type=Path, metavar="CSV", help="the traces")
    add("--junit", type=Path, metavar="XML", help="the rules as test cases")
    setup_options.add_rules(parser)
    setup_options.add_corrections(parser)
    input_options.add_reading(parser, traces=True)


def _channels(
    path: str, reading: dict[str, Any], three_phase: bool
) -> Iterator[Recording | TraceFile]:
    """--channel may list several. For three phases, a file of three channels holds one each."""
    wanted: list[str | None] = [None]
    if "channel" in reading:
        wanted = list(str(reading["channel"]).split(","))
    first = open_input(path, **reading | {"channel": wanted[0]})
    if (
        three_phase
        and wanted == [None]
        and isinstance(first, Recording)
        and len(first.channel_names) > 1
    ):
        if len(first.channel_names) != PHASES:
            raise ValueError(
                f"{first.name} has {len(first.channel_names)} channels: name the phases, as in "
                "--channel 1,2,3"
            )
        wanted = list(first.channel_names)
        first.notes = [note for note in first.notes if "--channel" not in note]
    yield first
    for channel in wanted[1:]:
        yield first.reopen(channel=channel)


def _assess_all(
    arguments: argparse.Namespace, setup: Setup, outputs: list[Path | None]
) -> list[Assessment]:
    reading, assessments = input_options.reading_from(arguments, setup.reading), []
    for path in arguments.files:
        for source in _channels(path, reading, setup.three_phase):
            check_outputs(outputs, source.paths)
            total = (
                samples_to_play(source, arguments.loop) if isinstance(source, Recording) else None
            )
            with progress_bar("checking", total) as progress:
                assessments.append(assess(source, setup, loop=arguments.loop, progress=progress))
            warn(source.notes)
            if isinstance(source, Recording):
                source.release()
    if setup.three_phase and len(assessments) < PHASES:
        assessments[0].notes.append(
            f"Only {len(assessments)} of the three phases was given to judge"
        )
    return assessments


def _severity(judged: Assessment) -> tuple[int, float]:
    headroom = judged.result.headroom_db if judged.result else None
    return documents.SEVERITY.index(judged.verdict), -(headroom or 0)


def _write_reports(arguments: argparse.Namespace, assessments: list[Assessment]) -> None:
    judged = [each for each in assessments if each.result]
    if arguments.plot and not judged:
        say(f"{arguments.plot} is not drawn, for want of a plan")
    elif arguments.plot:
        from ..report import curves, plot

        worst = max(judged, key=_severity)
        assert worst.mask
        assert worst.result
        shown = (
            curves.analyser_curves(worst.input.traces, worst.setup.options())
            if isinstance(worst.input, TraceFile)
            else None
        )
        plot.plot_check(
            arguments.plot,
            worst.mask,
            worst.result,
            shown,
            f"{worst.title}. {worst.setup.describe()}",
        )
    if arguments.report:
        from ..report.page import write_report

        write_report(arguments.report, assessments)
    if arguments.csv or arguments.junit:
        from ..report import exports

        if arguments.csv:
            exports.write_csv(
                arguments.csv,
                [(each.title, each.setup.point, exports.traces_of(each)) for each in assessments],
            )
        if arguments.junit:
            exports.write_junit(arguments.junit, assessments)


def _summary(assessments: list[Assessment], verdict: str) -> str:
    rows = [["input", "plan", "verdict", "headroom"]]
    for judged in assessments:
        headroom = terminal.decibels(judged.result.headroom_db if judged.result else None, "+")
        rows.append(
            [
                terminal.printable(judged.title),
                wording.describe_mask(judged.mask) if judged.mask else "-",
                judged.verdict,
                headroom,
            ]
        )
    return f"{terminal.table(rows, '<<<>')}\n\n{verdict.upper()}: over {len(assessments)} inputs"


def run(arguments: argparse.Namespace) -> int:
    setup = setup_options.setup_from(arguments)
    outputs = [arguments.plot, arguments.report, arguments.csv, arguments.junit]
    check_outputs(outputs, [*map(Path, arguments.files), *setup.sources])
    if arguments.plot:
        from ..report.plot import picture_format

        picture_format(arguments.plot)
    assessments = _assess_all(arguments, setup, outputs)
    verdict = documents.overall_verdict(judged.verdict for judged in assessments)
    _write_reports(arguments, assessments)
    if arguments.json:
        print_json(check_documents.check_document(assessments))
    elif len(assessments) == 1:
        print(assessments[0].text())
    else:
        for judged in assessments:
            print(f"== {terminal.printable(judged.title)}\n{judged.text()}\n")
        print(_summary(assessments, verdict))
    return EXIT_FOR_VERDICT[verdict]
