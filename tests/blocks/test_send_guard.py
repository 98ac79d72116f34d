# SPDX-License-Identifier: GPL-3.0-or-later
"""What a radio's sink says of the signal that a flowgraph gives it."""

import numpy as np
import pytest
from gnuradio import blocks, filter, gr, nbplc
from gnuradio.nbplc import flowgraph

from helpers.running import running
from helpers.support import PLANS, generate, noise, wait_until

A = nbplc.tone_mask("g3-cenelec-a")


def guarded(*chain, rate=400e3, **settings):
    sink = nbplc.guarded_converter("g3-cenelec-a", rate, **settings)
    sent = flowgraph.collected(*chain, sink, dtype=np.complex64)
    return sink.guard.faults(), sent


@pytest.mark.parametrize("plan", PLANS)
def test_a_compliant_sender_of_any_plan_is_sent_whole_and_in_silence(plan):
    found = nbplc.find_plan(plan)
    mask = nbplc.tone_mask(plan, [] if plan == "prime" else (found.first_hz + found.last_hz) / 2)
    source = nbplc.test_signal_source(mask, 1.25e6, seconds=1.5)
    faults, sent = guarded(source, rate=1.25e6, mute=True)
    assert faults == []
    bare = nbplc.line_to_radio(1.25e6, "fc32", 8, sideband=True)
    source = nbplc.test_signal_source(mask, 1.25e6, seconds=1.5)
    assert np.array_equal(sent, flowgraph.collected(source, bare, dtype=np.complex64))


def test_clipping_and_the_broken_rule_are_logged_once_and_it_goes_on_sending(usrp, capfd):
    sink = nbplc.usrp_sink("g3-cenelec-a")
    flowgraph.run(nbplc.test_signal_source(A, 2.5e6, level_dbuv=135, seconds=4), sink)
    logged = "".join(capfd.readouterr())
    assert logged.count("the signal clips") == logged.count("breaks the total-level limit") == 1
    assert sink.clipped() > 0.1 * 4 * 2.5e6


@pytest.mark.parametrize("mute", [False, True])
def test_a_stream_for_another_rate_is_named_at_once(mute):
    faults, sent = guarded(nbplc.test_signal_source(A, 400e3, frames=2), rate=2.5e6, mute=mute)
    # 35.9 and 90.6 kHz, times 2.5 / 0.4.
    assert all(text in faults[0] for text in ("400 kS/s", "2.5 MS/s", "224.6", "566.4"))
    assert (abs(sent[8000:]).max() < 1e-6) == mute


@pytest.mark.parametrize("own_tones", [False, True])
@pytest.mark.parametrize(("factor", "is_right"), [(5, True), (4, False)])
def test_a_stock_resampler_in_between_is_allowed_for(own_tones, factor, is_right):
    chain = [nbplc.test_signal_source(A, 400e3, seconds=0.5)]
    if own_tones:
        chain = [blocks.vector_source_f(noise(115, 200_000)), nbplc.shaping_filter(A, 400e3)]
    taps = filter.firdes.low_pass_2(factor, factor * 400e3, 200e3, 150e3, 100)
    faults, _ = guarded(*chain, filter.interp_fir_filter_fff(factor, taps), rate=2e6)
    assert any("was made for" in text for text in faults) != is_right


def test_a_stream_without_tags_is_judged_by_the_sinks_plan():
    volts = generate(A, seconds=0.5)
    assert guarded(blocks.vector_source_f(volts))[0] == []
    faults, _ = guarded(blocks.vector_source_f(volts), rate=1e6)
    assert "out-of-band" in " ".join(faults)


def test_the_sinks_own_notch_counts_for_more_than_the_senders():
    source = nbplc.test_signal_source(A, 400e3, seconds=0.5)
    (fault,), _ = guarded(source, mask=nbplc.tone_mask("g3-cenelec-a", sfsk=True))
    assert "breaks the notch limit" in fault


def test_it_mutes_while_a_rule_is_broken_and_follows_the_senders_notch():
    source = nbplc.test_signal_source(A, 400e3, level_dbuv=130)
    sink = nbplc.guarded_converter("g3-cenelec-a", 400e3, 40, mute=True)
    probe = blocks.probe_signal_c()
    graph = gr.top_block()
    graph.connect(source, blocks.throttle(4, 2e6), sink, probe)
    with running(graph):
        wait_until(lambda: sink.guard.muted() and probe.level() == 0)
        logged = sink.guard.faults()
        source.set_level(120)
        wait_until(lambda: not sink.guard.muted() and probe.level() != 0)
        for hz in (50e3, 70e3, 60e3):
            source.set_mask(nbplc.tone_mask("g3-cenelec-a", hz))
            until = source.nitems_written(0) + 600e3
            wait_until(lambda until=until: source.nitems_written(0) > until)
    assert sink.guard.faults() == logged and "total-level" in " ".join(logged)


@pytest.mark.parametrize(("level_dbuv", "full_scale_volts"), [(135, 8), (125, 2)])
def test_the_mute_ends_in_the_silence_after_a_fault(level_dbuv, full_scale_volts):
    sender = nbplc.frame_transmitter(A, 400e3, continuous=True, level_dbuv=level_dbuv)
    sink = nbplc.guarded_converter("g3-cenelec-a", 400e3, full_scale_volts, mute=True)
    graph = flowgraph.connected(sender, blocks.throttle(4, 2e6), sink, blocks.null_sink(8))
    with running(graph):
        sender.send(b"loud")
        wait_until(sink.guard.muted)
        sender.set_level(110)
        until = sender.nitems_written(0) + 3 * 400e3
        wait_until(lambda: sender.nitems_written(0) > until)
        sender.send(b"good")
        wait_until(lambda: not sink.guard.muted())
    assert "clips" in sink.guard.faults()[0]
