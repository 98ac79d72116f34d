# SPDX-License-Identifier: GPL-3.0-or-later
"""The compliance monitor as one block."""

import datetime
import json
import platform
import threading
import weakref
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import pmt
from gnuradio import gr

from .._nbplc import check_options, interval_result, line_monitor, mask_checker, tone_mask
from ..judging.setup import Setup
from ..radios.receiving.clock import SourceClock
from ..report import documents
from ..report.documents import Document
from .captures import CaptureSettings, CaptureStore
from .events import ViolationTracker
from .frames import MOST_FRAMES, FrameEvents
from .history.store import DEFAULT_CAP_MEGABYTES, HistoryStore
from .reports import Picture, without_picture
from .tally import Tally
from .web.page import WebPage

Listener = Callable[[Document], object]

# Intervals that a subscriber may fall behind by.
_QUEUE_LENGTH = 32
_QUEUE_LENGTH_WITH_FRAMES = 1024
# The end of the input leaves a remnant that fills no filter. It is reported only if it fails.
_SHORTEST_REPORTED_SHARE = 0.5


class _Watch:
    """Turns intervals into documents. It is apart from the block, which holds it from C++."""

    def __init__(
        self,
        name: str,
        mask: tone_mask,
        setup: Setup,
        rate: float,
        interval_seconds: float,
        hysteresis_db: float,
    ) -> None:
        self._name, self._rate, self._interval_seconds = name, rate, interval_seconds
        self._mask = mask
        self._fields = {**documents.mask_fields(mask), "setup": setup.describe()}
        self.source_fields: Document = {}
        self._tracker = ViolationTracker(hysteresis_db)
        self._tally = Tally()
        self._seconds = 0.0
        self._was_broken = False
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
        self.captures: CaptureStore | None = None
        self.frames: FrameEvents | None = None
        self.block: Callable[[], line_monitor | None] = lambda: None
        self.error: Exception | None = None
        self.ended = False

    def _stamped(self, fields: Document) -> Document:
        now = datetime.datetime.now(datetime.UTC).isoformat(timespec="milliseconds")
        return documents.versioned("monitor", {"probe": self._name, "time": now, **fields})

    def summary(self) -> Document:
        return self._stamped(
            {
                "event": "summary",
                **self._tally.fields(),
                "seconds": self._seconds,
                "violations": self._tracker.count,
                "open_violations": self._tracker.open_rules(),
                **self._fields,
                **self.source_fields,
            }
        )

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
            **self._fields,
            **self.source_fields,
        }
        self._tally.add(report, settling)
        return report

    def _reports(self, interval: interval_result) -> list[Document]:
        start, self._seconds = (
            round(n / self._rate + self._missed * self._interval_seconds, 6)
            for n in (interval.first_sample, interval.first_sample + interval.samples)
        )
        if (
            self._seconds - start < _SHORTEST_REPORTED_SHARE * self._interval_seconds
            and interval.verdict != "fail"
        ):
            return []
        events = self._tracker.update(interval, start, self._seconds)
        for event in events:
            if self.captures and event["event"] == "violation_start":
                self.captures.trigger(interval.first_sample, interval.samples, event["rule"])
        fields = documents.result_fields(interval.result) | self.picture.fields(interval.result)
        report = self._interval(fields, interval.verdict, interval.settling)
        # A stall and a wrong rate have their own events.
        if report["gaps"] and not (report["fault"] or self._was_broken):
            events.append({"event": "samples_lost", "seconds": start, "gaps": report["gaps"]})
        self._was_broken = bool(report["fault"])
        return [report, *events]

    def _tell(self, reports: list[Document]) -> None:
        for listener in list(self.listeners):
            try:
                for report in reports:
                    listener(report)
            except (
                OSError
            ) as error:  # a full disk or a closed pipe must not cost the other listeners
                self.error = error
                self.listeners.remove(listener)
        self._messages += [
            pmt.to_pmt(_without_nulls(without_picture(r)))
            for r in reports
            if r["event"] not in ("interval", "summary")
        ]

    def hear_clock(self, event: Document | None) -> None:
        """Runs in the source's thread. Intervals go on by the clock while the source is silent."""
        assert self.clock
        # A stream's sender may simply be started later.
        due = self.clock.first_at is not None or not self.clock.is_stream
        with self._lock:
            if self.ended:
                return
            reports = [event | {"seconds": self._seconds}] if event else []
            if event:
                self._missed_now, self._was_broken = 0, due
                self._tally.doubted |= due and "reason" in event
            silent = self.clock.silent_seconds if due and self.clock.stalled else 0
            while (self._missed_now + 1) * self._interval_seconds <= silent:
                self._missed, self._missed_now = self._missed + 1, self._missed_now + 1
                self._seconds = round(self._seconds + self._interval_seconds, 6)
                reports.append(self._interval(self.unjudged, "inconclusive"))
            self._tell([*map(self._stamped, reports)])

    def _follow(self, mask: tone_mask) -> None:
        if mask.same_as(self._mask):
            return
        self._mask = mask
        self._fields |= documents.mask_fields(mask)
        self.picture.reset_max_hold()
        if self.frames:
            self.frames.follow(mask)
        if self.captures:
            self.captures.fields |= _capture_fields(mask)

    def __call__(self, interval: interval_result) -> list[Any]:
        with self._lock:
            self._follow(interval.result.mask)
            reports = self._reports(interval)
            if self.frames:
                reports += self.frames(
                    interval.result.frames, self._missed * self._interval_seconds
                )
            if self.captures and (block := self.block()):
                reports += self.captures.advance(
                    interval.first_sample + interval.samples, block.history, interval.last
                )
            self._tell([*map(self._stamped, reports)])
            if self.store:
                if interval.last:
                    self.store.flush()
                self._tell([*map(self._stamped, self.store.events())])
            if interval.last:
                self._tell([self.summary()])
            self.ended = interval.last
            messages, self._messages = self._messages, []
        return messages


def _capture_fields(mask: tone_mask) -> Document:
    return {"nbplc:plan": mask.plan.name, "nbplc:notches_hz": mask.notches}


def _without_nulls(report: Document) -> Document:
    return {
        k: _without_nulls(v) if isinstance(v, dict) else v
        for k, v in report.items()
        if v is not None
    }


class compliance_monitor(gr.hier_block2):
    """Volts in. It judges each interval, follows violations, and tells its listeners.

    The "verdicts" port gives a short dictionary an interval, and "events" one for each start and
    end of a violation. "verdict" gives a pair for Message Pair to Var.
    `publish` is a ZeroMQ address, or a port on the loopback interface.
    With `frames`, a store or a page, each frame is an event too.
    `sna` is PRIME's subnetwork address.
    `store` is the file of a HistoryStore, and `web` the address of a WebPage, which close() ends.
    """

    def __init__(
        self,
        setup: Setup,
        sample_rate: float,
        *,
        interval_seconds: float = 1.0,
        hysteresis_db: float = 1.0,
        name: str = "",
        publish: str = "",
        captures: CaptureSettings | None = None,
        options: check_options | None = None,
        frames: bool = False,
        sna: bytes | None = None,
        store: str | Path = "",
        store_cap_megabytes: float = DEFAULT_CAP_MEGABYTES,
        web: str = "",
        web_token_file: str | Path = "",
    ) -> None:
        super().__init__(
            "compliance_monitor", gr.io_signature(1, 1, gr.sizeof_float), gr.io_signature(0, 0, 0)
        )
        mask, options = setup.mask(), options or setup.options()
        frames = frames or bool(store or web)
        options = options.changed(kept_frames=MOST_FRAMES if frames else 0)
        kept_seconds = (
            captures.before_seconds + captures.after_seconds + 2 * interval_seconds
            if captures
            else 0
        )
        self._block = line_monitor(mask, sample_rate, options, interval_seconds, kept_seconds)
        self._make_checker = partial(mask_checker, mask, sample_rate, options)
        # A viewer tells probes apart by name.
        name = name or " ".join(filter(None, [platform.node(), publish]))
        self._watch = watch = _Watch(
            name, mask, setup, sample_rate, interval_seconds, hysteresis_db
        )
        watch.block = weakref.ref(self._block)
        if frames:
            watch.frames = FrameEvents(mask, sample_rate, options.calibrated, sna)
        if captures:
            fields = {
                **_capture_fields(mask),
                "nbplc:calibrated": options.calibrated,
                "nbplc:computed": False,
            }
            watch.captures = CaptureStore(captures, sample_rate, fields)
        if publish:
            from ..sockets import publish as open_publisher

            socket = open_publisher(publish, _QUEUE_LENGTH_WITH_FRAMES if frames else _QUEUE_LENGTH)
            weakref.finalize(self, socket.close)
            self.add_listener(
                lambda report: socket.send(json.dumps(report, allow_nan=False).encode())
            )
        closing = ExitStack()
        self._close = weakref.finalize(self, closing.close)
        self.url: str | None = None
        """Of the page."""
        if web:
            page = closing.enter_context(WebPage(web, store, web_token_file))
            self.url = page.url
            self.add_listener(page)
        if store:
            watch.store = closing.enter_context(HistoryStore(store, store_cap_megabytes))
            self.add_listener(watch.store)
        self._block.on_interval(watch)
        self.connect(self, self._block)
        self.message_port_register_hier_in("control")
        self.msg_connect(self, "control", self._block, "control")
        for port in ("verdicts", "verdict", "events"):
            self.message_port_register_hier_out(port)
            self.msg_connect(self._block, port, self, port)

    def close(self) -> None:
        """Closes the store and the page, as the program's end does too."""
        self._close()

    def set_mask(self, mask: tone_mask) -> None:
        """Takes other notches, or another plan that the rate holds, as does the "control" port."""
        self._block.set_mask(mask)

    def mask(self) -> tone_mask:
        return self._block.mask()

    def add_listener(self, listener: Listener) -> None:
        """It gets every document, in the block's thread, so it should be quick."""
        self._watch.listeners.append(listener)

    def follow(self, clock: SourceClock) -> None:
        """Takes a radio source's `clock`, to report its stalls and a wrong rate as events."""
        blank = documents.result_fields(self._make_checker().result())
        self._watch.unjudged = blank | {
            "gaps": 1,
            "rules": [],
            "conditions": [],
            "traces": [],
            "limits": [],
        }
        self._watch.clock = clock
        clock.listeners.append(self._watch.hear_clock)

    def describe_source(self, device: Document, doubts: list[str]) -> None:
        """Each report then names the device, and has these doubts of its calibration."""
        self._watch.source_fields = {"device": device}
        self._watch.conditions = [{"id": "unconfirmed-calibration", "text": t} for t in doubts]

    def reset_max_hold(self) -> None:
        self._watch.picture.reset_max_hold()

    def summary(self) -> Document:
        return self._watch.summary()

    @property
    def ended(self) -> bool:
        """Its input has ended. A source that waits for samples may outlast that."""
        return self._watch.ended

    @property
    def error(self) -> Exception | None:
        """Why a listener was dropped, if one was."""
        return self._watch.error
