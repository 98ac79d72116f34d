# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a widget as the command's own window."""

import os
import signal
import sys
from collections.abc import Callable

from PyQt5 import QtCore, QtWidgets

_POLL_MS = 100


def application() -> QtWidgets.QApplication:
    # Without a display Qt would abort the process.
    named = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    if not named and sys.platform != "darwin":
        raise ValueError("--gui needs a display, and DISPLAY is not set")
    return QtWidgets.QApplication.instance() or QtWidgets.QApplication(["nbplc"])


def show_until_closed(widget: QtWidgets.QWidget, title: str, done: Callable[[], bool]) -> None:
    """Also returns at Ctrl-C, at SIGTERM, and once `done` says so."""
    app = application()
    handlers = {n: signal.signal(n, lambda *_: app.quit()) for n in (signal.SIGINT, signal.SIGTERM)}
    # Python sees a signal only when Python code runs, which this timer makes sure of.
    timer = QtCore.QTimer()
    timer.timeout.connect(lambda: app.quit() if done() else None)
    timer.start(_POLL_MS)
    widget.setWindowTitle(title)
    widget.resize(1280, 720)
    widget.show()
    app.exec_()
    for number, handler in handlers.items():
        signal.signal(number, handler)
