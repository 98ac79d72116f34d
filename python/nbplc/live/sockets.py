"""The released home of what is now in nbplc.sockets."""

from ..sockets import full_address, publish, subscribe

__all__ = ["full_address", "publish", "subscribe"]
