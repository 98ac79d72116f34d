# SPDX-License-Identifier: GPL-3.0-or-later
"""How much the frames of one mask carry, and how long they take."""

from typing import Any, NamedTuple

from ..._nbplc import encode_frame, largest_payload, tone_mask, tones_per_group
from .. import g3

# The longest message that cannot be cut, a status on FCC, has 23 bytes.
_LEAST_ROOM = 23


class Coding(NamedTuple):
    modulation: str = "robo"
    tone_map: int | None = None
    """A bit for each group of tones that carries data, or None for all."""

    @property
    def options(self) -> dict[str, Any]:
        """As keywords of encode_frame()."""
        given = {} if self.tone_map is None else {"tone_map": self.tone_map}
        return {"modulation": self.modulation, **given}


ROBO = Coding()


class FrameSizes:
    def __init__(self, mask: tone_mask) -> None:
        plan = mask.plan
        if plan.family != "g3":
            raise ValueError(f"the modem works on G3's plans only, and not on {plan.name}")
        self.mask = mask
        self.groups = [(tone - plan.first_tone) // tones_per_group(plan) for tone in mask.live]
        """The group of each live tone."""
        self.full_tone_map = (1 << plan.tone_count // tones_per_group(plan)) - 1
        self.has_wide_map = plan.tone_count // tones_per_group(plan) > 8
        """As on FCC and ARIB, where a tone map takes three bytes."""
        self._known: dict[tuple[str, int, int], tuple[int, float]] = {}
        self._rooms: dict[tuple[str, int], int] = {}
        self._tones: tuple[int | None, int] = None, len(self.groups)
        if not self.is_usable(ROBO):
            raise ValueError(
                f"{len(mask.live)} live tones are too few for the modem: a robo frame must hold "
                f"{_LEAST_ROOM + g3.SEGMENT_OVERHEAD} bytes"
            )
        self.ack_seconds = self._seconds(0)
        self.longest_seconds = self.seconds(ROBO, self.room(ROBO))

    def is_usable(self, coding: Coding) -> bool:
        try:
            return self.room(coding) >= _LEAST_ROOM
        except ValueError:  # The mask leaves nothing of its tone map.
            return False

    def room(self, coding: Coding) -> int:
        """The most bytes that follow the MAC header."""
        key = coding.modulation, self._tone_count(coding)
        if key not in self._rooms:
            self._rooms[key] = largest_payload(self.mask, **coding.options) - g3.SEGMENT_OVERHEAD
        return self._rooms[key]

    def seconds(self, coding: Coding, size: int) -> float:
        """Of a frame with so many bytes after its MAC header."""
        return self._padded(coding, size + g3.SEGMENT_OVERHEAD)[1]

    def complete(self, coding: Coding, frame: bytes, tone_map_request: bool = False) -> bytes:
        """A MAC frame that fits in one segment, with its segment control, padding and FCS."""
        (segment,) = g3.complete(
            frame,
            self.room(coding) + g3.SEGMENT_OVERHEAD,
            lambda size: self._padded(coding, size)[0],
            tone_map_request=tone_map_request,
        )
        return segment

    def _tone_count(self, coding: Coding) -> int:
        tone_map = coding.tone_map
        if tone_map is None:
            return len(self.groups)
        if self._tones[0] != tone_map:
            self._tones = tone_map, sum(tone_map >> group & 1 for group in self.groups)
        return self._tones[1]

    def _padded(self, coding: Coding, size: int) -> tuple[int, float]:
        key = coding.modulation, self._tone_count(coding), size
        if key not in self._known:
            coded = encode_frame(self.mask, bytes(size), **coding.options)
            self._known[key] = len(coded.payload), self._seconds(len(coded.payload_phases))
        return self._known[key]

    def _seconds(self, payload_symbols: int) -> float:
        ofdm = self.mask.plan.ofdm
        symbols = (self.mask.fch_symbols or 0) + payload_symbols
        samples = ofdm.preamble_symbols * ofdm.fft_size + symbols * ofdm.symbol_period(1)
        return samples / ofdm.sample_rate_hz
