# SPDX-License-Identifier: GPL-3.0-or-later
"""The compliance monitor as one block."""

import platform
import threading
import weakref
from contextlib import ExitStack
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from gnuradio import gr

from .._nbplc import check_options, line_monitor, mask_checker, tone_mask
from ..flowgraph import forward_ports
from ..judging.setup import Setup
from ..radios.calibrating.calibration import load_calibration
from ..radios.receiving.clock import SourceClock
from ..report import documents
from ..report.documents import Document
from .captures import CaptureSettings, CaptureStore
from .frames import MOST_FRAMES, FrameEvents
from .history.store import DEFAULT_CAP_MEGABYTES, HistoryStore
from .probe_names import ProbeNames
from .reporter import Listener, Reporter
from .reports import HEARTBEAT_SECONDS, storable
from .status import event_text
from .survey_reports import SurveyReports
from .web.page import WebPage

# Those of the monitors that are running in this process.
_names_in_use: set[str] = set()


def _keep_beating(reporter: "weakref.ref[Reporter]", closed: threading.Event) -> None:
    """The reference is weak, so that this thread keeps no monitor alive."""
    while not closed.wait(HEARTBEAT_SECONDS) and (alive := reporter()):
        alive.beat()
        del alive


def _close_the_store(store: HistoryStore) -> None:
    """The listeners have had their summary, so what is left to say goes to the log."""
    store.close()
    for event in store.events():
        gr.logger("compliance_monitor").warn(event_text(event))


def _warning_once_dropped(monitor: "weakref.ref[compliance_monitor]") -> Listener:
    """A flowgraph goes on measuring with a monitor whose Python object has gone."""
    warn_once = cache(gr.logger("compliance_monitor").warn)

    def listener(report: Document) -> None:
        if monitor() is None and report["event"] == "interval":
            warn_once(
                "nothing is stored, shown or published any more, because the program has dropped "
                "this monitor: keep it in a variable while it runs"
            )

    return listener


class compliance_monitor(gr.hier_block2):
    """Volts in. It judges each interval, follows violations, and tells its listeners.

    The "verdicts" port gives a short dictionary an interval, and "events" one for each start and
    end of a violation. "verdict" gives a pair for Message Pair to Var.
    `publish` is a ZeroMQ address, or a port on the loopback interface.
    With `frames`, a store or a page, each frame is an event too.
    If another probe runs under its `name`, here or on the same store, it gets a number.
    `sna` is PRIME's subnetwork address.
    `store` is the file of a HistoryStore, and `web` the address of a WebPage, which close() ends.
    """

    # The questions that it asks of the line.
    _judges, _surveys = True, False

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
        if calibration := setup.calibration:
            setup = replace(setup, transducers=list(setup.transducers))
            setup.add_calibration(load_calibration(calibration).curve)
        mask, options = setup.mask(), options or setup.options()
        frames = frames or bool(store or web) or self._surveys
        options = options.changed(kept_frames=MOST_FRAMES if frames else 0)
        kept_seconds = 2 * interval_seconds + 1 if self._surveys else 0.0
        if captures:
            kept_seconds = captures.before_seconds + captures.after_seconds + 2 * interval_seconds
        self._block = line_monitor(
            mask, sample_rate, options, interval_seconds, kept_seconds, self._judges
        )
        self._make_checker = partial(mask_checker, mask, sample_rate, options)
        # A viewer tells probes apart by name.
        name = storable(name or " ".join(filter(None, [platform.node(), publish])))
        free_names = ProbeNames(_names_in_use, store)
        reporter = Reporter(name, free_names, setup, sample_rate, interval_seconds, hysteresis_db)
        reporter.input_fields |= {
            "calibrated": options.calibrated,
            "calibration": Path(calibration).name if calibration else None,
        }
        self._reporter = reporter
        reporter.block = weakref.ref(self._block)
        if calibration:  # until describe_source() knows better
            text = f"Nothing confirms that {calibration} was made with this source as it is set."
            reporter.conditions = [{"id": "unconfirmed-calibration", "text": text}]
        if frames:
            reporter.frames = FrameEvents(mask, sample_rate, options.calibrated, sna)
        if self._surveys:
            from ..survey.surveyor import Surveyor  # SciPy takes a while to import

            reporter.survey = SurveyReports(Surveyor(mask, sample_rate))
        if captures:
            reporter.captures = CaptureStore(captures, sample_rate, {"nbplc:computed": False})
        if publish:
            from .publisher import Publisher

            publisher = Publisher(publish, interval_seconds, frames)
            weakref.finalize(self, publisher.close)
            self.add_listener(publisher)
        closing = ExitStack()
        self._close = weakref.finalize(self, closing.close)
        closing.callback(free_names.release)
        self.url: str | None = None
        """Of the page."""
        if web:
            reporter.page = closing.enter_context(WebPage(web, store, web_token_file))
            self.url = reporter.page.url
            self.add_listener(reporter.page)
        if store:
            reporter.store = HistoryStore(store, store_cap_megabytes)
            closing.callback(_close_the_store, reporter.store)
            self.add_listener(reporter.store)
        if store or web or publish:
            self.add_listener(_warning_once_dropped(weakref.ref(self)))
        closed = threading.Event()
        closing.callback(closed.set)
        beating = weakref.ref(reporter), closed
        threading.Thread(target=_keep_beating, args=beating, name="heartbeat", daemon=True).start()
        self._block.on_interval(reporter)
        self.connect(self, self._block)
        forward_ports(self, self._block, ["control"], ["verdicts", "verdict", "events"])

    def close(self) -> None:
        """Closes the store and the page, as the program's end does too."""
        self._close()

    def set_mask(self, mask: tone_mask) -> None:
        """Takes other notches, or another plan that the rate holds, as does the "control" port."""
        self._block.set_mask(mask)

    def mask(self) -> tone_mask:
        return self._block.mask()

    def add_listener(self, listener: Listener) -> None:
        """It gets every document, one at a time. The measurement waits, so it should be quick.

        What it raises becomes `error` and the event "monitor_fault". The other listeners still
        hear every report. After an OSError it is dropped. A listener that refers to the monitor,
        as a method of its flowgraph does, keeps it from being freed.
        """
        self._reporter.listeners.append(listener)

    def follow(self, clock: SourceClock) -> None:
        """Takes a radio source's `clock`, to report its stalls and a wrong rate as events."""
        blank = documents.result_fields(self._make_checker().result())
        no_readings: Document = {"rules": [], "conditions": [], "traces": [], "limits": []}
        self._reporter.unjudged = blank | no_readings | {"gaps": 1}
        self._reporter.clock = clock
        clock.listeners.append(self._reporter.hear_clock)

    def describe_source(self, device: Document, doubts: list[str]) -> None:
        """Each report then names the device, and has these doubts of its calibration."""
        self._reporter.source_fields = {"device": device}
        self._reporter.conditions = [{"id": "unconfirmed-calibration", "text": t} for t in doubts]

    def reset_max_hold(self) -> None:
        self._reporter.picture.reset_max_hold()

    def summary(self) -> Document:
        return self._reporter.summary()

    @property
    def ended(self) -> bool:
        """Its input has ended, or the flowgraph is stopped or locked. A source that waits for
        samples may outlast that."""
        return self._reporter.ended

    @property
    def error(self) -> BaseException | None:
        """The latest that a listener, or the making of a report, has raised."""
        return self._reporter.error
