"""The real gr-audio and ALSA against a stand-in card, in processes that see no other."""

import json
import sys

import numpy as np
import pytest
from gnuradio import nbplc
from mocks import assert_refused, reports
from support import decode, generate, sine

PRIME = nbplc.tone_mask("prime")
WATCH = "monitor --plan prime --device audio:hw:0 --jsonl - --interval 0.5"


def connect(folder, left, right, bits=16):
    codes = (
        np.round(np.c_[left, right].astype(float) * 2**31).clip(-(2**31), 2**31 - 1).astype("<i4")
    )
    codes.view(np.uint8).reshape(-1, 4)[:, 4 - bits // 8 :].tofile(folder / "line.raw")


@pytest.mark.parametrize("line", ["transmit prime --device audio:hw:0", WATCH])
def test_a_rate_that_the_card_lacks_is_refused(card, tmp_path, line):
    assert_refused(card(line, rate=48000), "192 kS/s", "48 kS/s")
    assert not (tmp_path / "played.raw").exists()


@pytest.mark.parametrize("option", ["--gain 10", "--centre 1M", "--channel middle"])
def test_a_setting_that_no_card_has_is_refused(cli, option):
    cli(f"{WATCH} {option}").assert_refused(option.split()[0][2:])


def test_what_gr_audio_plays_decodes_on_every_output(card, tmp_path):
    run = card("transmit prime --device audio:hw:0 --full-scale 8 --seconds 0.5 --json", channels=4)
    report = json.loads(run.stdout)
    played = np.fromfile(tmp_path / "played.raw", "<i2").reshape(-1, 4) / 32767 * 8
    assert (played == played[:, :1]).all()
    assert sum(frame.ok for frame in decode(played[:, 0], 192e3, PRIME)) == report["frames"] > 1
    assert (report["verdict"], report["device"]["rate_hz"]) == ("pass", 192e3)


def test_full_scale_does_not_wrap_on_a_32_bit_card(card, tmp_path):
    script = (
        "from gnuradio import blocks, nbplc; from gnuradio.nbplc import flowgraph;"
        "flowgraph.run(blocks.vector_source_f([8, 9] * 99), nbplc.sound_card_sink(device='hw:0'))"
    )
    card([sys.executable, "-c", script], bits=32)
    played = np.fromfile(tmp_path / "played.raw", "<i4")
    assert (played.min(), played.max() > 0.999 * 2**31) == (0, True)


@pytest.mark.parametrize(
    ("bits", "option", "clipped"), [(16, "", False), (32, "", False), (24, "--channel 2", True)]
)
def test_each_input_is_read_alone(card, tmp_path, bits, option, clipped):
    signal = generate(PRIME, 192e3, seconds=0.6) / 8
    connect(tmp_path, signal, 4 * signal, bits)
    run = card(f"{WATCH} --full-scale 8 --seconds 0.5 {option}", bits=bits)
    interval = reports(run.stdout, "interval")[0]
    assert interval["clipped"] == clipped
    assert interval["level_dbuv"] == pytest.approx(120 + 11.6 * clipped, abs=0.6)


def test_an_overrun_and_a_card_that_is_unplugged_and_comes_back(card, tmp_path):
    connect(tmp_path, signal := generate(PRIME, 192e3, seconds=7) / 8, 0 * signal)
    run = card(
        f"{WATCH} --full-scale 8 --seconds 6.5", overrun_at=0.7, unplug_at=1.8, stall_for=1.6
    )
    events = reports(run.stdout, "samples_lost", "source_stalled", "source_back")
    assert [event["event"] for event in events] == ["samples_lost", "source_stalled", "source_back"]
    intervals = reports(run.stdout, "interval")
    assert [report["gaps"] for report in intervals[:3]] == [0, 1, 0]
    assert (intervals[-1]["gaps"], intervals[-1]["signal_found"], run.returncode) == (0, True, 3)


def test_a_calibration_holds_for_one_channel_and_one_setting_of_the_mixer(card, tmp_path):
    connect(tmp_path, tone := sine(60e3, 100, 192e3, 2), tone)
    card("calibrate --device audio:hw:0 --tone 60k --level 120 --seconds 0.2", volume=6)
    calibration = nbplc.load_calibration(tmp_path / "calibration.toml")
    assert calibration.full_scale_volts == pytest.approx(10, rel=0.002)
    run = card(f"{WATCH} --calibration calibration.toml --channel right", volume=12)
    assert_refused(run, "channel 1 (now 2)", "Line 6 dB (now Line 12 dB)")
