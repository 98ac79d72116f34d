"""Sends a known programme through a cable, and measures what comes back."""

import time
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import flowgraph, measuring
from .._nbplc import test_signal_source, tone_mask
from ..files import Recording
from ..flowgraph import CLIPPED, ChunkSource, Gap
from ..units import format_hz, format_rate
from .bursts import Burst, chunks_of
from .hierarchy import RadioSink, RadioSource
from .preflight import converted
from .tones import Tone, floor_of, tones_in

TONES, TONE_SECONDS, FRAMES = 7, 0.25, 4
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
    tones = [tone_burst(hz, crest, rate, TONE_SECONDS) for hz in tones_hz]
    return [*map(Burst, [silence, silence, *tones, flowgraph.collected(frames), silence])]


def _exchange(
    sink: RadioSink, source: RadioSource, programme: list[Burst], found: Findings
) -> NDArray[Any]:
    """Returns all that was received while the programme was sent."""
    samples, _ = converted(programme, sink, 1.0)
    nothing, zeros = samples[0].samples[:0], sink.conversion.get("trailing_zeros", 0)
    bursts = [*samples, *Burst(nothing, zeros).parts()]
    player = ChunkSource(chunks_of(bursts), sink.sample_rate(), nothing.dtype)
    listener = flowgraph.QueueSink(most_waiting=0)

    def note(event: dict[str, Any] | None) -> None:
        if event and "reason" in event:
            found.problems.append(f"Receiving: {event['reason']}.")

    source.clock.listeners[:] = [note]
    sending = flowgraph.connected()
    sink.attach(sending, player)
    clock, deadline = source.clock, time.monotonic() + _MOST_SECONDS
    needed = sum(map(len, bursts)) / sink.sample_rate() + 2 * _SILENCE_SECONDS
    with flowgraph.Running(flowgraph.connected(source, listener), (source,)) as listening:
        with flowgraph.Running(sending, (player,)) as running:
            if not running.finished.wait(_MOST_SECONDS):
                found.problems.append(
                    "Sending: the device takes samples too slowly, or not at all."
                )
        needed = max(needed, clock.given_seconds + _SILENCE_SECONDS)
        while clock.given_seconds < needed and not clock.stalled and time.monotonic() < deadline:
            time.sleep(flowgraph.WAIT_SECONDS)
        clock.finish()
        listening.finished.wait()
    received: list[NDArray[Any]] = [np.empty(0, np.float32)]
    for chunk in listener.chunks():
        found.gaps += isinstance(chunk, Gap)
        found.clipped |= getattr(chunk, "key", "") == CLIPPED.key
        if isinstance(chunk, np.ndarray):
            received.append(chunk)
    return np.concatenate(received)


def _tenths(value: float) -> float:
    return round(float(value), 1) + 0.0  # never -0.0


def _note_tones(
    found: Findings, tones: list[Tone], sent_hz: list[float], level_dbfs: float
) -> None:
    slope, offset = map(float, np.polyfit(sent_hz, [tone.hz for tone in tones], 1))
    gains = [tone.level_dbfs - level_dbfs for tone in tones]
    worst = max(tones, key=lambda tone: tone.spur_dbc)
    found.tones = [
        {"frequency_hz": hz, "gain_db": _tenths(gain), "spur_dbc": round(tone.spur_dbc, 1)}
        for hz, gain, tone in zip(sent_hz, gains, tones, strict=True)
    ]
    found.rate_error_ppm, found.offset_hz = _tenths(1e6 * (slope - 1)), _tenths(offset)
    found.gain_db = _tenths(sum(gains) / len(gains))
    found.flatness_db = _tenths(max(gains) - min(gains))
    found.spur_dbc, found.spur_hz = round(worst.spur_dbc, 1), round(worst.spur_hz)
    # Whole periods that are lost leave the phase as it was, but shorten the tone.
    lengths = [(second.start - first.start) * slope for first, second in pairwise(tones)]
    found.phase_jumps = sum(
        tone.broken or abs(length - TONE_SECONDS) > TONE_SECONDS / 8
        for tone, length in zip(tones, [*lengths, TONE_SECONDS], strict=True)
    )


def _problems(found: Findings, mask: tone_mask, sink_rate: float) -> list[str]:
    def over(value: float | None, limit: float) -> bool:
        return value is not None and value > limit

    ppm, offset = found.rate_error_ppm, found.offset_hz
    checks = [
        (found.clipped, "The receiver clips: add attenuation, or lower its gain."),
        (
            abs(ppm or 0) > _MOST_RATE_PPM,
            f"The two ends' rates disagree by {ppm} ppm: the sender should run at "
            f"{format_rate(sink_rate)}.",
        ),
        (
            abs(offset or 0) > _MOST_OFFSET_SPACINGS * mask.plan.spacing_hz,
            f"The two ends are tuned {offset} Hz apart: give them one reference clock.",
        ),
        (
            over(found.gain_db, _MOST_GAIN_DB) and not found.clipped,
            "A signal at the sender's full scale would clip the receiver: add attenuation.",
        ),
        (
            over(found.flatness_db, _MOST_UNEVENNESS_DB),
            "The band is not flat: try another rate, or calibrate with several tones.",
        ),
        (
            over(found.spur_dbc, _MOST_SPUR_DBC),
            f"A spur stands at {format_hz(found.spur_hz or 0, 4)}: look for overload or a supply.",
        ),
        (
            found.gaps or found.phase_jumps or found.underruns,
            "Samples were lost: try a lower rate, another port, or an idle computer.",
        ),
        (found.frames_decoded < found.frames_sent, "Not every frame was decoded."),
    ]
    return [text for failed, text in checks if failed]


def run_selftest(
    sink: RadioSink, source: RadioSource, mask: tone_mask, level_dbfs: float
) -> Findings:
    """Both must have a full scale of 1 V. It sends at once."""
    plan, rate = mask.plan, source.sample_rate()
    if plan.last_hz > source.span()[1]:
        raise ValueError(
            f"the receiver reaches only {format_hz(source.span()[1], 3)}, short of {plan.name}"
        )
    # Odd frequencies, so that no buffer holds whole periods and no tone a harmonic of another.
    sent_hz = [round(hz) + 13.7 for hz in np.linspace(plan.first_hz, plan.last_hz - 20, TONES)]
    found = Findings(frames_sent=FRAMES)
    received = _exchange(
        sink, source, _programme(mask, sink.sample_rate(), sent_hz, level_dbfs), found
    )
    found.underruns = sink.underruns()
    assert source.state.rate_hz
    if measured := source.clock.measured_rate:
        found.receive_rate_hz = float(f"{measured / rate * source.state.rate_hz:.4g}")

    tones = tones_in(received, rate, source.span(), TONE_SECONDS)
    if len(tones) == TONES:
        _note_tones(found, tones, sent_hz, level_dbfs)
        assert found.rate_error_ppm is not None
        share = (1 + found.rate_error_ppm / 1e6) * (measured or rate) / rate
        found.transmit_rate_hz = float(f"{share * sink.sample_rate():.4g}")
    else:
        found.problems.append(
            f"{len(tones)} tones were heard, of {TONES} sent: check the cable, the attenuator, the "
            "gains and the channel."
        )
    quiet = received[: round((tones[0].start - 0.05) * rate)] if tones else received
    found.floor_dbfs = floor_of(quiet[-round(_SILENCE_SECONDS * rate) :], rate, plan)
    if len(received):
        frames = measuring.decode(Recording.from_array(received, rate), mask)
        found.frames_decoded = sum(frame.ok for frame in frames)
    found.problems += _problems(found, mask, sink.sample_rate())
    return found
