# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the symbols of a test signal back, with NumPy alone."""

import numpy as np
import pytest
from gnuradio import nbplc

from helpers.support import PLANS, collect


def masks_of(name):
    """No notch, one, three and S-FSK, where they apply."""
    plan = nbplc.find_plan(name)
    yield "plain", nbplc.tone_mask(name)
    if plan.family == "prime":
        return
    width = plan.last_hz - plan.first_hz
    middle = (round(plan.first_tone + plan.tone_count / 2) + 0.25) * plan.spacing_hz
    yield "one", nbplc.tone_mask(name, [middle])
    three = [plan.first_hz + share * width for share in (0.17, 0.5, 0.83)]
    yield "three", nbplc.tone_mask(name, three)
    if plan.first_hz < 63e3:
        yield "sfsk", nbplc.tone_mask(name, sfsk=True)


CASES = [(kind, mask) for name in PLANS for kind, mask in masks_of(name)]


def over_masks(*kinds):
    chosen = [(kind, mask) for kind, mask in CASES if kind in kinds]
    ids = [f"{mask.plan.name}-{kind}" for kind, mask in chosen]
    return pytest.mark.parametrize("mask", [mask for _, mask in chosen], ids=ids)


def payload_of(mask, bits=2, **options):
    """One frame's payload, a row a symbol, each with its prefix."""
    samples, (frame,) = collect(nbplc.test_signal_source(mask, frames=1, **options))
    ofdm = mask.plan.ofdm
    end = frame["start_sample"] + frame["samples"] - ofdm.overlap
    length = frame["payload_symbols"] * ofdm.symbol_period(bits)
    return samples[end - length : end].reshape(frame["payload_symbols"], -1)


def tone_values(mask, symbols, bits=2):
    """Transforms each symbol in the middle of its guard."""
    ofdm = mask.plan.ofdm
    start = ofdm.cyclic_prefix(bits) // 2
    spectra = np.fft.rfft(symbols[:, start : start + ofdm.fft_size])[:, mask.live]
    turns = np.array(mask.live) * (ofdm.cyclic_prefix(bits) - start) / ofdm.fft_size
    return spectra * np.exp(2j * np.pi * turns)
