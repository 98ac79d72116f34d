# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints what each simulated device can send within the mask, and what it can judge."""

from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import nbplc
from gnuradio.nbplc import flowgraph
from gnuradio.nbplc.files import curves
from gnuradio.nbplc.radios import bursts, hierarchy, preflight
from numpy.typing import NDArray

HIGH_PASS = Path(__file__).parent.parent / "examples/high-pass/high-pass.csv"
SENDERS = {
    "USRP": (2.5e6, "sc16", 1e6),
    "HackRF": (12e6, "sc8", 875e3),
    "sound card at 192 kS/s": (192e3, "f32", 96e3),
    "sound card at 384 kS/s": (384e3, "f32", 192e3),
}
# The line's rate, the span, and the r.m.s. noise at that rate in full scales. A HackRF has 0.5
# counts in each of I and Q over 12 MHz, and a USRP 11 effective bits over 50 MHz.
RECEIVERS = {
    "USRP": (2.5e6, (0, 1e6), 2**-10 / 12**0.5 * (1.25 / 50) ** 0.5),
    "HackRF": (1.5e6, (9e3, 730e3), 0.5 / 127 * (0.75 / 12) ** 0.5),
}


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


def checked(mask: Any, rate: float, span: Any, noise: float, filtered: bool) -> Any:
    volts: NDArray[Any] = flowgraph.collected(nbplc.test_signal_source(mask, rate, seconds=1.2))
    curve = curves.read_curve(HIGH_PASS) if filtered else []
    if filtered:  # under its curve the filter is taken to lose 40 dB
        hz, db = np.array(curve).T
        loss_db = np.interp(np.fft.rfftfreq(len(volts), 1 / rate), hz, db, left=40)
        volts = np.fft.irfft(np.fft.rfft(volts) * 10 ** (-loss_db / 20))
        span = (150e3, span[1])
    # Behind the filter the gain is raised by 30 dB.
    full_scale = 6 * 10 ** (-30 * filtered / 20)
    assert np.abs(volts).max() < full_scale
    volts = volts + full_scale * noise * np.random.default_rng(0).standard_normal(len(volts))
    options = nbplc.check_options(span=span, computed=False, curve=curve)
    return nbplc.check(nbplc.Recording.from_array(volts, rate), mask, options)


def judges(plan: str, rate: float, span: Any, noise: float, filtered: bool) -> str:
    mask = nbplc.tone_mask(plan)
    result = nbplc.combine(
        mask, [checked(mask, rate, span, noise, way) for way in {False, filtered}]
    )
    return "; ".join(
        f"{rule.id} {part.span[0] / 1e3:.0f}-{part.span[1] / 1e3:.0f} kHz {part.result}"
        + (f" by {part.excess_db:.0f} dB" if part.obstacle == "floor" else "")
        for rule in result.rules
        for part in rule.stretches
        if part.result != "not_assessed"
    )


if __name__ == "__main__":
    for name, receiver in RECEIVERS.items():
        for plan, filtered in (("g3-cenelec-a", False), ("g3-cenelec-a", True), ("g3-fcc", False)):
            how = "with the high-pass" if filtered else "alone"
            print(f"{name} {how}, {plan}: {judges(plan, *receiver, filtered)}", flush=True)
    for name, sender in SENDERS.items():
        found = {plan.name: sends(plan.name, *sender) for plan in nbplc.band_plans()}
        print(f"{name} sends: {found}", flush=True)
