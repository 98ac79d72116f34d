# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes a modem's traffic for Wireshark."""

import time
import weakref
from collections.abc import Callable
from pathlib import Path

from .._nbplc import band_plan
from ..files.wireshark import WiresharkPipe, WiresharkWriter
from ..mac.g3 import G3Reader


class ModemCapture:
    """Each frame is written once: a modem's own when it sends them, and not when it hears them."""

    def __init__(
        self, path: Path, plan: band_plan, address: int, warn: Callable[[str], None]
    ) -> None:
        self._path, self._address, self._warn = path, f"{address:#06x}", warn
        self._reader = G3Reader()
        self._writer: WiresharkWriter | None
        if path.is_fifo():
            warn(f"waiting for a program to read {path}")
            self._writer = pipe = WiresharkPipe(path, plan, None, warn)
            weakref.finalize(self, pipe.close)
        else:
            file = path.open("wb", buffering=0)
            weakref.finalize(self, file.close)
            self._writer = WiresharkWriter(file, plan, time.time())

    def write(self, payload: bytes, seconds: float, heard_snr_db: float | None = None) -> None:
        if not (self._writer and payload):
            return
        mac = self._reader.read(payload, seconds)
        if not mac.packet or (heard_snr_db is not None and mac.source == self._address):
            return
        fields = {"packet_hex": mac.packet.hex(), "secured": mac.fields["secured"]}
        try:
            self._writer(
                {
                    "mac": fields,
                    "start_seconds": seconds,
                    "snr_db": heard_snr_db,
                    "level_dbuv": None,
                }
            )
        except OSError as error:  # A full disk must not end the link.
            self._writer = None
            self._warn(f"{self._path} gets no more frames: {error.strerror}")
