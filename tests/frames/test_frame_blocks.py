# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter, receiver and channel as blocks: messages, queues and ends."""

import subprocess

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, nbplc, pdu
from gnuradio.nbplc import flowgraph

from helpers.channel import through
from helpers.support import (
    collect,
    dbuv,
    decode,
    program,
    random_payloads,
    rms,
    sine,
    tags_of,
    wait_until,
)

G3_A = nbplc.tone_mask("g3-cenelec-a")


def make_pdu(payload, **metadata):
    return pmt.cons(pmt.to_pmt(metadata), pmt.init_u8vector(len(payload), list(payload)))


def post(block, message, port="pdus"):
    block.to_basic_block()._post(pmt.intern(port), message)


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("plan", ["g3-fcc", "prime"])
def test_a_finite_job_of_longest_frames_ends_by_itself_with_every_pdu_out(plan, continuous):
    mask = nbplc.tone_mask(plan)
    modulation = mask.plan.modulations[0]
    size = nbplc.largest_payload(mask, modulation=modulation)
    payloads = random_payloads(5, size)
    chain = [
        blocks.vector_source_b(list(b"".join(payloads))),
        blocks.stream_to_tagged_stream(1, 1, size, "packet_len"),
        pdu.tagged_stream_to_pdu(gr.types.byte_t, "packet_len"),
    ]
    transmitter = nbplc.frame_transmitter(mask, modulation=modulation, continuous=continuous)
    receiver, store = nbplc.frame_receiver(mask, transmitter.sample_rate()), blocks.message_debug()
    graph = gr.top_block()
    graph.connect(*chain)
    graph.msg_connect(chain[-1], "pdus", transmitter, "pdus")
    graph.connect(transmitter, receiver)
    graph.msg_connect(receiver, "pdus", store, "store")
    flowgraph.run_graph(graph)

    pdus = [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]
    assert [data.tobytes() for _, data in pdus] == payloads
    facts = pdus[0][0]
    assert (facts["ok"], facts["modulation"], facts["corrected_bytes"]) == (True, modulation, 0)
    assert facts["start_seconds"] == facts["start_sample"] / transmitter.sample_rate()
    assert len(facts["tone_snr_db"]) == len(mask.live)
    assert set(facts["checks"]) >= {"complete", "header_crc" if plan == "prime" else "reed_solomon"}


def test_one_frame_comes_out_whole_under_its_length_tag():
    def loaded():
        transmitter = nbplc.frame_transmitter(G3_A, 2.5e6)
        transmitter.send(b"only")
        transmitter.finish()
        return transmitter

    samples, _ = collect(loaded())
    assert tags_of(loaded(), "packet_len") == ([(0, len(samples))], len(samples))
    assert np.abs(samples[[0, -1]]).max() < 1e-5
    assert decode(samples, 2.5e6, G3_A)[0].payload.startswith(b"only")


def test_metadata_overrides_the_block_and_a_bad_pdu_is_refused_alone():
    transmitter = nbplc.frame_transmitter(G3_A)
    for message in [
        make_pdu(b"a", modulation="8psk", tone_map=0x1E, pdc=77),
        make_pdu(b"b", modulation="qam"),
        make_pdu(bytes(300)),
        make_pdu(b"c", tone_map="all"),
        pmt.intern("no PDU"),
        pmt.cons(pmt.from_long(3), pmt.make_u8vector(3, 0)),
        make_pdu(b"", delimiter="nack", fcs=5),
        pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(3, 9)),
        pmt.PMT_EOF,
    ]:
        post(transmitter, message)
    first, second, third = decode(collect(transmitter)[0], 400e3, G3_A)
    assert (first.modulation, first.header["tone_map"], first.header["pdc"]) == ("8psk", 0x1E, 77)
    assert (second.delimiter, third.modulation, third.header["tone_map"]) == ("nack", "dqpsk", 0x3F)
    assert (transmitter.refused(), transmitter.dropped()) == (5, 0)


def test_a_full_queue_drops_the_newest():
    transmitter = nbplc.frame_transmitter(G3_A, queue_length=3)
    assert [transmitter.send(bytes([n])) for n in range(5)] == [True] * 3 + [False] * 2
    with pytest.raises(ValueError, match="largest that fits"):
        transmitter.send(bytes(200), modulation="robo")
    transmitter.finish()
    assert [frame.payload[0] for frame in decode(collect(transmitter)[0], 400e3, G3_A)] == [0, 1, 2]
    assert transmitter.dropped() == 2


def test_an_unbroken_stream_has_silence_between_frames():
    transmitter = nbplc.frame_transmitter(G3_A, continuous=True)
    receiver = nbplc.frame_receiver(G3_A, 400e3, keep_frames=True)
    graph, frames = gr.top_block(), []
    graph.connect(transmitter, receiver)
    graph.start()
    for count in (1, 2):
        transmitter.send(b"tick")
        wait_until(
            lambda count=count: frames.extend(receiver.take_frames()) or len(frames) == count
        )
    transmitter.finish()
    graph.wait()
    assert frames[1].start_sample > frames[0].start_sample + frames[0].samples + 2000


@pytest.mark.parametrize("by_message", [False, True])
def test_settings_change_between_frames(by_message):
    transmitter = nbplc.frame_transmitter(G3_A, gap_seconds=0.01)
    sink, graph = blocks.vector_sink_f(), gr.top_block()
    graph.connect(transmitter, sink)
    graph.start()
    transmitter.send(bytes(100))
    wait_until(transmitter.frames_sent)
    notched = nbplc.tone_mask("g3-cenelec-a", [40e3], sfsk=True)
    if by_message:
        post(transmitter, pmt.to_pmt({"level_dbuv": "loud"}), "control")
        post(transmitter, pmt.cons(pmt.intern("level_dbuv"), pmt.from_long(100)), "control")
        post(
            transmitter,
            pmt.to_pmt({"modulation": "d8psk", "notches": [40e3], "sfsk": True}),
            "control",
        )
        wait_until(lambda: transmitter.to_basic_block().empty_p(pmt.intern("control")))
    else:
        transmitter.set_level(100)
        transmitter.set_modulation("d8psk")
        transmitter.set_mask(notched)
        with pytest.raises(ValueError, match="too low for g3-fcc"):
            transmitter.set_mask(nbplc.tone_mask("g3-fcc"))
    post(transmitter, make_pdu(bytes(100)))
    transmitter.finish()
    graph.wait()
    for mask, modulation, level in ((G3_A, "dqpsk", 120), (notched, "d8psk", 100)):
        (frame,) = decode(np.array(sink.data()), 400e3, mask)
        assert (frame.ok, frame.modulation) == (True, modulation)
        assert np.mean(frame.tone_power_dbuv) == pytest.approx(
            level - 10 * np.log10(len(mask.live)), abs=0.4
        )


def test_channel_gain_echo_and_clock():
    pulse = np.r_[1.0, np.zeros(99)]
    expected = np.zeros(100)
    expected[[0, 30]] = -2, -0.5
    np.testing.assert_allclose(
        through(pulse, gain=-2, echo_gain=0.25, echo_seconds=30e-6), expected
    )
    fast = through(sine(400e3, 120, 1e6, 0.1), clock_offset_ppm=100)
    np.testing.assert_allclose(
        fast[500:99_000], sine(400_040, 120, 1e6, 0.1)[500:99_000], atol=1e-4
    )


def test_channel_disturbances_have_their_levels():
    silence = np.zeros(100_000)
    assert dbuv(rms(through(silence, noise_dbuv=90))) == pytest.approx(90, abs=0.1)
    for hz, settings in (
        (60, {"hum_dbuv": 90, "mains_hz": 60}),
        (71e3, {"interferer_dbuv": 90, "interferer_hz": 71e3}),
    ):
        line = np.fft.rfft(through(silence, **settings))[round(hz / 10)]
        assert dbuv(abs(line) * np.sqrt(2) / len(silence)) == pytest.approx(90, abs=0.01)
    crests = np.flatnonzero(through(silence, impulse_dbuv=140) > 9.9)
    assert np.diff(crests).tolist() == [10_000] * 9
    with pytest.raises(ValueError, match="half the sample rate"):
        nbplc.line_channel(1e6).configure(interferer_hz=6e5, interferer_dbuv=90)


def test_decode_writes_a_pcap_that_tshark_opens_and_generate_sends(cli, tmp_path):
    cli("generate prime --payload-hex 00:01:02:03:04:05:06:07 --frames 3 --gap 0.1 -o x.sigmf-meta")
    frames = cli("decode x.sigmf-meta --plan prime --pcap x.pcap --json").json["frames"]
    fields = ["-T", "fields", "-e", "frame.time_epoch", "-e", "data.data"]
    shown = subprocess.check_output(
        [program("tshark"), "-n", "-r", "x.pcap", *fields], text=True
    ).split()
    assert shown[1::2] == [frame["payload_hex"] for frame in frames] == ["0001020304050607"] * 3
    assert list(map(float, shown[::2])) == pytest.approx(
        [frame["start_seconds"] for frame in frames]
    )

    subprocess.check_call(["editcap", "-F", "pcapng", "x.pcap", "x.pcapng"])
    for name in ("x.pcap", "x.pcapng"):
        assert cli(f"generate g3-fcc --pcap {name} -o y.wav --json").json["frames"] == 3
        assert cli("decode y.wav --plan g3-fcc").out.count(" 0001020304050607") == 3
        (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-5])
        cli(f"generate g3-fcc --pcap {name} -o z.wav").assert_refused("truncated")


def test_sigmf_annotates_each_frame(cli, tmp_path):
    import json

    (tmp_path / "payload").write_bytes(b"\xff" * 37)
    cli("generate g3-cenelec-a --payload-file payload --frames 2 --rate 1.2M -o x.sigmf-meta")
    notes = json.loads((tmp_path / "x.sigmf-meta").read_text())["annotations"]
    frames = cli("decode x.sigmf-meta --plan g3-cenelec-a --json").json["frames"]
    for note, frame in zip(notes, frames, strict=True):
        assert note["core:sample_start"] == pytest.approx(frame["start_sample"], abs=6)
        assert note["core:sample_count"] == 3 * (2432 + 278 * 25)
        assert note["nbplc:payload_hex"] == frame["payload_hex"] == "ff" * 37


def test_the_stand_ins_are_named(cli):
    for modulation in nbplc.find_plan("g3-cenelec-b").modulations:
        coherent = modulation in ("bpsk", "qpsk", "8psk", "robo-coherent")
        sent = cli(f"generate g3-cenelec-b --modulation {modulation} --frames 1 -o x.wav")
        heard = cli("decode x.wav --plan g3-cenelec-b --json")
        for text in (sent.err, heard.err, " ".join(heard.json["notes"])):
            assert ("pilot offset" in text) == ("stand-in" in text) == coherent
    assert "Annex A test signal" in cli("generate ghnem-fcc --frames 1 -o x.wav").out
    assert "Annex A test signal" in cli("decode x.wav --plan ghnem-fcc").out


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("g3-cenelec-a --modulation robo --payload-hex " + "00" * 134, "largest that fits is 133"),
        ("g3-cenelec-a --payload-hex abc", "pairs of hex digits"),
        ("g3-cenelec-a --tone-map 0", "tone map"),
        ("ghnem-fcc --payload-hex 00", "carries no payload"),
        ("prime --pcap missing", "No such file"),
    ],
    ids=range(5),
)
def test_bad_frames_are_refused(cli, line, words):
    cli(f"generate {line} -o x.f32").assert_refused(words)
