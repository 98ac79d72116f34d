# SPDX-License-Identifier: GPL-3.0-or-later
"""The calibration pulses of CISPR 16-1-1, and what a receiver must read of them."""

import functools

import numpy as np

from helpers.support import spectrum

DETECTORS = ["peak_dbuv", "quasi_peak_dbuv", "average_dbuv", "rms_dbuv"]
RATE = 400e3
# Volt-seconds at matched terminals, and pulses a second, that read as 60 dBuV on quasi-peak.
CALIBRATION = {"A": (6.75e-6, 25), "B": (0.158e-6, 100)}
PULSE_TABLE = [
    ("A", 100, -4, 1),
    ("A", 60, -3, 1),
    ("A", 10, 4, 1),
    ("A", 5, 7.5, 1),
    ("A", 2, 13, 2),
    ("A", 1, 17, 2),
    ("A", 0, 19, 2),
    ("B", 1000, -4.5, 1),
    ("B", 20, 6.5, 1),
    ("B", 10, 10, 1.5),
    ("B", 2, 20.5, 2),
    ("B", 1, 22.5, 2),
    ("B", 0, 23.5, 2),
]


@functools.cache
def pulses(area, per_second, rate=RATE):
    """A rate of 0 is a single pulse."""
    seconds = 5 if 0 < per_second < 5 else 2.5
    samples = np.zeros(round(seconds * rate))
    times = np.arange(0.05, seconds, 1 / per_second) if per_second else np.array([0.05])
    samples[(times * rate).astype(int)] = area * rate
    return spectrum(samples, rate)


def pulse_reading(band, per_second, detector="quasi_peak_dbuv", area=None, rate=RATE):
    """In every channel."""
    return getattr(pulses(area or CALIBRATION[band][0], per_second, rate)[band], detector)
