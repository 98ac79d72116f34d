# SPDX-License-Identifier: GPL-3.0-or-later
"""Results for other programs: CSV traces and JUnit XML."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from .._nbplc import __version__, rule_result, trace
from ..files import TraceFile
from ..files.output import atomic_output
from ..judging import diagnosis, result_curves
from ..judging.assessment import Assessment
from ..sending.equalising import tone_corrections
from ..units import format_span
from . import wording
from .documents import FORMAT_VERSION
from .text import decibels, printable

_DETECTORS = ["peak", "quasi_peak", "average", "rms"]
_JUNIT_TAGS = {"fail": "failure", "inconclusive": "error", "not_assessed": "skipped"}

Traces = Sequence[trace | result_curves.LevelCurve]


def traces_of(judged: Assessment) -> Traces:
    if isinstance(judged.input, TraceFile):
        return judged.readings()
    return judged.result.traces if judged.result else []


def spreadsheet_text(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    text = printable(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _rows(band: trace | result_curves.LevelCurve) -> list[list[str]]:
    if isinstance(band, result_curves.LevelCurve):
        known = {band.detector: band.level_db}
    else:
        valid = _DETECTORS if band.settled else ["peak", "rms"]
        known = {detector: result_curves.readings(band, detector) for detector in valid}
    blank = np.full(len(band.frequency_hz), np.nan)
    columns = [known.get(detector, blank) for detector in [*_DETECTORS, "unknown"]]
    rbw = f"{band.rbw_hz:g}" if band.rbw_hz else ""
    return [
        [rbw, f"{hz:.1f}", *("" if np.isnan(level) else f"{level:.2f}" for level in levels)]
        for hz, *levels in zip(band.frequency_hz, *columns, strict=True)
    ]


def write_csv(path: Path, inputs: list[tuple[str, str, Traces]]) -> None:
    """Takes each input's name, measuring point and traces."""
    text = io.StringIO()
    writer = csv.writer(text)
    levels = [f"{detector}_dbuv" for detector in [*_DETECTORS, "unknown_detector"]]
    writer.writerow(["input", "point", "rbw_hz", "frequency_hz", *levels, "format_version"])
    for name, point, traces in inputs:
        writer.writerows(
            [spreadsheet_text(name), point, *row, FORMAT_VERSION]
            for band in traces
            for row in _rows(band)
        )
    with atomic_output(path) as file:
        file.write(text.getvalue().encode())


def write_correction(path: Path, assessments: list[Assessment], sent_dbuv: float | None) -> None:
    """A curve that can be read to equalise, or as a transducer's."""
    judged = assessments[0]
    if len(assessments) > 1 or not (judged.mask and judged.result):
        raise ValueError("a correction is made from one input whose plan is known")
    rows = tone_corrections(judged.mask, judged.result, sent_dbuv, judged.setup.point == "port")
    text = "".join(f"{hz:.10g},{db:.2f},{tone}\n" for tone, hz, db in rows)
    with atomic_output(path) as file:
        file.write(f"Frequency (Hz),Correction (dB),Tone\n{text}".encode())


def _case_name(rule: rule_result) -> str:
    parts = [wording.describe_measurement(rule.line), format_span(rule.line.span)]
    return f"{rule.id} ({', '.join(filter(None, parts))})"


def _suite(judged: Assessment) -> ElementTree.Element:
    title = printable(judged.title)
    suite = ElementTree.Element("testsuite", name=title)
    properties = ElementTree.SubElement(suite, "properties")
    facts = {
        "format_version": str(FORMAT_VERSION),
        "program_version": __version__,
        "verdict": judged.verdict,
        "headline": wording.headline(judged.result),
        "setup": judged.describe_setup(),
    }
    conditions = judged.result.conditions if judged.result else []
    for each in conditions:
        key = f"condition.{each.id}"
        facts[key] = " ".join(filter(None, [facts.get(key), each.text]))
    for name, value in facts.items():
        ElementTree.SubElement(properties, "property", name=name, value=printable(value))

    def add_case(name: str, result: str, message: str) -> None:
        case = ElementTree.SubElement(suite, "testcase", classname=title, name=printable(name))
        if result in _JUNIT_TAGS:
            ElementTree.SubElement(case, _JUNIT_TAGS[result], message=printable(message))

    if judged.result is None:
        add_case("plan", "inconclusive", "; ".join(judged.notes))
    # A CI page shows only the cases, so a pass that is qualified says so in one.
    elif judged.verdict == "pass" and conditions:
        ids = ", ".join(dict.fromkeys(each.id for each in conditions))
        add_case(f"{facts['headline']} ({ids})", "pass", "")
    for rule in judged.result.rules if judged.result else []:
        assert judged.result
        margin = "" if rule.margin_db is None else f"margin {decibels(rule.margin_db, '+')} dB"
        words = [margin, *wording.rule_notes(rule), diagnosis.cure(rule, judged.result)]
        by = f" by {rule.input}" if len(judged.parts) > 1 and rule.input else ""
        add_case(_case_name(rule) + by, rule.result, "; ".join(filter(None, words)))
    ElementTree.SubElement(suite, "system-out").text = "\n".join(
        map(printable, judged.text().split("\n"))
    )
    return suite


def write_junit(path: Path, assessments: list[Assessment]) -> None:
    """A rule is a test case. An inconclusive one is an error, so that no CI takes it for a pass."""
    root = ElementTree.Element("testsuites", name="nbplc check")
    root.extend(map(_suite, assessments))
    for element in [root, *root]:
        for attribute, tag in {
            "tests": "testcase",
            "failures": "failure",
            "errors": "error",
            "skipped": "skipped",
        }.items():
            element.set(attribute, str(len(list(element.iter(tag)))))
    # Jenkins' schema has no such attribute on the root.
    del root.attrib["skipped"]
    ElementTree.indent(root)
    with atomic_output(path) as file:
        ElementTree.ElementTree(root).write(file, encoding="utf-8", xml_declaration=True)
