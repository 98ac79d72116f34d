# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the table of docs/devices.md: what each simulated device can send and judge."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gnuradio import nbplc
from gnuradio.nbplc import flowgraph
from gnuradio.nbplc.files import curves
from gnuradio.nbplc.judging.advice import up_to
from gnuradio.nbplc.radios import hierarchy
from gnuradio.nbplc.radios.transmitting import bursts, preflight
from gnuradio.nbplc.report import wording
from gnuradio.nbplc.units import format_span
from numpy.typing import NDArray

HIGH_PASS = Path(__file__).parent.parent / "examples/high-pass/high-pass.csv"
# A range is set so far over the signal's crest. Behind the filter the gain is raised.
RANGE_OVER_CREST, FILTERED_GAIN_DB = 1.25, 30
# Under its curve the filter is taken to lose this much.
STOPBAND_LOSS_DB = 40


def noise_of(effective_bits: float) -> float:
    """R.m.s., in full scales."""
    return 2 ** (1 - effective_bits) / 12**0.5


class Device(NamedTuple):
    name: str
    rate: float
    """Of the line's samples."""
    noise: float
    """R.m.s. at that rate, in full scales."""
    span: tuple[float, float] | None = None
    """What a radio's filters leave flat."""
    sender: tuple[float, str, float] | None = None
    """The rate, the format and the highest frequency at which it sends."""


DEVICES = [
    Device("Oscilloscope, 8 bits (6.5 effective), 2 MS/s", 2e6, noise_of(6.5)),
    Device("Oscilloscope, 12 bits (10 effective), 2 MS/s", 2e6, noise_of(10)),
    Device(
        "Sound card (16 effective bits), 192 kS/s", 192e3, noise_of(16), None, (192e3, "f32", 96e3)
    ),
    Device(
        "Sound card (16 effective bits), 384 kS/s", 384e3, noise_of(16), None, (384e3, "f32", 192e3)
    ),
    # 0.5 counts in each of I and Q, over 12 MHz.
    Device(
        "HackRF behind a converter, 12 MS/s",
        1.5e6,
        0.5 / 127 * (0.75 / 12) ** 0.5,
        (9e3, 730e3),
        (12e6, "sc8", 875e3),
    ),
    # 11 effective bits over 50 MHz.
    Device(
        "USRP with LFRX and LFTX, 2.5 MS/s",
        2.5e6,
        noise_of(11) * (1.25 / 50) ** 0.5,
        (0, 1e6),
        (2.5e6, "sc16", 1e6),
    ),
]


def sends(plan: str, rate: float, format: str, top_hz: float) -> str:
    mask = nbplc.tone_mask(plan)
    try:
        source = nbplc.test_signal_source(mask, rate, seconds=1)
    except ValueError:
        return "no room"
    sink = hierarchy.RadioSink("bench", rate, format, 1, sideband=format == "sc8")
    sink.top_hz = top_hz
    checker = preflight.RadioPieceChecker(mask, sink, nbplc.check_options(), None)
    piece, _ = next(bursts.pieces_of(source, iter([0.2])))
    checker.fit(piece, whole=True)
    return checker.check(checker.converted(piece), goes_on=True).verdict


def plans_sent(device: Device) -> str:
    if not device.sender:
        return ""
    known = [plan.name for plan in nbplc.band_plans() if "arib" not in plan.name]
    passing = [plan for plan in known if sends(plan, *device.sender) == "pass"]
    return "Every plan" if passing == known else ", ".join(passing)


def checked(mask: Any, device: Device, filtered: bool) -> Any:
    source = nbplc.test_signal_source(mask, device.rate, seconds=1.2)
    volts: NDArray[Any] = flowgraph.collected(source)
    full_scale = RANGE_OVER_CREST * np.abs(volts).max()
    start_hz, stop_hz = device.span or (0, 30e6)
    curve = curves.read_curve(HIGH_PASS) if filtered else []
    if filtered:
        hz, db = np.array(curve).T
        frequencies = np.fft.rfftfreq(len(volts), 1 / device.rate)
        loss_db = np.interp(frequencies, hz, db, left=STOPBAND_LOSS_DB)
        volts = np.fft.irfft(np.fft.rfft(volts) * 10 ** (-loss_db / 20))
        start_hz, full_scale = 150e3, full_scale * 10 ** (-FILTERED_GAIN_DB / 20)
    assert np.abs(volts).max() < full_scale
    volts = volts + full_scale * device.noise * np.random.default_rng(0).standard_normal(len(volts))
    radio = {"flat_to_hz": stop_hz} if device.span else {}
    options = nbplc.check_options(span=(start_hz, stop_hz), computed=False, curve=curve, **radio)
    return nbplc.check(nbplc.Recording.from_array(volts, device.rate), mask, options)


def hull(spans: list[tuple[float, float]]) -> tuple[float, float]:
    return min(start for start, _ in spans), max(stop for _, stop in spans)


def judges(plan: str, device: Device, with_filter: bool = False) -> str:
    mask = nbplc.tone_mask(plan)
    if device.rate < mask.plan.minimum_rate_hz:
        return "The rate is too low"
    captures = [checked(mask, device, filtered) for filtered in {False, with_filter}]
    result = nbplc.combine(mask, captures)
    if result.verdict != "inconclusive":
        return str(wording.headline(result))
    lines = [rule for rule in result.rules if rule.line.rbw_hz]
    parts = [x for rule in lines for x in rule.stretches if x.result == "inconclusive"]
    unseen = [x.span for x in parts if x.obstacle == "span"]
    noisy = [x for x in parts if x.obstacle != "span"]
    causes = [f"cannot see {format_span(hull(unseen))}"] if unseen else []
    if noisy:
        span = up_to(hull([x.span for x in noisy]), result.span[1])
        excess_db = max(x.excess_db for x in noisy)
        causes.append(f"has up to {excess_db:.0f} dB too much noise from {format_span(span)}")
    return f"It {', and '.join(causes)}"


if __name__ == "__main__":
    print(
        "| Device | G3 CENELEC A | With a high-pass too | G3 FCC | Sends |\n|---|---|---|---|---|"
    )
    for device in DEVICES:
        cells = [
            device.name,
            judges("g3-cenelec-a", device),
            judges("g3-cenelec-a", device, with_filter=True) if device.rate > 300e3 else "",
            judges("g3-fcc", device),
            plans_sent(device),
        ]
        print(f"| {' | '.join(cells)} |", flush=True)
