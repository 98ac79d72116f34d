# SPDX-License-Identifier: GPL-3.0-or-later
"""A unit may stand in a cell, in a caption or above the table. None overrules another unseen."""

from pathlib import Path

import pytest
from gnuradio import nbplc
from gnuradio.nbplc.files.curves import read_curve
from gnuradio.nbplc.files.limit_files import read_limits


def table(above, caption, cells, places=(40_000, 50_000, 60_000), separator=","):
    rows = [*above, ("Frequency (Hz)", caption), *zip(places, cells, strict=True)]
    Path("x.csv").write_text("".join(separator.join(map(str, row)) + "\n" for row in rows))
    return Path("x.csv")


def limit_and_notes(path):
    path.write_text(path.read_text().replace("Frequency", "RBW=200\nFrequency"))
    (line,), _ = read_limits(path, notes := [])
    return [level for _, level in line.points], " ".join(notes)


@pytest.mark.parametrize(
    ("above", "caption", "cells", "dbuv", "words"),
    [
        ([], "Peak", ["66 dB", "60 dB", "56 dB"], [66, 60, 56], ""),
        ([("Unit", "dBmV")], "Peak", ["6 dB", "5", "4 dBmV"], [66, 65, 64], "only some cells"),
        ([("Unit", "dBmV")], "Peak", ["6 dB", "5 dB", "4 dB"], [66, 65, 64], ""),
        ([], "Peak (dBmV)", ["6 dB", "5", "4 dBmV"], [66, 65, 64], ""),
        ([], "Peak", ["60 dBmV", "60", "60"], [120, 60, 60], "only some cells"),
        ([], "Peak", ["60 dBmV", "60 dB", "60 dB"], [120, 60, 60], "only some cells"),
        ([("Unit", "dBm")], "Peak (dBuV)", [66, 60, 56], [66, 60, 56], "not used: Unit (dBm)"),
    ],
)
def test_a_limits_unit(above, caption, cells, dbuv, words):
    levels, notes = limit_and_notes(table(above, caption, cells))
    assert levels == dbuv
    assert words in notes and bool(words) == bool(notes)


@pytest.mark.parametrize("read", [limit_and_notes, nbplc.open_input])
@pytest.mark.parametrize(
    ("unit", "cells"),
    [
        ("dBm", ["110 dBuV", "10", "10"]),
        ("dBm", ["10", "110 dBuV", "10"]),
        ("dBuV", ["60 dBmV", "100 dB", "100 dB"]),
    ],
)
def test_a_level_in_another_unit_than_the_tables_is_refused(read, unit, cells):
    with pytest.raises(ValueError, match=f"both {unit} and"):
        read(table([("Unit", unit)], "Peak", cells))


def test_a_given_unit_does_not_overrule_a_cells():
    with pytest.raises(ValueError, match="both dBuV and dBm"):
        nbplc.open_input(table([], "Peak", ["40", "-20 dBm", "40"]), unit="dBuV")


def test_a_traces_caption_wins_over_its_settings_and_says_so():
    file = nbplc.open_input(table([("Unit", "dBm")], "Level (dBuV)", [40, 41, 42]))
    assert list(file.traces[0].level_dbuv) == [40, 41, 42]
    assert "its unit dBm was not used" in " ".join(file.notes)


def test_a_prefix_in_one_cell_is_not_applied_twice():
    sweep = nbplc.read_impedance(table([("Unit", "kohm")], "Z", ["0.1", "200 ohm", "0.3"]))
    assert sweep.ohms == pytest.approx([100, 200, 300])
    Path("t.csv").write_text("X Unit,kHz\nFrequency,Level (dBuV)\n40,5\n0.05 MHz,6\n60,7\n")
    assert list(nbplc.open_input("t.csv").traces[0].frequency_hz) == [40e3, 50e3, 60e3]


def test_an_impedance_with_a_unit_in_its_first_cell_alone():
    sweep = nbplc.read_impedance(table([], "Z", ["500 mOhm", "500", "500"]))
    assert "only some cells of z" in " ".join(sweep.notes)


def test_a_decimal_comma_before_a_unit():
    path = table([], "Peak (dBuV)", ["66,5 dB", "60,5 dB", "56,5 dB"], separator=";")
    assert limit_and_notes(path)[0] == [66.5, 60.5, 56.5]


@pytest.mark.parametrize(
    "places", [("40.000", "50.000", "60.000"), ("1,500 kHz", "2,500 kHz", "3,500 kHz")]
)
@pytest.mark.parametrize("read", [limit_and_notes, read_curve])
def test_a_mark_that_may_group_thousands_is_refused(read, places):
    with pytest.raises(ValueError, match="thousands"):
        read(table([], "Peak (dB)", [3, 4, 5], places, ";"))


def test_info_lists_every_channel_and_takes_a_radios_tuning(cli):
    names = [f"CH{number}" for number in range(1, 21)]
    rows = [",".join([str(t), *["0.5"] * 20]) for t in (0, 1e-6, 2e-6)]
    Path("x.csv").write_text("\n".join([",".join(["Time (s)", *names]), *rows, ""]))
    assert ", ".join(names) in cli("info x.csv").out
    cli("generate g3-cenelec-a --frames 1 --centre 433.92M -o x.sigmf-meta")
    cli("info x.sigmf-meta").assert_refused("--centre")
    assert cli("info x.sigmf-meta --centre 433.92M").status == 0
