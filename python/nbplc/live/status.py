# SPDX-License-Identifier: GPL-3.0-or-later
"""The monitor's reports as lines of text."""

import shutil
import sys

from ..report.documents import Document
from ..report.text import decibels, printable
from ..units import format_hz
from .frames import frame_line
from .reports import condition_texts, headline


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


def interval_reason(report: Document) -> str:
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


def report_text(report: Document) -> str:
    match report["event"]:
        case "interval":
            return f"{report['seconds']:.1f} s  {headline(report)}  {interval_reason(report)}"
        case "violation_start":
            return f"{report['seconds']:.1f} s  violation starts: {_rule_text(report['rule'])}"
        case "violation_end":
            worst = _rule_text(report["rule"])
            return f"{report['seconds']:.1f} s  violation has ended; its worst: {worst}"
        case "samples_lost":
            return f"{report['seconds']:.1f} s  samples were lost"
        case "source_stalled" | "wrong_rate":
            return f"{report['seconds']:.1f} s  {report['reason']}"
        case "source_back":
            return f"{report['seconds']:.1f} s  the source is measured again"
        case "probe_silent":
            return "SILENT  reports have stopped coming"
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
    counts = ", ".join(f"{count} {verdict}" for verdict, count in report["intervals"].items())
    return (
        f"{headline(report)} over {report['seconds']:.1f} s: intervals {counts}; "
        f"violations {report['violations']}"
    )


class StatusPrinter:
    """A listener for a compliance_monitor that prints its reports.

    On a terminal the intervals share one line. Elsewhere each has its own.
    """

    def __init__(self, name_probes: bool = False) -> None:
        self._name_probes = name_probes
        self._latest: dict[str, str] = {}

    def __call__(self, report: Document) -> None:
        name = f"{report['probe']}: " if self._name_probes else ""
        text = printable(name + report_text(report))
        if report["event"] == "summary":
            notes = [printable(f"{name}Note: {each}") for each in condition_texts(report)]
            text = "\n".join([*notes, text])
        elif report["event"] == "probe_silent":
            self._latest[report["probe"]] = text
        if not sys.stdout.isatty():
            print(text, flush=True)
        elif report["event"] == "interval":
            self._latest[report["probe"]] = text
            line = " | ".join(self._latest.values())[: shutil.get_terminal_size().columns - 1]
            print(f"\r\x1b[K{line}", end="", flush=True)
        else:
            print(f"\r\x1b[K{text}", flush=True)
