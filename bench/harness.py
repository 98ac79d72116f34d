# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a command on chosen cores and takes its time and memory."""

import os
import platform
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

NBPLC = [sys.executable, "-m", "nbplc_launcher"]


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    output: str

    @property
    def figure(self) -> float:
        """What the command printed last."""
        return float(self.output.split()[-1])


def run(command: Sequence[object], cores: int = 1) -> Cost:
    chosen = sorted(os.sched_getaffinity(0))[:cores]
    start = time.perf_counter()
    with subprocess.Popen(
        [str(word) for word in command],
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: os.sched_setaffinity(0, chosen),
    ) as job:
        assert job.stdout
        output = job.stdout.read()
        _, status, usage = os.wait4(job.pid, 0)
        job.returncode = os.waitstatus_to_exitcode(status)
    if job.returncode:
        raise SystemExit(f"{command} ended with status {job.returncode}:\n{output}")
    seconds = time.perf_counter() - start
    return Cost(seconds, usage.ru_maxrss / 1024, output)


def in_turns(theirs: Sequence[object], ours: Sequence[object], cores: int = 1) -> tuple[Cost, Cost]:
    """Of five rounds, the one with the middle ratio: a shared machine's speed comes and goes."""
    rounds = [(run(theirs, cores), run(ours, cores)) for _ in range(5)]
    return sorted(rounds, key=lambda pair: pair[0].figure / pair[1].figure)[2]


def machine() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    model = next((line.split(":")[1].strip() for line in lines if "model name" in line), "")
    system = platform.freedesktop_os_release()["PRETTY_NAME"]
    return f"{model or platform.machine()}, {len(os.sched_getaffinity(0))} cores, {system}"
