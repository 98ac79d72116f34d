# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows the reports of one or more probes over ZeroMQ."""

import time

from ..report.documents import Document, versioned
from ..sockets import subscribe
from .reports import parse_report, patience_seconds

_QUEUE_LENGTH = 64


class ReportSubscriber:
    """Probes may come, go and restart. A malformed message is dropped and counted.

    A probe whose intervals stop without a summary gets one "probe_silent" report.
    """

    def __init__(self, addresses: list[str]) -> None:
        self._socket = subscribe(addresses, _QUEUE_LENGTH)
        self.malformed = 0
        self._silent_at: dict[str, float] = {}

    def receive(self, wait_seconds: float = 0) -> list[Document]:
        reports = []
        for _ in range(_QUEUE_LENGTH):
            if not self._socket.poll(1000 * wait_seconds):
                break
            wait_seconds = 0
            if report := parse_report(self._socket.recv_multipart()[-1]):
                reports.append(report)
                if report["event"] == "interval":
                    self._silent_at[report["probe"]] = time.monotonic() + patience_seconds(report)
                elif report["event"] == "summary":
                    self._silent_at.pop(report["probe"], None)
            else:
                self.malformed += 1
        for probe in [name for name, at in self._silent_at.items() if time.monotonic() > at]:
            del self._silent_at[probe]
            reports.append(versioned("monitor", {"probe": probe, "event": "probe_silent"}))
        return reports

    def close(self) -> None:
        self._socket.close(0)
