# SPDX-License-Identifier: GPL-3.0-or-later
"""Every number of G.9901's tables, typed from the Recommendation."""

import math

import pytest
from gnuradio import nbplc
from hypothesis import given, strategies as st


def tones(*ranges):
    return [tone for first, last in ranges for tone in range(first, last + 1)]


@pytest.mark.parametrize(
    ("plans", "n", "spacing", "guards", "beta", "upshift_tones"),
    [
        (["cenelec-a", "cenelec-b", "cenelec-cd"], 128, 1562.5, (12, 24), 8, 64),
        (["fcc", "fcc-1", "fcc-2", "arib"], 256, 3125, (24, 48), 16, 128),
    ],
    ids=["A.1", "A.5"],
)
def test_ghnem_ofdm_parameters(plans, n, spacing, guards, beta, upshift_tones):
    for name in plans:
        plan = nbplc.find_plan(f"ghnem-{name}")
        ofdm = plan.ofdm
        assert (ofdm.carriers, plan.spacing_hz) == (n, spacing)
        # The table counts complex samples at N * spacing, and we count real ones at twice that.
        assert ofdm.sample_rate_hz == 2 * n * spacing
        assert [ofdm.guard(bits) / 2 for bits in (1, 2, 3, 4)] == [g for g in guards for _ in "12"]
        assert (ofdm.header_guard, ofdm.overlap / 2) == (0, beta)
        # The up-shift is the middle of the real signal's band, so tone k is bin k.
        assert ofdm.sample_rate_hz / 4 == upshift_tones * spacing


@pytest.mark.parametrize(
    ("name", "start_khz", "end_khz", "first", "last", "pmsc"),
    [
        ("ghnem-cenelec-a", 35.9375, 90.625, 23, 58, [(0, 22), (59, 127)]),
        ("ghnem-cenelec-b", 98.4375, 120.3125, 63, 77, [(0, 62), (78, 127)]),
        ("ghnem-cenelec-cd", 125, 143.75, 80, 92, [(0, 79), (93, 127)]),
        ("ghnem-fcc", 34.375, 478.125, 11, 153, [(0, 10), (154, 255)]),
        ("ghnem-fcc-1", 34.375, 137.5, 11, 44, [(0, 10), (45, 255)]),
        ("ghnem-fcc-2", 150, 478.125, 48, 153, [(0, 47), (154, 255)]),
        ("ghnem-arib", 34.375, 415.625, 11, 133, [(0, 10), (134, 153), (154, 255)]),
    ],
    ids=["A.2", "A.3", "A.4", "A.6", "A.7", "A.8", "A.1.3"],
)
def test_ghnem_band_plans(name, start_khz, end_khz, first, last, pmsc):
    plan = nbplc.find_plan(name)
    assert (plan.first_hz, plan.last_hz) == (start_khz * 1e3, end_khz * 1e3)
    assert (plan.first_tone, plan.last_tone) == (first, last)
    assert plan.pmsc == tones(*pmsc)


@pytest.mark.parametrize(
    ("name", "fch_symbols", "rate"),
    [("g3-cenelec-a", 13, 0.4e6), ("g3-cenelec-b", 30, 0.4e6), ("g3-fcc", 12, 1.2e6)],
    ids=["B.1", "B.1 by the formula of B.3", "B.4"],
)
def test_g3_ofdm_parameters(name, fch_symbols, rate):
    ofdm = nbplc.find_plan(name).ofdm
    assert (ofdm.fft_size, ofdm.overlap, ofdm.cyclic_prefix()) == (256, 8, 30)
    assert (ofdm.sample_rate_hz, ofdm.preamble_symbols) == (rate, 9.5)
    assert nbplc.tone_mask(name).fch_symbols == fch_symbols


@pytest.mark.parametrize(
    ("name", "count", "first_khz", "last_khz"),
    [
        ("g3-cenelec-a", 36, 35.938, 90.625),
        ("g3-cenelec-b", 16, 98.4375, 121.875),
        ("g3-fcc", 72, 154.6875, 487.5),
    ],
    ids=["B.2", "B.3", "B.5"],
)
def test_g3_band_plans(name, count, first_khz, last_khz):
    plan = nbplc.find_plan(name)
    assert plan.tone_count == count
    assert plan.first_hz == pytest.approx(first_khz * 1e3, abs=0.51)  # table B.2 rounds
    assert plan.last_hz == last_khz * 1e3


def test_sfsk_cohabitation_table_b6():
    mask = nbplc.tone_mask("g3-cenelec-a", sfsk=True)
    khz = [60.9375, 62.5, 64.0625, 65.625, 67.1875, 68.75, 70.3125, 71.875, 73.4375, 75, 76.5625]
    assert mask.notched == tones((39, 49))
    assert [tone * mask.plan.spacing_hz / 1e3 for tone in mask.notched] == khz
    assert (len(mask.live), mask.fch_symbols) == (25, 19)


def test_prime_table_c1_and_preamble():
    plan = nbplc.find_plan("prime")
    ofdm = plan.ofdm
    assert (ofdm.sample_rate_hz, plan.spacing_hz) == (250_000, 488.28125)
    pilots = (nbplc.PRIME_HEADER_PILOTS, nbplc.PRIME_PAYLOAD_PILOTS)
    assert [(plan.tone_count - count, count) for count in pilots] == [(84, 13), (96, 1)]
    samples = [ofdm.fft_size, ofdm.cyclic_prefix(), ofdm.symbol_period()]
    assert samples == [512, 48, 560]
    samples.append(ofdm.preamble_symbols * ofdm.fft_size)
    assert [1e6 * n / ofdm.sample_rate_hz for n in samples] == [2048, 192, 2240, 2048]
    assert nbplc.PRIME_CHIRP_HZ == (41_992, 88_867) == (round(plan.first_hz), round(plan.last_hz))
    assert round(plan.tone_count * plan.spacing_hz) == 47_363


def masked_by_regions(quarters):
    """A.2.1 to the letter, for a notch so many quarter spacings up."""
    nearest = round(quarters / 4)
    if abs(quarters - 4 * nearest) <= 1:
        return nearest - 1, nearest + 1
    below = math.floor(quarters / 4)
    return below - 1, below + 2


@pytest.mark.parametrize(
    ("tone", "expected"),
    [
        (40, (39, 41)),
        (40.25, (39, 41)),
        (40.2501, (39, 42)),
        (40.7499, (39, 42)),
        (40.75, (40, 42)),
    ],
)
def test_edges_of_r1_and_r2(tone, expected):
    assert nbplc.tone_mask("g3-cenelec-a", [tone * 1562.5]).notched == tones(expected)


@given(st.integers(30 * 40, 100 * 40), st.integers(0, 20 * 40))
def test_a_range_masks_what_its_ends_mask_and_all_between(start, width):
    ends = [start / 10, (start + width) / 10]
    mask = nbplc.tone_mask("ghnem-fcc", [tuple(quarters * 3125 / 4 for quarters in ends)])
    assert mask.notched == tones((masked_by_regions(ends[0])[0], masked_by_regions(ends[1])[1]))


def test_explicit_tones_join_the_notches():
    mask = nbplc.tone_mask("g3-cenelec-a", [62.5e3], masked_tones=[23, 58])
    assert mask.notched == [23, 39, 40, 41, 58]
    assert mask.fch_symbols == math.ceil(468 / 31)


def test_a_notch_that_touches_no_tone_is_a_warning():
    mask = nbplc.tone_mask("g3-fcc", sfsk=True)
    assert mask.notched == []
    assert "touches no tone" in mask.warnings[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["g3-cenelec"], "did you mean g3-cenelec-a"),
        (["prim"], "did you mean prime"),
        (["prime", [60e3]], "no notch"),
        (["prime", [], True], "no notch"),
        (["g3-cenelec-a", [(30e3, 88e3)]], "too few tones"),
        (["g3-cenelec-a", [(74e3, 63e3)]], "backwards"),
        (["g3-cenelec-a", [math.nan]], "finite"),
        (["g3-cenelec-a", [-5]], "positive"),
        (["g3-cenelec-a", [], False, [59]], "no tone 59"),
    ],
)
def test_bad_masks_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        nbplc.tone_mask(*arguments)
