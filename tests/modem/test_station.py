# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem's state machine, with no flowgraph and no clock."""

import os
import random
from types import SimpleNamespace

import pytest
from gnuradio import nbplc
from gnuradio.nbplc.mac.link.frame_sizes import Coding, FrameSizes
from gnuradio.nbplc.mac.link.messages import Status, read_message
from gnuradio.nbplc.mac.link.streams import IncomingStream, OutgoingStream, Queued

from helpers.stations import Wire
from helpers.support import random_payloads

FIRST_SEED = int(os.environ.get("NBPLC_FUZZ_SEED", "0"))
SEEDS = range(FIRST_SEED, FIRST_SEED + int(os.environ.get("NBPLC_MODEM_DRAWS", "8")))


def queued(end, count, size=500, to=2):
    packets = random_payloads(count, size, seed=end.address + end.counters.sent)
    assert all(end.station.send(packet, to) for packet in packets)
    return packets


@pytest.mark.parametrize("seed", SEEDS)
def test_no_packet_is_wrong_repeated_reordered_or_lost_in_silence(seed):
    chance = random.Random(seed)
    wire = Wire(3, seed=seed, delay=chance.uniform(0, 0.6), step=0.04, timeout_seconds=10)
    wire.echoes = chance.random() < 0.5
    sent = {(a.address, b.address): [] for a in wire.ends for b in wire.ends if a is not b}
    pending, died_with_sender = {end: [] for end in wire.ends}, set()
    for number in range(150):
        end, other = chance.sample(wire.ends, 2)
        event = chance.random()
        if event < 0.05:
            # Its queue goes with it. The packets that it had confirmed must have arrived.
            unsettled = [each for each in pending[end] if each not in end.failed]
            arrived = {each.data for far in wire.ends for each in far.received}
            assert len(set(unsettled) - arrived) <= end.counters.queued
            died_with_sender.update(unsettled)
            pending[end] = []
            end.restart()
        elif event < 0.15:
            wire.loss = chance.choice([0, 0.05, 0.2, 0.4, 1])
            wire.duplicates = chance.choice([0, 0.1, 0.4])
            wire.tone_snr_db = [chance.uniform(-4, 20)] * 18 + [chance.uniform(-4, 20)] * 18
        elif event < 0.2:
            for each in wire.ends:
                each.is_stalled = each is end and chance.random() < 0.4
        else:
            for part in range(chance.randint(1, 4)):
                data = bytes([number, part]) + chance.randbytes(chance.choice([0, 30, 300, 1500]))
                assert end.station.send(data, other.address)
                sent[end.address, other.address].append(data)
                pending[end].append(data)
        wire.run(chance.expovariate(0.6))
    wire.loss = wire.duplicates = 0
    for end in wire.ends:
        end.is_stalled = False
    assert wire.run(600, wire.is_idle)
    for (source, destination), packets in sent.items():
        arrived = wire.ends[destination - 1].data_from(source)
        assert arrived == [each for each in packets if each in arrived]
        assert set(packets) <= {*arrived, *wire.ends[source - 1].failed, *died_with_sender}
    assert sum(len(end.received) for end in wire.ends) > 30


@pytest.mark.parametrize("echoes", [True, False])
@pytest.mark.parametrize("delay", [0.02, 0.5, 1.2])
def test_it_measures_the_delay_and_then_loses_nothing_to_it(delay, echoes):
    wire = Wire(delay=delay)
    wire.echoes = echoes
    a, b = wire.ends
    there, back = queued(a, 60), queued(b, 60, to=1)
    assert wire.run(90, wire.is_idle)
    assert (b.data_from(1), a.data_from(2)) == (there, back)
    assert a.counters.delay_seconds == pytest.approx(delay, abs=0.04)
    assert (a.counters.sent, a.counters.acknowledged, a.counters.repeated) == (60, 60, 0)
    assert a.warnings == []


def test_a_delay_beyond_the_limit_is_named():
    wire = Wire(delay=2)
    queued(wire.ends[0], 1)
    wire.run(10)
    assert "the delay must be under 1.5 s" in wire.ends[0].warnings[0]


def test_only_the_lost_frames_are_repeated():
    wire = Wire()
    a, b = wire.ends
    frames = iter(range(10**6))
    wire.echoes = False
    wire.damages = lambda frame: frame.get("modulation") == "d8psk" and next(frames) in (3, 4, 20)
    packets = queued(a, 30)
    assert wire.run(30, wire.is_idle)
    assert (b.data_from(1), a.counters.repeated) == (packets, 3)


def test_an_outage_costs_time_and_a_long_one_is_reported():
    wire = Wire()
    a, b = wire.ends
    packets = queued(a, 60)
    wire.run(3)
    wire.loss = 1
    wire.run(20)
    wire.loss = 0
    assert wire.run(40, wire.is_idle)
    assert (b.data_from(1), a.failed) == (packets, [])
    wire.loss = 1
    lost = queued(a, 5)
    assert not wire.run(29, wire.is_idle) and wire.run(5, wire.is_idle)
    assert (a.failed, a.reasons) == (lost, ["nothing got through to modem 2 for 30 s"])
    wire.loss = 0
    later = queued(a, 3, size=7)
    assert wire.run(10, wire.is_idle)
    assert b.data_from(1) == packets + later


def test_a_receiver_that_restarts_costs_only_the_packets_in_doubt():
    wire = Wire()
    a, b = wire.ends
    packets = queued(a, 100)
    wire.run(30, lambda: len(b.received) >= 30)
    b.restart()
    assert wire.run(60, wire.is_idle)
    assert a.reasons == ["modem 2 was restarted"] and len(a.failed) <= 22
    assert b.data_from(1) == packets[:30] + packets[packets.index(a.failed[-1]) + 1 :]
    # After a pause it asks first, so then nothing is in doubt.
    b.restart()
    wire.run(11)
    later = queued(a, 3)
    assert wire.run(10, wire.is_idle) and b.data_from(1)[-3:] == later


def test_a_full_queue_refuses_and_counts():
    a = Wire(queue_length=3).ends[0]
    assert [a.station.send(b"", 2) for _ in range(5)] == [True] * 3 + [False] * 2
    assert (a.counters.queued, a.counters.dropped) == (3, 2)


def test_the_smallest_and_the_largest_packet_arrive():
    wire = Wire()
    a, b = wire.ends
    packets = [b"", *random_payloads(1, 65535), b""]
    assert all(a.station.send(each, 2) for each in packets)
    assert wire.run(60, wire.is_idle) and b.data_from(1) == packets
    with pytest.raises(ValueError, match="65535 bytes at most"):
        a.station.send(bytes(65536), 2)


def test_a_broadcast_is_sent_once_and_not_answered():
    wire = Wire(3)
    a, b, c = wire.ends
    packets = queued(a, 4, size=100, to=0xFFFF)
    wire.run(20)
    assert b.data_from(1) == c.data_from(1) == packets and a.received == []
    assert [each.by for each in wire.log] == [a] * 4
    assert a.counters.delay_seconds == pytest.approx(0.2, abs=0.04)


def test_an_absent_modem_does_not_hold_up_the_packets_for_another():
    wire = Wire()
    a, b = wire.ends
    lost, packets = queued(a, 2, size=9, to=7), queued(a, 20)
    assert wire.run(20, lambda: b.data_from(1) == packets)
    assert wire.run(30, wire.is_idle) and a.failed == lost


@pytest.mark.parametrize("seed", range(3))
def test_five_modems_share_the_line(seed):
    wire = Wire(5, seed=seed)
    wire.loss = 0.02
    for end in wire.ends:
        queued(end, 300, to=end.address % 5 + 1)
    wire.run(90)
    counts = [len(end.received) for end in wire.ends]
    assert min(counts) > sum(counts) / 10 and sum(counts) > 350


@pytest.mark.parametrize(
    ("tone_snr_db", "coding"),
    [
        ([-3] * 36, ("robo", None)),
        ([0] * 36, ("dbpsk", None)),
        ([3] * 36, ("dqpsk", None)),
        ([7] * 36, ("d8psk", None)),
        ([7] * 12 + [-15] * 12 + [7] * 12, ("d8psk", 0x33)),
    ],
)
def test_the_coding_follows_what_the_other_end_hears(tone_snr_db, coding):
    wire = Wire()
    wire.tone_snr_db = tone_snr_db
    a = wire.ends[0]
    queued(a, 5)
    assert wire.run(20, wire.is_idle)
    assert (a.counters.modulation, a.counters.tone_map) == coding


def test_it_steps_down_for_losses_that_the_snr_does_not_show_and_comes_back():
    wire = Wire()
    a, b = wire.ends
    wire.damages = lambda frame: frame.get("modulation") in ("d8psk", "dqpsk")
    packets = queued(a, 1000)
    wire.run(120)
    fixed = Wire()
    fixed.ends[0].station.set_coding(Coding("dbpsk"))
    queued(fixed.ends[0], 1000)
    fixed.run(120)
    assert len(b.received) > 0.8 * len(fixed.ends[1].received)
    wire.damages = lambda frame: False
    assert wire.run(60, lambda: a.counters.modulation == "d8psk")
    assert b.data_from(1) == packets[: len(b.received)] and a.failed == []


def test_a_second_modem_with_the_same_address_is_named():
    wire = Wire(3)
    wire.ends[2].address = 1
    wire.ends[2].restart()
    queued(wire.ends[2], 1)
    wire.run(5)
    assert "has the address 1 too" in wire.ends[0].warnings[0]


def test_offsets_wrap_round():
    sender, receiver = OutgoingStream(1), IncomingStream(random.Random(0))
    sender.confirmed = sender.sent = receiver.offset = 2**32 - 150
    packets, arrived = random_payloads(3, 100), []
    for packet in packets:
        sender.add(Queued(packet, 2, 0))
    for data in reversed(list(iter(lambda: sender.next_data(70), None))):
        arrived += receiver.take(data.offset % 2**32, data.data)
    assert arrived == packets
    assert len(sender.confirm(receiver.offset % 2**32, ())) == 3


@pytest.mark.parametrize(
    ("plan", "tone_map", "response"),
    [
        ("g3-cenelec-a", 0x33, "0a043350" + "00" * 4),
        ("g3-fcc", 0x123456, "0a0256341250" + "00" * 7),
    ],
)
def test_a_status_begins_with_g3s_tone_map_response(plan, tone_map, response):
    sizes = FrameSizes(nbplc.tone_mask(plan))
    status = Status(Coding("dqpsk", tone_map), 10, 1, 2, None, 3, ((4, 5),))
    packed = status.packed(sizes, 100)
    assert packed.hex().startswith(response)
    assert read_message("command", packed, sizes) == status
    assert read_message("command", bytes.fromhex(response), sizes) is None


def test_a_steady_sender_recovers_from_an_outage_longer_than_the_timeout():
    wire = Wire()
    a, b = wire.ends
    packets = random_payloads(400, 20)
    for number, packet in enumerate(packets):
        wire.loss = 20 < number < 300
        assert a.station.send(packet, 2)
        wire.run(0.2)
    assert b.data_from(1)[-1] in packets[-15:]
    assert wire.run(20, wire.is_idle) and {*a.failed, *b.data_from(1)} == set(packets)


def run_beside_foreign_frames(wire, gap, seconds):
    foreign = SimpleNamespace(ok=True, delimiter="data", payload=bytes(10))
    while wire.seconds < seconds and not wire.is_idle():
        for end in wire.ends:
            end.heard.append(foreign)
        wire.run(gap)


def test_light_foreign_traffic_does_not_starve_it():
    wire = Wire(delay=0.3)
    a, b = wire.ends
    packets = queued(a, 20)
    run_beside_foreign_frames(wire, 0.3, 30)
    assert b.data_from(1) == packets


def test_a_line_that_is_never_free_is_named_and_empties_the_queue():
    wire = Wire(timeout_seconds=3)
    a = wire.ends[0]
    packets = queued(a, 2) + queued(a, 2, size=9, to=0xFFFF)
    run_beside_foreign_frames(wire, 0.05, 20)
    assert sorted(a.failed) == sorted(packets) and not wire.log
    assert set(a.reasons) == {"the line was too busy for 12 s"}


@pytest.mark.parametrize("seed", range(3))
def test_eight_modems_that_start_together_give_nothing_up(seed):
    wire = Wire(8, seed=seed, delay=0.3, step=0.04)
    for end in wire.ends:
        queued(end, 10, to=end.address % 8 + 1)
    assert wire.run(300, wire.is_idle) and not any(end.failed for end in wire.ends)
