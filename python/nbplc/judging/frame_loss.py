# SPDX-License-Identifier: GPL-3.0-or-later
"""The statistics of lost frames."""

import math
from collections.abc import Mapping
from itertools import pairwise

LOST_SHARE = 0.05
"""A receiver's sensitivity is where it loses this share."""
CONFIDENCE = 0.95
_TAIL = (1 - CONFIDENCE) / 2
LEAST_FRAMES = math.ceil(math.log(_TAIL) / math.log(1 - LOST_SHARE))
"""With fewer, even a step without a loss does not prove that the loss is under LOST_SHARE."""


def loss_range(lost: int, sent: int) -> tuple[float, float]:
    """Clopper and Pearson's interval, which holds the true share with at least CONFIDENCE."""
    from scipy.special import betaincinv

    low = betaincinv(lost, sent - lost + 1, _TAIL) if lost else 0
    high = betaincinv(lost + 1, sent - lost, 1 - _TAIL) if lost < sent else 1
    return float(low), float(high)


def crossing(loss_by_db: Mapping[float, float], frames: int) -> float | None:
    """Where the loss falls to LOST_SHARE, or None if no two neighbouring steps enclose that.

    Chance may make a curve rise again, so its last fall counts. Between two steps the logarithm of
    the loss is taken to be straight, and a step without a loss counts as half of one of its frames.
    """
    for (upper_db, under), (lower_db, over) in pairwise(sorted(loss_by_db.items(), reverse=True)):
        if under <= LOST_SHARE < over:
            under = under or min(0.5 / frames, LOST_SHARE)
            part = math.log(over / LOST_SHARE) / math.log(over / under)
            return lower_db + part * (upper_db - lower_db)
    return None
