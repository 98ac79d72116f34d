# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames as they come: pipes, the monitor's events, its window, and the report."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from gnuradio.nbplc.files.wireshark import AS_6LOWPAN
from gnuradio.nbplc.live.reports import parse_report
from gnuradio.nbplc.live.status import report_text

from helpers.fuzzing import mutants
from helpers.json_shape import keys_and_types
from helpers.mac_frames import (
    G3_A,
    PLAIN,
    PRIME,
    SNA,
    assert_g3_traffic,
    beacon,
    g3_traffic,
    generic,
    packet,
    record,
)
from helpers.support import COMMAND, ROOT, program
from helpers.windows import OFFSCREEN

STORED = ROOT / "tests/data/formats/frames"


@pytest.mark.parametrize("command", ["decode", "monitor --device"])
def test_wireshark_reads_standard_output(cli, tmp_path, command):
    line = f"{command} ./{g3_traffic()} --wireshark -"
    (tmp_path / "x.pcap").write_bytes(
        subprocess.run([*COMMAND, *line.split()], capture_output=True).stdout
    )
    assert_g3_traffic("x.pcap")
    cli(line, "--json").assert_refused("stdout")


def test_a_named_pipe_shows_a_frame_while_the_monitor_runs(cli, tmp_path):
    record(G3_A, [PLAIN], modulation="robo", gap_seconds=3)
    os.mkfifo("pipe")
    watch = "monitor --plan g3-cenelec-a --device - --format f32 --rate 400k --wireshark pipe"
    show = f"{program('tshark')} -n -l -r pipe -d {AS_6LOWPAN} -T fields -e udp.dstport"
    with (
        subprocess.Popen(
            [*COMMAND, *watch.split()], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        ) as monitor,
        subprocess.Popen(show.split(), stdout=subprocess.PIPE) as shark,
    ):
        monitor.stdin.write((tmp_path / "x.f32").read_bytes())
        monitor.stdin.flush()
        shown, status = shark.stdout.readline(), monitor.poll()
        assert b"0x002a" not in monitor.communicate()[0]
    assert (shown, status) == (b"61616\n", None)


def test_wireshark_never_writes_over_the_input_nor_takes_a_test_signal(cli):
    line = record(G3_A, [PLAIN])
    for command in ("decode ", "monitor --device ./"):
        cli(f"{command}{line} --wireshark x.f32").assert_refused("is an input")
    cli("decode x.f32 --rate 400k --plan ghnem-cenelec-a --wireshark y").assert_refused("no MAC")


def test_the_monitor_lists_each_frame_once_and_only_if_asked(cli):
    sent = [generic(packet(bytes([n]) * 30)) for n in range(40)]
    line = f"monitor --interval 0.1 --device ./{record(PRIME, [*sent[:2], beacon(), *sent[2:]])}"
    for option, first in (("", None), (f"--sna {SNA.hex()}", True)):
        reports = list(map(json.loads, cli(f"{line} --frames --jsonl - {option}").out.splitlines()))
        frames = [report for report in reports if report["event"] == "frame"]
        assert [frame["mac"]["ok"] for frame in frames] == [first] * 2 + [True] * 39
        assert [bytes.fromhex(frame["payload_hex"]) for frame in frames[3:]] == sent[2:]
        assert reports[-1]["event"] == "summary"
        assert "constellation" not in frames[0]
    assert cli(f"{line} --frames").out.count("3:1234 > base  data  dqpsk") == 40
    assert "3:1234" not in cli(line).out


def test_stored_frames_still_open(cli):
    now = cli("decode --plan g3-cenelec-a --json", STORED / "cenelec-a.wav").json
    assert keys_and_types(json.loads((STORED / "decode.json").read_text())) <= keys_and_types(now)
    assert_g3_traffic(STORED / "wireshark.pcap")
    assert "0x002a > 0x010c" in report_text(parse_report((STORED / "frame.jsonl").read_bytes()))
    # Made by version 0.1.0, with its stand-in for the preamble.
    (old,) = cli("decode --plan g3-cenelec-b --json", STORED / "stand-in.wav").json["frames"]
    assert (old["ok"], old["payload_hex"][:10]) == (True, b"Hello".hex())


def test_a_viewer_takes_damaged_frame_events():
    original = json.loads((STORED / "frame.jsonl").read_bytes())
    messages = list(mutants(json.dumps(original | {"constellation": [[1, 0]]}).encode()))
    for value in (None, 1, "x", [], {}, [[1]], 1e999):
        changes = [{key: value} for key in original]
        changes += [{"mac": original["mac"] | {key: value}} for key in original["mac"]]
        messages += [json.dumps(original | change).encode() for change in changes]
    assert sum(bool(report_text(report)) for report in map(parse_report, messages) if report) > 50


WINDOW = """
import json, sys
from gnuradio import nbplc
from gnuradio.nbplc.qt import window

application, view = window.application(), nbplc.MonitorView()
view.show()
view.tabs.setCurrentWidget(view.frames)
frame = json.load(open(sys.argv[1]))
for number in range(700):
    view.add_report(frame | {"start_seconds": number, "constellation": [[number / 1000, 0]]})
    if number % 300 == 99:
        view.refresh()
rows, drawn = view.frames.list, lambda: view.frames.constellation.getData()[0].tolist()
seen = [rows.topLevelItemCount(), [rows.topLevelItem(0).text(n) for n in range(3)], drawn()]
rows.topLevelItem(100).setSelected(True)
print(json.dumps([*seen, drawn()]))
"""


def test_the_frames_tab_keeps_the_latest_and_draws_the_selected():
    command = [sys.executable, "-c", WINDOW, STORED / "frame.jsonl"]
    count, newest, latest, selected = json.loads(subprocess.check_output(command, env=OFFSCREEN))
    assert (count, newest) == (500, ["699.0000", "0x002a", "0x010c"])
    np.testing.assert_allclose(latest, np.arange(699, 691, -1) / 1000)
    assert selected == [0.599]


def test_the_report_shows_the_link_if_there_are_frames(cli, tmp_path):
    cli(f"check {record(G3_A, [PLAIN] * 3)} --report x.html")
    assert 'alt="Constellation' in (tmp_path / "x.html").read_text()
