# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes changes into the store's file, and thins what is old."""

import sqlite3
from collections.abc import Callable
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path
from weakref import WeakKeyDictionary

from ...report.documents import Document
from . import schema, store_file
from .pending_writes import Changes, Violation
from .runs import Run, Watch
from .schema import MINUTE, SECOND
from .slots import Slot

KEPT_SLOTS = {SECOND: 12 * 3600, MINUTE: 31 * 24 * 60}
"""For each probe. They are counted, not dated, so a clock that jumps ahead deletes nothing."""
# From this share of the cap on, fine slots make room. The rest is for SQLite's own log.
_THIN_FROM_SHARE, _FULL_AT_SHARE = 0.85, 0.95
_THINNED_AT_ONCE = 60
# Measured: no slot takes more.
_BYTES_OF_A_SLOT = 3000
_MOST_LOG_BYTES = 2_000_000
_LOCK_WAIT_SECONDS = 0.5

_ADD_TRAFFIC = """
INSERT INTO senders (
    run, step, start, source, frames, failures, lost, snr_sum_db, snr_count, least_snr_db,
    last_heard, longest_silence, long_jumps, level_sum_db, level_count, unanswered)
VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET
    frames = frames + excluded.frames, failures = failures + excluded.failures,
    lost = lost + excluded.lost, snr_sum_db = snr_sum_db + excluded.snr_sum_db,
    snr_count = snr_count + excluded.snr_count,
    least_snr_db = coalesce(
        min(least_snr_db, excluded.least_snr_db), least_snr_db, excluded.least_snr_db),
    last_heard = coalesce(excluded.last_heard, last_heard),
    longest_silence = max(longest_silence, excluded.longest_silence),
    long_jumps = long_jumps + excluded.long_jumps, unanswered = unanswered + excluded.unanswered,
    level_sum_db = level_sum_db + excluded.level_sum_db,
    level_count = level_count + excluded.level_count
"""
_ADD_FAULT = """
INSERT INTO faults VALUES (?, ?, ?, ?, ?, ?)
ON CONFLICT DO UPDATE SET count = count + excluded.count
"""
# One that goes on from an earlier run keeps its start, and its end unless that is known anew.
_PUT_FINDING = """
INSERT INTO {table} VALUES (
    :key, :run, coalesce(:start, :last_seen, :now), coalesce(:last_seen, :now), :details)
ON CONFLICT DO UPDATE SET last_seen = coalesce(:last_seen, last_seen), details = :details
"""
_PUT_MEMORY = """
INSERT INTO survey_memories VALUES (?, ?, ?)
ON CONFLICT DO UPDATE SET time = excluded.time, memory = excluded.memory WHERE excluded.time >= time
"""
_OF_THE_PROBE = "run IN (SELECT id FROM runs WHERE probe = ?) AND step = ?"

_Row = Run | Watch | Violation


def _identity(path: Path) -> tuple[int, int] | None:
    with suppress(FileNotFoundError, NotADirectoryError):
        found = path.stat()
        return found.st_dev, found.st_ino
    return None


class Writer:
    """It belongs to one thread. A write that raises has changed nothing, and may be repeated.
    `tell` takes events."""

    def __init__(self, path: Path, cap_megabytes: float, tell: Callable[[Document], None]) -> None:
        self._path, self._cap_megabytes, self._tell = path, cap_megabytes, tell
        self._ids: WeakKeyDictionary[_Row, int] = WeakKeyDictionary()
        self._counts: dict[tuple[int, int], int] = {}
        """How many slots each probe has of each step."""
        self._has_thinned_early = False
        self._open()

    def _open(self) -> None:
        store_file.is_new(self._path)
        self._db = db = sqlite3.connect(
            self._path, timeout=_LOCK_WAIT_SECONDS, isolation_level=None
        )
        try:
            db.row_factory = sqlite3.Row
            # The header is written before the log is turned on, so it is always in the file itself.
            if not schema.version_of(db):
                schema.make_or_upgrade(db)
            store_file.refuse_a_later_version(db, self._path)
            db.execute("PRAGMA journal_mode = WAL")
            db.execute("PRAGMA synchronous = NORMAL")
            # Debian's SQLite would write zeros over all that is thinned, and so double the wear.
            db.execute("PRAGMA secure_delete = OFF")
            schema.make_or_upgrade(db)
            self._keep_to_the_cap()
        except (sqlite3.Error, ValueError):
            db.close()
            raise
        self._log_path = store_file.log_of(self._path)
        self._file, self._log = _identity(self._path), _identity(self._log_path)

    def _keep_to_the_cap(self) -> None:
        page_bytes = self._one("PRAGMA page_size")
        self._cap_pages = self._cap_megabytes * 1e6 / page_bytes
        self._pages_of_a_slot = _BYTES_OF_A_SLOT / page_bytes
        most_pages = int(_FULL_AT_SHARE * self._cap_pages)
        log_pages = int(min(_MOST_LOG_BYTES / page_bytes, (self._cap_pages - most_pages) / 2))
        self._db.execute(f"PRAGMA wal_autocheckpoint = {log_pages}")
        self._db.execute(f"PRAGMA journal_size_limit = {log_pages * page_bytes}")
        if self._one("PRAGMA page_count") > most_pages:  # The cap has been lowered.
            self._make_room(0)
            if self._one("PRAGMA freelist_count"):
                self._db.execute("VACUUM")
                self._db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            if (pages := self._one("PRAGMA page_count")) > most_pages:
                self._tell_of_the_cap(
                    f"the store's hours and violations alone take {pages * page_bytes / 1e6:.1f} "
                    f"MB, and stay in spite of the cap of {self._cap_megabytes:g} MB"
                )
        self._db.execute(f"PRAGMA max_page_count = {most_pages}")

    def _tell_of_the_cap(self, reason: str) -> None:
        self._tell({"event": "limit_reached", "reason": reason})

    def is_still_there(self) -> bool:
        """False if the file was deleted, moved or replaced. It then has all that was written, and
        this writer is closed. A log that was deleted on its own is made anew."""
        is_there = _identity(self._path) == self._file
        if is_there and _identity(self._log_path) == self._log:
            return True
        try:
            self._db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        except sqlite3.Error:
            if is_there:
                raise
        self._db.close()
        if is_there:
            self._open()
        return is_there

    def _one(self, query: str, *values: object) -> int:
        return self._db.execute(query, values).fetchone()[0]

    def _used_pages(self) -> int:
        return self._one("PRAGMA page_count") - self._one("PRAGMA freelist_count")

    def write(self, name: str, changes: Changes) -> None:
        self._make_room(len(changes.slots) * self._pages_of_a_slot)
        ids: dict[_Row, int] = {}
        try:
            with self._db:
                self._db.execute("BEGIN IMMEDIATE")
                self._db.execute("INSERT OR IGNORE INTO probes (name) VALUES (?)", [name])
                probe = self._one("SELECT id FROM probes WHERE name = ?", name)
                self._put_rows(probe, changes, ids)
                self._add_sums(probe, changes, ids)
        except sqlite3.Error:
            self._counts = {}
            raise
        self._ids.update(ids)

    def checkpoint(self) -> None:
        """Moves what is in the log into the file itself."""
        self._db.execute("PRAGMA wal_checkpoint(PASSIVE)")

    def _replace(self, table: str, columns: Document) -> int:
        names, marks = ", ".join(columns), ", ".join("?" * len(columns))
        query = f"REPLACE INTO {table} ({names}) VALUES ({marks})"
        return self._db.execute(query, list(columns.values())).lastrowid or 0

    def _put_rows(self, probe: int, changes: Changes, ids: dict[_Row, int]) -> None:
        """Fills in the ids, which count only once the transaction has ended well."""

        def put(table: str, row: _Row, columns: Document, *attributes: str) -> None:
            own = {name: getattr(row, name) for name in attributes}
            ids[row] = self._replace(table, {"id": self._ids.get(row), **columns, **own})

        for run in dict.fromkeys([*changes.runs, *(each.run for each in changes.violations)]):
            course = (name for name in vars(run) if name != "facts")
            put("runs", run, {"probe": probe, **vars(run.facts)}, *course)
        for watch in changes.watches:
            put("watches", watch, {"run": ids[watch.run]}, "start", "stop")
        for violation in changes.violations:
            worst = {key: violation.rule[key] for key in ("detector", "frequency_hz", "margin_db")}
            columns = {"run": ids[violation.run], "rule": violation.rule["id"], **worst}
            put("violations", violation, columns, "start", "last_seen", "ended", "capture")
        for (table, key), finding in changes.findings.items():
            values = finding._asdict() | {"key": key, "run": ids[finding.run]}
            self._db.execute(_PUT_FINDING.format(table=table), values)
        if changes.survey_memory:
            self._db.execute(_PUT_MEMORY, [probe, *changes.survey_memory])

    def _add_sums(self, probe: int, changes: Changes, ids: dict[_Row, int]) -> None:
        for step, kept in KEPT_SLOTS.items():
            if (probe, step) not in self._counts:
                query = f"SELECT count(*) FROM slots WHERE {_OF_THE_PROBE}"
                self._counts[probe, step] = self._one(query, probe, step)
            # A page that is freed is written too, unless the same transaction fills it again.
            if (excess := self._counts[probe, step] - kept) > 0:
                self._thin(probe, step, excess)
        for (run, step, start), slot in changes.slots.items():
            if self._add_slot(ids[run], step, start, slot) and step in KEPT_SLOTS:
                self._counts[probe, step] += 1
        traffic = (
            (ids[run], *key, *vars(each).values()) for (run, *key), each in changes.traffic.items()
        )
        self._db.executemany(_ADD_TRAFFIC, traffic)
        faults = ((probe, *key, *astuple(each)) for key, each in changes.faults.items())
        self._db.executemany(_ADD_FAULT, faults)

    def _add_slot(self, run: int, step: int, start: int, slot: Slot) -> bool:
        """Returns whether it is a new one."""
        query = "SELECT * FROM slots WHERE run = ? AND step = ? AND start = ?"
        if row := self._db.execute(query, (run, step, start)).fetchone():
            columns = (Slot.of_row(row) + slot).columns()
            settings = ", ".join(f"{name} = ?" for name in columns)
            update = f"UPDATE slots SET {settings} WHERE id = ?"
            self._db.execute(update, [*columns.values(), row["id"]])
        else:
            self._replace("slots", {"run": run, "step": step, "start": start} | slot.columns())
        return not row

    def _thin(self, probe: int, step: int, count: int) -> None:
        """Deletes the first slots of the first runs. The longer ones hold all that they held."""
        query = f"SELECT id, run FROM slots WHERE {_OF_THE_PROBE} ORDER BY run, start LIMIT ?"
        rows = self._db.execute(query, (probe, step, count)).fetchall()
        self._db.executemany("DELETE FROM slots WHERE id = ?", [(row["id"],) for row in rows])
        # Frames also lie between the starts of long intervals.
        before_the_oldest_left = """
            DELETE FROM senders WHERE run = :run AND step = :step AND start < coalesce(
                (SELECT min(start) FROM slots WHERE run = :run AND step = :step), 9e999)"""
        for run in {row["run"] for row in rows}:
            self._db.execute(before_the_oldest_left, {"run": run, "step": step})
        if (probe, step) in self._counts:
            self._counts[probe, step] -= len(rows)

    def _make_room(self, pages: float) -> None:
        """Thins the seconds or minutes of whichever probe has most. Hours and violations stay."""
        fullest = """
            SELECT probe, step, count(*) FROM slots JOIN runs ON runs.id = run WHERE step IN (?, ?)
            GROUP BY probe, step ORDER BY count(*) DESC"""
        while (excess := self._used_pages() + pages - _THIN_FROM_SHARE * self._cap_pages) > 0:
            if not (row := self._db.execute(fullest, (SECOND, MINUTE)).fetchone()):
                return
            probe, step, count = row
            if not self._has_thinned_early:
                self._has_thinned_early = True
                self._tell_of_the_cap(
                    f"the store is near the cap of {self._cap_megabytes:g} MB, so its seconds "
                    "and minutes are thinned early"
                )
            thinned = min(int(excess / self._pages_of_a_slot), count // 2)
            with self._db:
                self._db.execute("BEGIN IMMEDIATE")
                self._thin(probe, step, max(_THINNED_AT_ONCE, thinned))

    def close(self) -> None:
        """Leaves one plain file, unless someone is still reading it."""
        with suppress(sqlite3.Error):
            self._db.execute("PRAGMA journal_mode = DELETE")
        self._db.close()
