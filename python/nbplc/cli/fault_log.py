# SPDX-License-Identifier: GPL-3.0-or-later
"""The listener that repeats faults on stderr, which is all that a service's journal gets."""

import time
from collections import Counter
from contextlib import suppress

from ..live.reports import FAULTS
from ..live.status import event_text
from ..report.documents import Document
from .console import say, warn

_WARNINGS = (*FAULTS, "already_stored")
_RECOVERIES = ("source_back", "store_back")
# These may come with every interval, so each is told once in so many seconds, with its count.
_REPEATING, _REPEAT_SECONDS = ("samples_lost", "reports_lost", "capture_lost"), 60


class FaultLog:
    def __init__(self, name_probes: bool) -> None:
        self._name_probes = name_probes
        self._quiet_until: dict[tuple[str, str], float] = {}
        self._untold: Counter[tuple[str, str]] = Counter()

    def __call__(self, report: Document) -> None:
        event = report["event"]
        # GNU Radio's own log has told of a fault of this process's monitor.
        if event not in (*_WARNINGS, *_RECOVERIES) or (
            event == "monitor_fault" and not self._name_probes
        ):
            return
        name = report["probe"] if self._name_probes else ""
        text = ": ".join(filter(None, [name, event_text(report)]))
        if event in _REPEATING:
            key, now = (report["probe"], event), time.monotonic()
            self._untold[key] += 1
            if now < self._quiet_until.get(key, now):
                return
            self._quiet_until[key] = now + _REPEAT_SECONDS
            if (count := self._untold.pop(key)) > 1:
                text += f" ({count} times since the last such warning)"
        with suppress(OSError):  # The log may be on the same full disk.
            if event in _RECOVERIES:
                say(text)
            else:
                warn([text])
