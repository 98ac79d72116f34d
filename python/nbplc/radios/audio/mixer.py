# SPDX-License-Identifier: GPL-3.0-or-later
"""The controls of a sound card that may set its level. They are read, and never changed."""

import time
from collections.abc import Iterator
from contextlib import ExitStack
from ctypes import byref, c_long, c_void_p
from dataclasses import dataclass

from .libasound import ask, do, made, quietly, text

# From alsa/control.h.
_MIXER_INTERFACE = 2
_BOOLEAN, _INTEGER, _ENUMERATED = 1, 2, 3
# A change is noticed within a fifth of the monitor's usual interval.
_LOOK_SECONDS = 0.2


@dataclass(frozen=True)
class _Settings:
    gains_db: dict[str, float]
    switches: dict[str, str]

    def in_words(self) -> dict[str, str]:
        return {name: f"{db:g} dB" for name, db in self.gains_db.items()} | self.switches


def _elements(kind: str, handle: c_void_p) -> Iterator[c_void_p]:
    element = c_void_p(ask(f"{kind}_first_elem", handle))
    while element:
        yield element
        element = c_void_p(ask(f"{kind}_elem_next", element))


def _gains(mixer: c_void_p, way: str, channel: int) -> dict[str, float]:
    """Each volume control on the way. One without a dB scale is given in its own steps."""
    gains = {}
    for element in _elements("mixer", mixer):
        if not ask(f"mixer_selem_has_{way}_volume", element):
            continue
        own = channel if ask(f"mixer_selem_has_{way}_channel", element, channel) else 0
        label, value = text("mixer_selem_get_name", element), c_long()
        if index := ask("mixer_selem_get_index", element):
            label += f" {index}"
        if ask(f"mixer_selem_get_{way}_dB", element, own, byref(value)) == 0:
            gains[label] = value.value / 100
        else:
            ask(f"mixer_selem_get_{way}_volume", element, own, byref(value))
            gains[f"{label} (steps)"] = float(value.value)
    return gains


def _position(element: c_void_p, info: c_void_p, value: c_void_p, channel: int) -> str:
    kind = ask("ctl_elem_info_get_type", info)
    if kind == _ENUMERATED:
        ask("ctl_elem_info_set_item", info, ask("ctl_elem_value_get_enumerated", value, channel))
        do("hctl_elem_info", element, info)
        return text("ctl_elem_info_get_item_name", info)
    number = ask("ctl_elem_value_get_integer", value, channel)
    if kind == _BOOLEAN:
        return "on" if number else "off"
    return str(number)


def _switches(controls: c_void_p, way: str, closing: ExitStack) -> dict[str, str]:
    """Every switch and list that a user can set, unless its name gives it to the other way."""
    info, value = made(closing, "ctl_elem_info"), made(closing, "ctl_elem_value")
    other_way = "Playback" if way == "capture" else "Capture"
    switches = {}
    for element in _elements("hctl", controls):
        name = text("hctl_elem_get_name", element)
        if (
            other_way in name.split()
            or ask("hctl_elem_get_interface", element) != _MIXER_INTERFACE
            or ask("hctl_elem_info", element, info) < 0
            or not ask("ctl_elem_info_is_writable", info)
            or (kind := ask("ctl_elem_info_get_type", info))
            not in (_BOOLEAN, _INTEGER, _ENUMERATED)
            or ask("hctl_elem_read", element, value) < 0
        ):
            continue
        channels = range(ask("ctl_elem_info_get_count", info))
        positions = [_position(element, info, value, channel) for channel in channels]
        # The gains hold only the first output's volume, though every output carries the signal.
        unbalanced = way == "playback" and len(set(positions)) > 1
        if positions and (kind != _INTEGER or unbalanced):
            index = ask("hctl_elem_get_index", element)
            switches[f"{name} {index}" if index else name] = "/".join(positions)
    return switches


class Mixer:
    """The settings at the time that it was made. `channel` is a capture's, from 0."""

    def __init__(self, name: str, capture: bool, channel: int) -> None:
        self._name, self._channel = name.encode(), channel
        self._way = "capture" if capture else "playback"
        self._first = self._read() or _Settings({}, {})
        self.gains_db, self.switches = self._first.gains_db, self._first.switches
        self._change = ""
        self._look_at = 0.0

    def _read(self) -> _Settings | None:
        """None if the device has no mixer, or has gone."""
        with quietly(), ExitStack() as closing:
            do("mixer_open", byref(mixer := c_void_p()), 0)
            closing.callback(ask, "mixer_close", mixer)
            try:
                do("mixer_attach", mixer, self._name)
                do("mixer_selem_register", mixer, None, None)
                do("mixer_load", mixer)
                do("mixer_get_hctl", mixer, self._name, byref(controls := c_void_p()))
                return _Settings(
                    _gains(mixer, self._way, self._channel), _switches(controls, self._way, closing)
                )
            except RuntimeError:
                return None

    def change(self) -> str:
        """What has been altered since, in words, or nothing. It is cheap to ask often."""
        if time.monotonic() < self._look_at:
            return self._change
        if settings := self._read():
            first, now = self._first.in_words(), settings.in_words()
            self._change = ", ".join(
                f"{name} has changed to {now.get(name, 'another setting')}"
                for name in first | now
                if first.get(name) != now.get(name)
            )
        self._look_at = time.monotonic() + _LOOK_SECONDS
        return self._change
