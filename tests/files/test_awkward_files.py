# SPDX-License-Identifier: GPL-3.0-or-later
"""Files in the layouts of real instruments, with numbers of our own.

The waveforms hold a 200 kHz sine of 0.1 V crest, at 2 MS/s. The traces are at 40 dBuV, with 70 at
300.75 kHz, where the quasi-peak limit is 60.2. trace_minus_20db.csv is that behind 20 dB of loss.
"""

import math
from pathlib import Path

import numpy as np
import pytest
from gnuradio import nbplc
from hypothesis import given, strategies as st

from helpers import simulated as sim

AWKWARD = Path(__file__).parents[1] / "data" / "awkward"
CHECK = "check --plan g3-cenelec-a"
BEHIND_A_LOSS = f"{CHECK} {AWKWARD}/trace_minus_20db.csv --rbw 9k --transducer"


@pytest.fixture(scope="module")
def band():
    """A clean capture that speaks for all under 150 kHz."""
    return nbplc.Capture(file=sim.recording(sim.line()), span=(3e3, 150e3))


def joined(band, *traces):
    captures = [band, *(nbplc.Capture(file=each) for each in traces)]
    return nbplc.assess_together(captures, nbplc.Setup(plan="g3-cenelec-a")).result


def worst_over_150_khz(result):
    rules = [rule for rule in result.rules if rule.id == "out-of-band" and rule.line.rbw_hz == 9e3]
    return min((rule for rule in rules if rule.margin_db is not None), key=lambda x: x.margin_db)


def traces(name, **options):
    return nbplc.open_input(AWKWARD / name, **options)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("line_and_neutral.csv", {}),
        ("max_hold_and_live.csv", {}),
        ("level_and_correction.csv", {"unit": "dBuV"}),
    ],
)
def test_a_quiet_column_does_not_clear_a_loud_one(band, name, options):
    result = joined(band, traces(name, **options))
    assert result.verdict == "inconclusive"
    assert worst_over_150_khz(result).reading_db == pytest.approx(70, abs=0.05)


def test_a_table_of_final_results_has_a_trace_for_each_detector(cli):
    found = traces("final_table.csv", unit="dBuV").traces
    assert [each.detector for each in found] == ["peak", "quasi_peak", "average"]
    result = cli(f"{CHECK} {AWKWARD}/final_table.csv --unit dBuV --json").json
    failures = [
        (x["margin_db"], x["frequency_hz"]) for x in result["rules"] if x["result"] == "fail"
    ]
    assert failures == [(pytest.approx(-3.2), 600e3)]


def test_an_over_range_point_passes_nothing(band):
    result = joined(band, traces("trace_overload_point.csv", rbw=9e3))
    assert result.verdict == "inconclusive"
    assert "over range" in " ".join(rule.note for rule in result.rules)


@pytest.mark.parametrize(
    "curve",
    [
        "curve_linear_ratio.csv",
        "curve_linear_magnitude.csv",
        "curve_linear_magnitude_vv.csv",
        "vna_lin_mag.csv",
        "vna_magnitude_then_phase.csv",
        "bode_repeated_names.csv",
        "curve_negative_no_heading.csv:gain",
    ],
)
def test_a_curve_gives_its_20_db_back(cli, curve):
    run = cli(f"{BEHIND_A_LOSS} {AWKWARD}/{curve} --json")
    margins = [rule["margin_db"] for rule in run.json["rules"] if rule["result"] == "fail"]
    assert (margins, run.err) == ([pytest.approx(-9.8, abs=0.1)], "")


def curve_headed(caption, value):
    rows = "".join(f"{hz},{value}\n" for hz in (1e3, 1e5, 1e6))
    Path("curve.csv").write_text(f"Frequency (Hz),{caption}\n{rows}")
    return "curve.csv"


@pytest.mark.parametrize(
    ("caption", "value"),
    [
        ("Vout/Vin", 0.1),
        ("Vout/Vin", -20),
        ("Uout / Uin (dB)", -20),
        ("Vin/Vout", 10),
        ("Vout/Vin,Note", "0.1,checked"),
        ("Ratio", 10),
        ("Divider ratio", 10),
        ("Divider ratio", 0.1),
        ("Probe (x)", 10),
        ("Attenuation (V/V)", 0.1),
    ],
)
def test_any_name_for_a_tenth_gives_20_db_back(cli, caption, value):
    result = cli(f"{BEHIND_A_LOSS} {curve_headed(caption, value)} --json").json
    failures = [rule["reading_db"] for rule in result["rules"] if rule["result"] == "fail"]
    assert failures == [pytest.approx(70)]


@pytest.mark.parametrize(
    ("caption", "value", "words"),
    [
        ("|H|", 0.1, "dB or a ratio"),
        ("VSWR", 1.2, "reflections"),
        ("Return loss (dB)", 3, "reflections"),
        ("Gain (Np)", -2.3, "no ratio of voltages"),
        ("Sensitivity (V/A)", 0.1, "no ratio of voltages"),
        ("Power gain (W/W)", 0.01, "no ratio of voltages"),
    ],
)
def test_a_curve_that_is_not_plainly_a_ratio_of_voltages_is_refused(cli, caption, value, words):
    cli(f"{BEHIND_A_LOSS} {curve_headed(caption, value)}").assert_refused(words)


@pytest.mark.parametrize("caption", ["Transfer function", "Transmission", "Attenuation factor"])
def test_a_positive_curve_without_a_unit_draws_a_warning(cli, caption):
    assert "taken for dB" in cli(f"{BEHIND_A_LOSS} {curve_headed(caption, 0.1)}:gain").err
    assert cli(f"{BEHIND_A_LOSS} {curve_headed(f'{caption} (dB)', 0.1)}").err == ""


def trace_headed(caption, value):
    rows = "".join(f"{hz},{value}\n" for hz in range(150_000, 200_000, 2000))
    Path("trace.csv").write_text(f"Frequency (Hz),{caption}\n{rows}", encoding="utf-8")
    return "trace.csv"


@pytest.mark.parametrize(
    ("caption", "value"),
    [
        ("Level [dB re 1 V]", -60),
        ("Level (dB rel. to 1 uV)", 60),
        ("Level dB re 1 mV", 0.001),
        ("Level [dB_mV]", 0.001),
        ("Level (mVrms)", 1),
        ("Level \N{FULLWIDTH LEFT PARENTHESIS}dBV\N{FULLWIDTH RIGHT PARENTHESIS}", -60),
        ("Level (V)", "1e-03"),
    ],
)
def test_any_spelling_of_a_millivolt_reads_60_dbuv(caption, value):
    (trace,) = nbplc.open_input(trace_headed(caption, value)).traces
    assert list(trace.level_dbuv) == pytest.approx([60] * 25, abs=0.01)


@pytest.mark.parametrize(
    ("caption", "words"),
    [
        ("Level [dB rel]", "dB rel"),
        ("PSD (dB)", "density"),
        ("Level (mVpp)", "mVpp"),
        ("Level (V)", "negative"),
    ],
)
def test_unit_does_not_make_a_level_of_what_is_none(cli, caption, words):
    cli(f"info {trace_headed(caption, -20)} --unit dBuV").assert_refused(words)


def test_a_trace_that_cannot_be_read_does_not_leave_the_verdict_to_another(cli):
    path = trace_headed("Line (dBm),Neutral (dBuV)", "(20.5),39.5")
    cli(f"info {path}").assert_refused("Line (dBm)", "not plain numbers")


def test_an_unknown_unit_is_named(cli):
    assert "'codecs'" in cli(f"info {trace_headed('Level (codecs)', 40)} --unit dBuV").err


@pytest.mark.parametrize(
    ("curve", "warning"),
    [("curve_negative_no_heading.csv", ":loss'"), ("handheld_s11_then_s21.csv", "not used: s11")],
)
def test_a_curve_gives_its_20_db_back_with_a_warning(cli, curve, warning):
    run = cli(f"{BEHIND_A_LOSS} {AWKWARD}/{curve} --json")
    margins = [rule["margin_db"] for rule in run.json["rules"] if rule["result"] == "fail"]
    assert margins == [pytest.approx(-9.8, abs=0.1)]
    assert warning in run.err


@pytest.mark.parametrize(
    ("command", "name", "words"),
    [
        (BEHIND_A_LOSS, "vna_phase_only.csv", "format phase"),
        (BEHIND_A_LOSS, "curve_ohms_and_dbohms.csv", "an impedance"),
        ("info --unit dBuV", "density_per_root_hz.csv", "a density"),
        ("info --unit dBuV", "density_sqrt_hz.csv", "a density"),
        ("info --unit dBuV", "linear_magnitudes.csv", "look linear"),
        ("info --unit dBuV", "handheld_s11_then_s21.csv", "--transducer"),
        ("info", "minmax_pairs.csv", "peak-detect"),
        ("info --format spice", "minmax_pairs.csv", "peak-detect"),
        ("info --channel 2", "tek_peak_detect_column.csv", "CH1"),
        ("info", "two_rates.sigmf-meta", "different sample rates"),
        ("info", "20240202T100000Z_77500_iq.wav", "KiwiSDR"),
    ],
)
def test_what_is_no_voltage_or_no_record_is_refused(cli, command, name, words):
    cli(command, AWKWARD / name).assert_refused(words)


def test_a_qucs_data_set_is_named(cli):
    Path("x.dat").write_text("<Qucs Dataset 0.0.19>\n<indep time 2>\n  +0\n  +1e-6\n</indep>\n")
    cli("info x.dat").assert_refused("Qucs", "CSV")


def test_the_advice_for_a_bare_limit_can_be_followed(cli):
    judge = f"{CHECK} {AWKWARD}/trace_minus_20db.csv --rbw 9k --json --limits"
    cli(judge, AWKWARD / "limit_two_columns.csv").assert_refused("Detector,quasi-peak", "RBW,9k")
    text = (AWKWARD / "limit_two_columns.csv").read_text()
    Path("limit.csv").write_text("Detector,quasi-peak\nRBW,9k\n" + text)
    own = next(x for x in cli(judge, "limit.csv").json["rules"] if x["id"] == "user")
    limit = 64 - 10 * math.log(300.75 / 150) / math.log(500 / 150)
    assert own["margin_db"] == pytest.approx(limit - 50, abs=0.05)


@pytest.mark.parametrize(
    ("name", "channel", "samples"),
    [
        ("labview_no_time_column.lvm", "Line", 2000),
        ("sds_value_names.csv", "CH4", 2000),
        ("tek_peak_detect_column.csv", "CH1", 2000),
        ("units_in_cells.csv", "Line", 400),
        ("spacing.h5", "Data", 2000),
    ],
)
def test_a_waveform_is_read_with_its_rate_and_name(cli, name, channel, samples):
    facts = cli(f"info --json --channel {channel}", AWKWARD / name).json
    found = facts["sample_rate_hz"], facts["samples"], facts["max_v"]
    assert found == pytest.approx((2e6, samples, 0.1), rel=1e-3)


def test_units_that_change_down_a_column_are_converted_or_refused(cli):
    Path("x.csv").write_text("Time,Line\n0 us,900 mV\n1 us,1.1 V\n2 us,900 mV\n3 us,1.2 V\n")
    assert nbplc.open_recording("x.csv").read() == pytest.approx([0.9, 1.1, 0.9, 1.2])
    Path("x.csv").write_text("Time,Line\n0 us,900 mV\n1 us,1.1 A\n2 us,900 mV\n3 us,1.2 V\n")
    cli("info x.csv").assert_refused("both V and A")


def test_a_short_trace_under_a_long_header():
    (trace,) = traces("rs_short_trace.DAT").traces
    facts = len(trace.frequency_hz), trace.detector, trace.rbw_hz, max(trace.level_dbuv)
    assert facts == (11, "peak", 9e3, pytest.approx(70, abs=0.02))


def test_osmocoms_name_gives_the_rate_and_the_centre(cli):
    text = cli("info", *AWKWARD.glob("*.cfile")).out
    assert "complex around 600 kHz" in text
    assert "1 MS/s" in text


def test_no_level_is_exported_beyond_the_curve(cli):
    Path("curve.csv").write_text("Frequency (kHz),Loss (dB)\n400,20\n900,20\n")
    cli(f"{BEHIND_A_LOSS} curve.csv --csv out.csv")
    rows = np.genfromtxt("out.csv", delimiter=",", names=True, encoding="utf-8", dtype=None)
    assert 400e3 <= rows["frequency_hz"].min() < 405e3


HZ = np.linspace(150e3, 600e3, 201)
# What each unit reads for 0 dBuV. A dBm is into 50 ohm, and a dBu is 1 mW in 600 ohm.
UNITS = {"dBuV": 0, "dB\N{MICRO SIGN}": 0, "dBmV": -60, "dBV": -120, "dBm": -106.99}
UNITS |= {"dBVpk": -116.99, "dBu": -117.78, "dBVrms": -120}


def table(columns, unit="dBuV", frequency_at=0):
    cells = [[f"{name} ({unit})", *(levels + UNITS[unit]).round(3)] for name, levels in columns]
    cells.insert(min(frequency_at, len(cells)), ["Frequency (Hz)", *HZ])
    rows = (",".join(map(str, row)) for row in zip(*cells, strict=True))
    Path("t.csv").write_text("RBW,9000\nDetector,Peak\n" + "\n".join(rows) + "\n", encoding="utf-8")
    return nbplc.open_input("t.csv")


def levels(seed, floor, emission=0, at=67):
    found = floor + np.random.default_rng(seed).uniform(-1, 1, len(HZ))
    found[at] = max(found[at], emission)
    return found


@given(
    emission=st.floats(35, 80),
    at=st.integers(5, 195),
    unit=st.sampled_from(list(UNITS)),
    added=st.lists(
        st.tuples(
            st.sampled_from(["Neutral", "Clear Write", "Trace 2", "Correction"]), st.floats(5, 42)
        ),
        max_size=2,
        unique_by=lambda each: each[0],
    ),
    order=st.randoms(use_true_random=False),
    frequency_at=st.integers(0, 3),
)
def test_no_way_of_writing_a_trace_improves_its_margin(
    emission, at, unit, added, order, frequency_at
):
    def judged(file):
        return worst_over_150_khz(nbplc.assess(file, nbplc.Setup(plan="g3-cenelec-a")).result)

    columns = [("Line", levels(0, 35, emission, at))]
    alone = judged(table(columns))
    columns += [(name, levels(1, floor)) for name, floor in added]
    order.shuffle(columns)
    rewritten = judged(table(columns, unit, frequency_at))
    assert rewritten.margin_db <= alone.margin_db + 0.02
    assert rewritten.result != "pass" or alone.result == "pass"


@given(loss=st.floats(3, 60), form=st.integers(0, 4), order=st.randoms(use_true_random=False))
def test_no_way_of_writing_a_curve_changes_its_loss(loss, form, order):
    ratio = 10 ** (-loss / 20)
    forms = [
        [("Loss (dB)", loss)],
        [("Gain (dB)", -loss), ("Phase (deg)", -40)],
        [("Gain (V/V)", ratio), ("Phase (rad)", 0.3)],
        [("Attenuation (V/V)", 1 / ratio)],
        [("S21 real", 0.6 * ratio), ("S21 imag", -0.8 * ratio)],
    ]
    columns = [[name, value, value] for name, value in forms[form]] + [["Frequency (kHz)", 9, 900]]
    order.shuffle(columns)
    Path("c.csv").write_text(
        "\n".join(",".join(map(str, row)) for row in zip(*columns, strict=True))
    )
    setup = nbplc.Setup()
    setup.add_transducer(Path("c.csv"))
    assert [db for _, db in setup.transducers[0][1]] == pytest.approx([loss, loss])


def trace_file(name, detector, level_dbuv):
    trace = nbplc.analyser_trace(HZ, level_dbuv, detector, 9e3)
    return nbplc.TraceFile(format="trace", name=name, traces=[trace], channel_names=["1"])


def test_only_the_same_signal_in_a_lower_detector_clears_a_peak(band):
    peak = trace_file("peak", "peak", levels(0, 40, 62))

    def verdict(quasi_peak, average):
        lower = trace_file("qp", "quasi_peak", quasi_peak), trace_file("av", "average", average)
        return joined(band, peak, *lower).verdict

    assert verdict(levels(1, 33, 55), levels(2, 28, 45)) == "pass"
    assert verdict(levels(1, 33), levels(2, 28)) == "inconclusive"


def test_a_quiet_waveform_does_not_clear_an_emission_that_it_lacks():
    whole = nbplc.Capture(file=sim.recording(sim.line()))
    assert joined(whole, trace_file("quiet", "peak", levels(0, 40))).verdict == "pass"
    assert joined(whole, trace_file("loud", "peak", levels(0, 40, 70))).verdict == "inconclusive"


@pytest.mark.parametrize(("neutral", "verdict"), [(40, "pass"), (58, "inconclusive")])
def test_every_conductor_must_pass(cli, neutral, verdict):
    """A noisy trace of the same conductor would be cleared by the quiet one."""
    sim.save("band.wav", sim.line())
    for name, floor in (("l", 40), ("n", neutral)):
        table([("Level", levels(0, floor))])
        Path("t.csv").rename(f"{name}.csv")
    Path("setup.toml").write_text(
        'plan = "g3-cenelec-a"\n[[capture]]\nfile = "band.wav"\nspan = ["3k", "150k"]\n'
        '[[capture]]\nfile = "l.csv"\nconductor = "L"\n'
        '[[capture]]\nfile = "n.csv"\nconductor = "N"\n'
    )
    result = cli("check --setup setup.toml --json").json
    assert result["verdict"] == verdict
    assert "conductors" in [each["id"] for each in result["conditions"]]


def test_a_set_up_has_32_captures_at_most(cli):
    Path("setup.toml").write_text('plan = "prime"\n' + '[[capture]]\nfile = "x.wav"\n' * 33)
    cli("check --setup setup.toml").assert_refused("32 captures at most")
