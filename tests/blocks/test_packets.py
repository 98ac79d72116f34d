# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets through the transmitter and the receiver, with the MAC frame added and stripped."""

import subprocess

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, nbplc
from gnuradio.nbplc import flowgraph
from gnuradio.nbplc.mac import complete_mac, prime, prime_segments
from gnuradio.nbplc.mac.packets import DEFAULT_PAN, DEFAULT_SNA, Packer
from gnuradio.nbplc.mac.repeats import Repeats

from helpers.running import Messages, running
from helpers.support import program, random_payloads, wait_until


def volts_of(mask, rate, packets, **settings):
    sender = nbplc.packet_transmitter(mask, rate, **settings)
    for packet in packets:
        sender.send(packet)
    sender.finish()
    return flowgraph.collected(sender)


def received(mask, rate, volts, noise_dbuv=90, **settings):
    receiver, graph = nbplc.packet_receiver(mask, rate, **settings), gr.top_block()
    line = nbplc.line_channel(rate, noise_dbuv=noise_dbuv, clock_offset_ppm=25)
    graph.connect(blocks.vector_source_f(volts), line, receiver)
    pdus = Messages(graph, receiver, "pdus")
    graph.run()
    return pdus


@pytest.mark.parametrize(
    ("plan", "modulation", "largest"),
    [
        ("g3-cenelec-a", "dqpsk", 2038),
        ("g3-cenelec-b", "robo", 400),
        ("g3-fcc", "d8psk", 2038),
        ("prime", "dbpsk", 5000),
    ],
)
def test_packets_of_every_size_arrive_exactly(plan, modulation, largest):
    mask = nbplc.tone_mask(plan)
    rate, sizes = mask.plan.ofdm.sample_rate_hz, [0, 1, 5, 6, 7, 219, 220, 255, 256, 399, largest]
    packets = [np.random.default_rng(size).bytes(size) for size in sizes] + [b"hello\0\0"]
    pdus = received(mask, rate, volts_of(mask, rate, packets, modulation=modulation, destination=7))
    assert pdus.payloads() == packets
    metadata = pmt.to_python(pmt.car(pdus.raw()[0]))
    assert (metadata["source"], metadata["destination"], metadata["ok"]) == (0, 7, True)


@pytest.mark.parametrize("plan", ["g3-cenelec-a", "prime"])
def test_on_a_bad_line_a_packet_arrives_exactly_or_not_at_all(plan):
    mask, rate, packets = nbplc.tone_mask(plan), 400e3, random_payloads(40, 300)
    volts = volts_of(mask, rate, packets).copy()
    rng = np.random.default_rng(2)
    for start in rng.integers(len(volts) - 30_000, size=20):
        length = rng.integers(500, 30_000)
        volts[start : start + length] = rng.normal(0, 3, length)
    arrived = received(mask, rate, volts).payloads()
    assert 5 < len(arrived) < 35
    assert arrived == [packet for packet in packets if packet in arrived]


def test_prime_does_not_join_the_start_of_one_packet_to_the_end_of_another():
    first, second = (prime_segments.cut(bytes([n]) * 300, 256) for n in (1, 2))
    joiner = prime_segments.Joiner()
    assert [joiner.join("node", part) for part in (first[0], second[1])] == [None, None]
    assert [joiner.join("node", part) for part in second] == [None, bytes([2]) * 300]


def frames_of(mask, packets):
    """For each packet, the payloads of its frames."""
    packer = Packer(1, 0, DEFAULT_PAN, DEFAULT_SNA)
    return [packer(packet, mask, {"modulation": "dqpsk"}) for packet in packets]


def arrivals(mask, frames):
    source = nbplc.test_signal_source(mask, payloads=frames, frames=len(frames), modulation="dqpsk")
    return received(mask, source.sample_rate(), flowgraph.collected(source)).payloads()


@pytest.mark.timeout(60)
@pytest.mark.parametrize(
    ("plan", "numbers"), [("g3-cenelec-a", 256), ("g3-fcc", 256), ("prime", 255)]
)
def test_an_outage_in_which_the_numbers_come_round_joins_no_halves(plan, numbers):
    mask = nbplc.tone_mask(plan)
    size = 300 if plan == "prime" else nbplc.largest_payload(mask, modulation="dqpsk") + 50
    packets = random_payloads(numbers + 2, size)
    frames = frames_of(mask, packets)
    assert arrivals(mask, [frames[0][0], frames[numbers][1], *frames[-1]]) == packets[-1:]


@pytest.mark.timeout(60)
def test_g3s_check_finds_room_however_full_the_last_segment_is():
    mask, headers_and_fcs = nbplc.tone_mask("g3-cenelec-a"), 3 + 9 + 2
    room = nbplc.largest_payload(mask, modulation="dqpsk") - headers_and_fcs
    packets = [random_payloads(1, 2 * room + more)[0] for more in range(-8, 3)]
    frames = frames_of(mask, packets)
    assert arrivals(mask, [frame for each in frames for frame in each]) == packets
    for packet, each in zip(packets, frames, strict=True):
        # As a receiver does that knows only the standard: by each segment's length.
        assert b"".join(f[12:][: int.from_bytes(f[1:3]) % 1024] for f in each) == packet


@pytest.mark.timeout(60)
@pytest.mark.parametrize("plan", ["g3-cenelec-a", "prime"])
def test_a_packet_arrives_once_however_its_frames_are_repeated(plan, capfd):
    mask = nbplc.tone_mask(plan)
    packets = [b"same", b"same", bytes(range(200)) * 3, *random_payloads(30, 8)]
    frames = [frame for each in frames_of(mask, packets) for frame in each]
    each_twice = [frame for frame in frames for _ in range(2)]
    assert arrivals(mask, each_twice + frames[2:]) == packets
    assert "dropped as a repeat" in "".join(capfd.readouterr())


@pytest.mark.timeout(60)
@pytest.mark.parametrize("plan", ["g3-fcc", "prime"])
def test_the_same_data_sent_anew_arrives_when_the_numbers_come_round(plan):
    mask = nbplc.tone_mask(plan)
    frames = [frame for (frame,) in frames_of(mask, [b"same"] * 600)]
    heard = frames[:300] + frames[500:]
    assert arrivals(mask, heard) == [b"same"] * len(heard)


@pytest.mark.timeout(60)
def test_packets_without_our_number_or_check_still_arrive():
    g3, data = nbplc.tone_mask("g3-cenelec-a"), bytes(range(250)) * 2
    segments = complete_mac(g3, bytes.fromhex("4188071d7800000100") + data, modulation="dqpsk")
    assert arrivals(g3, segments) == [data]
    unnumbered = prime.data_frame(b"\0same", DEFAULT_SNA, 1, down=False)
    assert arrivals(nbplc.tone_mask("prime"), [unnumbered] * 2) == [b"same"] * 2


@pytest.mark.parametrize("plan", ["g3-cenelec-a", "prime"])
def test_a_receiver_takes_only_what_is_for_it(plan):
    mask = nbplc.tone_mask(plan)
    other_network = {"pan": 1, "sna": bytes(range(6))}
    sends = {
        b"mine": {"destination": 5},
        b"yours": {"destination": 6},
        b"ours": {"destination": 0xFFFF},
        b"theirs": {"destination": 5, **other_network},
    }
    volts = np.concatenate([volts_of(mask, 400e3, [text], **to) for text, to in sends.items()])
    assert received(mask, 400e3, volts, address=5).payloads() == [b"mine", b"ours"]


def test_a_packet_that_is_too_long_is_logged_and_the_next_is_sent(capfd):
    mask = nbplc.tone_mask("g3-cenelec-a")
    assert received(mask, 400e3, volts_of(mask, 400e3, [bytes(2039), b"next"])).payloads() == [
        b"next"
    ]
    assert "2038 bytes at most" in "".join(capfd.readouterr())


def test_wireshark_reads_the_addresses_of_a_segmented_packet(cli):
    volts = volts_of(
        nbplc.tone_mask("g3-cenelec-a"), 400e3, [bytes(300)], source=0x2A, destination=0x10C
    )
    volts.tofile("a.f32")
    cli("decode a.f32 --rate 400k --plan g3-cenelec-a --wireshark a.pcapng")
    fields = [f"-e{name}" for name in ("wpan.src16", "wpan.dst16", "wpan.dst_pan", "frame.len")]
    shown = subprocess.check_output(
        [program("tshark"), "-r", "a.pcapng", "-Tfields", *fields], text=True
    )
    tap_header, mac_header = 28, 9
    assert shown.split() == ["0x002a", "0x010c", "0x781d", str(tap_header + mac_header + 300)]


@pytest.mark.parametrize("plan", ["g3-cenelec-a", "prime"])
@pytest.mark.parametrize("clock_ppm", [None, 0, 25])
def test_a_lone_burst_comes_out_with_nothing_behind_it(plan, clock_ppm):
    mask, graph = nbplc.tone_mask(plan), gr.top_block()
    sender, receiver = nbplc.packet_transmitter(mask, 400e3), nbplc.packet_receiver(mask, 400e3)
    line = (
        []
        if clock_ppm is None
        else [nbplc.line_channel(400e3, noise_dbuv=80, clock_offset_ppm=clock_ppm)]
    )
    graph.connect(sender, *line, receiver)
    pdus = Messages(graph, receiver, "pdus")
    with running(graph):
        for count in (1, 2):
            sender.send(b"hello")
            wait_until(lambda count=count: len(pdus) == count)
    assert pdus.payloads() == [b"hello"] * 2


def test_a_frame_that_is_still_held_comes_out_when_the_flowgraph_stops():
    mask = nbplc.tone_mask("g3-cenelec-a")
    sender, receiver = nbplc.frame_transmitter(mask), nbplc.frame_receiver(mask, 400e3, True)
    without_tags = blocks.tag_gate(gr.sizeof_float)
    length = len(flowgraph.collected(nbplc.test_signal_source(mask, frames=1, payloads=[b"hello"])))
    with running(flowgraph.connected(sender, without_tags, receiver)):
        sender.send(b"hello")
        wait_until(lambda: receiver.nitems_read(0) >= length - 1)
    assert [frame.ok for frame in receiver.take_frames()] == [True]


def kept(numbered):
    """Of (number, data, seconds), how many are not taken for repeats."""
    repeats = Repeats()
    return sum(not repeats.is_repeat(0, number % 256, *rest) for number, *rest in numbered)


def test_a_sender_that_starts_again_with_the_same_data_loses_only_numbers_that_it_just_used():
    before = [(n, b"PING", n / 10) for n in range(10)]
    for start in range(10, 256):
        after = [(start + n, b"PING", 2 + n / 10) for n in range(130)]
        assert kept(before + after) == 140, start


@pytest.mark.parametrize("lost", [100, 140, 200, 246, 256])
def test_data_that_count_with_the_numbers_arrive_after_any_outage(lost):
    sent = [(n, bytes([n % 256]), n / 30) for n in range(400 + lost)]
    assert kept(sent[:200] + sent[200 + lost :]) == 400
