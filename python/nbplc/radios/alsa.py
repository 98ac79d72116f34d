"""Asks ALSA itself. gr-audio takes the nearest rate without saying so, averages a stereo card's
inputs, marks no overrun, and cannot be stopped while a card gives nothing."""

import ctypes
import errno
import functools
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from ctypes import byref, c_char_p, c_int, c_long, c_uint, c_ulong, c_void_p
from typing import Any

import numpy as np

from ..flowgraph import CLIPPED, Chunk, Gap
from ..units import format_rate
from .state import DeviceState

CLIP_LEVEL = 0.999
_NONBLOCK, _INTERLEAVED = 1, 3
# S32_LE, S24_3LE and S16_LE, with their bytes.
_FORMATS = {10: 4, 32: 3, 2: 2}
_BUFFER_MICROSECONDS = 500_000
_POLL_SECONDS, _RETRY_SECONDS = 0.01, 0.2
_IGNORE = ctypes.CFUNCTYPE(None)(lambda: None)


@functools.cache
def _library() -> Any:
    library: Any = ctypes.CDLL("libasound.so.2")
    for name in ("strerror", "pcm_info_get_name", "mixer_selem_get_name"):
        getattr(library, f"snd_{name}").restype = c_char_p
    library.snd_mixer_first_elem.restype = library.snd_mixer_elem_next.restype = c_void_p
    library.snd_pcm_readi.restype = c_long
    return library


def _ask(function: str, *arguments: Any) -> Any:
    return getattr(_library(), f"snd_{function}")(*arguments)


def _do(function: str, *arguments: Any) -> None:
    if (code := _ask(function, *arguments)) < 0:
        raise RuntimeError(_ask("strerror", code).decode())


@contextmanager
def _quietly() -> Iterator[None]:
    """ALSA prints each failure, as well as returning it."""
    _ask("lib_error_set_handler", _IGNORE)
    try:
        yield
    finally:
        _ask("lib_error_set_handler", None)


def _made(closing: ExitStack, kind: str) -> c_void_p:
    _do(f"{kind}_malloc", byref(pointer := c_void_p()))
    closing.callback(_ask, f"{kind}_free", pointer)
    return pointer


def _mixer_gains(name: str, capture: bool, channel: int) -> dict[str, float]:
    """Each volume control on the way. One without a dB scale is given in its own steps."""
    way, gains = "capture" if capture else "playback", {}
    _do("mixer_open", byref(mixer := c_void_p()), 0)
    if (
        _ask("mixer_attach", mixer, name.encode()) == 0
        and _ask("mixer_selem_register", mixer, None, None) == 0
        and _ask("mixer_load", mixer) == 0
    ):
        element = c_void_p(_ask("mixer_first_elem", mixer))
        while element:
            if _ask(f"mixer_selem_has_{way}_volume", element):
                own = channel * bool(_ask(f"mixer_selem_has_{way}_channel", element, channel))
                value = c_long()
                in_db = _ask(f"mixer_selem_get_{way}_dB", element, own, byref(value)) == 0
                if not in_db:
                    _ask(f"mixer_selem_get_{way}_volume", element, own, byref(value))
                label = _ask("mixer_selem_get_name", element).decode(errors="replace")
                index = _ask("mixer_selem_get_index", element)
                label += (f" {index}" if index else "") + ("" if in_db else " (steps)")
                gains[label] = value.value / (100 if in_db else 1)
            element = c_void_p(_ask("mixer_elem_next", element))
    _ask("mixer_close", mixer)
    return gains


class Card:
    """An open device that has this very rate. `channel` is a capture's, from 1."""

    def __init__(self, name: str, rate: float, capture: bool, channel: int = 1) -> None:
        self._pcm = pcm = c_void_p()
        with _quietly(), ExitStack() as closing:
            _do("pcm_open", byref(pcm), name.encode(), int(capture), _NONBLOCK)
            with ExitStack() as on_error:
                on_error.callback(self.close)
                self._set_up(_made(closing, "pcm_hw_params"), name, rate, capture, channel)
                _do("pcm_info", pcm, info := _made(closing, "pcm_info"))
                number = _ask("pcm_info_get_card", info)
                title = c_char_p(_ask("pcm_info_get_name", info))
                if number >= 0:
                    _do("card_get_name", number, byref(title))
                mixer = f"hw:{number}" if number >= 0 else name
                self.state = DeviceState(
                    direction="receive" if capture else "transmit",
                    name=f"sound card {(title.value or b'').decode(errors='replace')}".strip(),
                    rate_hz=rate,
                    channel=str(channel) if capture else "all",
                    gains_db=_mixer_gains(mixer, capture, channel - 1),
                )
                on_error.pop_all()

    def _set_up(self, params: Any, name: str, rate: float, capture: bool, channel: int) -> None:
        def choose(setting: str, *values: Any) -> None:
            _do(f"pcm_hw_params_{setting}", self._pcm, params, *values)

        choose("any")
        choose("set_rate_resample", 0)
        choose("set_access", _INTERLEAVED)
        choose("set_rate_near", byref(nearest := c_uint(round(min(rate, 2e9)))), None)
        if nearest.value != rate:
            raise ValueError(
                f"the sound card {name} cannot run at {format_rate(rate)}: its nearest rate is "
                f"{format_rate(nearest.value)}"
            )
        _do("pcm_hw_params_get_channels_max", params, byref(count := c_uint()))
        if not 1 <= channel <= count.value:
            raise ValueError(f"there is no channel {channel}: the sound card has {count.value}")
        # Asked for one channel, a plug: device would mix two.
        count.value = max(channel, min(count.value, 1 + capture))
        choose("set_channels_min", byref(count))
        choose("set_channels", count)
        self.channels, self._channel = count.value, channel - 1
        if capture:
            test = functools.partial(_ask, "pcm_hw_params_test_format", self._pcm, params)
            format = next((each for each in _FORMATS if test(each) == 0), 2)
            choose("set_format", c_int(format))
            choose("set_buffer_time_near", byref(c_uint(_BUFFER_MICROSECONDS)), None)
            _do("pcm_hw_params", self._pcm, params)
            self._bytes = np.empty((round(rate / 10), self.channels, _FORMATS[format]), np.uint8)

    def close(self) -> None:
        if self._pcm:
            _ask("pcm_close", self._pcm)
            self._pcm = c_void_p()

    def chunks(self) -> Iterator[Chunk]:
        """In shares of full scale. It ends when the card has gone."""
        pcm, raw = self._pcm, self._bytes
        _ask("pcm_start", pcm)
        while True:
            count = _ask("pcm_readi", pcm, c_void_p(raw.ctypes.data), c_ulong(len(raw)))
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
                if _ask("pcm_recover", pcm, c_int(count), 1) < 0:
                    return
                _ask("pcm_start", pcm)
                yield Gap()
            if count < len(raw):
                yield None
                time.sleep(_POLL_SECONDS)


def capture(name: str, channel: int, state: DeviceState) -> Iterator[Chunk]:
    """A card that has gone is taken up again when it is back with the same settings."""
    assert state.rate_hz
    while True:
        try:
            card = Card(name, state.rate_hz, True, channel)
        except (RuntimeError, ValueError):
            card = None
        if card:
            try:
                if card.state == state:
                    yield from card.chunks()
                    yield Gap()
            finally:
                card.close()
        yield None
        time.sleep(_RETRY_SECONDS)
