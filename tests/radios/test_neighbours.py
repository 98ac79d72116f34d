# SPDX-License-Identifier: GPL-3.0-or-later
"""The search for the offset beside other signals, and at the ends of the range of levels."""

import numpy as np
import pytest
from gnuradio import nbplc

from helpers import air, neighbours, other_modem

pytestmark = pytest.mark.timeout(60)

PLANS = ["g3-cenelec-a", "g3-fcc", "prime"]
FRAMES, ALLOWED_LOSS_DB = 20, 1
# About where the sturdiest frames begin to be lost.
LEAST_SNR_DB = {"g3-cenelec-a": -3.5, "g3-fcc": -3.5, "prime": 3}
# From here on, a receiver that knows the offset hardly notices a neighbour that is 30 dB up.
HARMLESS_GAP_HZ = {"g3-cenelec-a": 22e3, "g3-fcc": 90e3, "prime": 22e3}


def assert_search_keeps_up(link, others, snr_db):
    known = link.known(others, snr_db)
    assert link.searched(others, snr_db + ALLOWED_LOSS_DB) >= known > FRAMES / 2


@pytest.mark.parametrize("plan", PLANS)
@pytest.mark.parametrize("kind", neighbours.KINDS)
def test_a_neighbour_30_db_up_costs_the_search_under_a_decibel(plan, kind):
    seed = list(neighbours.KINDS).index(kind)
    side = (-1) ** seed
    # The band lies to one side of the search's range, and the neighbour to the other.
    link = neighbours.Link(plan, FRAMES, -side * (45e3 - 3e3 * seed), seed)
    other = link.neighbour(kind, side * HARMLESS_GAP_HZ[plan], 30)
    assert_search_keeps_up(link, other, LEAST_SNR_DB[plan])


@pytest.mark.parametrize("plan", PLANS)
@pytest.mark.parametrize("more_snr_db", [1, 30])
def test_nor_do_several_close_by_on_both_sides(plan, more_snr_db):
    link, tone_hz = neighbours.Link(plan, FRAMES), nbplc.find_plan(plan).spacing_hz
    others = (
        link.neighbour("noise", -6 * tone_hz, 0)
        + link.neighbour("FM like G3", 5 * tone_hz, 0)
        + link.neighbour("carrier", 25e3, 30)
        + link.neighbour("keyed carrier", -30e3, 30)
    )
    assert_search_keeps_up(link, others, LEAST_SNR_DB[plan] + more_snr_db)


def test_the_leak_of_carriers_does_not_pass_for_a_frames_own_offset():
    """These carriers are close enough to leak into every tone. Sensitivity counts at 5 % lost."""
    link = neighbours.Link("g3-fcc", 100)
    assert link.searched(link.neighbour("five carriers", -22e3, 30), 5) >= 95


@pytest.mark.parametrize("plan", PLANS)
@pytest.mark.parametrize("snr_db", [60, 90, np.inf])
def test_a_very_clean_signal_is_found(plan, snr_db):
    assert neighbours.Link(plan, FRAMES).searched(0, snr_db) == FRAMES


def strong_and_weak_frames(plan, step_db, pause_samples):
    """Pairs of them. Returns the samples of each frame with what follows it, and the payloads."""
    rng = np.random.default_rng(step_db)
    make = other_modem.prime_frame if plan == "prime" else other_modem.g3_frame
    sent = [make(rng, plan, 1, 40) for _ in range(FRAMES)]
    pieces = [
        np.pad(frame * 10 ** (-step_db / 20), (0, 3000))
        if n % 2
        else np.pad(frame, (3000, pause_samples))
        for n, (frame, _) in enumerate(sent)
    ]
    return pieces, [bytes(payload) for _, payload in sent]


@pytest.mark.parametrize("step_db", [20, 30, 40])
@pytest.mark.parametrize("pause_samples", [0, 50, 200])
def test_a_weak_prime_frame_is_heard_right_behind_a_strong_one(step_db, pause_samples):
    pieces, payloads = strong_and_weak_frames("prime", step_db, pause_samples)
    volts = np.concatenate(pieces)
    volts += np.random.default_rng(0).normal(0, 0.1 * 10 ** (-step_db / 20), len(volts))
    frames = nbplc.decode(nbplc.Recording.from_array(volts, 250e3), nbplc.tone_mask("prime"))
    assert [frame.payload for frame in frames if frame.ok] == payloads


@pytest.mark.parametrize("plan", PLANS)
def test_the_search_finds_a_weak_sender_a_millisecond_behind_a_strong_one(plan):
    mask, rate = nbplc.tone_mask(plan), other_modem.PLANS[plan][0]
    pieces, payloads = strong_and_weak_frames(plan, 30, round(1e-3 * rate))
    sideband = air.sideband(np.concatenate(pieces), rate, rate)
    offsets_hz = np.repeat([2300, -1900] * (FRAMES // 2), [len(piece) for piece in pieces])
    turns = np.cumsum(offsets_hz - air.middle_hz(plan)) / rate
    placed = sideband[: len(turns)] * np.exp(2j * np.pi * turns)
    heard = air.received(placed, air.noise_for_snr(mask, 50, rate))
    frames = nbplc.decode(air.recording(heard, rate, air.CENTRE_HZ), mask)
    assert [frame.payload for frame in frames if frame.ok] == payloads
