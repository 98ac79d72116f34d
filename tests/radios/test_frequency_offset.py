# SPDX-License-Identifier: GPL-3.0-or-later
"""Two radios whose crystals disagree. The air between them is NumPy's, not our own blocks."""

import json
import re

import numpy as np
import pytest
from gnuradio import blocks, gr, nbplc
from gnuradio.nbplc import flowgraph

from helpers import air, other_modem
from helpers.support import wait_until

RATE = 1e6
ALLOWED_ERROR_HZ = 20


def through_radios(sideband, mask, offset_hz, snr_db=25, drift=50, rate=RATE):
    placed = air.shifted(sideband, rate, offset_hz - air.middle_hz(mask.plan.name), drift)
    return air.received(placed, air.noise_for_snr(mask, snr_db, rate), spike=0.3, image_db=-30)


def own_signal(mask, seconds, rate=RATE, **settings):
    source = nbplc.test_signal_source(mask, seconds=seconds, level_dbuv=120, **settings)
    return air.sideband(flowgraph.collected(source), source.sample_rate(), rate, clock_ppm=50)


@pytest.mark.parametrize("plan", ["g3-cenelec-a", "g3-cenelec-b", "g3-fcc", "prime"])
@pytest.mark.parametrize("seed", range(3))
def test_every_frame_of_another_modem_is_decoded_at_any_offset(plan, seed):
    mask, offset_hz = nbplc.tone_mask(plan), np.random.default_rng(seed).uniform(-50e3, 50e3)
    volts, sent = other_modem.traffic(plan, seconds=0.5, seed=seed, mod=1)
    sideband = air.sideband(volts, other_modem.PLANS[plan][0], RATE, clock_ppm=50)
    heard = through_radios(sideband, mask, offset_hz)
    frames = nbplc.decode(air.recording(heard, RATE, air.CENTRE_HZ), mask)
    # The record ends within the last frame.
    sent = [(start, stop, payload) for start, stop, payload in sent if stop < 0.5]
    frames = frames[: len(sent)]
    assert [frame.ok for frame in frames] == [True] * len(sent) and len(sent) > 1
    for frame, (start, stop, payload) in zip(frames, sent, strict=True):
        assert frame.payload.startswith(bytes(payload))
        true_hz = offset_hz + 50 * (start + stop) / 2
        clock_share_hz = 50e-6 * air.middle_hz(plan)
        assert frame.frequency_offset_hz == pytest.approx(
            true_hz + clock_share_hz, abs=ALLOWED_ERROR_HZ
        )


@pytest.mark.parametrize("plan", ["ghnem-cenelec-a", "ghnem-fcc"])
def test_the_ghnem_test_signal_is_found(plan):
    mask = nbplc.tone_mask(plan)
    heard = through_radios(own_signal(mask, 0.5), mask, -31_234, drift=0)
    frames = nbplc.decode(air.recording(heard, RATE, air.CENTRE_HZ), mask)
    assert frames and all(frame.ok for frame in frames)
    assert frames[0].start_sample < 0.02 * RATE
    assert frames[0].frequency_offset_hz == pytest.approx(-31_234, abs=ALLOWED_ERROR_HZ)


@pytest.mark.parametrize("plan", ["g3-cenelec-a", "prime"])
def test_two_senders_with_their_own_offsets_are_both_heard(plan):
    mask, offsets_hz = nbplc.tone_mask(plan), (17_357, -8_020)
    turn = own_signal(mask, 0.08, frames=1, payloads=[bytes(20)])
    turns = [air.shifted(turn, RATE, offsets_hz[n % 2]) / (1 + n % 2) for n in range(6)]
    heard = through_radios(np.concatenate(turns), mask, 0, drift=0)
    frames = nbplc.decode(air.recording(heard, RATE, air.CENTRE_HZ), mask)
    assert [frame.frequency_offset_hz for frame in frames if frame.ok] == pytest.approx(
        offsets_hz * 3, abs=ALLOWED_ERROR_HZ
    )


def test_a_first_frame_is_found_wherever_a_burst_strikes_its_preamble():
    """A rectifier's burst of 2.9 ms leaves little more than half of G3's 6.1 ms."""
    mask, rng, lead_seconds = nbplc.tone_mask("g3-cenelec-a"), np.random.default_rng(0), 0.01
    volts, _ = other_modem.traffic(mask.plan.name, "acks", 0.04, start=lead_seconds, gap=1)
    sideband, noise = air.sideband(volts, 400e3, RATE)[:40_000], air.noise_for_snr(mask, 6, RATE)
    burst_starts = lead_seconds + np.linspace(-1e-3, 5e-3, 25)
    offsets_hz, pieces = rng.uniform(-50e3, 50e3, len(burst_starts)), []
    for seed, (start, hz) in enumerate(zip(burst_starts, offsets_hz, strict=True)):
        pieces.append(air.shifted(sideband, RATE, hz))
        struck = slice(round(start * RATE), round((start + 2.9e-3) * RATE))
        pieces[-1][struck] = air.received(pieces[-1][struck], 10 * noise, seed=seed)
    heard = through_radios(np.concatenate(pieces), mask, 0, snr_db=6, drift=0)
    frames = nbplc.decode(air.recording(heard, RATE, air.CENTRE_HZ), mask)
    assert [frame.frequency_offset_hz for frame in frames if frame.ok] == pytest.approx(
        offsets_hz, abs=ALLOWED_ERROR_HZ
    )


@pytest.mark.parametrize("plan", ["g3-cenelec-a", "prime"])
def test_a_minute_of_noise_gives_no_frame(plan):
    rate = 250e3
    noise = air.received(np.zeros(round(60 * rate), np.complex64), 0.1, spike=0.3)
    assert nbplc.decode(air.recording(noise, rate, air.CENTRE_HZ), nbplc.tone_mask(plan)) == []


def capture(tmp_path, sent_mask, offset_hz, seconds=1.3):
    """As another program would save it: tuned beside the band, with none of our keys."""
    under_hz = 200e3
    sideband = own_signal(sent_mask, seconds)
    placed = air.shifted(sideband, RATE, offset_hz + under_hz - air.middle_hz(sent_mask.plan.name))
    heard = air.received(placed, air.noise_for_snr(sent_mask, 70, RATE), spike=0.3)
    return air.write_sigmf(tmp_path / "air.sigmf-meta", heard, RATE, air.CENTRE_HZ - under_hz)


JUDGE = "--plan g3-cenelec-a --sfsk --centre 433.92M --scale 1 --require 9k:150k"


def test_a_signal_in_its_place_is_not_said_to_be_off(cli):
    written = cli("generate g3-cenelec-a --centre 5M --rate 400k --seconds 0.3 -o x.cf32").out
    reading = written.partition("Read it back with:")[2]
    conditions = cli(f"check x.cf32 --plan g3-cenelec-a --json {reading}").json["conditions"]
    (text,) = (each["text"] for each in conditions if each["id"] == "retuned")
    assert "within 1 Hz of its place" in text


@pytest.mark.parametrize("offset_hz", [433, -4e3, 23_456])
@pytest.mark.parametrize(("sfsk", "verdict"), [(True, "pass"), (False, "fail")])
def test_a_notch_decides_at_any_offset(cli, tmp_path, offset_hz, sfsk, verdict):
    path = capture(tmp_path, nbplc.tone_mask("g3-cenelec-a", sfsk=sfsk), offset_hz)
    result = cli(f"check {path} {JUDGE} --json").json
    assert result["verdict"] == verdict
    assert {rule["id"] for rule in result["rules"] if rule["result"] == "fail"} <= {"notch"}
    assert result["frequency_offset_hz"] == pytest.approx(offset_hz, abs=ALLOWED_ERROR_HZ)
    assert "retuned" in [condition["id"] for condition in result["conditions"]]
    watched = cli(f"monitor --device file:{path} {JUDGE}")
    assert f"{verdict.upper()}" in watched.out and "heard" in watched.out


def test_a_capture_at_433_mhz_decodes_given_only_its_centre(cli, tmp_path):
    path = capture(tmp_path, nbplc.tone_mask("prime"), -17_357, seconds=0.5)
    frames = cli(f"decode {path} --centre 433.92M --json").json["frames"]
    assert len(frames) >= 3 and all(frame["ok"] for frame in frames)


@pytest.mark.parametrize(("offset_hz", "search"), [(4e3, 0), (-12e3, 2e3), (45e3, 10e3)])
def test_a_strong_signal_that_is_not_placed_is_never_idle(cli, tmp_path, offset_hz, search):
    path = capture(tmp_path, nbplc.tone_mask("g3-cenelec-a", sfsk=True), offset_hz)
    line = f"monitor --device file:{path} {JUDGE} --max-offset {search}"
    first = cli(f"{line} --jsonl -").out.splitlines()[0]
    interval = json.loads(first)
    assert interval["verdict"] not in ("idle", "pass")
    assert interval["frequency_offset_hz"] == pytest.approx(offset_hz, abs=1600)
    assert re.search(r"seems .*Hz too (high|low)", cli(line).out)


def test_a_search_that_the_rate_cannot_hold_names_one_that_it_can(cli, tmp_path):
    path = air.write_sigmf(tmp_path / "a.sigmf-meta", np.zeros(9000), 1e5, air.CENTRE_HZ)
    line = f"decode {path} --plan prime --centre 433.92M --max-offset 50k"
    cli(line).assert_refused("--max-offset", "or more")


def test_the_converters_follow_a_new_tuning_while_they_run():
    """The receiver starts in the wrong place, far beyond its search."""
    mask = nbplc.tone_mask("prime")
    source = nbplc.test_signal_source(mask, RATE, payloads=[bytes(20)], gap_seconds=0.01)
    to_radio = nbplc.line_to_radio(RATE, "fc32", 8, sideband=True, centre_hz=-100e3)
    wrong = nbplc.Tuning(centre_hz=air.CENTRE_HZ, tune_hz=air.CENTRE_HZ + 200e3)
    right = nbplc.Tuning(centre_hz=air.CENTRE_HZ, tune_hz=wrong.line_zero_hz(mask.plan) - 150e3)
    to_line = wrong.converter(RATE, mask, line_rate=RATE)
    receiver = nbplc.frame_receiver(mask, RATE, keep_frames=True)
    error = blocks.rotator_cc(2 * np.pi * 7e3 / RATE)
    graph = gr.top_block()
    graph.connect(source, to_radio, error, to_line, receiver)
    graph.start()
    try:
        wait_until(lambda: receiver.nitems_read(0) > RATE / 2)
        assert receiver.take_frames() == []
        to_radio.set_centre(right.line_centre_hz(mask.plan))
        to_line.configure(**right.keywords(RATE, mask))
        wait_until(lambda: any(frame.ok for frame in receiver.take_frames()))
    finally:
        graph.stop()
        graph.wait()
    assert to_line.frequency_offset_hz() == pytest.approx(7e3, abs=ALLOWED_ERROR_HZ)
