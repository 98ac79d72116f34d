# SPDX-License-Identifier: GPL-3.0-or-later
"""A survey of simulated feeders names the right cause, and its cures work on those feeders."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import nbplc

from helpers.feeders import Feeder, Interferer, Scene, draw, marks, name_of, share_that_arrives

G3, FCC, PRIME = "g3-cenelec-a", "g3-fcc", "prime"
WEAK, WEAK_DBUV = 7, 70
LEVELS, HUMP = {WEAK: WEAK_DBUV, 8: 108, 9: 108}, Interferer("hump", 62e3, 12e3, 84)


def drowned(plan, interferer):
    scenes, causes = [Scene(), Scene([interferer])], {(name_of(plan, WEAK), 1): "noise"}
    return Feeder(plan, LEVELS, scenes, rounds=10, causes=causes)


@pytest.mark.parametrize("seed", [0, 2, 3, 5, 15, 117])
def test_a_drawn_feeder_is_explained(seed):
    feeder, _ = draw(seed)
    found = marks(feeder, feeder.surveyed("s.db", seed))
    assert found == dict.fromkeys(found, 0) | {"right": len(feeder.causes)}


@pytest.mark.parametrize(
    ("plan", "interferer", "needs_a_filter"),
    [
        (G3, Interferer("hump", 62e3, 12e3, 81), False),
        (G3, Interferer("sweep", 55e3, 9e3, 80), False),
        (G3, Interferer("hump", 62e3, 30e3, 96), True),
        (FCC, Interferer("hump", 300e3, 70e3, 84), False),
        (PRIME, Interferer("hump", 62e3, 12e3, 88), True),
        (PRIME, Interferer("bursts", None, 0, 88), True),
    ],
)
def test_each_cure_works_when_it_is_applied(plan, interferer, needs_a_filter):
    usual = {"modulation": "d8psk"}
    assert share_that_arrives(plan, WEAK_DBUV, [interferer], **usual) < 0.3
    (outage,) = replace(drowned(plan, interferer), **usual).surveyed("s.db")["outages"]
    cure = outage["cure"]

    def behind_a_filter(db):
        filtered = replace(interferer, dbuv=interferer.dbuv - db)
        return share_that_arrives(plan, WEAK_DBUV, [filtered], **usual)

    assert behind_a_filter(cure["attenuation_db"]) == 1
    assert behind_a_filter(cure["attenuation_db"] - 16) < 1
    if needs_a_filter:
        slowest = "dbpsk" if plan == PRIME else "robo"
        assert cure["modulation"] is None
        assert share_that_arrives(plan, WEAK_DBUV, [interferer], modulation=slowest) < 1
    else:
        assert not cure["is_marginal"]
        frame = {"modulation": cure["modulation"]}
        if cure["modulation"] != "robo":
            frame["tone_map"] = sum(1 << group for group in cure["tone_map"])
        assert share_that_arrives(plan, WEAK_DBUV, [interferer], **frame) == 1


def test_noise_that_came_after_an_outage_is_not_its_cause():
    scenes = [Scene(), Scene(unplugged=WEAK), Scene([HUMP], unplugged=WEAK)]
    (outage,) = Feeder(G3, LEVELS, scenes, rounds=8).surveyed("s.db")["outages"]
    assert outage["cause"] == "unknown"


def test_no_cure_is_promised_for_an_outage_that_outlasts_its_noise():
    scenes = [Scene(), Scene([replace(HUMP, dbuv=90)]), Scene(unplugged=WEAK)]
    found = Feeder(G3, LEVELS, scenes, rounds=20).surveyed("s.db")
    assert [each["cure"]["outlasted_the_noise"] for each in found["outages"]] == [True]
    assert "may not cure it" in found["sentences"][0]


def test_without_a_calibration_the_findings_are_the_same_in_relative_levels():
    feeder = drowned(G3, HUMP)
    in_volts = feeder.surveyed("volts.db")
    relative = feeder.surveyed("relative.db", scale=10, calibrated=False)
    assert relative["sentences"] == in_volts["sentences"]
    (known,), (unknown,) = in_volts["interferers"], relative["interferers"]
    assert known["level_dbuv"] == pytest.approx(84, abs=1)
    assert unknown["level_relative_db"] == pytest.approx(84 + 20 - 120, abs=1)
    assert (unknown["level_dbuv"], unknown["compatibility_margin_db"]) == (None, None)


def test_a_drifting_carrier_that_comes_back_is_one_entry_with_its_margin():
    carriers = [Interferer("carrier", hz, 0, 75) for hz in (19.0e3, 19.4e3)]
    scenes = [Scene(carriers[:1]), Scene(), Scene(carriers[1:])]
    found = Feeder(G3, {1: 105, 2: 105}, scenes, rounds=12).surveyed("s.db")
    (entry,) = found["interferers"]
    assert (entry["kind"], len(entry["periods"]), found["outages"]) == ("carrier", 2, [])
    assert len(entry["harmonics_hz"]) == 5
    # Its sixth harmonic is nearest to the levels, which fall from 113 at 50 kHz to 89 at 150 kHz.
    level = 113 - 24 * np.log(6 * 19.4 / 50) / np.log(3)
    assert entry["compatibility_margin_db"] == pytest.approx(level - 75 + 20 * np.log10(6), abs=1)
    assert "solar inverter" in found["sentences"][-1]


def test_bursts_that_fill_a_third_of_the_time_count_in_the_noise():
    bursts, reports = Interferer("bursts", None, 0, 80, mains_hz=60), []
    feeder = Feeder(G3, {1: 108, 2: 108}, [Scene([bursts])], rounds=12)
    survey = nbplc.line_survey(nbplc.Setup(plan=G3), 400e3)
    survey.add_listener(reports.append)
    feeder.play(feeder.scenes[0], survey)
    interval = [each for each in reports if each["event"] == "interval"][1]
    # The band is 56.25 kHz of the 200 kHz over which the bursts are white.
    in_a_burst = 80 + 10 * np.log10(56.25 / 200)
    assert interval["noise_dbuv"] == pytest.approx(in_a_burst + 10 * np.log10(0.3), abs=1.5)
    assert interval["mains_hz"] == pytest.approx(60, abs=0.3)
    assert max(interval["mains_noise_dbuv"]) == pytest.approx(in_a_burst, abs=1.5)
    assert min(interval["mains_noise_dbuv"]) < 60
