# SPDX-License-Identifier: GPL-3.0-or-later
"""A stretch of the past as a table for a spreadsheet, and as text."""

import csv
import io
from pathlib import Path

from ...files.output import atomic_output
from ...report.documents import Document
from ...report.exports import spreadsheet_text
from ...report.text import decibels, printable, table
from ...settings import setting_name
from ...units import (
    RELATIVE_ZERO_DBUV,
    format_duration,
    format_hz,
    iso_time,
    local_time,
    parse_time,
)
from ..reports import VERDICTS
from ..survey_wording import describe_interferer
from . import spectra
from .reading import probes_in
from .schema import HOUR
from .slots import Slot
from .summary import NOTHING_RECORDED

_MOST_CSV_ROWS, _MOST_PRINTED_ROWS = 100_000, 20
_LEVELS = ("level", "noise", "peak")
_CSV_COLUMNS = [
    *("probe", "start", "step_seconds", "watched_seconds", *VERDICTS, "least_margin_db"),
    *(f"{name}_dbuv" for name in _LEVELS),
    *("peak_hz", "format_version", "plan"),
    *("noise_relative_db", "peak_relative_db"),
]


def _readings(slot: Slot, calibrated: bool) -> Document:
    peak_dbuv = peak_hz = None
    if slot.spectrum and slot.spectrum.highest.max() > spectra.UNMEASURED:
        place = slot.spectrum.highest.argmax()
        peak_dbuv, peak_hz = slot.spectrum.highest_dbuv[place], round(spectra.CENTRES_HZ[place])
    levels = zip(_LEVELS, [slot.highest_level_dbuv, slot.noise_dbuv, peak_dbuv], strict=True)
    ending, zero = ("dbuv", 0) if calibrated else ("relative_db", RELATIVE_ZERO_DBUV)
    return {
        "watched_seconds": round(slot.seconds, 3),
        **{verdict: slot.verdicts[verdict] for verdict in VERDICTS},
        "least_margin_db": slot.least_margin_db,
        **{f"{name}_{ending}": round(db - zero, 3) for name, db in levels if db is not None},
        "peak_hz": peak_hz,
    }


def write_history_csv(
    path: Path, store: Path, start: float | None, stop: float | None, probe: str | None
) -> None:
    """A row for each run in each of the finest slots that cover the whole time."""
    text = io.StringIO()
    writer = csv.DictWriter(text, _CSV_COLUMNS, extrasaction="ignore")
    writer.writeheader()
    with probes_in(store, probe) as probes:
        for past in probes:
            stretch = past.finest_stretch(*past.span(start, stop), _MOST_CSV_ROWS)
            runs = {run["id"]: run for run in past.runs(stretch.start - 1, stretch.stop + HOUR)}
            for begin, run, slot in past.slots(stretch):
                row = {
                    "probe": spreadsheet_text(past.name),
                    "plan": spreadsheet_text(runs[run]["plan"]),
                    "start": iso_time(begin),
                    "step_seconds": stretch.step,
                    "format_version": 1,
                }
                writer.writerow(row | _readings(slot, runs[run]["calibrated"] != 0))
    with atomic_output(path) as file:
        file.write(text.getvalue().encode())


def _local(time: str | None) -> str:
    return local_time(parse_time(time)) if time else "-"


def _run_row(run: Document) -> list[str]:
    scale = {True: run["calibration"] or "volts", False: "none", None: "not known"}
    source = run["recording"] or "live"
    source += "" if run["dated"] is not False else ", undated"
    return [
        _local(run["start"]),
        _local(run["stop"]),
        run["plan"] + (f", notched at {run['notches']}" if run["notches"] else ""),
        scale[run["calibrated"]],
        source,
    ]


def _violation_row(violation: Document) -> list[str]:
    end = _local(violation["last_seen"]) + ("" if violation["end"] else " or later")
    place = format_hz(violation["frequency_hz"], 4) if violation["frequency_hz"] else "-"
    margin = decibels(violation["margin_db"], "+")
    return [violation["rule"], _local(violation["start"]), end, margin, place]


def _sender_row(sender: Document) -> list[str]:
    lost = str(sender["lost"])
    if not sender["lost_is_known"]:
        lost = f"{lost} or more" if sender["lost"] else "not known"
    counts = str(sender["frames"]), str(sender["failures"]), lost
    longest = sender["longest_silence_seconds"]
    silence = "not known" if longest is None else format_duration(longest)
    return [sender["source"], *counts, decibels(sender["snr_db"]), silence]


def _fault_row(fault: Document) -> list[str]:
    return [fault["event"], _local(fault["time"]), str(fault["count"]), fault["reason"]]


def _level(found: Document) -> str:
    if found["level_dbuv"] is None:
        return (
            "-"
            if found["level_relative_db"] is None
            else f"{found['level_relative_db']:.1f} dB rel."
        )
    return f"{found['level_dbuv']:.1f} dBuV"


def _outage_row(outage: Document) -> list[str]:
    end = _local(outage["end"]) if outage["end"] else "still out"
    blamed = ", ".join(f"#{id}" for id in outage["interferers"])
    changes = (decibels(outage[key], "+") for key in ("noise_change_db", "level_change_db"))
    filter_db = (outage["cure"] or {}).get("attenuation_db")
    cause = f"{outage['cause']} {blamed}".strip()
    return [outage["sender"], _local(outage["start"]), end, cause, *changes, str(filter_db or "-")]


def _interferer_row(found: Document) -> list[str]:
    seconds = sum(parse_time(stop) - parse_time(start) for start, stop in found["periods"])
    return [
        f"#{found['id']}, {describe_interferer(found)}",
        format_hz(found["width_hz"], 3),
        str(len(found["harmonics_hz"])),
        _level(found),
        decibels(found["compatibility_margin_db"], "+"),
        format_duration(seconds),
    ]


def _surveyed_sender_row(sender: Document) -> list[str]:
    counts = (str(sender[key]) for key in ("frames", "failures", "unanswered"))
    return [sender["source"], *counts, _level(sender), _local(sender["last_heard"])]


_SURVEYED_SENDERS = (
    ["sender", "frames", "damaged", "unanswered", "usual level", "last heard"],
    "<>>>><",
    _surveyed_sender_row,
)
_TABLES = {
    "outages": (
        ["out", "from", "to", "cause", "noise, dB", "signal, dB", "filter, dB"],
        "<<<<>>>",
        _outage_row,
    ),
    "interferers": (
        ["interferer", "width", "harmonics", "level", "under IEC 61000-2-2, dB", "heard for"],
        "<>>>>>",
        _interferer_row,
    ),
    "runs": (["run from", "to", "plan", "calibration", "source"], "<<<<<", _run_row),
    "violations": (["violation", "start", "end", "margin", "at"], "<<<>>", _violation_row),
    "senders": (
        ["sender", "frames", "damaged", "lost", "SNR", "longest silence"],
        "<>>>>>",
        _sender_row,
    ),
    "faults": (["fault", "time", "count", "reason"], "<<><", _fault_row),
}


def _heading(probe: Document) -> list[str]:
    name = probe["probe"] + (f" ({probe['plan']})" if probe["plan"] else "")
    if probe["summary"] == NOTHING_RECORDED:
        stored = f"{_local(probe['stored_from'])} to {_local(probe['stored_to'])}"
        holds = f"covers {stored}" if probe["stored_from"] else "holds only faults"
        return [name, f"{NOTHING_RECORDED} The store {holds}."]
    title = f"{name}, {_local(probe['from'])} to {_local(probe['to'])}"
    intervals = probe.get("intervals", {})
    counts = ", ".join(f"{count} {verdict}" for verdict, count in intervals.items())
    is_judged = not probe["sentences"] or intervals.get("pass") or intervals.get("fail")
    return [
        title,
        *probe["sentences"],
        probe["summary"],
        probe["remark"],
        f"Intervals: {counts}" * bool(is_judged),
    ]


def history_text(history: Document) -> str:
    """Of what read_history() or read_survey() gives. A long list is cut short."""
    parts = []
    for probe in history["probes"]:
        parts.append("\n".join(printable(line) for line in _heading(probe) if line))
        for key, (headings, alignment, row_of) in _TABLES.items():
            entries = [each for each in history.get(key, []) if each["probe"] == probe["probe"]]
            shown = entries[-_MOST_PRINTED_ROWS:]
            if key == "senders":
                if probe["sentences"]:
                    headings, alignment, row_of = _SURVEYED_SENDERS
                shown = sorted(entries, key=lambda each: -each["trouble"])[:_MOST_PRINTED_ROWS]
            rows = [list(map(printable, row_of(each))) for each in shown]
            left_out = len(entries) - len(shown)
            more = [f"{left_out} more are in {setting_name('json')}."] if left_out else []
            if rows:
                parts.append("\n".join([table([headings, *rows], alignment), *more]))
    return "\n\n".join(parts) or "The store is empty."
