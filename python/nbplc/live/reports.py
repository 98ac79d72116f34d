# SPDX-License-Identifier: GPL-3.0-or-later
"""The monitor's JSON documents: one an interval, one an event, one at the end."""

import json
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._nbplc import check_result
from ..judging import result_curves
from ..judging.link_quality import UNKNOWN_SENDER
from ..report.documents import FORMAT_VERSION, Document
from ..units import parse_time
from .frames import FRAME_SHAPE, has_readable_mac

MOST_TRACE_POINTS = 1200
VERDICTS = ("pass", "fail", "inconclusive", "idle")
SOURCE_FAULTS = ("source_stalled", "wrong_rate")
FAULTS = (
    "samples_lost",
    *SOURCE_FAULTS,
    "capture_lost",
    "probe_silent",
    "store_fault",
    "page_fault",
    "monitor_fault",
    "reports_lost",
    "limit_reached",
    "name_taken",
)
MOST_PROBES = 256
"""A store and a page follow no more, so that their memory is bounded whatever is published."""
HEARTBEAT_SECONDS = 1
"""Between long intervals, the event "measuring" shows so often that the monitor is at work."""
LONGEST_INTERVAL_SECONDS = 3600
"""As line_monitor allows."""
# Chosen: a busy computer and a slow network together hold a report up for less.
_REPORT_DELAY_SECONDS = 3
_LONGEST_TEXT = 300


def _pooled(levels: NDArray[Any], run: int) -> list[float]:
    """The highest of each run of channels, so that no emission is lost."""
    highest = np.maximum.reduceat(levels, np.arange(0, len(levels), run))
    rounded: Any = np.round(highest.astype(float), 1).tolist()  # NumPy 2.2's types allow text
    return rounded


def _line_fields(line: result_curves.LevelCurve) -> Document:
    pairs = zip(line.frequency_hz, line.level_db, strict=True)
    points = [[round(float(hz)), round(float(db), 2)] for hz, db in pairs]
    return {"detector": line.detector, "binding": line.binding, "points": points}


class Picture:
    """The traces and limit lines of each interval, with the max-hold over all of them."""

    def __init__(self) -> None:
        self._held: dict[float, tuple[NDArray[Any], NDArray[Any]]] = {}
        """For each bandwidth, the frequencies and the highest levels so far."""

    def reset_max_hold(self) -> None:
        self._held = {}

    def fields(self, result: check_result, calibrated: bool = True) -> Document:
        """Without a calibration, only the limits that are relative to the signal have a place."""
        traces: dict[float, Document] = {}
        floors = {floor.rbw_hz: floor for floor in result_curves.floor_curves(result.traces)}
        for curve in result_curves.trace_curves(result.traces, unsettled_too=True):
            hz = curve.frequency_hz
            if len(hz) < 2:
                continue
            run = math.ceil(len(hz) / MOST_TRACE_POINTS)
            step = float(hz[1] - hz[0])
            axis = {"start_hz": float(hz[0]) + (run - 1) * step / 2, "step_hz": run * step}
            entry = traces.setdefault(curve.rbw_hz, {"rbw_hz": curve.rbw_hz, **axis})
            entry[f"{curve.detector}_dbuv"] = _pooled(curve.level_db, run)
            if curve.detector == "peak":
                held_hz, held = self._held.get(curve.rbw_hz, (hz, curve.level_db))
                # Another tuning has other channels.
                if not np.array_equal(held_hz, hz):
                    held = curve.level_db
                # Lost samples may leave a splatter that was never on the line.
                if not result.gaps:
                    held = np.maximum(held, curve.level_db)
                    self._held[curve.rbw_hz] = hz, held
                entry["max_hold_dbuv"] = _pooled(held, run)
                if floor := floors.get(curve.rbw_hz):
                    levels = np.interp(hz, floor.frequency_hz, floor.level_db)
                    entry["floor_dbuv"] = _pooled(np.nan_to_num(levels).clip(-200, 300), run)
        lines = result_curves.limit_curves(result, points=16, absolute_too=calibrated)
        return {"traces": list(traces.values()), "limits": list(map(_line_fields, lines))}


def storable(text: object) -> str:
    """Of bounded length, and without the halves of characters that JSON can hold."""
    return str(text)[:_LONGEST_TEXT].encode(errors="backslashreplace").decode()


def probe_name(report: Document) -> str:
    return storable(report["probe"])


def is_of_an_unheard_address(report: Document) -> bool:
    """No probe has spoken at a viewer's address, which so stands in for a name."""
    return bool(report["probe"] == report.get("address"))


def sender_of(frame: Document) -> str:
    return storable((frame["mac"] or {}).get("source") or UNKNOWN_SENDER)


def headline(report: Document) -> str:
    return report.get("headline", report["verdict"].upper())


def condition_texts(report: Document) -> list[str]:
    return [each["text"] for each in report.get("conditions", [])]


def is_calibrated(interval: Document) -> bool:
    """An earlier probe says so only in the notes of its rules."""
    lacks_a_scale = any("no volts scale" in rule["note"] for rule in interval["rules"])
    return bool(interval.get("calibrated", not lacks_a_scale))


def has_readings(interval: Document) -> bool:
    """While a source is stalled, intervals go on without any."""
    return bool(interval["rules"]) or "outages" in interval


def is_survey(report: Document) -> bool:
    return report.get("question") == "survey"


def open_outages(interval: Document) -> list[Document]:
    return [each for each in interval.get("outages", []) if not each["ended"]]


def interval_length(interval: Document) -> float:
    """As it was set. An earlier probe does not say."""
    mean_length = interval["seconds"] / (abs(interval.get("interval", 0)) + 1)
    return float(abs(interval.get("interval_seconds") or mean_length))


def stamp_of(report: Document, otherwise: float) -> float:
    """When the probe made the report, by its own clock."""
    try:
        return parse_time(report["time"])
    except (KeyError, ValueError):
        return otherwise


def patience_seconds(interval: Document) -> float:
    """How long after this report a probe that has said no more counts as silent."""
    next_due = interval.get("heartbeat_seconds") or interval_length(interval)
    return _REPORT_DELAY_SECONDS + 2 * min(abs(next_due), LONGEST_INTERVAL_SECONDS)


def without_picture(report: Document) -> Document:
    drawn = ("traces", "limits", "constellation", "pause_trace")
    return {key: value for key, value in report.items() if key not in drawn}


_NUMBER = (int, float)
_MAYBE_NUMBER = (int, float, type(None))
_RULE = {
    "id": str,
    "result": str,
    "detector": str,
    "margin_db": _MAYBE_NUMBER,
    "frequency_hz": _MAYBE_NUMBER,
    "rbw_hz": _MAYBE_NUMBER,
    "note": str,
    "evidence": str,
}
_OUTAGE = {"key": str, "sender": str, "ended": bool, "cause": str, "interferers": [str]}
_INTERFERER = {
    "key": str,
    "kind": str,
    "frequency_hz": _MAYBE_NUMBER,
    **dict.fromkeys(["width_hz", "level_dbuv", "started_seconds", "last_seen_seconds"], _NUMBER),
}
_LEVELS = {f"{name}_dbuv": [_NUMBER] for name in ("peak", "quasi_peak", "average", "max_hold")}
# What a viewer relies on. A list holds the shape of its items, and a tuple the allowed types.
_SHAPES: dict[str, Any] = {
    "interval": {
        "verdict": str,
        "plan": str,
        "setup": str,
        "seconds": _NUMBER,
        "headroom_db": _MAYBE_NUMBER,
        "level_dbuv": _MAYBE_NUMBER,
        "gaps": int,
        "violations": int,
        "rules": [_RULE],
        "notches_hz": [[_NUMBER, _NUMBER]],
        "traces": [{"rbw_hz": _NUMBER, "start_hz": _NUMBER, "step_hz": _NUMBER, **_LEVELS}],
        "limits": [{"detector": str, "binding": bool, "points": [[_NUMBER, _NUMBER]]}],
    },
    "violation_start": {"seconds": _NUMBER, "rule": _RULE},
    "violation_end": {"seconds": _NUMBER, "rule": _RULE},
    "outage_start": {"seconds": _NUMBER, **_OUTAGE},
    "outage_end": {"seconds": _NUMBER, **_OUTAGE},
    "samples_lost": {"seconds": _NUMBER},
    "source_stalled": {"seconds": _NUMBER, "reason": str},
    "wrong_rate": {"seconds": _NUMBER, "reason": str},
    "source_back": {"seconds": _NUMBER},
    "frame": FRAME_SHAPE,
    "capture": {"file": str},
    "capture_lost": {"reason": str},
    "store_fault": {"reason": str},
    "store_back": {},
    "page_fault": {"reason": str},
    "monitor_fault": {"reason": str},
    "reports_lost": {"reason": str},
    "limit_reached": {"reason": str},
    "name_taken": {"reason": str},
    "already_stored": {"reason": str},
    "measuring": {"seconds": _NUMBER, "heartbeat_seconds": _NUMBER},
    "summary": {
        "verdict": str,
        "seconds": _NUMBER,
        "violations": int,
        "intervals": dict.fromkeys(VERDICTS, int),
    },
}
# What an earlier probe does not send.
_LATER_KEYS: dict[str, Any] = {
    "headline": str,
    "conditions": [{"text": str}],
    "fault": str,
    "noise_dbuv": _MAYBE_NUMBER,
    "interval": int,
    "interval_seconds": _NUMBER,
    "heartbeat_seconds": _MAYBE_NUMBER,
    "seconds": _NUMBER,
    "started_seconds": _NUMBER,
    "ended_seconds": _NUMBER,
    "late_seconds": _NUMBER,
    "resumed_seconds": _NUMBER,
    "serial": int,
    "outages": [_OUTAGE],
    "pause_trace": {"start_hz": _NUMBER, "step_hz": _NUMBER, "noise_dbuv": [_NUMBER]},
    "mains_noise_dbuv": [_NUMBER],
    "line_level_dbuv": _NUMBER,
    "calibrated": bool,
    "reports_frames": bool,
}


def _fits(value: Any, shape: Any) -> bool:
    if isinstance(shape, dict):
        return isinstance(value, dict) and all(
            key in value and _fits(value[key], shape[key]) for key in shape
        )
    if isinstance(shape, list):
        has_its_length = isinstance(value, list) and len(shape) in (1, len(value))
        return has_its_length and all(_fits(item, shape[0]) for item in value)
    return isinstance(value, shape) and (not isinstance(value, _NUMBER) or abs(value) < 1e15)


def _is_drawable(report: Document) -> bool:
    is_known = report["verdict"] in VERDICTS and _fits(report.get("interferers", []), [_INTERFERER])
    return is_known and all(
        trace["start_hz"] > 0
        and trace["step_hz"] > 0
        and trace["peak_dbuv"]
        and len({len(trace[key]) for key in _LEVELS}) == 1
        and _fits(floor := trace.get("floor_dbuv", trace["peak_dbuv"]), [_NUMBER])
        and len(floor) == len(trace["peak_dbuv"])
        for trace in report["traces"]
    )


def parse_report(message: bytes) -> Document | None:
    """None if it is not a whole report of a version and kind that we know."""
    try:
        report = json.loads(message)
    except (ValueError, RecursionError):
        return None
    if not _fits(report, {"format": str, "format_version": int, "event": str, "probe": str}):
        return None
    is_ours = report["format"] == "nbplc-monitor" and report["format_version"] <= FORMAT_VERSION
    known = is_ours and report["event"] in _SHAPES
    later = {key: shape for key, shape in _LATER_KEYS.items() if key in report}
    if not (known and _fits(report, _SHAPES[report["event"]] | later)):
        return None
    if report["event"] == "frame":
        return report if has_readable_mac(report) else None
    return report if report["event"] != "interval" or _is_drawable(report) else None
