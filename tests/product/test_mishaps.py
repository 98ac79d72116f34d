# SPDX-License-Identifier: GPL-3.0-or-later
"""A full disk, a closed pipe, a kill, and samples that are no numbers."""

import json
import resource
import subprocess
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, nbplc
from gnuradio.nbplc import flowgraph

from helpers.support import COMMAND, generate, wait_until

CHECK = "check in.wav --plan prime"


@pytest.fixture
def folder(cli, tmp_path):
    cli("generate prime --seconds 0.6 -o in.wav")
    return tmp_path


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def on_a_full_disk(line, room=300):
    """A limit on file size fails a write midway, as a full disk does."""
    return subprocess.run(
        COMMAND + line.split(),
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )


@pytest.mark.parametrize(
    ("line", "name"),
    [
        *(("generate prime -o", f"x.{end}") for end in ("f32", "wav", "npy", "sigmf-meta")),
        ("generate prime --seconds 0.1 -o", "x.cs8"),
        ("transmit prime --seconds 0.5 --device", "x.f32"),
        ("decode in.wav --plan prime --pcap", "x.pcap"),
        (f"{CHECK} --csv", "x.csv"),
        (f"{CHECK} --junit", "x.xml"),
        (f"{CHECK} --plot", "x.png"),
        (f"{CHECK} --report", "x.html"),
    ],
)
def test_a_full_disk_keeps_the_old_file(folder, line, name):
    (folder / name).write_text("old")
    done = on_a_full_disk(f"{line} {name}")
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1].startswith("nbplc: x.")
    assert "Traceback" not in done.stderr
    assert (names(folder), (folder / name).read_text()) == (["in.wav", name], "old")


def test_a_full_disk_leaves_a_log_of_whole_lines_without_a_summary(folder):
    line = "monitor --plan prime --device in.wav --interval 0.25 --jsonl x.jsonl"
    done = on_a_full_disk(line, room=5000)
    events = [json.loads(line)["event"] for line in (folder / "x.jsonl").read_text().splitlines()]
    assert (done.returncode, set(events)) == (2, {"interval"})


def test_a_verdict_that_cannot_be_printed_is_no_pass(folder):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            [*COMMAND, *CHECK.split(), "--json"], stdout=full, stderr=subprocess.PIPE
        )
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)


@pytest.mark.parametrize(
    "line",
    [
        "spectrum in.wav --loop --json",
        "transmit prime --seconds 5 --device -",
        "monitor --plan prime --device in.wav --jsonl - --traces --interval 0.25",
    ],
)
def test_a_closed_pipe_ends_quietly(folder, line):
    with subprocess.Popen(
        COMMAND + line.split(), stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as job:
        job.stdout.close()
        assert (job.stderr.read(), job.wait()) == (b"", 141)


def test_a_kill_leaves_nothing_that_opens(folder, cli):
    with subprocess.Popen([*COMMAND, "generate", "prime", "--seconds=1e4", "-o", "x.wav"]) as job:
        wait_until(lambda: any(path.stat().st_size > 1e5 for path in folder.glob(".x*")))
        job.kill()
    (partial,) = set(names(folder)) - {"in.wav"}
    assert partial.endswith(".partial")
    cli("info", partial).assert_refused()


@pytest.mark.parametrize("fault", [np.nan, np.inf, 3e38])
def test_a_bad_sample_poisons_no_block(fault):
    mask = nbplc.tone_mask("g3-cenelec-a")
    volts = generate(mask, seconds=3.2)
    volts[100_000] = fault
    line = [
        nbplc.termination("fcc", 400e3, 0.1),
        nbplc.line_channel(400e3, echo_gain=0.01, clock_offset_ppm=10),
    ]
    monitor, verdicts = nbplc.compliance_monitor(nbplc.Setup(plan=mask.plan.name), 400e3), []
    monitor.add_listener(
        lambda report: report["event"] == "interval" and verdicts.append(report["verdict"])
    )
    flowgraph.run(flowgraph.ChunkSource(iter([volts]), 1), *line, monitor)
    assert (verdicts[0], verdicts[-1]) == ("inconclusive", "pass")

    counts = blocks.vector_sink_b(2)
    flowgraph.run(
        flowgraph.ChunkSource(iter([volts[:200_000]]), 1),
        nbplc.line_to_radio(400e3, "sc8", 8),
        counts,
    )
    after = np.array(counts.data(), np.uint8).view(np.int8)[::2][150_000:200_000]
    np.testing.assert_allclose(after / 127 * 8, volts[150_000:200_000], atol=0.1)
