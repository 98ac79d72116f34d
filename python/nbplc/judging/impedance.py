# SPDX-License-Identifier: GPL-3.0-or-later
"""G.9901 C.4.3: the least impedance that a modem may present to the mains."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._nbplc import NARROW_RBW_HZ, find_plan
from ..files.impedances import Impedance
from ..settings import setting_name
from ..units import format_hz, format_span
from .diagnosis import overall_verdict

STATES = ("receiving", "sending")
# A resonance with a Q of 40 is so wide, and a sweep of 100 points a decade is just finer. At low
# frequencies a step of one measuring bandwidth will do.
WIDEST_STEP_SHARE = 0.025
# An instrument rounds its start and stop by less.
_END_TOLERANCE = 1e-3
_WHOLE_SPAN = (3e3, 148.5e3)


@dataclass(frozen=True)
class ImpedanceLimit:
    """The least magnitude over a span.

    span_hz: From and to.
    ohms: None if it is not known.
    evidence: "second-hand" for those of EN 50065-7, which we know from two application notes that
    agree; "user"; or "unknown".
    """

    span_hz: tuple[float, float]
    ohms: float | None
    evidence: str = "user"


@dataclass(frozen=True)
class ImpedanceRule:
    """A limit with its result, and the least impedance that was found along it.

    limit: What it was held to.
    result: "pass", "fail" or "inconclusive".
    ohms, frequency_hz: The least reading and its place, unless the sweep has no point there.
    note: Why it is inconclusive.
    """

    limit: ImpedanceLimit
    result: str
    ohms: float | None = None
    frequency_hz: float | None = None
    note: str = ""

    @property
    def margin_db(self) -> float | None:
        if self.ohms is None or self.limit.ohms is None:
            return None
        return 20 * float(np.log10(np.clip(self.ohms / self.limit.ohms, 1e-15, 1e15)))


@dataclass(frozen=True)
class ImpedanceResult:
    """What check_impedance() gives: the sweep, plan and state, and the rules with their results."""

    sweep: Impedance
    plan: str
    state: str
    rules: list[ImpedanceRule]

    @property
    def verdict(self) -> str:
        return overall_verdict(rule.result for rule in self.rules)


def _known_limits(
    plan: str, state: str, bandwidth: tuple[float, float] | None
) -> list[ImpedanceLimit]:
    found = find_plan(plan)
    if found.region != "cenelec-a":
        return []
    if state == "sending":
        return [ImpedanceLimit((95e3, 148.5e3), 3, "second-hand")]
    # A signal is 20 dB down within a spacing of its outermost tones.
    start, stop = bandwidth or (found.first_hz - found.spacing_hz, found.last_hz + found.spacing_hz)
    if not (start < stop and start < 95e3 and stop > 9e3):
        raise ValueError("the signal's bandwidth must lie from 9 to 95 kHz")
    spans_and_ohms = [
        ((3e3, 9e3), 10),
        ((max(start, 9e3), min(stop, 95e3)), 50),
        ((95e3, 148.5e3), 5),
    ]
    return [ImpedanceLimit(span, ohms, "second-hand") for span, ohms in spans_and_ohms]


def _dips(hz: NDArray[Any], ohms: NDArray[Any]) -> list[tuple[float, float]]:
    """The bottom of each dip between the points. Near a series resonance the square of the
    impedance is a parabola, so three points give it."""
    found = []
    for k in np.flatnonzero((ohms[1:-1] <= ohms[:-2]) & (ohms[1:-1] < ohms[2:])) + 1:
        if np.isfinite(ohms[k - 1 : k + 2]).all():
            bend, slope, here = np.polyfit(
                hz[k - 1 : k + 2] / hz[k] - 1, ohms[k - 1 : k + 2] ** 2, 2
            )
            bottom = max(here - slope**2 / (4 * bend), 0)
            found.append((float(hz[k] * (1 - slope / (2 * bend))), float(np.sqrt(bottom))))
    return found


def _judged(sweep: Impedance, limit: ImpedanceLimit) -> ImpedanceRule:
    hz, ohms, (start, stop) = sweep.frequency_hz, sweep.ohms, limit.span_hz
    is_fine = np.diff(hz) <= np.maximum(WIDEST_STEP_SHARE * hz[:-1], NARROW_RBW_HZ)
    points = [(float(z), float(f)) for f, z in zip(hz, ohms, strict=True) if start <= f <= stop]
    for end in (start, stop):
        if hz[0] < end < hz[-1] and is_fine[np.searchsorted(hz, end) - 1]:
            points.append((float(np.interp(end, hz, ohms)), end))
    least, at_hz = min(points) if points else (None, None)
    if limit.ohms is None:
        note = f"no limits are known for this plan: supply them with {setting_name('limit')}"
        return ImpedanceRule(limit, "inconclusive", least, at_hz, note)
    if least is not None and least < limit.ohms:
        return ImpedanceRule(limit, "fail", least, at_hz)

    coarse = np.flatnonzero(~is_fine & (hz[1:] > start) & (hz[:-1] < stop))
    dips = [(z, f) for f, z in _dips(hz, ohms) if start <= f <= stop and z < limit.ohms]
    note = ""
    if hz[0] > start * (1 + _END_TOLERANCE) or hz[-1] < stop * (1 - _END_TOLERANCE):
        note = f"the sweep covers only {format_span((hz[0], hz[-1]))}"
    elif len(coarse):
        note = (
            f"its points near {format_hz(hz[coarse[0]], 3)} are too far apart to show a resonance: "
            "sweep 100 points a decade or more"
        )
    elif dips:
        bottom, near_hz = min(dips)
        note = (
            f"a resonance near {format_hz(near_hz, 4)} seems to dip to {bottom:.3g} ohm: "
            "sweep it finely"
        )
    return ImpedanceRule(limit, "inconclusive" if note else "pass", least, at_hz, note)


def check_impedance(
    sweep: Impedance,
    plan: str,
    state: str,
    *,
    limits: Sequence[ImpedanceLimit] = (),
    bandwidth: tuple[float, float] | None = None,
) -> ImpedanceResult:
    """Judges the impedance of a modem that is "receiving" or "sending".

    `limits` come on top of those that are known, which is for the plans under 95 kHz. `bandwidth`
    is the signal's at -20 dB, and by default reaches one spacing beyond the plan's tones.
    """
    if state not in STATES:
        raise ValueError(f"the state is receiving or sending, not {state!r}")
    for limit in limits:
        if not (0 < limit.span_hz[0] < limit.span_hz[1] and (limit.ohms or 0) > 0):
            raise ValueError("a limit needs a span from low to high, and a positive number of ohms")
    binding = [*_known_limits(plan, state, bandwidth), *limits] or [
        ImpedanceLimit(_WHOLE_SPAN, None, "unknown")
    ]
    return ImpedanceResult(
        sweep, find_plan(plan).name, state, [_judged(sweep, limit) for limit in binding]
    )
