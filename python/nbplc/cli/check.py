# SPDX-License-Identifier: GPL-3.0-or-later
"""nbplc check."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..files import Recording, TraceFile
from ..files.output import check_outputs
from ..flowgraph import Progress
from ..judging.assessment import Assessment
from ..judging.batch import PHASES as PHASES, assess_files
from ..judging.comparison import paired, read_earlier
from ..judging.diagnosis import SEVERITY, overall_verdict
from ..line_input import samples_to_play
from ..report import check_documents, exports, terminal
from ..settings import Group
from . import input_options, options, setup_options
from .console import EXIT_FOR_VERDICT, print_json, progress_bar, say, warn, warn_of_a_pages_ending


def register(commands: options.Commands) -> None:
    parser = options.add_command(
        commands, "check", "judge captures of a modem by the limits of G.9901", run
    )
    add = options.Section(parser)
    add.text(
        "files FILE",
        "the captures to judge, or - for standard input (default: those that the set-up file "
        "lists)",
        nargs="*",
    )
    setup_options.add_plan(parser)
    add.switch(
        "--combine", "the captures are all of one modem, so give one verdict for them together"
    )
    input_options.add_loop(parser)
    add = options.Section(parser, "reports")
    add.switch(
        "--verbose", "also print the worst peaks, which capture decided where, and all advice"
    )
    add.file(
        "--plot PNG", "draw the readings and limit lines; of several results, the worst is drawn"
    )
    add.file("--report HTML", "write a report as one self-contained web page")
    add.file("--csv CSV", "write the readings by frequency as a table")
    add.file("--junit XML", "write each rule's result as a JUnit test case")
    add.file(
        "--correction CSV", "write the gain that each tone needs to be flat, as --equalise takes it"
    )
    add.number(
        "--sent-level DBUV",
        "the --level that was sent, so that --correction makes up the overall loss too",
    )
    add.file("--compare OLD", "compare with the --json or --csv output of an earlier check")
    setup_options.add_rules(parser)
    options.add_settings(parser, Group.TRAFFIC)
    setup_options.add_corrections(parser)
    options.add_settings(parser, Group.TUNING)
    input_options.add_reading(parser, traces=True)


def _severity(judged: Assessment) -> tuple[int, float]:
    rules = judged.result.rules if judged.result else []
    margins = [rule.margin_db or 0 for rule in rules if rule.result == judged.verdict]
    return SEVERITY.index(judged.verdict), -min(margins, default=0)


def _write_reports(arguments: argparse.Namespace, assessments: list[Assessment]) -> None:
    judged = [each for each in assessments if each.result]
    if arguments.plot and not judged:
        say(f"{arguments.plot} is not drawn, for want of a plan")
    elif arguments.plot:
        from ..report.plot import plot_assessment

        plot_assessment(arguments.plot, max(judged, key=_severity))
    if arguments.report:
        from ..report.page import write_report

        write_report(arguments.report, assessments)
        warn_of_a_pages_ending(arguments.report)
    if arguments.csv:
        parts = [part for each in assessments for part in each.parts]
        curves = [(part.title, part.setup.point, exports.traces_of(part)) for part in parts]
        exports.write_csv(arguments.csv, curves)
    if arguments.junit:
        exports.write_junit(arguments.junit, assessments)
    if arguments.correction:
        exports.write_correction(arguments.correction, assessments, arguments.sent_level)


def run(arguments: argparse.Namespace) -> int:
    setup = setup_options.setup_from(arguments)
    setup_options.warn_of_calibration(setup)
    outputs = [getattr(arguments, key) for key in ("plot", "report", "csv", "junit", "correction")]
    inputs = [*arguments.files, *setup.sources, *filter(None, [arguments.compare])]
    check_outputs(outputs, list(map(Path, inputs)))
    if arguments.plot:
        from ..report.plot import picture_format

        picture_format(arguments.plot)
    if arguments.sent_level is not None and not arguments.correction:
        raise ValueError("--sent-level is for the curve that --correction writes: give that too")
    earlier = read_earlier(arguments.compare) if arguments.compare else []

    @contextmanager
    def watch(source: Recording | TraceFile, loop: bool) -> Iterator[Progress | None]:
        check_outputs(outputs, source.paths)
        total = samples_to_play(source, loop) if isinstance(source, Recording) else None
        with progress_bar("checking", total) as progress:
            yield progress
        warn(source.notes)

    assessments = assess_files(
        arguments.files, setup, combine=arguments.combine, loop=arguments.loop, watch=watch
    )
    if not setup.plan:  # Only now is it known whether the notches touch a tone.
        masks = [each.mask for each in assessments if each.mask]
        warn(dict.fromkeys(text for mask in masks for text in mask.warnings))
    # An ambient record in SigMF is two files, which shows only once it is open.
    check_outputs(outputs, setup.ambient_records.paths)
    if earlier:
        titles = [judged.title for judged in assessments]
        for judged, before in zip(assessments, paired(earlier, titles), strict=True):
            judged.earlier = before
        if not earlier[0].curves:
            say(f"{arguments.compare} holds no traces, so only the margins are compared")
    _write_reports(arguments, assessments)
    if arguments.json:
        print_json(check_documents.check_document(assessments))
    elif len(assessments) == 1:
        print(assessments[0].text(arguments.verbose))
    else:
        for judged in assessments:
            print(f"== {terminal.printable(judged.title)}\n{judged.text(arguments.verbose)}\n")
        print(terminal.summary_text(assessments))
    return EXIT_FOR_VERDICT[overall_verdict(judged.verdict for judged in assessments)]
