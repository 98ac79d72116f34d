"""`nbplc check` at 1.2 MS/s on one core against real time, start-up included."""

import tempfile
from pathlib import Path

from harness import NBPLC, machine, run


def main() -> None:
    print(machine())
    print("| Plan | Signal | Times real time | Peak memory |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "signal.sigmf-meta")
        for plan in ("g3-cenelec-a", "g3-fcc", "ghnem-fcc"):
            for seconds in (10, 100):
                run([*NBPLC, "generate", plan, "--rate=1.2M", "--seconds", seconds, "-o", path])
                cost = run([*NBPLC, "check", path, "--plan", plan])
                speed = seconds / cost.seconds
                print(f"| {plan} | {seconds} s | {speed:.1f} | {cost.megabytes:.0f} MB |")


if __name__ == "__main__":
    main()
