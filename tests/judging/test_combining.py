# SPDX-License-Identifier: GPL-3.0-or-later
"""Several captures give one verdict, and the advice of an open one leads to it."""

import json
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from gnuradio import nbplc
from gnuradio.nbplc.cli.simulated_bench import high_pass_response
from gnuradio.nbplc.files.curves import read_curve
from matplotlib.image import imread

from helpers import simulated as sim
from helpers.pages import AWKWARD, Page
from helpers.simulated import (
    AWFUL,
    BAD,
    FAIR,
    conditions,
    digitised,
    eight_bits,
    line,
    recording,
    save,
)
from helpers.support import ROOT, STORED, faded, failed, noise, program, volts

RATE = 800_000
SETUP = nbplc.Setup(plan="g3-cenelec-a", point="unbalanced")
CHECK = "check --plan g3-cenelec-a --point unbalanced"
BAND_B = (150e3, 30e6)
HIGH_PASS = ROOT / "examples/high-pass"
TWO_CAPTURES = """plan = "g3-cenelec-a"
[[capture]]
file = "a.wav"
[[capture]]
file = "b.wav"
span = ["150k", "30M"]
"""


@pytest.fixture(autouse=True)
def no_search_for_other_plans(monkeypatch):
    """These frames do not decode, and the search that follows takes four times the check."""
    monkeypatch.setattr("gnuradio.nbplc.assessing.other_plan_warning", lambda *_: [])


def direct(quality=FAIR, **frames):
    return recording(eight_bits(line(quality, **frames)))


def behind_a_high_pass(quality=FAIR, **frames):
    return recording(eight_bits(sim.high_pass(line(quality, **frames), RATE), 8), name="b.wav")


def together(*captures, setup=SETUP):
    return nbplc.assess_together(captures, setup).result


def sweep(start, stop, level=30, carriers=()):
    hz = np.arange(start, stop + 1, 2500)
    levels = level + np.random.default_rng(1).normal(size=len(hz))
    for at, dbuv in carriers:
        levels[hz == at] = dbuv
    traces = [nbplc.analyser_trace(hz, levels, "average", 9e3)]
    traces.append(nbplc.analyser_trace(hz, levels + 4, "quasi_peak", 9e3))
    return nbplc.TraceFile(name="b.csv", format="CSV", traces=traces)


@pytest.mark.parametrize(("quality", "failures"), [(FAIR, set()), (BAD, {"out-of-band"})])
def test_an_8_bit_oscilloscope_decides_with_a_high_pass(quality, failures):
    assert together(direct(quality)).verdict == "inconclusive"
    result = together(direct(quality), nbplc.Capture(file=behind_a_high_pass(quality), span=BAND_B))
    assert (result.verdict, failed(result)) == ("fail" if failures else "pass", failures)
    assert {(r.line.rbw_hz == 9e3, r.input) for r in result.rules if r.input} == {
        (False, "a.wav"),
        (True, "b.wav"),
    }
    assert "vouched" in conditions(result)


def test_sparse_frames_do_not_pass_behind_a_high_pass():
    frames = {"symbols": 0, "period": 0.3}
    filtered = nbplc.Capture(file=behind_a_high_pass(BAD, **frames), span=BAND_B)
    assert together(direct(BAD, **frames), filtered).verdict != "pass"


def test_a_slow_capture_joins_a_fast_one():
    slow = recording(digitised(line(FAIR, 250e3)), 250e3, "slow")
    fast = recording(digitised(line(rate=4e6, seconds=0.01)), 4e6, "fast")
    assert [together(each).verdict for each in (slow, fast)] == ["inconclusive"] * 2
    result = together(slow, recording(digitised(line(rate=4e6, seconds=0.025)), 4e6, "fast"))
    assert (result.verdict, result.span) == ("pass", (3e3, 1.68e6))


@pytest.mark.parametrize(
    ("trace", "verdict"),
    [
        (sweep(150e3, 30e6), "pass"),
        (sweep(150e3, 30e6, carriers=[(7e6, 52)]), "fail"),
        (sweep(150e3, 30e6, 60), "left out"),
        (sweep(500e3, 30e6), "left out"),
    ],
    ids=["clean", "a carrier", "the analyser's floor", "a hole"],
)
def test_a_waveform_joins_a_trace(trace, verdict):
    waveform = recording(digitised(line(FAIR)))
    result = together(waveform, trace)
    if verdict == "left out":
        assert (result.verdict, result.span) == ("pass", together(waveform).span)
        assert {"left-out", "partial-span"} <= conditions(result) and result.headroom_db is None
    else:
        assert result.verdict == verdict and result.headroom_db is not None
        assert "partial-span" not in conditions(result)


def test_a_proven_failure_counts_over_a_pass_and_is_called_a_disagreement():
    result = together(recording(digitised(line(BAD))), sweep(150e3, 30e6))
    assert result.verdict == "fail"
    assert "disagree" in conditions(result)


def test_some_waveform_must_show_the_signal():
    filtered = nbplc.Capture(file=behind_a_high_pass(), span=BAND_B)
    setup = nbplc.Setup(plan="g3-cenelec-a", require=(150e3, 300e3))
    assert together(filtered, sweep(150e3, 30e6), setup=setup).verdict == "inconclusive"
    assert together(filtered, direct(), setup=setup).verdict == "pass"


@pytest.mark.parametrize("other", ["silence", "an undeclared filter"])
def test_a_capture_that_should_show_the_signal_and_does_not_passes_nothing(other):
    second = recording(noise(30, RATE), name="b") if other == "silence" else behind_a_high_pass()
    assert together(direct(), second).verdict == "inconclusive"


def test_results_of_other_masks_are_not_combined():
    with pytest.raises(ValueError, match="one tone mask"):
        nbplc.combine(nbplc.tone_mask("prime"), [together(direct())])


def test_each_capture_has_its_own_set_up(cli):
    Path("lab").mkdir()
    save("lab/a.wav", np.c_[line() * 0, eight_bits(line(BAD)) / 10])
    (behind_a_high_pass(BAD).read() / 20).tofile("lab/b.f32")
    Path("lab/loss.csv").write_text("Frequency (Hz),Loss (dB)\n100k,6.0206\n30M,6.0206\n")
    Path("lab/c.toml").write_text(
        'plan = "g3-cenelec-a"\nprobe = 10\n[[capture]]\nfile = "b.f32"\nspan = "150k:30M"\n'
        'probe = 1\nattenuator_db = 20\ntransducers = ["loss.csv"]\n'
        '[capture.input]\nrate = "800k"\n'
        '[[capture]]\nfile = "a.wav"\n[capture.input]\nchannel = 2\n'
    )
    result = cli("check --setup lab/c.toml --json").json
    assert result["level_dbuv"] == pytest.approx(119.7, abs=0.3)
    worst = min(result["rules"], key=lambda rule: rule["margin_db"] or 0)
    assert (worst["input"], worst["margin_db"]) == ("lab/b.f32", pytest.approx(-6.5, abs=0.7))
    cli("check --setup lab/c.toml --csv lab/b.f32").assert_refused("it is an input")


def test_each_phase_gets_its_own_combined_verdict(cli):
    for name, take in {"a.wav": direct, "b.wav": behind_a_high_pass}.items():
        save(name, np.column_stack([take(each).read() / 2.1 for each in (FAIR, AWFUL, FAIR)]))
    Path("c.toml").write_text(TWO_CAPTURES)
    results = cli("check --setup c.toml --three-phase --json").json["results"]
    assert [each["verdict"] for each in results] == ["pass", "fail", "pass"]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("[[capture]]\nspan = '1k:2k'", "", "capture[1].file is missing"),
        ("[[capture]]\nfile = 'a'\nsapn = 1", "", "did you mean span"),
        ("[[capture]]\nfile = 'a'\nspan = ['2M', '1M']", "", "from low to high"),
        ("[[capture]]\nfile = 'a'\nprobe = 0", "", "probe factor"),
        ("[[capture]]\nfile = 'missing.wav'", "", "No such file"),
        ("plan = 'prime'", "", "name a file"),
        ("plan = 'prime'", "a --guard -1", "from 0 to 100"),
        ("plan = 'prime'", "a --require 150k", "such as 150k:30M"),
        ("plan = 'prime'", "a --compare c.toml", "not a result"),
    ],
)
def test_bad_settings_are_refused(cli, text, options, words):
    Path("c.toml").write_text(text)
    cli(f"check --setup c.toml {options}").assert_refused(words)


def test_every_report_shows_one_table_with_its_inputs_and_conditions(cli):
    save("a.wav", direct().read())
    save(AWKWARD, behind_a_high_pass().read())
    Path("c.toml").write_text(TWO_CAPTURES.replace('"b.wav"', json.dumps(AWKWARD)))
    run = cli("check --setup c.toml --report r.html --junit r.xml --plot r.png --csv r.csv")
    shown = AWKWARD.replace("\x01", r"\x01")
    assert run.out.splitlines()[-1].startswith("PASS to 336 kHz")
    (suite,) = ElementTree.parse("r.xml").getroot()
    assert suite.find("testcase").get("name").startswith("PASS to 336 kHz (partial-span")
    page = Page(Path("r.html"))
    assert page.tags.count("script") == 2
    for text in (run.out, page.text, suite.find("system-out").text):
        for words in ("PASS to 336 kHz", f"passed by {shown}", "not judged", "you vouch"):
            assert words in text
    assert imread("r.png").std() > 0.05
    single, combined = (
        cli(f"{how} --json").json for how in (f"{CHECK} a.wav", "check --setup c.toml")
    )
    assert set(single) == set(combined)
    assert [(each["span_hz"], each["inputs"]) for each in combined["stretches"]] == [
        ([3e3, 150e3], ["a.wav"]),
        ([150e3, 336e3], [AWKWARD]),
        ([336e3, 30e6], []),
    ]


@pytest.mark.parametrize("kept", ["old.json", "old.csv", "german.csv"])
def test_the_worst_peaks_and_what_a_fix_changed(cli, kept):
    for name, level in {"old.wav": 62, "new.wav": 55}.items():
        spurs = sum(sim.carrier(line(), RATE, hz, level - k) for k, hz in enumerate([251e3, 311e3]))
        save(name, digitised(line() + spurs))
    old = cli(f"{CHECK} old.wav --json --csv old.csv")
    Path("old.json").write_text(old.out, "utf-16")
    Path("german.csv").write_text(Path("old.csv").read_text().translate({44: ";", 46: ","}))
    assert [round(peak["frequency_hz"], -4) for peak in old.json["peaks"][:2]] == [310e3, 250e3]
    new = cli(f"{CHECK} new.wav --compare {kept} --json --plot x.png --report x.html").json
    changes = {r["detector"]: r["margin_change_db"] for r in new["rules"] if r["result"] == "fail"}
    assert changes == {"average": pytest.approx(7, abs=0.3)}
    assert '"earlier"' in Path("x.html").read_text()
    assert re.search(r"average.*FAIL.*\+[67]\.\d", cli(f"{CHECK} new.wav --compare {kept}").out)


def test_a_result_of_the_first_release_can_be_compared(cli):
    run = cli(
        "check --plan prime --loop --json --compare", STORED / "check.json", STORED / "signal.wav"
    )
    assert run.json["rules"][1]["margin_change_db"] == pytest.approx(0, abs=0.05)
    assert "only the margins" in run.err


def advice(cli, options=""):
    result = cli(f"{CHECK} a.wav --json {options}").json
    assert result["verdict"] == "inconclusive"
    return result


def follow(cli, result, samples, rate=RATE):
    """Saves the printed set-up, and a new capture under the name that it gives."""
    Path("bench.toml").write_text(result["next_setup"])
    save(re.findall(r'file = "(.*)"', result["next_setup"])[-1], samples, rate)
    return cli("check --setup bench.toml --point unbalanced --json").json["verdict"]


@pytest.mark.parametrize(("quality", "verdict"), [(FAIR, "pass"), (BAD, "fail")])
def test_advice_on_the_floor(cli, quality, verdict):
    save("a.wav", direct(quality).read())
    result = advice(cli)
    assert result["next_setup"].splitlines()[-1] in cli(f"{CHECK} a.wav --verbose").out
    shutil.copy(HIGH_PASS / "high-pass.csv", ".")
    filtered = sim.shaped(faded(line(quality), RATE), RATE, high_pass_response)
    assert follow(cli, result, eight_bits(filtered)) == verdict

    bits = result["needs"]["dynamic_range_db"] / 6.02
    save("quiet.wav", digitised(line(quality), 16, 6.5 + bits, 1.25 * abs(line(quality)).max()))
    assert cli(f"{CHECK} quiet.wav --json").json["verdict"] == verdict
    (narrower,) = re.findall(r"(--require \S+)\.", " ".join(result["next_steps"]))
    assert cli(f"{CHECK} a.wav {narrower}").status == 0


def test_advice_names_a_set_up_s_transducers_as_it_does_and_leaves_out_the_command_s(cli):
    save("a.wav", direct().read())
    Path("curves").mkdir()
    for name in ("curves/coupler.csv", "cable.csv"):
        Path(name).write_text("Frequency (Hz),Loss (dB)\n1000,0\n30e6,0\n")
    Path("s.toml").write_text('transducers = ["curves/coupler.csv"]\n')
    lines = advice(cli, "--setup s.toml --transducer cable.csv")["next_setup"].splitlines()
    assert lines[-1] == 'transducers = ["curves/coupler.csv", "high-pass.csv"]'


@pytest.mark.parametrize(
    ("rate", "options"), [(48e3, ""), (192e3, ""), (300e3, ""), (400e3, "--require 3k:300k")]
)
def test_advice_on_the_rate(cli, rate, options):
    save("a.wav", digitised(line(FAIR, rate)), rate)
    result = advice(cli, options)
    faster = result["next_capture"]["rate_hz"]
    assert faster >= result["needs"]["sample_rate_hz"]
    assert f"at {faster / 1e3:g} kS/s" in result["next_steps"][0]
    assert follow(cli, result, digitised(line(FAIR, faster)), faster) == "pass"
    assert cli(f"check --setup bench.toml {options}").status == 0


def test_advice_on_the_length(cli):
    save("a.wav", digitised(line(FAIR)[:100_000]))
    result = advice(cli)
    longer = line(FAIR)[: round(result["needs"]["seconds"] * RATE)]
    assert follow(cli, result, digitised(longer)) == "pass"


def test_advice_on_clipping(cli):
    save("a.wav", digitised(line(FAIR), full_scale=2.8))
    assert follow(cli, advice(cli), digitised(line(FAIR), full_scale=5.6)) == "pass"


def test_advice_on_a_spur(cli):
    def spurious(rate):
        return digitised(line(FAIR, rate) + sim.carrier(line(FAIR, rate), rate, rate / 4, 60))

    save("a.wav", spurious(RATE))
    result = advice(cli)
    rate = round(result["next_capture"]["rate_hz"])
    assert follow(cli, result, spurious(rate), rate) == "pass"


def test_advice_on_a_short_curve_and_on_a_trace(cli):
    save("a.wav", digitised(line(FAIR)))
    assert follow(cli, advice(cli, "--span 3k:140k"), digitised(line(FAIR))) == "pass"
    Path("t.csv").write_text(
        "Detector,Peak\nRBW,9000\nFrequency (Hz),Level (dBuV)\n"
        + "".join(f"{hz},30\n" for hz in range(150_000, 900_000, 2500))
    )
    assert follow(cli, cli(f"{CHECK} t.csv --json").json, digitised(line(FAIR))) == "pass"


def test_advice_on_the_surroundings(cli):
    def record(level):
        station = sim.carrier(line(), RATE, 183e3, level)
        save("a.wav", digitised(line() + station))
        save("off.wav", digitised(station, seed=2))

    record(66)
    record(
        66 - int(re.search(r"by (\d+) dB", advice(cli, "--ambient off.wav")["next_steps"][0])[1])
    )
    assert cli(f"{CHECK} a.wav --ambient off.wav").status == 0


def test_advice_on_an_edge(cli):
    samples = line(seconds=1.2).copy()
    samples[16_000:20_000] += faded(sim.carrier(samples[:4000], RATE, 131e3, 105), RATE, 0.001)
    save("a.wav", digitised(samples[16_000:]))
    assert "20 ms on each side" in advice(cli)["next_steps"][0]
    save("a.wav", digitised(samples))
    assert cli(f"{CHECK} a.wav").status == 1


def test_advice_on_sparse_frames_the_guard_and_volts(cli):
    # A few symbols have a crest 1 dB under the limit, which a second of them would pass.
    few = line(symbols=0, period=0.6)
    save("a.wav", digitised(few * volts(133) * 2**0.5 / abs(few).max(), full_scale=8))
    assert "back to back" in advice(cli)["next_steps"][0]
    assert cli(f"{CHECK} a.wav --as-recorded").status == 0
    save("a.wav", digitised(line(sim.MARGINAL)))
    assert "smaller --guard" in advice(cli, "--guard 2.5")["next_steps"][0]
    assert cli(f"{CHECK} a.wav --guard 0.5").status == 0
    np.round(digitised(line(FAIR)) * 5000).astype("i2").tofile("a.s16")
    assert "--scale" in cli(f"{CHECK} a.s16 --rate 800k --json").json["next_steps"][0]
    assert cli(f"{CHECK} a.s16 --rate 800k --scale 2e-4").status == 0


def test_the_shipped_curve_is_what_ngspice_makes_of_the_netlist(tmp_path):
    subprocess.run(
        [program("ngspice"), "-b", HIGH_PASS / "high-pass.cir"], cwd=tmp_path, check=True
    )
    hz, loss = np.transpose(read_curve(HIGH_PASS / "high-pass.csv"))
    fresh = np.transpose(read_curve(tmp_path / "high-pass.csv"))
    np.testing.assert_allclose(np.interp(hz, *fresh), loss, atol=0.05)
    np.testing.assert_allclose(-20 * np.log10(abs(high_pass_response(hz))), loss, atol=0.02)
    for (start, stop), least_db in {(35e3, 92e3): 55, (97e3, 123e3): 40}.items():
        assert abs(high_pass_response(np.linspace(start, stop))).max() < 10 ** (-least_db / 20)


def test_the_bench_demo_goes_from_inconclusive_to_pass(cli):
    run = cli("demo bench -o out")
    assert re.findall(r"^(INCONCLUSIVE|PASS to 840 kHz)", run.out, re.M) == [
        "INCONCLUSIVE",
        "PASS to 840 kHz",
    ]
    setup = Path("out/bench.toml")
    setup.write_text(setup.read_text().replace("plan =", "# plan ="))
    result = cli("check --setup out/bench.toml --json").json
    assert (result["verdict"], result["plan"], result["recognised"]) == (
        "pass",
        "g3-cenelec-a",
        True,
    )
