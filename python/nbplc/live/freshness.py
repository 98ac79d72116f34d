# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a probe's last verdict still stands. Every display asks this."""

import time
from typing import Literal

from ..report.documents import Document
from ..units import format_duration
from .reports import (
    SOURCE_FAULTS,
    has_readings,
    headline,
    is_survey,
    open_outages,
    patience_seconds,
)
from .status import interval_reason

State = Literal["starting", "fresh", "source_fault", "silent", "ended"]

EVENTS = ("interval", "measuring", *SOURCE_FAULTS, "source_back", "probe_silent", "summary")
"""Those that change the state."""
# Chosen: how long a probe may say nothing before its first interval, if it does not say.
FIRST_PATIENCE_SECONDS = 10


class Freshness:
    def __init__(self) -> None:
        self.interval: Document | None = None
        """The last one that had readings, however old it is."""
        self._summary: Document | None = None
        self._judged_at = self._silent_at = 0.0
        self._patience: float = FIRST_PATIENCE_SECONDS
        self._source_fault = self._silence = ""
        self._verdict_stands = self._was_heard = False

    def hear(self, report: Document, at: float | None = None) -> None:
        """`at` is the time.monotonic() at which the report came, if that was not just now."""
        event, at = report["event"], time.monotonic() if at is None else at
        if event == "probe_silent":
            self._silent_at, self._silence, self._was_heard = 0, report.get("reason", ""), True
            return
        if event not in EVENTS:
            return
        if event in ("interval", "measuring"):
            self._patience = patience_seconds(report)
        if event == "interval":
            self._source_fault, self._verdict_stands = report.get("fault", ""), has_readings(report)
            if self._verdict_stands:
                self.interval, self._judged_at = report, at
        elif event != "measuring" or at > self._silent_at:
            # After a fault or a silence, only a new interval brings a verdict.
            self._verdict_stands = False
        if event in (*SOURCE_FAULTS, "source_back", "summary"):
            self._source_fault = report.get("reason", "")
        self._summary = report if event == "summary" else None
        self._silent_at, self._silence, self._was_heard = at + self._patience, "", True

    @property
    def state(self) -> State:
        if self._summary:
            return "ended"
        if time.monotonic() > self._silent_at:
            return "silent" if self._was_heard else "starting"
        if self._source_fault:
            return "source_fault"
        return "fresh" if self._verdict_stands else "starting"

    def status(self) -> Document:
        """Its `verdict` is "silent" if there is none, and a survey's is "outage" or "surveying".
        `age_seconds` is the last interval's."""
        state, now = self.state, time.monotonic()
        verdict, title, reason = "silent", "SILENT", self._silence or "reports have stopped coming"
        if state == "fresh" and (interval := self.interval):
            verdict, title = interval["verdict"], headline(interval)
            reason = interval_reason(interval)
            if is_survey(interval):
                verdict = "outage" if open_outages(interval) else "surveying"
        elif state == "source_fault":
            verdict, title, reason = "inconclusive", "INCONCLUSIVE", self._source_fault
        elif state == "starting":
            title, reason = "STARTING", "the verdict comes at the end of this interval"
        elif summary := self._summary:
            title, length = "ENDED", format_duration(max(0, summary["seconds"]))
            reason = f"the monitor has ended; its {length} came to {headline(summary)}"
        return {
            "state": state,
            "verdict": verdict,
            "headline": title,
            "reason": reason,
            "age_seconds": round(now - self._judged_at, 1) if self.interval else None,
        }
