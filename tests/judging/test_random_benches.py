# SPDX-License-Identifier: GPL-3.0-or-later
"""Random modems, faults and recorders. The truth is read from the signal ahead of the recorder.

NBPLC_BENCH_DRAWS takes it further, and pytest's -s then prints how many were decided.
"""

import os
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pytest
from gnuradio import nbplc
from scipy import fft, signal

from helpers import simulated as sim
from helpers.support import dbuv, faded

DRAWS = int(os.environ.get("NBPLC_BENCH_DRAWS", "10"))
FIRST = int(os.environ.get("NBPLC_FUZZ_SEED", "0"))
PLANS = [("g3-cenelec-a", 500_000)] * 4 + [("g3-cenelec-a", 800_000)] * 3
PLANS += [("g3-cenelec-b", 500_000)] * 2 + [("g3-fcc", 1_400_000)]
# The record is cut from the middle of a longer signal.
SECONDS, LEAD = 1.1, 0.03


def disturbance_lines(plan):
    """Each with the frequencies where it binds, which is outside the transition zones."""
    for line in nbplc.limits(nbplc.tone_mask(plan.name)):
        if line.rule == "out-of-band" and line.rbw_hz > 100:
            zone = 1.75 * plan.spacing_hz + 1.5 * line.rbw_hz
            start, stop = line.span
            yield line, (start, min(stop, plan.first_hz - zone))
            yield line, (max(start, plan.last_hz + zone), stop)


@dataclass
class Modem:
    plan: object
    rate: int
    as_sent: np.ndarray
    back_to_back: np.ndarray
    flatness_db: float

    def margins(self):
        """Frequencies, and the margin at each. Rules of the whole band stand at its first tone."""
        recording = sim.recording(self.back_to_back, self.rate)
        bands = {band.rbw_hz: band for band in nbplc.spectrum(recording)}
        found = []
        for line, (start, stop) in disturbance_lines(self.plan):
            band = bands[line.rbw_hz]
            inside = (band.frequency_hz >= start) & (band.frequency_hz <= stop)
            hz, levels = band.frequency_hz[inside], getattr(band, f"{line.detector}_dbuv")[inside]
            found.append(np.c_[hz, line.level_at(hz) - levels])
        most = {"g3-cenelec-a": 134, "g3-cenelec-b": 122, "g3-fcc": 137}[self.plan.name]
        sent = cut(self.as_sent, self.rate)
        crest = np.abs(signal.hilbert(sent, fft.next_fast_len(len(sent))))[
            500 : len(sent) - 500
        ].max()
        found.append([[self.plan.first_hz, min(most - dbuv(crest / 2**0.5), 2 - self.flatness_db)]])
        return np.concatenate(found).T


def cut(samples, rate):
    return samples[round(LEAD * rate) : round((SECONDS - LEAD) * rate)]


def somewhere_on_a_line(rng, plan, rate):
    spans = [(line, a, min(b, 0.47 * rate)) for line, (a, b) in disturbance_lines(plan)]
    spans = [each for each in spans if each[1] + 2e3 < each[2]]
    line, start, stop = spans[rng.integers(len(spans))]
    hz = rng.uniform(start + 500, stop - 500)
    return hz, float(line.level_at(hz))


def draw_modem(rng):
    name, rate = PLANS[rng.integers(len(PLANS))]
    plan, frames = nbplc.find_plan(name), {"seed": rng.integers(2), "seconds": SECONDS}
    sparse = {"period": 0.35, "start": 0.05} if rng.random() < 0.2 else {}
    frames["symbols"] = rng.choice([0, 112]) if sparse else 112
    gain = 10 ** (
        (plan.default_level_dbuv - 120 + rng.uniform(-4, 1.5) + 5 * (rng.random() < 0.08)) / 20
    )
    quality = np.array(sim.FAIR) * 10 ** (rng.uniform(-25, 8) / 20)
    tilt_db = rng.uniform(2, 9) if rng.random() < 0.1 else 0
    fault = rng.choice(["none"] * 4 + ["switcher", "keyed", "burst"])
    hz, level = somewhere_on_a_line(rng, plan, rate)
    excess_db, when = rng.uniform(-12, 12), rng.choice([LEAD, SECONDS - LEAD - 0.006, 0.5])

    def tilt(at):
        return 10 ** (tilt_db / 20 * np.interp(at, [plan.first_hz, plan.last_hz], [0, -1]))

    def sent(**pace):
        clean = gain * sim.modem(name, rate, **frames, **pace)
        tilted = sim.shaped(clean, rate, tilt) if tilt_db else clean
        line = tilted - quality[0] * tilted**3 - quality[1] * np.tanh(tilted / 0.1)
        if fault == "burst":
            burst = sim.carrier(line[: round(0.006 * rate)], rate, hz, level + excess_db + 20)
            line[round(when * rate) :][: len(burst)] += faded(burst, rate, 0.001)
        elif fault != "none":
            window = signal.windows.hann(rate // 1000)
            keying = signal.oaconvolve(abs(clean) > gain / 100, window / window.sum(), "same")
            line += sim.carrier(line, rate, hz, level + excess_db) * (
                keying if fault == "keyed" else 1
            )
        return line

    powers = tilt(np.arange(plan.first_tone, plan.last_tone + 1) * plan.spacing_hz) ** 2
    flatness_db = abs(10 * np.log10(powers / powers.mean())).max()
    back_to_back = sent()
    return Modem(plan, rate, sent(**sparse) if sparse else back_to_back, back_to_back, flatness_db)


def draw_bench(rng, modem):
    """A function that records the modem, with so many dB more noise, and judges it."""
    rate, plan = modem.rate, modem.plan
    bits, effective_bits = [(8, 6.5), (8, 7.6), (12, 10), (16, 13), (16, 15)][rng.integers(5)]
    filtered = plan.name == "g3-cenelec-a" and bits < 16 and rng.random() < 0.7
    headroom = rng.uniform(0.7, 0.9) if rng.random() < 0.04 else rng.uniform(1.1, 2)
    vice = rng.choice(["none"] * 3 + ["colour", "averaging", "interleaving", "station"])
    slope, corner_hz, seed = rng.uniform(-1, 3), rng.uniform(0.1, 0.4) * rate, rng.integers(99)
    hz, level = somewhere_on_a_line(rng, plan, rate)
    station = sim.carrier(modem.as_sent, rate, hz, level + rng.uniform(-15, 8)) * (
        vice == "station"
    )

    def response(at):
        return 10 ** np.interp(at / rate, [0.43, 0.5], [0, -1.5])

    def recorded(line, full_scale, added_db, seed):
        step = 2 * full_scale / 2**bits
        line = cut(line, rate)
        if vice == "colour":
            white = np.random.default_rng(seed + 100).standard_normal(len(line))
            line = line + step * sim.shaped(white, rate, lambda at: (0.1 + at / corner_hz) ** slope)
        if vice == "interleaving":
            line = line + 0.3 * step * np.resize([1, -0.6, -1, 0.6], len(line))
        samples = sim.digitised(line, bits, effective_bits - added_db / 6.02, full_scale, seed)
        if vice == "averaging" and headroom > 1:
            # It averages away the top of the span, where nothing is claimed, and hides its step.
            samples = sim.shaped(samples, rate, response)
        return sim.recording(samples, rate, str(seed))

    paths = [(None, lambda line: line)]
    if filtered:
        paths.append(((150e3, 30e6), lambda line: sim.high_pass(line, rate)))

    def judge(added_db):
        captures = []
        for number, (span, path) in enumerate(paths):
            line = path(modem.as_sent + station)
            full_scale = (1.5 if span else headroom) * abs(cut(line, rate)).max()
            capture = nbplc.Capture(
                file=recorded(line, full_scale, added_db, seed + number), span=span
            )
            if vice == "station":
                capture.ambient = recorded(path(station), full_scale, added_db, seed + 9)
            captures.append(capture)
        return nbplc.assess_together(captures, nbplc.Setup(plan=plan.name)).result

    kind = f"{bits} bits" + (" and a high-pass" if filtered else "")
    return kind, judge


@pytest.mark.timeout(120 + 20 * DRAWS)
def test_no_verdict_misleads_and_most_benches_decide():
    tally, wrong = Counter(), []
    for seed in range(FIRST, FIRST + DRAWS):
        rng = np.random.default_rng(seed)
        modem = draw_modem(rng)
        kind, judge = draw_bench(rng, modem)
        hz, margins = modem.margins()
        results = [judge(0)]
        if results[0].verdict != "pass":
            results.append(judge(rng.uniform(3, 20)))
            if results[1].verdict == "pass":
                wrong.append((seed, "more noise made it pass"))
        for result in results:
            judged = margins[(hz >= result.span[0]) & (hz <= result.span[1])]
            if result.verdict == "pass" and judged.min() < -1:
                wrong.append((seed, "passed at", judged.min()))
            if result.verdict == "fail" and margins.min() > 1:
                wrong.append((seed, "failed at", margins.min()))
        if wrong and wrong[-1][0] == seed:
            print(wrong[-1], flush=True)
        tally.update([(kind, results[0].verdict), results[0].verdict])
    print(*sorted(tally.items(), key=str), sep="\n")
    assert wrong == []
    assert tally["pass"] + tally["fail"] >= DRAWS / 2
