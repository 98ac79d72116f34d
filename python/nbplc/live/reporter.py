# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns a line_monitor's intervals into documents, and tells them to the listeners."""

import threading
import time
from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr

from .._nbplc import interval_result, line_monitor
from ..judging.setup import Setup
from ..radios.receiving.clock import SourceClock
from ..report import documents
from ..report.documents import Document
from ..units import iso_time
from .captures import CaptureStore
from .events import ViolationTracker
from .frames import FrameEvents
from .history.store import HistoryStore
from .probe_names import ProbeNames, name_taken
from .reports import HEARTBEAT_SECONDS, Picture, without_picture
from .survey_reports import SurveyReports
from .tally import Tally
from .web.page import WebPage

Listener = Callable[[Document], object]

_NO_EVENTS = ("interval", "measuring", "summary")

# The end of the input or a stop leaves a remnant that fills no filter. It is reported only if it
# fails or has a gap, or if remnants have taken this share of an interval since the last report.
_SHORTEST_REPORTED_SHARE = 0.5
# Up to this length, the intervals themselves show soon enough that the monitor is at work.
_LONGEST_WITHOUT_HEARTBEAT_SECONDS = 2


class Reporter:
    """It is apart from the block, which holds it from C++."""

    def __init__(
        self,
        name: str,
        free_names: ProbeNames,
        setup: Setup,
        rate: float,
        interval_seconds: float,
        hysteresis_db: float,
    ) -> None:
        self._name = self._asked_name = name
        self._free_names, self._holds_its_name = free_names, False
        self._rate, self._interval_seconds = rate, interval_seconds
        self._has_long_intervals = interval_seconds > _LONGEST_WITHOUT_HEARTBEAT_SECONDS
        self._mask = setup.mask()
        self._fields = {**documents.mask_fields(self._mask), "setup": setup.describe()}
        self.source_fields: Document = {}
        self.input_fields: Document = {"recording": None, "start_time": None}
        self._last_position = 0
        self._tracker = ViolationTracker(hysteresis_db)
        self._tally = Tally()
        self._seconds = self._reported_seconds = 0.0
        self._was_broken = self._is_stalled = False
        # Intervals of the clock's time in which no samples came, in all and in this stall.
        self._missed = self._missed_now = 0
        self._messages: list[Any] = []
        self._lock = threading.Lock()
        self.clock: SourceClock | None = None
        self.unjudged: Document = {}
        """An interval without samples."""
        self.conditions: list[Document] = []
        self.picture = Picture()
        self.listeners: list[Listener] = []
        self.store: HistoryStore | None = None
        self.page: WebPage | None = None
        self.captures: CaptureStore | None = None
        self.frames: FrameEvents | None = None
        self.survey: SurveyReports | None = None
        self.block: Callable[[], line_monitor | None] = lambda: None
        self.error: BaseException | None = None
        self._summed_up = False
        self._faults_told: set[tuple[str, type[BaseException]]] = set()

    @property
    def ended(self) -> bool:
        block = self.block()
        return self._summed_up and not (block and block.running())

    def _stamped(self, fields: Document) -> Document:
        stamp = {"probe": self._name, "time": iso_time(time.time())}
        return documents.versioned("monitor", stamp | fields)

    def _claim_a_name(self) -> None:
        """It is held from the first report to the summary."""
        if not self._holds_its_name:
            self._holds_its_name, self._name = True, self._free_names.claim(self._asked_name)
            if self._name != self._asked_name:
                self._tell([self._stamped(name_taken(self._asked_name, self._name))])

    def _tell_of_the_store_and_the_page(self) -> None:
        for output in (self.store, self.page):
            if output:
                self._tell([*map(self._stamped, output.events())])

    def summary(self) -> Document:
        totals = {
            **self._tally.fields(),
            "seconds": self._seconds,
            "violations": self._tracker.count,
            "open_violations": self._tracker.open_rules(),
        }
        totals |= self.survey.summary_fields() if self.survey else {}
        return self._stamped({"event": "summary", **totals, **self._fields, **self.source_fields})

    def _interval(self, fields: Document, verdict: str, settling: bool = False) -> Document:
        report = {
            "event": "interval",
            **fields,
            "verdict": verdict,
            "headline": fields["headline"] if verdict == fields["verdict"] else verdict.upper(),
            "conditions": fields["conditions"] + self.conditions,
            "interval": sum(self._tally.counts.values()),
            "interval_seconds": self._interval_seconds,
            "seconds": self._seconds,
            "fault": self.clock.fault if self.clock and fields["gaps"] else "",
            "violations": self._tracker.count,
            "reports_frames": self.frames is not None,
            "heartbeat_seconds": HEARTBEAT_SECONDS if self._has_long_intervals else None,
            "replayed": bool(self.clock and self.clock.is_replay),
            "late_seconds": round(self.clock.held_seconds, 2) if self.clock else 0,
            **self._fields,
            **self.input_fields,
            **self.source_fields,
        }
        self._tally.add(report, settling, self._seconds - self._reported_seconds)
        self._reported_seconds = self._seconds
        return report

    def _reports(self, interval: interval_result) -> list[Document]:
        start, self._seconds = (
            round(n / self._rate + self._missed * self._interval_seconds, 6)
            for n in (interval.first_sample, interval.first_sample + interval.samples)
        )
        unreported_seconds = self._seconds - self._reported_seconds
        is_remnant = unreported_seconds < _SHORTEST_REPORTED_SHARE * self._interval_seconds
        is_flawed = interval.verdict == "fail" or interval.result.gaps
        if not interval.samples or (is_remnant and not is_flawed):
            return []
        events = self._tracker.update(interval, start, self._seconds)
        picture = self.picture.fields(interval.result, interval.options.calibrated)
        fields = documents.result_fields(interval.result) | picture
        # The last samples of a source that never came back are as old as its stall.
        is_stale = interval.last and self._is_stalled and interval.verdict != "fail"
        if is_stale:
            report = self._interval(self.unjudged, "inconclusive")
        else:
            report = self._interval(fields, interval.verdict, interval.settling)
        report |= self.survey.interval_fields() if self.survey else {}
        if interval.resumed_at is not None:
            since_the_gap = interval.first_sample + interval.samples - interval.resumed_at
            report["resumed_seconds"] = round(self._seconds - since_the_gap / self._rate, 6)
        for event in events:
            if self.captures and event["event"] == "violation_start":
                self.captures.trigger(
                    interval.first_sample,
                    interval.samples,
                    event["rule"],
                    report["interval"],
                    interval.start_time,
                )
        # A stall and a wrong rate have their own events.
        if report["gaps"] and not (report["fault"] or self._was_broken):
            events.append({"event": "samples_lost", "seconds": start, "gaps": report["gaps"]})
        self._was_broken = bool(report["fault"])
        return [report, *events]

    def _note_fault(self, culprit: str, error: BaseException) -> None:
        """A fault that repeats is told once."""
        self.error = error
        if (culprit, type(error)) in self._faults_told:
            return
        self._faults_told.add((culprit, type(error)))
        reason = f"{culprit} failed: {type(error).__name__}: {error}"
        if not isinstance(error, BrokenPipeError):  # whose reader has only had enough
            gr.logger("compliance_monitor").error(reason)
        event = {"event": "monitor_fault", "seconds": self._seconds, "reason": reason}
        self._tell([self._stamped(event)])

    def _tell(self, reports: list[Document]) -> None:
        """One listener's fault must not cost the others a report."""
        faults = []
        for listener in list(self.listeners):
            for report in reports:
                try:
                    listener(report)
                except BaseException as error:  # sys.exit() cannot end a program from this thread
                    name = getattr(listener, "__name__", type(listener).__name__)
                    faults.append((f"the listener {name}", error))
                    if isinstance(error, OSError):  # a full disk or a closed pipe
                        self.listeners.remove(listener)
                        break
        events = [report for report in reports if report["event"] not in _NO_EVENTS]
        self._messages += [pmt.to_pmt(_without_nulls(without_picture(event))) for event in events]
        for culprit, fault in faults:
            self._note_fault(culprit, fault)

    def hear_clock(self, event: Document | None) -> None:
        """Runs in the source's thread. Intervals go on by the clock while the source is silent."""
        assert self.clock
        # A stream's sender may simply be started later.
        due = self.clock.first_at is not None or not self.clock.is_stream
        with self._lock:
            if self.ended:
                return
            self._claim_a_name()
            reports = [event | {"seconds": self._seconds}] if event else []
            if event:
                # A stall may be told again with its cause, and is then still the same silence.
                if not (self._is_stalled and self.clock.stalled):
                    self._missed_now = 0
                self._is_stalled, self._was_broken = self.clock.stalled, due
                self._tally.doubted |= due and "reason" in event
            silent = self.clock.silent_seconds if due and self.clock.stalled else 0
            unsurveyed = {"start_time": None} | ({"question": "survey"} if self.survey else {})
            while (self._missed_now + 1) * self._interval_seconds <= silent:
                self._missed, self._missed_now = self._missed + 1, self._missed_now + 1
                self._seconds = round(self._seconds + self._interval_seconds, 6)
                reports.append(self._interval(self.unjudged, "inconclusive") | unsurveyed)
            self._tell([*map(self._stamped, reports)])

    def beat(self) -> None:
        """Says that it is at work, or is waiting for a stalled source, where no interval does."""
        block = self.block()
        if not (block and block.running()):
            return
        with self._lock:
            last_position, self._last_position = self._last_position, block.position()
            is_waiting = self.clock is not None and self.clock.stalled
            is_alive = is_waiting or self._last_position > last_position
            lacks_intervals = self._has_long_intervals or (is_waiting and not self._seconds)
            if is_alive and lacks_intervals and block.running():
                self._claim_a_name()
                fields = {"seconds": self._seconds, "heartbeat_seconds": HEARTBEAT_SECONDS}
                self._tell([self._stamped({"event": "measuring", **fields})])
                self._tell_of_the_store_and_the_page()

    def _follow(self, interval: interval_result) -> None:
        """Takes up the mask that it was judged by, and what its input has said of itself."""
        mask, calibrated = interval.result.mask, interval.options.calibrated
        if not mask.same_as(self._mask):
            self._mask = mask
            self._fields |= documents.mask_fields(mask)
            self.picture.reset_max_hold()
        self.input_fields |= {"calibrated": calibrated, **_recording_fields(interval)}
        if self.frames:
            self.frames.follow(mask)
            self.frames.calibrated = calibrated
        if self.captures:
            self.captures.may_wait = bool(interval.facts.recording)
            self.captures.fields |= {
                "nbplc:plan": mask.plan.name,
                "nbplc:notches_hz": mask.notches,
                "nbplc:calibrated": calibrated,
            }

    def _surveyed(
        self, interval: interval_result, frames: list[Document], stalled_seconds: float
    ) -> list[Document]:
        if not (self.survey and self.frames and (block := self.block())):
            return []
        if not interval.number:
            start_time = interval.start_time if interval.facts.recording else None
            kept = self.store.survey_memory(self._name) if self.store else None
            self.survey.begin(kept, start_time, interval.facts.recording_seconds)
        start_seconds = interval.first_sample / self._rate + stalled_seconds
        return self.survey.update(interval, frames, self.frames.macs, block.history, start_seconds)

    def _report(self, interval: interval_result) -> None:
        self._follow(interval)
        stalled_seconds = self._missed * self._interval_seconds
        frames = self.frames(interval.result.frames, stalled_seconds) if self.frames else []
        surveyed = self._surveyed(interval, frames, stalled_seconds)
        reports = self._reports(interval) + frames + surveyed
        if self.captures and (block := self.block()):
            position = interval.first_sample + interval.samples
            reports += self.captures.advance(position, block.history, interval.last)
        self._tell([*map(self._stamped, reports)])
        if self.store and self.survey:
            for memory in self.survey.for_the_store(self._seconds, interval.last):
                self.store(self._stamped(memory))
        if self.store and interval.last:
            self.store.flush()
        self._tell_of_the_store_and_the_page()

    def __call__(self, interval: interval_result) -> list[Any]:
        with self._lock:
            try:
                self._claim_a_name()
                self._report(interval)
            except Exception as error:
                self._tally.doubted = True
                self._note_fault("the report of an interval", error)
            if interval.last:
                self._tell([self.summary()])
                self._free_names.release()
                self._holds_its_name = False
            self._summed_up = interval.last
            messages, self._messages = self._messages, []
        return messages


def _recording_fields(interval: interval_result) -> Document:
    """A live line is dated by the clock, which a store follows even when it is set."""
    facts, start_time = interval.facts, interval.start_time
    if not facts.recording:
        return {"recording": None, "start_time": None}
    return {
        "recording": {
            "name": facts.recording,
            "digest": facts.recording_digest,
            "seconds": facts.recording_seconds,
            "saved": None if facts.saved_time is None else iso_time(facts.saved_time),
        },
        "start_time": None if start_time is None else iso_time(start_time),
    }


def _without_nulls(report: Document) -> Document:
    stated = {key: value for key, value in report.items() if value is not None}
    return {k: _without_nulls(v) if isinstance(v, dict) else v for k, v in stated.items()}
