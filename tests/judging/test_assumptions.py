# SPDX-License-Identifier: GPL-3.0-or-later
"""Senders, and each way in which a recorder bends a reading. The truth is read ahead of it."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import nbplc

from helpers import other_modem, simulated as sim
from helpers.simulated import (
    BAD,
    FAIR,
    GOOD,
    MARGINAL,
    conditions,
    digitised,
    judged,
    line,
    obstacles,
)
from helpers.support import faded, rules

RATE = 800_000
AVERAGE_LINE_FROM_500_KHZ = 46


def least_margin(result, detector):
    found = rules(result, "out-of-band")
    return min(
        r.margin_db
        for r in found
        if r.line.detector == detector and r.line.rbw_hz == 9e3 and r.reading_db
    )


def together(*captures):
    return nbplc.assess_together(
        captures, nbplc.Setup(plan="g3-cenelec-a", point="unbalanced")
    ).result


@pytest.mark.parametrize("detector", ["quasi_peak", "average"])
@pytest.mark.parametrize(("symbols", "period"), [(112, 0.3), (28, 0.1), (8, 0.06)])
def test_sparse_frames_read_as_the_longest_do_back_to_back(detector, symbols, period):
    truth = judged(line(MARGINAL), computed=True)
    sparse = judged(digitised(line(MARGINAL, symbols=symbols, period=period)), flat_to=336e3)
    assert -1.2 < least_margin(sparse, detector) - least_margin(truth, detector) < 0.3


@pytest.mark.parametrize("peer_db", [-6, 0, 3])
def test_a_clean_peer_in_the_pauses_hides_no_failure(peer_db):
    dirty = line((3.3e-3, 1.1e-2), period=0.3, start=0.02)  # About 3 dB over, back to back.
    peer = sum(line((0, 0), period=0.3, start=start, seed=2) for start in (0.12, 0.22))
    peer = peer * 10 ** (peer_db / 20)
    result = judged(digitised(dirty + peer, full_scale=8))
    as_recorded = judged(digitised(dirty + peer, full_scale=8), as_recorded=True)
    assert least_margin(as_recorded, "average") > 0
    (failed, *_) = [rule for rule in rules(result, "out-of-band") if rule.result == "fail"]
    assert failed.sender_dbuv == pytest.approx(120, abs=0.7)
    assert "senders" in conditions(result)


@pytest.mark.parametrize(("seconds", "dbuv"), [(0.006, 66), (0.02, 60), (0.04, 56)])
@pytest.mark.parametrize("pace", [{"symbols": 0, "period": 0.35, "start": 0.05}, {}])
def test_one_event_behind_a_high_pass_is_not_taken_for_frames(seconds, dbuv, pace):
    """Each would be over the average limit of 51.3 dBµV if it went on."""

    def with_the_event(samples):
        event = faded(sim.carrier(samples[: round(seconds * RATE)], RATE, 264e3, dbuv), RATE, 0.001)
        return samples + np.pad(event, (RATE // 5, len(samples) - RATE // 5 - len(event)))

    assert judged(with_the_event(line(GOOD)), computed=True).verdict == "pass"
    sent = with_the_event(line(GOOD, **pace))
    filtered = sim.recording(sim.eight_bits(sim.high_pass(sent, RATE)), name="b.wav")
    both = together(
        sim.recording(sim.eight_bits(sent)), nbplc.Capture(file=filtered, span=(150e3, 30e6))
    )
    assert both.verdict != "fail"


def test_many_senders_take_no_more_room_than_a_few():
    gains = np.linspace(0, -18, 30)
    frames, _ = other_modem.traffic("g3-cenelec-a", "acks", seconds=2, gap=0.01, gains=gains)
    assert 2 < len(judged(digitised(sim.resampled(frames, 400e3, RATE))).senders_dbuv) <= 8


def test_the_readings_do_not_hang_on_the_threads():
    recording, mask = (
        sim.recording(digitised(line(FAIR, period=0.3))),
        nbplc.tone_mask("g3-cenelec-a"),
    )
    one, three = (nbplc.check(recording, mask, nbplc.check_options(threads=n)) for n in (1, 3))
    assert [rule.margin_db for rule in one.rules] == [rule.margin_db for rule in three.rules]


def with_switcher(rate, hz, excess_db):
    samples = line(GOOD, rate)
    return samples + sim.carrier(samples, rate, hz, AVERAGE_LINE_FROM_500_KHZ + excess_db)


def test_droop_ends_a_pass_lower_unless_the_recorder_is_said_to_be_flat():
    rate = 1.6e6
    drooped = digitised(
        sim.shaped(with_switcher(rate, 640e3, 1.5), rate, lambda hz: np.sinc(hz / rate))
    )
    result = judged(drooped, rate)
    assert result.verdict == "pass" and 600e3 < result.span[1] < 635e3
    flat = judged(digitised(with_switcher(rate, 640e3, -1)), rate, flat_to=750e3)
    assert (flat.verdict, flat.span[1]) == ("pass", 750e3)
    with pytest.raises(ValueError, match="flat to 800 kHz at most"):
        judged(drooped, rate, flat_to=900e3)


@pytest.mark.parametrize(("points", "hz"), [(3, 510e3), (4, 420e3), (4, 620e3)])
def test_a_null_in_the_floor_ends_what_is_trusted(points, hz):
    rate = 1.6e6
    averaged = [
        np.convolve(digitised(with_switcher(rate, hz, excess_db), 16, 12), np.ones(points) / points)
        for excess_db in (8, -99)
    ]
    assert judged(averaged[0], rate).verdict != "pass"
    assert judged(averaged[1], rate).span[1] < 0.45 * rate / points


def test_a_cliff_in_the_floor_ends_what_is_trusted():
    rate = 1.6e6
    samples = digitised(with_switcher(rate, 560e3, 10), 16, 12)
    filtered = sim.shaped(samples, rate, lambda hz: 1 / np.sqrt(1 + (hz / 400e3) ** 24))
    assert judged(filtered, rate).span[1] < 420e3


def through_a_distorting_scope(samples, sign, dbc=-45):
    top = 1.05 * abs(samples).max()
    return digitised(
        samples + sign * 4 * 10 ** (dbc / 20) * samples**3 / top**2, full_scale=1.1 * top
    )


def test_a_scopes_distortion_is_named_bounded_and_overruled():
    direct = through_a_distorting_scope(line(MARGINAL), -1)
    alone = judged(direct)
    assert (alone.verdict, "distortion" in conditions(alone)) == ("fail", True)
    assert "distortion" in obstacles(judged(direct, distortion=-45))
    filtered = sim.recording(sim.eight_bits(sim.high_pass(line(MARGINAL), RATE)), name="b.wav")
    both = together(sim.recording(direct), nbplc.Capture(file=filtered, span=(150e3, 30e6)))
    assert (both.verdict, "distortion" in conditions(both)) == ("pass", True)


def test_a_verdict_that_distortion_cannot_turn_says_nothing_of_it():
    for result, verdict in (
        (judged(digitised(line(sim.AWFUL))), "fail"),
        (judged(digitised(line()), distortion=-80), "pass"),
    ):
        assert (result.verdict, "distortion" in conditions(result)) == (verdict, False)


def test_two_rates_settle_an_alias_but_not_a_real_carrier():
    def capture(rate, hz):
        samples = line(GOOD, rate)
        return sim.recording(
            digitised(samples + sim.carrier(samples, rate, hz, 70)), rate, str(rate)
        )

    beyond = 1.03e6  # It folds to 230 kHz at one rate, and into the band at the other.
    alone = together(capture(800e3, beyond))
    assert (alone.verdict, "alias" in conditions(alone)) == ("fail", True)
    assert together(capture(800e3, beyond), capture(960e3, beyond)).verdict == "pass"
    assert together(capture(800e3, 230e3), capture(960e3, 230e3)).verdict == "fail"
    assert "alias" not in conditions(judged(capture(800e3, 230e3).read(), flat_to=350e3))


def test_only_a_failure_that_goes_on_in_the_pauses_asks_for_an_ambient_record():
    sparse = line(period=0.3)
    steady = judged(digitised(sparse + sim.carrier(sparse, RATE, 231e3, 70)))
    keyed = judged(digitised(line(BAD, period=0.3)))
    assert [(each.verdict, "ambient" in conditions(each)) for each in (steady, keyed)] == [
        ("fail", True),
        ("fail", False),
    ]


def test_flatness_cannot_fail_far_from_the_modem_unless_the_load_is_there():
    echoed = sim.shaped(line(), RATE, lambda hz: 1 + 0.6 * np.exp(-2j * np.pi * hz * 21e-6))
    far = digitised(echoed / 5)
    assert obstacles(judged(far)) == {"load"} and "low-level" in conditions(judged(far))
    assert (
        judged(far, network="en50065").verdict == judged(digitised(echoed / 1.5)).verdict == "fail"
    )


def sweep_file(header, level_dbuv=35):
    rows = "".join(
        f"{hz:.0f},{level_dbuv + hz % 7 / 7:.2f}\n" for hz in np.linspace(150e3, 30e6, 601)
    )
    Path("t.csv").write_text(f"Y Axis Unit,dBuV\nRBW,9,kHz\n{header}\nTrace Data\n{rows}")


@pytest.mark.parametrize(
    ("header", "options", "top_hz"),
    [
        ("Detect Type,Pos Peak", "", 30e6),
        ("Detector,Peak\nVBW,30,kHz", "", 30e6),
        ("Detector,Peak", "--swept", 30e6),
        ("Detector,Peak", "", 336e3),
        ("Detector,Peak\nStep Size,50,kHz\nSweep Time,1,s", "", 336e3),
        ("Detector,Sample\nVBW,30,kHz", "", 336e3),
        ("Detect Type,Pos Peak\nVBW,300,Hz", "", 336e3),
        ("Detect Type,Pos Peak", "--vbw 1k", 336e3),
    ],
)
def test_a_sweep_passes_only_what_it_cannot_have_missed(cli, header, options, top_hz):
    sim.save("a.wav", digitised(line(FAIR)))
    sweep_file(header)
    result = cli(f"check a.wav t.csv --combine --plan g3-cenelec-a --scale 1 --json {options}").json
    assert (result["verdict"], result["span_hz"][1]) == ("pass", top_hz)


def test_a_capture_behind_an_undeclared_filter_does_not_pass_once_the_direct_one_is_left_out():
    clipped = sim.recording(digitised(line(), full_scale=2.5), name="clipped")
    assert (
        together(clipped, sim.recording(digitised(line() / 10), name="weak")).verdict
        == "inconclusive"
    )


def test_an_inconclusive_fits_a_screen_and_ends_with_one_thing_to_do(cli):
    sim.save("a.wav", sim.eight_bits(line(FAIR)))
    brief = cli("check a.wav --plan g3-cenelec-a --scale 1").out.splitlines()
    assert len(brief) <= 24
    assert [each.partition(":")[0] for each in brief[-4:]] == [
        "Passed",
        "Open",
        "Next",
        "INCONCLUSIVE",
    ]
    assert "to 336 kHz over" in brief[-1] and "limit from 336 kHz to 30 MHz" in brief[-1]
    assert brief[-3].endswith("to 336 kHz") and "to 336 kHz." in brief[-2]
    assert "worst peaks" in cli("check a.wav --plan g3-cenelec-a --verbose").out


def test_a_frame_that_the_record_cuts_off_does_not_count_in_the_evm():
    frames, sent = other_modem.traffic("g3-cenelec-a", seconds=0.4, mod=1)
    cut_at = round((sent[2][1] - 0.008) * 400e3)
    whole, cut = (judged(digitised(frames[:end]), 400e3).frames for end in (cut_at + 4000, cut_at))
    assert cut.good == whole.good == 3 and cut.evm_db == pytest.approx(whole.evm_db, abs=1)


@pytest.mark.parametrize("peer_db", [-4, 0])
def test_a_flat_peer_hides_no_tilt(peer_db):
    def tilt(hz):
        return 10 ** (np.interp(hz, [36e3, 91e3], [2.5, -3.5]) / 20)

    tilted = sim.shaped(line(period=0.3, start=0.02), RATE, tilt)
    peer = sum(line(period=0.3, start=start, seed=2) for start in (0.12, 0.22))
    (flatness,) = rules(
        judged(digitised(tilted + 10 ** (peer_db / 20) * peer, full_scale=8)), "flatness"
    )
    assert flatness.result == "fail" and flatness.sender_dbuv == pytest.approx(120, abs=0.7)


@pytest.mark.parametrize("pace", [{}, {"period": 0.1}])
def test_the_tail_of_a_simulation_without_noise_is_no_recorders_cliff(pace):
    result = sim.judged(sim.line(**pace))
    assert (result.verdict, result.span[1]) == ("pass", 0.42 * 800e3)
