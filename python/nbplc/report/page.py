# SPDX-License-Identifier: GPL-3.0-or-later
"""The HTML report: one file that needs nothing else."""

import base64
import hashlib
import io
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ..files import Recording
from ..judging import diagnosis, result_curves
from ..judging.assessment import Assessment
from ..judging.impedance import ImpedanceResult
from ..judging.link_quality import link_of
from ..units import format_rate, format_seconds, level_unit
from . import documents, impedance, plot, styles, wording
from .link_plot import link_figure
from .templating import write_page
from .text import printable

_MOST_POINTS_BEHIND = 2000


def _picture(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def _input_facts(judged: Assessment) -> dict[str, str]:
    source = judged.input
    if not isinstance(source, Recording):
        return {
            "Input": f"analyser trace, {source.format}",
            "Traces": "; ".join(map(wording.describe_trace, source.traces)),
        }
    size = (
        f"{source.samples} samples, {format_seconds(source.seconds)} at "
        f"{format_rate(source.sample_rate_hz)}"
    )
    return {
        "Input": f"{source.format}: {size}",
        "Receiver": "Gaussian filters, diode-law quasi-peak, CISPR 16-1-1 time constants",
    }


def _chart(judged: Assessment, shown: list[result_curves.LevelCurve]) -> dict[str, Any]:
    """What the page's script draws."""
    assert judged.mask
    assert judged.result

    has_volts = result_curves.has_volts(judged.result)
    unit, zero_dbuv = level_unit(has_volts)

    def series(curve: result_curves.LevelCurve, kind: str) -> dict[str, Any]:
        return {
            "kind": kind,
            "detector": curve.detector,
            "label": wording.DETECTOR_NAMES[curve.detector],
            "hz": [round(float(hz)) for hz in curve.frequency_hz],
            "db": [round(float(level) - zero_dbuv, 1) for level in curve.level_db],
        }

    lines = result_curves.limit_curves(judged.result, absolute_too=has_volts)
    inputs = [part.title for part in judged.parts]
    floors = result_curves.where_they_decide(
        result_curves.floor_curves(judged.result.traces), judged.result
    )
    earlier = judged.earlier.curves if judged.earlier else []
    return {
        "series": [
            *(series(curve.thinned(_MOST_POINTS_BEHIND), "floor") for curve in floors),
            *(series(curve.thinned(_MOST_POINTS_BEHIND), "earlier") for curve in earlier),
            *(series(curve, "trace") for curve in shown),
            *(series(line, "limit" if line.binding else "transition") for line in lines),
            *(series(over, "violation") for over in result_curves.violations(judged.result)),
        ],
        "stretches": [
            {
                "span": each.span,
                "label": printable(wording.describe_stretch(each)),
                "colours": [styles.colour_of_input(inputs.index(name)) for name in each.inputs],
            }
            for each in result_curves.stretches(judged.result)
            if len(inputs) > 1 or not each.inputs
        ],
        "unit": unit,
        "top": result_curves.top_of_view(judged.result),
        "notches": judged.mask.notches,
        "band": result_curves.band_view(judged.mask.plan),
    }


def _section(judged: Assessment) -> dict[str, Any]:
    mask, result = judged.mask, judged.result
    section: dict[str, Any] = {"judged": judged, "facts": list(map(_input_facts, judged.parts))}
    if mask and result:
        shown = judged.readings()
        shown = result_curves.where_they_decide(shown, result) if len(judged.parts) > 1 else shown
        section["unit"], section["zero_dbuv"] = level_unit(result_curves.has_volts(result))
        section |= {
            "stretches": result_curves.stretches(result),
            "floor_hides": diagnosis.is_hidden_by_a_floor(result),
            "chart": _chart(judged, shown) if shown else None,
            "cures": [
                (rule, cure) for rule in result.rules if (cure := diagnosis.cure(rule, result))
            ],
            "notches": [
                _picture(plot.notch_figure(mask, result, shown, notch))
                for notch in mask.notches
                if shown
            ],
            "tones": _picture(plot.tones_figure(mask, result)) if result.tone_power_dbuv else None,
            "link": _picture(link_figure(link)) if (link := link_of(judged)) else None,
        }
    return section


def write_report(path: Path, assessments: list[Assessment]) -> None:
    write_page(
        path,
        "report.html",
        sections=[_section(judged) for judged in assessments],
        headline=wording.headline(*(judged.result for judged in assessments)),
        verdict=documents.overall_verdict(judged.verdict for judged in assessments),
        wording=wording,
    )


def write_impedance_report(path: Path, result: ImpedanceResult) -> None:
    write_page(
        path,
        "impedance.html",
        result=result,
        impedance=impedance,
        sha256=hashlib.sha256(Path(result.sweep.name).read_bytes()).hexdigest(),
        picture=_picture(impedance.impedance_figure(result)),
    )
