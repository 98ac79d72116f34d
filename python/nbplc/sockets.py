# SPDX-License-Identifier: GPL-3.0-or-later
"""ZeroMQ sockets that stay on this machine unless told otherwise, and never block."""

from typing import Any

import zmq

_MOST_MESSAGE_BYTES = 16 << 20


def full_address(address: str) -> str:
    """A bare port number is on the loopback interface."""
    return f"tcp://127.0.0.1:{address}" if address.isdecimal() else address


def _open(kind: int, addresses: list[str], queue_length: int, context: Any = None) -> Any:
    socket: Any = (context or zmq.Context.instance()).socket(kind)
    socket.sndhwm = socket.rcvhwm = queue_length
    socket.maxmsgsize = _MOST_MESSAGE_BYTES
    socket.linger = 200
    if kind == zmq.SUB:
        socket.subscribe(b"")
    attach = socket.connect if kind == zmq.SUB else socket.bind
    for address in addresses:
        try:
            attach(full_address(address))
        except zmq.ZMQError as error:
            socket.close(0)
            reason = zmq.strerror(error.errno)
            if "://" not in full_address(address):
                reason = "it must be a port, or start with tcp:// or ipc://"
            raise ValueError(f"cannot use the address {address}: {reason}") from error
    return socket


def publish(address: str, queue_length: int, context: Any = None) -> Any:
    """A subscriber that falls further behind than the queue loses messages."""
    return _open(zmq.PUB, [address], queue_length, context)


def subscribe(addresses: list[str], queue_length: int) -> Any:
    return _open(zmq.SUB, addresses, queue_length)
