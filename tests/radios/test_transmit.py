# SPDX-License-Identifier: GPL-3.0-or-later
"""transmit checks a signal in pieces, so that it starts at once and can go on without end."""

import json
import signal
import subprocess
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import nbplc
from gnuradio.nbplc.files.pcap import write_pcap
from gnuradio.nbplc.radios.transmitting import destinations, playing, preflight

from helpers.mocks.usrp import Sink
from helpers.support import COMMAND, decode, generate, random_payloads, wait_until

PRIME = nbplc.tone_mask("prime")
SEND = "transmit prime --device uhd --rate 625k --json"


@pytest.fixture
def checked(monkeypatch):
    """The pieces that have been through the check, with their verdicts."""
    pieces, check = [], preflight.PieceChecker.check

    def spy(self, piece, goes_on):
        pieces.append((piece, check(self, piece, goes_on)))
        return pieces[-1][1]

    monkeypatch.setattr(preflight.PieceChecker, "check", spy)
    return pieces


def test_a_long_signal_costs_one_short_check_and_is_made_of_checked_frames(cli, usrp, checked):
    report = cli(f"{SEND} --seconds 20").json
    ((piece, result),), (device,) = checked, usrp.sinks
    assert (result.verdict, report["repeats_seconds"] < 0.4) == ("pass", True)
    sent = np.concatenate(device.pieces)
    bursts = {sent[at : at + length].tobytes() for at, length in device.bursts}
    assert {each for each in bursts if any(each)} == {each.samples.tobytes() for each in piece}
    assert len(sent) == 20 * 625_000


def test_a_capture_is_sent_whole_and_in_order(cli, usrp, tmp_path):
    payloads = random_payloads(40, 60)
    write_pcap(tmp_path / "x.pcap", [(0, payload) for payload in payloads])
    report = cli(f"{SEND} --pcap x.pcap --gap 0.01").json
    frames = decode(usrp.sinks[0].samples().real, 625e3, PRIME)
    assert [frame.payload[:60] for frame in frames] == payloads
    assert (report["frames"], report["clipped_values"], report["repeats_seconds"]) == (40, 0, None)


def test_it_stops_before_a_late_frame_that_clips(cli, usrp, tmp_path):
    def crest(payload):
        return np.abs(generate(PRIME, 625e3, frames=1, payloads=[payload])).max()

    low, *_, high = sorted(random_payloads(8, 60), key=crest)
    write_pcap(tmp_path / "x.pcap", [(0, low)] * 40 + [(0, high)])
    run = cli(f"{SEND} --pcap x.pcap --full-scale {(crest(low) + crest(high)) / 2}")
    frames = decode(usrp.sinks[0].samples().real, 625e3, PRIME)
    assert {frame.payload[:60] for frame in frames} == {low}
    assert (run.status, run.json["cut_short"], run.json["frames"]) == (1, True, len(frames))


@pytest.mark.parametrize(
    ("options", "sent"), [("--frames 1", True), ("--frames 1 --repeat", False)]
)
def test_a_frame_that_repeats_is_judged_as_repeating(
    cli, usrp, tmp_path, monkeypatch, options, sent
):
    monkeypatch.setattr(
        destinations._RadioDestination, "send", lambda *_: None
    )  # it would never end
    # One short frame cannot bring the average detector to this line, but many can.
    (tmp_path / "line.toml").write_text(
        '[[line]]\nrule = "mean"\ndetector = "average"\nrbw = 200\n'
        'points = [["50k", 90], ["80k", 90]]\n'
    )
    assert cli(f"{SEND} --payload-hex {'01' * 7} --limits line.toml {options}").json["sent"] == sent


def test_a_pipe_gets_what_generate_writes():
    line = "transmit prime --device - --seconds 1.3 --gap 0.1 --seed 3"
    volts = np.frombuffer(subprocess.check_output(COMMAND + line.split()), np.float32)
    assert np.array_equal(volts, generate(PRIME, seconds=1.3, gap_seconds=0.1, seed=3))


def test_it_repeats_until_stopped_and_ends_on_a_whole_frame(card, tmp_path):
    played = tmp_path / "played.raw"
    with card.start("transmit prime --device audio:hw:0 --frames 1 --repeat --json") as job:
        wait_until(lambda: played.exists() and played.stat().st_size > 4 * 192e3)
        job.send_signal(signal.SIGTERM)
        report = json.loads(job.communicate()[0])
    frames = decode(np.fromfile(played, "<i2")[::2], 192e3, PRIME)
    assert (job.returncode, [frame.ok for frame in frames]) == (0, [True] * report["frames"])
    assert report["frames"] > 4


@pytest.mark.parametrize("device", ["x.cs8", "x.f32"])
def test_an_equalised_signal_is_judged_behind_its_loss(cli, tmp_path, device):
    (tmp_path / "loss.csv").write_text("Frequency (Hz),Loss (dB)\n10000,20\n500000,30\n")
    report = cli(f"transmit prime --seconds 1.2 --equalise loss.csv --json --device {device}").json
    assert (report["sent"], report["verdict"]) == (True, "pass")


def test_a_file_cannot_repeat(cli):
    cli("transmit prime --device x.wav --repeat").assert_refused("--seconds")


@pytest.mark.parametrize("options", ["--seconds 10", "--repeat", "--frames 1"])
def test_a_device_that_ends_its_flowgraph_early_is_an_error(cli, usrp, monkeypatch, options):
    def take_a_little(self, inputs, outputs):
        return -1 if self.nitems_read(0) else 100

    monkeypatch.setattr(Sink, "work", take_a_little)
    run = cli(f"{SEND} {options}")
    assert (run.status, run.out) == (2, "")
    assert "stopped before the end of the signal" in run.err


def underruns_in_five_hours(monkeypatch, ppm, pause_seconds=0):
    """A device with 0.23 s of buffers, as a HackRF has, takes a frame a second. The computer
    pauses once, after four hours."""
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(playing, "time", SimpleNamespace(monotonic=lambda: clock.now))
    checker = preflight.PieceChecker(PRIME, 250e3, nbplc.check_options())
    player = playing.Player(
        lambda: nbplc.test_signal_source(PRIME, frames=1, gap_seconds=1),
        checker,
        playing.Schedule(repeat=True),
        paced=True,
    )
    played_until = 0.0
    for chunk in player.chunks(False, 0, 0):
        if isinstance(chunk, np.ndarray):
            played_until = max(played_until, clock.now) + len(chunk) / 250e3 / (1 + ppm / 1e6)
            clock.now = max(clock.now, played_until - 0.23)
        if clock.now > 4 * 3600:
            clock.now, pause_seconds = clock.now + pause_seconds, 0
        if clock.now > 5 * 3600:
            return player.underruns


@pytest.mark.parametrize(
    ("ppm", "pause_seconds", "underruns"), [(-20, 0, 0), (-90, 0, 0), (-20, 0.3, 1), (0, 0.3, 1)]
)
def test_a_slow_crystal_is_no_underrun_and_hides_none(monkeypatch, ppm, pause_seconds, underruns):
    assert underruns_in_five_hours(monkeypatch, ppm, pause_seconds) == underruns
