# SPDX-License-Identifier: GPL-3.0-or-later
"""One probe: its verdict, margins by rule, traces and waterfall."""

import time
from collections import deque

from PyQt5 import QtCore, QtGui, QtWidgets

from ..live.reports import condition_texts, headline, patience_seconds
from ..live.status import interval_reason
from ..report import styles
from ..report.documents import Document
from ..report.text import decibels, printable
from ..report.wording import DETECTOR_NAMES, EVIDENCE_NAMES
from ..units import format_hz
from .frames_view import FramesView
from .plots import SpectrumPlots
from .window import make_room_at_the_start

_COLOURS = {**styles.VERDICT_COLOURS, "idle": "#59636e"}
_REFRESH_MS = 100
_MOST_WAITING = 200
_MOST_RULES = 100
_SECOND_HAND = ("recalled", "inferred")


def _plain_label(text: str = "") -> QtWidgets.QLabel:
    return QtWidgets.QLabel(text, textFormat=QtCore.Qt.PlainText, wordWrap=True)


def _rule_item(rule: Document) -> QtWidgets.QTreeWidgetItem:
    name = printable(rule["id"]) + (" *" if rule["evidence"] in _SECOND_HAND else "")
    bandwidth = f", {format_hz(rule['rbw_hz'])}" if rule["rbw_hz"] else ""
    detector = DETECTOR_NAMES.get(rule["detector"], "") + bandwidth
    where = format_hz(rule["frequency_hz"], 4) if rule["frequency_hz"] else ""
    item = QtWidgets.QTreeWidgetItem([name, detector, decibels(rule["margin_db"], "+"), where])
    item.setForeground(2, QtGui.QColor(_COLOURS.get(rule["result"], _COLOURS["idle"])))
    item.setToolTip(0, EVIDENCE_NAMES.get(rule["evidence"], ""))
    return item


class MonitorView(QtWidgets.QWidget):
    """The monitor's window, as a Qt widget. Give add_report to a compliance_monitor as a
    listener.
    """

    def __init__(self) -> None:
        super().__init__()
        self._waiting: deque[Document] = deque(maxlen=_MOST_WAITING)
        self._stale_at = float("inf")
        self.verdict, self.reason, self.facts = _plain_label(), _plain_label(), _plain_label()
        self.read_out = _plain_label("Point at the traces to read them. The wheel zooms.")
        self.verdict.setAlignment(QtCore.Qt.AlignCenter)
        self.plots = SpectrumPlots()
        self.plots.cursor_moved.connect(self.read_out.setText)
        self.rules = QtWidgets.QTreeWidget(rootIsDecorated=False)
        self.rules.setHeaderLabels(["Rule", "Detector", "Margin", "At"])
        self.reset_button = QtWidgets.QPushButton("Reset max-hold")
        self.reset_button.clicked.connect(self.plots.reset_max_hold)

        side = QtWidgets.QWidget()
        widest_row = "out-of-band * average, 9 kHz Margin 888.8 kHz"
        side.setFixedWidth(side.fontMetrics().horizontalAdvance(widest_row) + 60)
        column = QtWidgets.QVBoxLayout(side)
        column.setContentsMargins(0, 0, 0, 0)
        for widget in (self.verdict, self.reason, self.rules, self.facts, self.reset_button):
            column.addWidget(widget)
        spectrum = QtWidgets.QWidget()
        rows = QtWidgets.QVBoxLayout(spectrum)
        rows.addWidget(self.plots, stretch=1)
        rows.addWidget(self.read_out)
        self.frames, self.tabs = FramesView(), QtWidgets.QTabWidget()
        self.tabs.addTab(spectrum, "Spectrum")
        self.tabs.addTab(self.frames, "Frames")
        layout = QtWidgets.QHBoxLayout(self)
        layout.addWidget(self.tabs)
        layout.addWidget(side)
        # In a flowgraph's window the plots, and not the sliders, take what room there is.
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
        self.setMinimumSize(900, 480)
        make_room_at_the_start(self)
        self._show_verdict("waiting")
        self._timer = QtCore.QTimer(self, timeout=self.refresh)
        self._timer.start(_REFRESH_MS)

    def add_report(self, report: Document) -> None:
        """May be called from any thread."""
        if report["event"] == "frame":
            self.frames.add_frame(report)
        else:
            self._waiting.append(report)

    def refresh(self) -> None:
        self.frames.refresh()
        latest, ended = None, None
        while self._waiting:
            report = self._waiting.popleft()
            if report["event"] == "interval":
                latest, ended = report, None
                self.plots.take(report)
                # A verdict must not stay on show for a probe that has gone quiet.
                self._stale_at = time.monotonic() + patience_seconds(report)
            elif report["event"] == "summary":
                ended = report
        if latest:
            self._show(latest)
        if ended:
            self._stale_at = float("inf")
            whole = f"The input has ended. This is the verdict on all {ended['seconds']:.1f} s."
            self._show_report(ended, whole)
        elif time.monotonic() > self._stale_at:
            self._show_verdict("no data")
            self.reason.setText("Reports have stopped coming.")

    def _show_report(self, report: Document, reason: str) -> None:
        self._show_verdict(report["verdict"], printable(headline(report))[:60])
        lines = [reason, *condition_texts(report)[:8]]
        self.reason.setText("\n".join(printable(line)[:300] for line in lines))

    def _show_verdict(self, verdict: str, text: str = "") -> None:
        self.verdict.setText(text or verdict.upper())
        colour = _COLOURS.get(verdict, _COLOURS["idle"])
        self.verdict.setStyleSheet(
            f"background: {colour}; color: white; font-size: 34px; font-weight: bold; padding: "
            "14px; border-radius: 6px"
        )

    def _show(self, report: Document) -> None:
        self._show_report(report, interval_reason(report))
        self.plots.draw(report)
        self.rules.clear()
        for rule in report["rules"][:_MOST_RULES]:
            if rule["margin_db"] is not None or rule["result"] != "not_assessed":
                self.rules.addTopLevelItem(_rule_item(rule))
        for column in range(4):
            self.rules.resizeColumnToContents(column)
        headroom = report["headroom_db"]
        facts = [
            f"{report['plan']}, {report['seconds']:.0f} s, violations: {report['violations']}",
            f"Level {decibels(report['level_dbuv'])} dBµV"
            + ("" if headroom is None else f", headroom {decibels(headroom, '+')} dB"),
            report["setup"],
        ]
        if any(rule["evidence"] in _SECOND_HAND for rule in report["rules"]):
            facts.append("* This limit is second-hand: confirm it in the standard.")
        self.facts.setText("\n".join(printable(fact)[:300] for fact in facts))
