# SPDX-License-Identifier: GPL-3.0-or-later
"""A driver that throws or hangs ends the command with its cause, a summary and a status."""

import json
import signal
import sys

import numpy as np
import pytest
from gnuradio.nbplc.radios.receiving import reopening

from helpers.mocks import reports
from helpers.support import wait_until

PITAYA = "--device soapy:redpitaya"
SEND = f"transmit prime {PITAYA} --centre 5M"
REFUSED = "the radio could not be started: SoapyRedPitaya could not connect"


def impatient(line):
    """The command, with a short deadline for a driver."""
    script = (
        "from gnuradio.nbplc import cli, flowgraph; flowgraph.DRIVER_SECONDS = 1; exit(cli.run())"
    )
    return [sys.executable, "-c", script, *line.split()]


def assert_ended(run, cause):
    assert (run.returncode, cause in run.stderr.splitlines()[-1]) == (2, True), run.stderr


@pytest.mark.parametrize(
    "line",
    [
        f"{SEND} --repeat",
        f"survey --plan prime {PITAYA}",
        f"calibrate --plan prime {PITAYA} --tone 60k --level 100",
        f"calibrate --transmit --plan prime {PITAYA} --centre 5M --tone 60k",
        f"selftest --plan prime {PITAYA} --centre 5M",
    ],
)
def test_a_start_that_throws_ends_each_command(soapy_radio, line):
    assert_ended(soapy_radio(line, refused_from=1), REFUSED)


def test_a_monitor_whose_radio_does_not_start_sums_up_and_ends(soapy_radio):
    run = soapy_radio(f"monitor --plan prime {PITAYA} --json", refused_from=1)
    assert_ended(run, REFUSED)
    assert json.loads(run.stdout)["verdict"] == "inconclusive"


def test_a_radio_counts_as_opened_again_only_once_it_has_started(soapy_radio):
    line, log = f"monitor --plan prime {PITAYA} --jsonl -", ""
    with soapy_radio.start(line, lost_at=0.3, refused_from=2, refused_to=3) as job:
        try:
            while not reports(log, "source_back"):
                log += job.stdout.readline() or "the monitor has ended"
        finally:
            job.terminate()
        errors = job.communicate()[1]
    said = ["LIBUSB_TRANSFER_NO_DEVICE", f"again: {REFUSED}", "was opened again"]
    assert [errors.count(text) for text in said] == [1, 1, 1]
    assert sorted(said, key=errors.index) == said


def test_a_stop_that_throws_does_not_abort_the_monitor(soapy_radio):
    run = soapy_radio(f"monitor --plan prime {PITAYA} --json", lost_at=1.5, stop_throws=1)
    assert_ended(run, "LIBUSB_TRANSFER_NO_DEVICE; only a new run can open it again")
    summary = json.loads(run.stdout)
    assert (summary["verdict"], summary["seconds"] > 1) == ("inconclusive", True)


def test_an_unplugged_b200_ends_the_monitor_with_a_summary(cli, usrp, monkeypatch):
    monkeypatch.setattr(reopening, "SILENT_SECONDS", 1.5)
    usrp.model, usrp.board = "B200", "AD9361"
    usrp.line, usrp.power_fails_at = lambda _: np.zeros(1_000_000), 0.2
    run = cli("monitor --plan prime --device uhd --centre 433M --rate 500k --json")
    assert (run.status, run.json["verdict"]) == (2, "inconclusive")
    assert "LIBUSB_ERROR_NO_DEVICE" in run.err.splitlines()[-1]


def test_a_sender_that_is_unplugged_says_how_far_it_got(soapy_radio):
    run = soapy_radio(f"{SEND} --repeat", lost_at=0.6, stop_throws=1)
    assert_ended(run, "the radio failed: usb rx6 transfer status")
    assert "frames went out" in run.stderr


@pytest.mark.parametrize("line", [SEND, f"monitor --plan prime {PITAYA}"])
def test_a_start_that_never_returns_has_a_deadline(soapy_radio, line):
    assert_ended(soapy_radio(impatient(line), hangs=1), "hangs: it has not started in 1 s")


def test_ctrl_c_ends_a_sender_whose_start_never_returns(soapy_radio, tmp_path):
    with soapy_radio.start(SEND, hangs=1) as job:
        try:
            wait_until((tmp_path / "hanging").exists)
            job.send_signal(signal.SIGINT)
            assert job.wait(60) == 130
        finally:
            job.kill()


USERS_FLOWGRAPHS = """
from gnuradio import blocks, gr, nbplc
sender = nbplc.test_signal_source(nbplc.tone_mask("prime"), 1.25e6)
sink = nbplc.soapy_sink("redpitaya", "prime", 1.25e6, centre_hz=5e6)
source = nbplc.soapy_source("redpitaya", "prime", None)
for chain in [(sender, sink), (source, blocks.null_sink(4))]:
    graph = gr.top_block()
    graph.connect(*chain)
    graph.run()
print("errors:", sink.error, source.error)
"""


def test_a_users_flowgraph_ends_and_logs_the_cause(soapy_radio):
    run = soapy_radio([sys.executable, "-c", USERS_FLOWGRAPHS], refused_from=1)
    logged, _, errors = (run.stderr + run.stdout).partition("errors:")
    assert (run.returncode, logged.count(REFUSED), errors.count(REFUSED)) == (0, 2, 2), run


def test_a_radio_that_never_comes_back_ends_inconclusive_and_on_time(soapy_radio):
    line = f"monitor --plan prime {PITAYA} --seconds 4 --jsonl -"
    run = soapy_radio(line, lost_at=1.5, refused_from=2)
    last = reports(run.stdout, "interval")[-1]
    assert (last["verdict"], last["seconds"] < 6) == ("inconclusive", True)
