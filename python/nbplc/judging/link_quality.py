# SPDX-License-Identifier: GPL-3.0-or-later
"""What decoded frames say of the link that they came over."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._nbplc import decoded_frame, tone_mask
from ..files import Recording
from ..line_input import from_recording
from ..mac import MacFrame, read_mac
from .line_noise import noise_by_tone_dbuv

if TYPE_CHECKING:
    from .assessment import Assessment

Values = NDArray[Any]

UNKNOWN_SENDER = "unknown"
_MAINS_HZ, _MAINS_TOLERANCE_HZ = (50, 60), 1
# The mains wanders, so a longer stretch would smear its phase.
_MOST_FOLDED_SECONDS = 5
_FOLD_RATE_HZ, _FOLD_POINTS = 2000, 1 << 18
# Steady noise gives each frequency a power of 1 on average.
_LOCKED_POWER = 15
# Chosen: a tone's gain is not known under an interferer that stands so far out of the noise, unless
# the signal stands clear of it. The receiver cuts the tone down along with the interferer.
_INTERFERER_DB, _CLEAR_DB = 4, 10


@dataclass
class MainsFold:
    hz: float
    locked: bool
    """The noise follows this frequency. If not, it is only assumed."""
    degrees: Values
    """Of each symbol, from the start of the record: the mains itself is not measured."""
    noise_db: Values


@dataclass
class Link:
    mask: tone_mask
    calibrated: bool
    """The levels are dBuV, each in one tone's bandwidth."""
    frames: int
    good: int
    tone_hz: Values
    constellations: dict[str, Values]
    """By modulation."""
    symbol_evm_db: Values
    """A row a frame, with NaN after its end."""
    tone_level_db: dict[str, Values]
    """By sender, the busiest first."""
    tone_noise_db: Values
    mains: MainsFold
    noise_is_of_the_pauses: bool = False
    """If not, it was measured in the frames, and includes the senders' own distortion."""


def by_sender(
    frames: Sequence[decoded_frame], macs: Sequence[MacFrame | None]
) -> dict[str, list[tuple[decoded_frame, MacFrame]]]:
    """The frames that have a payload, the busiest sender's first."""
    senders = defaultdict(list)
    for frame, mac in zip(frames, macs, strict=True):
        if mac:
            senders[mac.source or UNKNOWN_SENDER].append((frame, mac))
    return dict(sorted(senders.items(), key=lambda entry: -len(entry[1])))


def _mean_db(rows: Sequence[ArrayLike]) -> Values:
    return 10 * np.log10(np.mean(10 ** (np.array(rows, float) / 10), axis=0))


def fold_on_mains(seconds: Values, noise_db: Values) -> MainsFold:
    """Finds the frequency of the mains in the noise, which comes twice a period."""
    kept = seconds < seconds.min() + _MOST_FOLDED_SECONDS
    seconds, noise_db = seconds[kept], noise_db[kept]
    swing = noise_db - noise_db.mean()
    series = np.bincount(np.round((seconds - seconds.min()) * _FOLD_RATE_HZ).astype(int), swing)
    power = np.abs(np.fft.rfft(series, _FOLD_POINTS)) ** 2 / (np.sum(swing**2) + 1e-9)
    mains_hz = np.fft.rfftfreq(_FOLD_POINTS, 1 / _FOLD_RATE_HZ) / 2
    distances = np.abs(np.subtract.outer(_MAINS_HZ, mains_hz))
    peak = np.argmax(np.where(distances.min(axis=0) < _MAINS_TOLERANCE_HZ, power, 0))
    locked, nominal = bool(power[peak] > _LOCKED_POWER), distances[:, peak].argmin()
    hz = float(_MAINS_HZ[nominal if locked else 0])
    # A short record cannot tell the peak from the nominal frequency.
    if locked and power[distances[nominal].argmin()] < 0.95 * power[peak]:
        hz = float(mains_hz[peak])
    return MainsFold(hz, locked, seconds * hz % 1 * 360, noise_db)


def measure_link(
    frames: Sequence[decoded_frame],
    macs: Sequence[MacFrame | None],
    mask: tone_mask,
    sample_rate: float,
    calibrated: bool = True,
    correction_db: ArrayLike = 0,
    pause_noise_dbuv: Values | None = None,
) -> Link:
    """From one frame or more. Those that failed count too, since they show why.

    `correction_db` is added to the levels: one for all tones, or one for each.
    `pause_noise_dbuv` is each tone's noise between the frames, if that is known.
    """
    count, good = len(frames), sum(frame.ok for frame in frames)
    # The silence after a frame that broke off would pass for noise.
    whole = [i for i, frame in enumerate(frames) if frame.checks.get("complete", True)]
    if whole:
        frames, macs = [frames[i] for i in whole], [macs[i] for i in whole]
    points = defaultdict(list)
    evm_db = np.full((len(frames), max(len(frame.symbol_evm_db) for frame in frames)), np.nan)
    for frame, row in zip(frames, evm_db, strict=True):
        points[frame.modulation or frame.delimiter].append(frame.constellation)
        row[: len(frame.symbol_evm_db)] = frame.symbol_evm_db
    senders = {name: [frame for frame, _ in sent] for name, sent in by_sender(frames, macs).items()}
    offset = np.asarray(correction_db, float)
    levels_db = {
        name: _mean_db([frame.tone_power_dbuv for frame in sent])
        for name, sent in (senders or {UNKNOWN_SENDER: list(frames)}).items()
    }
    if pause_noise_dbuv is None:
        noise_db = _mean_db([np.subtract(f.tone_power_dbuv, f.tone_snr_db) for f in frames])
    else:
        noise_db = pause_noise_dbuv
        is_disturbed = noise_db > np.median(noise_db) + _INTERFERER_DB
        for levels in levels_db.values():
            levels[is_disturbed & (np.median(levels) < noise_db + _CLEAR_DB)] = np.nan
    return Link(
        mask,
        calibrated,
        count,
        good,
        np.array(mask.live) * mask.plan.spacing_hz,
        {name: np.concatenate(parts) for name, parts in points.items()},
        evm_db,
        {name: levels + offset for name, levels in levels_db.items()},
        noise_db + offset,
        fold_on_mains(
            np.concatenate(
                [f.start_sample / sample_rate + f.symbol_seconds.astype(float) for f in frames]
            ),
            np.concatenate([f.symbol_noise_dbuv for f in frames]) + np.nanmean(offset),
        ),
        pause_noise_dbuv is not None,
    )


def link_of(judged: "Assessment") -> Link | None:
    """From the frames that a check has kept, of the input that has most."""
    part = max(judged.parts, key=lambda each: len(each.result.frames.kept) if each.result else 0)
    frames = part.result.frames.kept if part.result else []
    if not (frames and part.mask and isinstance(part.input, Recording)):
        return None
    rate = from_recording(part.input, mask=part.mask, look_ahead=False).sample_rate_hz
    options = part.setup.stated_options()
    correction_db = options.correction_at(np.array(part.mask.live) * part.mask.plan.spacing_hz)
    macs, calibrated = read_mac(frames, part.mask, rate), part.input.calibrated
    noise_dbuv = noise_by_tone_dbuv(part.input, part.mask, frames, of_the_line=True)
    return measure_link(frames, macs, part.mask, rate, calibrated, correction_db, noise_dbuv)
