# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes Ctrl-C and SIGTERM unwind the command, which removes half-written files."""

import signal
import sys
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
