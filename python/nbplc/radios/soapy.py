"""HackRF and other SoapySDR radios: a sideband at an RF centre, in an unbroken stream."""

import re
from typing import Any

from .._nbplc import radio_to_line
from ..files.raw import HACKRF_TOP_HZ
from .hierarchy import (
    DEFAULT_FULL_SCALE_VOLTS,
    RadioSink,
    RadioSource,
    checked_rate,
    opening,
    tuning_for,
)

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


def _open(kind: str, driver: str, device_args: str, format: str) -> Any:
    # Without a driver's name Soapy would ask every module to search, some of them the network.
    if not re.fullmatch(r"\w+", driver) or re.search(r"(^|,)\s*driver\s*=", device_args):
        raise ValueError(
            f"name one Soapy driver, as in soapy:lime, not {driver!r} with {device_args!r}"
        )
    from gnuradio import soapy

    return getattr(soapy, kind)(f"driver={driver}", format, 1, device_args, "", [""], [""])


def _configure(
    device: Any,
    driver: str,
    rate: float,
    tuning_hz: float,
    gain_db: float | None,
    antenna: str,
    sending: bool,
) -> float:
    device.set_sample_rate(0, rate)
    device.set_frequency(0, tuning_hz)
    if antenna:
        device.set_antenna(0, antenna)
    if driver == "hackrf":
        device.set_bandwidth(0, 2 * HACKRF_TOP_HZ)
        device.set_gain(0, "AMP", 0)
    if driver == "hackrf" and sending:
        device.set_gain(0, "VGA", gain_db or 0)
    elif gain_db is not None:
        device.set_gain(0, gain_db)
    return float(device.get_sample_rate(0))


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
        gain_db: float | None = None,
        antenna: str = "",
        exact_rate: bool = True,
    ) -> None:
        from gnuradio import blocks

        tuning_hz, hackrf = tuning_for(plan, centre_hz), driver == "hackrf"
        with opening(f"the Soapy device {driver}"):
            # The HackRF's driver casts floats without limiting them, so it is given its own bytes.
            device = _open("sink", driver, device_args, "sc8" if hackrf else "fc32")
            rate = _configure(
                device, driver, sample_rate, tuning_hz, gain_db, antenna, sending=True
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
        self.connect(self, self.converter, *as_floats, device)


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
        gain_db: float | None = None,
        antenna: str = "",
        exact_rate: bool = True,
    ) -> None:
        tuning_hz = tuning_for(plan, centre_hz)
        with opening(f"the Soapy device {driver}"):
            device = _open("source", driver, device_args, "fc32")
            rate = _configure(
                device, driver, sample_rate, tuning_hz, gain_db, antenna, sending=False
            )
        device.set_min_output_buffer(0, 8 * HACKRF_BUFFER)
        rate = checked_rate(sample_rate, rate, exact_rate)
        converter = radio_to_line(
            rate,
            top_hz=min(RECEIVED_TOP_HZ, 0.4 * rate),
            volts_per_unit=full_scale_volts,
            clip_level=CLIP_LEVEL,
        )
        super().__init__(
            "soapy_source", [device, converter], converter.line_rate(), converter.span()
        )
        if driver == "hackrf":
            self.warnings = hackrf_warnings(tuning_hz)


class hackrf_sink(soapy_sink):
    """A soapy_sink for a HackRF, at 12 MS/s. gain_db is that of its IF stage, 0 to 47."""

    def __init__(self, plan: str, sample_rate: float = HACKRF_RATE, **settings: Any) -> None:
        super().__init__("hackrf", plan, sample_rate, **settings)


class hackrf_source(soapy_source):
    """A soapy_source for a HackRF. From its 12 MS/s it gives 1.5 MS/s, good from 9 to 730 kHz."""

    def __init__(self, plan: str, sample_rate: float = HACKRF_RATE, **settings: Any) -> None:
        super().__init__("hackrf", plan, sample_rate, **settings)
