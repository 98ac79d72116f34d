# SPDX-License-Identifier: GPL-3.0-or-later
"""What the checker, the monitor and the EMI receiver give to stock blocks."""

import numpy as np
import pytest
from gnuradio import blocks, gr, nbplc

from helpers.running import Messages
from helpers.support import generate, sine

RATE = 400e3
AXIS = nbplc.display_axis(10e3, 500, 256)
HZ = 10e3 + 500 * np.arange(256)
NOTCHED = nbplc.tone_mask("g3-cenelec-a", sfsk=True)


def streams_of(graph, block, lengths):
    sinks = [blocks.vector_sink_f(length) for length in lengths]
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    graph.run()
    return [np.reshape(sink.data(), (-1, n))[::16] for sink, n in zip(sinks, lengths, strict=True)]


@pytest.mark.parametrize(("sfsk", "verdict"), [(True, "pass"), (False, "fail")])
def test_the_checker_reports_each_second_and_at_the_end(sfsk, verdict):
    graph, checker = gr.top_block(), nbplc.mask_checker(NOTCHED, RATE, axis=AXIS)
    graph.connect(
        nbplc.test_signal_source(nbplc.tone_mask("g3-cenelec-a", sfsk=sfsk), RATE, seconds=2.5),
        checker,
    )
    results, shown = Messages(graph, checker, "results"), []
    to_variable = blocks.msg_pair_to_var(shown.append)
    graph.msg_connect(checker, "verdict", to_variable, "inpair")
    margins, readings, limits = streams_of(graph, checker, [1, 256, 256])

    assert [(each["seconds"], each["last"]) for each in results.values()] == [
        (1, False),
        (2, False),
        (2.5, True),
    ]
    last = results.values()[-1]
    assert (last["verdict"], shown[-1]) == (verdict, verdict.upper())
    worst = min(
        (r for r in checker.result().rules if r.result == verdict), key=lambda r: r.margin_db
    )
    assert (last["rule"], last["margin_db"], last["frequency_hz"]) == (
        worst.id,
        worst.margin_db,
        worst.frequency_hz,
    )
    assert margins[-1] == pytest.approx(worst.margin_db)
    over = HZ[readings[-1] > limits[-1]]
    if verdict == "fail":
        assert last["rule"] == "notch" and last.get("headroom_db", 0) <= 0
        assert len(over) > 15 and over.min() >= 62.5e3 and over.max() <= 74.5e3
    else:
        assert len(over) == 0
    # EN 50065-1: from 89 dBuV at 9 kHz to 66 at 150 kHz, straight in log f.
    assert limits[-1][HZ == 120e3] == pytest.approx(
        89 - 23 * np.log(120 / 9) / np.log(150 / 9), abs=0.1
    )


def test_a_monitors_failing_message_names_its_rule_and_has_no_room():
    graph = gr.top_block()
    monitor = nbplc.compliance_monitor(nbplc.Setup(plan="g3-cenelec-a", sfsk=True), RATE)
    graph.connect(
        blocks.vector_source_f(generate(nbplc.tone_mask("g3-cenelec-a"), seconds=2)), monitor
    )
    verdicts, pairs = Messages(graph, monitor, "verdicts"), Messages(graph, monitor, "verdict")
    graph.run()
    first = verdicts.values()[0]
    assert (first["verdict"], first["rule"]) == ("fail", "notch") and first["margin_db"] < -20
    assert 63e3 <= first["frequency_hz"] <= 74e3 and "headroom_db" not in first
    assert pairs.values()[0] == ("verdict", "FAIL")


def test_the_emi_receivers_traces_keep_a_carrier_between_two_points():
    graph, receiver = gr.top_block(), nbplc.emi_receiver(RATE, axis=AXIS)
    graph.connect(blocks.vector_source_f(sine(50.2e3, 80, RATE, 1.5)), receiver)
    for trace in streams_of(graph, receiver, [256] * 3):
        assert len(trace) == 2 and np.isfinite(trace).all()
        assert HZ[trace[-1].argmax()] == 50e3 and trace[-1].max() == pytest.approx(80, abs=0.5)
