"""Frames lost against SNR per tone in white noise, for 100-byte payloads. Draws the curves."""

import argparse
import math
from pathlib import Path

import numpy as np
from gnuradio import nbplc
from gnuradio.nbplc import flowgraph
from matplotlib.figure import Figure

FRAMES = 1000
# Where a textbook receiver with perfect timing loses 5 %.
TEXTBOOK_DB: dict[str, dict[str, float]] = {
    "g3-cenelec-a": {"robo": -1.75, "dbpsk": 2, "dqpsk": 5, "d8psk": 8.25},
    "prime": {"dbpsk": 3, "dqpsk": 6, "d8psk": 10},
}


def lost_share(plan: str, modulation: str, snr_db: float) -> float:
    mask = nbplc.tone_mask(plan)
    payloads = [b"\0" + np.random.default_rng(n).bytes(99) for n in range(FRAMES)]
    source = nbplc.test_signal_source(
        mask, level_dbuv=100, frames=FRAMES, payloads=payloads, modulation=modulation
    )
    noise_dbuv = 100 - snr_db + 10 * math.log10(mask.plan.ofdm.carriers / len(mask.live))
    channel = nbplc.line_channel(source.sample_rate(), noise_dbuv=noise_dbuv)
    receiver = nbplc.frame_receiver(mask, source.sample_rate(), keep_frames=True)
    flowgraph.run(source, channel, receiver)
    received = {frame.payload[:100] for frame in receiver.take_frames() if frame.ok}
    return 1 - len(received & set(payloads)) / FRAMES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plot", type=Path, nargs="?", default=Path("sensitivity.png"))
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    print("| Plan | Modulation | 5 % lost at | Textbook receiver |\n|---|---|---|---|")
    for axes, (plan, modes) in zip(figure.subplots(1, 2), TEXTBOOK_DB.items(), strict=True):
        for modulation, textbook in modes.items():
            snrs = textbook + np.arange(-1.5, 2.1, 0.5)
            lost = np.array([max(lost_share(plan, modulation, snr), 0.5 / FRAMES) for snr in snrs])
            crossing = np.interp(-math.log(0.05), -np.log(np.minimum.accumulate(lost)), snrs)
            print(f"| {plan} | {modulation} | {crossing:.1f} dB | {textbook:g} dB |")
            (line,) = axes.semilogy(snrs, lost, ".-", label=modulation)
            axes.plot(textbook, 0.05, "x", color=line.get_color())
        axes.set(title=f"{plan} (x: textbook receiver)", xlabel="SNR per tone, dB")
        axes.set(ylabel="share of frames lost", ylim=(1 / FRAMES, 1.1))
        axes.grid(alpha=0.3)
        axes.legend(loc="lower left")
    figure.savefig(parser.parse_args().plot, dpi=100)


if __name__ == "__main__":
    main()
