# SPDX-License-Identifier: GPL-3.0-or-later
"""nbplc history, and the options that it shares with monitor and view."""

import argparse
import datetime
import re
import time
from contextlib import suppress
from pathlib import Path

from ..files.output import check_outputs
from . import options
from .console import print_json, say

_UNIT_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 7 * 86400}


@options.explained
def _moment(text: str) -> float:
    if ago := re.fullmatch(r"(\d{1,3}(?:\.\d+)?) ?([smhdw])", text):
        return time.time() - float(ago[1]) * _UNIT_SECONDS[ago[2]]
    with suppress(ValueError, OverflowError):
        return datetime.datetime.fromisoformat(text).timestamp()
    raise ValueError(
        f"{text!r} is no time such as 2026-03-01, 2026-03-01T18:30, or 12h for so long ago"
    )


def add_web(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    add(
        "--web",
        default="",
        metavar="ADDRESS",
        help="serve the page and Prometheus's /metrics at HOST:PORT; a bare port is on the "
        "loopback interface",
    )
    add(
        "--web-token",
        default="",
        metavar="FILE",
        help="a file that holds the page's password, which is needed on any address but loopback",
    )


def add_store_and_web(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("history and page")
    group.add_argument(
        "--store", default="", metavar="FILE", help="keep the history in this SQLite file"
    )
    group.add_argument(
        "--store-cap",
        type=options.positive,
        default=500,
        metavar="MB",
        help="keep that file under this size (default 500)",
    )
    add_web(group)


def register(commands: options.Commands) -> None:
    parser = options.add_command(commands, "history", "show what a monitor has stored", run)
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="the store that monitor or view wrote with --store")
    add(
        "--from",
        dest="start",
        type=_moment,
        metavar="TIME",
        help="start at a time such as 2026-03-01T18:30, or at 7d for seven days ago. A "
        "time is local unless it names a zone",
    )
    add(
        "--to",
        dest="stop",
        type=_moment,
        metavar="TIME",
        help="end at this time, written as for --from",
    )
    add("--probe", metavar="NAME", help="show only this probe")
    add(
        "--report",
        type=Path,
        metavar="HTML",
        help="write the page as one file that needs no server",
    )
    add(
        "--csv",
        type=Path,
        metavar="FILE",
        help="write the verdicts and levels over time as a table",
    )
    serving = parser.add_argument_group("page")
    add_web(serving)
    serving.add_argument(
        "--seconds",
        type=options.positive,
        metavar="S",
        help="stop serving the page after this many seconds",
    )


def serve(address: str, store: Path, token_file: str, seconds: float | None) -> None:
    from ..live.web.page import WebPage

    with WebPage(address, store, token_file) as page, suppress(KeyboardInterrupt):
        say(f"the page is at {page.url} until you press Ctrl-C")
        page.wait(seconds)


def run(arguments: argparse.Namespace) -> int:
    from ..live.history import views
    from ..live.history.reading import read_history

    check_outputs([arguments.report, arguments.csv], [arguments.file])
    if None not in (arguments.start, arguments.stop) and arguments.start >= arguments.stop:
        raise ValueError("--from must lie before --to")
    asked = arguments.file, arguments.start, arguments.stop, arguments.probe
    history = read_history(*asked)
    if arguments.report:
        views.write_history_report(arguments.report, *asked)
    if arguments.csv:
        views.write_history_csv(arguments.csv, *asked)
    if arguments.json:
        print_json(history)
    elif not arguments.web:
        print(views.history_text(history))
    if arguments.web:
        serve(arguments.web, arguments.file, arguments.web_token, arguments.seconds)
    return 0
