# SPDX-License-Identifier: GPL-3.0-or-later
"""Random modems, faults and recorders. The truth is read from the signal ahead of the recorder."""

from dataclasses import dataclass, field

import numpy as np
from gnuradio import nbplc
from scipy import fft, signal

from helpers import simulated as sim
from helpers.support import dbuv, faded

PLANS = [("g3-cenelec-a", 500_000)] * 4 + [("g3-cenelec-a", 800_000)] * 3
PLANS += [("g3-cenelec-b", 500_000)] * 2 + [("g3-fcc", 1_400_000)]
# The record is cut from the middle of a longer signal.
SECONDS, LEAD = 1.1, 0.03
BAND_B = (150e3, 30e6)
RECORDERS = [(8, 6.5), (8, 7.6), (12, 10), (16, 13), (16, 15)]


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


def cut(samples, rate, lead=LEAD):
    return samples[round(lead * rate) : round((SECONDS - lead) * rate)]


def somewhere_on_a_line(rng, plan, rate):
    spans = [(line, a, min(b, 0.47 * rate)) for line, (a, b) in disturbance_lines(plan)]
    spans = [each for each in spans if each[1] + 2e3 < each[2]]
    line, start, stop = spans[rng.integers(len(spans))]
    hz = rng.uniform(start + 500, stop - 500)
    return hz, float(line.level_at(hz))


def draw_modem(rng):
    name, rate = PLANS[rng.integers(len(PLANS))]
    plan, seed = nbplc.find_plan(name), rng.integers(2)
    traffic = rng.choice(["test mode"] * 6 + ["sparse", "sparse", "busy", "answered"])
    pace = {
        "test mode": {},
        "sparse": {"period": 0.35, "start": 0.05, "symbols": rng.choice([0, 112])},
        "busy": {"period": 0.09, "start": 0.04, "symbols": 28},
        "answered": {"period": 0.2, "start": 0.04},
    }[traffic]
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

    def sent(**frames):
        clean = gain * sim.modem(name, rate, SECONDS, seed=seed, **frames)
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
    as_sent = sent(**pace) if pace else back_to_back
    if traffic == "answered":  # By a clean peer, which is weaker.
        peer = sim.modem(name, rate, SECONDS, period=0.2, start=0.14, seed=3)
        as_sent = as_sent + gain * 10 ** (rng.uniform(-9, -3) / 20) * peer
    return Modem(plan, rate, as_sent, back_to_back, flatness_db)


def swept(line, rate, rng):
    """An ordinary analyser's positive peak, in 601 points to 30 MHz. It hears the line itself."""
    band_b = nbplc.spectrum(sim.recording(cut(line, rate), rate))[1]
    hz = np.linspace(*BAND_B, 601)
    levels = rng.uniform(25, 50) + rng.normal(0, 0.7, len(hz))
    nearest = np.round((band_b.frequency_hz - hz[0]) / (hz[1] - hz[0])).astype(int)
    np.maximum.at(levels, nearest, band_b.peak_dbuv)
    trace = nbplc.analyser_trace(hz, levels, "peak", 9e3, swept=True)
    return nbplc.TraceFile(format="sweep", name="sweep", traces=[trace], channel_names=["1"])


@dataclass
class Bench:
    """A recorder with one vice, and what it has taken of a modem."""

    modem: Modem
    rng: np.random.Generator
    captures: list = field(default_factory=list)
    lead: float = LEAD
    in_test_mode: bool = False

    def __post_init__(self):
        rng, modem = self.rng, self.modem
        self.bits, self.effective_bits = RECORDERS[rng.integers(len(RECORDERS))]
        self.can_filter = modem.plan.name == "g3-cenelec-a"
        self.filtered = self.can_filter and self.bits < 16 and rng.random() < 0.7
        self.headroom = rng.uniform(0.7, 0.9) if rng.random() < 0.04 else rng.uniform(1.1, 2)
        vices = [
            "colour",
            "averaging",
            "interleaving",
            "station",
            "droop",
            "distortion",
            "drift",
            "sweep",
        ]
        self.vice = rng.choice(["none"] * 6 + vices)
        self.slope, self.corner_hz = rng.uniform(-1, 3), rng.uniform(0.1, 0.4) * modem.rate
        self.seed, self.cube = (
            rng.integers(99),
            rng.choice([-1, 1]) * 10 ** (rng.uniform(-65, -45) / 20),
        )
        hz, level = somewhere_on_a_line(rng, modem.plan, modem.rate)
        level += rng.uniform(-15, 8) if self.vice in ("station", "drift") else -np.inf
        drift = rng.uniform(-0.003, 0.003) * (self.vice == "drift")
        self.station = sim.carrier(modem.as_sent, modem.rate, hz, level)
        self.station_later = sim.carrier(modem.as_sent, modem.rate, hz * (1 + drift), level)

    @property
    def kind(self):
        return f"{self.bits} bits" + (" and a high-pass" if self.filtered else "")

    def _recorded(self, line, full_scale, added_db, seed):
        rate, step = self.modem.rate, 2 * full_scale / 2**self.bits
        line = cut(line, rate, self.lead)
        if self.vice == "distortion":
            line = line + 4 * self.cube * line**3 / full_scale**2
        if self.vice == "droop":
            line = sim.shaped(line, rate, lambda at: np.sinc(at / rate))
        if self.vice == "colour":
            white = np.random.default_rng(seed + 100).standard_normal(len(line))
            line = line + step * sim.shaped(
                white, rate, lambda at: (0.1 + at / self.corner_hz) ** self.slope
            )
        if self.vice == "interleaving":
            line = line + 0.3 * step * np.resize([1, -0.6, -1, 0.6], len(line))
        effective_bits = self.effective_bits - added_db / 6.02
        samples = sim.digitised(line, self.bits, effective_bits, full_scale, seed)
        if self.vice == "averaging" and self.headroom > 1:
            # It averages away the top of the span, where nothing is claimed, and hides its step.
            samples = sim.shaped(
                samples, rate, lambda at: 10 ** np.interp(at / rate, [0.43, 0.5], [0, -1.5])
            )
        return sim.recording(samples, rate, str(seed))

    def take(self, high_pass=False, added_db=0, ambient=False):
        def path(line):
            return sim.high_pass(line, self.modem.rate) if high_pass else line

        line = path(
            (self.modem.back_to_back if self.in_test_mode else self.modem.as_sent) + self.station
        )
        full_scale = (1.5 if high_pass else self.headroom) * abs(cut(line, self.modem.rate)).max()
        seed = self.seed + len(self.captures)
        capture = nbplc.Capture(
            file=self._recorded(line, full_scale, added_db, seed),
            span=BAND_B if high_pass else None,
        )
        if ambient or self.vice in ("station", "drift"):
            capture.ambient = self._recorded(
                path(self.station_later), full_scale, added_db, seed + 9
            )
        self.captures.append(capture)

    def first_round(self, added_db=0):
        self.captures, self.lead, self.in_test_mode = [], LEAD, False
        self.take(added_db=added_db)
        if self.filtered:
            self.take(high_pass=True, added_db=added_db)
        if self.vice == "sweep":
            trace = swept(self.modem.as_sent, self.modem.rate, np.random.default_rng(self.seed))
            self.captures.append(nbplc.Capture(file=trace))
        return self.judged()

    def judged(self):
        return nbplc.assess_together(
            self.captures, nbplc.Setup(plan=self.modem.plan.name, point="unbalanced")
        )
