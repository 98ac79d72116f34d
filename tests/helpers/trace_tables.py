# SPDX-License-Identifier: GPL-3.0-or-later
"""Traces as spectrum analysers save them."""

import numpy as np

HZ = np.arange(150e3, 1e6 + 1, 2500)
DBUV = np.round(np.random.default_rng(0).uniform(20, 40, len(HZ)), 2)


def rows(template):
    return "".join(
        template.format(hz=hz, mhz=hz / 1e6, v=v, dbm=v - 106.99) + "\n"
        for hz, v in zip(HZ, DBUV, strict=True)
    )


# Each with the keywords that it needs, and the detector and bandwidth that it states.
LAYOUTS = {
    "rigol": ("Trace1\nFreq,,Amp\n" + rows("{hz:12.0f}, Hz,{dbm:9.2f}, dBm"), {}, None, None),
    "keysight": (
        "Trace\nSwept SA\nA.14.16,N9020A\nNumber of "
        "Points,341\nRBW,9000\nVBW,30000\nDetector,Peak\nX Axis Units,Hz\nY Axis "
        "Units,dBm\nDATA\n" + rows("{hz:.0f},{dbm:.2f}"),
        {},
        "peak",
        9e3,
    ),
    "siglent": (
        "Machine Module,SSA3021X\nY Axis Unit,dBuV\nNumber of Points,341\nStart "
        "Frequency,150000.000,Hz\nRBW,9.000,kHz\nDetect Type,Quasi Peak\nTrace Data\n"
        + rows("{hz:.3f},{v:.2f}"),
        {},
        "quasi_peak",
        9e3,
    ),
    "r&s": (
        "Type,ESRP-7,\nStart,150000.000000,Hz\nScan 1:\nRBW,9000.000000,Hz\nMeas "
        "Time,0.1,s\nTRACE 1:\nDetector,MAX PEAK,\nx-Unit,Hz,\ny-Unit,dB\xb5V,\nValues,341,\n"
        + rows("{hz:.6f},{v:.6f},"),
        {},
        "peak",
        9e3,
    ),
    "tinysa-hz": (rows("{hz:.0f}, {dbm:.2f}"), {"unit": "dBm"}, None, None),
    "tinysa-mhz": (rows("{mhz:.6f}, {dbm:.2f}"), {"unit": "dBm", "freq_unit": "MHz"}, None, None),
    "captions": (
        "Frequency (MHz),Avg [dBuV]\n" + rows("{mhz:.4f},{v}"),
        {"rbw": 9e3},
        "average",
        9e3,
    ),
}
