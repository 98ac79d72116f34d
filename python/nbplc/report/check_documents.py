"""The JSON document of nbplc check."""

from dataclasses import asdict

from ..assessing import Assessment
from ..files import Recording
from . import analysis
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


def _assessment_fields(judged: Assessment) -> Document:
    source, mask, result = judged.input, judged.mask, judged.result
    fields: Document = {"verdict": judged.verdict, "rules": [], "plan": None}
    if mask and result:
        fields |= result_fields(result) | mask_fields(mask)
        for entry, rule in zip(fields["rules"], result.rules, strict=True):
            entry["cure"] = analysis.cure(rule, result)
        power = judged.power
        fields |= {
            "tones": mask.live,
            "tone_power_dbuv": levels(result.tone_power_dbuv, result.level_dbuv is not None)
            or None,
            "power": power
            and {k: v if k == "network" else rounded(v, 2) for k, v in asdict(power).items()},
            "needs": judged.needs and asdict(judged.needs),
        }
    return fields | {
        "file": source.name,
        "channel": source.channel_names[source.channel] if isinstance(source, Recording) else None,
        "point": judged.setup.point,
        "setup": judged.setup.describe(),
        **recognition_fields(judged.recognition),
        "notes": judged.notes + source.notes + (mask.warnings if mask else []),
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
            "rules": rules,
            "results": results,
        },
    )
