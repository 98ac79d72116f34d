# SPDX-License-Identifier: GPL-3.0-or-later
"""The frames that a probe has heard, and their constellation."""

from collections import deque

import numpy as np
import pyqtgraph as pg
from PyQt5 import QtCore, QtGui, QtWidgets

from ..report import styles
from ..report.documents import Document
from ..report.frames import HEADINGS, frame_cells, is_damaged
from ..report.text import printable

MOST_ROWS = 500
_LATEST_DRAWN = 8
_MOST_CHARACTERS, _MOST_POINTS = 128, 256
_REACH = 2
_RIGHT = QtCore.Qt.AlignRight | QtCore.Qt.AlignVCenter


class FramesView(QtWidgets.QSplitter):
    """The newest frame is on top. The plot is of those that are selected, or else of the latest."""

    def __init__(self) -> None:
        super().__init__()
        self._waiting: deque[Document] = deque(maxlen=MOST_ROWS)
        self._points: deque[list[list[float]]] = deque(maxlen=MOST_ROWS)
        self.list = QtWidgets.QTreeWidget(rootIsDecorated=False, uniformRowHeights=True)
        self.list.setHeaderLabels([name if name.isupper() else name.title() for name in HEADINGS])
        self.list.setSelectionMode(QtWidgets.QAbstractItemView.ExtendedSelection)
        self.list.itemSelectionChanged.connect(self._draw)
        self._plot = pg.PlotWidget(background="w", enableMenu=False)
        self._plot.setAspectLocked()
        self._plot.setRange(xRange=(-_REACH, _REACH), yRange=(-_REACH, _REACH))
        self._plot.showGrid(x=True, y=True, alpha=0.2)
        for side in ("left", "bottom"):
            self._plot.getAxis(side).setTextPen("k")
        self.constellation = pg.ScatterPlotItem(pen=None, brush=(31, 119, 180, 150), size=4)
        self._plot.addItem(self.constellation)
        self.addWidget(self.list)
        self.addWidget(self._plot)
        self.setSizes([7200, 2800])
        self._draw()

    def add_frame(self, report: Document) -> None:
        """May be called from any thread."""
        self._waiting.append(report)

    def refresh(self) -> None:
        if not self._waiting:
            return
        for _ in range(len(self._waiting)):
            report = self._waiting.popleft()
            cells = [printable(cell[:_MOST_CHARACTERS]) for cell in frame_cells(report)]
            item = QtWidgets.QTreeWidgetItem(cells)
            for name in ("seconds", "SNR", "bytes"):
                item.setTextAlignment(HEADINGS.index(name), _RIGHT)
            check = HEADINGS.index("check")
            if cells[check] == "ok" or is_damaged(report):
                verdict = "fail" if is_damaged(report) else "pass"
                item.setForeground(check, QtGui.QColor(styles.VERDICT_COLOURS[verdict]))
            self._points.appendleft(report["constellation"][:_MOST_POINTS])
            self.list.insertTopLevelItem(0, item)
            self.list.takeTopLevelItem(MOST_ROWS)
        for column in range(len(HEADINGS) - 1):
            self.list.resizeColumnToContents(column)
        self._draw()

    def _draw(self) -> None:
        rows = [self.list.indexOfTopLevelItem(item) for item in self.list.selectedItems()]
        title = f"{'Selected' if rows else 'Latest'} frames" if self._points else "No frame yet"
        self._plot.setTitle(title, color="k")
        kept = range(len(self._points))
        drawn = [row for row in rows if row in kept] or kept[:_LATEST_DRAWN]
        points = np.array([point for row in drawn for point in self._points[row]], float)
        self.constellation.setData(*points.reshape(-1, 2).T)
