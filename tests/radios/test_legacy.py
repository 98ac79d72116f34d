# SPDX-License-Identifier: GPL-3.0-or-later
"""Released names that the product no longer uses still work, at their released paths."""

from functools import partial

import pytest
from gnuradio import nbplc
from gnuradio.nbplc.radios import hackrf_file, preflight

PRIME = nbplc.tone_mask("prime")


@pytest.mark.parametrize(("shaping", "verdict"), [(True, "pass"), (False, "fail")])
def test_check_volts(shaping, verdict):
    source = nbplc.test_signal_source(PRIME, seconds=1.2, shaping=shaping)
    assert preflight.check_volts(source, PRIME, nbplc.check_options()).verdict == verdict


@pytest.mark.parametrize(("full_scale_volts", "clips"), [(None, False), (1.0, True)])
def test_check_radio_samples(full_scale_volts, clips):
    checked = preflight.check_radio_samples(
        lambda: nbplc.test_signal_source(PRIME, 12e6, frames=1),
        partial(hackrf_file.make_converter, 12e6),
        PRIME,
        nbplc.check_options(),
        format="sc8",
        sideband=True,
        top_hz=875e3,
        full_scale_volts=full_scale_volts,
    )
    assert isinstance(checked, preflight.Preflight)
    assert (checked.clipped > 0, checked.result.verdict == "fail") == (clips, clips)


def test_a_star_import_takes_them_and_no_other_name_appears():
    names = {}
    exec("from gnuradio.nbplc.radios.streams import *", names)
    assert names["split_message"](bytes(8), 4) == (None, [], bytes(8))
    assert not hasattr(preflight, "split_message")
