# SPDX-License-Identifier: GPL-3.0-or-later
"""The listener that keeps the monitor's reports."""

import math
import sqlite3
import threading
import time
from collections import deque
from contextlib import AbstractContextManager
from pathlib import Path

from ...files.output import check_outputs
from ...names import counted
from ...report.documents import Document
from ..report_queue import ReportQueue
from ..reports import MOST_PROBES, SOURCE_FAULTS, is_of_an_unheard_address, probe_name, storable
from . import store_file
from .pending_writes import PendingWrites
from .reading import probes_in
from .runs import EarlierWatch
from .schema import MINUTE, SECOND
from .writer import Writer

DEFAULT_CAP_MEGABYTES = 500
_LEAST_CAP_MEGABYTES = 1
WRITE_EVERY_SECONDS = 60
"""Measured: each write costs some 30 kB besides its data, which would wear out a memory card."""
# After these events it is written so soon. Someone is likely to look at a new run too, so that is
# written whenever it has grown by half.
_PROMPT_SECONDS, _GROWTH_SHARE = 1.5, 0.5
_PROMPT_EVENTS = (
    *("violation_start", "violation_end", "outage_start", "outage_end", "capture", "summary"),
    *("survey_memory", *SOURCE_FAULTS),
)
# An interval's events follow it within this time, and are written with it.
_GATHER_SECONDS = 0.2
# So often it looks whether its file is still there, and tries again after a fault.
_CHECK_SECONDS = 1.0
# So many slots are written at once at most. While nothing can be written, so many changes wait in
# memory before the finest are given up.
_SLOTS_IN_A_WRITE, _MOST_WAITING_CHANGES = 200, 10_000
# At the end, a lock is waited for so often, for half a second each.
_LAST_TRIES = 10
_CLOSING_SECONDS = 30


class HistoryStore(AbstractContextManager["HistoryStore"]):
    """A listener that keeps the reports of any number of probes in one SQLite file.

    It writes in a thread of its own, so it never holds up the measurement of a live line. If the
    disk is full or the file is locked, events() says so, and what has come is written once that is
    over. The file stays under `cap_megabytes`. A file that is no store raises ValueError, and one
    of an earlier version is upgraded. Call close() at the end, or use it in a `with` statement.
    """

    def __init__(self, path: str | Path, cap_megabytes: float = DEFAULT_CAP_MEGABYTES) -> None:
        if not cap_megabytes >= _LEAST_CAP_MEGABYTES:
            raise ValueError(
                f"a store's cap is {_LEAST_CAP_MEGABYTES} MB or more, not {cap_megabytes}"
            )
        self.path, self._cap_megabytes = Path(path).absolute(), cap_megabytes
        check_outputs([self.path])
        store_file.is_new(Path(path))
        self._reports = ReportQueue()
        self._flushes: deque[threading.Event] = deque()
        self._events: deque[Document] = deque(maxlen=100)
        self._pending: dict[str, PendingWrites] = {}
        self._writer: Writer | None = None
        self._fault, self._is_closing, self._has_too_many_probes = "", False, False
        self._written_at, self._due_at, self._run_began_at = -math.inf, math.inf, 0.0
        self._is_prompt = self._has_given_up = False
        self._thread = threading.Thread(target=self._run, name="nbplc store", daemon=True)
        self._thread.start()
        self.flush()

    def __call__(self, report: Document) -> None:
        if report["event"] != "measuring" and not is_of_an_unheard_address(report):
            # A recording can wait for the disk, as long as no other probe shares this caller.
            may_wait = bool(report.get("recording")) and "address" not in report
            self._reports.put(report, may_wait)

    def events(self) -> list[Document]:
        """Those since the last call: "store_fault", "store_back", "limit_reached" and
        "already_stored". One that concerns a single probe names it."""
        return [self._events.popleft() for _ in range(len(self._events))]

    def survey_memory(self, probe: str) -> tuple[float, Document] | None:
        """What the probe's last survey has learnt of its senders, and until when."""
        try:
            if store_file.is_new(self.path):
                return None
            with probes_in(self.path) as probes:
                return next((x.survey_memory() for x in probes if x.name == storable(probe)), None)
        except (OSError, ValueError) as error:
            reason = f"the survey starts without what it had learnt, since {error}"
            self._events.append({"event": "store_fault", "reason": reason})
            return None

    def flush(self) -> None:
        """Waits until it has tried to write all that has come."""
        self._flushes.append(done := threading.Event())
        self._reports.wake()
        deadline = time.monotonic() + _CLOSING_SECONDS
        while self._thread.is_alive() and not done.wait(_GATHER_SECONDS):
            if time.monotonic() > deadline:
                self._tell_of_a_fault(f"the disk has not answered for {_CLOSING_SECONDS} s")
                return

    def close(self) -> None:
        self._is_closing = True
        self.flush()

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _run(self) -> None:
        try:
            while self._take_a_turn():
                pass
        except Exception as error:
            self._tell_of_a_fault(f"{type(error).__name__}: {error}")
            raise
        finally:
            self._reports.close()

    def _take_a_turn(self) -> bool:
        """Returns whether there will be another."""
        is_last = self._is_closing
        flushes = [self._flushes.popleft() for _ in range(len(self._flushes))]
        waits = (0, 0) if flushes or is_last else (_CHECK_SECONDS, _GATHER_SECONDS)
        for _, report in self._reports.take(*waits):
            self._enter(report)
        if dropped := self._reports.take_dropped():
            self._tell_of_a_fault(f"the disk is too slow, which cost {counted(dropped, 'report')}")
            for pending in self._pending.values():
                pending.add({"event": "reports_lost", "reason": self._fault}, time.time())
        self._is_prompt |= bool(flushes)
        self._write(bool(flushes or is_last or self._fault) or time.monotonic() >= self._due_at)
        if is_last:
            self._finish()
        for done in flushes:
            done.set()
        return not is_last

    def _finish(self) -> None:
        for _ in range(_LAST_TRIES):
            if "locked" in self._fault:
                self._write(is_due=True)
        if self._fault and any(pending.changes for pending in self._pending.values()):
            reason = f"{self._fault}, and what was measured since that began is lost"
            self._events.append({"event": "store_fault", "reason": reason})
        if self._writer:
            self._writer.close()

    def _enter(self, report: Document) -> None:
        name, now = probe_name(report), time.monotonic()
        if name not in self._pending and not self._admit(name):
            return
        pending = self._pending[name]
        try:
            pending.add(report, time.time())
        except (
            ArithmeticError,
            AttributeError,
            LookupError,
            OSError,
            TypeError,
            ValueError,
        ) as error:
            pending.add_fault("bad_report", f"{report['event']}: {error}", time.time())
        if report["event"] == "interval" and report.get("interval") == 0:
            self._run_began_at = now
        self._is_prompt |= report["event"] in _PROMPT_EVENTS
        wait = 0 if self._is_prompt else _GROWTH_SHARE * (self._written_at - self._run_began_at)
        self._due_at = self._written_at + min(max(_PROMPT_SECONDS, wait), WRITE_EVERY_SECONDS)
        if report["event"] == "interval" and len(pending.changes.slots) > _SLOTS_IN_A_WRITE:
            self._write(is_due=not self._fault)

    def _admit(self, name: str) -> bool:
        if len(self._pending) >= MOST_PROBES:
            if not self._has_too_many_probes:
                reason = (
                    f"the store takes {MOST_PROBES} probes, so {name!r} and any more are left out"
                )
                self._events.append({"event": "limit_reached", "reason": reason})
            self._has_too_many_probes = True
            return False

        def stored() -> list[EarlierWatch]:
            try:
                if store_file.is_new(self.path):
                    return []
                with probes_in(self.path) as probes:
                    return [each for past in probes if past.name == name for each in past.watches()]
            except (OSError, ValueError) as error:
                reason = f"what the store holds already may be counted twice, since {error}"
                tell({"event": "already_stored", "reason": reason})
                return []

        def tell(event: Document) -> None:
            self._events.append({"probe": name, **event})

        self._pending[name] = PendingWrites(stored, tell)
        self._run_began_at = time.monotonic()
        return True

    def _write(self, is_due: bool) -> None:
        try:
            if self._writer and not self._writer.is_still_there():
                self._writer, is_due = None, True
                self._tell_of_a_fault(f"{self.path} was deleted or moved, so a new store is begun")
                for pending in self._pending.values():
                    pending.forget_the_past()
            if is_due:
                self._write_the_changes()
        except (sqlite3.Error, OSError, ValueError) as error:
            is_full = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL
            full = f"the disk is full, or the cap of {self._cap_megabytes:g} MB is reached"
            self._tell_of_a_fault(full if is_full else str(error))
            self._bound_what_waits()

    def _write_the_changes(self) -> None:
        self._writer = self._writer or Writer(self.path, self._cap_megabytes, self._events.append)
        for name, pending in self._pending.items():
            if pending.changes:
                self._writer.write(name, pending.changes)
                pending.clear()
        if self._is_prompt or time.monotonic() - self._run_began_at < WRITE_EVERY_SECONDS:
            self._writer.checkpoint()
        self._written_at, self._due_at = time.monotonic(), math.inf
        self._is_prompt = self._has_given_up = False
        if self._fault:
            self._fault = ""
            self._events.append({"event": "store_back"})

    def _tell_of_a_fault(self, reason: str) -> None:
        if reason != self._fault:
            self._fault = reason
            self._events.append({"event": "store_fault", "reason": reason})

    def _bound_what_waits(self) -> None:
        for pending in self._pending.values():
            for step in (SECOND, MINUTE):
                if len(pending.changes) > _MOST_WAITING_CHANGES:
                    pending.changes.forget(step)
            if len(pending.changes) > _MOST_WAITING_CHANGES:
                pending.clear()
                pending.forget_the_past()
                if not self._has_given_up:
                    reason = "the store's fault has lasted so long that what waited is lost"
                    self._events.append({"event": "limit_reached", "reason": reason})
                self._has_given_up = True
