"""HackRF and other SoapySDR radios: a sideband at an RF centre, in an unbroken stream."""

import ctypes
import gc
import re
import weakref
from typing import Any

from .._nbplc import radio_to_line, repeat_guard
from ..files.raw import HACKRF_TOP_HZ
from .gains import GainControl
from .hierarchy import (
    DEFAULT_FULL_SCALE_VOLTS,
    RadioSink,
    RadioSource,
    check_tuning,
    checked_rate,
    opening,
    tuning_for,
)
from .state import DeviceState, Gain

HACKRF_RATE = 12e6
DEFAULT_RATE = 2e6
# The driver sends only full buffers of this many samples, loses the first few, and does not drain
# the 19 that may be waiting when it stops.
HACKRF_BUFFER = 131_072
LEADING_ZEROS, TRAILING_ZEROS = 4 * HACKRF_BUFFER, 21 * HACKRF_BUFFER
HACKRF_LOWEST_HZ = 1e6
HACKRF_WARNING = (
    "a HackRF One is not rated under 1 MHz, where it loses heavily and unevenly: "
    "use a centre above 1 MHz with a converter, or a USRP with LFTX and LFRX"
)
# Leaves 1.5 MS/s of a HackRF's 12.
RECEIVED_TOP_HZ = 730e3
CLIP_LEVEL = 0.99
_HACKRF_RING = 15
_HACKRF_MOST_LNA_DB, _HACKRF_MOST_VGA_DB, _HACKRF_AMP_DB = 40, 62, 14

_hackrfs_in_use: weakref.WeakValueDictionary[tuple[str, str], Any] = weakref.WeakValueDictionary()
"""By serial number and direction."""


def _open(kind: str, driver: str, device_args: str, format: str) -> tuple[Any, str]:
    """The block, and its radio's serial number."""
    # Without a driver's name Soapy would ask every module to search, some of them the network.
    if not re.fullmatch(r"\w+", driver) or re.search(r"(^|,)\s*driver\s*=", device_args):
        raise ValueError(
            f"name one Soapy driver, as in soapy:lime, not {driver!r} with {device_args!r}"
        )
    from gnuradio import soapy

    # gr-soapy has no call for the serial number. It opens the first that the driver lists.
    library: Any = ctypes.CDLL(soapy.soapy_python.__file__)
    library.SoapySDRDevice_enumerateStrArgs.restype = ctypes.c_void_p
    library.SoapySDRKwargs_get.restype = ctypes.c_char_p
    arguments, count = f"driver={driver}, {device_args}".encode(), ctypes.c_size_t()
    found = ctypes.c_void_p(library.SoapySDRDevice_enumerateStrArgs(arguments, ctypes.byref(count)))
    serial = (count.value and library.SoapySDRKwargs_get(found, b"serial")) or b""
    library.SoapySDRKwargsList_clear(found, count)
    block = getattr(soapy, kind)(f"driver={driver}", format, 1, device_args, "", [""], [""])
    return block, serial.decode(errors="replace").lstrip("0")


def hackrf_stages(gain: Gain, sending: bool) -> dict[str, float]:
    """Every stage, since a HackRF keeps what the last program left. The driver's own sharing of a
    whole gain loses up to 7 dB of it, and turns the amplifier on unasked."""
    stages: dict[str, float] = {"AMP": 0, "VGA": 0} if sending else {"AMP": 0, "LNA": 16, "VGA": 16}
    if gain is None or isinstance(gain, dict):
        return stages | {name.upper(): db for name, db in (gain or {}).items()}
    if sending:
        return stages | {"VGA": gain}
    if gain % 2 or not 0 <= gain <= _HACKRF_MOST_LNA_DB + _HACKRF_MOST_VGA_DB:
        raise ValueError(
            f"a HackRF's receive gain goes from 0 to 102 dB in steps of 2, so it cannot be "
            f"{gain:g} dB"
        )
    lna = min(_HACKRF_MOST_LNA_DB, (gain + 8) // 16 * 8)
    return stages | {"LNA": lna, "VGA": gain - lna}


def hackrf_stages_by_driver(gain_db: float) -> dict[str, float]:
    """What SoapyHackRF and libhackrf make of a whole receive gain. A calibration that names no
    stages was measured with these."""
    gain = max(0, int(gain_db))
    amp = _HACKRF_AMP_DB if gain > 51 else 0
    vga = (gain - amp) // 3 & ~1 if gain <= 65 else int((gain - amp) * 40 / 62)
    return {"AMP": amp, "LNA": (gain - amp - vga) & ~7, "VGA": vga & ~1}


def _gain_control(device: Any) -> GainControl:
    def get_range(*stage: str) -> tuple[float, float, float]:
        found = device.get_gain_range(0, *stage)
        return found.minimum(), found.maximum(), found.step()

    return GainControl(
        device.list_gains(0),
        get_range,
        lambda db, *stage: device.set_gain(0, *stage, db),
        lambda *stage: device.get_gain(0, *stage),
    )


def _claim_hackrf(device: Any, serial: str, sending: bool) -> None:
    own, other = ("sink", "source") if sending else ("source", "sink")
    gc.collect()  # a flowgraph that was dropped may still hold one
    if (serial, other) in _hackrfs_in_use:
        raise ValueError(
            f"the HackRF {serial} cannot send and receive at once: name two units by their "
            "serial=, or as hackrf=0 and hackrf=1"
        )
    _hackrfs_in_use[serial, own] = device


def _set_up(
    driver: str,
    device_args: str,
    sending: bool,
    rate: float,
    tuning_hz: float,
    centre_hz: float | None,
    gain: Gain,
    antenna: str,
) -> tuple[Any, float, DeviceState]:
    hackrf = driver == "hackrf"
    with opening(what := f"the Soapy device {driver}"):
        # The HackRF's driver casts floats without limiting them, so it is given its own bytes.
        format = "sc8" if hackrf and sending else "fc32"
        device, serial = _open("sink" if sending else "source", driver, device_args, format)
        if hackrf:
            _claim_hackrf(device, serial, sending)
        device.set_sample_rate(0, rate)
        # Some drivers read back whatever they were given.
        ranges = device.get_frequency_range(0)
        if ranges and not any(each.minimum() <= tuning_hz <= each.maximum() for each in ranges):
            raise ValueError(f"{what} cannot tune to {tuning_hz:.0f} Hz")
        device.set_frequency(0, tuning_hz)
        check_tuning(tuning_hz, device.get_frequency(0), what)
        if antenna:
            device.set_antenna(0, antenna)
            if (chosen := device.get_antenna(0)) != antenna:
                raise ValueError(f"{what} kept the antenna {chosen!r}, and did not take {antenna}")
        if hackrf:
            device.set_bandwidth(0, 2 * HACKRF_TOP_HZ)
        if device.has_gain_mode(0):
            device.set_gain_mode(0, False)
            if device.get_gain_mode(0):
                raise ValueError(f"{what} cannot turn its automatic gain off")
        gains = _gain_control(device).apply(hackrf_stages(gain, sending) if hackrf else gain)
        rate = float(device.get_sample_rate(0))
        state = DeviceState(
            direction="transmit" if sending else "receive",
            name=driver,
            serial=serial,
            rate_hz=rate,
            centre_hz=centre_hz,
            bandwidth_hz=device.get_bandwidth(0) or None,
            channel=device.get_antenna(0),
            gains_db=gains,
        )
    return device, rate, state


def hackrf_warnings(tuning_hz: float) -> list[str]:
    return [HACKRF_WARNING] if tuning_hz < HACKRF_LOWEST_HZ else []


class soapy_sink(RadioSink):
    """Feed it without pause: a radio that starves sends a splatter of cut frames."""

    def __init__(
        self,
        driver: str,
        plan: str,
        sample_rate: float = DEFAULT_RATE,
        *,
        centre_hz: float | None,
        full_scale_volts: float = DEFAULT_FULL_SCALE_VOLTS,
        device_args: str = "",
        gain_db: Gain = None,
        antenna: str = "",
        exact_rate: bool = True,
    ) -> None:
        from gnuradio import blocks

        tuning_hz, hackrf = tuning_for(plan, centre_hz), driver == "hackrf"
        device, rate, state = _set_up(
            driver, device_args, True, sample_rate, tuning_hz, centre_hz, gain_db, antenna
        )
        super().__init__(
            "soapy_sink",
            checked_rate(sample_rate, rate, exact_rate),
            "sc8" if hackrf else "sc16",
            full_scale_volts,
            sideband=True,
            leading_zeros=LEADING_ZEROS,
            trailing_zeros=TRAILING_ZEROS,
        )
        if hackrf:
            self.top_hz, self.warnings = HACKRF_TOP_HZ, hackrf_warnings(tuning_hz)
        # gr-soapy's length-tag mode is never set: it starts from an uninitialised count.
        as_floats = [] if hackrf else [blocks.interleaved_short_to_complex(True, False, 32768)]
        self.drive(state, lambda graph, block: graph.connect(block, *as_floats, device))


class soapy_source(RadioSource):
    """The inverse of soapy_sink."""

    def __init__(
        self,
        driver: str,
        plan: str,
        sample_rate: float = DEFAULT_RATE,
        *,
        centre_hz: float | None,
        full_scale_volts: float = 1.0,
        device_args: str = "",
        gain_db: Gain = None,
        antenna: str = "",
        exact_rate: bool = True,
    ) -> None:
        tuning_hz, hackrf = tuning_for(plan, centre_hz), driver == "hackrf"
        device, rate, state = _set_up(
            driver, device_args, False, sample_rate, tuning_hz, centre_hz, gain_db, antenna
        )
        device.set_min_output_buffer(0, 8 * HACKRF_BUFFER)
        rate = checked_rate(sample_rate, rate, exact_rate)
        converter = radio_to_line(
            rate,
            top_hz=min(RECEIVED_TOP_HZ, 0.4 * rate),
            volts_per_unit=full_scale_volts,
            clip_level=CLIP_LEVEL,
        )
        guard = [repeat_guard(HACKRF_BUFFER, _HACKRF_RING)] if hackrf else []
        super().__init__(
            "soapy_source", [device, *guard, converter], converter.line_rate(), converter.span()
        )
        self.state = state
        if hackrf:
            self.warnings = hackrf_warnings(tuning_hz)


class hackrf_sink(soapy_sink):
    """A soapy_sink for a HackRF, at 12 MS/s. gain_db is that of its IF stage, 0 to 47."""

    def __init__(self, plan: str, sample_rate: float = HACKRF_RATE, **settings: Any) -> None:
        super().__init__("hackrf", plan, sample_rate, **settings)


class hackrf_source(soapy_source):
    """A soapy_source for a HackRF. From its 12 MS/s it gives 1.5 MS/s, good from 9 to 730 kHz.

    gain_db is shared between LNA and VGA, or is a dictionary of LNA, VGA and AMP.
    """

    def __init__(self, plan: str, sample_rate: float = HACKRF_RATE, **settings: Any) -> None:
        super().__init__("hackrf", plan, sample_rate, **settings)
