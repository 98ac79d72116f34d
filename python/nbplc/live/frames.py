# SPDX-License-Identifier: GPL-3.0-or-later
"""The frames that the monitor hears, as events."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._nbplc import frame_summary, tone_mask
from ..mac import MacFrame, MacReader
from ..report.documents import Document
from ..report.frames import cut_to_terminal, frame_cells, frame_document
from ..settings import setting_name

# In one interval. It is about 50 MB, and over a minute of the busiest line.
MOST_FRAMES = 12_000

_NUMBER, _MAYBE_TEXT = (int, float), (str, type(None))
FRAME_SHAPE: dict[str, Any] = {
    "start_seconds": _NUMBER,
    "ok": bool,
    "checks": dict,
    "header": dict,
    "delimiter": str,
    "modulation": _MAYBE_TEXT,
    "snr_db": (*_NUMBER, type(None)),
    "payload_hex": str,
    "mac": (dict, type(None)),
    "constellation": [[_NUMBER, _NUMBER]],
}
"""What a viewer relies on, in the terms of reports.py."""


def has_readable_mac(report: Document) -> bool:
    """For a frame of that shape."""
    mac = report["mac"] or {}
    texts = ("type", "command", "source", "destination", "problem", "payload_hex")
    return all(isinstance(mac.get(key), _MAYBE_TEXT) for key in texts) and (
        ("segment" in mac) == ("last_segment" in mac)
    )


def frame_line(report: Document) -> str:
    seconds, source, destination, kind, modulation, snr, check, size, payload = frame_cells(report)
    line = f"{seconds} s  {source} > {destination}  {kind}  {modulation}  {snr} dB  {check}"
    return cut_to_terminal(f"{line}  {size} bytes  {payload}", payload)


def without_frames(listener: Callable[[Document], object]) -> Callable[[Document], object]:
    def unless_a_frame(report: Document) -> None:
        if report["event"] != "frame":
            listener(report)

    # A listener's fault is told under its name.
    unless_a_frame.__name__ = getattr(listener, "__name__", type(listener).__name__)
    return unless_a_frame


class FrameEvents:
    def __init__(self, mask: tone_mask, rate: float, calibrated: bool, sna: bytes | None) -> None:
        self._reader, self._rate, self.calibrated = MacReader(mask, rate, sna), rate, calibrated
        self._family, self._sna = mask.plan.family, sna
        self.macs: list[MacFrame | None] = []
        """Those of the frames of the last call."""

    def follow(self, mask: tone_mask) -> None:
        """What the reader has learnt stays, unless the plan is of another family."""
        if mask.plan.family != self._family:
            self._family = mask.plan.family
            sna = self._sna if self._family == "prime" else None
            self._reader = MacReader(mask, self._rate, sna)

    def __call__(self, heard: frame_summary, stalled_seconds: float = 0) -> list[Document]:
        """The time in which no samples came is added to that of the samples."""
        events, frames = [], heard.kept
        self.macs = [self._reader.read(frame) for frame in frames]
        for frame, mac in zip(frames, self.macs, strict=True):
            fields = frame_document(frame, mac, self._rate, self.calibrated)
            fields["start_seconds"] += stalled_seconds
            points = np.nan_to_num(frame.constellation.astype(complex).view(float)).clip(-99, 99)
            shown = {key: value for key, value in fields.items() if not key.startswith("tone_")}
            shown["constellation"] = points.round(2).reshape(-1, 2).tolist()
            events.append({"event": "frame", "seconds": fields["start_seconds"], **shown})
        if len(frames) == MOST_FRAMES < heard.found:
            reason = (
                f"only the first {MOST_FRAMES} of an interval's {heard.found} frames are "
                f"reported: shorten {setting_name('interval')}"
            )
            events.append({"event": "reports_lost", "reason": reason})
        return events
