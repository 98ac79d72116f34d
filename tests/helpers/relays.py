# SPDX-License-Identifier: GPL-3.0-or-later
"""What may stand between a browser and the page's server, on the loopback interface."""

import select
import socket
import socketserver
import subprocess
import threading
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

from helpers.browser import ask, free_port
from helpers.support import program, wait_until


@contextmanager
def relay(url):
    """Gives its own address, and an event. While that is clear it forwards nothing, and keeps every
    connection open, as a tunnel does whose network has gone."""
    forwarding = threading.Event()

    class Forwarder(socketserver.BaseRequestHandler):
        def handle(self):
            server = "127.0.0.1", urlsplit(url).port
            with suppress(OSError), socket.create_connection(server) as onward:
                other = {self.request: onward, onward: self.request}
                while data := (end := select.select(list(other), [], [])[0][0]).recv(1 << 16):
                    forwarding.wait()
                    other[end].sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Forwarder) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, daemon=True).start()
        forwarding.set()
        try:
            yield f"http://127.0.0.1:{server.server_address[1]}/", forwarding
        finally:
            forwarding.set()
            server.shutdown()


@contextmanager
def reverse_proxy(url):
    """nginx, which has the page under a path of its own."""
    port, kinds = free_port(), ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    folders = " ".join(f"{kind}_temp_path temporary;" for kind in kinds)
    Path("nginx.conf").write_text(
        f"""daemon off; master_process off; pid nginx.pid; events {{}}
        http {{
            access_log off; {folders}
            server {{ listen 127.0.0.1:{port}; location /probes/ {{ proxy_pass {url}; }} }}
        }}"""
    )
    command = [program("nginx"), "-p", Path.cwd(), "-c", "nginx.conf", "-e", "nginx.log"]

    def answers():
        with suppress(OSError):
            return ask(f"http://127.0.0.1:{port}", "/probes/")[0] == 200

    with subprocess.Popen(command) as nginx:
        try:
            wait_until(answers)
            yield f"http://127.0.0.1:{port}/probes/"
        finally:
            nginx.kill()
