# SPDX-License-Identifier: GPL-3.0-or-later
"""Modems among peers. Each fault is a sine or a step whose reading follows from its level."""

import numpy as np
import pytest
from gnuradio import nbplc
from scipy import signal

from helpers import mac_frames, simulated as sim
from helpers.simulated import GOOD, carrier, conditions, digitised, judged, line, obstacles
from helpers.support import generate, noise, rules, worst
from helpers.watching import of_kind, watch

RATE = 800_000
# The quasi-peak limit at 131 kHz is 67.1 dBuV, and the average limit at 251 kHz is 51.7.
CONVERTERS = [(131e3, 72), (251e3, 57)]
SHORT = {"symbols": 40, "period": 0.26, "start": 0.13}
ACKS = {"symbols": 0, "period": 0.26, "start": 0.13}
PEER = {"period": 0.26, "start": 0.02, "seed": 2}


def while_on(frames, seconds=0.001):
    """1 during the frames, with soft edges."""
    window = signal.windows.hann(round(seconds * RATE))
    power = signal.oaconvolve(frames**2, window / window.sum(), "same")
    return signal.oaconvolve(power > 0.1, window / window.sum(), "same")


def with_converter(frames, hz, dbuv):
    return frames + while_on(frames) * carrier(frames, RATE, hz, dbuv)


@pytest.mark.parametrize("peer_db", [-10, 0, 4])
@pytest.mark.parametrize("pace", [SHORT, ACKS], ids=["short frames", "ACKs"])
@pytest.mark.parametrize(("hz", "dbuv"), CONVERTERS)
def test_no_peer_hides_a_converter_that_runs_during_the_frames(hz, dbuv, pace, peer_db):
    peer = line(GOOD, **PEER) * 10 ** (peer_db / 20) * 0.7
    own = line(GOOD, **pace)
    assert judged(digitised(0.7 * own + peer)).verdict == "pass"
    dirty = 0.7 * own + while_on(own) * carrier(own, RATE, hz, dbuv)
    assert judged(digitised(dirty + peer)).verdict != "pass"


def packets_of(address, start):
    mask = nbplc.tone_mask("g3-cenelec-a")
    sender = nbplc.packet_transmitter(mask, RATE, level_dbuv=118, source=address)
    sender.send(bytes(range(100)))
    sender.finish()
    one, volts = nbplc.flowgraph.collected(sender), np.zeros(round(1.6 * RATE))
    for at in np.arange(start, 1.4, 0.3):
        volts[round(at * RATE) :][: len(one)] += one
    return volts


@pytest.mark.parametrize(("hz", "dbuv"), CONVERTERS)
def test_the_address_tells_apart_two_modems_that_sound_alike(hz, dbuv):
    """Above the third harmonics, or too weak for them, the converter does not change the sound."""
    dirty, clean = packets_of(0x2A, 0.03), packets_of(7, 0.18)
    volts = with_converter(dirty, hz, dbuv) + clean + carrier(clean, RATE, 120e3, 66)
    result = judged(digitised(volts))
    found = worst(result, "out-of-band")
    assert (result.verdict, found.sender_address) == ("fail", "0x002a")
    assert found.reading_db == pytest.approx(dbuv - 1, abs=1)


@pytest.mark.parametrize(
    ("plan", "frames"),
    [
        (
            "g3-cenelec-a",
            ["4188 00 1d78 0c01 2a00 01", "41cc 00 1d78" + "11" * 8 + "0102030405060708"],
        ),
        ("g3-cenelec-a", ["0188 00 1d78 0c01 1d78 2a00 01", "0080 00 1d78 0700 01"]),
        ("prime", [(0, "1.3.6"), (1, "1.4")]),
    ],
)
def test_the_verdict_names_the_addresses_that_decode_does(plan, frames):
    mask = nbplc.tone_mask(plan)
    if plan == "prime":
        packets = [
            (mac_frames.packet(bytes(60), version=version), down) for down, version in frames
        ]
        payloads = [mac_frames.generic(*each) for each in packets]
    else:
        payloads = [nbplc.complete_mac(mask, bytes.fromhex(each))[0] for each in frames]
    volts = generate(mask, RATE, payloads=payloads, frames=8, gap_seconds=0.03, level_dbuv=118)
    result = judged(digitised(volts), plan=plan)
    reader = nbplc.MacReader(mask, RATE, mac_frames.SNA if plan == "prime" else None)
    sources = {reader.read(frame).source for frame in nbplc.decode(sim.recording(volts), mask)}
    (text,) = [each.text for each in result.conditions if each.id == "senders"]
    assert len(sources) == 2 and f"(from {', '.join(sorted(sources))})" in text


@pytest.mark.parametrize("lead_seconds", [0.002, 0.02])
def test_a_thump_outside_the_gate_keeps_the_verdict_open(lead_seconds):
    """A step of 0.7 V reads 80 dBuV at 150 kHz. At 20 a second its quasi-peak is 13 dB less, which
    is over the limit, and at 2 a second 27 dB less."""
    frames = line(GOOD, period=0.5, start=0.1)
    steps = np.zeros(len(frames))
    for start in (0.1, 0.6):
        steps[round((start - lead_seconds) * RATE) :] += 0.7
    thumps = signal.sosfilt(signal.butter(1, 30e3, "high", fs=RATE, output="sos"), steps)
    assert judged(digitised(frames + thumps), as_recorded=True).verdict == "pass"
    assert obstacles(judged(digitised(frames + thumps))) == {"sparse"}


def test_a_notch_counts_from_its_own_senders_tones():
    def notched(frames, depth_db):
        return sim.shaped(
            frames, RATE, lambda hz: 10 ** (-depth_db / 20 * (abs(hz - 68.5e3) < 7e3))
        )

    loud = notched(line(GOOD, **PEER), 50)
    for depth_db, verdict in [(21, "fail"), (30, "pass")]:
        weak = notched(line(GOOD, period=0.26, start=0.14), depth_db) / 3
        (notch,) = rules(judged(digitised(loud + weak), sfsk=True), "notch")
        assert (notch.result, notch.sender_dbuv) == (verdict, pytest.approx(109.4, abs=1))


def test_a_frame_that_the_record_starts_in_is_not_skipped():
    own = line(GOOD, period=2)
    dirty = with_converter(own, 311e3, 54) + line(GOOD, period=0.2, start=0.15, seed=2)
    assert judged(digitised(dirty[round(0.075 * RATE) :], 12, 9.3)).verdict != "pass"


@pytest.mark.parametrize("pace", [SHORT, ACKS], ids=["short frames", "ACKs"])
def test_a_peer_that_sounds_alike_hides_no_weak_tone(pace):
    own, peer = line(GOOD, **pace), line(GOOD, **PEER)
    dipped = sim.shaped(own, RATE, lambda hz: 1 - 0.4 * np.exp(-(((hz - 62.5e3) / 3e3) ** 2)))
    found = [rules(judged(digitised(each + peer)), "flatness")[0].result for each in (own, dipped)]
    assert found == ["pass", "inconclusive"]


def test_a_peer_that_the_line_has_tilted_fails_nothing():
    far = sim.shaped(line(GOOD, **PEER), RATE, lambda hz: 0.4 * (60e3 / (hz + 1e3)))
    assert obstacles(judged(digitised(line(GOOD, **SHORT) + far))) == {"load"}


def test_a_record_that_starts_inside_a_frame_has_no_second_sender():
    result = judged(digitised(line(sim.FAIR, seconds=1.2)[round(0.07 * RATE) :]))
    assert (result.verdict, "senders" in conditions(result)) == ("pass", False)


def test_a_supplys_bursts_behind_a_high_pass_are_no_frames():
    """6 ms in 50 at 61 dBuV read 43 dBuV on average, and under 61 in quasi-peak."""
    frames = line(GOOD, period=0.3)
    on = np.arange(len(frames)) / RATE % 0.05 < 0.006
    soft = signal.sosfilt(signal.butter(2, 3e3, fs=RATE, output="sos"), on)
    volts = frames + soft * carrier(frames, RATE, 195e3, 61)
    filtered = sim.recording(sim.eight_bits(sim.high_pass(volts, RATE)), name="b.wav")
    captures = [
        sim.recording(sim.eight_bits(volts)),
        nbplc.Capture(file=filtered, span=(150e3, 30e6)),
    ]
    assert nbplc.assess_together(captures, nbplc.Setup(plan="g3-cenelec-a")).verdict == "pass"


@pytest.mark.parametrize("rbw_hz", [200, 9e3])
def test_the_spectrum_of_the_pauses_shows_a_carrier_under_the_frames(rbw_hz):
    frames = line(GOOD, period=0.2)
    result = judged(frames + carrier(frames, RATE, 60e3, 80) + noise(60, len(frames)))
    (band,) = [band for band in result.traces if band.rbw_hz == rbw_hz]
    white = 60 + 10 * np.log10(0.753 * rbw_hz / (RATE / 2))
    beside = band.pause_dbuv[abs(band.frequency_hz - 85e3) < 5e3]
    assert band.pause_dbuv.max() == pytest.approx(80, abs=0.4)
    assert np.median(beside) == pytest.approx(white, abs=0.5)
    assert result.noise_dbuv == pytest.approx(80, abs=0.2)


@pytest.mark.parametrize("gap", [{}, {"gap_seconds": 0.05}])
def test_the_ringing_of_a_frame_is_no_noise(gap):
    """White noise of 50 dBuV has 56.25 kHz of its 400 kHz in the band."""
    volts = generate(nbplc.tone_mask("g3-cenelec-a"), RATE, **gap)
    result = judged(volts + noise(50, len(volts)))
    assert result.noise_dbuv == pytest.approx(50 + 10 * np.log10(56.25 / 400), abs=1)


def test_the_monitors_summary_gives_the_duty_of_the_whole_run():
    mask = nbplc.tone_mask("g3-cenelec-a", sfsk=True)
    one = generate(mask, frames=1)
    starts = [0.05, 0.25, 0.45, 0.65, 1.05, 1.25, 1.45, 1.65, 2.3]
    volts = noise(55, 1_200_000)
    for start in starts:
        volts[round(start * 400e3) :][: len(one)] += one
    (frame, *_) = nbplc.decode(sim.recording(one, 400e3), mask)
    (summary,) = of_kind(watch(volts), "summary")
    (text,) = [each["text"] for each in summary["conditions"] if each["id"] == "low-duty"]
    percent = float(text.removeprefix("Frames took ").partition(" %")[0])
    assert percent == pytest.approx(100 * len(starts) * frame.samples / len(volts), abs=1.5)
