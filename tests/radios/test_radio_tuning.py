# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's frequency error, its tuning and its rate, and receivers that hear the line directly."""

import json
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import nbplc
from gnuradio.nbplc.radios.devices import Device, RadioSettings, open_source
from gnuradio.nbplc.tuning import Tuning
from scipy.signal import hilbert, resample

from helpers.mocks import assert_refused, calls, reports
from helpers.support import COMMAND, generate

G3 = nbplc.tone_mask("g3-cenelec-a", sfsk=True)
MIDDLE_HZ = (35_937.5 + 90_625) / 2
WATCH = "monitor --plan g3-cenelec-a --sfsk --jsonl -"
BRIEFLY = "--seconds 0.4 --interval 0.4 --frames"


def heard_at(line_hz, rate, seconds=0.6):
    """What a receiver gives whose 0 Hz lies at this line frequency, in volts."""
    volts = hilbert(np.r_[np.zeros(20_000), generate(G3, 2e6, seconds=seconds - 0.01)])
    shifted = volts * np.exp(-2j * np.pi * line_hz / 2e6 * np.arange(len(volts)))
    return resample(shifted, round(seconds * rate)).astype(np.complex64)


def assert_heard(text):
    assert reports(text, "interval")[0]["level_dbuv"] == pytest.approx(120, abs=0.5)
    assert reports(text, "frame")[0]["ok"]


def test_ppm_moves_what_a_usrp_is_asked_for(cli, usrp):
    usrp.board, usrp.line = "UBX", lambda _: np.zeros(1000)
    report = cli("transmit g3-cenelec-a --frames 1 --device uhd --centre 433M --ppm 20 --json").json
    run = cli(f"{WATCH} --device uhd --centre 433M --ppm -20")
    zero_hz = 433e6 - MIDDLE_HZ
    assert usrp.tunings == pytest.approx([zero_hz / 1.00002, zero_hz / 0.99998], abs=0.01)
    assert (report["device"]["ppm"], "corrected for -20 ppm" in run.err) == (20, True)


def test_a_senders_calibration_keeps_its_ppm_unless_another_is_given(cli, usrp):
    usrp.board, radio = "UBX", "--device uhd --centre 433M"
    cli(f"calibrate --transmit --plan g3-cenelec-a {radio} --tone 60k --level 130 --ppm 7")
    for more in ("", "--ppm 0"):
        cli(f"transmit g3-cenelec-a --frames 1 {radio} --calibration calibration.toml {more}")
    zero_hz = 433e6 - MIDDLE_HZ
    assert usrp.tunings[1:] == pytest.approx([zero_hz / 1.000007, zero_hz], abs=0.01)


def test_a_set_up_file_tunes_a_radio(cli, usrp, tmp_path):
    (tmp_path / "bench.toml").write_text('[input]\ncentre = "50M"\ntune = "50.2M"\nppm = 10\n')
    usrp.board, usrp.line = "UBX", lambda rate: heard_at(200e3 + MIDDLE_HZ, rate) / 10
    run = cli(f"{WATCH} --device uhd --rate 1.25M --setup bench.toml --full-scale 10 {BRIEFLY}")
    assert_heard(run.out)
    assert usrp.tunings == pytest.approx([50.2e6 / 1.00001], abs=0.01)


@pytest.mark.parametrize("device", ["uhd", "pipe"])
def test_the_converter_gets_the_real_mask_and_the_search(usrp, monkeypatch, tmp_path, device):
    made, convert = [], Tuning.converter

    def note(tuning, rate, mask, **conversion):
        made.append((tuning.max_offset_hz, mask.notches, convert(tuning, rate, mask, **conversion)))
        return made[-1][-1]

    monkeypatch.setattr(Tuning, "converter", note)
    (tmp_path / "samples").touch()
    line = open_source(
        Device(device, str(tmp_path / "samples")),
        RadioSettings(plan="g3-cenelec-a", rate=1.25e6, mask=G3),
        {"centre": 10e6, "max_offset": 900, "format": "cf32"},
        None,
    )
    converter = line.chain[0].converter if device == "uhd" else line.chain[-1]
    assert made == [(900, G3.notches, converter)]


def calibrating(options):
    return f"calibrate --plan g3-cenelec-a --device hackrf --rate 2M --seconds 0.3 --json {options}"


def put_on_the_air(folder, samples):
    """In full scales at the default gain of 32 dB."""
    (samples / 10 ** (32 / 20)).astype(np.complex64).tofile(folder / "air.cf32")


def tone(hz):
    return 0.5 * np.exp(2j * np.pi * hz / 2e6 * np.arange(4_000_000))


@pytest.mark.parametrize(("centre_hz", "ppm"), [(125e6, 20), (433.92e6, -60), (433.92e6, 60)])
def test_calibrate_measures_the_crystal_and_the_monitor_takes_it_off(
    hackrf, tmp_path, centre_hz, ppm
):
    radio = {"air_hz": centre_hz - MIDDLE_HZ, "ppm0": ppm}
    put_on_the_air(tmp_path, tone(60e3))
    # Half of a full scale of 6 V is 126.53 dBuV.
    line = calibrating(f"--centre {centre_hz} --tone 60k --level 126.53")
    for more in ("", "--add"):
        made = json.loads(hackrf(f"{line} {more}", **radio).stdout)
        assert made["ppm"] == pytest.approx(ppm, abs=0.02)
        assert made["full_scale_volts"] == pytest.approx(6, rel=0.01)

    put_on_the_air(tmp_path, heard_at(0, 2e6) / 6)
    watch = f"{WATCH} --device hackrf --rate 2M --centre {centre_hz} --max-offset 0 {BRIEFLY}"
    assert_heard(hackrf(f"{watch} --calibration calibration.toml", **radio).stdout)
    hackrf(f"{watch} --calibration calibration.toml --ppm 0", **radio)
    assert calls(tmp_path)["frequency"] == centre_hz - MIDDLE_HZ


def test_calibrate_says_what_to_do_about_a_tone_that_is_far_off(hackrf, tmp_path):
    put_on_the_air(tmp_path, tone(100e3))
    line, radio = (
        calibrating("--centre 100M --tone 100k --level 120"),
        {"air_hz": 100e6 - MIDDLE_HZ},
    )
    assert_refused(hackrf(line, ppm0=150, **radio), "within 10 kHz of 100 kHz", "--ppm")
    made = json.loads(hackrf(f"{line} --ppm 100", ppm0=150, **radio).stdout)
    assert made["ppm"] == pytest.approx(150, abs=0.2)
    # A generator that is 0.4 % off would make a radio at 2 MHz seem 200 ppm off.
    run = hackrf(calibrating("--centre 2M --tone 100.4k --level 120"))
    assert (json.loads(run.stdout)["ppm"], "is not stored" in run.stderr) == (None, True)


@pytest.mark.parametrize("value", ["1001", "nan", '"20"'])
def test_a_calibrations_ppm_must_be_one(tmp_path, value):
    (tmp_path / "c.toml").write_text(f"full_scale_volts = 1\nppm = {value}\n")
    with pytest.raises(ValueError, match=r"c\.toml.*ppm"):
        nbplc.load_calibration(tmp_path / "c.toml")


def test_one_hackrf_hears_what_another_process_sent(hackrf):
    radio, crystals = "--rate 2M --centre 433.92M --device hackrf:hackrf", {"ppm0": 20, "ppm1": -20}
    # At so low a rate, which spares the computer, the noise of 8 bits is over the limits.
    send = "transmit g3-cenelec-a --sfsk --frames 3 --gap 0.1 --force --json"
    sent = hackrf(f"{send} {radio}=0 --ppm 20", **crystals)
    line = f"{WATCH} --frames --seconds 2 --max-offset 0 {radio}=1"
    heard = hackrf(f"{line} --ppm -20", cable_db=-34, **crystals)
    assert json.loads(sent.stdout)["frames"] == 3
    assert [frame["ok"] for frame in reports(heard.stdout, "frame")] == [True] * 3
    assert not reports(hackrf(line, cable_db=-34, **crystals).stdout, "frame")


def test_two_hackrfs_40_ppm_apart_make_a_link_and_a_verdict(hackrf):
    radio, crystals = "--rate 2M --centre 433.92M --device hackrf:hackrf", {"ppm0": 20, "ppm1": -20}
    hackrf(f"transmit g3-cenelec-a --sfsk --seconds 2 --force {radio}=0", **crystals)
    line = f"{WATCH} --frames --seconds 1.5 --interval 1.5 {radio}=1"
    heard = hackrf(line, cable_db=-34, **crystals).stdout
    frames, (interval,) = reports(heard, "frame"), reports(heard, "interval")
    assert len(frames) > 10 and all(frame["ok"] for frame in frames[:-1])  # The last is cut off.
    assert interval["frequency_offset_hz"] == pytest.approx(40e-6 * 433.92e6, abs=20)
    judged = {rule["id"]: rule["result"] for rule in interval["rules"]}
    assert (judged["notch"], judged["flatness"]) == ("pass", "pass")


@pytest.mark.parametrize(
    ("driver", "options", "rate", "tune_hz", "zero_hz"),
    [
        ("airspyhf", "", 768e3, 200e3, 0),
        ("sdrplay", "", 2e6, 1e3, 0),
        ("sdrplay", "--tune 300k --rate 2.048M", 2.048e6, 300e3, 0),
        ("redpitaya", "", 250e3, 125e3, 0),
        ("rtlsdr", "--centre 433M --rate 800k", 900_001, 432_936_718, 433e6 - MIDDLE_HZ),
    ],
)
def test_a_receiver_is_tuned_where_it_can_go(
    soapy_radio, tmp_path, driver, options, rate, tune_hz, zero_hz
):
    (heard_at(tune_hz - zero_hz, rate) / 8).tofile(tmp_path / "air.cf32")
    run = soapy_radio(
        f"{WATCH} --device soapy:{driver},serial=1 --full-scale 8 {options} {BRIEFLY}"
    )
    assert calls(tmp_path) == {"rate": rate, "frequency": tune_hz}
    assert_heard(run.stdout)


SPANS = """
import json, sys
from gnuradio import nbplc
def placed(driver, plan, rate, centre_hz):
    source = nbplc.soapy_source(driver, plan, rate, centre_hz=centre_hz)
    return [source.state.rate_hz, *source.span()]
print(json.dumps([placed(*each) for each in json.loads(sys.argv[1])]))
"""


def test_the_span_is_what_the_radio_passes_at_a_rate_of_its_own(soapy_radio):
    cases = {
        ("airspyhf", "g3-fcc", None, None): [768e3, 9e3, 200e3 + 0.4 * 768e3],
        ("redpitaya", "g3-fcc", None, None): [1.25e6, 125e3, 730e3],
        ("redpitaya", "prime", None, None): [250e3, 25e3, 225e3],
        # Its filter is 600 kHz wide at this rate.
        ("sdrplay", "prime", 1e6, None): [1e6, 9e3, 1e3 + 0.42 * 600e3],
        ("plutosdr", "g3-fcc", None, 433e6): [2e6, 9e3, 730e3],
        ("lime", "g3-fcc", None, 433e6): [2e6, 9e3, 730e3],
    }
    run = soapy_radio([sys.executable, "-c", SPANS, json.dumps(list(cases))])
    np.testing.assert_allclose(json.loads(run.stdout), list(cases.values()), atol=1)


@pytest.mark.parametrize(
    ("options", "cause", "cure"),
    [
        ("redpitaya --rate 1.25M", "hears 125 kHz to 1.125 MHz", "--rate 250000"),
        ("airspyhf --tune 50k", "cannot tune to 50000 Hz", "--tune 200000"),
        ("airspyhf --rate 192k", "needs 35.9375 kHz to 90.625 kHz", "--rate 768000"),
        ("rtlsdr --centre 433M --tune 434M", "hears 433.27 MHz", "--tune 432936719"),
        ("rtlsdr --centre 433M --rate 250k", "the search for its offset", "--tune 433000000"),
    ],
)
def test_what_a_rate_cannot_hold_is_refused_with_a_value_that_works(
    soapy_radio, options, cause, cure
):
    line = f"{WATCH} --seconds 0.1 --interval 0.1 --device soapy:{options}"
    assert_refused(soapy_radio(line), cause, f"give {cure}")
    assert reports(soapy_radio(f"{line} {cure}").stdout, "interval")


def test_a_calibration_holds_for_one_tuning(soapy_radio, tmp_path):
    times = np.arange(1_000_000) / 768e3
    (0.5 * np.exp(2j * np.pi * (60e3 - 200e3) * times)).astype("c8").tofile(tmp_path / "air.cf32")
    run = soapy_radio("calibrate --device soapy:airspyhf --tone 60k --level 126.53 --seconds 0.2")
    assert run.returncode == 0, run.stderr
    made = nbplc.load_calibration(tmp_path / "calibration.toml")
    assert (made.full_scale_volts, made.ppm) == (pytest.approx(6, rel=0.01), None)
    watch = f"{WATCH} --device soapy:airspyhf --calibration calibration.toml --seconds 0.1"
    assert soapy_radio(watch).returncode != 2
    assert_refused(soapy_radio(f"{watch} --tune 250k"), "tuning 200 kHz (now 250 kHz)")


def test_a_sender_takes_a_rate_from_its_own_list(soapy_radio):
    run = soapy_radio("transmit prime --frames 1 --device soapy:redpitaya --centre 5M --json")
    assert json.loads(run.stdout)["sample_rate_hz"] == 1.25e6


@pytest.mark.parametrize(
    ("device", "words"),
    [
        ("soapy:rtlsdr", "needs a converter and --centre"),
        ("soapy:sdrplay --ppm 3", "--ppm would do nothing without --centre"),
        ("hackrf --centre 5M", "-module-hackrf"),
        ("hackfr --centre 5M", "no driver of that name"),
    ],
)
def test_a_soapy_radio_that_cannot_be_used_says_why(soapy_radio, device, words):
    assert_refused(soapy_radio(f"{WATCH} --device {device}"), words)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{WATCH} --device audio --tune 1k", "--tune would do nothing on a sound card"),
        (f"{WATCH} --device audio --ppm 1", "--ppm would do nothing on a sound card"),
        (f"{WATCH} --device uhd --max-offset 1k", "--max-offset would do nothing"),
        (f"{WATCH} --device uhd --centre 5M --tune 7M", "give --tune 4936719"),
        (f"{WATCH} --device - --rate 1M --tune 1M", "on real samples"),
        (f"{WATCH} --device - --rate 1M --format cs8 --tune 1k --iq-centre 1k", "give one"),
        ("transmit prime --device x.wav --ppm 1", "--ppm would do nothing"),
        ("calibrate --device uhd --tone 60k --level 100 --max-offset 1k", "--max-offset"),
        ("calibrate --transmit --device uhd --tone 60k --tune 1M", "--tune"),
    ],
)
def test_tuning_that_would_do_nothing_or_lose_the_band_is_refused(cli, usrp, line, words):
    cli(line).assert_refused(words)


def piped(samples, options):
    line = f"{WATCH} --device - --no-clock {options} {BRIEFLY}"
    run = subprocess.run(
        COMMAND + line.split(), input=samples.tobytes(), capture_output=True, timeout=100
    )
    return run.stdout.decode()


def test_a_complex_pipe_is_placed_by_its_centre_tuning_and_ppm():
    # Tuned to 433.8 MHz, a receiver that runs 20 ppm fast is 8676 Hz higher.
    samples = heard_at(433.8e6 + 8676 - (433.92e6 - MIDDLE_HZ), 1e6)
    options = "--format cf32 --rate 1M --centre 433.92M --tune 433.8M --ppm 20 --max-offset 0"
    assert_heard(piped(samples, options))


def test_an_rx888s_real_counts_through_a_pipe():
    counts = np.round(generate(G3, 16e6, seconds=0.42) / 8 * 32767).astype("<i2")
    assert_heard(piped(counts, "--format s16 --rate 16M --full-scale 8"))


def test_a_usrps_rail_is_seen_in_a_pipe_of_its_counts():
    pairs = (heard_at(0, 1e6).view("f4") / 2).clip(-1, 1) * 0.9948 * 32767
    text = piped(pairs.astype("<i2"), "--format cs16 --rate 1M --centre 50M --full-scale 2")
    assert reports(text, "interval")[0]["clipped"]
