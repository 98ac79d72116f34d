# SPDX-License-Identifier: GPL-3.0-or-later
"""nbplc history, and the options that it shares with monitor and view."""

import argparse
import math
import re
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..files.output import check_outputs
from ..units import parse_time
from . import options
from .console import print_json, say, warn, warn_of_a_pages_ending

_UNIT_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 7 * 86400}


@options.explained
def _moment(text: str) -> float:
    if ago := re.fullmatch(r"(\d{1,9}(?:\.\d+)?) ?([smhdw])", text):
        return max(0, time.time() - float(ago[1]) * _UNIT_SECONDS[ago[2]])
    with suppress(ValueError):
        return parse_time(text)
    raise ValueError(
        f"{text!r} is no time such as 2026-03-01, 2026-03-01T18:30, or 12h for so long ago"
    )


def _add_web(add: options.Section) -> None:
    add.text(
        "--web ADDRESS",
        "serve the page and Prometheus's /metrics at HOST:PORT; a bare port is on the loopback "
        "interface",
        default="",
    )
    add.text(
        "--web-token FILE",
        "a file that holds the page's password, which is needed on any address but loopback",
        default="",
    )


def add_store_and_web(parser: argparse.ArgumentParser) -> None:
    add = options.Section(parser, "history and page")
    add.text("--store FILE", "keep the history in this SQLite file", default="")
    add.positive("--store-cap MB", "keep that file under this size", default=500)
    _add_web(add)


def add_serving(parser: argparse.ArgumentParser, heading: str) -> None:
    """The options that serve() needs."""
    add = options.Section(parser, heading)
    _add_web(add)
    add.positive("--seconds S", "stop serving the page after this many seconds")


def register(commands: options.Commands) -> None:
    parser = options.add_command(commands, "history", "show what a monitor has stored", run)
    add = options.Section(parser)
    add.file("file FILE", "the store that monitor or view wrote with --store")
    add.value(
        "--from TIME",
        _moment,
        "start at a time such as 2026-03-01T18:30, or at 7d for seven days ago. A time is local "
        "unless it names a zone",
        dest="start",
    )
    add.value("--to TIME", _moment, "end at this time, written as for --from", dest="stop")
    add.text("--probe NAME", "show only this probe")
    add.file("--report HTML", "write the page as one file that needs no server")
    add.file("--csv FILE", "write the verdicts and levels over time as a table")
    add.file("--copy FILE", "copy the whole store, which is safe while a monitor writes it")
    add_serving(parser, "page")


def refuse_a_token_without_a_page(arguments: argparse.Namespace) -> None:
    if arguments.web_token and not arguments.web:
        raise ValueError("--web-token is the password of a page, so it needs --web")


def serve(
    address: str, store: Path, token_file: str, seconds: float | None, **first_view: Any
) -> None:
    from ..live.web.page import WebPage

    end = time.monotonic() + (seconds or math.inf)
    with WebPage(address, store, token_file, **first_view) as page, suppress(KeyboardInterrupt):
        how_long = f"for {seconds:g} s" if seconds else "until you press Ctrl-C"
        say(f"the page is at {page.url} {how_long}")
        while (left := end - time.monotonic()) > 0:
            page.wait(min(left, 1))
            warn(event["reason"] for event in page.events())


def run(arguments: argparse.Namespace) -> int:
    from ..live.history import store_file, summary, tables, views

    refuse_a_token_without_a_page(arguments)
    if arguments.seconds and not arguments.web:
        raise ValueError("--seconds says how long the page is served, so it needs --web")
    check_outputs([arguments.report, arguments.csv, arguments.copy], [arguments.file])
    if None not in (arguments.start, arguments.stop) and arguments.start >= arguments.stop:
        raise ValueError("--from must lie before --to")
    part = {"start": arguments.start, "stop": arguments.stop, "probe": arguments.probe}
    if arguments.copy:
        if any(each is not None for each in part.values()):
            raise ValueError("--copy takes the whole store, so leave out --from, --to and --probe")
        store_file.copy_history(arguments.file, arguments.copy)
        say(f"wrote {arguments.copy}")
    history = summary.read_history(arguments.file, **part)
    if arguments.report:
        views.write_history_report(arguments.report, arguments.file, **part)
        warn_of_a_pages_ending(arguments.report)
    if arguments.csv:
        tables.write_history_csv(arguments.csv, arguments.file, **part)
    if arguments.json:
        print_json(history)
    elif not arguments.web:
        print(tables.history_text(history))
    if arguments.web:
        serve(arguments.web, arguments.file, arguments.web_token, arguments.seconds, **part)
    return 0
