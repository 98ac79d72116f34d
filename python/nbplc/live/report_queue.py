# SPDX-License-Identifier: GPL-3.0-or-later
"""Hands reports to another thread, in bounded memory."""

import threading
import time

from ..report.documents import Document

# Measured: an interval with its traces, and a frame.
_INTERVAL_BYTES, _EVENT_BYTES = 150_000, 4000
# It holds ten minutes of intervals, or twice the most frames that one interval reports.
_MOST_BYTES = 100_000_000


class ReportQueue:
    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._waiting: list[tuple[float, Document]] = []
        self._bytes = self._dropped = 0
        self._is_woken = self._is_closed = False

    def put(self, report: Document, may_wait: bool = False) -> None:
        """If there is no room, the report is dropped and counted, unless it may wait for some."""
        with self._changed:
            if may_wait:
                self._changed.wait_for(lambda: self._bytes < _MOST_BYTES or self._is_closed)
            if self._bytes >= _MOST_BYTES:
                self._dropped += 1
                return
            self._waiting.append((time.monotonic(), report))
            self._bytes += _INTERVAL_BYTES if report["event"] == "interval" else _EVENT_BYTES
            if len(self._waiting) == 1 or self._bytes >= _MOST_BYTES / 4:
                self._changed.notify_all()

    def take(self, wait_seconds: float, gather_seconds: float) -> list[tuple[float, Document]]:
        """Waits for a report, and then for those that follow it. Each has the time.monotonic() at
        which it came."""
        with self._changed:
            if self._changed.wait_for(lambda: self._waiting or self._is_woken, wait_seconds):
                self._changed.wait_for(
                    lambda: self._is_woken or self._bytes >= _MOST_BYTES / 4, gather_seconds
                )
            taken, self._waiting, self._bytes, self._is_woken = self._waiting, [], 0, False
            self._changed.notify_all()
        return taken

    def take_dropped(self) -> int:
        """How many were dropped since the last call."""
        with self._changed:
            dropped, self._dropped = self._dropped, 0
        return dropped

    def wake(self) -> None:
        """Ends the wait of take(), now or when it is next called."""
        with self._changed:
            self._is_woken = True
            self._changed.notify_all()

    def close(self) -> None:
        """No one will take any more, so no report waits for room."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
