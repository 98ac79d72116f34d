# SPDX-License-Identifier: GPL-3.0-or-later
"""Files for any radio, as GNU Radio's stock File Source plays them."""

import json
import shlex

import numpy as np
import pytest
from gnuradio import blocks, gr, nbplc
from gnuradio.nbplc import flowgraph
from scipy.signal import hilbert

from helpers.air import CENTRE_HZ, middle_hz
from helpers.support import generate

PAYLOAD = "00112233445566"


def played(command):
    """The samples that UHD's program would send, and its options."""
    program, *words = shlex.split(command)
    assert program == "tx_samples_from_file"
    options = dict(zip(words[::2], words[1::2], strict=True))
    chain = {
        "float": lambda: [blocks.file_source(gr.sizeof_gr_complex, options["--file"])],
        "short": lambda: [
            blocks.file_source(gr.sizeof_short, options["--file"]),
            blocks.interleaved_short_to_complex(False, False, 32767),
        ],
    }[options["--type"]]()
    samples = flowgraph.collected(*chain, dtype=np.complex64)
    return samples, float(options["--rate"]), float(options["--freq"])


def share_in_band(samples, rate, middle, plan):
    power = np.abs(np.fft.fft(samples, 8 * len(samples))) ** 2
    distances = np.abs(np.fft.fftfreq(len(power), 1 / rate) - middle)
    half_width_hz = (plan.last_hz - plan.first_hz) / 2 + plan.spacing_hz
    return power[distances < half_width_hz].sum() / power.sum()


@pytest.mark.parametrize(
    ("plan", "name", "rate"),
    [
        ("g3-cenelec-a", "a b.cf32", 2.5e6),
        ("g3-cenelec-a", "a.cs16", 1.92e6),
        ("g3-cenelec-a", "a.cs16", 100e3),
        ("prime", "a.sigmf-meta", 250e3),
        ("prime", "a.cf32", 83_333.25),
        ("g3-fcc", "a.sigmf-meta", 500e3),
        ("g3-fcc", "a.cs16", 1.2e6),
    ],
)
def test_a_stock_source_plays_the_frames_at_the_centre(cli, plan, name, rate):
    line = f"generate {plan} --frames 3 --payload-hex {PAYLOAD} --centre 433.92M --rate {rate}"
    report, mask = cli(f"{line} --json -o", name).json, nbplc.tone_mask(plan)
    samples, played_rate, tune_hz = played(report["command"])
    assert (played_rate, tune_hz, len(samples)) == (rate, report["tune_hz"], report["samples"])
    assert np.abs(samples).max() == pytest.approx(0.95, abs=1e-3)

    volts = generate(mask, 2e6, frames=3, payloads=[bytes.fromhex(PAYLOAD)])
    on_the_line = share_in_band(hilbert(volts), 2e6, middle_hz(plan), mask.plan)
    on_the_air = share_in_band(samples, rate, CENTRE_HZ - tune_hz, mask.plan)
    assert on_the_air == pytest.approx(on_the_line, abs=1e-3)

    tuning = nbplc.Tuning(centre_hz=CENTRE_HZ, tune_hz=tune_hz, max_offset_hz=0)
    converter = tuning.converter(rate, mask)
    receiver = nbplc.frame_receiver(mask, converter.line_rate(), keep_frames=True)
    flowgraph.run(blocks.vector_source_c(np.pad(samples, 2000)), converter, receiver)
    frames = receiver.take_frames()
    assert [(frame.ok, bytes(frame.payload).hex()[:14]) for frame in frames] == [
        (True, PAYLOAD)
    ] * 3


@pytest.mark.parametrize("name", ["a.cf32", "a.cs16", "a.sigmf-meta"])
def test_it_is_read_back_at_its_level_with_the_printed_options(cli, name):
    run = cli(f"generate g3-fcc --level 115 --seconds 0.4 --centre 50M --rate 1.5M -o {name}")
    reading = run.out.partition("Read it back with:")[2]
    report = cli(f"check {name} --plan g3-fcc --json {reading}").json
    assert (report["level_dbuv"], report["clipped"]) == (pytest.approx(115, abs=0.3), False)
    assert "fail" not in [rule["result"] for rule in report["rules"]]


def test_sigmf_says_where_its_frames_are_in_time_and_frequency(tmp_path):
    mask = nbplc.tone_mask("g3-fcc")

    def source(rate):
        return nbplc.test_signal_source(mask, rate, frames=2, gap_seconds=0.01)

    written = nbplc.write_for_radio("a.sigmf-meta", source, mask, CENTRE_HZ, 500e3)
    assert "carrier lies among the tones" in written.warnings[0]
    meta = json.loads((tmp_path / "a.sigmf-meta").read_text())
    assert meta["captures"][0]["core:frequency"] == written.tune_hz == CENTRE_HZ
    frames = nbplc.decode(nbplc.open_recording("a.sigmf-meta", centre=CENTRE_HZ), mask)
    for note, frame in zip(meta["annotations"], frames, strict=True):
        assert note["core:sample_start"] == pytest.approx(frame.start_sample, abs=10)
        assert note["core:freq_lower_edge"] + note["core:freq_upper_edge"] == 2 * CENTRE_HZ


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("-o a.cf32", "--centre"),
        ("--centre 5M -o a.wav", ".cs16 or SigMF"),
        ("--centre 5M --rate 40k -o a.cs16", "does not hold the band"),
        ("--centre 10k -o a.cs16", "the centre must be"),
    ],
)
def test_what_cannot_be_written_is_refused(cli, tmp_path, options, words):
    cli(f"generate prime {options}").assert_refused(words)
    assert list(tmp_path.iterdir()) == []
