# SPDX-License-Identifier: GPL-3.0-or-later
"""What the MAC's headers and checks say of one frame."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class MacFrame:
    """What the MAC's headers and checks say of one frame.

    ok: Whether the MAC's own check holds. None if it cannot be tested.
    type: The kind of frame, such as "data".
    source, destination: The addresses, as text.
    payload: Without headers, padding and check. None if the headers do not say where it is.
    problem: Why it is not ok, in a word or two.
    packet: For Wireshark: the whole MAC frame, if this one is or completes it.
    fields: The other fields of G3's or PRIME's headers.
    """

    ok: bool | None
    type: str | None = None
    source: str | None = None
    destination: str | None = None
    payload: bytes | None = None
    problem: str | None = None
    packet: bytes | None = None
    fields: dict[str, Any] = field(default_factory=dict)

    @property
    def length(self) -> int | None:
        return None if self.payload is None else len(self.payload)
