# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives a SoapySDR radio a rate from its own list, and finds where it can be tuned."""

from typing import Any

from ..._nbplc import tone_mask
from ...files.raw import HACKRF_TOP_HZ
from ...tuning import Tuning
from ..receiving import receiver_tuning
from ..receiving.receiver_tuning import FrontEnd, Ranges, ReceiverTuning, nearest_in

DEFAULT_RATE = 2e6
# Leaves 1.5 MS/s of a HackRF's 12.
RECEIVED_TOP_HZ = 730e3
# How far to each side a radio is taken to be flat: as a share of its rate, for its decimating
# filters, and of the whole width of its analogue filter, as a HackRF's 730 kHz is of 1.75 MHz.
_FLAT_SHARE_OF_RATE, _FLAT_SHARE_OF_FILTER = 0.4, 0.42
# SoapyAirspyHF offers 9 kHz, but libairspyhf keeps the oscillator at 180 kHz or more and only
# shifts the samples, so the flat part would not be where it seems. From 200 kHz, 768 kS/s holds
# every band.
_LOWEST_TUNING_HZ = {"airspyhf": 200e3}


def _ranges(found: Any) -> Ranges:
    """A driver that states none is taken to have no bounds."""
    return [(each.minimum(), each.maximum()) for each in found] or receiver_tuning.ANYWHERE


def _tunings(device: Any, driver: str) -> Ranges:
    lowest_hz = _LOWEST_TUNING_HZ.get(driver, 0)
    return [(max(low, lowest_hz), high) for low, high in _ranges(device.get_frequency_range(0))]


def _set_rate(device: Any, driver: str, rate: float) -> float:
    """gr-soapy refuses any rate outside the driver's list, so the nearest in it is set."""
    device.set_sample_rate(0, nearest_in(_ranges(device.get_sample_rate_range(0)), rate))
    if driver == "hackrf":  # a new rate sets its filter anew
        device.set_bandwidth(0, 2 * HACKRF_TOP_HZ)
    return float(device.get_sample_rate(0))


def set_up_sender(device: Any, driver: str, rate: float, tuning_hz: float) -> float:
    """Returns the rate that it got."""
    rate = _set_rate(device, driver, rate)
    # Some drivers read back whatever they were given.
    if (nearest_hz := nearest_in(_tunings(device, driver), tuning_hz)) != tuning_hz:
        raise ValueError(
            f"the Soapy device {driver} cannot tune to {tuning_hz:.0f} Hz, where the line's 0 Hz "
            f"would lie: the nearest that it has is {nearest_hz:.0f} Hz"
        )
    return rate


def _rates_to_try(device: Any) -> list[float]:
    """One from each of its ranges, those nearest to the default first."""
    rates = [nearest_in([each], DEFAULT_RATE) for each in _ranges(device.get_sample_rate_range(0))]
    return sorted(rates, key=lambda rate: abs(rate - DEFAULT_RATE))


def set_up_receiver(
    device: Any, driver: str, rate: float | None, mask: tone_mask, tuning: Tuning
) -> ReceiverTuning:
    """Sets the nearest rate, or without one the first that holds the band."""

    def front_end_at(wanted: float) -> FrontEnd:
        given = _set_rate(device, driver, wanted)
        reach_hz = min(RECEIVED_TOP_HZ, _FLAT_SHARE_OF_RATE * given)
        if (filter_hz := device.get_bandwidth(0)) > 0:
            reach_hz = min(reach_hz, _FLAT_SHARE_OF_FILTER * filter_hz)
        # A Red Pitaya tunes no lower than half of its rate.
        return FrontEnd(given, reach_hz, _tunings(device, driver))

    own_rates, failed = _rates_to_try(device), []
    for wanted in [rate] if rate else own_rates:
        tuned = ReceiverTuning(mask, tuning, front_end_at(wanted))
        if not tuned.fault():
            return tuned
        failed.append(tuned)
    raise ValueError(
        f"the Soapy device {driver} {failed[0].fault()}: "
        f"{receiver_tuning.advice(failed[0], own_rates, front_end_at)}"
    )
