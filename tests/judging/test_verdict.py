# SPDX-License-Identifier: GPL-3.0-or-later
"""What must never pass, and what a poor recording still decides."""

import functools

import numpy as np
import pytest
from gnuradio import blocks, nbplc
from gnuradio.nbplc import flowgraph

from helpers.support import PLANS, check, failed, generate, noise, rules, sine, worst

RATE = 400e3
G3 = nbplc.tone_mask("g3-cenelec-a", sfsk=True)


@functools.cache
def good(seconds=1.2):
    return generate(G3, seconds=seconds)


def notes(result):
    return " ".join(rule.note for rule in result.rules)


@pytest.mark.parametrize("level", [None, 20, 60, 100])
def test_silence_and_white_noise_pass_no_rule(level):
    samples = np.zeros(480_000) if level is None else noise(level, 480_000)
    result = check(samples, RATE, G3)
    assert result.verdict == "inconclusive"
    assert "pass" not in {rule.result for rule in result.rules}
    assert result.headroom_db is None


@pytest.mark.parametrize("seconds", [0.06, 1.2])
@pytest.mark.parametrize("plan", ["ghnem-cenelec-a", "ghnem-cenelec-cd", "ghnem-fcc-1", "prime"])
def test_noise_in_the_shape_of_the_band_does_not_pass(plan, seconds):
    mask = nbplc.tone_mask(plan)
    white = np.fft.rfft(noise(100, round(seconds * RATE)))
    hz = np.linspace(0, RATE / 2, len(white))
    beyond = np.maximum(mask.plan.first_hz - hz, hz - mask.plan.last_hz)
    result = check(np.fft.irfft(white * (beyond < mask.plan.spacing_hz / 2)), RATE, mask)
    assert result.verdict == "inconclusive"
    assert not result.signal_found


@pytest.mark.parametrize("hz", [62_500, 61_234])
def test_a_lone_sine_does_not_pass(hz):
    result = check(sine(hz, 100, RATE, 1.2), RATE, nbplc.tone_mask("ghnem-cenelec-a"))
    assert result.verdict == "inconclusive"


@pytest.mark.parametrize(
    ("sent", "claimed"),
    [("prime", "ghnem-cenelec-a"), ("g3-cenelec-a", "prime"), ("ghnem-fcc-1", "ghnem-fcc")],
)
def test_another_plan_does_not_pass(sent, claimed):
    signal = generate(nbplc.tone_mask(sent), 1e6, level_dbuv=100)
    result = check(signal, 1e6, nbplc.tone_mask(claimed))
    assert result.verdict == "inconclusive"
    assert rules(result, "signal")


def test_a_missing_notch_fails():
    assert "notch" in failed(check(generate(nbplc.tone_mask("g3-cenelec-a")), RATE, G3))


@pytest.mark.parametrize("plan", [plan for plan in PLANS if "arib" not in plan])
def test_a_short_clean_record_passes_by_its_peak(plan):
    mask = nbplc.tone_mask(plan)
    result = check(generate(mask, seconds=0.3), mask.plan.ofdm.sample_rate_hz, mask)
    assert result.verdict == "pass"
    assert "for this recording of 300 ms" in notes(result)


@pytest.mark.parametrize(("level", "verdict"), [(65, "pass"), (70, "inconclusive"), (95, "fail")])
def test_a_short_record_decides_what_it_can(level, verdict):
    # The line is at 67.8 dBuV here.
    assert check(good(0.15) + sine(120e3, level, RATE, 0.15), RATE, G3).verdict == verdict


def test_looping_decides_the_rest():
    result = check(good(0.15) + sine(120_003, 70, RATE, 0.15), RATE, G3, loop=True)
    assert failed(result) == {"out-of-band"}
    assert worst(result, "out-of-band").reading_db == pytest.approx(70, abs=0.2)


def test_looping_a_cut_from_a_clean_signal_passes():
    assert check(good()[10_001:50_000], RATE, G3, loop=True).verdict == "pass"


def test_silence_before_a_short_burst_settles_nothing():
    fade = np.sin(np.pi / 2 * np.minimum(np.arange(60_000) / 4000, 1)) ** 2
    burst = good(0.15) + fade * sine(120e3, 70, RATE, 0.15)
    assert check(np.concatenate([np.zeros(480_000), burst]), RATE, G3).verdict == "inconclusive"


def test_a_record_too_short_for_the_filter_is_inconclusive():
    result = check(good()[20_000:22_800], RATE, G3)
    assert result.verdict == "inconclusive"
    assert rules(result, "in-band")[0].margin_db is None


@pytest.mark.parametrize("count", [1, 50, 500])
def test_a_few_samples_are_inconclusive(count):
    assert check(good()[20_000:][:count], RATE, G3).verdict == "inconclusive"


@pytest.mark.parametrize("quantum", [0, 0.05])
def test_clipping_is_inconclusive(quantum):
    signal = np.round(good() / quantum) * quantum if quantum else good()
    result = check(np.clip(signal, -2.5, 2.5), RATE, G3)
    assert result.clipped
    assert result.verdict == "inconclusive"


def test_a_repeated_frame_is_not_taken_for_clipping():
    assert check(np.tile(good(0.05), 24), RATE, G3).verdict == "pass"


@pytest.mark.parametrize("step", [None, 10 / 256])
def test_a_floor_over_the_limit_is_inconclusive(step):
    signal = np.round(good() / step) * step if step else good() + noise(80, len(good()))
    result = check(signal, RATE, G3)
    assert result.verdict == "inconclusive"
    assert "floor is over the limit" in notes(result)


def test_an_emission_out_of_the_floor_still_fails():
    result = check(good() + noise(80, len(good())) + sine(170e3, 80, RATE, 1.2), RATE, G3)
    assert failed(result) == {"out-of-band"}


def test_without_a_volts_scale_only_relative_rules_are_judged():
    result = check(good() * 1000, RATE, G3, calibrated=False)
    assert {rule.id for rule in result.rules if rule.result == "pass"} == {"notch", "flatness"}
    assert result.verdict == "inconclusive"
    unshaped = generate(G3, shaping=False) * 1000
    assert failed(check(unshaped, RATE, G3, calibrated=False)) == {"notch"}


@pytest.mark.parametrize("rate", [48e3, 400e3, 900e3])
def test_a_rate_that_cannot_hold_the_band_is_inconclusive(rate):
    result = check(
        noise(100, 100_000) + sine(20e3, 110, rate, 1e5 / rate), rate, nbplc.tone_mask("g3-fcc")
    )
    assert result.verdict == "inconclusive"
    assert "too low for g3-fcc" in notes(result)


def test_what_lies_above_the_recording_is_listed():
    result = check(good(), RATE, G3)
    (left_out,) = [rule for rule in result.rules if rule.result == "not_assessed"]
    assert result.verdict == "pass"
    assert result.span == pytest.approx((3e3, 191e3), abs=1.1e3)
    assert left_out.line.span == (result.span[1], 30e6)


def test_nan_in_a_stream_is_inconclusive_and_in_a_recording_an_error():
    samples = good().copy()
    samples[200_000] = np.nan
    checker = nbplc.mask_checker(G3, RATE)
    flowgraph.run(blocks.vector_source_f(samples.tolist()), checker)
    assert (checker.result().verdict, checker.result().gaps) == ("inconclusive", 1)
    with pytest.raises(ValueError, match="sample 200000 is NaN"):
        check(samples, RATE, G3)


def test_the_mains_does_not_disturb_the_verdict():
    result = check(good() + sine(50, 150, RATE, 1.2) + 3, RATE, G3)
    assert result.verdict == "pass"
    assert result.level_dbuv == pytest.approx(120, abs=0.1)  # of the payload, as it was sent


def test_a_checker_without_input_is_inconclusive():
    assert nbplc.mask_checker(G3, RATE).result().verdict == "inconclusive"


def test_the_rounding_errors_of_a_sine_beside_the_plan_are_no_signal():
    # The 9 kHz filter at 150 kHz reads it 35.6 dB down, which is under the average limit of 56.
    result = check(sine(89 * 1562.5, 85, RATE, 1.2), RATE, nbplc.tone_mask("ghnem-cenelec-b"))
    assert result.verdict == "inconclusive"
