# SPDX-License-Identifier: GPL-3.0-or-later
"""The ways in which the receiver saves time must not change what it reads."""

import json
import os
import shlex
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import nbplc
from gnuradio.nbplc import flowgraph

from helpers.cispr import DETECTORS
from helpers.support import COMMAND, COMPILER, dbuv, gaussian_envelope, noise, sine

# Band B of the first takes one FFT a window. That of the second is sliced.
RECORDS = [(1.2e6, 0.5), (50e6, 0.012)]


def traces(samples, rate, most_items=None, **options):
    receiver = nbplc.emi_receiver(rate, nbplc.check_options(**options))
    if most_items:
        receiver.set_max_noutput_items(most_items)
    flowgraph.run(flowgraph.ChunkSource(iter([samples.astype(np.float32)]), 1), receiver)
    return receiver.traces()


@pytest.mark.parametrize(("rate", "seconds"), RECORDS)
@pytest.mark.parametrize(("threads", "most_items"), [(2, None), (5, None), (3, 4001)])
def test_threads_and_cuts_change_no_bit(rate, seconds, threads, most_items):
    samples = noise(90, round(rate * seconds))
    alone = traces(samples, rate, threads=1)
    shared = traces(samples, rate, most_items, threads=threads)
    for band, reference in zip(shared, alone, strict=True):
        for detector in DETECTORS:
            np.testing.assert_array_equal(getattr(band, detector), getattr(reference, detector))


def test_every_slice_reads_as_one_filter_does():
    rate = 50e6
    samples = noise(100, 2**19)
    band = traces(samples, rate)[1]
    for channel in np.linspace(0, len(band.frequency_hz) - 1, 9).astype(int):
        envelope = gaussian_envelope(samples, rate, band.frequency_hz[channel], 9e3)
        assert band.rms_dbuv[channel] == pytest.approx(dbuv(np.mean(envelope**2) ** 0.5), abs=0.2)


def test_sines_at_the_joins_of_slices_read_right_and_leave_no_spur():
    rate = 50e6
    channels = traces(np.zeros(100), rate)[1].frequency_hz
    # A slice holds a little under 1000 channels, so one of these lies on or beside a join.
    for hz in channels[990:1002] + 700:
        band = traces(sine(hz, 120, rate, 0.002), rate)[1]
        assert band.peak_dbuv.max() == pytest.approx(120, abs=0.31)
        assert band.peak_dbuv[np.abs(channels - hz) > 36e3].max() < 30


def test_an_impulse_reads_alike_in_every_slice():
    rate, area = 50e6, 0.148e-6
    samples = np.zeros(300_000)
    samples[123_457] = area * rate
    np.testing.assert_allclose(traces(samples, rate)[1].peak_dbuv, 66, atol=0.6)


@pytest.mark.parametrize("threads", [-1, 65])
def test_a_silly_number_of_threads_is_refused(threads):
    with pytest.raises(ValueError, match="threads"):
        nbplc.emi_receiver(4e5, nbplc.check_options(threads=threads))


PORTABLE = os.environ.get("NBPLC_PORTABLE_LIBRARY")
OTHER_BUILD = os.environ.get("NBPLC_OTHER_BUILD")


def assert_agrees(cli, command, environment=None):
    def other(line):
        return json.loads(
            subprocess.check_output([*command, *line.split(), "--json"], env=environment)
        )

    make = "generate g3-cenelec-a --rate 1M --seconds 0.2 -o "
    other(make + "a.f32")
    cli(make + "b.f32")
    volts = np.fromfile("b.f32", "f4")
    np.testing.assert_allclose(np.fromfile("a.f32", "f4"), volts, atol=1e-5)

    np.save("x.npy", volts + noise(118, len(volts)))
    line = "decode x.npy --rate 1M --plan g3-cenelec-a"
    payloads = [
        [frame["payload_hex"] for frame in each["frames"] if frame["ok"]]
        for each in (other(line), cli(line, "--json").json)
    ]
    assert payloads[0] == payloads[1] != []
    for line in ("spectrum x.npy --rate 1M --loop", "spectrum x.npy --rate 50M"):
        for ours, theirs in zip(
            other(line)["bands"], cli(line, "--json").json["bands"], strict=True
        ):
            for detector in DETECTORS:
                np.testing.assert_allclose(
                    np.array(ours[detector], float), np.array(theirs[detector], float), atol=0.011
                )


@pytest.mark.skipif(not OTHER_BUILD, reason="scripts/try-arm64 names one")
@pytest.mark.timeout(1800)
def test_another_build_agrees(cli):
    assert_agrees(cli, shlex.split(OTHER_BUILD))


@pytest.mark.skipif(not PORTABLE, reason="only a whole run of scripts/test builds the library")
def test_the_portable_loops_agree_with_the_vectorised_ones(cli):
    # The sanitizers' build has no dispatch, and takes the place of the usual library.
    preloaded = [
        subprocess.check_output([COMPILER, f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so")
    ]
    # It is preloaded too, since conda's linker writes a path that LD_LIBRARY_PATH cannot overrule.
    portable = os.path.realpath(f"{PORTABLE}/libgnuradio-nbplc.so")
    environment = os.environ | {
        "LD_PRELOAD": " ".join([*preloaded, portable]),
        "ASAN_OPTIONS": "detect_leaks=0",
    }
    maps = "from gnuradio import nbplc; print(open('/proc/self/maps').read())"
    loaded = subprocess.check_output([sys.executable, "-c", maps], env=environment, text=True)
    assert {word for word in loaded.split() if "libgnuradio-nbplc" in word} == {portable}
    assert_agrees(cli, COMMAND, environment)
