# SPDX-License-Identifier: GPL-3.0-or-later
"""A numbered series of MAC frames that steps through SNRs or levels."""

import math
import os
from binascii import crc_hqx
from collections.abc import Sequence
from typing import Any

from .._nbplc import largest_payload, test_signal_source, tone_mask
from ..mac.packets import DEFAULT_PAN, DEFAULT_SNA, Packer, frame_overhead
from ..mac.prime_segments import MOST_UNCUT_BYTES
from ..mac.series import HUNDREDTHS, LEAST_BYTES, MOST_FRAMES, Series
from ..settings import setting_name
from ..units import format_duration
from .stepped_source import SteppedSource

Steps = float | Sequence[float]
"""One value, or (FROM, TO, STEP)."""

USUAL_FRAME_BYTES = 100
"""As in the manual's table of sensitivity."""
# Chosen: an hour is 6 GB as floats at 400 kS/s, so more is most likely a slip of the finger.
MOST_SECONDS = 3600
_MOST_DB = 200
# A G3 modem needs 5.6 ms after a frame before it expects the next.
_LEAST_GAP_SECONDS = 0.01
_HALF_MAINS_SECONDS = 0.01
# Steps of the golden section spread any number of frames evenly over the mains' phase.
_GOLDEN_SECTION = (3 - math.sqrt(5)) / 2
_OUTPUT_KEYWORDS = ("shaping", "crest_db", "equalise")


def _in_hundredths(steps: Steps) -> range:
    numbers = list(steps) if isinstance(steps, Sequence) else [steps, steps, 1]
    if len(numbers) != 3 or not all(abs(number) <= _MOST_DB for number in numbers):
        raise ValueError(f"steps are one number, or FROM, TO and STEP, each within {_MOST_DB} dB")
    first, last, step = (round(number * HUNDREDTHS) for number in numbers)
    if not math.isclose(step, numbers[2] * HUNDREDTHS) or not step or (step < 0 < last - first):
        raise ValueError(
            f"a step of {numbers[2]:g} dB cannot lead from {numbers[0]:g} to {numbers[1]:g}: give "
            f"a positive multiple of {1 / HUNDREDTHS} dB"
        )
    direction = 1 if last >= first else -1
    return range(first, last + direction, direction * abs(step))


def noise_for(
    snr_db: Steps | None, noise: str | os.PathLike[str] | None
) -> str | os.PathLike[str] | None:
    if noise and snr_db is None:
        raise ValueError(f"{setting_name('noise')} needs an SNR, which says how strong it is")
    return None if snr_db is None else noise or "white"


class SeriesSignal:
    """Makes the frames once, and their source as often as needed. See series_source()."""

    def __init__(
        self,
        mask: tone_mask,
        *,
        series: int = 100,
        snr_db: Steps | None = None,
        level_dbuv: Steps | None = None,
        noise: str | os.PathLike[str] | None = None,
        frame_bytes: int | None = None,
        gap_seconds: float | None = None,
        seed: int = 0,
        source: int = 0,
        destination: int = 1,
        pan: int = DEFAULT_PAN,
        sna: bytes | None = None,
        **signal: Any,
    ) -> None:
        if mask.plan.family == "ghnem" or not signal.get("delimiter", "data").startswith("data"):
            raise ValueError("a series is made of the data frames of G3 or PRIME")
        if isinstance(snr_db, Sequence) and isinstance(level_dbuv, Sequence):
            raise ValueError("a series steps through SNRs or through levels, but not both")
        self._mask, self._seed, self._snr_db = mask, seed, snr_db
        self._noise = noise_for(snr_db, noise)
        level_dbuv = mask.plan.default_level_dbuv if level_dbuv is None else level_dbuv
        frame = {key: value for key, value in signal.items() if key not in _OUTPUT_KEYWORDS}
        self.frame_bytes = self._size_that_fits(frame_bytes, frame)

        by_level = snr_db is None or isinstance(level_dbuv, Sequence)
        steps = _in_hundredths(level_dbuv if snr_db is None or by_level else snr_db)
        if not 0 < series * len(steps) <= MOST_FRAMES:
            raise ValueError(
                f"a series has from 1 to {MOST_FRAMES} frames in all, not {series} at each of "
                f"{len(steps)} steps"
            )
        settings = mask.plan.name, mask.live, sorted(frame.items()), self.frame_bytes, seed
        identity = repr((settings, snr_db, level_dbuv, str(noise), source, destination))
        self.series = Series(
            "level_dbuv" if by_level else "snr_db",
            steps.start,
            steps.step,
            len(steps),
            series,
            crc_hqx(identity.encode(), 0),
        )
        self.level_dbuv: float = (
            max(self.series.values()) if isinstance(level_dbuv, Sequence) else level_dbuv
        )
        """The highest, if they are stepped."""
        self.gap_seconds, self.seconds = self._timing(gap_seconds, signal)

        sna = sna or DEFAULT_SNA
        pack = Packer(source, destination, pan, sna, sequence=0)
        size, numbers = self.frame_bytes - frame_overhead(mask), range(self.series.frames)
        payloads = [pack(self.series.payload(n, size, sna), mask, frame)[0] for n in numbers]
        self.signal = signal | {
            "gap_seconds": self.gap_seconds,
            "frames": len(payloads),
            "payloads": payloads,
        }
        """test_signal_source()'s keywords."""

    def _size_that_fits(self, wanted: int | None, frame: dict[str, Any]) -> int:
        least = LEAST_BYTES + frame_overhead(self._mask)
        most = largest_payload(self._mask, **frame)
        if self._mask.plan.family == "prime":
            most = min(most, MOST_UNCUT_BYTES + frame_overhead(self._mask))
        if most < least:
            raise ValueError(f"a frame of a series needs {least} bytes, but these hold only {most}")
        if wanted is not None and not least <= wanted <= most:
            raise ValueError(f"a frame of this series has {least} to {most} bytes, not {wanted}")
        return wanted or min(USUAL_FRAME_BYTES, most)

    def _timing(self, gap_seconds: float | None, signal: dict[str, Any]) -> tuple[float, float]:
        """The gap, and the length of the whole series."""
        one = test_signal_source(self._mask, payloads=[bytes(self.frame_bytes)], **signal)
        burst_seconds = one.shortest_burst() / one.sample_rate()
        if gap_seconds is None:
            short = _GOLDEN_SECTION * _HALF_MAINS_SECONDS - burst_seconds - _LEAST_GAP_SECONDS
            gap_seconds = _LEAST_GAP_SECONDS + short % _HALF_MAINS_SECONDS
        seconds = self.series.frames * (burst_seconds + gap_seconds)
        if seconds > MOST_SECONDS:
            raise ValueError(
                f"the series would last {format_duration(seconds)}, and the limit is "
                f"{format_duration(MOST_SECONDS)}: take fewer frames or steps, or a shorter gap"
            )
        return gap_seconds, seconds

    def source(self, sample_rate: float | None, with_noise: bool = True) -> SteppedSource:
        level, snr_db = self.level_dbuv, self._snr_db
        if self.series.quantity == "snr_db":
            steps = [(level, value) for value in self.series.values()]
        else:
            assert not isinstance(snr_db, Sequence)
            steps = [(value, snr_db or 0) for value in self.series.values()]
        frames = test_signal_source(self._mask, sample_rate, level_dbuv=level, **self.signal)
        noise = self._noise if with_noise else None
        return SteppedSource(frames, level, steps, self.series.frames_per_step, noise, self._seed)


def series_source(mask: tone_mask, sample_rate: float | None = None, **settings: Any) -> Any:
    """A block that sends numbered MAC frames in volts, for score(), and then ends.

    series: How many frames there are at each step, by default 100.
    snr_db, level_dbuv: A number each, or for one of them (FROM, TO, STEP). Without an SNR there is
        no noise.
    noise: "white", "bursts[:SECONDS:DB]", "carrier[:HZ:DB]", "supply[:HZ:DB]" or a waveform's path.
    frame_bytes: The size with the MAC's header and checks: by default 100, or the most that fits.
    gap_seconds: By default 10 to 20 ms, such that each frame meets the mains at another phase.
    source, destination, pan, sna: As in packet_transmitter().
    seed, shaping, crest_db, equalise, and encode_frame()'s keywords: As in test_signal_source.
    """
    return SeriesSignal(mask, **settings).source(sample_rate)
