"""The compliance monitor as one block."""

import datetime
import json
import platform
import weakref
from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr

from .._nbplc import check_options, interval_result, line_monitor, tone_mask
from ..measuring_setup import Setup
from ..report import documents
from ..report.documents import Document
from .captures import CaptureSettings, CaptureStore
from .events import ViolationTracker
from .reports import VERDICTS, Picture

Listener = Callable[[Document], object]

# Intervals that a subscriber may fall behind by.
_QUEUE_LENGTH = 32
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
        self._fields = {**documents.mask_fields(mask), "setup": setup.describe()}
        self._tracker = ViolationTracker(hysteresis_db)
        self._counts = dict.fromkeys(VERDICTS, 0)
        self._seconds = 0.0
        self._gaps = 0
        self.picture = Picture()
        self.listeners: list[Listener] = []
        self.captures: CaptureStore | None = None
        self.block: Callable[[], line_monitor | None] = lambda: None
        self.error: Exception | None = None
        self.ended = False

    def _stamped(self, fields: Document) -> Document:
        now = datetime.datetime.now(datetime.UTC).isoformat(timespec="milliseconds")
        return documents.versioned("monitor", {"probe": self._name, "time": now, **fields})

    def summary(self) -> Document:
        seen = [verdict for verdict in VERDICTS[:3] if self._counts[verdict]]
        return self._stamped(
            {
                "event": "summary",
                "verdict": documents.overall_verdict(seen) if seen else "inconclusive",
                "seconds": self._seconds,
                "intervals": dict(self._counts),
                "violations": self._tracker.count,
                "open_violations": self._tracker.open_rules(),
                "gaps": self._gaps,
                **self._fields,
            }
        )

    def _reports(self, interval: interval_result) -> list[Document]:
        start, self._seconds = (
            round(n / self._rate, 6)
            for n in (interval.first_sample, interval.first_sample + interval.samples)
        )
        if (
            self._seconds - start < _SHORTEST_REPORTED_SHARE * self._interval_seconds
            and interval.verdict != "fail"
        ):
            return []
        self._counts[interval.verdict] += 1
        self._gaps += interval.result.gaps
        events = self._tracker.update(interval, start, self._seconds)
        for event in events:
            if self.captures and event["event"] == "violation_start":
                self.captures.trigger(interval.first_sample, interval.samples, event["rule"])
        report = {
            "event": "interval",
            **documents.result_fields(interval.result),
            "verdict": interval.verdict,
            "interval": interval.number,
            "seconds": self._seconds,
            "violations": self._tracker.count,
            **self._fields,
            **self.picture.fields(interval.result),
        }
        return [report, *events]

    def __call__(self, interval: interval_result) -> list[Any]:
        reports = self._reports(interval)
        if self.captures and (block := self.block()):
            reports += self.captures.advance(
                interval.first_sample + interval.samples, block.history, interval.last
            )
        reports = [*map(self._stamped, reports), *([self.summary()] if interval.last else [])]
        for listener in list(self.listeners):
            try:
                for report in reports:
                    listener(report)
            except (
                OSError
            ) as error:  # a full disk or a closed pipe must not cost the other listeners
                self.error = error
                self.listeners.remove(listener)
        self.ended = interval.last
        return [
            pmt.to_pmt(_without_nulls(r))
            for r in reports
            if r["event"] not in ("interval", "summary")
        ]


def _without_nulls(report: Document) -> Document:
    return {
        k: _without_nulls(v) if isinstance(v, dict) else v
        for k, v in report.items()
        if v is not None
    }


class compliance_monitor(gr.hier_block2):
    """Volts in. It judges each interval, follows violations, and tells its listeners.

    The "verdicts" port gives a short dictionary an interval, and "events" one for each start and
    end of a violation. `publish` is a ZeroMQ address, or a port on the loopback interface.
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
    ) -> None:
        super().__init__(
            "compliance_monitor", gr.io_signature(1, 1, gr.sizeof_float), gr.io_signature(0, 0, 0)
        )
        mask, options = setup.mask(), options or setup.options()
        kept_seconds = (
            captures.before_seconds + captures.after_seconds + 2 * interval_seconds
            if captures
            else 0
        )
        self._block = line_monitor(mask, sample_rate, options, interval_seconds, kept_seconds)
        # A viewer tells probes apart by name.
        name = name or " ".join(filter(None, [platform.node(), publish]))
        self._watch = watch = _Watch(
            name, mask, setup, sample_rate, interval_seconds, hysteresis_db
        )
        watch.block = weakref.ref(self._block)
        if captures:
            fields = {
                "nbplc:plan": mask.plan.name,
                "nbplc:notches_hz": mask.notches,
                "nbplc:calibrated": options.calibrated,
            }
            watch.captures = CaptureStore(captures, sample_rate, fields)
        if publish:
            from .sockets import publish as open_publisher

            socket = open_publisher(publish, _QUEUE_LENGTH)
            weakref.finalize(self, socket.close)
            self.add_listener(
                lambda report: socket.send(json.dumps(report, allow_nan=False).encode())
            )
        self._block.on_interval(watch)
        self.connect(self, self._block)
        for port in ("verdicts", "events"):
            self.message_port_register_hier_out(port)
            self.msg_connect(self._block, port, self, port)

    def add_listener(self, listener: Listener) -> None:
        """It gets every document, in the block's thread, so it should be quick."""
        self._watch.listeners.append(listener)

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
