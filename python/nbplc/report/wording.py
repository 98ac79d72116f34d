# SPDX-License-Identifier: GPL-3.0-or-later
"""The words that every kind of report uses."""

import math
from typing import TYPE_CHECKING

from .._nbplc import analyser_trace, check_result, limit, rule_result, trace
from ..judging.advice import up_to
from ..judging.diagnosis import overall_verdict
from ..judging.result_curves import JointOutcome, is_partial, stretches
from ..names import (
    counted as counted,
    describe_frames as describe_frames,
    describe_mask as describe_mask,
)
from ..settings import setting_name
from ..units import format_hz, format_seconds, format_span

if TYPE_CHECKING:
    from ..judging.setup import Setup

_MOST_SPANS = 3
CHECK_THE_MASK = (
    "Make sure that you gave the modem's own plan and notches. The signal seems to have "
    "another plan or other notches."
)
DETECTOR_NAMES = {
    "peak": "peak",
    "quasi_peak": "QP",
    "average": "average",
    "rms": "r.m.s.",
    "unknown": "trace",
}
EVIDENCE_NOTES = {
    "recalled": "this limit is recalled from EN 50065-1, not read there",
    "inferred": "this limit is inferred from a later edition of G.9901, not read there",
    "reading": "this limit is our reading of B.3, which is stricter than its words",
    "user": "this limit is the user's",
}
EVIDENCE_NAMES = {
    "standard": "read in the standard",
    "recalled": "recalled, not read",
    "inferred": "inferred from a later edition",
    "reading": "our reading of the standard",
    "unknown": "not known",
    "user": "the user's",
}


def describe_trace(readings: analyser_trace) -> str:
    hz = readings.frequency_hz
    detector = DETECTOR_NAMES.get(readings.detector or "", "detector unknown")
    rbw = format_hz(readings.rbw_hz) if readings.rbw_hz else "bandwidth unknown"
    video = f", video {format_hz(readings.vbw_hz)}" if readings.vbw_hz else ""
    points = f"{len(hz)} {'swept ' if readings.swept else ''}points"
    modes: dict[float | None, str] = {math.inf: ", max hold", 0: ", not held"}
    mode = modes.get(readings.dwell_seconds, "")
    return f"{format_span((hz[0], hz[-1]), 6)} in {points}, {detector}, {rbw}{video}{mode}"


def describe_measurement(line: limit) -> str:
    if line.rule == "signal":
        return ""
    name = DETECTOR_NAMES[line.detector]
    return f"{name}, {format_hz(line.rbw_hz)}" if line.rbw_hz else name


def rule_notes(rule: rule_result) -> list[str]:
    caveat = EVIDENCE_NOTES.get(rule.line.evidence) if rule.limit_db is not None else None
    level = f"at {rule.sender_dbuv:.1f} dBuV" if rule.sender_dbuv else ""
    sender = f"{rule.sender_address} {level}".strip()
    return [note for note in (rule.note, sender and f"by the sender {sender}", caveat) if note]


def headline(*results: check_result | None) -> str:
    """The worst verdict. A pass over a part of the lines names the span that all of them cover."""
    verdict = overall_verdict(result.verdict if result else "inconclusive" for result in results)
    partial = [result for result in results if result and is_partial(result) and result.span[1]]
    if verdict != "pass" or not partial:
        return verdict.upper()
    start, stop = max(each.span[0] for each in partial), min(each.span[1] for each in partial)
    lowest = min(rule.line.span[0] for each in partial for rule in each.rules)
    return f"PASS {f'from {format_hz(start, 4)} ' if start > lowest else ''}to {format_hz(stop, 4)}"


def _unjudged_span(rule: rule_result, result: check_result) -> tuple[float, float]:
    """Just above the span a reading can fail but not pass, which is not judging it."""
    start, stop = rule.line.span
    others = [each for each in result.rules if each.id == rule.id and each.result == "not_assessed"]
    is_first_above = start == min(
        (x.line.span[0] for x in others if x.line.span[0] >= result.span[1]), default=None
    )
    return (result.span[1] if result.span[1] and is_first_above else start), stop


def rule_span(rule: rule_result, result: check_result) -> tuple[float, float]:
    """That for which its result holds, so that it ends where the verdict's span does."""
    if rule.result == "not_assessed":
        return _unjudged_span(rule, result)
    reaches_further = rule.result == "fail" or any(x.obstacle == "span" for x in rule.stretches)
    return rule.line.span if reaches_further else up_to(rule.line.span, result.span[1])


def describe_progress(result: check_result) -> list[str]:
    """What an inconclusive result has decided, and what is open."""
    parts = stretches(result)
    whole_band = [rule for rule in result.rules if not rule.line.rbw_hz]
    lacks_span = any(
        each.result == "inconclusive" and each.obstacle == "span"
        for rule in result.rules
        for each in rule.stretches
    )
    top_hz = math.inf if lacks_span else result.span[1]
    lines = []
    for outcome, word in (("pass", "Passed"), ("inconclusive", "Open")):
        spans, prefix = _joined([each.span for each in parts if each.result == outcome]), ""
        if len(spans) > _MOST_SPANS:
            spans, prefix = [(spans[0][0], spans[-1][1])], f"{len(spans)} stretches from "
        named = [prefix + format_span(up_to(span, top_hz)) for span in spans]
        named += dict.fromkeys(rule.id for rule in whole_band if rule.result == outcome)
        lines.append(f"{word}: {', '.join(named) or 'nothing'}")
    return lines


def _joined(spans: list[tuple[float, float]]) -> list[tuple[float, float]]:
    joined: list[tuple[float, float]] = []
    for start, stop in spans:
        touches = joined and joined[-1][1] == start
        joined.append((joined.pop()[0] if touches else start, stop))
    return joined


def describe_coverage(result: check_result) -> str:
    covered = format_span(result.span) if result.span[1] else "no frequency"
    text = f"covers {covered}" + (
        f" over {format_seconds(result.seconds)}" if result.seconds else ""
    )
    skipped = [rule for rule in result.rules if rule.result == "not_assessed"]
    named = {"transition": "the transition zones", "output-capability": "the output capability"}
    nothing_above = ""
    if result.computed and not is_partial(result) and result.span[1]:
        beyond = [x for x in skipped if x.line.rbw_hz and x.line.span[0] >= result.span[1]]
        if any(rule.id not in named for rule in beyond):
            nothing_above = ", which is all that this computed signal holds"
            skipped = [rule for rule in skipped if rule not in beyond]
    left_out = dict.fromkeys(
        named.get(rule.id, f"the {rule.id} limit from {format_span(_unjudged_span(rule, result))}")
        for rule in skipped
    )
    text += nothing_above
    return text + (f", and does not judge {' or '.join(left_out)}" if left_out else "")


def describe_stretch(stretch: JointOutcome) -> str:
    if not stretch.inputs:
        return "not judged" if stretch.result == "not_assessed" else "decided by no input"
    verb = "passed" if stretch.result == "pass" else "FAILED"
    return f"{verb} by {' and '.join(stretch.inputs)}"


def describe_joining(setup: "Setup") -> str:
    if setup.file:
        return (
            "Add these lines to the end of the set-up file, and check it with your other options "
            "but without naming files:"
        )
    return (
        f"Save these lines as bench.toml, and check with {setting_name('setup')} bench.toml "
        "and your other options:"
    )


def describe_signal(result: check_result) -> list[str]:
    facts = []
    if result.level_dbuv is not None:
        facts.append(f"Level: {result.level_dbuv:.1f} dBuV r.m.s. in the band")
    if result.bandwidth:
        width = format_hz(result.bandwidth[1] - result.bandwidth[0], 4)
        facts.append(f"Bandwidth at -20 dB: {width}, from {format_span(result.bandwidth)}")
    if result.frames.found:
        text = f"Frames: {result.frames.good} good of {result.frames.found}"
        if result.frames.evm_db is not None:
            text += f", EVM {result.frames.evm_db:.1f} dB, SNR {result.frames.snr_db:.1f} dB"
        facts.append(text)
    if result.level_dbuv is not None and (powers := result.tone_power_dbuv):
        facts.append(f"Tone power: {min(powers):.1f} to {max(powers):.1f} dBuV")
    if result.headroom_db is not None:
        change = "may rise" if result.headroom_db >= 0 else "must fall"
        text = f"Headroom: the level {change} by {abs(result.headroom_db):.1f} dB"
        if any(rule.result == "fail" and rule.line.relative for rule in result.rules):
            text += "; no level cures a rule that is relative to the tones"
        facts.append(text)
    return facts


def missing_readings(band: trace, record_seconds: float) -> str | None:
    """Says which readings a record is too short for."""
    name, length = f"band {band.name}", format_seconds(record_seconds)
    if not band.measured:
        lack = (
            f"{name}: no peak, quasi-peak or average reading, as the {format_hz(band.rbw_hz)} "
            f"filter needs {format_seconds(band.window_seconds)}"
        )
        if record_seconds < band.window_seconds:
            return f"{lack} and the record has {length}"
        return (
            f"{lack} unbroken, and too little of the record's {length} is left between its gaps, "
            "or once I and Q are converted"
        )
    if not band.settled:
        return (
            f"{name}: no quasi-peak or average reading, as {length} is too short for them to "
            f"settle; record 1 s, or use {setting_name('loop')} if the signal repeats"
        )
    return None
