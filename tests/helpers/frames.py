# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends frames, and counts those that arrive."""

from gnuradio import nbplc

from helpers.support import (
    generate,
)

G3_A, PRIME = nbplc.tone_mask("g3-cenelec-a"), nbplc.tone_mask("prime")


def native(mask):
    return mask.plan.ofdm.sample_rate_hz


def send(mask, payloads, rate=None, **options):
    return generate(mask, rate, frames=len(payloads), payloads=payloads, level_dbuv=120, **options)


def delivered(frames, payloads):
    """How many payloads came through. G3 pads them, and vouches for what it calls good."""
    got = [frame.payload[: len(payloads[0])] for frame in frames if frame.ok]
    if frames and "reed_solomon" in frames[0].checks:
        assert set(got) <= set(payloads)
    return len(set(got) & set(payloads))
