# SPDX-License-Identifier: GPL-3.0-or-later
"""The web server's process. Its input is a document of settings, and then each report with the
time at which it was handed over."""

import asyncio
import json
import logging
import os
import pickle
import re
import socket
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from aiohttp import web

from ...report.documents import Document
from ...report.templating import render_page
from ...report.text import printable
from ...units import LATEST_TIME
from ..history.reading import Past, probes_in
from ..history.views import past_view
from ..reports import SOURCE_FAULTS, probe_name
from ..status import event_text
from . import access
from .metrics import Metrics
from .page import LENGTH_BYTES
from .probes import LiveProbe

Found = TypeVar("Found")

MOST_WAITING_QUERIES = 8
_NICENESS = 19
_PIPE_BUFFER_BYTES = 1 << 20
_PIECE_BYTES = 1 << 16
_DAY_SECONDS = 86400
# An open page asks every second, and so learns in this time that the monitor has ended.
_LINGER_SECONDS = 1.5
# They concern the server or the store as a whole, so every view shows the latest of each.
_NOTICES = ("store_fault", "page_fault", "limit_reached", "name_taken")
# A remote probe chooses a capture's name, so no file is served that is not named as ours are.
_CAPTURE_NAME = re.compile(r"violation-\d{8}T\d{6}\.\d{6}Z\.sigmf-meta")


def _number(request: web.Request, key: str) -> float | None:
    if key not in request.query:
        return None
    with suppress(ValueError):
        if 0 <= (value := float(request.query[key])) <= LATEST_TIME:
            return value
    raise web.HTTPBadRequest(text=f"{key} must be a number from 0 to {LATEST_TIME:g}.")


def _last_day(past: Past) -> Document:
    start, stop = past.span(None, None)
    span = max(start, stop - _DAY_SECONDS), stop
    run = past.latest_run() or {}
    is_a_survey = run.get("question") == "survey"
    return {
        "plan": run.get("plan", ""),
        "until": stop if past.extent() else None,
        "intervals": past.intervals(*span),
        "violations": past.count_violations(*span),
        "outages": len(past.findings("outages", *span, most=-1)) if is_a_survey else None,
        "seconds": span[1] - span[0],
        "watched_seconds": past.watched(*span).seconds,
    }


class Site:
    def __init__(self, settings: Document) -> None:
        self._no_store = f"No store is kept. The monitor's {settings['store_setting']} keeps one."
        self._store = settings["store"] and Path(settings["store"])
        self._first_view = settings["first_view"]
        self._live: dict[str, LiveProbe] = {}
        self._notices: dict[str, Document] = {}
        self._metrics = Metrics(self._live)
        self._page = render_page("monitor.html", views=None, first_view=self._first_view)
        self._reader, self._waiting_queries = ThreadPoolExecutor(1), 0
        self.asked_at = time.monotonic() - _LINGER_SECONDS
        """The time.monotonic() at which a page last asked for the present."""

    def hear(self, at: float, report: Document) -> None:
        event = report["event"]
        if event == "store_back":
            self._metrics.store_is_failing = False
        self._metrics.store_is_failing |= event == "store_fault"
        # A remote probe may send anything in the keys that a viewer does not check.
        with suppress(ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
            if event in (*_NOTICES, "store_back"):
                self._notices.pop(event, None)
                self._notices[event] = {"time": time.time(), "text": event_text(report)}
            if "probe" in report:
                name = probe_name(report)
                if "address" in report and event in ("interval", "measuring", *SOURCE_FAULTS):
                    self._forget_what_it_replaces(name, report["address"])
                self._live.setdefault(name, LiveProbe()).add(report, at)

    def _forget_what_it_replaces(self, own_name: str, address: str) -> None:
        """A probe takes the place of one that has gone from its address, or of the address."""
        for name, probe in list(self._live.items()):
            is_another_there = probe.address == address and name != own_name
            if is_another_there and probe.freshness.state in ("silent", "ended"):
                del self._live[name]

    async def _query(self, ask: Callable[[list[Past]], Found], name: str | None = None) -> Found:
        if not (store := self._store):
            raise web.HTTPNotFound(text=self._no_store)
        if self._waiting_queries >= MOST_WAITING_QUERIES:
            raise web.HTTPServiceUnavailable(text="The server is busy. Try again.")

        def read() -> Found:
            with probes_in(store, name) as probes:
                return ask(probes)

        self._waiting_queries += 1
        try:
            return await asyncio.get_running_loop().run_in_executor(self._reader, read)
        except (ValueError, OSError) as error:
            raise web.HTTPNotFound(text=printable(str(error))) from error
        finally:
            self._waiting_queries -= 1

    async def page(self, request: web.Request) -> web.Response:
        return web.Response(body=self._page, content_type="text/html", charset="utf-8")

    async def metrics(self, request: web.Request) -> web.Response:
        kind = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
        return web.Response(body=self._metrics.text(), headers=kind)

    async def server(self, request: web.Request) -> web.Response:
        problem = None
        try:
            await self._query(lambda probes: None)
        except web.HTTPNotFound as error:
            problem = error.text
        notices = list(self._notices.values())
        return web.json_response({"store_problem": problem, "notices": notices})

    async def overview(self, request: web.Request) -> web.Response:
        stored: dict[str, Document] = {}
        with suppress(web.HTTPNotFound):  # server() says why.
            stored = await self._query(lambda probes: {x.name: _last_day(x) for x in probes})
        self.asked_at = time.monotonic()
        live = {name: probe.status() for name, probe in self._live.items()}
        names = sorted(stored | live)
        rows = [{"name": name, "live": live.get(name), "day": stored.get(name)} for name in names]
        return web.json_response(rows)

    async def live(self, request: web.Request) -> web.Response:
        self.asked_at = time.monotonic()
        probe = self._live.get(request.query.get("probe", ""))
        # When this changes, the page asks for the overview and the notices.
        news = [len(self._live), *(each["time"] for each in self._notices.values())]
        known = int(_number(request, "known") or 0)
        return web.json_response(probe and probe.view(known) | {"news": news})

    async def past(self, request: web.Request) -> web.Response:
        start, stop, last = (_number(request, key) for key in ("from", "to", "last"))
        if (start, stop, last) == (None, None, None):
            start, stop = self._first_view.get("from"), self._first_view.get("to")

        def view(probes: list[Past]) -> str:
            first, end = probes[0].span(start, stop)
            since = end - last if last and end - last > first else start
            return json.dumps(past_view(probes[0], since, stop))

        return web.json_response(text=await self._query(view, request.query.get("probe", "")))

    async def capture(self, request: web.Request) -> web.StreamResponse:
        violation, name = int(_number(request, "violation") or 0), request.query.get("probe", "")
        meta = Path(await self._query(lambda probes: probes[0].capture(violation) or "none", name))
        path = meta.with_suffix(f".sigmf-{request.match_info['part']}")
        if not (_CAPTURE_NAME.fullmatch(meta.name) and path.is_file() and not path.is_symlink()):
            raise web.HTTPNotFound(text="That capture is not on this computer.")
        response = web.StreamResponse()
        response.headers["Content-Disposition"] = f"attachment; filename={path.name}"
        response.content_length = path.stat().st_size
        await response.prepare(request)
        with path.open("rb") as file:
            while piece := file.read(_PIECE_BYTES):
                await response.write(piece)
                access.connection_of(request).renew()
        return response


async def _next_message(pipe: asyncio.StreamReader) -> Any:
    length = int.from_bytes(await pipe.readexactly(LENGTH_BYTES))
    return pickle.loads(await pipe.readexactly(length))


async def _serve() -> None:
    loop, pipe = asyncio.get_running_loop(), asyncio.StreamReader(_PIPE_BUFFER_BYTES)
    await loop.connect_read_pipe(lambda: asyncio.StreamReaderProtocol(pipe), sys.stdin)
    settings = await _next_message(pipe)
    site = Site(settings)
    application = web.Application(middlewares=[access.access_control(settings["token"])])
    application.on_response_prepare.append(access.add_security_headers)
    application.router.add_get("/", site.page)
    application.router.add_get("/metrics", site.metrics)
    application.router.add_get("/api/server", site.server)
    application.router.add_get("/api/probes", site.overview)
    application.router.add_get("/api/live", site.live)
    application.router.add_get("/api/past", site.past)
    application.router.add_get("/api/capture/{part:meta|data}", site.capture, allow_head=False)
    runner = web.AppRunner(application, access_log=None)
    await runner.setup()
    all_open: set[access.LimitedConnection] = set()

    def connection() -> access.LimitedConnection:
        assert runner.server
        return access.LimitedConnection(runner.server(), all_open)

    server = await loop.create_server(connection, sock=socket.socket(fileno=settings["socket"]))
    with suppress(asyncio.IncompleteReadError):  # The monitor has ended.
        while True:
            site.hear(*await _next_message(pipe))
    if time.monotonic() - site.asked_at < _LINGER_SECONDS:
        await asyncio.sleep(_LINGER_SECONDS)
    server.close()


def _give_way() -> None:
    """Under the idle policy, which only Linux has, a measuring thread that wakes never waits."""
    os.nice(_NICENESS)
    with suppress(AttributeError, OSError):
        os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))


if __name__ == "__main__":
    _give_way()
    # A client's malformed request must not fill the monitor's log.
    logging.getLogger("aiohttp.server").disabled = True
    asyncio.run(_serve())
