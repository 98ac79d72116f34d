# SPDX-License-Identifier: GPL-3.0-or-later
"""The store: what it keeps, what it thins, and what it survives."""

import csv
import json
import os
import resource
import shutil
import sqlite3
import subprocess
from contextlib import closing
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from gnuradio import nbplc
from gnuradio.nbplc.live.history import reading, spectra, writer

from helpers import simulated as sim
from helpers.histories import MIDNIGHT, ending, frame, interval, stamp, stored
from helpers.support import COMMAND, ROOT, noise, volts, wait_until
from helpers.watching import RATE, burst, of_kind, traffic, watch

MONITOR = "monitor --plan g3-cenelec-a --sfsk --store h.db"


def slots(step, path="h.db"):
    with reading.probes_in(Path(path)) as (past,):
        found = {}
        for start, _, slot in past.slots(reading.Stretch(step, 0, 2**40)):
            found[start] = found[start] + slot if start in found else slot
        return found


def counted(path="h.db", **span):
    return sum(nbplc.read_history(path, **span)["intervals"].values())


def test_a_violation_is_stored_with_its_worst_reading_and_its_capture(cli):
    sim.save("x.wav", burst(traffic(7.0), 120e3, 72, 1.1, 1.8).astype("f4"), int(RATE))
    summary = cli(f"{MONITOR} --device x.wav --captures saved --json").json
    history = cli("history h.db --json").json
    assert history["intervals"] == summary["intervals"]
    (violation,) = history["violations"]
    limit = 89 - 23 * np.log(120 / 9) / np.log(150 / 9)
    assert violation["margin_db"] == pytest.approx(limit - 72, abs=0.3)
    assert (violation["rule"], violation["frequency_hz"]) == (
        "out-of-band",
        pytest.approx(120e3, abs=50),
    )
    assert history["probes"][0]["from"] < violation["start"] < violation["end"]
    assert nbplc.open_recording(violation["capture"]).seconds > 3
    assert "out-of-band" in cli("history h.db").out
    assert sorted(path.name for path in Path().glob("h.db*")) == ["h.db"]


@pytest.mark.parametrize("decodes", [True, False])
@pytest.mark.parametrize("duty", [1, 0.5])
def test_the_noise_is_that_between_the_frames(decodes, duty):
    """White noise of 70 dBuV has 56.25 kHz of its 200 kHz in the band."""
    sender = nbplc.test_signal_source(nbplc.tone_mask("g3-cenelec-a", sfsk=decodes), RATE, frames=1)
    one, line = nbplc.flowgraph.collected(sender), noise(70, int(RATE))
    line *= np.arange(len(line)) % 4000 < 4000 * duty
    for start in np.arange(0.01, 0.9, 0.15):
        line[round(start * RATE) :][: len(one)] += one
    (report,) = of_kind(watch(line), "interval")
    in_band = 70 + 10 * np.log10(56.25 / 200 * duty)
    assert report["noise_dbuv"] == pytest.approx(in_band, abs=0.7)


def test_thinning_keeps_every_peak_every_violation_and_the_mean(monkeypatch):
    monkeypatch.setattr(writer, "KEPT_SLOTS", {1: 30, 60: 30})
    levels = np.random.default_rng(1).integers(20, 60, 400)
    levels[7] = 99
    reports = [interval(n, 30, level=float(level), fails=n == 3) for n, level in enumerate(levels)]
    stored([*reports[:5], ending(reports[3]), *reports[5:]])
    assert len(slots(1)) < 100
    assert len(slots(60)) < 100
    first = slots(3600)[MIDNIGHT].spectrum
    at_60_khz = np.searchsorted(spectra.EDGES_HZ, 60e3)
    assert first.highest_dbuv[at_60_khz] == 99
    assert first.mean[at_60_khz] == pytest.approx(1e6 * volts(levels[:120]).mean(), rel=1e-4)
    history = nbplc.read_history("h.db")
    assert history["intervals"] == {"pass": 399, "fail": 1, "inconclusive": 0, "idle": 0}
    assert [each["start"][:19] for each in history["violations"]] == ["2026-03-02T00:01:30"]


def test_a_carrier_lies_in_its_own_bin():
    stored([interval(0, fails=True)])
    above_the_band = np.where(spectra.CENTRES_HZ > 100e3, slots(1)[MIDNIGHT].spectrum.highest, 0)
    place = above_the_band.argmax()
    assert spectra.EDGES_HZ[place] <= 120e3 < spectra.EDGES_HZ[place + 1]
    assert above_the_band[place] / 10 == pytest.approx(90, abs=0.3)


def test_any_stretch_of_time_is_counted_exactly(cli):
    start = MIDNIGHT + 3400
    stored(interval(n, start=start) for n in range(400))
    for first, last in np.sort(np.random.default_rng(2).choice(401, (30, 2), replace=False)):
        assert counted(start=start + first, stop=start + last) == last - first
    asked = cli("history h.db --json --from 2026-03-02T01:57:00+01:00 --to 2026-03-02T01:00:05Z")
    assert asked.json["intervals"]["pass"] == 185
    assert cli("history h.db --from 1440m").status == cli("history h.db --from 24h").status != 2
    cli("history h.db --from yesterday").assert_refused("no time such as")
    cli("history h.db --probe attic").assert_refused("no probe 'attic', but cellar")


def test_a_restart_leaves_a_gap_and_a_violation_without_an_end():
    stored(interval(n, fails=n > 0) for n in range(3))
    stored(interval(n, start=MIDNIGHT + 10, fails=True) for n in range(2))
    assert [start - MIDNIGHT for start in slots(1)] == [0, 1, 2, 10, 11]
    found = [
        (x["start"][17:19], x["last_seen"][17:19], x["end"])
        for x in nbplc.read_history("h.db")["violations"]
    ]
    assert found == [("01", "03", None), ("10", "12", None)]


def test_reports_that_jitter_leave_no_gap():
    late = np.random.default_rng(3).uniform(0, 0.9, 20)
    stored(interval(n, time=stamp(MIDNIGHT + n + 1 + late[n] * (n > 0))) for n in range(20))
    assert list(slots(1)) == list(range(MIDNIGHT, MIDNIGHT + 20))


def test_a_clock_that_steps_back_overwrites_nothing():
    before = [interval(n, level=80.0) for n in range(20)]
    after = [interval(n, start=MIDNIGHT - 15, level=30.0) for n in range(20, 40)]
    stored(before + after)
    assert counted() == 40
    assert [np.nanmax(each.spectrum.highest_dbuv) for each in slots(1).values()] == [80] * 20 + [
        30
    ] * 5
    assert [each["event"] for each in nbplc.read_history("h.db")["faults"]] == ["clock_stepped"]


def test_each_senders_frames_failures_and_losses():
    heard = [
        frame(0.1 * n, sequence=number % 256, snr_db=10 + n)
        for n, number in enumerate([254, 255, 255, 256, 260])
    ]
    stored([interval(0), *heard, frame(0.7, source=None, ok=False, snr_db=3)])
    keys = ("source", "frames", "failures", "lost", "snr_db", "least_snr_db")
    found = [tuple(each[key] for key in keys) for each in nbplc.read_history("h.db")["senders"]]
    assert found == [("0x0001", 5, 0, 3, 12, 10), ("unknown", 1, 1, 0, 3, 3)]


def test_the_cap_costs_the_fine_slots_first_and_then_says_so():
    assert stored((interval(n, fails=n == 0) for n in range(600)), cap_megabytes=1) == []
    assert (counted(), len(nbplc.read_history("h.db")["violations"])) == (600, 1)
    events = stored((interval(n, 3600, MIDNIGHT + 3600) for n in range(400)), cap_megabytes=1)
    assert "the cap of 1 MB" in events[0]["reason"]
    assert sum(path.stat().st_size for path in Path().glob("h.db*")) <= 1e6
    assert counted(stop=MIDNIGHT + 3600) == 600


def test_a_locked_file_raises_an_event_and_loses_nothing():
    with nbplc.HistoryStore("h.db") as store, closing(sqlite3.connect("h.db")) as other:
        other.execute("BEGIN IMMEDIATE")
        store(interval(0))
        store.flush()
        assert [each["reason"] for each in store.events()] == ["database is locked"]
        other.rollback()
        store(interval(1))
        store.flush()
        assert store.events() == [{"event": "store_back"}]
        assert counted() == 2


def test_a_disk_that_takes_no_more_stops_no_measurement():
    stored(interval(n) for n in range(3))
    command = [
        *COMMAND,
        *MONITOR.split(),
        "--device",
        "-",
        "--rate",
        "400k",
        "--no-clock",
        "--jsonl",
        "-",
    ]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, bufsize=0
    ) as monitor:
        monitor.stdin.write(traffic(7.0)[:600_000].astype("f4").tobytes())
        monitor.stdin.flush()
        first = monitor.stdout.readline()
        # From now on the system refuses to let any of its files grow.
        resource.prlimit(monitor.pid, resource.RLIMIT_FSIZE, (1, 1))
        rest, _ = monitor.communicate(traffic(7.0)[600_000:].astype("f4").tobytes())
    reports = list(map(json.loads, [first, *rest.splitlines()]))
    assert (monitor.returncode, len(of_kind(reports, "interval"))) == (0, 7)
    assert of_kind(reports, "store_fault")
    assert counted() >= 3


def test_it_is_read_while_it_is_written_and_survives_being_killed():
    command = [*COMMAND, *MONITOR.split(), "--device", "-", "--rate", "400k", "--no-clock"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as monitor:
        monitor.stdin.write(traffic(3.5).astype("f4").tobytes())
        monitor.stdin.flush()
        wait_until(lambda: Path("h.db-wal").exists() and counted() == 3)
        monitor.kill()
    assert counted() == 3
    stored([interval(0)])
    assert counted() == 4


@pytest.mark.parametrize("kind", ["text", "another database", "a later version"])
def test_a_file_that_is_no_store_of_ours_is_left_untouched(cli, kind):
    if kind == "text":
        Path("h.db").write_text("my notes")
    else:
        if kind == "a later version":
            stored([])
        with closing(sqlite3.connect("h.db")) as db:
            db.executescript("CREATE TABLE mine (x); PRAGMA user_version = 3")
    before = Path("h.db").read_bytes()
    sim.save("x.wav", traffic(2.0), int(RATE))
    for command in (f"{MONITOR} --device x.wav", "history h.db", "view ipc://probe --store h.db"):
        cli(command).assert_refused("h.db", "version 3" if "later" in kind else "no store")
    assert (Path("h.db").read_bytes(), len(list(Path().glob("h.db*")))) == (before, 1)


def test_a_viewer_keeps_all_its_probes_in_one_store():
    from gnuradio.nbplc.sockets import publish

    address = f"ipc://@nbplc-test-{os.getpid()}"
    command = [*COMMAND, "view", address, "--store", "h.db"]
    with (
        publish(address, 100) as socket,
        subprocess.Popen(command, stdout=subprocess.DEVNULL) as viewer,
    ):

        def has_both():
            for name in ("attic", "cellar\ud800"):
                socket.send_json(interval(0, probe=name))
            return Path("h.db-wal").exists() and len(nbplc.read_history("h.db")["probes"]) == 2

        try:
            wait_until(has_both)
        finally:
            viewer.terminate()
    assert viewer.returncode == 0


def test_the_table_has_a_row_for_each_second_and_no_formula(cli):
    stored(interval(n, probe="=1+1", level=40.0 + n) for n in range(3))
    cli("history h.db --csv h.csv")
    rows = list(csv.DictReader(Path("h.csv").read_text().splitlines()))
    assert [(row["probe"], row["peak_dbuv"]) for row in rows] == [
        ("'=1+1", f"4{n}.0") for n in range(3)
    ]
    cli("history h.db --csv h.db").assert_refused("it is an input")


def test_the_sample_of_version_1_opens_and_can_be_continued():
    """It holds 3 s with 90 dBuV at 120 kHz in the second, a frame at 20 dB, and a stall."""
    shutil.copy(ROOT / "tests/data/formats/history/store-v1.sqlite", "h.db")
    history = nbplc.read_history("h.db")
    assert history["intervals"] == {"pass": 2, "fail": 1, "inconclusive": 0, "idle": 0}
    assert [(x["start"][:19], x["end"][:19]) for x in history["violations"]] == [
        ("2026-03-02T00:00:01", "2026-03-02T00:00:03")
    ]
    assert [(x["source"], x["snr_db"]) for x in history["senders"]] == [("0x0001", 20)]
    assert [each["event"] for each in history["faults"]] == ["source_stalled"]
    at_120_khz = np.searchsorted(spectra.EDGES_HZ, 120e3) - 1
    assert slots(3600)[MIDNIGHT].spectrum.highest_dbuv[at_120_khz] == pytest.approx(90, abs=0.3)
    stored([interval(0, start=MIDNIGHT + 5)])
    assert counted() == 4


def test_the_simulated_week_loses_a_meter_each_evening(cli, monkeypatch):
    monkeypatch.setattr("gnuradio.nbplc.cli.simulated_line.HOURS", 30)
    history = cli("demo line --json").json
    assert "simulated" in history["probes"][0]["remark"]
    assert {round(each["frequency_hz"], -3) for each in history["violations"]} == {124e3}
    assert {(x["sender"], x["cause"]) for x in history["outages"]} == {("0x0027", "noise")}
    blamed = [x for x in history["interferers"] if x["id"] == history["outages"][0]["interferer"]]
    assert blamed[0]["frequency_hz"] == pytest.approx(62e3, abs=2e3)
    ends = [
        datetime.fromisoformat(x["end"]).astimezone() for x in history["violations"] if x["end"]
    ]
    assert ends and all(end.hour == (23 if end.weekday() >= 4 else 22) for end in ends)
