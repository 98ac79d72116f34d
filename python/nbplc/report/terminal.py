# SPDX-License-Identifier: GPL-3.0-or-later
"""Results as plain text."""

from collections.abc import Sequence
from itertools import compress
from typing import TYPE_CHECKING

from .._nbplc import check_result, tone_mask, trace
from ..judging import result_curves
from ..judging.comparison import EarlierResult
from ..judging.diagnosis import Emission
from ..settings import setting_name
from ..units import format_hz, format_span
from . import wording
from .text import decibels as decibels, footnoted_table, printable as printable, table as table

if TYPE_CHECKING:
    from ..judging.assessment import Assessment

_STRONGEST_EMISSIONS = 5


def _rules_text(
    mask: tone_mask, result: check_result, name_inputs: bool, earlier: EarlierResult | None
) -> str:
    rows = [["rule", "detector", "result", "worst", "limit", "margin", "change", "at", "input"]]
    rows[0].append("clause")
    for rule in result.rules:
        left_out = rule.result == "not_assessed" and rule.reading_db is None
        rows.append(
            [
                printable(rule.id),
                "" if left_out else wording.describe_measurement(rule.line),
                "FAIL" if rule.result == "fail" else rule.result.replace("_", " "),
                decibels(rule.reading_db),
                decibels(rule.limit_db),
                decibels(rule.margin_db, "+"),
                decibels(earlier.change_db(rule) if earlier else None, "+"),
                format_hz(rule.frequency_hz, 4) if rule.frequency_hz else "-",
                printable(rule.input) or "-",
                printable(rule.line.clause),
            ]
        )
    wanted = {"change": earlier, "input": name_inputs}
    kept = [wanted.get(heading, True) for heading in rows[0]]
    rows = [list(compress(row, kept)) for row in rows]
    notes = [wording.rule_notes(rule) for rule in result.rules]
    unit = "dBuV" if result_curves.has_volts(result) else "dBuV if one unit were 1 V"
    title = f"{wording.describe_mask(mask)} (levels in {unit}, margins and flatness in dB)"
    return f"{title}\n\n" + footnoted_table(rows, "".join(compress("<<<>>>>><<", kept)), notes)


def _condition_lines(result: check_result) -> list[str]:
    return [f"Condition {each.id}: {printable(each.text)}" for each in result.conditions]


def check_text(
    mask: tone_mask,
    result: check_result,
    remarks: Sequence[str] = (),
    *,
    name_inputs: bool = False,
    earlier: EarlierResult | None = None,
    sections: Sequence[str] = (),
) -> str:
    return "\n".join(
        [
            _rules_text(mask, result, name_inputs, earlier),
            *wording.describe_signal(result),
            *map(printable, remarks),
            *(f"\n{section}" for section in sections if section),
            "",
            *_condition_lines(result),
            f"{wording.headline(result)}: {printable(wording.describe_coverage(result))}",
        ]
    )


def _peaks_text(peaks: list[Emission], name_inputs: bool) -> str:
    rows = [["worst peaks", "detector", "level", "limit", "margin", "input" if name_inputs else ""]]
    for peak in peaks[:_STRONGEST_EMISSIONS]:
        rows.append(
            [
                format_hz(peak.frequency_hz, 5),
                wording.DETECTOR_NAMES[peak.detector],
                decibels(peak.level_db),
                decibels(peak.limit_db),
                decibels(peak.margin_db, "+"),
                printable(peak.input) if name_inputs else "",
            ]
        )
    return table(rows, "<<>>><") if peaks else "worst peaks: none stands out of the floor"


def _stretches_text(result: check_result) -> str:
    rows = [
        [format_span(each.span), printable(wording.describe_stretch(each))]
        for each in result_curves.stretches(result)
    ]
    return table([["frequencies", "outcome"], *rows], "<<")


def _next_lines(judged: "Assessment") -> list[str]:
    steps = [step.text for step in judged.next_steps]
    if judged.seems_of_another_mask:
        steps.insert(0, wording.CHECK_THE_MASK)
    return [f"Next: {printable(step)}" for step in steps]


def _steps_text(judged: "Assessment") -> str:
    lines = _next_lines(judged)
    if setup := judged.next_setup():
        lines += [wording.describe_joining(judged.setup), ""]
        lines += [f"    {printable(line)}" for line in setup.split("\n")]
    return "\n".join(lines)


def _brief_inconclusive_text(judged: "Assessment", mask: tone_mask, result: check_result) -> str:
    return "\n".join(
        [
            _rules_text(mask, result, len(judged.parts) > 1, judged.earlier),
            *map(printable, judged.notes),
            *_condition_lines(result),
            "",
            *wording.describe_progress(result),
            *_next_lines(judged)[:1],
            f"INCONCLUSIVE: {printable(wording.describe_coverage(result))}. "
            f"{setting_name('verbose')} says more.",
        ]
    )


def assessment_text(judged: "Assessment", verbose: bool = False) -> str:
    mask, result, several = judged.mask, judged.result, len(judged.parts) > 1
    if not (mask and result):
        notes = [*judged.notes, judged.setup.describe()]
        return "\n".join([*map(printable, notes), "", "INCONCLUSIVE: no plan to judge by"])
    if result.verdict == "inconclusive" and not verbose:
        return _brief_inconclusive_text(judged, mask, result)
    undecided = any(each.result == "inconclusive" for each in result_curves.stretches(result))
    return check_text(
        mask,
        result,
        judged.notes + judged.remarks(),
        name_inputs=several,
        earlier=judged.earlier,
        sections=[
            _peaks_text(judged.peaks, several) if verbose or result.verdict == "fail" else "",
            _stretches_text(result) if several or (verbose and undecided) else "",
            _steps_text(judged),
        ],
    )


def summary_text(assessments: "list[Assessment]") -> str:
    rows = [["input", "plan", "verdict", "headroom"]]
    for judged in assessments:
        rows.append(
            [
                printable(judged.title),
                wording.describe_mask(judged.mask) if judged.mask else "-",
                wording.headline(judged.result),
                decibels(judged.result.headroom_db if judged.result else None, "+"),
            ]
        )
    overall = wording.headline(*(judged.result for judged in assessments))
    return f"{table(rows, '<<<>')}\n\n{overall}: over {len(assessments)} inputs"


def band_text(band: trace) -> str:
    span = format_span((band.frequency_hz[0], band.frequency_hz[-1]))
    title = f"Band {band.name}: {span} in {format_hz(band.rbw_hz)}"
    if not band.measured:
        return f"{title}: no readings"
    rows = [["frequency", "peak", "quasi-peak", "average"]]
    for channel in result_curves.highest_points(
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
