# SPDX-License-Identifier: GPL-3.0-or-later
"""The store's tables, and how its file is recognised and opened. Times are Unix seconds."""

import sqlite3
from pathlib import Path

from ...settings import setting_name

FORMAT_VERSION = 1
APPLICATION_ID = b"NPLC"
SECOND, MINUTE, HOUR = STEPS = (1, 60, 3600)
"""Every interval is added to the slot that it starts in, for each of these lengths."""
_SQLITE_MAGIC = b"SQLite format 3\0"
_VERSION_AT, _APPLICATION_AT = slice(60, 64), slice(68, 72)

# Small pages waste little of a spectrum's 3 kB, and wear a memory card less.
TABLES = f"""
PRAGMA page_size = 1024;
BEGIN IMMEDIATE;
PRAGMA application_id = {int.from_bytes(APPLICATION_ID)};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE IF NOT EXISTS probes (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, plan TEXT, remark TEXT);
CREATE TABLE IF NOT EXISTS slots (
    id INTEGER PRIMARY KEY, probe INTEGER NOT NULL, step INTEGER NOT NULL, start INTEGER NOT NULL,
    seconds REAL NOT NULL,
    pass INTEGER NOT NULL, fail INTEGER NOT NULL, inconclusive INTEGER NOT NULL,
    idle INTEGER NOT NULL,
    least_margin_db REAL, highest_level_dbuv REAL,
    noise_power REAL NOT NULL, noise_count INTEGER NOT NULL,
    spectrum_count INTEGER NOT NULL, spectrum BLOB,
    UNIQUE (probe, step, start));
CREATE INDEX IF NOT EXISTS slots_by_age ON slots (probe, step);
CREATE TABLE IF NOT EXISTS senders (
    probe INTEGER NOT NULL, step INTEGER NOT NULL, start INTEGER NOT NULL, source TEXT NOT NULL,
    frames INTEGER NOT NULL, failures INTEGER NOT NULL, lost INTEGER NOT NULL,
    snr_sum_db REAL NOT NULL, snr_count INTEGER NOT NULL, least_snr_db REAL,
    PRIMARY KEY (probe, step, start, source)) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS violations (
    id INTEGER PRIMARY KEY, probe INTEGER NOT NULL, rule TEXT NOT NULL, detector TEXT NOT NULL,
    frequency_hz REAL, margin_db REAL,
    start REAL NOT NULL, last_seen REAL NOT NULL, ended INTEGER NOT NULL, capture TEXT);
CREATE INDEX IF NOT EXISTS violations_by_time ON violations (probe, last_seen);
CREATE TABLE IF NOT EXISTS faults (
    probe INTEGER NOT NULL, minute INTEGER NOT NULL, event TEXT NOT NULL,
    time REAL NOT NULL, reason TEXT NOT NULL, count INTEGER NOT NULL,
    PRIMARY KEY (probe, minute, event)) WITHOUT ROWID;
COMMIT;
"""


def is_new(path: Path) -> bool:
    """Raises ValueError unless it is a store, or nothing yet. Only the header is read, because
    SQLite may write to any database that it opens."""
    if not path.exists():
        return True
    if not path.is_file():
        raise ValueError(f"{path} is no store: it is not a file")
    with path.open("rb") as file:
        header = file.read(100)
    if not header:
        return True
    if not header.startswith(_SQLITE_MAGIC) or header[_APPLICATION_AT] != APPLICATION_ID:
        raise ValueError(f"{path} is no store of nbplc's, and was left as it is")
    if (version := int.from_bytes(header[_VERSION_AT])) > FORMAT_VERSION:
        raise ValueError(f"{path} is a store of version {version}, which needs a later nbplc")
    return False


def open_to_read(path: Path) -> sqlite3.Connection:
    if is_new(path):
        raise ValueError(
            f"{path}: there is no store yet; nbplc monitor {setting_name('store')} makes one"
        )
    connection = sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)
    connection.row_factory = sqlite3.Row
    return connection
