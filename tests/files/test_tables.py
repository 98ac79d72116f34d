# SPDX-License-Identifier: GPL-3.0-or-later
"""Oscilloscope tables in their makers' layouts, and as spreadsheets save them again."""

import numpy as np
import pytest
from gnuradio.nbplc import open_recording
from hypothesis import given, strategies as st

from helpers.support import CAPTURES, needs_captures
from helpers.waveform_tables import LAYOUTS, RATE, RESAVED, TIMES, VOLTS, rows


def read(folder, content, **options):
    path = folder / "x.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return open_recording(path, **options)


@pytest.mark.parametrize("resaved", RESAVED)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_however_it_was_saved(tmp_path, layout, resaved):
    recording = read(tmp_path, RESAVED[resaved](LAYOUTS[layout]))
    assert (recording.sample_rate_hz, recording.gaps) == (RATE, [])
    np.testing.assert_allclose(recording.read(), VOLTS, atol=1e-6)


@given(
    st.sampled_from([192e3, 1.2e6, 3e6, 1e8]),
    st.sampled_from(["{t:.3e}", "{t:.4g}", "{t:.6f}", "{t:.9f}", "{t:.17g}"]),
    st.integers(-1500, 100),
)
def test_rounding_of_the_time_column_changes_nothing(tmp_path, rate, style, first):
    if rate == 1e8 and style == "{t:.6f}":
        style = "{t:.7f}"
    times = (np.arange(len(VOLTS)) + first) / rate
    recording = read(tmp_path, rows(style + ",{v}", times))
    assert (recording.sample_rate_hz, recording.gaps) == (rate, [])


@pytest.mark.parametrize("template", ["{t:.7f},{v}", "{t:.6e},{v}"])
@pytest.mark.parametrize("lost", [1, 400, -900])
def test_a_break_in_time_is_a_gap(tmp_path, template, lost):
    times = TIMES + (np.arange(len(TIMES)) >= 900) * lost / RATE
    recording = read(tmp_path, rows(template, times))
    assert (recording.sample_rate_hz, recording.gaps) == (RATE, [900])


def test_over_range_marks_set_the_full_scale(tmp_path):
    text = LAYOUTS["picoscope"].replace(f",{1e3 * VOLTS[77]:.8f}\n", ",-\N{INFINITY}\n")
    recording = read(tmp_path, text)
    assert recording.full_scale == pytest.approx(np.abs(VOLTS).max())
    assert recording.read()[77] == pytest.approx(-recording.full_scale)


@pytest.mark.parametrize("channel", ["CH3", "ch3", "3", 3])
def test_channels_go_by_name(tmp_path, channel):
    text = "X,CH1,CH3\nSecond,Volt,Volt\n" + rows("{t:e},0.5,{v}")
    np.testing.assert_allclose(read(tmp_path, text, channel=channel).read(), VOLTS, atol=1e-6)


def test_one_number_or_two_is_asked_not_guessed(tmp_path):
    text = "3,25\n1,5\n2,75\n1,5\n"
    with pytest.raises(ValueError, match="`decimal`"):
        read(tmp_path, text, rate=RATE)
    assert read(tmp_path, text, rate=RATE, decimal="comma").read().tolist() == [
        3.25,
        1.5,
        2.75,
        1.5,
    ]
    assert read(tmp_path, text, rate=RATE, decimal="point").read().tolist() == [3, 1, 2, 1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Time,Volt\n", "no table of numbers"),
        (" \n\n", "empty"),
        (b"\x01\x00\x00\xff" * 100, "binary"),
        (rows("{v}"), "`rate`"),
        (LAYOUTS["rigol-newer"][:-6], "truncated in line 1502"),
        (LAYOUTS["plain"].replace("\n0.000000000,", "\nlost,"), "line 701 lacks a number"),
        (rows("{t:e},{v}", np.geomspace(1e-6, 1e-3, len(VOLTS))), "not evenly spaced"),
        ("1," * 20_000, "longer than the limit"),
        (("1.5," * 300 + "\n") * 3, "limit is 256"),
        ("words\n" * 2000 + LAYOUTS["plain"], "limit of 1000 lines"),
    ],
    ids=range(10),
)
def test_bad_tables_name_their_fault(tmp_path, content, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, content)


@needs_captures
@pytest.mark.parametrize(
    ("name", "rate", "samples", "channels", "first"),
    [
        ("rigol_ds2072a.csv", 2e6, 14_000, 1, -1.36),
        ("rigol_ds1054z_4ch.csv", 2e9, 1200, 4, 3.28),
        ("rigol_ds1102e.csv", 50e6, 600, 1, 4.4),
        ("keysight_infiniivision.csv", 100e3, 2000, 1, -5.56959809),
        ("rs_rtp_values_only.Wfm.csv", 800e3, 4000, 1, -0.031620555),
    ],
)
def test_real_captures(name, rate, samples, channels, first):
    recording = open_recording(CAPTURES / name, rate=rate if "values_only" in name else None)
    assert (recording.sample_rate_hz, recording.samples) == (rate, samples)
    assert (len(recording.channel_names), recording.gaps) == (channels, [])
    assert recording.read()[0] == pytest.approx(first)


def test_lecroy_segments_are_not_joined(tmp_path):
    text = LAYOUTS["lecroy"].replace("Segments,1,SegmentSize,1500", "Segments,3,SegmentSize,500")
    assert read(tmp_path, text).gaps == [500, 1000]
