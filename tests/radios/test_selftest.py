# SPDX-License-Identifier: GPL-3.0-or-later
"""nbplc selftest through the mocks, with each fault that it is to find."""

import json

import numpy as np
import pytest
from gnuradio.nbplc.flowgraph import Gap
from scipy.signal import lfilter

from helpers.mocks import assert_refused

RATE = 100e6 / 256
IN_A_TONE = round(1.4 * RATE)
LINE = f"selftest --device uhd --rate {RATE} --json"


def test_a_good_cable_is_measured(cli, usrp):
    run = cli(LINE)
    found = run.json
    assert "mains must not be connected" in run.err
    assert (run.status, found["problems"], found["frames_decoded"]) == (0, [], 4)
    assert (found["gain_db"], found["flatness_db"]) == (-20, 0)
    assert found["receive_rate_hz"] == pytest.approx(RATE, rel=0.1)
    assert found["rate_error_ppm"] == pytest.approx(0, abs=2)
    # White noise of 1e-4 r.m.s., of which 200 Hz is taken, against a sine's 0.707.
    assert found["floor_dbfs"] == pytest.approx(10 * np.log10(2e-8 * 200 / (RATE / 2)), abs=0.5)
    assert np.abs(usrp.sinks[0].samples()).max() < 0.101


def cut(start, count):
    return (
        lambda at, x: np.delete(x, np.flatnonzero(abs(at + np.arange(len(x)) - start) < count / 2))
        / 10
    )


FAULTS = {
    "no cable": (lambda at, x: 0 * x, "tones were heard", "frames_decoded", 0),
    "no attenuator": (lambda at, x: 20 * x, "clips", "clipped", True),
    # 0.1 squared, halved, is a second harmonic 26 dB down.
    "distortion": (lambda at, x: (x + x * x) / 10, "spur", "spur_dbc", pytest.approx(-26, abs=1)),
    # Two taps: the cosine of pi f / rate, from 35.9 to 90.6 kHz.
    "slope": (
        lambda at, x: lfilter([0.05, 0.05], 1, x),
        "not flat",
        "flatness_db",
        pytest.approx(2.2, abs=0.1),
    ),
    "a few samples lost": (cut(IN_A_TONE, 3), "lost", "phase_jumps", 1),
    "an overflow": (
        lambda at, x: Gap() if at <= IN_A_TONE < at + len(x) else x / 10,
        "lost",
        "gaps",
        1,
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_is_named(cli, usrp, fault):
    usrp.channel, words, key, value = FAULTS[fault]
    run = cli(LINE)
    assert (run.status, run.json[key]) == (1, value)
    assert any(words in problem for problem in run.json["problems"])


def test_a_sender_whose_clock_is_off(cli, usrp):
    usrp.channel = lambda at, x: np.fft.irfft(np.fft.rfft(x.real), round(len(x) / 1.02)) / 10
    found = cli(LINE).json
    assert found["rate_error_ppm"] == pytest.approx(20_000, rel=0.01)
    assert any("rates disagree" in problem for problem in found["problems"])


def test_a_sound_card_that_runs_slow_in_words_for_a_bug_report(card):
    run = card("selftest --device audio:hw:0 --plan prime", pace=0.75)
    rows = dict(line.split("  ", 1) for line in run.stdout.splitlines() if "  " in line)
    assert float(rows["True rate"].split()[1]) == pytest.approx(144, rel=0.1)
    assert ("GNU Radio 3.10" in rows["Software"], run.returncode) == (True, 1)
    assert "PROBLEM: Receiving: samples come at" in run.stdout


PAIR = "selftest --device hackrf:hackrf=0 --receive hackrf:hackrf=1 --rate 2M --json"
ZERO_HZ = 433.92e6 - (35_937.5 + 90_625) / 2


def problems_of_the_radios(found):
    """A busy computer may starve the mock's cable."""
    return [text for text in found["problems"] if "Samples were lost" not in text]


def test_two_hackrfs_with_their_own_oscillators(hackrf):
    line = "selftest --device hackrf:hackrf=0 --centre 10M --rate 2M --json"
    assert_refused(hackrf(line), "send and receive at once")
    found = json.loads(hackrf(f"{PAIR} --centre 10M --gain 6", cable_db=-40, offset_hz=-150).stdout)
    assert found["gain_db"] == pytest.approx(6 - 40 + 32, abs=0.2)
    assert found["offset_hz"] == pytest.approx(-150, abs=1)
    assert not any("apart" in problem for problem in found["problems"])


def test_a_soapy_radio_that_starves_has_an_underrun(hackrf):
    """At 2 MS/s its buffers hold less than the two seconds of the pause."""
    found = json.loads(hackrf(f"{PAIR} --centre 10M", cable_db=-34, starved_at=1.5).stdout)
    assert found["underruns"] >= 1
    assert any("Samples were lost" in problem for problem in found["problems"])


@pytest.mark.parametrize("ppm", [-55, 55])
def test_two_unlocked_hackrfs_make_a_link_even_with_tones_under_0_hz(hackrf, ppm):
    run = hackrf(
        f"{PAIR} --centre 433.92M --max-offset 50k --level -12",
        cable_db=-34,
        ppm0=ppm,
        ppm1=-ppm,
        dc=0.05,
    )
    found = json.loads(run.stdout)
    assert found["offset_hz"] == pytest.approx(ZERO_HZ * 2 * ppm / (1e6 - ppm), abs=2)
    assert found["rate_error_ppm"] == pytest.approx(2 * ppm, abs=2)
    assert (found["sender_ppm"], found["receiver_ppm"]) == pytest.approx((2 * ppm, -2 * ppm), 1e-3)
    assert (found["frames_decoded"], problems_of_the_radios(found)) == (4, [])
    assert (found["receiver"]["centre_hz"], found["receiver"]["tune_hz"]) == (433.92e6, None)


def test_drift_is_not_taken_for_an_error_of_the_rate(hackrf):
    found = json.loads(hackrf(f"{PAIR} --centre 433.92M", cable_db=-34, drift_hz=50).stdout)
    assert found["rate_error_ppm"] == pytest.approx(0, abs=50)
    assert found["frames_decoded"] == 4


def test_an_offset_beyond_the_search_names_the_ppm_that_removes_it(hackrf, tmp_path):
    line, radios = f"{PAIR} --centre 433.92M", {"cable_db": -34, "ppm0": 30, "ppm1": -50}
    found = json.loads(hackrf(line, **radios).stdout)
    (problem,) = [text for text in found["problems"] if "beyond the search of 26 kHz" in text]
    assert f"--ppm {found['sender_ppm']:g} on the sender" in problem
    for option in (f"--ppm {found['sender_ppm']}", f"--receive-ppm {found['receiver_ppm']}"):
        (tmp_path / "sent.cs8").unlink()
        corrected = json.loads(hackrf(f"{line} {option}", **radios).stdout)
        assert corrected["offset_hz"] == pytest.approx(0, abs=5)


@pytest.mark.parametrize(
    ("options", "words"),
    [("x.wav", "not for files"), ("uhd --level 0", "-6"), ("uhd --max-offset 1k", "--centre")],
)
def test_bad_options(cli, options, words):
    cli(f"selftest --device {options}").assert_refused(words)
