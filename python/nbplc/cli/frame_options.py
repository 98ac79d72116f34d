# SPDX-License-Identifier: GPL-3.0-or-later
"""The options about MAC frames, for the commands that receive them."""

import argparse
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path

from .._nbplc import band_plan
from ..files.output import atomic_output
from ..files.wireshark import AS_6LOWPAN, PRIME_DISSECTOR, WiresharkPipe, WiresharkWriter
from . import options
from .console import say
from .signal_options import add_sna

STDOUT = Path("-")


def add_frames(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    add = options.Section(parser, "frames")
    add.file(
        "--wireshark FILE",
        "write the MAC frames for Wireshark to this file or pipe, or to standard output with -",
    )
    add_sna(add.group)
    return add.group


def wireshark_file(arguments: argparse.Namespace) -> Path | None:
    """What --wireshark will write over, if anything."""
    if arguments.wireshark != STDOUT:
        return arguments.wireshark
    if arguments.json or getattr(arguments, "jsonl", None) == "-":
        raise ValueError("--wireshark - and JSON both want stdout: choose one")
    if sys.stdout.isatty():
        raise ValueError("--wireshark - writes no text: pipe it to wireshark -k -i -")
    return None


@contextmanager
def wireshark_output(
    path: Path, plan: band_plan, live: bool = False, start_time: float | None = None
) -> Iterator[WiresharkWriter]:
    """A live file can be read as it grows. Without a `start_time`, its times count from now, and
    another file's from 0."""
    if plan.family == "ghnem":
        raise ValueError(f"{plan.name} is a test signal, with no MAC frames for Wireshark")
    if plan.family == "prime":
        say(f"Wireshark dissects PRIME with -X lua_script:{PRIME_DISSECTOR}")
    else:
        say(f"Wireshark dissects all of G3's packets with -d {AS_6LOWPAN}")
    if path.is_fifo():
        say(f"waiting for a reader of {path}")
    if live and path.is_fifo():
        with closing(WiresharkPipe(path, plan, start_time, say)) as pipe:
            yield pipe
        return
    stdout = nullcontext(sys.stdout.buffer)
    with stdout if path == STDOUT else path.open("wb") if live else atomic_output(path) as file:
        yield WiresharkWriter(file, plan, start_time or (time.time() if live else 0))
