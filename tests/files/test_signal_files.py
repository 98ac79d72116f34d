# SPDX-License-Identifier: GPL-3.0-or-later
"""Binary signal files, written by other libraries or read back by them."""

import json
import os
import subprocess
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
import soundfile
from gnuradio import nbplc
from gnuradio.nbplc import open_recording
from scipy.io import savemat, wavfile
from scipy.signal import hilbert

from helpers.recordings import lecroy_file, write_sigmf
from helpers.support import CAPTURES, COMMAND, generate, needs_captures, sine

RAMP = np.linspace(-0.75, 0.5, 150_001).astype(np.float32)


def test_raw_floats_are_volts_unless_scaled(tmp_path):
    RAMP.tofile(tmp_path / "x.f32")
    assert np.array_equal(open_recording(tmp_path / "x.f32", rate=4e5).read(), RAMP)
    assert np.array_equal(open_recording(tmp_path / "x.f32", rate=4e5, scale=2).read(), 2 * RAMP)
    with pytest.raises(ValueError, match="`rate`"):
        open_recording(tmp_path / "x.f32")


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["<f4", ">f8"])
@pytest.mark.parametrize("transposed", [False, True])
def test_npy_channels_in_any_layout(tmp_path, order, dtype, transposed):
    both = np.array([RAMP, -RAMP], dtype)
    np.save(tmp_path / "x.npy", np.asarray(both.T if transposed else both, order=order))
    assert np.array_equal(open_recording(tmp_path / "x.npy", rate=4e5, channel=2).read(), -RAMP)


@pytest.mark.parametrize(
    ("datatype", "dtype", "zero"),
    [("ri16_le", "<i2", 0), ("ri16_be", ">i2", 0), ("ru8", "u1", 128), ("ri32_le", "<i4", 0)],
)
def test_sigmf_integers_have_no_scale_until_given_one(tmp_path, datatype, dtype, zero):
    counts = np.arange(-100, 100)
    meta = write_sigmf(tmp_path, (counts + zero).astype(dtype), datatype)
    assert not open_recording(meta).calibrated
    np.testing.assert_allclose(open_recording(meta, scale=0.5).read(), counts / 2)


def test_sigmf_captures_that_do_not_follow_on_are_gaps(tmp_path):
    captures = [
        {"core:sample_start": start, "core:global_index": index}
        for start, index in [(0, 50), (100, 150), (200, 900)]
    ]
    assert open_recording(write_sigmf(tmp_path, RAMP, "rf32_le", captures=captures)).gaps == [200]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"core:datatype": "f32"}, "not a SigMF sample type"),
        ({"core:sample_rate": "fast"}, "must be a number"),
        ({"core:sample_rate": 0}, "`rate`"),
        ({"core:num_channels": 0}, "num_channels"),
        ({"nbplc:samples": 200_000}, "truncated"),
    ],
)
def test_bad_sigmf_metadata(tmp_path, fields, message):
    with pytest.raises(ValueError, match=message):
        open_recording(write_sigmf(tmp_path, RAMP, "rf32_le", fields))


@pytest.mark.parametrize("container", ["WAV", "RF64", "WAVEX"])
@pytest.mark.parametrize(
    ("subtype", "bits"), [("PCM_16", 16), ("PCM_24", 24), ("PCM_32", 32), ("FLOAT", None)]
)
def test_wav(tmp_path, container, subtype, bits):
    path = tmp_path / "x.wav"
    soundfile.write(path, np.column_stack([0 * RAMP, RAMP]), 192_000, subtype, format=container)
    assert open_recording(path).calibrated == (bits is None)
    recording = open_recording(path, channel=2, scale=bits and 2.0 ** (1 - bits))
    assert recording.sample_rate_hz == 192e3
    np.testing.assert_allclose(recording.read(), RAMP, atol=4e-5)
    path.write_bytes(path.read_bytes()[:-2400])
    with pytest.raises(ValueError, match="truncated"):
        open_recording(path)


def test_every_format_that_we_write_holds_the_same_volts(cli, tmp_path):
    for name in ("x.f32", "x.npy", "x.wav", "x.sigmf-meta"):
        assert cli(f"generate g3-fcc --seconds 0.05 -o {name}").status == 0
    raw = np.fromfile("x.f32", "<f4")
    rate, from_wav = wavfile.read("x.wav")
    assert (len(raw), rate) == (60_000, 1_200_000)
    for samples in (from_wav, np.load("x.npy"), np.fromfile("x.sigmf-data", "<f4")):
        assert np.array_equal(samples, raw)
    for name in ("x.wav", "x.sigmf-meta", "x.sigmf-data"):
        assert np.array_equal(open_recording(tmp_path / name).read(), raw)


@pytest.mark.parametrize("name", ["x.f32", "x.npy", "x.wav", "x.sigmf-data", "x.sigmf-meta"])
@pytest.mark.parametrize(("kept", "message"), [(0, "empty"), (31, "truncated"), (-3, "truncated")])
def test_empty_and_truncated_files(cli, tmp_path, name, kept, message):
    cli(f"generate prime --frames 1 -o {name}")
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:kept])
    run = cli(f"check {name} --plan prime --rate 250k")
    if name == "x.f32" and kept:  # Bare samples lose nothing but the last.
        assert message in run.err
        assert open_recording(name, rate=250e3).samples == (tmp_path / name).stat().st_size // 4
    else:
        run.assert_refused(name, message)


@needs_captures
def test_a_mains_recording_is_read_but_too_slow_to_measure(cli):
    facts = cli("info --json", CAPTURES / "mains_50hz_enf.wav").json
    assert (facts["sample_rate_hz"], facts["samples"], facts["min_v"]) == (400, 107_201, None)
    cli("check --plan prime", CAPTURES / "mains_50hz_enf.wav").assert_refused("too low")


@pytest.mark.parametrize("kind", "rc")
@pytest.mark.parametrize(
    "name",
    ["f32_le", "f32_be", "f64_le", "f64_be", "i8", "u8", "i16_be", "u16_le", "i32_be", "u32_le"],
)
def test_sigmf_in_every_sample_type(tmp_path, kind, name):
    letter, bits = name[0], int(name[1:].split("_")[0])
    counts = np.arange(-120, 120)
    stored = (counts + (letter == "u") * 2 ** (bits - 1)).astype(
        f"{'>' if '_be' in name else '<'}{letter}{bits // 8}"
    )
    meta = write_sigmf(tmp_path, stored, kind + name, {"core:num_channels": 3})
    expected = (counts.reshape(-1, 2) @ [1, 1j] if kind == "c" else counts)[1::3]
    np.testing.assert_array_equal(open_recording(meta, channel=2).read(), expected)


@pytest.mark.parametrize(("name", "mode"), [("x.sigmf", "w"), ("x.sigmf.gz", "w:gz")])
def test_sigmf_archives(tmp_path, name, mode):
    write_sigmf(tmp_path, RAMP, "rf32_le")
    with tarfile.open(tmp_path / name, mode) as archive:
        for suffix in ("data", "meta"):
            archive.add(tmp_path / f"x.sigmf-{suffix}", f"../x/x.sigmf-{suffix}")
    assert np.array_equal(open_recording(tmp_path / name).read(), RAMP)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:100_000])
    with pytest.raises(ValueError, match="truncated"):
        open_recording(tmp_path / name)


def write_zip(path, members, method=zipfile.ZIP_DEFLATED):
    """Each member is a copy of the file beside the archive that has the same suffix."""
    with zipfile.ZipFile(path, "w", method) as archive:
        for name in members:
            archive.writestr(name, path.with_name("x" + name[-11:]).read_bytes())
    return path


@pytest.mark.parametrize(
    ("name", "stem", "method"),
    [
        ("x.sigmf.zip", "x/x", zipfile.ZIP_DEFLATED),
        ("X.SIGMF.ZIP", "../outside", zipfile.ZIP_STORED),
        ("renamed.zip", "xl/not a workbook", zipfile.ZIP_BZIP2),
        ("x.sigmf", "x", zipfile.ZIP_LZMA),
    ],
)
def test_sigmf_in_a_zip_file(tmp_path, monkeypatch, name, stem, method):
    (folder := tmp_path / "inside").mkdir()
    monkeypatch.chdir(folder)
    write_sigmf(folder, RAMP, "rf32_le")
    members = [f"{stem}.sigmf-data", f"{stem}.sigmf-meta", "__MACOSX/._x.sigmf-meta"]
    path = write_zip(folder / name, members, method)
    before = set(tmp_path.rglob("*"))
    assert np.array_equal(open_recording(path).read(), RAMP)
    assert set(tmp_path.rglob("*")) == before
    whole = path.read_bytes()
    for damaged in (whole[:-30], whole[:5000] + bytes(8) + whole[5008:]):
        path.write_bytes(damaged)
        with pytest.raises(ValueError, match="truncated or damaged"):
            open_recording(path)


@pytest.mark.parametrize(
    ("members", "words"),
    [
        (["a.sigmf-meta", "a.sigmf-data", "b.sigmf-meta", "b.sigmf-data"], "it has 2"),
        (["a.sigmf-meta", "b.sigmf-data"], "no .sigmf-data"),
    ],
)
def test_a_zip_file_without_one_whole_recording(tmp_path, members, words):
    write_sigmf(tmp_path, RAMP, "rf32_le")
    with pytest.raises(ValueError, match=words):
        open_recording(write_zip(tmp_path / "x.sigmf.zip", members))


def test_what_we_write_passes_the_reference_validator(cli, tmp_path):
    cli("generate g3-cenelec-a --sfsk --level 130 -o x.sigmf-meta")
    cli("monitor --plan g3-cenelec-a --sfsk --device x.sigmf-meta --captures .")
    files = sorted(tmp_path.glob("*.sigmf-meta"))
    assert len(files) == 2
    script = (
        "import sys, sigmf; [sigmf.sigmffile.fromfile(name).validate() for name in sys.argv[1:]]"
    )
    subprocess.check_call(
        [
            f"{os.environ['NBPLC_TOOLS']}/bin/python",
            "-W",
            "error:::sigmf.validate",
            "-c",
            script,
            *files,
        ]
    )


@pytest.mark.parametrize(("rate", "centre"), [(200e3, 63_281.25), (1e6, 0), (2.4e6, 1e6 / 3)])
def test_complex_samples_around_a_centre(cli, tmp_path, rate, centre):
    mask = nbplc.tone_mask("g3-cenelec-a", sfsk=True)
    analytic = hilbert(generate(mask, rate) + sine(120e3, 60, rate, 1.2) * (rate > 3e5))
    shifted = analytic * np.exp(-2j * np.pi * centre / rate * np.arange(len(analytic)))
    write_sigmf(
        tmp_path,
        shifted.astype("c8"),
        "cf32_le",
        {"core:sample_rate": rate},
        captures=[{"core:frequency": centre}],
    )
    result = cli("check x.sigmf-meta --plan g3-cenelec-a --sfsk --json").json
    assert (result["verdict"], result["level_dbuv"]) == ("pass", pytest.approx(120, abs=0.3))
    assert result["span_hz"] == pytest.approx([9e3, centre + 0.45 * rate], rel=0.01)
    if rate > 3e5:
        assert [
            r["reading_db"] for r in result["rules"] if abs((r["frequency_hz"] or 0) - 120e3) < 10
        ] == [pytest.approx(60, abs=0.1)]
    starts = [frame["start_sample"] for frame in cli("decode x.sigmf-meta --json").json["frames"]]
    direct = nbplc.decode(nbplc.Recording.from_array(analytic.real, rate), mask)
    assert starts == pytest.approx([frame.start_sample for frame in direct], abs=rate / 1e5)


def test_an_rf_recording_must_be_placed_on_the_line(cli, tmp_path):
    write_sigmf(tmp_path, RAMP.astype("c8"), "cf32_le", captures=[{"core:frequency": 433e6}])
    cli("spectrum x.sigmf-meta").assert_refused("--iq-centre")
    assert cli("spectrum x.sigmf-meta --iq-centre 0").status == 0


def test_stereo_as_i_and_q(tmp_path):
    soundfile.write(tmp_path / "x.wav", np.column_stack([RAMP, -RAMP]), 192_000, "FLOAT")
    assert np.array_equal(open_recording(tmp_path / "x.wav", iq=True).read(), RAMP * (1 - 1j))


@pytest.mark.parametrize(
    ("name", "format", "dtype"),
    [
        ("x.s8", None, "i1"),
        ("x.int16", None, "<i2"),
        ("x.bin", "f64", "<f8"),
        ("x.cfile", None, "<c8"),
        ("x.csv", "s16", "<i2"),
    ],
)
def test_raw_types_by_name_or_by_flag(tmp_path, name, format, dtype):
    values = np.arange(-100, 100).astype(dtype)
    values.tofile(tmp_path / name)
    assert np.array_equal(open_recording(tmp_path / name, format=format, rate=4e5).read(), values)


def test_unknown_bytes_are_not_guessed_at(cli):
    RAMP.tofile("x.bin")
    cli("info x.bin --rate 1M").assert_refused("--format")


def test_integers_at_full_scale_are_clipped(cli):
    np.array([0, 32767, 5, -9] * 10, "<i2").tofile("x.s16")
    assert cli("info x.s16 --rate 1M --json").json["clipped"]


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        ({"x": RAMP, "Fs": 4e5}, {}),
        ({"A": RAMP[:, None], "Tinterval": 2.5e-6, "Length": 5}, {"format": "4"}),
        (
            {"t": np.arange(len(RAMP)) / 4e5, "data": np.column_stack([RAMP, 0 * RAMP])},
            {"do_compression": True},
        ),
    ],
)
def test_mat(tmp_path, variables, options):
    savemat(tmp_path / "x.mat", variables, **options)
    recording = open_recording(tmp_path / "x.mat")
    assert recording.sample_rate_hz == 4e5
    assert np.array_equal(recording.read(), RAMP)


@pytest.mark.parametrize("order", "<>")
def test_lecroy_segments(tmp_path, order):
    (tmp_path / "x.trc").write_bytes(lecroy_file(order))
    recording = open_recording(tmp_path / "x.trc")
    assert (recording.sample_rate_hz, recording.gaps) == (1e7, [100])
    assert np.array_equal(recording.read(), np.arange(200) / 2 - 1)


@needs_captures
def test_real_binary_captures(cli):
    facts = cli("info --json", CAPTURES / "lecroy.trc").json
    assert (facts["sample_rate_hz"], facts["samples"]) == (10e6, 100_002)
    facts = cli(
        "info --json --rate 50M --scale 31.25e-6 --channel 45",
        CAPTURES / "flyback_emi_truncated.npy",
    ).json
    assert (facts["samples"], facts["channels"]) == (10_000, 45)
    assert facts["max_v"] == pytest.approx(
        np.load(CAPTURES / "flyback_emi_truncated.npy")[44].max() * 31.25e-6
    )


@pytest.mark.parametrize(("name", "more"), [("x.f32", "--rate 250k"), ("x.wav", ""), ("x.csv", "")])
def test_standard_input(cli, tmp_path, name, more):
    cli("generate prime --frames 1 -o x.f32")
    cli("generate prime --frames 1 -o x.wav")
    samples = np.fromfile("x.f32", "f4")
    np.savetxt("x.csv", np.column_stack([np.arange(len(samples)) / 250e3, samples]), delimiter=",")
    shown = subprocess.check_output(
        COMMAND + f"check - --plan prime --json {more}".split(),
        input=(tmp_path / name).read_bytes(),
    )
    assert json.loads(shown)["verdict"] == "pass"


@pytest.mark.parametrize(
    ("stated", "computed"),
    [
        ({"nbplc:computed": False}, False),
        ({"nbplc:computed": True}, True),
        ({"nbplc:calibrated": True}, False),  # A monitor's capture by 0.1.0.
        ({}, True),  # A signal that 0.1.0 generated.
    ],
)
def test_whether_a_file_is_computed_does_not_hang_on_its_annotations(stated, computed):
    np.zeros(100, "f4").tofile("a.sigmf-data")
    fields = {"core:datatype": "rf32_le", "core:sample_rate": 4e5, "nbplc:plan": "prime"}
    metadata = {"global": fields | stated, "captures": [], "annotations": []}
    Path("a.sigmf-meta").write_text(json.dumps(metadata))
    assert nbplc.open_input("a.sigmf-meta").computed == computed
