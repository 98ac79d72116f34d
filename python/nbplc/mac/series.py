# SPDX-License-Identifier: GPL-3.0-or-later
"""The payload of a numbered test frame. Each one describes its whole series."""

import random
import struct
from binascii import crc32
from collections.abc import Iterator
from dataclasses import dataclass

# A first byte under 0x40 tells a G3 modem that this is no 6LoWPAN packet (RFC 4944, 5.1).
MARK = b"#NB1"
QUANTITIES = ("snr_db", "level_dbuv")
HUNDREDTHS = 100
"""Steps travel as whole hundredths of a dB."""
MOST_FRAMES = 0xFFFF
"""A frame's number has two bytes."""

# The mark, the payload's size, the fields of Series, and the frame's number.
_HEAD = struct.Struct(">4sHBhhHHHH")
_SNA_BYTES, _CRC_BYTES = 6, 4
LEAST_BYTES = _HEAD.size + _SNA_BYTES + _CRC_BYTES


@dataclass(frozen=True)
class Series:
    quantity: str
    first_hundredths: int
    step_hundredths: int
    steps: int
    frames_per_step: int
    identity: int
    """Tells apart two series with the same steps."""

    @property
    def frames(self) -> int:
        return self.steps * self.frames_per_step

    def values(self) -> list[float]:
        """The SNR or level of each step, in the order of sending."""
        first, step = self.first_hundredths, self.step_hundredths
        return [(first + n * step) / HUNDREDTHS for n in range(self.steps)]

    def payload(self, number: int, size: int, sna: bytes) -> bytes:
        """PRIME's checksums cover `sna`, so whoever checks them must be told it."""
        head = _HEAD.pack(
            MARK,
            size,
            QUANTITIES.index(self.quantity),
            self.first_hundredths,
            self.step_hundredths,
            self.steps,
            self.frames_per_step,
            self.identity,
            number,
        )
        data = head + sna + random.Random(head).randbytes(size - LEAST_BYTES)
        return data + crc32(data).to_bytes(_CRC_BYTES)


@dataclass(frozen=True)
class NumberedFrame:
    series: Series
    number: int
    sna: bytes


def numbered_frames(data: bytes) -> Iterator[NumberedFrame]:
    """Looks among any headers and padding for the payloads whose CRC holds."""
    start = -1
    while 0 <= (start := data.find(MARK, start + 1)) <= len(data) - LEAST_BYTES:
        _, size, quantity, *fields, number = _HEAD.unpack_from(data, start)
        payload = data[start : start + size]
        covered, crc = payload[:-_CRC_BYTES], payload[-_CRC_BYTES:]
        if size < LEAST_BYTES or crc32(covered).to_bytes(_CRC_BYTES) != crc:
            continue
        if quantity < len(QUANTITIES):
            series = Series(QUANTITIES[quantity], *fields)
            if number < series.frames <= MOST_FRAMES:
                yield NumberedFrame(series, number, payload[_HEAD.size :][:_SNA_BYTES])
