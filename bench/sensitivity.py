# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames lost against SNR per tone, in white noise and in mains bursts, by nbplc generate --series
and nbplc score. Draws the curves beside the yardstick, and times the receivers."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from gnuradio import nbplc
from gnuradio.nbplc import flowgraph
from gnuradio.nbplc.judging.frame_loss import LOST_SHARE
from matplotlib.figure import Figure

STEP_DB = 0.5
# A short series first finds the place: so many frames a dB, over this span around the yardstick.
ROUGH_FRAMES, ROUGH_SPAN_DB = 30, (-8, 3)
# The long one then goes this far to each side, and further if the curve is too flat for that.
REACHES_DB = (1.5, 4)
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


def command(line: str, file: Path) -> Any:
    words = [sys.executable, "-m", "nbplc_launcher", *line.split(), str(file), "--json"]
    return json.loads(subprocess.check_output(words))


def scored(plan: str, options: str) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "series.wav")
        command(f"generate {plan} {options} -o", file)
        return command(f"score --plan {plan}", file)


def measured(plan: str, modulation: str, noise: str, yardstick: float, frames: int) -> Any:
    seconds, height_db = NOISES[noise]
    shape = f"bursts:{seconds}:{height_db}" if seconds else "white"
    signal = f"--modulation {modulation} --noise {shape}"
    low, high = (yardstick + db for db in ROUGH_SPAN_DB)
    score = scored(plan, f"{signal} --series {ROUGH_FRAMES} --snr {low}:{high}:1")
    rough = score["sensitivity"]
    for reach in REACHES_DB if rough is not None else ():
        steps = f"{rough - reach:.1f}:{rough + reach:.1f}:{STEP_DB}"
        score = scored(plan, f"{signal} --series {frames} --snr {steps}")
        if score["sensitivity"] is not None:
            return score
    sys.exit(f"{plan} {signal}: {' '.join(score['notes'])}")


def draw_curves(path: Path, plans: list[str], frames: int) -> None:
    figure = Figure(figsize=(11, 3.1 * len(plans)), layout="constrained")
    print(f"| Plan | Modulation | {' | '.join(NOISES)} |\n|---|---|{'---|' * len(NOISES)}")
    rows = figure.subplots(len(plans), len(NOISES), sharey=True, squeeze=False)
    for row, plan in zip(rows, plans, strict=True):
        for modulation, yardsticks in YARDSTICK_DB[plan].items():
            cells = []
            for axes, name, yardstick in zip(row, NOISES, yardsticks, strict=True):
                score = measured(plan, modulation, name, yardstick, frames)
                snrs = [step["snr_db"] for step in score["steps"]]
                lost = [step["loss"] or 0.5 / frames for step in score["steps"]]
                cells.append(f"{score['sensitivity']:.1f} ({yardstick:g})")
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


def times_real_time(mask: nbplc.tone_mask, snr_db: float) -> float:
    """The longest D8PSK frames have most bits to a second, and so cost most when they fail."""
    frames = nbplc.test_signal_source(mask, modulation="d8psk", frames=100)
    channel = nbplc.line_channel(frames.sample_rate(), snr_db=snr_db, mask=mask)
    line = nbplc.Recording.from_array(flowgraph.collected(frames, channel), frames.sample_rate())
    seconds = []
    for _ in range(3):
        start = time.process_time()
        nbplc.decode(line, mask)
        seconds.append(time.process_time() - start)
    return line.seconds / min(seconds)


def print_speeds() -> None:
    print(
        "\n| Plan | Times real time on a clean line | At worst while frames fail |\n|---|---|---|"
    )
    for plan in ("g3-cenelec-a", "g3-fcc", "prime"):
        clean, *failing = (times_real_time(nbplc.tone_mask(plan), db) for db in (25, 3, 4, 5))
        print(f"| {plan} | {clean:.0f} | {min(failing):.1f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plot", type=Path, nargs="?", default=Path("sensitivity.png"))
    parser.add_argument("--frames", type=int, default=300, help="for each point (default 300)")
    parser.add_argument("--plan", choices=YARDSTICK_DB, help="only its rows, and no timing")
    arguments = parser.parse_args()
    plans = [arguments.plan] if arguments.plan else list(YARDSTICK_DB)
    draw_curves(arguments.plot, plans, arguments.frames)
    if not arguments.plan:
        print_speeds()


if __name__ == "__main__":
    main()
