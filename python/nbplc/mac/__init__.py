# SPDX-License-Identifier: GPL-3.0-or-later
"""The checks and headers of G3's and PRIME's MAC frames. Nothing is decrypted."""

from collections.abc import Callable, Sequence
from typing import Any

from .._nbplc import decoded_frame, encode_frame, largest_payload, tone_mask
from . import g3, prime
from .frame import MacFrame

__all__ = ["MacFrame", "MacReader", "complete_mac", "read_mac"]


def _refuse_foreign_sna(mask: tone_mask, sna: bytes | None) -> None:
    if sna is not None and mask.plan.family != "prime":
        raise ValueError(f"only PRIME has a subnetwork address, not {mask.plan.name}")


class MacReader:
    """Reads a stream of frames. `sna` is PRIME's subnetwork address, else learnt from beacons."""

    def __init__(self, mask: tone_mask, sample_rate: float, sna: bytes | None = None) -> None:
        _refuse_foreign_sna(mask, sna)
        self._rate = sample_rate
        self._reader = (
            prime.PrimeReader(sna, mask.variants) if mask.plan.family == "prime" else g3.G3Reader()
        )

    def read(self, frame: decoded_frame) -> MacFrame | None:
        """None for a frame that has no payload, such as an ACK."""
        if not frame.delimiter.startswith("data"):
            return None
        mac = self._reader.read(frame.payload, frame.start_sample / self._rate)
        if not (mac.ok or frame.ok):
            mac.packet = None
        return mac


def read_mac(
    frames: Sequence[decoded_frame], mask: tone_mask, sample_rate: float, sna: bytes | None = None
) -> list[MacFrame | None]:
    """The MAC's view of each decoded frame of a recording, or None for one without a payload.

    `sna` is PRIME's subnetwork address. Without it, a beacon gives it, also for the frames before.
    """
    reader = MacReader(mask, sample_rate, sna)
    macs = [reader.read(frame) for frame in frames]
    return [
        reader.read(frame) if mac and mac.ok is None else mac
        for frame, mac in zip(frames, macs, strict=True)
    ]


def padded_sizes(mask: tone_mask, options: dict[str, Any]) -> Callable[[int], int]:
    """From a payload's size to its size in a frame with these options of encode_frame()."""
    return lambda size: len(encode_frame(mask, bytes(size), **options).payload)


def complete_mac(
    mask: tone_mask, frame: bytes, sna: bytes | None = None, **options: Any
) -> list[bytes]:
    """The payloads that carry a MAC frame, which is given without its checks and G3's segment
    control. The keywords are encode_frame()'s, since G3's padding depends on them."""
    _refuse_foreign_sna(mask, sna)
    largest = largest_payload(mask, **options)
    try:
        if mask.plan.family == "prime":
            return [prime.complete(frame, sna, mask.variants)]
        return g3.complete(frame, largest, padded_sizes(mask, options))
    except ValueError as error:
        raise ValueError(f"the MAC frame {frame[:8].hex()} cannot be sent: {error}") from error
