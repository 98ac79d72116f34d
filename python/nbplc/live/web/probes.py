# SPDX-License-Identifier: GPL-3.0-or-later
"""What the server knows of each probe at present."""

import base64
import time
from collections import Counter, deque

import numpy as np

from ...report.documents import Document
from ...report.frames import frame_cells
from ..history.pending_writes import OTHER_SENDERS, stamp_of
from ..history.slots import Slot, Traffic
from ..history.views import column_fields
from ..reports import FAULTS, condition_texts, headline, patience_seconds, sender_of
from ..status import interval_reason, report_text

MOST_LABELLED_SENDERS = 50
"""For each probe. Any more count together, since each label is a series that Prometheus keeps."""
WATERFALL_INTERVALS = 120
_LISTED_FRAMES, _LISTED_EVENTS = 12, 6
_SHOWN_PAYLOAD_DIGITS = 48
_DRAWN_LEVELS = ("peak_dbuv", "quasi_peak_dbuv", "average_dbuv", "floor_dbuv")


def _packed(trace: Document) -> Document:
    """Levels as little-endian floats in Base64, which are far quicker to write than decimals."""
    levels = {key: np.array(trace[key], "<f4") for key in _DRAWN_LEVELS if key in trace}
    texts = {key: base64.b64encode(each.tobytes()).decode() for key, each in levels.items()}
    return {"start_hz": trace["start_hz"], "step_hz": trace["step_hz"], **texts}


class LiveProbe:
    def __init__(self) -> None:
        self.interval: Document | None = None
        self.has_ended = False
        self.heard_at = 0.0
        """By this computer's clock."""
        self.intervals: Counter[str] = Counter()
        self.faults: Counter[str] = Counter()
        self.violations = 0
        self.traffic: dict[str, Traffic] = {}
        self.latest_snr_db: dict[str, float] = {}
        self._silent_at = 0.0
        self._slots: deque[tuple[float, Slot]] = deque(maxlen=WATERFALL_INTERVALS)
        self._frames: deque[Document] = deque(maxlen=_LISTED_FRAMES)
        self._events: deque[str] = deque(maxlen=_LISTED_EVENTS)

    def add(self, report: Document) -> None:
        event = report["event"]
        if event == "interval":
            self._add_interval(report)
        elif event == "frame":
            self._add_frame(report)
        else:
            self.has_ended |= event == "summary"
            self.violations += event == "violation_start"
            self.faults[event] += event in FAULTS
            self._events.append(report_text(report))

    def _add_interval(self, report: Document) -> None:
        length = report.get("interval_seconds", 1)
        slot, start = Slot.of_interval(report, length), stamp_of(report, time.time()) - length
        # Neighbours touch, though their reports jitter.
        if self._slots and abs(start - (due := self._slots[-1][0] + length)) < length + 1:
            start = due
        self._slots.append((start, slot))
        self.interval, self.has_ended, self.heard_at = report, False, time.time()
        self._silent_at = time.monotonic() + patience_seconds(report)
        self.intervals[report["verdict"]] += 1

    def _add_frame(self, report: Document) -> None:
        source = sender_of(report)
        if source not in self.traffic and len(self.traffic) >= MOST_LABELLED_SENDERS:
            source = OTHER_SENDERS
        self.traffic[source] = self.traffic.get(source, Traffic()) + Traffic.of_frame(report)
        if report["snr_db"] is not None:
            self.latest_snr_db[source] = report["snr_db"]
        self._frames.append(report)

    @property
    def is_silent(self) -> bool:
        """An old verdict must not pass for the present one."""
        return self.interval is None or self.has_ended or time.monotonic() > self._silent_at

    def status(self) -> Document:
        if self.is_silent or not self.interval:
            reason = "the monitor has ended" if self.has_ended else "reports have stopped coming"
            return {"verdict": "silent", "headline": "SILENT", "reason": reason}
        report, reason = self.interval, interval_reason(self.interval)
        return {"verdict": report["verdict"], "headline": headline(report), "reason": reason}

    def view(self, known_intervals: int) -> Document:
        """The waterfall has only the columns that the page does not know yet."""
        count = self.intervals.total()
        new = count - known_intervals if known_intervals <= count else count
        columns = dict(list(self._slots)[-new:]) if new else {}
        report = self.interval or {}
        rows = map(frame_cells, reversed(self._frames))
        return self.status() | {
            "count": count,
            "conditions": condition_texts(report),
            **{key: report.get(key, []) for key in ("rules", "limits", "notches_hz")},
            "traces": [_packed(trace) for trace in report.get("traces", [])],
            "columns": column_fields(columns, report.get("interval_seconds", 1)),
            "frames": [[*row[:-1], row[-1][:_SHOWN_PAYLOAD_DIGITS]] for row in rows],
            "events": list(reversed(self._events)),
        }
