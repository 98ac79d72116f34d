# SPDX-License-Identifier: GPL-3.0-or-later
"""HackRF and other SoapySDR radios: a sideband at an RF centre, in an unbroken stream, or a
receiver that hears the line directly."""

import gc
import weakref
from dataclasses import replace
from typing import Any

from gnuradio import blocks

from ..._nbplc import driver_guard, repeat_guard, tone_mask
from ...files.raw import HACKRF_TOP_HZ
from ...tuning import Tuning
from ...units import format_hz, format_rate
from .. import hierarchy
from ..hierarchy import DEFAULT_FULL_SCALE_VOLTS, RadioSink, RadioSource, opening
from ..receiving.clock import CHUNK_SECONDS
from ..receiving.receiver_tuning import ReceiverTuning, mask_of
from ..state import DeviceState, Gain
from ..unused import refuse_ppm_without_centre
from .gains import GainControl
from .soapy_drivers import naming_unit, open_block as _open
from .soapy_tuning import (
    DEFAULT_RATE as DEFAULT_RATE,
    RECEIVED_TOP_HZ as RECEIVED_TOP_HZ,
    set_up_receiver,
    set_up_sender,
)

HACKRF_RATE = 12e6
# Its manual advises against less: the converter is not rated there, and the narrowest filter is
# only 4 dB down at 1 MHz.
HACKRF_LEAST_GOOD_RATE = 8e6
# The driver sends only full buffers of this many samples, loses the first few, and does not drain
# the 19 that may be waiting when it stops.
HACKRF_BUFFER = 131_072
LEADING_ZEROS, TRAILING_ZEROS = 4 * HACKRF_BUFFER, 21 * HACKRF_BUFFER
HACKRF_LOWEST_HZ = 1e6
HACKRF_WARNING = (
    "a HackRF One is not rated under 1 MHz, where it loses heavily and unevenly: "
    "use a centre above 1 MHz with a converter, or a USRP with LFTX and LFRX"
)
# A HackRF gives its converter's own counts, of which this is the last but one.
CLIP_LEVEL = 0.99
_HACKRF_RING = 15
_HACKRF_MOST_LNA_DB, _HACKRF_MOST_VGA_DB, _HACKRF_AMP_DB = 40, 62, 14

_hackrfs_in_use: weakref.WeakValueDictionary[tuple[str, str], Any] = weakref.WeakValueDictionary()
"""By serial number and direction."""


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


class _Radio:
    """An open device. Its rate is set first, since its filter and its range may depend on that."""

    def __init__(self, driver: str, device_args: str, sending: bool) -> None:
        self._driver, self._sending, self._is_hackrf = driver, sending, driver == "hackrf"
        # The HackRF's driver casts floats without limiting them, so it is given its own bytes.
        format = "sc8" if self._is_hackrf and sending else "fc32"
        kind = "sink" if sending else "source"
        self.block, self._serial = _open(kind, driver, device_args, format)
        if self._is_hackrf:
            _claim_hackrf(self.block, self._serial, sending)

    def _as_the_driver_needs(self, gain: Gain, control: GainControl) -> Gain:
        if self._is_hackrf:
            return hackrf_stages(gain, self._sending)
        if self._driver == "rtlsdr" and gain is None:  # It starts at its least.
            return control.middle("TUNER")
        if self._driver == "sdrplay" and isinstance(gain, int | float):
            raise ValueError(
                "an SDRplay has no total gain, as both of its stages are reductions: give them by "
                "name, as in IFGR=40,RFGR=0. IFGR is in dB, RFGR counts steps, and less is louder"
            )
        return gain

    def set_up(self, asked_hz: float, gain: Gain, antenna: str, tuning: Tuning) -> DeviceState:
        device, what = self.block, _named(self._driver)
        device.set_frequency(0, asked_hz)
        hierarchy.check_tuning(asked_hz, device.get_frequency(0), what)
        if antenna:
            device.set_antenna(0, antenna)
            if (chosen := device.get_antenna(0)) != antenna:
                raise ValueError(f"{what} kept the antenna {chosen!r}, and did not take {antenna}")
        if device.has_gain_mode(0):
            device.set_gain_mode(0, False)
            if device.get_gain_mode(0):
                raise ValueError(f"{what} cannot turn its automatic gain off")
        control = _gain_control(device)
        gains = control.apply(self._as_the_driver_needs(gain, control))
        return DeviceState(
            direction="transmit" if self._sending else "receive",
            name=self._driver,
            serial=self._serial,
            rate_hz=float(device.get_sample_rate(0)),
            bandwidth_hz=device.get_bandwidth(0) or None,
            channel=device.get_antenna(0),
            gains_db=gains,
            centre_hz=tuning.centre_hz,
            tune_hz=tuning.tune_hz,
            ppm=tuning.ppm,
        )


def _named(driver: str) -> str:
    return f"the Soapy device {driver}"


def hackrf_warnings(tuning_hz: float, rate: float = HACKRF_RATE) -> list[str]:
    warnings = [HACKRF_WARNING] if tuning_hz < HACKRF_LOWEST_HZ else []
    if rate < HACKRF_LEAST_GOOD_RATE:
        warnings.append(
            f"a HackRF is not rated at {format_rate(rate)}, and its filter may let what lies "
            f"{format_hz(rate)} from the band fold into it, or out of it: use "
            f"{format_rate(HACKRF_LEAST_GOOD_RATE)} or more"
        )
    return warnings


class soapy_sink(RadioSink):
    """Volts in, sent as a sideband at `centre_hz` through the SoapySDR driver of this name.

    Feed it an unbroken stream, or a frame_transmitter's bursts. A radio that starves within a frame
    sends a splatter.

    `ppm` is the radio's known error, positive if it runs fast. Unless exact_rate is off, a device
    that lacks the rate is an error; sample_rate() is the device's.
    `mask` and `mute` are those of its send_guard. A `tuning` replaces `centre_hz` and `ppm`.
    """

    def __init__(
        self,
        driver: str,
        plan: str,
        sample_rate: float = DEFAULT_RATE,
        *,
        centre_hz: float | None = None,
        full_scale_volts: float = DEFAULT_FULL_SCALE_VOLTS,
        device_args: str = "",
        gain_db: Gain = None,
        antenna: str = "",
        exact_rate: bool = True,
        ppm: float = 0,
        mask: tone_mask | None = None,
        mute: bool = False,
        tuning: Tuning | None = None,
    ) -> None:
        tuning = tuning or Tuning(centre_hz=centre_hz, ppm=ppm)
        tuning_hz, hackrf = hierarchy.sender_tuning_hz(plan, tuning), driver == "hackrf"
        with opening(_named(driver)):
            radio = _Radio(driver, device_args, sending=True)
            device = radio.block
            rate = set_up_sender(device, driver, sample_rate, tuning_hz)
            state = radio.set_up(tuning_hz, gain_db, antenna, tuning)
        super().__init__(
            "soapy_sink",
            hierarchy.checked_rate(sample_rate, rate, exact_rate),
            "sc8" if hackrf else "sc16",
            full_scale_volts,
            plan=plan,
            mask=mask,
            mute=mute,
            sideband=True,
            leading_zeros=LEADING_ZEROS,
            trailing_zeros=TRAILING_ZEROS,
            # gr-soapy does not say how long a driver's buffers are. We know of none longer.
            buffer_samples=HACKRF_BUFFER,
        )
        if hackrf:
            self.top_hz, self.warnings = HACKRF_TOP_HZ, hackrf_warnings(tuning_hz, rate)
        # gr-soapy's length-tag mode is never set: it starts from an uninitialised count.
        as_floats = [] if hackrf else [blocks.interleaved_short_to_complex(True, False, 32768)]
        self.driver = guard = driver_guard(device)
        self.drive(state, lambda graph, block: graph.connect(block, *as_floats, guard))


class soapy_source(RadioSource):
    """The inverse of soapy_sink. Without centre_hz the radio hears the line directly.

    With a sample_rate of None it takes one of the radio's own that holds the band. `tune_hz` is
    where the radio is tuned, and the signal of `mask` is sought up to `max_offset_hz` from its
    place. A `tuning` replaces those, `centre_hz` and `ppm`. A radio that stops is opened again.
    Without a gain or a full scale of your own, an RTL-SDR gets the middle of its gain.
    """

    def __init__(
        self,
        driver: str,
        plan: str,
        sample_rate: float | None = DEFAULT_RATE,
        *,
        centre_hz: float | None = None,
        full_scale_volts: float = 1.0,
        device_args: str = "",
        gain_db: Gain = None,
        antenna: str = "",
        exact_rate: bool = True,
        tune_hz: float | None = None,
        ppm: float = 0,
        max_offset_hz: float | None = None,
        mask: tone_mask | None = None,
        tuning: Tuning | None = None,
    ) -> None:
        hackrf, live_mask = driver == "hackrf", mask_of(plan, mask)
        tuning = tuning or Tuning(
            centre_hz=centre_hz, tune_hz=tune_hz, ppm=ppm, max_offset_hz=max_offset_hz
        )
        refuse_ppm_without_centre(tuning)
        gain_db = hierarchy.gain_for_scale(gain_db, full_scale_volts)
        # Its driver offers to tune to 0 Hz, where a HackRF One hears next to nothing.
        if hackrf and tuning.centre_hz is None and tuning.tune_hz is None:
            raise hierarchy.centre_missing("a HackRF")

        def open_chain(arguments: str) -> tuple[list[Any], ReceiverTuning, DeviceState]:
            with opening(_named(driver)):
                radio = _Radio(driver, arguments, sending=False)
                tuned = set_up_receiver(radio.block, driver, sample_rate, live_mask, tuning)
                stated = replace(tuning, tune_hz=tuned.unusual_tune_hz)
                state = radio.set_up(tuned.asked_hz, gain_db, antenna, stated)
            radio.block.set_min_output_buffer(0, 8 * HACKRF_BUFFER)
            if not hackrf:
                # Some drivers wait until they can fill all the room that they are offered.
                radio.block.set_max_noutput_items(round(CHUNK_SECONDS * tuned.front_end.rate))
            converter = tuned.converter(
                RECEIVED_TOP_HZ,
                volts_per_unit=full_scale_volts,
                clip_level=CLIP_LEVEL if hackrf else hierarchy.FILTERED_CLIP_LEVEL,
            )
            stale_check = [repeat_guard(HACKRF_BUFFER, _HACKRF_RING)] if hackrf else []
            return [radio.block, *stale_check, converter], tuned, state

        chain, tuned, first_state = open_chain(device_args)
        rate, converter = tuned.front_end.rate, chain[-1]
        hierarchy.checked_rate(sample_rate or rate, rate, exact_rate)

        def reopen() -> list[Any]:
            new_chain, _, state = open_chain(naming_unit(device_args, first_state.serial))
            first_state.confirm_same(state)
            return new_chain

        super().__init__(
            "soapy_source", chain, converter.line_rate(), tuned.span(converter), reopen=reopen
        )
        self.state = first_state
        if hackrf:
            self.warnings = hackrf_warnings(tuned.tune_hz, rate)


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
