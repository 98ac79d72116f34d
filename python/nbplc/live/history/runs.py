# SPDX-License-Identifier: GPL-3.0-or-later
"""A probe's runs, and the stretches of them in which the line was watched."""

from dataclasses import dataclass
from typing import NamedTuple

from ...report.documents import Document
from ...units import format_span
from ..reports import is_calibrated, is_survey, storable


@dataclass(frozen=True)
class RunFacts:
    """A run has one of each. The names are those of the table's columns."""

    plan: str
    notches: str
    calibrated: bool
    calibration: str | None
    """The name of the calibration's file, if there is one."""
    reports_frames: bool | None
    recording: str | None
    digest: str | None
    """With the recording's name, it tells that from any other."""
    remark: str
    question: str

    @classmethod
    def of_interval(cls, interval: Document) -> "RunFacts":
        recording, calibration = interval.get("recording") or {}, interval.get("calibration")
        return cls(
            storable(interval["plan"]),
            storable(", ".join(map(format_span, interval["notches_hz"]))),
            is_calibrated(interval),
            storable(calibration) if calibration else None,
            interval.get("reports_frames"),
            storable(recording["name"]) if recording else None,
            storable(recording["digest"]) if recording.get("digest") else None,
            storable(interval.get("remark", "")),
            "survey" if is_survey(interval) else "monitor",
        )

    @property
    def file(self) -> tuple[str | None, str | None]:
        return self.recording, self.digest


@dataclass(eq=False)
class Run:
    facts: RunFacts
    start: float
    stop: float
    dated: bool
    """Its times are those at which the line was like that, and not only a place in the store."""
    ended: bool = False
    """Its summary has come, or its monitor has gone on in another run."""
    passes_from_hz: float | None = None
    passes_to_hz: float | None = None
    """What all of its passes cover, if that is only a part of the limit lines."""

    def note_the_span(self, interval: Document) -> None:
        is_partial = any(
            each.get("id") == "partial-span" for each in interval.get("conditions", [])
        )
        if is_partial and interval["verdict"] in ("pass", "idle") and interval.get("span_hz"):
            start_hz, stop_hz = map(float, interval["span_hz"])
            self.passes_from_hz = max(start_hz, self.passes_from_hz or 0)
            self.passes_to_hz = min(stop_hz, self.passes_to_hz or stop_hz)


@dataclass(eq=False)
class Watch:
    """A stretch of a run in which samples came, and their reports too."""

    run: Run
    start: float
    stop: float


class EarlierWatch(NamedTuple):
    start: float
    stop: float
    dated: bool
    file: tuple[str | None, str | None]

    @classmethod
    def of(cls, watch: Watch) -> "EarlierWatch":
        return cls(watch.start, watch.stop, watch.run.dated, watch.run.facts.file)
