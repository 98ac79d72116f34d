# SPDX-License-Identifier: GPL-3.0-or-later
"""The real gr-soapy blocks against a mock of the HackRF's driver, in processes that see no
other."""

import json
import shlex
import sys

import numpy as np
import pytest
from gnuradio import nbplc
from scipy.signal import hilbert, resample_poly, welch

from helpers.mocks import assert_refused, calls, reports
from helpers.support import check, decode, generate

G3 = nbplc.tone_mask("g3-cenelec-a", sfsk=True)
WATCH = "monitor --plan g3-cenelec-a --sfsk --device hackrf --centre 10M --rate 2M --jsonl -"


def as_line(path, volts_per_count):
    """I, through a low-pass as the radio's, by SciPy."""
    return (
        resample_poly(np.fromfile(path, np.int8)[::2].astype("f4"), 1, 8, window=("kaiser", 10))
        * volts_per_count
    )


def test_what_the_mock_received_decodes_and_passes(hackrf, tmp_path):
    run = hackrf(
        "transmit g3-cenelec-a --sfsk --device hackrf --centre 13.56M --gain 20 --seconds 0.5 "
        "--payload-hex c0ffee --json"
    )
    report = json.loads(run.stdout)
    assert (run.returncode, report["sent"], report["verdict"], report["clipped_values"]) == (
        0,
        True,
        "pass",
        0,
    )
    middle = (35_937.5 + 90_625) / 2
    assert calls(tmp_path) == {
        "rate": 12e6,
        "frequency": 13.56e6 - middle,
        "bandwidth": 1.75e6,
        "AMP": 0,
        "VGA": 20,
        "activate": 1,
    }

    pairs = np.fromfile(tmp_path / "sent.cs8", np.int8).reshape(-1, 2)
    assert 115 <= np.abs(pairs.astype(int)).max() <= 127
    assert not pairs[:131_072].any()
    assert not pairs[-131_072:].any()
    hz, power = welch(
        pairs[10**6 : 2 * 10**6].astype("f4") @ [1, 1j],
        12e6,
        nperseg=16384,
        return_onesided=False,
        detrend=False,
    )
    upper, lower, leak = (
        power[np.abs(hz - f) < width].max() for f, width in ((45e3, 5e3), (-45e3, 5e3), (0, 20e3))
    )
    assert max(lower, leak) < upper * 1e-6

    line = as_line(tmp_path / "sent.cs8", report["full_scale_volts"] / 127)
    frames = decode(line, 1.5e6, G3)
    assert [frame.payload[:3] for frame in frames if frame.ok] == [b"\xc0\xff\xee"] * report[
        "frames"
    ]
    assert check(np.trim_zeros(line), 1.5e6, G3, loop=True, computed=True).verdict == "pass"
    assert "serial a06063c8234e1001, rate 12 MS/s" in run.stderr


@pytest.mark.parametrize(
    ("fault", "words"), [("--no-shaping", "FAIL"), ("--full-scale 2", "clipped")]
)
def test_a_bad_signal_is_refused_before_the_radio_is_keyed(hackrf, tmp_path, fault, words):
    line = f"transmit g3-cenelec-a --sfsk --device hackrf --centre 500k --seconds 0.3 {fault}"
    run = hackrf(line)
    assert (run.returncode, "activate" in calls(tmp_path)) == (1, False)
    assert words in run.stderr
    assert "not rated under 1 MHz" in run.stderr

    assert hackrf(f"{line} --force").returncode == 0
    values = np.fromfile(tmp_path / "sent.cs8", np.int8)[::2].astype(int)
    assert np.abs(np.diff(values)).max() < 100  # a wrapped sample would jump by about 255


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "--centre"),
        ("--centre 2M --ppm 5000", "1000 ppm"),
        ("--centre 9k", "middle"),
        ("--centre 8G", "cannot tune"),
        ("--centre 2M --gain 50", "0 to 47 dB"),
    ],
)
def test_bad_settings(hackrf, line, words):
    run = hackrf(f"transmit prime --device hackrf {line}")
    assert (run.returncode, run.stdout) == (2, "")
    assert words in run.stderr


def on_the_air(folder, samples):
    """In full scales at the default gain of 32 dB."""
    (samples / 10 ** (32 / 20)).astype(np.complex64).tofile(folder / "air.cf32")


def tone(seconds):
    return 0.5 * np.exp(2j * np.pi * 100e3 / 2e6 * np.arange(round(seconds * 2e6)))


def test_every_gain_stage_is_written_and_bound_to_the_calibration(hackrf, tmp_path):
    on_the_air(tmp_path, tone(2))
    calibrate = "calibrate --plan prime --device hackrf --centre 10M --rate 2M --tone 100k"
    made = json.loads(hackrf(f"{calibrate} --level 117 --seconds 0.2 --json").stdout)
    assert made["full_scale_volts"] == pytest.approx(2 * 2**0.5 * 10 ** (-3 / 20), rel=0.01)
    assert [calls(tmp_path)[stage] for stage in ("LNA", "VGA", "AMP")] == [16, 16, 0]
    watch = f"{WATCH} --calibration calibration.toml"
    assert_refused(hackrf(f"{watch} --gain LNA=24,VGA=8"), "LNA 16 dB", "LNA 24 dB")
    assert_refused(hackrf(watch, serial=2001), "serial a06063c8234e1001 (now a06063c8234e2001)")


GAINS = """
import json, pathlib
from gnuradio import nbplc
def attempt(make):
    try:
        return make()
    except ValueError as error:
        return str(error)
def source(gain=None, unit=0):
    return nbplc.hackrf_source("prime", centre_hz=5e6, gain_db=gain, device_args=f"hackrf={unit}")
found = [attempt(lambda: source(gain).state.gains_db) for gain in (16, 52, 15, 104, {"lna": 12})]
sink = nbplc.hackrf_sink("prime", centre_hz=5e6)
print(json.dumps([*found, attempt(source), source(unit=1).state.serial]))
"""


def test_gains_that_the_hardware_lacks_and_one_unit_both_ways_are_refused(hackrf):
    low, high, odd, over, between, duplex, other = json.loads(
        hackrf([sys.executable, "-c", GAINS]).stdout
    )
    assert (low, high) == ({"LNA": 8, "AMP": 0, "VGA": 8}, {"LNA": 24, "AMP": 0, "VGA": 28})
    assert ("steps of 2" in odd, "0 to 102" in over, "steps of 8" in between) == (True,) * 3
    assert ("send and receive at once" in duplex, other) == (True, "a06063c8234e1002")


def test_a_released_calibration_gets_the_stages_that_it_was_made_with(hackrf, tmp_path):
    (tmp_path / "old.toml").write_text(
        'settings = "hackrf, rate 2000000, centre 10000000, gain 16"\nfull_scale_volts = 1\n'
    )
    run = hackrf(f"{WATCH} --gain 16 --calibration old.toml --seconds 0.1")
    assert [calls(tmp_path)[stage] for stage in ("LNA", "VGA", "AMP")] == [8, 4, 0]
    assert "not confirmed" in run.stderr


def test_eight_plain_bits_neither_pass_nor_fail_a_good_modem_whatever_is_lost(hackrf, tmp_path):
    on_the_air(tmp_path, hilbert(generate(G3, 2e6, seconds=5)) / 6)
    line, log = f"{WATCH} --full-scale 6 --interval 0.5 --require 9k:700k", ""
    with hackrf.start(line, stale_at=1.1, overflow_at=2.2) as job:
        while len(intervals := reports(log, "interval")) < 6:
            log += job.stdout.readline()
        job.kill()
    assert {report["verdict"] for report in intervals} == {"inconclusive"}
    assert [number for number, report in enumerate(intervals) if report["gaps"]] == [2, 4]
    assert [event["seconds"] for event in reports(log, "samples_lost")] == [1, 2]
    assert intervals[1]["level_dbuv"] == pytest.approx(120, abs=0.5)


def test_a_rate_is_taken_from_the_drivers_list(hackrf, tmp_path):
    run = hackrf("transmit prime --device hackrf --centre 5M --rate 8.4M --frames 1 --json")
    assert (json.loads(run.stdout)["sample_rate_hz"], calls(tmp_path)["rate"]) == (8e6, 8e6)
    assert "not rated" not in run.stderr
    script = "from gnuradio import nbplc; nbplc.hackrf_source('prime', 2.4e6, centre_hz=5e6)"
    assert "set the flowgraph's rate to 2000000" in hackrf([sys.executable, "-c", script]).stderr


@pytest.mark.parametrize(("rate", "folds"), [("2M", True), ("8M", False)])
def test_a_rate_that_lets_a_neighbour_fold_into_the_span_draws_a_warning(hackrf, rate, folds):
    line = f"{WATCH} --rate {rate} --full-scale 6 --seconds 0.3 --interval 0.3 --traces"
    run = hackrf(line, neighbour_hz=-1.5e6)
    # At 2 MS/s the neighbour comes out at 500 kHz, with 126.5 dBuV less the filter's 19 dB.
    band_b = reports(run.stdout, "interval")[0]["traces"][-1]
    assert (max(band_b["peak_dbuv"]) > 100) == folds
    assert ("use 8 MS/s or more" in run.stderr) == folds


SERIALS = """
import json, sys
from gnuradio import nbplc
def serial(given):
    try:
        source = nbplc.hackrf_source("prime", centre_hz=5e6, device_args=f"serial={given}")
        return source.state.serial
    except ValueError as error:
        return str(error)
sink = nbplc.hackrf_sink("prime", centre_hz=5e6, device_args="serial=a06063c8234e1001")
print(json.dumps([sink.state.serial, *map(serial, sys.argv[1:])]))
"""


def test_a_unit_is_named_by_its_serial_number_as_printed_or_by_its_end(hackrf):
    second = "a06063c8234e1002"
    given = [second, second.rjust(32, "0"), "234E1002", "1003"]
    *serials, unknown = json.loads(hackrf([sys.executable, "-c", SERIALS, *given]).stdout)
    assert serials == ["a06063c8234e1001", second, second, second]
    assert f"ends in 1003: the driver lists a06063c8234e1001, {second}" in unknown


def test_a_stream_that_never_starts_ends_on_time(hackrf):
    run = hackrf(f"{WATCH} --seconds 1", dead=1)
    assert (run.returncode, len(reports(run.stdout, "source_stalled"))) == (3, 1)
    assert {report["verdict"] for report in reports(run.stdout, "interval")} == {"inconclusive"}
    calibrate = "calibrate --plan prime --device hackrf --centre 10M --tone 100k --level 100"
    assert_refused(hackrf(calibrate, dead=1), "no samples are coming")


def test_the_command_for_hackrf_transfer_has_the_gain(cli):
    run = cli("transmit prime --frames 1 --rate 4M --centre 500k --gain 20 --device x.cs8 --force")
    assert run.out.strip().endswith("-a 0 -x 20 -F")
    assert "before release 2022.09.1 has no -F" in run.err
    cli("transmit prime --gain 48 --device x.cs8").assert_refused("0 to 47")


def test_a_file_for_hackrf_transfer(cli):
    run = cli("generate prime --frames 2 --centre 7M -o", "my file.cs8")
    command = shlex.split(run.out.splitlines()[1].removeprefix("Play it with: "))
    assert command[:7] == [
        "hackrf_transfer",
        "-t",
        "my file.cs8",
        "-f",
        "6934570",
        "-s",
        "12000000",
    ]
    again = run.out.splitlines()[2].removeprefix("Read it back with: ")
    frames = cli(f"decode --json {again}", "my file.cs8").json["frames"]
    assert [frame["ok"] for frame in frames] == [True, True]
    assert cli(f"check --plan prime --loop --require 9k:870k {again}", "my file.cs8").status == 0
    assert "TUNING_HZ" in cli("generate prime --frames 1 -o x.cs8").out
