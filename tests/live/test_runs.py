# SPDX-License-Identifier: GPL-3.0-or-later
"""The store's runs: whose they are, when they were, and how an earlier store gets them."""

import csv
import json
import os
import shutil
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing
from pathlib import Path

import pytest
from gnuradio import nbplc
from gnuradio.nbplc import flowgraph
from gnuradio.nbplc.units import parse_time

from helpers import simulated as sim
from helpers.histories import MIDNIGHT, event, frame, interval, stamp, stored
from helpers.support import COMMAND, ROOT
from helpers.watching import RATE, SETUP, burst, traffic

MONITOR = "monitor --plan g3-cenelec-a --sfsk --store h.db --name cellar --device"
SAMPLES = ROOT / "tests/data/formats/history"


def spans(key, end="stop", since=MIDNIGHT):
    found = nbplc.read_history("h.db")[key]
    return [(parse_time(x["start"]) - since, parse_time(x[end]) - since) for x in found]


def save(name, seconds=3.0, samples=None):
    sim.save(name, (traffic(seconds) if samples is None else samples).astype("f4"), int(RATE))
    return name


def test_a_recording_is_filed_under_its_own_time_and_only_once(cli):
    save("cellar_20260302_000010Z.wav")
    cli(f"{MONITOR} cellar_20260302_000010Z.wav --seconds 1")
    again = cli(f"{MONITOR} cellar_20260302_000010Z.wav")
    assert "already holds this probe's time from" in again.err
    cli(f"{MONITOR} cellar_20260302_000010Z.wav")
    cli(f"{MONITOR} cellar_20260302_000010Z.wav --start 2026-03-02T01:01:00+01:00")
    assert spans("runs") == [(10, 11), (11, 13), (60, 63)]
    assert nbplc.read_history("h.db")["probes"][0]["watched_seconds"] == 6


def test_a_flowgraph_files_a_recording_as_the_command_does():
    source = nbplc.signal_file_source(save("x.wav"), start="2026-03-02T00:00:10Z")
    monitor = nbplc.compliance_monitor(SETUP, RATE, store="h.db")
    flowgraph.run(source, monitor)
    monitor.close()
    assert spans("runs") == [(10, 13)]


def test_the_time_between_a_recordings_captures_was_not_watched(cli):
    burst(traffic(4.0), 120e3, 90, 0, 4).astype("f4").tofile("x.sigmf-data")
    captures = [
        {"core:sample_start": 0, "core:datetime": "2026-03-02T00:00:00Z"},
        {"core:sample_start": 600_000, "core:datetime": "2026-03-02T00:10:00Z"},
    ]
    stated = {"core:datatype": "rf32_le", "core:sample_rate": RATE, "core:version": "1.0.0"}
    Path("x.sigmf-meta").write_text(json.dumps({"global": stated, "captures": captures}))
    assert cli("info x.sigmf-meta --json").json["start_time"] == "2026-03-02T00:00:00.000+00:00"
    cli(f"{MONITOR} x.sigmf-meta --captures saved")
    assert spans("runs") == [(0, 602.5)]
    assert spans("violations", "last_seen") == [(0, 1), (600.5, 602.5)]
    assert nbplc.open_recording(next(Path("saved").glob("*-meta"))).gaps == [600_000]
    assert "watched for 4 s of 10 min 2 s" in cli("history h.db").out


def test_files_without_a_date_neither_overlap_nor_end_in_the_future(cli):
    for name in ("a.wav", "b.wav", "a.wav"):
        if not Path(name).exists():
            os.utime(save(name), (MIDNIGHT + 100, MIDNIGHT + 100))
        cli(f"{MONITOR} {name}")
    assert spans("runs") == [(94, 97), (97, 100)]
    assert "without a date" in cli("history h.db").out


def test_replays_follow_each_other_and_leave_a_live_run_at_its_own_time():
    for _ in range(2):
        stored(interval(n, time=stamp(MIDNIGHT + 1 + n / 100), replayed=True) for n in range(60))
    stored(interval(n, start=MIDNIGHT + 5) for n in range(9))
    runs = nbplc.read_history("h.db")["runs"]
    assert sorted(zip(spans("runs"), (run["dated"] for run in runs), strict=True)) == [
        ((0, 60), False),
        ((5, 14), True),
        ((60, 120), False),
    ]


def test_a_pipe_that_outruns_the_clock_is_known_for_a_replay():
    command = [*COMMAND, *MONITOR.split(), "-", "--rate", "400k"]
    for _ in range(2):
        subprocess.run(command, input=traffic(6.0).tobytes(), check=True, capture_output=True)
    (_, first_stop), (second_start, _) = spans("runs")
    assert first_stop <= second_start
    assert [run["dated"] for run in nbplc.read_history("h.db")["runs"]] == [False, False]


def test_a_made_up_time_keeps_no_dated_recording_out_and_a_copy_is_still_known(cli):
    os.utime(save("undated.wav"), (MIDNIGHT + 3, MIDNIGHT + 3))
    cli(f"{MONITOR} undated.wav")
    cli(f"{MONITOR} {save('dated.wav')} --start 2026-03-02T00:00Z")
    Path("undated.wav").touch()
    assert "is left out" in cli(f"{MONITOR} undated.wav").err
    assert spans("runs") == [(0, 3), (0, 3)]
    assert "in the store twice" in cli(f"{MONITOR} undated.wav --start 2026-03-02T01:00Z").err


def test_no_part_of_an_interval_is_counted_twice_even_while_the_store_is_locked(cli):
    cli(f"{MONITOR} {save('x.wav', 5.0)} --start 2026-03-02T00:00Z --seconds 2.5")
    with closing(sqlite3.connect("h.db", check_same_thread=False)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM runs").fetchall()
        threading.Timer(3, reader.rollback).start()
        cli(f"{MONITOR} x.wav --start 2026-03-02T00:00Z")
    assert spans("runs") == [(0, 2.5), (3, 5)]


def test_a_pause_within_a_long_interval_is_not_watched_and_shifts_nothing():
    """The source stalls from 15 s to 22 s, and the third report is held up for 2 s."""
    broken = {"gaps": 1, "verdict": "inconclusive", "resumed_seconds": 15}
    reports = [interval(0, 10), interval(1, 10, MIDNIGHT + 7, **broken), frame(14), frame(16)]
    stored([*reports, interval(2, 10, MIDNIGHT + 9, fails=True, late_seconds=2)])
    history = nbplc.read_history("h.db")
    assert (spans("runs"), spans("violations", "last_seen")) == ([(0, 37)], [(27, 37)])
    assert (history["probes"][0]["watched_seconds"], history["faults"]) == (30, [])
    during = nbplc.read_history("h.db", MIDNIGHT + 15, MIDNIGHT + 22)
    assert (during["probes"][0]["watched_seconds"], during["senders"]) == (0, [])


def test_a_flowgraph_that_is_stopped_for_a_while_has_watched_nothing_then():
    counts = {"verdict": "pass", "violations": 0, "intervals": {}}
    later = [interval(n, start=MIDNIGHT + 6) for n in range(3, 6)]
    stored([*map(interval, range(3)), event("summary", **counts), *later])
    history = nbplc.read_history("h.db")
    assert (spans("runs"), history["probes"][0]["watched_seconds"]) == ([(0, 12)], 6)
    assert history["faults"] == []


@pytest.mark.parametrize(("length", "step"), [(1, 8), (60, -50)])
def test_a_small_step_of_the_clock_is_found_once_it_has_lasted(length, step):
    stored(interval(n, length, MIDNIGHT + step * (n >= 5)) for n in range(12))
    history = nbplc.read_history("h.db")
    assert [each["event"] for each in history["faults"]] == ["clock_stepped"]
    assert [run["dated"] for run in history["runs"]] == [True, True]
    assert spans("runs")[-1][1] == 12 * length + step


def test_a_time_whose_seconds_are_thinned_is_answered_for_its_whole_minute(monkeypatch):
    monkeypatch.setattr("gnuradio.nbplc.live.history.writer.KEPT_SLOTS", {1: 30, 60: 30})
    stored(interval(n, fails=n == 50) for n in range(200))
    history = nbplc.read_history("h.db", MIDNIGHT + 5, MIDNIGHT + 20)
    (probe,) = history["probes"]
    assert (probe["from"][11:19], probe["to"][11:19]) == ("00:00:00", "00:01:00")
    assert "more than was asked for" in probe["remark"] and len(history["violations"]) == 1


def test_a_summary_names_a_partial_span_and_blames_no_time_that_passed():
    stored(interval(n, fails=n in (0, 9)) for n in range(10))
    (probe,) = nbplc.read_history("h.db", MIDNIGHT + 2, MIDNIGHT + 8)["probes"]
    assert "No interval failed in this time" in probe["summary"]
    partial = {"conditions": [{"id": "partial-span", "text": ""}], "span_hz": [3e3, 168e3]}
    stored([interval(0, start=MIDNIGHT + 99, **partial)])
    (probe,) = nbplc.read_history("h.db", MIDNIGHT + 99)["probes"]
    assert "Only the limits from 3 kHz to 168 kHz" in probe["summary"]


@pytest.mark.parametrize("step", [3600, -3600])
def test_a_step_of_the_clock_stretches_nothing(step):
    stored(interval(n, start=MIDNIGHT + step * (n >= 5), fails=True) for n in range(10))
    expected = sorted([(0, 5), (step + 5, step + 10)])
    assert spans("runs") == spans("violations", "last_seen") == expected
    (fault,) = nbplc.read_history("h.db")["faults"]
    assert fault["event"] == "clock_stepped" and "by 1 h" in fault["reason"]


@pytest.mark.parametrize("ppm", [-500, 500])
def test_a_crystal_that_drifts_is_followed_without_a_fault(ppm):
    stored(
        interval(n, 600, time=stamp(MIDNIGHT + 600 * (n + 1) * (1 + ppm / 1e6))) for n in range(200)
    )
    history = nbplc.read_history("h.db")
    assert (history["faults"], {run["dated"] for run in history["runs"]}) == ([], {True})
    assert spans("runs") == [(0, pytest.approx(120_000 * (1 + ppm / 1e6), abs=4))]
    assert "all of this time" in history["probes"][0]["summary"]


def test_a_stall_and_reports_that_were_lost_are_not_watched():
    stalled = {"verdict": "inconclusive", "rules": [], "traces": [], "gaps": 1}
    heard = [interval(0), frame(0.5, sequence=1), interval(1, **stalled), interval(2, **stalled)]
    stored([*heard, interval(3), frame(3.5, sequence=9), interval(8), frame(8.5, sequence=20)])
    history = nbplc.read_history("h.db")
    assert (spans("runs"), history["probes"][0]["watched_seconds"]) == ([(0, 9)], 3)
    assert history["senders"][0]["lost"] == 0


def test_each_violation_ends_when_it_ended_and_has_its_own_capture(cli):
    samples = burst(burst(traffic(9.0), 170e3, 66, 1.05, 0.5), 120e3, 80, 4.05, 0.4)
    cli(f"{MONITOR} {save('x.wav', samples=samples)} --captures c --start 2026-03-02T00:00Z")
    first, second = nbplc.read_history("h.db")["violations"]
    assert spans("violations", "end") == [(1, 2), (4, 5)]
    for violation, start in ((first, -1), (second, 2)):
        capture = nbplc.open_recording(violation["capture"])
        assert capture.start_time == MIDNIGHT + max(0, start)
        assert (
            capture.read() == samples[max(0, start) * 400_000 : (start + 5) * 400_000].astype("f4")
        ).all()


def test_two_probes_of_one_name_are_told_apart():
    first = nbplc.compliance_monitor(SETUP, RATE, name="cellar", store="h.db")
    others = []

    def start_another_process(report):
        if report["event"] == "interval" and not others:
            command = [*COMMAND, *MONITOR.split(), save("x.wav")]
            others.append(subprocess.run(command, capture_output=True, text=True).stderr)

    first.add_listener(start_another_process)
    flowgraph.run(flowgraph.ChunkSource(iter([traffic(2.0)]), RATE), first)
    first.close()
    assert "so this one is 'cellar (2)'" in others[0]
    found = nbplc.read_history("h.db")["probes"]
    assert [(x["probe"], x["watched_seconds"]) for x in found] == [("cellar", 2), ("cellar (2)", 3)]
    assert sorted(path.name for path in Path().iterdir()) == ["h.db", "x.wav"]


def test_a_sender_that_vanishes_or_misses_too_many_to_count_comes_first():
    def heard(second):
        yield interval(second)
        yield from (frame(second + 0.1, f"0x01{n:02}", second % 256) for n in range(20))
        if second < 50:
            yield frame(second + 0.2, "0x0002", second)
        if not 100 <= second < 250:
            yield frame(second + 0.3, "0x0003", second % 256)

    stored(report for second in range(300) for report in heard(second))
    senders = sorted(nbplc.read_history("h.db")["senders"], key=lambda each: -each["trouble"])
    found = [
        (x["source"], round(x["longest_silence_seconds"]), x["lost_is_known"]) for x in senders
    ]
    assert found[:3] == [("0x0002", 251, True), ("0x0003", 151, False), ("0x0100", 1, True)]
    later = nbplc.read_history("h.db", MIDNIGHT + 260, MIDNIGHT + 290)["senders"]
    assert (later[-1]["source"], later[-1]["frames"], later[-1]["trouble"]) == ("0x0002", 0, 1)


@pytest.mark.parametrize("plan", ["g3-cenelec-a", "prime"])
def test_whole_frames_of_a_test_signal_are_not_damaged(cli, plan):
    cli(f"generate {plan} --seconds 3 -o x.wav")
    cli(f"monitor --plan {plan} --device x.wav --store h.db")
    (sender,) = nbplc.read_history("h.db")["senders"]
    assert sender["frames"] > 20 and sender["failures"] == 0
    listing = cli(f"decode x.wav --plan {plan}").out
    assert "no MAC frame" in listing and " bad " not in listing


def test_a_time_without_data_says_so_and_its_table_has_headings(cli):
    stored([interval(0, calibrated=False, level=177.0)])
    printed = cli("history h.db --from 2026-04-01 --csv empty.csv").out
    assert "Nothing was recorded" in printed and "The store covers 2026-03-0" in printed
    assert "fail" not in printed
    assert Path("empty.csv").read_text().startswith("probe,start,")
    cli("history h.db --csv h.csv")
    (row,) = csv.DictReader(Path("h.csv").read_text().splitlines())
    assert (row["peak_dbuv"], row["peak_relative_db"]) == ("", "57.0")


def test_a_store_of_version_1_reads_the_same_before_and_after_its_upgrade():
    shutil.copy(SAMPLES / "store-v1.sqlite", "h.db")
    before = nbplc.read_history("h.db")
    assert Path("h.db").read_bytes() == (SAMPLES / "store-v1.sqlite").read_bytes()
    assert (before["probes"][0]["watched_seconds"], spans("runs")) == (3, [(0, 3)])
    assert before["runs"][0]["calibrated"] is None
    assert stored([]) == []
    with closing(sqlite3.connect("h.db")) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (2,)
    assert nbplc.read_history("h.db") == before


KILLED_AT_EACH_STATEMENT = """
import itertools, os, shutil, sqlite3, sys
from gnuradio import nbplc
connect, HistoryStore = sqlite3.connect, nbplc.HistoryStore
for last in itertools.count():
    shutil.copy(sys.argv[1], f"{last}.db")
    if not os.fork():
        statements = itertools.count()
        def connect_to_die(*arguments, **keywords):
            db = connect(*arguments, **keywords)
            db.execute("PRAGMA cache_size = 1")  # so that changes reach the disk early
            db.set_trace_callback(lambda _: next(statements) < last or os.kill(os.getpid(), 9))
            return db
        sqlite3.connect = connect_to_die
        HistoryStore(f"{last}.db").close()
        os._exit(0)
    if not os.wait()[1]:
        break
"""


def test_an_upgrade_that_is_killed_at_any_point_loses_nothing():
    sample = SAMPLES / "store-v1.sqlite"
    subprocess.run([sys.executable, "-c", KILLED_AT_EACH_STATEMENT, sample], check=True)
    whole, killed = nbplc.read_history(shutil.copy(sample, "whole")), list(Path().glob("*.db"))
    assert len(killed) > 30
    for path in killed:
        assert nbplc.read_history(path) == whole
        assert stored([], path) == []
        assert nbplc.read_history(path) == whole


def test_a_store_whose_writer_was_killed_with_a_journal_open_is_read():
    whole = nbplc.read_history(shutil.copy(SAMPLES / "store-v1.sqlite", "h.db"))
    dying = (
        "import os, sqlite3; db = sqlite3.connect('h.db'); db.execute('PRAGMA cache_size = 1');"
        "db.execute('UPDATE slots SET spectrum = zeroblob(99999)'); os.kill(os.getpid(), 9)"
    )
    subprocess.run([sys.executable, "-c", dying])
    assert Path("h.db-journal").exists()
    assert nbplc.read_history("h.db") == whole


def test_the_sample_of_version_2_opens_and_can_be_continued():
    """It holds 3 s of cellar.wav from midnight on, with 90 dBuV at 120 kHz in the second."""
    shutil.copy(SAMPLES / "store-v2.sqlite", "h.db")
    history = nbplc.read_history("h.db")
    assert [(run["recording"], run["calibrated"]) for run in history["runs"]] == [
        ("cellar.wav", True)
    ]
    assert (spans("runs"), spans("violations", "last_seen")[0][0]) == ([(0, 3)], 1)
    assert history["violations"][0]["frequency_hz"] == pytest.approx(120e3, abs=50)
    stored([interval(0, start=MIDNIGHT + 5)])
    assert nbplc.read_history("h.db")["probes"][0]["watched_seconds"] == 4


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("SDRSharp_20260302_003000Z_60000Hz_IQ", 1800),
        ("cellar 2026-03-02T02:00:00+01:00", 3600),
        ("cellar_2026-03-02_05-30-00", 0),
        ("gqrx_20260302_000005_60000_400000_fc", 5),
        ("20260301T190000-0500", 0),
        ("a_20260302_000001_utc", 1),
        ("2026-03-02 05.30.00 PM", 12 * 3600),
        ("a_20260302_053000-0002", 0),
        ("serial_20269999_123456", None),
    ],
)
def test_the_time_in_a_files_name_is_read_in_its_zone(cli, monkeypatch, name, start):
    sim.save(f"{name}.wav", traffic(2.0)[:999].astype("f4"), int(RATE))
    with monkeypatch.context() as in_india:
        in_india.setenv("TZ", "IST-5:30")
        time.tzset()
        found = cli("info --json", f"{name}.wav").json["start_time"]
    time.tzset()
    assert (found and parse_time(found) - MIDNIGHT) == start
