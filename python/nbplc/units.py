# SPDX-License-Identifier: GPL-3.0-or-later
"""Numbers with SI prefixes, and times, as users type them and as we print them."""

import datetime
import math
import re
import time
from contextlib import suppress

PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3, "M": 1e6, "G": 1e9}
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"

RELATIVE_ZERO_DBUV = 120
"""Without a calibration one unit of the samples is taken for 1 V, and shown as 0 dB."""
LATEST_TIME = 1e10
"""In seconds since 1970. It lies in the year 2286, and anything later is a mistake."""

_FREQUENCY = re.compile(rf"({NUMBER})\s*([kmg]?)(?:hz|sa?/s|sps)?", re.IGNORECASE)


def parse_hz(text: str) -> float:
    """Reads a frequency or rate such as 63.3k, 63.3kHz, 1.2M, 1.2e6 or 2.5MS/s."""
    match = _FREQUENCY.fullmatch(text.strip())
    if match:
        # Nobody means millihertz here. Going through text keeps 63.3k exactly 63300.
        exponent = {"": 0, "k": 3, "m": 6, "g": 9}[match[2].lower()]
        mantissa, _, power = match[1].lower().partition("e")
        value = float(f"{mantissa}e{int(power or 0) + exponent}")
        if 0 < value < math.inf:
            return value
    raise ValueError(f"{text!r} is not a positive frequency such as 63.3k, 63.3kHz or 1.2e6")


def parse_notch(text: str) -> tuple[float, float]:
    """Reads F or F1:F2."""
    start, colon, stop = text.partition(":")
    return parse_hz(start), parse_hz(stop if colon else start)


def parse_time(written: str | datetime.date) -> float:
    """Reads ISO 8601 into seconds since 1970 UTC. A time is local unless it names a zone."""
    # As local_time() writes it, the zone's name follows.
    text, _, zone = str(written).strip().rpartition(" ")
    if zone not in ("UTC", *time.tzname):
        text = str(written).strip()
    with suppress(ValueError, OverflowError):
        seconds = datetime.datetime.fromisoformat(text + "Z" * (zone == "UTC")).timestamp()
        if 0 <= seconds <= LATEST_TIME:
            return seconds
    raise ValueError(f"{str(written)!r} is no time such as 2026-03-01T18:30 or 2026-03-01T17:30Z")


def iso_time(seconds: float) -> str:
    moment = datetime.datetime.fromtimestamp(seconds, datetime.UTC)
    return moment.isoformat(timespec="milliseconds")


def local_time(seconds: float) -> str:
    """In this computer's zone, which it names."""
    moment = datetime.datetime.fromtimestamp(round(seconds), datetime.UTC).astimezone()
    return f"{moment:%Y-%m-%d %H:%M:%S %Z}"


def level_unit(calibrated: bool) -> tuple[str, float]:
    """The unit in which levels are shown, and what is taken off a figure in dBuV for it."""
    return ("dBµV", 0) if calibrated else ("dB rel.", RELATIVE_ZERO_DBUV)


def volts_from_dbuv(dbuv: float) -> float:
    return float(10 ** ((dbuv - 120) / 20))


def format_duration(seconds: float) -> str:
    """In its two largest units, as in "6 d 22 h"."""
    if seconds < 60:
        return f"{round(seconds, 1):g} s"
    minutes, rest = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    parts = [(days, "d"), (hours, "h"), (minutes, "min"), (rest, "s")]
    while not parts[0][0]:
        del parts[0]
    return " ".join(f"{count} {unit}" for count, unit in parts[:2] if count)


def format_si(value: float, unit: str, digits: int = 6) -> str:
    size = abs(value)
    prefix = next((p for p in "GMk" if size >= PREFIXES[p]), "")
    if 0 < size < 1:
        prefix = next((p for p in "mun" if size >= PREFIXES[p]), "p")
    return f"{value / PREFIXES[prefix]:.{digits}g} {prefix}{unit}"


def format_hz(hz: float, digits: int = 6) -> str:
    return format_si(hz, "Hz", digits)


def format_span(span: tuple[float, float], digits: int = 4) -> str:
    if span[0] == span[1]:
        return format_hz(span[0], digits)
    return f"{format_hz(span[0], digits)} to {format_hz(span[1], digits)}"


def format_rate(samples_per_second: float) -> str:
    return format_si(samples_per_second, "S/s")


def format_seconds(seconds: float) -> str:
    return format_si(seconds, "s", 4) if seconds < 1 else f"{seconds:.6g} s"
