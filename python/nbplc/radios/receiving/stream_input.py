# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns the samples of a pipe or a ZeroMQ stream into the line's volts."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from ..._nbplc import radio_to_line, tone_mask
from ...files.binary import largest_count
from ...files.formats import raw_format
from ...line_input import LineInput
from ...settings import setting_name
from ...tuning import Tuning
from ...units import parse_time
from ..drivers.soapy_tuning import RECEIVED_TOP_HZ
from ..hierarchy import FILTERED_CLIP_LEVEL
from ..unused import refuse_unused
from .clock import SourceClock
from .streams import EmptyQ, SampleFormat, ZmqSamples, pipe_chunks


def _tuned(tuning: Tuning, iq_centre_hz: float | None, mask: tone_mask) -> Tuning:
    """`iq_centre_hz` says in the line's frequencies what `tune_hz` says in the radio's."""
    if iq_centre_hz is None:
        return tuning
    if tuning.tune_hz is not None:
        both = f"{setting_name('tune')} and {setting_name('iq_centre')}"
        raise ValueError(f"{both} both say where the receiver is tuned: give one")
    return replace(tuning, tune_hz=tuning.line_zero_hz(mask.plan) + iq_centre_hz)


def _notes_on_real_samples(tuning: Tuning) -> list[str]:
    cure = f"leave it out, or name a complex {setting_name('format')}"
    refuse_unused(
        "on real samples",
        cure,
        tune=tuning.tune_hz,
        ppm=tuning.ppm,
        max_offset=tuning.max_offset_hz,
    )
    return [f"{setting_name('centre')} does nothing on real samples"] if tuning.centre_hz else []


def _clip_share(samples: SampleFormat) -> float:
    """Of the largest count. Complex samples of over 8 bits have been through a radio's filters."""
    return FILTERED_CLIP_LEVEL if samples.iq and samples.dtype.itemsize > 1 else 1 - 1e-6


def open_stream(
    kind: str,
    address: str,
    rate: float,
    reading: dict[str, Any],
    mask: tone_mask,
    tuning: Tuning,
    full_scale_volts: float | None,
    clock: SourceClock | None,
) -> LineInput:
    name = raw_format(reading.get("format") or "f32")
    if name is None:
        raise ValueError(
            f"a stream holds raw samples, such as f32 or cs8, not {reading['format']!r}"
        )
    dtype = SampleFormat(name, 1).dtype
    largest = None if dtype.kind == "f" else largest_count(8 * dtype.itemsize)
    scale = reading.get("scale") or (full_scale_volts and full_scale_volts / (largest or 1))
    samples = SampleFormat(name, scale or 1)
    notes = [] if samples.iq else _notes_on_real_samples(tuning)
    subscriber = ZmqSamples(address, samples, clock) if kind == "zmq" else None
    if subscriber:
        chunks = subscriber.chunks()
    else:
        # Without O_NONBLOCK, opening a named pipe waits for a writer, however long that takes.
        flags = os.O_RDONLY | os.O_NONBLOCK
        chunks = pipe_chunks(0 if address == "-" else os.open(address, flags), samples)

    clip_level = largest and largest * (scale or 1) * _clip_share(samples)
    converter = None
    if samples.iq:
        tuning = _tuned(tuning, reading.get("iq_centre"), mask)
        unshifted = not (tuning.centre_hz or tuning.tune_hz)
        survey = EmptyQ(rate)
        if unshifted:
            chunks = survey.look_ahead(chunks)
        if survey.found:
            notes = ["Q is empty, so I is taken as the line's voltage"]
            converter = radio_to_line(rate, sideband=False, top_hz=rate, clip_level=clip_level)
        else:
            if unshifted:
                chunks = survey.made_whole(chunks, clip_level)  # which marks clipping itself
            converter = tuning.converter(
                rate,
                mask,
                top_hz=tuning.line_centre_hz(mask.plan) + RECEIVED_TOP_HZ,
                clip_level=None if unshifted else clip_level,
            )

    watched = clock.watched(chunks) if clock else chunks
    start = reading.get("start")
    line = LineInput(
        sample_rate_hz=rate,
        calibrated=bool(scale or not largest),
        full_scale=clip_level,
        volts_assumed=not (scale or largest),
        recording=("standard input" if address == "-" else address) if start else "",
        times={0: parse_time(start)} if start else {},
    ).playing(watched, np.complex64 if samples.iq else np.float32)
    if converter:
        line = line.through(converter)
    line.warnings = notes
    if subscriber:
        line.count_malformed = lambda: subscriber.malformed
    return line
