# SPDX-License-Identifier: GPL-3.0-or-later
"""What the noise between the frames is found to hold, in a survey and in decode."""

import numpy as np
import pytest
from gnuradio import nbplc
from gnuradio.nbplc import flowgraph
from gnuradio.nbplc.judging.line_noise import noise_by_tone_dbuv
from gnuradio.nbplc.judging.link_quality import measure_link
from scipy.io import wavfile

from helpers.feeders import Feeder, Interferer, Scene, background
from helpers.support import sine, volts

G3, RATE, SECONDS = "g3-cenelec-a", 400e3, 3


def surveyed(samples):
    line = samples + background(RATE, len(samples), np.random.default_rng(0))
    survey = nbplc.line_survey(nbplc.Setup(plan=G3), RATE, name="a", store="s.db")
    flowgraph.run(flowgraph.ChunkSource(iter([line.astype("f4")]), RATE), survey)
    survey.close()
    return nbplc.read_survey("s.db")


def test_s_fsk_is_another_system():
    bits = np.random.default_rng(1).integers(0, 2, 300 * SECONDS)
    hz = np.repeat(np.where(bits, 63.3e3, 74e3), round(RATE / 300))
    found = surveyed(2**0.5 * volts(85) * np.sin(2 * np.pi * np.cumsum(hz) / RATE))
    assert [(x["kind"], x["system"]) for x in found["interferers"]] == [("plc", "S-FSK")]


@pytest.mark.parametrize("plan", ["prime", "g3-cenelec-b"])
def test_frames_of_another_plan_are_another_system(plan):
    source = nbplc.test_signal_source(nbplc.tone_mask(plan), RATE, level_dbuv=90, seconds=SECONDS)
    found = surveyed(flowgraph.collected(source))
    assert [(x["kind"], x["system"]) for x in found["interferers"]] == [("plc", plan)]


def test_too_many_interferers_are_reported():
    tones = np.random.default_rng(3).uniform(-1e3, 1e3, 22) + np.linspace(100e3, 185e3, 22)
    found = surveyed(sum(sine(hz, 75, RATE, SECONDS) for hz in tones))
    assert ["16 strongest" in each["reason"] for each in found["faults"]] == [True]


def test_decode_compares_senders_by_the_noise_between_the_frames(cli):
    carriers = Interferer("carrier", 17.3e3, 0, 92)
    feeder = Feeder(G3, {1: 86, 2: 108}, [Scene([carriers])])
    wavfile.write("two.wav", int(RATE), feeder.samples(feeder.scenes[0], np.random.default_rng(0)))
    senders = cli(f"decode two.wav --scale 1 --plan {G3} --json").json["senders"]
    snrs = {each["source"]: each["snr_db"] for each in senders}
    # The third, fourth and fifth harmonics lie in the band.
    noise_dbuv = 92 + 10 * np.log10(1 / 9 + 1 / 16 + 1 / 25)
    assert snrs["0x0001"] == pytest.approx(86 - noise_dbuv, abs=1)
    assert snrs["0x0002"] == pytest.approx(108 - noise_dbuv, abs=1)


def link_under(interferers):
    feeder, mask = Feeder(G3, {1: 86, 2: 120}, [Scene(interferers)]), nbplc.tone_mask(G3)
    samples = feeder.samples(feeder.scenes[0], np.random.default_rng(0))
    recording = nbplc.Recording.from_array(samples, RATE)
    frames = nbplc.decode(recording, mask)
    noise_dbuv = noise_by_tone_dbuv(recording, mask, frames, of_the_line=False)
    macs = nbplc.read_mac(frames, mask, RATE)
    return measure_link(frames, macs, mask, RATE, pause_noise_dbuv=noise_dbuv)


def test_the_noise_by_tone_holds_none_of_a_strong_senders_distortion():
    link = link_under([])
    # The background is white noise of 56 dBuV in all, through 1 / (1 - 0.6 / z).
    gain = (1 - 0.6**2) / np.abs(1 - 0.6 * np.exp(-2j * np.pi * link.tone_hz / RATE)) ** 2
    assert link.tone_noise_db == pytest.approx(56 + 10 * np.log10(gain * 1562.5 / 200e3), abs=1.5)


def test_the_gain_by_tone_has_no_dip_under_an_interferer():
    levels = link_under([Interferer("carrier", 17.3e3, 0, 92)]).tone_level_db["0x0001"]
    assert np.nanmax(levels) - np.nanmin(levels) < 1
    assert 0 < np.isnan(levels).sum() < 12
