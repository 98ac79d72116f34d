# SPDX-License-Identifier: GPL-3.0-or-later
import math

import pytest
from gnuradio import nbplc

from helpers.support import PLANS


def line_at(plan, rule, detector, rbw, hz, **options):
    (line,) = [
        line
        for line in nbplc.limits(nbplc.tone_mask(plan), **options)
        if (line.rule, line.detector, line.rbw_hz) == (rule, detector, rbw)
        and line.span[0] <= hz <= line.span[1]
    ]
    return line


@pytest.mark.parametrize(
    ("plan", "rule", "detector", "rbw", "hz", "level", "evidence"),
    [
        ("ghnem-fcc", "in-band", "peak", 200, 300e3, 120, "standard"),
        ("ghnem-fcc", "total-level", "peak", 0, 300e3, 137, "standard"),
        ("ghnem-fcc-1", "total-level", "peak", 0, 100e3, 134, "standard"),
        ("ghnem-fcc-2", "total-level", "peak", 0, 300e3, 137, "standard"),
        ("ghnem-fcc-2", "out-of-band", "quasi_peak", 200, 9e3, 89, "standard"),
        ("ghnem-fcc-2", "out-of-band", "quasi_peak", 200, math.sqrt(9 * 150e6), 77.5, "standard"),
        ("ghnem-fcc-2", "out-of-band", "quasi_peak", 200, 150e3, 66, "standard"),
        ("ghnem-fcc-1", "out-of-band", "quasi_peak", 9e3, 150e3, 66, "standard"),
        ("ghnem-fcc-1", "out-of-band", "quasi_peak", 9e3, 535e3, 60, "standard"),
        ("g3-fcc", "total-level", "peak", 0, 300e3, 137, "inferred"),
        ("g3-fcc", "flatness", "rms", 0, 300e3, 2, "standard"),
        ("g3-cenelec-a", "in-band", "peak", 200, 60e3, 120, "recalled"),
        ("g3-cenelec-a", "total-level", "peak", 0, 60e3, 134, "recalled"),
        ("g3-cenelec-b", "total-level", "peak", 0, 110e3, 122, "recalled"),
        ("prime", "out-of-band", "peak", 100, 5e3, 89, "recalled"),
        ("prime", "out-of-band", "quasi_peak", 9e3, 500e3, 56, "recalled"),
        ("prime", "out-of-band", "quasi_peak", 9e3, 5e6, 56, "recalled"),
        ("prime", "out-of-band", "quasi_peak", 9e3, 5.01e6, 60, "recalled"),
        ("prime", "out-of-band", "average", 9e3, 150e3, 56, "recalled"),
        ("prime", "out-of-band", "average", 9e3, 1e6, 46, "recalled"),
        ("prime", "out-of-band", "average", 9e3, 30e6, 50, "recalled"),
        ("prime", "output-capability", "rms", 0, 60e3, 120, "standard"),
    ],
)
def test_limit_values(plan, rule, detector, rbw, hz, level, evidence):
    line = line_at(plan, rule, detector, rbw, hz)
    assert line.level_at(hz) == pytest.approx(level)
    assert line.evidence == evidence


@pytest.mark.parametrize(
    ("where", "options", "level"),
    [
        (("g3-cenelec-b", "total-level", "peak", 0, 110e3), {"device_class": 134}, 134),
        (("g3-cenelec-b", "total-level", "peak", 0, 110e3), {"three_phase": True}, 116),
        (("prime", "in-band", "peak", 200, 60e3), {"three_phase": True}, 114),
        (("prime", "output-capability", "rms", 0, 60e3), {"three_phase": True}, 114),
        (("ghnem-arib", "in-band", "peak", 200, 60e3), {"overrides": {"in-band": 111}}, 111),
    ],
)
def test_options_move_the_limits(where, options, level):
    assert line_at(*where, **options).level_at(where[-1]) == level


def test_notch_limits():
    ghnem, g3 = (
        next(line for line in nbplc.limits(nbplc.tone_mask(plan, [60e3])) if line.rule == "notch")
        for plan in ("ghnem-cenelec-a", "g3-cenelec-a")
    )
    assert (ghnem.points, ghnem.relative) == ([(59_900, 70), (60_100, 70)], False)
    assert (g3.points, g3.relative) == ([(59_900, -25), (60_100, -25)], True)
    assert (ghnem.clause, g3.clause) == ("A.3.1.3", "B.3")


@pytest.mark.parametrize("plan", PLANS)
def test_only_arib_lacks_numbers(plan):
    for line in nbplc.limits(nbplc.tone_mask(plan)):
        unknown = "arib" in plan and line.rule not in ("flatness", "spurious")
        assert line.clause
        assert (line.evidence == "unknown") == math.isnan(line.points[0][1]) == unknown


def test_an_override_must_name_a_rule():
    with pytest.raises(ValueError, match="no rule 'inband'"):
        nbplc.limits(nbplc.tone_mask("prime"), overrides={"inband": 100})
