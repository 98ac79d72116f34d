# SPDX-License-Identifier: GPL-3.0-or-later
"""Live sources against the clock: first a simulated one, and then pipes and ZeroMQ."""

import json
import os
import struct
import threading
import time

import numpy as np
import pmt
import pytest
import zmq
from gnuradio import nbplc
from gnuradio.nbplc.flowgraph import WAIT_SECONDS, ChunkSource, Gap, Tag
from gnuradio.nbplc.live import viewer
from gnuradio.nbplc.radios.receiving.clock import DEVICE, STREAM, SourceClock
from gnuradio.nbplc.radios.receiving.pace import Arrival, PaceTest, State

from helpers.mocks import reports
from helpers.support import generate, noise, wait_until

RATE = 1000
PRIME = nbplc.tone_mask("prime")
WATCH = "monitor --plan prime --rate 250k --jsonl -"


def follow(times, tolerance=DEVICE, size=20, tag_rate=RATE, states=None):
    """Chunks arrive at these times. Returns the events and remarks, and the seconds of samples at
    each gap."""
    now, events, gaps, passed = [0.0], [], [], []

    def chunks():
        for number, at in enumerate(times):
            while at - now[0] > 0.1:
                now[0] += 0.1
                yield None
            now[0] = max(now[0], at)
            yield np.arange(size) + number * size

    clock = SourceClock(RATE, tolerance, lambda: now[0])
    clock.listeners.append(lambda event: event and events.append(event))
    clock.stated_rate, clock.remark = tag_rate, events.append
    for chunk in clock.watched(chunks()):
        if states is not None and states[-1:] != [clock.state]:
            states.append(clock.state)
        if isinstance(chunk, Gap):
            gaps.append(len(passed) / RATE)
        elif chunk is not None:
            passed += chunk.tolist()
    assert passed == list(range(len(times) * size))
    return events, gaps


def paced(seconds, share=1.0, size=20, jitter=0.003, seed=0):
    times = np.arange(round(seconds * RATE / size)) * size / RATE / share
    return times + np.random.default_rng(seed).exponential(jitter, len(times))


def held_up(times, start, seconds):
    """A busy computer delays chunks, and loses none."""
    return np.where((times > start) & (times < start + seconds), start + seconds, times)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("share", [0.9995, 1, 1.0005])
def test_a_crystals_error_and_a_busy_computer_are_no_fault(seed, share):
    times = paced(120, share, jitter=0.01, seed=seed)
    for start in (-0.1, 0.9, *np.random.default_rng(seed).uniform(3, 115, 12)):
        times = held_up(times, start, 0.45)
    assert follow(times) == ([], [])


@pytest.mark.parametrize("tolerance", [DEVICE, STREAM])
@pytest.mark.parametrize("lost", [0.08, 0.3, 0.9])
@pytest.mark.parametrize("at", [0.2, 0.7, 1.1, 5])
def test_lost_samples_get_a_gap_where_they_were_lost(tolerance, lost, at):
    times = paced(10)
    times[round(at * 50) :] += lost
    events, gaps = follow(times, tolerance)
    assert (events, gaps) == ([], [pytest.approx(at, abs=0.021)])


@pytest.mark.parametrize(
    ("tolerance", "share"),
    [
        *((DEVICE, s) for s in (0.25, 0.92, 0.97, 1.03, 2)),
        *((STREAM, s) for s in (0.25, 0.9, 2, 4)),
    ],
)
def test_a_wrong_rate_is_named_and_leaves_no_interval_whole(tolerance, share):
    (event,), gaps = follow(paced(12, share, jitter=0.001), tolerance)
    assert event["event"] == "wrong_rate"
    assert event["measured_rate_hz"] == pytest.approx(share * RATE, rel=0.01)
    assert np.diff([0, *gaps, 12]).max() <= 0.1


def test_a_rate_that_goes_wrong_and_comes_right():
    steps = np.repeat([0.02, 0.04, 0.02], 250)
    events, gaps = follow(np.cumsum(steps))
    assert [event["event"] for event in events] == ["wrong_rate", "source_back"]
    assert (gaps[0] < 5.15, 9.9 < gaps[-1] < 12) == (True, True)


def test_a_stall_is_told_and_the_source_is_measured_again():
    times = paced(10)
    times[200:] += 3
    events, gaps = follow(times)
    assert ([event["event"] for event in events], gaps) == (["source_stalled", "source_back"], [4])


@pytest.mark.parametrize(
    "times",
    [
        paced(60, 30, jitter=0),
        np.cumsum(np.random.default_rng(1).exponential(0.008, 2000) * np.repeat([1, 0.5] * 20, 50)),
        np.repeat(np.arange(12.0), 50) + np.tile(np.arange(50) / 1e4, 12),
        paced(20, 0.985),
    ],
    ids=["a fast replay", "an uneven replay", "a second at a time", "sleeps between writes"],
)
def test_what_programs_do_to_a_pipe_is_no_fault(times):
    assert follow(times, STREAM) == ([], [])


@pytest.mark.parametrize(
    ("pace", "seconds", "is_stream", "state"),
    [
        (1, 1, False, State.TESTING),
        (1, 1.4, False, State.ON_TIME),
        (0.9, 1.4, False, State.WRONG_RATE),
        (1.1, 1.4, False, State.TESTING),
        (1.1, 2.8, False, State.WRONG_RATE),
        (30, 0.3, False, State.WRONG_RATE),
        (30, 0.3, True, State.REPLAY),
    ],
)
def test_a_pace_test_needs_only_the_arrivals(pace, seconds, is_stream, state):
    arrivals = tuple(Arrival(at, at - pace * at) for at in np.arange(0, seconds, 0.02))
    result = PaceTest(DEVICE, is_stream).judge(arrivals)
    assert result.state is state
    assert state is not State.WRONG_RATE or result.pace == pytest.approx(pace)


def test_the_clock_names_its_state():
    steps, states = np.repeat([0.02, 0.04, 0.02, 3, 0.02], [200, 100, 200, 1, 200]), []
    follow(np.cumsum(steps), states=states)
    names = [state.name for state in states]
    assert names == ["ON_TIME", "WRONG_RATE", "ON_TIME", "STALLED", "TESTING", "ON_TIME"]


def test_packets_are_joined_and_tags_keep_their_samples():
    """An N210's packets, of which a pace test holds over 8000."""
    rate, size, now = 2.5e6, 363, [0.0]

    def packets():
        for number in range(14_000):
            if number % 1000 == 0:
                yield Tag("tuning", number * size)
            now[0] = number * size / rate
            yield np.zeros(size, np.float32)

    position, chunks, tags = 0, 0, []
    for chunk in SourceClock(rate, DEVICE, lambda: now[0]).watched(packets()):
        if isinstance(chunk, Tag):
            tags.append((position, chunk.value))
        else:
            position, chunks = position + len(chunk), chunks + 1
    assert tags == [(at, at) for at in range(0, position, 1000 * size)]
    assert (position, chunks < 120 * position / rate) == (14_000 * size, True)


def test_a_tag_from_before_a_decimator_is_only_remarked_on():
    (remark,), gaps = follow(paced(10), STREAM, tag_rate=2 * RATE)
    assert ("tag says 2 kS/s" in remark, gaps) == (True, [])


@pytest.mark.parametrize(
    ("times", "tag_rate"),
    [(paced(6, 2), 2000), (paced(6), 1020), (paced(20, 30, jitter=0), 2000), (paced(1), 2000)],
    ids=["the pace agrees with it", "too near to tell", "a replay", "too short to tell"],
)
def test_a_tag_that_the_pace_does_not_refute_leaves_no_interval_whole(times, tag_rate):
    (event,), gaps = follow(times, STREAM, tag_rate=tag_rate)
    assert event["measured_rate_hz"] == pytest.approx(tag_rate, rel=0.01)
    assert np.diff([0, *gaps, len(times) * 20 / RATE]).max() <= 0.1


def test_a_pipe_that_falls_silent_ends_on_time_and_does_not_pass(cli, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    ended = threading.Event()

    def write():
        with (tmp_path / "pipe").open("wb") as pipe:
            pipe.write(generate(PRIME, seconds=1.1).tobytes())
            pipe.flush()
            ended.wait()

    (writer := threading.Thread(target=write)).start()
    run = cli(f"{WATCH} --device pipe --seconds 2")
    ended.set()
    writer.join()
    verdicts = [report["verdict"] for report in reports(run.out, "interval")]
    assert (verdicts[0], set(verdicts[1:]), run.status) == ("pass", {"inconclusive"}, 3)
    assert len(reports(run.out, "source_stalled")) == 1


def test_a_named_pipe_without_a_writer_ends_on_time(cli, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    run = cli(f"{WATCH} --device pipe --seconds 1")
    assert (run.status, len(reports(run.out, "source_stalled"))) == (3, 1)


def message(offset, samples, *tags):
    header = struct.pack("=HBQQ", 0x5FF0, 1, offset, len(tags))
    for at, key, value in tags:
        parts = (pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F)
        header += struct.pack("=Q", at) + b"".join(map(pmt.serialize_str, parts))
    return header + samples.tobytes()


def over_zeromq(cli, folder, options, *messages, seconds_apart=0):
    def send():
        socket.recv()
        started = time.monotonic()
        for number, each in enumerate(messages):
            time.sleep(max(0, started + number * seconds_apart - time.monotonic()))
            socket.send(each)

    with zmq.Context.instance().socket(zmq.XPUB) as socket:
        socket.bind(f"ipc://{folder}/a")
        (sender := threading.Thread(target=send)).start()
        run = cli(f"{WATCH} --device ipc://{folder}/a {options}")
        sender.join()
    return run


def test_zeromq_tags_count_at_their_own_samples(cli, tmp_path):
    tags = [(0, "rx_rate", 250e3), (150_000, "clipped", True), (300_000, "rx_time", 1.0)]
    data = message(0, generate(PRIME, seconds=2.1), *tags)
    run = over_zeromq(cli, tmp_path, "--interval 0.5 --seconds 2", data)
    flags = [(report["clipped"], report["gaps"]) for report in reports(run.out, "interval")]
    assert flags == [(False, 0), (True, 0), (False, 1), (False, 0)]


def test_the_senders_own_rate_is_believed(cli, tmp_path):
    data = message(0, generate(PRIME, seconds=1.1), (0, "rx_rate", 250.5e3))
    run = over_zeromq(cli, tmp_path, "--seconds 1", data)
    assert (run.status, reports(run.out, "wrong_rate")[0]["measured_rate_hz"]) == (3, 250.5e3)


def test_a_decimated_stream_passes_in_spite_of_its_radios_tag(cli, tmp_path):
    pieces = generate(PRIME, seconds=4).reshape(-1, 2500)
    messages = [message(0, pieces[0], (0, "rx_rate", 500e3))]
    messages += [message(2500 * number, pieces[number]) for number in range(1, len(pieces))]
    run = over_zeromq(cli, tmp_path, "--seconds 3", *messages, seconds_apart=0.01)
    assert reports(run.out, "wrong_rate") == []
    assert "pass" in [report["verdict"] for report in reports(run.out, "interval")]
    assert run.err.count("tag says 500 kS/s, but samples do come at 250 kS/s") == 1


@pytest.mark.parametrize(
    ("q_dbuv", "lead"), [(-200, 0), (40, 0), (-200, 150_000)], ids=["zeros", "noise", "late"]
)
def test_a_stream_with_an_empty_q_is_not_read_6_db_low(cli, tmp_path, q_dbuv, lead):
    volts = np.r_[np.zeros(lead), generate(PRIME, seconds=1.1, level_dbuv=123)]
    samples = (volts + 1j * (0.01 + noise(q_dbuv, len(volts)))).astype(np.complex64)
    options = f"--format cf32 --interval 0.5 --seconds {1 + lead / 300e3}"
    run = over_zeromq(cli, tmp_path, options, *map(bytes, np.array_split(samples, 40)))
    assert reports(run.out, "interval")[-1]["level_dbuv"] == pytest.approx(123, abs=0.4)


def test_view_shows_a_probe_that_has_gone_silent_but_not_one_that_has_ended(
    cli, tmp_path, monkeypatch
):
    cli("generate prime --seconds 1.1 -o x.wav")
    lines = cli("monitor --plan prime --device x.wav --jsonl - --traces").out.splitlines()
    interval, summary = json.loads(lines[0]), json.loads(lines[-1])
    assert 4 < viewer.patience_seconds(interval | {"seconds": 1e5, "interval": 99_999}) < 6
    monkeypatch.setattr(viewer, "patience_seconds", lambda _: 0.3)
    with zmq.Context.instance().socket(zmq.XPUB) as socket:
        socket.bind(f"ipc://{tmp_path}/a")
        subscriber, heard = viewer.ReportSubscriber([f"ipc://{tmp_path}/a"]), []
        socket.recv()
        for name, report in (("done", interval), ("done", summary), ("dead", interval)):
            socket.send_json(report | {"probe": name})
        time.sleep(0.1)
        wait_until(lambda: heard.extend(subscriber.receive(0.05)) or len(heard) > 3)
    assert [(each["probe"], each["event"]) for each in heard[3:]] == [("dead", "probe_silent")]


@pytest.mark.parametrize("period", [0.502, 0.51, 0.524])
def test_samples_that_come_every_half_second_are_no_fault(period, monkeypatch):
    """As from a Red Pitaya. After each empty wait, GNU Radio lets the source sleep."""
    sleeps_ms = [250]  # Its default. GNU Radio's binding cannot read the value back.
    monkeypatch.setattr(ChunkSource, "set_blkd_input_timer_value", sleeps_ms.append, raising=False)
    ChunkSource(iter([]), RATE)
    times, now, asleep = [], 0.0, sleeps_ms[-1] / 1e3
    for taken in np.arange(1, 3000) * 20 / RATE:
        due = np.ceil(taken / period) * period
        while due - now > WAIT_SECONDS:
            now += WAIT_SECONDS + asleep
        times.append(now := max(now, due))
    assert follow(times) == ([], [])
