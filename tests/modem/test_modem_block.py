# SPDX-License-Identifier: GPL-3.0-or-later
"""PLC Modem in flowgraphs, which run as fast as they can and are timed by their samples."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, nbplc

from helpers.mac_frames import tshark
from helpers.modems import MASK, RATE, Inbox, Line
from helpers.support import check, decode, random_payloads

NOTCHED = nbplc.tone_mask("g3-cenelec-a", sfsk=True)


def post(modem, port, message):
    modem._link.to_basic_block()._post(pmt.intern(port), message)


def pdu(data, **metadata):
    return pmt.cons(pmt.to_pmt(metadata), pmt.to_pmt(np.frombuffer(data, np.uint8)))


def carries(line, packets, seconds=40):
    known = len(line.received[1].messages)
    assert all(map(line.modems[0].send, packets))
    line.run(seconds, lambda: not line.modems[0].counters()["queued"])
    line.run(seconds, lambda: len(line.received[1].messages) >= known + len(packets))
    return line.received[1].data[known:] == packets


@pytest.mark.parametrize(
    "path",
    [
        {"snr_db": 1.8, "modulation": "dqpsk"},
        {"offset_hz": 17e3},
        {"mask": nbplc.tone_mask("g3-cenelec-b")},
        {"mask": nbplc.tone_mask("g3-fcc"), "rate": 1.2e6, "delay": 0.02},
    ],
    ids=["lossy", "radios", "cenelec-b", "fcc"],
)
def test_packets_arrive_whole_and_in_order(path):
    with Line(**path) as line:
        assert carries(line, random_payloads(10, 400))
    assert pmt.to_python(pmt.car(line.received[1].messages[0])) == {"source": 1, "destination": 2}
    if "snr_db" in path:
        assert line.modems[0].counters()["repeated"] > 0


def test_what_it_sends_is_g3_and_keeps_a_mask_that_changes():
    line, sink = Line(), blocks.vector_sink_f()
    line.graph.connect(line.modems[0], sink)
    answers = nbplc.frame_receiver(NOTCHED, RATE, keep_frames=True)
    line.graph.connect(line.modems[1], answers)
    packets = random_payloads(30, 500)
    with line:
        assert all(map(line.modems[0].send, packets))
        assert line.run(20, lambda: len(line.received[1].messages) >= 3)
        line.modems[0].set_mask(NOTCHED)
        changed = sink.nitems_read(0) + round(0.3 * RATE)  # A frame may be under way.
        post(line.modems[1], "control", pmt.to_pmt({"sfsk": True}))
        assert line.run(40, lambda: line.modems[0].counters()["acknowledged"] == 30)
        line.run(0.5)
    assert line.received[1].data == packets and line.modems[1].mask().same_as(NOTCHED)
    volts = np.array(sink.data(), np.float32)[changed:]
    assert check(volts, RATE, NOTCHED).verdict == "pass"
    poll = decode(volts, RATE, NOTCHED)[-1]
    (asked,) = nbplc.read_mac([poll], NOTCHED, RATE)
    assert poll.delimiter == "data-response"
    assert asked.fields["ack_request"] and asked.fields["tone_map_request"]
    *_, status, ack = answers.take_frames()
    assert nbplc.read_mac([status], NOTCHED, RATE)[0].fields["command"] == "tone-map-response"
    assert (ack.delimiter, ack.header["fcs"]) == ("ack", asked.fields["fcs"])


def test_it_goes_on_after_a_stop_and_after_a_lock():
    line, packets = Line(), random_payloads(12, 500)
    assert all(map(line.modems[0].send, packets))
    with line:
        assert line.run(20, lambda: line.received[1].messages)
    with line:
        line.graph.lock()
        line.graph.unlock()
        assert line.run(40, lambda: len(line.received[1].messages) == 12)
    assert line.received[1].data == packets


def test_its_ports_report_what_failed_and_the_counters(capfd):
    line, counters, given_up = Line(queue_length=2, timeout_seconds=1), Inbox(), Inbox()
    modem = line.modems[0]
    line.graph.msg_connect(modem, "counters", counters, "in")
    line.graph.msg_connect(modem, "given_up", given_up, "in")
    for message in (pdu(b"a", send_to=9), pdu(b"b", send_to=9), pdu(b"c"), pdu(b"d", send_to=1)):
        post(modem, "to_send", message)
    post(modem, "to_send", pmt.intern("text"))
    post(modem, "control", pmt.to_pmt({"masked_tones": list(range(23, 50))}))
    with line:
        assert line.run(30, lambda: len(line.failed[0].messages) == 4)
        known = len(given_up.messages)
        assert line.run(30, lambda: len(given_up.messages) > known + 1)
    reasons = [pmt.to_python(pmt.car(each))["reason"] for each in line.failed[0].messages]
    assert line.failed[0].data == [b"c", b"d", b"a", b"b"]
    assert "full" in reasons[0] and "own address" in reasons[1] and "modem 9" in reasons[2]
    assert pmt.to_python(given_up.messages[-1]) == ("given_up", 2)
    assert pmt.to_python(counters.messages[-1])["dropped"] == 2
    log = "".join(capfd.readouterr())
    assert all(text in log for text in ("queue is full", "given up", "PDU refused", "too few"))
    assert modem.mask().same_as(MASK)


def test_wireshark_shows_both_ways_once():
    line = Line(settings_of_first={"wireshark": "link.pcap"})
    with line:
        assert carries(line, [b"Hello"])
    rows = tshark("link.pcap", "wpan.src16", "wpan.dst16", "wpan.frame_type", "wpan.seq_no")
    assert {tuple(row[:3]) for row in rows} == {
        ("0x0001", "0x0002", "0x0001"),
        ("0x0002", "0x0001", "0x0003"),
    }
    assert len({tuple(row) for row in rows}) == len(rows) >= 5


@pytest.mark.parametrize(
    ("plan", "settings", "reason"),
    [
        ("prime", {}, "G3's plans only"),
        ("g3-cenelec-a", {"address": 0xFFFF}, "every modem"),
        ("g3-cenelec-a", {"address": 2}, "own address"),
        ("g3-cenelec-a", {"destination": -1}, "0xffff"),
        ("g3-cenelec-a", {"queue_length": 0}, "at least 1"),
        ("g3-cenelec-a", {"timeout_seconds": 0}, "over 0 s"),
        ("g3-cenelec-a", {"modulation": "qam"}, "dqpsk"),
        ("g3-cenelec-a", {"tone_map": 3}, "fixed modulation"),
        ("g3-cenelec-a", {"modulation": "robo", "tone_map": [2]}, "too few tones"),
    ],
)
def test_a_bad_setting_is_refused(plan, settings, reason):
    with pytest.raises(ValueError, match=reason):
        nbplc.modem(nbplc.tone_mask(plan), **settings)
