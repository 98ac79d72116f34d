# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes Ctrl-C and SIGTERM unwind the command, which removes half-written files."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


def _interrupt(number: int, frame: FrameType | None) -> None:
    """An import may swallow the exception, or turn it into an ImportError. So the first signal
    waits for the outermost import to end, which only a profiler is told of."""
    importing = None
    while frame:
        if frame.f_code.co_filename == "<frozen importlib._bootstrap>":
            importing = frame
        frame = frame.f_back

    def raise_at_its_end(frame: FrameType, event: str, value: object) -> None:
        if frame is importing and event == "return":
            raise KeyboardInterrupt  # which also removes this profiler

    if not importing or sys.getprofile():
        raise KeyboardInterrupt
    sys.setprofile(raise_at_its_end)


def catch_interrupts() -> None:
    signal.signal(signal.SIGTERM, _interrupt)
    # A shell starts a background job with Ctrl-C ignored.
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        signal.signal(signal.SIGINT, _interrupt)


@contextmanager
def surviving_hangups() -> Iterator[None]:
    """SIGHUP, which programs that rotate logs send, does nothing. If it means that the terminal has
    gone, it unwinds the command as Ctrl-C does."""
    usual = signal.getsignal(signal.SIGHUP)
    if usual != signal.SIG_DFL or threading.current_thread() is not threading.main_thread():
        yield  # as under nohup
        return
    terminals = [descriptor for descriptor in (0, 1, 2) if os.isatty(descriptor)]

    def hang_up(number: int, frame: FrameType | None) -> None:
        if not all(map(os.isatty, terminals)):
            terminals.clear()  # The shell and the kernel may each send one.
            _interrupt(number, frame)

    signal.signal(signal.SIGHUP, hang_up)
    try:
        yield
    finally:
        signal.signal(signal.SIGHUP, usual)
