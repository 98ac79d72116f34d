# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a SoapySDR driver's device, and opens it."""

import ctypes
import re
from typing import Any

from nbplc_launcher import cures

# All that SoapySDR says when no module has the driver's name.
_NO_DRIVER = "make() no match"

# SoapyRTLSDR hands over 131072 samples at a time, which at 250 kS/s takes longer than gr-soapy
# waits. These are bytes: an eighth of that, in a ring that holds as much as its own.
_STREAM_ARGUMENTS = {"rtlsdr": "bufflen=32768,buffers=120"}


def _missing(driver: str) -> str:
    if cure := cures.install_soapy_driver(driver):
        return f"its driver is not installed: {cure}"
    return "SoapySDR has no driver of that name: nbplc doctor lists those that are installed"


def _parsed(device_args: str) -> dict[str, str]:
    pairs = (part.partition("=") for part in device_args.split(","))
    return {key.strip(): value.strip() for key, _, value in pairs if key.strip()}


def _joined(arguments: dict[str, str]) -> str:
    return ",".join(f"{key}={value}" for key, value in arguments.items())


class _Kwargs(ctypes.Structure):
    """SoapySDRKwargs, of SoapySDR's C interface."""

    _fields_ = (("size", ctypes.c_size_t), ("keys", ctypes.c_void_p), ("vals", ctypes.c_void_p))


def _library() -> Any:
    from gnuradio import soapy

    return ctypes.CDLL(soapy.soapy_python.__file__)


def _installed_drivers() -> set[str]:
    """It loads the modules to learn their names, but searches for no device."""
    library, count, names = _library(), ctypes.c_size_t(), set()
    library.SoapySDR_listModules.restype = ctypes.POINTER(ctypes.c_char_p)
    library.SoapySDR_getLoaderResult.restype = _Kwargs
    library.SoapySDR_loadModules()
    paths = library.SoapySDR_listModules(ctypes.byref(count))
    for path in paths[: count.value]:
        found = library.SoapySDR_getLoaderResult(path)
        keys = ctypes.cast(found.keys, ctypes.POINTER(ctypes.c_char_p))
        names |= {keys[index].decode(errors="replace") for index in range(found.size)}
        library.SoapySDRKwargs_clear(ctypes.byref(found))
    library.SoapySDRStrings_clear(ctypes.byref(paths), count)
    return names


def is_driver(name: str) -> bool:
    """One that we know counts even if it is missing, since opening it names its package."""
    try:
        return bool(cures.install_soapy_driver(name)) or name in _installed_drivers()
    except ImportError:  # GNU Radio was built without gr-soapy
        return False


def _serials(driver: str, arguments: dict[str, str]) -> list[str]:
    """Of the devices that the driver lists. gr-soapy has no call for them, and opens the first."""
    library = _library()
    library.SoapySDRDevice_enumerateStrArgs.restype = ctypes.POINTER(_Kwargs)
    library.SoapySDRKwargs_get.restype = ctypes.c_char_p
    text, count = _joined({"driver": driver, **arguments}).encode(), ctypes.c_size_t()
    found = library.SoapySDRDevice_enumerateStrArgs(text, ctypes.byref(count))
    serials = [
        library.SoapySDRKwargs_get(ctypes.byref(found[index]), b"serial") or b""
        for index in range(count.value)
    ]
    library.SoapySDRKwargsList_clear(found, count)
    return [serial.decode(errors="replace") for serial in serials]


def _printed(serial: str) -> str:
    return serial.lstrip("0")


def _whole_serial(driver: str, arguments: dict[str, str]) -> str:
    """A driver's search wants every digit. People give the number as it is printed, or its end."""
    given = arguments["serial"]
    others = {key: value for key, value in arguments.items() if key != "serial"}
    listed = sorted(set(_serials(driver, others)) - {""})
    if given in listed or not listed:
        return given
    matching = [each for each in listed if _printed(each).lower() == _printed(given).lower()]
    matching = matching or [each for each in listed if each.lower().endswith(given.lower())]
    if len(matching) != 1:
        raise LookupError(
            f"{'several units have' if matching else 'no unit has'} a serial number that ends in "
            f"{given}: the driver lists {', '.join(map(_printed, listed))}"
        )
    return matching[0]


def naming_unit(device_args: str, serial: str) -> str:
    """A unit that is plugged in again may have another place in a HackRF's list."""
    if not serial:
        return device_args
    arguments = _parsed(device_args)
    arguments.pop("hackrf", None)
    return _joined(arguments | {"serial": serial})


def open_block(kind: str, driver: str, device_args: str, format: str) -> tuple[Any, str]:
    """gr-soapy's source or sink, and its radio's serial number as it is printed."""
    arguments = _parsed(device_args)
    # Without a driver's name Soapy would ask every module to search, some of them the network.
    if not re.fullmatch(r"\w+", driver) or "driver" in arguments:
        raise ValueError(
            f"name one Soapy driver, as in soapy:lime, not {driver!r} with {device_args!r}"
        )
    from gnuradio import soapy

    if "serial" in arguments:
        arguments["serial"] = _whole_serial(driver, arguments)
    serials, stream = _serials(driver, arguments), _STREAM_ARGUMENTS.get(driver, "")
    try:
        block = getattr(soapy, kind)(
            f"driver={driver}", format, 1, _joined(arguments), stream, [""], [""]
        )
    except RuntimeError as error:
        if _NO_DRIVER in str(error):
            raise LookupError(_missing(driver)) from error
        raise
    return block, _printed(serials[0] if serials else arguments.get("serial", ""))
