# SPDX-License-Identifier: GPL-3.0-or-later
"""What radio programs put in the names of their recordings."""

import re
from pathlib import Path

from ..units import parse_hz

_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d{1,12})_(\d{1,12})_fc")
_OSMOCOM = re.compile(r"-f(\d\.\d+e\+\d\d)-s(\d\.\d+e\+\d\d)-t\d{14}")
_KIWI = re.compile(r"\d{8}T\d{6}Z_(\d{1,9})_(?:.*_)?iq")
# SDR#, HDSDR and SDRuno put it after the time, and SDR++ after "baseband". Any other frequency in
# a name may as well be a tone's.
_CENTRE = re.compile(
    r"(?i)(?:\d{8}_\d{6}Z?|baseband|(?<![a-z])(?:fc|cent(?:er|re)))[-_=]?(\d[\d.]{0,12}[kMG]?Hz)"
)


def is_gqrx_name(path: Path) -> bool:
    return path.suffix.lower() == ".raw" and bool(_GQRX.search(path.name))


def tuning_in_name(path: Path) -> tuple[float | None, float | None]:
    """The centre frequency and the sample rate, as far as the name has them."""
    if both := _GQRX.search(path.name) or _OSMOCOM.search(path.name):
        return float(both[1]), float(both[2])
    if kiwi := _KIWI.search(path.name):
        return float(kiwi[1]), None
    if centre := _CENTRE.search(path.name):
        return parse_hz(centre[1]) if re.search("[1-9]", centre[1]) else 0.0, None
    return None, None
