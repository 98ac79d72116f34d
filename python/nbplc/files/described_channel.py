# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel as its file describes it, before anything is guessed."""

from dataclasses import dataclass, field

from .quantities import Unit
from .recording import Chunks


@dataclass(kw_only=True)
class Channel:
    name: str = "1"
    samples: int
    source: Chunks
    unit: Unit | None = None
    """None if the file does not say."""
    full_scale: float | None = None
    rate: float | None = None
    times: Chunks | None = None
    """In seconds, if each sample has its own."""
    simulated: bool | None = False
    """A simulator wrote it. None leaves that to its steps in time."""
    iq: bool = False
    centre_hz: float | None = None
    gaps: list[int] = field(default_factory=list)
    span: tuple[float, float] | None = None
    notes: list[str] = field(default_factory=list)
    kept: list[object] = field(default_factory=list)


def rate_of(interval: float, digits: int = 12) -> float:
    """Many instruments keep the interval as a 32-bit float, which is good for 7 digits."""
    if not 1e-18 < interval < 1e6:
        raise ValueError(f"its sample interval of {interval:g} s is impossible")
    rate, round_rate = 1 / interval, float(f"{1 / interval:.5g}")
    return round_rate if abs(rate / round_rate - 1) < 1.2e-7 else float(f"{rate:.{digits}g}")
