# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables that are easy to misread, with their right values. See also test_tables and test_traces.

Each waveform is a sine of 200 kHz and 0.1 V crest at 2 MS/s. Each trace has 201 points from 150
to 600 kHz, at 40 dBuV with 70 at 300 kHz.
"""

import re

import numpy as np
import openpyxl
import pytest
from gnuradio import nbplc
from gnuradio.nbplc.files.curves import read_curve

from helpers.instrument_files import AWKWARD, RATE, TIMES, WAVE, xlsx
from helpers.trace_tables import DBUV, HZ, rows as trace_rows
from helpers.waveform_tables import RESAVED, rows


def wave(template):
    return rows(template, TIMES, WAVE)


def read(folder, content, **options):
    (folder / "x.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return nbplc.open_input(folder / "x.csv", **options)


def resaved(name, how):
    return RESAVED[how]((AWKWARD / name).read_text("latin-1"))


@pytest.mark.parametrize("how", ["windows", "german", "upper-case"])
@pytest.mark.parametrize(
    ("name", "crest"),
    [
        ("hantek_millivolts.csv", 0.1),
        ("gwinstek_fast_counts.csv", 0.1),
        ("rigol_mso5000_mv.csv", 0.1),
        ("yokogawa_amps.csv", 0.2),
        ("owon_vds_time_descending.csv", 0.1),
        ("dscope_rate_in_comment.csv", 0.1),
        ("rigol_dho_tinc.csv", 0.1),
    ],
)
def test_waveforms_in_stated_volts(tmp_path, name, crest, how):
    recording = read(tmp_path, resaved(name, how))
    assert (recording.sample_rate_hz, recording.samples) == (RATE, 2000)
    assert not recording.volts_assumed
    np.testing.assert_allclose(recording.read()[:200], WAVE * crest / 0.1, atol=1e-3)


@pytest.mark.parametrize(
    "text",
    [
        "#timebase=1(ns)\n,#voltbase=50000(mv/100)\n#size=200\n" + wave("{t:e},{v:.6f}"),
        "Vertical Units,CH1:A,CH2:mV\nSecond,Value,Value\n" + wave("{t:e},1,{mv:f}"),
        "Vertical Units,A,,Vertical Units,V\nTIME,CH1,,TIME,CH2\n" + wave("{t:e},1,,{t:e},{v:f}"),
        "X,CH1,CH2\nSecond,A,mV\n" + wave("{t:e},1,{mv:f}"),
        "Time(s),CH1mV\n-,-\n" + wave("{t:e},{mv:f}"),
        "time,current,U_mV\n" + wave("{t:e},1,{mv:f}"),
        "Horizontal Units,ms\nTIME,CH1 (V)\n" + wave("{ms:f},{v:f}"),
    ],
    ids=range(7),
)
def test_each_column_has_its_own_unit_and_a_current_is_passed_over(tmp_path, text):
    recording = read(tmp_path, text)
    assert (recording.sample_rate_hz, recording.volts_assumed) == (RATE, False)
    np.testing.assert_allclose(recording.read(), WAVE, atol=1e-6)


def test_volts_are_stated_assumed_or_missing(tmp_path):
    assert read(tmp_path, wave("{t:e},{v}")).volts_assumed
    assert not read(tmp_path, wave("{t:e},{v}"), scale=1).volts_assumed
    assert not read(tmp_path, "time,V(t)\n" + wave("{t:e},{v}")).computed
    assert not read(tmp_path, "Time,ADC counts\n" + wave("{t:e},{mv:.0f}")).calibrated
    scaled = read(tmp_path, "Time,U (mV)\n" + wave("{t:e},{mv}"), scale=2)
    assert scaled.notes == ["read at 2 V a unit as asked; the file says 0.001 V"]


def test_a_current_is_refused_as_one(cli):
    path = AWKWARD / "yokogawa_amps.csv"
    assert cli("info --json", path).json["channel_names"] == ["CH1", "CH3"]
    cli("info --channel CH1", path).assert_refused("a current", "--scale")
    assert cli("info --channel CH1 --scale 50 --json", path).json["max_v"] == pytest.approx(5)
    for more in ("", "--unit dBuV"):
        cli(f"info {more}", AWKWARD / "current_probe_dbua.csv").assert_refused("a current in dBuA")


@pytest.mark.parametrize("row", ["0,#VALUE!", "#REF!,0.1", "0.0.0,0.1", "lost,0.1", "0,", ",0.1"])
def test_a_bad_first_row_is_named_and_spoils_no_unit(tmp_path, row):
    recording = read(tmp_path, f"Time (ms),U (mV)\n{row}\n" + wave("{ms:f},{mv:f}"))
    np.testing.assert_allclose(recording.read(), WAVE, atol=1e-6)
    trace = read(tmp_path, f"Frequency (MHz),Level (dBuV)\n{row}\n" + trace_rows("{mhz},{v}"))
    np.testing.assert_allclose(trace.traces[0].frequency_hz, HZ)
    for opened in (recording, trace):
        assert opened.notes == [f"line 2 lacks a number and was left out: {row!r}"]


@pytest.mark.parametrize("row", ["#VALUE!,0.1", "1.2.3,0.1", "lost,0.1"])
def test_a_bad_row_in_the_middle_is_refused(tmp_path, row):
    for text in (
        "Time,V\n" + wave("{t:e},{v}"),
        "Frequency (MHz),Level (dBuV)\n" + trace_rows("{mhz},{v}"),
        "Y Axis Units,dBuV\nDATA\n" + trace_rows("{hz},{v}"),
    ):
        lines = text.split("\n")
        with pytest.raises(ValueError, match="line 51 lacks a number"):
            read(tmp_path, "\n".join([*lines[:50], row, *lines[51:]]))


def test_i_and_q_in_two_columns(tmp_path):
    recording = read(tmp_path, "Time,I,Q\n" + wave("{t:e},{v},{mv}"), iq_centre=1e5)
    np.testing.assert_allclose(recording.read(), WAVE * (1 + 1000j), rtol=1e-6)


# The options that each needs, then each trace's name, detector, bandwidth and highest level.
TRACES = {
    "keysight_alltrace_peak_first.csv": (
        {},
        [
            ("Trace1", "peak", 9e3, 70),
            ("Trace2", "quasi_peak", 9e3, 67),
            ("Trace3", "average", 9e3, 58),
        ],
    ),
    "keysight_alltrace_avg_first.csv": (
        {"detector": "peak"},
        [("Trace1", "average", 9e3, 35), ("Trace2", "peak", 9e3, 55)],
    ),
    "keysight_alltrace_blank.csv": ({}, [("Trace1", "peak", 9e3, 70)]),
    "level_and_limit.csv": ({}, [("QP Level", "quasi_peak", 9e3, 40)]),
    "scopy_spectrum.csv": ({"unit": "dBV"}, [("Amplitude CH1", None, None, 70)]),
    "tinysa_script_two_units.csv": (
        {"unit": "dBm"},
        [("raw", None, None, 60), ("dBuV_at_port", None, None, 70)],
    ),
    "tek_rsa_level_first.csv": ({}, [("Trace 1", "peak", 9e3, 70)]),
    "tek_emcvu_xunits.csv": ({}, [("Scan1", "peak", 9e3, 70)]),
    "tinysa_mhz.csv": ({"unit": "dBm", "freq_unit": "MHz"}, [("1", None, None, 70)]),
    "agilent_esa_nul.csv": ({"unit": "dBuV"}, [("Trace 1", None, 9e3, 70)]),
}


def described(opened):
    return [
        (name, trace.detector, trace.rbw_hz, round(trace.level_dbuv.max()))
        for name, trace in zip(opened.channel_names, opened.traces, strict=True)
    ]


@pytest.mark.parametrize("how", ["windows", "german"])
@pytest.mark.parametrize("name", TRACES)
def test_each_trace_has_its_own_name_detector_bandwidth_and_unit(tmp_path, name, how):
    options, expected = TRACES[name]
    decimal = "comma" if how == "german" and "script" in name else None  # as in -77,093
    opened = read(tmp_path, resaved(name, how), decimal=decimal, **options)
    assert described(opened) == expected
    for trace in opened.traces:
        np.testing.assert_allclose(trace.frequency_hz, np.linspace(150e3, 600e3, 201))


@pytest.mark.parametrize(
    ("name", "fails"),
    [
        ("keysight_alltrace_peak_first.csv", True),
        ("keysight_alltrace_avg_first.csv", False),
        ("level_and_limit.csv", False),
    ],
)
def test_verdicts_on_several_columns(cli, name, fails):
    assert cli("check --plan prime", AWKWARD / name).status == (1 if fails else 3)


@pytest.mark.parametrize("name", ["tinysa_mhz.csv", "agilent_esa_nul.csv", "scopy_spectrum.csv"])
def test_following_a_refusals_advice_reads_the_trace(cli, name):
    advice = dict(re.findall(r"as in (--\S+) (\w+)", cli("info", AWKWARD / name).err))
    followed = cli("info --json", AWKWARD / name, *(word for x in advice.items() for word in x))
    (trace,) = followed.json["traces"]
    assert (trace["start_hz"], trace["stop_hz"]) == (150e3, 600e3)
    assert trace["max_dbuv"] == pytest.approx(70, abs=13.2 if "scopy" in name else 0.2)


def test_a_receivers_traces_and_scans():
    chosen = nbplc.open_input(AWKWARD / "rs_three_traces.DAT", channel=3)
    assert described(chosen) == [("TRACE 3", "quasi_peak", 9e3, 40)]
    scans = nbplc.open_input(AWKWARD / "rs_two_scans.DAT").traces
    assert [(x.rbw_hz, x.frequency_hz[0], x.frequency_hz[-1]) for x in scans] == [
        (200, 140e3, 149_950),
        (9e3, 150e3, 600e3),
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "RBW,200,9000\nDetector,-Peak,Peak\nFrequency (Hz),A (dBuV),B (dBm)\n"
            + trace_rows("{hz},{v},{dbm}"),
            [("A", None, 200, 40), ("B", "peak", 9e3, 40)],
        ),
        (
            "No.,Freq (MHz),QP (dBuV),Margin (dB),Phase (deg),RBW (kHz)\n"
            + trace_rows("7,{mhz},{v},3,90,9"),
            [("QP", "quasi_peak", 9e3, 40)],
        ),
        (
            "Trace Type,MinHold\nDetector,Peak\nFrequency (Hz),dBuV\n" + trace_rows("{hz},{v}"),
            [("1", None, None, 40)],
        ),
        (
            "Start Frequency,150000,Hz\nStop Frequency,1,MHz\nUnit,dBuV\nData\n"
            + trace_rows("{v}"),
            [("1", None, None, 40)],
        ),
        (
            "Trace 1\nDetection,Avg\nTrace 2\nDetection,CISPRQPk\nTrace 2,,dBuV\nXUnits,Hz\n"
            + trace_rows("{v},{hz}"),
            [("Trace 2", "quasi_peak", None, 40)],
        ),
        (
            ("VBW,1,RBW,9000\nTrace Data:(Unit:dBm)\nFrequency(Hz),T1\n" + trace_rows("{hz},{dbm}"))
            .replace(",", "\0,")
            .replace("\n", "\0\n"),
            [("T1", None, 9e3, 40)],
        ),
        (
            "! FREQ UNIT MHz\n! DATA UNIT dBuV\nBEGIN\n" + trace_rows("{mhz},{v}") + "END\n",
            [("1", None, None, 40)],
        ),
        (
            "Marker,Trace,Mode\n1,1,Normal\nTrace Data\nHz,dBuV\n" + trace_rows("{hz},{v}"),
            [("1", None, None, 40)],
        ),
        (
            "Stop Frequency,,500,1000,kHz\nRBW,,200,9000,Hz\nHz,dBuV\n" + trace_rows("{hz},{v}"),
            [("1", None, 200, 40), ("1", None, 9e3, 40)],
        ),
    ],
    ids=range(9),
)
def test_other_traces_of_the_same_kinds(tmp_path, text, expected):
    opened = read(tmp_path, text)
    assert described(opened) == expected
    hz, levels = np.hstack([(trace.frequency_hz, trace.level_dbuv) for trace in opened.traces])
    np.testing.assert_allclose(hz[: len(HZ)], HZ)
    np.testing.assert_allclose(levels[: len(HZ)], DBUV, atol=1e-3)


def test_an_option_that_contradicts_a_trace_is_named_and_not_used(tmp_path):
    text = "RBW,9000\nFrequency (Hz),Peak (dBuV)\n" + trace_rows("{hz},{v}")
    opened = read(tmp_path, text, unit="dBm", freq_unit="MHz", detector="rms", rbw=200)
    assert described(opened) == [("Peak", "peak", 9e3, 40)]
    assert {note.split()[0] for note in opened.notes} == {
        "`unit`",
        "`freq_unit`",
        "`detector`",
        "`rbw`",
    }


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("Frequency (Hz),Level (dBuV)\n" + trace_rows("{v},{hz}"), {}, "which no line has"),
        (trace_rows("{hz},{dbm}"), {"unit": "dBuV"}, "another `unit`"),
        ("Frequency (Hz),E (dB\xb5V/m)\n" + trace_rows("{hz},{v}"), {"unit": "dBuV"}, "a field"),
        ("Trace 1,,dBuVPerMeter\n" + trace_rows("{v},{hz}"), {"unit": "dBuV"}, "a field"),
        ("Time;mV\n" + wave("{t:e};30,902"), {}, "decimals or thousands"),
        (("1.5," * 3000 + "\n") * 100, {}, "3000 columns"),
    ],
    ids=range(6),
)
def test_what_makes_no_sense_is_refused(tmp_path, text, options, words):
    with pytest.raises(ValueError, match=words):
        read(tmp_path, text, **options)


def curve(folder, name, content, suffix=""):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return np.array(read_curve(folder / (name + suffix)))


def twice(row, head="", tail=""):
    return head + "".join(row.format(f=hz, k=hz / 1e3) + "\n" for hz in (9000, 2_000_000)) + tail


@pytest.mark.parametrize(
    ("name", "content", "suffix"),
    [
        ("x.s2p", twice("{f} 0.9 0 0.1 45 0.5 0 0.9 0", "# HZ S MA R 50\n"), ""),
        ("x.s2p", twice("{k} 0 0 0.06 0.08 0 0 0 0 ! c", "# khz ri\n", "1 2 3 4 5\n"), ""),
        ("x.s2p", twice("{f} 0 0 -3 0 -20 0 0 0", "# Hz S DB R 50\n"), ":S12"),
        ("x.s3p", twice("{f} 1 0 1 0 1 0\n0.1 0 1 0 1 0\n1 0 1 0 1 0", "# Hz\n"), ""),
        (
            "x.ts",
            twice(
                "{f} 1 0 0.5 0 0.1 0 1 0",
                "[Version] 2.0\n# Hz S MA\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n"
                "[Network Data]\n",
                "[End]\n",
            ),
            "",
        ),
        (
            "x.csv",
            twice(
                "{f},-1,-20,5", "!CSV\nBEGIN CH1_DATA\nFreq(Hz),S11(DB),S21(DB),S21(DEG)\n", "END"
            ),
            "",
        ),
        ("x.csv", twice("{f};0,06;0,08;", "freq[Hz];re:Trc1_S21;im:Trc1_S21;\n"), ""),
        ("x.csv", twice("{f},0.06,0.08", "Freq(Hz),S21(REAL),S21(IMAG)\n"), ""),
        ("x.csv", twice("{f},-20,0", "# Trace 1\nFrequency, Formatted Data, Formatted Data\n"), ""),
        (
            "x.csv",
            twice("1,{f},0.2,-20,3", "#,Frequency (Hz),Amplitude (Vpp),Gain (dB),Phase (°)\n"),
            "",
        ),
        ("x.csv", twice("{f},-3,-20", "Frequency (Hz),CH2 Gain (dB),CH3 Gain (dB)\n"), ":ch3"),
        ("x.csv", twice("{f},3,20", "Frequency (Hz),L (dB),N (dB)\n"), ":2"),
        ("x.csv", twice("{f},-20", "Frequency (Hz),Amplitude (dB)\n"), ":gain"),
        ("x.txt", twice("{f}\t1,0\t0.06,0.08", "Freq.\tV(in)\tV(out)\n"), ""),
        ("x.csv", twice("{f},-20", "! DATA Freq,S21\n! FREQ UNIT Hz\nBEGIN\n", "END\n"), ""),
        ("x.xlsx", xlsx([("f (kHz)", "Loss (dB)"), (9, 20), (2000, 20)]), ""),
    ],
    ids=range(16),
)
def test_a_coupler_of_20_db_as_it_is_measured(tmp_path, name, content, suffix):
    np.testing.assert_allclose(curve(tmp_path, name, content, suffix), [(9e3, 20), (2e6, 20)])


@pytest.mark.parametrize("name", ["coupler_db.s2p", "bode_export.csv"])
def test_a_measured_loss_is_added(cli, name):
    np.tile(WAVE, 10).astype("f4").tofile("x.f32")
    bands = cli("spectrum x.f32 --rate 2M --json --transducer", AWKWARD / name).json["bands"]
    assert max(bands[-1]["peak_dbuv"]) == pytest.approx(107.0, abs=0.5)


@pytest.mark.parametrize("rows", ["#N/A,1\n30,2\n90,3\n", "9,1\n#DIV/0!,2\n90,3\n"])
def test_a_spreadsheets_error_is_no_comment(tmp_path, rows):
    with pytest.raises(ValueError, match="line [23]"):
        curve(tmp_path, "x.csv", "Frequency (kHz),Loss (dB)\n" + rows)


def test_ltspices_ac_sweep():
    hz, decibels = np.array(read_curve(AWKWARD / "ltspice_ac.txt")).T
    np.testing.assert_allclose(decibels, 10 * np.log10(1 + (hz / 1e6) ** 2), atol=1e-6)


def test_following_a_refusals_advice_reads_the_curve(tmp_path):
    text = twice("{f},-3,-20", "Frequency (Hz),CH2 Gain (dB),CH3 Gain (dB)\n")
    with pytest.raises(ValueError, match="as in") as refusal:
        curve(tmp_path, "x.csv", text)
    suffix = re.search(r"x\.csv(:[^']*)'", str(refusal.value).partition("as in")[2])[1]
    assert curve(tmp_path, "x.csv", text, suffix)[:, 1].tolist() == [20, 20]


@pytest.mark.parametrize(
    "text",
    [
        "Interpolation: linear\nFrequency (MHz),Loss (dB)\n0.01,0\n1.01,20\n",
        "Amplitude Correction\nFrequency Unit,MHz\nFrequency Interpolation,Linear\nBias,0.00\n"
        "DATA\n0.01,0\n1.01,20\n",
    ],
)
def test_a_stated_linear_interpolation_is_honoured(tmp_path, text):
    hz, decibels = curve(tmp_path, "x.csv", text).T
    between = np.geomspace(10e3, 1.01e6, 999)
    seen = np.interp(np.log(between), np.log(hz), decibels)
    np.testing.assert_allclose(seen, (between - 10e3) / 50e3, atol=0.01)


def test_a_long_list_of_sheets_says_how_many_it_leaves_out(cli, tmp_path):
    (tmp_path / "x.xlsx").write_bytes(xlsx())
    book = openpyxl.load_workbook("x.xlsx")
    for day in range(13):
        book.create_sheet(f"Day {day}")
    book.save("x.xlsx")
    assert "Day 9 and 3 more" in cli("info x.xlsx").err
