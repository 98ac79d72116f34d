# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses a sender's modulation and tone map, at the end that hears it."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..sensitivity import LEAST_TONES, MODES
from .frame_sizes import ROBO, Coding, FrameSizes
from .messages import DATA_OVERHEAD

Snr = NDArray[Any]
"""Of each live tone, as a ratio of powers."""

# Measured on the longest frames: half are lost so far under a mode's threshold. d8psk's is 0.65 dB,
# but it gains the least, and a lost frame also holds up the packets behind it.
_HALF_LOST_DB = {"dbpsk": 0.85, "dqpsk": 0.55, "d8psk": 0.5}
# Measured: the odds of getting through grow by a factor of e with each such step.
_ODDS_STEP_DB = 0.18
# Chosen: a change must promise this much, so that the noise of one reading changes nothing.
_WORTH_A_CHANGE = 1.03
# Measured: one poll reads a tone within 0.9 dB, and their mean within 0.15 dB. So polls are
# averaged with this weight for the newest, unless the mean shows that the line has changed.
_NEWEST_WEIGHT, _CHANGED_LINE_DB = 0.4, 0.6
# Chosen: fewer frames say too little about the share that is lost.
_FRAMES_TO_JUDGE = 4
# Chosen: after a step down, the faster coding is tried again after so many bursts. Each failed try
# leads to the next number, so that tries take a small share of the time.
_PATIENCE = (1, 4, 12)
# Chosen as far over a reading's noise: a line that is so much better is another line.
_BETTER_LINE_DB = 3


def _effective_db(snr: Snr, coding: Coding, sizes: FrameSizes) -> float:
    """How far the exponential effective SNR lies over that at which half the frames are lost."""
    mode = MODES["g3"][coding.modulation]
    if coding.tone_map is not None:
        snr = snr[coding.tone_map >> np.array(sizes.groups) & 1 > 0]
    exponents = mode.steepness * snr / 10 ** (mode.threshold_db / 10)
    least = exponents.min()
    effective = (least - math.log(np.exp(least - exponents).mean())) / mode.steepness
    return 10 * math.log10(max(effective, 1e-3)) + _HALF_LOST_DB[coding.modulation]


def _bytes_a_second(snr: Snr, coding: Coding, sizes: FrameSizes) -> float:
    room = sizes.room(coding)
    rate = (room - DATA_OVERHEAD) / sizes.seconds(coding, room)
    if coding == ROBO:  # The poll that was heard was in robo, and nothing slower is left.
        return rate
    return rate / (1 + math.exp(-_effective_db(snr, coding, sizes) / _ODDS_STEP_DB))


def _candidates(snr: Snr, sizes: FrameSizes) -> Iterator[Coding]:
    """Each modulation, on all groups and then without the worst ones."""
    yield ROBO
    groups = np.array(sizes.groups)
    tone_map, tones = sizes.full_tone_map, len(groups)
    for worst in sorted(set(sizes.groups), key=lambda group: np.log(snr[groups == group]).mean()):
        if tones < LEAST_TONES:
            return
        for modulation in list(MODES["g3"])[1:]:
            coding = Coding(modulation, None if tones == len(groups) else tone_map)
            if sizes.is_usable(coding):
                yield coding
        tone_map, tones = tone_map & ~(1 << worst), tones - sizes.groups.count(worst)


class Adviser:
    """The SNR does not tell all: impulses cost more frames than it suggests. So where frames are
    lost, the SNR is taken to be as much lower as explains them, for a while."""

    def __init__(self, sizes: FrameSizes) -> None:
        self.sizes = sizes
        self._coding = ROBO
        self._readings_db: Snr = np.full(len(sizes.groups), np.inf)
        self._sent = self._arrived = 0
        self._penalties_db: list[float] = []  # One for each step down.
        self._snr_db_then, self._is_trying = 0.0, False
        self._bursts_to_wait, self._failed_tries = 0, 0

    @property
    def _penalty_db(self) -> float:
        return max(self._penalties_db, default=0)

    def advise(self, tone_snr_db: Sequence[float], sent: int, arrived: int) -> Coding:
        """From a poll's SNR, and the data frames since the poll before."""
        if len(tone_snr_db) != len(self.sizes.groups):  # It was sent before the mask changed.
            return self._coding
        readings_db = np.nan_to_num(np.array(tone_snr_db, float), nan=-30).clip(-30, 60)
        if abs(readings_db.mean() - self._readings_db.mean()) < _CHANGED_LINE_DB:
            readings_db = self._readings_db + _NEWEST_WEIGHT * (readings_db - self._readings_db)
        self._readings_db = readings_db
        snr, snr_db = 10 ** (readings_db / 10), float(readings_db.mean())
        self._sent, self._arrived = self._sent + sent, self._arrived + min(arrived, sent)
        if snr_db > self._snr_db_then + _BETTER_LINE_DB and self._penalty_db:
            self._penalties_db, self._failed_tries, self._is_trying = [], 0, False
        if self._sent >= _FRAMES_TO_JUDGE:
            self._learn_from_losses(snr, snr_db)
        if (best := self._best(snr, self._penalty_db)) != self._coding:
            self._coding, self._sent, self._arrived = best, 0, 0
        return self._coding

    def _best(self, snr: Snr, penalty_db: float) -> Coding:
        snr = snr / 10 ** (penalty_db / 10)
        return max(
            [self._coding, *_candidates(snr, self.sizes)],
            key=lambda each: (
                _bytes_a_second(snr, each, self.sizes)
                * (_WORTH_A_CHANGE if each == self._coding else 1)
            ),
        )

    def _learn_from_losses(self, snr: Snr, snr_db: float) -> None:
        arrived, lost = self._arrived, self._sent - self._arrived
        self._sent = self._arrived = 0
        if lost > 1 and self._coding != ROBO and self._best(snr, self._penalty_db) == self._coding:
            # Half a frame on each side keeps the odds finite.
            seen_db = _ODDS_STEP_DB * math.log((arrived + 0.5) / (lost + 0.5))
            penalty_db = self._penalty_db
            while _effective_db(snr / 10 ** (penalty_db / 10), self._coding, self.sizes) > seen_db:
                penalty_db += _ODDS_STEP_DB / 2
            if self._best(snr, penalty_db) != self._coding:
                self._failed_tries += self._is_trying
                self._bursts_to_wait = _PATIENCE[min(self._failed_tries, len(_PATIENCE) - 1)]
                self._penalties_db.append(penalty_db)
                self._snr_db_then, self._is_trying = snr_db, False
                return
        if self._is_trying:
            self._failed_tries = 0
        self._bursts_to_wait -= 1
        self._is_trying = bool(self._penalties_db) and self._bursts_to_wait <= 0
        if self._is_trying:
            self._penalties_db.pop()
