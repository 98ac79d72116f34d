# SPDX-License-Identifier: GPL-3.0-or-later
"""The listener that publishes the monitor's reports over ZeroMQ."""

import itertools
import json

from ..report.documents import Document
from ..sockets import publish
from .frames import MOST_FRAMES

# A subscriber may fall behind by so many intervals and events.
_QUEUE_LENGTH = 32
# Derived: no plan's frames are shorter than 4 ms with their pause.
_MOST_FRAMES_A_SECOND = 250
# ZeroMQ learns only at every half of its queue's length that a subscriber has made room.
_INTERVALS_OF_FRAMES = 4


class Publisher:
    """Each report gets a `serial` number, by which a subscriber can tell that it has lost some."""

    def __init__(self, address: str, interval_seconds: float, frames: bool) -> None:
        at_once = min(MOST_FRAMES, round(_MOST_FRAMES_A_SECOND * interval_seconds)) if frames else 0
        self._socket = publish(address, _QUEUE_LENGTH + _INTERVALS_OF_FRAMES * at_once)
        self._serials = itertools.count()

    def __call__(self, report: Document) -> None:
        numbered = report | {"serial": next(self._serials)}
        self._socket.send(json.dumps(numbered, allow_nan=False).encode())

    def close(self) -> None:
        self._socket.close()
