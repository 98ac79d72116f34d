# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows the reports of one or more probes over ZeroMQ."""

import time
from pathlib import Path

import zmq

from ..names import counted
from ..report.documents import Document, versioned
from ..sockets import full_address, subscribe
from .frames import MOST_FRAMES
from .freshness import FIRST_PATIENCE_SECONDS
from .probe_names import ProbeNames, name_taken
from .reports import MOST_PROBES, parse_report, patience_seconds

# It holds the frames of a whole interval, since what does not fit is lost if the probe then ends.
_QUEUE_LENGTH = MOST_FRAMES + 64
_MOST_AT_ONCE = 256
# Chosen: ZeroMQ connects in a tenth of this, and a probe that runs speaks every two seconds.
_FIRST_REPORT_SECONDS = 5


class ReportSubscriber:
    """Probes may come, go and restart. A malformed message is dropped and counted.

    Each report gains its `address`. A probe whose reports stop without a summary gets one
    "probe_silent" report, and so does an address at which none is heard. Probes of one name are
    numbered, also against those that other processes keep in the `store`.
    """

    def __init__(self, addresses: list[str], store: str | Path = "") -> None:
        self._addresses = {
            subscribe([address], _QUEUE_LENGTH): address
            for address in dict.fromkeys(map(full_address, addresses))
        }
        self._poller = zmq.Poller()
        for socket in self._addresses:
            self._poller.register(socket, zmq.POLLIN)
        self.malformed = 0
        self._free_names = ProbeNames(set(), store)
        self._names: dict[tuple[str, str], str] = {}
        """By the address, and the name that the probe gives itself."""
        self._heard: set[str] = set()
        self._serials: dict[str, int] = {}
        first_due = time.monotonic() + _FIRST_REPORT_SECONDS
        self._silent_at = {(each, each): first_due for each in self._addresses.values()}
        """By the address and the name."""

    @property
    def unheard_addresses(self) -> list[str]:
        return [address for address in self._addresses.values() if address not in self._heard]

    def receive(self, wait_seconds: float = 0) -> list[Document]:
        reports = []
        for _ in range(_MOST_AT_ONCE):
            if not (ready := self._poller.poll(round(1000 * wait_seconds))):
                break
            wait_seconds = 0
            for socket, _ in ready:
                if report := parse_report(socket.recv_multipart()[-1]):
                    reports += self._admitted(report, self._addresses[socket])
                else:
                    self.malformed += 1
        return reports + self._silences()

    def _name_of(self, address: str, asked: str) -> tuple[str, list[Document]]:
        """A probe that is heard at another address once it has gone from the first has moved."""
        if (address, asked) in self._names or len(self._names) >= MOST_PROBES:
            return self._names.get((address, asked), asked), []
        for (other_address, other_asked), name in self._names.items():
            if other_asked == asked and (other_address, name) not in self._silent_at:
                self._names[address, asked] = self._names.pop((other_address, asked))
                return name, []
        name = self._names[address, asked] = self._free_names.claim(asked)
        return name, [name_taken(asked, name)] if name != asked else []

    def _admitted(self, report: Document, address: str) -> list[Document]:
        """The report, after any events that it gives rise to."""
        name, events = self._name_of(address, report["probe"])
        self._heard.add(address)
        if "serial" in report:
            missed = report["serial"] - 1 - self._serials.get(address, report["serial"])
            self._serials[address] = report["serial"]
            if missed > 0:
                reason = f"{counted(missed, 'report')} of the probe did not reach the viewer"
                events.append({"event": "reports_lost", "reason": reason})
        self._silent_at.pop((address, address), None)
        if report["event"] in ("interval", "measuring"):
            self._silent_at[address, name] = time.monotonic() + patience_seconds(report)
        elif report["event"] == "summary":
            self._silent_at.pop((address, name), None)
        else:
            self._silent_at.setdefault((address, name), time.monotonic() + FIRST_PATIENCE_SECONDS)
        origin = {"probe": name, "address": address}
        return [*(versioned("monitor", origin | event) for event in events), report | origin]

    def _silences(self) -> list[Document]:
        now, events = time.monotonic(), []
        for address, name in [key for key, at in self._silent_at.items() if now > at]:
            del self._silent_at[address, name]
            reason = "no probe is heard there" if name == address else "reports have stopped coming"
            fields = {"probe": name, "address": address, "event": "probe_silent", "reason": reason}
            events.append(versioned("monitor", fields))
        return events

    def close(self) -> None:
        for socket in self._addresses:
            socket.close(0)
        self._free_names.release()
