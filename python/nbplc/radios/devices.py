# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens the device that the user names."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gnuradio import blocks

from .._nbplc import tone_mask
from ..files import open_recording
from ..flowgraph import Progress
from ..line_input import LineInput, from_recording
from ..settings import setting_name, settings_of
from ..tuning import Tuning
from .calibrating.calibration import Calibration
from .drivers import soapy, usrp
from .drivers.soapy_drivers import is_driver
from .hierarchy import RadioSink, RadioSource
from .receiving.clock import STREAM, SourceClock
from .receiving.receiver_tuning import mask_of
from .state import DeviceState, Gain, gains_text
from .unused import refuse_unused


@dataclass(frozen=True)
class Device:
    kind: str
    """uhd, soapy, audio, zmq, pipe or file."""
    address: str = ""
    driver: str = ""

    @classmethod
    def parse(cls, text: str) -> "Device":
        word, _, rest = text.partition(":")
        if text == "-" or Path(text).is_fifo():
            return cls("pipe", text)
        if word in ("tcp", "ipc"):
            return cls("zmq", text)
        if word in ("uhd", "usrp", "audio"):
            return cls("audio" if word == "audio" else "uhd", rest)
        if word == "soapy":
            driver, _, rest = rest.removeprefix("driver=").partition(",")
            return cls("soapy", rest, driver)
        if word == "file":
            return cls("file", rest)
        if re.fullmatch(r"\w+", word) and not Path(text).is_file():
            if not is_driver(word):
                raise ValueError(
                    f"there is no file {text}, and SoapySDR has no driver of that name: a radio is "
                    "uhd, hackrf, soapy:DRIVER or audio, and a new file needs its ending"
                )
            return cls("soapy", rest, word)
        return cls("file", text)

    @property
    def is_radio(self) -> bool:
        return self.kind in ("uhd", "soapy", "audio")


# The keywords for reading an input that are also fields of Tuning.
_TUNING_FIELDS = {each.key: each.name for each in settings_of(Tuning)}


@dataclass(frozen=True, kw_only=True)
class RadioSettings:
    plan: str
    rate: float | None = None
    gain_db: Gain = None
    antenna: str = ""
    subdevice: str = ""
    mask: tone_mask | None = None
    """Whose signal a receiver seeks. The default is the plan's, without notches."""
    tuning: Tuning = field(default_factory=Tuning)
    is_scaled: bool = False
    """Its full scale is stated or being measured, so no gain may be chosen for it."""
    ppm_is_known: bool = False
    """If not, the tuning's error is left to the calibration."""
    centre_hz: float | None = None
    """The released way to give and to read the tuning's centre."""

    def __post_init__(self) -> None:
        if self.centre_hz is not None:
            object.__setattr__(self, "tuning", replace(self.tuning, centre_hz=self.centre_hz))
        object.__setattr__(self, "centre_hz", self.tuning.centre_hz)

    @property
    def known_ppm(self) -> float | None:
        return self.tuning.ppm if self.ppm_is_known else None

    def retuned(self, **changes: Any) -> "RadioSettings":
        """Takes fields of Tuning. One that is None stays as it is."""
        given = {name: value for name, value in changes.items() if value is not None}
        tuning, is_known = replace(self.tuning, **given), self.ppm_is_known or "ppm" in given
        return replace(self, tuning=tuning, centre_hz=None, ppm_is_known=is_known)

    def tuning_keywords(self) -> dict[str, float]:
        """Those that are given, named as for reading a file."""
        values = {key: getattr(self.tuning, name) for key, name in _TUNING_FIELDS.items()}
        values["ppm"] = self.known_ppm
        return {key: value for key, value in values.items() if value is not None}

    def filled_from(self, reading: dict[str, Any]) -> "RadioSettings":
        """With the tuning that it leaves open taken from there, as from a set-up file."""
        merged = reading | self.tuning_keywords()
        return self.retuned(**{name: merged.get(key) for key, name in _TUNING_FIELDS.items()})

    def corrected_by(self, calibration: Calibration | None) -> "RadioSettings":
        """With the calibration's frequency error, unless one is given."""
        if not calibration:
            return self
        ppm = calibration.ppm if self.centre_hz and not self.ppm_is_known else None
        return replace(self, is_scaled=True).retuned(ppm=ppm)

    def describe(self, device: Device) -> str:
        """The settings as they were given."""
        numbers = {"rate": self.rate, "centre": self.centre_hz, "tune": self.tuning.tune_hz}
        parts = [device.driver or device.kind]
        parts += [f"{name} {hz:.12g}" for name, hz in numbers.items() if hz is not None]
        if isinstance(self.gain_db, dict):
            parts.append(gains_text(self.gain_db))
        elif self.gain_db is not None:
            parts.append(f"gain {self.gain_db:.12g}")
        return ", ".join(filter(None, [*parts, self.antenna, self.subdevice]))

    def state_of(self, device: Device, direction: str, channel: object = None) -> DeviceState:
        """Of a file or a stream, only what the user says is known."""
        return DeviceState(
            direction=direction, name=self.describe(device), channel=str(channel or "")
        )


@dataclass(kw_only=True)
class DeviceInput(LineInput):
    state: DeviceState
    clock: SourceClock | None = None
    doubts: list[str] = field(default_factory=list)
    """What the calibration cannot confirm."""


def _refuse_unused(device: Device, settings: RadioSettings, channel: object) -> None:
    tuning, radios = settings.tuning, ["uhd", "soapy"]
    given = {
        "centre": (tuning.centre_hz, radios),
        "tune": (tuning.tune_hz is not None, radios),
        "ppm": (tuning.ppm, radios),
        "max_offset": (tuning.max_offset_hz, radios),
        "gain": (settings.gain_db is not None, radios),
        "antenna": (settings.antenna, radios),
        "subdevice": (settings.subdevice, ["uhd"]),
        "channel": (str(channel or 1) != "1", ["audio"]),
    }
    unused: Any = {key: value for key, (value, kinds) in given.items() if device.kind not in kinds}
    name = {"uhd": "a USRP", "soapy": "a Soapy radio", "audio": "a sound card"}[device.kind]
    refuse_unused(f"on {name}", **unused)


def open_radio(
    device: Device,
    settings: RadioSettings,
    sending: bool,
    full_scale_volts: float = 1.0,
    channel: object = None,
) -> Any:
    _refuse_unused(device, settings, channel)
    if device.kind == "audio":
        from .audio import sound_card  # only Linux has its ALSA

        number = {"left": "1", "right": "2"}.get(word := str(channel or 1).lower(), word)
        if not re.fullmatch(r"[0-9]{1,4}", number):
            raise ValueError(f"a sound card's channel is left, right or a number, not {channel!r}")
        card_rate = settings.rate or sound_card.DEFAULT_RATE
        card: dict[str, Any] = {"device": device.address, "full_scale_volts": full_scale_volts}
        if sending:
            return sound_card.sound_card_sink(card_rate, **card)
        return sound_card.sound_card_source(card_rate, channel=int(number), **card)
    shared: dict[str, Any] = {
        "tuning": settings.tuning,
        "full_scale_volts": full_scale_volts,
        "device_args": device.address,
        "gain_db": {} if settings.gain_db is None and settings.is_scaled else settings.gain_db,
        "antenna": settings.antenna,
        "exact_rate": False,
    }
    if not sending:
        shared["mask"] = settings.mask
    if device.kind == "uhd":
        block = usrp.usrp_sink if sending else usrp.usrp_source
        usrp_rate = settings.rate or usrp.DEFAULT_RATE
        return block(settings.plan, usrp_rate, subdevice=settings.subdevice, **shared)
    rate = settings.rate or (soapy.HACKRF_RATE if device.driver == "hackrf" else None)
    if sending:
        return soapy.soapy_sink(device.driver, settings.plan, rate or soapy.DEFAULT_RATE, **shared)
    return soapy.soapy_source(device.driver, settings.plan, rate, **shared)


def open_sink(device: Device, settings: RadioSettings) -> RadioSink:
    return open_radio(device, settings, True)


def _open_receiver(
    device: Device,
    settings: RadioSettings,
    reading: dict[str, Any],
    calibration: Calibration | None,
) -> DeviceInput:
    if reading.get("scale"):
        raise ValueError(
            f"a radio's scale is given with {setting_name('full_scale')} or "
            f"{setting_name('calibration')}, not {setting_name('scale')}"
        )
    refuse_unused("on a radio, whose samples the clock dates", start=reading.get("start"))
    unbound, gain = calibration and calibration.is_unbound, settings.gain_db
    if unbound and device.driver == "hackrf" and isinstance(gain, int | float):
        settings = replace(settings, gain_db=soapy.hackrf_stages_by_driver(gain))
    volts = calibration.full_scale_volts if calibration else 1.0
    source: RadioSource = open_radio(device, settings, False, volts, reading.get("channel"))
    source.clock.listeners.clear()
    source.line.calibrated = bool(calibration)
    # Near half the rate, only a measured response can show that a card is flat.
    if device.kind == "audio" and calibration and calibration.curve:
        source.line.flat_to_hz = calibration.curve[-1][0]
    return DeviceInput(
        # Such a calibration has made up for the missing half itself.
        chain=[source, *([blocks.multiply_const_ff(0.5)] if unbound and source.takes_half else [])],
        sample_rate_hz=source.sample_rate(),
        calibrated=bool(calibration),
        span=source.span(),
        computed=False,
        flat_to_hz=source.span()[1] if source.converter else source.line.flat_to_hz,
        warnings=source.warnings,
        state=source.state,
        clock=source.clock,
    )


def open_source(
    device: Device,
    settings: RadioSettings,
    reading: dict[str, Any],
    calibration: Calibration | None,
    progress: Progress | None = None,
    clocked: bool = True,
) -> DeviceInput:
    """`reading` holds the keywords for a file or a stream. A stream that is not `clocked` may come
    at any pace."""
    settings = settings.filled_from(reading).corrected_by(calibration)
    if device.is_radio:
        opened = _open_receiver(device, settings, reading, calibration)
    else:
        clock, mask = None, mask_of(settings.plan, settings.mask)
        reading = reading | settings.tuning_keywords()
        if device.kind == "file":
            recording = open_recording(device.address, **reading)
            if calibration:
                calibration.give_volts(recording)
            line = from_recording(recording, progress=progress, mask=mask)
            line.warnings, line.paths = recording.notes, recording.paths
        elif (rate := settings.rate) is None:
            raise ValueError(
                f"a stream does not state its sample rate: give it with {setting_name('rate')}"
            )
        else:
            from .receiving.stream_input import open_stream

            clock = SourceClock(rate, STREAM) if clocked else None
            volts = calibration.full_scale_volts if calibration else None
            line = open_stream(
                device.kind, device.address, rate, reading, mask, settings.tuning, volts, clock
            )
        state = settings.state_of(device, "receive", reading.get("channel"))
        opened = DeviceInput(**vars(line), state=state, clock=clock)
    opened.doubts = calibration.confirm(opened.state) if calibration else []
    return opened
