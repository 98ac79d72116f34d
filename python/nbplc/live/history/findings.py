# SPDX-License-Identifier: GPL-3.0-or-later
"""What a survey has found in a stretch of time: interferers, outages and their sentences."""

import datetime
import math
import statistics
from collections import defaultdict

from ...report.documents import Document
from ...survey.likeness import mismatch
from ...units import RELATIVE_ZERO_DBUV
from .. import survey_wording
from .reading import Past

MOST_LISTED_INTERFERERS, _MOST_ROWS = 100, 20_000
# Chosen: what is seen in one interval only may be chance, unless it is blamed for an outage.
_LEAST_SIGHTINGS = 2
# A sender's usual level is the median over about so many slots, the latest of the time.
_LEVEL_SLOTS = 200
_AVERAGED = ("frequency_hz", "width_hz", "level_dbuv")
_OUTAGE_KEYS = (
    "sender",
    "start",
    "last_seen",
    "cause",
    "noise_change_db",
    "level_change_db",
    "cure",
)


def _grouped(periods: list[Document]) -> list[list[Document]]:
    """By interferer, in the order of their first times. Two that are there at once are two."""
    groups: list[list[Document]] = []
    for period in periods:
        free = [own for own in groups if own[-1]["last_seen"] <= period["start"] + 0.01]
        nearest = min(free, key=lambda own: mismatch(own[-1], period), default=None)
        if nearest and mismatch(nearest[-1], period) < 1:
            nearest.append(period)
        elif len(groups) < 10 * MOST_LISTED_INTERFERERS:
            groups.append([period])
    return groups


def _sightings(periods: list[Document]) -> int:
    return sum(each["sightings"] for each in periods)


def _interferer(periods: list[Document]) -> Document:
    weights = [each["sightings"] for each in periods]
    longest = max(periods, key=lambda each: each["sightings"])
    means = {
        name: longest[name] and round(statistics.fmean([x[name] for x in periods], weights), 1)
        for name in _AVERAGED
    }
    margins = [x["compatibility_margin_db"] for x in periods]
    found = {
        key: longest[key] for key in ("kind", "system", "mains_locked", "harmonics_hz")
    } | means
    return found | {
        "compatibility_margin_db": min((x for x in margins if x is not None), default=None),
        "usual_source": survey_wording.usual_source(found),
        "periods": [(each["start"], each["last_seen"]) for each in periods],
    }


def _outage(row: Document, ids: dict[str, int], last_heard: dict[str, float]) -> Document:
    """One whose survey was killed has ended if its sender was heard later."""
    has_ended = row["ended"] or last_heard.get(row["sender"], -math.inf) > row["last_seen"]
    blamed = list(dict.fromkeys(ids[key] for key in row["interferers"] if key in ids))
    return {key: row[key] for key in _OUTAGE_KEYS} | {
        "end": row["last_seen"] if has_ended else None,
        "interferer": next(iter(blamed), None),
        "interferers": blamed,
    }


def usual_levels(past: Past, start: float, stop: float) -> dict[str, float]:
    """By sender."""
    stretch = past.finest_stretch(start, stop, _LEVEL_SLOTS)
    latest = f"AND level_count AND start >= {stretch.stop - _LEVEL_SLOTS * stretch.step}"
    levels = defaultdict(list)
    for source, level in past.select(
        "source, level_sum_db / level_count", stretch, "senders", latest
    ):
        levels[source].append(level)
    return {source: round(statistics.median(own), 1) for source, own in levels.items()}


def with_its_scale(fields: Document, calibrated: bool) -> Document:
    """Without a calibration, its level has another key, and no margin is known."""
    level = fields["level_dbuv"]
    if calibrated or level is None:
        return fields | {"level_relative_db": None}
    unknown = {key: None for key in ("level_dbuv", "compatibility_margin_db") if key in fields}
    return fields | unknown | {"level_relative_db": round(level - RELATIVE_ZERO_DBUV, 1)}


def _watched_days(past: Past, start: float, stop: float) -> int:
    """A day of which the first and the last each have a part counts once."""
    watched = past.watched(start, stop)
    days: set[int] = set()
    for begin, end in zip(watched.starts, watched.stops, strict=True):
        first, last = (datetime.date.fromtimestamp(time).toordinal() for time in (begin, end))
        days.update(range(first, last + 1))
    return min(len(days), max(1, round((stop - start) / 86400)))


def findings_of(past: Past, start: float, stop: float, senders: int) -> Document | None:
    """None if no survey ran in this time."""
    runs = [run for run in past.runs(start, stop) if run["question"] == "survey"]
    if not runs:
        return None
    rows = past.findings("outages", start, stop, _MOST_ROWS)
    # An outage's interferer may have gone before this time.
    since = min([start, *(row["start"] for row in rows)])
    periods = past.findings("interferers", since, stop, _MOST_ROWS)
    blamed = {key for row in rows for key in row["interferers"]}
    groups = [
        own
        for own in _grouped(periods)
        if any(each["key"] in blamed for each in own)
        or (_sightings(own) >= _LEAST_SIGHTINGS and own[-1]["last_seen"] > start)
    ]
    foremost = sorted(
        groups, key=lambda own: (all(x["key"] not in blamed for x in own), -_sightings(own))
    )
    listed = sorted(foremost[:MOST_LISTED_INTERFERERS], key=lambda own: own[0]["start"])
    ids = {each["key"]: id for id, own in enumerate(listed, 1) for each in own}
    calibrated = {run["id"]: run["calibrated"] != 0 for run in past.runs(since - 1, stop + 1)}
    interferers = [
        with_its_scale(
            {"id": id, **_interferer(own)}, all(calibrated.get(x["run"], True) for x in own)
        )
        for id, own in enumerate(listed, 1)
    ]
    unended = [row["last_seen"] for row in rows if not row["ended"]]
    last_heard = past.last_heard_since(min(unended)) if unended else {}
    outages = [_outage(row, ids, last_heard) for row in rows]
    outages = [each for each in outages if each["end"] is None or each["end"] >= start]
    said = survey_wording.sentences(outages, interferers, senders, _watched_days(past, start, stop))
    if len(groups) > len(listed) or _MOST_ROWS in (len(rows), len(periods)):
        most = f"{MOST_LISTED_INTERFERERS} interferers, and {_MOST_ROWS} periods or outages"
        said.append([f"There were more than can be listed, which is {most}."])
    return {"interferers": interferers, "outages": outages, "sentences": said}
