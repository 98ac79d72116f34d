# SPDX-License-Identifier: GPL-3.0-or-later
"""The traces and the waterfall. Both have log10 of the frequency across."""

import math
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PyQt5 import QtCore

from ..live.reports import is_calibrated
from ..report import styles
from ..report.documents import Document
from ..report.wording import DETECTOR_NAMES
from ..units import format_hz, level_unit

_TRACE_COLOURS = {
    "max_hold": "#c9a0dc",
    **{name: styles.DETECTOR_COLOURS[name] for name in ("peak", "quasi_peak", "average")},
}
_TRACE_NAMES = {**DETECTOR_NAMES, "max_hold": "max-hold"}
_LIMIT_STYLES = {"peak": QtCore.Qt.DashDotLine, "average": QtCore.Qt.DashLine}
_LEVELS = (0, 130)
# The legend needs this much room over the highest limit line.
_LEGEND_DB = 15
_HALF_LABEL_PIXELS = 30
_WATERFALL_ROWS, _WATERFALL_COLUMNS = 60, 1000


def _frequencies(trace: Document) -> NDArray[Any]:
    return trace["start_hz"] + trace["step_hz"] * np.arange(len(trace["peak_dbuv"]))


def _log(hz: Any) -> Any:
    return np.log10(np.maximum(hz, 1))


def _limit_pen(detector: str, colour: str, width: int = 1) -> Any:
    return pg.mkPen(colour, width=width, style=_LIMIT_STYLES.get(detector, QtCore.Qt.SolidLine))


class _FrequencyAxis(pg.AxisItem):
    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        low, high = max(low, 0), min(high, 10)
        if high - low > 0.8:
            hz = [m * 10.0**e for e in range(10) for m in (1, 2, 5)]
        else:
            width = max(10**high - 10**low, 1)
            decade = 10 ** math.floor(math.log10(width / 6))
            step = next(m * decade for m in (1, 2, 5, 10) if width / (m * decade) <= 7)
            hz = [step * (math.ceil(10**low / step) + n) for n in range(8)]
        # A label that would reach past an end of the axis is not drawn, so its tick goes too.
        edge = (high - low) * _HALF_LABEL_PIXELS / max(size, 1)
        return [(1, [math.log10(f) for f in hz if low + edge <= math.log10(f) <= high - edge])]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [format_hz(10**value) for value in values]


class SpectrumPlots(pg.GraphicsLayoutWidget):
    cursor_moved = QtCore.pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self.setBackground("w")
        self._plot, self._waterfall = self._add_plot(0, "dBµV"), self._add_plot(1, "intervals ago")
        self.ci.layout.setRowStretchFactor(0, 5)
        self.ci.layout.setRowStretchFactor(1, 2)
        self._plot.showGrid(x=True, y=True, alpha=0.2)
        self._plot.setYRange(_LEVELS[0], _LEVELS[1] + _LEGEND_DB)
        self._plot.addLegend(
            offset=(-8, 4), labelTextColor="k", brush=(255, 255, 255, 215), colCount=4
        )
        self._curves = {
            name: self._plot.plot(pen=colour, name=_TRACE_NAMES[name], connect="finite")
            for name, colour in _TRACE_COLOURS.items()
        }
        dotted = pg.mkPen(styles.FLOOR_COLOUR, style=QtCore.Qt.DotLine)
        self._curves["floor"] = self._plot.plot(pen=dotted, name="floor", connect="finite")
        for detector in ("peak", "quasi_peak", "average"):  # these only fill the legend
            self._plot.plot(pen=_limit_pen(detector, "k"), name=f"{DETECTOR_NAMES[detector]} limit")
        self._waterfall.setXLink(self._plot)
        self._waterfall.invertY(True)
        self._waterfall.setYRange(0, _WATERFALL_ROWS, padding=0)
        self._image = pg.ImageItem(axisOrder="row-major")
        self._image.setLookupTable(pg.colormap.get("viridis").getLookupTable())
        self._waterfall.addItem(self._image)
        self._rows: Any = np.full((_WATERFALL_ROWS, _WATERFALL_COLUMNS), np.nan)
        self._cursor = pg.InfiniteLine(pen="#888")
        self._plot.addItem(self._cursor, ignoreBounds=True)
        self.scene().sigMouseMoved.connect(self._follow_mouse)
        self._marks: list[Any] = []
        self._traces: list[Document] = []
        self._held: dict[tuple[float, int], NDArray[Any]] = {}
        self._span = (0.0, 0.0)
        self._unit, self._zero_dbuv = level_unit(calibrated=True)
        self._levels_shown: tuple[float, float] = _LEVELS

    def _add_plot(self, row: int, label: str) -> Any:
        axes = {"bottom": _FrequencyAxis("bottom")}
        plot = self.addPlot(row, 0, axisItems=axes, enableMenu=False)
        plot.setLabel("left", label)
        plot.getAxis("left").setWidth(48)
        for side in ("left", "bottom"):
            plot.getAxis(side).setTextPen("k")
        plot.setMouseEnabled(x=True, y=False)
        return plot

    def _change_the_unit(self, unit: str, zero_dbuv: float) -> None:
        """Relative levels may lie anywhere, so their range starts from the highest."""
        self._unit, self._zero_dbuv, self._held = unit, zero_dbuv, {}
        self._rows[:] = np.nan
        highest = max(max(trace["peak_dbuv"]) for trace in self._traces)
        shift = max(0, 10 * math.ceil((highest - _LEVELS[1]) / 10) + 10) if zero_dbuv else 0
        low, high = self._levels_shown = _LEVELS[0] + shift, _LEVELS[1] + shift
        self._plot.setLabel("left", unit)
        self._plot.setYRange(low - zero_dbuv, high + _LEGEND_DB - zero_dbuv)

    def reset_max_hold(self) -> None:
        self._held = {}
        self._draw_traces()

    def take(self, report: Document) -> None:
        """Adds an interval to the max-hold and the waterfall."""
        self._traces = report["traces"]
        if not self._traces:
            return
        if (scale := level_unit(is_calibrated(report))) != (self._unit, self._zero_dbuv):
            self._change_the_unit(*scale)
        top_hz = max(float(_frequencies(trace)[-1]) for trace in self._traces)
        span = min(trace["start_hz"] for trace in self._traces), top_hz + 1
        if span != self._span:
            self._span = span
            self._plot.setXRange(*_log(span), padding=0)
        row = np.full(_WATERFALL_COLUMNS, np.nan)
        columns = np.linspace(_log(span[0]), _log(span[1]), _WATERFALL_COLUMNS)
        # The narrower filter is drawn last, over the wider.
        for trace in sorted(self._traces, key=lambda each: -each["rbw_hz"]):
            x, peak = _log(_frequencies(trace)), np.array(trace["peak_dbuv"], float)
            inside = (columns >= x[0]) & (columns <= x[-1])
            row[inside] = np.interp(columns[inside], x, peak)
            np.fmax.at(row, np.searchsorted(columns, x).clip(0, len(row) - 1), peak)
            if not report["gaps"]:
                key = (trace["rbw_hz"], len(peak))
                self._held[key] = np.maximum(self._held.get(key, peak), peak)
        self._rows = np.vstack([row, self._rows[:-1]])

    def draw(self, report: Document) -> None:
        self._draw_traces()
        for item in self._marks:
            self._plot.removeItem(item)
        shade = pg.mkColor(styles.NOTCH_COLOUR + "58")
        self._marks = [
            pg.LinearRegionItem(_log([a - 100, b + 100]), brush=shade, pen=shade, movable=False)
            for a, b in report["notches_hz"]
        ]
        for line in (line for line in report["limits"] if line["points"]):
            hz, level = np.array(line["points"], float).T
            pen = _limit_pen(line["detector"], "k" if line["binding"] else "#999", width=2)
            self._marks.append(pg.PlotCurveItem(_log(hz), level - self._zero_dbuv, pen=pen))
        for rule in report["rules"]:
            if rule["result"] == "fail" and rule["frequency_hz"]:
                pen = pg.mkPen(styles.VERDICT_COLOURS["fail"], style=QtCore.Qt.DashLine)
                self._marks.append(pg.InfiniteLine(_log(rule["frequency_hz"]), pen=pen))
        for item in self._marks:
            self._plot.addItem(item, ignoreBounds=True)
        if self._traces:
            low, high = _log(self._span)
            shown, measured = self._levels_shown, self._rows[~np.isnan(self._rows).all(axis=1)]
            self._image.setImage(np.nan_to_num(measured, nan=shown[0]), levels=shown)
            self._image.setRect(QtCore.QRectF(low, 0, high - low, len(measured)))

    def _levels(self, trace: Document, name: str) -> Any:
        peak = trace["peak_dbuv"]
        levels = trace.get(f"{name}_dbuv", np.full(len(peak), np.nan))
        if name == "max_hold":
            levels = self._held.get((trace["rbw_hz"], len(peak)), peak)
        return np.subtract(levels, self._zero_dbuv)

    def _draw_traces(self) -> None:
        for name, curve in self._curves.items():
            x = [np.append(_log(_frequencies(trace)), np.nan) for trace in self._traces]
            y = [np.append(self._levels(trace, name), np.nan) for trace in self._traces]
            curve.setData(np.concatenate([[], *x]), np.concatenate([[], *y]))

    def read_out(self, hz: float) -> str:
        parts = [format_hz(hz, 5)]
        for trace in self._traces:
            index = round((hz - trace["start_hz"]) / trace["step_hz"])
            if 0 <= index < len(trace["peak_dbuv"]):
                levels = ", ".join(
                    f"{_TRACE_NAMES[name]} {self._levels(trace, name)[index]:.1f}"
                    for name in _TRACE_COLOURS
                )
                parts.append(f"{levels} {self._unit} in {format_hz(trace['rbw_hz'])}")
        return "   ".join(parts)

    def _follow_mouse(self, position: Any) -> None:
        x = min(max(self._plot.vb.mapSceneToView(position).x(), 0), 10)
        self._cursor.setValue(x)
        self.cursor_moved.emit(self.read_out(10**x))
