# SPDX-License-Identifier: GPL-3.0-or-later
"""Signals for the live monitor, and a way to watch them."""

import functools

from gnuradio import nbplc
from gnuradio.nbplc import flowgraph

from helpers.support import faded, generate, sine

RATE = 400e3
SETUP = nbplc.Setup(plan="g3-cenelec-a", sfsk=True)


@functools.cache
def traffic(seconds):
    return generate(SETUP.mask(), seconds=seconds)


def burst(samples, hz, level, start, seconds):
    added = samples.astype(float)
    added[round(start * RATE) :][: round(seconds * RATE)] += faded(
        sine(hz, level, RATE, seconds), RATE
    )
    return added


def watch(*chunks, **settings):
    monitor, reports = nbplc.compliance_monitor(SETUP, RATE, **settings), []
    monitor.add_listener(reports.append)
    flowgraph.run(flowgraph.ChunkSource(iter(chunks), RATE), monitor)
    return reports


def of_kind(reports, kind):
    return [report for report in reports if report["event"] == kind]


def verdicts(reports):
    return [report["verdict"] for report in of_kind(reports, "interval")]
