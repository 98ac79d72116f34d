# SPDX-License-Identifier: GPL-3.0-or-later
"""The real ALSA against a stand-in card, in processes that see no other."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import nbplc
from gnuradio.nbplc.radios.audio import alsa, sound_card

from helpers.mocks import Mocked, assert_refused, reports
from helpers.support import check, decode, generate, sine, wait_until

PRIME = nbplc.tone_mask("prime")
WATCH = "monitor --plan prime --device audio:hw:0 --jsonl - --interval 0.5"
SEND = "transmit prime --device audio:hw:0 --full-scale 8"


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


def test_what_is_played_decodes_on_every_output(card, tmp_path):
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


def test_a_calibration_holds_for_one_position_of_the_pad(card, tmp_path):
    connect(tmp_path, tone := sine(60e3, 100, 192e3, 2), tone)
    card("calibrate --device audio:hw:0 --tone 60k --level 120 --seconds 0.2", pad=0)
    watch = f"{WATCH} --calibration calibration.toml --seconds 0.5"
    assert_refused(card(watch, pad=1), "Line In 1 Pad Capture Switch off (now on)")

    def conditions():
        (interval,) = reports(card(watch, pad=0).stdout, "interval")
        return [each["id"] for each in interval["conditions"]]

    assert "unconfirmed-calibration" not in conditions()
    # Release 7681cee wrote no switches.
    path = tmp_path / "calibration.toml"
    kept = [line for line in path.read_text().splitlines() if not line.startswith("switches")]
    path.write_text("\n".join(kept))
    assert "unconfirmed-calibration" in conditions()


def played(folder, bits=16):
    """The left output, in shares of full scale."""
    raw = np.fromfile(folder / "played.raw", np.uint8).reshape(-1, 2, bits // 8)[:, 0]
    words = np.c_[np.zeros((len(raw), 4 - bits // 8), np.uint8), raw]
    return words.view("<i4")[:, 0] / 2**31


@pytest.mark.parametrize(
    "line",
    [
        f"{SEND} --seconds 10",
        f"{SEND} --repeat --json",
        f"{SEND} --seconds 0.5",  # all of it is in the flowgraph's buffer by then
        "calibrate --transmit --device audio:hw:0 --tone 60k --seconds 10",
    ],
)
def test_a_card_that_is_unplugged_while_it_plays_is_an_error(card, line):
    assert_refused(card(line, unplug_at=0.4), "hw:0 failed while sending", "No such device")


def test_a_card_that_stops_playing_is_an_error(card):
    line = "calibrate --transmit --device audio:hw:0 --tone 60k --seconds 10"
    assert_refused(card(line, stall_at=0.3), "stopped taking samples")


def test_a_card_counts_its_own_underruns(card):
    run = card(f"{SEND} --seconds 1 --json", underrun_at=0.5)
    assert (run.returncode, json.loads(run.stdout)["underruns"]) == (0, 1)


@pytest.mark.parametrize(
    "formats",
    [
        {"bits": 24},
        {"bits": 24, "slow_bits": 16, "slow_rate": 48000},
        {"bits": 16, "slow_bits": 32, "slow_rate": 96000},
    ],
    ids=str,
)
def test_it_plays_in_the_format_that_has_the_rate(card, tmp_path, formats):
    report = json.loads(card(f"{SEND} --seconds 0.5 --json", **formats).stdout)
    volts = 8 * played(tmp_path, formats["bits"])
    frames = decode(volts, 192e3, PRIME)
    assert [frame.ok for frame in frames] == [True] * report["frames"] != []
    assert check(volts, 192e3, PRIME).level_dbuv == pytest.approx(120, abs=0.6)


def test_it_captures_in_the_format_that_has_the_rate(card, tmp_path):
    connect(tmp_path, signal := generate(PRIME, 192e3, seconds=0.6) / 8, signal)
    run = card(f"{WATCH} --full-scale 8 --seconds 0.5", slow_bits=32, slow_rate=96000)
    assert reports(run.stdout, "interval")[0]["level_dbuv"] == pytest.approx(120, abs=0.6)


@pytest.mark.parametrize("line", [SEND, WATCH])
def test_a_card_with_none_of_our_formats_is_sent_to_plughw(card, line):
    assert_refused(card(line, bits=8), "plughw:")


def test_a_sink_that_is_closed_at_once_has_played_its_last_sample(card, tmp_path):
    script = (
        "from gnuradio import blocks, nbplc; from gnuradio.nbplc import flowgraph;"
        "flowgraph.run(blocks.vector_source_f([4] * 99999), nbplc.sound_card_sink(device='hw:0'))"
    )
    card([sys.executable, "-c", script])
    assert np.count_nonzero(played(tmp_path)) == 99999


@pytest.fixture
def desktop(sole_card, tmp_path):
    """Its default device is a plug-in without a card, as a sound server's is."""
    settings = Path(sole_card["ALSA_CONFIG_PATH"]).read_text() + "pcm.default { type standin }\n"
    (tmp_path / "alsa.conf").write_text(settings)
    return Mocked(sole_card | {"ALSA_CONFIG_PATH": str(tmp_path / "alsa.conf")}, tmp_path)


@pytest.mark.parametrize(
    "line",
    [
        "transmit prime --frames 1",
        "monitor --plan prime --seconds 1",
        "calibrate --tone 60k --level 100",
        "selftest",
    ],
)
def test_a_sound_server_is_not_taken_by_default(desktop, tmp_path, line):
    assert_refused(desktop(f"{line} --device audio"), "sound server", "audio:hw:", "audio:default")
    assert not (tmp_path / "played.raw").exists()


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("transmit prime --frames 1 --device audio --force", 0),
        ("transmit prime --frames 1 --device audio:default", 0),
        ("monitor --plan prime --seconds 0.5 --device audio:default", 3),
    ],
)
def test_a_sound_server_can_be_forced(desktop, line, status):
    run = desktop(line)
    assert (run.returncode, "resample" in run.stderr) == (status, True)


def test_the_refusal_lists_the_cards_that_go_that_way(tmp_path, monkeypatch):
    (tmp_path / "pcm").write_text(
        "00-00: ALC257 Analog : ALC257 Analog : playback 1 : capture 1\n"
        "00-03: HDMI 0 : HDMI 0 : playback 1\n"
        "10-00: USB Audio : USB Audio : capture 1\n"
    )
    monkeypatch.setattr(alsa, "_KERNELS_LIST", tmp_path / "pcm")
    sending, receiving = (str(sound_card.sound_server_refusal(way)) for way in (False, True))
    assert "audio:hw:0,0 (ALC257 Analog) or audio:hw:0,3 (HDMI 0);" in sending
    assert "audio:hw:0,0 (ALC257 Analog) or audio:hw:10,0 (USB Audio);" in receiving


@pytest.fixture
def passing(tmp_path):
    """Connects a good signal to a card of 384 kS/s, and gives the command that passes it."""
    connect(tmp_path, signal := generate(PRIME, 384e3, seconds=4) / 8, signal)
    return f"{WATCH} --full-scale 8 --interval 1 --rate 384k"


@pytest.mark.parametrize(
    ("mishap", "status"),
    [({}, 0), ({"unplug_at": 3.1}, 3), ({"unplug_at": 3.1, "stall_for": 0.05}, 3)],
    ids=str,
)
def test_a_card_that_is_unplugged_just_before_the_end_does_not_pass(card, passing, mishap, status):
    run = card(f"{passing} --seconds 3.4", rate=384000, **mishap)
    (summary,) = reports(run.stdout, "summary")
    assert (run.returncode, summary["verdict"] == "pass") == (status, status == 0)


def test_nor_does_one_that_is_unplugged_just_before_ctrl_c(card, passing):
    with card.start(passing, rate=384000, unplug_at=3.1) as job:
        next(line for line in job.stderr if "it has gone" in line)
        job.terminate()
        job.communicate()
    assert job.returncode in (2, 3)


@pytest.mark.parametrize(
    ("control", "words"),
    [
        ("VOLUME", "Line has changed to 1 dB"),
        ("PAD", "Line In 1 Pad Capture Switch has changed to on"),
        ("LEVEL", "Line In 1 Level Capture Enum has changed to Inst"),
        ("SOURCE", "Input Source has changed to Inst"),
    ],
)
def test_a_card_is_not_read_while_a_control_is_changed(card, tmp_path, control, words):
    with card.start(f"{WATCH} --full-scale 8") as job:
        events = (json.loads(line)["event"] for line in job.stdout)
        assert "interval" in events
        (tmp_path / control).write_text("1")
        assert "source_stalled" in events
        (tmp_path / control).write_text("0")
        assert "source_back" in events
        job.terminate()
        assert words in job.communicate()[1]


def test_a_status_or_a_control_of_the_other_way_may_change(card, tmp_path):
    with card.start(f"{WATCH} --full-scale 8 --seconds 3") as job:
        job.stdout.readline()
        for control in ("SYNC", "DIM", "RIGHT_VOLUME"):
            (tmp_path / control).write_text("1")
        assert "has changed" not in job.communicate()[1]


@pytest.mark.parametrize(
    ("control", "name"),
    [("DIM", "Dim Playback Switch"), ("RIGHT_VOLUME", "Master Playback Volume")],
)
def test_a_calibrated_sender_stops_when_a_control_is_changed(card, tmp_path, control, name):
    with card.start(f"{SEND} --repeat") as job:
        wait_until((tmp_path / "played.raw").exists)
        (tmp_path / control).write_text("1")
        assert f"{name} has changed" in job.communicate()[1]
    assert job.returncode == 2
