# SPDX-License-Identifier: GPL-3.0-or-later
"""What an inconclusive result lacks, and the captures that would supply it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import dropwhile, takewhile

import numpy as np

from .._nbplc import FLAT_SHARE, WIDE_RBW_HZ, check_result, stretch, tone_mask
from ..settings import setting_name
from ..units import format_hz, format_rate, format_seconds, format_span
from .result_curves import BAND_B_START_HZ, stretches

SETTLING_SECONDS = 1.0
# Enough of any plan's signal to tell its tones from noise, and to fill every filter.
RECOGNISING_SECONDS = 0.2
# A floor this far under a line leaves room for a modem that is near it.
ROOM_DB = 6
TOP_HZ = 30e6
# A second of frames, with time to spare at both ends.
PLANNED_SECONDS = 1.2
# An ordinary oscilloscope's memory.
MOST_POINTS = 12e6
# The filter in examples/high-pass passes 150 kHz, and stops the bands that end under this.
HIGH_PASS_STOPS_HZ = 125e3
# No converter interleaves at a simple fraction of both rates.
OTHER_RATE = 1.1
# A recorder's own noise varies less than this over a band.
UNEVEN_FLOOR_DB = 15
# A floor that is this even over a band is a converter's, and would be the same with the modem off.
WHITE_FLOOR_DB = 3
SOUND_CARD_RATES = (44.1e3, 48e3, 88.2e3, 96e3, 176.4e3, 192e3, 352.8e3, 384e3, 705.6e3, 768e3)
# Under the start of CISPR's band A, which complex samples do not reach.
LOWEST_ASKED_HZ = 9e3
# Every line of the standard starts under this. What starts higher is the rest of one.
_HIGHEST_START_HZ = 1e6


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
                f"record {format_seconds(self.seconds)} of signal or more, or use "
                f"{setting_name('loop')} if it repeats"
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
class InHand:
    """A waveform that has been taken already."""

    rate_hz: float
    span: tuple[float, float] | None
    has_ambient: bool

    def is_filtered(self, mask: tone_mask) -> bool:
        return self.span is not None and self.span[0] > mask.plan.last_hz


@dataclass(frozen=True)
class PlannedCapture:
    rate_hz: float
    seconds: float
    points: int
    high_pass: bool
    """It is taken behind the filter, with the range turned down."""
    modem_off: bool = False
    """It is the ambient record of a capture in hand."""
    wider_range: bool = False
    back_to_back: bool = False
    replaces: bool = False
    """The capture in hand that was taken the same way is to be left out. If the frames are to come
    back to back, all captures are to be taken again."""
    require_to_hz: float | None = None
    """It cannot reach all that is open, so the verdict is to be asked only up to here."""


@dataclass(frozen=True)
class Step:
    text: str
    file: str | None = None
    """A name for the capture that it asks for, if that is to join the present ones."""
    span: tuple[float, float] | None = None
    transducer: str | None = None
    capture: PlannedCapture | None = None


def _rounded_up(rate: float) -> float:
    step = 10 ** (math.floor(math.log10(rate)) - 2)
    return math.ceil(rate / step) * step


def _offered_rate(least_rate: float, rate_in_hand: float) -> float:
    """A sound card has only a few rates, of one family."""
    if rate_in_hand in SOUND_CARD_RATES:
        multiples = [rate for rate in SOUND_CARD_RATES if rate % rate_in_hand == 0]
        if offered := [rate for rate in multiples if rate >= least_rate]:
            return offered[0]
    return _rounded_up(least_rate)


def _undecided(result: check_result, *obstacles: str) -> list[stretch]:
    return [
        part
        for rule in result.rules
        for part in rule.stretches
        if part.result == "inconclusive" and part.obstacle in obstacles
    ]


def _hull(parts: list[stretch]) -> tuple[float, float]:
    return min(part.span[0] for part in parts), max(part.span[1] for part in parts)


def up_to(span: tuple[float, float], top_hz: float) -> tuple[float, float]:
    """A recorder's noise goes on above the span that it can pass, but need not be named there."""
    start, stop = span
    return start, min(stop, top_hz) if start < top_hz else stop


def _missing_db(parts: list[stretch]) -> int:
    return math.ceil(max(part.excess_db for part in parts) + ROOM_DB)


def _describe_excess(parts: list[stretch], top_hz: float) -> str:
    return f"{_missing_db(parts)} dB from {format_span(up_to(_hull(parts), top_hz))}"


def _highest_hz_needed(mask: tone_mask, result: check_result) -> float:
    """A pass needs all of a required span, and else the start of every line."""
    needed = [mask.plan.last_hz + mask.plan.spacing_hz]
    for rule in result.rules:
        if rule.line.rbw_hz and any(part.obstacle == "span" for part in rule.stretches):
            start, stop = rule.line.span
            if rule.result == "inconclusive":
                needed.append(stop if result.required else min(stop, start + WIDE_RBW_HZ))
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
    full_rate = 2 * (top_hz + WIDE_RBW_HZ) if result.computed else top_hz / FLAT_SHARE
    is_too_slow = rate < deciding_rate and _undecided(result, "span")
    return Needs(
        wanted if open_rules and too_short else None,
        _offered_rate(deciding_rate, rate) if is_too_slow else None,
        _rounded_up(full_rate) if rate < full_rate else None,
        dynamic_range_db,
        _offered_rate(least_rate, rate) if rate < least_rate else None,
    )


# What no capture mends.
_OTHER_OBSTACLES = ("volts", "limit", "load", "ambient", "unlike", "guard", "point")
_BY_THE_RECORDER = ("floor", "distortion")
_BY_THE_CAPTURE = (
    "signal",
    "trace",
    "span",
    "clipped",
    "gaps",
    "length",
    "settling",
    "sparse",
    "spur",
    "droop",
    "edge",
)


def _other_cure(obstacle: str, parts: list[stretch]) -> Step:
    hz = format_hz(max(parts, key=lambda part: part.excess_db).worst_hz, 4)
    cures = {
        "volts": f"Say what one unit of the input is in volts with {setting_name('scale')}, "
        "or calibrate.",
        "limit": f"Supply the limits that are not known, with {setting_name('limit')} or "
        f"{setting_name('limits')}.",
        "load": "Flatness is defined into 50 ohm. Record at the modem's terminals into that load, "
        f"and give {setting_name('network')} 50ohm.",
        "ambient": f"What is there with the modem off must fall by {_missing_db(parts)} dB at "
        f"{hz}. Filter the mains or screen the bench, and take both records again.",
        "unlike": f"A trace is over the limit at {hz}, and what passes there is not the same "
        "signal. Measure that one with the line's own detector and bandwidth. If the inputs are of "
        "different conductors, name each capture's conductor in a set-up file.",
        "point": f"The limit at {hz} is defined at a network's port. Record there, and give "
        f"{setting_name('point')} port. If all of the voltage may appear at one port, "
        f"{setting_name('point')} unbalanced fails it now.",
        "guard": f"The reading at {hz} is within the guard of its limit. Only a better known "
        f"set-up with a smaller {setting_name('guard')}, or a change to the modem, can decide it.",
    }
    return Step(cures[obstacle])


def _final_measurement(parts: list[stretch]) -> Step:
    worst = max(parts, key=lambda part: part.excess_db)
    places = ", ".join(dict.fromkeys(format_hz(part.worst_hz, 4) for part in parts))
    return Step(
        f"{worst.input} is up to {worst.excess_db:.1f} dB over a limit at {places}, with a "
        "detector or bandwidth that can read too high. Make a final measurement there with the "
        "limit's own: a quasi-peak and an average trace of 1 s at each point, while the modem "
        "sends back to back.",
        "final.csv",
    )


class _Planner:
    """Plans one capture against all the obstacles that it can remove."""

    def __init__(
        self, mask: tone_mask, result: check_result, needs: Needs, in_hand: Sequence[InHand]
    ) -> None:
        self._mask, self._result, self._needs = mask, result, needs
        self._in_hand = in_hand
        self._direct = [each for each in in_hand if not each.is_filtered(mask)]
        self._filtered = [each for each in in_hand if each.is_filtered(mask)]
        self._open = _undecided(result, *_BY_THE_RECORDER, *_BY_THE_CAPTURE, *_OTHER_OBSTACLES)

    def step(self) -> Step | None:
        for obstacle in ("volts", "limit", "unlike"):
            if parts := self._parts(obstacle):
                return _other_cure(obstacle, parts)
        # More bits or a filter might only push the doubt as far as this one.
        if (at_the_port := self._parts("point")) and not self._parts("signal", "clipped", "gaps"):
            return _other_cure("point", at_the_port)
        if emissions := [part for part in self._parts("trace") if self._needs_the_analyser(part)]:
            return _final_measurement(emissions)
        # More time or another rate helps nothing that the surroundings keep open anyway.
        lasting = [part for part in self._open if self._obstacle(part) == "ambient"]
        if lasting and not self._parts("signal", "clipped", "gaps", "length", "settling"):
            return _other_cure("ambient", lasting)

        noisy, faulty = self._parts(*_BY_THE_RECORDER), self._parts(*_BY_THE_CAPTURE)
        # Every open stretch has a rim that only droop keeps open, and that goes with it.
        if any(part.obstacle != "droop" for part in self._open):
            faulty = [part for part in faulty if part.obstacle != "droop"]
        # Where a trace cannot tell, a waveform in hand has met its floor.
        if self._direct:
            noisy += [part for part in faulty if part.obstacle == "trace"]
            faulty = [part for part in faulty if part.obstacle != "trace"]
        filterable = [part for part in noisy + faulty if self._lies_above_the_filter(part)]
        wants_filter = bool(self._filtered) or any(part in filterable for part in noisy)
        behind_filter = filterable if wants_filter else []
        if direct := [part for part in faulty if part not in behind_filter]:
            return self._capture(direct, high_pass=False)
        if rest := [part for part in noisy if part not in behind_filter]:
            return self._against_the_floor(rest, high_pass=False)
        if behind_filter and (faulty or not self._filter_reaches(behind_filter)):
            return self._capture(behind_filter, high_pass=True)
        if behind_filter:
            return self._against_the_floor(behind_filter, high_pass=True)
        others = ((obstacle, self._parts(obstacle)) for obstacle in _OTHER_OBSTACLES)
        return next((_other_cure(name, parts) for name, parts in others if parts), None)

    def _obstacle(self, part: stretch) -> str:
        """A floor that an ambient record shows far over the rest of it is not the recorder's."""
        has_ambient = any(each.has_ambient for each in self._in_hand)
        if part.obstacle != "floor" or not has_ambient:
            return part.obstacle
        for band in self._result.traces:
            hz, floor = band.frequency_hz, band.floor_dbuv
            is_its_floor = band.input == part.input and len(floor)
            if is_its_floor and hz[0] <= part.span[1] and part.worst_hz <= hz[-1]:
                is_uneven = np.interp(part.worst_hz, hz, floor) > np.median(floor) + UNEVEN_FLOOR_DB
                return "ambient" if is_uneven else "floor"
        return "floor"

    def _needs_the_analyser(self, part: stretch) -> bool:
        """An emission in a trace, beyond the waveforms in hand."""
        reach_hz = FLAT_SHARE * max((each.rate_hz for each in self._direct), default=math.inf)
        return part.has_emission and part.worst_hz > reach_hz

    def _is_the_recorders(self, part: stretch) -> bool:
        """Whether the floor there is in the pauses, and as high as at most other frequencies."""
        for band in self._result.traces:
            pauses = band.pause_dbuv
            if band.input == part.input and band.rbw_hz == WIDE_RBW_HZ and len(pauses):
                floor = np.interp(part.worst_hz, band.frequency_hz, band.floor_dbuv)
                return bool(floor < np.median(pauses) + WHITE_FLOOR_DB)
        return False

    def _parts(self, *obstacles: str) -> list[stretch]:
        return [part for part in self._open if self._obstacle(part) in obstacles]

    def _lies_above_the_filter(self, part: stretch) -> bool:
        return self._mask.plan.last_hz < HIGH_PASS_STOPS_HZ and part.span[0] >= BAND_B_START_HZ

    def _filter_reaches(self, parts: list[stretch]) -> bool:
        rate = self._rate_for(parts, high_pass=True)
        return any(each.rate_hz >= rate for each in self._filtered)

    def _rate_for(self, parts: list[stretch], high_pass: bool) -> float:
        """The rate in hand if that will do, since a lower one would leave its top open."""
        obstacles = {part.obstacle for part in parts}
        same_way = (self._filtered if high_pass else []) + self._direct
        rates = [self._mask.plan.minimum_rate_hz, self._needs.sample_rate_hz or 0]
        rates += [each.rate_hz for each in same_way]
        if "span" in obstacles or not same_way:
            rates.append(_highest_hz_needed(self._mask, self._result) / FLAT_SHARE)
        # Without a waveform in hand, the rate must reach the start of every line.
        if not same_way:
            starts = [rule.line.span[0] for rule in self._result.rules if rule.line.rbw_hz]
            rates += [
                (hz + 2 * WIDE_RBW_HZ) / FLAT_SHARE for hz in starts if hz < _HIGHEST_START_HZ
            ]
        rate = max(rates)
        if "droop" in obstacles:
            rate *= 2
        rate = min(rate, MOST_POINTS / PLANNED_SECONDS)
        if "spur" in obstacles:
            has_room = rate * OTHER_RATE * PLANNED_SECONDS <= MOST_POINTS
            rate = rate * OTHER_RATE if has_room else rate / OTHER_RATE
        return _offered_rate(rate, same_way[0].rate_hz if same_way else 0)

    def _capture(self, parts: list[stretch], high_pass: bool) -> Step:
        obstacles, rate = {part.obstacle for part in parts}, self._rate_for(parts, high_pass)
        reach_hz = FLAT_SHARE * rate
        beyond = [part for part in parts if part.obstacle == "span" and part.span[0] >= reach_hz]
        if beyond or (obstacles == {"span"} and self._direct and not self._needs.sample_rate_hz):
            unreached = format_span(_hull([part for part in parts if part.obstacle == "span"]))
            return Step(
                f"No input can pass {unreached}. Widen the span or the transducer's curve, turn "
                "off the recorder's filters, add an analyser's sweep that reaches there, or ask "
                f"less with {setting_name('require')}.",
                "wider.csv",
            )
        same_way = self._filtered if high_pass else self._direct
        replaces = bool(same_way) and bool(obstacles & {"edge", "sparse"})
        faster = any(each.rate_hz > rate for each in self._in_hand)
        is_open_beyond = faster and not replaces and any(part.span[1] > reach_hz for part in parts)
        capture = PlannedCapture(
            rate,
            PLANNED_SECONDS,
            round(rate * PLANNED_SECONDS),
            high_pass,
            wider_range="clipped" in obstacles,
            back_to_back="sparse" in obstacles,
            replaces=replaces,
            require_to_hz=math.floor(reach_hz / 1e3) * 1e3 if is_open_beyond else None,
        )
        text = _describe(capture, parts)
        if replaces:
            return Step(text, capture=capture)
        if high_pass:
            return Step(text, "high-pass.wav", (BAND_B_START_HZ, TOP_HZ), "high-pass.csv", capture)
        return Step(text, "direct.wav", capture=capture)

    def _against_the_floor(self, parts: list[stretch], high_pass: bool) -> Step:
        """No filter is left to try. Only an ambient record can show whose the noise is."""
        better = (
            f"the floor must fall by {_describe_excess(parts, self._result.span[1])}, which takes "
            f"{math.ceil(_missing_db(parts) / 6)} more effective bits or an analyser's trace there."
        )
        same_way = self._filtered if high_pass else self._direct
        has_ambient = any(each.has_ambient for each in same_way)
        if not same_way or has_ambient or all(map(self._is_the_recorders, parts)):
            return Step(f"This recorder cannot decide it: {better}", "quieter.wav")
        rate = same_way[-1].rate_hz
        seconds = min(PLANNED_SECONDS, MOST_POINTS / rate)
        capture = PlannedCapture(rate, seconds, round(rate * seconds), high_pass, modem_off=True)
        return Step(
            f"The noise may be the modem's own. Record {_describe_size(capture)} with the modem "
            f"off and all else as it is, and give that with {setting_name('ambient')}. "
            f"If the noise stays, {better}",
            capture=capture,
        )


def _describe_size(capture: PlannedCapture) -> str:
    points = f"{capture.points / 1e6:.2g} million points"
    return f"{format_seconds(capture.seconds)} at {format_rate(capture.rate_hz)} ({points})"


def _describe(capture: PlannedCapture, parts: list[stretch]) -> str:
    obstacles = {part.obstacle for part in parts}
    frames = "its longest frames back to back" if capture.back_to_back else "frames"
    sentences = [
        f"Record {_describe_size(capture)}, while the modem sends {frames} for 1 s or more."
    ]
    if capture.high_pass:
        sentences.append(
            "Take it behind a high-pass filter that takes the signal out, such as that in "
            "examples/high-pass, and turn the range down until what is left fills the screen."
        )
    elif obstacles & {"signal", "trace"}:
        sentences.append("Take it with no filter in the way.")
    if noisy := [part for part in parts if part.obstacle == "floor"]:
        excess = _describe_excess(noisy, FLAT_SHARE * capture.rate_hz)
        sentences.append(f"The floor must fall by {excess}.")
    hints = {
        "clipped": "Make the range 6 dB wider.",
        "gaps": "Lose no samples.",
        "edge": "Move the trigger so that the event at the record's very start or end has 20 ms "
        "on each side.",
        "spur": "The new rate shows whether a carrier is the converter's own.",
        "droop": f"If the recorder does not droop, {setting_name('flat_to')} spares you "
        "this capture.",
        "sparse": f"{setting_name('as_recorded')} judges the traffic as it is instead.",
    }
    sentences += [hint for obstacle, hint in hints.items() if obstacle in obstacles]
    if capture.replaces:
        sentences.append(
            "Take every capture again in this way, and check those instead."
            if capture.back_to_back
            else "Check it in place of the present capture."
        )
    if capture.require_to_hz:
        span = f"3k:{capture.require_to_hz / 1e3:.0f}k"
        sentences.append(
            f"It does not reach all that is open, so give {setting_name('require')} {span}."
        )
    return " ".join(sentences)


def next_steps(
    mask: tone_mask, result: check_result, needs: Needs, in_hand: Sequence[InHand] = ()
) -> list[Step]:
    step = _Planner(mask, result, needs, in_hand).step()
    return ([step] if step else []) + _the_narrower_question(mask, result)


def _the_narrower_question(mask: tone_mask, result: check_result) -> list[Step]:
    """Only if the whole band has passed, and all under it."""
    reached = dropwhile(
        lambda each: each.span[1] <= LOWEST_ASKED_HZ and not each.inputs, stretches(result)
    )
    passed = list(takewhile(lambda each: each.result == "pass", reached))
    whole_band = [rule.result for rule in result.rules if not rule.line.rbw_hz]
    if not passed or passed[-1].span[1] < mask.plan.last_hz or "inconclusive" in whole_band:
        return []
    span = f"{math.ceil(passed[0].span[0] / 1e3)}k:{math.floor(passed[-1].span[1] / 1e3)}k"
    text = f"To ask only about what is decided already, give {setting_name('require')} {span}."
    return [Step(text)]
