# SPDX-License-Identifier: GPL-3.0-or-later
"""nbplc impedance."""

import argparse

from ..files.impedances import read_impedance
from ..files.output import check_outputs
from ..judging.impedance import STATES, ImpedanceLimit, check_impedance
from ..judging.setup import parse_span
from ..report import impedance as reports
from . import options
from .console import EXIT_FOR_VERDICT, print_json, warn, warn_of_a_pages_ending


@options.explained
def _limit(text: str) -> ImpedanceLimit:
    span, equals, ohms = text.partition("=")
    if not equals:
        raise ValueError(f"{text!r} is not of the form 95k:148.5k=5")
    return ImpedanceLimit(parse_span(span), options.positive(ohms))


def register(commands: options.Commands) -> None:
    parser = options.add_command(
        commands, "impedance", "judge the impedance that a modem presents", run
    )
    add = options.Section(parser)
    add.file("file FILE", "a Touchstone file, a table of Z or S11, or a simulator's AC sweep")
    add.text("--plan PLAN", "the modem's band plan, as nbplc plans lists them", required=True)
    add.choice("--state", STATES, "what the modem was doing during the sweep", required=True)
    add.value(
        "--limit F1:F2=OHMS",
        _limit,
        "require at least so many ohms from F1 to F2; may be repeated",
        action="append",
        default=[],
    )
    add.value(
        "--bandwidth F1:F2",
        options.explained(parse_span),
        "the span in which the modem's signal is within 20 dB of its highest, as check prints it "
        "(default: the plan's band)",
    )
    add.text(
        "--column NAME",
        "the column to use if the file has several, such as 'v(line)/i(v1)'; for a file of two "
        "ports, s11, series or shunt",
        default="",
    )
    add.positive(
        "--drive AMPERES", "the current of a simulation's source, if only voltages were saved"
    )
    add.file("--plot PNG", "draw the impedance and its limits")
    add.file("--report HTML", "write a report as one self-contained web page")


def run(arguments: argparse.Namespace) -> int:
    check_outputs([arguments.plot, arguments.report], [arguments.file])
    sweep = read_impedance(arguments.file, arguments.column, arguments.drive)
    warn(sweep.notes)
    result = check_impedance(
        sweep,
        arguments.plan,
        arguments.state,
        limits=arguments.limit,
        bandwidth=arguments.bandwidth,
    )
    if arguments.plot:
        from ..report.plot import save_figure

        save_figure(reports.impedance_figure(result), arguments.plot)
    if arguments.report:
        from ..report.page import write_impedance_report

        write_impedance_report(arguments.report, result)
        warn_of_a_pages_ending(arguments.report)
    if arguments.json:
        print_json(reports.impedance_document(result))
    else:
        print(reports.impedance_text(result))
    return EXIT_FOR_VERDICT[result.verdict]
