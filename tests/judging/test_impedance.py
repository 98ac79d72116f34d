# SPDX-License-Identifier: GPL-3.0-or-later
"""C.4.3, on a series coupler whose impedance is known in closed form."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from gnuradio import nbplc
from gnuradio.nbplc.files.curves import read_curve

from helpers.support import program

HZ = np.geomspace(1e3, 200e3, 401)
RECEIVING = "impedance --plan g3-cenelec-a --state receiving"
SENDING = "impedance --plan g3-cenelec-a --state sending"
DRIVER = Path(__file__).parents[2] / "examples" / "spice" / "driver.cir"


def coupler(hz, ohms, henries=6.8e-6, farads=1e-6):
    omega = 2 * np.pi * np.asarray(hz)
    return ohms + 1j * omega * henries + 1 / (1j * omega * farads)


def rows(*columns, mark=","):
    return "".join(mark.join(f"{x:.9g}" for x in row) + "\n" for row in zip(*columns, strict=True))


def reflection(z, reference=50):
    return (z - reference) / (z + reference)


def in_db(values):
    return 20 * np.log10(abs(values))


def degrees(values):
    return np.angle(values, deg=True)


def parts(values):
    return values.real, values.imag


def polar(values):
    return in_db(values), degrees(values)


# Each with its first line, what parts its cells, and its columns.
LAYOUTS = {
    "ri.s1p": ("# Hz S RI R 50", " ", lambda z: (HZ, *parts(reflection(z)))),
    "db.s1p": ("# kHz S DB R 75", " ", lambda z: (HZ / 1e3, *polar(reflection(z, 75)))),
    "s11.csv": ("Frequency (Hz),S11 Real,S11 Imag", ",", lambda z: (HZ, *parts(reflection(z)))),
    "polar.csv": ("Freq(Hz),S11(DB),S11(DEG)", ",", lambda z: (HZ, *polar(reflection(z)))),
    "z.csv": ("Freq (kHz);|Z| (ohm);Phase (deg)", ";", lambda z: (HZ / 1e3, abs(z), degrees(z))),
    "kilo.csv": ("Frequency (Hz),Impedance (k\N{OHM SIGN})", ",", lambda z: (HZ, abs(z) / 1e3)),
    "rx.csv": ("Frequency (Hz),Rs (Ohm),Xs (Ohm)", ",", lambda z: (HZ, *parts(z))),
    "parallel.csv": (
        "Frequency (Hz),Rp (Ohm),Xp (Ohm)",
        ",",
        lambda z: (HZ, abs(z) ** 2 / z.real, abs(z) ** 2 / z.imag),
    ),
    "primes.csv": ("Frequency (Hz),Z' (Ohm),Z'' (Ohm)", ",", lambda z: (HZ, *parts(z))),
    "zre.csv": ("Frequency (Hz),Zre (ohms),Zim (ohms)", ",", lambda z: (HZ, *parts(z))),
    "radians.csv": (
        "Frequency (Hz),S11 (dB),Phase (radians)",
        ",",
        lambda z: (HZ, in_db(reflection(z)), np.angle(reflection(z))),
    ),
    "both.csv": ("Frequency (Hz),Z,R,X", ",", lambda z: (HZ, abs(z), *parts(z))),
    "gamma.csv": ("Frequency (Hz),Gamma Re,Gamma Im", ",", lambda z: (HZ, *parts(reflection(z)))),
}


def save(name, ohms, layout="z.csv"):
    captions, mark, columns = LAYOUTS[layout]
    text = f"{captions}\n" + rows(*columns(coupler(HZ, ohms)), mark=mark)
    Path(name).write_text(text, encoding="utf-8")


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize(("ohms", "status"), [(51, 0), (49, 1)])
def test_every_layout_gives_the_same_verdict(cli, name, ohms, status):
    save(name, ohms, name)
    run = cli(f"{RECEIVING} {name} --json")
    low, in_band, high = run.json["rules"]
    assert run.status == status
    assert [rule["limit_ohms"] for rule in (low, in_band, high)] == [10, 50, 5]
    assert in_band["reading_ohms"] == pytest.approx(ohms, abs=0.01)
    assert in_band["frequency_hz"] == pytest.approx(1 / (2 * np.pi * np.sqrt(6.8e-12)), rel=0.02)
    assert low["reading_ohms"] == pytest.approx(abs(coupler(9e3, ohms)), rel=1e-3)


@pytest.mark.parametrize(
    ("captions", "form", "second"),
    [
        ("Line R,Line X,Neutral R,Neutral X", parts, "neutral"),
        ("R1 (ohm),X1 (ohm),R2 (ohm),X2 (ohm)", parts, "2"),
        ("S11 Re A,S11 Im A,S11 Re B,S11 Im B", lambda z: parts(reflection(z)), "s11 b"),
    ],
)
def test_the_first_of_two_sweeps_does_not_decide(cli, captions, form, second):
    columns = [*form(coupler(HZ, 60)), *form(coupler(HZ, 2))]
    Path("z.csv").write_text(f"Frequency (Hz),{captions}\n" + rows(HZ, *columns))
    cli(f"{RECEIVING} z.csv").assert_refused("--column")
    assert cli(f"{RECEIVING} z.csv --column", second).status == 1


def test_the_first_of_two_tables_does_not_decide(cli):
    tables = [f"Frequency (Hz),Z (ohm)\n{rows(HZ, abs(coupler(HZ, ohms)))}" for ohms in (60, 2)]
    Path("z.csv").write_text("\n".join(tables))
    cli(f"{RECEIVING} z.csv").assert_refused("z, z 2", "--column")
    assert cli(f"{RECEIVING} z.csv --column", "z 2").status == 1


@pytest.mark.parametrize("captions", ["Real,Imag", "Y Real (mS),Y Imag (mS)", "S21 Re,S21 Im"])
def test_the_parts_of_another_quantity_are_not_taken_for_ohms(cli, captions):
    Path("z.csv").write_text(f"Frequency (Hz),{captions}\n" + rows(HZ, *parts(coupler(HZ, 60))))
    cli(f"{RECEIVING} z.csv").assert_refused("not known to be part of an impedance")


@pytest.mark.parametrize(
    "phase",
    ["Phase", "Angle", "Theta", "\N{GREEK SMALL LETTER THETA}", "Ang", "Arg", "ph(1)", "P (deg)"],
)
def test_curves_and_impedances_know_a_phase_by_the_same_names(tmp_path, phase):
    path, z = tmp_path / "sweep.csv", coupler(HZ, 60)
    path.write_text(f"Frequency (Hz),S11 (dB),{phase}\n" + rows(HZ, *polar(reflection(z))), "utf-8")
    np.testing.assert_allclose(nbplc.read_impedance(path).ohms, abs(z), rtol=1e-5)
    # Only the phase beside it shows that this is a measured gain, to be taken off again.
    path.write_text(f"Frequency (Hz),Level (dB),{phase}\n1000,-20,-5\n9000,-26,-45\n", "utf-8")
    assert read_curve(path) == [(1000, 20), (9000, 26)]


@pytest.mark.parametrize(
    ("captions", "cells"),
    [("Real,Imag,Real,Imag", "0.06,0.08,0.8,0.6"), ("Real,Real,Imag,Imag", "0.06,0.8,0.08,0.6")],
)
def test_a_curves_repeated_bare_parts_pair_in_order(tmp_path, captions, cells):
    path = tmp_path / "sweep.csv"
    path.write_text(f"Frequency (Hz),{captions}\n1000,{cells}\n9000,{cells}\n")
    np.testing.assert_allclose(read_curve(Path(f"{path}:1")), [(1000, 20), (9000, 20)])


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (0, 2, 1, 3)])
def test_an_impedances_repeated_bare_parts_pair_in_order(tmp_path, order):
    path, first, second = tmp_path / "sweep.csv", coupler(HZ, 60), coupler(HZ, 2, farads=2e-6)
    captions = ",".join(["Real (ohm)", "Imag (ohm)"][k % 2] for k in order)
    columns = [*parts(first), *parts(second)]
    path.write_text(f"Frequency (Hz),{captions}\n" + rows(HZ, *(columns[k] for k in order)))
    for column, z in (("z", first), ("z 2", second)):
        np.testing.assert_allclose(nbplc.read_impedance(path, column).ohms, abs(z), rtol=1e-6)


def two_port(z, fixture, reference=50):
    """S11 and S21 of an impedance in series between two ports, or across them."""
    if fixture == "series":
        return z / (z + 2 * reference), 2 * reference / (z + 2 * reference)
    return -reference / (2 * z + reference), 2 * z / (2 * z + reference)


@pytest.mark.parametrize("fixture", ["series", "shunt"])
@pytest.mark.parametrize("form", ["whole", "one way", "table"])
def test_a_measurement_through_two_ports_gives_the_devices_own_impedance(cli, fixture, form):
    z, errors = coupler(HZ, 20), np.random.default_rng(0).normal(1, 1e-3, (2, len(HZ)))
    s11, s21 = two_port(z, fixture) * errors
    if form == "table":
        name, text = "z.csv", "Frequency (Hz),S11 (dB),S11 (deg),S21 (dB),S21 (deg)\n"
        text += rows(HZ, *polar(s11), *polar(s21))
    else:
        back = [*parts(s21), *parts(s11)] if form == "whole" else [0 * HZ] * 4
        name = "z.s2p"
        text = "# Hz S RI R 50\n" + rows(HZ, *parts(s11), *parts(s21), *back, mark=" ")
    Path(name).write_text(text)
    run = cli(f"{RECEIVING} {name} --json")
    assert (run.status, run.json["rules"][1]["reading_ohms"]) == (1, pytest.approx(20, rel=0.03))
    assert f"{fixture}-through" in run.err
    assert f"{fixture}-through" in run.json["notes"][0]
    seen = nbplc.read_impedance(name, "s11").ohms
    expected = z + 50 if fixture == "series" else 1 / (1 / z + 1 / 50)
    np.testing.assert_allclose(seen[200:], abs(expected)[200:], rtol=0.05)


def test_two_ports_that_are_no_plain_fixture_need_a_choice(cli):
    s11, s21 = reflection(coupler(HZ, 60)), 0.5 + 0j * HZ
    both = [*parts(s11), *parts(s21)]
    Path("z.s2p").write_text("# Hz S RI R 50\n" + rows(HZ, *both, *both, mark=" "))
    cli(f"{RECEIVING} z.s2p").assert_refused("s11, series, shunt", "--column")


@pytest.mark.parametrize("limit", ["Limit (ohm)", "Z spec (ohm)", "EN 50065-7 (ohm)"])
def test_a_limit_is_not_judged_as_the_measurement(cli, limit):
    body = rows(HZ, 51 + 0 * HZ, abs(coupler(HZ, 20)))
    Path("z.csv").write_text(f"Frequency (Hz),{limit},Measured\n{body}")
    assert cli(f"{RECEIVING} z.csv").status == 2
    assert cli(f"{RECEIVING} z.csv --column measured").status == 1
    Path("z.csv").write_text(f"Frequency (Hz),{limit},Z (ohm)\n{body}")
    assert cli(f"{RECEIVING} z.csv").status == (2 if limit.startswith("EN") else 1)


@pytest.mark.parametrize(
    "stated",
    ["! Reference impedance (ohm): 75", "Z0,75", "# Zo = 75 Ohm", "System Impedance,0.075,kOhm"],
)
def test_a_stated_reference_is_used(tmp_path, stated):
    z, path = coupler(HZ, 60), tmp_path / "z.csv"
    path.write_text(
        f"{stated}\nFrequency (Hz),S11 Re,S11 Im\n" + rows(HZ, *parts(reflection(z, 75)))
    )
    np.testing.assert_allclose(nbplc.read_impedance(path).ohms, abs(z), rtol=1e-5)


def test_a_reference_that_is_only_mentioned_is_asked_for(cli):
    body = rows(HZ, *parts(reflection(coupler(HZ, 60), 75)))
    Path("z.csv").write_text(f"On the 75 ohm bridge\nFrequency (Hz),S11 Re,S11 Im\n{body}")
    cli(f"{RECEIVING} z.csv").assert_refused("reference", "Z0,75")


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_nearly_equal_sweeps_the_lower_decides(cli, order):
    sweeps = [abs(coupler(HZ, ohms)) for ohms in (50.2, 49.9)][::order]
    Path("z.csv").write_text("Frequency (Hz),Z1 (ohm),Z2 (ohm)\n" + rows(HZ, *sweeps))
    assert cli(f"{RECEIVING} z.csv").status == 1


def test_segments_may_share_a_frequency(tmp_path):
    (tmp_path / "z.csv").write_text("Frequency (kHz),Z (ohm)\n3,60\n9,55\n9,45\n95,70\n")
    sweep = nbplc.read_impedance(tmp_path / "z.csv")
    assert (sweep.ohms.tolist(), len(sweep.notes)) == ([60, 45, 70], 1)


@pytest.mark.parametrize("parameter", ["IMPEDANCE MAG PHASE (DEG)", "Cs-Rs"])
def test_a_4294as_magnitude_is_read_and_its_phase_is_not_taken_for_ohms(cli, parameter):
    z, text = coupler(HZ, 20), f'4294A REV1.11\n"MEASURE PARAMETER: {parameter}"\n'
    for name, values in (("A", abs(z)), ("B", 80 + 0 * HZ)):
        text += f'\n"TRACE: {name}"\n"FORMAT: LOG"\n\n"Frequency"\t"Data Trace Real"\t'
        text += '"Data Trace Imag"\n' + rows(HZ, values, 0 * HZ, mark="\t")
    Path("z.txt").write_text(text)
    if parameter == "Cs-Rs":
        cli(f"{RECEIVING} z.txt").assert_refused("only |Z|")
    else:
        np.testing.assert_allclose(nbplc.read_impedance("z.txt").ohms, abs(z), rtol=1e-6)


def judged(hz, ohms, plan="g3-cenelec-a", **options):
    return nbplc.check_impedance(nbplc.Impedance("z", hz, abs(ohms)), plan, "sending", **options)


@pytest.mark.parametrize(
    ("hz", "words"),
    [
        (np.geomspace(3e3, 120e3, 400), "covers only"),
        (np.linspace(3e3, 150e3, 21), "too far apart"),
    ],
)
def test_a_sweep_that_could_miss_something_passes_nothing(hz, words):
    result = judged(hz, coupler(hz, 20))
    assert result.verdict == "inconclusive"
    assert words in result.rules[0].note
    assert judged(hz, coupler(hz, 0.5)).verdict == "fail"


def test_a_sharp_resonance_between_two_points_is_found():
    between = np.sqrt(HZ[360] * HZ[361])
    z = coupler(HZ, 1, henries=1e-3, farads=1 / ((2 * np.pi * between) ** 2 * 1e-3))
    assert abs(z).min() > 3
    assert "seems to dip" in judged(HZ, z).rules[0].note


def test_other_plans_need_the_users_limits(cli):
    save("z.csv", 20)
    command = "impedance z.csv --plan g3-cenelec-b --state receiving"
    assert cli(command).status == 3
    assert cli(f"{command} --limit 95k:148.5k=5").status == 0
    assert cli(f"{command} --limit 95k:148.5k=25").status == 1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Frequency (Hz),S11 (dB)\n1000,-3\n2000,-4\n", "only with its phase"),
        ("Frequency (Hz),Level (dBuV)\n1000,30\n2000,40\n", "no column such as Z"),
        ("Frequency (Hz),Z (ohm)\n1000,30\n2000,-40\n", "negative"),
        ("Frequency (Hz),Impedance: Rs (ohm),Impedance: Q ()\n1000,1,80\n2000,1,81\n", "such as Z"),
        ("Frequency (Hz),Impedance: Ls (uH)\n1000,100\n2000,101\n", "such as Z"),
        ("Frequency (Hz),Z (MOHM)\n1000,100\n2000,101\n", "such as Z"),
        ("All in milliohm\nFrequency (Hz),Z\n1000,100\n2000,101\n", "such as Z"),
        ("1000,3,4\n2000,3,4\n", "no captions"),
        ("9000,60\n95000,60\n", "no column such as Z"),
        ("Freq,Z\n100,1\n95000,60\n", "Frequency (Hz)"),
    ],
)
def test_what_is_no_impedance_is_refused(cli, text, words):
    Path("z.csv").write_text(text)
    cli(f"{SENDING} z.csv").assert_refused("z.csv", words)


def test_the_report_holds_the_plot_and_keeps_a_name_as_text(cli):
    save("<i>.csv", 49)
    assert cli(f"{RECEIVING} <i>.csv --report r.html --plot p.png").status == 1
    page = Path("r.html").read_text()
    assert "&lt;i&gt;.csv" in page
    assert "data:image/png" in page
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_the_example_coupler_in_ngspice(cli):
    """The driver holds its end at 0 V through 0.5 ohm, so the mains sees only the coupler."""
    circuit = DRIVER.with_name("impedance.cir")
    values = [re.findall(r"(?m)^(?:R3|C3|L1) .*", each.read_text()) for each in (DRIVER, circuit)]
    assert values[0] == values[1]
    subprocess.run(
        [program("ngspice"), "-b", "-r", "z.raw", circuit], check=True, capture_output=True
    )
    (rule,) = cli(f"{SENDING} z.raw --json").json["rules"]
    assert (rule["result"], rule["frequency_hz"]) == ("fail", 95e3)
    assert rule["reading_ohms"] == pytest.approx(abs(coupler(95e3, 0.5)), rel=1e-3)
