# SPDX-License-Identifier: GPL-3.0-or-later
"""Why a sender is not heard, as far as the probe can tell, and what would cure it."""

import math
import statistics
from collections import deque
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._nbplc import decoded_frame, tone_mask
from .link_budget import Link, ToneNoise
from .pauses import Values, decibels_of

# Measured: the link's model is seldom more hopeful than this margin. Chosen: the noise must also
# have cost so much of the margin that the sender has on a quiet line.
_DROWNED_MARGIN_DB, _LEAST_COST_DB = 3, 3
# Chosen: a signal has fallen if it lies so far under its usual level. That explains an outage if
# its next fall of as much again would, since a sender is heard only now and then.
_LEAST_FALL_DB = 6
# Noise is measured for a second at a time, so it may show so long after a miss that it caused.
_ONSET_SECONDS = 1
_REMEMBERED_LEVELS, _SHAPE_WEIGHT = 101, 0.05


class Miss(NamedTuple):
    seconds: float
    noise: ToneNoise


@dataclass
class Signal:
    """How a sender's frames are heard."""

    levels_dbuv: deque[float] = field(default_factory=lambda: deque(maxlen=_REMEMBERED_LEVELS))
    shape: Values = field(default_factory=lambda: np.empty(0))
    """Each live tone's share of the power."""
    modulation: str = ""
    tone_map: int | None = None
    latest_dbuv: float | None = None

    def add(self, frame: decoded_frame, tone_power: Values) -> None:
        self.latest_dbuv = round(float(decibels_of(tone_power.sum())), 1)
        self.levels_dbuv.append(self.latest_dbuv)
        self.modulation, self.tone_map = frame.modulation, frame.header.get("tone_map")
        shape = tone_power / tone_power.sum()
        if len(shape) == len(self.shape):
            shape = self.shape + _SHAPE_WEIGHT * (shape - self.shape)
        self.shape = shape

    @property
    def usual_dbuv(self) -> float:
        return statistics.median(self.levels_dbuv)

    def shift(self, change_db: float) -> None:
        shifted = [round(level + change_db, 1) for level in self.levels_dbuv]
        self.levels_dbuv, self.latest_dbuv = deque(shifted, _REMEMBERED_LEVELS), shifted[-1]

    def usual_link(self, mask: tone_mask) -> Link | None:
        if len(self.shape) != len(mask.live):
            return None
        power = 10 ** (self.usual_dbuv / 10)
        return Link(mask, power * self.shape, self.modulation, self.tone_map)

    def state(self) -> dict[str, Any]:
        return vars(self) | {
            "levels_dbuv": list(self.levels_dbuv),
            "shape": self.shape.round(6).tolist(),
        }

    @classmethod
    def of_state(cls, state: dict[str, Any]) -> "Signal":
        levels = deque(state["levels_dbuv"], _REMEMBERED_LEVELS)
        return cls(**state | {"levels_dbuv": levels, "shape": np.array(state["shape"])})


def _cure(link: Link, noise: ToneNoise) -> dict[str, Any]:
    """The interferer whose filter helps most is blamed. Others join it if it is not enough."""
    culprits = sorted(
        noise.shares,
        key=lambda x: -link.margin_db(noise.with_less([x], math.inf))
        - 1e-3 * decibels_of(noise.shares[x].sum()),
    )
    filtered, attenuation_db = [], None
    for culprit in culprits:
        if attenuation_db is None:
            filtered.append(culprit)
            attenuation_db = link.attenuation_db(noise, filtered)
    if attenuation_db is None:
        margin_db = link.margin_db(noise.total)
        filtered = [
            each
            for each in culprits
            if link.margin_db(noise.with_less([each], math.inf)) >= margin_db + _LEAST_COST_DB
        ]
    return {
        "interferers": [each.key for each in filtered],
        "cure": {
            "attenuation_db": attenuation_db,
            **link.fastest_choice(noise.total)._asdict(),
            "outlasted_the_noise": False,
        },
    }


def drowns(noise: ToneNoise, link: Link, quiet: Values) -> bool:
    """`quiet` is each tone's noise on a quiet line."""
    margin_db, quiet_margin_db = link.margin_db(noise.total), link.margin_db(quiet[np.newaxis])
    return margin_db <= _DROWNED_MARGIN_DB and quiet_margin_db - margin_db >= _LEAST_COST_DB


def explanation(
    signal: Signal | None, mask: tone_mask, misses: list[Miss], quiet: Values | None
) -> dict[str, Any]:
    """By the noise at the sender's first misses. Noise that came after them is not to blame.
    Where both the noise and the signal could be to blame, neither is."""
    found: dict[str, Any] = dict.fromkeys(["noise_change_db", "level_change_db", "cure"])
    found |= {"cause": "unknown", "interferers": []}
    link = signal and signal.usual_link(mask)
    if not misses or quiet is None:
        return found
    ordered = sorted((x.noise for x in misses), key=lambda each: decibels_of(each.total).mean())
    noise = ordered[len(ordered) // 2]
    rise_db = decibels_of(noise.in_band.mean()) - decibels_of(quiet.mean() * mask.plan.tone_count)
    found["noise_change_db"] = round(float(rise_db), 1)
    if not (signal and link and signal.latest_dbuv is not None):
        return found
    fall_db = signal.usual_dbuv - signal.latest_dbuv
    found["level_change_db"] = round(-fall_db, 1) + 0
    margin_db = link.margin_db(noise.total)
    onset = {x.noise for x in misses if x.seconds <= misses[0].seconds + _ONSET_SECONDS}
    is_drowned = drowns(noise, link, quiet) and any(drowns(x, link, quiet) for x in onset)
    has_fallen = fall_db >= _LEAST_FALL_DB and margin_db - 2 * fall_db <= _DROWNED_MARGIN_DB
    if is_drowned and not has_fallen:
        found |= {"cause": "noise", **_cure(link, noise)}
    elif has_fallen and not is_drowned:
        found["cause"] = "signal"
    return found
