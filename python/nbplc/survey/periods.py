# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows each interferer from one interval to the next."""

import secrets
from dataclasses import dataclass, field
from typing import Any

from .likeness import mismatch
from .pauses import PauseNoise, decibels_of
from .sightings import Sighting, compatibility_margin_db

# Chosen: a period ends once its interferer has been missed for half as long as it was there, but
# within these seconds.
_LEAST_ABSENCE_SECONDS, _MOST_ABSENCE_SECONDS = 1.5, 60
_AVERAGED = ("frequency_hz", "width_hz")


def _description(noise: PauseNoise, sighting: Sighting) -> dict[str, Any]:
    margin_db = compatibility_margin_db(noise, sighting)
    return {
        "kind": sighting.kind,
        "frequency_hz": sighting.frequency_hz and round(sighting.frequency_hz),
        "width_hz": round(sighting.width_hz),
        "harmonics_hz": [round(hz) for hz in sighting.harmonics_hz],
        "level_dbuv": round(float(decibels_of(sighting.power)), 1),
        "mains_locked": sighting.mains_locked,
        "system": sighting.system,
        "compatibility_margin_db": None if margin_db is None else round(margin_db, 1),
    }


@dataclass(eq=False)
class Period:
    started_seconds: float
    last_seen_seconds: float
    latest: dict[str, Any]
    strongest: dict[str, Any]
    key: str = field(default_factory=lambda: secrets.token_hex(8))
    sightings: int = 0
    locked_sightings: int = 0
    power_sum: float = 0
    sums: dict[str, float] = field(default_factory=lambda: dict.fromkeys(_AVERAGED, 0))

    def add(self, description: dict[str, Any], stop_seconds: float) -> None:
        self.latest, self.last_seen_seconds = description, stop_seconds
        self.strongest = max(self.strongest, description, key=lambda each: each["level_dbuv"])
        self.sightings += 1
        self.locked_sightings += description["mains_locked"]
        self.power_sum += 10 ** (description["level_dbuv"] / 10)
        for name in _AVERAGED:
            self.sums[name] += description[name] or 0

    def fields(self) -> dict[str, Any]:
        """Its mean frequency, width and level, and the rest as it was at its strongest."""
        means = {name: round(total / self.sightings, 1) for name, total in self.sums.items()}
        return (
            self.strongest
            | means
            | {
                "frequency_hz": means["frequency_hz"] or None,
                "level_dbuv": round(float(decibels_of(self.power_sum / self.sightings)), 1),
                "mains_locked": 2 * self.locked_sightings >= self.sightings,
                "key": self.key,
                "sightings": self.sightings,
                "started_seconds": self.started_seconds,
                "last_seen_seconds": self.last_seen_seconds,
            }
        )


class Periods:
    def __init__(self) -> None:
        self._open: list[Period] = []

    def break_off(self) -> None:
        self._open = []

    def update(
        self,
        noise: PauseNoise,
        sightings: list[Sighting],
        start_seconds: float,
        stop_seconds: float,
    ) -> list[Period]:
        """Gives each sighting the key of its period, and returns those periods."""
        self._open = [each for each in self._open if self._goes_on(each, start_seconds)]
        described = {each: _description(noise, each) for each in sightings}
        pairs = [
            (mismatch(x.latest, described[each]), each, x) for each in sightings for x in self._open
        ]
        found: dict[Sighting, Period] = {}
        for unlikeness, sighting, period in sorted(pairs, key=lambda pair: pair[0]):
            if unlikeness < 1 and sighting not in found and period not in found.values():
                found[sighting] = period
        for sighting, description in described.items():
            if sighting not in found:
                found[sighting] = Period(start_seconds, stop_seconds, description, description)
                self._open.append(found[sighting])
            found[sighting].add(description, stop_seconds)
            sighting.key = found[sighting].key
        return list(found.values())

    @staticmethod
    def _goes_on(period: Period, seconds: float) -> bool:
        lasted = period.last_seen_seconds - period.started_seconds
        patience = min(max(_LEAST_ABSENCE_SECONDS, lasted / 2), _MOST_ABSENCE_SECONDS)
        return seconds - period.last_seen_seconds < patience
