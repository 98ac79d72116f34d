# SPDX-License-Identifier: GPL-3.0-or-later
"""Sets a radio's gain, and refuses one that it would round or ignore."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..state import Gain


@dataclass(frozen=True)
class GainControl:
    """Each function takes a stage's name last, or no name for the whole gain."""

    stages: list[str]
    get_range: Callable[..., tuple[float, float, float]]
    set: Callable[..., Any]
    get: Callable[..., float]

    def _set(self, db: float, *stage: str) -> None:
        low, high, step = self.get_range(*stage)
        what = f"this radio's {' '.join([*stage, 'gain'])}"
        # A driver reads back what it was given, even where its hardware rounds a stage down.
        between_steps = stage and step and abs((db - low) / step - round((db - low) / step)) > 1e-3
        if not low <= db <= high or between_steps:
            steps = f" in steps of {step:g}" if step else ""
            can = f"goes from {low:g} to {high:g} dB{steps}" if high > low else f"is {low:g} dB"
            raise ValueError(f"{what} {can}, so it cannot be {db:g} dB")
        self.set(db, *stage)
        if abs((given := self.get(*stage)) - db) > 0.26:
            raise ValueError(f"{what} went to {given:g} dB, not {db:g} dB")

    def middle(self, stage: str) -> dict[str, float]:
        """For a radio that starts at a gain at which no link is heard."""
        low, high, _ = self.get_range(stage)
        return {stage: round((low + high) / 2)}

    def apply(self, gain: Gain) -> dict[str, float]:
        """Returns each stage's. A stage that is not given is set to what the driver reports,
        which the hardware need not have had."""
        if gain is not None and not isinstance(gain, dict):
            self._set(gain)
        else:
            named = {name.casefold(): db for name, db in (gain or {}).items()}
            if unknown := named.keys() - {stage.casefold() for stage in self.stages}:
                raise ValueError(
                    f"this radio has no gain stage {min(unknown).upper()}: it has "
                    f"{', '.join(self.stages) or 'none'}"
                )
            for stage in self.stages:
                if stage.casefold() in named:
                    self._set(named[stage.casefold()], stage)
                else:
                    self.set(self.get(stage), stage)
        return {stage: round(self.get(stage), 3) for stage in self.stages}
