# SPDX-License-Identifier: GPL-3.0-or-later
"""Our blocks and the radios' drivers work together as they come."""

import json
import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, nbplc
from gnuradio.nbplc import flowgraph
from gnuradio.nbplc.flowgraph import Tag

from helpers.mocks import assert_refused, reports
from helpers.running import running
from helpers.support import ROOT, generate, wait_until

G3 = nbplc.tone_mask("g3-cenelec-a")
BRIEFLY = "monitor --plan prime --seconds 0.1 --interval 0.1 --jsonl -"


def payloads(volts, rate):
    frames = nbplc.decode(nbplc.Recording.from_array(volts, rate), G3)
    return [bytes(frame.payload[:3]) for frame in frames if frame.ok]


def test_an_unbroken_stream_gives_a_usrp_its_bursts_and_nothing_else(usrp, capfd):
    sender, sink = (
        nbplc.frame_transmitter(G3, 2.5e6, continuous=True),
        nbplc.usrp_sink(G3.plan.name),
    )
    (device,) = usrp.sinks
    with running(flowgraph.connected(sender, sink)):
        for count, data in enumerate([b"one", b"two"], 1):
            until = sender.nitems_written(0) + 500_000
            wait_until(lambda until=until: sender.nitems_written(0) > until)
            sender.send(data)
            wait_until(lambda count=count: len(device.bursts) == count)
        wait_until(lambda: len(device.samples()) == sum(length for _, length in device.bursts))
    assert (device.tag_gaps, capfd.readouterr()) == (0, ("", ""))
    assert payloads(np.pad(device.samples().real, 5000), 2.5e6) == [b"one", b"two"]


def test_a_signal_without_bursts_is_not_dropped_in_silence(usrp, capfd):
    volts = generate(G3, 2.5e6, frames=1)
    flowgraph.run(blocks.vector_source_f(volts), nbplc.usrp_sink(G3.plan.name))
    assert "".join(capfd.readouterr()).count("outside the tagged bursts, and are not sent") == 1
    assert (usrp.sinks[0].pieces, usrp.sinks[0].tag_gaps) == ([], 0)


class PlutoSink(gr.sync_block):
    """As gr-iio's, it takes only whole buffers. Each must have a length tag of its size."""

    def __init__(self, size):
        super().__init__("mock_pluto", [np.complex64], None)
        self.set_output_multiple(size)
        self.size, self.buffers, self.lengths = size, [], []

    def work(self, inputs, outputs):
        tags = self.get_tags_in_window(0, 0, 1, pmt.intern("packet_len"))
        self.lengths.append([pmt.to_long(tag.value) for tag in tags])
        self.buffers.append(inputs[0][: self.size].copy())
        return self.size


@pytest.mark.parametrize("bursts", [False, True])
def test_a_bursts_end_leaves_a_sink_that_takes_whole_buffers(bursts):
    sender, pluto = nbplc.frame_transmitter(G3, 1e6, continuous=False), PlutoSink(32768)
    converter = nbplc.guarded_converter(G3.plan.name, 1e6, bursts=bursts, buffer_samples=32768)

    def heard():
        return payloads(np.concatenate([np.zeros(5000), *pluto.buffers]).real, 1e6)

    with running(flowgraph.connected(sender, converter, pluto)):
        for sent in ([b"one"], [b"one", b"two"]):
            sender.send(sent[-1])
            wait_until(lambda sent=sent: heard() == sent)
    assert not bursts or pluto.lengths == [[32768]] * len(pluto.buffers)
    assert converter.converter.underruns() == 0


ONE_BURST = """
import time
from gnuradio import gr, nbplc
sender = nbplc.frame_transmitter(nbplc.tone_mask("g3-cenelec-a"), 2e6, continuous=False)
sink, graph = nbplc.hackrf_sink("g3-cenelec-a", 2e6, centre_hz=5e6), gr.top_block()
graph.connect(sender, sink)
graph.start()
sender.send(b"one")
while sink.driver.nitems_read(0) < 5 * 131072:
    time.sleep(0.05)
graph.stop()
graph.wait()
"""


def test_a_bursts_end_leaves_a_hackrf(hackrf, tmp_path):
    assert hackrf([sys.executable, "-c", ONE_BURST]).returncode == 0
    # Four buffers of zeros lead, and the fifth holds the frame.
    assert (tmp_path / "buffers.txt").read_text() == "5 0"


def test_a_b200_gets_the_middle_of_its_gain_unless_its_scale_is_stated(cli, usrp):
    usrp.model, usrp.board, usrp.line = "B200", "AD9361", lambda _: np.zeros(1000)
    radio = "--device uhd --centre 433M"
    for more, sending, receiving in [("", 45, 38), ("--full-scale 9", 0, 0), ("--gain 7", 7, 7)]:
        sent = cli(f"transmit prime --frames 1 {radio} --json {more}").json
        heard = cli(f"monitor --plan prime {radio} --json {more}").json
        gains = [each["device"]["gains_db"]["PGA"] for each in (sent, heard)]
        assert gains == [sending, receiving]
    made = cli(f"calibrate --transmit --plan prime {radio} --tone 60k --level 130 --json").json
    assert made["device"]["gains_db"] == {"PGA": 0}
    assert nbplc.usrp_sink("prime", centre_hz=433e6).state.gains_db == {"PGA": 45}
    assert nbplc.usrp_sink("prime", centre_hz=433e6, full_scale_volts=9).state.gains_db["PGA"] == 0


@pytest.mark.parametrize(("more", "db"), [("", 25), ("--full-scale 2", 0), ("--gain 10", 10)])
def test_an_rtl_sdr_gets_the_middle_of_its_gain_and_short_buffers(soapy_radio, tmp_path, more, db):
    run = soapy_radio(f"{BRIEFLY} --device rtlsdr --centre 433M {more}")
    assert reports(run.stdout, "summary")[0]["device"]["gains_db"] == {"TUNER": db}
    # Even at its lowest rate, a buffer is full long before gr-soapy's wait of 0.5 s ends.
    assert int((tmp_path / "buffer.txt").read_text()) / 225e3 < 0.1


def test_an_sdrplay_takes_its_reductions_by_name_and_no_total_gain(soapy_radio):
    line = f"{BRIEFLY} --device soapy:sdrplay --gain"
    assert_refused(soapy_radio(f"{line} 48"), "no total gain", "IFGR=40,RFGR=0")
    (summary,) = reports(soapy_radio(f"{line} IFGR=40,RFGR=0").stdout, "summary")
    assert summary["device"]["gains_db"] == {"IFGR": 40, "RFGR": 0}


@pytest.mark.parametrize("command", ["monitor --plan prime", "transmit prime", "survey"])
def test_a_mistyped_file_name_is_no_driver(soapy_radio, command):
    assert_refused(soapy_radio(f"{command} --device captrue"), "there is no file captrue")


NAMES = """
import json, sys
from gnuradio.nbplc.radios.devices import Device
from nbplc_launcher import cures
del cures._SOAPY_MODULES["lime"]  # as for a driver that is installed, and new to us
print(json.dumps([vars(Device.parse(name)) for name in sys.argv[1:]]))
"""


def test_a_drivers_bare_name_still_names_its_radio(soapy_radio):
    names = ["lime", "lime:serial=1", "bladerf", "soapy:unheard_of"]
    found = json.loads(soapy_radio([sys.executable, "-c", NAMES, *names]).stdout)
    assert [(each["kind"], each["driver"], each["address"]) for each in found] == [
        ("soapy", "lime", ""),
        ("soapy", "lime", "serial=1"),
        ("soapy", "bladerf", ""),
        ("soapy", "unheard_of", ""),
    ]


@pytest.mark.parametrize(
    ("line", "installs"),
    [("grc --help", False), ("grc air -h", False), ("grc --describe x", False), ("grc air", True)],
)
def test_only_companion_itself_gets_its_packages(tmp_path, line, installs):
    (tmp_path / "nbplc").write_text((ROOT / "scripts/nbplc").read_text())
    (tmp_path / "environment.sh").write_text(
        "install_packages() { echo $1; }; build_if_stale() { :; }; use_build() { python=true; }"
    )
    lists = subprocess.check_output(["bash", tmp_path / "nbplc", *line.split()], text=True)
    assert lists.split() == ["run", "grc"][: 1 + installs]


def converted(chunks, capfd, rate=500e3):
    """The log, and the keys of the tags that come out."""
    converter = nbplc.Tuning(centre_hz=433e6, tune_hz=432.9e6, max_offset_hz=0).converter(rate, G3)
    source = flowgraph.ChunkSource(iter(chunks), rate, np.complex64)
    flowgraph.run(source, converter, sink := flowgraph.QueueSink(most_waiting=0))
    keys = [chunk.key for chunk in sink.chunks() if isinstance(chunk, Tag)]
    return "".join(capfd.readouterr()), keys


def test_a_stock_sources_tags_are_compared_with_the_converters_settings(capfd):
    second = [np.zeros(50_000, np.complex64)] * 10

    def tagged(rate, hz):
        return [Tag("rx_rate", pmt.from_double(rate)), Tag("rx_freq", pmt.from_double(hz)), *second]

    log, keys = converted(tagged(500e3, 432.9e6 + 2) * 2, capfd)
    assert (log, "break" in keys) == ("", False)
    log, _ = converted(tagged(250e3, 433e6) * 2, capfd)
    assert log.count("rx_rate tag says 250 kS/s, but this block is set to 500 kS/s") == 1
    assert log.count("says 433000000 Hz, but this block is set to 432900000 Hz") == 1
    retuned = [Tag("rx_freq", pmt.from_double(434e6)), *second * 6]
    log, keys = converted(tagged(500e3, 432.9e6) + retuned, capfd)
    assert (log.count("rx_freq tag says 434000000 Hz"), keys.count("break")) == (1, 1)
