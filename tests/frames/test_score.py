# SPDX-License-Identifier: GPL-3.0-or-later
"""nbplc score, on payloads that are built here from the manual's table."""

import csv
import struct
import subprocess
import zlib
from pathlib import Path

import numpy as np
import pytest
from gnuradio import nbplc
from scipy.stats import binom

from helpers.support import COMMAND

# From 0 dB up in steps of 2, with 100 frames at each.
GOOD = [0, 75, 99, 100]


def payload(number, identity=7):
    data = struct.pack(">4sHBhhHHHH", b"#NB1", 40, 0, 0, 200, 4, 100, identity, number) + bytes(17)
    return data + zlib.crc32(data).to_bytes(4)


def heard(good=GOOD):
    return [payload(100 * step + n) for step, count in enumerate(good) for n in range(count)]


def test_the_loss_its_confidence_and_the_sensitivity(cli):
    Path("x.log").write_text("\n".join(each.hex() for each in heard()))
    scored = cli("score x.log --json --csv x.csv --plot x.png").json
    steps = scored["steps"]
    assert [(s["snr_db"], s["sent"], s["good"]) for s in steps] == [
        (2 * n, 100, good) for n, good in enumerate(GOOD)
    ]
    # 5 % is the geometric mean of 25 % and 1 %.
    assert scored["sensitivity"] == pytest.approx(3)
    low, high = scored["sensitivity_range"]
    assert 2 < low < 3 < high < 6
    assert binom.sf(24, 100, steps[1]["loss_low"]) == pytest.approx(0.025)
    assert binom.cdf(25, 100, steps[1]["loss_high"]) == pytest.approx(0.025)
    assert (steps[3]["loss_low"], steps[3]["loss_high"]) == pytest.approx((0, 1 - 0.025**0.01))
    rows = csv.DictReader(Path("x.csv").read_text().splitlines())
    for row, step in zip(rows, steps, strict=True):
        assert {key: float(cell) for key, cell in row.items()} == pytest.approx(step, rel=1e-5)
    assert Path("x.png").read_bytes().startswith(b"\x89PNG")
    assert "5 % are lost at 3.0 dB" in cli("score x.log").out


@pytest.mark.parametrize(
    ("good", "sensitivity", "note"),
    [
        ([100] * 4, None, "go lower"),
        ([0, 1, 2, 50], None, "go higher"),
        ([75, 99, 100, 10], pytest.approx(1), "overloaded"),
    ],
)
def test_a_curve_of_another_shape_gets_a_note(good, sensitivity, note):
    scored = nbplc.score(heard(good))
    assert scored.sensitivity == sensitivity
    assert note in scored.notes[0]


@pytest.mark.parametrize(
    ("written", "encoding"),
    [
        (lambda data: f"[12:00:01.5] RX len=40 {data.hex(' ').upper()} lqi=123", "utf-16"),
        (lambda data: f"123,{data.hex()},-71.5\r", "utf-8-sig"),
        (lambda data: "{" + ", ".join(map(hex, data)) + "}", "ascii"),
        (lambda data: f'{{"é": "4188011d78{data.hex()}0000beef"}}', "cp1252"),
    ],
)
def test_damaged_repeated_and_foreign_lines_are_counted(cli, written, encoding):
    flipped = payload(5)[:30] + b"\x01" + payload(5)[31:]
    extra = [flipped, payload(6)[:25], payload(399), payload(8, identity=8), bytes(range(40))]
    lines = ["boot 1.2", "", *map(written, heard() + extra)]
    Path("x.txt").write_text("\n".join(lines), encoding)
    scored = cli("score x.txt --json").json
    assert [step["good"] for step in scored["steps"]] == GOOD
    assert [scored[key] for key in ("damaged", "repeated", "foreign")] == [2, 1, 3]
    assert ["Repeated" in scored["notes"][0], "2 series" in scored["notes"][1]] == [True, True]


def test_payloads_that_share_a_line_all_count():
    assert nbplc.score([b"".join(heard())]).steps[1].good == GOOD[1]


def test_a_log_may_be_piped_and_begin_with_noise():
    log = np.random.default_rng(0).bytes(3000) + b"\n" + payload(100).hex().encode()
    said = subprocess.check_output([*COMMAND, "score", "-", "--json"], input=log)
    assert b'"snr_db": 2.0, "sent": 100, "good": 1,' in said


@pytest.mark.parametrize(
    "text",
    ["", "boot\n0011223344556677\n", "1,2\n2,3\n3,4\n", payload(400).hex(), "0" * 3_000_000],
    ids=["empty", "foreign", "table", "beyond-its-series", "one-line"],
)
def test_a_log_without_a_series_is_refused(cli, text):
    Path("x.log").write_text(text)
    reason = "line 1 is longer than" if len(text) > 1000 else "no frame of a series"
    cli("score x.log").assert_refused("x.log", reason)


def test_a_recording_and_its_pcap_files_score_alike(cli):
    cli("generate g3-cenelec-a --series 10 --snr 8:-4:6 -o x.wav")
    cli("decode x.wav --plan g3-cenelec-a --pcap bare.pcap --wireshark tap.pcap")
    for file in ("x.wav", "bare.pcap", "tap.pcap"):
        first, _, last = cli(f"score {file} --json").json["steps"]
        assert (first["good"], last["good"]) == (10, 0)
    cli("score x.wav --plan prime").assert_refused("no frame of a series")


@pytest.mark.parametrize(("plan", "first"), [("g3-cenelec-a", b"M"), ("prime", b"\x0d")])
def test_a_vendors_fixed_frames_are_counted(cli, plan, first):
    text = first + b"icrochip Technology Inc. The Embedded Control Solutions Company"
    cli(f"generate {plan} --payload-hex {text.hex()} --frames 4 -o x.wav")
    line = f"score x.wav --plan {plan} --expect"
    (step,) = cli(f"{line} phy-tester --sent 5 --json").json["steps"]
    assert (step["sent"], step["good"]) == (5, 4)
    cli(f"{line} phy-tester --sent 3").assert_refused("only 3")
    cli(f"{line} tx-console --sent 5").assert_refused("4 foreign")
    cli(f"{line} tx-console").assert_refused("--sent")
