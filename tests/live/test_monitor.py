# SPDX-License-Identifier: GPL-3.0-or-later
import json
import signal
import struct
import subprocess
import threading

import numpy as np
import pytest
import zmq
from gnuradio import blocks, nbplc
from gnuradio.nbplc import flowgraph
from gnuradio.nbplc.live.reports import parse_report
from gnuradio.nbplc.live.viewer import ReportSubscriber

from helpers.support import COMMAND, noise, sine, wait_until
from helpers.watching import RATE, SETUP, burst, of_kind, traffic, verdicts, watch

LINE_AT_120K = 89 - 23 * np.log(120 / 9) / np.log(150 / 9)


def test_idle_is_neither_pass_nor_alarm():
    quiet = noise(40, 800_000) + sine(50, 140, RATE, 2)
    reports = watch(np.r_[quiet, traffic(2) + quiet, quiet])
    assert verdicts(reports) == [
        "idle",
        "idle",
        "pass",
        "pass",
        "pass",
        "idle",
    ]  # the last frame is read late
    assert (reports[-1]["verdict"], reports[-1]["violations"]) == ("pass", 0)
    assert watch(quiet)[-1]["verdict"] == "inconclusive"


@pytest.mark.parametrize("busy", [False, True])
@pytest.mark.parametrize(("hz", "line"), [(120e3, LINE_AT_120K), (170e3, 65)])
@pytest.mark.parametrize(
    ("interval", "start"), [(1, 0), (1, 0.9), (1, 0.95), (1, 0.99), (1, 1.9), (0.1, 0.55)]
)
def test_a_100_ms_burst_is_never_missed(busy, hz, line, interval, start):
    line_signal = traffic(2) * busy + noise(30, 800_000)
    reports = watch(burst(line_signal, hz, line + 20, start, 0.1), interval_seconds=interval)
    events = of_kind(reports, "violation_start")
    assert {event["rule"]["id"] for event in events} == {"out-of-band"}
    assert events[0]["rule"]["frequency_hz"] == pytest.approx(hz, rel=0.01)
    assert reports[-1]["verdict"] == "fail"


def test_hysteresis_keeps_a_hovering_emission_as_one_violation():
    excess = np.repeat([-9, 1, 1, -0.5, -0.5, -0.5, 1, 1, -9, -9, -9, -9], 400_000)
    excess = np.interp(np.arange(len(excess)), np.arange(0, len(excess), 20_000), excess[::20_000])
    reports = watch(traffic(12) + sine(120e3, LINE_AT_120K, RATE, 12) * 10 ** (excess / 20))
    assert "".join(verdict[0] for verdict in verdicts(reports)).count("pf") == 2
    (start,), (end,) = of_kind(reports, "violation_start"), of_kind(reports, "violation_end")
    assert (end["started_seconds"], end["seconds"]) == (start["seconds"], 10)
    assert end["rule"]["margin_db"] == pytest.approx(-1, abs=0.2)


@pytest.mark.parametrize("fault", ["tagged", "tagged late", "nan"])
def test_lost_samples_raise_no_alarm_and_poison_nothing(fault):
    before, after = traffic(4)[:790_000], traffic(4)[791_234:]
    between = {
        "tagged": [flowgraph.Gap()],
        "tagged late": [after[:500], flowgraph.Gap()],
        "nan": [np.full(9, np.nan)],
    }[fault]
    reports = watch(before, *between, after[500:])
    assert verdicts(reports) == ["pass", "inconclusive", "pass", "pass"]
    assert not of_kind(reports, "violation_start")


def test_max_hold_keeps_what_the_live_trace_forgets():
    last = of_kind(watch(burst(traffic(3), 120e3, 60, 0.3, 0.1)), "interval")[-1]["traces"][0]
    point = round((120e3 - last["start_hz"]) / last["step_hz"])
    assert last["max_hold_dbuv"][point] == pytest.approx(60, abs=0.5)
    assert last["peak_dbuv"][point] < 30


def test_captures_hold_the_seconds_around_a_violation_under_a_cap(tmp_path):
    samples = burst(burst(traffic(10), 120e3, 90, 2.4, 0.1), 120e3, 90, 7.4, 0.1)
    reports = watch(samples, captures=nbplc.CaptureSettings(tmp_path, 1.5, 0.5, most_megabytes=8))
    (saved,), (lost,) = of_kind(reports, "capture"), of_kind(reports, "capture_lost")
    assert np.array_equal(
        nbplc.open_recording(saved["file"]).read(), samples[200_000:1_400_000].astype("f4")
    )
    assert "cap of 8 MB" in lost["reason"]
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) < 8e6


def test_verdicts_and_events_leave_as_messages():
    monitor, stores = nbplc.compliance_monitor(SETUP, RATE), [blocks.message_debug() for _ in "ab"]
    source = flowgraph.ChunkSource(iter([burst(traffic(3), 120e3, 90, 0.4, 0.1)]), RATE)
    graph = flowgraph.connected(source, monitor)
    for port, store in zip(["verdicts", "events"], stores, strict=True):
        graph.msg_connect(monitor, port, store, "store")
    flowgraph.run_graph(graph)
    assert "(verdict . fail)" in str(stores[0].get_message(0))
    assert "violation_start" in str(stores[1].get_message(0))


def publish_until(address, name, heard):
    """A probe that runs until a subscriber has joined and heard it."""

    def chunks():
        while not heard():
            yield traffic(0.2)

    monitor = nbplc.compliance_monitor(
        SETUP, RATE, interval_seconds=0.2, name=name, publish=address
    )
    flowgraph.run(flowgraph.ChunkSource(chunks(), RATE), monitor)
    return monitor


def test_plain_pyzmq_reads_the_reports(tmp_path):
    with zmq.Context.instance().socket(zmq.SUB) as socket:
        socket.subscribe(b"")
        socket.connect(f"ipc://{tmp_path}/a")
        publish_until(f"ipc://{tmp_path}/a", "cellar", lambda: socket.poll(10))
        report = socket.recv_json()
    assert [report[key] for key in ("format", "format_version", "probe", "event")] == [
        "nbplc-monitor",
        1,
        "cellar",
        "interval",
    ]


def test_one_viewer_follows_several_probes_and_survives_their_restart(tmp_path):
    addresses = [f"ipc://{tmp_path}/{name}" for name in "ab"]
    viewer, names = ReportSubscriber(addresses), set()
    for address, name in zip([*addresses, addresses[0]], ["a", "b", "a again"], strict=True):
        publish_until(
            address,
            name,
            lambda name=name: names.update(
                report["probe"] for report in of_kind(viewer.receive(0.01), "interval")
            )
            or name in names,
        )
    assert (names, viewer.malformed) == ({"a", "b", "a again"}, 0)


def test_a_subscriber_that_never_reads_stalls_nothing(tmp_path):
    with zmq.Context.instance().socket(zmq.SUB) as socket:
        socket.rcvhwm = 1
        socket.subscribe(b"")
        socket.connect(f"ipc://{tmp_path}/a")
        reports = watch(*[traffic(2)] * 8, interval_seconds=0.1, publish=f"ipc://{tmp_path}/a")
    assert len(verdicts(reports)) == 160


def test_a_malformed_message_is_dropped_and_counted(tmp_path):
    good = of_kind(watch(traffic(1)), "interval")[0]
    changes = [
        {"format_version": 2},
        {"verdict": "<b>"},
        {"rules": [{}]},
        {"traces": [good["traces"][0] | {"peak_dbuv": ["x"]}]},
        {"seconds": float("nan")},
    ]
    bad = [
        b"",
        b"\xff",
        b"[]",
        b"[" * 100_000,
        *(json.dumps(good | change).encode() for change in changes),
    ]
    assert [parse_report(message) for message in bad] == [None] * len(bad)
    viewer = ReportSubscriber([f"ipc://{tmp_path}/a"])
    with zmq.Context.instance().socket(zmq.XPUB) as socket:
        socket.bind(f"ipc://{tmp_path}/a")
        socket.recv()  # the subscription
        for message in [*bad, json.dumps(good).encode()]:
            socket.send(message)
        wait_until(lambda: viewer.receive(0.1))
    assert viewer.malformed == len(bad)


def test_a_bare_port_is_on_loopback():
    from gnuradio.nbplc.sockets import publish

    with publish("0", 1) as socket:
        assert socket.last_endpoint.startswith(b"tcp://127.0.0.1:")


def test_samples_over_zeromq_with_one_message_lost_and_one_malformed(cli, tmp_path):
    def send():
        socket.recv()
        for number, piece in enumerate(traffic(4.2).reshape(42, -1)):
            if number != 15:
                socket.send(
                    struct.pack("=HBQQ", 0x5FF0, 1, number * len(piece), 0) + piece.tobytes()
                )
            if number == 25:
                socket.send(b"odd")

    with zmq.Context.instance().socket(zmq.XPUB) as socket:
        socket.bind(f"ipc://{tmp_path}/a")
        sender = threading.Thread(target=send)
        sender.start()
        summary = cli(
            f"monitor --plan g3-cenelec-a --sfsk --device ipc://{tmp_path}/a --rate 400k "
            "--seconds 4 --json"
        ).json
        sender.join()
    assert summary["intervals"] == {"pass": 2, "fail": 0, "inconclusive": 2, "idle": 0}
    assert summary["malformed_messages"] == 1


@pytest.mark.parametrize("tags", ["", "--zmq-tags"])
def test_transmit_to_monitor_over_zeromq(cli, tmp_path, tags):
    address = f"ipc://{tmp_path}/a"
    with subprocess.Popen(
        COMMAND + f"transmit prime --device {address} --seconds 20 {tags}".split()
    ) as sender:
        wait_until((tmp_path / "a").exists)  # a monitor does not wait for ever for its source
        summary = cli(
            f"monitor --plan prime --device {address} --rate 250k --interval 0.5 --seconds 0.5 "
            "--json"
        ).json
        sender.terminate()
    assert (summary["verdict"], summary["malformed_messages"]) == ("pass", 0)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_it_cleanly_with_valid_files_and_a_summary(tmp_path, number):
    line = (
        "monitor --plan g3-cenelec-a --sfsk --device - --rate 400k --jsonl log --captures saved "
        "--after 30"
    )
    with subprocess.Popen(
        COMMAND + line.split(), cwd=tmp_path, stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as job:
        job.stdin.write(burst(traffic(2), 120e3, 90, 0.4, 0.1).astype("f4").tobytes())
        job.stdin.flush()
        while b"violation starts" not in job.stdout.readline():
            pass
        job.send_signal(number)
        assert job.stdout.read().splitlines()[-1].startswith(b"FAIL over")
        assert job.wait() == 1
    reports = [json.loads(line) for line in (tmp_path / "log").open()]
    assert (reports[-1]["event"], reports[-1]["violations"]) == ("summary", 1)
    assert nbplc.open_recording(tmp_path / of_kind(reports, "capture")[0]["file"]).seconds >= 1
