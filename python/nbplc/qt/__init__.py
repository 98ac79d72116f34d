# SPDX-License-Identifier: GPL-3.0-or-later
"""The monitor's window. GNU Radio uses Qt 5, so that is loaded before pyqtgraph can choose."""

import PyQt5.QtWidgets  # noqa: F401

from .monitor_view import MonitorView
from .probe_tabs import ProbeTabs

__all__ = ["MonitorView", "ProbeTabs"]
