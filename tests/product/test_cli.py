# SPDX-License-Identifier: GPL-3.0-or-later
import json
import os
import pty
import signal
import subprocess
import termios

import numpy as np
import pytest
from matplotlib.image import imread

from helpers.support import (
    CAPTURES,
    COMMAND,
    PLANS,
    ROOT,
    dbuv,
    gaussian_envelope,
    needs_captures,
    rms,
)


def test_demo_passes_and_draws(cli):
    run = cli("demo -o out")
    assert run.status == 0
    assert run.out.splitlines()[-1].startswith("PASS: covers 3 kHz to 591 kHz")
    assert "recalled from EN 50065-1" in run.out
    assert imread("out/g3-cenelec-a-sfsk.png").std() > 0.05


def test_the_demo_fails_its_notch_without_shaping(cli):
    run = cli("demo --no-shaping --json")
    assert run.status == 1
    assert [rule["result"] for rule in run.json["rules"] if rule["id"] == "notch"] == ["fail"]


def test_plans(cli):
    plans = {plan["name"]: plan for plan in cli("plans --json").json}
    assert list(plans) == PLANS
    assert [plans["g3-fcc"][key] for key in ("first_tone", "last_tone", "spacing_hz")] == [
        33,
        104,
        4687.5,
    ]
    assert len(cli("plans").out.splitlines()) == len(PLANS) + 1


@pytest.mark.parametrize(
    "mask", ["--sfsk", "--notch 63k:74kHz", "--notch 6.3e4:0.074M", "--mask-tones 39,40:49"]
)
def test_tones(cli, mask):
    tones = cli(f"tones g3-cenelec-a --json {mask}").json
    assert (tones["notched"], len(tones["live"]), tones["fch_symbols"]) == (
        [*range(39, 50)],
        25,
        19,
    )
    assert "39-49 (60.9375 kHz to 76.5625 kHz)" in cli(f"tones g3-cenelec-a {mask}").out


def test_a_notch_that_touches_no_tone_only_warns(cli):
    run = cli("tones ghnem-fcc-2 --notch 20k --json")
    assert (run.status, run.json["notched"], run.json["fch_symbols"]) == (0, [], None)
    assert "touches no tone" in run.err


def test_generate_and_info(cli):
    cli("generate ghnem-fcc-1 -o x.wav --seconds 0.5 --level 100 --rate 500k --modulation 16QAM")
    facts = cli("info x.wav --json").json
    assert [facts[key] for key in ("kind", "sample_rate_hz", "samples", "channels")] == [
        "waveform",
        500e3,
        250_000,
        1,
    ]
    samples = np.fromfile("x.wav", "<f4", offset=94)
    assert (facts["min_v"], facts["max_v"]) == pytest.approx((samples.min(), samples.max()))
    assert dbuv(rms(samples)) == pytest.approx(100, abs=0.3)


@pytest.mark.parametrize(
    ("generate", "check", "status", "verdict"),
    [
        ("prime", "--plan prime", 0, "pass"),
        ("prime --level 126", "--plan prime", 1, "fail"),
        ("prime --level 118", "--plan prime --output-capability", 1, "fail"),
        ("g3-cenelec-b --level 118", "--plan g3-cenelec-b --class 134", 0, "pass"),
        ("g3-fcc", "--plan g3-fcc --strict", 1, "fail"),
        ("ghnem-arib", "--plan ghnem-arib", 3, "inconclusive"),
        ("ghnem-arib", "--plan ghnem-arib --limit in-band=90", 1, "fail"),
        ("prime --frames 1", "--plan prime --loop", 0, "pass"),
    ],
)
def test_exit_status_follows_the_verdict(cli, generate, check, status, verdict):
    cli(f"generate {generate} -o x.sigmf-meta")
    run = cli(f"check x.sigmf-meta {check} --json")
    assert (run.status, run.json["verdict"]) == (status, verdict)
    for rule in run.json["rules"]:
        assert {"id", "result", "margin_db", "frequency_hz", "clause"} <= set(rule)


def test_silence_is_drawn_and_inconclusive(cli):
    np.zeros(1000, "f4").tofile("x.f32")
    assert cli("check x.f32 --rate 400k --plan prime --plot x.svg").status == 3
    assert cli("spectrum x.f32 --rate 400k --plot x.png").status == 0


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("generate g3-cenelc-a -o x.f32", "did you mean g3-cenelec-a"),
        ("generate g3-cenelec-b --notch 99k:121k -o x.f32", "too few tones"),
        ("generate prime --notch 60k -o x.f32", "prime takes no notch"),
        ("generate g3-fcc --rate 400k -o x.f32", "too low"),
        ("generate prime --notch sixty -o x.f32", "'sixty' is not a positive frequency"),
        ("generate prime --level nan -o x.f32", "not a number"),
        ("generate prime --modulation robo -o x.f32", "no modulation"),
        ("generate prime --seconds 0.001 -o x.f32", "too short"),
        ("generate prime --rate 250000.5 -o x.wav", "whole number"),
        ("generate prime -o x.mp3", ".f32"),
        ("generate prime -o nowhere/x.f32", "no folder"),
        ("check missing.f32 --plan prime", "No such file"),
        ("check . --plan prime", "folder"),
        ("", "required"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(cli, tmp_path, line, words):
    cli(line).assert_refused(words)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("command", ["info", "spectrum", "check --plan prime"])
def test_nan_is_refused_with_its_place(cli, command):
    samples = np.zeros(300_000, "f4")
    samples[234_567] = np.nan
    samples.tofile("x.f32")
    cli(f"{command} x.f32 --rate 400k").assert_refused("sample 234567 is NaN")


@needs_captures
def test_spectrum_of_a_real_7_ms_capture(cli):
    path = CAPTURES / "rigol_ds2072a.csv"
    band_a, band_b = cli("spectrum --json", path).json["bands"]
    channel = np.argmin(np.abs(np.array(band_b["frequency_hz"]) - 301e3))
    volts = np.loadtxt(path, delimiter=",", skiprows=2, usecols=1)
    envelope = gaussian_envelope(volts, 2e6, band_b["frequency_hz"][channel], 9e3)
    assert band_b["peak_dbuv"][channel] == pytest.approx(dbuv(envelope.max()), abs=0.3)
    assert band_b["peak_dbuv"][channel] == pytest.approx(75, abs=1.5)
    assert set(band_a["peak_dbuv"] + band_b["quasi_peak_dbuv"] + band_b["average_dbuv"]) == {None}
    assert "band B: no quasi-peak or average reading" in cli("spectrum", path).out


def test_the_script_works_anywhere_and_ignores_other_pythons(tmp_path):
    for name in ("python3", "cmake", "ninja"):
        (tmp_path / name).write_text("#!/bin/sh\nexit 99\n")
        (tmp_path / name).chmod(0o755)
    (tmp_path / "numpy.py").write_text("raise ImportError")
    hostile = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "PYTHONPATH": str(tmp_path)}
    run = subprocess.run(
        [ROOT / "scripts/nbplc", "demo", "--json"],
        cwd=tmp_path,
        env=os.environ | hostile,
        capture_output=True,
        check=True,
    )
    assert json.loads(run.stdout)["verdict"] == "pass"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_long_job_shows_progress_and_an_interrupt_keeps_the_old_file(tmp_path, number):
    (tmp_path / "x.sigmf-meta").write_text("old")
    (tmp_path / "x.sigmf-data").symlink_to(os.devnull)
    terminal, its_end = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    arguments = ["generate", "prime", "--seconds", "1e6", "-o", "x.sigmf-meta"]
    with subprocess.Popen(COMMAND + arguments, cwd=tmp_path, stderr=its_end) as job:
        os.close(its_end)
        shown = b""
        while b"generating" not in shown:
            shown += os.read(terminal, 1000)
        job.send_signal(number)
        assert job.wait(30) == 130
    os.close(terminal)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["x.sigmf-data", "x.sigmf-meta"]
    assert (tmp_path / "x.sigmf-meta").read_text() == "old"


def test_a_wrong_ending_is_answered_with_all_that_generate_writes(cli):
    refused = cli("generate prime -o signal.mp3")
    for ending in [
        ".f32",
        ".sigmf-meta",
        ".wav",
        ".npy",
        ".pwl",
        ".cs8",
        ".cf32",
        ".cs16",
        ".arb",
        ".csv",
        ".bin",
        ".s16",
    ]:
        refused.assert_refused(ending)
