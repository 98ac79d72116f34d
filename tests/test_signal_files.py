"""Binary signal files, written by other libraries or read back by them."""

import json

import numpy as np
import pytest
import soundfile
from gnuradio.nbplc import open_recording
from scipy.io import wavfile
from support import CAPTURES, needs_captures

RAMP = np.linspace(-0.75, 0.5, 150_001).astype(np.float32)


def write_sigmf(folder, data, datatype, fields=None, **sections):
    meta = folder / "x.sigmf-meta"
    fields = {"core:datatype": datatype, "core:sample_rate": 4e5, **(fields or {})}
    meta.write_text(json.dumps({"global": fields, **sections}))
    data.tofile(folder / "x.sigmf-data")
    return meta


def test_raw_floats_are_volts_unless_scaled(tmp_path):
    RAMP.tofile(tmp_path / "x.f32")
    assert np.array_equal(open_recording(tmp_path / "x.f32", rate=4e5).read(), RAMP)
    assert np.array_equal(open_recording(tmp_path / "x.f32", rate=4e5, scale=2).read(), 2 * RAMP)
    with pytest.raises(ValueError, match="--rate"):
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
        ({"core:sample_rate": 0}, "--rate"),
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
    cli(f"check {name} --plan prime --rate 250k").assert_refused(name, message)


@needs_captures
def test_a_mains_recording_is_read_but_too_slow_to_measure(cli):
    facts = cli("info --json", CAPTURES / "mains_50hz_enf.wav").json
    assert (facts["sample_rate_hz"], facts["samples"], facts["min_v"]) == (400, 107_201, None)
    cli("check --plan prime", CAPTURES / "mains_50hz_enf.wav").assert_refused("too low")
