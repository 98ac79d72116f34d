# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks live through a stop, a lock, a retuning and a new mask, in any order."""

import os
import random

import numpy as np
import pmt
import pytest
from gnuradio import analog, blocks, gr, nbplc

from helpers import air
from helpers.support import collect, failed, generate, sine, wait_until

RATE = 400e3
PLAN = "g3-cenelec-a"
MASK = nbplc.tone_mask(PLAN)
SEEDS = range(int(os.environ.get("NBPLC_FUZZ_ROUNDS", 3)))
# Class 122 allows 134 dBuV, which the default level keeps by a few dB.
TOO_LOUD_DBUV = nbplc.find_plan(PLAN).default_level_dbuv + 15


def watching(rate, **options):
    monitor = nbplc.compliance_monitor(nbplc.Setup(plan=PLAN), rate, name="probe", **options)
    reports = []
    monitor.add_listener(reports.append)
    return monitor, reports


def events(reports, *kinds):
    return [report for report in reports if report["event"] in kinds]


class Bench:
    """A sender and every measuring block, on a wire or with two radios between them."""

    def __init__(self, radios, **signal):
        self.graph = gr.top_block()
        self.sender = nbplc.test_signal_source(MASK, RATE, **signal)
        self.takers, line, self.rate = [self.sender], self.sender, RATE
        if radios:
            self.up = nbplc.line_to_radio(RATE, "fc32", 100, sideband=True, centre_hz=60e3)
            self.down = nbplc.radio_to_line(
                RATE, centre_hz=60e3, volts_per_unit=100, mask=MASK, max_offset_hz=3e3
            )
            noisy = blocks.add_cc()
            self.graph.connect(analog.fastnoise_source_c(analog.GR_GAUSSIAN, 1e-6, 1), (noisy, 1))
            self.graph.connect(self.sender, self.up, blocks.rotator_cc(0.02), noisy, self.down)
            self.takers.append(self.down)
            line, self.rate = self.down, self.down.line_rate()
        self.monitor, self.reports = watching(self.rate, interval_seconds=0.5, frames=True)
        self.checker = nbplc.mask_checker(MASK, self.rate)
        self.receiver = nbplc.frame_receiver(MASK, self.rate, keep_frames=True)
        # Buffers stay nearly empty behind it, as behind a radio, which is far slower.
        for block in (self.monitor, self.checker, self.receiver):
            self.graph.connect(line, block)
            self.takers.append(block)

    def play(self, seconds):
        end = self.checker.nitems_read(0) + seconds * self.rate
        wait_until(lambda: self.checker.nitems_read(0) >= end)

    def restart(self, _):
        self.graph.stop()
        self.graph.wait()
        self.graph.start()

    def relock(self, _):
        self.graph.lock()
        self.graph.unlock()

    def remask(self, draw):
        mask = nbplc.tone_mask(PLAN, notches=draw.choice([[], [50e3], [63e3], [75e3]]))
        # The test's thread may be held up between two blocks for longer than a signal's way takes.
        self.graph.lock()
        for block in self.takers:
            block.set_mask(mask)
        self.graph.unlock()

    def retune(self, draw):
        hz = draw.choice([40e3, 55e3, 60e3, 70e3])
        self.down.configure(centre_hz=hz)
        self.up.set_centre(hz)

    def run(self, seed):
        draw = random.Random(seed)
        breaks = [self.restart, self.relock, self.remask]
        if self.sender is not self.takers[0] or hasattr(self, "down"):
            breaks.append(self.retune)
        self.verdicts = []
        self.graph.start()
        try:
            self.play(2)
            for _ in range(8):
                draw.choice(breaks)(draw)
                self.play(draw.choice([0, 0.01, 0.2, 0.7, 2.5]))
                self.verdicts.append(self.checker.result().verdict)
            self.play(8)
        finally:
            self.graph.stop()
            self.graph.wait()
        return self

    def assert_reports_kept_coming(self):
        assert self.monitor.error is None
        assert not events(self.reports, "samples_lost", "monitor_fault")
        assert self.checker.result().gaps == 0
        times = [report["seconds"] for report in events(self.reports, "interval")]
        assert times[-1] > 9 and max(np.diff([0, *times])) <= 0.75
        assert self.reports[-1]["event"] == "summary"


@pytest.mark.parametrize("radios", [False, True], ids=["wire", "radios"])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_compliant_signal_never_fails(seed, radios):
    bench = Bench(radios).run(seed)
    bench.assert_reports_kept_coming()
    assert "fail" not in bench.verdicts
    assert not events(bench.reports, "violation_start")
    assert bench.checker.result().verdict == "pass"
    assert "pass" in [report["verdict"] for report in events(bench.reports, "interval")[-3:]]
    frames = bench.receiver.take_frames()
    assert len(frames) > 20


@pytest.mark.parametrize("radios", [False, True], ids=["wire", "radios"])
@pytest.mark.parametrize(
    "fault", [{"level_dbuv": TOO_LOUD_DBUV}, {"shaping": False}], ids=["loud", "unshaped"]
)
@pytest.mark.parametrize("seed", SEEDS)
def test_a_bad_signal_never_passes(seed, radios, fault):
    bench = Bench(radios, **fault).run(seed)
    bench.assert_reports_kept_coming()
    assert "pass" not in bench.verdicts
    assert bench.checker.result().verdict == "fail"
    assert {"pass", "idle"}.isdisjoint(r["verdict"] for r in events(bench.reports, "interval"))
    if "level_dbuv" in fault:
        for rule in ("in_band", "total_level"):
            told = events(bench.reports, "violation_start", "violation_end")
            assert [r["event"] for r in told if r["rule"]["id"] == rule] == ["violation_start"]
