# SPDX-License-Identifier: GPL-3.0-or-later
"""The monitor's reports as lines of text."""

import shutil
import sys

from ..names import counted
from ..report.documents import Document
from ..report.text import decibels, printable
from ..units import format_duration, format_hz
from .frames import frame_line
from .reports import SOURCE_FAULTS, condition_texts, headline, is_survey, open_outages
from .survey_wording import CAUSES, describe_interferer, listed


def _rule_text(rule: Document) -> str:
    where = f" at {format_hz(rule['frequency_hz'], 4)}" if rule["frequency_hz"] else ""
    return f"{rule['id']} {decibels(rule['margin_db'], '+')} dB{where}"


def worst_rule(report: Document) -> Document | None:
    alike = [rule for rule in report["rules"] if rule["result"] == report["verdict"]]
    judged = [rule for rule in alike if rule["margin_db"] is not None]
    return min(judged, key=lambda rule: rule["margin_db"]) if judged else None


def offset_text(report: Document) -> str:
    """Empty unless the signal was shifted back, or seems to need it."""
    hz = report.get("frequency_offset_hz")
    if hz is None:
        return ""
    how_far = f"{format_hz(abs(round(hz)), 5)} too {'low' if hz < 0 else 'high'}"
    if any(condition["id"] == "off-tune" for condition in report["conditions"]):
        return f"the band seems {how_far}"
    return f"heard {how_far}"


def _survey_reason(report: Document) -> str:
    if report["gaps"]:
        return str(report.get("fault") or "samples were lost")
    out = [each["sender"] for each in open_outages(report)]
    noise = [describe_interferer(each) for each in report.get("interferers", [])]
    parts = [
        f"out: {listed(out)}"
        if out
        else f"{counted(report.get('senders_known', 0), 'sender')} known",
        f"noise: {listed(noise)}" if noise else "",
        "" if "pause_trace" in report else "the noise was not measured, for want of pauses",
        "the input clips" if report.get("clipped") else "",
    ]
    return "; ".join(filter(None, parts))


def interval_reason(report: Document) -> str:
    if is_survey(report):
        return _survey_reason(report)
    reason = _verdict_reason(report)
    names_the_offset = "seems to lie" in reason
    return reason if names_the_offset else "; ".join(filter(None, [reason, offset_text(report)]))


def _verdict_reason(report: Document) -> str:
    if report["verdict"] == "idle":
        return "no signal of the plan"
    if report["gaps"]:
        return report.get("fault") or "samples were lost"
    if report["verdict"] == "inconclusive":
        for condition in report.get("conditions", []):
            if condition.get("id") in ("break", "mask-changed"):
                return str(condition["text"])
        return next((r["note"] for r in report["rules"] if r["result"] == "inconclusive"), "")
    rule = worst_rule(report)
    return f"least margin: {_rule_text(rule)}" if rule else ""


def event_text(report: Document) -> str:
    """Without its time."""
    match report["event"]:
        case "interval":
            return f"{headline(report)}  {interval_reason(report)}"
        case "measuring":
            return "measuring"
        case "violation_start":
            return f"violation starts: {_rule_text(report['rule'])}"
        case "violation_end":
            lasted = report.get("ended_seconds", 0) - report.get("started_seconds", 0)
            length = f" after {format_duration(lasted)}" if lasted > 0 else ""
            return f"violation has ended{length}; its worst: {_rule_text(report['rule'])}"
        case "outage_start":
            return f"{report['sender']} does not answer: {CAUSES.get(report['cause'], '')}"
        case "outage_end":
            return f"{report['sender']} answers again"
        case "summary" if is_survey(report):
            return f"{headline(report)} in {report['seconds']:.1f} s"
        case "samples_lost":
            return "samples were lost"
        case "source_back":
            return "the source is measured again"
        case "probe_silent":
            return f"SILENT  {report.get('reason', 'reports have stopped coming')}"
        case "frame":
            return frame_line(report)
        case "capture":
            return f"saved {report['file']}"
        case "capture_lost":
            return f"a capture was not saved: {report['reason']}"
        case "monitor_fault":
            return f"FAULT  {report['reason']}"
        case "store_fault":
            return f"the history is not being stored: {report['reason']}"
        case "store_back":
            return "the history is being stored again"
        case "summary":
            counts = ", ".join(f"{count} {each}" for each, count in report["intervals"].items())
            return (
                f"{headline(report)} over {report['seconds']:.1f} s: intervals {counts}; "
                f"violations {report['violations']}"
            )
    return str(report["reason"])


def event_seconds(report: Document) -> float | None:
    """When it happened, in the run's time. A violation's end is told later than that."""
    return report.get("ended_seconds", report.get("seconds"))


def report_text(report: Document) -> str:
    seconds, text = event_seconds(report), event_text(report)
    has_its_own_time = report["event"] in ("frame", "summary", "monitor_fault")
    return text if seconds is None or has_its_own_time else f"{seconds:.1f} s  {text}"


class StatusPrinter:
    """A listener for a compliance_monitor that prints its reports.

    On a terminal the intervals share one line. Elsewhere each has its own.
    """

    def __init__(self, name_probes: bool = False) -> None:
        self._name_probes = name_probes
        self._latest: dict[str, str] = {}

    def __call__(self, report: Document) -> None:
        if report["event"] == "measuring":
            return
        name = f"{report['probe']}: " if self._name_probes and report["probe"] else ""
        text = printable(name + report_text(report))
        self._latest.pop(report.get("address", ""), None)
        if report["event"] == "summary":
            self._latest.pop(report["probe"], None)
            notes = [printable(f"{name}Note: {each}") for each in condition_texts(report)]
            text = "\n".join([*notes, text])
        elif report["event"] in ("probe_silent", *SOURCE_FAULTS):
            self._latest[report["probe"]] = text
        if not sys.stdout.isatty():
            print(text, flush=True)
        elif report["event"] == "interval":
            self._latest[report["probe"]] = text
            line = " | ".join(self._latest.values())[: shutil.get_terminal_size().columns - 1]
            print(f"\r\x1b[K{line}", end="", flush=True)
        else:
            print(f"\r\x1b[K{text}", flush=True)
