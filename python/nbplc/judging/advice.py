# SPDX-License-Identifier: GPL-3.0-or-later
"""What an inconclusive result lacks, and the captures that would supply it."""

import math
from dataclasses import dataclass
from itertools import dropwhile, takewhile

from .._nbplc import check_result, stretch, tone_mask
from ..units import format_hz, format_rate, format_seconds, format_span
from .result_curves import BAND_B_START_HZ, stretches

SETTLING_SECONDS = 1.0
# Enough of any plan's signal to tell its tones from noise, and to fill every filter.
RECOGNISING_SECONDS = 0.2
# A recorder is trusted to this share of its rate.
FLAT_SHARE = 0.42
# A floor this far under a line leaves room for a modem that is near it.
ROOM_DB = 6
TOP_HZ = 30e6


@dataclass(frozen=True)
class Needs:
    seconds: float | None
    """Of unbroken signal, to settle what is open for want of time."""
    sample_rate_hz: float | None
    """To hold the band and reach every line, if the recording does not."""
    full_span_rate_hz: float | None
    """To reach the end of every line."""
    dynamic_range_db: float | None = None
    """By how much the recorder's floor must fall."""
    band_rate_hz: float | None = None
    """To hold the band at all, if the recording does not."""

    def describe(self) -> str:
        wants = []
        if self.seconds:
            wants.append(
                f"record {format_seconds(self.seconds)} of signal or more, or use --loop if it "
                "repeats"
            )
        if self.band_rate_hz:
            wants.append(f"sample at {format_rate(self.band_rate_hz)} or more to hold the band")
        if self.sample_rate_hz and self.sample_rate_hz != self.band_rate_hz:
            wants.append(f"sample at {format_rate(self.sample_rate_hz)} or more for a verdict")
        if wants and self.full_span_rate_hz and self.full_span_rate_hz != self.sample_rate_hz:
            wants.append(f"sample at {format_rate(self.full_span_rate_hz)} to cover every line")
        if self.dynamic_range_db:
            wants.append(f"lower the recorder's floor by {self.dynamic_range_db:.0f} dB")
        return f"To decide the rest: {'; '.join(wants)}" if wants else ""


@dataclass(frozen=True)
class Step:
    text: str
    file: str | None = None
    """A name for the capture that it asks for, if that is to join the present ones."""
    span: tuple[float, float] | None = None
    transducer: str | None = None


def _rounded_up(rate: float) -> float:
    step = 10 ** (math.floor(math.log10(rate)) - 2)
    return math.ceil(rate / step) * step


def _undecided(result: check_result, *obstacles: str) -> list[stretch]:
    return [
        part
        for rule in result.rules
        for part in rule.stretches
        if part.result == "inconclusive" and part.obstacle in obstacles
    ]


def _hull(parts: list[stretch]) -> tuple[float, float]:
    return min(part.span[0] for part in parts), max(part.span[1] for part in parts)


def _missing_db(parts: list[stretch]) -> int:
    return math.ceil(max(part.excess_db for part in parts) + ROOM_DB)


def _highest_hz_needed(mask: tone_mask, result: check_result) -> float:
    """A pass needs all of a required span, and else the start of every line."""
    needed = [mask.plan.last_hz + mask.plan.spacing_hz]
    for rule in result.rules:
        if rule.line.rbw_hz and any(part.obstacle == "span" for part in rule.stretches):
            start, stop = rule.line.span
            if rule.result == "inconclusive":
                needed.append(stop if result.required else min(stop, start + 2 * 9e3))
    return max(needed)


def what_would_decide(mask: tone_mask, result: check_result, rate: float | None) -> Needs:
    """`rate` is the highest of the waveforms, if there is one."""
    floor = _undecided(result, "floor")
    dynamic_range_db = _missing_db(floor) if floor else None
    if rate is None:
        return Needs(None, None, None, dynamic_range_db)
    open_rules = [
        rule
        for rule in result.rules
        if rule.result == "inconclusive" and rule.line.evidence != "unknown"
    ]
    slow = any(rule.line.detector in ("quasi_peak", "average") for rule in open_rules)
    wanted = SETTLING_SECONDS if slow else RECOGNISING_SECONDS
    too_short = result.seconds < wanted or _undecided(result, "settling")
    top_hz = max(rule.line.span[1] for rule in result.rules)
    least_rate = mask.plan.minimum_rate_hz
    deciding_rate = max(least_rate, _highest_hz_needed(mask, result) / FLAT_SHARE)
    # The widest filter needs its own width of room under half the rate.
    full_rate = 2 * (top_hz + 9e3) if result.computed else top_hz / FLAT_SHARE
    return Needs(
        wanted if open_rules and too_short else None,
        _rounded_up(deciding_rate) if rate < deciding_rate and _undecided(result, "span") else None,
        _rounded_up(full_rate) if rate < full_rate else None,
        dynamic_range_db,
        _rounded_up(least_rate) if rate < least_rate else None,
    )


def _against_the_floor(mask: tone_mask, parts: list[stretch]) -> list[Step]:
    # The filter that we ship passes 150 kHz, and stops all but CENELEC's highest band.
    filtered = [p for p in parts if p.span[0] >= BAND_B_START_HZ and mask.plan.last_hz < 125e3]
    others = [part for part in parts if part not in filtered]
    steps = []
    if filtered:
        text = (
            f"The floor must fall by {_missing_db(filtered)} dB from "
            f"{format_span(_hull(filtered))}. Record again at this rate behind a high-pass filter "
            "that takes the signal out, such as that in examples/high-pass, and turn the range "
            "down until what is left fills the screen."
        )
        steps.append(Step(text, "high-pass.wav", (BAND_B_START_HZ, TOP_HZ), "high-pass.csv"))
    if others:
        missing_db = _missing_db(others)
        text = (
            f"The floor must fall by {missing_db} dB from {format_span(_hull(others))}. Record "
            f"again with {math.ceil(missing_db / 6)} more effective bits, or take an analyser's "
            "trace there. Each doubling of the rate gains 3 dB, and so may a tighter range."
        )
        steps.append(Step(text, "quieter.wav"))
    steps.append(
        Step(
            "If the noise may be the modem's own, record the same set-up with the modem off and "
            "give that with --ambient."
        )
    )
    return steps


def _for_the_span(parts: list[stretch], needs: Needs) -> Step:
    missing = f"No input can pass {format_span(_hull(parts))}."
    if needs.sample_rate_hz:
        rate = format_rate(needs.sample_rate_hz)
        return Step(f"{missing} Record again at {rate} or more.", "faster.wav")
    return Step(
        f"{missing} Widen the span or the transducer's curve, add a waveform or a trace that "
        "reaches there, or ask less with --require.",
        "wider.wav",
    )


_STEPS = {
    "ambient": Step(
        "What is there with the modem off must fall by {db} dB at {hz}. Filter the mains or "
        "screen the bench, and take both records again."
    ),
    "spur": Step(
        "A carrier at {hz} may be the converter's own. Record again at a rate of which it is no "
        "simple fraction, such as 1.1 times this one.",
        "other-rate.wav",
    ),
    "edge": Step(
        "Something near {hz} lies at the very start or end of the record. Move the trigger so "
        "that 20 ms or more are recorded on each side of it, and check that record instead."
    ),
    "sparse": Step(
        "Make the modem send its longest frames back to back for 1 s, and check that record "
        "instead. --as-recorded judges the traffic as it is."
    ),
    "guard": Step(
        "The reading at {hz} is within the guard of its line. Only a better known set-up with a "
        "smaller --guard, or a change to the modem, can decide it."
    ),
    "clipped": Step("Record again with a range that is 6 dB wider.", "unclipped.wav"),
    "gaps": Step("Record again without losing samples.", "unbroken.wav"),
    "volts": Step("Say what one unit of the input is in volts with --scale, or calibrate."),
    "limit": Step("Supply the limits that are not known, with --limit or --limits."),
    "signal": Step(
        "Add a waveform that shows the plan's signal for 0.2 s or more, with no filter in the way.",
        "direct.wav",
    ),
    "trace": Step(
        "A trace alone cannot decide {span}. Add a waveform, or a trace with each line's own "
        "detector and bandwidth at steps of half a bandwidth or less.",
        "direct.wav",
    ),
}


def next_steps(mask: tone_mask, result: check_result, needs: Needs) -> list[Step]:
    steps = []
    if parts := _undecided(result, "floor"):
        steps += _against_the_floor(mask, parts)
    if parts := _undecided(result, "span"):
        steps.append(_for_the_span(parts, needs))
    if _undecided(result, "settling", "length"):
        seconds = format_seconds(needs.seconds or SETTLING_SECONDS)
        steps.append(Step(f"Record {seconds} or more of unbroken signal.", "longer.wav"))
    for obstacle, step in _STEPS.items():
        # A capture that reaches the band will show the signal too.
        covered = obstacle == "signal" and _undecided(result, "span")
        if (parts := _undecided(result, obstacle)) and not covered:
            worst = max(parts, key=lambda part: part.excess_db)
            text = step.text.format(
                db=_missing_db(parts),
                hz=format_hz(worst.worst_hz, 4),
                span=format_span(_hull(parts)),
            )
            steps.append(Step(text, step.file))
    return steps + _the_narrower_question(mask, result)


def _the_narrower_question(mask: tone_mask, result: check_result) -> list[Step]:
    """Only if the whole band has passed, and all under it."""
    reached = dropwhile(lambda each: each.span[1] <= 9e3 and not each.inputs, stretches(result))
    passed = list(takewhile(lambda each: each.result == "pass", reached))
    whole_band = [rule.result for rule in result.rules if not rule.line.rbw_hz]
    if not passed or passed[-1].span[1] < mask.plan.last_hz or "inconclusive" in whole_band:
        return []
    span = f"{math.ceil(passed[0].span[0] / 1e3)}k:{math.floor(passed[-1].span[1] / 1e3)}k"
    return [Step(f"To ask only about what is decided already, give --require {span}.")]
