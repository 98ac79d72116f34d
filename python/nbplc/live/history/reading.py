# SPDX-License-Identifier: GPL-3.0-or-later
"""What a store holds of one probe in a stretch of time."""

import json
import math
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ...report.documents import Document
from ..reports import LONGEST_INTERVAL_SECONDS, VERDICTS
from .runs import EarlierWatch
from .schema import HOUR, MINUTE, SECOND, STEPS, show_as_current
from .slots import Slot
from .spans import Spans
from .store_file import opened_to_read

_FINER = {HOUR: MINUTE, MINUTE: SECOND}
_INTERVALS = " + ".join(VERDICTS)
# A slot may begin up to an hour before its run.
_RUNS_NEAR = f"""
    SELECT id FROM runs WHERE probe = :probe AND stop >= :start AND start < :stop + {HOUR}"""
_WITHIN = f"run IN ({_RUNS_NEAR}) AND step = :step AND start >= :start AND start < :stop"
_VIOLATIONS = """
    violations WHERE run IN (SELECT id FROM runs WHERE probe = :probe)
    AND last_seen > :start AND start < :stop"""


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
        self._db, self._id, self.name = db, probe["id"], probe["name"]

    def _ask(self, query: str, start: float = 0, stop: float = 0, **more: object) -> sqlite3.Cursor:
        return self._db.execute(query, {"probe": self._id, "start": start, "stop": stop, **more})

    def select(
        self, what: str, stretch: Stretch, table: str = "slots", then: str = ""
    ) -> sqlite3.Cursor:
        return self._ask(f"SELECT {what} FROM {table} WHERE {_WITHIN} {then}", **vars(stretch))

    def extent(self) -> tuple[float, float] | None:
        """From the start of its first run to the end of its last. None if it has only faults."""
        row = self._ask("SELECT min(start), max(stop) FROM runs WHERE probe = :probe").fetchone()
        return None if row[0] is None else (row[0], row[1])

    def span(self, start: float | None, stop: float | None) -> tuple[float, float]:
        """Fills in an end that is left open."""
        faults = "SELECT min(time), max(time) FROM faults WHERE probe = :probe"
        first, last = self.extent() or self._ask(faults).fetchone()
        if start is None:
            start = min(first or 0, math.inf if stop is None else stop)
        return start, max(start, (last or 0) if stop is None else stop)

    def answerable_span(self, start: float | None, stop: float | None) -> tuple[float, float]:
        """That span, out to the minute or the hour where finer slots have been thinned."""
        asked_start, asked_stop = start, stop = self.span(start, stop)
        first, last = self.extent() or (start, stop)
        for each in self.cover(start, stop):
            if each.step > SECOND:
                start, stop = min(start, each.start), max(stop, each.stop)
        return max(start, min(asked_start, first)), min(stop, max(asked_stop, last))

    def runs(self, start: float, stop: float) -> list[Document]:
        query = """
            SELECT * FROM runs WHERE probe = :probe AND stop > :start AND start < :stop
            ORDER BY start, id"""
        return list(map(dict, self._ask(query, start, stop)))

    def watches(self) -> list[EarlierWatch]:
        query = """
            SELECT watches.start, watches.stop, dated, recording, digest
            FROM watches JOIN runs ON runs.id = run WHERE probe = :probe"""
        return [
            EarlierWatch(start, stop, dated, (recording, digest))
            for start, stop, dated, recording, digest in self._ask(query)
        ]

    def latest_run(self) -> Document | None:
        """The one that was stored last."""
        query = "SELECT * FROM runs WHERE id = (SELECT max(id) FROM runs WHERE probe = :probe)"
        row = self._ask(query).fetchone()
        return row and dict(row)

    def watched(self, start: float, stop: float, for_frames: bool = False) -> Spans:
        """When samples came, or only when their frames were reported too."""
        runs = _RUNS_NEAR + (" AND reports_frames IS NOT 0" if for_frames else "")
        query = f"""
            SELECT start, stop FROM watches
            WHERE run IN ({runs}) AND stop > :start AND start < :stop"""
        spans = [(row[0], row[1]) for row in self._ask(query, start, stop)]
        for run in (run for run in self.runs(start, stop) if run["migrated"]):
            spans += self._watched_in_version_1(run["id"], start, stop)
        return Spans(spans).within(start, stop)

    def _watched_in_version_1(
        self, run: int, start: float, stop: float
    ) -> Iterator[tuple[float, float]]:
        """Its slots say for how long they were watched, but not in which part."""
        end = 0.0
        for stretch in sorted(self.cover(self.reach_back(start), stop), key=lambda x: x.start):
            own = f"AND run = {run} ORDER BY start"
            for slot_start, seconds in self.select("start, seconds", stretch, then=own):
                # An interval may run on into the next slot.
                begin = max(slot_start, min(end, slot_start + stretch.step))
                end = begin + seconds
                yield begin, end

    def reach_back(self, time: float) -> float:
        """The start of a long interval that is under way at that time, or else that time."""
        for step in STEPS:
            before = rounded_out(step, time - LONGEST_INTERVAL_SECONDS, math.floor(time) + 1)
            if row := self.select("start, seconds", before, then="ORDER BY start DESC").fetchone():
                is_under_way = row["start"] + row["seconds"] > time and row["seconds"] > SECOND
                return min(time, row["start"]) if is_under_way else time
        return time

    def has_finer(self, stretch: Stretch) -> bool:
        """Whether the next finer slots still hold all that these do."""
        coarse, fine = (
            self.select(f"total({_INTERVALS})", each).fetchone()[0]
            for each in (stretch, Stretch(_FINER[stretch.step], stretch.start, stretch.stop))
        )
        return bool(coarse == fine)

    def finest_stretch(self, start: float, stop: float, most_slots: int) -> Stretch:
        """It holds every interval that lies at least partly in this time."""
        step, first = HOUR, self.reach_back(start)
        while step in _FINER and (stop - start) / _FINER[step] <= most_slots:
            if not self.has_finer(rounded_out(step, first, stop)):
                break
            step = _FINER[step]
        return rounded_out(step, first, stop) if stop > start else Stretch(step, 0, 0)

    def cover(self, start: float, stop: float, step: int = HOUR) -> Iterator[Stretch]:
        """The fewest slots that make up this time. An end that has been thinned counts whole."""
        if stop <= start:
            return
        outer = rounded_out(step, start, stop)
        first, last = outer.start, outer.stop
        if step in _FINER and first < start and self.has_finer(Stretch(step, first, first + step)):
            first += step
            yield from self.cover(start, min(stop, first), _FINER[step])
        is_cut = step in _FINER and last > max(stop, first)
        if is_cut and self.has_finer(Stretch(step, last - step, last)):
            last -= step
            yield from self.cover(max(start, last), stop, _FINER[step])
        if first < last:
            yield Stretch(step, first, last)

    def slots(self, stretch: Stretch) -> Iterator[tuple[int, int, Slot]]:
        """Each with its start and its run."""
        for row in self.select("*", stretch, then="ORDER BY start, run"):
            yield row["start"], row["run"], Slot.of_row(row)

    def intervals(self, start: float, stop: float) -> dict[str, int]:
        """Those that lie at least partly in this time."""
        sums = ", ".join(f"total({verdict})" for verdict in VERDICTS)
        stretches = self.cover(self.reach_back(start), stop) if stop > start else []
        parts = [self.select(sums, each).fetchone() for each in stretches]
        return {verdict: int(sum(part[n] for part in parts)) for n, verdict in enumerate(VERDICTS)}

    def senders(self, start: float, stop: float) -> list[Document]:
        """The busiest first. Version 1 knows only the slot in which a sender was last heard."""
        rows = " UNION ALL ".join(
            f"""SELECT * FROM senders WHERE run IN ({_RUNS_NEAR})
                AND step = {each.step} AND start >= {each.start} AND start < {each.stop}"""
            for each in self.cover(start, stop)
        )
        query = f"""
            SELECT source, sum(frames) AS frames, sum(failures) AS failures, sum(lost) AS lost,
                round(sum(snr_sum_db) / sum(snr_count), 2) AS snr_db,
                min(least_snr_db) AS least_snr_db,
                max(coalesce(last_heard, min(start + step, :stop))) FILTER (WHERE frames)
                    AS last_heard,
                max(longest_silence) AS longest_silence_seconds, sum(long_jumps) AS long_jumps,
                total(unanswered) AS unanswered
            FROM ({rows}) GROUP BY source ORDER BY frames DESC, source"""
        return list(map(dict, self._ask(query, start, stop))) if rows else []

    def violations(self, start: float, stop: float, most: int = -1) -> list[Document]:
        """In the order of time. Of too many, those with the worst margins."""
        query = f"""
            SELECT id, run, rule, detector, frequency_hz, margin_db, start, last_seen, ended,
                capture
            FROM {_VIOLATIONS} ORDER BY margin_db LIMIT :most"""
        found = map(dict, self._ask(query, start, stop, most=most))
        return sorted(found, key=lambda each: each["start"])

    def count_violations(self, start: float, stop: float) -> int:
        return int(self._ask(f"SELECT count(*) FROM {_VIOLATIONS}", start, stop).fetchone()[0])

    def faults(self, start: float | None, stop: float | None, most: int = -1) -> list[Document]:
        """Of too many, the latest. Those of one kind in one minute are counted as one. An open end
        stays open, since a source may fail before its first interval or after its last."""
        query = """
            SELECT event, time, reason, count FROM faults WHERE probe = :probe
            AND minute >= :start AND minute < :stop ORDER BY minute DESC LIMIT :most"""
        minutes = (start or 0) // MINUTE, math.inf if stop is None else stop / MINUTE
        found = map(dict, self._ask(query, *minutes, most=most))
        return sorted(found, key=lambda each: each["time"])

    def findings(self, table: str, start: float, stop: float, most: int) -> list[Document]:
        """The latest outages or periods of interferers, in the order of time. An outage that has
        not ended counts as lasting."""
        is_open = "NOT json_extract(details, '$.ended')" if table == "outages" else "0"
        query = f"""
            SELECT * FROM {table} WHERE run IN (SELECT id FROM runs WHERE probe = :probe)
            AND (last_seen >= :start OR {is_open}) AND start <= :stop
            ORDER BY start DESC LIMIT :most"""
        rows = reversed(self._ask(query, start, stop, most=most).fetchall())
        return [json.loads(row["details"]) | dict(row) for row in rows]

    def last_heard_since(self, time: float) -> dict[str, float]:
        """By sender, for those that a survey has heard since about then."""
        query = f"""
            SELECT source, max(last_heard) FROM senders
            WHERE run IN ({_RUNS_NEAR}) AND step = {HOUR} AND start > :start - {HOUR}
            AND level_count GROUP BY source"""
        return dict(self._ask(query, time, math.inf).fetchall())

    def survey_memory(self) -> tuple[float, Document] | None:
        row = self._ask("SELECT time, memory FROM survey_memories WHERE probe = :probe").fetchone()
        return row and (row["time"], json.loads(row["memory"]))

    def capture(self, violation: int) -> str | None:
        query = f"SELECT capture FROM {_VIOLATIONS} AND id = :id"
        row = self._ask(query, -math.inf, math.inf, id=violation).fetchone()
        return row and row["capture"]


@contextmanager
def probes_in(path: Path, name: str | None = None) -> Iterator[list[Past]]:
    """All of them, or the one that is named, as they were at one moment."""
    with opened_to_read(path) as db:
        db.execute("BEGIN")
        show_as_current(db)
        found = [Past(db, row) for row in db.execute("SELECT * FROM probes ORDER BY name")]
        named = [each for each in found if name in (None, each.name)]
        if name is not None and not named:
            names = ", ".join(each.name for each in found) or "none"
            raise ValueError(f"{path} has no probe {name!r}, but {names}")
        yield named
