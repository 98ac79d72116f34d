# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames as packets that Wireshark dissects. No link type is assigned to either protocol."""

import os
import select
import struct
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from .._nbplc import band_plan
from .pcap import file_header, packet_record

PRIME_DISSECTOR = Path(__file__).resolve().with_name("prime.lua")
# Left to guess, Wireshark takes some 6LoWPAN packets for RF4CE or another radio's protocol.
AS_6LOWPAN = "wpan.panid==0-65535,6lowpan"

_ETHERNET, _IEEE_802_15_4_TAP = 1, 283
_TAP_FCS_TYPE, _TAP_SIGNAL_STRENGTH, _TAP_LQI = 0, 1, 10
_DBUV_OF_A_MILLIWATT = 107.0
_PRIME_PORT = 7919
_POLL_MILLISECONDS = 500
# Chosen: under the second after which a source counts as stalled.
_READERS_PATIENCE_SECONDS = 0.5
# Addresses that are set aside for documentation, since the line has none.
_ETHERNET_HEADER = bytes.fromhex("00005e005302 00005e005301 0800")
_IP_ADDRESSES = bytes([192, 0, 2, 1, 192, 0, 2, 2])


def _as_802_15_4(packet: bytes, frame: dict[str, Any]) -> bytes:
    lqi = min(max(round(4 * ((frame["snr_db"] or 0) + 10)), 0), 255)
    fields = struct.pack("<HHB3xHHB3x", _TAP_FCS_TYPE, 1, 0, _TAP_LQI, 1, lqi)
    if frame["level_dbuv"] is not None:
        dbm = frame["level_dbuv"] - _DBUV_OF_A_MILLIWATT
        fields += struct.pack("<HHf", _TAP_SIGNAL_STRENGTH, 4, dbm)
    # G3 has the security header of frame version 1 in version 0 too, where Wireshark expects none.
    if frame["mac"]["secured"] and not packet[1] & 0x30:
        packet = packet[:1] + bytes([packet[1] | 0x10]) + packet[2:]
    return struct.pack("<xxH", 4 + len(fields)) + fields + packet


def _as_udp(packet: bytes) -> bytes:
    udp = struct.pack(">4H", _PRIME_PORT, _PRIME_PORT, 8 + len(packet), 0) + packet
    start = struct.pack(">BxH4xBB", 0x45, 20 + len(udp), 64, 17)
    # The ones' complement sum of 16-bit words is their remainder by 0xffff.
    checksum = -int.from_bytes(start + _IP_ADDRESSES) % 0xFFFF
    return _ETHERNET_HEADER + start + checksum.to_bytes(2) + _IP_ADDRESSES + udp


class WiresharkWriter:
    """Takes frames' JSON documents, and writes each whole MAC frame at once, as a pipe needs.

    `epoch` is the time of the signal's start, in seconds since 1970.
    """

    def __init__(self, file: BinaryIO, plan: band_plan, epoch: float = 0) -> None:
        self._file, self._epoch, self._prime = file, epoch, plan.family == "prime"
        self.packets = 0
        self._write_header()

    def _write_header(self) -> None:
        self._write(file_header(_ETHERNET if self._prime else _IEEE_802_15_4_TAP))

    def _write(self, data: bytes) -> None:
        self._file.write(data)
        self._file.flush()

    def __call__(self, frame: dict[str, Any]) -> None:
        if packet := bytes.fromhex((frame.get("mac") or {}).get("packet_hex") or ""):
            packet = _as_udp(packet) if self._prime else _as_802_15_4(packet, frame)
            self._write(packet_record(self._epoch + frame["start_seconds"], packet))
            self.packets += 1


class WiresharkPipe(WiresharkWriter):
    """A named pipe whose readers may come, stop and go. It waits for the first, gives each the
    header, and leaves out the frames that none takes. `tell` is told of each change. Without an
    `epoch`, times count from when the first reader comes."""

    def __init__(
        self, path: Path, plan: band_plan, epoch: float | None, tell: Callable[[str], object]
    ) -> None:
        self._path, self._tell = path, tell
        self._lock, self._is_closed, self._is_stuck = threading.RLock(), False, False
        pipe = path.open("wb", buffering=0)
        super().__init__(pipe, plan, epoch or time.time())
        threading.Thread(target=self._serve_the_next_readers, daemon=True).start()

    def _write(self, data: bytes) -> None:
        """A pipe that has room takes a whole packet without waiting."""
        with self._lock, suppress(BrokenPipeError):
            if self._file.closed:
                return
            patience = 0 if self._is_stuck else _READERS_PATIENCE_SECONDS
            has_room = bool(select.select([], [self._file], [], patience)[1])
            if not (has_room or self._is_stuck):
                self._tell(f"the reader of {self._path} has stopped, so frames are left out there")
            self._is_stuck = not has_room
            if has_room:
                self._file.write(data)

    def _serve_the_next_readers(self) -> None:
        while self._wait_until_the_reader_leaves():
            self._tell(f"the reader of {self._path} has left; frames go to the next that comes")
            try:
                pipe = os.fdopen(os.open(self._path, os.O_WRONLY), "wb", buffering=0)
            except OSError as error:
                self._tell(f"{self._path} gets no more frames: {error.strerror}")
                return
            with self._lock:
                self._file = pipe
                self._write_header()

    def _wait_until_the_reader_leaves(self) -> bool:
        """Returns False if the pipe is closed from this end first."""
        errors = select.poll()
        with self._lock:
            if not self._is_closed:
                errors.register(self._file, select.POLLERR)
        while not (self._is_closed or errors.poll(_POLL_MILLISECONDS)):
            pass
        with self._lock:
            self._file.close()
        return not self._is_closed

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            self._file.close()
