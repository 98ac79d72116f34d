# SPDX-License-Identifier: GPL-3.0-or-later
"""The window around a widget: the command's own, or a flowgraph's."""

import os
import signal
import sys
import threading
from collections.abc import Callable

from PyQt5 import QtCore, QtWidgets

from ..settings import setting_name

_POLL_MS = 100
_USUAL_SIZE = QtCore.QSize(1280, 720)


def application() -> QtWidgets.QApplication:
    # Without a display Qt would abort the process.
    named = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    if not named and sys.platform != "darwin":
        raise ValueError(f"{setting_name('gui')} needs a display, and DISPLAY is not set")
    return QtWidgets.QApplication.instance() or QtWidgets.QApplication(["nbplc"])


def make_room_at_the_start(widget: QtWidgets.QWidget) -> None:
    """A flowgraph's window first opens small and scrolls, which would hide the verdict. One that
    is wide enough already stays as its user left it."""

    def enlarge() -> None:
        window = widget.window()
        if window.width() < widget.minimumWidth():
            window.resize(_USUAL_SIZE.boundedTo(window.screen().availableSize()))

    QtCore.QTimer(widget, singleShot=True, timeout=enlarge).start()


def show_until_closed(widget: QtWidgets.QWidget, title: str, done: Callable[[], bool]) -> None:
    """Also returns at Ctrl-C, at SIGTERM, and once `done` says so."""
    app = application()
    # Qt would forget a quit() that came before its loop runs.
    stop = threading.Event()
    handlers = {n: signal.signal(n, lambda *_: stop.set()) for n in (signal.SIGINT, signal.SIGTERM)}
    # Python sees a signal only when Python code runs, which this timer makes sure of.
    timer = QtCore.QTimer(timeout=lambda: app.quit() if stop.is_set() or done() else None)
    timer.start(_POLL_MS)
    widget.setWindowTitle(title)
    widget.resize(_USUAL_SIZE)
    widget.show()
    app.exec_()
    for number, handler in handlers.items():
        signal.signal(number, handler)
