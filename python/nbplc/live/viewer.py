"""Follows the reports of one or more probes over ZeroMQ."""

from ..report.documents import Document
from .reports import parse_report
from .sockets import subscribe

_QUEUE_LENGTH = 64


class ReportSubscriber:
    """Probes may come, go and restart. A malformed message is dropped and counted."""

    def __init__(self, addresses: list[str]) -> None:
        self._socket = subscribe(addresses, _QUEUE_LENGTH)
        self.malformed = 0

    def receive(self, wait_seconds: float = 0) -> list[Document]:
        reports = []
        for _ in range(_QUEUE_LENGTH):
            if not self._socket.poll(1000 * wait_seconds):
                break
            wait_seconds = 0
            if report := parse_report(self._socket.recv_multipart()[-1]):
                reports.append(report)
            else:
                self.malformed += 1
        return reports

    def close(self) -> None:
        self._socket.close(0)
