# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames lost against SNR per tone, in white noise and in mains bursts, for 100-byte payloads.
Draws the curves beside the yardstick, and times the receivers."""

import argparse
import math
import time
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import nbplc
from gnuradio.nbplc import flowgraph
from matplotlib.figure import Figure

LEVEL_DBUV, LOST_SHARE, STEP_DB = 100, 0.05, 0.5
# A burst's length in seconds, and its height over the background in dB. They come every 10 ms.
NOISES = {"white": (0, 0), "1 ms, 25 dB up": (1e-3, 25), "2.9 ms, 20 dB up": (2.9e-3, 20)}
# In each of those noises: where a textbook differential receiver loses 5 %, if it has perfect
# timing and is told each symbol's noise power.
YARDSTICK_DB: dict[str, dict[str, tuple[float, ...]]] = {
    "g3-cenelec-a": {
        "robo": (-1.75, -0.75, 0),
        "dbpsk": (2, 3.75, 10.25),
        "dqpsk": (5, 7, 12.75),
        "d8psk": (8.25, 12.5, 19.75),
    },
    "prime": {
        "dbpsk": (3.25, 24, 22.25),
        "dqpsk": (6.25, 27.25, 25.25),
        "d8psk": (9.75, 30.75, 28.75),
    },
}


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

    def run(self, snr_db: float) -> tuple[float, float]:
        """The share of the frames that is lost, and the speed in times real time."""
        start = time.process_time()
        frames = self.received(snr_db)
        speed = len(self.signal) / self.rate / (time.process_time() - start)
        received = {frame.payload[: self.size] for frame in frames if frame.ok}
        # PRIME's payload has no check at this layer.
        assert self.mask.plan.family == "prime" or received <= set(self.payloads)
        return 1 - len(received & set(self.payloads)) / len(self.payloads), speed

    def curve(self, start_db: float) -> dict[float, float]:
        """From where a third of the frames is lost to where one in a hundred is."""
        lost = {start_db: self.run(start_db)[0]}
        while lost[min(lost)] < 0.3:
            snr_db = min(lost) - (STEP_DB if lost[min(lost)] else 2 * STEP_DB)
            lost[snr_db] = self.run(snr_db)[0]
        while lost[max(lost)] > 0.01 and max(lost) < start_db + 8:
            snr_db = max(lost) + STEP_DB
            lost[snr_db] = self.run(snr_db)[0]
        return dict(sorted(lost.items()))


def crossing(curve: dict[float, float]) -> float:
    """The SNR at which 5 % are lost."""
    # A point without a loss counts as half a frame in 300.
    lost = np.maximum(list(curve.values()), 0.5 / 300)
    # Chance may make a curve rise again; it counts from its last time over the line.
    falling = np.maximum.accumulate(lost[::-1])[::-1]
    return float(np.interp(-math.log(LOST_SHARE), -np.log(falling), list(curve)))


def draw_curves(path: Path, frames: int) -> None:
    figure = Figure(figsize=(11, 6.2), layout="constrained")
    print(f"| Plan | Modulation | {' | '.join(NOISES)} |\n|---|---|{'---|' * len(NOISES)}")
    rows = figure.subplots(len(YARDSTICK_DB), len(NOISES), sharey=True)
    for row, (plan, modes) in zip(rows, YARDSTICK_DB.items(), strict=True):
        for modulation, yardsticks in modes.items():
            trial, cells = Trial(plan, modulation, frames), []
            for axes, (name, noise), yardstick in zip(row, NOISES.items(), yardsticks, strict=True):
                trial.set_noise(*noise)
                curve = trial.curve(yardstick - (2 if plan.startswith("g3") else 0))
                snrs, lost = list(curve), np.maximum(list(curve.values()), 0.5 / frames)
                cells.append(f"{crossing(curve):.1f} ({yardstick:g})")
                (line,) = axes.semilogy(snrs, lost, ".-", label=modulation)
                axes.plot(yardstick, LOST_SHARE, "x", color=line.get_color(), ms=9, mew=2)
                axes.set(title=f"{plan}: {name}", ylim=(1 / frames, 1.1))
                axes.grid(True, alpha=0.3)
            print(f"| {plan} | {modulation} | {' | '.join(cells)} |", flush=True)
        row[0].set_ylabel("share of frames lost")
        row[0].legend(loc="upper right", fontsize=8)
    figure.supxlabel(
        "SNR per tone between the bursts, dB. Each x marks a textbook receiver.", fontsize=10
    )
    figure.savefig(path, dpi=100)


def print_speeds() -> None:
    """The longest D8PSK frames have most bits to a second, and so cost most when they fail."""
    print(
        "\n| Plan | Times real time on a clean line | At worst while frames fail |\n|---|---|---|"
    )
    for plan in ("g3-cenelec-a", "g3-fcc", "prime"):
        size = nbplc.largest_payload(nbplc.tone_mask(plan), modulation="d8psk")
        trial = Trial(plan, "d8psk", 100, size)
        clean, *failing = (max(trial.run(snr_db)[1] for _ in range(3)) for snr_db in (25, 3, 4, 5))
        print(f"| {plan} | {clean:.0f} | {min(failing):.1f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plot", type=Path, nargs="?", default=Path("sensitivity.png"))
    parser.add_argument("--frames", type=int, default=300, help="for each point (default 300)")
    arguments = parser.parse_args()
    draw_curves(arguments.plot, arguments.frames)
    print_speeds()


if __name__ == "__main__":
    main()
