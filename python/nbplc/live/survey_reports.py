# SPDX-License-Identifier: GPL-3.0-or-later
"""What a survey adds to the monitor's reports."""

import math
from typing import TYPE_CHECKING

from .._nbplc import interval_result
from ..mac import MacFrame
from ..names import counted
from ..report.documents import Document

if TYPE_CHECKING:
    from ..survey.surveyor import History, Surveyor

# Chosen: what was learnt of the senders is stored when a run has grown by half, or an outage has
# changed, but no sooner and no later than this.
_LEAST_MEMORY_SECONDS, _MOST_MEMORY_SECONDS = 3, 3600
_OUTAGE_MEMORY_SECONDS = 60


class SurveyReports:
    def __init__(self, surveyor: "Surveyor") -> None:
        self._surveyor = surveyor
        self._fields: Document = {}
        self._memory_seconds, self._has_news = 0.0, False
        self._skipped_seconds = 0.0

    def begin(
        self, kept: tuple[float, Document] | None, start_time: float | None, seconds: float | None
    ) -> None:
        """`kept` is the time and the memory of an earlier run, and the others are a recording's.
        One that overlaps the end of that run goes on from there. An older one has no part in its
        outages."""
        self._memory_seconds = self._skipped_seconds = 0
        if not kept:
            return
        known_seconds = 0 if start_time is None else kept[0] - start_time
        goes_on = known_seconds < (seconds or 0) or known_seconds <= 0
        self._surveyor.remember(kept[1], goes_on)
        self._skipped_seconds = known_seconds if goes_on else 0

    def update(
        self,
        interval: interval_result,
        frames: list[Document],
        macs: list[MacFrame | None],
        history: "History",
        start_seconds: float,
    ) -> list[Document]:
        """Gives the frames their levels on the line, and returns the survey's events."""
        if start_seconds < math.floor(self._skipped_seconds):
            self._fields = {}
            return []
        fields, events, levels = self._surveyor.update(interval, macs, history, start_seconds)
        for frame, level in zip(frames, levels, strict=False):
            frame["line_level_dbuv"] = level
        self._fields, self._has_news = fields, self._has_news or bool(events)
        return events

    def _headline(self) -> str:
        if count := len(self._surveyor.outages.open):
            return counted(count, "outage").upper()
        return "NO OUTAGE" if self._surveyor.sender_count else "NO SENDER YET"

    def interval_fields(self) -> Document:
        heard = {"senders_known": self._surveyor.sender_count}
        return {"question": "survey", "headline": self._headline(), **heard, **self._fields}

    def summary_fields(self) -> Document:
        count = self._surveyor.outages.count
        headline = counted(count, "outage").upper() if count else self._headline()
        return {"question": "survey", "headline": headline, "outage_count": count}

    def for_the_store(self, seconds: float, is_last: bool) -> list[Document]:
        """What the last interval found after its report, and now and then the memory."""
        longest = _OUTAGE_MEMORY_SECONDS if self._has_news else _MOST_MEMORY_SECONDS
        wait = min(max(_LEAST_MEMORY_SECONDS, self._memory_seconds / 2), longest)
        is_due = is_last or seconds >= self._memory_seconds + wait
        if not is_due or seconds < self._skipped_seconds:
            return []
        self._memory_seconds, self._has_news = seconds, False
        memory = {"memory": self._surveyor.memory(), "outages": self._fields.get("outages", [])}
        return [{"event": "survey_memory", "seconds": seconds, **memory}]
