# SPDX-License-Identifier: GPL-3.0-or-later
"""A link that hears nothing says what it sees."""

import sys

import numpy as np
import pytest
from gnuradio import blocks, gr, nbplc
from gnuradio.nbplc import flowgraph

from helpers import air
from helpers.support import generate

RATE, SPIKE = 2e6, 0.02


def heard(plan, fault, seconds=0.45):
    """In full scales, by a radio that is tuned to the line's 0 Hz."""
    volts = generate(nbplc.tone_mask(plan), RATE, seconds=seconds)
    samples = air.shifted(air.sideband(volts, RATE, RATE), RATE, 7e3) / 10
    spoiled = {
        "none": lambda: samples,
        "high": lambda: air.shifted(samples, RATE, 293e3),
        "low": lambda: air.shifted(samples, RATE, -47e3),
        "swapped": lambda: samples.imag + 1j * samples.real,
        "mirrored": lambda: air.shifted(samples.conj(), RATE, 2 * air.middle_hz(plan)),
        "weak": lambda: samples / 1e4,
        "blocked": lambda: samples / 1e3 + air.shifted(np.full(len(samples), 9), RATE, 700e3),
        "noise": lambda: air.received(0 * samples, 0.05, seed=5),
    }[fault]()
    return air.received(spoiled, 2e-3, SPIKE).view("f4").clip(-1, 1).view("c8")


def converter(plan):
    return nbplc.Tuning(centre_hz=air.CENTRE_HZ).converter(RATE, nbplc.tone_mask(plan))


@pytest.mark.parametrize("plan", ["g3-cenelec-a", "g3-fcc", "prime"])
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("high", "too high, outside the search of 26.035 kHz"),
        ("low", "too low, outside the search"),
        ("swapped", "spectrum inverted"),
        ("mirrored", "spectrum inverted"),
        ("weak", "under full scale: if the sender is on, raise the gain"),
        ("blocked", "of the samples clip"),
        ("noise", "neither weak nor seen to clip"),
    ],
)
def test_each_cause_is_named(plan, fault, words):
    text = converter(plan).why_unheard(heard(plan, fault))
    assert words in text
    if hz := {"high": 300e3, "low": 40e3}.get(fault):
        assert 1e3 * float(text.split("lie ")[1].split()[0]) == pytest.approx(hz, abs=50)


@pytest.mark.parametrize("plan", ["g3-cenelec-a", "prime"])
def test_the_search_leaves_the_callers_arithmetic_as_it_was(plan):
    converter(plan).why_unheard(heard(plan, "high"))
    assert sys.float_info.min / 4 > 0


def test_one_frame_is_enough_beside_a_notch_and_a_stronger_neighbour():
    mask = nbplc.tone_mask("g3-cenelec-a", sfsk=True)
    volts = np.resize(np.pad(generate(mask, RATE, frames=1), 400_000), 900_000)
    neighbour = air.band_limited(air.received(np.zeros(len(volts)), 0.5), RATE, 25e3)
    ours = air.shifted(air.sideband(volts, RATE, RATE)[: len(volts)], RATE, 100e3) / 30
    samples = air.received(ours + air.shifted(neighbour, RATE, -400e3), 0.01)
    block = nbplc.Tuning(centre_hz=air.CENTRE_HZ).converter(RATE, mask)
    assert "too high, outside the search" in block.why_unheard(samples)


@pytest.mark.parametrize(("fault", "count"), [("swapped", 1), ("none", 0)])
def test_the_block_logs_it_once_and_only_if_nothing_is_heard(capfd, fault, count):
    chunks = iter([heard("g3-cenelec-a", fault)] * 45)
    source = flowgraph.ChunkSource(chunks, RATE, np.complex64)
    flowgraph.run(source, converter("g3-cenelec-a"), blocks.null_sink(gr.sizeof_float))
    log = "".join(capfd.readouterr())
    assert (log.count("no frame of g3-cenelec-a is heard"), log.count("inverted")) == (count, count)


def test_the_monitor_says_it(soapy_radio, tmp_path):
    np.tile(heard("prime", "weak"), 9).tofile(tmp_path / "air.cf32")
    run = soapy_radio("monitor --plan prime --device rtlsdr --centre 433.92M --gain 0 --seconds 4")
    assert run.stderr.count("raise the gain") == 1


def test_decode_says_it_of_the_part_that_holds_the_signal(cli, tmp_path):
    samples = np.concatenate([heard("prime", "weak", 1), heard("prime", "high")])
    air.write_sigmf(
        tmp_path / "x.sigmf-meta", samples, RATE, air.CENTRE_HZ - air.middle_hz("prime")
    )
    assert (
        "too high, outside the search"
        in cli("decode x.sigmf-meta --plan prime --centre 433.92M").out
    )


def logged(capfd, chunks):
    source = flowgraph.ChunkSource(iter(chunks), RATE, np.complex64)
    flowgraph.run(source, converter("g3-cenelec-a"), blocks.null_sink(gr.sizeof_float))
    return "".join(capfd.readouterr())


def test_a_louder_pulsed_carrier_does_not_hide_the_cause(capfd):
    frames = heard("g3-cenelec-a", "swapped")
    pulse = air.received(air.shifted(np.full(len(frames), 0.5), RATE, 300e3), 2e-3)
    assert "inverted" in logged(capfd, [frames, pulse.astype("c8")] * 4)


@pytest.mark.parametrize(("then", "words"), [("low", "too low"), ("weak", "")])
def test_a_link_that_was_heard_is_told_when_it_moves_but_not_when_it_pauses(capfd, then, words):
    log = logged(capfd, [heard("g3-cenelec-a", "none"), *[heard("g3-cenelec-a", then)] * 16])
    assert (words in log, "no frame" in log) == (True, bool(words))
