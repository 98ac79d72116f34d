# SPDX-License-Identifier: GPL-3.0-or-later
"""nbplc generate, for a waveform generator's memory."""

import argparse
import math
from pathlib import Path

from .. import flowgraph
from ..judging.setup import Setup
from ..report import documents, wording
from ..sending import waveform_generator
from ..sending.waveform_generator import DEFAULT_POINTS, MOST_POINTS, Waveform
from ..units import format_rate
from .signal_options import SignalJob

_MOST_OVERSAMPLING = 5


def is_for_a_generator(path: Path) -> bool:
    return path.suffix.lower() in waveform_generator.SUFFIXES


def fit_to_memory(job: SignalJob, arguments: argparse.Namespace, oversample: bool) -> float:
    """Sets the job's length from --points, and returns the rate."""
    plan, points = job.mask.plan, arguments.points
    native = plan.ofdm.sample_rate_hz
    if points and arguments.seconds:
        raise ValueError("--points and --seconds both set the length: give one")
    if not points and (arguments.seconds or arguments.frames or arguments.pcap or job.series):
        return float(arguments.rate or _MOST_OVERSAMPLING * native)
    points = points or DEFAULT_POINTS
    # Images lie further out at a higher rate, so long as the memory holds a longest frame.
    frame = len(flowgraph.collected(job.frames_alone(None, frames=1, seconds=0)))
    times = min(max(points // frame, 1), _MOST_OVERSAMPLING) if oversample else 1
    rate = float(arguments.rate or times * native)
    least = job.frames_alone(rate, seconds=0).shortest_burst()
    if points < least:
        slower = math.floor(0.99 * rate * points / least / 1e3) * 1e3
        other = (
            f", or a rate of {format_rate(slower)}" if slower >= 1.1 * plan.minimum_rate_hz else ""
        )
        raise ValueError(
            f"{points} points are too few for one frame at {format_rate(rate)}: that takes "
            f"--points {least}{other}"
        )
    job.seconds = points / rate
    return rate


def write(
    job: SignalJob, setup: Setup, path: Path, rate: float
) -> tuple[documents.Document, list[str]]:
    if job.seconds * rate > MOST_POINTS:
        raise ValueError(
            f"{job.seconds * rate:.0f} points are more than a generator holds: the most that is "
            f"written is --points {MOST_POINTS}"
            + (". Take a shorter series, or a lower --rate" if job.series else "")
        )
    source = job.source(rate)
    waveform = Waveform.from_volts(flowgraph.collected(source), rate)
    judged = waveform
    if job.noise:
        judged = waveform.at_this_scale(flowgraph.collected(job.source(rate, with_noise=False)))
    played = waveform_generator.play(judged, job.mask, job.options_on_the_line(setup), setup.lines)
    waveform.write(path)
    faults = dict.fromkeys(
        r.id for r in played.held.rules if r.result == played.held.verdict != "pass"
    )
    lines = [
        *waveform.settings(once=bool(job.series)),
        f"As played, rounded to 14 bits and held between points: {wording.headline(played.held)}"
        + (f" ({', '.join(faults)})" if faults else "")
        + (". That is of the frames alone, without their noise." if job.noise else ""),
        *played.advice(),
        "No generator has been tried with these files: check its output before it meets a line.",
    ]
    return {
        "sample_rate_hz": rate,
        "samples": len(waveform.codes),
        "frames": source.frames_sent(),
        "amplitude_vpp": round(2 * waveform.peak_volts, 12),
        "volts_per_unit": 1.0 if path.suffix.lower() == ".csv" else waveform.volts_per_code,
        "verdict": played.held.verdict,
        "rules": [documents.rule_fields(rule) for rule in played.held.rules],
        "verdict_behind_filter": played.filtered.verdict,
        "first_image_hz": played.first_image_hz,
        "filter_attenuation_db": played.attenuation_db,
        "clear_rate_hz": played.clear_rate_hz,
        "notes": lines,
    }, lines
