# SPDX-License-Identifier: GPL-3.0-or-later
"""What a stretch of time adds up to. Any two stretches can be added."""

import math
import sqlite3
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...report.documents import Document
from ...report.frames import is_damaged
from ..reports import VERDICTS
from .spectra import Spectrum, pause_spectrum_of, spectrum_of

# The fields of a Slot that are columns of its table as they stand.
_PLAIN_COLUMNS = ("seconds", "least_margin_db", "highest_level_dbuv", "noise_power", "noise_count")


def _either(pick: Callable[[list[float]], float], *values: float | None) -> float | None:
    known = [value for value in values if value is not None]
    return pick(known) if known else None


def _sum(one: Any, other: Any) -> Any:
    return other if one is None else one if other is None else one + other


def least_margin(interval: Document) -> float | None:
    """Of the rules that were decided."""
    decided = (rule for rule in interval["rules"] if rule["result"] in ("pass", "fail"))
    return _either(min, *(rule["margin_db"] for rule in decided))


@dataclass(frozen=True)
class Slot:
    seconds: float = 0
    """How long the line was watched."""
    verdicts: Counter[str] = field(default_factory=Counter)
    least_margin_db: float | None = None
    highest_level_dbuv: float | None = None
    noise_power: float = 0
    """The sum over noise_count intervals, in square microvolts."""
    noise_count: int = 0
    spectrum: Spectrum | None = None
    pause_spectrum: Spectrum | None = None
    """Of the noise between the frames, which only a survey measures."""
    mains_noise: NDArray[Any] | None = None
    """That noise's power in the band by the phase of the mains, summed as noise_power is."""

    @classmethod
    def of_interval(cls, interval: Document, seconds: float) -> "Slot":
        noise_dbuv = None if interval["gaps"] else interval.get("noise_dbuv")
        by_phase = interval.get("mains_noise_dbuv")
        return cls(
            seconds,
            Counter([interval["verdict"]]),
            least_margin(interval),
            interval["level_dbuv"],
            0 if noise_dbuv is None else 10 ** (noise_dbuv / 10),
            int(noise_dbuv is not None),
            spectrum_of(interval),
            pause_spectrum_of(interval),
            10 ** (np.array(by_phase, np.float32) / 10) if by_phase else None,
        )

    @classmethod
    def of_row(cls, row: sqlite3.Row) -> "Slot":
        verdicts = Counter({verdict: row[verdict] for verdict in VERDICTS})
        spectrum = row["spectrum"] and Spectrum.from_bytes(row["spectrum"], row["spectrum_count"])
        plain = {name: row[name] for name in _PLAIN_COLUMNS}
        pauses, by_phase = row["pause_spectrum"], row["mains_noise"]
        return cls(
            verdicts=verdicts,
            spectrum=spectrum,
            pause_spectrum=pauses and Spectrum.from_bytes(pauses, row["noise_count"]),
            mains_noise=by_phase and np.frombuffer(by_phase, "<f4"),
            **plain,
        )

    def columns(self) -> Document:
        by_phase = self.mains_noise
        return {
            **{name: getattr(self, name) for name in _PLAIN_COLUMNS},
            **{verdict: self.verdicts[verdict] for verdict in VERDICTS},
            "spectrum_count": self.spectrum.count if self.spectrum else 0,
            "spectrum": self.spectrum and self.spectrum.to_bytes(),
            "pause_spectrum": self.pause_spectrum and self.pause_spectrum.to_bytes(),
            "mains_noise": None if by_phase is None else by_phase.astype("<f4").tobytes(),
        }

    def __add__(self, other: "Slot") -> "Slot":
        return Slot(
            self.seconds + other.seconds,
            self.verdicts + other.verdicts,
            _either(min, self.least_margin_db, other.least_margin_db),
            _either(max, self.highest_level_dbuv, other.highest_level_dbuv),
            self.noise_power + other.noise_power,
            self.noise_count + other.noise_count,
            _sum(self.spectrum, other.spectrum),
            _sum(self.pause_spectrum, other.pause_spectrum),
            _sum(self.mains_noise, other.mains_noise),
        )

    def without_levels(self) -> "Slot":
        return Slot(self.seconds, self.verdicts, self.least_margin_db)

    @property
    def noise_dbuv(self) -> float | None:
        return noise_dbuv(self.noise_power, self.noise_count)


def noise_dbuv(power: float, count: int) -> float | None:
    return round(10 * math.log10(power / count), 2) if power else None


@dataclass
class Traffic:
    """One sender's frames. The names are those of the table's columns."""

    frames: int = 0
    failures: int = 0
    """Frames that were heard, but damaged."""
    lost: int = 0
    """Frames that were not heard, as a jump in G3's sequence numbers shows."""
    snr_sum_db: float = 0
    snr_count: int = 0
    least_snr_db: float | None = None
    last_heard: float | None = None
    longest_silence: float = 0
    """The longest time that was watched from one of its frames to the next, in seconds."""
    long_jumps: int = 0
    """Jumps in its sequence numbers that were too long to say how many frames were lost."""
    level_sum_db: float = 0
    level_count: int = 0
    unanswered: int = 0
    """Questions to it, as a survey follows them."""

    @classmethod
    def of_frame(cls, frame: Document) -> "Traffic":
        snr_db, damaged = frame["snr_db"], is_damaged(frame)
        own = cls(1, int(damaged), 0, snr_db or 0, int(snr_db is not None), snr_db)
        if "line_level_dbuv" in frame and not damaged:
            own.level_sum_db, own.level_count = frame["line_level_dbuv"], 1
        return own

    def __add__(self, other: "Traffic") -> "Traffic":
        return Traffic(
            self.frames + other.frames,
            self.failures + other.failures,
            self.lost + other.lost,
            self.snr_sum_db + other.snr_sum_db,
            self.snr_count + other.snr_count,
            _either(min, self.least_snr_db, other.least_snr_db),
            _either(max, self.last_heard, other.last_heard),
            max(self.longest_silence, other.longest_silence),
            self.long_jumps + other.long_jumps,
            self.level_sum_db + other.level_sum_db,
            self.level_count + other.level_count,
            self.unanswered + other.unanswered,
        )
