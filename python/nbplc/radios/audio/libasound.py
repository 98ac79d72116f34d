# SPDX-License-Identifier: GPL-3.0-or-later
"""Calls ALSA's C library. Its functions are named here without their `snd_`."""

import ctypes
import functools
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from ctypes import byref, c_char_p, c_long, c_void_p
from typing import Any

_RESULT_TYPES = {
    "strerror": c_char_p,
    "pcm_info_get_name": c_char_p,
    "pcm_readi": c_long,
    "pcm_writei": c_long,
    "mixer_first_elem": c_void_p,
    "mixer_elem_next": c_void_p,
    "mixer_selem_get_name": c_char_p,
    "hctl_first_elem": c_void_p,
    "hctl_elem_next": c_void_p,
    "hctl_elem_get_name": c_char_p,
    "ctl_elem_info_get_item_name": c_char_p,
    "ctl_elem_value_get_integer": c_long,
}
_IGNORE = ctypes.CFUNCTYPE(None)(lambda: None)


@functools.cache
def _library() -> Any:
    try:
        library: Any = ctypes.CDLL("libasound.so.2")
    except OSError as error:
        raise RuntimeError("sound cards need Linux and its ALSA library, libasound") from error
    for name, result_type in _RESULT_TYPES.items():
        getattr(library, f"snd_{name}").restype = result_type
    return library


def ask(function: str, *arguments: Any) -> Any:
    return getattr(_library(), f"snd_{function}")(*arguments)


def text(function: str, *arguments: Any) -> str:
    return (ask(function, *arguments) or b"").decode(errors="replace")


def do(function: str, *arguments: Any) -> None:
    """Raises RuntimeError if the function fails."""
    if (code := ask(function, *arguments)) < 0:
        raise RuntimeError(text("strerror", code))


@contextmanager
def quietly() -> Iterator[None]:
    """ALSA prints each failure, as well as returning it."""
    ask("lib_error_set_handler", _IGNORE)
    try:
        yield
    finally:
        ask("lib_error_set_handler", None)


def made(closing: ExitStack, kind: str) -> c_void_p:
    """One of ALSA's structures, which lives until `closing` ends."""
    do(f"{kind}_malloc", byref(pointer := c_void_p()))
    closing.callback(ask, f"{kind}_free", pointer)
    return pointer
