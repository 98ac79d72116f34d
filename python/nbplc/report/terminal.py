"""Results as plain text."""

from collections.abc import Sequence

import numpy as np

from .._nbplc import check_result, decoded_frame, tone_mask, trace
from ..units import format_hz, format_span
from . import curves, wording

_STRONGEST_EMISSIONS = 5


def printable(text: str) -> str:
    """Names from files must not move the cursor or start a new line."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def table(rows: Sequence[Sequence[str]], alignment: str) -> str:
    """`alignment` has < or > for each column."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            f"{cell:{side}{width}}"
            for cell, side, width in zip(row, alignment, widths, strict=True)
        ).rstrip()
        for row in rows
    )


def decibels(value: float | None, sign: str = "") -> str:
    if value is None or np.isnan(value):
        return "-"
    # A margin that fails by a hair must not print as zero.
    return f"{value:{sign}.2f}" if 0 < abs(value) < 0.05 else f"{value:{sign}.1f}"


def check_text(mask: tone_mask, result: check_result, remarks: Sequence[str] = ()) -> str:
    footnotes: list[str] = []
    rows = [["rule", "detector", "result", "worst", "limit", "margin", "at", "clause", ""]]
    for rule in result.rules:
        notes = wording.rule_notes(rule)
        footnotes += [note for note in notes if note not in footnotes]
        left_out = rule.result == "not_assessed" and rule.reading_db is None
        rows.append(
            [
                printable(rule.id),
                "" if left_out else wording.describe_measurement(rule.line),
                "FAIL" if rule.result == "fail" else rule.result.replace("_", " "),
                decibels(rule.reading_db),
                decibels(rule.limit_db),
                decibels(rule.margin_db, "+"),
                format_hz(rule.frequency_hz, 4) if rule.frequency_hz else "-",
                printable(rule.line.clause),
                "".join(f"[{footnotes.index(note) + 1}]" for note in notes),
            ]
        )
    return "\n".join(
        [
            f"{wording.describe_mask(mask)} (levels in dBuV, margins and flatness in dB)",
            "",
            table(rows, "<<<>>>><<"),
            "",
            *(f"[{number}] {note}" for number, note in enumerate(footnotes, 1)),
            *wording.describe_signal(result),
            *map(printable, remarks),
            "",
            f"{result.verdict.upper()}: {printable(wording.describe_coverage(result))}",
        ]
    )


def band_text(band: trace) -> str:
    span = format_span((band.frequency_hz[0], band.frequency_hz[-1]))
    title = f"Band {band.name}: {span} in {format_hz(band.rbw_hz)}"
    if not band.measured:
        return f"{title}: no readings"
    rows = [["frequency", "peak", "quasi-peak", "average"]]
    for channel in curves.highest_points(
        band.frequency_hz, band.peak_dbuv, 2 * band.rbw_hz, _STRONGEST_EMISSIONS
    ):
        slow = (band.quasi_peak_dbuv[channel], band.average_dbuv[channel])
        rows.append(
            [
                format_hz(band.frequency_hz[channel], 5),
                decibels(float(band.peak_dbuv[channel])),
                *(decibels(float(level) if band.settled else None) for level in slow),
            ]
        )
    return f"{title}, strongest emissions in dBuV\n{table(rows, '>>>>')}"


def frames_text(mask: tone_mask, frames: list[decoded_frame], rate: float) -> str:
    good = sum(frame.ok for frame in frames)
    summary = f"{wording.describe_frames(mask)}: {len(frames)} found, {good} good"
    if not frames:
        return summary
    rows = [["seconds", "frame", "checks", "SNR", "EVM", "bytes", "payload"]]
    for frame in frames:
        broken = [name for name, held in frame.checks.items() if not held]
        kind = frame.modulation or frame.delimiter
        rows.append(
            [
                f"{frame.start_sample / rate:.6f}",
                kind if frame.header.get("fec", True) else f"{kind}, uncoded",
                f"FAILED {', '.join(broken)}" if broken else "ok",
                decibels(frame.snr_db),
                decibels(frame.evm_db),
                str(len(frame.payload)),
                frame.payload.hex(),
            ]
        )
    checks = ", ".join(sorted({name for frame in frames for name in frame.checks}))
    lines = [table(rows, "><<>>><"), "", summary, f"Checks made: {checks}"]
    if mask.plan.family == "prime":
        lines[-1] += "; PRIME's payload has no check at this layer"
    if variants := sorted({frame.fch_variant for frame in frames} - {""}):
        lines.append(f"FCH variant: {', '.join(variants)}")
    return "\n".join(lines)
