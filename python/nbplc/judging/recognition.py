# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds which plan and notches a recording holds: by its spectrum, then by decoding it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._nbplc import SFSK_RANGE_HZ, band_plan, band_plans, tone_mask, trace
from ..files import Recording
from ..files.recording import chunks_of
from ..line_input import first_offset, from_recording, is_searched
from . import measuring

_EXCERPT_SECONDS, _EXCERPT_SAMPLES = 1.5, 6_000_000
# After so many excerpts with a signal that does not decode, its spectrum must do.
_MOST_ATTEMPTS = 3
_TOP_HZ = 510e3
# A live tone is this near to its strongest neighbour and to the strong tones, and over the floor.
_NEIGHBOUR_DB, _STRONG_DB, _FLOOR_DB = 8, 14, 5
# Beyond the edge of its own plan, even an unfiltered signal falls by more than this.
_LEAST_FALL_AT_EDGE_DB = 6
_CLEAR_OF_FLOOR_DB = 3 * _FLOOR_DB


@dataclass(frozen=True)
class Recognition:
    """Which plan and notches a recording seems to hold.

    candidates: The masks that fit, the likeliest first. Empty if nothing was found.
    decoded: They were proved by frames, and not only by the spectrum.
    """

    candidates: list[tone_mask]
    decoded: bool = False

    @property
    def mask(self) -> tone_mask | None:
        """The one answer, if there is no doubt."""
        return self.candidates[0] if len(self.candidates) == 1 else None


def _excerpts(recording: Recording) -> Iterator[Recording]:
    wanted = min(_EXCERPT_SECONDS * recording.sample_rate_hz, _EXCERPT_SAMPLES)
    chunks = recording.chunks()
    for first in chunks:
        values = np.concatenate([first, *islice(chunks, int(wanted // len(first)))])
        yield replace(
            recording,
            samples=len(values),
            source=chunks_of(values),
            volts_per_unit=1.0,
            unit_full_scale=None,
            gaps=[],
        )


def _tone_levels(band: trace, plan: band_plan, tones: NDArray[Any]) -> NDArray[Any]:
    around = np.add.outer(tones, np.linspace(-0.25, 0.25, 15)) * plan.spacing_hz
    band_power = 10 ** (band.rms_dbuv.astype(float) / 10)
    power = np.interp(around, band.frequency_hz, band_power, right=1e-30)
    return 10 * np.log10(power.mean(axis=1))


def _silent_tones(band: trace, plan: band_plan) -> list[int] | None:
    """Those of the plan that carry nothing; None if the spectrum does not fit the plan at all."""
    tones = np.arange(plan.first_tone, plan.last_tone + 1)
    levels = _tone_levels(band, plan, tones)
    strong = np.quantile(levels, 0.85)
    neighbours = np.array([np.sort(levels[max(0, i - 3) : i + 4])[-2] for i in range(len(levels))])
    floor = np.quantile(band.rms_dbuv, 0.05)
    least_db = max(strong - _STRONG_DB, floor + _FLOOR_DB)
    live = levels > np.maximum(neighbours - _NEIGHBOUR_DB, least_db)
    # A signal that goes on beyond an edge belongs to a wider plan.
    beyond = np.arange(2, 6)
    for outside, edge in ((plan.first_tone - beyond, 0), (plan.last_tone + beyond, -1)):
        outside_db = np.median(_tone_levels(band, plan, outside))
        is_signal = outside_db > floor + _CLEAR_OF_FLOOR_DB
        if live[edge] and is_signal and outside_db > levels[edge] - _LEAST_FALL_AT_EDGE_DB:
            return None
    has_enough_tones = np.count_nonzero(live) >= max(3, len(live) / 5)
    return tones[~live].tolist() if has_enough_tones else None


def _as_mask(plan: band_plan, silent: list[int]) -> tone_mask:
    """A hole inside the band becomes the narrowest notch that would make it."""
    notches, masked, sfsk = [], [], False
    for _, group in groupby(enumerate(silent), lambda pair: pair[1] - pair[0]):
        run = [tone for _, tone in group]
        if run == tone_mask(plan.name, [SFSK_RANGE_HZ]).notched:
            sfsk = True
        elif len(run) < 3 or run[0] == plan.first_tone or run[-1] == plan.last_tone:
            masked += run
        else:
            notches.append(((run[0] + 1) * plan.spacing_hz, (run[-1] - 1) * plan.spacing_hz))
    return tone_mask(plan.name, notches, sfsk, masked)


def _plans_held(recording: Recording) -> list[band_plan]:
    """Those whose band the recording has room for."""
    if not (recording.iq and recording.iq.tuning):
        rate = from_recording(recording).sample_rate_hz
        return [plan for plan in band_plans() if plan.minimum_rate_hz <= rate]
    plans, reasons = [], []
    for plan in band_plans():
        try:
            recording.iq.tuning.check_holds_band(recording.sample_rate_hz, plan)
            plans.append(plan)
        except ValueError as error:
            reasons.append(error)
    if not plans:
        raise reasons[0]
    return plans


def _spectral_fits(excerpt: Recording, plans: list[band_plan]) -> list[tone_mask]:
    if not (excerpt.iq and excerpt.iq.tuning):
        return _fits_in_spectrum(measuring.spectrum(excerpt, narrow_top_hz=_TOP_HZ), plans)
    # Behind a radio, each plan puts the line somewhere else.
    fits = []
    for plan in plans:
        plain = tone_mask(plan.name)
        if is_searched(excerpt, plain) and first_offset(excerpt, plain) is None:
            continue
        bands = measuring.spectrum(excerpt, narrow_top_hz=_TOP_HZ, mask=plain)
        fits += _fits_in_spectrum(bands, [plan])
    return fits


def _fits_in_spectrum(bands: list[trace], plans: list[band_plan]) -> list[tone_mask]:
    band = next((band for band in bands if band.name == "A" and band.measured), None)
    if band is None:
        return [tone_mask(plan.name) for plan in plans]
    masks = []
    for plan in plans:
        silent = _silent_tones(band, plan)
        if silent is not None:
            masks.append(_as_mask(plan, [] if plan.family == "prime" else silent))
    return masks


def _fewest_silent(masks: list[tone_mask]) -> list[tone_mask]:
    """A narrow plan is also a wide one with many tones masked, but the simpler reading wins."""
    fewest = min((len(mask.notched) for mask in masks), default=0)
    return [mask for mask in masks if len(mask.notched) == fewest]


def recognise(recording: Recording, most_excerpts: int | None = None) -> Recognition:
    """Looks through the recording, a second or two at a time, until it finds frames."""
    plans = _plans_held(recording)
    by_spectrum: list[tone_mask] = []
    attempts = 0
    for excerpt in islice(_excerpts(recording), most_excerpts if plans else 0):
        fits = _spectral_fits(excerpt, plans)
        # A weak part of the band can look like a notch, so the whole plan is tried too.
        tried = fits + [tone_mask(mask.plan.name) for mask in fits if mask.notched]
        good = [sum(frame.ok for frame in measuring.decode(excerpt, mask)) for mask in tried]
        if any(good):
            best = [mask for mask, count in zip(tried, good, strict=True) if 2 * count > max(good)]
            return Recognition(_fewest_silent(best), decoded=True)
        if found := [mask for mask in fits if measuring.check(excerpt, mask).signal_found]:
            by_spectrum, attempts = _fewest_silent(found), attempts + 1
        if attempts == _MOST_ATTEMPTS:
            break
    # Without a frame, a tone or two missing may be a fault, and must not be excused as a mask.
    return Recognition([tone_mask(m.plan.name, m.notches) for m in by_spectrum])


def _usual_masks(recording: Recording) -> list[tone_mask]:
    plans = [plan for plan in _plans_held(recording) if plan.family != "ghnem"]
    masks = [tone_mask(plan.name) for plan in plans]
    masks += [tone_mask(plan.name, sfsk=True) for plan in plans if plan.name == "g3-cenelec-a"]
    return masks


def _with_most_good_frames(recording: Recording, masks: list[tone_mask]) -> tone_mask | None:
    for excerpt in islice(_excerpts(recording), _MOST_ATTEMPTS):
        good = [sum(frame.ok for frame in measuring.decode(excerpt, mask)) for mask in masks]
        if any(good):
            return masks[good.index(max(good))]
    return None


def mask_that_decodes_instead(recording: Recording, given: tone_mask) -> tone_mask | None:
    """None unless the first seconds have good frames of another mask, and none of the given."""
    if _with_most_good_frames(recording, [given]):
        return None
    return _with_most_good_frames(recording, _usual_masks(recording))


def mask_by_decoding(recording: Recording) -> tone_mask | None:
    """For a live line, whose interferers and tilt would pass for notches: the plan, with or without
    S-FSK's notch, in which most frames are good. Failing that, what recognise() proves."""
    if mask := _with_most_good_frames(recording, _usual_masks(recording)):
        return mask
    found = recognise(recording)
    return found.mask if found.decoded else None
