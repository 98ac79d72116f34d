# SPDX-License-Identifier: GPL-3.0-or-later
"""The recorder's faults are not the modem's, and what a recording did not see does not pass."""

import numpy as np
import pytest
from gnuradio import nbplc
from gnuradio.nbplc import flowgraph
from scipy import signal

from helpers import simulated as sim
from helpers.simulated import (
    AWFUL,
    BAD,
    FAIR,
    MARGINAL,
    conditions,
    digitised,
    judged,
    line,
    obstacles,
)
from helpers.support import check, faded, failed, generate, noise, plain_ofdm, rules, worst

RATE = 800_000
G3 = nbplc.tone_mask("g3-cenelec-a")


def average_line(hz):
    return 56 - 10 * np.log(hz / 150e3) / np.log(500 / 150)


def with_carrier(samples, hz, level, rate=RATE):
    return samples + sim.carrier(samples, rate, hz, level)


@pytest.mark.parametrize(("quality", "verdict"), [(MARGINAL, "pass"), (BAD, "fail")])
def test_a_good_recorder_decides_and_names_its_top(quality, verdict):
    result = judged(digitised(line(quality)))
    assert (result.verdict, result.span) == (verdict, (3e3, 0.42 * RATE))
    assert "partial-span" in conditions(result)
    assert result.headroom_db is None


def test_the_floor_is_found_in_the_pauses_of_a_modem_that_hides_it():
    result = judged(line(AWFUL) + noise(50, len(line())))
    (band,) = [band for band in result.traces if band.rbw_hz == 9e3]
    floor = band.floor_dbuv[band.frequency_hz > 150e3]
    white = 50 + 10 * np.log10(0.753 * 9e3 / (RATE / 2))
    # It allows 6 dB for a quantiser's hidden step, and 5 for the scatter of ten short pauses.
    assert white < floor.min() <= floor.max() < white + 6 + 5
    assert failed(result) == {"out-of-band"}


COLOURS = {
    "rising": lambda hz: np.sqrt(1 + (hz / 120e3) ** 8) / 30,
    "falling": lambda hz: 300e3 / (hz + 10e3),
    "a hump": lambda hz: 0.05 + np.exp(-(((hz - 230e3) / 40e3) ** 2)),
    "steps": lambda hz: np.where((hz // 70e3) % 2, 1, 0.1),
}


@pytest.mark.parametrize("pauses", [True, False])
@pytest.mark.parametrize("colour", COLOURS)
def test_coloured_noise_over_the_line_fails_nothing(colour, pauses):
    steady = sim.shaped(plain_ofdm(G3, 1.1), 400e3, lambda hz: abs(hz - 63.3e3) < 29e3)
    modem = line() if pauses else sim.resampled(steady, 400e3, RATE)
    result = judged(modem + sim.shaped(noise(85, len(modem)), RATE, COLOURS[colour]))
    assert (result.verdict, obstacles(result)) == ("inconclusive", {"floor"})


@pytest.mark.parametrize("effective_bits", [6.5, 7.5, 7.7, 8])
@pytest.mark.parametrize("averaged", [1, 4])
def test_the_quantisers_noise_is_no_emission_even_when_averaged(effective_bits, averaged):
    samples = digitised(line(rate=1_600_000), 8, effective_bits)
    result = judged(signal.lfilter(np.ones(averaged) / averaged, 1, samples), 1.6e6)
    assert "out-of-band" not in failed(result)
    assert "floor" in obstacles(result)


def test_a_floor_that_lifts_a_marginal_modem_over_the_line_fails_nothing():
    result = judged(line(MARGINAL) + noise(70, len(line())))
    assert worst(result, "out-of-band").margin_db < -1
    assert result.verdict == "inconclusive"


def test_the_skirt_of_a_signal_without_pauses_fails():
    unshaped = plain_ofdm(G3, 1.1) / 2
    assert "out-of-band" in failed(judged(digitised(unshaped, 12, 11), 400e3))


@pytest.mark.parametrize(
    ("hz", "verdict"), [(200e3, "inconclusive"), (300e3, "inconclusive"), (201e3, "fail")]
)
def test_a_steady_carrier_is_the_modems_unless_it_is_on_a_fraction_of_the_rate(hz, verdict):
    result = judged(digitised(with_carrier(line(), hz, average_line(hz) + 5), 12, 10.5))
    assert result.verdict == verdict
    assert verdict == "fail" or obstacles(result) == {"spur"}


def test_a_carrier_on_a_fraction_is_the_modems_if_it_comes_with_the_frames():
    frames = line(period=0.2)
    keyed = signal.oaconvolve(abs(frames) > 0.01, signal.windows.hann(801) / 400, "same")
    samples = frames + keyed * sim.carrier(frames, RATE, 200e3, 70)
    assert judged(digitised(samples)).verdict == "fail"


@pytest.mark.parametrize("as_trace", [False, True])
@pytest.mark.parametrize(("own_level", "verdict"), [(0, "inconclusive"), (75, "fail")])
def test_what_the_ambient_record_has_is_not_the_modems(own_level, verdict, as_trace):
    station = sim.carrier(line(), RATE, 183e3, 60)
    ambient = sim.recording(digitised(station, seed=8), name="off")
    if as_trace:
        hz = np.arange(9e3, 400e3, 2e3)
        levels = np.maximum(60 - 24 * ((hz - 183e3) / 9e3) ** 2, 30)
        traces = [nbplc.analyser_trace(hz, levels, "peak", 9e3)]
        ambient = nbplc.TraceFile(name="off", format="CSV", traces=traces)
    samples = digitised(with_carrier(line() + station, 183e3, own_level))
    result = judged(samples, ambient=ambient)
    assert result.verdict == verdict
    assert verdict == "fail" or obstacles(result) == {"ambient"}
    assert judged(samples).verdict == "fail"


@pytest.mark.parametrize("level", [66, 70, 74, 80])
def test_a_station_near_a_floor_that_is_far_over_the_line_fails_nothing(level):
    station = sim.carrier(line(), RATE, 183e3, level)
    off = sim.recording(digitised(station, 8, 6.5, seed=8))
    assert judged(digitised(line() + station, 8, 6.5), ambient=off).verdict == "inconclusive"


def test_an_ambient_record_proves_that_steady_noise_is_the_modems():
    samples = digitised(line() + noise(80, len(line())))
    assert judged(samples).verdict == "inconclusive"
    assert judged(samples, ambient=sim.recording(digitised(np.zeros(200_000)))).verdict == "fail"


@pytest.mark.parametrize(("level", "verdict"), [(40, "pass"), (60, "fail")])
def test_the_top_of_the_span_can_fail_but_is_not_covered(level, verdict):
    result = judged(digitised(with_carrier(line(), 363e3, level)))
    assert (result.verdict, result.span[1]) == (verdict, 336e3)


def test_the_slope_fails_no_flatness_but_hides_no_fault_under_it():
    card = sim.resampled(line(), RATE, 192e3)
    assert not failed(judged(digitised(card), 192e3))
    dented = sim.shaped(card, 192e3, lambda hz: 1 - 0.5 * np.exp(-(((hz - 50e3) / 4e3) ** 2)))
    assert failed(judged(digitised(dented), 192e3)) == {"flatness"}


@pytest.mark.parametrize(
    ("rate", "setup"),
    [
        (320e3, {}),
        (RATE, {"transducers": [("short", [(30e3, 0), (95e3, 0)])]}),
        (RATE, {"span": (9e3, 30e6)}),
        (RATE, {"require": (3e3, 500e3)}),
    ],
)
def test_a_line_that_no_input_reaches_is_inconclusive(rate, setup):
    result = judged(digitised(line(rate=rate)), rate, **setup)
    assert (result.verdict, obstacles(result), result.headroom_db) == (
        "inconclusive",
        {"span"},
        None,
    )


def test_require_asks_the_narrower_question_but_hides_no_failure():
    samples = sim.eight_bits(line())
    assert judged(samples).verdict == "inconclusive"
    narrow = judged(samples, require=(3e3, 150e3))
    assert (narrow.verdict, narrow.span) == ("pass", (3e3, 150e3))
    assert "partial-span" in conditions(narrow)
    assert judged(digitised(line(BAD)), require=(3e3, 150e3)).verdict == "fail"


@pytest.mark.parametrize(
    ("excess", "guard", "verdict"),
    [(-2, 1, "pass"), (-2, 2.5, "inconclusive"), (2, 2.5, "inconclusive"), (2, 1, "fail")],
)
def test_a_reading_within_the_guard_decides_nothing(excess, guard, verdict):
    samples = with_carrier(line() / 2, 251e3, average_line(251e3) + excess)
    result = judged(digitised(samples), guard_db=guard)
    assert result.verdict == verdict
    assert "guard" in conditions(result)


@pytest.mark.parametrize(
    ("hz", "level", "verdict"),
    [(496e3, 66, "fail"), (506e3, 66, "fail"), (501e3, 57, "pass"), (146.4e3, 72, "fail")],
)
def test_a_carrier_in_the_transition_zone(hz, level, verdict):
    # G3's FCC tones end at 487.5 kHz, and 7/4 spacings are 8.2 kHz. The line is at 60.3 dBuV.
    samples = with_carrier(sim.modem("g3-fcc", 1_400_000, 1.0), hz, level, 1.4e6)
    result = judged(digitised(samples, full_scale=7), 1.4e6, "g3-fcc")
    assert result.verdict == verdict
    if verdict == "fail":
        assert worst(result, "out-of-band").frequency_hz == pytest.approx(hz, abs=20)


@pytest.mark.parametrize("loop", [False, True])
@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize("start", [0, 0.002, 0.008, 0.015])
def test_a_ring_at_an_end_of_the_record_does_not_pass(start, backwards, loop):
    # Its peak in 100 Hz is 3 V / sqrt(2) x 0.5 ms x 106 Hz, which is 12 dB over the line.
    time = np.arange(160_000) / RATE - start
    ring = (time > 0) * 3 * np.exp(-abs(time) / 5e-4) * np.sin(2 * np.pi * 6e3 * time)
    samples = line()[50_000:210_000] / 2 + (ring[::-1] if backwards else ring)
    result = judged(digitised(samples), loop=loop)
    assert rules(result, "out-of-band")[0].result != "pass"


@pytest.mark.parametrize("backwards", [False, True])
def test_a_burst_in_the_first_or_last_milliseconds_does_not_pass(backwards):
    burst = np.zeros(len(line()))
    burst[:4000] = faded(sim.carrier(burst[:4000], RATE, 131e3, 100), RATE, 0.001)
    result = judged(digitised(line() + (burst[::-1] if backwards else burst)))
    assert (result.verdict, obstacles(result)) == ("inconclusive", {"edge"})


@pytest.mark.parametrize("first", [12_345, 40_001, 99_999])
def test_a_record_that_is_cut_in_mid_frame_passes(first):
    samples = with_carrier(line(FAIR, seconds=1.3), 50, 130) + 0.5
    assert judged(digitised(samples[first:][:850_000], full_scale=12)).verdict == "pass"


@pytest.mark.parametrize(
    ("quality", "frames", "verdict"),
    [
        (BAD, {"symbols": 0, "period": 0.6, "start": 0.05}, "fail"),
        (BAD, {"period": 0.4}, "fail"),
        (FAIR, {"period": 0.4}, "pass"),
        (FAIR, {"period": 0.15}, "pass"),
    ],
)
def test_sparse_frames_are_judged_as_if_back_to_back(quality, frames, verdict):
    samples = digitised(line(quality, **frames))
    result, as_recorded = judged(samples), judged(samples, as_recorded=True)
    assert result.verdict == verdict
    assert "low-duty" in conditions(result) & conditions(as_recorded)
    average = [r for r in rules(as_recorded, "out-of-band") if r.line.detector == "average"]
    assert average[0].result == "pass"


def test_frames_back_to_back_are_not_sparse():
    assert "low-duty" not in conditions(judged(digitised(line(FAIR))))


def test_every_condition_is_named():
    samples = digitised(line())
    assert conditions(judged(samples)) == {"partial-span"}
    assert "looped" in conditions(judged(samples[:80_000], loop=True))
    assert "low-level" in conditions(judged(samples / 11))
    assert "low-level" not in conditions(judged(samples / 11, probe=10))


@pytest.mark.parametrize("shaping", [True, False])
@pytest.mark.parametrize(
    ("plan", "rate"),
    [
        ("g3-cenelec-a", 192e3),
        ("prime", 192e3),
        ("prime", 250e3),
        ("ghnem-cenelec-cd", 300e3),
        ("ghnem-fcc", 1e6),
        ("g3-fcc", 1e6),
        ("g3-fcc", 1.2e6),
    ],
)
def test_what_we_generate_is_known_as_computed_without_any_mark(plan, rate, shaping):
    mask = nbplc.tone_mask(plan)
    samples = generate(mask, rate, frames=1, shaping=shaping)
    assert check(samples, rate, mask).computed
    assert not check(digitised(samples, 24, 19, 8), rate, mask).computed
    assert not check(digitised(samples, 16, 16, 8), rate, mask).computed


def test_the_user_may_say_whether_a_signal_is_computed():
    noisy = generate(G3) + noise(85, 480_000)
    assert [judged(noisy, 400e3, computed=said).verdict for said in (None, True)] == [
        "inconclusive",
        "fail",
    ]
    slow = generate(G3, 250e3)
    assert [judged(slow, 250e3, computed=said).verdict for said in (None, False)] == [
        "pass",
        "inconclusive",
    ]


def is_clipped(samples):
    detector = nbplc.clip_detector()
    detector.feed(samples)
    return detector.clipped()


def test_an_oversampled_crest_is_no_clipping_but_one_that_is_cut_off_is():
    fine = sim.resampled(line()[:30_000], RATE, 20e6)
    for seed in range(40):
        assert not is_clipped(digitised(fine, 8, 7.5 + seed % 2 / 2, 5 + seed / 50, seed))
    assert is_clipped(digitised(fine, 8, 7.5, 0.9 * abs(fine).max()))


def monitored(samples, **settings):
    setup, reports = nbplc.Setup(plan="g3-cenelec-a", ambient=settings.pop("ambient", None)), []
    monitor = nbplc.compliance_monitor(setup, RATE, **settings)
    monitor.add_listener(reports.append)
    flowgraph.run(flowgraph.ChunkSource(iter([samples]), RATE), monitor)
    return [report["verdict"] for report in reports if report["event"] in ("interval", "summary")]


def test_the_monitor_is_idle_only_when_all_is_under_the_lines():
    assert monitored(noise(55, RATE))[0] == "idle"
    assert monitored(noise(85, RATE))[0] == "inconclusive"


@pytest.mark.parametrize("interval", [1, 0.2])
@pytest.mark.parametrize(("quality", "verdict"), [(MARGINAL, "pass"), (BAD, "fail")])
def test_a_modem_that_starts_late_does_not_spoil_the_monitors_run(quality, verdict, interval):
    samples = digitised(line(quality, seconds=2, start=0.7))
    assert monitored(samples, interval_seconds=interval)[-1] == verdict


def test_the_monitor_passes_no_modem_on_detectors_that_have_not_risen():
    assert monitored(digitised(line(BAD, seconds=1, start=0.85)))[-1] != "pass"


def test_the_monitor_takes_an_ambient_record():
    station = sim.carrier(line(), RATE, 183e3, 64)
    samples, off = digitised(line() + station), sim.recording(digitised(station))
    assert [monitored(samples, ambient=given)[-1] for given in (None, off)] == [
        "fail",
        "inconclusive",
    ]
