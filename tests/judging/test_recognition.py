# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import nbplc
from scipy.io import wavfile

from helpers.ofdm_symbols import over_masks
from helpers.support import generate, noise, plain_ofdm, sine


def recognise(samples, rate):
    return nbplc.recognise(nbplc.Recording.from_array(samples, rate))


@pytest.mark.parametrize("shaping", [True, False])
@over_masks("plain", "three", "sfsk")
def test_plan_and_notches_are_recognised(mask, shaping):
    samples = generate(mask, 1.2e6, seconds=0.2, shaping=shaping)
    found = recognise(samples + noise(85, len(samples)), 1.2e6)
    assert found.decoded
    assert (found.mask.plan.name, found.mask.live) == (mask.plan.name, mask.live)


def test_a_frame_after_seconds_of_silence_on_a_tilted_line():
    frame = np.convolve(generate(nbplc.tone_mask("g3-cenelec-a"), frames=1), [1, 0, 1])
    found = recognise(np.r_[np.zeros(2 * 10**6), frame] + noise(60, 2 * 10**6 + len(frame)), 400e3)
    assert (found.mask.plan.name, found.mask.notched) == ("g3-cenelec-a", [])


@pytest.mark.parametrize(
    "samples",
    [np.zeros(10**5), noise(100, 10**6), sine(62.5e3, 110, 4e5, 1)],
    ids=["silence", "noise", "sine"],
)
def test_nothing_is_recognised_in_nothing(cli, samples):
    wavfile.write("x.wav", 400_000, samples.astype("f4"))
    run = cli("check x.wav --json --report x.html --junit x.xml --csv x.csv")
    assert (run.status, run.json["verdict"], run.json["candidates"]) == (3, "inconclusive", [])


def test_tones_without_frames_list_the_candidates(cli):
    wavfile.write("x.wav", 400_000, plain_ofdm(nbplc.tone_mask("g3-cenelec-a"), 1).astype("f4"))
    for command in ("check", "decode"):
        run = cli(f"{command} x.wav --json")
        assert (run.status, [each["plan"] for each in run.json["candidates"]]) == (
            3,
            ["ghnem-cenelec-a", "g3-cenelec-a"],
        )


def test_recognised_notches_never_stand_in_for_required_ones(cli):
    cli("generate g3-cenelec-a --notch 50k -o x.wav")
    run = cli("check x.wav")
    assert (run.status, "Recognised by its frames: g3-cenelec-a, notched at 50 kHz" in run.out) == (
        0,
        True,
    )
    result = cli("check x.wav --sfsk --json").json
    assert [(r["span_hz"], r["result"]) for r in result["rules"] if r["id"] == "notch"] == [
        ([49_900, 50_100], "pass"),
        ([63e3, 74e3], "fail"),
    ]
    assert all(frame["ok"] for frame in cli("decode x.wav --json").json["frames"])


def test_the_warning_says_how_the_given_plans_signal_differs(cli):
    cli("generate g3-cenelec-a --seconds 0.5 -o x.wav")
    shown = cli("decode x.wav --plan g3-cenelec-a --notch 60k").out
    assert "looks like g3-cenelec-a with all of its tones" in shown


@pytest.mark.parametrize("command", ["check", "decode"])
def test_a_warning_if_the_signal_looks_like_another_plan(cli, command):
    cli("generate ghnem-cenelec-a --seconds 0.5 -o x.wav")
    assert "looks like ghnem-cenelec-a" in cli(f"{command} x.wav --plan g3-cenelec-a").out
    assert "looks like" not in cli(f"{command} x.wav --plan ghnem-cenelec-a").out


def test_decoding_a_signal_of_another_plan_is_no_success(cli):
    cli("generate prime --seconds 0.5 -o x.wav")
    run = cli("decode x.wav --plan g3-cenelec-a --json")
    assert (run.status, run.json["frames"]) == (3, [])
