# SPDX-License-Identifier: GPL-3.0-or-later
"""Keysight's and Agilent's .bin, and Rigol's, which follows it."""

from pathlib import Path

import numpy as np

from ..binary import Layout, scaled_channel
from ..channels import open_one_of, rate_of
from ..quantities import COUNTS, VOLTS, Unit
from ..recording import ReadOptions, Recording
from . import MOST_SEGMENTS, NOT_TIME, PEAK_DETECT, text_of, unpack_at

_UNITS = {1: VOLTS, 2: Unit("s"), 3: COUNTS, 4: Unit("A"), 5: Unit("dB"), 6: Unit("Hz")}
_LOGIC, _SAMPLES, _EXTREMES = 6, 1, (2, 3)


def read(path: Path, options: ReadOptions) -> Recording:
    # The segments of each channel, under its name, interval and unit.
    found: dict[tuple[str, float, int], list[Layout]] = {}
    skipped: dict[str, str] = {}
    with path.open("rb") as file:
        maker, version = unpack_at(file, 0, "2s2s")
        size_type = "Q" if version == b"03" else "I"
        position = 16 if version == b"03" else 12
        (count,) = unpack_at(file, position - 4, "<I")
        if count > MOST_SEGMENTS:
            raise ValueError(f"it has {count} waveforms; the limit is {MOST_SEGMENTS}")
        for number in range(1, count + 1):
            header_size, kind, buffers, points, interval, x_unit, y_unit, label = unpack_at(
                file, position, "<4I16xd8x2I56x16s"
            )
            name = text_of(label) or str(number)
            if maker == b"RG" and header_size == 144:
                raise ValueError(
                    "this MSO5000 firmware saves .bin with no true rate or scale: save it as CSV"
                )
            if header_size < 128 or buffers > 8:
                raise ValueError(f"the header of its waveform {number} is damaged")
            position += header_size
            for _ in range(buffers):
                header_size, content, width, size = unpack_at(file, position, "<IHH" + size_type)
                layout = Layout(path, np.dtype("<f4"), size // 4, offset=position + header_size)
                position += header_size + size
                if content in _EXTREMES:
                    skipped[name] = PEAK_DETECT
                elif kind == _LOGIC or (content, width) != (_SAMPLES, 4):
                    skipped[name] = "it holds logic levels or counts, not volts"
                elif x_unit not in (0, 2):
                    skipped[name] = NOT_TIME
                elif points > layout.samples:
                    raise ValueError(f"it is truncated: its header speaks of {points} samples")
                else:
                    found.setdefault((name, interval, y_unit), []).append(layout)
    if skipped and not found:
        raise ValueError(next(iter(skipped.values())))
    notes = [f"channel {name} was left out: {why}" for name, why in list(skipped.items())[:8]]
    if position < (size := path.stat().st_size):
        notes.append(f"{size - position} bytes after its last waveform were not read")
    channels = [
        scaled_channel(runs, 1, 0, name=name, rate=rate_of(x), unit=_UNITS.get(y), notes=notes)
        for (name, x, y), runs in found.items()
    ]
    return open_one_of(channels, options, "Rigol .bin" if maker == b"RG" else "Keysight .bin")
