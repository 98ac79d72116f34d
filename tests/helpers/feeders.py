# SPDX-License-Identifier: GPL-3.0-or-later
"""Feeders that are drawn from a seed, each with its truth: a concentrator polls meters through
interferers, and a probe beside it records one scene after another."""

import struct
from dataclasses import dataclass, field

import numpy as np
from gnuradio import nbplc
from gnuradio.nbplc import flowgraph
from gnuradio.nbplc.mac import prime
from gnuradio.nbplc.units import parse_time
from scipy import signal

from helpers.histories import MIDNIGHT
from helpers.support import volts

RATES = {"g3-cenelec-a": 400e3, "g3-fcc": 1.2e6, "prime": 250e3}
MODULATIONS = {"g3-cenelec-a": "dqpsk", "g3-fcc": "dqpsk", "prime": "dbpsk"}
SNA = bytes.fromhex("0080e136d860")
CONCENTRATOR_DBUV, BACKGROUND_DBUV = 108, 56
_TRIES = 4


def sent(plan, payloads, **frame):
    """Each frame at 1 V r.m.s., with its filter's tails."""
    sender = nbplc.frame_transmitter(
        nbplc.tone_mask(plan), RATES[plan], level_dbuv=120, queue_length=len(payloads), **frame
    )
    for payload in payloads:
        assert sender.send(payload)
    sender.finish()
    return flowgraph.collected(sender).reshape(len(payloads), -1)


def mac_frame(plan, source, destination, sequence, size, **frame):
    if plan == "prime":
        return prime.data_frame(bytes(size), SNA, source or destination, down=not source)
    header = struct.pack("<HBHHH", 0x8841, sequence % 256, 0x781D, destination, source)
    return nbplc.complete_mac(nbplc.tone_mask(plan), header + bytes(size), **frame)[0]


def name_of(plan, address):
    return f"0:{address}" if plan == "prime" else f"0x{address:04x}"


def background(rate, count, rng):
    pink = signal.lfilter([1], [1, -0.6], rng.standard_normal(count))
    return pink * volts(BACKGROUND_DBUV) / pink.std()


@dataclass
class Interferer:
    """`shape` is "carrier", "sweep", "hump" or "bursts"."""

    shape: str
    hz: float | None
    width_hz: float
    dbuv: float
    mains_hz: float = 50.0
    duty: float = 0.3

    @property
    def kind(self):
        return {"sweep": "hump"}.get(self.shape, self.shape)

    def samples(self, rate, count, rng):
        time = np.arange(count) / rate + rng.random()
        if self.shape == "bursts":
            is_on = 2 * self.mains_hz * time % 1 < self.duty
            return volts(self.dbuv) * rng.standard_normal(count) * is_on
        if self.shape == "hump":
            distance = (np.fft.rfftfreq(count, 1 / rate) - self.hz) / (self.width_hz / 2)
            shaped = np.fft.irfft(
                np.fft.rfft(rng.standard_normal(count)) * np.exp(-(distance**2)), count
            )
            return shaped * volts(self.dbuv) / shaped.std()
        swing = self.width_hz / 2 * np.cos(4 * np.pi * self.mains_hz * time)
        phase = 2 * np.pi * np.cumsum(self.hz + swing) / rate
        orders = range(1, min(6, int(0.46 * rate / (self.hz + self.width_hz))) + 1)
        return sum(2**0.5 * volts(self.dbuv) / k * np.sin(k * phase) for k in orders)


def noise_of(plan, interferers, count, rng):
    rate = RATES[plan]
    return background(rate, count, rng) + sum(
        each.samples(rate, count, rng) for each in interferers
    )


def share_that_arrives(plan, level_dbuv, interferers, frames=12, seed=0, **frame):
    """Of a meter's answers, by the real receiver."""
    frame, rng = {"modulation": MODULATIONS[plan]} | frame, np.random.default_rng(seed)
    payloads = [mac_frame(plan, 7, 0, n, 20, **frame) for n in range(frames)]
    pieces = [np.r_[np.zeros(rng.integers(3000, 9000)), x] for x in sent(plan, payloads, **frame)]
    line = volts(level_dbuv) * np.concatenate([np.zeros(20_000), *pieces, np.zeros(9000)])
    line += noise_of(plan, interferers, len(line), rng)
    recording = nbplc.Recording.from_array(line.astype("f4"), RATES[plan])
    heard = [each.payload for each in nbplc.decode(recording, nbplc.tone_mask(plan))]
    return np.mean([any(each.startswith(payload) for each in heard) for payload in payloads])


@dataclass(eq=False)
class Scene:
    interferers: list = field(default_factory=list)
    fading: int | None = None
    unplugged: int | None = None
    resting: int | None = None


@dataclass
class Feeder:
    plan: str
    levels_dbuv: dict
    scenes: list
    pause_seconds: tuple = (0.015, 0.035)
    rounds: int = 6
    size: int = 20
    modulation: str = ""
    causes: dict = field(default_factory=dict)
    """By the sender's name and the number of the scene."""

    def _exchanges(self, scene):
        """Each frame's source, destination, number and level. A lost poll may be repeated."""
        drowned = [
            x
            for x in self.levels_dbuv
            if self.causes.get((name_of(self.plan, x), self.scenes.index(scene))) == "noise"
        ]
        for round in range(self.rounds + (_TRIES if scene.fading else 0)):
            for meter, dbuv in self.levels_dbuv.items():
                if meter == scene.resting:
                    continue
                fall_db = (
                    0
                    if meter != scene.fading
                    else (dbuv - 35) * min(1, (round + 1) / (self.rounds // 2 + 1))
                )
                is_lost = meter in (*drowned, scene.unplugged) or dbuv - fall_db < 45
                for _ in range(_TRIES if is_lost and self.rounds < _TRIES else 1):
                    yield 0, meter, round, max(CONCENTRATOR_DBUV, *self.levels_dbuv.values())
                    if meter != scene.unplugged:
                        yield meter, 0, round, dbuv - fall_db

    def samples(self, scene, rng):
        rate, frame = RATES[self.plan], {"modulation": self.modulation or MODULATIONS[self.plan]}
        exchanges = list(self._exchanges(scene))
        payloads = [mac_frame(self.plan, a, b, n, self.size, **frame) for a, b, n, _ in exchanges]
        frames, starts = sent(self.plan, payloads, **frame), [0]
        # The filter's tails lie in the pauses.
        body = np.flatnonzero(np.abs(frames[0]) > 0.3)[[0, -1]] @ [-1, 1]
        for _ in frames:
            starts.append(starts[-1] + body + int(rate * rng.uniform(*self.pause_seconds)))
        line = noise_of(
            self.plan, scene.interferers, starts[-1] + frames.shape[1] + int(rate / 2), rng
        )
        for start, samples, (*_, dbuv) in zip(starts, frames, exchanges, strict=False):
            line[start : start + len(samples)] += volts(dbuv) * samples
        return line.astype("f4")

    def play(self, scene, block):
        samples = self.samples(scene, np.random.default_rng(0))
        flowgraph.run(flowgraph.ChunkSource(iter([samples]), RATES[self.plan]), block)

    def surveyed(self, store, seed=0, scale=1.0, calibrated=True):
        """Scene n begins n hours after midnight."""
        rng, rate = np.random.default_rng(seed), RATES[self.plan]
        setup = nbplc.Setup(plan=self.plan, calibrated=calibrated)
        for number, scene in enumerate(self.scenes):
            source = flowgraph.ChunkSource(iter([scale * self.samples(scene, rng)]), rate)
            source.facts = lambda n=number: nbplc.input_facts(
                sample_rate=rate, recording=f"scene {n}"
            )
            source.times = {0: MIDNIGHT + 3600 * number}
            sna = SNA if self.plan == "prime" else None
            survey = nbplc.line_survey(setup, rate, name="feeder", store=store, sna=sna)
            flowgraph.run(source, survey)
            survey.close()
            assert not survey.error
        return nbplc.read_survey(store)


def _interferer(plan, mains_hz, rng, shapes):
    band = nbplc.find_plan(plan)
    width, shape = band.last_hz - band.first_hz, rng.choice(shapes)
    hz = band.first_hz + width * rng.uniform(0.25, 0.75)
    if shape == "carrier":
        return Interferer(shape, rng.uniform(14e3, 22e3), 0, rng.uniform(68, 78))
    if shape == "bursts":
        return Interferer(shape, None, 0, rng.uniform(74, 80), mains_hz, rng.uniform(0.1, 0.3))
    return Interferer(shape, hz, width * rng.uniform(0.12, 0.3), rng.uniform(84, 92), mains_hz)


def draw(seed):
    """Each truth holds with 4 dB to spare, by the real receiver."""
    rng = np.random.default_rng(seed)
    plan, mains_hz = rng.choice(list(RATES)), rng.choice([50, 60]) + rng.uniform(-0.1, 0.1)
    style = rng.choice(
        ["plain", "plain", "two", "busy", "quiet", "many"], p=[0.2, 0.2, 0.22, 0.2, 0.12, 0.06]
    )
    meters = [
        int(each)
        for each in rng.choice(np.arange(1, 4000), 200 if style == "many" else 4, replace=False)
    ]
    levels = dict(zip(meters, rng.uniform(100, 105, len(meters)), strict=True))
    feeder = Feeder(str(plan), levels, [Scene()])
    if style == "busy":
        # FCC's short frames could fill 80 % only with pauses shorter than its standard's 2.3 ms.
        feeder.size, modulation = 200 if plan == "g3-fcc" else 20, MODULATIONS[plan]
        payload = mac_frame(plan, 1, 0, 0, feeder.size, modulation=modulation)
        body = sent(plan, [payload], shaping=False, modulation=modulation).size
        feeder.pause_seconds = tuple(body / RATES[plan] * share for share in (0.1, 0.4))
        feeder.rounds = 12 if plan != "g3-fcc" else 24
    elif plan == "g3-fcc":
        feeder.rounds = 10
    if style == "many":
        feeder.rounds, feeder.pause_seconds = 1, (0.005, 0.015)
    weak, fading, unplugged, resting = meters[:4]
    levels[weak] = rng.uniform(68, 71)
    if style == "quiet":
        feeder.scenes += [Scene(resting=resting), Scene()]
        return feeder, style

    def arrives(meter, interferers, db):
        return share_that_arrives(plan, levels[meter] + db, interferers, seed=seed)

    harmless = _interferer(plan, mains_hz, rng, ["carrier"] + ["bursts"] * (plan != "prime"))
    while arrives(weak, [harmless], -4) < 1:
        harmless.dbuv -= 3
    culprit = _interferer(plan, mains_hz, rng, ["sweep", "hump", "bursts"])
    if culprit.shape == "bursts" and (plan != "prime" or harmless.shape == "bursts"):
        culprit = _interferer(plan, mains_hz, rng, ["sweep", "hump"])
    noisy = [culprit, harmless] if style == "two" else [culprit]
    while arrives(weak, noisy, 4) > 0:
        culprit.dbuv += 3
        if culprit.dbuv > CONCENTRATOR_DBUV and culprit.shape == "bursts":
            # The receiver rides out such short bursts, however strong they are.
            noisy[0] = culprit = _interferer(plan, mains_hz, rng, ["sweep", "hump"])
    needed = next(
        db for db in range(0, 60, 4) if share_that_arrives(plan, 100 + db - 4, noisy) == 1
    )
    for meter in meters[1:]:
        levels[meter] += needed
    feeder.scenes += [Scene(noisy), Scene([harmless], unplugged=unplugged, resting=resting)]
    feeder.causes = {(name_of(plan, weak), 1): "noise", (name_of(plan, unplugged), 2): "unknown"}
    if style != "many":
        feeder.scenes.append(Scene(fading=fading))
        feeder.causes[name_of(plan, fading), 3] = "signal"
    return feeder, style


def marks(feeder, found):
    """How each true outage was explained, and what was found that is not so."""

    def scene_of(time):
        return round(parse_time(time) - MIDNIGHT) // 3600

    by_id = {each["id"]: each for each in found["interferers"]}

    def is_it(interferer, entry):
        error_hz = abs((entry["frequency_hz"] or 0) - (interferer.hz or 0))
        return entry["kind"] == interferer.kind and error_hz <= max(300, interferer.width_hz / 3)

    outages = {(each["sender"], scene_of(each["start"])): each for each in found["outages"]}
    result = dict.fromkeys(["right", "unexplained", "missed", "wrong"], 0)
    for (sender, scene), cause in feeder.causes.items():
        outage = outages.get((sender, scene))
        if not outage:
            mark = "missed"
        elif outage["cause"] != cause:
            mark = "unexplained" if outage["cause"] == "unknown" else "wrong"
        elif cause == "noise" and outage["interferer"]:
            mark = (
                "right"
                if is_it(feeder.scenes[scene].interferers[0], by_id[outage["interferer"]])
                else "wrong"
            )
        else:
            mark = "unexplained" if cause == "noise" else "right"
        result[mark] += 1
    real = [each for scene in feeder.scenes for each in scene.interferers]
    return result | {
        "false outages": len(outages.keys() - feeder.causes.keys()),
        "false interferers": sum(
            not any(is_it(x, entry) for x in real) for entry in by_id.values()
        ),
        "unseen interferers": sum(
            not any(is_it(x, entry) for entry in by_id.values()) for x in real
        ),
    }
