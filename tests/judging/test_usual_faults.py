# SPDX-License-Identifier: GPL-3.0-or-later
"""What an input did not look at, and the usual faults of a bench: each is named only where it
could turn the verdict, and the option that it names settles it."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import nbplc
from scipy import signal

from helpers import air, simulated as sim
from helpers.simulated import FAIR, GOOD, carrier, conditions, digitised, judged, line, obstacles
from helpers.support import generate, noise, rules

RATE = 800_000
CHECK = "check --plan g3-cenelec-a --scale 1 --json"
ASSUMPTIONS = {"loss", "droop", "short-frames", "hold", "distortion", "alias", "phase-noise"}
ASSUMPTIONS |= {"ambient", "load", "notch-reading", "point", "short-record"}
CLEAN = (1e-5, 5e-5)
LIMIT_AT_251_KHZ = 51.7


def named(result):
    if isinstance(result, dict):
        return result["verdict"], {each["id"] for each in result["conditions"]} & ASSUMPTIONS
    return result.verdict, conditions(result) & ASSUMPTIONS


def save_trace(header="Trace Type,Max Hold", floor=28, peak=None, name="t.csv"):
    hz = np.linspace(150e3, 30e6, 601)
    levels = floor + np.random.default_rng(1).normal(0, 0.5, len(hz))
    if peak:
        levels[np.argmin(abs(hz - peak[0]))] = peak[1]
    rows = "".join(f"{each:.0f},{level:.2f}\n" for each, level in zip(hz, levels, strict=True))
    settings = f"Y Axis Unit,dBuV\nRBW,9,kHz\nDetect Type,Pos Peak\n{header}\n"
    Path(name).write_text(f"{settings}Trace Data\n{rows}")


@pytest.fixture
def with_trace(cli):
    def check(options="", **pace):
        sim.save("a.wav", digitised(line(CLEAN, **pace)))
        return cli(f"{CHECK} a.wav t.csv --combine {options}").json

    return check


@pytest.mark.parametrize("pace", [{}, {"period": 0.2}, {"symbols": 20, "period": 0.1}])
def test_a_clear_margin_gets_no_assumption(with_trace, pace):
    save_trace()
    assert named(with_trace(**pace)) == ("pass", set())


def test_a_clear_failure_gets_none_either():
    assert named(judged(digitised(line((0.05, 0.15), period=0.3)), point="line")) == ("fail", set())


def test_a_limiter_is_named_until_it_is_declared_or_denied(with_trace):
    save_trace(peak=(1.6e6, 42))
    assert named(with_trace()) == ("pass", {"loss"})
    assert named(with_trace("--no-limiter")) == ("pass", set())
    declared = nbplc.Capture(file="t.csv", attenuator_db=10)
    both = nbplc.assess_together(
        [nbplc.Capture(file="a.wav"), declared], nbplc.Setup(plan="g3-cenelec-a")
    )
    assert both.verdict == "inconclusive"


@pytest.mark.parametrize(
    ("header", "pace", "options", "top_hz", "assumed"),
    [
        ("Trace Type,Clear Write", {}, "", 336e3, set()),
        ("Trace Mode,CLR/WRITE\nSweep Time,1,s", {}, "", 336e3, set()),
        ("Trace Type,Clearwrite\nSweep Time,100,s", {}, "", 30e6, set()),
        ("Trace Type,Clearwrite\nSweep Time,100,s", {"period": 0.3}, "", 336e3, set()),
        ("Trace Type,Clear Write", {"period": 0.3}, "--held", 30e6, set()),
        ("Trace Mode,MAXH", {"period": 0.3}, "", 30e6, set()),
        ("Trace Type,Max Hold\nSweep Count,1", {"period": 0.3}, "", 30e6, {"hold"}),
        ("Trace Mode,VIEW", {}, "", 30e6, set()),
        ("Trace Mode,VIEW", {"period": 0.3}, "", 30e6, {"hold"}),
        ("Trace Mode,VIEW", {"period": 0.3}, "--held", 30e6, set()),
        ("Trace Mode,VIEW", {}, "--no-held", 336e3, set()),
    ],
)
def test_a_sweep_passes_only_where_it_met_frames(
    with_trace, header, pace, options, top_hz, assumed
):
    """A sweep of 100 s has its filter on each frequency for 30 ms."""
    save_trace(header)
    result = with_trace(options, **pace)
    assert (named(result), result["span_hz"][1]) == (("pass", assumed), top_hz)


@pytest.mark.parametrize("header", ["Trace Type,Max Hold", "Trace Type,Clear Write"])
@pytest.mark.parametrize("peak", [(12e6, 72), (400e3, 52)])
def test_a_peak_over_a_limit_asks_for_a_final_measurement(with_trace, header, peak):
    save_trace(header, peak=peak)
    result = with_trace()
    assert result["verdict"] == "inconclusive"
    assert "final measurement" in result["next_steps"][0]
    assert f"limit at {'11.99 MHz' if peak[0] > 1e6 else '398.8 kHz'}" in result["next_steps"][0]


@pytest.mark.parametrize(
    ("seconds", "pace", "verdict"),
    [(0.004, {}, "inconclusive"), (0.03, {}, "pass"), (0.03, {"period": 0.3}, "inconclusive")],
)
def test_a_filtered_capture_must_hold_a_mains_cycle_and_a_frame(seconds, pace, verdict):
    volts = line(CLEAN, **pace)
    brief = sim.high_pass(volts, RATE)[round(0.15 * RATE) :][: round(seconds * RATE)]
    filtered = sim.recording(digitised(brief), name="b.wav")
    captures = [
        sim.recording(sim.eight_bits(volts)),
        nbplc.Capture(file=filtered, span=(150e3, 30e6)),
    ]
    assert nbplc.assess_together(captures, nbplc.Setup(plan="g3-cenelec-a")).verdict == verdict


def test_a_plain_filter_is_named_where_it_could_hide_an_emission():
    """A filter of second order at 200 kHz takes 8.3 dB at 311 kHz, where the limit is 50 dBuV."""
    volts = line(CLEAN) + carrier(line(), RATE, 311e3, 54)
    filtered = digitised(sim.shaped(volts, RATE, lambda hz: (1 + (hz / 200e3) ** 4) ** -0.5))
    assert named(judged(filtered)) == ("pass", {"droop"})
    assert named(judged(filtered, flat_to=330e3)) == ("pass", set())
    curve = [(hz, 10 * np.log10(1 + (hz / 200e3) ** 4)) for hz in np.geomspace(1e3, 400e3, 60)]
    assert judged(filtered, transducers=[("filter", curve)]).verdict == "fail"


@pytest.mark.parametrize("taps", [[1, 1], [1, 2, 1], [1, 4, 6, 4, 1]])
def test_a_floor_that_bends_down_ends_what_is_trusted(taps):
    rate = 2_400_000
    volts = digitised(line(GOOD, rate) + carrier(line(GOOD, rate), rate, 905e3, 50), 16, 12)
    result = judged(np.convolve(volts, taps, "valid") / sum(taps), rate)
    down_3_db = rate / np.pi * np.arccos(0.5 ** (0.5 / (len(taps) - 1)))
    assert down_3_db / 2 < result.span[1] < down_3_db


HUMPS = {
    "steep": lambda hz: 50 * np.exp(-(((hz - 60e3) / 15e3) ** 2)),
    "first order": lambda hz: abs(1 / (1 + 1j * (hz / 70e3 - 70e3 / (hz + 1)))),
    "second order": lambda hz: 5 * abs(1 / (1 + 0.7j * (hz / 70e3 - 70e3 / (hz + 1)))) ** 2,
}


@pytest.mark.parametrize("shape", HUMPS)
@pytest.mark.parametrize("pace", [{}, {"period": 0.2}])
def test_a_hump_in_the_band_is_no_filter(shape, pace):
    volts = line(GOOD, **pace)
    hump = sim.shaped(noise(62, len(volts)), RATE, HUMPS[shape])
    assert judged(digitised(volts + hump)).span[1] == 0.42 * RATE


def test_a_weak_waveform_may_lie_behind_a_limiter():
    volts = 1.5 * line(CLEAN) + carrier(line(), RATE, 120e3, 73)
    assert named(judged(digitised(volts / 3.16))) == ("pass", {"loss"})
    assert judged(digitised(volts / 3.16), attenuator_db=10).verdict == "fail"
    assert named(judged(digitised(line(CLEAN) / 4))) == ("pass", set())


def test_a_short_record_passes_only_with_a_word_of_what_it_may_miss():
    brief = digitised(line(CLEAN)[: round(0.3 * RATE)])
    assert named(judged(brief)) == ("pass", {"short-record"})
    assert named(judged(brief, loop=True)) == ("pass", set())


def test_short_frames_are_named_only_near_the_limit():
    short = digitised(line(FAIR, symbols=40, period=0.1))
    assert "short-frames" in named(judged(short))[1]
    peer = line(CLEAN, symbols=252, period=0.4, start=0.15, seed=2) / 2.5
    answered = digitised(line(FAIR, symbols=40, period=0.4, start=0.05) + peer)
    assert "short-frames" in named(judged(answered))[1]
    assert "short-frames" not in named(judged(short, as_recorded=True))[1]
    assert "short-frames" not in named(judged(digitised(line(FAIR, symbols=252, period=0.4))))[1]


@pytest.mark.parametrize(("white", "assumed"), [(True, True), (False, False)])
def test_hiss_may_have_folded_if_it_goes_on_to_half_the_rate(white, assumed):
    frames = line(GOOD, period=0.2)
    on = signal.oaconvolve(abs(frames) > 0.01, signal.windows.hann(801) / 400, "same")
    hiss = sim.shaped(noise(73, len(frames)), RATE, lambda hz: white | (hz < 320e3))
    result = judged(digitised(frames + on * hiss, 16, 15))
    assert (result.verdict, "alias" in conditions(result)) == ("fail", assumed)


def test_a_radios_phase_noise_is_named_and_bounded(cli):
    """-103 dBc/Hz beside 120 dBuV reads 54 dBuV on average, where the limit falls to 50."""
    sent = air.sideband(generate(nbplc.tone_mask("g3-cenelec-a"), RATE), RATE, RATE)
    jitter = 10 ** (-103 / 20) * RATE**0.5 * np.random.default_rng(3).standard_normal(len(sent))
    air.received(sent * np.exp(1j * jitter), 1e-4).astype(np.complex64).tofile("x.cf32")
    check = f"{CHECK} x.cf32 --rate 800k --centre 5M --point unbalanced"
    assert "phase-noise" in named(cli(check).json)[1]
    assert named(cli(f"{check} --phase-noise=-103").json) == ("inconclusive", set())
    verdict, assumed = named(cli(f"{check} --phase-noise=-130").json)
    assert (verdict, "phase-noise" in assumed) == ("fail", False)


@pytest.mark.parametrize(("then_hz", "assumed"), [(113e3, True), (135e3, False)])
def test_a_neighbour_may_have_drifted_a_little(then_hz, assumed):
    off = sim.recording(digitised(carrier(line(), RATE, then_hz, 76), seed=8))
    result = judged(digitised(line() + carrier(line(), RATE, 111e3, 76)), ambient=off)
    assert (result.verdict, "ambient" in conditions(result)) == ("fail", assumed)


def test_a_tilt_fails_outright_only_into_50_ohm():
    tilt = sim.shaped(line(), RATE, lambda hz: 10 ** (np.interp(hz, [36e3, 91e3], [1.5, -4]) / 20))
    recorded = digitised(tilt)
    assert named(judged(recorded, flat_to=330e3)) == ("fail", {"load"})
    assert named(judged(recorded, network="50ohm")) == ("fail", set())
    assert obstacles(judged(recorded, network="en50065")) == {"load"}


@pytest.mark.parametrize(
    ("excess_db", "point", "computed", "verdict"),
    [
        (-2, "line", False, "pass"),
        (3, "line", False, "inconclusive"),
        (8, "line", False, "fail"),
        (3, "line", True, "fail"),
        (3, "unbalanced", False, "fail"),
        (3, "port", False, "fail"),
    ],
)
def test_the_port_shows_between_half_and_all_of_the_line(excess_db, point, computed, verdict):
    volts = line() / 2 + carrier(line(), RATE, 251e3, LIMIT_AT_251_KHZ + excess_db)
    result = judged(digitised(volts), point=point, computed=computed)
    assert result.verdict == verdict
    assert verdict != "inconclusive" or obstacles(result) == {"point"}


def test_what_is_open_for_the_port_asks_for_the_port(cli):
    sim.save("a.wav", digitised(line() + carrier(line(), RATE, 251e3, LIMIT_AT_251_KHZ + 3)))
    assert "--point port" in cli(f"{CHECK} a.wav").json["next_steps"][0]


def test_a_notch_that_fails_only_by_our_reading_gives_both_margins():
    """The 36 tones of 120 dBuV read about 96 dBuV in 200 Hz. B.3's words allow 95 in the notch."""
    shallow = sim.shaped(line(), RATE, lambda hz: np.where(abs(hz - 68.5e3) < 7e3, 0.1, 1))
    result = judged(digitised(shallow), sfsk=True)
    (notch,) = rules(result, "notch")
    (text,) = [each.text for each in result.conditions if each.id == "notch-reading"]
    assert (result.verdict, notch.line.evidence) == ("fail", "reading")
    assert f"{notch.margin_db:.1f} dB" in text and f"+{95 - notch.reading_db:.1f} dB" in text
    (by_the_words,) = rules(judged(digitised(shallow), sfsk=True, overrides={"notch": 95}), "notch")
    assert by_the_words.result == "pass"
    assert "notch-reading" not in conditions(
        judged(digitised(line() * 1.4, full_scale=8), sfsk=True)
    )


@pytest.mark.parametrize("dbuv", [56, 60])
def test_a_carrier_over_the_limit_fails_though_the_floor_is_over_it_too(dbuv):
    """The noise has 54 dBuV in 9 kHz, and the limit is 52.4."""
    volts = line(period=0.2) + noise(71.7, len(line()))
    assert judged(volts + carrier(volts, RATE, 231e3, dbuv)).verdict == "fail"
    assert judged(volts).verdict == "inconclusive"


def test_a_sound_card_is_asked_for_a_rate_that_it_has(cli):
    sim.save("a.wav", digitised(sim.resampled(line(), RATE, 192e3)), 192e3)
    result = cli(f"{CHECK} a.wav").json
    assert result["next_capture"]["rate_hz"] == result["needs"]["sample_rate_hz"] == 384e3
    sim.save("b.wav", digitised(sim.resampled(line(), RATE, 384e3)), 384e3)
    assert cli(f"{CHECK} b.wav").status == 0


def test_no_ambient_capture_is_asked_for_against_a_white_floor(cli):
    sim.save("a.wav", sim.eight_bits(sim.modem("g3-fcc", 1_400_000)), 1.4e6)
    result = cli("check a.wav --plan g3-fcc --scale 1 --json").json
    assert result["next_capture"] is None and "effective bits" in result["next_steps"][0]


@pytest.mark.parametrize(
    ("floor_dbuv", "carrier_dbuv", "verdict"),
    [(49, 0, "pass"), (49, 54, "fail"), (54, 0, "inconclusive")],
)
def test_a_pass_ends_where_a_low_floor_meets_the_limit(floor_dbuv, carrier_dbuv, verdict):
    """Noise of 49 dBuV averages 48, which the limit falls to at 395 kHz."""
    rate = 1_600_000
    volts = line(GOOD, rate, period=0.11)
    volts = volts + noise(floor_dbuv + 10 * np.log10(rate / 2 / 6773), len(volts))
    for flat_to in (None, 650e3):
        result = judged(volts + carrier(volts, rate, 567e3, carrier_dbuv), rate, flat_to=flat_to)
        assert result.verdict == verdict
        assert verdict != "pass" or 300e3 < result.span[1] < 395e3
