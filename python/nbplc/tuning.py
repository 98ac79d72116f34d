"""Where the line's frequencies lie in a radio's complex samples, and how far they may stray."""

import math
from dataclasses import dataclass
from typing import Any

from ._nbplc import band_plan, radio_to_line, tone_mask
from .units import format_hz

MOST_OFFSET_HZ = 50e3
# Two crystals of 20 ppm each, as a HackRF has, and half as much again for age and temperature.
DEFAULT_SEARCH_PPM = 60
# Far beyond any crystal. A larger figure is a slip, such as hertz given for ppm.
MOST_PPM = 1000


def band_middle_hz(plan: band_plan) -> float:
    return (plan.first_hz + plan.last_hz) / 2


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """What the user knows of the radios between us and the line."""

    centre_hz: float | None = None
    """The radio frequency of the band's middle. None if the line is heard directly."""
    tune_hz: float | None = None
    """Where the receiver is tuned. None is the place of the line's 0 Hz."""
    ppm: float = 0
    """An error of the receiver that is still in its samples. Positive if it runs fast."""
    max_offset_hz: float | None = None
    """How far to search for the plan's signal. None is the default for the centre."""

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
                f"{self.max_offset_hz:g} Hz: take a known error off with --ppm"
            )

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

    def converter(self, sample_rate: float, mask: tone_mask, **conversion: Any) -> radio_to_line:
        """The block that turns the receiver's samples into the line's. It takes radio_to_line's
        keywords, and raises ValueError if the rate cannot hold the band and the search."""
        return radio_to_line(sample_rate, centre_hz=self.line_centre_hz(mask.plan), **conversion)
