"""What the MAC's headers and checks say of one frame."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class MacFrame:
    ok: bool | None
    """Whether the MAC's own check holds; None if it cannot be tested."""
    type: str | None = None
    source: str | None = None
    destination: str | None = None
    payload: bytes | None = None
    """Without headers, padding and check. None if the headers do not say where it is."""
    problem: str | None = None
    """Why it is not ok, in a word or two."""
    packet: bytes | None = None
    """For Wireshark: the whole MAC frame, if this one is or completes it."""
    fields: dict[str, Any] = field(default_factory=dict)
    """Those of the family."""

    @property
    def length(self) -> int | None:
        return None if self.payload is None else len(self.payload)
