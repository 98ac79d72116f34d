# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows the frames and the noise of one interval after another."""

import math
import statistics
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from .._nbplc import check_options, decoded_frame, interval_result, tone_mask
from ..mac import MacFrame
from .causes import Miss, Signal, drowns, explanation
from .exchanges import MOST_SENDERS, Exchanges, Habits
from .link_budget import ToneNoise
from .outages import Outage, Outages
from .pauses import PauseNoise, Values, decibels_of, measure_pauses
from .periods import Periods
from .sightings import MOST_INTERFERERS, find_interferers

History = Callable[[int, int], tuple[int, Values]]

DECODING_SECONDS = 0.3
"""From the plans: by then the longest frame has ended and is decoded. The noise lags by as much."""
# The end of a frame that began before the samples did is no noise, and too short to be known.
_EDGE_SECONDS = 0.015
# Chosen: the quietest that the line has been is forgotten at this pace, in dB a day.
_FORGETTING_DB = 10
# The noise is shown in CISPR's band A, at so many frequencies at most.
_SHOWN_BANDWIDTH_HZ, _MOST_SHOWN_POINTS = 200, 1200
# Chosen: senders' levels come and go by less than this with the load on the line.
_LEAST_GAIN_CHANGE_DB = 2
_UNPLACED = {"started_seconds": None, "last_seen_seconds": None}


def _noise_fields(noise: PauseNoise, tones: ToneNoise) -> dict[str, Any]:
    run = math.ceil(len(noise.hz) / _MOST_SHOWN_POINTS)
    pooled = np.maximum.reduceat(noise.density, np.arange(0, len(noise.hz), run))
    return {
        "noise_dbuv": round(float(decibels_of(tones.in_band.mean())), 2),
        "mains_hz": noise.mains_hz,
        "mains_noise_dbuv": decibels_of(tones.in_band).round(1).tolist(),
        "pause_trace": {
            "start_hz": float(noise.hz[0]) + (run - 1) * noise.step_hz / 2,
            "step_hz": run * noise.step_hz,
            "noise_dbuv": decibels_of(_SHOWN_BANDWIDTH_HZ * pooled.astype(float)).round(1).tolist(),
        },
    }


class Surveyor:
    def __init__(self, mask: tone_mask, rate: float) -> None:
        self._mask, self._rate = mask, rate
        self._scale: list[object] = []
        """What the levels that are remembered hold for."""
        self._exchanges, self._periods = Exchanges(), Periods()
        self.outages = Outages(self._exchanges, self._explain, self._drowns)
        self._signals: dict[str, Signal] = {}
        self._quiet: Values | None = None
        self._usual_floor, self._is_gain_unknown = math.inf, False
        self._measured_until: int | None = None
        self._frame_spans: list[tuple[int, int]] = []
        self._limits_told: set[str] = set()

    @property
    def sender_count(self) -> int:
        return len(self._exchanges.habits)

    def memory(self) -> dict[str, Any]:
        return {
            "scale": self._scale,
            "habits": {name: asdict(each) for name, each in self._exchanges.habits.items()},
            "signals": {name: each.state() for name, each in self._signals.items()},
            "outages": [asdict(each) | _UNPLACED for each in self.outages.open],
            "quiet": None if self._quiet is None else self._quiet.tolist(),
            "usual_floor": self._usual_floor if math.isfinite(self._usual_floor) else None,
        }

    def remember(self, memory: dict[str, Any], with_outages: bool) -> None:
        self._scale = memory["scale"]
        self._exchanges.habits = {name: Habits(**each) for name, each in memory["habits"].items()}
        self._signals = {name: Signal.of_state(each) for name, each in memory["signals"].items()}
        self._quiet = memory["quiet"] and np.array(memory["quiet"])
        self._usual_floor = memory["usual_floor"] or math.inf
        self._is_gain_unknown = bool(self._signals)
        if with_outages:
            self.outages.latest = {each["sender"]: Outage(**each) for each in memory["outages"]}
        for habits in [] if with_outages else self._exchanges.habits.values():
            habits.misses_in_a_row = 0

    def _explain(self, sender: str, misses: list[Miss]) -> dict[str, Any]:
        return explanation(self._signals.get(sender), self._mask, misses, self._quiet)

    def _drowns(self, sender: str, noise: ToneNoise) -> bool:
        """True unless it is known not to."""
        link = self._signals[sender].usual_link(self._mask) if sender in self._signals else None
        return not link or self._quiet is None or drowns(noise, link, self._quiet)

    def _follow_the_gain(self, heard: list[tuple[MacFrame | None, Values]]) -> None:
        """A recorder without a calibration may have another gain than in the last run. It shows in
        the senders' levels, and what is remembered is moved by as much."""
        changes_db = {
            mac.source: float(decibels_of(power.sum())) - self._signals[mac.source].usual_dbuv
            for mac, power in heard
            if mac and mac.ok and mac.source in self._signals
        }
        if not changes_db:
            return
        change_db, self._is_gain_unknown = statistics.median_high(changes_db.values()), False
        if abs(change_db) < _LEAST_GAIN_CHANGE_DB:
            return
        for signal in self._signals.values():
            signal.shift(change_db)
        self._usual_floor *= 10 ** (change_db / 10)
        if self._quiet is not None:
            self._quiet = self._quiet * 10 ** (change_db / 10)

    def _follow_the_scale(self, mask: tone_mask, options: check_options) -> None:
        """Levels of another mask or calibration cannot be compared with the present ones."""
        middle_hz = (mask.plan.first_hz + mask.plan.last_hz) / 2
        scale = [
            mask.plan.name,
            mask.live,
            options.calibrated,
            float(options.correction_at(middle_hz)),
        ]
        if scale != self._scale:
            self._signals, self._quiet, self._usual_floor = {}, None, math.inf
            self._break_off()
        self._mask, self._scale = mask, scale
        self._is_gain_unknown &= bool(self._signals) and not options.calibrated

    def _break_off(self) -> None:
        for follower in (self._exchanges, self.outages, self._periods):
            follower.break_off()

    def _measure(self, interval: interval_result, history: History) -> PauseNoise | None:
        spans = [(x.start_sample, x.start_sample + x.samples) for x in interval.result.frames.kept]
        first = self._measured_until
        if first is None:
            first = interval.first_sample + round(_EDGE_SECONDS * self._rate)
        end = interval.first_sample + interval.samples - round(DECODING_SECONDS * self._rate)
        self._frame_spans = [span for span in self._frame_spans + spans if span[1] > first]
        if end <= first:
            return None
        first, samples = history(first, end - first)
        self._measured_until = end
        frames = [(start - first, stop - first) for start, stop in self._frame_spans]
        options = interval.options
        span = options.trusted_span()
        return measure_pauses(
            samples, self._rate, frames, self._mask.plan, span, options.correction_at
        )

    def _note_how_quiet(self, tones: ToneNoise, floor: float, seconds: float) -> None:
        forgetting = 10 ** (_FORGETTING_DB / 10 * seconds / 86400)
        self._usual_floor = min(self._usual_floor * forgetting, floor)
        mean = tones.total.mean(axis=0)
        self._quiet = mean if self._quiet is None else np.minimum(self._quiet * forgetting, mean)

    def _hear(
        self,
        frame: decoded_frame,
        mac: MacFrame | None,
        seconds: float,
        power: Values,
        noise: ToneNoise | None,
    ) -> None:
        if mac is None:
            self.outages.follow(
                self._exchanges.hear_an_ack(frame.header.get("fcs"), seconds), noise
            )
        elif mac.source:
            self.outages.follow(self._exchanges.hear(mac, seconds), noise)
            if mac.ok is not False and mac.source in self._exchanges.habits:
                self._signals.setdefault(mac.source, Signal()).add(frame, power)

    def _limit(self, reason: str) -> list[dict[str, Any]]:
        is_new = reason not in self._limits_told
        self._limits_told.add(reason)
        return [{"event": "limit_reached", "reason": reason}] if is_new else []

    def update(
        self,
        interval: interval_result,
        macs: list[MacFrame | None],
        history: History,
        start_seconds: float,
    ) -> tuple[dict[str, Any], list[dict[str, Any]], list[float]]:
        """The fields of the interval's report, its events, and the level of each of its frames."""
        result, events = interval.result, []
        self._follow_the_scale(result.mask, interval.options)
        if result.gaps or (interval.near_a_break and not interval.last):
            self._break_off()
        seconds, fields, tones = interval.samples / self._rate, dict[str, Any](), None
        tones_hz = np.array(self._mask.live) * self._mask.plan.spacing_hz
        correction_db = np.asarray(interval.options.correction_at(tones_hz))
        powers = [10 ** ((x.tone_power_dbuv + correction_db) / 10) for x in result.frames.kept]
        if self._is_gain_unknown:
            self._follow_the_gain(list(zip(macs, powers, strict=True)))
        noise = self._measure(interval, history)
        if noise and not result.gaps:
            usual_floor = math.inf if self._is_gain_unknown else self._usual_floor
            sightings, floor = find_interferers(noise, self._mask.plan, usual_floor)
            if len(sightings) > MOST_INTERFERERS:
                events += self._limit(
                    f"only the {MOST_INTERFERERS} strongest interferers at a time are listed"
                )
            listed = sightings[:MOST_INTERFERERS]
            periods = self._periods.update(noise, listed, start_seconds, start_seconds + seconds)
            tones = ToneNoise(noise, listed, self._mask)
            if not self._is_gain_unknown:
                self._note_how_quiet(tones, floor, seconds)
            fields = _noise_fields(noise, tones) | {"interferers": [x.fields() for x in periods]}

        levels = [round(float(decibels_of(power.sum())), 2) for power in powers]
        to_blame = None if self._is_gain_unknown else tones
        for frame, mac, power in zip(result.frames.kept, macs, powers, strict=True):
            at = start_seconds + (frame.start_sample - interval.first_sample) / self._rate
            self._hear(frame, mac, max(0, round(at, 3)), power, to_blame)
            if result.gaps:  # Its answer may lie in one.
                self._exchanges.break_off()
        self.outages.follow(
            self._exchanges.overdue(start_seconds + seconds - DECODING_SECONDS), to_blame
        )
        if self._exchanges.has_too_many_senders:
            events += self._limit(f"only the first {MOST_SENDERS} senders are followed")
        if interval.last:
            self._measured_until = None

        listed_outages, changes = self.outages.take_changes()
        events += [
            {"event": name, **outage.fields(), "seconds": at} for name, at, outage in changes
        ]
        unanswered = dict(self.outages.unanswered)
        self.outages.unanswered.clear()
        fields |= {"outages": [each.fields() for each in listed_outages], "unanswered": unanswered}
        return {"interferers": [], **fields}, events, levels
