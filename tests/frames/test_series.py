# SPDX-License-Identifier: GPL-3.0-or-later
"""Series of numbered frames, their noise, and addresses as options."""

import json
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, nbplc
from gnuradio.nbplc import flowgraph
from scipy.io import wavfile
from scipy.signal import welch

from helpers.mocks import assert_refused
from helpers.support import collect, dbuv, decode, rms

G3 = nbplc.tone_mask("g3-cenelec-a")
SPACING_HZ, TONES = 1562.5, 36
TONE_DBUV = 100 - 10 * np.log10(TONES)


def noise_of(rate=400e3, **settings):
    """A series at 100 dBuV, less its frames."""
    noisy, tags = collect(nbplc.series_source(G3, rate, level_dbuv=100, **settings))
    frames = [tag["payload"] for tag in tags]
    gap = settings["gap_seconds"]
    clean = nbplc.test_signal_source(
        G3, rate, level_dbuv=100, payloads=frames, frames=len(frames), gap_seconds=gap
    )
    return noisy - collect(clean)[0]


def dbuv_on_a_tone(samples, rate, low_hz=36e3, high_hz=90e3):
    hz, density = welch(samples, rate, nperseg=round(rate / 200))
    return dbuv(np.sqrt(SPACING_HZ * density[(hz > low_hz) & (hz < high_hz)].mean()))


@pytest.mark.parametrize("rate", [250e3, 400e3, 2.5e6])
def test_each_step_has_its_snr_on_a_tone(rate):
    noise = noise_of(rate, series=4, snr_db=(12, -4, 8), gap_seconds=0.01)
    found = [TONE_DBUV - dbuv_on_a_tone(part, rate) for part in np.array_split(noise, 3)]
    np.testing.assert_allclose(found, [12, 4, -4], atol=0.2)
    if rate > 1e6:
        assert dbuv_on_a_tone(noise, rate, 250e3, 1e6) < dbuv_on_a_tone(noise, rate) - 60


def test_bursts_have_their_height_every_10_ms():
    noise = noise_of(series=10, snr_db=10, noise="bursts:2e-3:20", gap_seconds=0)
    cycles = noise[: len(noise) // 4000 * 4000].reshape(-1, 4000)
    during, between = cycles[:, :800], cycles[:, 800:]
    assert dbuv(rms(during)) - dbuv(rms(between)) == pytest.approx(20, abs=0.2)
    assert dbuv_on_a_tone(between.ravel(), 400e3) == pytest.approx(TONE_DBUV - 10, abs=0.2)


@pytest.mark.parametrize(
    ("shape", "swing_hz", "second_db"), [("carrier", 0, None), ("supply", 1000, -6)]
)
def test_a_carrier_stands_still_and_a_supply_drifts(shape, swing_hz, second_db):
    noise = noise_of(series=25, snr_db=10, noise=f"{shape}:50k:40", gap_seconds=0.01)[:400_000]
    spectra = np.abs(np.fft.rfft(noise.reshape(50, -1)))
    peaks_hz = 50 * spectra.argmax(axis=1)
    np.testing.assert_allclose(
        [peaks_hz.min(), peaks_hz.max()], [50e3 - swing_hz, 50e3 + swing_hz], atol=50
    )
    lines = np.fft.rfft(noise) * np.sqrt(2) / len(noise)
    first, second = (dbuv(np.linalg.norm(lines[hz - 2500 : hz + 2500])) for hz in (50_000, 100_000))
    assert first == pytest.approx(TONE_DBUV - 10 + 40, abs=0.1)
    assert second - first == pytest.approx(second_db, abs=0.1) if second_db else second < first - 30


def test_recorded_noise_is_scaled_by_what_it_has_on_the_tones(cli):
    hum = 20 * np.sin(2 * np.pi * 1000 * np.arange(500_000) / 1e6)
    recorded = hum + np.random.default_rng(0).standard_normal(len(hum))
    wavfile.write("noise.wav", 1_000_000, (500 * recorded).astype(np.int16))
    noise = noise_of(series=10, snr_db=7, noise="noise.wav", gap_seconds=0.01)
    assert dbuv_on_a_tone(noise, 400e3) == pytest.approx(TONE_DBUV - 7, abs=0.2)
    cli("generate g3-fcc --snr 7 --noise noise.wav -o noise.wav").assert_refused("is an input")
    wavfile.write("slow.wav", 48_000, (500 * recorded).astype(np.int16))
    cli("generate prime --snr 7 --noise slow.wav -o x.wav").assert_refused("not hold the band")


@pytest.mark.parametrize(("gain", "slope"), [(1, 0), (-0.1, -0.2)])
def test_the_channel_takes_an_snr(gain, slope):
    mask = nbplc.tone_mask("g3-cenelec-a", [(75e3, 95e3)])
    settings = {"gain": gain, "noise_slope_db_per_khz": slope, "signal_dbuv": 100}
    channel = nbplc.line_channel(1e6, snr_db=20, mask=mask, **settings)
    channel.configure(snr_db=6)
    noise = flowgraph.collected(blocks.null_source(4), blocks.head(4, 500_000), channel)
    band = (mask.live[0] - 0.5) * SPACING_HZ, (mask.live[-1] + 0.5) * SPACING_HZ
    tone_dbuv = 100 + 20 * np.log10(abs(gain)) - 10 * np.log10(len(mask.live))
    assert tone_dbuv - dbuv_on_a_tone(noise, 1e6, *band) == pytest.approx(6, abs=0.2)
    with pytest.raises(ValueError, match="give one"):
        channel.configure(noise_dbuv=60)
    with pytest.raises(ValueError, match="give its mask"):
        nbplc.line_channel(1e6, snr_db=6)


@pytest.mark.parametrize(
    ("plan", "network", "ends"),
    [
        ("g3-fcc", "--source 0x2a --destination 0x10c --pan 7", ("0x002a", "0x010c")),
        ("prime", "--destination 9 --sna 00:80:e1:36:d8:60", ("base", "0:9")),
    ],
)
def test_a_series_is_of_valid_mac_frames_as_the_manual_lays_them_out(cli, plan, network, ends):
    cli(f"generate {plan} --series 2 --level 110:90:10 {network} -o x.sigmf-meta")
    mask, recording = nbplc.tone_mask(plan), nbplc.open_recording("x.sigmf-meta")
    frames, rate = nbplc.decode(recording, mask), recording.sample_rate_hz
    macs = nbplc.read_mac(
        frames, mask, rate, bytes.fromhex("0080e136d860") if plan == "prime" else None
    )
    assert [(mac.ok, mac.source, mac.destination) for mac in macs] == [(True, *ends)] * 6
    for number, mac in enumerate(macs):
        payload = mac.payload[plan == "prime" :]
        *head, _, counted = struct.unpack_from(">4sHBhhHHHH", payload)
        assert (*head, counted) == (b"#NB1", len(payload), 1, 11000, -1000, 3, 2, number)
        assert zlib.crc32(payload[:-4]) == int.from_bytes(payload[-4:])
    volts = recording.read()
    halves = [volts[f.start_sample + f.samples // 2 : f.start_sample + f.samples] for f in frames]
    levels = [dbuv(rms(half)) for half in halves]
    np.testing.assert_allclose(levels, [110, 110, 100, 100, 90, 90], atol=0.5)
    phases = np.sort([frame.start_sample / rate % 0.01 for frame in frames])
    assert np.diff(phases).min() > 0.0008
    scored = cli("score x.sigmf-meta --json").json
    assert [(s["level_dbuv"], s["good"]) for s in scored["steps"]] == [(110, 2), (100, 2), (90, 2)]


@pytest.mark.parametrize(
    ("options", "numbers"),
    [
        ("--source 0x2a --destination 268 --payload-hex 48656c6c6f", [1, 2, 3]),
        ("--mac --payload-hex 6188fe1d780c012a0048656c6c6f", [254, 255, 0]),
        # Its MIC covers the number.
        ("--mac --payload-hex 6988291d780c012a000d010000000048656c6c6f", [41, 41, 41]),
    ],
)
def test_sequence_numbers_count(cli, options, numbers):
    cli(f"generate g3-cenelec-a {options} --frames 3 -o x.wav")
    macs = nbplc.read_mac(nbplc.decode(nbplc.open_recording("x.wav"), G3), G3, 400e3)
    assert [mac.fields["sequence"] for mac in macs] == numbers
    seen = {(mac.ok, mac.source, mac.destination, mac.payload) for mac in macs}
    assert seen == {(True, "0x002a", "0x010c", b"Hello")}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("g3-fcc --series 4000000000", "65535 frames"),
        ("g3-fcc --series 100 --snr -100:100:0.01", "65535 frames"),
        ("g3-cenelec-a --series 60000 --modulation robo", "the limit is 1 h"),
        ("prime --series 5 --snr 0:5:0", "positive multiple"),
        ("prime --series 5 --snr 0:5:-1", "positive multiple"),
        ("prime --series 5 --snr 0:5", "FROM:TO:STEP"),
        ("prime --snr 0:5:1", "needs --series"),
        ("prime --snr 1e9", "within 200 dB"),
        ("prime --series 5 --snr 0:5:1 --level 90:80:5", "not both"),
        ("prime --series 5 --noise bursts", "--noise needs an SNR"),
        ("prime --snr 5 --noise pink", "none of white"),
        ("prime --snr 5 --noise bursts:1e-3", "none of the forms"),
        ("prime --series 5 --frames 2", "--frames does not go"),
        ("prime --series 5 --frame-bytes 20", "43 to 269 bytes"),
        ("prime --series 5 --pan 1", "--sna"),
        ("g3-fcc --series 5 --delimiter ack", "data frames"),
        ("g3-fcc --source 0x10000", "no address"),
        ("g3-fcc --source 1", "need a payload"),
        ("g3-fcc --source 1 --mac --payload-hex 00", "its own header"),
    ],
)
def test_bad_series_are_refused(cli, options, words):
    cli(f"generate {options} -o x.wav").assert_refused(words)
    assert not Path("x.wav").exists()


def test_the_frames_are_judged_without_the_noise(cli):
    signal = "g3-cenelec-a --series 3 --snr 12:6:6 --json"
    sent = cli(f"transmit {signal} --device x.wav").json
    assert (sent["sent"], sent["verdict"], sent["noise"]) == (True, "pass", "white")
    assert cli("check x.wav --plan g3-cenelec-a").status == 1
    assert cli(f"transmit {signal} --no-shaping --device y.wav").json["sent"] is False
    written = cli(f"generate {signal} --rate 1M -o x.s16").json
    assert written["verdict_behind_filter"] == "pass"
    scored = cli("score x.s16 --rate 1M --plan g3-cenelec-a --json").json
    assert [step["good"] for step in scored["steps"]] == [3, 3]


def test_a_radio_sends_noise_only_if_asked_and_sends_each_frame_once(hackrf, tmp_path):
    line = "transmit g3-cenelec-a --series 8 --modulation dbpsk --snr 16:4:12 --level 90"
    line += " --device hackrf --centre 13.56M --rate 2M"
    assert_refused(hackrf(f"{line} --force"), "--send-noise")
    assert not (tmp_path / "calls.txt").exists()
    run = hackrf(f"{line} --send-noise --json")
    report = json.loads(run.stdout)
    assert (run.returncode, report["frames"], report["clipped_values"]) == (0, 16, 0)
    frames = decode(np.fromfile(tmp_path / "sent.cs8", np.int8)[::2].astype("f4"), 2e6, G3)
    scored = nbplc.score(frame.payload for frame in frames)
    assert ([step.good for step in scored.steps], scored.repeated) == ([8, 8], 0)
    snrs = np.reshape([frame.snr_db for frame in frames], (2, 8)).mean(axis=1)
    np.testing.assert_allclose(snrs, [16, 4], atol=1)
