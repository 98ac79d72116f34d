# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks live through a stop, a lock, a retuning and a new mask, in any order."""

import itertools
import json
import os
import random
import sys
import threading

import numpy as np
import pmt
import pytest
from gnuradio import analog, blocks, gr, nbplc

from helpers import air
from helpers.support import generate, sine, wait_until

RATE = 400e3
PLAN = "g3-cenelec-a"
MASK = nbplc.tone_mask(PLAN)
# What a radio can hear of the line at each of its tunings.
SETUP = nbplc.Setup(plan=PLAN, require=(10e3, 145e3))
SEEDS = range(int(os.environ.get("NBPLC_FUZZ_ROUNDS", 3)))
# Class 122 allows 134 dBuV, which the default level keeps by a few dB.
TOO_LOUD_DBUV = nbplc.find_plan(PLAN).default_level_dbuv + 15


def watching(rate, **options):
    monitor = nbplc.compliance_monitor(SETUP, rate, name="probe", **options)
    reports = []
    monitor.add_listener(reports.append)
    return monitor, reports


def events(reports, *kinds):
    return [report for report in reports if report["event"] in kinds]


class Valve(gr.sync_block):
    """Lets so many samples through. As with a radio, the buffers before it are always full."""

    def __init__(self):
        super().__init__("valve", [np.float32], [np.float32])
        self.passed = self.allowed = 0
        self._moved = threading.Condition()

    def work(self, inputs, outputs):
        with self._moved:
            # It returns now and then, so that its flowgraph can be stopped.
            self._moved.wait_for(lambda: self.passed < self.allowed, timeout=0.05)
            count = min(len(inputs[0]), self.allowed - self.passed)
            outputs[0][:count] = inputs[0][:count]
            self.passed += count
            if self.passed == self.allowed:
                self._moved.notify_all()
        return count

    def play(self, seconds):
        with self._moved:
            self.allowed += round(seconds * RATE)
            self._moved.notify_all()
            self._moved.wait_for(lambda: self.passed == self.allowed)


class Bench:
    """A sender and every measuring block, on a wire or with two radios between them."""

    def __init__(self, radios, **signal):
        self.graph = gr.top_block()
        self.sender = nbplc.test_signal_source(MASK, RATE, **signal)
        self.valve, self.radios = Valve(), radios
        self.graph.connect(self.sender, self.valve)
        self.takers, line, self.rate = [self.sender], self.valve, RATE
        if radios:
            self.up = nbplc.line_to_radio(RATE, "fc32", 100, sideband=True, line_centre_hz=60e3)
            self.down = nbplc.radio_to_line(
                RATE, line_centre_hz=60e3, volts_per_unit=100, mask=MASK, max_offset_hz=3e3
            )
            noisy = blocks.add_cc()
            # 10 mV. With far less, the search misplaces a rare frame even without any break.
            self.graph.connect(analog.fastnoise_source_c(analog.GR_GAUSSIAN, 1e-4, 1), (noisy, 1))
            self.graph.connect(self.valve, self.up, blocks.rotator_cc(0.02), noisy, self.down)
            self.takers.append(self.down)
            line, self.rate = self.down, self.down.line_rate()
        self.monitor, self.reports = watching(self.rate, interval_seconds=0.5, frames=True)
        self.checker = nbplc.mask_checker(MASK, self.rate, SETUP.options())
        self.receiver = nbplc.frame_receiver(MASK, self.rate, keep_frames=True)
        self.line, self.measuring = line, [self.monitor._block, self.checker, self.receiver]
        for block in (self.monitor, self.checker, self.receiver):
            self.graph.connect(line, block)
            self.takers.append(block)

    def play(self, seconds):
        """The measuring blocks keep up, but for a quarter of a second."""
        for piece in np.diff([*np.arange(0, seconds, 0.25), seconds]):
            self.valve.play(piece)
            wait_until(lambda: self.waiting_seconds() < 0.25)

    def waiting_seconds(self):
        written = self.line.nitems_written(0)
        return (written - min(b.nitems_read(0) for b in self.measuring)) / self.rate

    def restart(self, _):
        self.graph.stop()
        self.graph.wait()
        self.graph.start()

    def relock(self, _):
        self.graph.lock()
        self.graph.unlock()

    def remask(self, draw):
        mask = nbplc.tone_mask(PLAN, notches=draw.choice([[], [50e3], [63e3], [75e3]]))
        for block in draw.sample(self.takers, len(self.takers)):
            block.set_mask(mask)

    def retune(self, draw):
        hz = draw.choice([40e3, 55e3, 60e3, 70e3])
        self.down.configure(line_centre_hz=hz)
        self.up.set_centre(hz)

    def run(self, seed):
        draw = random.Random(seed)
        breaks = [self.restart, self.relock, self.remask]
        if self.radios:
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
    assert sum(frame.ok for frame in bench.receiver.take_frames()) > 20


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
        for rule in ("in-band", "total-level"):
            told = events(bench.reports, "violation_start", "violation_end")
            assert [r["event"] for r in told if r["rule"]["id"] == rule] == ["violation_start"]


def run(*chain):
    graph = gr.top_block()
    graph.connect(*chain)
    graph.run()
    return graph


def tag(offset, key, value):
    return gr.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def test_nothing_is_judged_across_a_break_and_it_is_no_gap():
    good = generate(MASK, RATE, seconds=1.5)
    cut = 300_123  # in the middle of a frame
    spliced = np.r_[good[:cut], -good[cut - 777 :], good]
    results = []
    for tags in ([], [tag(cut, "break", pmt.from_double(0))]):
        checker = nbplc.mask_checker(MASK, RATE)
        run(blocks.vector_source_f(spliced, tags=tags), checker)
        results.append(checker.result())
    assert [result.verdict for result in results] == ["fail", "pass"]
    assert results[1].gaps == 0
    assert "break" in [condition.id for condition in results[1].conditions]


def test_a_failure_outlasts_a_retuning_to_another_span():
    bad, good = (generate(MASK, RATE, seconds=2, shaping=shaping) for shaping in (False, True))
    narrower = nbplc.input_facts(span=(9e3, 150e3)).to_pmt()
    source = blocks.vector_source_f(np.r_[bad, good], tags=[tag(len(bad), "input", narrower)])
    checker = nbplc.mask_checker(MASK, RATE)
    run(source, checker)
    result = checker.result()
    assert result.verdict == "fail"
    assert ["before" in each.text for each in result.conditions if each.id == "break"] == [True]


def test_a_violation_that_a_retuning_puts_out_of_reach_does_not_end():
    good = generate(MASK, RATE, seconds=7)
    narrower = nbplc.input_facts(span=(9e3, 120e3)).to_pmt()
    source = blocks.vector_source_f(
        good + sine(140e3, 100, RATE, 7), tags=[tag(round(2 * RATE), "input", narrower)]
    )
    monitor, reports = watching(RATE, interval_seconds=0.5)
    run(source, monitor)
    assert events(reports, "violation_start") and not events(reports, "violation_end")
    assert len(events(reports, "interval")) == 14 and monitor.error is None


def test_a_second_run_gives_the_same_frames_at_their_own_offset():
    sent = generate(MASK, RATE, frames=5, payloads=[b"hello"])
    sideband = air.sideband(sent, RATE, RATE)
    source = blocks.vector_source_c(air.shifted(sideband, RATE, 3000))
    converter = nbplc.radio_to_line(RATE, mask=MASK, max_offset_hz=10e3)
    receiver = nbplc.frame_receiver(MASK, converter.line_rate(), keep_frames=True)
    graph = run(source, converter, receiver)
    first = receiver.take_frames()
    source.set_data(air.shifted(sideband, RATE, -4000))
    graph.run()
    for frames, hz in ((first, 3000), (receiver.take_frames(), -4000)):
        assert [frame.frequency_offset_hz for frame in frames] == pytest.approx([hz] * 5, abs=20)


@pytest.mark.parametrize(
    "make",
    [
        lambda: nbplc.shaping_filter(MASK, RATE),
        lambda: nbplc.line_channel(RATE, clock_offset_ppm=50),
        lambda: nbplc.line_to_radio(RATE, "f32", 8, leading_zeros=100, trailing_zeros=200),
    ],
    ids=["shaping_filter", "line_channel", "line_to_radio"],
)
def test_a_block_that_is_run_again_gives_the_same_samples(make):
    source, sink = blocks.vector_source_f(generate(MASK, RATE, frames=1)), blocks.vector_sink_f()
    graph = run(source, make(), sink)
    first = sink.data()
    sink.reset()
    source.rewind()
    graph.run()
    assert np.allclose(sink.data(), first, atol=1e-5) and np.ptp(first) > 0.1


def test_a_second_start_keeps_the_buffer_that_rides_out_a_verdict(capfd):
    converter = nbplc.radio_to_line(RATE)
    graph = run(blocks.vector_source_c([0] * 1000), converter, blocks.null_sink(4))
    graph.run()
    assert "instead of requested" not in "".join(capfd.readouterr())


def test_the_check_for_repeated_buffers_can_be_run_again():
    samples = air.received(np.zeros(100_000), noise_volts=1)
    source, sink = blocks.vector_source_c(samples), blocks.vector_sink_c()
    graph = run(source, nbplc.repeat_guard(1024, 4), sink)
    source.rewind()
    graph.run()
    assert np.array_equal(sink.data(), np.r_[samples, samples])


@pytest.mark.parametrize("radios", [False, True], ids=["wire", "radios"])
def test_masks_that_follow_closely_lose_no_frame(radios):
    bench, draw = Bench(radios, payloads=[bytes(20)]), random.Random(1)
    bench.graph.start()
    for _ in range(6):
        bench.play(0.3)
        bench.remask(draw)
    bench.play(2)
    bench.graph.stop()
    bench.graph.wait()
    frames = bench.receiver.take_frames()
    pauses = [b.start_sample - a.start_sample - a.samples for a, b in itertools.pairwise(frames)]
    assert all(frame.ok for frame in frames) and len(frames) > 30
    assert min(pauses) >= 0 and max(pauses) < min(frame.samples for frame in frames)


@pytest.mark.parametrize(
    ("listener", "raised"), [(lambda _: 1 / 0, ZeroDivisionError), (sys.exit, SystemExit)]
)
def test_a_listener_that_raises_is_reported_and_costs_the_others_nothing(listener, raised):
    monitor, reports = watching(RATE, interval_seconds=0.5)
    monitor.add_listener(listener)
    later = []
    monitor.add_listener(later.append)
    run(nbplc.test_signal_source(MASK, RATE, seconds=2), monitor)
    assert isinstance(monitor.error, raised)
    (fault,) = events(reports, "monitor_fault")
    assert raised.__name__ in fault["reason"]
    assert later == reports and len(events(later, "interval")) == 4


def test_a_report_that_cannot_be_made_is_a_fault_and_no_pass(monkeypatch, tmp_path):
    monitor, reports = watching(RATE, store=tmp_path / "line.db")

    def spoil_the_next(report):
        monkeypatch.setattr("gnuradio.nbplc.live.reports.Picture.fields", lambda *_: {}["x"])

    monitor.add_listener(spoil_the_next)
    run(nbplc.test_signal_source(MASK, RATE, seconds=3), monitor)
    monitor.close()
    assert isinstance(monitor.error, KeyError)
    assert [report["event"] for report in events(reports, "monitor_fault", "summary")] == [
        "monitor_fault",
        "summary",
    ]
    assert reports[-1]["verdict"] == "inconclusive"
    assert "monitor_fault" in json.dumps(nbplc.read_history(tmp_path / "line.db"))


def test_a_radio_that_is_retuned_before_its_converter_fails_nothing():
    bench = Bench(radios=True)
    bench.graph.start()
    for hz in (45e3, 60e3, 45e3, 60e3):
        bench.play(2.6)
        bench.up.set_centre(hz)
        bench.play(0.02)
        bench.down.configure(line_centre_hz=hz)
    bench.play(3)
    bench.graph.stop()
    bench.graph.wait()
    assert not events(bench.reports, "violation_start")
    assert bench.checker.result().verdict == "pass"


def test_a_failure_outlasts_a_retuning_after_which_all_is_well():
    bench = Bench(radios=True, level_dbuv=TOO_LOUD_DBUV)
    bench.graph.start()
    bench.play(3)
    bench.sender.set_level(None)
    bench.play(1)
    bench.down.configure(line_centre_hz=45e3)
    bench.up.set_centre(45e3)
    bench.play(4)
    bench.graph.stop()
    bench.graph.wait()
    assert events(bench.reports, "interval")[-2]["verdict"] == "pass"
    assert bench.checker.result().verdict == "fail"


def test_a_file_that_a_lock_has_cut_does_not_pass_and_is_saved_with_its_gap():
    generate(MASK, RATE, seconds=5).tofile("good.f32")
    source, valve = nbplc.signal_file_source("good.f32", rate=RATE), Valve()
    checker, sink = nbplc.mask_checker(MASK, RATE), nbplc.signal_file_sink("a.sigmf-meta", RATE)
    (monitor, reports), graph = watching(RATE), gr.top_block()
    graph.connect(source, valve)
    for block in (checker, sink, monitor):
        graph.connect(valve, block)
    graph.start()
    valve.play(1.5)
    wait_until(lambda: sink.nitems_read(0) == valve.passed)
    for _ in range(3):
        graph.lock()
        graph.unlock()
    valve.allowed = 10**9
    graph.wait()
    assert (checker.result().verdict, checker.result().gaps) == ("inconclusive", 0)
    assert reports[-1]["verdict"] == "inconclusive" and not events(reports, "samples_lost")
    assert min(np.diff([report["seconds"] for report in events(reports, "interval")])) > 0
    saved = nbplc.open_recording("a.sigmf-meta")
    assert (saved.samples, saved.gaps, sink.error) == (valve.passed, [1.5 * RATE], None)
    assert np.array_equal(saved.read()[:600_000], np.fromfile("good.f32", np.float32, 600_000))
