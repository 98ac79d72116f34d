# SPDX-License-Identifier: GPL-3.0-or-later
"""What radio programs put in the names of their recordings."""

import re
from contextlib import suppress
from pathlib import Path

from ..units import parse_hz, parse_time

_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d{1,12})_(\d{1,12})_fc")
_OSMOCOM = re.compile(r"-f(\d\.\d+e\+\d\d)-s(\d\.\d+e\+\d\d)-t\d{14}")
_KIWI = re.compile(r"\d{8}T\d{6}Z_(\d{1,9})_(?:.*_)?iq")
# SDR#, HDSDR and SDRuno put it after the time, and SDR++ after "baseband". Any other frequency in
# a name may as well be a tone's.
_CENTRE = re.compile(
    r"(?i)(?:\d{8}_\d{6}Z?|baseband|(?<![a-z])(?:fc|cent(?:er|re)))[-_=]?(\d[\d.]{0,12}[kMG]?Hz)"
)
_DATE = r"(?P<year>(?:19|20)\d\d)[-_.]?(?P<month>\d\d)[-_.]?(?P<day>\d\d)"
_CLOCK = r"(?P<hour>\d\d)[-_.:h]?(?P<minute>\d\d)[-_.:m]?(?P<second>\d\d)"
_UTC = r"(?P<utc>Z|[-_ ]?(?:UTC|GMT))(?![a-z]|[-+]\d)"
# After a hyphen, other numbers are more likely to count files.
_OFFSET = r"(?:[-_ ]?(?:UTC|GMT))?(?P<zone>(?:\+\d\d|-(?:0[1-9]|1[0-2])):?(?:00|30|45))(?!\d)"
_TIMES = [
    # As in 20260301_183000Z or 2026-03-01T18:30:00+01:00.
    re.compile(
        rf"(?<!\d){_DATE}[-_T ]?{_CLOCK}(?P<fraction>\.\d+)?(?!\d)"
        rf"(?:[-_ ]?(?P<half>[AP]M)(?![a-z]))?(?:{_UTC}|{_OFFSET})?",
        re.IGNORECASE,
    ),
    # SDR++ writes 18-30-00_01-03-2026.
    re.compile(rf"Hz_{_CLOCK}_(?P<day>\d\d)-(?P<month>\d\d)-(?P<year>\d{{4}})"),
]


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


def time_in_name(path: Path) -> tuple[float, str] | None:
    """When the recording began, and how its name was read. Gqrx writes UTC without saying so."""
    for found in (match for pattern in _TIMES for match in pattern.finditer(path.name)):
        parts = dict.fromkeys(["fraction", "half", "utc", "zone"], "") | found.groupdict("")
        zone = "Z" if parts["utc"] or path.name.startswith("gqrx_") else parts["zone"]
        if half := parts["half"].upper():
            parts["hour"] = f"{int(parts['hour']) % 12 + (12 if half == 'PM' else 0):02}"
        written = "{year}-{month}-{day}T{hour}:{minute}:{second}{fraction}".format(**parts)
        with suppress(ValueError):  # Other numbers may look like a date.
            origin = "the file's name" + ("" if zone else ", taken as local time")
            return parse_time(written + zone), origin
    return None
