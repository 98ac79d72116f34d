# SPDX-License-Identifier: GPL-3.0-or-later
"""One probe: its verdict, margins by rule, traces and waterfall."""

import time
from collections import deque

from PyQt5 import QtCore, QtGui, QtWidgets

from ..live.freshness import Freshness
from ..live.reports import condition_texts, has_readings, headline, is_calibrated
from ..report import styles
from ..report.documents import Document
from ..report.text import decibels, printable
from ..report.wording import DETECTOR_NAMES, EVIDENCE_NAMES
from ..units import format_duration, format_hz, level_unit
from .frames_view import FramesView
from .plots import SpectrumPlots
from .window import make_room_at_the_start

_COLOURS = {**styles.VERDICT_COLOURS, "idle": "#59636e", "outage": styles.VERDICT_COLOURS["fail"]}
_REFRESH_MS = 100
_MOST_WAITING = 200
_MOST_RULES, _MOST_REASONS = 100, 9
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


class _Veil(QtWidgets.QLabel):
    """Greys a widget whose readings are old. The mouse still reaches them."""

    def __init__(self, covered: QtWidgets.QWidget) -> None:
        super().__init__(covered)
        self.setAttribute(QtCore.Qt.WA_TransparentForMouseEvents)
        self.setStyleSheet("background: rgba(225, 225, 225, 180)")

    def cover(self, is_old: bool) -> None:
        self.setGeometry(self.parentWidget().rect())
        self.setVisible(is_old)


class MonitorView(QtWidgets.QWidget):
    """The monitor's window, as a Qt widget. Give add_report to a compliance_monitor as a
    listener.
    """

    def __init__(self) -> None:
        super().__init__()
        self._waiting: deque[tuple[Document, float]] = deque(maxlen=_MOST_WAITING)
        self._freshness = Freshness()
        self._summary: Document | None = None
        self._shown_verdict = "", ""
        self.verdict, self.reason, self.facts = _plain_label(), _plain_label(), _plain_label()
        self.age = _plain_label()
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
        for widget in (
            self.verdict,
            self.reason,
            self.age,
            self.rules,
            self.facts,
            self.reset_button,
        ):
            column.addWidget(widget)
        self._veils = [_Veil(self.plots), _Veil(self.rules)]
        spectrum = QtWidgets.QWidget()
        rows = QtWidgets.QVBoxLayout(spectrum)
        rows.addWidget(self.plots, stretch=1)
        rows.addWidget(self.read_out)
        self.frames, self.tabs = FramesView(), QtWidgets.QTabWidget()
        self.tabs.addTab(spectrum, "Spectrum")
        self.tabs.addTab(self.frames, "Frames")
        # A plot asks for the height that it has and more, so a flowgraph's window would scroll.
        self.tabs.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Ignored)
        layout = QtWidgets.QHBoxLayout(self)
        layout.addWidget(self.tabs)
        layout.addWidget(side)
        # In a flowgraph's window the plots, and not the sliders, take what room there is.
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
        self.setMinimumSize(900, 480)
        make_room_at_the_start(self)
        self.refresh()
        self._timer = QtCore.QTimer(self, timeout=self.refresh)
        self._timer.start(_REFRESH_MS)

    def add_report(self, report: Document) -> None:
        """May be called from any thread."""
        if report["event"] == "frame":
            self.frames.add_frame(report)
        else:
            self._waiting.append((report, time.monotonic()))

    def refresh(self) -> None:
        self.frames.refresh()
        latest = None
        while self._waiting:
            report, at = self._waiting.popleft()
            self._freshness.hear(report, at)
            if report["event"] == "interval" and has_readings(report):
                latest = report
                self.plots.take(report)
            elif report["event"] == "summary":
                self._summary = report
        if latest:
            self._show(latest)
        self._show_status(self._freshness.status())

    def _show_status(self, status: Document) -> None:
        state, interval = status["state"], self._freshness.interval
        verdict, title, lines = status["verdict"], status["headline"], [status["reason"]]
        if state == "fresh" and interval:
            lines += condition_texts(interval)
        elif state == "ended" and (summary := self._summary):
            verdict, title = "ended", f"ENDED: {headline(summary)}"
            whole = f"The input has ended. This is the verdict on all {summary['seconds']:.1f} s."
            lines = [whole, *condition_texts(summary)]
        self._show_verdict(verdict, printable(title)[:60])
        self.reason.setText("\n".join(printable(line)[:300] for line in lines[:_MOST_REASONS]))
        if interval:
            age = format_duration(round(status["age_seconds"]))
            self.age.setText(f"The readings are {age} old.")
        for veil in self._veils:
            veil.cover(state != "fresh")

    def _show_verdict(self, verdict: str, text: str) -> None:
        if self._shown_verdict == (verdict, text):
            return
        self._shown_verdict = verdict, text
        self.verdict.setText(text)
        colour = _COLOURS.get(verdict, _COLOURS["idle"])
        self.verdict.setStyleSheet(
            f"background: {colour}; color: white; font-size: 34px; font-weight: bold; padding: "
            "14px; border-radius: 6px"
        )

    def _show(self, report: Document) -> None:
        self.plots.draw(report)
        self.rules.clear()
        for rule in report["rules"][:_MOST_RULES]:
            if rule["margin_db"] is not None or rule["result"] != "not_assessed":
                self.rules.addTopLevelItem(_rule_item(rule))
        for column in range(4):
            self.rules.resizeColumnToContents(column)
        headroom, level = report["headroom_db"], report["level_dbuv"]
        unit, zero_dbuv = level_unit(is_calibrated(report))
        facts = [
            f"{report['plan']}, {report['seconds']:.0f} s, violations: {report['violations']}",
            f"Level {decibels(None if level is None else level - zero_dbuv)} {unit}"
            + ("" if headroom is None else f", headroom {decibels(headroom, '+')} dB"),
            report["setup"],
        ]
        if any(rule["evidence"] in _SECOND_HAND for rule in report["rules"]):
            facts.append("* This limit is second-hand: confirm it in the standard.")
        self.facts.setText("\n".join(printable(fact)[:300] for fact in facts))
