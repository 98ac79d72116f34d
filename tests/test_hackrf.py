"""The real gr-soapy blocks against a mock of the HackRF's driver, in processes that see no
other."""

import json
import os
import shlex
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import nbplc
from scipy.signal import resample_poly, welch
from support import COMMAND, ROOT, check, decode

G3 = nbplc.tone_mask("g3-cenelec-a", sfsk=True)
LIST_MODULES = """
import ctypes
soapy, count = ctypes.CDLL("libSoapySDR.so"), ctypes.c_size_t()
soapy.SoapySDR_listModules.restype = ctypes.POINTER(ctypes.c_char_p)
print(*(name.decode() for name in soapy.SoapySDR_listModules(ctypes.byref(count))[: count.value]))
"""


@pytest.fixture(scope="module")
def sole_driver(tmp_path_factory):
    folder, empty = tmp_path_factory.mktemp("modules"), tmp_path_factory.mktemp("root")
    module = folder / "mock.so"
    flags = ["-std=c++17", "-O1", "-Wall", "-Werror", "-shared", "-fPIC", "-lSoapySDR"]
    subprocess.check_call(["/usr/bin/g++", ROOT / "tests/mocks/hackrf.cc", "-o", module, *flags])
    environment = os.environ | {"SOAPY_SDR_ROOT": str(empty), "SOAPY_SDR_PLUGIN_PATH": str(folder)}
    found = subprocess.check_output(
        [sys.executable, "-c", LIST_MODULES], env=environment, text=True
    )
    if found.split() != [str(module)]:
        pytest.skip(f"Soapy would load other drivers too: {found}")
    return environment


@pytest.fixture
def hackrf(sole_driver, tmp_path):
    def run(line, **variables):
        environment = sole_driver | {"NBPLC_MOCK_FOLDER": str(tmp_path), **variables}
        return subprocess.run(
            COMMAND + line.split(),
            env=environment,
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=100,
        )

    return run


def calls(folder):
    return {name: float(value) for name, value in map(str.split, (folder / "calls.txt").open())}


def as_line(path, volts_per_count):
    """I, through a low-pass as the radio's, by SciPy."""
    return (
        resample_poly(np.fromfile(path, np.int8)[::2].astype("f4"), 1, 8, window=("kaiser", 10))
        * volts_per_count
    )


def test_what_the_mock_received_decodes_and_passes(hackrf, tmp_path):
    run = hackrf(
        "transmit g3-cenelec-a --sfsk --device hackrf --centre 13.56M --gain 20 --seconds 1.1 "
        "--payload-hex c0ffee --json"
    )
    report = json.loads(run.stdout)
    assert (run.returncode, report["sent"], report["verdict"], report["clipped_values"]) == (
        0,
        True,
        "pass",
        0,
    )
    middle = (35_937.5 + 90_625) / 2
    assert calls(tmp_path) == {
        "rate": 12e6,
        "frequency": 13.56e6 - middle,
        "bandwidth": 1.75e6,
        "AMP": 0,
        "VGA": 20,
        "activate": 1,
    }

    pairs = np.fromfile(tmp_path / "sent.cs8", np.int8).reshape(-1, 2)
    assert 115 <= np.abs(pairs.astype(int)).max() <= 127
    assert not pairs[:131_072].any()
    assert not pairs[-131_072:].any()
    hz, power = welch(
        pairs[10**6 : 2 * 10**6].astype("f4") @ [1, 1j],
        12e6,
        nperseg=16384,
        return_onesided=False,
        detrend=False,
    )
    upper, lower, leak = (
        power[np.abs(hz - f) < width].max() for f, width in ((45e3, 5e3), (-45e3, 5e3), (0, 20e3))
    )
    assert max(lower, leak) < upper * 1e-6

    line = as_line(tmp_path / "sent.cs8", report["full_scale_volts"] / 127)
    frames = decode(line, 1.5e6, G3)
    assert [frame.payload[:3] for frame in frames if frame.ok] == [b"\xc0\xff\xee"] * report[
        "frames"
    ]
    assert check(line, 1.5e6, G3).verdict == "pass"


@pytest.mark.parametrize(
    ("fault", "words"), [("--no-shaping", "FAIL"), ("--full-scale 2", "clipped")]
)
def test_a_bad_signal_is_refused_before_the_radio_is_keyed(hackrf, tmp_path, fault, words):
    line = f"transmit g3-cenelec-a --sfsk --device hackrf --centre 500k --seconds 0.3 {fault}"
    run = hackrf(line)
    assert (run.returncode, "activate" in calls(tmp_path)) == (1, False)
    assert words in run.stderr
    assert "not rated under 1 MHz" in run.stderr

    assert hackrf(f"{line} --force").returncode == 0
    values = np.fromfile(tmp_path / "sent.cs8", np.int8)[::2].astype(int)
    assert np.abs(np.diff(values)).max() < 100  # a wrapped sample would jump by about 255


@pytest.mark.parametrize(
    ("line", "words"),
    [("", "--centre"), ("--centre 2M --rate 2.4M", "2.4"), ("--centre 9k", "middle")],
)
def test_bad_settings(hackrf, line, words):
    run = hackrf(f"transmit prime --device hackrf {line}")
    assert (run.returncode, run.stdout) == (2, "")
    assert words in run.stderr.replace("2400000", "2.4")


def test_the_monitor_follows_a_hackrf_through_an_overflow(hackrf, tmp_path):
    made = json.loads(
        hackrf("generate g3-cenelec-a --sfsk --seconds 2.2 -o received.cs8 --json").stdout
    )
    run = hackrf(
        "monitor --plan g3-cenelec-a --sfsk --device hackrf --centre 10M --full-scale "
        f"{127 * made['volts_per_unit']} --interval 0.5 --seconds 2 --jsonl -",
        NBPLC_MOCK_OVERFLOW_AT=str(15_000_000),
    )
    intervals = [
        report
        for report in map(json.loads, run.stdout.splitlines())
        if report["event"] == "interval"
    ]
    assert [(report["verdict"], report["gaps"]) for report in intervals][1:] == [
        ("pass", 0),
        ("inconclusive", 1),
        ("pass", 0),
    ]
    assert intervals[-1]["level_dbuv"] == pytest.approx(120, abs=0.5)


def test_a_file_for_hackrf_transfer(cli):
    run = cli("generate prime --frames 2 --centre 7M -o", "my file.cs8")
    command = shlex.split(run.out.splitlines()[1].removeprefix("Play it with: "))
    assert command[:7] == [
        "hackrf_transfer",
        "-t",
        "my file.cs8",
        "-f",
        "6934570",
        "-s",
        "12000000",
    ]
    again = run.out.splitlines()[2].removeprefix("Read it back with: ")
    frames = cli(f"decode --json {again}", "my file.cs8").json["frames"]
    assert [frame["ok"] for frame in frames] == [True, True]
    assert cli(f"check --plan prime --loop {again}", "my file.cs8").status == 0
    assert "TUNING_HZ" in cli("generate prime --frames 1 -o x.cs8").out
