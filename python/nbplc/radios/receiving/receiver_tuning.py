# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses a receiver's rate and tuning, so that it hears the plan's band."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ..._nbplc import band_plan, find_plan, radio_to_line, tone_mask
from ...settings import setting_name
from ...tuning import Tuning, band_middle_hz
from ...units import format_rate, format_span

Ranges = Sequence[tuple[float, float]]
ANYWHERE: Ranges = [(0, math.inf)]


def nearest_in(ranges: Ranges, value: float) -> float:
    """Of two that are as near, the higher."""
    candidates = [min(max(value, low), high) for low, high in ranges]
    return min(candidates, key=lambda each: (abs(each - value), -each))


def corrected_hz(hz: float, ppm: float) -> float:
    """What a radio that runs so fast must be asked for, to be at this frequency."""
    return hz / (1 + ppm / 1e6)


def mask_of(plan: str, mask: tone_mask | None) -> tone_mask:
    if mask is not None and mask.plan.name != find_plan(plan).name:
        raise ValueError(f"the tone mask is one of {mask.plan.name}, not of {plan}")
    return tone_mask(plan) if mask is None else mask


class FrontEnd(NamedTuple):
    """What a receiver can do at one rate."""

    rate: float
    reach_hz: float
    """It is flat so far to each side of its tuning."""
    tunings: Ranges = ANYWHERE


@dataclass(frozen=True)
class ReceiverTuning:
    """A receiver's rate and tuning. The radio itself takes the ppm off, by being asked for a
    corrected frequency."""

    mask: tone_mask
    tuning: Tuning
    front_end: FrontEnd

    @property
    def _zero_hz(self) -> float:
        return self.tuning.line_zero_hz(self.mask.plan)

    @property
    def tune_hz(self) -> float:
        """A receiver that hears the line directly goes as near to 0 Hz as it can, which keeps its
        own carrier as low as possible."""
        if self.tuning.tune_hz is not None:
            return self.tuning.tune_hz
        if self.tuning.centre_hz is None:
            return nearest_in(self.front_end.tunings, 0)
        return self._zero_hz

    @property
    def unusual_tune_hz(self) -> float | None:
        """None at the place of the line's 0 Hz."""
        return None if self.tune_hz == self._zero_hz else self.tune_hz

    @property
    def asked_hz(self) -> float:
        return corrected_hz(self.tune_hz, self.tuning.ppm)

    @property
    def _flat_hz(self) -> tuple[float, float]:
        """In the radio's frequencies."""
        reach_hz = self.front_end.reach_hz
        return max(0, self.tune_hz - reach_hz), self.tune_hz + reach_hz

    def fault(self) -> str:
        """Why the receiver would not hear the band, as the rest of a sentence about it."""
        if nearest_in(self.front_end.tunings, self.asked_hz) != self.asked_hz:
            return f"cannot tune to {self.tune_hz:.0f} Hz"
        plan = self.mask.plan
        spare_hz = self.tuning.search_hz(math.inf, plan)  # all of it, which no rate has narrowed
        needed = (self._zero_hz + plan.first_hz - spare_hz, self._zero_hz + plan.last_hz + spare_hz)
        if self._flat_hz[0] <= max(0, needed[0]) and needed[1] <= self._flat_hz[1]:
            return ""
        who = (
            f"{plan.name} and the search for its offset need" if spare_hz else f"{plan.name} needs"
        )
        return (
            f"hears {format_span(self._flat_hz, 6)} at {format_rate(self.front_end.rate)}, but "
            f"{who} {format_span(needed, 6)}"
        )

    def converter(self, most_hz: float, **conversion: Any) -> radio_to_line:
        """It delivers nothing above the line frequency `most_hz`."""
        return replace(self.tuning, tune_hz=self.unusual_tune_hz, ppm=0).converter(
            self.front_end.rate,
            self.mask,
            top_hz=min(most_hz, self._flat_hz[1] - self._zero_hz),
            tune_hz=self.asked_hz,
            **conversion,
        )

    def span(self, converter: radio_to_line) -> tuple[float, float]:
        """The line frequencies that both the radio and the converter leave unchanged."""
        low_hz, high_hz = converter.span()
        return max(low_hz, self._flat_hz[0] - self._zero_hz), high_hz


def _tunings_to_try(plan: band_plan, tuning: Tuning, front_end: FrontEnd) -> list[float]:
    """The line's 0 Hz keeps the radio's carrier out of the band, and the middle needs least."""
    zero_hz = tuning.line_zero_hz(plan)
    wanted = (zero_hz, zero_hz + band_middle_hz(plan))
    return [round(nearest_in(front_end.tunings, hz)) for hz in wanted]


def advice(
    failed: ReceiverTuning, rates: Sequence[float], front_end_at: Callable[[float], FrontEnd]
) -> str:
    """The settings with which the receiver would hear the band."""
    for rate in [failed.front_end.rate, *rates]:
        tuned = replace(failed, front_end=front_end_at(rate))
        options = [] if rate == failed.front_end.rate else [f"{setting_name('rate')} {rate:.12g}"]
        if not tuned.fault():
            return f"give {options[0]}"
        for hz in _tunings_to_try(failed.mask.plan, failed.tuning, tuned.front_end):
            if not replace(tuned, tuning=replace(failed.tuning, tune_hz=hz)).fault():
                return "give " + " and ".join([*options, f"{setting_name('tune')} {hz:.0f}"])
    centre = setting_name("centre")
    if failed.tuning.centre_hz is None:
        return f"it cannot hear that band directly, so it needs a converter and {centre}"
    return f"no rate or tuning that it has holds the band at this {centre}"
