# SPDX-License-Identifier: GPL-3.0-or-later
"""A block that a program drops is freed, with its buffers and its radio."""

import gc

import numpy as np
import pytest
from gnuradio import blocks, gr, nbplc
from gnuradio.nbplc import flowgraph

from helpers.support import generate

PLAN, RATE = "g3-cenelec-a", 400e3
MASK, SETUP = nbplc.tone_mask(PLAN), nbplc.Setup(plan=PLAN)


def signal():
    return nbplc.test_signal_source(MASK, RATE, seconds=0.1)


def searching_file_source():
    np.zeros(1000, np.complex64).tofile("air.cf32")
    return nbplc.signal_file_source("air.cf32", rate=RATE, centre=5e6, mask=MASK)


USES = {
    "monitor": lambda: flowgraph.run(signal(), nbplc.compliance_monitor(SETUP, RATE)),
    "converter": lambda: flowgraph.run(
        signal(), nbplc.guarded_converter(PLAN, RATE), blocks.null_sink(gr.sizeof_gr_complex)
    ),
    "file source": lambda: flowgraph.collected(searching_file_source()),
    "modem": lambda: nbplc.modem(MASK, RATE),
    "radio's sink": lambda: nbplc.usrp_sink(PLAN),
    "radio's source": lambda: nbplc.usrp_source(PLAN),
}


@pytest.mark.parametrize("name", USES)
def test_a_block_with_message_ports_is_freed(name, usrp):
    gc.collect()
    before = gr.basic_block_ncurrently_allocated()
    USES[name]()
    usrp.sinks.clear()
    gc.collect()
    gc.collect()  # A Python object that a C++ block held is seen only after that has gone.
    assert gr.basic_block_ncurrently_allocated() <= before


def test_a_block_that_only_its_flowgraph_holds_still_runs():
    volts, sink = generate(MASK, RATE, seconds=0.1), blocks.vector_sink_c()
    graph = gr.top_block()
    graph.connect(blocks.vector_source_f(volts), nbplc.guarded_converter(PLAN, RATE), sink)
    gc.collect()
    graph.run()
    assert np.sum(np.abs(sink.data()) ** 2) > 0 and len(sink.data()) >= len(volts)


@pytest.mark.parametrize("is_kept", [False, True])
def test_a_monitor_that_is_dropped_says_that_it_stores_nothing(capfd, is_kept):
    monitor = nbplc.compliance_monitor(SETUP, RATE, interval_seconds=0.1, store="line.db")
    graph = flowgraph.connected(nbplc.test_signal_source(MASK, RATE, seconds=0.5), monitor)
    if not is_kept:
        del monitor
    graph.run()
    warnings = "".join(capfd.readouterr()).count("keep it in a variable")
    assert warnings == (0 if is_kept else 1)
