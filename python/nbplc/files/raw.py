# SPDX-License-Identifier: GPL-3.0-or-later
"""Raw little-endian samples, as GNU Radio's file sink and hackrf_transfer write them."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..names import counted
from ..settings import setting_name
from ..units import format_hz
from .binary import Layout, open_layout
from .formats import RAW_FORMATS
from .names import tuning_in_name
from .recording import ReadOptions, Recording

# A HackRF's narrowest filter ends here, and our files keep their rounding noise beyond it.
HACKRF_TOP_HZ = 875e3


def read(path: Path, options: ReadOptions) -> Recording:
    code, iq = RAW_FORMATS[options.format or "f32"]
    dtype = np.dtype(code)
    sample_bytes = dtype.itemsize * (2 if iq else 1)
    samples, spare_bytes = divmod(path.stat().st_size, sample_bytes)
    layout = Layout(path, dtype, samples, iq=iq)
    centre_hz, rate = tuning_in_name(path)
    has_centre = any(hz is not None for hz in (centre_hz, options.iq_centre, options.tune))
    sideband = options.format == "cs8" and not has_centre
    recording = open_layout(
        layout,
        options,
        format=f"raw {options.format}",
        rate=rate,
        centre_hz=0 if sideband else centre_hz,
    )
    if spare_bytes:
        recording.notes.append(
            f"it ends in {counted(spare_bytes, 'byte')} of no whole sample, left out here: it is "
            f"truncated, or does not hold {options.format}"
        )
    if sideband and recording.iq:
        recording.iq = replace(recording.iq, top_hz=HACKRF_TOP_HZ)
        recording.notes.append(
            f"read as an upper sideband up to {format_hz(HACKRF_TOP_HZ)}, as a HackRF sends "
            f"it; {setting_name('iq_centre')} says otherwise"
        )
    return recording
