# SPDX-License-Identifier: GPL-3.0-or-later
"""Files for arbitrary waveform generators, and what a generator makes of them."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._nbplc import WIDE_RBW_HZ, check_options, check_result, limits, tone_mask
from ..files import Recording
from ..files.output import atomic_output
from ..files.recording import chunks_of
from ..judging import measuring
from ..settings import setting_name
from ..units import format_hz, format_rate

SUFFIXES = (".arb", ".csv", ".bin", ".s16")
# A Keysight 33500 without its memory option.
DEFAULT_POINTS, MOST_POINTS = 1_000_000, 64_000_000
LARGEST_CODE = 32767
# Many generators keep only the top 14 bits of each point.
_CODES_A_STEP = 4
# Enough copies of each point to hold the first images, which are the strongest.
_COPIES = 3
# A short memory is repeated for so long, which fills every filter and shows the tones.
_SHORTEST_SECONDS = 0.25
# What a generator gives into 50 ohm.
_USUAL_MOST_VPP = 10
# A Keysight 33500 goes faster only with a smoothing filter on.
_MOST_UNFILTERED_RATE = 62.5e6
# The filter is off, since held points are what is judged. Keysight's "NORMAL" is 3 dB down at 0.27
# of the rate, which can lie inside the band.
_ARB_HEADER = """\
File Format:1.10
Channel Count:1
Sample Rate:{rate:.12g}
High Level:{peak:.6g}
Low Level:-{peak:.6g}
Data Type:"short"
Filter:"OFF"
Data Points:{points}
Data:
"""


@dataclass(frozen=True)
class Waveform:
    codes: NDArray[np.int16]
    peak_volts: float
    sample_rate_hz: float

    @classmethod
    def from_volts(cls, volts: NDArray[Any], sample_rate_hz: float) -> "Waveform":
        """The crest gets the highest code, at an amplitude of four figures that can be typed."""
        step = 10.0 ** (math.floor(math.log10(2 * np.abs(volts).max())) - 3)
        peak = math.ceil(2 * float(np.abs(volts).max()) / step) * step / 2
        return cls(np.round(volts * (LARGEST_CODE / peak)).astype(np.int16), peak, sample_rate_hz)

    def at_this_scale(self, volts: NDArray[Any]) -> "Waveform":
        codes = np.round(volts / self.volts_per_code).clip(-LARGEST_CODE, LARGEST_CODE)
        return Waveform(codes.astype(np.int16), self.peak_volts, self.sample_rate_hz)

    @property
    def volts_per_code(self) -> float:
        return self.peak_volts / LARGEST_CODE

    def write(self, path: Path) -> None:
        suffix = path.suffix.lower()
        with atomic_output(path) as file:
            if suffix == ".arb":
                facts = {"rate": self.sample_rate_hz, "peak": self.peak_volts}
                header = _ARB_HEADER.format(points=len(self.codes), **facts)
                file.write(header.replace("\n", "\r\n").encode())
            for codes in chunks_of(self.codes)():
                if suffix == ".arb":
                    file.write("".join(map("{}\r\n".format, codes.tolist())).encode())
                elif suffix == ".csv":
                    volts: Any = (codes * self.volts_per_code).tolist()
                    file.write("".join(map("{:.6e}\r\n".format, volts)).encode())
                else:
                    file.write(codes.astype("<i2").tobytes())

    def settings(self, once: bool = False) -> list[str]:
        amplitude = 2 * self.peak_volts
        how_often = "one cycle" if once else "repeating"
        lines = [
            f"Rate: {format_rate(self.sample_rate_hz)}, for {len(self.codes)} points",
            f"Amplitude: {amplitude:.4g} Vpp, with no offset",
            "Load: what the output really drives, 50 ohm or high impedance. The wrong one is "
            "6 dB off.",
            f"Mode: point by point (sample rate mode, or TrueArb), {how_often}. Frequency mode "
            "stretches the signal.",
            "Filter: off, with no interpolation. Smoothing between points can cut the top of the "
            "band, and is not judged.",
        ]
        if self.sample_rate_hz > _MOST_UNFILTERED_RATE:
            lines[-1] += (
                f" Without its filter a Keysight 33500 ends at {format_rate(_MOST_UNFILTERED_RATE)}"
                f": lower {setting_name('rate')}."
            )
        if amplitude > _USUAL_MOST_VPP:
            lines[1] += (
                f". Most generators end at {_USUAL_MOST_VPP} Vpp into 50 ohm: "
                f"see {setting_name('crest')}."
            )
        return lines


@dataclass(frozen=True)
class Playback:
    """The verdicts on a waveform that is rounded, held between its points, and repeated."""

    held: check_result
    filtered: check_result
    """Behind a low-pass that takes the images out."""
    first_image_hz: float
    attenuation_db: float | None
    """What that filter needs from there up. None if the images break no limit."""
    clear_rate_hz: float
    """From this rate up, no image lies on a limit line."""

    def advice(self) -> list[str]:
        if self.attenuation_db is None:
            return []
        return [
            f"Its images break the limits from {format_hz(self.first_image_hz, 4)} up. Add a "
            f"low-pass filter that is {self.attenuation_db:.0f} dB down there, or write it with "
            f"{setting_name('rate')} {self.clear_rate_hz / 1e6:g}M. Behind that filter it is "
            f"{self.filtered.verdict.upper()}."
        ]


def _checked(
    waveform: Waveform, mask: tone_mask, options: check_options, copies: int
) -> check_result:
    rate, volts = copies * waveform.sample_rate_hz, waveform.volts_per_code * _CODES_A_STEP
    rounds = math.ceil(_SHORTEST_SECONDS * waveform.sample_rate_hz / len(waveform.codes))
    repeated = np.tile(waveform.codes, rounds)

    def held() -> Any:
        for codes in chunks_of(repeated)():
            yield np.repeat(np.round(codes / _CODES_A_STEP), copies)

    samples = copies * len(repeated)
    recording = Recording(
        format="held", sample_rate_hz=rate, samples=samples, source=held, volts_per_unit=volts
    )
    # The copies are themselves held, which is the rest of the droop.
    hz = np.geomspace(1, rate / 2, 400)
    droop = options.correction_at(hz) + 20 * np.log10(np.sinc(hz / rate))
    curve = list(zip(map(float, hz), map(float, droop), strict=True))
    played = options.changed(exact=True, gain_db=0, curve=curve)
    # Peaks that are under every line need no settling, which saves seconds at a high rate.
    once = measuring.check(recording, mask, played)
    if once.verdict == "pass" or recording.seconds >= 1:
        return once
    return measuring.check(recording, mask, played, loop=True)


def play(waveform: Waveform, mask: tone_mask, options: check_options, lines: Any = ()) -> Playback:
    """`lines` are the user's own limit lines, if the options have any."""
    plan = mask.plan
    band_top_hz = plan.last_hz + plan.skirt_hz
    top_hz = max(line.span[1] for line in limits(mask, lines=list(lines)))
    # The widest filter must be two bandwidths from the image.
    clear_rate_hz = math.ceil((top_hz + band_top_hz + 18e3) / 1e4) * 1e4
    first_image_hz = waveform.sample_rate_hz - band_top_hz
    filtered = held = _checked(waveform, mask, options, 1)
    if waveform.sample_rate_hz < clear_rate_hz:
        held = _checked(waveform, mask, options, _COPIES)
    failed = [rule for rule in held.rules if rule.result == "fail"]
    images = [rule for rule in failed if (rule.frequency_hz or 0) > first_image_hz - WIDE_RBW_HZ]
    margins = [rule.margin_db for rule in images if rule.margin_db]
    attenuation_db = math.ceil(1 - min(margins)) if margins else None
    return Playback(held, filtered, first_image_hz, attenuation_db, clear_rate_hz)
