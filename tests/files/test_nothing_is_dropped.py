# SPDX-License-Identifier: GPL-3.0-or-later
"""Every table and every stated setting in a file is used, or is named in a note."""

import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import nbplc
from gnuradio.nbplc.files.curves import read_curve
from hypothesis import given, strategies as st

from helpers.instrument_files import TIMES, WAVE
from helpers.trace_tables import DBUV, rows as trace_rows
from helpers.waveform_tables import RESAVED, rows


def curve_and_notes(path):
    notes = []
    return [db for _, db in read_curve(path, notes)], notes


def samples_and_notes(path):
    recording = nbplc.open_recording(path)
    return recording.read(), recording.notes


def levels_and_notes(path):
    file = nbplc.open_input(path)
    return np.concatenate([trace.level_dbuv for trace in file.traces]), file.notes


def ohms_and_notes(path):
    sweep = nbplc.read_impedance(path)
    return sweep.ohms, sweep.notes


# Each with its table, its values and its reader.
KINDS = {
    "waveform": ("Time (s),CH1 (V)\n" + rows("{t:e},{v:f}", TIMES, WAVE), WAVE, samples_and_notes),
    "trace": ("Frequency (Hz),Level (dBuV)\n" + trace_rows("{hz},{v}"), DBUV, levels_and_notes),
    "curve": ("Frequency (Hz),Loss (dB)\n" + trace_rows("{hz},{v}"), DBUV, curve_and_notes),
    "impedance": ("Frequency (Hz),Z (ohm)\n" + trace_rows("{hz},{v}"), DBUV, ohms_and_notes),
}
KEYS = ["Level Offset", "Probe Attenuation", "Ext Gain", "Transducer", "Preamplifier", "Filter"]
settings = st.lists(
    st.tuples(
        st.sampled_from(KEYS),
        st.sampled_from(["{},{}", "{}: {}", "# {} = {}", "{},{},dB", "! {},{}"]),
        st.sampled_from(["10", "2.5", "ON", "LISN"]),
    ),
    max_size=4,
    unique_by=lambda each: each[0],
)
# Its captions, its columns and its rows.
other_tables = st.lists(
    st.tuples(st.sampled_from(["Marker,X,Y", "Bin,Count,Share,Sum"]), st.integers(2, 30)),
    max_size=2,
)


@given(
    st.sampled_from(list(KINDS)),
    settings,
    other_tables,
    st.sampled_from(list(RESAVED)),
    st.booleans(),
)
def test_what_is_added_to_a_file_changes_no_value_and_is_named(kind, stated, tables, how, is_below):
    table, expected, read = KINDS[kind]
    head = "".join(form.format(key, value) + "\n" for key, form, value in stated)
    others = ""
    for captions, count in tables:
        row = ",".join(["7.5"] * captions.count(","))
        others += captions + "\n" + "".join(f"{n + 1},{row}\n" for n in range(count))
    is_below = is_below and kind != "waveform"
    text = head + (table + others if is_below else others + table)
    Path("x.csv").write_bytes(content := RESAVED[how](text))
    values, notes = read(Path("x.csv"))
    np.testing.assert_allclose(values, expected, atol=1e-5)
    said = " ".join(notes).lower()
    assert [key for key, _, _ in stated if key.lower() not in said] == []
    lines = content.decode("utf-16" if "16" in how else "latin-1").splitlines()
    named = {
        n for a, b in re.findall(r"lines (\d+) to (\d+)", said) for n in range(int(a), int(b) + 1)
    }
    added = {n for n, line in enumerate(lines, 1) if re.search(r"\W7[.,]5\b.*\W7[.,]5\b", line)}
    assert added <= named


@given(st.lists(st.tuples(st.integers(1, 3), st.integers(20, 341)), min_size=2, max_size=4))
def test_every_table_of_levels_gives_its_traces(shapes):
    text, expected = "RBW,9000\nDetector,Peak\n", []
    for number, (columns, count) in enumerate(shapes):
        levels = [30 + 10 * number + column for column in range(columns)]
        text += f"\nTimestamp,00:00:0{number}\nFrequency (Hz){',Level (dBuV)' * columns}\n"
        text += "".join(trace_rows("{hz}," + ",".join(map(str, levels))).splitlines(True)[:count])
        expected += [(level, count, "peak", 9e3) for level in levels]
    Path("x.csv").write_text(text)
    traces = nbplc.open_input("x.csv").traces
    assert [(x.level_dbuv[0], len(x.level_dbuv), x.detector, x.rbw_hz) for x in traces] == expected


def trace(head, caption="Level (dBuV)", row="{hz},{v}", foot="", **options):
    Path("x.csv").write_text(f"{head}\nFrequency (Hz),{caption}\n{trace_rows(row)}{foot}")
    file = nbplc.open_input("x.csv", **options)
    return file.traces[0], " ".join(file.notes)


@pytest.mark.parametrize(
    ("stated", "detector"),
    [
        ({"head": "Trace Detector,RMS"}, "rms"),
        ({"head": "Trace 1 Detector,Average"}, "average"),
        ({"head": "# Detector: RMS, RBW: 9 kHz"}, "rms"),
        ({"head": "RBW,9000,Detector,RMS"}, "rms"),
        ({"head": "RMS detector"}, "rms"),
        ({"head": "", "foot": "\nEnd\nDetector,RMS\n"}, "rms"),
        ({"head": "", "caption": "L1 average (dBuV)"}, "average"),
        ({"head": "", "caption": "Level (dBuV),Detector", "row": "{hz},{v},AV"}, "average"),
        ({"head": "Detector,Sample"}, None),
        ({"head": "Detector,Min Peak"}, None),
        ({"head": "Detector,Average (Log/RMS/V)"}, None),
        ({"head": "Detector,RMS", "caption": "Peak (dBuV)"}, None),
        ({"head": "Trace Mode,Min Hold"}, None),
        ({"head": "Detector,Peak\nTrace 1,Min Hold"}, None),
        ({"head": "Detector,Peak", "caption": "Min Hold (dBuV)"}, None),
        ({"head": "Detector,Sample", "caption": "Peak Hold (dBuV)"}, None),
        (
            {
                "head": "Detector,AV",
                "caption": "Peak L (dBuV),Peak N (dBuV)",
                "row": "{hz},{v},{v}",
            },
            None,
        ),
    ],
)
def test_an_option_never_makes_a_peak_of_what_the_file_calls_otherwise(stated, detector):
    found, notes = trace(**stated, detector="peak")
    assert found.detector == detector
    assert "detector" in notes


@pytest.mark.parametrize(
    ("head", "rbw_hz"),
    [
        ("RBW,9.000,kHz", 9e3),
        ("RBW,9.000,,kHz", 9e3),
        ("RBW,9.000,auto,kHz", 9e3),
        ("RBW (kHz),9", 9e3),
        ("# RBW 200 Hz, Detector: Average, Att 10 dB", 200),
        ("RBW: 9,kHz", 9e3),
        ("RBW,VBW\n9000,30000", 9e3),
        ("RBW,9.000,kHzz", None),
        ("RBW,auto", None),
    ],
)
def test_a_bandwidth_is_read_with_its_unit_or_named(head, rbw_hz):
    found, notes = trace(head)
    assert found.rbw_hz == rbw_hz
    assert rbw_hz or "RBW" in notes


def test_a_second_traces_detector_is_not_the_firsts():
    block = "y-Unit,dBuV\nx-Unit,Hz\nValues,341\n" + trace_rows("{hz},{v}")
    Path("x.csv").write_text(f"TRACE 1:\nDetector,MAX PEAK\n{block}TRACE 2:\n{block}")
    assert [each.detector for each in nbplc.open_input("x.csv").traces] == ["peak", None]


def test_traces_side_by_side_have_their_own_frequencies_and_detectors():
    head = "Y Axis Unit,dBuV\nTrace Detector,Average,Trace Detector,Positive Peak\nTrace Data\n"
    Path("x.csv").write_text(head + trace_rows("{hz},{v},{hz},50"))
    traces = nbplc.open_input("x.csv").traces
    assert [(x.detector, x.level_dbuv[0]) for x in traces] == [("average", DBUV[0]), ("peak", 50)]


def test_a_point_that_may_group_thousands_is_named():
    Path("x.csv").write_text("Frequenz (kHz);Loss (dB)\n9.000;15\n50.000;11\n")
    assert "point in 9.000" in curve_and_notes(Path("x.csv"))[1][0]


def test_a_current_under_the_caption_volt_is_refused(cli):
    Path("x.csv").write_text("Vertical Units,CH1:A\nSecond,Volt\n" + rows("{t:e},{v}", TIMES, WAVE))
    cli("info x.csv").assert_refused("a current")


def test_units_in_a_traces_cells():
    found, _ = trace("", row="{mhz} MHz,{v} dBuV")
    assert (found.frequency_hz[0], found.level_dbuv[0]) == (150e3, DBUV[0])


def pairs(reversed_share, time_style="{t:e}", second_later=0.0):
    rng = np.random.default_rng(2)
    middle = 0.5 * np.sin(np.arange(600) / 8)
    both = np.c_[middle - 0.04, middle + 0.04]
    flipped = rng.random(600) < reversed_share
    both[flipped] = both[flipped, ::-1]
    times = np.add.outer(np.arange(600), [0, second_later]) * 1e-6
    return "Time (s),CH1 (V)\n" + rows(time_style + ",{v:.3f}", times.ravel(), both.ravel())


@pytest.mark.parametrize(
    "text",
    [
        pairs(0.06),
        pairs(0.5),
        pairs(0.06, "{t:.6f}"),
        pairs(0.06, second_later=0.5),
        "Point Format,ENV\n" + KINDS["waveform"][0],
        "Time (s),CH1 min (V),CH1 max (V)\n" + rows("{t:e},{v},1", TIMES, WAVE),
    ],
    ids=range(6),
)
def test_a_record_of_minima_and_maxima_is_refused(cli, text):
    Path("x.csv").write_text(text)
    cli("info x.csv").assert_refused("peak-detect")


def test_samples_whose_rounded_times_come_in_pairs_are_read():
    times = np.arange(2000) / 2e6 + 0.1e-6 - 0.5e-6
    volts = np.sin(2 * np.pi * 63e3 * times)
    Path("x.csv").write_text("Time (s),CH1 (V)\n" + rows("{t:.6f},{v}", times, volts))
    assert nbplc.open_recording("x.csv").sample_rate_hz == pytest.approx(2e6, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Freq.\tV(out)\n0e0\t1e-6,-1e-6\n1e3\t1e0,0e0\n2e3\t-1e-6,1e-6\n", "export the transient"),
        ("Frequency (Hz),Re (V),Im (V)\n1000,0.1,0.2\n2000,0.3,0.1\n", "imaginary"),
        ("2020-01-01, 00:00:00, 200000, 400000, 50.00, 16" + ", -60.1" * 4000 + "\n", "rtl_power"),
    ],
    ids=range(3),
)
def test_what_is_not_read_is_named_for_what_it_is(cli, text, words):
    Path("x.csv").write_text(text)
    cli("info x.csv --unit dBV").assert_refused(words)
