# SPDX-License-Identifier: GPL-3.0-or-later
"""Plays and captures through ALSA itself.

gr-audio takes the nearest rate without saying so, averages a stereo card's inputs, marks no
overrun, plays no packed 24 bits, ends as if all were well when a card is unplugged, and cannot be
stopped while a card gives nothing.
"""

import errno
import re
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from ctypes import byref, c_char_p, c_int, c_uint, c_ulong, c_void_p
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...flowgraph import CLIPPED, WAIT_SECONDS, Chunk, Gap
from ...units import format_rate
from ..receiving.clock import DEVICE
from ..state import DeviceState
from .libasound import ask, do, made, quietly
from .mixer import Mixer

CLIP_LEVEL = 0.999
_NONBLOCK, _INTERLEAVED = 1, 3
# S32_LE, S24_3LE and S16_LE, with their bytes. The first that has the rate is taken.
_FORMATS = {10: 4, 32: 3, 2: 2}
_BUFFER_MICROSECONDS = 500_000
_POLL_SECONDS, _RETRY_SECONDS = 0.01, 0.2
# A card that went away is left alone until the clock has seen a stall, so that no absence is too
# short to be reported.
_LEAST_ABSENCE_SECONDS = 1.5 * DEVICE.silent_seconds
_KERNELS_LIST = Path("/proc/asound/pcm")


def hardware_names(capture: bool) -> list[str]:
    """Such as `hw:1,0 (USB Audio)`, from the kernel's list. No device is opened."""
    try:
        listing = _KERNELS_LIST.read_text(errors="replace")
    except OSError:
        return []
    # A line reads "01-00: USB Audio : USB Audio : playback 1 : capture 1".
    way = "capture" if capture else "playback"
    found = re.findall(rf"^(\d+)-(\d+): (.*?) :.* {way} \d", listing, re.MULTILINE)
    return [f"hw:{int(card)},{int(device)} ({title})" for card, device, title in found]


class Card:
    """An open device that has this very rate. `channel` is a capture's, from 1."""

    def __init__(self, name: str, rate: float, capture: bool, channel: int = 1) -> None:
        self._pcm = pcm = c_void_p()
        self._name, self._rate, self._capture, self._channel = name, rate, capture, channel - 1
        with quietly(), ExitStack() as freeing, ExitStack() as on_error:
            do("pcm_open", byref(pcm), name.encode(), int(capture), _NONBLOCK)
            on_error.callback(self.close)
            self._set_up(made(freeing, "pcm_hw_params"))
            if not capture:
                self._start_when_half_full(made(freeing, "pcm_sw_params"))
            do("pcm_info", pcm, info := made(freeing, "pcm_info"))
            number = ask("pcm_info_get_card", info)
            self.is_hardware: bool = number >= 0
            """It is not if it is a sound server's plug-in."""
            title = c_char_p(ask("pcm_info_get_name", info))
            if self.is_hardware:
                do("card_get_name", number, byref(title))
            self.mixer = Mixer(f"hw:{number}" if self.is_hardware else name, capture, channel - 1)
            self.state = DeviceState(
                direction="receive" if capture else "transmit",
                name=f"sound card {(title.value or b'').decode(errors='replace')}".strip(),
                rate_hz=rate,
                channel=str(channel) if capture else "all",
                gains_db=self.mixer.gains_db,
                switches=self.mixer.switches,
            )
            on_error.pop_all()

    def _choose(self, params: Any, setting: str, *values: Any) -> None:
        do(f"pcm_hw_params_{setting}", self._pcm, params, *values)

    def _nearest_rate(self, params: Any, format: int | None) -> int:
        """Starts the choice afresh. A card's rates may differ from one format to the next."""
        self._choose(params, "any")
        self._choose(params, "set_rate_resample", 0)
        self._choose(params, "set_access", _INTERLEAVED)
        if format is not None:
            self._choose(params, "set_format", c_int(format))
        nearest = c_uint(round(min(self._rate, 2e9)))
        self._choose(params, "set_rate_near", byref(nearest), None)
        return nearest.value

    def _set_up(self, params: Any) -> None:
        if (nearest := self._nearest_rate(params, None)) != self._rate:
            raise ValueError(
                f"the sound card {self._name} cannot run at {format_rate(self._rate)}: its nearest "
                f"rate is {format_rate(nearest)}"
            )
        failure = ""
        for format, sample_bytes in _FORMATS.items():
            try:
                if self._nearest_rate(params, format) == self._rate:
                    self._finish_set_up(params)
                    self._sample_bytes = sample_bytes
                    return
            except RuntimeError as error:
                failure = f" ({error})"
        raise ValueError(
            f"the sound card {self._name} took none of S32_LE, S24_3LE and S16_LE at "
            f"{format_rate(self._rate)}{failure}: name it as plughw:, "
            "which converts the format"
        )

    def _finish_set_up(self, params: Any) -> None:
        do("pcm_hw_params_get_channels_max", params, byref(count := c_uint()))
        if not 0 <= self._channel < count.value:
            raise ValueError(
                f"there is no channel {self._channel + 1}: the sound card has {count.value}"
            )
        # Asked for one input, a plug: device would mix two.
        count.value = max(self._channel + 1, min(count.value, 2 if self._capture else 1))
        self._choose(params, "set_channels_min", byref(count))
        self._choose(params, "set_channels", count)
        self._choose(params, "set_buffer_time_near", byref(c_uint(_BUFFER_MICROSECONDS)), None)
        do("pcm_hw_params", self._pcm, params)
        do("pcm_hw_params_get_buffer_size", params, byref(size := c_ulong()))
        self.channels, self.buffer_samples = count.value, size.value

    def _start_when_half_full(self, params: Any) -> None:
        """Started by its first sample, a card would run dry at once."""
        do("pcm_sw_params_current", self._pcm, params)
        half = c_ulong(self.buffer_samples // 2)
        do("pcm_sw_params_set_start_threshold", self._pcm, params, half)
        do("pcm_sw_params", self._pcm, params)

    def close(self) -> None:
        if self._pcm:
            ask("pcm_close", self._pcm)
            self._pcm = c_void_p()

    def play(self, shares: NDArray[Any]) -> tuple[int, bool]:
        """Gives every output these shares of full scale. Returns how many there was room for, and
        whether the card had run dry. Raises RuntimeError if it has gone."""
        largest = 2 ** (8 * self._sample_bytes - 1) - 1
        codes = np.round(shares.astype(float).clip(-1, 1) * largest).astype("<i4")
        packed = codes.view(np.uint8).reshape(-1, 4)[:, : self._sample_bytes]
        raw = np.ascontiguousarray(np.tile(packed, self.channels))
        count: int = ask("pcm_writei", self._pcm, c_void_p(raw.ctypes.data), c_ulong(len(raw)))
        if count < 0 and count != -errno.EAGAIN:
            with quietly():
                do("pcm_recover", self._pcm, c_int(count), 1)
            return 0, True
        if count < len(raw):
            time.sleep(_POLL_SECONDS)
        return max(count, 0), False

    def chunks(self) -> Iterator[Chunk]:
        """In shares of full scale. It ends when the card has gone."""
        pcm = self._pcm
        raw = np.empty((round(self._rate / 10), self.channels, self._sample_bytes), np.uint8)
        ask("pcm_start", pcm)
        while True:
            count = ask("pcm_readi", pcm, c_void_p(raw.ctypes.data), c_ulong(len(raw)))
            if count > 0:
                words = np.zeros((count, 4), np.uint8)
                words[:, 4 - raw.shape[2] :] = raw[:count, self._channel]
                shares = words.view("<i4")[:, 0].astype(np.float32) / np.float32(2**31)
                if (over := np.abs(shares) >= CLIP_LEVEL).any():
                    first, last = np.flatnonzero(over)[[0, -1]]
                    yield from (shares[:first], CLIPPED, shares[first:last], CLIPPED)
                    shares = shares[last:]
                yield shares
            elif count not in (0, -errno.EAGAIN):
                with quietly():
                    if ask("pcm_recover", pcm, c_int(count), 1) < 0:
                        return
                ask("pcm_start", pcm)
                yield Gap()
            if count < len(raw):
                yield None
                time.sleep(_POLL_SECONDS)


def _change_of(mixer: Mixer | None) -> str:
    return mixer.change() if mixer else ""


def _open_again(name: str, channel: int, state: DeviceState, mixer: Mixer | None) -> Card | None:
    """None unless the card is there, and set as it was."""
    assert state.rate_hz
    try:
        card = Card(name, state.rate_hz, True, channel)
    except (RuntimeError, ValueError):
        return None
    if card.state == state and not _change_of(mixer):
        return card
    card.close()
    return None


def _nothing_for(seconds: float) -> Iterator[Chunk]:
    until = time.monotonic() + seconds
    while time.monotonic() < until:
        yield None
        time.sleep(WAIT_SECONDS)


def capture(
    name: str,
    channel: int,
    state: DeviceState,
    mixer: Mixer | None = None,
    tell: Callable[[str], object] = lambda fault: None,
) -> Iterator[Chunk]:
    """A card that has gone, or whose `mixer` has changed, is taken up again when it is back with
    the same settings. `tell` gets the cause in words, and an empty text when samples come again."""
    is_first = True
    while True:
        pause = _RETRY_SECONDS
        if card := _open_again(name, channel, state, mixer):
            tell("")
            with closing(card):
                if not is_first:
                    yield Gap()
                for chunk in card.chunks():
                    if _change_of(mixer):
                        break
                    yield chunk
            is_first, pause = False, _LEAST_ABSENCE_SECONDS
        tell(_change_of(mixer) or "it has gone, or has come back with other settings")
        yield from _nothing_for(pause)
