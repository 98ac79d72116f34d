# SPDX-License-Identifier: GPL-3.0-or-later
"""A damaged file or message is read, or refused in one line. Nothing else may happen."""

import io
import json
import struct
import tarfile
import zipfile
from contextlib import suppress
from itertools import islice

import numpy as np
import pmt
import pytest
import soundfile
from gnuradio.nbplc import open_input
from gnuradio.nbplc.files.curves import read_curve
from gnuradio.nbplc.live.reports import parse_report
from gnuradio.nbplc.live.status import report_text
from gnuradio.nbplc.radios.receiving.streams import SampleFormat, split_message
from scipy.io import savemat

from helpers.fuzzing import ROUNDS, WORDS, mutants
from helpers.instrument_files import AWKWARD, BUILT, saved, write_built
from helpers.recordings import lecroy_file
from helpers.support import STORED
from helpers.trace_tables import LAYOUTS as TRACES
from helpers.waveform_tables import LAYOUTS as WAVEFORMS

VOLTS = np.linspace(-1, 1, 40, dtype="f4")
WORDS += b'null true [] {} "" "x" [[1]] , ; .'.split()
WORDS += [b"", b"9" * 400, b"\n", b"\0", b"\xff\xfe", "\u00b2".encode()]

pytestmark = [
    pytest.mark.timeout(120 + ROUNDS),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]


def archive(file):
    with tarfile.open(fileobj=file, mode="w") as tar:
        for name in ("signal.sigmf-meta", "signal.sigmf-data"):
            member = tarfile.TarInfo(name)
            member.size = (STORED / name).stat().st_size
            tar.addfile(member, io.BytesIO((STORED / name).read_bytes()))


def zipped(file):
    with zipfile.ZipFile(file, "w") as packed:
        for name in ("signal.sigmf-meta", "signal.sigmf-data"):
            packed.writestr(zipfile.ZipInfo(name), stored(name), zipfile.ZIP_DEFLATED)


def head(text, lines=45):
    return "".join(text.splitlines(keepends=True)[:lines]).encode()


def stored(name):
    return (STORED / name).read_bytes()


JUDGE = "check good.f32 --rate=400k --plan=g3-cenelec-a"
# The file's name, a good content, and the command that reads it.
SAMPLES = {
    **{
        f"waveform-{name}": ("x.csv", head(text.replace("1500", "30")), "spectrum {}")
        for name, text in WAVEFORMS.items()
    },
    **{
        f"trace-{name}": ("x.csv", layout[0].encode(), "check {} --plan=prime")
        for name, layout in TRACES.items()
    },
    "wav": (
        "x.wav",
        saved(lambda file: soundfile.write(file, VOLTS, 400_000, format="WAV")),
        "spectrum {}",
    ),
    "npy": ("x.npy", saved(lambda file: np.save(file, VOLTS)), "spectrum {} --rate=400k"),
    "mat": (
        "x.mat",
        b"MATLAB 5.0".ljust(116)
        + saved(lambda file: savemat(file, {"A": VOLTS, "Tinterval": 2.5e-6}))[116:],
        "spectrum {}",
    ),
    "trc": ("x.trc", lecroy_file("<"), "spectrum {}"),
    "sigmf": ("x.sigmf-meta", stored("signal.sigmf-meta"), "spectrum {}"),
    "sigmf-archive": ("x.sigmf", saved(archive), "info {}"),
    "sigmf-zip": ("x.sigmf.zip", saved(zipped), "info {}"),
    "pcap": ("x.pcap", stored("frames.pcap"), "generate prime --pcap={} -o out.f32"),
    "limits-csv": ("x.csv", stored("limits.csv"), JUDGE + " --limits={}"),
    "limits-toml": ("x.toml", stored("limits.toml"), JUDGE + " --limits={}"),
    "transducer": ("x.csv", stored("coupler.csv"), JUDGE + " --transducer={}"),
    "setup": ("x.toml", stored("setup.toml"), "check good.f32 --rate=400k --setup={}"),
    "calibration": (
        "x.toml",
        stored("calibration.toml"),
        "monitor --device=./good.f32 --rate=400k --plan=prime --calibration={}",
    ),
}


def assert_read_or_refused(run):
    if run.status == 2:
        assert (run.out, len([x for x in run.err.splitlines() if "warning: " not in x])) == ("", 1)
    else:
        assert run.json.get("verdict") != "pass"


@pytest.mark.parametrize("kind", SAMPLES)
def test_damaged_files(kind, cli, tmp_path):
    name, original, command = SAMPLES[kind]
    VOLTS.tofile("good.f32")
    (tmp_path / "x.sigmf-data").write_bytes(stored("signal.sigmf-data"))
    for companion in ("coupler.csv", "limits.csv"):
        (tmp_path / companion).write_bytes(stored(companion))
    for data in mutants(original):
        (tmp_path / name).write_bytes(data)
        assert_read_or_refused(cli(command.format(name), "--json"))


AWKWARD_FILES = [
    "tek.isf",
    "gr_meta_inline.dat",
    "SDRSharp_20010101_000000Z_600000Hz_IQ.wav",
    "simulink_to_file.mat",
    "ltspice_uneven.txt",
    "gwinstek_fast_counts.csv",
    "hantek_millivolts.csv",
    "tek_mso_iq_interleaved.csv",
    "keysight_alltrace_peak_first.csv",
    "tek_rsa_level_first.csv",
    "rs_two_scans.DAT",
]


@pytest.mark.parametrize("name", [*BUILT, *AWKWARD_FILES])
def test_damaged_instrument_files(name, tmp_path):
    """Without the command around the readers, which would take most of the time."""
    original = (write_built(tmp_path, name) if name in BUILT else AWKWARD / name).read_bytes()
    if name.endswith((".csv", ".txt")):
        original = head(original.decode().replace("201", "25"), 46)
    # These are read in a process of their own, which is slow to start.
    apart = name == "rigol.wfm" or name.endswith((".mat", ".h5", ".tdms", ".xlsx"))
    for data in islice(mutants(original), ROUNDS // (10 if apart else 2)):
        (tmp_path / name).write_bytes(data)
        with suppress(ValueError):
            opened = open_input(tmp_path / name)
            assert opened.traces if hasattr(opened, "traces") else np.isfinite(opened.read()).all()


@pytest.mark.parametrize("name", ["coupler_db.s2p", "bode_export.csv", "ltspice_ac.txt"])
def test_damaged_curves(name, tmp_path):
    for data in mutants((AWKWARD / name).read_bytes()):
        (tmp_path / name).write_bytes(data)
        with suppress(ValueError):
            assert np.isfinite(read_curve(tmp_path / name)).all()


def test_damaged_reports():
    understood = 0
    for line in stored("monitor.jsonl").splitlines():
        for message in mutants(line):
            if report := parse_report(message):
                understood += bool(report_text(report) and json.dumps(report))
    assert understood


def test_damaged_sample_messages():
    values = [pmt.to_pmt((1, 0.5)), pmt.to_pmt({"a": [1, "b"]}), pmt.init_f32vector(2, [1, 2])]
    tags = [
        struct.pack("=Q", 7)
        + b"".join(map(pmt.serialize_str, (pmt.intern("rx_time"), value, pmt.PMT_F)))
        for value in values
    ]
    original = struct.pack("=HBQQ", 0x5FF0, 1, 5, len(tags)) + b"".join(tags) + VOLTS.tobytes()
    assert split_message(original, 4) == (5, [7, 7, 7], VOLTS.tobytes())
    for message in mutants(original):
        try:
            samples = split_message(message, 4)[2]
        except ValueError:
            continue
        assert message.endswith(samples)
        assert len(SampleFormat("f32", 2).parse(samples)) == len(samples) / 4


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("x.csv", b"Time,Volt\n1e-320,1\n1,1\n0,2\n7,0\n", "time"),
        ("x.csv", b"Frequency (MHz),Level (dBm)\n1,0\n2,0\n1e308,0\n", "not a frequency"),
        ("x.csv", b"n,Volt\ninf,1\n1,1\n2,2\n3,0\n4,1\n", "not a time"),
        # The type of the first variable's numbers. SciPy looks it up unchecked, and crashes.
        ("x.mat", SAMPLES["mat"][1][:176] + b"\xff\xff\0\0" + SAMPLES["mat"][1][180:], "MATLAB"),
    ],
    ids=["denormal time", "huge frequency", "infinite row number", "unknown MATLAB type"],
)
def test_what_fuzzing_found(cli, tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    cli("info", name).assert_refused(words)
