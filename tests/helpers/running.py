# SPDX-License-Identifier: GPL-3.0-or-later
"""Flowgraphs that are changed while they run."""

from contextlib import contextmanager

import pmt
from gnuradio import blocks


@contextmanager
def running(graph):
    graph.start()
    try:
        yield graph
    finally:
        graph.stop()
        graph.wait()


class Messages:
    """What leaves a block's port, as Python values."""

    def __init__(self, graph, block, port):
        self._store = blocks.message_debug()
        graph.msg_connect(block, port, self._store, "store")

    def __len__(self):
        return self._store.num_messages()

    def raw(self):
        return [self._store.get_message(n) for n in range(len(self))]

    def values(self):
        return [pmt.to_python(each) for each in self.raw()]

    def payloads(self):
        return [bytes(pmt.u8vector_elements(pmt.cdr(each))) for each in self.raw()]


class Control:
    """Sends one dictionary to many blocks, through a stock block."""

    def __init__(self, graph, *targets):
        self._relay = blocks.var_to_msg_pair("unused")
        for target in targets:
            graph.msg_connect(self._relay, "msgout", target, "control")

    def send(self, **settings):
        self._relay.message_port_pub(pmt.intern("msgout"), pmt.to_pmt(settings))
