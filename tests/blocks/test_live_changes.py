# SPDX-License-Identifier: GPL-3.0-or-later
"""Masks that change while a flowgraph runs."""

from itertools import pairwise

import pmt
import pytest
from gnuradio import blocks, gr, nbplc

from helpers.running import Control, Messages, running
from helpers.support import wait_until

RATE = 400e3
AT_50, AT_70 = (nbplc.tone_mask("g3-cenelec-a", hz) for hz in (50e3, 70e3))


class Link:
    """A sender, a noisy line, and every block that listens."""

    def __init__(self):
        self.graph = graph = gr.top_block()
        self.sender = nbplc.test_signal_source(AT_50, RATE, payloads=[bytes(60)])
        self.monitor = nbplc.compliance_monitor(
            nbplc.Setup(plan="g3-cenelec-a", notches=[50e3]),
            RATE,
            interval_seconds=0.5,
            frames=True,
        )
        self.checker = nbplc.mask_checker(AT_50, RATE)
        self.receiver = nbplc.frame_receiver(AT_50, RATE, keep_frames=True)
        self.line = nbplc.line_channel(RATE, noise_dbuv=50)
        graph.connect(self.sender, blocks.throttle(4, 6 * RATE), self.line)
        self.listeners = [self.monitor, self.checker, self.receiver]
        for block in self.listeners:
            graph.connect(self.line, block)
        self.reports = []
        self.monitor.add_listener(self.reports.append)
        self.results = Messages(graph, self.checker, "results")
        self.control = Control(graph, self.sender, *self.listeners)

    def intervals(self):
        return [report for report in self.reports if report["event"] == "interval"]

    def wait_for(self, verdict, **fields):
        wanted = {"verdict": verdict, **fields}.items()
        wait_until(lambda: any(wanted <= each.items() for each in self.intervals()))
        seen = len(self.results)
        wait_until(lambda: verdict in [each["verdict"] for each in self.results.values()[seen:]])


@pytest.mark.parametrize("way", ["sender first", "sender last", "message"])
def test_a_notch_that_moves_everywhere_fails_nothing_and_loses_no_frame(way):
    link = Link()
    with running(link.graph):
        link.wait_for("pass")
        if way == "message":
            link.control.send(notches=[70e3], level_dbuv=118)
        else:
            for block in [link.sender, *link.listeners][:: 1 if way == "sender first" else -1]:
                block.set_mask(AT_70)
        link.wait_for("pass", notches_hz=[[70e3, 70e3]])
    assert {each["verdict"] for each in link.intervals() + link.results.values()} == {
        "pass",
        "inconclusive",
    }
    frames = link.receiver.take_frames()[:-1]  # The last is cut off.
    assert all(frame.ok for frame in frames)
    steps = {b.start_sample - a.start_sample for a, b in pairwise(frames)}
    assert max(steps) < 1.2 * min(steps)
    result = link.checker.result()
    assert result.mask.same_as(AT_70) and "mask-changed" in [each.id for each in result.conditions]


def test_a_notch_that_only_the_judges_get_fails():
    link = Link()
    with running(link.graph):
        link.wait_for("pass")
        link.monitor.set_mask(AT_70)
        link.checker.set_mask(AT_70)
        link.wait_for("fail")
    after = [each for each in link.intervals() if each["notches_hz"] == [[70e3, 70e3]]]
    assert "pass" not in [each["verdict"] for each in after]


def test_a_failure_is_not_forgotten_when_only_the_sender_mends_it():
    link = Link()
    link.sender.set_mask(AT_70)
    with running(link.graph):
        link.wait_for("fail")
        link.sender.set_mask(AT_50)
        wait_until(lambda: link.intervals()[-1]["verdict"] == "pass")
    assert link.checker.result().verdict == "fail"


def test_all_follow_a_new_plan_that_the_rate_holds(capfd):
    link = Link()
    with running(link.graph):
        link.control.send(plan="g3-fcc")
        link.wait_for("pass", plan="g3-cenelec-a")
        link.control.send(plan="prime", notches=[])
        link.wait_for("pass", plan="prime")
    assert "".join(capfd.readouterr()).count("too low for g3-fcc") == 4
    assert "fail" not in [each["verdict"] for each in link.intervals()]
    assert "pad_len" in [frame for frame in link.receiver.take_frames() if frame.ok][-1].header


@pytest.mark.parametrize(
    "make",
    [
        lambda: nbplc.test_signal_source(AT_50, RATE),
        lambda: nbplc.frame_transmitter(AT_50, RATE, continuous=True),
        lambda: nbplc.ofdm_modulator(AT_50),
        lambda: nbplc.shaping_filter(AT_50, RATE),
        lambda: nbplc.frame_receiver(AT_50, RATE),
        lambda: nbplc.mask_checker(AT_50, RATE),
        lambda: nbplc.line_monitor(AT_50, RATE),
        lambda: nbplc.radio_to_line(RATE, mask=AT_50, max_offset_hz=1e3),
    ],
)
def test_a_bad_value_and_an_unknown_key_are_logged_and_the_rest_is_taken(make, capfd):
    block, graph = make(), gr.top_block()
    if block.input_signature().min_streams():
        size = block.input_signature().sizeof_stream_item(0)
        graph.connect(blocks.null_source(size), blocks.throttle(size, 4e5 / size), block)
    if block.output_signature().min_streams():
        graph.connect(block, blocks.throttle(4, RATE), blocks.null_sink(4))
    control = Control(graph, block)
    with running(graph):
        control.send(notches=[(30e3, 95e3)])
        control.send(notches="wide")
        control.send(level=100, sfsk=True, modulation="dbpsk")
        wait_until(lambda: len(block.mask().notches) == 2)
        block._post(pmt.intern("control"), pmt.cons(pmt.intern("notches"), pmt.from_double(70e3)))
        wait_until(lambda: block.mask().same_as(AT_70))
    logged = "".join(capfd.readouterr())
    assert [logged.count(text) for text in ("too few tones", "must be a number", "key '")] == [
        1,
        1,
        1,
    ]
    assert "key 'level' is unknown" in logged and "level_dbuv" in logged
    assert ("'modulation' is ignored" in logged) == isinstance(block, nbplc.ofdm_modulator)


@pytest.mark.parametrize("make", [nbplc.test_signal_source, nbplc.frame_transmitter])
def test_a_sender_of_frames_says_that_it_takes_no_gains(make, capfd):
    sender, graph = make(AT_50, RATE), gr.top_block()
    graph.connect(sender, blocks.throttle(4, RATE), blocks.null_sink(4))
    control = Control(graph, sender)
    with running(graph):
        control.send(gains_db=[-20.0] * 36, notches=[70e3])
        wait_until(lambda: sender.mask().same_as(AT_70))
    assert "'gains_db' is ignored" in "".join(capfd.readouterr())


@pytest.mark.parametrize("listed", [[0, 1, 5], [1, 1, 0, 0, 0, 1]])
def test_a_tone_map_is_a_list_too(listed, cli):
    mask = nbplc.tone_mask("g3-cenelec-a")
    assert nbplc.largest_payload(mask, tone_map=listed) == nbplc.largest_payload(
        mask, tone_map=0x23
    )
    cli(f"generate g3-cenelec-a --frames 1 -o a.wav --tone-map {','.join(map(str, listed))}")
    assert cli("decode a.wav --json").json["frames"][0]["header"]["tone_map"] == 0x23


@pytest.mark.parametrize(
    "line",
    [
        "generate g3-cenelec-a --frames 1 -o b.wav",
        "check a.wav --plan g3-cenelec-a",
        "check a.wav",
        "decode a.wav --plan g3-cenelec-a",
    ],
)
def test_the_command_warns_of_a_notch_in_khz(cli, line):
    cli("generate g3-cenelec-a --seconds 0.3 -o a.wav")
    run = cli(f"{line} --notch 63.3")
    assert (run.out + run.err).count("notches are in Hz, not kHz") == 1
