# SPDX-License-Identifier: GPL-3.0-or-later
"""A result says which release made it."""

import re
from pathlib import Path

from gnuradio import nbplc
from gnuradio.nbplc.report import terminal

from helpers.support import ROOT, decode, generate

NEWEST = re.search(r"^## (\S+)", (ROOT / "CHANGELOG.md").read_text(), re.MULTILINE)[1]


def test_documents_reports_and_the_library_name_the_changelogs_newest_release(cli):
    cli("generate prime --seconds 0.3 -o a.wav")
    for line in ("check a.wav --report a.html", "decode a.wav", "doctor"):
        assert cli(f"{line} --json").json["program_version"] == NEWEST
    assert NEWEST in Path("a.html").read_text()
    assert f"libgnuradio-nbplc.so.{NEWEST}" in Path("/proc/self/maps").read_text()


def test_the_first_releases_table_of_frames_still_works():
    mask = nbplc.tone_mask("prime")
    frames = decode(generate(mask, frames=2, payloads=[b"\0hello there"]), 250e3, mask)
    assert terminal.frames_text(mask, frames, 250e3).count("generic  dqpsk") == 2
