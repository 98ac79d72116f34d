# SPDX-License-Identifier: GPL-3.0-or-later
"""The listener that hands the monitor's reports to the web server.

The server is a process of its own, at a low priority. So no client can take Python's lock, or much
of a core, from the measurement.
"""

import importlib.util
import ipaddress
import os
import pickle
import socket
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Iterable
from contextlib import AbstractContextManager, suppress
from pathlib import Path

from ...files.text import decode
from ...names import counted
from ...report.documents import Document
from ...settings import setting_name
from .. import freshness
from ..report_queue import ReportQueue
from ..reports import MOST_PROBES, probe_name

# 80 bits, if it is made of hexadecimal digits.
_SHORTEST_TOKEN = 20
# An interval's frames follow it within this time, and are sent with it.
_GATHER_SECONDS, _MESSAGES_AT_ONCE = 0.05, 100
# So often it looks whether the server still runs.
_CHECK_SECONDS = 1
# Chosen: even at the lowest priority, a server that works takes a report in far less.
_HUNG_SECONDS = 60
# A server that keeps stopping is started again after twice as long each time, up to this.
_LONGEST_PAUSE_SECONDS = 60
_CLOSING_SECONDS = 5
LENGTH_BYTES = 4
"""Each message in the server's pipe is a pickle, after its length. JSON would take ten times as
long over the traces, and no one else can write to that pipe."""


def _host_and_port(address: str) -> tuple[str, int]:
    host, _, port = address.removeprefix("http://").rstrip("/").rpartition(":")
    if not (port.isascii() and port.isdecimal() and int(port) < 1 << 16):
        raise ValueError(f"the page's address is a port or HOST:PORT, not {address!r}")
    return host.strip("[]").replace("localhost", "") or "127.0.0.1", int(port)


def _read_token(path: Path) -> str:
    token = decode(path.read_bytes()).strip()
    if len(token) < _SHORTEST_TOKEN or not (token.isascii() and token.isprintable()):
        raise ValueError(
            f"{path} must hold one line of {_SHORTEST_TOKEN} or more ASCII characters, such as "
            "'openssl rand -hex 16' prints"
        )
    return token


def check_address(address: str, token_file: str) -> None:
    """Raises ValueError if a page could not be served there now."""
    _listening_socket(address, bool(token_file)).close()


def _listening_socket(address: str, has_token: bool) -> socket.socket:
    host, port = _host_and_port(address)
    try:
        number = ipaddress.ip_address(host)
    except ValueError:
        raise ValueError(f"the page's host is an address such as 127.0.0.1, not {host!r}") from None
    if not (number.is_loopback or has_token):
        raise ValueError(
            f"others could reach the page at {host}, so it needs a token: "
            f"give {setting_name('web_token')} FILE"
        )
    family = socket.AF_INET6 if number.version == 6 else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        reason = os.strerror(error.errno or 0)
        raise ValueError(f"cannot use the address {address}: {reason}") from error


class _Server:
    """The process. Its input is a socket, since a write to that can time out."""

    def __init__(self, listening: socket.socket, settings: Document) -> None:
        self._input, its_end = socket.socketpair()
        self._input.settimeout(_HUNG_SECONDS)
        with its_end:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.server"],
                stdin=its_end.fileno(),
                stdout=subprocess.DEVNULL,
                pass_fds=[listening.fileno()],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
                # It ends with its input, and not by a Ctrl-C of its own. A new session would do
                # that too, but Linux gives each session its share of the cores at any priority.
                process_group=0,
            )
        self.started_at = time.monotonic()
        self._has_hung = False
        self.send([settings | {"socket": listening.fileno()}])

    def send(self, messages: Iterable[object]) -> None:
        pieces = []
        for message in messages:
            with suppress(RecursionError):  # A remote probe may nest its own keys without end.
                data = pickle.dumps(message)
                pieces.append(len(data).to_bytes(LENGTH_BYTES) + data)
        try:
            for first in range(0, len(pieces), _MESSAGES_AT_ONCE):
                self._input.sendall(b"".join(pieces[first : first + _MESSAGES_AT_ONCE]))
        except OSError as error:
            self._has_hung = isinstance(error, TimeoutError)
            self.process.kill()
            self.process.wait()

    def why_it_stopped(self) -> str:
        """Empty while it runs."""
        if (status := self.process.poll()) is None:
            return ""
        if self._has_hung:
            return "hung"
        return f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"

    def close(self) -> None:
        self._input.close()
        try:
            self.process.wait(_CLOSING_SECONDS)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


class WebPage(AbstractContextManager["WebPage"]):
    """A listener that serves the monitor's page, and /metrics for Prometheus.

    `address` is a port on the loopback interface, or HOST:PORT. Port 0 takes any that is free, and
    `url` names it. Any address but loopback needs a `token_file`. With a `store`, the page shows
    the past too, and opens at `start`, `stop` and `probe`, which are as for read_history(). A
    server that dies or hangs is started again, and events() says so. Call close() at the end, or
    use it in a `with` statement.
    """

    def __init__(
        self,
        address: str,
        store: str | Path | None = None,
        token_file: str | Path | None = None,
        *,
        start: float | None = None,
        stop: float | None = None,
        probe: str | None = None,
    ) -> None:
        for package in ("aiohttp", "prometheus_client", "jinja2"):
            if not importlib.util.find_spec(package):
                raise ModuleNotFoundError(
                    f"the page needs the Python package {package}", name=package
                )
        token = _read_token(Path(token_file)) if token_file else ""
        self._listening = _listening_socket(str(address), bool(token))
        host, port = self._listening.getsockname()[:2]
        self.url = f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
        first_view = {"from": start, "to": stop, "probe": probe}
        self._settings = {
            "token": token,
            "store": store and str(Path(store).absolute()),
            "store_setting": setting_name("store"),
            "first_view": {key: value for key, value in first_view.items() if value is not None},
        }
        self._running = _Server(self._listening, self._settings)
        self._waiting = ReportQueue()
        self._events: deque[Document] = deque(maxlen=100)
        self._latest: dict[str, dict[str, tuple[float, Document]]] = {}
        """For each probe, the last report of each kind that a new server needs."""
        self._pause_seconds, self._has_too_many_probes = 0.0, False
        self._closing = threading.Event()
        self._feeder = threading.Thread(target=self._feed, name="nbplc page", daemon=True)
        self._feeder.start()

    @property
    def _server(self) -> "subprocess.Popen[bytes]":
        return self._running.process

    def __call__(self, report: Document) -> None:
        if not self._closing.is_set():
            self._waiting.put(report)

    def events(self) -> list[Document]:
        """The events "page_fault" and "limit_reached" since the last call."""
        return [self._events.popleft() for _ in range(len(self._events))]

    def _feed(self) -> None:
        is_last = False
        while not is_last:
            is_last = self._closing.is_set()
            taken = self._waiting.take(0 if is_last else _CHECK_SECONDS, _GATHER_SECONDS)
            if (cause := self._running.why_it_stopped()) and not is_last:
                self._start_again(cause)
            shown = [(at, _without_constellation(report)) for at, report in taken]
            self._running.send([each for each in shown if self._admit(*each)])
            if dropped := self._waiting.take_dropped():
                reason = f"the page's server is too slow, and missed {counted(dropped, 'report')}"
                self._events.append({"event": "page_fault", "reason": reason})

    def _admit(self, at: float, report: Document) -> bool:
        if "probe" not in report:
            return True
        name = probe_name(report)
        if name != (address := report.get("address", "")):
            self._latest.pop(address, None)
        if name not in self._latest and len(self._latest) >= MOST_PROBES:
            if not self._has_too_many_probes:
                reason = f"the page takes {MOST_PROBES} probes, so {name!r} and more are left out"
                self._events.append(event := {"event": "limit_reached", "reason": reason})
                self._waiting.put(event)
            self._has_too_many_probes = True
            return False
        latest = self._latest.setdefault(name, {})
        if report["event"] in freshness.EVENTS:
            latest[report["event"]] = at, report
        return True

    def _start_again(self, cause: str) -> None:
        reason = f"the page's server {cause}, and is started again"
        self._events.append({"event": "page_fault", "reason": reason})
        self._running.close()
        if time.monotonic() - self._running.started_at > _LONGEST_PAUSE_SECONDS:
            self._pause_seconds = 0
        if self._closing.wait(self._pause_seconds):
            return
        self._pause_seconds = min(2 * self._pause_seconds or 1, _LONGEST_PAUSE_SECONDS)
        with suppress(OSError):  # There is no memory for a process now, so it is tried again.
            self._running = _Server(self._listening, self._settings)
            known = [each for latest in self._latest.values() for each in latest.values()]
            known.sort(key=lambda each: each[0])
            self._running.send(known)

    def wait(self, seconds: float | None = None) -> None:
        """Serves for so long, or until it is interrupted."""
        self._closing.wait(seconds)

    def close(self) -> None:
        self._closing.set()
        self._waiting.wake()
        self._feeder.join(_CLOSING_SECONDS)
        if self._feeder.is_alive():
            self._server.kill()
            self._feeder.join()
        self._running.close()
        self._listening.close()

    def __exit__(self, *exception: object) -> None:
        self.close()


def _without_constellation(report: Document) -> Document:
    return {key: value for key, value in report.items() if key != "constellation"}
