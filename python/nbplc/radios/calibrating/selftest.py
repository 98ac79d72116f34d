# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends a known programme through a cable, and measures what comes back."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import flowgraph
from ..._nbplc import MOST_OFFSET_HZ, _lead_meter, test_signal_source, tone_mask
from ...files import Recording
from ...flowgraph import CLIPPED, ChunkSource, Gap
from ...judging import measuring
from ...settings import setting_name
from ...units import format_hz, format_rate
from ..hierarchy import RadioSink, RadioSource
from ..transmitting.bursts import Burst, chunks_of
from ..transmitting.preflight import converted
from .headroom import Headroom
from .tones import Tone, floor_of, tones_in

TONES, TONE_SECONDS, FRAMES = 7, 0.25, 4
# The tones, numbered from the lowest, as they are sent. If they rose in turn, an oscillator's drift
# would look like an error of the rate.
_TONE_ORDER = (4, 0, 6, 3, 1, 5, 2)
_SILENCE_SECONDS = 0.5
_MOST_SECONDS = 15
# A frame's crest is about this many times its r.m.s. value, and is sent no higher than a tone's.
_FRAME_CREST = 5

# G.9901 allows 2 dB either way, and the radios must leave most of it to the modem.
_MOST_UNEVENNESS_DB = 2
_MOST_SPUR_DBC = -40
_MOST_GAIN_DB = 0
_MOST_RATE_PPM = 200
_MOST_OFFSET_SPACINGS = 0.02


@dataclass(kw_only=True)
class Findings:
    """Levels are of a sine's crest against full scale. What could not be measured is None."""

    tones: list[dict[str, float]] = field(default_factory=list)
    receive_rate_hz: float | None = None
    """By the computer's clock."""
    transmit_rate_hz: float | None = None
    rate_error_ppm: float | None = None
    """Of the sender, by the receiver's clock."""
    offset_hz: float | None = None
    """Heard less expected."""
    sender_ppm: float | None = None
    """With a centre: the sender's ppm setting that would remove the offset."""
    receiver_ppm: float | None = None
    """The one for the receiver that would, instead."""
    gain_db: float | None = None
    flatness_db: float | None = None
    spur_dbc: float | None = None
    spur_hz: float | None = None
    floor_dbfs: float | None = None
    """In 200 Hz."""
    clipped: bool = False
    gaps: int = 0
    """Places where the receiver or its clock showed lost samples."""
    phase_jumps: int = 0
    """Tones that were broken, by samples lost at either end."""
    underruns: int = 0
    frames_sent: int = 0
    frames_decoded: int = 0
    problems: list[str] = field(default_factory=list)


def tone_burst(hz: float, crest: float, rate: float, seconds: float) -> NDArray[Any]:
    """It fades in and out, so that it makes no click."""
    times = np.arange(round(seconds * rate)) / rate
    fade = np.sin(np.pi / 2 * np.minimum(1, np.minimum(times, seconds - times) / 0.005)) ** 2
    return (crest * fade * np.sin(2 * np.pi * hz * times)).astype(np.float32)


def _programme(
    mask: tone_mask, rate: float, tones_hz: list[float], level_dbfs: float
) -> list[Burst]:
    crest = 10 ** (level_dbfs / 20)
    frames = test_signal_source(
        mask, rate, frames=FRAMES, level_dbuv=120 + 20 * np.log10(crest / _FRAME_CREST)
    )
    silence = np.zeros(round(_SILENCE_SECONDS * rate), np.float32)
    tones = [tone_burst(tones_hz[number], crest, rate, TONE_SECONDS) for number in _TONE_ORDER]
    return [*map(Burst, [silence, silence, *tones, flowgraph.collected(frames), silence])]


def _exchange(
    sink: RadioSink, source: RadioSource, programme: list[Burst], found: Findings
) -> NDArray[Any]:
    """Returns all that was received while the programme was sent."""
    samples, _ = converted(programme, sink, 1.0)
    nothing, zeros = samples[0].samples[:0], sink.conversion.get("trailing_zeros", 0)
    bursts = [*samples, *Burst(nothing, zeros).parts()]
    rate, lead = sink.sample_rate(), _lead_meter()

    def note_given(count: int) -> None:
        lead.give(count / rate, time.monotonic())

    player = ChunkSource(chunks_of(bursts), rate, nothing.dtype, note_given)
    listener = flowgraph.QueueSink(most_waiting=0)

    def note(event: dict[str, Any] | None) -> None:
        if event and "reason" in event:
            found.problems.append(f"Receiving: {event['reason']}.")

    source.clock.listeners[:] = [note]
    sending = flowgraph.connected()
    sink.attach(sending, player)
    clock, deadline = source.clock, time.monotonic() + _MOST_SECONDS
    needed = sum(map(len, bursts)) / rate + 2 * _SILENCE_SECONDS
    with flowgraph.Running(flowgraph.connected(source, listener), (source,)) as listening:
        with flowgraph.Running(sending, (player, sink), drives_device=True) as running:
            if not running.finished.wait(_MOST_SECONDS):
                found.problems.append(
                    "Sending: the device takes samples too slowly, or not at all."
                )
        needed = max(needed, clock.given_seconds + _SILENCE_SECONDS)
        while clock.given_seconds < needed and not clock.stalled and time.monotonic() < deadline:
            time.sleep(flowgraph.WAIT_SECONDS)
        clock.finish()
        listening.finished.wait()
    found.underruns = sink.underruns() if sink.device_counts_underruns else lead.underruns()
    received: list[NDArray[Any]] = [np.empty(0, np.float32)]
    for chunk in listener.chunks():
        found.gaps += isinstance(chunk, Gap)
        found.clipped |= getattr(chunk, "key", "") == CLIPPED.key
        if isinstance(chunk, np.ndarray):
            received.append(chunk)
    return np.concatenate(received)


def _tenths(value: float) -> float:
    return round(float(value), 1) + 0.0  # never -0.0


def _clock_errors(tones: list[Tone], sent_hz: list[float]) -> tuple[float, float]:
    """The sender's rate over the receiver's, and the offset as the last tone ends."""
    terms = [
        (sent_hz[number], 1, (place + 0.5 - TONES) * TONE_SECONDS)
        for place, number in enumerate(_TONE_ORDER)
    ]
    heard_hz = [tone.hz for tone in tones]
    slope, offset_hz, _drift = np.linalg.lstsq(np.array(terms), heard_hz, rcond=None)[0]
    return float(slope), float(offset_hz)


def _note_offset(
    found: Findings, offset_hz: float, headroom: Headroom | None, sent_ppm: float, heard_ppm: float
) -> None:
    found.offset_hz = _tenths(offset_hz)
    if headroom and headroom.zero_hz:
        apart_ppm = 1e6 * offset_hz / headroom.zero_hz
        found.sender_ppm = round(sent_ppm + apart_ppm, 3) + 0.0
        found.receiver_ppm = round(heard_ppm - apart_ppm, 3) + 0.0


def _note_tones(
    found: Findings, tones: list[Tone], sent_hz: list[float], level_dbfs: float
) -> None:
    """The tones are in the order in which they came."""
    slope, _ = _clock_errors(tones, sent_hz)
    rising = [tones[_TONE_ORDER.index(number)] for number in range(TONES)]
    gains = [tone.level_dbfs - level_dbfs for tone in rising]
    worst = max(tones, key=lambda tone: tone.spur_dbc)
    found.tones = [
        {"frequency_hz": hz, "gain_db": _tenths(gain), "spur_dbc": round(tone.spur_dbc, 1)}
        for hz, gain, tone in zip(sent_hz, gains, rising, strict=True)
    ]
    found.rate_error_ppm = _tenths(1e6 * (slope - 1))
    found.gain_db = _tenths(sum(gains) / len(gains))
    found.flatness_db = _tenths(max(gains) - min(gains))
    found.spur_dbc, found.spur_hz = round(worst.spur_dbc, 1), round(worst.spur_hz)
    # Whole periods that are lost leave the phase as it was, but shorten the tone.
    lengths = [(second.start - first.start) * slope for first, second in pairwise(tones)]
    found.phase_jumps = sum(
        tone.broken or abs(length - TONE_SECONDS) > TONE_SECONDS / 8
        for tone, length in zip(tones, [*lengths, TONE_SECONDS], strict=True)
    )


def ppm_advice(found: Findings) -> str:
    return (
        f"{setting_name('ppm')} {found.sender_ppm:g} on the sender removes it, or "
        f"{found.receiver_ppm:g} on the receiver"
    )


def _offset_problem(found: Findings, search_hz: float) -> str:
    apart = f"The two ends are tuned {found.offset_hz} Hz apart"
    if found.sender_ppm is None:
        return f"{apart}: give them one reference clock."
    return f"{apart}, beyond the search of {format_hz(search_hz, 3)}: {ppm_advice(found)}."


def _problems(found: Findings, mask: tone_mask, rate: float, search_hz: float) -> Iterator[str]:
    """`rate` is the sender's."""

    def over(value: float | None, limit: float) -> bool:
        return value is not None and value > limit

    if found.clipped:
        yield "The receiver clips: add attenuation, or lower its gain."
    if abs(found.rate_error_ppm or 0) > _MOST_RATE_PPM:
        cure = f"the sender should run at {format_rate(rate)}"
        yield f"The two ends' rates disagree by {found.rate_error_ppm} ppm: {cure}."
    if abs(found.offset_hz or 0) > max(search_hz, _MOST_OFFSET_SPACINGS * mask.plan.spacing_hz):
        yield _offset_problem(found, search_hz)
    if over(found.gain_db, _MOST_GAIN_DB) and not found.clipped:
        yield "A signal at the sender's full scale would clip the receiver: add attenuation."
    if over(found.flatness_db, _MOST_UNEVENNESS_DB):
        yield "The band is not flat: try another rate, or calibrate with several tones."
    if over(found.spur_dbc, _MOST_SPUR_DBC):
        yield f"A spur stands at {format_hz(found.spur_hz or 0, 4)}: look for overload or a supply."
    if found.gaps or found.phase_jumps or found.underruns:
        yield "Samples were lost: try a lower rate, another port, or an idle computer."
    if found.frames_decoded < found.frames_sent:
        yield "Not every frame was decoded."


def run_selftest(
    sink: RadioSink,
    source: RadioSource,
    mask: tone_mask,
    level_dbfs: float,
    headroom: Headroom | None = None,
) -> Findings:
    """Both must have a full scale of 1 V. It sends at once."""
    plan, rate, span = mask.plan, source.sample_rate(), source.span()
    raised_hz, search_hz = (headroom.raised_hz, headroom.search_hz) if headroom else (0, 0)
    top_hz = span[1] - raised_hz
    if plan.last_hz > top_hz:
        raise ValueError(f"the receiver reaches only {format_hz(top_hz, 3)}, short of {plan.name}")
    # Odd frequencies, so that no buffer holds whole periods and no tone a harmonic of another.
    sent_hz = [round(hz) + 13.7 for hz in np.linspace(plan.first_hz, plan.last_hz - 20, TONES)]
    found = Findings(frames_sent=FRAMES)
    programme = _programme(mask, sink.sample_rate(), sent_hz, level_dbfs)
    received = _exchange(sink, source, programme, found)
    assert source.state.rate_hz
    pace = (source.clock.measured_rate or rate) / rate
    if source.clock.measured_rate:
        found.receive_rate_hz = float(f"{pace * source.state.rate_hz:.4g}")

    if headroom:
        received = headroom.without_own_carrier(received, rate)
    tones = tones_in(received, rate, span, TONE_SECONDS)
    if len(tones) == TONES:
        offset_hz = _clock_errors(tones, sent_hz)[1] - raised_hz
        _note_offset(found, offset_hz, headroom, sink.state.ppm, source.state.ppm)
    if headroom and len(received):
        received, rate, span = headroom.lowered(received, rate, span[1], found.offset_hz or 0)
        tones = tones_in(received, rate, span, TONE_SECONDS)
    if len(tones) == TONES:
        _note_tones(found, tones, sent_hz, level_dbfs)
        assert found.rate_error_ppm is not None
        sender_pace = (1 + found.rate_error_ppm / 1e6) * pace
        found.transmit_rate_hz = float(f"{sender_pace * sink.sample_rate():.4g}")
    else:
        most_apart, ppm = format_hz(MOST_OFFSET_HZ), setting_name("ppm")
        found.problems.append(
            f"{len(tones)} tones were heard, of {TONES} sent: check the cable, the attenuator, the "
            "gains and the channel."
            + (f" Give {ppm} if the radios are over {most_apart} apart." if headroom else "")
        )
    quiet = received[: round((tones[0].start - 0.05) * rate)] if tones else received
    found.floor_dbfs = floor_of(quiet[-round(_SILENCE_SECONDS * rate) :], rate, plan)
    if len(received):
        frames = measuring.decode(Recording.from_array(received, rate), mask)
        found.frames_decoded = sum(frame.ok for frame in frames)
    found.problems += _problems(found, mask, sink.sample_rate(), search_hz)
    return found
