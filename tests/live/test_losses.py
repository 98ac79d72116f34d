# SPDX-License-Identifier: GPL-3.0-or-later
"""Nothing that the monitor makes is lost in silence, and no reader can end it."""

import fcntl
import json
import os
import pty
import signal
import sqlite3
import struct
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pytest
from gnuradio import nbplc
from gnuradio.nbplc import flowgraph
from gnuradio.nbplc.live import frames, freshness
from gnuradio.nbplc.live.history import sender_log, store as history_store
from gnuradio.nbplc.live.publisher import Publisher
from gnuradio.nbplc.live.reports import MOST_PROBES, VERDICTS
from gnuradio.nbplc.live.viewer import ReportSubscriber
from gnuradio.nbplc.radios.receiving.clock import STREAM, SourceClock
from gnuradio.nbplc.sockets import publish

from helpers.histories import event, frame, interval, stored
from helpers.support import COMMAND, wait_until
from helpers.watching import RATE, SETUP, of_kind, traffic, watch

FROM_A_PIPE = "monitor --plan g3-cenelec-a --sfsk --device - --rate 400k"


def counted(path="h.db"):
    return sum(nbplc.read_history(path)["intervals"].values())


def test_a_reader_in_the_writers_process_leaves_its_locks_alone():
    """Without them, another program that closes the store deletes its log."""
    look = "import sqlite3; db = sqlite3.connect('h.db'); db.execute('PRAGMA schema_version')"
    with nbplc.HistoryStore("h.db") as store:
        store(interval(0))
        store.flush()
        assert counted() == 1
        nbplc.HistoryStore("h.db").close()
        subprocess.run([sys.executable, "-c", look], check=True)
        assert Path("h.db-wal").exists()


@pytest.mark.parametrize("mishap", ["deleted", "moved", "its log deleted"])
def test_a_store_that_is_taken_away_is_begun_anew(mishap):
    with nbplc.HistoryStore("h.db") as store:
        store(interval(0, fails=True))
        store.flush()
        if mishap == "moved":
            Path("h.db").rename("old.db")
        for path in Path().glob({"deleted": "h.db*", "its log deleted": "*-wal"}.get(mishap, "x")):
            path.unlink()
        store(interval(1, fails=True))
    history = nbplc.read_history("h.db")
    kept = 2 if "log" in mishap else 1
    assert (counted(), history["probes"][0]["watched_seconds"]) == (kept, kept)
    assert len(history["violations"]) == 1
    assert [each["event"] for each in store.events()] == ["store_fault", "store_back"] * (2 - kept)
    assert mishap != "moved" or counted("old.db") == 1


def test_a_copy_has_what_lies_in_the_log_too(cli, monkeypatch):
    monkeypatch.setattr("gnuradio.nbplc.live.history.writer.Writer.checkpoint", lambda _: None)
    with nbplc.HistoryStore("h.db") as store:
        for number in range(30):
            store(interval(number))
        store.flush()
        assert cli("history h.db --copy copy.db").status == 0
        nbplc.copy_history("copy.db", "again.db")
        cli("history again.db --copy h.db").assert_refused("that exists")
    assert [path.name for path in Path().glob("again*")] == ["again.db"]
    assert counted("again.db") == 30
    cli("history h.db --copy h.db").assert_refused("it is an input")


def test_a_quiet_run_is_written_seldom_and_a_violation_at_once(monkeypatch):
    monkeypatch.setattr(history_store, "_GROWTH_SHARE", 1e9)
    monkeypatch.setattr(history_store, "WRITE_EVERY_SECONDS", 3600)
    with nbplc.HistoryStore("h.db") as store:
        store(interval(0))
        wait_until(lambda: counted() == 1)
        store(interval(1))
        time.sleep(2)
        assert counted() == 1
        store(interval(2, fails=True))
        store(event("violation_start"))
        wait_until(lambda: counted() == 3)


def test_a_cap_that_is_lowered_shrinks_the_file_and_says_so():
    levels = np.random.default_rng(1).uniform(20, 60, 2500)
    stored(interval(n, level=float(level)) for n, level in enumerate(levels))
    with closing(sqlite3.connect("h.db")) as db, db:
        db.execute("UPDATE slots SET mains_noise = zeroblob(1000)")
    assert Path("h.db").stat().st_size > 2e6
    (told,) = stored([], cap_megabytes=1)
    assert (told["event"], "cap of 1 MB" in told["reason"]) == ("limit_reached", True)
    assert (Path("h.db").stat().st_size <= 1e6, counted()) == (True, 2500)


def test_the_limits_on_probes_and_senders_are_told(monkeypatch):
    monkeypatch.setattr(sender_log, "MOST_SENDERS", 2)
    reports = [interval(0), *(frame(0.1, f"0x000{n}") for n in range(4))]
    reports += [event("source_back", probe=str(n)) for n in range(MOST_PROBES + 2)]
    senders, probes = stored(reports)
    assert "senders apart" in senders["reason"] and "256 probes" in probes["reason"]


def test_frames_beyond_an_intervals_limit_are_told(monkeypatch):
    for module in ("frames", "monitor"):
        monkeypatch.setattr(f"gnuradio.nbplc.live.{module}.MOST_FRAMES", 5)
    reports = watch(traffic(1.0), frames=True)
    assert [each["event"] for each in reports[1:7]] == [*["frame"] * 5, "reports_lost"]
    assert "only the first 5" in reports[6]["reason"]


def joined(viewer, send):
    """Returns once the viewer hears what is sent."""
    wait_until(lambda: send() or viewer.receive(0.05))
    while viewer.receive(0.2):
        pass


def test_all_frames_of_a_long_interval_reach_a_viewer_that_is_busy(tmp_path):
    address = f"ipc://{tmp_path}/a"
    with (
        closing(Publisher(address, 60, frames=True)) as publisher,
        closing(ReportSubscriber([address])) as viewer,
    ):
        joined(viewer, lambda: publisher(interval(0, 600)))
        one, heard = frame(0, constellation=[]), []
        for _ in range(frames.MOST_FRAMES):
            publisher(one)
        while reports := viewer.receive(1):
            heard += reports
    assert len(heard) == len(of_kind(heard, "frame")) == frames.MOST_FRAMES


def test_a_viewer_tells_of_lost_reports_and_of_two_probes_with_one_name(tmp_path):
    addresses, heard = [f"ipc://{tmp_path}/{name}" for name in "ab"], []
    with (
        publish(addresses[0], 9) as one,
        publish(addresses[1], 9) as other,
        closing(ReportSubscriber(addresses)) as viewer,
    ):

        def hears(socket, serial, kind):
            socket.send_json(interval(0, 600, serial=serial))
            heard.extend(viewer.receive(0.1))
            return of_kind(heard, kind)

        wait_until(lambda: hears(one, 0, "interval"))
        wait_until(lambda: hears(other, 0, "name_taken"))
        wait_until(lambda: hears(one, 4, "reports_lost"))
    named = {(each["address"], each["probe"]) for each in of_kind(heard, "interval")}
    assert named == {(addresses[0], "cellar"), (addresses[1], "cellar (2)")}
    assert "3 reports" in of_kind(heard, "reports_lost")[0]["reason"]


def test_a_long_intervals_verdict_stands_only_while_samples_come(monkeypatch):
    """The source has no clock, as a stock block has none."""
    monkeypatch.setattr("gnuradio.nbplc.live.monitor.HEARTBEAT_SECONDS", 0.05)
    monitor, heard = nbplc.compliance_monitor(SETUP, RATE, interval_seconds=3), []
    monitor.add_listener(heard.append)

    def chunks():
        yield traffic(3.5)
        while not of_kind(heard, "measuring"):
            time.sleep(0.02)
            yield traffic(3.5)[:100]

    flowgraph.run(flowgraph.ChunkSource(chunks(), RATE), monitor)
    judged, beat = (of_kind(heard, kind)[0] for kind in ("interval", "measuring"))
    now, states = time.monotonic(), []
    for beats_ago in ([], [9, 6, 3, 0], [9, 6], [1]):
        probe = freshness.Freshness()
        probe.hear(judged | {"interval_seconds": 3600}, now - 12)
        for ago in beats_ago:
            probe.hear(beat, now - ago)
        states.append(probe.state)
    assert states == ["silent", "fresh", "silent", "starting"]


def test_a_replay_is_slowed_for_someone_who_looks(monkeypatch):
    clock_seconds = [0.0]

    def sleep(seconds):
        clock_seconds[0] += seconds

    monkeypatch.setattr("gnuradio.nbplc.radios.receiving.clock.time.sleep", sleep)
    clock = SourceClock(RATE, STREAM, lambda: clock_seconds[0])
    clock.slows_replays = True
    list(clock.watched(sleep(0.001) or np.zeros(40_000) for _ in range(300)))
    assert clock_seconds[0] == pytest.approx(30, abs=1)


@contextmanager
def monitoring(options, **keywords):
    """Gives the process, and a function that sends it a second of addressed frames."""
    sender = nbplc.packet_transmitter(SETUP.mask(), RATE, source=1, destination=0)
    for _ in range(80):
        sender.send(bytes(20))
    sender.finish()
    second = flowgraph.collected(sender)[:400_000].tobytes()
    command = [*COMMAND, *f"{FROM_A_PIPE} {options}".split()]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | keywords
    with subprocess.Popen(command, **pipes) as monitor:

        def send():
            monitor.stdin.write(second)
            monitor.stdin.flush()

        try:
            yield monitor, send
        finally:
            monitor.kill()


def test_a_log_can_be_rotated():
    log = Path("log.jsonl")
    with monitoring("--no-clock --jsonl log.jsonl") as (monitor, send):
        send(), send()
        wait_until(lambda: log.exists() and log.read_text())
        log.rename("log.1")
        monitor.send_signal(signal.SIGHUP)
        send()
        monitor.communicate()
    reports = [
        json.loads(line) for name in ("log.1", log) for line in Path(name).read_text().splitlines()
    ]
    assert [each["interval"] for each in of_kind(reports, "interval")] == [0, 1, 2]
    assert "summary" in log.read_text()


def test_a_terminal_that_goes_ends_the_run_with_a_summary():
    ours, its = pty.openpty()
    with monitoring("--no-clock --jsonl log.jsonl", stderr=its) as (monitor, send):
        send(), send()
        monitor.stdout.readline()
        os.close(ours), os.close(its)
        monitor.send_signal(signal.SIGHUP)
        monitor.wait()
    assert '"summary"' in Path("log.jsonl").read_text()


def test_each_reader_of_wiresharks_pipe_gets_a_header():
    os.mkfifo("frames")
    with monitoring("--no-clock --wireshark frames") as (monitor, send):
        for _ in range(2):
            with Path("frames").open("rb") as reader:
                assert struct.unpack("<I16xI", reader.read(24))[1] == 283
                send(), send()
                assert 20 < struct.unpack("<8xI4x", reader.read(16))[0] < 200
            while b"has left" not in monitor.stderr.readline():
                pass
        send()
        assert b" over 5.0 s" in monitor.communicate()[0]


def test_a_reader_of_wiresharks_pipe_that_stops_holds_nothing_up():
    os.mkfifo("frames")
    options = "--no-clock --wireshark frames"
    with monitoring(options) as (monitor, send), Path("frames").open("rb") as reader:
        fcntl.fcntl(reader, fcntl.F_SETPIPE_SZ, 4096)
        send(), send(), send()
        printed, warned = monitor.communicate()
    assert b" over 3.0 s" in printed and b"has stopped, so frames are left out" in warned


def test_a_probe_that_ends_waits_for_its_viewer_and_may_come_back_elsewhere(tmp_path):
    addresses, heard = [f"ipc://{tmp_path}/{name}" for name in "ab"], []
    one, counts = frame(0, constellation=[]), dict.fromkeys(VERDICTS, 0)
    with closing(ReportSubscriber(addresses)) as viewer:
        publisher = Publisher(addresses[0], 60, frames=True)
        joined(viewer, lambda: publisher(interval(0, 600)))
        for _ in range(3000):
            publisher(one)
        publisher(one | event("summary", verdict="pass", violations=0, intervals=counts))
        threading.Thread(target=publisher.close).start()
        time.sleep(1)
        wait_until(lambda: heard.extend(viewer.receive(0.1)) or of_kind(heard, "summary"))
        with closing(Publisher(addresses[1], 60, frames=True)) as moved:
            wait_until(
                lambda: moved(interval(0))
                or heard.extend(viewer.receive(0.1))
                or of_kind(heard, "interval")
            )
    assert len(of_kind(heard, "frame")) == 3000
    assert {each["probe"] for each in heard if each["event"] != "probe_silent"} == {"cellar"}


def test_a_stall_reaches_stderr_where_a_service_has_its_journal():
    with monitoring("", stdout=subprocess.DEVNULL) as (monitor, send):
        send()
        assert monitor.stderr.readline() == b"nbplc: warning: no samples are coming\n"
        send()
        assert b"measured again" in monitor.stderr.readline()
