# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the line's frequencies lie in a radio's complex samples, and how far they may stray."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from ._nbplc import MOST_OFFSET_HZ, band_plan, largest_offset, radio_to_line, tone_mask
from .settings import HZ, HZ_OR_ZERO, NUMBER, Group, setting, setting_name, settings_of
from .units import format_hz, format_rate

# Two crystals of 20 ppm each, as a HackRF has, and half as much again for age and temperature.
DEFAULT_SEARCH_PPM = 60
# Far beyond any crystal. A larger figure is a slip, such as hertz given for ppm.
MOST_PPM = 1000

_tuning = partial(setting, Group.TUNING)


def band_middle_hz(plan: band_plan) -> float:
    return (plan.first_hz + plan.last_hz) / 2


def _rate_that_holds(plan: band_plan, line_centre_hz: float, offset_hz: float) -> float:
    """The lowest with two significant digits."""
    rate = 10e3
    while largest_offset(plan, rate, line_centre_hz) < offset_hz:
        rate += 10 ** math.floor(math.log10(rate) - 1)
    return rate


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """What the user knows of the radios between us and the line. converter() makes the block."""

    centre_hz: float | None = _tuning(
        HZ,
        "RF centre (Hz)",
        "the radio frequency of the band's middle, as given to the sender; leave it out if the "
        "device is connected to the line directly",
        key="centre",
    )
    tune_hz: float | None = _tuning(
        HZ_OR_ZERO,
        "Tuned to (Hz; None: the line's 0 Hz)",
        "the frequency that the receiver itself is tuned to (default: what a file says, or else "
        "the radio frequency that stands for 0 Hz on the power line)",
        key="tune",
        expert=True,
    )
    ppm: float = _tuning(
        NUMBER,
        "Known error (ppm)",
        "the radio's known frequency error, positive if it runs fast; nbplc calibrate measures it",
        default=0,
    )
    max_offset_hz: float | None = _tuning(
        HZ_OR_ZERO,
        "Search (Hz; None: 60 ppm)",
        "search so far to each side for the plan's signal in complex samples, and shift it back "
        "(default: 60 ppm of the centre, at most 50k)",
        key="max_offset",
        expert=True,
    )

    def __post_init__(self) -> None:
        for name, hz in (("centre", self.centre_hz), ("tuning", self.tune_hz)):
            if hz is not None and not 0 <= hz < math.inf:
                raise ValueError(f"the {name} must be a frequency from 0 Hz up, not {hz}")
        if not abs(self.ppm) <= MOST_PPM:
            raise ValueError(
                f"a radio's error must be from -{MOST_PPM} to {MOST_PPM} ppm, not {self.ppm:g}"
            )
        if not 0 <= (self.max_offset_hz or 0) <= MOST_OFFSET_HZ:
            raise ValueError(
                f"the search for an offset reaches from 0 to {format_hz(MOST_OFFSET_HZ)}, not "
                f"{self.max_offset_hz:g} Hz: take a known error off with {setting_name('ppm')}"
            )

    @classmethod
    def from_keys(cls, values: Mapping[str, Any]) -> "Tuning":
        """Takes its own from values that have a set-up file's keys. None states nothing."""
        stated = {each.name: values.get(each.key) for each in settings_of(cls)}
        return cls(**{name: value for name, value in stated.items() if value is not None})

    def line_zero_hz(self, plan: band_plan) -> float:
        """The radio frequency that stands for 0 Hz of the line."""
        if self.centre_hz is None:
            return 0
        middle_hz = band_middle_hz(plan)
        if self.centre_hz < middle_hz:
            raise ValueError(
                f"the centre must be {format_hz(middle_hz, 8)} or more, the middle of {plan.name}"
            )
        return self.centre_hz - middle_hz

    def line_centre_hz(self, plan: band_plan) -> float:
        """The line frequency that 0 Hz of the receiver's samples stands for."""
        zero_hz = self.line_zero_hz(plan)
        tuned_hz = zero_hz if self.tune_hz is None else self.tune_hz
        return tuned_hz * (1 + self.ppm / 1e6) - zero_hz

    def check_holds_band(self, sample_rate: float, plan: band_plan) -> None:
        """Raises ValueError, with a value that works, if the rate cannot hold the band and the
        search that was asked for."""
        line_centre_hz, asked_hz = self.line_centre_hz(plan), self.max_offset_hz or 0
        room_hz = largest_offset(plan, sample_rate, line_centre_hz)
        if room_hz >= asked_hz:
            return
        rate = format_rate(_rate_that_holds(plan, line_centre_hz, asked_hz))
        middle_hz = band_middle_hz(plan)
        if room_hz >= 1:
            raise ValueError(
                f"{format_rate(sample_rate)} holds the band of {plan.name} up to an offset of "
                f"{math.floor(room_hz)} Hz, not {format_hz(asked_hz)}: give "
                f"{setting_name('max_offset')} {math.floor(room_hz)}, or use {rate} or more"
            )
        cure, zero_hz = f"use {rate} or more", self.line_zero_hz(plan)
        if largest_offset(plan, sample_rate, middle_hz) >= asked_hz:
            best_hz = (zero_hz + middle_hz) / (1 + self.ppm / 1e6)
            cure = f"tune to {format_hz(best_hz, 9)}, or {cure}"
        error = f" with its error of {self.ppm:g} ppm" if self.ppm else ""
        raise ValueError(
            f"{format_rate(sample_rate)} tuned to {format_hz(zero_hz + line_centre_hz, 9)}{error} "
            f"does not hold the band of {plan.name} at {format_hz(zero_hz + middle_hz, 9)}: {cure}"
        )

    def search_hz(self, sample_rate: float, plan: band_plan) -> float:
        """How far to search. The default goes no further than the rate holds."""
        if self.max_offset_hz is not None:
            return self.max_offset_hz
        usual_hz = min(MOST_OFFSET_HZ, DEFAULT_SEARCH_PPM * (self.centre_hz or 0) / 1e6)
        room_hz = largest_offset(plan, sample_rate, self.line_centre_hz(plan))
        return max(0, min(usual_hz, room_hz))

    def keywords(self, sample_rate: float, mask: tone_mask) -> dict[str, Any]:
        """Those of radio_to_line. Raises ValueError if the rate cannot hold what was asked."""
        # A receiver that hears the line directly may be meant to look beside the band.
        placed_by_user = self.centre_hz is not None and self.tune_hz is not None
        if placed_by_user or self.max_offset_hz or self.ppm:
            self.check_holds_band(sample_rate, mask.plan)
        return {
            "centre_hz": self.line_centre_hz(mask.plan),  # line_centre_hz, by its released name
            "mask": mask,
            "max_offset_hz": self.search_hz(sample_rate, mask.plan),
            "tune_hz": self.tune_hz,
        }

    def converter(self, sample_rate: float, mask: tone_mask, **conversion: Any) -> radio_to_line:
        """The block that turns the receiver's samples into the line's. It takes radio_to_line's
        other keywords."""
        return radio_to_line(sample_rate, **(self.keywords(sample_rate, mask) | conversion))
