# SPDX-License-Identifier: GPL-3.0-or-later
"""The system's own IP over the `ip` example."""

import subprocess
import sys

import pytest

from helpers import namespaces
from helpers.support import COMMAND, program
from helpers.windows import OFFSCREEN


def test_ping_and_tcp_cross_between_two_namespaces(tmp_path):
    ping = program("ping")
    if not namespaces.can_be_made():
        pytest.skip("no network namespace with a TUN device can be made here")
    subprocess.run([*COMMAND, "grc", "ip", "--compile", tmp_path], check=True, capture_output=True)
    environment = OFFSCREEN | {"XDG_CONFIG_HOME": str(tmp_path)}
    with namespaces.joined_by([sys.executable, "ip_tunnel.py"], env=environment) as ends:
        words = [ping, "-c", "1", "-W", "40", "-s", "1000", namespaces.ADDRESSES[1]]
        shown = subprocess.check_output([*ends[0], *words], text=True)
        assert "1008 bytes from 192.0.2.2" in shown and "wrong data" not in shown
        namespaces.tcp_seconds(ends, 4000, timeout=70)  # It compares the far end's checksum.
