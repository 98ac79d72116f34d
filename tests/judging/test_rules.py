# SPDX-License-Identifier: GPL-3.0-or-later
"""Each rule fails 1 dB over its limit and passes 1 dB under."""

import functools
import math

import numpy as np
import pytest
from gnuradio import nbplc
from scipy.signal import hilbert, resample

from helpers.support import check, dbuv, failed, generate, plain_ofdm, rules, sine, volts, worst

RATE = 1.2e6
SECONDS = 1.2
over_and_under = pytest.mark.parametrize("excess", [1, -1])


@functools.cache
def quiet_signal(plan, notch=None, rate=RATE):
    """So far under the limits that an added sine is all that a rule reads."""
    mask = nbplc.tone_mask(plan, [notch] if notch else [])
    return mask, generate(mask, rate, seconds=SECONDS, level_dbuv=80)


def log_line(hz, start, stop):
    along = math.log(hz / start[0]) / math.log(stop[0] / start[0])
    return start[1] + along * (stop[1] - start[1])


def band_a_line(hz):
    return log_line(hz, (9e3, 89), (150e3, 66))


def assert_decides(result, rule_id, excess, tolerance=0.25):
    rule = worst(result, rule_id)
    assert rule.margin_db == pytest.approx(-excess, abs=tolerance)
    assert rule.result == ("fail" if excess > 0 else "pass")
    assert (result.verdict == "fail") == bool(failed(result))
    return rule


@over_and_under
@pytest.mark.parametrize(
    ("plan", "notch", "rule_id", "hz", "limit"),
    [
        ("ghnem-fcc", None, "in-band", 401_234, 120),
        ("ghnem-fcc-1", None, "in-band", 50_011, 120),
        ("g3-fcc", None, "in-band", 200_020, 120),
        ("prime", None, "in-band", 20_022, 120),
        ("ghnem-cenelec-b", None, "in-band", 110_000, 122),
        ("ghnem-cenelec-b", None, "total-level", 140_000, 122),
        ("ghnem-fcc-2", None, "out-of-band", 9_000, 89),
        ("ghnem-fcc-2", None, "out-of-band", 100_022, band_a_line(100_022)),
        ("ghnem-fcc-1", None, "out-of-band", 301e3, log_line(301e3, (150e3, 66), (535e3, 60))),
        ("g3-fcc", None, "out-of-band", 535e3, 60),
        ("g3-cenelec-a", None, "out-of-band", 5_011, 89),
        ("g3-cenelec-a", None, "out-of-band", 95_000, band_a_line(95e3)),
        ("g3-cenelec-b", None, "out-of-band", 60_000, band_a_line(60e3)),
        ("prime", None, "out-of-band", 551e3, 46),
        ("ghnem-cenelec-a", 60e3, "notch", 60_100, 70),
        ("ghnem-fcc", (300e3, 320e3), "notch", 311_111, 70),
    ],
)
def test_a_sine_against_each_line(plan, notch, rule_id, hz, limit, excess):
    mask, signal = quiet_signal(plan, notch)
    result = check(signal + sine(hz, limit + excess, RATE, SECONDS), RATE, mask)
    rule = assert_decides(result, rule_id, excess, 0.35)
    if rule.line.rbw_hz:
        assert rule.frequency_hz == pytest.approx(hz, abs=rule.line.rbw_hz / 8)


@over_and_under
def test_quasi_peak_above_150_khz(excess):
    # Pulses, as a sine would meet the average line first. These read 60 dBuV, to +/-1.5 dB by
    # CISPR's table; the diode law computed on its own gives 60.07.
    mask, signal = quiet_signal("prime")
    clicks = np.zeros(len(signal))
    clicks[6000 :: round(RATE / 100)] = 0.158e-6 * RATE * 10 ** ((56 + excess - 60.07) / 20)
    rule = assert_decides(check(signal + clicks, RATE, mask), "out-of-band", excess)
    assert (rule.line.detector, rule.line.rbw_hz) == ("quasi_peak", 9e3)


@over_and_under
@pytest.mark.parametrize(
    ("plan", "limit", "options"),
    [
        ("g3-cenelec-a", 134, {}),
        ("prime", 128, {"three_phase": True}),
        ("ghnem-cenelec-cd", 122, {}),
        ("g3-cenelec-b", 134, {"device_class": 134}),
        ("ghnem-fcc-1", 134, {}),
        ("ghnem-fcc", 137, {}),
        ("g3-fcc", 137, {}),
    ],
)
def test_total_level(plan, limit, options, excess):
    mask = nbplc.tone_mask(plan)
    signal = generate(mask, RATE, seconds=0.2)
    crest = dbuv(np.abs(hilbert(resample(signal, 4 * len(signal)))).max() / np.sqrt(2))
    result = check(signal * 10 ** ((limit + excess - crest) / 20), RATE, mask, **options)
    assert_decides(result, "total-level", excess)
    assert result.headroom_db == pytest.approx(-excess, abs=0.25)


@over_and_under
def test_narrow_band_total_level(excess):
    limit = log_line(50e3, (9e3, 134), (95e3, 120))
    result = check(sine(50e3, limit + excess, 400e3, 0.1), 400e3, nbplc.tone_mask("g3-cenelec-a"))
    assert_decides(result, "total-level", excess)


@over_and_under
def test_g3_notch_is_relative_to_the_live_tones(excess):
    # Unmodulated tones read their own r.m.s. value on every detector.
    mask = nbplc.tone_mask("g3-cenelec-a", sfsk=True)
    comb = sum(sine(tone * 1562.5, 95, 400e3, SECONDS, tone**2) for tone in mask.live)
    result = check(comb + sine(68e3, 95 - 25 + excess, 400e3, SECONDS), 400e3, mask)
    assert_decides(result, "notch", excess)


@over_and_under
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("plan", "tone"), [("g3-cenelec-a", 40), ("g3-cenelec-b", 63), ("g3-fcc", 104)]
)
def test_flatness(plan, tone, sign, excess):
    mask = nbplc.tone_mask(plan)
    count, share = len(mask.live), 10 ** (sign * (2 + excess) / 10)
    # The tone itself moves the mean of all.
    gain_db = 10 * np.log10(share * (count - 1) / (count - share))
    samples = plain_ofdm(mask, 0.2, {tone: gain_db})
    result = check(samples, mask.plan.ofdm.sample_rate_hz, mask, computed=True)
    assert (
        assert_decides(result, "flatness", excess, 0.05).frequency_hz == tone * mask.plan.spacing_hz
    )


@over_and_under
@pytest.mark.parametrize(("three_phase", "least"), [(False, 120), (True, 114)])
def test_output_capability(three_phase, least, excess):
    mask = nbplc.tone_mask("prime")
    signal = generate(mask, level_dbuv=least - excess)
    asked = check(signal, 250e3, mask, output_capability=True, three_phase=three_phase)
    assert_decides(asked, "output-capability", excess)
    (reported,) = rules(check(signal, 250e3, mask, three_phase=three_phase), "output-capability")
    assert reported.result == "not_assessed"
    assert reported.margin_db == pytest.approx(-excess, abs=0.25)


@over_and_under
def test_transition_decides_only_when_strict(excess):
    # CENELEC-CD's zone reaches from 150 to 160 kHz in the 9 kHz filter.
    mask = nbplc.tone_mask("ghnem-cenelec-cd")
    limit = log_line(155e3, (150e3, 56), (500e3, 46))
    signal = generate(mask, 400e3, level_dbuv=40) + sine(155e3, limit + excess, 400e3, SECONDS)
    assert_decides(check(signal, 400e3, mask, strict=True), "transition", excess)
    lenient = check(signal, 400e3, mask)
    assert {rule.result for rule in rules(lenient, "transition")} == {"not_assessed"}
    assert worst(lenient, "transition").margin_db == pytest.approx(-excess, abs=0.25)
    # The 200 Hz filter tells a carrier from the skirt, so that fails all the same.
    assert failed(lenient) == ({"out-of-band"} if excess > 0 else set())


def test_the_signals_own_skirt_in_the_zone_fails_only_when_strict():
    mask = nbplc.tone_mask("ghnem-cenelec-cd")
    signal = generate(mask, 400e3)
    assert failed(check(signal, 400e3, mask, strict=True)) == {"transition"}
    assert check(signal, 400e3, mask).verdict == "pass"


@over_and_under
def test_arib_is_judged_by_the_limits_that_the_user_supplies(excess):
    mask, signal = quiet_signal("ghnem-arib")
    signal = signal + sine(500e3, 50 + excess, RATE, SECONDS)
    overrides = {"in-band": 120, "total-level": 137, "out-of-band": 50}
    result = check(signal, RATE, mask, overrides=overrides)
    assert assert_decides(result, "out-of-band", excess).line.evidence == "user"
    assert result.verdict == ("fail" if excess > 0 else "pass")


@pytest.mark.parametrize(("hz", "limit"), [(460e3, 56), (4.9e6, 56), (5.1e6, 60)])
@over_and_under
def test_japans_spurious_line_can_fail_an_arib_signal_but_pass_none(hz, limit, excess):
    levels = np.full(1001, 20.0)
    levels[500] = limit + excess
    trace = nbplc.analyser_trace(hz + 2e3 * np.arange(-500, 501) / 100, levels, "quasi_peak", 9e3)
    file = nbplc.TraceFile(format="trace", name="t", traces=[trace], channel_names=["1"])
    result = nbplc.assess(file, nbplc.Setup(plan="g3-arib")).result
    assert worst(result, "spurious").margin_db == pytest.approx(-excess, abs=0.01)
    assert result.verdict == ("fail" if excess > 0 else "inconclusive")


def test_an_unshaped_arib_signal_is_far_over_the_spurious_line():
    mask = nbplc.tone_mask("g3-arib")
    result = check(generate(mask, 1.2e6, shaping=False), 1.2e6, mask)
    assert failed(result) == {"spurious"}
    assert worst(result, "spurious").margin_db == pytest.approx(-29, abs=2)


def test_bandwidth_holds_every_line_within_20_db():
    levels = {30e3: 79, 40e3: 81, 60e3: 100, 85e3: 81, 92e3: 79}
    signal = sum(sine(hz, level, 400e3, 0.1) for hz, level in levels.items())
    edges = check(signal, 400e3, nbplc.tone_mask("g3-cenelec-a")).bandwidth
    assert edges == pytest.approx((40e3, 85e3), abs=50)


def test_headroom_is_the_gain_that_just_passes():
    mask = nbplc.tone_mask("ghnem-cenelec-a", sfsk=True)
    signal = generate(mask, shaping=False)
    headroom = check(signal, 400e3, mask).headroom_db
    assert headroom < 0
    assert check(signal * volts(120 + headroom - 0.05), 400e3, mask).verdict == "pass"
    assert check(signal * volts(120 + headroom + 0.05), 400e3, mask).verdict == "fail"
