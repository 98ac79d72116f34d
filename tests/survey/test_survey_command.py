# SPDX-License-Identifier: GPL-3.0-or-later
"""nbplc survey on a logger's recordings, and a survey's page, events and metrics."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import nbplc
from gnuradio.nbplc.cli import watching
from scipy import signal
from scipy.io import wavfile

from helpers.browser import Browser, ask
from helpers.feeders import Feeder, Interferer, Scene

G3, RATE = "g3-cenelec-a", 400_000
QUIET, NOISY = Scene(), Scene([Interferer("hump", 62e3, 12e3, 84)])
FEEDER = Feeder(G3, {7: 70, 8: 108}, [QUIET, NOISY], rounds=14, causes={("0x0007", 1): "noise"})
NOON, EVENING, NIGHT = (f"log_20260301_{hour}0000Z.wav" for hour in (12, 18, 23))


def record(name, scene, faster=1):
    samples = FEEDER.samples(scene, np.random.default_rng(sum(name.encode())))
    wavfile.write(
        name, faster * RATE, signal.resample_poly(samples, faster, 1, window=("kaiser", 12))
    )


def test_recordings_are_placed_by_their_times_whatever_their_order_and_rate(cli):
    record(NOON, QUIET)
    record(EVENING, NOISY, faster=2)
    record(NIGHT, QUIET)
    result = cli(f"survey {NIGHT} {EVENING} {NOON} --scale 1 --store s.db --json")
    assert result.status == 1
    (outage,), (hump,) = result.json["outages"], result.json["interferers"]
    assert (outage["sender"], outage["interferer"]) == ("0x0007", hump["id"])
    assert outage["start"][:16] == outage["end"][:16] == "2026-03-01T18:00"
    assert "Meter 0x0007 did not answer" in result.json["sentences"][0]
    assert "A hump at 6" in result.json["sentences"][0]

    again = cli(f"survey {EVENING} --plan {G3} --scale 1 --store s.db --json")
    assert (again.json["outages"], again.json["interferers"]) == ([outage], [hump])
    assert "already" in again.err


def test_a_recording_without_a_time_is_refused_among_others(cli):
    record(NOON, QUIET)
    record("undated.wav", QUIET)
    assert "undated.wav does not say when" in cli(f"survey {NOON} undated.wav").err
    assert "None of the 3 senders had an outage" in cli("survey undated.wav").out


def test_an_outage_reaches_the_listeners_the_metrics_the_page_and_the_report(cli):
    survey = nbplc.line_survey(nbplc.Setup(plan=G3), RATE, name="a", store="s.db", web="0")
    reports = []
    survey.add_listener(reports.append)
    FEEDER.play(QUIET, survey)
    FEEDER.play(NOISY, survey)
    (started,) = (each for each in reports if each["event"] == "outage_start")
    assert (started["sender"], started["cause"]) == ("0x0007", "noise")
    counted = 'nbplc_outages_total{cause="noise",probe="a"} 1'
    with Browser() as browser:
        browser.get(survey.url)
        browser.shows("findings", "Meter 0x0007 did not answer")
        assert counted in ask(survey.url, "/metrics")[1].decode()
        browser.shows("outages", "still out")
        browser.shows("interferers", "#1, hump")
        survey.close()
        cli("history s.db --report s.html")
        browser.get(Path("s.html").resolve().as_uri())
        browser.shows("findings", "A filter of")


def test_overlapping_recordings_give_one_outage(cli):
    rng = np.random.default_rng(0)
    samples = np.concatenate([FEEDER.samples(each, rng) for each in (QUIET, NOISY, NOISY, QUIET)])
    wavfile.write(NOON, RATE, samples[: 7 * RATE])
    wavfile.write("log_20260301_120005Z.wav", RATE, samples[5 * RATE :])
    found = cli(f"survey log_20260301_120005Z.wav {NOON} --plan {G3} --json").json
    assert [(each["cause"], bool(each["end"])) for each in found["outages"]] == [("noise", True)]


def test_a_change_of_the_loggers_gain_is_no_noise(cli):
    rng = np.random.default_rng(0)
    feeder = Feeder(G3, {7: 70, 8: 108}, [QUIET, Scene(unplugged=7)], rounds=14)
    for name, scene, gain in zip((NOON, NIGHT), feeder.scenes, (0.06, 0.9), strict=True):
        wavfile.write(name, RATE, (2**15 * gain * feeder.samples(scene, rng)).round().astype("i2"))
    assert not nbplc.open_recording(NOON).calibrated
    found = cli(f"survey {NOON} {NIGHT} --plan {G3} --json").json
    assert ([each["cause"] for each in found["outages"]], found["interferers"]) == (["unknown"], [])


def test_a_plan_without_senders_is_refused():
    with pytest.raises(ValueError, match="name no sender"):
        nbplc.line_survey(nbplc.Setup(plan="ghnem-cenelec-a"), RATE)


def test_a_notch_that_the_frames_do_not_have_is_warned_of(cli):
    record(NOON, QUIET)
    assert (
        f"begins with frames of {G3}, and with none" in cli(f"survey {NOON} --plan {G3} --sfsk").err
    )
    assert "begins with" not in cli(f"survey {NOON} --plan {G3}").err


def test_an_interrupted_survey_of_files_does_not_end_as_if_all_were_well(cli, monkeypatch):
    def interrupted(*arguments):
        watch(*arguments)
        return False

    watch = watching.watch
    monkeypatch.setattr(watching, "watch", interrupted)
    record(NOON, QUIET)
    assert cli(f"survey {NOON} --plan {G3}").status == 130
