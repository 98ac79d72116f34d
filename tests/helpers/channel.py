# SPDX-License-Identifier: GPL-3.0-or-later
"""Passes samples through the simulated line."""

import numpy as np
from gnuradio import blocks, nbplc
from gnuradio.nbplc import flowgraph


def through(samples, **settings):
    sink = blocks.vector_sink_f()
    flowgraph.run(
        blocks.vector_source_f(samples.tolist()), nbplc.line_channel(1e6, **settings), sink
    )
    return np.array(sink.data())
