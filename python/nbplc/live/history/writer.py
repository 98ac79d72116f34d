# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes changes into the store's file, and thins what is old."""

import sqlite3
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path

from . import schema
from .pending_writes import Changes, PendingWrites, Violation
from .schema import MINUTE, SECOND
from .slots import Slot

KEPT_SLOTS = {SECOND: 12 * 3600, MINUTE: 31 * 24 * 60}
"""For each probe. They are counted, not dated, so a clock that jumps ahead deletes nothing."""
# From this share of the cap on, fine slots make room. The rest is for SQLite's own log.
_THIN_FROM_SHARE, _FULL_AT_SHARE = 0.85, 0.95
_THINNED_AT_ONCE = 60
_PAGES_OF_A_SLOT = 4
_MOST_LOG_PAGES = 1000
_LOCK_WAIT_SECONDS = 0.5

_ADD_TRAFFIC = """
INSERT INTO senders VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET
    frames = frames + excluded.frames, failures = failures + excluded.failures,
    lost = lost + excluded.lost, snr_sum_db = snr_sum_db + excluded.snr_sum_db,
    snr_count = snr_count + excluded.snr_count,
    least_snr_db = coalesce(
        min(least_snr_db, excluded.least_snr_db), least_snr_db, excluded.least_snr_db)
"""
_ADD_FAULT = """
INSERT INTO faults VALUES (?, ?, ?, ?, ?, ?)
ON CONFLICT DO UPDATE SET count = count + excluded.count
"""
_NAME_PROBE = """
INSERT INTO probes (name, plan, remark) VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET
    plan = coalesce(nullif(excluded.plan, ''), plan), remark = excluded.remark
"""


class Writer:
    """It belongs to one thread. A write that raises has changed nothing, and may be repeated."""

    def __init__(self, path: Path, cap_bytes: float) -> None:
        self._db = db = sqlite3.connect(path, _LOCK_WAIT_SECONDS)
        try:
            db.row_factory = sqlite3.Row
            # The header is written before the log is turned on, so it is always in the file itself.
            if not self._one("PRAGMA user_version"):
                db.executescript(schema.TABLES)
            db.execute("PRAGMA journal_mode = WAL")
            db.execute("PRAGMA synchronous = NORMAL")
            page_bytes = self._one("PRAGMA page_size")
            self._cap_pages = cap_bytes / page_bytes
            log_pages = int(min(_MOST_LOG_PAGES, (1 - _FULL_AT_SHARE) * self._cap_pages / 2))
            db.execute(f"PRAGMA max_page_count = {int(_FULL_AT_SHARE * self._cap_pages)}")
            db.execute(f"PRAGMA wal_autocheckpoint = {log_pages}")
            db.execute(f"PRAGMA journal_size_limit = {log_pages * page_bytes}")
        except sqlite3.Error:
            db.close()
            raise
        self._ids: dict[tuple[str, str, str], int] = {}
        self._counts: dict[tuple[int, int], int] = {}

    def _one(self, query: str, *values: object) -> int:
        return self._db.execute(query, values).fetchone()[0]

    def _used_pages(self) -> int:
        return self._one("PRAGMA page_count") - self._one("PRAGMA freelist_count")

    def write(self, name: str, pending: PendingWrites) -> None:
        self._make_room(len(pending.changes.slots) * _PAGES_OF_A_SLOT)
        changes, description = pending.changes, (name, pending.plan, pending.remark)
        try:
            with self._db:
                self._db.execute("BEGIN IMMEDIATE")
                if description not in self._ids:
                    self._db.execute(_NAME_PROBE, description)
                    self._ids = {key: id for key, id in self._ids.items() if key[0] != name}
                    self._ids[description] = self._one("SELECT id FROM probes WHERE name = ?", name)
                probe = self._ids[description]
                self._add(probe, changes)
                ids = [self._put_violation(probe, each) for each in changes.violations]
        except sqlite3.Error:
            self._ids, self._counts = {}, {}
            raise
        for violation, id in zip(changes.violations, ids, strict=True):
            violation.id = id
        pending.changes = Changes()

    def _add(self, probe: int, changes: Changes) -> None:
        for step in KEPT_SLOTS:
            if (probe, step) not in self._counts:
                query = "SELECT count(*) FROM slots WHERE probe = ? AND step = ?"
                self._counts[probe, step] = self._one(query, probe, step)
        for (step, start), slot in changes.slots.items():
            self._add_slot(probe, step, start, slot)
        traffic = ((probe, *key, *vars(each).values()) for key, each in changes.traffic.items())
        self._db.executemany(_ADD_TRAFFIC, traffic)
        faults = ((probe, *key, *astuple(each)) for key, each in changes.faults.items())
        self._db.executemany(_ADD_FAULT, faults)
        for step, kept in KEPT_SLOTS.items():
            if (excess := self._counts[probe, step] - kept) >= _THINNED_AT_ONCE:
                self._thin(probe, step, excess)

    def _add_slot(self, probe: int, step: int, start: int, slot: Slot) -> None:
        query = "SELECT * FROM slots WHERE probe = ? AND step = ? AND start = ?"
        if row := self._db.execute(query, (probe, step, start)).fetchone():
            columns = (Slot.of_row(row) + slot).columns()
            settings = ", ".join(f"{name} = ?" for name in columns)
            update = f"UPDATE slots SET {settings} WHERE id = ?"
            self._db.execute(update, [*columns.values(), row["id"]])
            return
        columns = {"probe": probe, "step": step, "start": start} | slot.columns()
        names, marks = ", ".join(columns), ", ".join("?" * len(columns))
        self._db.execute(f"INSERT INTO slots ({names}) VALUES ({marks})", list(columns.values()))
        if step in KEPT_SLOTS:
            self._counts[probe, step] += 1

    def _put_violation(self, probe: int, violation: Violation) -> int | None:
        rule = violation.rule
        worst = rule["id"], rule["detector"], rule["frequency_hz"], rule["margin_db"]
        course = violation.start, violation.last_seen, violation.ended, violation.capture
        query = "REPLACE INTO violations VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
        return self._db.execute(query, (violation.id, probe, *worst, *course)).lastrowid

    def _thin(self, probe: int, step: int, count: int) -> None:
        """Deletes the slots that were written first. The longer ones hold all that they held."""
        query = "SELECT id, start FROM slots WHERE probe = ? AND step = ? ORDER BY id LIMIT ?"
        rows = self._db.execute(query, (probe, step, count)).fetchall()
        self._db.executemany("DELETE FROM slots WHERE id = ?", [(row["id"],) for row in rows])
        # Frames also lie between the starts of long intervals, and in gaps.
        newest = max(row["start"] for row in rows)
        query = "SELECT min(start) FROM slots WHERE probe = ? AND step = ?"
        oldest_left = self._one(query, probe, step) or newest + step
        delete = "DELETE FROM senders WHERE probe = ? AND step = ? AND start"
        self._db.execute(f"{delete} < ?", (probe, step, oldest_left))
        self._db.executemany(f"{delete} = ?", [(probe, step, row["start"]) for row in rows])
        if (probe, step) in self._counts:
            self._counts[probe, step] -= len(rows)

    def _make_room(self, pages: int) -> None:
        """Thins the seconds or minutes of whichever probe has most. Hours and violations stay."""
        fullest = """
            SELECT probe, step FROM slots WHERE step IN (?, ?)
            GROUP BY probe, step ORDER BY count(*) DESC"""
        while self._used_pages() + pages > _THIN_FROM_SHARE * self._cap_pages:
            if not (row := self._db.execute(fullest, (SECOND, MINUTE)).fetchone()):
                return
            with self._db:
                self._thin(row["probe"], row["step"], _THINNED_AT_ONCE)

    def close(self) -> None:
        """Leaves one plain file, unless someone is still reading it."""
        with suppress(sqlite3.Error):
            self._db.execute("PRAGMA journal_mode = DELETE")
        self._db.close()
