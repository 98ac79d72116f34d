# SPDX-License-Identifier: GPL-3.0-or-later
"""The receivers in the noise of a real line, the channel block that makes it, and its plots."""

import numpy as np
import pytest
from gnuradio import nbplc
from gnuradio.nbplc.judging.link_quality import measure_link
from scipy.signal import welch

from helpers.channel import through
from helpers.frames import G3_A, PRIME, delivered, native, send
from helpers.support import dbuv, decode, noise, noise_for_snr, random_payloads, rms, sine

# SNR per tone at which a textbook receiver, told each symbol's noise, loses 5 % of 100-byte frames:
# in bursts of 1 ms and 25 dB, and of 2.9 ms and 20 dB.
YARDSTICK_DB = {
    ("g3-cenelec-a", "robo"): (-0.75, 0),
    ("g3-cenelec-a", "dbpsk"): (3.75, 10.25),
    ("g3-cenelec-a", "dqpsk"): (7, 12.75),
    ("g3-cenelec-a", "d8psk"): (12.5, 19.75),
    ("prime", "dbpsk"): (24, 22.25),
    ("prime", "dqpsk"): (27.25, 25.25),
    ("prime", "d8psk"): (30.75, 28.75),
}


def line_noise(mask, snr_db, count, seconds=0, during=1, between=1, mains_hz=50):
    """Made here, not by our channel block."""
    in_burst = np.arange(count) / native(mask) % (0.5 / mains_hz) < seconds
    return noise(noise_for_snr(mask, snr_db), count) * np.where(in_burst, during, between)


def traffic(mask, modulation, count):
    """The gap moves each frame against the mains."""
    payloads = random_payloads(count, min(100, nbplc.largest_payload(mask, modulation=modulation)))
    return payloads, send(mask, payloads, modulation=modulation, gap_seconds=0.00137)


def heard(mask, samples, *noise_settings, **more):
    noisy = samples + line_noise(mask, noise_settings[0], len(samples), *noise_settings[1:], **more)
    return decode(noisy, native(mask), mask)


@pytest.mark.parametrize(("plan", "modulation"), YARDSTICK_DB)
def test_within_a_decibel_of_the_yardstick_in_bursts(plan, modulation):
    mask = nbplc.tone_mask(plan)
    payloads, samples = traffic(mask, modulation, 40)
    bursts = [(1e-3, 10 ** (25 / 20)), (2.9e-3, 10)]
    for snr_db, burst in zip(YARDSTICK_DB[plan, modulation], bursts, strict=True):
        assert delivered(heard(mask, samples, snr_db + 1, *burst), payloads) >= 38


@pytest.mark.parametrize(
    ("plan", "modulation", "snr_db"),
    [
        ("prime", "dbpsk", 8),
        ("prime", "dbpsk", 15),
        ("prime", "d8psk", 13),
        ("g3-cenelec-a", "robo", -1),
        ("g3-cenelec-a", "d8psk", 8),
        ("g3-cenelec-b", "dqpsk", 6),
        ("g3-fcc", "dbpsk", 3),
        ("g3-fcc", "8psk", 10),
    ],
)
def test_taking_noise_away_never_costs_frames(plan, modulation, snr_db):
    mask = nbplc.tone_mask(plan)
    payloads, samples = traffic(mask, modulation, 12)
    for seconds, between in ((1, 1), (1e-3, 0), (1e-3, 0.03), (3e-3, 0), (8e-3, 0)):
        assert delivered(heard(mask, samples, snr_db, seconds, 1, between), payloads) == 12


@pytest.mark.parametrize(("modulation", "textbook_db"), [("dqpsk", 5), ("d8psk", 8.25)])
def test_the_retry_gains_two_decibels_and_a_clean_line_needs_none(modulation, textbook_db):
    payloads, samples = traffic(G3_A, modulation, 100)
    frames = heard(G3_A, samples, textbook_db - 2)
    assert delivered(frames, payloads) >= 95
    assert sum(frame.iterations > 0 for frame in frames) > 50
    assert {frame.iterations for frame in heard(G3_A, samples[:200_000], textbook_db + 4)} == {0}


def test_the_retry_follows_a_clock_and_an_echo_over_two_blocks_and_a_tone_map():
    mask, payloads = nbplc.tone_mask("g3-fcc", [300e3]), random_payloads(20, 400)
    samples = send(mask, payloads, modulation="dqpsk", tone_map=0xFFF0FF)
    samples = through(samples, clock_offset_ppm=-80, echo_gain=0.3, echo_seconds=6e-6)
    frames = heard(mask, samples, 3)
    assert delivered(frames, payloads) >= 19
    assert sum(frame.iterations > 0 and frame.header["rs_blocks"] == 2 for frame in frames) > 10


def test_a_burst_anywhere_in_the_preamble_leaves_the_frame_and_its_start():
    frame = np.r_[np.zeros(1500), send(G3_A, [b"here"], modulation="robo", shaping=False)]
    samples = np.tile(frame, (30, 1))
    added = line_noise(G3_A, 2, samples.size).reshape(samples.shape)
    for number, row in enumerate(added):
        row[500 + 110 * number :][:1160] *= 30
    frames = decode((samples + added).ravel(), 400e3, G3_A)
    assert [frame.payload[:4] for frame in frames if frame.ok] == [b"here"] * 30
    starts = [found.start_sample % len(frame) for found in frames]
    np.testing.assert_allclose(starts, 1500, atol=8)


@pytest.mark.parametrize("mask", [G3_A, PRIME], ids=["g3", "prime"])
def test_a_minute_of_bursts_and_carriers_gives_no_frame(mask):
    rate = native(mask)
    comb = np.resize(
        sum(sine(n * 3125, 110, rate, 0.04, n * n) for n in range(1, 35)), round(60 * rate)
    )
    comb[: len(comb) // 2] = 0
    assert decode(comb + line_noise(mask, 10, len(comb), 2.9e-3, 10), rate, mask) == []


def test_cenelec_b_has_its_preamble_and_old_recordings_still_decode():
    mask = nbplc.tone_mask("g3-cenelec-b")
    period = send(mask, [b"new"], shaping=False)[256:260]
    # Four samples of a real modem's table, with carriers of 1.
    np.testing.assert_allclose(
        period * -1.9130 / period[3], [0, 0.7450, -0.5354, -1.9130], atol=2e-3
    )
    stand_in = [(2 - (c * c + 1) // 2) % 16 for c in range(16)]
    for modulation in mask.plan.modulations:
        old = send(mask, [b"old"], modulation=modulation, syncp_phases=stand_in, shaping=False)
        (frame,) = heard(mask, np.r_[np.zeros(500), old], 25)
        assert (frame.ok, frame.payload[:3]) == (True, b"old")
        assert frame.start_sample == pytest.approx(500, abs=2)


def test_channel_bursts_have_their_width_level_and_phase():
    volts = through(
        np.zeros(250_000), burst_dbuv=100, burst_seconds=2e-3, burst_degrees=90, mains_hz=62.5
    )
    halves = volts[:248_000].reshape(-1, 8000)
    assert np.flatnonzero(halves.any(axis=0)).tolist() == list(range(4000, 6000))
    assert dbuv(rms(halves[:, 4000:6000])) == pytest.approx(100, abs=0.1)


def test_channel_noise_has_its_slope_and_its_level():
    volts = through(np.zeros(400_000), noise_dbuv=90, noise_slope_db_per_khz=-0.2)
    hz, density = welch(volts, 1e6, nperseg=1024)
    slope = np.polyfit(hz[10:300] / 1e3, 10 * np.log10(density[10:300]), 1)[0]
    assert slope == pytest.approx(-0.2, abs=0.003)
    assert dbuv(rms(volts)) == pytest.approx(90, abs=0.15)


def test_channel_comb_has_a_carrier_on_every_multiple_and_nothing_else():
    volts = through(np.zeros(100_000), comb_dbuv=80, comb_hz=7010)
    levels = dbuv(np.abs(np.fft.rfft(volts)) * np.sqrt(2) / len(volts) + 1e-15)
    np.testing.assert_allclose(levels[701::701], 80, atol=0.02)
    assert np.delete(levels, np.s_[701::701]).max() < 20
    assert np.abs(volts).max() < 2.5 * rms(volts)


def test_channel_response_follows_its_curve(tmp_path):
    (tmp_path / "x.csv").write_text("Frequency (kHz),Gain (dB)\n40,0\n60,-30\n65,-6\n260,-18\n")
    pulse = through(np.r_[1.0, np.zeros(19_999)], response=nbplc.read_response(tmp_path / "x.csv"))
    gain_db = 20 * np.log10(np.abs(np.fft.rfft(pulse)))
    for hz, expected in {10e3: 0, (40e3 * 60e3) ** 0.5: -15, 130e3: -12, 400e3: -18}.items():
        assert gain_db[round(hz / 50)] == pytest.approx(expected, abs=0.1)
    assert gain_db[1200] == pytest.approx(-30, abs=0.5)
    assert np.argmax(np.abs(pulse)) < 5


def test_channel_plays_recorded_noise_at_its_own_rate(tmp_path):
    sine(50e3, 100, 192e3, 0.01).astype("f4").tofile(tmp_path / "x.f32")
    recorded = nbplc.read_noise(tmp_path / "x.f32", 1e6, rate=192e3)
    volts = through(np.ones(35_000), recorded_noise=recorded, recorded_gain=2)
    np.testing.assert_allclose(volts, 1 + 2 * sine(50e3, 100, 1e6, 0.035), atol=2e-3)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"burst_dbuv": 90, "burst_seconds": 0.011}, "half a mains period"),
        ({"comb_dbuv": 90, "comb_hz": 0}, "comb"),
        ({"comb_dbuv": 90, "comb_hz": 5e5}, "comb"),
        ({"noise_slope_db_per_khz": np.nan}, "slope"),
        ({"response": [(2e3, 0), (1e3, 0)]}, "rise"),
        ({"response": [(2e3, np.inf)]}, "200 dB"),
        ({"recorded_noise": []}, "must have samples"),
        ({"recorded_noise": [np.nan]}, "finite"),
        ({"recorded_noise": "x.wav"}, "recorded_noise"),
    ],
)
def test_channel_refuses_nonsense(settings, words):
    with pytest.raises(ValueError, match=words):
        nbplc.line_channel(1e6, **settings)


@pytest.mark.parametrize(("plan", "mains_hz"), [("g3-cenelec-a", 50.2), ("prime", 60)])
def test_the_link_shows_the_channel_and_the_bursts_that_were_made(plan, mains_hz):
    mask = nbplc.tone_mask(plan)
    rate = native(mask)
    samples = np.convolve(traffic(mask, "dqpsk", 40)[1], [0.7, 0.3])
    frames = heard(mask, samples, 30, 0.2 / mains_hz, 10 ** (15 / 20), mains_hz=mains_hz)
    link = measure_link(frames, nbplc.read_mac(frames, mask, rate), mask, rate)

    each_tone = 120 - 10 * np.log10(len(mask.live))
    gain_db = 20 * np.log10(np.abs(0.7 + 0.3 * np.exp(2j * np.pi * link.tone_hz / rate)))
    (levels,) = link.tone_level_db.values()
    np.testing.assert_allclose(levels, each_tone + gain_db, atol=0.6)
    np.testing.assert_allclose(
        link.tone_noise_db, each_tone - 30 + 10 * np.log10(0.6 + 0.4 * 10**1.5), atol=1.3
    )
    fold = link.mains
    assert (fold.locked, fold.hz) == (True, pytest.approx(mains_hz, abs=0.02))
    for degrees, over_db in ((36, 15), (126, 0)):
        near = np.abs(fold.degrees % 180 - degrees) < 8
        assert np.median(fold.noise_db[near]) == pytest.approx(each_tone - 30 + over_db, abs=1.5)
    points = link.constellations["dqpsk"]
    assert np.mean(points**4) == pytest.approx(1, abs=0.15)
    assert set(np.round(np.angle(points) * 2 / np.pi) % 4) == {0, 1, 2, 3}


def test_a_burst_that_is_blanked_still_shows_at_its_level():
    frames = heard(G3_A, traffic(G3_A, "robo", 3)[1], 10, 2.9e-3, 30)
    link = measure_link(frames, [None] * 3, G3_A, 400e3)
    loudest = np.quantile(link.mains.noise_db, 0.87)
    assert loudest == pytest.approx(120 - 10 * np.log10(36) - 10 + 20 * np.log10(30), abs=1)
    steady = heard(G3_A, traffic(G3_A, "robo", 3)[1], 10)
    assert not measure_link(steady, [None] * 3, G3_A, 400e3).mains.locked


@pytest.mark.parametrize("signal", ["prime", "ghnem-cenelec-a", "g3-cenelec-b --delimiter ack"])
def test_decode_draws_any_frame(cli, tmp_path, signal):
    cli(f"generate {signal} --frames 1 -o x.wav")
    assert cli(f"decode x.wav --plan {signal.split()[0]} --plot x.svg").status == 0
    for title in ("Constellation", "EVM by symbol", "Gain by tone", "Noise by tone", "mains phase"):
        assert title in (tmp_path / "x.svg").read_text()


def test_decode_says_when_there_is_nothing_to_draw(cli, tmp_path):
    np.zeros(1000, "f4").tofile("x.f32")
    assert "not drawn" in cli("decode x.f32 --rate 400k --plan prime --plot x.png").err
    assert not (tmp_path / "x.png").exists()
    cli("decode x.f32 --rate 400k --plan prime --plot x.bmp").assert_refused(".png")
