# SPDX-License-Identifier: GPL-3.0-or-later
"""What a survey adds to the monitor's reports."""

from typing import TYPE_CHECKING

from .._nbplc import interval_result
from ..mac import MacFrame
from ..names import counted
from ..report.documents import Document

if TYPE_CHECKING:
    from ..survey.surveyor import History, Surveyor

# Chosen: a kill loses what was learnt of the senders in so long.
_MEMORY_SECONDS = 3600


class SurveyReports:
    def __init__(self, surveyor: "Surveyor") -> None:
        self._surveyor = surveyor
        self._fields: Document = {}
        self._memory_due = float(_MEMORY_SECONDS)

    def begin(self, kept: tuple[float, Document] | None, start_time: float | None) -> None:
        """`kept` is the time and the memory of an earlier run. An outage of a later time than this
        run's does not go on in it."""
        if kept:
            self._surveyor.remember(kept[1], start_time is None or start_time >= kept[0])

    def update(
        self,
        interval: interval_result,
        frames: list[Document],
        macs: list[MacFrame | None],
        history: "History",
        start_seconds: float,
    ) -> list[Document]:
        """Gives the frames their levels on the line, and returns the survey's events."""
        fields, events, levels = self._surveyor.update(interval, macs, history, start_seconds)
        for frame, level in zip(frames, levels, strict=False):
            frame["line_level_dbuv"] = level
        self._fields = fields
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
        if not (is_last or seconds >= self._memory_due):
            return []
        self._memory_due = seconds + _MEMORY_SECONDS
        memory = {"memory": self._surveyor.memory(), "outages": self._fields.get("outages", [])}
        return [{"event": "survey_memory", "seconds": seconds, **memory}]
