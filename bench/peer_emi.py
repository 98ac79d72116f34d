# SPDX-License-Identifier: GPL-3.0-or-later
"""emi-receiver on white noise. Takes rate, seconds and bands; prints the best of three, warm."""

import contextlib
import io
import sys
import time

import numpy as np
from emi_receiver import receiver

# Bandwidth and step.
BANDS = {"A": (200, 50), "B": (9000, 2500)}


def main() -> None:
    rate, seconds, bands = float(sys.argv[1]), float(sys.argv[2]), sys.argv[3]
    noise = 1e-3 * np.random.default_rng(0).standard_normal(round(rate * seconds))
    times = []
    for _ in range(4):
        start = time.perf_counter()
        with contextlib.redirect_stdout(io.StringIO()):
            for band in bands:
                receiver(noise, rate, *BANDS[band], band)
        times.append(time.perf_counter() - start)
    print(min(times[1:]))


if __name__ == "__main__":
    main()
