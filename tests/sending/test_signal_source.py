# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import nbplc

from helpers.ofdm_symbols import masks_of, over_masks, payload_of, tone_values
from helpers.support import PLANS, check, dbuv, failed, generate, rms, rules, tags_of


def evm_db(mask):
    sent = tone_values(mask, payload_of(mask, shaping=False))
    got = tone_values(mask, payload_of(mask))
    # The reference is a true constellation, and no product of the shaping.
    np.testing.assert_allclose(np.abs(sent), np.abs(sent[0, 0]), rtol=1e-4)
    one_tap = np.sum(got * sent.conj(), axis=0) / np.sum(np.abs(sent) ** 2, axis=0)
    return 20 * np.log10(rms(got / one_tap - sent) / rms(sent))


@over_masks("plain", "one", "three", "sfsk")
def test_default_signal_passes(mask):
    result = check(generate(mask, 1.2e6, seconds=1.05), 1.2e6, mask)
    assert not any(rule.peak_bound for rule in result.rules)
    assert [rule.result for rule in rules(result, "notch")] == ["pass"] * len(mask.notches)
    assert not failed(result)
    assert result.verdict == ("inconclusive" if mask.plan.region == "arib" else "pass")


@over_masks("plain")
def test_default_level_is_the_rms_of_the_payload(mask):
    least = {"cenelec-bcd": 106}.get(mask.plan.region, 120 if mask.plan.name == "prime" else 118)
    assert mask.plan.default_level_dbuv >= least
    assert dbuv(rms(payload_of(mask))) == pytest.approx(mask.plan.default_level_dbuv, abs=0.05)


@pytest.mark.parametrize("shaping", [True, False])
def test_level_holds_with_notches(shaping):
    mask = nbplc.tone_mask("g3-cenelec-b", [104e3, 115e3])
    payload = payload_of(mask, level_dbuv=93, shaping=shaping)
    assert dbuv(rms(payload)) == pytest.approx(93, abs=0.05)


@pytest.mark.parametrize("name", [name for name in PLANS if "arib" not in name])
def test_masking_tones_alone_fails(name):
    mask = dict(masks_of(name))["plain" if name == "prime" else "one"]
    result = check(generate(mask, 1.2e6, seconds=1.05, shaping=False), 1.2e6, mask)
    assert result.verdict == "fail"
    assert "out-of-band" in failed(result)


@over_masks("plain")
def test_evm_without_notches(mask):
    assert evm_db(mask) <= -30


@over_masks("one", "sfsk")
def test_evm_with_a_notch(mask):
    assert evm_db(mask) <= -25


@pytest.mark.parametrize(
    ("modulation", "bits", "period"),
    [("bpsk", 1, 280), ("qpsk", 2, 280), ("8psk", 3, 304), ("16qam", 4, 304)],
)
def test_ghnem_takes_one_to_four_bits_with_the_matching_guard(modulation, bits, period):
    mask = nbplc.tone_mask("ghnem-cenelec-a")
    payload = payload_of(mask, bits, modulation=modulation, shaping=False)
    values = tone_values(mask, payload, bits)
    assert payload.shape[1] == period
    assert len(set(np.round(values[:, 7] / rms(values), 1))) == 2**bits
    assert check(generate(mask, modulation=modulation), 400e3, mask).verdict == "pass"


def test_g3_preamble():
    samples = generate(nbplc.tone_mask("g3-cenelec-a"), frames=1, shaping=False)
    syncp = samples[256:512]
    # The sum of unit cosines with the standard's phases starts so.
    np.testing.assert_allclose(syncp[:4] / syncp[0], [1, 0.20524, 1.02558, 1.26940], atol=1e-4)
    expected = np.concatenate([np.tile(syncp, 8), -syncp, -syncp[:128]])
    np.testing.assert_allclose(samples[8:2424], expected[8:2424], atol=1e-6)
    assert len(samples) == 2432 + 278 * (13 + 56)  # the longest DQPSK payload


def test_prime_preamble_is_the_chirp_of_c3():
    samples = generate(nbplc.tone_mask("prime"), frames=1, shaping=False)
    time = np.arange(512) / 250e3
    chirp = np.cos(2 * np.pi * (41_992 * time + (88_867 - 41_992) / 2048e-6 * time**2 / 2))
    np.testing.assert_allclose(samples[:512] / samples[0], chirp, atol=1e-5)
    assert len(samples) == 512 + 560 * (2 + 63)


def test_ghnem_preamble_repeats_a_symbol_and_then_inverts_it():
    samples = generate(nbplc.tone_mask("ghnem-cenelec-a"), frames=1, shaping=False)
    symbols = samples[16:][: 9 * 256].reshape(9, 256)[:, :240]
    np.testing.assert_allclose(symbols, np.outer([1] * 8 + [-1], symbols[0]), atol=1e-6)


def test_data_rolls_and_follows_the_seed():
    mask = nbplc.tone_mask("prime")
    first, second = generate(mask, frames=2, seed=1).reshape(2, -1)
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.1
    assert np.array_equal(generate(mask, frames=1, seed=1), first)
    assert not np.array_equal(generate(mask, frames=1, seed=2), first)


@pytest.mark.parametrize("rate", [192e3, 250e3, 1e8 / 83, 2.5e6, 1_234_567.891, 12e6])
def test_any_rate_gives_the_same_waveform(rate):
    mask = nbplc.tone_mask("g3-cenelec-a")
    native = generate(mask, frames=1).astype(float)
    converted = generate(mask, rate, frames=1).astype(float)

    def transform(samples, sample_rate, hz):
        return (
            samples @ np.exp(-2j * np.pi * hz * np.arange(len(samples)) / sample_rate) / sample_rate
        )

    # Over 0.2 s, a rate that was off by a part in 1e8 would show here.
    frequencies = np.array([36e3, 36.5e3, 55e3, 72e3, 90e3])
    ratios = np.array(
        [transform(converted, rate, hz) / transform(native, 400e3, hz) for hz in frequencies]
    )
    delay = round(-np.angle(ratios[1] / ratios[0]) / (2 * np.pi * 500) * 400e3) / 400e3
    np.testing.assert_allclose(ratios * np.exp(2j * np.pi * frequencies * delay), 1, atol=3e-4)


@pytest.mark.parametrize(
    ("plan", "rate"),
    [("prime", 192e3), ("g3-cenelec-a", 192e3), ("g3-fcc", 1e6), ("ghnem-cenelec-cd", 1e7 / 3.1)],
)
def test_converted_signal_passes(plan, rate):
    mask = nbplc.tone_mask(plan)
    assert check(generate(mask, rate), rate, mask).verdict == "pass"


@pytest.mark.parametrize("seconds", [0.05, 0.333, 1])
def test_a_timed_signal_is_exact_and_ends_in_silence(seconds):
    samples = generate(nbplc.tone_mask("g3-cenelec-a"), 1e6, seconds=seconds)
    assert len(samples) == round(seconds * 1e6)
    assert np.abs(samples[[0, -1]]).max() < 1e-5


def test_length_tags_tile_the_stream():
    tags, total = tags_of(
        nbplc.test_signal_source(nbplc.tone_mask("prime"), 1e6 / 3, frames=3), "packet_len"
    )
    ends = np.cumsum([length for _, length in tags]).tolist()
    assert [offset for offset, _ in tags] + [total] == [0, *ends]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sample_rate": 400e3}, "too low for g3-fcc"),
        ({"sample_rate": float("nan")}, "rate must be a number"),
        ({"level_dbuv": float("nan")}, "level must be"),
        ({"modulation": "16qam"}, "use one of robo"),
        ({"seconds": 1e-3}, "too short"),
        ({"seconds": -1}, "positive"),
        ({"seconds": 1e12}, "too long"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        nbplc.test_signal_source(nbplc.tone_mask("g3-fcc"), **options)
