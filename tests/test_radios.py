"""The USRP and the sound card as injected blocks, and the conversion to and from their samples."""

import subprocess
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, nbplc
from gnuradio.nbplc import flowgraph
from gnuradio.nbplc.radios import sound_card, usrp
from scipy.signal import hilbert
from support import COMMAND, check, decode, generate, noise, sine, wait_until

G3 = nbplc.tone_mask("g3-cenelec-a", sfsk=True)


class N210:
    """Its rates are 100 MHz over a whole number, and its daughterboard tunes to 30 MHz."""

    def set_samp_rate(self, rate):
        self.rate = 100e6 / round(100e6 / rate)

    def get_samp_rate(self):
        return self.rate

    def set_center_freq(self, hz, channel):
        self.tuning = min(hz, 30e6)

    def get_center_freq(self, channel):
        return self.tuning

    def set_subdev_spec(self, spec, board):
        self.subdevice = spec


class RecordingUsrp(N210, gr.sync_block):
    def __init__(self, length_tag):
        gr.sync_block.__init__(self, "mock_usrp", [np.int32], None)
        self.message_port_register_out(pmt.intern("async_msgs"))
        self.length_tag, self.pieces, self.bursts, self.events = length_tag, [], [], []

    def work(self, inputs, outputs):
        tags = self.get_tags_in_window(0, 0, len(inputs[0]), pmt.intern(self.length_tag))
        self.bursts += [(tag.offset, pmt.to_long(tag.value)) for tag in tags]
        self.pieces.append(inputs[0].copy())
        while self.events:
            codes = pmt.list1(pmt.intern(self.events.pop()))
            event = pmt.dict_add(pmt.make_dict(), pmt.intern("event_code"), codes)
            self.message_port_pub(
                pmt.intern("async_msgs"), pmt.cons(pmt.intern("uhd_async_msg"), event)
            )
        return len(inputs[0])

    def samples(self):
        return np.concatenate(self.pieces).view(np.int16).reshape(-1, 2) @ [1, 1j] / 32767


class PlayingUsrp(N210, flowgraph.ChunkSource):
    def __init__(self, samples):
        flowgraph.ChunkSource.__init__(self, iter([samples]), 1, np.complex64)


@pytest.fixture
def sinks(monkeypatch):
    opened = []

    def open_sink(device_args, length_tag):
        opened.append(RecordingUsrp(length_tag))
        opened[-1].events = ["burst_ack", "underflow", "underflow_in_packet"]
        return opened[-1]

    monkeypatch.setattr(usrp, "open_sink", open_sink)
    return opened


def play(monkeypatch, samples):
    monkeypatch.setattr(usrp, "open_source", lambda device_args: PlayingUsrp(samples))


@pytest.mark.parametrize(("asked", "rate"), [("", 2.5e6), ("--rate 1.2M", 100e6 / 83)])
def test_baseband_at_the_rate_that_the_device_has(cli, sinks, asked, rate):
    report = cli(
        "transmit g3-cenelec-a --sfsk --device uhd --subdevice A:A --full-scale 10 --seconds "
        f"1.1 --json {asked}"
    ).json
    (device,) = sinks
    samples = device.samples()
    assert (report["sample_rate_hz"], report["underruns"], device.tuning, device.subdevice) == (
        rate,
        2,
        0,
        "A:A",
    )
    assert not samples.imag.any()
    ends = np.cumsum([length for _, length in device.bursts]).tolist()
    assert [offset for offset, _ in device.bursts] + [len(samples)] == [0, *ends]
    assert sum(frame.ok for frame in decode(samples.real, rate, G3)) == report["frames"]
    result = check(10 * samples.real, rate, G3)
    assert (result.verdict, result.level_dbuv) == ("pass", pytest.approx(120, abs=0.3))


def test_rf_and_back(cli, sinks, monkeypatch):
    cli("transmit g3-fcc --device uhd --centre 10M --full-scale 10 --seconds 1.1")
    assert sinks[0].tuning == 10e6 - (154_687.5 + 487_500) / 2
    # The other sideband and the leak must not show on the way back.
    sent = sinks[0].samples()
    play(
        monkeypatch, sent + 0.05 + 0.05 * np.exp(-2j * np.pi * 60e3 / 2.5e6 * np.arange(len(sent)))
    )
    summary = cli("monitor --plan g3-fcc --device uhd --centre 10M --full-scale 10 --json").json
    assert (summary["verdict"], summary["intervals"]["pass"]) == ("pass", 1)


def test_a_device_that_cannot_follow_is_an_error(cli, sinks):
    cli("transmit prime --device uhd --centre 433M").assert_refused("cannot tune")
    with pytest.raises(ValueError, match=r"rate to 1204819\.277"):
        nbplc.usrp_sink("g3-fcc", 1.2e6)


@pytest.mark.parametrize("centre", [None, 1e6])
def test_one_burst_reaches_the_usrp_whole_without_waiting_for_another(sinks, centre):
    transmitter, sink = (
        nbplc.frame_transmitter(G3, 2.5e6),
        nbplc.usrp_sink("g3-cenelec-a", centre_hz=centre),
    )
    with flowgraph.Running(flowgraph.connected(transmitter, sink)):
        transmitter.send(b"one")
        wait_until(
            lambda: sinks[0].bursts and sum(map(len, sinks[0].pieces)) == sinks[0].bursts[0][1]
        )
    assert decode(sinks[0].samples().real, 2.5e6, G3)[0].payload.startswith(b"one")


def test_calibration_turns_a_radio_into_volts(cli, monkeypatch, tmp_path):
    # A radio whose full scale is 20 V at 20 kHz, and 6 dB less sensitive at 200 kHz.
    def through_radio(volts):
        hz = np.fft.rfftfreq(len(volts), 1 / 2.5e6).clip(20e3, 200e3)
        return np.fft.irfft(np.fft.rfft(volts) / 20 * (hz / 20e3) ** -np.log10(2)) + 0j

    for hz, more in ((20e3, ""), (200e3, "--add"), (5e3, "--add"), (900e3, "--add")):
        play(monkeypatch, through_radio(sine(hz + 17, 110, 2.5e6, 0.4) + noise(50, 10**6)))
        report = cli(
            f"calibrate --device uhd --tone {hz} --level 110 --seconds 0.1 --json {more}"
        ).json
    assert report["full_scale_volts"] == pytest.approx(20, rel=0.002)
    assert [db for _, db in report["response"]] == pytest.approx([0, 0, 6.02, 6.02], abs=0.03)

    play(monkeypatch, through_radio(generate(G3, 2.5e6)))
    watch = "monitor --plan g3-cenelec-a --sfsk --device uhd --json"
    assert cli(watch).status == 3
    assert cli(f"{watch} --calibration calibration.toml --jsonl log").status == 0
    assert '"level_dbuv": 120.' in (tmp_path / "log").read_text()
    cli(f"{watch} --calibration calibration.toml --gain 10").assert_refused("holds for 'uhd'")


@pytest.mark.parametrize(
    ("samples", "words"),
    [(noise(80, 10**6), "no tone"), (sine(50e3, 120, 2.5e6, 0.4).clip(-1, 1), "clipped")],
    ids=["noise", "clipped"],
)
def test_calibration_needs_a_clean_tone(cli, monkeypatch, tmp_path, samples, words):
    play(monkeypatch, samples + 0j)
    cli("calibrate --device uhd --tone 50k --level 100").assert_refused(words)
    assert not list(tmp_path.iterdir())


def test_a_sound_card_there_and_back(cli, monkeypatch):
    card = blocks.vector_sink_f()
    monkeypatch.setattr(sound_card, "open_card", lambda *_: card)
    assert cli("transmit prime --device audio:hw:0 --full-scale 8 --seconds 1.2").status == 0
    assert 0.3 < np.abs(card.data()).max() < 1
    card = blocks.vector_source_f(card.data())
    assert cli("monitor --plan prime --device audio:hw:0 --full-scale 8 --interval 1.5").status == 0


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


def test_a_stall_is_counted_as_an_underrun():
    converter = nbplc.line_to_radio(100e3, "sc8", 1)

    def chunks():
        yield np.zeros(20_000)
        wait_until(lambda: converter.nitems_written(0) == 20_000)
        time.sleep(0.4)  # twice what was given
        yield np.zeros(20_000)

    flowgraph.run(flowgraph.ChunkSource(chunks(), 100e3), converter, blocks.null_sink(2))
    assert converter.underruns() >= 1
