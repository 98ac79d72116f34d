# SPDX-License-Identifier: GPL-3.0-or-later
"""Every kind of text file gives the same result however its characters were saved."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import nbplc
from gnuradio.nbplc.files.curves import read_curve

from helpers.instrument_files import TIMES, WAVE
from helpers.trace_tables import DBUV, rows as trace_rows
from helpers.waveform_tables import rows

MICRO, MU = "\N{MICRO SIGN}", "\N{GREEK SMALL LETTER MU}"
# Each with a title in its language, and its sign for micro.
WESTERN = ["cp1252", "latin-1", "cp850", "mac-roman", "utf-8", "utf-8-sig"]
WESTERN += ["utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"]
ENCODINGS = dict.fromkeys(WESTERN, ("Data indlæst", MICRO))
ENCODINGS |= {"shift-jis": ("測定", MU), "gbk": ("测量", MU), "cp1251": ("Измерение", MICRO)}
ENCODINGS |= {"euc-kr": ("측정", MU), "cp1253": ("Μέτρηση", MU), "ascii": ("Title", "?")}
each_encoding = pytest.mark.parametrize("encoding", ENCODINGS)


def saved(text, encoding, name="x.csv"):
    title, micro = ENCODINGS[encoding]
    Path(name).write_bytes(f"# {title}\n{text}".replace(MICRO, micro).encode(encoding))
    return Path(name)


@each_encoding
@pytest.mark.parametrize(
    "captions",
    [
        "Time (µs),CH1 (µV)",
        "Time,CH1\nµs,µV",
        "t/µs,U/µV",
        "Time [µs],CH1µV",
        "Horizontal Units,µs\nVertical Units,µV\nTIME,CH1",
    ],
)
def test_microvolts_against_microseconds(captions, encoding):
    text = f"{captions}\n" + rows("{t:.1f},{v:.1f}", TIMES * 1e6, WAVE * 1e6)
    recording = nbplc.open_recording(saved(text, encoding))
    assert (recording.sample_rate_hz, recording.volts_assumed) == (2e6, False)
    np.testing.assert_allclose(recording.read(), WAVE, atol=1e-6)


@each_encoding
@pytest.mark.parametrize("caption", ["Level (dBµV)", "Level [dB(µV)]", "Level dBµV", "dB re 1 µV"])
def test_a_trace_in_dbuv(caption, encoding):
    text = f"Frequency (Hz),{caption}\n" + trace_rows("{hz},{v}")
    (trace,) = nbplc.open_input(saved(text, encoding)).traces
    np.testing.assert_allclose(trace.level_dbuv, DBUV)


@pytest.mark.parametrize("encoding", WESTERN)
def test_french_captions_and_the_sign_of_degrees(encoding):
    text = "Fréquence (Hz);S11 (dB);P (°)\n9\xa0000;-6,0206;180\n150\xa0000;-6,0206;0\n"
    np.testing.assert_allclose(
        nbplc.read_impedance(saved(text, encoding)).ohms, [50 / 3, 150], 1e-4
    )
    text = "Fréquence (kHz);Atténuation (dB)\n9;0,5\n150;2\n"
    assert read_curve(saved(text, encoding)) == [(9e3, 0.5), (150e3, 2)]


@pytest.mark.parametrize("encoding", ["shift-jis", "gbk", "cp1253", "utf-16", "utf-16-le"])
@pytest.mark.parametrize(("unit", "factor"), [("Ω", 1), ("kΩ", 1e3), ("mΩ", 1e-3)])
def test_the_prefix_of_an_unreadable_ohm_is_kept(unit, factor, encoding):
    text = f"Frequency (Hz),Z ({unit})\n9000,20\n150000,30\n"
    assert nbplc.read_impedance(saved(text, encoding)).ohms == pytest.approx(
        [20 * factor, 30 * factor]
    )


def test_a_prefix_that_may_be_anything_is_refused(cli):
    """In Big5, the second byte of the micro sign is a letter."""
    text = f"Time (s),CH1 ({MU}V)\n" + rows("{t:e},{v}", TIMES, WAVE)
    Path("x.csv").write_bytes(text.encode("big5"))
    cli("info x.csv").assert_refused("unreadable", "--scale")


@pytest.mark.parametrize("encoding", WESTERN)
def test_a_set_up_finds_its_files_and_channel_whatever_letters_their_names_have(encoding):
    Path("Målinger").mkdir()
    Path("Målinger/dæmpning.csv").write_text("Frequency (kHz),Loss (dB)\n3,6\n900,6\n")
    Path("Målinger/dæmpning 2.csv").write_text("Frequency (kHz),Loss (dB)\n3,1\n900,1\n")
    text = 'plan = "prime"\ntransducers = ["Målinger/dæmpning.csv:loss"]\n'
    setup = nbplc.load_setup(saved(text, encoding, "bench.toml"))
    assert setup.transducers[0][1] == [(3e3, 6), (900e3, 6)]
    text = "Time (s),Strøm (V),Spænding (V)\n" + rows("{t:e},0,{v}", TIMES, WAVE)
    assert nbplc.open_recording(saved(text, encoding), channel="Spænding").channel == 1
