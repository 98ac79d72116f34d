# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames through two radios: the SNR per tone at which 5 % are lost, against that on a wire.

Each cell has the loss for one sender, and then for frames that each have an offset of their own,
as a first frame has. The last column is the error of the offset that is reported at that SNR.

With --neighbours: the loss beside other signals, against a receiver that is told each offset.
"""

import argparse
import math
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import nbplc
from gnuradio.nbplc import flowgraph
from gnuradio.nbplc.files.recording import IqPlacing, chunks_of
from gnuradio.nbplc.judging import frame_loss
from gnuradio.nbplc.judging.frame_loss import LOST_SHARE
from gnuradio.nbplc.tuning import Tuning, band_middle_hz
from numpy.typing import NDArray
from scipy import fft
from sensitivity import NOISES, STEP_DB, YARDSTICK_DB

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from helpers import neighbours

LEVEL_DBUV = 100
CENTRE_HZ, MOST_OFFSET_HZ, ONE_SENDERS_OFFSET_HZ = 433.92e6, 50e3, -17357
DRIFT_HZ_PER_SECOND, CLOCK_PPM, IMAGE_DB, SPIKE_DB = 50, 50, -30, -10
# A neighbour's distance from the band in Hz, and its power over a frame's in dB.
NEIGHBOURS_PLACES = [(-22e3, 30), (40e3, 30), (8e3, 10)]
# From where most of the sturdiest frames are lost to where noise no longer matters.
LOWEST_SNR_DB, HIGHEST_SNR_DB = {"g3-cenelec-a": -5, "g3-fcc": -5, "prime": 2}, 20


class Trial:
    """One signal and one record of noise, which are mixed at each SNR."""

    def __init__(self, plan: str, modulation: str, frames: int, size: int = 100) -> None:
        self.mask, self.size = nbplc.tone_mask(plan), size
        self.rate = self.mask.plan.ofdm.sample_rate_hz
        self.payloads = [b"\0" + np.random.default_rng(n).bytes(size - 1) for n in range(frames)]
        # The gap moves each frame against the mains.
        source = nbplc.test_signal_source(
            self.mask,
            level_dbuv=LEVEL_DBUV,
            frames=frames,
            payloads=self.payloads,
            modulation=modulation,
            gap_seconds=0.00137,
        )
        self.signal = flowgraph.collected(source)
        self.set_noise(0, 0)

    def set_noise(self, burst_seconds: float, burst_db: float, seed: int = 0) -> None:
        dbuv = LEVEL_DBUV + 10 * math.log10(self.mask.plan.ofdm.carriers / len(self.mask.live))
        settings: dict[str, Any] = {"gain": 0, "noise_dbuv": dbuv, "seed": seed}
        if burst_seconds:
            added_db = 10 * math.log10(10 ** (burst_db / 10) - 1)
            settings |= {"burst_dbuv": dbuv + added_db, "burst_seconds": burst_seconds}
        source = flowgraph.ChunkSource(iter([self.signal]), self.rate)
        self.noise = flowgraph.collected(source, nbplc.line_channel(self.rate, **settings))

    def received(self, snr_db: float) -> list[nbplc.decoded_frame]:
        line = self.signal + np.float32(10 ** (-snr_db / 20)) * self.noise
        return nbplc.decode(nbplc.Recording.from_array(line, self.rate), self.mask)

    def lost_share(self, snr_db: float) -> float:
        received = {frame.payload[: self.size] for frame in self.received(snr_db) if frame.ok}
        # PRIME's payload has no check at this layer.
        assert self.mask.plan.family == "prime" or received <= set(self.payloads)
        return 1 - len(received & set(self.payloads)) / len(self.payloads)

    def curve(self, start_db: float) -> dict[float, float]:
        """From where a third of the frames is lost to where one in a hundred is."""
        lost = {start_db: self.lost_share(start_db)}
        while lost[min(lost)] < 0.3:
            snr_db = min(lost) - (STEP_DB if lost[min(lost)] else 2 * STEP_DB)
            lost[snr_db] = self.lost_share(snr_db)
        while lost[max(lost)] > 0.01 and max(lost) < start_db + 8:
            snr_db = max(lost) + STEP_DB
            lost[snr_db] = self.lost_share(snr_db)
        return dict(sorted(lost.items()))


def crossing(curve: dict[float, float]) -> float:
    """The SNR at which 5 % are lost, or the end of the curve that is nearest to it."""
    found = frame_loss.crossing(curve, frames=300)
    nearest_end = min(curve) if max(curve.values()) <= LOST_SHARE else max(curve)
    return nearest_end if found is None else found


def sideband(volts: NDArray[Any]) -> NDArray[Any]:
    """At the same rate, but sampled by a slower clock."""
    count = fft.next_fast_len(len(volts) + 10_000)
    heard = np.zeros(round(count / (1 + CLOCK_PPM / 1e6)), np.complex64)
    heard[: count // 2 + 1] = 2 * fft.rfft(volts, count)
    return fft.ifft(heard)[: len(volts)]


class RadioTrial(Trial):
    """The receiver is tuned to the band's middle, so its spike and its image lie in the band."""

    def __init__(self, plan: str, modulation: str, frames: int, one_sender: bool) -> None:
        super().__init__(plan, modulation, frames)
        self.errors_hz: dict[float, list[float]] = {}
        self._period = len(self.signal) / frames / (1 + CLOCK_PPM / 1e6)
        self._offsets_hz = np.random.default_rng(1).uniform(-1, 1, frames + 1) * MOST_OFFSET_HZ
        if one_sender:
            starts = np.arange(frames + 1) * self._period / self.rate
            self._offsets_hz = ONE_SENDERS_OFFSET_HZ + DRIFT_HZ_PER_SECOND * starts
        number, within = np.divmod(np.arange(len(self.signal)), self._period)
        hz = self._offsets_hz[number.astype(int)] + DRIFT_HZ_PER_SECOND * within / self.rate
        turns = np.cumsum(hz - band_middle_hz(self.mask.plan) * (1 + CLOCK_PPM / 1e6)) / self.rate
        self._heard = sideband(self.signal) * np.exp(2j * np.pi * (turns % 1).astype(np.float32))

    def set_noise(self, burst_seconds: float, burst_db: float, seed: int = 0) -> None:
        """I and Q each have twice the power of the wire's noise, for the same SNR on a tone."""
        parts = []
        for part in (0, 1):
            super().set_noise(burst_seconds, burst_db, seed + part)
            parts.append(self.noise)
        self.noise = np.float32(math.sqrt(2)) * (parts[0] + 1j * parts[1])

    def received(self, snr_db: float) -> list[nbplc.decoded_frame]:
        heard = self._heard + np.float32(10 ** (-snr_db / 20)) * self.noise
        spike = 10 ** ((LEVEL_DBUV - 120 + SPIKE_DB) / 20)
        heard += np.float32(10 ** (IMAGE_DB / 20)) * heard.conj() + spike
        tuning = Tuning(centre_hz=CENTRE_HZ, tune_hz=CENTRE_HZ, max_offset_hz=MOST_OFFSET_HZ)
        recording = nbplc.Recording(
            format="complex samples",
            sample_rate_hz=self.rate,
            samples=len(heard),
            source=chunks_of(heard),
            iq=IqPlacing(CENTRE_HZ, tuning=tuning),
        )
        frames = nbplc.decode(recording, self.mask)
        self.errors_hz[snr_db] = [self._error_hz(frame) for frame in frames if frame.ok]
        return frames

    def _error_hz(self, frame: nbplc.decoded_frame) -> float:
        number, within = divmod(frame.start_sample + frame.samples / 2, self._period)
        true_hz = self._offsets_hz[int(number)] + DRIFT_HZ_PER_SECOND * within / self.rate
        return abs((frame.frequency_offset_hz or 0) - float(true_hz))


def row(plan: str, modulation: str, frames: int) -> str:
    wire = Trial(plan, modulation, frames)
    radios = [RadioTrial(plan, modulation, frames, one_sender) for one_sender in (True, False)]
    cells, errors = [], []
    for noise, yardstick in zip(NOISES.values(), YARDSTICK_DB[plan][modulation], strict=True):
        wire.set_noise(*noise)
        on_the_wire = crossing(wire.curve(yardstick - (2 if plan.startswith("g3") else 0)))
        losses = []
        for radio in radios:
            radio.set_noise(*noise)
            curve = radio.curve(round(2 * on_the_wire) / 2)
            losses.append(crossing(curve) - on_the_wire)
            nearest_db = min(curve, key=lambda db: abs(db - on_the_wire))
            errors.append(radio.errors_hz[nearest_db])
        cells.append(", ".join(f"{db:+.1f}" for db in losses))
    in_white_noise = errors[0] + errors[1]
    return f"| {plan} | {modulation} | {' | '.join(cells)} | {max(in_white_noise):.0f} Hz |"


def needed_snr_db(arrivals: Callable[[float], int], frames: int, snr_db: float) -> float:
    """Where 5 % are lost, searched for upwards. Infinite if more always are."""
    lost: dict[float, float] = {}
    if arrivals(HIGHEST_SNR_DB) < (1 - LOST_SHARE) * frames:
        return math.inf
    while min(lost.values(), default=1) > LOST_SHARE and snr_db < HIGHEST_SNR_DB + 1:
        lost[snr_db] = 1 - arrivals(snr_db) / frames
        snr_db += 2 * STEP_DB if lost[snr_db] > 0.3 else STEP_DB
    return crossing(lost)


def loss_beside(link: Any, others: Any, plan: str) -> str:
    searched, known = (
        needed_snr_db(partial(receiver, others), len(link.payloads), LOWEST_SNR_DB[plan])
        for receiver in (link.searched, link.known)
    )
    return "lost even if known" if math.isinf(known) else f"{searched - known:+.1f}"


def print_neighbours(frames: int) -> None:
    places = [f"{hz / 1e3:+g} kHz, {db} dB up" for hz, db in NEIGHBOURS_PLACES]
    print(f"| Plan | Neighbour | {' | '.join(places)} |")
    for plan in LOWEST_SNR_DB:
        link = neighbours.Link(plan, frames)
        print(f"| {plan} | none | {loss_beside(link, 0, plan)} |", flush=True)
        for kind in neighbours.KINDS:
            cells = [loss_beside(link, link.neighbour(kind, *at), plan) for at in NEIGHBOURS_PLACES]
            print(f"| {plan} | {kind} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=200, help="for each point (default 200)")
    parser.add_argument("--neighbours", action="store_true", help="measure beside other signals")
    arguments = parser.parse_args()
    frames = arguments.frames
    if arguments.neighbours:
        print_neighbours(frames)
        return
    print(f"| Plan | Modulation | {' | '.join(NOISES)} | Largest error in white noise |")
    for plan, modulations in YARDSTICK_DB.items():
        for modulation in modulations:
            print(row(plan, modulation, frames), flush=True)


if __name__ == "__main__":
    main()
