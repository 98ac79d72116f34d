# SPDX-License-Identifier: GPL-3.0-or-later
"""The benchmark's jobs on a survey. Each prints its figures, the main one last."""

import datetime
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import nbplc
from gnuradio.nbplc import flowgraph

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from helpers import feeders

HOUR, DAY = 3600, 86400


def causes(count: str, first_seed: str = "0") -> None:
    """How the outages of so many drawn feeders were explained."""
    total, on_quiet_days = Counter[str](), Counter[str]()
    for seed in range(int(first_seed), int(first_seed) + int(count)):
        feeder, style = feeders.draw(seed)
        with tempfile.TemporaryDirectory() as folder:
            marks = feeders.marks(feeder, feeder.surveyed(f"{folder}/s.db", seed))
        total.update(marks)
        if style == "quiet":
            on_quiet_days.update({"days": 1, "findings": sum(marks.values())})
        if faults := {name: n for name, n in marks.items() if n and name != "right"}:
            print(f"seed {seed}, {feeder.plan}, {style}: {faults}", flush=True)
    print(f"quiet: {dict(on_quiet_days)}\n{dict(total)}")


def _evening(plan: str) -> tuple[Any, Any]:
    """A quiet line, and the same with two interferers that drown one meter."""
    band = nbplc.find_plan(plan)
    hump = feeders.Interferer("hump", (band.first_hz + band.last_hz) / 2, band.first_hz / 2, 90)
    scenes = [feeders.Scene(), feeders.Scene([hump, feeders.Interferer("carrier", 19e3, 0, 72)])]
    levels = {1: 70} | dict.fromkeys(range(2, 10), 108)
    feeder, rng = feeders.Feeder(plan, levels, scenes), np.random.default_rng(0)
    return feeder.samples(scenes[0], rng), feeder.samples(scenes[1], rng)


def cost(block: str, plan: str, repeats: str) -> None:
    """The processor's time for a second of signal, of a "survey" or of a "monitor" with frames."""
    setup, rate, pieces = nbplc.Setup(plan=plan), feeders.RATES[plan], _evening(plan) * int(repeats)
    with tempfile.TemporaryDirectory() as folder:
        watcher: nbplc.compliance_monitor
        if block == "survey":
            watcher = nbplc.line_survey(setup, rate, store=f"{folder}/s.db")
        else:
            watcher = nbplc.compliance_monitor(setup, rate, frames=True, store=f"{folder}/s.db")
        start = time.process_time()
        flowgraph.run(flowgraph.ChunkSource(iter(pieces), rate), watcher)
        watcher.close()
        print((time.process_time() - start) * rate / sum(map(len, pieces)))


def fill_store(path: str, days: str) -> None:
    """With the noise and 10 senders in every hour, in every minute of the last month, and in every
    second of the last half day. Each hour has two interferers of its own, and an outage."""
    survey, reports = nbplc.line_survey(nbplc.Setup(plan="g3-cenelec-a"), 400e3), list[Any]()
    survey.add_listener(reports.append)
    flowgraph.run(flowgraph.ChunkSource(iter(_evening("g3-cenelec-a")), 400e3), survey)
    interval = next(each for each in reports if each.get("outages") and each.get("interferers"))
    frame = next(each for each in reports if each["event"] == "frame")
    total = int(days) * DAY
    origin = (time.time() - total) // HOUR * HOUR
    ends = [
        *range(0, total - 31 * DAY, HOUR),
        *range(max(0, total - 31 * DAY), total - DAY // 2, 60),
        *range(total - DAY // 2, total + 1),
    ]
    with nbplc.HistoryStore(path) as store:
        for number in range(1, len(ends)):
            start, stop = ends[number - 1], ends[number]
            stamp = datetime.datetime.fromtimestamp(origin + stop, datetime.UTC).isoformat()
            times = {"interval": number, "interval_seconds": stop - start, "seconds": stop}
            hour = {"started_seconds": start // HOUR * HOUR, "last_seen_seconds": stop}
            found = {
                name: [x | hour | {"key": f"{x['key']}{start // HOUR}"} for x in interval[name]]
                for name in ("interferers", "outages")
            }
            store(interval | times | found | {"probe": "a", "time": stamp})
            for sender in range(10):
                heard = {"probe": "a", "start_seconds": start, "mac": {"source": str(sender)}}
                store(frame | heard)
            if number % 200 == 0:
                store.flush()
    assert not store.events()
    print(Path(path).stat().st_size / 1e6)


def week_findings(path: str) -> None:
    start = time.perf_counter()
    found = nbplc.read_survey(path, time.time() - 7 * DAY)
    print(len(found["outages"]), time.perf_counter() - start)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
