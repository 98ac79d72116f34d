# SPDX-License-Identifier: GPL-3.0-or-later
"""A week of a simulated line, for nbplc demo line. The real monitor judges and surveys a second
of each hour."""

import datetime
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import flowgraph
from .._nbplc import frame_transmitter, tone_mask
from ..files.writers import SignalFacts, signal_writer
from ..judging.setup import Setup
from ..live.history.store import HistoryStore
from ..live.line_survey import line_survey
from ..mac import complete_mac
from ..mac.packets import DEFAULT_PAN
from ..report.documents import Document
from ..survey.surveyor import DECODING_SECONDS
from ..units import volts_from_dbuv

_RATE = 400_000
HOURS = 7 * 24
_HOUR_SECONDS = 3600
_TIME_KEYS = (
    "seconds",
    "interval_seconds",
    "start_seconds",
    "started_seconds",
    "ended_seconds",
    "last_seen_seconds",
)
_REMARK = (
    "This line is simulated. The real monitor measured one second of signal for each hour, and "
    "that sample stands for the whole hour."
)
# The level at which each address is heard. The concentrator is beside the probe.
_LEVELS_DBUV = {0x0000: 116, 0x0011: 101, 0x0012: 94, 0x0027: 74}
_CONCENTRATOR, *_METERS = _LEVELS_DBUV
_ROUNDS_IN_A_SAMPLE = 3
# IEEE 802.15.4's frame control: data, between short addresses of one PAN.
_DATA_FRAME = 0x8841
_QUIET_DBUV = 56
# A switched-mode supply, as in a television: a hump of noise in the band, and a harmonic above it.
_HUMP_HZ, _HUMP_WIDTH_HZ, _HUMP_DBUV = 62e3, 16e3, 83
_HARMONIC_HZ, _HARMONIC_DBUV = 124e3, 74
_EVENING_HOURS = (18, 22)
_LAST_HARMONIC_SECONDS = 0.2
# The logger's recording has a second for each hour from noon on, of this Monday.
_LOGGED_NOON, _LOGGED_HOURS = datetime.datetime(2026, 1, 5, 12), 14


def _frames(mask: tone_mask, source: int, destinations: list[int]) -> Iterator[NDArray[Any]]:
    """One to each destination, with rising sequence numbers."""
    sender = frame_transmitter(
        mask,
        _RATE,
        level_dbuv=_LEVELS_DBUV[source],
        modulation="dqpsk",
        queue_length=len(destinations),
    )
    for number, destination in enumerate(destinations):
        header = struct.pack("<HBHHH", _DATA_FRAME, number % 256, DEFAULT_PAN, destination, source)
        (payload,) = complete_mac(mask, header + number.to_bytes(4), modulation="dqpsk")
        sender.send(payload)
    sender.finish()
    return iter(flowgraph.collected(sender).reshape(len(destinations), -1))


def _noise(rng: np.random.Generator, dbuv: float, shape: NDArray[Any]) -> NDArray[Any]:
    samples = np.fft.irfft(shape * np.exp(2j * np.pi * rng.random(len(shape))))
    return (samples * volts_from_dbuv(dbuv) / samples.std()).astype(np.float32)


def _is_evening(hour: datetime.datetime) -> bool:
    stays_on_later = hour.weekday() >= 4
    return _EVENING_HOURS[0] <= hour.hour < _EVENING_HOURS[1] + stays_on_later


def _in_hours(fields: Document) -> Document:
    times = {key: fields[key] * _HOUR_SECONDS for key in _TIME_KEYS if fields.get(key)}
    findings = {
        key: list(map(_in_hours, fields[key]))
        for key in ("interferers", "outages")
        if fields.get("event") == "interval"
    }
    return fields | times | findings


def _samples(mask: tone_mask, hours: list[datetime.datetime]) -> Iterator[NDArray[Any]]:
    rng, hz = np.random.default_rng(1), np.fft.rfftfreq(_RATE, 1 / _RATE)
    quiet = _noise(rng, _QUIET_DBUV, 1 / np.hypot(1, hz / 40e3))
    hump = _noise(rng, _HUMP_DBUV, np.exp(-(((hz - _HUMP_HZ) / _HUMP_WIDTH_HZ) ** 2) / 2))
    angle = 2 * np.pi * _HARMONIC_HZ * np.arange(_RATE) / _RATE
    harmonic = (2**0.5 * volts_from_dbuv(_HARMONIC_DBUV) * np.sin(angle)).astype(np.float32)
    # A supply that came on at once would splatter.
    from_nearer_end = np.minimum(np.arange(_RATE), np.arange(_RATE)[::-1])
    fade = np.sin(np.pi / 2 * np.minimum(1, from_nearer_end / 4000)) ** 2
    # The detectors hold a reading for most of a second, which must not count as another hour.
    brief = np.r_[fade[-round(_LAST_HARMONIC_SECONDS * _RATE) :], np.zeros(_RATE)][:_RATE]
    polled = _METERS * _ROUNDS_IN_A_SAMPLE
    polls = _frames(mask, _CONCENTRATOR, polled * len(hours))
    count = _ROUNDS_IN_A_SAMPLE * len(hours)
    answers = {meter: _frames(mask, meter, [_CONCENTRATOR] * count) for meter in _METERS}
    # An interval's noise is that of a little earlier, so the supply's hump comes that much early.
    talking = round((1 - DECODING_SECONDS) * _RATE)
    for hour in hours:
        # More is switched on by day than by night.
        by_day_db = -3 * np.cos(2 * np.pi * (hour.hour - 3) / 24) + rng.normal(0, 0.7)
        line = np.roll(quiet, rng.integers(_RATE)) * 10 ** (by_day_db / 20)
        next_hour, gain = hour + datetime.timedelta(hours=1), 10 ** (rng.normal(0, 1) / 20)
        is_on = np.where(np.arange(_RATE) < talking, _is_evening(hour), _is_evening(next_hour))
        line += gain * is_on * np.roll(hump, rng.integers(_RATE))
        if _is_evening(hour):
            line += gain * harmonic * fade * (1 if _is_evening(next_hour) else brief)
        frames = [frame for meter in polled for frame in (next(polls), next(answers[meter]))]
        for turn, frame in enumerate(frames):
            start = round((turn + 0.1) * talking / len(frames))
            line[start : start + len(frame)] += frame
        yield line.astype(np.float32)


def record_logger(path: Path) -> None:
    """Some seconds of the line, in which the supply comes on and goes off again."""
    hours = [_LOGGED_NOON + datetime.timedelta(hours=n) for n in range(_LOGGED_HOURS)]
    facts = SignalFacts(_RATE, "A simulated line with a concentrator and three meters")
    facts.start_time = _LOGGED_NOON.replace(hour=_EVENING_HOURS[0]).timestamp()
    with signal_writer(path, facts) as write:
        for volts in _samples(tone_mask("g3-cenelec-a"), hours):
            write(volts)


class _JudgingSurvey(line_survey):
    """So that the page shows the monitor's answer beside the survey's."""

    _judges = True


def record_week(path: Path) -> None:
    """It ends with the last whole hour."""
    now = datetime.datetime.now(datetime.UTC).replace(minute=0, second=0, microsecond=0)
    first = now - datetime.timedelta(hours=HOURS)
    hours = [(first + datetime.timedelta(hours=n)).astimezone() for n in range(HOURS)]
    setup = Setup(plan="g3-cenelec-a", point="unbalanced")
    monitor = _JudgingSurvey(setup, _RATE, name="simulated line")

    def as_hours(report: Document) -> Document:
        report = _in_hours(report)
        moment = first + datetime.timedelta(seconds=report.get("seconds", 0))
        return report | {"time": moment.isoformat(), "remark": _REMARK}

    with HistoryStore(path) as store:
        monitor.add_listener(lambda report: store(as_hours(report)))
        flowgraph.run(flowgraph.ChunkSource(_samples(setup.mask(), hours), _RATE), monitor)
    if faults := store.events():
        raise ValueError(f"cannot write {path}: {faults[0]['reason']}")
