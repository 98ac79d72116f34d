# SPDX-License-Identifier: GPL-3.0-or-later
"""A correction curve never flatters the modem, unless its heading or the user says that it may."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio.nbplc.files.curves import read_curve
from hypothesis import given, strategies as st

UNSETTLED = ["VDF (dB)", "Factor (dB)", "Amplitude (dB)", "dB", "Insertion loss (dB)", "Level (dB)"]
UNSETTLED += ["Loss/Gain (dB)", "Response (dB)", "Insertion loss S21 (dB)", "Magnitude (dB)"]
UNSETTLED += ["Transfer factor (dB)", "IL S21 (dB)", "VDF against 50 ohm (dB)", "Uncorrected (dB)"]


def read(text, suffix=""):
    Path("c.csv").write_text(text)
    notes = []
    return read_curve(Path(f"c.csv{suffix}"), notes), " ".join(notes)


@given(
    st.sampled_from(UNSETTLED),
    st.floats(0.5, 40),
    st.sampled_from([1, -1]),
    st.sampled_from(["", ",Phase (deg)", ",Impedance (ohm),Phase (deg)"]),
)
def test_a_heading_that_leaves_the_sign_open_raises_the_readings(caption, size, sign, beside):
    cells = f"{sign * size}{',30' * beside.count(',')}"
    text = f"Frequency (Hz),{caption}{beside}\n9000,{cells}\n900000,{cells}\n"
    assert read(text)[0] == [(9e3, size), (900e3, size)]
    assert read(text, ":gain" if sign > 0 else ":loss")[0] == [(9e3, -size), (900e3, -size)]


def test_a_lisns_factor_beside_its_impedance_and_phase_says_how_to_choose_the_other_sign():
    text = "Frequency (Hz),Impedance (Ohm),Phase (deg),VDF (dB)\n3000,4.6,9.7,10\n3e7,50,1,10\n"
    curve, notes = read(text)
    assert curve == [(3e3, 10), (3e7, 10)]
    assert "c.csv:gain" in notes
    assert "not used: impedance" in notes


def test_a_curve_that_crosses_zero_without_a_heading_lowers_no_reading():
    curve, notes = read("9000,-6\n900000,4\n")
    assert curve == [(9e3, 6), (900e3, 4)]
    assert ":gain' or ':loss'" in notes


@pytest.mark.parametrize(("caption", "value"), [("Gain", 20), ("S21", 20), ("Correction", -20)])
def test_an_amplifier_is_taken_off_where_the_heading_says_so(caption, value):
    text = f"% Frequency (Hz), {caption} (dB)\n9000,{value}\n900000,{value}\n"
    curve, notes = read(text)
    assert curve == [(9e3, -20), (900e3, -20)]
    assert ("lowers the readings by 20 dB" in notes) == (caption == "S21")


def test_segments_may_share_a_frequency_and_step_there():
    head = "Frequency (kHz),Loss (dB)\n9,10\n150,10.02\n"
    assert read(head + "150,10.03\n900,10\n") == ([(9e3, 10), (150e3, 10.03), (900e3, 10)], "")
    curve, notes = read(head + "150,20\n900,20\n")
    assert np.interp([149e3, 151e3], *zip(*curve, strict=True)) == pytest.approx([10, 20], abs=0.03)
    assert "150 kHz twice" in notes
    with pytest.raises(ValueError, match="9 kHz again"):
        read(head + "9,20\n150,20\n")


def test_two_curves_of_one_name_are_not_left_to_the_first():
    with pytest.raises(ValueError, match="choose one of loss, loss 2"):
        read("Frequency (kHz),Loss (dB),Loss (dB)\n9,1,20\n150,1,20\n")


def test_ltspices_sweep_of_one_step_is_read_and_of_two_refused():
    run = "Step Information: C=10n\n1e3\t(-6e0dB,0e0)\n1e6\t(-6e0dB,0e0)\n"
    assert read("Freq.\tV(out)/V(in)\n" + run) == ([(1e3, 6), (1e6, 6)], "")
    with pytest.raises(ValueError, match="several runs"):
        read("Freq.\tV(out)/V(in)\n" + 2 * run)
