# SPDX-License-Identifier: GPL-3.0-or-later
"""The store's tables, and those of earlier versions. Times are Unix seconds."""

import sqlite3

FORMAT_VERSION = 2
APPLICATION_ID = int.from_bytes(b"NPLC")
SECOND, MINUTE, HOUR = STEPS = (1, 60, 3600)
"""Every interval is added to the slot that it starts in, for each of these lengths."""
# Small pages waste little around a spectrum, and wear a memory card less.
_PAGE_BYTES = 512

# A store is made as version 1 and then upgraded, so that there is one way to today's tables.
_VERSION_1 = """
CREATE TABLE probes (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, plan TEXT, remark TEXT);
CREATE TABLE slots (
    id INTEGER PRIMARY KEY, probe INTEGER NOT NULL, step INTEGER NOT NULL, start INTEGER NOT NULL,
    seconds REAL NOT NULL,
    pass INTEGER NOT NULL, fail INTEGER NOT NULL, inconclusive INTEGER NOT NULL,
    idle INTEGER NOT NULL,
    least_margin_db REAL, highest_level_dbuv REAL,
    noise_power REAL NOT NULL, noise_count INTEGER NOT NULL,
    spectrum_count INTEGER NOT NULL, spectrum BLOB,
    UNIQUE (probe, step, start));
CREATE TABLE senders (
    probe INTEGER NOT NULL, step INTEGER NOT NULL, start INTEGER NOT NULL, source TEXT NOT NULL,
    frames INTEGER NOT NULL, failures INTEGER NOT NULL, lost INTEGER NOT NULL,
    snr_sum_db REAL NOT NULL, snr_count INTEGER NOT NULL, least_snr_db REAL,
    PRIMARY KEY (probe, step, start, source)) WITHOUT ROWID;
CREATE TABLE violations (
    id INTEGER PRIMARY KEY, probe INTEGER NOT NULL, rule TEXT NOT NULL, detector TEXT NOT NULL,
    frequency_hz REAL, margin_db REAL,
    start REAL NOT NULL, last_seen REAL NOT NULL, ended INTEGER NOT NULL, capture TEXT);
CREATE INDEX violations_by_time ON violations (probe, last_seen);
CREATE TABLE faults (
    probe INTEGER NOT NULL, minute INTEGER NOT NULL, event TEXT NOT NULL,
    time REAL NOT NULL, reason TEXT NOT NULL, count INTEGER NOT NULL,
    PRIMARY KEY (probe, minute, event)) WITHOUT ROWID
"""

# Version 2 has runs, and the stretches of each in which samples came. runs.py explains the columns.
# What is not known is NULL. `question` is "monitor" or "survey", and a survey has the last three
# tables. A row of `interferers` is one period, and `details` are those of the survey's reports.
_NEW_TABLES = """
CREATE TABLE {schema}.runs (
    id INTEGER PRIMARY KEY, probe INTEGER NOT NULL, start REAL NOT NULL, stop REAL NOT NULL,
    ended INTEGER, dated INTEGER, plan TEXT NOT NULL, notches TEXT, calibrated INTEGER,
    calibration TEXT, passes_from_hz REAL, passes_to_hz REAL, reports_frames INTEGER,
    recording TEXT, digest TEXT, remark TEXT NOT NULL,
    question TEXT NOT NULL DEFAULT 'monitor', migrated INTEGER NOT NULL DEFAULT 0);
CREATE INDEX {schema}.runs_by_time ON runs (probe, stop);
CREATE TABLE {schema}.watches (
    id INTEGER PRIMARY KEY, run INTEGER NOT NULL, start REAL NOT NULL, stop REAL NOT NULL);
CREATE INDEX {schema}.watches_by_time ON watches (run, stop);
CREATE TABLE {schema}.interferers (
    key TEXT PRIMARY KEY, run INTEGER NOT NULL, start REAL NOT NULL, last_seen REAL NOT NULL,
    details TEXT NOT NULL);
CREATE INDEX {schema}.interferers_by_time ON interferers (last_seen);
CREATE TABLE {schema}.outages (
    key TEXT PRIMARY KEY, run INTEGER NOT NULL, start REAL NOT NULL, last_seen REAL NOT NULL,
    details TEXT NOT NULL);
CREATE TABLE {schema}.survey_memories (
    probe INTEGER PRIMARY KEY, time REAL NOT NULL, memory TEXT NOT NULL)
"""
# In these tables the column `probe` became `run`, and these were added.
_NEW_COLUMNS = {
    "slots": {"pause_spectrum": "BLOB", "mains_noise": "BLOB"},
    "senders": {
        "last_heard": "REAL",
        "longest_silence": "REAL",
        "long_jumps": "INTEGER",
        "level_sum_db": "REAL",
        "level_count": "INTEGER",
        "unanswered": "INTEGER",
    },
    "violations": {},
}


def version_of(db: sqlite3.Connection) -> int:
    return int(db.execute("PRAGMA user_version").fetchone()[0])


def _execute_each(db: sqlite3.Connection, statements: str) -> None:
    """Unlike executescript(), this stays inside the transaction."""
    for statement in statements.split(";"):
        db.execute(statement)


def _outermost_slot(db: sqlite3.Connection, probe: int, order: str) -> sqlite3.Row | None:
    """Of a store of version 1: the first or the last, as finely as it is still kept."""
    query = f"SELECT * FROM main.slots WHERE probe = ? AND step = ? ORDER BY start {order} LIMIT 1"
    found = None
    for step in reversed(STEPS):
        row = db.execute(query, (probe, step)).fetchone()
        if row and (not found or 0 <= row["start"] - found["start"] < found["step"]):
            found = row
    return found


def _add_runs(db: sqlite3.Connection, schema: str) -> None:
    """All of a probe's past becomes one run with the probe's id, so no slot need be rewritten."""
    _execute_each(db, _NEW_TABLES.format(schema=schema))
    for probe, plan, remark in db.execute("SELECT id, plan, remark FROM probes").fetchall():
        first, last = (_outermost_slot(db, probe, order) for order in ("ASC", "DESC"))
        if first and last:
            stop = last["start"] + max(last["step"], last["seconds"])
            db.execute(
                "INSERT INTO runs (id, probe, start, stop, plan, remark, migrated) "
                "VALUES (?, ?, ?, ?, ?, ?, 1)",
                (probe, probe, first["start"], stop, plan or "", remark or ""),
            )


def make_or_upgrade(db: sqlite3.Connection) -> None:
    """It is one transaction, so a process that is killed leaves the store as it was."""
    if version_of(db) >= FORMAT_VERSION:
        return
    db.execute(f"PRAGMA page_size = {_PAGE_BYTES}")
    with db:
        db.execute("BEGIN IMMEDIATE")
        version = version_of(db)  # Another process may have come first.
        if version < 1:
            db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            _execute_each(db, _VERSION_1)
        if version < 2:
            _add_runs(db, "main")
            db.execute("DROP INDEX IF EXISTS slots_by_age")
            for column in ("plan", "remark"):
                db.execute(f"ALTER TABLE probes DROP COLUMN {column}")
            for table, columns in _NEW_COLUMNS.items():
                db.execute(f"ALTER TABLE {table} RENAME COLUMN probe TO run")
                for column, kind in columns.items():
                    db.execute(f"ALTER TABLE {table} ADD COLUMN {column} {kind}")
            db.execute("PRAGMA user_version = 2")


def show_as_current(db: sqlite3.Connection) -> None:
    """Lets a reader see today's tables in a store of version 1, which stays as it is."""
    if version_of(db) < 2:
        _add_runs(db, "temp")
        for table, columns in _NEW_COLUMNS.items():
            added = "".join(f", NULL AS {column}" for column in columns)
            view = f"SELECT *, probe AS run{added} FROM main.{table}"
            db.execute(f"CREATE TEMP VIEW {table} AS {view}")
