# SPDX-License-Identifier: GPL-3.0-or-later
"""Test networks, the measuring point, corrections, users' limits, and set-up files."""

import numpy as np
import pytest
from gnuradio import blocks, nbplc
from gnuradio.nbplc import flowgraph
from gnuradio.nbplc.blocks import grc_support
from gnuradio.nbplc.files.curves import read_curve
from gnuradio.nbplc.files.limit_files import read_limits
from gnuradio.nbplc.judging.setup_file import stated_setup
from scipy.io import wavfile

from helpers.support import check, dbuv, generate, noise, rms, rules, sine, worst
from helpers.waveform_tables import RESAVED

G3 = nbplc.tone_mask("g3-cenelec-a", sfsk=True)


def save(name, rate, *channels):
    wavfile.write(name, round(rate), np.column_stack(channels).astype("f4"))


@pytest.mark.parametrize(
    ("name", "ohms"),
    [
        ("en50065", [5.2, 11.0, 17.5, 24.2, 32.5, 47.1]),
        ("fcc", [2.8, 11.0, 18.4, 25.6, 34.1, 47.5]),
    ],
)
def test_network_impedances(name, ohms):
    found = [
        abs(nbplc.find_network(name).line_impedance(khz * 1e3))
        for khz in (9, 36, 63, 95, 148.5, 487)
    ]
    assert found == pytest.approx(ohms, abs=0.06)


def test_primes_network_is_2_ohm_in_its_band():
    assert [abs(nbplc.find_network("prime").impedance(hz)) for hz in (42e3, 89e3)] == pytest.approx(
        [2, 2], rel=0.03
    )


@pytest.mark.parametrize("hz", [9e3, 63e3, 440e3])
@pytest.mark.parametrize(
    ("name", "coil_ohms", "lines", "port"), [("fcc", 0, 1, False), ("en50065", 5, 2, True)]
)
def test_the_termination_is_a_voltage_divider(name, coil_ohms, lines, port, hz):
    s = 2j * np.pi * hz
    load = lines / (1 / 50 + 1 / (coil_ohms + s * 50e-6))
    divider = load / (load + 3 + s * 10e-6) / (2 if port else 1)
    network, sink = nbplc.termination(name, 1e6, 3, 10e-6, port), blocks.vector_sink_f()
    flowgraph.run(blocks.vector_source_f(sine(hz, 120, 1e6, 0.02, 0).tolist()), network, sink)
    expected = abs(divider) * sine(
        hz, 120, 1e6, 0.02, np.angle(divider) - 2 * np.pi * hz * network.delay() / 1e6
    )
    np.testing.assert_allclose(sink.data()[8000:], expected[8000:], atol=2e-3)


def test_power_into_the_termination(cli):
    # At 1 V r.m.s. the coil takes no power, and 50 ohm takes 20 mW, here over 72 tones.
    cli("generate g3-fcc --level 120 --gap 0.02 --modulation robo --seconds 1 -o x.wav")
    power = cli("check x.wav --plan g3-fcc --json").json["power"]
    assert (power["network"], power["total_dbm"]) == ("fcc", pytest.approx(13.01, abs=0.25))
    assert power["mean_psd_dbm_hz"] == pytest.approx(13.01 - 10 * np.log10(72 * 4687.5), abs=0.25)


def test_a_port_adds_6_db_to_levels_but_not_to_disturbances():
    signal = generate(G3) + sine(120e3, 60, 400e3, 1.2)
    line, port = (check(signal, 400e3, G3, at_port=at_port) for at_port in (False, True))
    for rule_id, added in {"total-level": 6, "in-band": 6, "out-of-band": 0, "notch": 0}.items():
        assert worst(port, rule_id).reading_db - worst(line, rule_id).reading_db == pytest.approx(
            added
        )
        assert worst(line, rule_id).margin_db - worst(port, rule_id).margin_db == pytest.approx(
            added
        )
    assert (line.verdict, port.verdict) == ("pass", "fail")


def test_probe_attenuator_and_transducer_undo_the_path(cli, tmp_path):
    signal = generate(G3) + sine(120e3, 60, 400e3, 1.2)
    hz = np.fft.rfftfreq(len(signal), 1 / 400e3).clip(9e3)
    save("true.wav", 400e3, signal)
    save("seen.wav", 400e3, np.fft.irfft(np.fft.rfft(signal) * 9e3 / hz) / 10 / 2)
    (tmp_path / "loss.csv").write_text("Frequency (kHz),Loss (dB)\n9,0\n900,40\n")
    true = cli("check true.wav --plan g3-cenelec-a --sfsk --json").json
    seen = cli(
        "check seen.wav --plan g3-cenelec-a --sfsk --probe 10 --attenuator 6.0206 "
        "--transducer loss.csv --json"
    ).json
    for rule_id in ("in-band", "total-level", "flatness", "out-of-band"):
        margins = [
            min(r["margin_db"] for r in each["rules"] if r["id"] == rule_id and r["margin_db"])
            for each in (true, seen)
        ]
        assert margins[1] == pytest.approx(margins[0], abs=0.1)
    assert seen["span_hz"][0] == pytest.approx(9e3, abs=30)  # where the curve starts
    assert seen["setup"] == (
        "Voltage taken between line and neutral; probe x10; attenuator 6.0206 dB; transducer "
        "loss.csv"
    )


def test_three_phases_a_channel_each(cli):
    signal = generate(nbplc.tone_mask("prime"), level_dbuv=114.2)
    save("x.wav", 250e3, signal, 2 * signal, signal / 2)
    run = cli("check x.wav --plan prime --three-phase --output-capability --json")
    failures = [
        [r["id"] for r in each["rules"] if r["result"] == "fail"] for each in run.json["results"]
    ]
    assert (run.status, failures) == (1, [[], ["total-level"], ["output-capability"]])


LIMITS_CSV = """rule,detector,rbw,interpolation,Frequency (kHz),Level (dBuV)
in-band,peak,200,,30,115.5
,,,,420,115.5
Total level,,,,30,137
,,,,420,137
out-of-band,QP,9k,linear,450,60.5
,,,,550,40.5
"""
LIMITS_TOML = """
overrides = { in-band = 115.5, total-level = 137 }
[[line]]
rule = "out-of-band"
detector = "quasi-peak"
rbw = "9k"
interpolation = "linear"
points = [["450k", 60.5], [550e3, 40.5]]
"""


@pytest.mark.parametrize("excess", [-1, 1])
@pytest.mark.parametrize(
    ("name", "text"), [("a.csv", LIMITS_CSV), ("a.toml", LIMITS_TOML)], ids=["csv", "toml"]
)
def test_arib_is_judged_by_a_file_of_limits(cli, tmp_path, name, text, excess):
    (tmp_path / name).write_text(text)
    save(
        "x.wav",
        1.2e6,
        generate(nbplc.tone_mask("g3-arib"), 1.2e6) + sine(500e3, 50.5 + excess, 1.2e6, 1.2),
    )
    run = cli(f"check x.wav --plan g3-arib --limits {name} --json")
    (rule,) = [rule for rule in run.json["rules"] if rule["id"] == "out-of-band"]
    assert (run.status, rule["margin_db"], rule["evidence"]) == (
        int(excess > 0),
        pytest.approx(-excess, abs=0.1),
        "user",
    )


@pytest.mark.parametrize("resaved", RESAVED)
def test_typed_tables_however_they_were_saved(tmp_path, resaved):
    (tmp_path / "a.csv").write_bytes(RESAVED[resaved](LIMITS_CSV))
    lines = read_limits(tmp_path / "a.csv")[0]
    assert [(x.rule, x.detector, x.rbw_hz) for x in lines] == [
        ("in-band", "peak", 200),
        ("total-level", "peak", 200),
        ("out-of-band", "quasi_peak", 9e3),
    ]
    assert lines[2].points == [(450e3, 60.5), (550e3, 40.5)]
    (tmp_path / "b.csv").write_bytes(
        RESAVED[resaved]("RBW,9 kHz\nFrequency,QP,AV\nMHz,dBuV,dBuV\n0.15,66,56\n0.5,56,46\n")
    )
    assert [(x.detector, x.rbw_hz, x.points[1]) for x in read_limits(tmp_path / "b.csv")[0]] == [
        ("quasi_peak", 9e3, (5e5, 56)),
        ("average", 9e3, (5e5, 46)),
    ]
    (tmp_path / "c.csv").write_bytes(RESAVED[resaved]("Freq,Gain (dB)\n9k,-0.5\n1.5 MHz,2\n"))
    assert read_curve(tmp_path / "c.csv") == [(9e3, 0.5), (1.5e6, -2)]


def test_a_users_line_replaces_the_standards_only_where_it_lies():
    own = nbplc.limit("out-of-band", "average", 9e3, [(1e6, 30), (2e6, 30)])
    lines = [
        x for x in nbplc.limits(nbplc.tone_mask("prime"), lines=[own]) if x.detector == "average"
    ]
    assert [x.span for x in lines] == [(150e3, 1e6), (2e6, 30e6), (1e6, 2e6)]


def test_a_line_in_a_bandwidth_of_its_own():
    own = nbplc.limit("mine", "rms", 1e3, [(100e3, 70), (140e3, 70)])
    result = check(generate(G3) + noise(90, 480_000), 400e3, G3, lines=[own])
    assert rules(result, "mine")[0].reading_db == pytest.approx(
        90 + 10 * np.log10(753 / 200e3), abs=0.5
    )


@pytest.mark.parametrize("excess", [-1, 1])
def test_fcc_15_107c_on_request(cli, excess):
    save(
        "x.wav",
        4e6,
        generate(nbplc.tone_mask("g3-fcc"), 4e6, seconds=0.1) + sine(1e6, 60 + excess, 4e6, 0.1),
    )
    assert cli("check x.wav --plan g3-fcc --loop").status == 0
    assert cli("check x.wav --plan g3-fcc --loop --limits fcc-15.107c").status == (excess > 0)


def test_one_file_holds_the_set_up_for_check_monitor_and_grc(cli, tmp_path):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab/lisn.csv").write_text("1k,3\n1M,3\n")
    (tmp_path / "lab/bench.toml").write_text(
        'plan = "g3-cenelec-a"\nnotches = ["63k:74k"]\npoint = "port"\nprobe = 10\n'
        'transducers = ["lisn.csv"]\n[input]\nrate = "400k"\n',
        "utf-8-sig",
    )
    signal = generate(G3)
    (signal / 10 / 10 ** (9 / 20)).tofile("x.f32")
    result = cli("check x.f32 --setup lab/bench.toml --json").json
    assert (result["verdict"], result["point"], result["notches_hz"]) == (
        "pass",
        "port",
        [[63e3, 74e3]],
    )
    assert result["level_dbuv"] == pytest.approx(dbuv(rms(signal)), abs=0.3)
    assert cli("check x.f32 --setup lab/bench.toml --probe 100").status == 1
    assert cli("monitor --device x.f32 --setup lab/bench.toml").status == 0
    from_grc = nbplc.grc_setup("lab/bench.toml", nbplc.tone_mask("prime"), calibrated=True, span=())
    assert from_grc.describe() == result["setup"]


def test_empty_fields_leave_a_set_up_file_as_it_is_and_others_go_over_it(cli, tmp_path):
    (tmp_path / "a.toml").write_text(
        'plan = "g3-cenelec-a"\nspan = ["3k", "100k"]\ncalibrated = false\nattenuator_db = 20\n'
    )
    # As the flowgraphs of earlier releases call it.
    usual = {"calibration_file": "", "device_class": 122, "strict": False, "point": "line"}
    setup = nbplc.grc_setup("a.toml", G3, calibrated=True, span=(), attenuator_db=0, **usual)
    assert (setup.span, setup.calibrated, setup.attenuator_db) == ((3e3, 100e3), False, 20)
    setup = nbplc.grc_setup("a.toml", G3, calibrated=True, span=(0, 1e6), attenuator_db=6)
    assert (setup.span, setup.attenuator_db, setup.notches) == ((0, 1e6), 6, [(63e3, 74e3)])


def test_a_block_takes_transducers_and_lines_that_are_already_read():
    own = {"transducers": [("mine", [(1e3, 1), (1e6, 1)])], "lines": [nbplc.fcc_15_107c()]}
    setup = nbplc.grc_setup("", G3, calibrated=True, span=(), **own)
    assert (setup.transducers, len(setup.lines)) == (own["transducers"], 1)


def test_a_stated_override_beats_that_of_a_limit_file(cli, tmp_path):
    (tmp_path / "limits.toml").write_text("overrides.in-band = 100\n")
    (tmp_path / "a.toml").write_text("overrides.in-band = 110\nlimits = ['limits.toml']\n")
    assert nbplc.load_setup("a.toml").overrides == {"in-band": 110}
    stated = {"overrides": {"in-band": 115}, "lines": ["limits.toml"]}
    assert stated_setup("a.toml", stated).overrides == {"in-band": 115}


def test_what_a_set_up_file_states_in_vain_is_reported(cli, tmp_path, monkeypatch):
    warnings = []
    monkeypatch.setattr(grc_support, "_warn_once", warnings.append)
    (tmp_path / "radio.toml").write_text("full_scale_volts = 2\nresponse = [[1e3, 1], [1e6, 1]]\n")
    (tmp_path / "in-vain.toml").write_text(
        'plan = "g3-cenelec-a"\ninput = { channel = 1, calibration = "radio.toml" }\n'
        '[[capture]]\nfile = "x.wav"\n'
    )
    setup = nbplc.grc_setup("in-vain.toml", nbplc.tone_mask("prime"), calibrated=True, span=())
    assert setup.transducers == [("of the calibration", [(1e3, 1), (1e6, 1)])]
    for words in ("and not prime", "captures of", "[input] table", "full scale of 2 V"):
        assert words in " ".join(warnings)
    save("x.wav", 400e3, generate(G3, seconds=0.1))
    assert "radio.toml is for nbplc monitor" in cli("check --setup in-vain.toml").err
    assert "not judged here" in cli("monitor --device x.wav --setup in-vain.toml").err


def test_a_message_names_the_option_only_under_the_command(cli):
    np.zeros(100, "f4").tofile("x.f32")
    cli("info x.f32").assert_refused("give it with --rate")
    with pytest.raises(ValueError, match="give it with `rate`"):
        nbplc.open_input("x.f32")


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.toml", "notchs = [1]", "did you mean notches"),
        ("a.toml", "sfsk = 'yes'", "sfsk must be true or false"),
        ("a.toml", "span = ['9k']", "span: '9k' is not a span"),
        ("a.toml", "masked_tones = ['3']", "masked_tones must be a whole number"),
        ("a.toml", "input.rate = 'fast'", "input.rate: 'fast' is not a positive frequency"),
        ("a.toml", "rate = '1M'", "write input.rate in place of rate"),
        ("a.toml", "[[capture]]\nfile = 'a'\nstrict = true", "no setting capture[1].strict"),
        ("a.toml", "probe = 0", "probe factor"),
        ("a.toml", "point = 'here'", "'line', 'port' or"),
        ("a.toml", "format_version = 2", "later gr-nbplc"),
        ("a.toml", "plan = ", "a.toml"),
        ("a.csv", "Frequency,Level\n150k,60\n1M,60\n", "needs a detector"),
        ("a.csv", "Frequency,QP\n150k,60\n1M,60\n", "needs a bandwidth"),
        ("a.csv", "rbw,9k\nFrequency,QP\n1M,60\n150k,60\n", "goes back in frequency"),
        ("a.csv", "rbw,9k\nFrequency,QP\n0.15,60\n30,60\n", "no unit"),
        ("a.csv", "rbw,9k\nFrequency,QP\n150k,60\n1M,high\n2M,3", "line 4"),
    ],
)
def test_bad_set_up_and_limit_files(cli, tmp_path, name, text, words):
    (tmp_path / name).write_text(text)
    cli(
        f"check x.wav --plan prime {'--setup' if 'toml' in name else '--limits'} {name}"
    ).assert_refused(words)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Frequency (kHz),Loss (dB)\n3,n/a\n30,1\n900,2\n", "line 2"),
        ("Frequency (kHz),Loss (dB)\n3,\n30,1\n900,2\n", "line 2"),
        ("3000,n/a\n30000,1\n900000,2\n", "line 1"),
        ("Where (kHz),Gain (dB)\n3000,1\n30000,2\n", "line 1 heads no column"),
        ("150,1\n500,2\n30000,3\n", "no unit"),
    ],
)
def test_a_typed_table_loses_no_row_and_no_unit_silently(tmp_path, text, words):
    (tmp_path / "x.csv").write_text(text)
    with pytest.raises(ValueError, match=words):
        read_curve(tmp_path / "x.csv")


def test_loose_typing_does_not_split_or_move_a_line(tmp_path):
    rows = "ours,QP,200,\uff11\uff10\uff10,70\nours,QP,200,110,70\nOURS,QP,200,120,60\n"
    (tmp_path / "x.csv").write_text("Rule,Detector,RBW,Frequency (k Hz),Limit\n" + rows)
    (line,) = read_limits(tmp_path / "x.csv")[0]
    assert line.points == [(100e3, 70), (110e3, 70), (120e3, 60)]


def test_the_ambient_levels_follow_the_lines_and_the_file():
    def line(rbw_hz):
        return nbplc.limit("own", "peak", rbw_hz, [(20e3, 80), (30e3, 80)])

    def strongest(setup):
        peaks = [trace for trace in setup.measure_ambient() if trace.detector == "peak"]
        return max(max(trace.level_dbuv) for trace in peaks)

    save("off.wav", 400e3, sine(25e3, 60, 400e3, 0.3))
    setup = nbplc.Setup(plan="g3-cenelec-a", ambient="off.wav", lines=[line(200)])
    assert 1e3 not in {trace.rbw_hz for trace in setup.measure_ambient()}
    assert strongest(setup) == pytest.approx(60, abs=0.5)
    setup.lines = [line(1e3)]
    assert 1e3 in {trace.rbw_hz for trace in setup.measure_ambient()}
    save("off.wav", 400e3, sine(25e3, 70, 400e3, 0.31))
    assert strongest(setup) == pytest.approx(70, abs=0.5)
