# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio that stops is closed and opened again."""

import numpy as np
import pytest
from gnuradio import blocks, gr, nbplc
from gnuradio.nbplc import flowgraph
from gnuradio.nbplc.radios.receiving import reopening

from helpers.mocks import reports
from helpers.support import generate, wait_until

PRIME = nbplc.tone_mask("prime")
RATE = 100e6 / 256


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(reopening, "SILENT_SECONDS", 2)
    monkeypatch.setattr(reopening, "RETRY_SECONDS", 0.1)


def test_a_usrp_that_lost_power_is_measured_again(cli, usrp, impatient):
    volts = generate(PRIME, RATE, seconds=2.2)
    usrp.line, usrp.power_fails_at, usrp.absent_for = lambda _: volts / 10, 0.3, 3
    run = cli(f"monitor --plan prime --device uhd --rate {RATE} --full-scale 10 --jsonl -")
    events = [each["event"] for each in reports(run.out, "source_stalled", "source_back")]
    assert events == ["source_stalled", "source_back"]
    intervals = reports(run.out, "interval")
    assert (intervals[0]["verdict"], run.status) == ("inconclusive", 3)
    assert any(each["level_dbuv"] == pytest.approx(120, abs=0.5) for each in intervals[-2:])
    assert (run.err.count("No devices found"), run.err.count("was opened again")) == (1, 1)


def test_another_usrp_is_not_taken_for_the_one_that_stopped(usrp, impatient):
    usrp.line, usrp.power_fails_at = lambda _: np.zeros(400_000), 0.1
    source, remarks = nbplc.usrp_source("prime", RATE), []
    source.clock.remark, usrp.serial = remarks.append, "F4A2"
    with flowgraph.Running(flowgraph.connected(source, blocks.null_sink(gr.sizeof_float))):
        wait_until(lambda: remarks)
        assert ("serial F4A1 (now F4A2)" in remarks[0], source.clock.stalled) == (True, True)
        usrp.serial = "F4A1"
        wait_until(lambda: not source.clock.stalled)


def test_a_flowgraph_with_a_radio_can_be_stopped_and_started(usrp):
    source = nbplc.usrp_source("prime", RATE)
    graph = flowgraph.connected(source, blocks.null_sink(gr.sizeof_float))
    for seconds in (0.2, 0.6):
        with flowgraph.Running(graph, (source,)):
            wait_until(lambda seconds=seconds: source.clock.given_seconds > seconds)


def test_a_hackrf_is_taken_up_again_and_not_the_unit_that_has_moved_into_its_place(hackrf):
    line = "monitor --plan prime --device hackrf:hackrf=0 --centre 10M --rate 2M --jsonl -"
    log = ""
    with hackrf.start(f"{line} --interval 0.5", stall_at=0.3, stall_for=8) as job:
        try:
            while not reports(log, "source_back") or reports(log, "interval")[-1]["gaps"]:
                log += job.stdout.readline()
        finally:
            job.terminate()
        errors = job.communicate()[1]
    assert "no unit has a serial number that ends in a06063c8234e1001" in errors
    assert "was opened again" in errors
