# SPDX-License-Identifier: GPL-3.0-or-later
"""Reports for a store or a page: one real interval, with its time and levels written anew."""

import datetime
import functools

from gnuradio import nbplc

from helpers.watching import burst, of_kind, traffic, watch

# 2026-03-02 00:00 UTC
MIDNIGHT = 1772409600
AWKWARD = '<img src=x onerror=alert(1)> "a" \\ </script> & \N{MICRO SIGN}\n#'


@functools.cache
def _real():
    reports = watch(burst(traffic(2.0), 120e3, 90, 1.2, 0.7), frames=True)
    return *of_kind(reports, "interval"), of_kind(reports, "frame")[0]


def stamp(time):
    return datetime.datetime.fromtimestamp(time, datetime.UTC).isoformat()


def interval(number, length=1, start=MIDNIGHT, fails=False, level=None, **fields):
    """A failing one has 90 dBuV at 120 kHz. With a level, every reading is that."""
    report = _real()[fails]
    seconds = (number + 1) * length
    if level is not None:
        keys = ("peak_dbuv", "average_dbuv")
        flat = [each | {key: [level] * len(each[key]) for key in keys} for each in report["traces"]]
        report = report | {"traces": flat}
    times = {"interval": number, "interval_seconds": length, "seconds": seconds}
    return report | times | {"probe": "cellar", "time": stamp(start + seconds)} | fields


def frame(seconds, source="0x0001", sequence=0, snr_db=20, ok=True, **fields):
    mac = {"ok": ok, "type": "data", "source": source, "pan": 1, "sequence": sequence}
    own = {"probe": "cellar", "start_seconds": seconds, "snr_db": snr_db, "ok": ok, "mac": mac}
    return _real()[2] | own | fields


def event(name, **fields):
    return {"probe": "cellar", "event": name, "seconds": 0} | fields


def ending(failing):
    rule = next(rule for rule in failing["rules"] if rule["result"] == "fail")
    return {"probe": failing["probe"], "event": "violation_end", "seconds": 0, "rule": rule}


def stored(reports, path="h.db", **options):
    """Returns the store's events."""
    with nbplc.HistoryStore(path, **options) as store:
        for number, report in enumerate(reports, 1):
            store(report)
            if number % 50 == 0:
                store.flush()
    return store.events()


def page_of_two_probes():
    """One has a violation, and the other an awkward name."""
    failing = interval(100, fails=True)
    reports = [*map(interval, range(100)), failing, frame(100.5), interval(101), ending(failing)]
    stored([*reports, interval(0, probe=AWKWARD), frame(0.5, probe=AWKWARD, source=AWKWARD)])
    return nbplc.WebPage("0", "h.db")
