# SPDX-License-Identifier: GPL-3.0-or-later
"""The benchmark's jobs on long watching. Each prints its figures, the main one last."""

import datetime
import http.client
import itertools
import json
import os
import random
import resource
import socket
import subprocess
import sys
import threading
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np
from gnuradio import nbplc
from gnuradio.nbplc import flowgraph
from gnuradio.nbplc.live.history.pending_writes import PendingWrites
from gnuradio.nbplc.live.history.store import WRITE_EVERY_SECONDS
from gnuradio.nbplc.live.history.writer import Writer

PLAN, USRP_RATE, RX888_RATE = "g3-cenelec-a", 2.5e6, 64.8e6
HOUR, DAY = 3600, 86400


def line(rate: float, seconds: float) -> Any:
    volts = flowgraph.collected(
        nbplc.test_signal_source(nbplc.tone_mask(PLAN), rate, seconds=seconds)
    )
    return volts + 3e-4 * np.random.default_rng(0).standard_normal(len(volts), np.float32)


def record_rx888(path: str) -> None:
    from scipy import signal

    fast = signal.resample_poly(line(RX888_RATE / 54, 3), 54, 1, window=("kaiser", 11))
    dither = 3 * np.random.default_rng(1).standard_normal(len(fast), np.float32)
    (5000 * fast + dither).round().astype("<i2").tofile(path)


def rx888_monitor(path: str) -> None:
    """The time for a second of signal through a pipe, from the first interval to the last."""
    options = (
        f"--plan {PLAN} --device - --format s16 --scale 2e-4 --rate 64.8M --no-clock --jsonl -"
    )
    with subprocess.Popen(["cat", path, path, path], stdout=subprocess.PIPE) as radio:
        command = [sys.executable, "-m", "nbplc_launcher", "monitor", *options.split()]
        lines = subprocess.check_output(command, stdin=radio.stdout).splitlines()
    intervals = [each for each in map(json.loads, lines) if each["event"] == "interval"]
    first, last = (datetime.datetime.fromisoformat(intervals[n]["time"]) for n in (0, -1))
    print((last - first).total_seconds() / (len(intervals) - 1))


def _paced(seconds: int, each_second: Any = lambda: None) -> Iterator[Any]:
    pieces, start = np.array_split(line(USRP_RATE, 1), 50), time.monotonic()
    for number in range(50 * seconds):
        time.sleep(max(0, start + number / 50 - time.monotonic()))
        yield pieces[number % 50]
        if number % 50 == 49:
            each_second()


def _cpu_seconds(task: str) -> float:
    return (
        sum(int(each.read_text().split()[0]) for each in Path("/proc").glob(f"{task}/schedstat"))
        / 1e9
    )


def _fetched(url: str) -> bytes:
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as response:
        return bytes(response.read())


def store_and_page_cost(folder: str) -> None:
    """What the store's and the page's threads and the server take, as a share of the rest. The page
    is asked as a browser asks it: each second, over a connection that stays open."""
    monitor = nbplc.compliance_monitor(
        nbplc.Setup(plan=PLAN), USRP_RATE, name="a", store=f"{folder}/cost.db", web="0"
    )
    (server,) = Path(f"/proc/self/task/{threading.get_native_id()}/children").read_text().split()
    threads = [
        f"self/task/{x.native_id}" for x in threading.enumerate() if x.name.startswith("nbplc")
    ]
    marks: list[tuple[float, float, float]] = []

    def browse() -> None:
        connection = http.client.HTTPConnection(urlsplit(monitor.url).netloc)

        def ask(route: str) -> None:
            connection.request("GET", route)
            response = connection.getresponse()
            assert response.status == 200 and response.read()

        for second in range(36):
            time.sleep(1)
            ask(f"/api/live?probe=a&known={max(0, second - 1)}")
            if second == 20:
                ask("/api/probes")
                ask("/api/server")
                ask("/api/past?probe=a")
            own = time.process_time() - time.thread_time()
            marks.append((own, sum(map(_cpu_seconds, threads)), _cpu_seconds(f"{server}/task/*")))

    browser = threading.Thread(target=browse)
    browser.start()
    flowgraph.run(flowgraph.ChunkSource(_paced(38), USRP_RATE), monitor)
    browser.join()
    process, in_threads, in_server = np.subtract(marks[-1], marks[5])
    print(
        process / 30,
        in_threads / 30,
        in_server / 30,
        (in_threads + in_server) / (process - in_threads),
    )


def _greedy(port: int) -> None:
    while True:
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)) as client:
            while True:
                client.sendall(b"GET /api/past?probe=a HTTP/1.1\r\nHost: localhost\r\n\r\n")
                if not client.recv(1 << 20):
                    break


def clients(port: str) -> None:
    """25 that ask as fast as they can, and 25 that never finish asking."""
    for _ in range(25):
        threading.Thread(target=_greedy, args=(int(port),), daemon=True).start()
    while True:
        slow = [socket.create_connection(("127.0.0.1", int(port))) for _ in range(25)]
        for client in slow:
            client.sendall(b"GET / HT")
        time.sleep(10)


def lateness(folder: str, with_clients: str) -> None:
    """The longest time from an interval's last sample to its report."""
    monitor = nbplc.compliance_monitor(
        nbplc.Setup(plan=PLAN), USRP_RATE, name="a", store=f"{folder}/late.db", web="0"
    )
    sent: list[float] = []
    reported: list[float] = []

    def note(report: dict[str, Any]) -> None:
        if report["event"] == "interval":
            reported.append(time.monotonic())

    monitor.add_listener(note)
    _fetched(monitor.url)
    command = [sys.executable, __file__, "clients", str(urlsplit(monitor.url).port)]
    # Real clients use the cores of their own computers.
    with subprocess.Popen(["nice", "-19", *command] if int(with_clients) else ["true"]) as crowd:
        chunks = _paced(20, lambda: sent.append(time.monotonic()))
        flowgraph.run(flowgraph.ChunkSource(chunks, USRP_RATE), monitor)
        crowd.kill()
    print(np.subtract(reported, sent)[2:].max())


def fill_store(path: str, days: str) -> None:
    """With all that a monitor to 30 MHz leaves there: a spectrum and 10 senders in every hour, in
    every minute of the last month, and in every second of the last half day."""
    monitor = nbplc.compliance_monitor(nbplc.Setup(plan=PLAN), 400e3, frames=True)
    reports: list[Any] = []
    monitor.add_listener(reports.append)
    flowgraph.run(flowgraph.ChunkSource(iter([line(400e3, 1)]), 400e3), monitor)
    interval, frame = reports[:2]
    wide = interval["traces"][1] | {"step_hz": 1.2e6}
    total = int(days) * DAY
    origin = (time.time() - total) // HOUR * HOUR
    ends = [
        *range(0, total - 31 * DAY, HOUR),
        *range(max(0, total - 31 * DAY), total - DAY // 2, 60),
        *range(total - DAY // 2, total + 1),
    ]
    megabytes = []
    with nbplc.HistoryStore(path) as store:
        for number in range(1, len(ends)):
            start, stop = ends[number - 1], ends[number]
            stamp = datetime.datetime.fromtimestamp(origin + stop, datetime.UTC).isoformat()
            times = {"interval": number, "interval_seconds": stop - start, "seconds": stop}
            store(interval | times | {"probe": "a", "time": stamp, "traces": [wide]})
            for sender in range(10):
                store(
                    frame | {"probe": "a", "start_seconds": start, "mac": {"source": str(sender)}}
                )
            if number % 200 == 0:
                store.flush()
                megabytes.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    assert not store.events()
    print(megabytes[-1] / megabytes[len(megabytes) // 10], Path(path).stat().st_size / 1e6)


def _bytes_written() -> int:
    """By this process, in the whole pages that a disk gets."""
    os.sync()
    fields = dict(each.split(": ") for each in Path("/proc/self/io").read_text().splitlines())
    return int(fields["write_bytes"])


def store_wear(path: str, senders: str) -> None:
    """The megabytes that one probe writes in a day, as a share of what it would if each interval
    were written at once, and as they are. It hears so many senders in every second, and its
    seconds are being thinned."""
    monitor = nbplc.compliance_monitor(nbplc.Setup(plan=PLAN), USRP_RATE, frames=True)
    reports: list[Any] = []
    monitor.add_listener(reports.append)
    flowgraph.run(flowgraph.ChunkSource(iter([line(USRP_RATE, 12)]), USRP_RATE), monitor)
    intervals = [each for each in reports if each["event"] == "interval"]
    frame = next(each for each in reports if each["event"] == "frame")
    writer, pending = Writer(Path(path), 500, print), PendingWrites(list, print)
    numbers = itertools.count()

    def watch(seconds: int, batch: int, after_each: Callable[[], object]) -> float:
        before = _bytes_written()
        for number in itertools.islice(numbers, seconds):
            times = {"interval": number, "seconds": number + 1, "time": ""}
            pending.add(intervals[number % len(intervals)] | times, DAY + number + 1)
            for sender in range(int(senders)):
                heard = {"start_seconds": number + sender / 10, "mac": {"source": f"0x{sender:04}"}}
                pending.add(frame | heard | {"snr_db": 20 + random.random()}, 0)
            if number % batch == batch - 1:
                writer.write("a", pending.changes)
                pending.clear()
                after_each()
        return (_bytes_written() - before) * DAY / seconds / 1e6

    watch(13 * HOUR, WRITE_EVERY_SECONDS, lambda: None)
    megabytes = watch(2 * HOUR, WRITE_EVERY_SECONDS, os.sync)
    print(megabytes / watch(300, 1, os.sync), megabytes)


def week_view(path: str) -> None:
    """The time to open the page and its view of the last week, once the server is up."""
    with nbplc.WebPage("0", path) as page:
        _fetched(f"{page.url}metrics")
        start = time.perf_counter()
        for route in ("", "api/probes", f"api/past?probe=a&last={7 * DAY}"):
            _fetched(page.url + route)
        print(time.perf_counter() - start)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
