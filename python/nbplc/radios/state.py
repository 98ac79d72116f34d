# SPDX-License-Identifier: GPL-3.0-or-later
"""What a device really runs at, as read back from it."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

from ..files.toml_fields import TomlFields
from ..units import format_hz, format_rate

Gain = float | dict[str, float] | None
"""In dB: the whole of it, or each stage by name."""


def gains_text(gains_db: dict[str, float]) -> str:
    return ", ".join(f"{stage} {db:g} dB" for stage, db in sorted(gains_db.items()))


@dataclass(frozen=True, kw_only=True)
class DeviceState:
    """All that the level depends on. A calibration holds only for an equal one."""

    direction: str
    """receive or transmit."""
    name: str
    serial: str = ""
    rate_hz: float | None = None
    centre_hz: float | None = None
    tune_hz: float | None = None
    """Where a receiver is tuned, if not to the place of the line's 0 Hz."""
    ppm: float = field(default=0, compare=False)
    """The error that its tuning is corrected for. The level does not depend on this."""
    bandwidth_hz: float | None = None
    channel: str = ""
    """A sound card's channel, an antenna, or a USRP's subdevice and antenna."""
    gains_db: dict[str, float] = field(default_factory=dict)
    switches: dict[str, str] = field(default_factory=dict)
    """The position of each of a sound card's switches and lists."""

    def _parts(self) -> dict[str, str]:
        return {
            "direction": self.direction,
            "device": self.name,
            "serial": self.serial,
            "rate": format_rate(self.rate_hz) if self.rate_hz else "",
            "centre": format_hz(self.centre_hz, 10) if self.centre_hz else "",
            "tuning": format_hz(self.tune_hz, 10) if self.tune_hz else "",
            "filter": format_hz(self.bandwidth_hz) if self.bandwidth_hz else "",
            "channel": self.channel,
            "gains": gains_text(self.gains_db),
        }

    def describe(self) -> str:
        parts = list(self._parts().items())[2:]
        if self.ppm:
            parts.append(("corrected for", f"{self.ppm:+g} ppm"))
        return ", ".join([self.name, *(f"{word} {text}" for word, text in parts if text)])

    def differences(self, now: "DeviceState") -> list[str]:
        pairs = zip(self._parts().items(), now._parts().values(), strict=True)
        settings = [
            f"the {word} {old or 'none'} (now {new or 'none'})"
            for (word, old), new in pairs
            if old != new
        ]
        switches = [
            f"{name} {old} (now {now.switches.get(name, 'missing')})"
            for name, old in self.switches.items()
            if old != now.switches.get(name)
        ]
        return settings + switches

    def confirm_same(self, now: "DeviceState") -> None:
        """A radio that is opened again must be the one whose scale is in use."""
        if changes := self.differences(now):
            raise ValueError(f"it had {', '.join(changes)}")

    def fields(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def read(cls, table: TomlFields) -> "DeviceState":
        gains = table.take("gains_db", dict, {})
        if not all(type(db) in (int, float) and abs(db) < math.inf for db in gains.values()):
            raise ValueError("device.gains_db must hold a number for each stage")
        switches = table.take("switches", dict, {})
        if not all(isinstance(position, str) for position in switches.values()):
            raise ValueError('device.switches must hold a text, such as "off", for each switch')
        state = cls(
            direction=table.require("direction", str),
            name=table.require("name", str),
            serial=table.take("serial", str, ""),
            rate_hz=table.take_hz("rate_hz"),
            centre_hz=table.take_hz("centre_hz"),
            tune_hz=table.take_hz("tune_hz"),
            bandwidth_hz=table.take_hz("bandwidth_hz"),
            channel=table.take("channel", str, ""),
            gains_db=gains,
            switches=switches,
        )
        table.finish()
        return state
