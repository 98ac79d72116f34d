"""The words that every kind of report uses."""

from .._nbplc import analyser_trace, check_result, limit, rule_result, tone_mask, trace
from ..units import format_hz, format_seconds, format_span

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
    "user": "this limit is the user's",
}
EVIDENCE_NAMES = {
    "standard": "read in the standard",
    "recalled": "recalled, not read",
    "inferred": "inferred from a later edition",
    "unknown": "not known",
    "user": "the user's",
}


def describe_trace(readings: analyser_trace) -> str:
    hz = readings.frequency_hz
    detector = DETECTOR_NAMES.get(readings.detector or "", "detector unknown")
    rbw = format_hz(readings.rbw_hz) if readings.rbw_hz else "bandwidth unknown"
    return f"{format_span((hz[0], hz[-1]), 6)} in {len(hz)} points, {detector}, {rbw}"


def describe_mask(mask: tone_mask) -> str:
    notches = ", ".join(format_span(notch, 6) for notch in mask.notches)
    masked = f", {counted(len(mask.masked_tones), 'tone')} masked" if mask.masked_tones else ""
    return mask.plan.name + (f", notched at {notches}" if notches else "") + masked


def describe_frames(mask: tone_mask) -> str:
    kinds = {"g3": "G3-PLC frames", "prime": "PRIME frames", "ghnem": "G.9901 Annex A test signal"}
    return f"{kinds[mask.plan.family]} on {describe_mask(mask)}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + ("" if count == 1 else "s")


def describe_measurement(line: limit) -> str:
    if line.rule == "signal":
        return ""
    name = DETECTOR_NAMES[line.detector]
    return f"{name}, {format_hz(line.rbw_hz)}" if line.rbw_hz else name


def rule_notes(rule: rule_result) -> list[str]:
    caveat = EVIDENCE_NOTES.get(rule.line.evidence) if rule.limit_db is not None else None
    return [note for note in (rule.note, caveat) if note]


def describe_coverage(result: check_result) -> str:
    covered = format_span(result.span) if result.span[1] else "no frequency"
    text = f"covers {covered}" + (
        f" over {format_seconds(result.seconds)}" if result.seconds else ""
    )
    skipped = [rule for rule in result.rules if rule.result == "not_assessed"]
    left_out = [
        f"{rule.id} from {format_span(rule.line.span)}"
        for rule in skipped
        if rule.id not in ("transition", "output-capability")
    ]
    for rule_id, words in (
        ("transition", "the transition zones"),
        ("output-capability", "output capability"),
    ):
        if any(rule.id == rule_id for rule in skipped):
            left_out.append(words)
    return text + ("; leaves out " + ", ".join(left_out) if left_out else "")


def describe_signal(result: check_result) -> list[str]:
    facts = []
    if result.level_dbuv is not None:
        facts.append(f"Level: {result.level_dbuv:.1f} dBuV r.m.s. in the band")
    if result.bandwidth:
        width = format_hz(result.bandwidth[1] - result.bandwidth[0], 4)
        facts.append(f"Bandwidth at -20 dB: {width}, from {format_span(result.bandwidth)}")
    if result.frames.found:
        text = f"Frames: {result.frames.good} good of {result.frames.found}"
        if result.frames.good:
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
        return (
            f"{name}: no peak, quasi-peak or average reading, as the {format_hz(band.rbw_hz)} "
            f"filter needs {format_seconds(band.window_seconds)} and the record has {length}"
        )
    if not band.settled:
        return (
            f"{name}: no quasi-peak or average reading, as {length} is too short for them to "
            "settle; record 1 s, or use --loop if the signal repeats"
        )
    return None
