# SPDX-License-Identifier: GPL-3.0-or-later
"""The USRP as a stand-in block, and the conversion to and from a radio's samples."""

import json
import shutil
import subprocess
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, nbplc
from gnuradio.nbplc import flowgraph
from gnuradio.nbplc.live.reports import parse_report
from gnuradio.nbplc.radios.calibrating.selftest import Findings
from gnuradio.nbplc.radios.hierarchy import RadioSource
from scipy.signal import hilbert

from helpers.mocks import reports
from helpers.mocks.usrp import N210_RAIL, Source
from helpers.running import running
from helpers.support import COMMAND, ROOT, check, decode, generate, noise, sine, tags_of, wait_until

G3 = nbplc.tone_mask("g3-cenelec-a", sfsk=True)
WATCH = "monitor --plan g3-cenelec-a --sfsk --device uhd --jsonl -"


@pytest.mark.parametrize(("asked", "rate"), [("", 2.5e6), ("--rate 1.2M", 100e6 / 83)])
def test_baseband_at_the_rate_that_the_device_has(cli, usrp, asked, rate):
    usrp.events = [
        "burst_ack",
        "underflow",
        "underflow_in_packet",
        "seq_error",
        "seq_error_in_burst",
    ]
    report = cli(
        "transmit g3-cenelec-a --sfsk --device uhd --subdevice A:A --full-scale 10 --seconds "
        f"1.1 --json {asked}"
    ).json
    (device,) = usrp.sinks
    samples = device.samples()
    assert (report["sample_rate_hz"], report["underruns"], device.tuning) == (rate, 4, 0)
    assert (report["device"]["rate_hz"], report["device"]["channel"]) == (rate, "A:A")
    assert not samples.imag.any()
    assert len(samples) == round(1.1 * rate)
    ends = np.cumsum([length for _, length in device.bursts]).tolist()
    assert [offset for offset, _ in device.bursts] + [len(samples)] == [0, *ends]
    assert sum(frame.ok for frame in decode(samples.real, rate, G3)) == report["frames"]
    result = check(10 * samples.real, rate, G3)
    assert (result.verdict, result.level_dbuv) == ("pass", pytest.approx(120, abs=0.3))


@pytest.mark.parametrize("board", ["UBX", "LF"])
def test_rf_and_back_at_the_same_level(cli, usrp, board):
    usrp.board, both = board, "--device uhd --centre 11M --full-scale 10 --rate 1.25M"
    cli(f"transmit g3-cenelec-a --sfsk {both} --seconds 0.5")
    assert usrp.sinks[0].tuning == 11e6 - (35_937.5 + 90_625) / 2
    # The other sideband and the leak must not show on the way back.
    sent = usrp.sinks[0].samples()
    usrp.line = (
        lambda rate: sent + 0.05 + 0.05 * np.exp(-2j * np.pi * 60e3 / rate * np.arange(len(sent)))
    )
    (interval,) = reports(cli(f"{WATCH} {both} --require 9k:400k --interval 0.6").out, "interval")
    assert interval["level_dbuv"] == pytest.approx(120, abs=0.5)
    assert (interval["verdict"], interval["clipped"]) == ("pass", False)


@pytest.mark.parametrize(("crest", "clipped"), [(0.8, False), (1.1, True)])
def test_an_lfrx_shows_clipping_at_an_rf_centre(cli, usrp, crest, clipped):
    usrp.line = lambda rate: crest * np.exp(2j * np.pi * 60e3 / rate * np.arange(200_000))
    run = cli(f"{WATCH} --centre 5M --rate 1.25M --interval 0.15")
    assert reports(run.out, "interval")[0]["clipped"] == clipped


@pytest.mark.parametrize(
    ("hz", "over_db", "clipped"),
    [(9e3, 6, True), (60e3, 2, True), (480e3, 0.05, True), (60e3, -0.5, False)],
)
def test_an_n210s_rail_lies_under_full_scale(cli, usrp, hz, over_db, clipped):
    usrp.line = lambda rate: sine(hz, 117 + over_db, rate, 0.12)
    run = cli("monitor --plan g3-fcc --device uhd --jsonl - --interval 0.1")
    assert reports(run.out, "interval")[0]["clipped"] == clipped


def test_a_usrp_is_read_in_chunks_and_rides_out_a_reader_that_pauses(usrp):
    usrp.socket_seconds, usrp.line = 0.6, lambda rate: np.zeros(round(4 * rate))
    counts = []

    def take(samples):
        time.sleep(0 if counts else 2)
        counts.append(len(samples))

    flowgraph.run(nbplc.usrp_source("prime"), flowgraph.CallbackSink(take))
    assert (usrp.overflows, sum(counts)) == (0, 10_000_000)
    assert usrp.reads < 4 * 250


def test_tags_reach_the_blocks_behind_a_radio_at_their_own_samples():
    places = [0, 1, 70_000, 299_999]
    tags = [
        gr.python_to_tag((at, pmt.intern("tuning"), pmt.from_long(at), pmt.PMT_F)) for at in places
    ]
    chain = [blocks.vector_source_f([0] * 300_000, tags=tags)]
    source = RadioSource("tagged", chain, 1e6, (0, 400e3))
    assert tags_of(source, "tuning") == ([(at, at) for at in places], 300_000)


@pytest.mark.parametrize("command", ["transmit prime", "monitor --plan prime"])
@pytest.mark.parametrize(
    ("board", "options", "words"),
    [
        ("UBX", "", "UBX"),
        ("Basic", "", "Basic"),
        ("empty", "", "no known daughterboard"),
        ("empty", "--centre 5M", "no known daughterboard"),
        ("LF", "--centre 433M", "cannot tune"),
        ("LF", "--gain 10", "cannot be 10 dB"),
        ("LF", "--antenna B", "subdevice"),
        ("LF", "--gain LNA=8", "no gain stage LNA"),
        ("UBX", "--centre 50M --gain PGA0=40", "0 to 31.5 dB"),
        ("LF", "--ppm 20", "--ppm would do nothing without --centre"),
    ],
)
def test_what_the_usrp_would_not_do_is_refused(cli, usrp, command, board, options, words):
    usrp.board = board
    cli(f"{command} --device uhd {options}").assert_refused(words)


def test_a_flowgraph_must_have_the_rate_of_its_device(usrp):
    with pytest.raises(ValueError, match=r"rate to 1204819\.277"):
        nbplc.usrp_sink("g3-fcc", 1.2e6)


@pytest.mark.parametrize(
    ("model", "rate", "droop"),
    [("N210", 0.8e6, "9.7"), ("N210", 2e6, "2.3"), ("N210", 2.5e6, ""), ("X310", 2e6, "")],
)
def test_the_span_ends_where_the_cic_droops(usrp, model, rate, droop):
    usrp.model = model
    source = nbplc.usrp_source("g3-fcc", rate)
    top = source.span()[1]
    usrp.line = lambda rate: sine(top, 110, rate, 0.02)
    rail = N210_RAIL if model == "N210" else 1
    loss_db = 110 - 120 - 20 * np.log10(np.std(flowgraph.collected(source)) / rail)
    assert 0.5 < loss_db < 0.61
    assert top == 0.4 * rate or droop
    assert [f"droops {droop} dB" in text and "2.5 MS/s is" in text for text in source.warnings] == [
        True
    ] * bool(droop)


def test_a_band_that_the_cic_would_bend_is_not_sent(cli, usrp):
    # 100 MHz over 77, which is odd, so no half-band filter helps.
    run = cli("transmit g3-fcc --device uhd --rate 1.2987M --seconds 0.05 --json")
    assert "flatness" in [rule["id"] for rule in run.json["rules"] if rule["result"] == "fail"]
    assert ("flat only to" in run.err, run.json["sent"]) == (True, False)


@pytest.mark.parametrize("centre", [None, 1e6])
def test_one_burst_reaches_the_usrp_whole_without_waiting_for_another(usrp, centre):
    transmitter, sink = (
        nbplc.frame_transmitter(G3, 2.5e6),
        nbplc.usrp_sink("g3-cenelec-a", centre_hz=centre),
    )
    (device,) = usrp.sinks
    with flowgraph.Running(flowgraph.connected(transmitter, sink)):
        transmitter.send(b"one")
        wait_until(lambda: device.bursts and sum(map(len, device.pieces)) == device.bursts[0][1])
    assert decode(device.samples().real, 2.5e6, G3)[0].payload.startswith(b"one")


def test_calibration_turns_a_radio_into_volts_and_holds_for_it_alone(cli, usrp):
    # A radio whose full scale is 20 V at 20 kHz, and 6 dB less sensitive at 200 kHz.
    def connect(volts):
        hz = np.fft.rfftfreq(len(volts), 1 / 2.5e6).clip(20e3, 200e3)
        usrp.line = lambda _: np.fft.irfft(np.fft.rfft(volts) / 20 * (hz / 20e3) ** -np.log10(2))

    for hz, more in ((20e3, ""), (200e3, "--add"), (5e3, "--add"), (400e3, "--add")):
        connect(sine(hz + 17, 110, 2.5e6, 0.32) + noise(50, 800_000))
        report = cli(
            f"calibrate --device uhd --tone {hz} --level 110 --seconds 0.1 --json {more}"
        ).json
    assert report["full_scale_volts"] == pytest.approx(20 / N210_RAIL, rel=0.002)
    assert [db for _, db in report["response"]] == pytest.approx([0, 0, 6.04, 6.11], abs=0.03)

    connect(generate(G3, 2.5e6, seconds=0.5))
    assert cli(WATCH).status == 3
    watch = f"{WATCH} --calibration calibration.toml --require 9k:400k --interval 0.6"
    run = cli(f"{watch} --rate 2.5M")
    assert run.status == 0
    assert "N210r4 with LFRX (AB), serial F4A1, rate 2.5 MS/s" in run.err
    assert reports(run.out, "interval")[0]["level_dbuv"] == pytest.approx(120, abs=0.5)
    cli(f"{watch} --rate 2M").assert_refused("rate 2.5 MS/s (now 2 MS/s)")
    cli(f"{watch} --subdevice A:B").assert_refused("channel A:AB (now A:B)")
    cli(f"{watch} --centre 5M").assert_refused("centre none (now 5 MHz)")
    sending = "transmit prime --device uhd --calibration calibration.toml"
    cli(sending).assert_refused("direction receive (now transmit)")
    usrp.serial = "F4A2"
    cli(watch).assert_refused("serial F4A1 (now F4A2)")
    cli("calibrate --device uhd --tone 50k --level 110 --add").assert_refused("serial")


def test_a_released_calibration_keeps_its_level_and_says_what_it_cannot_confirm(
    cli, usrp, tmp_path
):
    # It was measured on half of the signal, so it says 20 V of a radio whose full scale is 10 V.
    (tmp_path / "old.toml").write_text(
        'settings = "uhd, rate 1250000, centre 5000000"\nfull_scale_volts = 20.0\n'
    )
    usrp.line = lambda rate: hilbert(generate(G3, rate, seconds=0.4)) / 10
    run = cli(f"{WATCH} --rate 1.25M --centre 5M --calibration old.toml --interval 0.5")
    (interval,) = reports(run.out, "interval")
    assert interval["level_dbuv"] == pytest.approx(120, abs=0.5)
    assert "does not record the direction, serial number" in run.err
    assert "unconfirmed-calibration" in [each["id"] for each in interval["conditions"]]
    cli(f"{WATCH} --centre 5M --calibration old.toml").assert_refused("holds for 'uhd, rate")


def test_a_sender_is_calibrated_from_its_own_tone(cli, usrp):
    line = "calibrate --transmit --device uhd --tone 60k --seconds 0.05"
    assert cli(line).status == 0
    # A coupler that gives 12 V at full scale.
    measured = 120 + 20 * np.log10(np.std(12 * usrp.sinks[0].samples().real))
    assert cli(f"{line} --level {measured} --json").json["full_scale_volts"] == pytest.approx(
        12, rel=1e-3
    )
    assert cli("transmit prime --device uhd --calibration calibration.toml --frames 1").status == 0
    assert np.std(12 * usrp.sinks[-1].samples().real) == pytest.approx(1, rel=0.15)
    cli(f"{WATCH} --calibration calibration.toml").assert_refused("direction transmit")


def test_the_stored_calibration_and_reports_still_read(cli, usrp):
    stored = ROOT / "tests/data/formats/radios"
    shutil.copy(stored / "calibration.toml", "stored.toml")
    calibration = nbplc.load_calibration("stored.toml")
    assert calibration.device.gains_db == {"AMP": 0, "LNA": 16, "VGA": 16}
    assert (calibration.device.serial, calibration.device.centre_hz) == ("1001", 10e6)
    lines = (stored / "monitor.jsonl").read_bytes().splitlines()
    events = {parse_report(line)["event"] for line in lines}
    assert events >= {"source_stalled", "source_back", "samples_lost", "wrong_rate", "interval"}
    old = json.loads((stored / "selftest.json").read_text())
    assert old.keys() <= {
        "format",
        "format_version",
        "ok",
        "software",
        "plan",
        "level_dbfs",
        "sender",
        "receiver",
        *vars(Findings()),
    }


@pytest.mark.parametrize(
    ("samples", "words"), [(40_000, "allows 3.4"), (100, "too short")], ids=["low", "short"]
)
def test_calibration_says_why_a_tone_cannot_be_measured(cli, samples, words):
    np.save("x.npy", sine(3e3, 100, 400e3, samples / 400e3))
    cli("calibrate --device x.npy --rate 400k --tone 3k --level 100").assert_refused(words)


@pytest.mark.parametrize(
    ("samples", "words"),
    [(noise(80, 600_000), "no tone"), (sine(50e3, 120, 2.5e6, 0.24), "clipped")],
    ids=["noise", "clipped"],
)
def test_calibration_needs_a_clean_tone(cli, usrp, tmp_path, samples, words):
    usrp.line = lambda _: np.tile(samples, 2)
    cli("calibrate --device uhd --tone 50k --level 100").assert_refused(words)
    assert not list(tmp_path.iterdir())


def test_a_pipe_from_transmit_to_monitor(tmp_path):
    with subprocess.Popen(
        [*COMMAND, "transmit", "prime", "--device", "-"], stdout=subprocess.PIPE
    ) as sender:
        watch = "monitor --plan prime --device - --rate 250k"
        shown = subprocess.check_output(COMMAND + watch.split(), stdin=sender.stdout, text=True)
    assert sender.returncode == 0
    assert shown.splitlines()[-1].startswith("PASS over 2.0 s")


@pytest.mark.parametrize("name", ["x.sigmf-meta", "x.cs8"])
def test_transmit_to_a_file_checks_first(cli, tmp_path, name):
    assert cli(f"transmit prime --device {name} --seconds 0.2 --level 130").status == 1
    assert not list(tmp_path.iterdir())
    assert cli(f"transmit prime --device {name} --seconds 0.2").status == 0
    assert (tmp_path / name).exists()


def converted(samples, format, most_items=None, **settings):
    pieces, converter = [], nbplc.line_to_radio(2e6, format, 2, **settings)
    source = blocks.vector_source_f(samples.tolist())
    source.set_max_noutput_items(most_items or 1 << 20)
    item = np.int16 if format == "sc8" else np.int32
    flowgraph.run(
        source, converter, flowgraph.CallbackSink(lambda x: pieces.append(x.copy()), item)
    )
    return np.concatenate(pieces).view(np.int8 if format == "sc8" else np.int16).reshape(
        -1, 2
    ), converter


def test_the_sideband_is_the_analytic_signal_however_the_stream_is_cut():
    samples = generate(G3, 2e6, frames=1, level_dbuv=100)
    pairs, _ = converted(samples, "sc16", sideband=True)
    np.testing.assert_allclose(pairs @ [1, 1j], hilbert(samples) / 2 * 32767, atol=1.5)
    for format in ("sc8", "sc16"):
        assert np.array_equal(
            converted(samples, format, 333, sideband=True)[0],
            converted(samples, format, sideband=True)[0],
        )


def test_samples_beyond_full_scale_are_limited_and_counted():
    pairs, converter = converted(
        np.array([0, 2, 2.1, -50, np.inf, np.nan]), "sc8", leading_zeros=2, trailing_zeros=1
    )
    assert pairs[:, 0].tolist() == [0, 0, 0, 127, 127, -127, 127, 0, 0]
    assert converter.clipped() == 4


def test_the_envelope_is_watched_and_not_only_i_and_q():
    # At a quarter of the rate, I and Q can both stay 3 dB under the envelope.
    fade = np.minimum(1, np.minimum(np.arange(20_000), np.arange(20_000)[::-1]) / 4000)
    samples = 2.4 * fade * np.cos(np.pi / 2 * np.arange(20_000) + np.pi / 4)
    pairs, converter = converted(samples, "sc16", sideband=True)
    assert np.abs(pairs).max() < 0.9 * 32767
    assert converter.peak_volts() == pytest.approx(2.4, rel=0.01)
    assert converter.clipped() > 10_000


@pytest.mark.parametrize("most_items", [100, 5000])
def test_only_a_buffer_that_comes_again_is_taken_out(most_items):
    def passed_on(samples):
        source = blocks.vector_source_c(samples.tolist())
        source.set_max_noutput_items(most_items)
        source.set_min_output_buffer(0, 4 * 1024)
        return flowgraph.collected(source, nbplc.repeat_guard(1024, 15), dtype=np.complex64)

    samples = np.random.default_rng(1).integers(-1, 2, 60_000).astype(np.complex64)
    assert np.array_equal(passed_on(samples), samples)
    for alike in (np.zeros(60_000), np.r_[samples[:999], np.tile(samples[:120], 400), samples]):
        assert np.array_equal(passed_on(alike), alike)
    samples[20_011:21_035] = samples[20_011 - 15 * 1024 :][:1024]
    lost = np.isnan(passed_on(samples))
    assert lost[20_011:21_035].all()
    assert lost.sum() < 1024 + 6 * 64


def test_a_stall_is_counted_as_an_underrun():
    converter = nbplc.line_to_radio(100e3, "sc8", 1)

    def chunks():
        yield np.zeros(20_000)
        wait_until(lambda: converter.nitems_written(0) == 20_000)
        time.sleep(0.4)  # twice what was given
        yield np.zeros(20_000)

    flowgraph.run(flowgraph.ChunkSource(chunks(), 100e3), converter, blocks.null_sink(2))
    assert converter.underruns() >= 1


def test_a_lock_is_no_fault_of_the_radio_and_a_flowgraph_knows_what_the_command_does(
    cli, usrp, monkeypatch
):
    usrp.line = lambda rate: generate(G3, rate, seconds=7) / 10
    # On a busy computer, making so long a signal would take more time than a source has to start.
    device = Source(usrp)
    device.set_samp_rate(1e6)
    device.set_center_freq(0, 0)
    samples = device.digitised(1e6)
    monkeypatch.setattr(Source, "digitised", lambda *_: samples)
    source = nbplc.usrp_source("g3-cenelec-a", 1e6, full_scale_volts=10)
    monitor = nbplc.compliance_monitor(nbplc.Setup(plan="g3-cenelec-a", sfsk=True), 1e6)
    heard, times = [], []
    monitor.add_listener(heard.append)
    monitor.follow(source.clock)
    starts = nbplc.line_monitor(G3, 1e6)
    starts.on_interval(lambda interval: times.append(interval.start_time) or [])
    graph, began = flowgraph.connected(source, monitor), time.time()
    graph.connect(source, starts)
    # GNU Radio may crash in unlock() while another thread is in wait(), as Running's is.
    with running(graph):
        wait_until(lambda: heard)
        graph.lock()
        graph.unlock()
        wait_until(lambda: "summary" in [each["event"] for each in heard[:-2]])
        assert not monitor.ended
    assert {each["event"] for each in heard} == {"interval", "summary"}
    assert began - 1 < times[0] < times[-1] < time.time()
    by_command = reports(cli(f"{WATCH} --rate 1M --full-scale 10 --seconds 1").out, "interval")[0]
    for key in ("verdict", "span_hz", "computed"):
        assert heard[0][key] == by_command[key]
