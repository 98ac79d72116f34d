# SPDX-License-Identifier: GPL-3.0-or-later
"""Remote probes, a tab each."""

from collections.abc import Callable

from PyQt5 import QtCore, QtWidgets

from ..live.reports import is_of_an_unheard_address
from ..live.viewer import ReportSubscriber
from ..report.documents import Document
from ..report.text import printable
from .monitor_view import MonitorView
from .window import make_room_at_the_start

_POLL_MS = 100
_MOST_PROBES = 32


class ProbeTabs(QtWidgets.QTabWidget):
    """Follows the probes that publish at these ZeroMQ addresses. They are told apart by name,
    also from those that other processes keep in the `store`."""

    def __init__(self, addresses: list[str], store: str = "") -> None:
        super().__init__()
        self.subscriber = ReportSubscriber(addresses, store)
        self.views: dict[str, MonitorView] = {}
        self.listeners: list[Callable[[Document], object]] = []
        self._has_too_many = False
        self._status = QtWidgets.QLabel("Waiting for a probe", textFormat=QtCore.Qt.PlainText)
        self.setCornerWidget(self._status)
        self.setMinimumSize(920, 520)
        make_room_at_the_start(self)
        self._timer = QtCore.QTimer(self, timeout=self.poll)
        self._timer.start(_POLL_MS)

    def poll(self) -> None:
        for report in self.subscriber.receive():
            for listener in self.listeners:
                listener(report)
            if is_of_an_unheard_address(report):
                continue
            name = report["probe"]
            if name not in self.views and len(self.views) < _MOST_PROBES:
                self.views[name] = MonitorView()
                self.addTab(self.views[name], "")
            if name in self.views:
                self.views[name].add_report(report)
            self._has_too_many |= name not in self.views
        for index, (name, view) in enumerate(self.views.items()):
            # Qt reads an ampersand as a shortcut.
            label = printable(name)[:40].replace("&", "&&")
            self.setTabText(index, f"{label}: {view.verdict.text()}")
        self._status.setText(self._status_text())

    def _status_text(self) -> str:
        parts = [f"Malformed messages: {self.subscriber.malformed}"]
        if unheard := self.subscriber.unheard_addresses:
            parts.insert(0, f"No probe is heard at {printable(', '.join(unheard))[:80]}")
        if self._has_too_many:
            parts.insert(0, f"Only {_MOST_PROBES} probes are shown")
        return ". ".join(parts) + " "
