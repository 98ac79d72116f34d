# SPDX-License-Identifier: GPL-3.0-or-later
"""The listener that keeps the monitor's reports."""

import queue
import sqlite3
import threading
import time
from collections import deque
from contextlib import AbstractContextManager
from pathlib import Path

from ...files.output import check_outputs
from ...report.documents import Document
from ..reports import MOST_PROBES, probe_name
from . import schema
from .pending_writes import Changes, PendingWrites
from .writer import Writer

DEFAULT_CAP_MEGABYTES = 500
_LEAST_CAP_MEGABYTES = 1
# At 150 kB an interval, this bounds the memory while the disk is slow.
_MOST_WAITING_INTERVALS, _MOST_WAITING_REPORTS = 600, 20_000
# An interval's events follow it within this time, and are written with it.
_GATHER_SECONDS = 0.2
_RETRY_SECONDS = 1.0
# While nothing can be written, so many changes wait in memory before the finest are given up.
_MOST_WAITING_CHANGES = 5000
_CLOSING_SECONDS = 10


class HistoryStore(AbstractContextManager["HistoryStore"]):
    """A listener that keeps the reports of any number of probes in one SQLite file.

    It writes in a thread of its own, so it never holds up the measurement. If the disk is full or
    the file is locked, events() says so, and what has come is written once that is over. The file
    stays under `cap_megabytes`. A file that is no store raises ValueError. Call close() at the end,
    or use it in a `with` statement.
    """

    def __init__(self, path: str | Path, cap_megabytes: float = DEFAULT_CAP_MEGABYTES) -> None:
        if not cap_megabytes >= _LEAST_CAP_MEGABYTES:
            raise ValueError(
                f"a store's cap is {_LEAST_CAP_MEGABYTES} MB or more, not {cap_megabytes}"
            )
        self.path, self._cap_megabytes = Path(path).absolute(), cap_megabytes
        check_outputs([self.path])
        schema.is_new(Path(path))
        self._reports: queue.SimpleQueue[Document | threading.Event] = queue.SimpleQueue()
        self._room_for_intervals = threading.Semaphore(_MOST_WAITING_INTERVALS)
        self._events: deque[Document] = deque(maxlen=100)
        self._pending: dict[str, PendingWrites] = {}
        self._writer: Writer | None = None
        self._fault, self._has_dropped = "", False
        self._hurry, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="nbplc store", daemon=True)
        self._thread.start()
        self.flush()

    def __call__(self, report: Document) -> None:
        has_room = self._reports.qsize() < _MOST_WAITING_REPORTS
        if has_room and (report["event"] != "interval" or self._room_for_intervals.acquire(False)):
            self._reports.put(report)
        else:
            self._has_dropped = True

    def events(self) -> list[Document]:
        """The events "store_fault" and "store_back" since the last call."""
        return [self._events.popleft() for _ in range(len(self._events))]

    def flush(self) -> None:
        """Waits until it has tried to write all that has come."""
        if self._thread.is_alive():
            self._reports.put(done := threading.Event())
            self._hurry.set()
            done.wait(_CLOSING_SECONDS)

    def close(self) -> None:
        self.flush()
        self._closing.set()
        self.flush()
        self._thread.join(_CLOSING_SECONDS)

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _run(self) -> None:
        while True:
            batch = self._gathered()
            for each in batch:
                if isinstance(each, dict):
                    self._enter(each)
            self._write()
            is_last = self._closing.is_set() and bool(batch) and self._reports.empty()
            if is_last and self._writer:
                self._writer.close()
            for each in batch:
                if isinstance(each, threading.Event):
                    each.set()
            if is_last:
                return

    def _gathered(self) -> list[Document | threading.Event]:
        try:
            first = self._reports.get(timeout=_RETRY_SECONDS if self._fault else None)
        except queue.Empty:
            return []
        self._hurry.wait(_GATHER_SECONDS)
        self._hurry.clear()
        return [first, *(self._reports.get() for _ in range(self._reports.qsize()))]

    def _enter(self, report: Document) -> None:
        if report["event"] == "interval":
            self._room_for_intervals.release()
        name = probe_name(report)
        if name not in self._pending and len(self._pending) >= MOST_PROBES:
            return
        pending = self._pending.setdefault(name, PendingWrites())
        if self._has_dropped:
            self._has_dropped = False
            reason = "the disk is too slow, so reports were left out"
            self._events.append({"event": "store_fault", "reason": reason})
        try:
            pending.add(report, time.time())
        except (ArithmeticError, LookupError, OSError, TypeError, ValueError) as error:
            pending.add_fault("bad_report", f"{report['event']}: {error}", time.time())

    def _write(self) -> None:
        try:
            self._writer = self._writer or Writer(self.path, self._cap_megabytes * 1e6)
            for name, pending in self._pending.items():
                if pending.changes:
                    self._writer.write(name, pending)
        except (sqlite3.Error, OSError) as error:
            self._note_fault(error)
            return
        if self._fault:
            self._fault = ""
            self._events.append({"event": "store_back"})

    def _note_fault(self, error: Exception) -> None:
        reason = str(error)
        if "full" in reason:
            reason = f"the disk is full, or the cap of {self._cap_megabytes:g} MB is reached"
        if reason != self._fault:
            self._fault = reason
            self._events.append({"event": "store_fault", "reason": reason})
        for pending in self._pending.values():
            for step in schema.STEPS:
                if len(pending.changes) > _MOST_WAITING_CHANGES:
                    pending.changes.forget(step)
            if len(pending.changes) > _MOST_WAITING_CHANGES:
                pending.changes = Changes()
