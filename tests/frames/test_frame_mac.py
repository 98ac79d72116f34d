# SPDX-License-Identifier: GPL-3.0-or-later
"""The MAC's checks and headers, and what Wireshark makes of them."""

import json
import random

import pytest
from gnuradio import nbplc
from gnuradio.nbplc.files.pcap import write_pcap
from gnuradio.nbplc.files.wireshark import AS_6LOWPAN, PRIME_DISSECTOR
from gnuradio.nbplc.mac import g3, prime

from helpers.fuzzing import ROUNDS, mutants
from helpers.mac_frames import (
    G3_A,
    HEADER,
    PLAIN,
    PRIME,
    SECURED,
    SNA,
    UDP,
    UDP_CHECKS,
    assert_g3_traffic,
    beacon,
    bits,
    g3_traffic,
    generic,
    packet,
    record,
    remainder,
    tshark,
)


def with_fcs(data):
    return data + remainder(data, 0x11021)[::-1]


def segment(count, last, payload, sequence=0x29, source=0x2A):
    header = bytes([0x61, 0x88, sequence, 0x1D, 0x78, 0x0C, 0x01, source, 0])
    return with_fcs(bits((last, 8), (count, 6), (len(payload), 10)) + header + payload + bytes(3))


def promotion():
    data = b"\x10" + SNA + bytes.fromhex("0080e1000007")
    return data + remainder(data, 0x107)


def macs(run):
    return [frame["mac"] for frame in run.json["frames"]]


def holds(fields, **expected):
    return {key: fields[key] for key in expected} == expected


def test_g3_headers_and_the_true_length(cli):
    (mac,) = macs(cli(f"decode {record(G3_A, [SECURED], modulation='dbpsk')} --json"))
    assert holds(mac, ok=True, type="data", source="0x002a", destination="0x010c", length=49)
    assert holds(mac, pan="0x781d", secured=True, frame_counter=0xA0125123, fcs=0x7484)


def test_a_payload_that_is_no_mac_frame_stays_ok(cli):
    damaged = PLAIN[:20] + b"\xff" + PLAIN[21:]
    heard = cli(f"decode {record(G3_A, [PLAIN, damaged, bytes(45)], modulation='robo')} --json")
    assert [frame["ok"] for frame in heard.json["frames"]] == [True] * 3
    # All zeros have a right FCS, but no address.
    assert [(mac["ok"], mac["length"]) for mac in macs(heard)] == [(True, 27), *[(False, None)] * 2]


@pytest.mark.parametrize(
    ("header", "source", "destination"),
    [
        ("00 80 01 1d78 2a00", "0x002a", None),
        ("03 08 01 ffff ffff", None, "0xffff"),
        ("01 c8 01 1d78 0c01 1e78 0807060504030201", "01:02:03:04:05:06:07:08", "0x010c"),
        ("41 8c 01 1d78 0807060504030201 2a00", "0x002a", "01:02:03:04:05:06:07:08"),
    ],
)
def test_every_kind_of_g3_address(header, source, destination):
    mac = g3.G3Reader().read(with_fcs(bytes.fromhex(f"010001 {header} 07 0000")), 0)
    assert (mac.ok, mac.source, mac.destination, mac.payload) == (True, source, destination, b"\7")


@pytest.mark.parametrize("modulation", ["robo", "dbpsk", "dqpsk"])
def test_mac_completes_a_g3_frame(cli, modulation):
    # The shortest ROBO frame that holds these 41 bytes has 92 symbols, and so room for 43.
    whole = with_fcs(PLAIN[:-4]) if modulation == "robo" else SECURED
    bare = (PLAIN if modulation == "robo" else SECURED)[3:-6].hex()
    line = f"g3-cenelec-a --mac --modulation {modulation} --payload-hex {bare}"
    cli(f"generate {line} --frames 1 -o x.wav")
    (frame,) = cli("decode x.wav --plan g3-cenelec-a --json").json["frames"]
    assert frame["payload_hex"] == whole.hex()


@pytest.mark.parametrize("plan", ["g3-cenelec-b", "g3-fcc"])
def test_completed_frames_need_no_more_padding_and_join_again(plan):
    mask = nbplc.tone_mask(plan, [110e3, 300e3])
    for modulation in mask.plan.modulations:
        for size in (0, 1, 77, 230, 404):
            frame, reader = SECURED[3:18] + random.Random(size).randbytes(size), g3.G3Reader()
            segments = nbplc.complete_mac(mask, frame, modulation=modulation)
            for psdu in segments:
                assert nbplc.encode_frame(mask, psdu, modulation=modulation).payload == psdu
                assert psdu == with_fcs(psdu[:-2])
            assert [psdu[0] for psdu in segments] == [4] * (len(segments) - 1) + [1]
            assert [reader.read(psdu, 0).packet for psdu in segments][-1] == frame


def test_segments_join_only_when_all_are_there_and_of_one_sender():
    def joined(*segments, seconds=0.1):
        reader = g3.G3Reader()
        read = [reader.read(psdu, i * seconds) for i, psdu in enumerate(segments)]
        return [mac.packet[9:] for mac in read if mac.packet]

    a, b, c = segment(0, 0, b"a"), segment(1, 0, b"b"), segment(2, 1, b"c")
    x, y = segment(0, 0, b"x", source=7), segment(1, 1, b"y", source=7)
    assert joined(a, x, b, y, c) == [b"xy", b"abc"]
    assert joined(a, a, b, b, c, c) == joined(a, c, b, c) == [b"abc"]
    assert joined(a, c) == joined(b, c) == joined(a, y) == joined(a, b, c, seconds=60) == []
    assert joined(a, b, segment(2, 1, b"c", sequence=1)) == []


def test_what_is_kept_of_hostile_frames_is_bounded():
    reader = g3.G3Reader()
    for count in range(12):
        for source in range(60):
            assert reader.read(segment(count, 0, bytes(200), source=source), 0).ok
            assert all(len(p.data) <= 2047 for p in reader.open_packets.values())
    for number in range(1000):
        reader.read(segment(0, 0, b"a", number % 256, number // 256), 0)
    assert len(reader.open_packets) == 64
    reader = prime.PrimeReader()
    assert all(reader.read(beacon(number.to_bytes(6))).ok for number in range(100))
    assert len(reader.learnt) == 16


@pytest.mark.timeout(120 + ROUNDS)
def test_hostile_bytes_are_read_or_called_bad():
    """Damage would seldom get past a check, so each mutant also comes with right ones."""
    g3_reader, prime_reader, good = g3.G3Reader(), prime.PrimeReader(SNA), 0
    originals = [PLAIN, SECURED, segment(0, 0, b"ab"), segment(1, 1, b"cd"), beacon(), promotion()]
    for original in [*originals, generic(packet(b"ab") + packet(b"c", 1, 7))]:
        flipped = [
            (int.from_bytes(original) ^ 1 << n).to_bytes(len(original))
            for n in range(8 * len(original))
        ]
        for data in [*mutants(original), *flipped, *(original[:n] for n in range(len(original)))]:
            assert data not in flipped or not (
                g3_reader.read(data, 0).ok or prime_reader.read(data).ok
            )
            for mac in (
                g3_reader.read(data, 0),
                g3_reader.read(with_fcs(data[:-2]), 0),
                prime_reader.read(data),
                prime_reader.read(generic(data[3:-4])),
            ):
                assert (mac.length or 0) <= len(data)
                assert bool(mac.ok) != bool(mac.problem)
                good += bool(mac.ok and json.dumps(mac.fields))
    assert good > 1000


def test_prime_learns_its_subnetwork_from_a_beacon(cli):
    data, alive = generic(packet(b"meter")), generic(packet(b"ok!", 1, 7, "1.4"), down=1)
    wrong = data[:10] + b"M" + data[11:]
    assert [m["ok"] for m in macs(cli(f"decode {record(PRIME, [data])} --json"))] == [None]
    for sna, ok in ((SNA.hex(":"), True), ("000000000001", False)):
        assert macs(cli(f"decode {record(PRIME, [data])} --json --sna {sna}"))[0]["ok"] is ok

    neighbour = generic(packet(b"far"), sna=bytes(5) + b"\1")
    sent = [data, beacon(), alive, wrong, promotion(), neighbour, data[:2] + b"\0" + data[3:]]
    heard = cli(f"decode {record(PRIME, sent)} --json")
    assert all(frame["ok"] for frame in heard.json["frames"])
    assert [(m["ok"], m["type"], m["source"], m["destination"]) for m in macs(heard)] == [
        (True, "data", "3:1234", "base"),
        (True, "beacon", "base", "all"),
        (True, "control", "base", "3:1234"),
        (False, "data", "3:1234", "base"),
        (True, "promotion", "00:80:e1:00:00:07", "all"),
        (None, "data", "3:1234", "base"),
        (False, "data", "3:1234", "base"),
    ]
    assert holds(macs(heard)[0], length=5, lcid=256, sna=SNA.hex(":"), payload_hex=b"meter".hex())
    assert holds(macs(heard)[2], command="ALV", version="1.4", level=2)
    assert prime.PrimeReader().read(beacon(version="1.4")).fields["sna"] == SNA.hex(":")


def test_primes_crc_tells_right_bytes_from_wrong_in_noise(cli):
    sent = [generic(packet(random.Random(n).randbytes(87))) for n in range(40)]
    line = record(PRIME, sent, 1.4, modulation="dbpsk")
    frames = cli(f"decode {line} --sna {SNA.hex()} --json").json["frames"]
    right = [bytes.fromhex(frame["payload_hex"]) in sent for frame in frames]
    assert [frame["mac"]["ok"] for frame in frames] == right
    assert 5 < sum(right) < 35


def test_mac_completes_prime_frames(cli, tmp_path):
    whole = [generic(packet(b"meter")), beacon(), promotion()]
    bare = [whole[0][:2] + b"\0" + whole[0][3:-4], whole[1][:-4], whole[2][:-1]]
    write_pcap(tmp_path / "x.pcap", [(0, frame) for frame in bare])
    cli(f"generate prime --mac --sna {SNA.hex(':')} --pcap x.pcap -o x.wav")
    frames = cli("decode x.wav --plan prime --json").json["frames"]
    assert [frame["payload_hex"] for frame in frames] == [frame.hex() for frame in whole]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("g3-fcc --mac", "needs a frame"),
        ("g3-fcc --mac --payload-hex 618829", "ends inside its addresses"),
        ("g3-fcc --mac --payload-hex 6988291D780C012A000D", "security header"),
        ("g3-fcc --mac --payload-hex 48656c6c6f", "address modes"),
        (
            f"g3-cenelec-b --mac --payload-hex {HEADER}{'00' * 20000}",
            "64 segments",
        ),
        (f"g3-fcc --mac --sna 0080e136d860 --payload-hex {HEADER}", "only PRIME"),
        ("prime --mac --payload-hex 000000000000000000", "--sna"),
        ("prime --mac --payload-hex 200000000000000000", "beacon of 14 bytes"),
        ("prime --mac --sna 1234", "no subnetwork address"),
    ],
    ids=range(9),
)
def test_what_cannot_be_completed_is_refused(cli, line, words):
    cli(f"generate {line} -o x.f32").assert_refused(words)


def test_decode_prints_a_line_a_frame_and_a_summary_by_sender(cli, monkeypatch):
    other = bytes.fromhex("6388071D782A000C01 0A" + "00" * 60)
    sent = [PLAIN, *nbplc.complete_mac(G3_A, other, modulation="robo"), PLAIN, b"hello"]
    line = record(G3_A, sent, modulation="robo")
    monkeypatch.setenv("COLUMNS", "100")
    lines = cli(f"decode {line}").out.splitlines()
    assert max(map(len, lines)) <= 100
    _, *cells, snr, check, size, payload = lines[1].split()
    assert [*cells, check, size] == ["0x002a", "0x010c", "data", "robo", "ok", "27"]
    assert float(snr) == pytest.approx(20, abs=1)
    assert payload.endswith("...")
    assert UDP.lower().startswith(payload[:-3])
    assert "tone-map-response" in lines[2]
    assert "no MAC frame" in lines[4]
    senders = [row.split()[:4] for row in lines[7:10]]
    assert senders == [
        ["0x002a", "2", "2", "54"],
        ["0x010c", "1", "1", "61"],
        ["unknown", "1", "0", "0"],
    ]
    monkeypatch.setenv("COLUMNS", "300")
    assert UDP.lower() in cli(f"decode {line}").out


UDP_CHECKS += ["-d", AS_6LOWPAN]


def test_wireshark_follows_g3_to_udp(cli):
    run = cli(f"decode {g3_traffic()} --wireshark x.pcap")
    assert (run.status, f"-d {AS_6LOWPAN}" in run.err) == (0, True)
    assert_g3_traffic("x.pcap")
    assert tshark("x.pcap", "frame.protocols")[1][0].endswith(":6lowpan:ipv6:udp:data")


def test_wireshark_shows_prime_with_our_dissector(cli):
    data = generic(packet(b"meter") + packet(b"two"))
    sent = [beacon(), data, data[:-1] + b"?", generic(packet(b"ok!", 1, 7, "1.4"), 1), promotion()]
    sent += [beacon(version="1.4"), generic(b"no packet")]
    run = cli(f"decode {record(PRIME, sent)} --wireshark x.pcap")
    assert str(PRIME_DISSECTOR) in run.err
    stock = tshark(
        "x.pcap",
        "ip.checksum.status",
        "udp.dstport",
        "udp.payload",
        options=["-o", "ip.check_checksum:TRUE"],
    )
    assert stock[:2] == [["1", "7919", frame.hex()] for frame in sent[:2]]
    fields = ["_ws.col.Info", "prime.version", "prime.sna", "prime.lnid"]
    assert tshark("x.pcap", *fields, script=PRIME_DISSECTOR) == [
        ["base > all: Beacon 9", "0", SNA.hex(":"), ""],
        [
            "3:1234 > base: Data, 5 bytes on LCID 256; Data, 3 bytes on LCID 256",
            "0",
            "",
            "1234,1234",
        ],
        ["base > 3:1234: ALV", "1", "", "1234"],
        ["00:80:e1:00:00:07 > all: Promotion request", "0", SNA.hex(":"), ""],
        ["base > all: Beacon 9", "1", SNA.hex(":"), ""],
        ["Malformed", "0", "", ""],
    ]


def test_the_dissector_takes_hostile_frames(tmp_path):
    from gnuradio.nbplc.files.wireshark import WiresharkWriter

    originals = [generic(packet(b"ab") + packet(b"c", 1, 7)), beacon(), promotion()]
    with (tmp_path / "x.pcap").open("wb") as file:
        writer = WiresharkWriter(file, PRIME.plan)
        for data in (data for original in originals for data in mutants(original)):
            writer({"start_seconds": 0, "mac": {"packet_hex": data.hex()}})
    rows = tshark(tmp_path / "x.pcap", "_ws.col.Protocol", "_ws.lua.error", script=PRIME_DISSECTOR)
    assert sum(row[0] == "PRIME" for row in rows) > ROUNDS
    assert {row[1] for row in rows} == {""}
