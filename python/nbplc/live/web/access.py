# SPDX-License-Identifier: GPL-3.0-or-later
"""Who may ask the server, and how much."""

import asyncio
import base64
import hmac
import ipaddress
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

from aiohttp import web

MOST_CONNECTIONS = 128
PATIENCE_SECONDS = 10
"""A client is cut off if it takes longer to send a request, or to take a piece of the answer."""
MOST_REQUESTS_A_SECOND = 20
"""On one connection. The page makes one."""

_SECURITY_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'unsafe-inline'; style-src "
    "'unsafe-inline'; img-src data:; connect-src 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class LimitedConnection(asyncio.Protocol):
    """Stands before aiohttp's protocol, which has no limits of this kind."""

    def __init__(self, inner: asyncio.Protocol, all_open: set["LimitedConnection"]) -> None:
        self._inner, self._all_open = inner, all_open
        self._deadline: asyncio.TimerHandle | None = None
        self._second = self._requests = 0

    def connection_made(self, transport: Any) -> None:
        self._transport = transport
        self._inner.connection_made(transport)
        self._all_open.add(self)
        self.renew()
        if len(self._all_open) > MOST_CONNECTIONS:
            transport.abort()

    def connection_lost(self, error: Exception | None) -> None:
        self._all_open.discard(self)
        if self._deadline:
            self._deadline.cancel()
        self._inner.connection_lost(error)

    def data_received(self, data: bytes) -> None:
        self._inner.data_received(data)

    def pause_writing(self) -> None:
        self._inner.pause_writing()

    def resume_writing(self) -> None:
        self._inner.resume_writing()

    def renew(self) -> None:
        if self._deadline:
            self._deadline.cancel()
        loop = asyncio.get_running_loop()
        self._deadline = loop.call_later(PATIENCE_SECONDS, self._transport.abort)

    def is_greedy(self) -> bool:
        """Counts one request."""
        if (second := int(time.monotonic())) != self._second:
            self._second, self._requests = second, 0
        self._requests += 1
        return self._requests > MOST_REQUESTS_A_SECOND


def connection_of(request: web.Request) -> LimitedConnection:
    protocol = request.transport and request.transport.get_protocol()
    if not isinstance(protocol, LimitedConnection):
        raise web.HTTPServiceUnavailable(text="The connection is closed.")
    return protocol


def _names_this_computer(host: str) -> bool:
    """Another site can point its own name at loopback, but the browser then sends that name."""
    with suppress(ValueError):
        name = urlsplit(f"//{host}").hostname or ""
        return "@" not in host and (name == "localhost" or ipaddress.ip_address(name).is_loopback)
    return False


def _offered_token(authorization: str) -> bytes:
    """Prometheus sends it as a bearer's token, and a browser as the password of any user."""
    scheme, _, value = authorization.partition(" ")
    with suppress(ValueError):
        if scheme.lower() == "basic":
            return base64.b64decode(value).partition(b":")[2]
        if scheme.lower() == "bearer":
            return value.encode()
    return b""


def access_control(token: str) -> Any:
    """Without a token, the server is on loopback."""

    @web.middleware
    async def admit(
        request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        connection = connection_of(request)
        offered = _offered_token(request.headers.get("Authorization", ""))
        if connection.is_greedy():
            refusal = web.Response(status=429, text="Too many requests.")
        elif token and not hmac.compare_digest(offered, token.encode()):
            ask = {"WWW-Authenticate": 'Basic realm="nbplc: the password is the token"'}
            refusal = web.Response(status=401, text="This page needs its token.", headers=ask)
        elif not (token or _names_this_computer(request.headers.get("Host", ""))):
            refusal = web.Response(status=403, text="This page is for localhost only.")
        else:
            connection.renew()
            return await handler(request)
        refusal.force_close()
        return refusal

    return admit


async def add_security_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_SECURITY_HEADERS)
