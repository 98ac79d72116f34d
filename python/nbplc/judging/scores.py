# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts what a receiver heard of a series, or of one fixed frame."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..mac.series import MARK, NumberedFrame, Series, numbered_frames
from ..settings import setting_name
from .frame_loss import CONFIDENCE, LEAST_FRAMES, LOST_SHARE, crossing, loss_range

# What Microchip's two test programs send by default.
VENDORS_PAYLOADS = {
    "phy-tester": b"Microchip Technology Inc. The Embedded Control Solutions Company",
    "tx-console": bytes(range(64)),
}
# PRIME does not send the first two bits of a frame.
_PRIMES_FIRST_BYTE = 0x3F

FrameCheck = Callable[[NumberedFrame | None], bool]
"""Whether the checks around a payload hold."""


@dataclass(frozen=True)
class ScoreStep:
    """The frames that were sent at one SNR or level.

    value: That SNR in dB or level in dBuV. None for a fixed frame.
    sent, good: How many were sent, and how many of those arrived whole.
    loss: The share that did not.
    loss_range: Where the true share lies, with 95 % confidence.
    """

    value: float | None
    sent: int
    good: int
    loss: float
    loss_range: tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Score:
    """What score() has counted.

    quantity: What the steps vary, "snr_db" or "level_dbuv". None for a fixed frame.
    steps: In the order of sending.
    sensitivity: The SNR or level at which 5 % are lost. None if no two steps enclose it.
    sensitivity_range: Where the two ends of the steps' loss_range fall to 5 %, or None for each.
    damaged, repeated, foreign: The lines, packets or frames that failed a check, that had been
        counted before, and that are no part of the series.
    notes: What to know before the figures are trusted.
    """

    quantity: str | None
    steps: list[ScoreStep]
    sensitivity: float | None = None
    sensitivity_range: tuple[float | None, float | None] = (None, None)
    damaged: int
    repeated: int = 0
    foreign: int
    notes: list[str]


def _step(value: float | None, sent: int, good: int) -> ScoreStep:
    return ScoreStep(value, sent, good, (sent - good) / sent, loss_range(sent - good, sent))


def _notes_on_curve(loss_by_db: dict[float, float], frames: int) -> list[str]:
    passing = [db for db, loss in loss_by_db.items() if loss <= LOST_SHARE]
    share, notes = f"{100 * LOST_SHARE:g} %", []
    if len(loss_by_db) == 1:
        return []
    if not passing:
        notes.append(f"Every step loses over {share}: let the series go higher.")
    elif len(passing) == len(loss_by_db):
        notes.append(f"No step loses over {share}: let the series go lower.")
    elif max(passing) < max(loss_by_db):
        notes.append(
            f"The highest step loses over {share}, though a lower one does not. The receiver may "
            "be overloaded there, or may not have listened to the whole series."
        )
    if frames < LEAST_FRAMES:
        notes.append(
            f"It takes {LEAST_FRAMES} frames a step to show a loss under {share} with "
            f"{100 * CONFIDENCE:g} % confidence."
        )
    return notes


class SeriesCounter:
    """Is given each line, packet or frame as the byte strings that it may stand for."""

    wanted = "frame of a series"

    def __init__(self) -> None:
        self._heard: defaultdict[Series, Counter[int]] = defaultdict(Counter)
        self.good = self.damaged = self.foreign = 0

    def add(self, readings: Sequence[bytes], holds: FrameCheck = lambda _: True) -> None:
        found = [frame for data in readings for frame in numbered_frames(data)]
        if not found and holds(None) and not any(MARK in data for data in readings):
            self.foreign += 1
        elif not (found and all(map(holds, found))):
            self.damaged += 1
        else:
            for frame in found:
                self._heard[frame.series][frame.number] += 1
            self.good += len(found)

    def score(self) -> Score:
        series, heard = max(self._heard.items(), key=lambda pair: len(pair[1]))
        each = series.frames_per_step
        good = Counter(number // each for number in heard)
        by_db = {db: _step(db, each, good[n]) for n, db in enumerate(series.values())}
        loss = {db: step.loss for db, step in by_db.items()}
        low, high = ({db: step.loss_range[end] for db, step in by_db.items()} for end in (0, 1))
        notes = _notes_on_curve(loss, each)
        if repeated := heard.total() - len(heard):
            notes.append(
                "Repeated frames count once. If the series was sent more than once, the loss is "
                "higher than it looks here."
            )
        if others := self.good - heard.total():
            notes.append(
                f"There are {len(self._heard)} series here. The one with the most frames is "
                "scored, and the others count as foreign."
            )
        return Score(
            quantity=series.quantity,
            steps=list(by_db.values()),
            sensitivity=crossing(loss, each),
            sensitivity_range=(crossing(low, each), crossing(high, each)),
            damaged=self.damaged,
            repeated=repeated,
            foreign=self.foreign + others,
            notes=notes,
        )


class FixedFrameCounter:
    """Like SeriesCounter, for frames that all hold the same payload and no number."""

    wanted = "frame with the expected payload"

    def __init__(self, payload: bytes, sent: int) -> None:
        if not payload or sent < 1:
            raise ValueError("a fixed frame has at least 1 byte, and is sent at least once")
        self._forms = payload, bytes([payload[0] & _PRIMES_FIRST_BYTE]) + payload[1:]
        self._sent = sent
        self.good = self.damaged = self.foreign = 0

    def add(self, readings: Sequence[bytes], holds: FrameCheck = lambda _: True) -> None:
        if not holds(None):
            self.damaged += 1
        elif any(form in data for form in self._forms for data in readings):
            self.good += 1
        else:
            self.foreign += 1

    def score(self) -> Score:
        if self.good > self._sent:
            raise ValueError(
                f"{self.good} frames hold the payload, but {setting_name('sent')} says that only "
                f"{self._sent} were sent"
            )
        return Score(
            quantity=None,
            steps=[_step(None, self._sent, self.good)],
            damaged=self.damaged,
            foreign=self.foreign,
            notes=["These frames have no numbers, so one that is logged twice counts twice."],
        )
