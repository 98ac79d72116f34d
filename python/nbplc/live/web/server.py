# SPDX-License-Identifier: GPL-3.0-or-later
"""The web server's process. Its input is a document of settings, and then one for each report."""

import asyncio
import json
import logging
import os
import pickle
import re
import socket
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from aiohttp import web

from ...report.documents import Document
from ...report.templating import render_page
from ..history.reading import Past, probes_in
from ..history.views import past_view
from ..reports import MOST_PROBES, probe_name
from . import access
from .metrics import Metrics
from .page import LENGTH_BYTES
from .probes import LiveProbe

Found = TypeVar("Found")

MOST_WAITING_QUERIES = 8
_NICENESS = 19
_PIPE_BUFFER_BYTES = 1 << 20
_PIECE_BYTES = 1 << 16
_LATEST_TIME = 1e10
_DAY_SECONDS = 86400
# A remote probe chooses a capture's name, so no file is served that is not named as ours are.
_CAPTURE_NAME = re.compile(r"violation-\d{8}T\d{6}\.\d{6}Z\.sigmf-meta")


def _number(request: web.Request, key: str) -> float | None:
    if key not in request.query:
        return None
    with suppress(ValueError):
        if 0 <= (value := float(request.query[key])) <= _LATEST_TIME:
            return value
    raise web.HTTPBadRequest(text=f"{key} must be a number from 0 to {_LATEST_TIME:g}.")


def _last_day(past: Past) -> Document:
    stop = past.span(None, None)[1]
    span = stop - _DAY_SECONDS, stop
    counts = {"intervals": past.intervals(*span), "violations": past.count_violations(*span)}
    return {"plan": past.plan, "until": stop, **counts}


class Site:
    def __init__(self, store: str | None, store_setting: str) -> None:
        self._no_store = f"No store is kept. The monitor's {store_setting} keeps one."
        self._store = store and Path(store)
        self._live: dict[str, LiveProbe] = {}
        self._metrics = Metrics(self._live)
        self._page = render_page("monitor.html", views=None)
        self._reader, self._waiting_queries = ThreadPoolExecutor(1), 0

    def hear(self, report: Document) -> None:
        name = probe_name(report)
        if name in self._live or len(self._live) < MOST_PROBES:
            # A remote probe may send anything in the keys that a viewer does not check.
            with suppress(ArithmeticError, LookupError, TypeError, ValueError):
                self._live.setdefault(name, LiveProbe()).add(report)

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
            raise web.HTTPNotFound(text=json.dumps(str(error))[1:-1]) from error
        finally:
            self._waiting_queries -= 1

    async def page(self, request: web.Request) -> web.Response:
        return web.Response(body=self._page, content_type="text/html", charset="utf-8")

    async def metrics(self, request: web.Request) -> web.Response:
        kind = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
        return web.Response(body=self._metrics.text(), headers=kind)

    async def overview(self, request: web.Request) -> web.Response:
        stored: dict[str, Document] = {}
        with suppress(web.HTTPNotFound):
            stored = await self._query(lambda probes: {x.name: _last_day(x) for x in probes})
        live = {name: probe.status() for name, probe in self._live.items()}
        names = sorted(stored | live)
        rows = [{"name": name, "live": live.get(name), "day": stored.get(name)} for name in names]
        return web.json_response(rows)

    async def live(self, request: web.Request) -> web.Response:
        probe = self._live.get(request.query.get("probe", ""))
        return web.json_response(probe and probe.view(int(_number(request, "known") or 0)))

    async def past(self, request: web.Request) -> web.Response:
        start, stop, last = (_number(request, key) for key in ("from", "to", "last"))

        def view(probes: list[Past]) -> str:
            first, end = probes[0].span(start, stop)
            return json.dumps(past_view(probes[0], max(first, end - last) if last else first, end))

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


async def _next_document(pipe: asyncio.StreamReader) -> Document:
    length = int.from_bytes(await pipe.readexactly(LENGTH_BYTES))
    return pickle.loads(await pipe.readexactly(length))


async def _serve() -> None:
    loop, pipe = asyncio.get_running_loop(), asyncio.StreamReader(_PIPE_BUFFER_BYTES)
    await loop.connect_read_pipe(lambda: asyncio.StreamReaderProtocol(pipe), sys.stdin)
    settings = await _next_document(pipe)
    site = Site(settings["store"], settings["store_setting"])
    application = web.Application(middlewares=[access.access_control(settings["token"])])
    application.on_response_prepare.append(access.add_security_headers)
    application.router.add_get("/", site.page)
    application.router.add_get("/metrics", site.metrics)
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
            site.hear(await _next_document(pipe))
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
