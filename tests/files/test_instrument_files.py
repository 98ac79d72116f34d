# SPDX-License-Identifier: GPL-3.0-or-later
"""What instruments and radio programs save: read to the right volts, or refused with a cure."""

import gc
import hashlib
import os
import re
import shlex
import struct
import subprocess
import sys

import numpy as np
import pmt
import pytest
import soundfile
from gnuradio import blocks, gr, nbplc
from gnuradio.nbplc import flowgraph, open_recording
from gnuradio.nbplc.files.libraries import apart, require_extra
from gnuradio.nbplc.files.pcap import file_header, packet_record, parse_packets
from scipy.io import savemat

from helpers import instrument_files as files
from helpers.instrument_files import AWKWARD, RATE, TIMES, WAVE
from helpers.recordings import lecroy_file, write_sigmf
from helpers.support import CAPTURES, COMMAND, needs_captures, program


def read(folder, name, content, **options):
    (folder / name).write_bytes(content)
    return open_recording(folder / name, **options)


def noted(recording, words):
    return any(words in note for note in recording.notes)


@pytest.mark.parametrize("name", files.BUILT)
def test_each_format_gives_the_sine_in_stated_volts(tmp_path, name):
    recording = open_recording(files.write_built(tmp_path, name))
    assert (recording.sample_rate_hz, recording.volts_assumed) == (RATE, False)
    volts = recording.read() - (name == "tektronix.wfm")
    np.testing.assert_allclose(volts, WAVE, atol=5e-4 if name == "rigol.wfm" else 6e-6)


@pytest.mark.parametrize(
    "name", ["tek.isf", "keysight_ag10.bin", "rigol_rg01.bin", "gr_meta_inline.dat"]
)
@pytest.mark.parametrize("format", [None, "f32"])
def test_a_known_header_is_never_taken_for_samples(name, format):
    recording = open_recording(AWKWARD / name, format=format)
    assert (recording.sample_rate_hz, recording.samples) == (RATE, 2000)
    np.testing.assert_allclose(recording.read(), np.tile(WAVE, 10), atol=6e-6)
    assert noted(recording, "does not hold bare f32") == bool(format)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("version", [1, 2, 3])
def test_tektronix_versions_and_fast_frames(tmp_path, order, version):
    recording = read(tmp_path, "x.wfm", files.tektronix_wfm(order, version, frames=4))
    assert recording.gaps == [50, 100, 150]
    np.testing.assert_allclose(recording.read(), WAVE + 1, atol=6e-6)


def test_tektronix_i_and_q(tmp_path):
    trailer = b"tekmeta!IQ_centerFrequency\x03" + struct.pack("<d", 6e5)
    recording = read(tmp_path, "x.wfm", files.tektronix_wfm(storage=1, trailer=trailer))
    assert (recording.sample_rate_hz, recording.iq.centre_hz) == (RATE / 2, 6e5)
    np.testing.assert_allclose(recording.read().view("f4"), WAVE + 1, atol=6e-6)


def test_isf_with_short_keys_unsigned_codes_and_two_channels(tmp_path):
    preamble = ':WFMP:BYT_N 1;BN_F RP;WFI "{}, DC";XIN 5E-7;YUN "{}";YMU 2;YOF 100;YZE 1;:CURV #13'
    content = b"".join(
        preamble.format(*names).encode() + bytes([0, 100, 255]) + b"\n"
        for names in [("Ch1", "A"), ("Ch2", "V")]
    )
    content += preamble.replace("BN_F", "PT_F ENV;BN_F").format("Ch2", "V").encode() + bytes(3)
    assert read(tmp_path, "x.isf", content).read().tolist() == [-199, 1, 311]


def test_keysight_segments_are_not_joined(tmp_path):
    content = files.keysight_bin([(b"1", 1, 1, part) for part in np.split(WAVE, 2)])
    recording = read(tmp_path, "x.bin", content)
    assert (recording.samples, recording.gaps, recording.channel_names) == (200, [100], ["1"])


def test_lecroy_padding_is_not_read(tmp_path):
    content = bytearray(lecroy_file("<"))
    struct.pack_into("<II", content, 11 + 124, 10, 149)
    recording = read(tmp_path, "x.trc", content)
    assert np.array_equal(recording.read(), np.arange(10, 150) / 2 - 1)
    assert recording.gaps == [90]
    assert noted(recording, "140 of its 200")


SIGLENT = struct.pack("<5IdI", 2, 1, 0, 0, 0, 0.5, 8) + bytes(range(256)) * 9


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("x.bin", SIGLENT, "Siglent .*CSV"),
        ("x.f32", SIGLENT, "Siglent .*CSV"),
        ("x.psdata", bytes(range(256)), "PicoScope .*CSV"),
        ("x.wfm", files.tektronix_wfm(unit=b"A"), "a current"),
        ("x.wfm", files.tektronix_wfm(storage=1), "peak-detect"),
        ("x.wfm", files.tektronix_wfm()[:-100], "truncated"),
        ("x.bin", files.keysight_bin([(b"1", 1, 2, WAVE)]), "peak-detect"),
        ("x.bin", files.keysight_bin([(b"1", 1, 1, WAVE)])[:-4], "truncated"),
        ("x.Wfm.bin", files.rohde_schwarz()[1], r"put x\.bin beside"),
        ("x.isf", (AWKWARD / "tek.isf").read_bytes()[:-2], "truncated"),
        ("x.dat", (AWKWARD / "gr_meta_inline.dat").read_bytes()[:-4], "truncated"),
    ],
    ids=range(11),
)
def test_refusals_name_their_cause(tmp_path, name, content, words):
    with pytest.raises(ValueError, match=words):
        read(tmp_path, name, content)


@needs_captures
@pytest.mark.parametrize(
    ("name", "rate", "samples", "low", "high"),
    [
        ("keysight.bin", 2e6, 2000, -2.09, 1.93),
        ("rigol_dho824.bin", 2.5e6, 10_000, 0, 0.303),
        ("rigol_ds1102e.wfm", 2.5e6, 8192, -1.36, 4.48),
        ("rs_rtp_01.Wfm.bin", 800e3, 4000, -0.063, 1.075),
        ("tek_mso_analog.wfm", 25e9, 50_000, -0.152, 0.144),
    ],
)
def test_real_files_agree_with_another_reader(name, rate, samples, low, high):
    recording = open_recording(CAPTURES / name)
    volts = recording.read()
    assert (recording.sample_rate_hz, len(volts)) == (rate, samples)
    assert (volts.min(), volts.max()) == pytest.approx((low, high), abs=1e-3)
    require_extra("RigolWFM")
    from RigolWFM import Wfm

    theirs = Wfm.from_file(str(CAPTURES / name.replace(".Wfm.bin", ".bin"))).channels[0].volts
    np.testing.assert_allclose(volts, theirs, atol=1e-6)


def test_without_the_scripts_the_message_gives_the_command_that_installs_a_library(tmp_path):
    path = files.write_built(tmp_path, "ni.tdms")
    plain = os.environ | {"NBPLC_EXTRAS": str(tmp_path / "extras"), "NBPLC_EXTRAS_INSTALLER": ""}
    refused = subprocess.run([*COMMAND, "info", path], env=plain, capture_output=True, text=True)
    command = shlex.split(refused.stderr.partition("installs: ")[2])
    assert (refused.returncode, command[:4]) == (2, [sys.executable, "-m", "pip", "install"])
    subprocess.run([*command, "-q", "--no-compile"], check=True, capture_output=True)
    assert not list((tmp_path / "extras").glob("numpy*"))
    assert b"200 samples" in subprocess.check_output([*COMMAND, "info", path], env=plain)


@pytest.mark.parametrize("detached", [False, True])
@pytest.mark.parametrize("is_complex", [False, True])
def test_gnu_radios_own_file_meta_sink(tmp_path, detached, is_complex):
    values = WAVE * np.exp(1j * np.arange(200)) if is_complex else WAVE
    stamp = pmt.make_tuple(pmt.from_uint64(7), pmt.from_double(0.5))
    tag = gr.tag_utils.python_to_tag((130, pmt.intern("rx_time"), stamp))
    source = (blocks.vector_source_c if is_complex else blocks.vector_source_f)(values, tags=[tag])
    extras = pmt.to_pmt({"rx_freq": 6e5})
    sink = blocks.file_meta_sink(
        4 << is_complex,
        str(tmp_path / "x"),
        RATE,
        1,
        blocks.GR_FILE_FLOAT,
        is_complex,
        50,
        extras,
        detached,
    )
    flowgraph.run(source, sink)
    sink.close()
    recording = open_recording(tmp_path / "x")
    assert (recording.sample_rate_hz, recording.gaps) == (RATE, [130])
    assert (recording.iq and recording.iq.centre_hz) == (6e5 if is_complex else None)
    np.testing.assert_allclose(recording.read(), values, atol=1e-7)


def through_a_meta_sink(path, source, rate, segment, detached=False):
    sink = blocks.file_meta_sink(
        4, str(path), rate, 1, blocks.GR_FILE_FLOAT, False, segment, pmt.make_dict(), detached
    )
    flowgraph.run(source, sink)
    sink.close()
    return open_recording(path)


@pytest.mark.parametrize("detached", [False, True])
@pytest.mark.parametrize("payloads", [[], [b"\0always the same"]])
def test_our_own_tags_in_a_file_meta_sink_are_no_gaps(tmp_path, detached, payloads):
    mask = nbplc.tone_mask("prime")
    source = nbplc.test_signal_source(mask, seconds=1.2, payloads=payloads)
    recording = through_a_meta_sink(tmp_path / "x", source, 250e3, 20_000, detached)
    assert (recording.gaps, recording.notes) == ([], [])
    assert nbplc.check(recording, mask).verdict == "pass"


def soapy(at):
    """What gr-soapy tags at the start and after an overflow, for a radio without a clock."""
    return [(at, "rx_rate", RATE), (at, "rx_freq", 0.0)]


def uhd(at, lost=0):
    time = pmt.make_tuple(pmt.from_uint64(7), pmt.from_double((at + lost) / RATE))
    return [(at, "rx_time", time), *soapy(at)]


def packets(*starts):
    return [(at, "packet_len", 30) for at in starts]


@pytest.mark.parametrize(
    ("tags", "gaps", "note"),
    [
        pytest.param(packets(0, 30, 60, 190), [], "", id="one tag again and again"),
        pytest.param(soapy(0) + soapy(130), [130], "", id="a HackRF's overflow"),
        pytest.param([(20, "rx_rate", RATE), (130, "rx_rate", RATE)], [20, 130], "", id="our gaps"),
        pytest.param([*packets(0, 30), (130, "rx_rate", RATE)], [130], "", id="ours and a tag"),
        pytest.param(
            [*soapy(0), (30, "burst", True), *soapy(130)],
            [130],
            "would not show",
            id="an overflow and a tag",
        ),
        pytest.param(
            soapy(0) + packets(0) + soapy(130) + packets(130),
            [130],
            "may be only a repeated tag",
            id="an overflow under a repeated tag",
        ),
        pytest.param([(30, "clipped", True)], [30], "clipped", id="our tag for clipping"),
        pytest.param(uhd(0) + packets(10, 40) + uhd(170), [], "", id="a time that follows on"),
        pytest.param(uhd(0) + packets(10, 40) + uhd(170, 3), [170], "", id="a USRP's overflow"),
    ],
)
def test_which_tags_in_a_file_meta_sink_are_gaps(tmp_path, tags, gaps, note):
    def as_tag(at, key, value):
        value = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
        return gr.tag_utils.python_to_tag((at, pmt.intern(key), value))

    source = blocks.vector_source_f(WAVE, tags=[as_tag(*tag) for tag in tags])
    recording = through_a_meta_sink(tmp_path / "x", source, RATE, 70)
    assert recording.gaps == gaps
    assert [note in each for each in recording.notes] == ([True] if note else [])


@pytest.mark.parametrize(
    ("variables", "computed"),
    [
        ({"capture": {"Fs": RATE, "ch": {"data": WAVE}}, "other": {"Fs": 1.0}}, False),
        ({"a": TIMES, "b": WAVE}, False),
        ({"both": np.c_[TIMES, WAVE]}, False),
        ({"cells": np.array([WAVE, "text"], object), "dt": 1 / RATE}, False),
        ({"tout": TIMES, "yout": WAVE}, True),
        ({"ans": np.array([TIMES, WAVE])}, True),
        ({"out": {"time": TIMES, "signals": {"values": WAVE, "dimensions": 1}}}, True),
    ],
)
def test_matlab_structs_and_time_vectors(tmp_path, variables, computed):
    savemat(tmp_path / "x.mat", variables)
    recording = open_recording(tmp_path / "x.mat")
    assert (recording.sample_rate_hz, len(recording.channel_names)) == (RATE, 1)
    assert (recording.computed, recording.volts_assumed) == (computed, True)
    np.testing.assert_allclose(recording.read(), WAVE, atol=1e-7)


def test_time_in_a_numpy_array_is_no_channel(tmp_path):
    np.save(tmp_path / "x.npy", np.c_[TIMES, WAVE])
    recording = open_recording(tmp_path / "x.npy")
    assert recording.sample_rate_hz == RATE
    np.testing.assert_allclose(recording.read(), WAVE, atol=1e-7)


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "FLOAT"])
@pytest.mark.parametrize("stated", [0, 120])
def test_a_wav_that_is_longer_than_its_header_says(tmp_path, subtype, stated):
    whole = files.saved(lambda x: soundfile.write(x, WAVE, int(RATE), subtype, format="WAV"))
    expected = read(tmp_path, "x.wav", whole + b"LIST\x03\0\0\0abc\0")
    assert (expected.samples, expected.notes) == (200, [])
    volts = expected.read()
    content = bytearray(whole)
    struct.pack_into("<I", content, whole.index(b"data") + 4, stated)
    recording = read(tmp_path, "x.wav", content)
    assert np.array_equal(recording.read(), volts)
    assert stated == 0 or noted(recording, "all 200 were read")


@pytest.mark.parametrize(
    "name",
    [
        "tek_mso_iq.mat",
        "tek_mso_iq_interleaved.csv",
        "SDRSharp_20010101_000000Z_600000Hz_IQ.wav",
        "gqrx_20010101_000000_600000_1000000_fc.raw",
    ],
)
def test_i_and_q_take_their_centre_from_the_file(name):
    recording = open_recording(AWKWARD / name)
    assert (recording.sample_rate_hz, recording.iq.centre_hz) == (1e6, 6e5)
    tone = 0.1 * np.exp(2j * np.pi * 50e3 * np.arange(1000) / 1e6)
    np.testing.assert_allclose(recording.read(), tone, atol=1e-6)
    assert noted(open_recording(AWKWARD / name, iq_centre=1e5), "the file says 600 kHz")


@pytest.mark.parametrize(
    ("name", "centre"),
    [
        ("HDSDR_20010101_000000Z_600kHz_RF.cf32", 6e5),
        ("baseband_600000Hz_00-00-00_01-01-2001.cf32", 6e5),
        ("tone_650kHz.cf32", 0),
    ],
)
def test_a_centre_is_in_the_name_or_is_said_to_be_assumed(tmp_path, name, centre):
    recording = read(tmp_path, name, np.exp(1j * np.arange(99)).astype("c8").tobytes(), rate=1e6)
    assert (recording.iq.centre_hz, noted(recording, "0 Hz was assumed")) == (centre, not centre)


def test_a_wavs_chunk_gives_the_centre_when_its_name_is_lost(tmp_path):
    content = (AWKWARD / "SDRSharp_20010101_000000Z_600000Hz_IQ.wav").read_bytes()
    assert read(tmp_path, "x.wav", content).iq.centre_hz == 6e5


@pytest.mark.parametrize("noise", [0, 1e-3])
def test_an_empty_q_means_that_the_line_is_in_i(cli, noise):
    line = np.tile(WAVE, 30)
    idle = noise * (5 + np.random.default_rng(0).normal(size=len(line)))
    (line + 1j * idle).astype("c8").tofile("x.cf32")
    run = cli("spectrum x.cf32 --rate 2M --json")
    assert max(run.json["bands"][1]["peak_dbuv"]) == pytest.approx(97.0, abs=0.5)
    assert "Q is empty" in run.err


def test_sigmf_captures_follow_on_unless_something_shows_a_break(tmp_path):
    stamps = ["00.000000", "00.000125", "01.000000"]
    captures = [
        {"core:sample_start": 50 * i, "core:datetime": f"2001-01-01T00:00:{stamp}Z"}
        for i, stamp in enumerate(stamps)
    ] + [{"core:sample_start": 150}]
    meta = write_sigmf(tmp_path, WAVE.astype("<f4"), "rf32_le", captures=captures)
    assert open_recording(meta).gaps == [100]


def test_sigmf_headers_between_captures_and_its_checksum(tmp_path):
    data = np.r_[9, WAVE[:50], 9, 9, WAVE[50:]].astype("<f4")
    captures = [{"core:sample_start": 50 * i, "core:header_bytes": 4 + 4 * i} for i in range(2)]
    fields = {"core:sha512": hashlib.sha512(data.tobytes()).hexdigest()}
    meta = write_sigmf(tmp_path, data, "rf32_le", fields, captures=captures)
    np.testing.assert_allclose(open_recording(meta).read(), WAVE, atol=1e-7)
    (-data).tofile(tmp_path / "x.sigmf-data")
    with pytest.raises(ValueError, match="sha512"):
        open_recording(meta)


def test_real_sigmf_samples_from_a_tuner_are_not_the_line_until_the_user_says_so(cli, tmp_path):
    write_sigmf(tmp_path, WAVE.astype("<f4"), "rf32_le", captures=[{"core:frequency": 7e6}])
    cli("info x.sigmf-meta").assert_refused("7 MHz", "--iq-centre 0")
    assert cli("info x.sigmf-meta --iq-centre 0").status == 0


def test_another_links_headers_are_not_sent_as_payload(tmp_path):
    (tmp_path / "IN").write_bytes(ethernet := file_header(1) + packet_record(0, bytes(range(40))))
    with pytest.raises(ValueError, match="Ethernet") as refusal:
        parse_packets(ethernet)
    subprocess.check_call(re.search("`(.*)`", str(refusal.value))[1].split(), cwd=tmp_path)
    assert parse_packets((tmp_path / "OUT").read_bytes()) == [bytes(range(40))]


def test_pcapngs_old_packet_block_is_read():
    section = struct.pack("<4sIIHHqI", b"\n\r\r\n", 28, 0x1A2B3C4D, 1, 0, -1, 28)
    packet = struct.pack("<IIHHQII4sI", 2, 36, 0, 0, 0, 3, 3, b"abc", 36)
    assert parse_packets(section + packet) == [b"abc"]


def test_a_packets_fcs_is_no_payload(tmp_path):
    (tmp_path / "in").write_bytes(file_header(195) + packet_record(0, b"frame" + b"CS"))
    subprocess.run([program("editcap"), "-F", "pcapng", "in", "out"], cwd=tmp_path, check=True)
    for name in ("in", "out"):
        assert parse_packets((tmp_path / name).read_bytes()) == [b"frame"]


def collect_garbage(path, folder):
    gc.collect()


def test_a_readers_process_destroys_nothing_of_its_parents(tmp_path):
    class Garbage:
        def __del__(self):
            (tmp_path / f"destroyed by {os.getpid()}").touch()

    garbage = Garbage()
    garbage.cycle = garbage
    gc.collect()  # It is now old, so that no passing collection takes it early.
    del garbage
    apart("test", collect_garbage, tmp_path)
    gc.collect()
    assert [each.name for each in tmp_path.iterdir()] == [f"destroyed by {os.getpid()}"]
