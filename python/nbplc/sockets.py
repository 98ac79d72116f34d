# SPDX-License-Identifier: GPL-3.0-or-later
"""ZeroMQ sockets that stay on this machine unless told otherwise, and never block."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import zmq

_MOST_MESSAGE_BYTES = 16 << 20


def full_address(address: str) -> str:
    """A bare port number is on the loopback interface."""
    return f"tcp://127.0.0.1:{address}" if address.isdecimal() else address


@contextmanager
def _socket(kind: int, queue_length: int) -> Iterator[Any]:
    socket: Any = zmq.Context.instance().socket(kind)
    socket.sndhwm = socket.rcvhwm = queue_length
    socket.maxmsgsize = _MOST_MESSAGE_BYTES
    socket.linger = 200
    try:
        yield socket
    except ValueError:
        socket.close(0)
        raise


def _attach(attach: Any, address: str) -> None:
    try:
        attach(full_address(address))
    except zmq.ZMQError as error:
        raise ValueError(
            f"cannot use the address {address}: {zmq.strerror(error.errno)}"
        ) from error


def publish(address: str, queue_length: int) -> Any:
    """A subscriber that falls further behind than the queue loses messages."""
    with _socket(zmq.PUB, queue_length) as socket:
        _attach(socket.bind, address)
    return socket


def subscribe(addresses: list[str], queue_length: int) -> Any:
    with _socket(zmq.SUB, queue_length) as socket:
        socket.subscribe(b"")
        for address in addresses:
            _attach(socket.connect, address)
    return socket
