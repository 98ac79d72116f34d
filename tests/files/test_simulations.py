# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulators' results, among them those of the real ngspice."""

import subprocess

import numpy as np
import pytest
from gnuradio import nbplc
from gnuradio.nbplc.files.curves import read_curve
from scipy.io import savemat

from helpers.instrument_files import AWKWARD, spice_raw
from helpers.support import ROOT, STORED, program

# Steps of 20 to 400 ns, over more than one piece of every reader.
TIMES = np.r_[0, np.cumsum(np.random.default_rng(1).uniform(20e-9, 400e-9, 70_000))]
SINE = np.sin(2 * np.pi * 63e3 * TIMES)


def read(folder, content, name="x.raw", **options):
    (folder / name).write_bytes(content)
    return nbplc.open_recording(folder / name, **options)


def error_of(recording, hz, crest=1):
    seconds = np.arange(recording.samples) / recording.sample_rate_hz
    return np.abs(recording.read() - crest * np.sin(2 * np.pi * hz * seconds))[20:-20].max()


def ngspice(folder, circuit, *options):
    (folder / "x.cir").write_text(circuit)
    command = [program("ngspice"), "-n", "-b", *options, "x.cir"]
    return subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout


@pytest.mark.parametrize("flags", ["real", "real double", "real fastaccess"])
def test_uneven_steps_make_no_emissions(tmp_path, flags):
    marked = TIMES * np.where(np.arange(len(TIMES)) % 7, 1, -1)
    recording = read(tmp_path, spice_raw(marked, SINE, flags))
    assert (recording.computed, recording.volts_assumed) == (True, False)
    assert recording.span[1] == pytest.approx(625e3, rel=1e-3)
    assert error_of(recording, 63e3) < 1e-4
    volts = recording.read()[:50_000].astype(float)
    spectrum = np.abs(np.fft.rfft(volts * np.kaiser(len(volts), 20)))
    away = np.abs(np.fft.rfftfreq(len(volts), 1 / recording.sample_rate_hz) - 63e3) > 2e3
    assert 20 * np.log10(spectrum[away].max() / spectrum.max()) < -130


def test_a_sine_at_the_top_of_the_span_reads_true(tmp_path):
    times = np.r_[0, 1e-9 + np.arange(4000) * 400e-9]
    volts = read(tmp_path, spice_raw(times, np.sin(2 * np.pi * 620e3 * times))).read()
    assert 20 * np.log10(np.sqrt(2) * volts.std()) == pytest.approx(0, abs=0.2)


def test_what_short_steps_hold_does_not_alias(tmp_path):
    """One long step sets the rate at 2.5 MS/s, where 2.4 MHz would fall on 100 kHz."""
    times = np.r_[0, 400e-9 + np.arange(40_000) * 10e-9]
    recording = read(tmp_path, spice_raw(times, np.sin(2 * np.pi * 2.4e6 * times)))
    assert recording.sample_rate_hz == 2.5e6
    assert np.abs(recording.read()[50:-50]).max() < 1e-5


def test_a_sharp_edge_before_a_long_step_does_not_swing(tmp_path):
    times = np.sort(np.r_[np.arange(200) * 1e-6, 100.001e-6])
    volts = read(tmp_path, spice_raw(times, times > 100.0005e-6)).read()
    assert volts.min() > -0.1
    assert volts.max() < 1.1


@pytest.mark.parametrize("edge_us", [1.5, 3, 4, 7])
def test_a_small_edge_beside_a_large_spike_does_not_swing(tmp_path, edge_us):
    corners = [(0, 0), (0.01, -10), (0.02, 0), (edge_us, 0), (edge_us + 0.03, 0.5)]
    corners += [(12, 0.5), (12.03, 0), (20, 0)]
    at, level = np.array(corners).T
    period = np.union1d(at[:-1], np.arange(20))
    times = np.add.outer(20 * np.arange(300), period).ravel()
    volts = read(tmp_path, spice_raw(times * 1e-6, np.interp(times % 20, at, level))).read()
    straight = np.interp(np.arange(20_000) / 1000, at, level)
    expected = np.abs(np.fft.rfft(straight))[1:4] / len(straight)
    found = np.abs(np.fft.rfft(volts[100:5100]))[[250, 500, 750]] / 5000
    np.testing.assert_allclose(found, expected, rtol=0.01)


def test_no_more_is_judged_than_the_longest_step_holds(cli):
    result = cli("check --plan prime --json", AWKWARD / "ltspice_binary.raw").json
    assert result["span_hz"][1] == pytest.approx(625e3, rel=0.01)


@pytest.mark.parametrize("name", ["ltspice_binary.raw", "ltspice_uneven.txt"])
def test_stored_results(name):
    assert error_of(nbplc.open_recording(AWKWARD / name), 200e3, 0.1) < 2e-4


def test_a_current_is_not_the_default_channel():
    recording = nbplc.open_recording(AWKWARD / "ltspice_current_first.txt")
    assert (recording.channel_names[recording.channel], recording.computed) == ("V(out)", True)
    assert recording.read().max() == pytest.approx(0.1)


def test_simulinks_variable_steps(tmp_path):
    savemat(tmp_path / "x.mat", {"tout": TIMES[:5000], "yout": SINE[:5000]})
    assert error_of(nbplc.open_recording(tmp_path / "x.mat"), 63e3) < 1e-4


def test_an_unmarked_table_is_resampled_once_the_user_says_what_it_is(cli):
    np.savetxt("x.csv", np.c_[TIMES, SINE][:3000], delimiter=",")
    cli("info x.csv").assert_refused("--format spice")
    assert error_of(nbplc.open_recording("x.csv", format="spice"), 63e3) < 1e-4


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (spice_raw(np.r_[TIMES[:99], TIMES[:99]], SINE[:198]), "several runs"),
        (spice_raw(TIMES[:99], SINE[:99])[:-8], "truncated"),
        (spice_raw(TIMES[:99], SINE[:99], text=True).replace(b"s: 99", b"s: 0"), "finish"),
        (spice_raw(TIMES[:99], SINE[:99] + np.inf), "diverged"),
        (b"time\tV(a)\n" + b"Step Information: R=1\n0\t1\n1e-6\t2\n2e-6\t1\n" * 2, "several runs"),
    ],
    ids=range(5),
)
def test_refusals_name_their_cause(tmp_path, content, words):
    with pytest.raises(ValueError, match=words):
        read(tmp_path, content)


CIRCUIT = "t\nV1 in 0 sin(0 2 63k) ac 1\nR1 in out 1k\nR2 out 0 1k\n"


@pytest.mark.parametrize(
    "commands",
    [
        "write x.out",
        "set filetype=ascii\nwrite x.out",
        "wrdata x.out v(out)",
        "wrdata x.out v(out) v(in)",
        "set wr_vecnames\nset wr_singlescale\nwrdata x.out v(in) v(out)",
        "print v(out) > x.out",
    ],
)
def test_each_way_that_ngspice_saves_a_transient(tmp_path, commands):
    ngspice(tmp_path, f"{CIRCUIT}.control\ntran 100n 200u\n{commands}\nquit\n.endc\n.end\n")
    bare = commands.startswith("wrdata")
    recording = nbplc.open_recording(tmp_path / "x.out", channel=None if bare else "out")
    assert (recording.computed, recording.gaps, recording.sample_rate_hz) == (True, [], 10e6)
    assert error_of(recording, 63e3) < 1e-4


@pytest.mark.parametrize(
    ("commands", "suffix"),
    [
        ("write x.out", ""),
        ("set filetype=ascii\nwrite x.out", ":out"),
        ("wrdata x.out v(out)", ""),
        ("wrdata x.out vdb(out)", ":gain"),
        ("set wr_vecnames\nwrdata x.out v(out)", ""),
        ("set wr_vecnames\nwrdata x.out vdb(out) vp(out)", ""),
    ],
)
def test_each_way_that_ngspice_saves_an_ac_sweep(tmp_path, commands, suffix):
    ngspice(
        tmp_path, f"{CIRCUIT}C1 out 0 1n\n.control\nac dec 5 1k 1meg\n{commands}\nquit\n.endc\n"
    )
    hz, decibels = np.array(read_curve(tmp_path / f"x.out{suffix}")).T
    np.testing.assert_allclose(
        decibels, 20 * np.log10(np.abs(2 + 2j * np.pi * hz * 1e-6)), atol=1e-5
    )


@pytest.mark.parametrize(("level", "verdict"), [(105, "pass"), (111, "fail")])
def test_the_example_driver_passes_until_it_is_overdriven(cli, tmp_path, level, verdict):
    cli(f"generate g3-cenelec-a --level {level} --seconds 0.045 -o tx.pwl")
    circuit = (ROOT / "examples/spice/driver.cir").read_text()
    ngspice(tmp_path, circuit.replace(" 100m ", " 45m "), "-r", "line.raw")
    result = cli("check line.raw --plan g3-cenelec-a --json").json
    assert (result["verdict"], result["computed"]) == (verdict, True)
    # A gain of 5 is 14 dB, and the coupler loses little.
    assert result["level_dbuv"] == pytest.approx(level + 14, abs=1)
    failed = {rule["id"] for rule in result["rules"] if rule["result"] == "fail"}
    assert failed == ({"out-of-band"} if verdict == "fail" else set())


def test_the_stored_source_holds_the_stored_signal():
    recording = nbplc.open_recording(AWKWARD / "signal.pwl")
    assert (recording.sample_rate_hz, recording.computed) == (250e3, True)
    np.testing.assert_allclose(
        recording.read(), np.fromfile(STORED / "signal.f32", "<f4"), atol=1e-6
    )
