# SPDX-License-Identifier: GPL-3.0-or-later
"""What modems say to each other, as the payloads of G3's MAC frames."""

import struct
from dataclasses import dataclass

from .frame_sizes import Coding, FrameSizes

Span = tuple[int, int]
"""Bytes of a stream, from the first to the one after the last."""

OFFSETS = 1 << 32
COUNTS = 1 << 16

# A first byte under 0x40 tells a real node that this is no 6LoWPAN packet (RFC 4944, 5.1).
_DATA, _POLL_KIND = 0x30, 0x31
_TONE_MAP_RESPONSE = 0x0A
_MODULATIONS = ("robo", "dbpsk", "dqpsk", "d8psk")  # In the order of G3's MOD field.
_DATA_HEAD, _POLL = struct.Struct(">BII"), struct.Struct(">BIIHBI")
_STATUS_HEAD, _SPAN = struct.Struct(">BI?I"), struct.Struct(">HH")
_DELAY_STEP_SECONDS = 0.01
DATA_OVERHEAD = _DATA_HEAD.size


@dataclass(frozen=True)
class Data:
    stream: int
    offset: int
    data: bytes

    def packed(self) -> bytes:
        return _DATA_HEAD.pack(_DATA, self.stream, self.offset % OFFSETS) + self.data


@dataclass(frozen=True)
class Poll:
    """Asks what has arrived."""

    stream: int
    offset: int
    """The end of all that was sent."""
    frames: int
    """How many data frames that took, so that the other end can tell its losses."""
    delay_seconds: float
    """As the sender has measured it, or 0."""
    ticket: int
    """Its place in the order of turns, where the lowest comes first."""

    def packed(self) -> bytes:
        delay = min(round(self.delay_seconds / _DELAY_STEP_SECONDS), 0xFF)
        counts = self.offset % OFFSETS, self.frames % COUNTS
        return _POLL.pack(_POLL_KIND, self.stream, *counts, delay, self.ticket % OFFSETS)


@dataclass(frozen=True)
class Status:
    """Answers a poll. It is G3's tone-map response, followed by what has arrived."""

    coding: Coding
    snr_db: float
    poll_sequence: int
    stream: int
    new_stream: int | None = None
    """If the poll's stream is unknown, the one to start in its place."""
    offset: int = 0
    """All before it has arrived."""
    spans: tuple[Span, ...] = ()
    """What has arrived beyond that, counted from it."""

    def packed(self, sizes: FrameSizes, room: int) -> bytes:
        """Spans that do not fit are left out, and so are sent again."""
        modulation = _MODULATIONS.index(self.coding.modulation)
        tone_map = self.coding.tone_map or sizes.full_tone_map
        lqi = round(min(max(0, 4 * (self.snr_db + 10)), 0xFF))
        if sizes.has_wide_map:
            response = bytes([modulation, *tone_map.to_bytes(3, "little"), lqi])
        else:
            response = bytes([modulation << 1, tone_map, lqi])
        # The rest of G3's response asks for changes of gain, and we ask for none.
        packed = (bytes([_TONE_MAP_RESPONSE]) + response).ljust(_response_bytes(sizes), b"\0")
        number = self.offset % OFFSETS if self.new_stream is None else self.new_stream
        is_new = self.new_stream is not None
        packed += _STATUS_HEAD.pack(self.poll_sequence, self.stream, is_new, number)
        spans = self.spans[: (room - len(packed)) // _SPAN.size]
        return packed + b"".join(_SPAN.pack(*span) for span in spans)


def _response_bytes(sizes: FrameSizes) -> int:
    return 13 if sizes.has_wide_map else 8


def _read_status(payload: bytes, sizes: FrameSizes) -> Status:
    start = _response_bytes(sizes)
    sequence, stream, is_new, number = _STATUS_HEAD.unpack_from(payload, start)
    if sizes.has_wide_map:
        modulation, tone_map, lqi = payload[1], int.from_bytes(payload[2:5], "little"), payload[5]
    else:
        modulation, tone_map, lqi = payload[1] >> 1, payload[2], payload[3]
    tone_map &= sizes.full_tone_map
    coding = Coding(
        _MODULATIONS[modulation & 3], None if tone_map == sizes.full_tone_map else tone_map
    )
    if is_new:
        return Status(coding, lqi / 4 - 10, sequence, stream, number)
    spans = tuple(_SPAN.iter_unpack(payload[start + _STATUS_HEAD.size :]))
    return Status(coding, lqi / 4 - 10, sequence, stream, None, number, spans)


def read_message(kind: str, payload: bytes, sizes: FrameSizes) -> Data | Poll | Status | None:
    """From a MAC frame's type and payload. None if it is not one of ours."""
    try:
        if kind == "command" and payload[0] == _TONE_MAP_RESPONSE:
            return _read_status(payload, sizes)
        if kind == "data" and payload[0] == _DATA:
            _, stream, offset = _DATA_HEAD.unpack_from(payload)
            return Data(stream, offset, payload[DATA_OVERHEAD:])
        if kind == "data" and payload[0] == _POLL_KIND:
            _, stream, offset, frames, delay, ticket = _POLL.unpack(payload)
            return Poll(stream, offset, frames, delay * _DELAY_STEP_SECONDS, ticket)
    except (struct.error, IndexError):
        pass
    return None
