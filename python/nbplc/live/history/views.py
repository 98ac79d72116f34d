# SPDX-License-Identifier: GPL-3.0-or-later
"""A stretch of the past as the page draws it, and as text, a table or a report."""

import base64
import csv
import datetime
import io
import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ...files.output import atomic_output
from ...report.documents import Document
from ...report.exports import spreadsheet_text
from ...report.templating import write_page
from ...report.text import decibels, printable, table
from ...settings import setting_name
from ...units import format_hz
from ..reports import VERDICTS
from . import spectra
from .reading import Past, Stretch, iso_time, probes_in, rounded_out
from .schema import HOUR
from .slots import Slot, noise_dbuv

# A screen shows no more, and so a view costs the same however much the store holds.
MOST_COLUMNS, _MOST_SLOTS_READ = 1000, 3000
_MOST_LISTED, _MOST_SENDERS_DRAWN = 200, 12
_MOST_CSV_ROWS = 100_000
# A byte of the waterfall is 0 for no reading, and else the level in dBuV plus this.
_PIXEL_OFFSET_DB = 80


def _pixels(levels: Iterable[Iterable[float]]) -> str:
    shifted = np.clip(np.array(list(levels), np.float32) + _PIXEL_OFFSET_DB, 1, 255)
    return base64.b64encode(np.nan_to_num(shifted).round().astype(np.uint8).tobytes()).decode()


def column_fields(columns: dict[float, Slot], width: float) -> Document:
    """For each column its start, the time that it stands for, and its readings."""
    unmeasured = np.full(spectra.BINS, np.nan)
    slots = columns.values()
    return {
        "starts": list(columns),
        "lengths": [max(width, x.seconds) if x.verdicts.total() == 1 else width for x in slots],
        "verdicts": [dict(slot.verdicts) for slot in slots],
        "noise_dbuv": [slot.noise_dbuv for slot in slots],
        "grid": [spectra.START_HZ, spectra.STOP_HZ, spectra.BINS, _PIXEL_OFFSET_DB],
        "highest": _pixels(x.spectrum.highest_dbuv if x.spectrum else unmeasured for x in slots),
        "mean": _pixels(x.spectrum.mean_dbuv if x.spectrum else unmeasured for x in slots),
    }


def _sender_courses(past: Past, stretch: Stretch, width: int, sources: list[str]) -> Document:
    courses: Document = {source: [] for source in sources}
    sums = f"""source, start / {width} * {width} AS column, sum(frames), sum(failures) + sum(lost),
        round(sum(snr_sum_db) / sum(snr_count), 1)"""
    for source, *point in past.select(sums, stretch, "senders", "GROUP BY column, source"):
        if source in courses:
            courses[source].append(point)
    return courses


def past_view(past: Past, start: float | None, stop: float | None) -> Document:
    start, stop = past.span(start, stop)
    stretch = rounded_out(past.finest_step(start, stop, _MOST_SLOTS_READ), start, stop)
    width = stretch.step * max(1, math.ceil((stop - start) / stretch.step / MOST_COLUMNS))
    columns: dict[float, Slot] = {}
    for begin, slot in past.slots(stretch):
        column = begin // width * width
        columns[column] = columns[column] + slot if column in columns else slot
    senders = past.senders(start, stop)
    in_trouble = sorted(senders, key=lambda each: -each["failures"] - each["lost"])
    drawn = [each["source"] for each in in_trouble[:_MOST_SENDERS_DRAWN]]
    hours = past.select("start, noise_power, noise_count", rounded_out(HOUR, start, stop))
    return {
        "probe": past.name,
        "plan": past.plan,
        "remark": past.remark,
        "span": [start, stop],
        "extent": past.extent(),
        "width": width,
        "columns": column_fields(columns, width),
        "intervals": past.intervals(start, stop),
        "violations": past.violations(start, stop, _MOST_LISTED),
        "violation_count": past.count_violations(start, stop),
        "senders": in_trouble[:_MOST_LISTED],
        "courses": list(_sender_courses(past, stretch, width, drawn).items()),
        "hourly_noise": [[hour, noise_dbuv(power, count)] for hour, power, count in hours if power],
        "faults": past.faults(start, stop, _MOST_LISTED),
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
    write_page(Path(report), "monitor.html", views=views)


def _csv_row(past: Past, start: int, step: int, slot: Slot) -> Document:
    peak_dbuv = peak_hz = None
    if slot.spectrum and slot.spectrum.highest.max() > spectra.UNMEASURED:
        place = slot.spectrum.highest.argmax()
        peak_dbuv, peak_hz = slot.spectrum.highest_dbuv[place], round(spectra.CENTRES_HZ[place])
    return {
        "probe": spreadsheet_text(past.name),
        "start": iso_time(start),
        "step_seconds": step,
        "watched_seconds": round(slot.seconds, 3),
        **{verdict: slot.verdicts[verdict] for verdict in VERDICTS},
        "least_margin_db": slot.least_margin_db,
        "level_dbuv": slot.highest_level_dbuv,
        "noise_dbuv": slot.noise_dbuv,
        "peak_dbuv": peak_dbuv,
        "peak_hz": peak_hz,
        "format_version": 1,
    }


def write_history_csv(
    path: Path, store: Path, start: float | None, stop: float | None, probe: str | None
) -> None:
    """A row for each of the finest slots that cover the whole time."""
    with probes_in(store, probe) as probes, atomic_output(path) as file:
        text = io.StringIO()
        writer = None
        for past in probes:
            span = past.span(start, stop)
            step = past.finest_step(*span, _MOST_CSV_ROWS)
            for begin, slot in past.slots(rounded_out(step, *span)):
                row = _csv_row(past, begin, step, slot)
                if writer is None:
                    writer = csv.DictWriter(text, list(row))
                    writer.writeheader()
                writer.writerow(row)
        file.write(text.getvalue().encode())


def _local(time: str | None) -> str:
    if not time:
        return "-"
    return f"{datetime.datetime.fromisoformat(time).astimezone():%Y-%m-%d %H:%M:%S}"


def _violation_row(violation: Document) -> list[str]:
    times = _local(violation["start"]), _local(violation["end"])
    place = format_hz(violation["frequency_hz"], 4) if violation["frequency_hz"] else "-"
    return [violation["rule"], *times, decibels(violation["margin_db"], "+"), place]


def _sender_row(sender: Document) -> list[str]:
    counts = (str(sender[key]) for key in ("frames", "failures", "lost"))
    return [sender["source"], *counts, decibels(sender["snr_db"])]


def _fault_row(fault: Document) -> list[str]:
    return [fault["event"], _local(fault["time"]), str(fault["count"]), fault["reason"]]


def history_text(history: Document) -> str:
    """Of what read_history() gives. Times are local, and long lists are cut to their last rows."""
    most_rows, parts = 20, []
    violations, faults = history["violations"], history["faults"]
    senders = sorted(history["senders"], key=lambda each: each["failures"] + each["lost"])
    for probe in history["probes"]:
        name, span = probe["probe"], f"{_local(probe['from'])} to {_local(probe['to'])}"
        counts = ", ".join(f"{count} {verdict}" for verdict, count in probe["intervals"].items())
        lines = [f"{name} ({probe['plan']}), {span}", probe["remark"], f"Intervals: {counts}"]
        parts.append("\n".join(printable(line) for line in lines if line))
        for headings, alignment, row_of, entries in (
            (["violation", "start", "end", "margin", "at"], "<<<>>", _violation_row, violations),
            (["sender", "frames", "damaged", "lost", "SNR"], "<>>>>", _sender_row, senders),
            (["fault", "time", "count", "reason"], "<<><", _fault_row, faults),
        ):
            rows = [row_of(each) for each in entries if each["probe"] == name]
            shown = [list(map(printable, row)) for row in rows[-most_rows:]]
            left_out = len(rows) - len(shown)
            more = [f"{left_out} more are in {setting_name('json')}."] if left_out else []
            if rows:
                parts.append("\n".join([table([headings, *shown], alignment), *more]))
    return "\n\n".join(parts) or "The store is empty."
