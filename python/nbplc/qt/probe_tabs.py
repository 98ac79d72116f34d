# SPDX-License-Identifier: GPL-3.0-or-later
"""Remote probes, a tab each."""

from collections.abc import Callable

from PyQt5 import QtCore, QtWidgets

from ..live.viewer import ReportSubscriber
from ..report.documents import Document
from ..report.text import printable
from .monitor_view import MonitorView
from .window import make_room_at_the_start

_POLL_MS = 100
_MOST_PROBES = 32


class ProbeTabs(QtWidgets.QTabWidget):
    """Follows the probes that publish at these ZeroMQ addresses. They are told apart by name."""

    def __init__(self, addresses: list[str]) -> None:
        super().__init__()
        self.subscriber = ReportSubscriber(addresses)
        self.views: dict[str, MonitorView] = {}
        self.listeners: list[Callable[[Document], object]] = []
        self._status = QtWidgets.QLabel("Waiting for a probe")
        self.setCornerWidget(self._status)
        self.setMinimumSize(920, 520)
        make_room_at_the_start(self)
        self._timer = QtCore.QTimer(self, timeout=self.poll)
        self._timer.start(_POLL_MS)

    def poll(self) -> None:
        for report in self.subscriber.receive():
            for listener in self.listeners:
                listener(report)
            name = report["probe"]
            if name not in self.views and len(self.views) < _MOST_PROBES:
                self.views[name] = MonitorView()
                self.addTab(self.views[name], "")
            if name in self.views:
                self.views[name].add_report(report)
        for index, (name, view) in enumerate(self.views.items()):
            # Qt reads an ampersand as a shortcut.
            label = printable(name)[:40].replace("&", "&&")
            self.setTabText(index, f"{label}: {view.verdict.text()}")
        if self.views or self.subscriber.malformed:
            self._status.setText(f"Malformed messages: {self.subscriber.malformed} ")
