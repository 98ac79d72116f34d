# SPDX-License-Identifier: GPL-3.0-or-later
"""What the server knows of each probe at present."""

import base64
import time
from collections import Counter, deque

import numpy as np

from ...report.documents import Document
from ...report.frames import frame_cells
from ..freshness import Freshness
from ..history.dating import Dating
from ..history.sender_log import OTHER_SENDERS
from ..history.slots import Slot, Traffic
from ..history.views import Column, column_fields
from ..reports import FAULTS, condition_texts, is_calibrated, open_outages, sender_of, stamp_of
from ..status import event_seconds, event_text
from ..survey_wording import CAUSES, describe_interferer, usual_source

MOST_LABELLED_SENDERS = 50
"""For each probe. Any more count together, since each label is a series that Prometheus keeps."""
WATERFALL_INTERVALS = 120
_LISTED_FRAMES, _LISTED_EVENTS = 12, 6
_SHOWN_PAYLOAD_DIGITS = 48
_DRAWN_LEVELS = ("peak_dbuv", "quasi_peak_dbuv", "average_dbuv", "floor_dbuv", "noise_dbuv")


def _packed(trace: Document) -> Document:
    """Levels as little-endian floats in Base64, which are far quicker to write than decimals."""
    levels = {key: np.array(trace[key], "<f4") for key in _DRAWN_LEVELS if key in trace}
    texts = {key: base64.b64encode(each.tobytes()).decode() for key, each in levels.items()}
    return {"start_hz": trace["start_hz"], "step_hz": trace["step_hz"], **texts}


class LiveProbe:
    def __init__(self) -> None:
        self.freshness = Freshness()
        self.address: str | None = None
        """At which a viewer hears it."""
        self.heard_at = 0.0
        """By this computer's clock."""
        self.intervals: Counter[str] = Counter()
        self.faults: Counter[str] = Counter()
        self.violations = 0
        self.outages: Counter[str] = Counter()
        self.traffic: dict[str, Traffic] = {}
        self.last_frames: dict[str, tuple[float, float | None]] = {}
        """For each sender, when its last frame came by this computer's clock, and its SNR."""
        self._dating, self._column_count = Dating(), 0
        self._columns: deque[Column] = deque(maxlen=WATERFALL_INTERVALS)
        self._outage_marks: deque[bool] = deque(maxlen=WATERFALL_INTERVALS)
        self._frames: deque[tuple[float, Document]] = deque(maxlen=_LISTED_FRAMES)
        self._events: deque[tuple[float, str]] = deque(maxlen=_LISTED_EVENTS)

    def add(self, report: Document, at: float) -> None:
        """`at` is the time.monotonic() at which the report was handed over."""
        event, came = report["event"], time.time() - (time.monotonic() - at)
        self.address = report.get("address")
        if event == "interval":
            self._add_interval(report, came)
        elif event == "frame":
            self._add_frame(report, came)
        elif event != "measuring":
            if event == "summary" and self._dating.run:
                self._dating.run.ended = True
            self.violations += event == "violation_start"
            if event == "outage_start" and report["cause"] in CAUSES:
                self.outages[report["cause"]] += 1
            self.faults[event] += event in FAULTS
            self._events.append((self._time_of(report, came), event_text(report)))
        self.freshness.hear(report, at)

    def _time_of(self, report: Document, came: float) -> float:
        seconds = event_seconds(report)
        is_in_an_interval = report["event"].startswith(("frame", "violation_", "outage_"))
        if is_in_an_interval and seconds is not None and self._dating.run:
            return self._dating.time_of(seconds)
        return stamp_of(report, came)

    def _add_interval(self, report: Document, came: float) -> None:
        self.heard_at = came
        self.intervals[report["verdict"]] += 1
        last = self.freshness.interval
        if last and is_calibrated(last) != is_calibrated(report):
            self._columns.clear()
            self._outage_marks.clear()
        for watch, start, stop in self._dating.place(report, stamp_of(report, came)):
            if watch:
                self._columns.append(Column(start, stop, Slot.of_interval(report, stop - start)))
                self._outage_marks.append(bool(open_outages(report)))
                self._column_count += 1

    def _add_frame(self, report: Document, came: float) -> None:
        source = sender_of(report)
        if source not in self.traffic and len(self.traffic) >= MOST_LABELLED_SENDERS:
            source = OTHER_SENDERS
        self.traffic[source] = self.traffic.get(source, Traffic()) + Traffic.of_frame(report)
        self.last_frames[source] = came, report["snr_db"]
        self._frames.append((self._time_of(report, came), report))

    def status(self) -> Document:
        plan = (self.freshness.interval or {}).get("plan")
        return self.freshness.status() | {"plan": plan}

    def view(self, known_columns: int) -> Document:
        """The waterfall has only the columns that the page does not know yet."""
        count = self._column_count
        new = count - known_columns if known_columns <= count else count
        columns = list(self._columns)[-new:] if new else []
        report = self.freshness.interval or {}
        frames, events = list(reversed(self._frames)), list(reversed(self._events))
        rows = (frame_cells(frame) for _, frame in frames)
        return self.status() | {
            "count": count,
            "judged_until": self._columns[-1].stop if self._columns else None,
            "conditions": condition_texts(report),
            **{key: report.get(key) for key in ("setup", "recording", "reports_frames")},
            **{key: report.get(key, []) for key in ("rules", "limits", "notches_hz")},
            "question": report.get("question", "monitor"),
            **{key: report.get(key) for key in ("mains_hz", "mains_noise_dbuv")},
            "pause_trace": _packed(report["pause_trace"]) if "pause_trace" in report else None,
            "interferers": [
                [describe_interferer(each), each["level_dbuv"], usual_source(each)]
                for each in report.get("interferers", [])
            ],
            "outages": [
                [each["sender"], CAUSES.get(each["cause"])] for each in open_outages(report)
            ],
            "traces": [_packed(trace) for trace in report.get("traces", [])],
            "columns": column_fields(columns, not report or is_calibrated(report)),
            "columns_with_outages": list(self._outage_marks)[-new:] if new else [],
            "frames": [[*row[:-1], row[-1][:_SHOWN_PAYLOAD_DIGITS]] for row in rows],
            "frame_times": [when for when, _ in frames],
            "events": [text for _, text in events],
            "event_times": [when for when, _ in events],
        }
