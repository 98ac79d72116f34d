# SPDX-License-Identifier: GPL-3.0-or-later
"""The listener that publishes the monitor's reports over ZeroMQ."""

import itertools
import json

import zmq

from ..report.documents import Document
from ..sockets import publish
from .frames import MOST_FRAMES

# A subscriber may fall behind by so many intervals and events.
_QUEUE_LENGTH = 32
# Derived: no plan's frames are shorter than 4 ms with their pause.
_MOST_FRAMES_A_SECOND = 250
# ZeroMQ learns only at every half of its queue's length that a subscriber has made room.
_INTERVALS_OF_FRAMES = 4
# Measured: a viewer takes the most frames of one interval in under half of this.
_CLOSING_MILLISECONDS = 5000


class Publisher:
    """Each report gets a `serial` number, by which a subscriber can tell that it has lost some."""

    def __init__(self, address: str, interval_seconds: float, frames: bool) -> None:
        at_once = min(MOST_FRAMES, round(_MOST_FRAMES_A_SECOND * interval_seconds)) if frames else 0
        # Only the end of a context waits until its messages have left.
        self._context = zmq.Context()
        queue_length = _QUEUE_LENGTH + _INTERVALS_OF_FRAMES * at_once
        self._socket = publish(address, queue_length, self._context)
        self._serials = itertools.count()

    def __call__(self, report: Document) -> None:
        numbered = report | {"serial": next(self._serials)}
        self._socket.send(json.dumps(numbered, allow_nan=False).encode())

    def close(self) -> None:
        self._socket.close(_CLOSING_MILLISECONDS)
        self._context.term()
