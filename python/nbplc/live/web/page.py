# SPDX-License-Identifier: GPL-3.0-or-later
"""The listener that hands the monitor's reports to the web server.

The server is a process of its own, at a low priority. So no client can take Python's lock, or much
of a core, from the measurement.
"""

import importlib.util
import ipaddress
import os
import pickle
import queue
import socket
import subprocess
import sys
import threading
from contextlib import AbstractContextManager, suppress
from pathlib import Path

from ...report.documents import Document
from ...settings import setting_name

# 80 bits, if it is made of hexadecimal digits.
_SHORTEST_TOKEN = 20
_MOST_WAITING_REPORTS = 2000
_CLOSING_SECONDS = 5
LENGTH_BYTES = 4
"""Each document in the server's pipe is a pickle, after its length. JSON would take ten times as
long over the traces, and no one else can write to that pipe."""


def _host_and_port(address: str) -> tuple[str, int]:
    host, _, port = address.removeprefix("http://").rstrip("/").rpartition(":")
    if not (port.isascii() and port.isdecimal() and int(port) < 1 << 16):
        raise ValueError(f"the page's address is a port or HOST:PORT, not {address!r}")
    return host.strip("[]").replace("localhost", "") or "127.0.0.1", int(port)


def _read_token(path: Path) -> str:
    data = path.read_bytes()
    is_utf16 = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    token = data.decode("utf-16" if is_utf16 else "utf-8-sig", "replace").strip()
    if len(token) < _SHORTEST_TOKEN or not (token.isascii() and token.isprintable()):
        raise ValueError(
            f"{path} must hold one line of {_SHORTEST_TOKEN} or more ASCII characters, such as "
            "'openssl rand -hex 16' prints"
        )
    return token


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


class WebPage(AbstractContextManager["WebPage"]):
    """A listener that serves the monitor's page, and /metrics for Prometheus.

    `address` is a port on the loopback interface, or HOST:PORT. Port 0 takes any that is free, and
    `url` names it. Any address but loopback needs a `token_file`. With a `store`, the page shows
    the past too. Call close() at the end, or use it in a `with` statement.
    """

    def __init__(
        self, address: str, store: str | Path | None = None, token_file: str | Path | None = None
    ) -> None:
        for package in ("aiohttp", "prometheus_client", "jinja2"):
            if not importlib.util.find_spec(package):
                raise ModuleNotFoundError(
                    f"the page needs the Python package {package}", name=package
                )
        token = _read_token(Path(token_file)) if token_file else ""
        with _listening_socket(str(address), bool(token)) as listening:
            host, port = listening.getsockname()[:2]
            self.url = f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
            self._server = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.server"],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                pass_fds=[listening.fileno()],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
                # It ends with its input, and not by a Ctrl-C of its own. A new session would do
                # that too, but Linux gives each session its share of the cores at any priority.
                process_group=0,
            )
            settings = {
                "socket": listening.fileno(),
                "token": token,
                "store": store and str(Path(store).absolute()),
                "store_setting": setting_name("store"),
            }
        self._waiting: queue.SimpleQueue[Document | None] = queue.SimpleQueue()
        self._waiting.put(settings)
        self._feeder = threading.Thread(target=self._feed, name="nbplc page", daemon=True)
        self._feeder.start()

    def __call__(self, report: Document) -> None:
        if self._feeder.is_alive() and self._waiting.qsize() < _MOST_WAITING_REPORTS:
            self._waiting.put(report)

    def _feed(self) -> None:
        assert self._server.stdin
        with suppress(BrokenPipeError), self._server.stdin as pipe:
            while (report := self._waiting.get()) is not None:
                shown = {key: value for key, value in report.items() if key != "constellation"}
                # A remote probe may nest its own keys without end.
                with suppress(RecursionError):
                    data = pickle.dumps(shown)
                    pipe.write(len(data).to_bytes(LENGTH_BYTES) + data)
                if self._waiting.empty():
                    pipe.flush()

    def wait(self, seconds: float | None = None) -> None:
        """Serves for so long, or until it is interrupted."""
        with suppress(subprocess.TimeoutExpired):
            self._server.wait(seconds)
            raise ValueError("the page's server has stopped")

    def close(self) -> None:
        self._waiting.put(None)
        try:
            self._server.wait(_CLOSING_SECONDS)
        except subprocess.TimeoutExpired:
            self._server.kill()
            self._server.wait()

    def __exit__(self, *exception: object) -> None:
        self.close()
