# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a sender's frames get through some noise, and what would make them.

A frame gets through if exp(-k SNR / threshold), averaged over its tones and symbols, is no higher
than it is in white noise at that threshold. This is the usual "exponential effective SNR".
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import ndimage

from .._nbplc import tone_mask, tones_per_group
from ..mac.sensitivity import LEAST_TONES, MODES, Mode
from .pauses import PHASES, PauseNoise, Values, quiet_mean

if TYPE_CHECKING:  # It brings scipy.signal, which would slow every report by a third of a second.
    from .sightings import Sighting


class Choice(NamedTuple):
    modulation: str | None
    tone_map: list[int] | None
    is_marginal: bool = False
    """It leaves less than the safe margin, and may still lose frames."""


# A coherent mode is taken for its differential twin, which is no better.
_TWINS = {"robo-coherent": "robo", "bpsk": "dbpsk", "qpsk": "dqpsk", "8psk": "d8psk"}
# Measured: the receiver cuts a steady carrier out, and leaves no more than this of it.
_CARRIER_RESIDUE = 10 ** (-25 / 10)
# Measured: a swept supply does as much harm as noise that is so much stronger.
_SWEEP_PENALTY = 10 ** (1.5 / 10)
# Measured: under a hump, finding a frame takes so much more signal than decoding its header.
_PREAMBLE_PENALTY = 10 ** (2 / 10)
# The receiver's filter passes so many tones beside the band.
_TONES_BESIDE = 4
SAFETY_DB = 3
"""A cure leaves this margin. Measured: the model is seldom more hopeful than that."""
_MOST_ATTENUATION_DB = 60
_MARGINS_DB = np.arange(-60.0, 61)
_HALF_CYCLE_SECONDS = 0.01
# From the standards: about so many symbols share one code word in G3's header. PRIME interleaves
# each symbol by itself.
_CODED_SYMBOLS = {"g3": 13, "prime": 1}


def _phases_of(seconds: float) -> int:
    return min(PHASES, max(1, round(PHASES * seconds / _HALF_CYCLE_SECONDS)))


@lru_cache(maxsize=4)
def _leakage(
    start_hz: float, step_hz: float, count: int, tones_hz: tuple[float, ...], spacing_hz: float
) -> tuple[slice, Values]:
    """Which densities reach the tones, and in how many hertz each tone takes each in."""
    hz, reach_hz = start_hz + step_hz * np.arange(count), _TONES_BESIDE * spacing_hz
    near = slice(*np.searchsorted(hz, [tones_hz[0] - reach_hz, tones_hz[-1] + reach_hz]))
    return near, step_hz * np.sinc(np.subtract.outer(hz[near], tones_hz) / spacing_hz) ** 2


class ToneNoise:
    """The noise that a receiver has on each live tone, with a row for each phase of the mains."""

    def __init__(self, noise: PauseNoise, sightings: list[Sighting], mask: tone_mask) -> None:
        plan = mask.plan
        tones_hz = tuple(tone * plan.spacing_hz for tone in mask.live)
        axis = float(noise.hz[0]), noise.step_hz, len(noise.hz)
        near, leakage = _leakage(*axis, tones_hz, plan.spacing_hz)
        gain = noise.phase_gain(noise.hz[near])
        # A symbol takes in all the phases that it lasts through.
        phases = _phases_of(1 / plan.spacing_hz)

        def on_the_tones(density: Values, gain: Values) -> Values:
            return ndimage.uniform_filter1d(
                (density[near] * gain) @ leakage, phases, 0, mode="wrap"
            )

        self.shares: dict[Sighting, Values] = {}
        """What each interferer adds."""
        for each in sightings:
            own_gain = gain if each.gain is None else each.gain[:, np.newaxis]
            residue = _CARRIER_RESIDUE if each.kind == "carrier" else 1
            if each.kind == "hump" and each.mains_locked:
                residue = _SWEEP_PENALTY
            self.shares[each] = on_the_tones(each.density, own_gain) * residue
        rest = noise.density - sum((each.density for each in sightings), np.zeros(len(noise.hz)))
        rest = rest[near]
        is_free = np.ones(len(rest), bool)
        for each in sightings:
            is_free &= (each.gain is not None) | (each.density[near] == 0)
        if any(each.gain is not None for each in sightings) and is_free.any():
            # Under broad bursts the rest is a difference of two large readings. Their pauses tell.
            quiet = noise.density[near] * quiet_mean(gain)
            rest = np.interp(noise.hz[near], noise.hz[near][is_free], quiet[is_free])
        self._floor = np.tile(rest.clip(0) @ leakage, (PHASES, 1)) + np.finfo(float).tiny ** 0.1
        self.total = self.with_less(sightings, 0)
        in_band = (noise.hz >= tones_hz[0] - plan.spacing_hz / 2) & (
            noise.hz <= tones_hz[-1] + plan.spacing_hz / 2
        )
        self.in_band = (noise.density[in_band] * noise.phase_gain(noise.hz[in_band])).sum(
            axis=1
        ) * noise.step_hz
        """The power in the whole band, by phase."""

    def with_less(self, filtered: list[Sighting], attenuation_db: float) -> Values:
        gain = 10 ** (-attenuation_db / 10)
        return self._floor + sum(
            x * (gain if each in filtered else 1) for each, x in self.shares.items()
        )


@dataclass(frozen=True)
class Link:
    """How a sender is heard."""

    mask: tone_mask
    tone_power: Values
    """Of each live tone."""
    modulation: str
    tone_map: int | None
    """A bit for each group of tones that carries data, or None for all."""

    @property
    def _modes(self) -> dict[str, Mode]:
        return MODES[self.mask.plan.family]

    @property
    def _groups(self) -> Values:
        size = tones_per_group(self.mask.plan) or self.mask.plan.tone_count
        return (np.array(self.mask.live) - self.mask.plan.first_tone) // size

    def _gets_through(self, snr: Values, mode: Mode) -> Values:
        """For the last two axes, which are phases and tones."""
        errors = np.exp(-mode.steepness * snr / 10 ** (mode.threshold_db / 10)).mean(axis=-1)
        plan = self.mask.plan
        phases = _phases_of(_CODED_SYMBOLS[plan.family] / plan.spacing_hz)
        worst = ndimage.uniform_filter1d(errors, phases, mode="wrap").max(axis=-1)
        return worst <= math.exp(-mode.steepness)

    def _snr(self, noise: Values) -> tuple[Values, Mode]:
        name = _TWINS.get(self.modulation, self.modulation)
        snr = self.tone_power / noise
        used: Values = np.ones(len(self.tone_power), bool)
        if self.tone_map and name != "robo":
            used = self.tone_map >> self._groups & 1 > 0
        return snr[:, used] if used.any() else snr, self._modes[name]

    def margin_db(self, noise: Values) -> float:
        """By how much its level could fall before frames are lost."""
        snr, mode = self._snr(noise)
        passes = self._gets_through(np.multiply.outer(10 ** (-_MARGINS_DB / 10), snr), mode)
        return float(_MARGINS_DB[passes].max(initial=_MARGINS_DB[0]))

    def attenuation_db(self, noise: ToneNoise, filtered: list[Sighting]) -> int | None:
        """The least that a filter must take off these interferers. None if no filter will do."""
        attenuations = np.arange(1, _MOST_ATTENUATION_DB + 1)
        mode = self._snr(noise.total)[1]
        snr = np.array([self._snr(noise.with_less(filtered, int(db)))[0] for db in attenuations])
        # A link that has less to spare even without them gets as near to that as it can.
        best_db = self.margin_db(noise.with_less(filtered, math.inf))
        passes = self._gets_through(snr / 10 ** (min(SAFETY_DB, best_db - 1) / 10), mode)
        return int(attenuations[passes][0]) if best_db > 1 and passes.any() else None

    def fastest_choice(self, noise: Values) -> Choice:
        """The modulation and the groups of tones that carry most through this noise, if any do.
        The header is always sent on all tones, as robustly as the slowest modulation."""
        snr, groups = self.tone_power / noise / 10 ** (SAFETY_DB / 10), self._groups
        slowest = next(iter(self._modes))
        is_prime = self.mask.plan.family == "prime"
        every_group = [int(group) for group in np.unique(groups)]
        if not self._gets_through(snr / _PREAMBLE_PENALTY, self._modes[slowest]):
            if not self._gets_through(self.tone_power / noise, self._modes[slowest]):
                return Choice(None, None)
            return Choice(slowest, None if is_prime else every_group, is_marginal=True)
        if is_prime:
            passing = [x for x, mode in self._modes.items() if self._gets_through(snr, mode)]
            return Choice(passing[-1], None)
        choices = [(self._modes[slowest].bits * len(groups), slowest, every_group)]
        for name, mode in list(self._modes.items())[1:]:
            kept = [x for x in every_group if self._gets_through(snr[:, groups == x], mode)]
            if (tones := np.isin(groups, kept).sum()) >= LEAST_TONES:
                choices.append((mode.bits * tones, name, kept))
        return Choice(*max(choices)[1:])
