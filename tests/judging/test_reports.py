# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import hashlib
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from gnuradio import nbplc
from scipy.io import wavfile

from helpers.pages import AWKWARD, Page
from helpers.support import CAPTURES, generate, needs_captures, sine, volts

G3 = nbplc.tone_mask("g3-cenelec-a", sfsk=True)
CHECK = "check --plan g3-cenelec-a --sfsk"


def test_the_page_holds_everything_and_needs_nothing(cli, tmp_path):
    cli("generate g3-cenelec-a --sfsk --no-shaping -o x.wav")
    assert cli(f"{CHECK} x.wav --point port --report x.html").status == 1
    page = Page(tmp_path / "x.html")
    digest = hashlib.sha256((tmp_path / "x.wav").read_bytes()).hexdigest()
    for words in [
        "FAIL",
        "covers 3 kHz to",
        digest,
        "at a network's port",
        "B.3.2",
        "recalled",
        "EVM",
        "Worst emissions",
        "A lower level does not help",
        "dBm/Hz",
    ]:
        assert words in page.text
    assert page.tags.count("img") == 3
    assert all(link.startswith("data:") for link in page.links)


def test_the_cure_cures(cli):
    signal = generate(G3) + sine(120e3, 75, 400e3, 1.2)
    wavfile.write("x.wav", 400_000, signal.astype("f4"))
    (cure,) = filter(None, (rule["cure"] for rule in cli(f"{CHECK} x.wav --json").json["rules"]))
    less = float(
        re.fullmatch(r"Lower the level by (\S+) dB, or attenuate by \1 dB more at 120 kHz\.", cure)[
            1
        ]
    )
    assert less == pytest.approx(75 - 67.82, abs=0.15)
    nbplc.assert_compliant(signal * volts(120 - less), 400e3, "g3-cenelec-a", sfsk=True)


def test_several_files_with_a_summary_and_names_that_stay_text(cli, tmp_path):
    for name, more in ((AWKWARD, ""), ("loud.wav", "--level 130"), ("short.wav", "--seconds 0.03")):
        cli(f"generate g3-cenelec-a --sfsk {more} -o", name)
    run = cli(
        f"{CHECK} --report r.html --junit r.xml --csv r.csv --plot r.png loud.wav short.wav",
        AWKWARD,
    )
    assert (run.status, run.out.splitlines()[-1]) == (1, "FAIL: over 3 inputs")
    assert "\x01" not in run.out
    shown = AWKWARD.replace("\x01", r"\x01")

    page = Page(tmp_path / "r.html")
    assert shown in page.text
    assert page.tags.count("script") == 3 + 1

    suites = ElementTree.parse("r.xml").getroot()
    counts = [(s.get("name"), s.get("failures") != "0", s.get("errors") != "0") for s in suites]
    assert counts == [("loud.wav", True, False), ("short.wav", False, True), (shown, False, False)]
    assert "skipped" not in suites.attrib
    assert int(suites.get("tests")) == len(list(suites.iter("testcase")))

    rows = list(csv.DictReader((tmp_path / "r.csv").open()))
    assert {row["input"] for row in rows} == {"loud.wav", "short.wav", "'" + shown}
    assert {row["quasi_peak_dbuv"] for row in rows if row["input"] == "short.wav"} == {""}
    assert cli(f"{CHECK} --plot one.png", AWKWARD).status == 0


@pytest.mark.parametrize("flag", ["--report", "--csv", "--junit"])
@pytest.mark.parametrize("target", ["x.sigmf-meta", "x.sigmf-data", "link"])
def test_an_output_never_replaces_an_input(cli, tmp_path, flag, target):
    cli("generate prime --frames 1 -o x.sigmf-meta")
    (tmp_path / "link").symlink_to("x.sigmf-data")
    before = (tmp_path / target).read_bytes()
    cli(f"check x.sigmf-meta --plan prime {flag} {target}").assert_refused("it is an input")
    assert (tmp_path / target).read_bytes() == before


def test_a_short_capture_says_what_would_decide_the_rest(cli):
    wavfile.write(
        "x.wav", 400_000, (generate(G3, seconds=0.06) + sine(120e3, 70, 400e3, 0.06)).astype("f4")
    )
    result = cli(f"{CHECK} x.wav --json").json
    assert [rule["id"] for rule in result["rules"] if rule["result"] == "inconclusive"] == [
        "out-of-band"
    ]
    assert result["needs"] == {
        "seconds": 1,
        "sample_rate_hz": None,
        "full_span_rate_hz": 60.1e6,
        "dynamic_range_db": None,
        "band_rate_hz": None,
    }
    assert "To decide the rest: record 1 s of signal or more" in cli(f"{CHECK} x.wav --verbose").out
    assert "its band needs at least 1 MS/s" in cli("check x.wav --plan g3-fcc").out
    assert "1 MS/s or more to hold the band" in cli("check x.wav --plan g3-fcc --verbose").out


@needs_captures
@pytest.mark.parametrize(
    "name",
    [
        "rigol_ds2072a.csv",
        "rigol_ds1054z_4ch.csv",
        "rigol_ds1102e.csv",
        "keysight_infiniivision.csv",
        "lecroy.trc",
    ],
)
def test_no_real_capture_without_a_modem_passes(cli, name):
    assert cli(f"{CHECK} --report x.html --plot x.png", CAPTURES / name).status in (1, 3)


def test_the_function_for_pytest_users():
    assert (
        nbplc.assert_compliant(
            generate(G3), 400e3, "g3-cenelec-a", notches=[(63e3, 74e3)]
        ).headroom_db
        > 0
    )
    with pytest.raises(AssertionError, match=r"(?s)FAIL.*notch"):
        nbplc.assert_compliant(generate(G3, shaping=False), 400e3, "g3-cenelec-a", sfsk=True)
    with pytest.raises(AssertionError, match="INCONCLUSIVE"):
        nbplc.assert_compliant(np.zeros(10**5), 400e3, "prime")


def test_a_plot_says_which_of_two_filters_a_notch_is_judged_in(cli, tmp_path):
    mask = "g3-fcc --notch 250k:270k"
    cli(f"generate {mask} --seconds 0.3 -o x.wav")
    rules = cli(f"check x.wav --plan {mask} --plot x.svg --json").json["rules"]
    assert {rule["rbw_hz"] for rule in rules if rule["id"] == "notch"} == {200}
    assert "limit is for the lower ones" in (tmp_path / "x.svg").read_text()


@pytest.mark.parametrize("mask", ["g3-cenelec-a --sfsk", "prime", "ghnem-fcc-1 --notch 80k"])
def test_a_plot_of_a_band_under_150_khz_names_no_upper_traces(cli, tmp_path, mask):
    cli(f"generate {mask} --seconds 0.3 -o x.wav")
    cli(f"check x.wav --plan {mask} --plot x.svg")
    assert "Filters: 200 Hz, and 9 kHz from 150 kHz up" in (tmp_path / "x.svg").read_text()
