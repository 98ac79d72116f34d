# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a page of the manual. A `sh` line exits with 0 unless it ends in "# exit N"; a block whose
opening names a file is saved as that. Lines that need a radio, a window or a peer are only parsed.
An `output` block shows what the line before it prints, with "..." for the lines left out."""

import os
import re
import shlex
import subprocess
import sys

from gnuradio.nbplc.cli import build_parser

from .support import COMMAND, new_home

FUNCTIONS = f"""
nbplc() {{ {shlex.join(COMMAND)} "$@"; }}
python3() {{ {shlex.quote(sys.executable)} "$@"; }}
"""


def blocks(page):
    return re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text(), re.M | re.S)


def _can_run(line):
    devices = re.findall(r"--device (\S+)", line)
    return all(d == "-" or d.endswith(".wav") for d in devices) and "--gui" not in line


def _words(text):
    """Readings may differ in their last digit between processors, and dates from day to day."""
    return " ".join(re.sub(r"[-+]?\d[\d.]*", "#", text).split())


def _assert_shown(shown, printed):
    parts = map(_words, re.split(r"^\.\.\.$", shown, flags=re.M))
    assert re.fullmatch(".*".join(map(re.escape, parts)), _words(printed)), printed


def run_page(page, folder):
    environment = os.environ | {"HOME": new_home(folder), "TZ": "UTC"}

    def run(command, status=0):
        done = subprocess.run(
            command, cwd=folder, input="\n", capture_output=True, text=True, env=environment
        )
        assert done.returncode == status, f"{command[-1]}\n{done.stdout}{done.stderr}"
        return done.stdout

    printed = ""
    for kind, name, text in blocks(page):
        if name:
            (folder / name).write_text(text)
        elif kind == "python":
            run([sys.executable, "-c", text])
        elif kind == "output":
            _assert_shown(text, printed)
        for line in text.replace("scripts/nbplc", "nbplc").splitlines() if kind == "sh" else []:
            if _can_run(line):
                status = re.search(r"# exit (\d)", line)
                command = ["bash", "-o", "pipefail", "-c", FUNCTIONS + line]
                printed = run(command, int(status[1]) if status else 0)
            else:
                assert build_parser().parse_args(shlex.split(line)[1:]).run
