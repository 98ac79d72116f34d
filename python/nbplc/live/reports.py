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
from .frames import FRAME_SHAPE, has_readable_mac

MOST_TRACE_POINTS = 1200
VERDICTS = ("pass", "fail", "inconclusive", "idle")
FAULTS = (
    "samples_lost",
    "source_stalled",
    "wrong_rate",
    "capture_lost",
    "probe_silent",
    "store_fault",
    "monitor_fault",
)
MOST_PROBES = 256
"""A store and a page follow no more, so that their memory is bounded whatever is published."""
_LONGEST_NAME = 200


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

    def fields(self, result: check_result) -> Document:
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
        lines = [_line_fields(line) for line in result_curves.limit_curves(result, points=16)]
        return {"traces": list(traces.values()), "limits": lines}


def _storable(text: str) -> str:
    return text[:_LONGEST_NAME].encode(errors="backslashreplace").decode()


def probe_name(report: Document) -> str:
    return _storable(report["probe"])


def sender_of(frame: Document) -> str:
    return _storable((frame["mac"] or {}).get("source") or UNKNOWN_SENDER)


def headline(report: Document) -> str:
    return report.get("headline", report["verdict"].upper())


def condition_texts(report: Document) -> list[str]:
    return [each["text"] for each in report.get("conditions", [])]


def patience_seconds(interval: Document) -> float:
    """How long after this report a probe that has said no more counts as silent."""
    length = interval["seconds"] / (abs(interval.get("interval", 0)) + 1)
    return 3 + 2 * min(abs(interval.get("interval_seconds", length)), 3600)


def without_picture(report: Document) -> Document:
    drawn = ("traces", "limits", "constellation")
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
    "samples_lost": {"seconds": _NUMBER},
    "source_stalled": {"seconds": _NUMBER, "reason": str},
    "wrong_rate": {"seconds": _NUMBER, "reason": str},
    "source_back": {"seconds": _NUMBER},
    "frame": FRAME_SHAPE,
    "capture": {"file": str},
    "capture_lost": {"reason": str},
    "store_fault": {"reason": str},
    "store_back": {},
    "monitor_fault": {"reason": str},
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
    return report["verdict"] in VERDICTS and all(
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
