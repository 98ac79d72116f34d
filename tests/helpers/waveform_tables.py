# SPDX-License-Identifier: GPL-3.0-or-later
"""Waveforms as instruments and spreadsheets save them."""

import numpy as np

RATE = 2.5e6
VOLTS = np.round(np.random.default_rng(3).normal(size=1500), 3)
TIMES = (np.arange(len(VOLTS)) - 700) / RATE


def rows(template, times=TIMES, volts=VOLTS):
    return "".join(
        template.format(n=n, t=t, ms=1e3 * t, v=v, mv=1e3 * v) + "\n"
        for n, (t, v) in enumerate(zip(times, volts, strict=True))
    )


def beside(keys, data):
    """Tektronix puts its settings to the left of the first rows."""
    lines = data.splitlines()
    keys += [",,"] * (len(lines) - len(keys))
    return "".join(f"{key},{line}\n" for key, line in zip(keys, lines, strict=True))


LAYOUTS = {
    "rigol-newer": "X,CH2,Start,Increment,\nSequence,Volt,-2.800000e-04,4.000000e-07,\n"
    + rows("{n},{v:e},"),
    "rigol-older": "X,CH1,\nSecond,Volt,\n" + rows("{t:.7e},{v:.5e},"),
    "rigol-ds1204b": ",CH1,\nSecond,Volt,\n" + rows("{t:.7e},{v:.5e},"),
    "siglent": "Record Length,Analog:1500\nSample Interval,CH1:4.000000E-07\n"
    "Vertical Units,CH1:V\nVertical Scale,CH1:1.00\nHorizontal Units,s\nSource,CH1\n"
    "Second,Volt\n" + rows("{t:.11f},{v:.3f}"),
    "tektronix-tbs": beside(
        ["Record Length,1.500000e+03,", "Sample Interval,4.0e-07,", ",,", "Vertical Units,V,"],
        rows("{t:17.12f},{v:10.5f},"),
    ),
    "tektronix-mso": "Model,MSO2024\nFirmware Version,1.25\n\nPoint Format,Y,\n"
    "Sample Interval,4e-07,\nRecord Length,1500,\n,,\nLabel,,\nTIME,CH1\n" + rows("{t:.5e},{v}"),
    "keysight": "x-axis,1\nsecond,Volt\n-280.4E-06,\n" + rows("{t:+.6E},{v:+.8E}"),
    "picoscope": "Time,Channel A\n(ms),(mV)\n\n" + rows("{ms:.8f},{mv:.8f}"),
    "lecroy": "LECROYWR104Xi,12345,Waveform\nSegments,1,SegmentSize,1500\n"
    "Segment,TrigTime,TimeSinceSegment1\n#1,01-Jan-2020 10:00:00,0\nTime,Ampl\n"
    + rows("{t:.7g},{v:.6g}"),
    "plain": rows("{t:.9f},{v:.3f}"),
    "units-in-names": "Time [ms],U (mV)\n" + rows("{ms:.4f},{mv:.1f}"),
    "pandas": ",time_s,voltage_v\n" + rows("{n},{t:.7f},{v}"),
    "values-only": "Sample Rate,2.5 MSa/s\nVolt\n" + rows("{v}"),
}
RESAVED = {
    "as-is": lambda text: text.encode(),
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "mac": lambda text: text.replace("\n", "\r").encode(),
    "utf-16-tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "german": lambda text: text.replace(",", ";").replace(".", ",").encode("cp1252"),
    "upper-case": lambda text: text.upper().encode(),
    "titled": lambda text: f"Bench 3, 2.5 m cable \xb5\n\n{text}\n,,\n".encode("latin-1"),
    "empty-rows": lambda text: text.replace("\n", "\n\n").encode(),
    "quoted": lambda text: ('"' + text.replace(",", '","').replace("\n", '"\n"')[:-1]).encode(),
}
