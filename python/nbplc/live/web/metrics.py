# SPDX-License-Identifier: GPL-3.0-or-later
"""The probes' present state, as Prometheus's metrics."""

from collections.abc import Iterator
from typing import Any

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

from ..._nbplc import __version__
from ...report.documents import Document
from ...units import level_unit
from ..reports import FAULTS, VERDICTS, is_calibrated, is_survey, open_outages
from ..survey_wording import CAUSES
from .probes import MOST_LABELLED_SENDERS, LiveProbe

# Each with its help, and its labels beside the probe. A name that ends in _total is a counter's.
_METRICS = {
    "silent": ("1 if the probe's reports have stopped, or never came.", []),
    "source_fault": ("1 while the probe's source is stalled or has a wrong rate.", []),
    "last_report_timestamp_seconds": ("When the probe's last interval came.", []),
    "verdict": ("1 for the verdict of the last interval, while that is fresh.", ["verdict"]),
    "intervals_total": ("Intervals that were judged.", ["verdict"]),
    "violations_total": ("Violations that have started.", []),
    "margin_db": ("The least margin of a decided rule, negative if it fails.", ["rule"]),
    "level_dbuv": ("The r.m.s. level of the frames in the plan's band.", []),
    "noise_dbuv": ("The r.m.s. level in the plan's band between the frames.", []),
    "peak_dbuv": ("The highest peak in a CISPR band.", ["band"]),
    "noise_relative_db": ("In place of noise_dbuv, if the input is not calibrated.", []),
    "peak_relative_db": ("In place of peak_dbuv, if the input is not calibrated.", ["band"]),
    "senders_out": ("How many senders a survey finds out.", []),
    "outage": ("1 for each sender that a survey finds out.", ["sender", "cause"]),
    "outages_total": ("Outages that have started.", ["cause"]),
    "interferers": ("How many interferers a survey hears.", []),
    "frames_total": ("Frames that were heard.", ["sender"]),
    "damaged_frames_total": ("Frames that failed a check.", ["sender"]),
    "snr_db": ("The signal-to-noise ratio of a sender's last frame.", ["sender"]),
    "last_frame_timestamp_seconds": ("When a sender's last frame came.", ["sender"]),
    "faults_total": ("Faults of the source, the captures, the store or the page.", ["event"]),
}
_BANDS = {200: "A", 9000: "B"}
_MOST_RULES = 32

Sample = tuple[str, list[str], float | None]


def _levels(interval: Document) -> Iterator[Sample]:
    """In dBuV."""
    yield "level", [], interval["level_dbuv"]
    if not interval["gaps"]:
        yield "noise", [], interval.get("noise_dbuv")
        peaks = {trace["rbw_hz"]: max(trace["peak_dbuv"]) for trace in interval["traces"]}
        yield from (("peak", [band], peaks.get(rbw_hz)) for rbw_hz, band in _BANDS.items())


def _readings(interval: Document) -> Iterator[Sample]:
    margins: dict[str, float] = {}
    for rule in interval["rules"][:_MOST_RULES]:
        if rule["result"] in ("pass", "fail") and (margin := rule["margin_db"]) is not None:
            margins[rule["id"]] = min(margin, margins.get(rule["id"], margin))
    yield from (("margin_db", [rule], margin) for rule, margin in margins.items())
    if is_survey(interval):
        out = {each["sender"]: each["cause"] for each in open_outages(interval)}
        yield "senders_out", [], len(out)
        yield "interferers", [], len(interval.get("interferers", []))
        yield from (("outage", list(each), 1) for each in list(out.items())[:MOST_LABELLED_SENDERS])
    calibrated = is_calibrated(interval)
    ending, (_, zero_dbuv) = "dbuv" if calibrated else "relative_db", level_unit(calibrated)
    for name, labels, level in _levels(interval):
        if level is not None and f"{name}_{ending}" in _METRICS:
            yield f"{name}_{ending}", labels, round(level - zero_dbuv, 3)


def _samples(probe: LiveProbe) -> Iterator[Sample]:
    status = probe.freshness.status()
    is_fresh = status["state"] == "fresh"
    yield "silent", [], status["state"] in ("silent", "ended")
    yield "source_fault", [], status["state"] == "source_fault"
    yield "last_report_timestamp_seconds", [], probe.heard_at or None
    yield "violations_total", [], probe.violations
    yield from (("intervals_total", [verdict], probe.intervals[verdict]) for verdict in VERDICTS)
    yield from (("faults_total", [event], probe.faults[event]) for event in FAULTS)
    if is_survey(probe.freshness.interval or {}):
        yield from (("outages_total", [cause], probe.outages[cause]) for cause in CAUSES)
    for sender, traffic in probe.traffic.items():
        came, snr_db = probe.last_frames[sender]
        yield "frames_total", [sender], traffic.frames
        yield "damaged_frames_total", [sender], traffic.failures
        yield "last_frame_timestamp_seconds", [sender], came
        yield "snr_db", [sender], snr_db if is_fresh else None
    if status["verdict"] in VERDICTS:
        yield from (("verdict", [each], each == status["verdict"]) for each in VERDICTS)
    if is_fresh and probe.freshness.interval:
        yield from _readings(probe.freshness.interval)


class Metrics:
    def __init__(self, probes: dict[str, LiveProbe]) -> None:
        self._probes = probes
        self.store_is_failing = False

    def collect(self) -> list[Any]:
        families = {}
        for name, (text, labels) in _METRICS.items():
            kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
            families[name] = kind(f"nbplc_{name}", text, labels=["probe", *labels])
        for probe_name, probe in self._probes.items():
            for name, labels, value in _samples(probe):
                if isinstance(value, int | float):
                    families[name].add_metric([probe_name, *labels], value)
        build = GaugeMetricFamily(
            "nbplc_build_info", "The release that serves this.", labels=["version"]
        )
        build.add_metric([__version__], 1)
        failing = GaugeMetricFamily(
            "nbplc_store_failing", "1 while the history is not being stored.", self.store_is_failing
        )
        return [build, failing, *families.values()]

    def text(self) -> bytes:
        return bytes(generate_latest(self))
