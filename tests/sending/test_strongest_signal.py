# SPDX-License-Identifier: GPL-3.0-or-later
"""Crest reduction, the highest level, equalising, and files for waveform generators."""

import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import nbplc
from gnuradio.nbplc import highest_level
from gnuradio.nbplc.sending.waveform_generator import Waveform
from scipy import fft, signal
from scipy.io import wavfile

from helpers import simulated as sim
from helpers.ofdm_symbols import payload_of, tone_values
from helpers.support import PLANS, check, collect, dbuv, decode, generate, random_payloads, rms

G3 = nbplc.tone_mask("g3-cenelec-a")
NOTCHED = nbplc.tone_mask("g3-cenelec-a", sfsk=True)


def peak_dbuv(samples):
    """Of the envelope, eight times oversampled."""
    size = fft.next_fast_len(len(samples), real=True)
    return dbuv(16 * abs(fft.ifft(fft.rfft(samples, size), 8 * size)).max() / 2**0.5)


@pytest.mark.parametrize("plan", PLANS)
def test_the_crest_is_held_on_every_plan_at_the_level_that_was_asked(plan):
    mask = nbplc.tone_mask(plan)
    assert 105.5 < peak_dbuv(generate(mask, frames=2, level_dbuv=100, crest_db=6)) < 106.05
    assert dbuv(rms(payload_of(mask, level_dbuv=100, crest_db=6))) == pytest.approx(100, abs=0.15)


@pytest.mark.parametrize(
    "mask", [NOTCHED, *map(nbplc.tone_mask, ["g3-fcc", "prime"])], ids=["notched", "fcc", "prime"]
)
def test_a_crest_of_7_db_allows_3_db_more_and_every_frame_decodes(mask):
    plain, reduced = (highest_level(mask, seconds=1, crest_db=crest) for crest in (None, 7))
    assert reduced.level_dbuv >= plain.level_dbuv + 3
    samples = generate(mask, seconds=1, crest_db=7, level_dbuv=reduced.level_dbuv)
    result = check(samples, mask.plan.ofdm.sample_rate_hz, mask)
    assert (result.verdict, result.frames.good) == ("pass", result.frames.found)
    assert result.headroom_db == pytest.approx(0.55, abs=0.06)

    sent, got = (
        np.vstack([tone_values(mask, payload_of(mask, seed=seed, **how)) for seed in range(8)])
        for how in ({"shaping": False}, {"crest_db": 7})
    )
    one_tap = np.sum(got * sent.conj(), axis=0) / np.sum(np.abs(sent) ** 2, axis=0)
    assert 20 * np.log10(rms(got / one_tap - sent) / rms(sent)) <= -24


def test_what_is_added_lies_on_the_live_tones():
    plain, reduced = (generate(NOTCHED, frames=4, crest_db=crest) for crest in (60, 5))
    hz, density = signal.welch(
        reduced - plain * (reduced @ plain) / (plain @ plain), 400e3, ("kaiser", 14), 8192
    )
    silent = ((hz > 3e3) & (hz < 33e3)) | ((hz > 63e3) & (hz < 74e3)) | (hz > 93.5e3)
    assert density[silent].max() < 1e-6 * density.max()


@pytest.mark.parametrize("plan", ["g3-cenelec-a", "prime"])
def test_a_stream_of_any_payloads_keeps_its_limit_and_decodes(plan):
    mask = nbplc.tone_mask(plan)
    with pytest.raises(ValueError, match="needs a crest"):
        highest_level(mask)
    level = highest_level(mask, crest_db=7)
    assert (level.level_dbuv, level.rule) == (pytest.approx(134 - 7 - 0.5, abs=0.11), "total-level")
    payloads = [bytes(60), b"\0" + b"\xff" * 59, *random_payloads(8, 60)]
    block = nbplc.frame_transmitter(mask, level_dbuv=level.level_dbuv, crest_db=7)
    for payload in payloads:
        block.send(payload)
    block.finish()
    samples = collect(block)[0]
    assert peak_dbuv(samples) < 133.55
    frames = decode(samples, block.sample_rate(), mask)
    assert [frame.payload[:60] for frame in frames] == payloads


@pytest.mark.parametrize(
    ("signal_options", "rules", "rule", "in_hand"),
    [
        ("prime --seconds 1", "", "total-level", 0.5),
        ("g3-cenelec-b --seconds 1", "--class 134 --guard 2", "total-level", 2),
        ("g3-cenelec-a --seconds 1.1 --no-shaping", "", "out-of-band", 0.5),
        ("g3-cenelec-a --frames 2", "--limit in-band=100", "in-band", 0.5),
    ],
)
def test_level_max_keeps_the_guard_in_hand(cli, signal_options, rules, rule, in_hand):
    run = cli(f"generate {signal_options} {rules} --level max -o x.wav")
    assert f"under the {rule} limit" in run.out
    result = cli(f"check x.wav --plan {signal_options.split()[0]} {rules} --json").json
    least = min(
        each["margin_db"] for each in result["rules"] if each["id"] == rule and each["margin_db"]
    )
    assert (result["verdict"], least) == ("pass", pytest.approx(in_hand + 0.05, abs=0.05))


def coupler(samples, rate):
    """A first-order high-pass and 3 dB of loss, which tilts G3 by 7 dB and PRIME by 6."""
    return 0.7 * signal.lfilter(*signal.butter(1, 150e3, "high", fs=rate), samples)


@pytest.mark.parametrize("plan", ["g3-cenelec-a", "prime"])
def test_one_round_of_correction_makes_a_tilted_line_flat_and_of_the_level(cli, plan):
    def on_the_line(options):
        cli(f"generate {plan} --rate 800k --seconds 0.5 --level 110 {options} -o x.wav")
        sim.save("line.wav", sim.digitised(coupler(wavfile.read("x.wav")[1], 800e3), full_scale=2))
        # So weak a signal can fail on flatness only if the test load is said to be there.
        check = f"check line.wav --plan {plan} --network 50ohm"
        return cli(f"{check} --correction c.csv --sent-level 110 --json").json

    tilted = on_the_line("")
    assert np.ptp(tilted["tone_power_dbuv"]) > 5.5
    assert plan == "prime" or tilted["verdict"] == "fail"
    Path("c.csv").rename("curve.csv")
    flat = on_the_line("--equalise curve.csv")
    assert np.ptp(flat["tone_power_dbuv"]) < 0.5
    assert flat["level_dbuv"] == pytest.approx(110, abs=0.6)


def test_transmit_judges_the_line_and_finds_its_highest_level(cli):
    Path("c.csv").write_text("Frequency (kHz),Loss (dB)\n30,13\n100,6\n")
    sending = "transmit g3-cenelec-a --seconds 0.3 --crest 7 --level max --device x.f32 --json"
    facts = cli(f"{sending} --equalise c.csv").json
    assert (facts["verdict"], facts["level_rule"]) == ("pass", "total-level")
    assert facts["level_dbuv"] == pytest.approx(134 - 7 - 0.5, abs=0.5)
    assert peak_dbuv(np.fromfile("x.f32", "f4")) > 134 + 6


def test_the_boost_is_limited_and_says_so(cli):
    Path("c.csv").write_text("Frequency (kHz),Loss (dB)\n30,2\n70,2\n80,42\n100,42\n")
    run = cli("generate g3-cenelec-a --frames 3 --level 100 --equalise c.csv -o x.wav")
    assert "limited to 15 dB" in run.err
    hz, density = signal.welch(wavfile.read("x.wav")[1], 400e3, nperseg=256)
    boost = density[(hz > 82e3) & (hz < 89e3)].mean() / density[(hz > 40e3) & (hz < 60e3)].mean()
    assert 10 * np.log10(boost) == pytest.approx(15, abs=0.5)


def read_generator_file(name, facts):
    if name.endswith(".csv"):
        return np.loadtxt(name)
    if name.endswith(".bin"):
        return np.fromfile(name, "<i2") * facts["amplitude_vpp"] / 2 / 32767
    header, _, data = Path(name).read_text().partition("Data:\n")
    fields = dict(line.split(":") for line in header.splitlines())
    assert (float(fields["Sample Rate"]), int(fields["Data Points"])) == (400e3, 16384)
    assert float(fields["High Level"]) == -float(fields["Low Level"])
    return np.array(data.split(), int) * float(fields["High Level"]) / 32767


@pytest.mark.parametrize("name", ["x.arb", "x.csv", "x.bin"])
def test_a_generators_memory_holds_whole_frames_that_loop_without_a_seam(cli, name):
    facts = cli(f"generate g3-cenelec-a --points 16384 --json -o {name}").json
    volts = read_generator_file(name, facts)
    assert len(volts) == 16384
    np.testing.assert_allclose(volts, generate(G3, seconds=16384 / 400e3), atol=2e-4)
    result = check(np.tile(volts, 10), 400e3, G3)
    assert (result.verdict, result.frames.good) == ("pass", 10 * facts["frames"])


def test_the_images_of_held_points_are_judged_and_the_filter_that_is_named_removes_them(cli):
    run = cli("generate g3-cenelec-a --rate 800k --seconds 0.3 -o x.bin")
    for words in ("Rate: 800 kS/s", "Vpp", "Load:", "Mode:", "FAIL", "No generator has been tried"):
        assert words in run.out
    down_db = float(re.search(r"is (\d+) dB down", run.out)[1])
    # An image has f / (rate - f) of its tone, and 9 kHz holds an eighth of the signal's power.
    image_dbuv = 120 + 10 * np.log10(6.8 / 56) + 20 * np.log10(np.sinc(715 / 800))
    assert down_db == pytest.approx(image_dbuv - 1 - 46 + 1, abs=1.5)
    assert "--rate 30.12M. Behind that filter it is PASS" in run.out


def test_the_rate_that_is_named_has_no_images_on_a_line(cli):
    slow = cli("generate g3-fcc --rate 1M --seconds 0.1 --json -o x.arb").json
    fast = cli("generate ghnem-fcc-1 --rate 400k --seconds 0.3 --json -o x.arb").json
    assert (slow["verdict"], fast["verdict"]) == ("fail", "fail")
    again = f"generate ghnem-fcc-1 --rate {fast['clear_rate_hz']} --seconds 0.3 --json -o x.arb"
    assert cli(again).json["verdict"] == "pass"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("generate prime --crest 2 -o x.wav", "the least is 3 dB"),
        ("generate prime --equalise c.csv -o x.wav", "must cover the tones from 41.9922 kHz"),
        ("generate g3-arib --level max --seconds 0.3 -o x.wav", "not known"),
        ("generate g3-cenelec-a --sfsk --no-shaping --level max -o x.wav", "notch fails at any"),
        ("generate prime --points 9999 --seconds 1 -o x.arb", "give one"),
        ("generate prime --seconds 1000 -o x.arb", "more than a generator holds"),
        ("check c.csv --sent-level 100", "--correction"),
    ],
)
def test_bad_values_get_one_line_and_leave_no_file(cli, line, words):
    Path("c.csv").write_text("50k,1\n1M,2\n")
    cli(line).assert_refused(words)
    assert [path.name for path in Path().iterdir()] == ["c.csv"]


def test_a_memory_that_is_too_small_is_told_the_least_that_works(cli):
    run = cli("generate g3-cenelec-a --points 4096 -o x.arb")
    run.assert_refused("too few for one frame")
    least = int(re.search(r"--points (\d+)", run.err)[1])
    assert cli(f"generate g3-cenelec-a --points {least - 1} -o x.arb").status == 2
    assert cli(f"generate g3-cenelec-a --points {least} --json -o x.arb").json["frames"] == 1


@pytest.mark.parametrize("signal", ["g3-fcc --points 16384", "prime --points 3000 --rate 250k"])
def test_a_generator_is_told_to_hold_its_points_as_they_were_judged(cli, signal):
    assert "Filter: off" in cli(f"generate {signal} -o x.arb").out
    assert 'Filter:"OFF"' in Path("x.arb").read_text().splitlines()


def test_a_rate_that_needs_keysights_filter_is_named():
    def says_so(rate):
        return "ends at 62.5 MS/s" in " ".join(Waveform.from_volts(np.ones(8), rate).settings())

    assert (says_so(62.5e6), says_so(63e6)) == (False, True)
