# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether two descriptions may be of one interferer."""

from typing import Any

# Chosen: an oscillator drifts by up to this share of its frequency as it warms up.
_DRIFT_SHARES = {"carrier": 0.05, "hump": 0.12}


def mismatch(one: dict[str, Any], other: dict[str, Any]) -> float:
    """How unlike two descriptions are. Under 1 they may be of one interferer."""
    kinds = {one["kind"], other["kind"]}
    is_alike = len(kinds) == 1 or kinds == {"carrier", "hump"}
    hz, other_hz = one["frequency_hz"], other["frequency_hz"]
    if not is_alike or one["system"] != other["system"] or (hz is None) != (other_hz is None):
        return float("inf")
    if hz is None:
        return 0
    share = min(_DRIFT_SHARES.get(kind, _DRIFT_SHARES["hump"]) for kind in kinds)
    narrower_hz = min(one["width_hz"], other["width_hz"])
    return float(abs(hz - other_hz) / max(share * min(hz, other_hz), narrower_hz / 2))
