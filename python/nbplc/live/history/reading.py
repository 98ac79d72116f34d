# SPDX-License-Identifier: GPL-3.0-or-later
"""What a store says of a stretch of time."""

import datetime
import math
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from ...report.documents import Document, versioned
from ..reports import VERDICTS
from .schema import HOUR, MINUTE, SECOND, open_to_read
from .slots import Slot

_FINER = {HOUR: MINUTE, MINUTE: SECOND}
_INTERVALS = " + ".join(VERDICTS)
_WITHIN = "probe = ? AND step = ? AND start >= ? AND start < ?"


def iso_time(seconds: float) -> str:
    moment = datetime.datetime.fromtimestamp(seconds, datetime.UTC)
    return moment.isoformat(timespec="milliseconds")


@dataclass(frozen=True)
class Stretch:
    """Whole slots of one length."""

    step: int
    start: int
    stop: int


def rounded_out(step: int, start: float, stop: float) -> Stretch:
    return Stretch(step, math.floor(start / step) * step, math.ceil(stop / step) * step)


class Past:
    """One probe's part of a store."""

    def __init__(self, db: sqlite3.Connection, probe: sqlite3.Row) -> None:
        self._db, self._id = db, probe["id"]
        self.name, self.plan, self.remark = probe["name"], probe["plan"], probe["remark"]

    def select(
        self, what: str, stretch: Stretch, table: str = "slots", then: str = ""
    ) -> sqlite3.Cursor:
        where = self._id, stretch.step, stretch.start, stretch.stop
        return self._db.execute(f"SELECT {what} FROM {table} WHERE {_WITHIN} {then}", where)

    def extent(self) -> tuple[float, float] | None:
        """From the start of its first slot to the end of its last, as finely as they are kept."""
        ends = []
        for order in ("ASC", "DESC"):
            query = f"SELECT * FROM slots WHERE probe = ? AND step = ? ORDER BY start {order}"
            if not (row := self._db.execute(query, (self._id, HOUR)).fetchone()):
                return None
            while row["step"] in _FINER and self.has_finer(row["step"], row["start"]):
                inside = Stretch(_FINER[row["step"]], row["start"], row["start"] + row["step"])
                row = self.select("*", inside, then=f"ORDER BY start {order}").fetchone()
            ends.append(row)
        first, last = ends
        return first["start"], last["start"] + max(last["step"], math.ceil(last["seconds"]))

    def has_finer(self, step: int, start: int) -> bool:
        """Whether the next finer slots still hold all that this one does."""
        coarse, fine = (
            self.select(f"total({_INTERVALS})", Stretch(each, start, start + step)).fetchone()[0]
            for each in (step, _FINER[step])
        )
        return bool(coarse == fine)

    def finest_step(self, start: float, stop: float, most_slots: int) -> int:
        step = HOUR
        while step in _FINER and (stop - start) / _FINER[step] <= most_slots:
            first = self.select("min(start)", rounded_out(step, start, stop)).fetchone()[0]
            if first is not None and not self.has_finer(step, first):
                break
            step = _FINER[step]
        return step

    def cover(self, start: float, stop: float, step: int = HOUR) -> Iterator[Stretch]:
        """The fewest slots that make up this time. An end that has been thinned counts whole."""
        outer = rounded_out(step, start, stop)
        first, last = outer.start, outer.stop
        if step in _FINER and first < start and self.has_finer(step, first):
            first += step
            yield from self.cover(start, min(stop, first), _FINER[step])
        if step in _FINER and last > stop and last > first and self.has_finer(step, last - step):
            last -= step
            yield from self.cover(max(start, last), stop, _FINER[step])
        if first < last:
            yield Stretch(step, first, last)

    def slots(self, stretch: Stretch) -> Iterator[tuple[int, Slot]]:
        for row in self.select("*", stretch, then="ORDER BY start"):
            yield row["start"], Slot.of_row(row)

    def intervals(self, start: float, stop: float) -> dict[str, int]:
        sums = ", ".join(f"total({verdict})" for verdict in VERDICTS)
        parts = [self.select(sums, each).fetchone() for each in self.cover(start, stop)]
        return {verdict: int(sum(part[n] for part in parts)) for n, verdict in enumerate(VERDICTS)}

    def senders(self, start: float, stop: float) -> list[Document]:
        """The busiest first."""
        stretches = list(self.cover(start, stop))
        rows = " UNION ALL ".join([f"SELECT * FROM senders WHERE {_WITHIN}"] * len(stretches))
        query = f"""
            SELECT source, sum(frames) AS frames, sum(failures) AS failures, sum(lost) AS lost,
                round(sum(snr_sum_db) / sum(snr_count), 2) AS snr_db,
                min(least_snr_db) AS least_snr_db
            FROM ({rows}) GROUP BY source ORDER BY frames DESC, source"""
        where = [value for x in stretches for value in (self._id, x.step, x.start, x.stop)]
        return [dict(row) for row in self._db.execute(query, where)] if stretches else []

    def violations(self, start: float, stop: float, most: int = -1) -> list[Document]:
        """In the order of time. Of too many, those with the worst margins."""
        query = """
            SELECT id, rule, detector, frequency_hz, margin_db, start, last_seen, ended, capture
            FROM violations WHERE probe = ? AND last_seen > ? AND start < ?
            ORDER BY margin_db LIMIT ?"""
        found = map(dict, self._db.execute(query, (self._id, start, stop, most)))
        return sorted(found, key=lambda each: each["start"])

    def count_violations(self, start: float, stop: float) -> int:
        query = "SELECT count(*) FROM violations WHERE probe = ? AND last_seen > ? AND start < ?"
        return int(self._db.execute(query, (self._id, start, stop)).fetchone()[0])

    def faults(self, start: float, stop: float, most: int = -1) -> list[Document]:
        """Of too many, the latest. Those of one kind in one minute are counted as one."""
        query = """
            SELECT event, time, reason, count FROM faults
            WHERE probe = ? AND minute >= ? AND minute < ? ORDER BY minute DESC LIMIT ?"""
        found = self._db.execute(query, (self._id, start // MINUTE, stop / MINUTE, most))
        return sorted(map(dict, found), key=lambda each: each["time"])

    def capture(self, violation: int) -> str | None:
        query = "SELECT capture FROM violations WHERE probe = ? AND id = ?"
        row = self._db.execute(query, (self._id, violation)).fetchone()
        return row and row["capture"]

    def span(self, start: float | None, stop: float | None) -> tuple[float, float]:
        """Fills in an end that is left open."""
        first, last = self.extent() or (0, 0)
        start = first if start is None else start
        stop = last if stop is None else stop
        return start, max(start, stop)


@contextmanager
def probes_in(path: Path, name: str | None = None) -> Iterator[list[Past]]:
    """All of them, or the one that is named, as they were at one moment."""
    try:
        with closing(open_to_read(path)) as db:
            db.execute("BEGIN")
            found = [Past(db, row) for row in db.execute("SELECT * FROM probes ORDER BY name")]
            named = [each for each in found if name in (None, each.name)]
            if name is not None and not named:
                names = ", ".join(each.name for each in found) or "none"
                raise ValueError(f"{path} has no probe {name!r}, but {names}")
            yield named
    except sqlite3.Error as error:
        raise ValueError(f"{path}: the store cannot be read: {error}") from error


def _violation_fields(violation: Document) -> Document:
    return {
        **{key: violation[key] for key in ("rule", "detector", "frequency_hz", "margin_db")},
        "start": iso_time(violation["start"]),
        "end": iso_time(violation["last_seen"]) if violation["ended"] else None,
        "last_seen": iso_time(violation["last_seen"]),
        "capture": violation["capture"],
    }


def read_history(
    path: str | Path,
    start: float | None = None,
    stop: float | None = None,
    probe: str | None = None,
) -> Document:
    """What `nbplc history` prints as JSON: the intervals by verdict, the violations, the
    senders and the faults. `start` and `stop` are Unix times, and by default the store's ends."""
    intervals = dict.fromkeys(VERDICTS, 0)
    lists: dict[str, list[Document]] = {"probes": [], "violations": [], "senders": [], "faults": []}
    with probes_in(Path(path), probe) as probes:
        for past in probes:
            span, named = past.span(start, stop), {"probe": past.name}
            own = past.intervals(*span)
            intervals = {verdict: intervals[verdict] + own[verdict] for verdict in VERDICTS}
            times = {"from": iso_time(span[0]), "to": iso_time(span[1])}
            facts = {"plan": past.plan, "remark": past.remark, "intervals": own}
            lists["probes"].append(named | times | facts)
            lists["violations"] += [named | _violation_fields(x) for x in past.violations(*span)]
            lists["senders"] += [named | each for each in past.senders(*span)]
            # A source may fail before its first interval, or after its last.
            faults = past.faults(start or 0, math.inf if stop is None else stop)
            lists["faults"] += [named | each | {"time": iso_time(each["time"])} for each in faults]
    return versioned("history", {"intervals": intervals, **lists})
