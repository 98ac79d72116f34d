# SPDX-License-Identifier: GPL-3.0-or-later
"""Two network namespaces, joined only by a program's TUN interfaces plca and plcb."""

import hashlib
import random
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

ADDRESSES = "192.0.2.1", "192.0.2.2"
_UNSHARE = ["unshare", "--map-root-user", "--net"]
_SERVER = """
import hashlib, socket
server = socket.create_server(("192.0.2.2", 5001))
print(flush=True)
link, _ = server.accept()
link.sendall(hashlib.sha256(link.makefile("rb").read()).digest())
"""
_CLIENT = """
import socket, sys
link = socket.create_connection(("192.0.2.2", 5001))
link.sendall(sys.stdin.buffer.read())
link.shutdown(socket.SHUT_WR)
sys.stdout.buffer.write(link.makefile("rb").read())
"""


def can_be_made():
    try:
        trial = [*_UNSHARE, "ip", "tuntap", "add", "plca", "mode", "tun"]
        return subprocess.run(trial, capture_output=True).returncode == 0
    except FileNotFoundError:
        return False


def _within(process):
    return ["nsenter", f"--target={process.pid}", "--user", "--net", "--preserve-credentials"]


def _started(stack, command, **options):
    process = stack.enter_context(subprocess.Popen(command, **options))
    stack.callback(process.kill)
    return process


def _is_running_its_flowgraph(process):
    """GNU Radio's TUN block loses what it reads before that. Threads are named for their blocks."""
    with suppress(OSError):  # A thread has just ended.
        names = Path(f"/proc/{process.pid}/task").glob("*/comm")
        return any(name.read_text().startswith("throttle") for name in names)
    return False


@contextmanager
def joined_by(command, **options):
    """Gives the words that run a command at each end."""
    with ExitStack() as stack:
        link = _started(stack, [*_UNSHARE, *command], **options)
        while not _is_running_its_flowgraph(link):
            assert link.poll() is None, "the program ended before it had started its flowgraph"
            time.sleep(0.1)
        holder = [*_within(link), "unshare", "--net", "sh", "-c", "echo; exec sleep infinity"]
        far = _started(stack, holder, stdout=subprocess.PIPE)
        assert far.stdout.readline()
        ends = _within(link), _within(far)
        subprocess.run([*ends[0], "ip", "link", "set", "plcb", "netns", str(far.pid)], check=True)
        for end, name, address in zip(ends, ("plca", "plcb"), ADDRESSES, strict=True):
            subprocess.run([*end, "ip", "address", "add", f"{address}/24", "dev", name], check=True)
            subprocess.run([*end, "ip", "link", "set", name, "up"], check=True)
        yield ends


def tcp_seconds(ends, size, timeout):
    """From the connection's start until the far end's checksum of all the bytes is back."""
    data = random.Random(1).randbytes(size)
    with ExitStack() as stack:
        server = _started(stack, [*ends[1], sys.executable, "-c", _SERVER], stdout=subprocess.PIPE)
        assert server.stdout.readline()
        start = time.monotonic()
        client = [*ends[0], sys.executable, "-c", _CLIENT]
        answer = subprocess.check_output(client, input=data, timeout=timeout)
        assert answer == hashlib.sha256(data).digest()
        return time.monotonic() - start
