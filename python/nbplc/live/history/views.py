# SPDX-License-Identifier: GPL-3.0-or-later
"""A stretch of the past as the page and its report draw it."""

import base64
import math
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...report.documents import Document
from ...report.templating import write_page
from ...units import level_unit
from . import spectra
from .findings import findings_of
from .reading import Past, Stretch, probes_in, rounded_out
from .schema import HOUR
from .slots import Slot, noise_dbuv
from .spans import Spans
from .summary import count_named, run_fields, senders_by_trouble, summary_of

# A screen shows no more, and so a view costs the same however much the store holds.
MOST_COLUMNS, _MOST_SLOTS_READ = 1000, 3000
_MOST_LISTED, _MOST_SENDERS_DRAWN = 200, 12
# A byte of the waterfall is 0 for no reading, and else the level in dBuV plus this.
_PIXEL_OFFSET_DB = 80
# One unit of the samples may be one count of a 16-bit converter, which reads 90 dB higher.
_RELATIVE_PIXEL_OFFSET_DB = 20
# Slots start on whole seconds, so less than this may be missing from one that is whole.
_LEAST_GAP_SECONDS = 1


class Column(NamedTuple):
    start: float
    stop: float
    slot: Slot
    unwatched_seconds: float = 0


def column_fields(columns: list[Column], calibrated: bool) -> Document:
    """For each column its start, the time that it stands for, and its readings."""
    offset_db = _PIXEL_OFFSET_DB if calibrated else _RELATIVE_PIXEL_OFFSET_DB

    def pixels(levels: Iterable[Iterable[float]]) -> str:
        shifted = np.clip(np.array(list(levels), np.float32) + offset_db, 1, 255)
        return base64.b64encode(np.nan_to_num(shifted).round().astype(np.uint8).tobytes()).decode()

    unmeasured, slots = np.full(spectra.BINS, np.nan), [each.slot for each in columns]
    unit, zero_dbuv = level_unit(calibrated)
    return {
        "starts": [each.start for each in columns],
        "lengths": [round(each.stop - each.start, 3) for each in columns],
        "unwatched_seconds": [each.unwatched_seconds for each in columns],
        "verdicts": [dict(+slot.verdicts) for slot in slots],
        "noise_dbuv": [slot.noise_dbuv for slot in slots],
        "unit": unit,
        "zero_dbuv": zero_dbuv,
        "grid": [spectra.START_HZ, spectra.STOP_HZ, spectra.BINS, offset_db],
        "highest": pixels(x.spectrum.highest_dbuv if x.spectrum else unmeasured for x in slots),
        "pause": pixels(
            x.pause_spectrum.mean_dbuv if x.pause_spectrum else unmeasured for x in slots
        )
        if any(slot.pause_spectrum for slot in slots)
        else None,
        "mean": pixels(x.spectrum.mean_dbuv if x.spectrum else unmeasured for x in slots),
    }


def _columns(
    sums: dict[int, Slot], width: int, watched: Spans, span: tuple[float, float]
) -> list[Column]:
    """Each is cut down to the time that was watched, and a long interval's reaches to the next."""
    columns = []
    for (begin, slot), next_begin in zip(sums.items(), [*sums, span[1]][1:], strict=True):
        start = max(begin, span[0])
        end = min(span[1], next_begin, watched.unbroken_until(max(begin + width, start)))
        own = watched.within(start, end)
        unwatched = round(end - start - own.seconds, 3)
        if own.starts:
            start, end = own.starts[0], own.stops[-1]
        if slot.seconds and start < end:
            columns.append(Column(start, end, slot, unwatched * (unwatched >= _LEAST_GAP_SECONDS)))
    return columns


def _sender_courses(past: Past, stretch: Stretch, width: int, sources: list[str]) -> Document:
    """For each column: its start, the frames that came, those that were damaged or lost, the SNR,
    and those that were lost."""
    courses: Document = {source: [] for source in sources}
    sums = f"""source, start / {width} * {width} AS column, sum(frames), sum(failures) + sum(lost),
        round(sum(snr_sum_db) / sum(snr_count), 1), sum(lost)"""
    for source, *point in past.select(sums, stretch, "senders", "GROUP BY column, source"):
        if source in courses:
            courses[source].append(point)
    return courses


def _hourly_noise(past: Past, span: tuple[float, float], other_scale: set[int]) -> list[object]:
    runs = f"AND noise_power AND run NOT IN ({', '.join(map(str, other_scale))}) GROUP BY start"
    sums = "start, sum(noise_power), sum(noise_count)"
    hours = past.select(sums, rounded_out(HOUR, *span), then=runs) if span[0] < span[1] else []
    return [[hour, noise_dbuv(power, count)] for hour, power, count in hours]


def mains_noise_dbuv(slots: Iterable[Slot]) -> list[float] | None:
    """The mean noise in the band by the phase of the mains."""
    own = [(x.mains_noise, x.noise_count) for x in slots if x.mains_noise is not None]
    if not own:
        return None
    mean = np.sum([power for power, _ in own], axis=0, dtype=float) / sum(n for _, n in own)
    return list(map(float, (10 * np.log10(mean)).round(1)))


def past_view(past: Past, start: float | None, stop: float | None) -> Document:
    span = past.answerable_span(start, stop)
    stretch = past.finest_stretch(*span, _MOST_SLOTS_READ)
    width = stretch.step * max(1, math.ceil((span[1] - span[0]) / stretch.step / MOST_COLUMNS))
    runs, latest = past.runs(*span), past.latest_run()
    # Relative levels cannot share a chart with absolute ones.
    calibrated = any(run["calibrated"] != 0 for run in runs) or not runs
    near = past.runs(span[0] - HOUR, span[1] + HOUR)
    other_scale = {run["id"] for run in near if (run["calibrated"] != 0) != calibrated}
    sums: dict[int, Slot] = {}
    for begin, run, slot in past.slots(stretch):
        column = begin // width * width
        added = slot.without_levels() if run in other_scale else slot
        sums[column] = sums[column] + added if column in sums else added
    senders = senders_by_trouble(past, *span)
    drawn = [each["source"] for each in senders[:_MOST_SENDERS_DRAWN]]
    return {
        "probe": past.name,
        **summary_of(past, start, stop),
        "span": span,
        "extent": past.extent(),
        "width": width,
        "columns": column_fields(_columns(sums, width, past.watched(*span), span), calibrated),
        "hides_relative_levels": any(run["id"] in other_scale for run in runs),
        "runs": [run_fields(run) for run in runs[-_MOST_LISTED:]],
        "run_count": len(runs),
        "open_run": latest["id"] if latest and latest["ended"] == 0 else None,
        "survey": findings_of(past, *span, count_named(senders)),
        "mains_noise_dbuv": mains_noise_dbuv(sums.values()),
        "violations": past.violations(*span, _MOST_LISTED),
        "senders": senders[:_MOST_LISTED],
        "sender_count": len(senders),
        "courses": list(_sender_courses(past, stretch, width, drawn).items()),
        "hourly_noise": _hourly_noise(past, span, other_scale),
        "faults": (faults := past.faults(start, stop, _MOST_LISTED + 1))[-_MOST_LISTED:],
        "has_more_faults": len(faults) > _MOST_LISTED,
    }


def write_history_report(
    report: str | Path,
    store: str | Path,
    start: float | None = None,
    stop: float | None = None,
    probe: str | None = None,
) -> None:
    """Writes the page's view of the past as one HTML file. The times are as for read_history()."""
    with probes_in(Path(store), probe) as probes:
        views = [past_view(past, start, stop) for past in probes]
    for violation in (each for view in views for each in view["violations"]):
        violation["capture"] = violation["capture"] and Path(violation["capture"]).name
    write_page(Path(report), "monitor.html", views=views, first_view={})
