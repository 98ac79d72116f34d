# SPDX-License-Identifier: GPL-3.0-or-later
"""When a sender counts as out, by G3's polls and PRIME's keep-alives."""

import pytest
from gnuradio.nbplc.mac import MacFrame
from gnuradio.nbplc.survey.exchanges import MOST_SENDERS, Exchanges
from gnuradio.nbplc.survey.outages import Outages

METER, NODE = "0x0007", "0:7"


class Line:
    def __init__(self):
        self.exchanges, self.seconds = Exchanges(), 0
        self.outages = Outages(self.exchanges, lambda *_: {"cause": "unknown"}, lambda *_: True)

    def hear(self, source, destination, after=0.1, type="data", **fields):
        self.seconds += after
        mac = MacFrame(ok=True, type=type, source=source, destination=destination, fields=fields)
        self.outages.follow(self.exchanges.overdue(self.seconds), None)
        self.outages.follow(self.exchanges.hear(mac, self.seconds), None)

    def poll(self, answers, tries=1, acknowledged=False):
        fcs = round(10 * self.seconds)
        for _ in range(tries):
            self.hear("0x0000", METER, fcs=fcs, ack_request=True)
        if acknowledged:
            self.outages.follow(self.exchanges.hear_an_ack(fcs, self.seconds), None)
        if answers:
            self.hear(METER, "0x0000")
        self.hear("0x0000", "0xffff", after=10)

    def keep_alives(self, rx_counts):
        """A miss is repeated after 10 s, as in a real network's log."""
        for number, rx_count in enumerate(rx_counts):
            after = 10 if number and rx_count == rx_counts[number - 1] else 32
            fields = {"downlink": True, "rx_count": rx_count % 8, "tx_count": number % 8}
            self.hear("base", NODE, after, "control", **fields)

    @property
    def out(self):
        return [each.sender for each in self.outages.open]


@pytest.fixture
def line():
    line = Line()
    for _ in range(20):
        line.poll(answers=True)
    return line


def test_a_meter_that_is_not_asked_is_not_out(line):
    line.hear("0x0000", "0xffff", after=86400)
    assert line.outages.count == 0


def test_repeated_polls_make_an_outage_that_an_answer_ends(line):
    line.poll(answers=False, tries=6)
    assert line.out == [METER]
    line.poll(answers=True)
    assert (line.out, line.outages.count) == ([], 1)


def test_an_ack_is_an_answer(line):
    for _ in range(10):
        line.poll(answers=False, acknowledged=True)
    assert line.outages.count == 0


def test_a_poll_that_is_not_repeated_was_acknowledged_out_of_earshot(line):
    line.poll(answers=True, tries=2)
    for _ in range(10):
        line.poll(answers=False)
    assert line.outages.count == 0


def test_frames_that_need_no_answer_each_are_no_misses(line):
    for number in range(8):
        line.hear(METER, "0x0000", fcs=number)
    for number in range(8):
        line.hear("0x0000", METER, fcs=number)
    line.hear(METER, "0x0000")
    assert (line.outages.count, line.outages.unanswered) == (0, {})


def test_an_answer_may_lie_in_a_gap(line):
    for _ in range(10):
        line.hear("0x0000", METER)
        line.exchanges.break_off()
    assert line.outages.count == 0


@pytest.mark.parametrize(("misses", "out"), [(0, []), (5, []), (14, [NODE])])
def test_a_node_that_is_never_heard_is_followed_by_the_bases_counter(misses, out):
    line = Line()
    line.keep_alives([*range(20), *[19] * misses])
    assert line.out == out


def test_senders_beyond_the_limit_are_noticed():
    line = Line()
    for number in range(MOST_SENDERS + 1):
        assert not line.exchanges.has_too_many_senders
        line.hear(f"0x{number:04x}", None)
    assert line.exchanges.has_too_many_senders
