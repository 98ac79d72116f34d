# SPDX-License-Identifier: GPL-3.0-or-later
"""The JSON document of nbplc check."""

from dataclasses import asdict

from ..files import Recording
from ..judging import diagnosis, result_curves
from ..judging.assessment import Assessment
from .documents import (
    Document,
    levels,
    mask_fields,
    overall_verdict,
    recognition_fields,
    result_fields,
    rounded,
    versioned,
)
from .wording import headline

_MOST_TRACE_POINTS = 1000


def _trace_fields(curve: result_curves.LevelCurve) -> Document:
    kept = curve.thinned(_MOST_TRACE_POINTS)
    return {
        "input": curve.input,
        "detector": curve.detector,
        "rbw_hz": curve.rbw_hz or None,
        "frequency_hz": [round(float(hz), 1) for hz in kept.frequency_hz],
        "level_dbuv": levels(kept.level_db),
    }


def _peak_fields(peak: diagnosis.Emission) -> Document:
    fields = asdict(peak) | {"margin_db": peak.margin_db}
    return {key: v if isinstance(v, str) else rounded(v, 2) for key, v in fields.items()}


def _input_fields(part: Assessment) -> Document:
    source = part.input
    return {
        "file": source.name,
        "channel": source.channel_names[source.channel] if isinstance(source, Recording) else None,
        "point": part.setup.point,
        "setup": part.setup.describe(),
    }


def _assessment_fields(judged: Assessment) -> Document:
    mask, result = judged.mask, judged.result
    fields: Document = {"verdict": judged.verdict, "rules": [], "plan": None}
    fields |= {"headline": headline(result), "conditions": []}
    if mask and result:
        fields |= result_fields(result) | mask_fields(mask)
        for entry, rule in zip(fields["rules"], result.rules, strict=True):
            entry["cure"] = diagnosis.cure(rule, result)
            if judged.earlier:
                entry["margin_change_db"] = rounded(judged.earlier.change_db(rule))
        power = judged.power
        fields |= {
            "tones": mask.live,
            "tone_power_dbuv": levels(result.tone_power_dbuv, result.level_dbuv is not None)
            or None,
            "power": power
            and {k: v if k == "network" else rounded(v, 2) for k, v in asdict(power).items()},
            "needs": judged.needs and asdict(judged.needs),
            "next_capture": judged.next_capture and asdict(judged.next_capture),
            "next_steps": [step.text for step in judged.next_steps],
            "next_setup": judged.next_setup() or None,
            "stretches": [
                {
                    "span_hz": [round(hz, 1) for hz in each.span],
                    "result": each.result,
                    "inputs": list(each.inputs),
                }
                for each in result_curves.stretches(result)
            ],
            "peaks": [_peak_fields(peak) for peak in judged.peaks],
            "traces": [_trace_fields(curve) for curve in judged.readings()],
        }
    read = [note for part in judged.parts for note in part.input.notes]
    return fields | {
        **_input_fields(judged.parts[0]),
        "setup": judged.describe_setup(),
        "inputs": [{"name": part.title, **_input_fields(part)} for part in judged.parts],
        **recognition_fields(judged.recognition),
        "notes": judged.notes + read + (mask.warnings if mask else []),
    }


def check_document(assessments: list[Assessment]) -> Document:
    results = [_assessment_fields(judged) for judged in assessments]
    if len(results) == 1:
        return versioned("check", results[0])
    rules = [
        rule | {key: result[key] for key in ("file", "channel")}
        for result in results
        for rule in result["rules"]
    ]
    return versioned(
        "check",
        {
            "verdict": overall_verdict(result["verdict"] for result in results),
            "headline": headline(*(judged.result for judged in assessments)),
            "conditions": [
                each | {"text": f"{judged.title}: {each['text']}"}
                for judged, result in zip(assessments, results, strict=True)
                for each in result["conditions"]
            ],
            "rules": rules,
            "results": results,
        },
    )
