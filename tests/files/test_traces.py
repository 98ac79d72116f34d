# SPDX-License-Identifier: GPL-3.0-or-later
"""Analyser traces: read as they are saved, and trusted only as far as they are valid."""

import numpy as np
import pytest
from gnuradio import nbplc

from helpers.support import CAPTURES, needs_captures, rules
from helpers.trace_tables import DBUV, HZ, LAYOUTS, rows
from helpers.waveform_tables import RESAVED


def read(folder, content, **options):
    (folder / "x.dat").write_bytes(content if isinstance(content, bytes) else content.encode())
    return nbplc.open_input(folder / "x.dat", **options).traces


@pytest.mark.parametrize("resaved", RESAVED)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_however_it_was_saved(tmp_path, layout, resaved):
    text, options, detector, rbw = LAYOUTS[layout]
    (trace,) = read(tmp_path, RESAVED[resaved](text), **options)
    assert (trace.detector, trace.rbw_hz) == (detector, rbw)
    np.testing.assert_allclose(trace.frequency_hz, HZ)
    np.testing.assert_allclose(trace.level_dbuv, DBUV, atol=0.006)


def test_several_traces_and_scans_in_one_file(tmp_path):
    assert len(read(tmp_path, rows("{hz:.0f}, {dbm:.2f} {dbm:.2f}"), unit="dBm")) == 2
    scans = "".join(
        f"Scan {n}:\nStart;{a};Hz\nStop;{b};Hz\nRBW;{rbw};Hz\n"
        for n, a, b, rbw in [(1, 150000, 200000, 200), (2, 200000, 1000000, 9000)]
    )
    blocks = "".join(
        f"TRACE {n}:\nDetector;{name};\nx-Unit;Hz;\ny-Unit;dBuV;\nValues;341;\n" + rows("{hz};{v};")
        for n, name in enumerate(["QUASIPEAK", "AVERAGE"])
    )
    found = [
        (t.detector, t.rbw_hz, t.frequency_hz[-1])
        for t in read(tmp_path, scans + blocks + "TRACE 3:\nTrace Mode;BLANK;\n")
    ]
    assert found == [
        (d, *part) for d in ("quasi_peak", "average") for part in [(200, 200e3), (9e3, 1e6)]
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LAYOUTS["tinysa-hz"][0], "`unit`"),
        ("Frequency,Level (dBm)\n" + rows("{mhz},{dbm}"), "`freq_unit`"),
        ("Frequency (Hz),dBm\n" + rows("150000,{dbm}"), "zero-span"),
        (LAYOUTS["keysight"][0][:-300], "truncated"),
    ],
    ids=range(4),
)
def test_what_is_ambiguous_names_its_setting(tmp_path, content, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, content)


def judge_quasi_peak_line(excess, detector, rbw, step=2500):
    hz = np.arange(150e3, 1e6 + 1, step)
    trace = nbplc.analyser_trace(hz, np.where(hz == 750e3, 56 + excess, 10), detector, rbw)
    result = nbplc.check_traces(nbplc.tone_mask("prime"), [trace])
    assert result.verdict != "pass"
    return next(
        r.result
        for r in rules(result, "out-of-band")
        if r.line.detector == "quasi_peak" and r.reading_db
    )


@pytest.mark.parametrize(
    ("detector", "rbw", "under", "over"),
    [
        ("quasi_peak", 9e3, "pass", "fail"),
        ("peak", 9e3, "pass", "inconclusive"),
        ("average", 9e3, "inconclusive", "fail"),
        ("rms", 9e3, "inconclusive", "inconclusive"),
        (None, 9e3, "inconclusive", "inconclusive"),
        ("quasi_peak", 100e3, "pass", "inconclusive"),
        ("quasi_peak", 5e3, "inconclusive", "fail"),
        ("quasi_peak", None, "inconclusive", "inconclusive"),
    ],
)
def test_a_trace_decides_only_what_it_validly_can(detector, rbw, under, over):
    assert [judge_quasi_peak_line(excess, detector, rbw) for excess in (-1, 1)] == [under, over]


def test_points_too_far_apart_pass_nothing():
    assert [judge_quasi_peak_line(excess, "quasi_peak", 9e3, 50e3) for excess in (-1, 1)] == [
        "inconclusive",
        "fail",
    ]


@pytest.mark.parametrize(("notch_level", "expected"), [(74, "pass"), (76, "fail")])
def test_a_trace_of_the_band_judges_the_notch_but_not_the_total_level(notch_level, expected):
    hz = np.arange(9e3, 150e3 + 1, 50)
    levels = np.select(
        [(hz > 61e3) & (hz < 76e3), (hz > 35e3) & (hz < 91e3)], [notch_level, 100], 20
    )
    result = nbplc.check_traces(
        nbplc.tone_mask("g3-cenelec-a", sfsk=True),
        [nbplc.analyser_trace(hz, levels, "quasi_peak", 200)],
    )
    assert [rules(result, name)[0].result for name in ("notch", "total-level")] == [
        expected,
        "inconclusive",
    ]


@needs_captures
def test_a_real_conducted_scan(cli):
    path = CAPTURES / "conducted_scan_obc.txt"
    facts = cli("info --json", path).json
    assert [(t["detector"], t["points"], t["stop_hz"]) for t in facts["traces"]] == [
        ("peak", 6634, 29_998_500),
        ("average", 6634, 29_998_500),
    ]
    assert cli("check --plan prime", path).status == 3
    mhz, _, average = np.loadtxt(
        path.read_text("latin-1").split("[dB\xb5V]\n")[-1].splitlines(), unpack=True
    )
    limit = np.interp(np.log(mhz), np.log([0.15, 0.5, 5, 5.000001]), [56, 46, 46, 50])
    result = cli("check --plan prime --rbw 9k --json --report x.html --plot x.png", path).json
    (rule,) = [r for r in result["rules"] if r["detector"] == "average" and r["reading_db"]]
    assert rule["margin_db"] == pytest.approx((limit - average).min(), abs=0.01)
    assert rule["result"] == ("pass" if rule["margin_db"] > 0 else "fail")
