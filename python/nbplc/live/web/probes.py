# SPDX-License-Identifier: GPL-3.0-or-later
"""What the server knows of each probe at present."""

import base64
import math
import time
from collections import Counter, deque

import numpy as np

from ...report.documents import Document
from ...report.frames import frame_cells
from ...units import parse_time
from ..freshness import Freshness
from ..history.sender_log import OTHER_SENDERS
from ..history.slots import Slot, Traffic
from ..history.views import Column, column_fields
from ..reports import FAULTS, condition_texts, interval_length, is_calibrated, sender_of, stamp_of
from ..status import event_seconds, event_text

MOST_LABELLED_SENDERS = 50
"""For each probe. Any more count together, since each label is a series that Prometheus keeps."""
WATERFALL_INTERVALS = 120
_LISTED_FRAMES, _LISTED_EVENTS = 12, 6
_SHOWN_PAYLOAD_DIGITS = 48
# Chosen: a report that is later than its samples by more follows a pause.
_MOST_LATENESS_SECONDS = 5
_DRAWN_LEVELS = ("peak_dbuv", "quasi_peak_dbuv", "average_dbuv", "floor_dbuv")


def _packed(trace: Document) -> Document:
    """Levels as little-endian floats in Base64, which are far quicker to write than decimals."""
    levels = {key: np.array(trace[key], "<f4") for key in _DRAWN_LEVELS if key in trace}
    texts = {key: base64.b64encode(each.tobytes()).decode() for key, each in levels.items()}
    return {"start_hz": trace["start_hz"], "step_hz": trace["step_hz"], **texts}


class LiveProbe:
    def __init__(self) -> None:
        self.freshness = Freshness()
        self.heard_at = 0.0
        """By this computer's clock."""
        self.intervals: Counter[str] = Counter()
        self.faults: Counter[str] = Counter()
        self.violations = 0
        self.traffic: dict[str, Traffic] = {}
        self.last_frames: dict[str, tuple[float, float | None]] = {}
        """For each sender, when its last frame came by this computer's clock, and its SNR."""
        self._origin: float | None = None
        """The time at which the reports' seconds are 0."""
        self._columns: deque[Column] = deque(maxlen=WATERFALL_INTERVALS)
        self._frames: deque[tuple[float, Document]] = deque(maxlen=_LISTED_FRAMES)
        self._events: deque[tuple[float, str]] = deque(maxlen=_LISTED_EVENTS)

    def add(self, report: Document, at: float) -> None:
        """`at` is the time.monotonic() at which the report was handed over."""
        event, came = report["event"], time.time() - (time.monotonic() - at)
        if event == "interval":
            self._add_interval(report, came)
        elif event == "frame":
            self._add_frame(report, came)
        elif event != "measuring":
            self.violations += event == "violation_start"
            self.faults[event] += event in FAULTS
            self._events.append((self._time_of(report, came), event_text(report)))
        self.freshness.hear(report, at)

    def _time_of(self, report: Document, came: float) -> float:
        seconds = event_seconds(report)
        is_in_an_interval = report["event"] in ("frame", "violation_start", "violation_end")
        if is_in_an_interval and seconds is not None and self._origin is not None:
            return self._origin + seconds
        return stamp_of(report, came)

    def _add_interval(self, report: Document, came: float) -> None:
        seconds, last = report["seconds"], self.freshness.interval
        goes_on = last is not None and seconds > last["seconds"]
        length = min(
            interval_length(report), seconds - (last["seconds"] if last and goes_on else 0)
        )
        by_the_clock = stamp_of(report, came) - seconds
        if report.get("start_time"):
            self._origin = parse_time(report["start_time"]) - (seconds - length)
        elif self._origin is None or not goes_on or self._has_left_the_clock(report, by_the_clock):
            self._origin = by_the_clock
        if last and is_calibrated(last) != is_calibrated(report):
            self._columns.clear()
        stop = self._origin + seconds
        self._columns.append(Column(stop - length, stop, Slot.of_interval(report, length)))
        self.heard_at = came
        self.intervals[report["verdict"]] += 1

    def _has_left_the_clock(self, report: Document, by_the_clock: float) -> bool:
        """Times follow the samples, which do not jitter, unless they paused or the clock was set
        back."""
        assert self._origin is not None and self.freshness.interval
        went_back = stamp_of(report, math.inf) < stamp_of(self.freshness.interval, 0)
        has_paused = by_the_clock - self._origin > _MOST_LATENESS_SECONDS
        return not report.get("recording") and (went_back or has_paused)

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

    def view(self, known_intervals: int) -> Document:
        """The waterfall has only the columns that the page does not know yet."""
        count = self.intervals.total()
        new = count - known_intervals if known_intervals <= count else count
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
            "traces": [_packed(trace) for trace in report.get("traces", [])],
            "columns": column_fields(columns, not report or is_calibrated(report)),
            "frames": [[*row[:-1], row[-1][:_SHOWN_PAYLOAD_DIGITS]] for row in rows],
            "frame_times": [when for when, _ in frames],
            "events": [text for _, text in events],
            "event_times": [when for when, _ in events],
        }
