# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs our blocks beside their peers, in one run, and prints the ratios."""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from harness import NBPLC, Cost, in_turns, machine, run

HERE = Path(__file__).parent
RECEIVER_JOB = [HERE / "jobs.py", "emi_receiver"]

Row = tuple[str, str, str]
"""The job, what was measured, and the target."""


class Peers(NamedTuple):
    python: str
    """One that has emi-receiver."""
    checkout: Path | None
    """Of another release of this project."""


def job(*words: object, cores: int = 1) -> Cost:
    return run([sys.executable, HERE / "jobs.py", *words], cores)


def compiled(name: str, folder: Path, library: str) -> Path:
    subprocess.check_call(
        ["/usr/bin/g++", "-O2", HERE / f"{name}.cc", "-o", folder / name, f"-l{library}"]
    )
    return folder / name


def receiver(folder: Path, peers: Peers) -> Iterator[Row]:
    for name, rate, seconds, bands, target in (
        ("Bands A and B at 1.2 MS/s, 1 s, against `emi-receiver`", 1.2e6, 1, "AB", "20, aim 25"),
        ("0.1 s at 100 MS/s, against `emi-receiver` on band B alone", 100e6, 0.1, "B", "10"),
    ):
        theirs, ours = in_turns(
            [peers.python, HERE / "peer_emi.py", rate, seconds, bands],
            [sys.executable, *RECEIVER_JOB, rate, seconds],
        )
        longer = job("emi_receiver", rate, 10 * seconds)
        yield (
            name,
            f"{theirs.figure / ours.figure:.1f} times as fast; {ours.megabytes:.0f} MB against "
            f"{theirs.megabytes:.0f}",
            f"{target}; 250 MB",
        )
        yield (
            "The same, ten times as long",
            f"{longer.figure / ours.figure:.1f} times the time, "
            f"{longer.megabytes / ours.megabytes:.2f} times the memory",
            "10; 1",
        )
    ours = job("emi_receiver", 62.5e6, 1, cores=2)
    yield (
        "Bands A and B to 30 MHz at 62.5 MS/s, on two cores",
        f"{1 / ours.figure:.2f} times real time; {ours.megabytes:.0f} MB",
        "aim 1",
    )
    for rate, cores in ((1.2e6, 1), (62.5e6, 2)) if peers.checkout else ():
        theirs, ours = in_turns(
            [f"{peers.checkout}/scripts/python", *RECEIVER_JOB, rate, 1],
            [sys.executable, *RECEIVER_JOB, rate, 1],
            cores,
        )
        yield (
            f"{rate / 1e6:g} MS/s, cores: {cores}, against the other checkout",
            f"{theirs.figure / ours.figure:.2f} times as fast; {ours.megabytes:.0f} MB against "
            f"{theirs.megabytes:.0f}",
            "1 or more",
        )


def transmitter(folder: Path, peers: Peers) -> Iterator[Row]:
    liquid = compiled("liquid_ofdm", folder, "liquid")
    for tones in (36, 72):
        ours = job("our_modulator", tones).figure
        stock, theirs = (
            job("stock_modulator", tones).figure / ours,
            run([liquid, tones]).figure / ours,
        )
        yield (
            f"OFDM modulator, {tones} tones, per CPU second",
            f"{stock:.1f} times GNU Radio's chain, {theirs:.1f} times liquid-dsp",
            "2",
        )
    for tones in (36, 72):
        ratio = job("stock_transmitter", tones).figure / job("our_transmitter", tones).figure
        yield (
            f"Whole G3 transmitter, {tones} tones, per CPU second",
            f"{ratio:.1f} times `digital.ofdm_tx`",
            "3",
        )
    for plan in ("g3-cenelec-a", "g3-fcc"):
        yield (
            f"{plan} to a HackRF's 12 MS/s",
            f"{1 / job('hackrf_chain', plan).figure:.1f} times real time",
            "5",
        )


def crest(folder: Path, peers: Peers) -> Iterator[Row]:
    # Noise at which most frames are lost without crest reduction.
    for plan, noise_dbuv in (("g3-cenelec-a", 127), ("g3-fcc", 127), ("prime", 124)):
        plain, reduced = (job("frames_at_the_limit", plan, db, noise_dbuv).figure for db in (0, 7))
        yield (
            f"{plan} at the same peak, frames received through {noise_dbuv} dBµV of noise",
            f"{reduced:.0%} with `--crest 7`, against {plain:.0%}",
            "more",
        )
    yield (
        "g3-fcc with `--crest 7` to a HackRF's 12 MS/s",
        f"{1 / job('hackrf_chain', 'g3-fcc', 7).figure:.1f} times real time",
        "2",
    )


def frames(folder: Path, peers: Peers) -> Iterator[Row]:
    for plan, target in (("g3-cenelec-a", 50), ("g3-cenelec-b", 50), ("prime", 25), ("g3-fcc", 25)):
        slowest = max(
            job("frame_receiver", plan, modulation).figure for modulation in ("dbpsk", "d8psk")
        )
        yield (
            f"{plan} receiver, the slower of DBPSK and D8PSK",
            f"{1 / slowest:.0f} times real time",
            str(target),
        )


def radios(folder: Path, peers: Peers) -> Iterator[Row]:
    search = [sys.executable, HERE / "jobs.py", "offset_search"]
    for plan in ("g3-cenelec-a", "prime", "g3-fcc", "ghnem-cenelec-a"):
        empty = run([*search, plan, "empty", 50e3])
        yield (
            f"{plan}, searching 50 kHz of an empty band at 1 MS/s",
            f"{1 / empty.figure:.0f} times real time",
            "5",
        )
        if plan.startswith("ghnem"):
            continue
        plain, searched = in_turns([*search, plan, "full", 0], [*search, plan, "full", 50e3])
        yield (
            f"{plan}, decoding at 1 MS/s with that search",
            f"{1 / searched.figure:.0f} times real time, "
            f"{plain.figure / searched.figure:.2f} of the speed without it",
            "0.5",
        )
    for plan in ("g3-cenelec-a", "g3-fcc"):
        cost = run([sys.executable, HERE / "jobs.py", "guard_cost", plan])
        yield f"{plan}, judged by a sink at 2.5 MS/s", f"{cost.figure:.2f} of a core", "0.33"
    for plan, rate in (("g3-cenelec-a", 400e3), ("prime", 250e3)):
        delay = run([sys.executable, HERE / "jobs.py", "link_delay", plan, rate])
        yield f"{plan}, a packet's delay beyond its frame", f"{1e3 * delay.figure:.0f} ms", "60"
    for plan in ("g3-cenelec-a", "prime", "g3-fcc") if peers.checkout else ():
        for name, words in (
            ("receiver on a wire", ["frame_receiver", plan, "dqpsk"]),
            ("search of an empty band", ["offset_search", plan, "empty", 50e3]),
            ("decoding with a search", ["offset_search", plan, "full", 50e3]),
        ):
            theirs, ours = in_turns(
                [f"{peers.checkout}/scripts/python", HERE / "jobs.py", *words],
                [sys.executable, HERE / "jobs.py", *words],
            )
            yield (
                f"{plan} {name}, against the other checkout",
                f"{theirs.figure / ours.figure:.2f} times as fast",
                "1",
            )


def check(folder: Path, peers: Peers) -> Iterator[Row]:
    path = folder / "signal.sigmf-meta"
    for plan in ("g3-cenelec-a", "g3-fcc", "ghnem-fcc"):
        costs = []
        for seconds in (10, 100):
            run([*NBPLC, "generate", plan, "--rate=1.2M", "--seconds", seconds, "-o", path])
            costs.append(run([*NBPLC, "check", path, "--plan", plan]))
        speeds = f"{10 / costs[0].seconds:.1f} and {100 / costs[1].seconds:.1f} times real time"
        yield (
            f"`nbplc check`, {plan} at 1.2 MS/s, 10 and 100 s",
            f"{speeds}; {costs[0].megabytes:.0f} and {costs[1].megabytes:.0f} MB",
            "5; 250 MB",
        )
    for plan in ("g3-cenelec-a", "g3-fcc", "prime") if peers.checkout else ():
        words = [HERE / "jobs.py", "recorded_check", plan]
        theirs, ours = in_turns(
            [f"{peers.checkout}/scripts/python", *words], [sys.executable, *words]
        )
        yield (
            f"Checking a recording of {plan}, against the other checkout",
            f"{ours.figure / theirs.figure:.2f} times the time",
            "1.1 times 7681cee",
        )
    for word in ("plans", "--help"):
        best = min(run([HERE.parent / "scripts/nbplc", word]).seconds for _ in range(3))
        yield f"`scripts/nbplc {word}`", f"{best:.2f} s", "0.5 s"


def monitor(folder: Path, peers: Peers) -> Iterator[Row]:
    for plan in ("g3-cenelec-a", "g3-fcc"):
        yield (
            f"Monitor, {plan} at 2.5 MS/s",
            f"{job('usrp_monitor', plan).figure:.2f} of a core",
            "under 1",
        )
        yield (
            f"Monitor, {plan} at 12 MS/s on two cores",
            f"{1 / job('hackrf_monitor', plan, cores=2).figure:.1f} times real time",
            "1",
        )
    yield (
        "Monitor's memory after an hour of signal",
        f"{job('monitor_growth', cores=2).figure:.2f} times that after 6 minutes",
        "1",
    )
    yield (
        "100 ms bursts 20 dB over the line, of 200",
        f"{job('missed_bursts', 200, cores=2).figure:.0f} missed",
        "0",
    )


def watching(folder: Path, peers: Peers) -> Iterator[Row]:
    ours = [sys.executable, HERE / "watching.py"]
    run([*ours, "record_rx888", folder / "rx888.s16"], 2)
    words = ["rx888_monitor", folder / "rx888.s16"]
    if peers.checkout:
        theirs, fast = in_turns(
            [f"{peers.checkout}/scripts/python", *ours[1:], *words], [*ours, *words], 2
        )
        against = f", and {theirs.figure / fast.figure:.2f} times as fast as the other checkout"
    else:
        fast, against = run([*ours, *words], 2), ""
    yield (
        "Monitor at 64.8 MS/s through a pipe, on two cores",
        f"{1 / fast.figure:.2f} times real time{against}",
        "aim 1; 1.35 times 7681cee",
    )
    share = run([*ours, "store_and_page_cost", folder], 2).figure
    yield "A store and an open page, at 2.5 MS/s", f"{share:.1%} more work", "5 %"
    alone, crowded = (run([*ours, "lateness", folder, n], 2).figure for n in (0, 1))
    yield (
        "The latest interval, with 50 slow and greedy clients",
        f"{1e3 * crowded:.0f} ms after its samples, against {1e3 * alone:.0f} ms with none",
        "no delay",
    )


def surveying(folder: Path, peers: Peers) -> Iterator[Row]:
    ours = [sys.executable, HERE / "surveying.py"]
    for plan in ("g3-cenelec-a", "g3-fcc", "prime"):
        monitor, survey = in_turns(
            [*ours, "cost", "monitor", plan, 4], [*ours, "cost", "survey", plan, 4]
        )
        share = survey.figure / monitor.figure
        yield f"A survey of {plan}", f"{share:.2f} of the work of a monitor with frames", "1"
    short, long = (run([*ours, "cost", "survey", "g3-cenelec-a", n]) for n in (5, 50))
    growth = long.megabytes / short.megabytes
    yield "A survey ten times as long", f"{growth:.2f} times the memory", "1"
    size = run([*ours, "fill_store", folder / "survey.db", 365], 2).figure
    yield "A year's survey", f"{size:.0f} MB", "500 MB"
    seconds = run([*ours, "week_findings", folder / "survey.db"]).figure
    yield "A week's findings from it", f"{seconds:.2f} s", "2 s"


def stores(folder: Path, peers: Peers) -> Iterator[Row]:
    ours = [sys.executable, HERE / "watching.py"]
    run([*ours, "fill_store", folder / "week.db", 7], 2)
    growth, size = map(float, run([*ours, "fill_store", folder / "year.db", 365], 2).output.split())
    yield "A year's store", f"{size:.0f} MB; {growth:.2f} times the memory at its end", "500 MB; 1"
    week, year = in_turns(
        [*ours, "week_view", folder / "week.db"], [*ours, "week_view", folder / "year.db"]
    )
    yield (
        "A week's view from a year's store",
        f"{year.figure:.2f} s, {year.figure / week.figure:.2f} times that from a week's",
        "1 s; 1",
    )
    for senders in (1, 10):
        wear = run([*ours, "store_wear", folder / f"wear{senders}.db", senders], 2)
        share, megabytes = map(float, wear.output.split())
        yield (
            f"Written in a day, with {senders} of the senders in each second",
            f"{megabytes:.0f} MB, {share:.2f} of what a write for each interval takes",
            "300 MB",
        )


def compilers(folder: Path, peers: Peers) -> Iterator[Row]:
    settings = [f"NBPLC_BUILD_DIR={HERE.parent / 'build/clang'}", "NBPLC_CXX=clang++"]
    with_clang = ["env", *settings, HERE.parent / "scripts/python"]
    run([*with_clang, "-c", "pass"], cores=2)
    for name, words in (
        ("The EMI receiver at 1.2 MS/s", ["emi_receiver", 1.2e6, 2]),
        ("Decoding g3-fcc", ["frame_receiver", "g3-fcc", "d8psk"]),
        ("Sending g3-fcc to a HackRF", ["hackrf_chain", "g3-fcc"]),
    ):
        gcc, clang = in_turns(
            [sys.executable, HERE / "jobs.py", *words], [*with_clang, HERE / "jobs.py", *words]
        )
        yield f"{name}, built by Clang", f"{gcc.figure / clang.figure:.2f} of GCC's speed", "1"


def modem(folder: Path, peers: Peers) -> Iterator[Row]:
    for line in run([sys.executable, HERE / "modem.py"], cores=2).output.splitlines():
        if line.startswith("| "):  # GNU Radio logs to the same stream.
            name, measured, target = line.strip("| ").split(" | ")
            yield name, measured, target


def files(folder: Path, peers: Peers) -> Iterator[Row]:
    with (folder / "big.csv").open("w") as file:
        file.write("Time,Volt\n")
        file.writelines(
            f"{n * 4e-7:.9e},{n * 7919 % 2001 / 1e3 - 1:.6e}\n" for n in range(10_000_000)
        )
    cost = run([*NBPLC, "info", folder / "big.csv"])
    yield (
        "Reading a CSV of 10 million rows",
        f"{cost.seconds:.1f} s, {cost.megabytes:.0f} MB",
        "10 s; 500 MB",
    )
    path = folder / "big.sigmf-meta"
    run([*NBPLC, "generate", "g3-cenelec-a", "--rate=10M", "--seconds=100", "-o", path], cores=2)
    cost = run([*NBPLC, "check", path, "--plan=g3-cenelec-a"], cores=2)
    yield (
        "Checking 4 GB of SigMF, 100 s at 10 MS/s, on two cores",
        f"{cost.seconds:.0f} s, {cost.megabytes:.0f} MB",
        "250 MB",
    )


def main() -> None:
    groups = {
        group.__name__: group
        for group in (
            receiver,
            transmitter,
            crest,
            frames,
            radios,
            check,
            monitor,
            watching,
            stores,
            surveying,
            modem,
            compilers,
            files,
        )
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"some of {', '.join(groups)}; default all")
    parser.add_argument("--peer-python", required=True, help="one that has emi-receiver")
    parser.add_argument(
        "--against", type=Path, metavar="CHECKOUT", help="another release, built, to compare with"
    )
    arguments = parser.parse_args()
    peers = Peers(arguments.peer_python, arguments.against and arguments.against.resolve())
    if unknown := set(arguments.groups) - set(groups):
        parser.error(f"there is no group {min(unknown)}")
    # ofdm_tx hangs on 200-byte packets with GNU Radio's default buffers. All get the same.
    os.environ["GR_CONF_DEFAULT_BUFFER_SIZE"] = "131072"
    print(f"{machine()}\n\n| Job | Measured | Target |\n|---|---|---|", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.groups or groups:
            for row in groups[name](Path(folder), peers):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
