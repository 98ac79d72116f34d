# SPDX-License-Identifier: GPL-3.0-or-later
"""The SNR that each modulation needs in a receiver."""

from typing import NamedTuple


class Mode(NamedTuple):
    bits: float
    threshold_db: float
    """The SNR at which 5 % of the frames are lost in white noise, as docs/frames.md measures.
    PRIME's is the textbook receiver's, since it serves only to advise about real meters."""
    steepness: float
    """That k. It is fitted to the losses in bursts and under humps, and is less for a code that
    can do without more of its bits."""


MODES = {
    "g3": {
        "robo": Mode(0.25, -3.8, 0.45),
        "dbpsk": Mode(1, -0.6, 1.2),
        "dqpsk": Mode(2, 2.3, 1.25),
        "d8psk": Mode(3, 5.4, 1.3),
    },
    "prime": {
        "dbpsk": Mode(1, 3.25, 1.2),
        "dqpsk": Mode(2, 6.25, 1.2),
        "d8psk": Mode(3, 9.75, 1.1),
    },
}
# G3's tone maps keep at least so many tones.
LEAST_TONES = 11
