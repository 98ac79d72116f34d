"""Opens what --device names."""

import os
import re
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks

from .._nbplc import radio_to_line
from ..files import open_recording
from ..files.binary import largest_count
from ..files.formats import raw_format
from ..flowgraph import ChunkSource, Progress
from ..line_input import LineInput, from_recording
from . import soapy, sound_card, usrp
from .calibration import Calibration
from .clock import STREAM, SourceClock
from .hierarchy import RadioSink, RadioSource
from .state import DeviceState, Gain, gains_text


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
            return cls("soapy", rest, word)
        return cls("file", text)

    @property
    def is_radio(self) -> bool:
        return self.kind in ("uhd", "soapy", "audio")


@dataclass(frozen=True, kw_only=True)
class RadioSettings:
    plan: str
    rate: float | None = None
    centre_hz: float | None = None
    gain_db: Gain = None
    antenna: str = ""
    subdevice: str = ""

    def describe(self, device: Device) -> str:
        """The options as they were given."""
        stages = self.gain_db if isinstance(self.gain_db, dict) else {}
        named = {"rate": self.rate, "centre": self.centre_hz, "gain": self.gain_db}
        given = [
            f"{name} {value:.12g}"
            for name, value in named.items()
            if isinstance(value, int | float)
        ]
        name = device.driver or device.kind
        return ", ".join(
            filter(None, [name, *given, gains_text(stages), self.antenna, self.subdevice])
        )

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
    given = {
        "--centre": (settings.centre_hz, ["uhd", "soapy"]),
        "--gain": (settings.gain_db is not None, ["uhd", "soapy"]),
        "--antenna": (settings.antenna, ["uhd", "soapy"]),
        "--subdevice": (settings.subdevice, ["uhd"]),
        "--channel": (str(channel or 1) != "1", ["audio"]),
    }
    for option, (value, kinds) in given.items():
        if value and device.kind not in kinds:
            name = {"uhd": "a USRP", "soapy": "a Soapy radio", "audio": "a sound card"}[device.kind]
            raise ValueError(f"{option} would do nothing on {name}: leave it out")


def open_radio(
    device: Device,
    settings: RadioSettings,
    sending: bool,
    full_scale_volts: float = 1.0,
    channel: object = None,
) -> Any:
    _refuse_unused(device, settings, channel)
    if device.kind == "audio":
        number = {"left": "1", "right": "2"}.get(word := str(channel or 1).lower(), word)
        if not re.fullmatch(r"[0-9]{1,4}", number):
            raise ValueError(f"a sound card's channel is left, right or a number, not {channel!r}")
        card: Any = (
            sound_card.sound_card_sink
            if sending
            else partial(sound_card.sound_card_source, channel=int(number))
        )
        return card(
            settings.rate or sound_card.DEFAULT_RATE,
            device=device.address,
            full_scale_volts=full_scale_volts,
        )
    shared: dict[str, Any] = {
        "centre_hz": settings.centre_hz,
        "full_scale_volts": full_scale_volts,
        "device_args": device.address,
        "gain_db": settings.gain_db,
        "antenna": settings.antenna,
        "exact_rate": False,
    }
    if device.kind == "uhd":
        block = usrp.usrp_sink if sending else usrp.usrp_source
        return block(
            settings.plan,
            settings.rate or usrp.DEFAULT_RATE,
            subdevice=settings.subdevice,
            **shared,
        )
    rate = settings.rate or (soapy.HACKRF_RATE if device.driver == "hackrf" else soapy.DEFAULT_RATE)
    return (soapy.soapy_sink if sending else soapy.soapy_source)(
        device.driver, settings.plan, rate, **shared
    )


def open_sink(device: Device, settings: RadioSettings) -> RadioSink:
    return open_radio(device, settings, True)


def _open_receiver(
    device: Device,
    settings: RadioSettings,
    reading: dict[str, Any],
    calibration: Calibration | None,
) -> DeviceInput:
    if reading.get("scale"):
        raise ValueError("a radio's scale is given with --full-scale or --calibration, not --scale")
    unbound, gain = calibration and calibration.is_unbound, settings.gain_db
    if unbound and device.driver == "hackrf" and isinstance(gain, int | float):
        settings = replace(settings, gain_db=soapy.hackrf_stages_by_driver(gain))
    volts = calibration.full_scale_volts if calibration else 1.0
    source: RadioSource = open_radio(device, settings, False, volts, reading.get("channel"))
    source.clock.listeners.clear()
    flat_to_hz: float | None = source.span()[1]
    if device.kind == "audio":
        # Near half the rate, only a measured response can show that a card is flat.
        top_hz = calibration.curve[-1][0] if calibration and calibration.curve else 0
        flat_to_hz = top_hz or None
    return DeviceInput(
        # Such a calibration has made up for the missing half itself.
        chain=[source, *([blocks.multiply_const_ff(0.5)] if unbound and source.takes_half else [])],
        sample_rate_hz=source.sample_rate(),
        calibrated=bool(calibration),
        span=source.span(),
        computed=False,
        flat_to_hz=flat_to_hz,
        warnings=source.warnings,
        state=source.state,
        clock=source.clock,
    )


def _open_stream(
    device: Device,
    rate: float | None,
    reading: dict[str, Any],
    full_scale_volts: float | None,
    clock: SourceClock | None,
) -> LineInput:
    from .streams import EmptyQ, SampleFormat, ZmqSamples, pipe_chunks

    name = raw_format(reading.get("format") or "f32")
    if name is None:
        raise ValueError(
            f"a stream holds raw samples, such as f32 or cs8, not {reading['format']!r}"
        )
    if rate is None:
        raise ValueError("a stream does not state its sample rate: give it with --rate")
    dtype = SampleFormat(name, 1).dtype
    largest = None if dtype.kind == "f" else largest_count(8 * dtype.itemsize)
    scale = reading.get("scale") or (full_scale_volts and full_scale_volts / (largest or 1))
    samples = SampleFormat(name, scale or 1)
    subscriber = ZmqSamples(device.address, samples, clock) if device.kind == "zmq" else None
    if subscriber:
        chunks = subscriber.chunks()
    else:
        # Without O_NONBLOCK, opening a named pipe waits for a writer, however long that takes.
        flags = os.O_RDONLY | os.O_NONBLOCK
        chunks = pipe_chunks(
            0 if device.address == "-" else os.open(device.address, flags), samples
        )
    clip_level = largest and largest * (scale or 1) * (1 - 1e-6)
    centre_hz, notes = reading.get("iq_centre") or 0, []
    sideband, marked = samples.iq, False
    if samples.iq and not centre_hz:
        chunks = (survey := EmptyQ(rate)).look_ahead(chunks)
        if survey.found:
            sideband, notes = False, ["Q is empty, so I is taken as the line's voltage"]
        else:
            chunks, marked = survey.made_whole(chunks, clip_level), True
    line = LineInput(
        chain=[
            ChunkSource(
                clock.watched(chunks) if clock else chunks,
                rate,
                np.complex64 if samples.iq else np.float32,
            )
        ],
        sample_rate_hz=rate,
        calibrated=bool(scale or not largest),
        full_scale=clip_level,
        volts_assumed=not (scale or largest),
    )
    if samples.iq:
        line = line.through(
            radio_to_line(
                rate,
                sideband=sideband,
                centre_hz=centre_hz,
                top_hz=centre_hz + soapy.RECEIVED_TOP_HZ if sideband else rate,
                clip_level=None if marked else clip_level,
            )
        )
    line.warnings = notes
    if subscriber:
        line.count_malformed = lambda: subscriber.malformed
    return line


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
    volts = calibration.full_scale_volts if calibration else None
    if device.is_radio:
        opened = _open_receiver(device, settings, reading, calibration)
    else:
        clock = None
        if device.kind == "file":
            recording = open_recording(device.address, **reading)
            if volts:
                recording.volts_per_unit = volts / (recording.unit_full_scale or 1)
                recording.volts_assumed = False
            line = from_recording(recording, progress=progress)
            line.warnings, line.paths = recording.notes, recording.paths
        else:
            clock = SourceClock(settings.rate, STREAM) if clocked and settings.rate else None
            line = _open_stream(device, settings.rate, reading, volts, clock)
        state = settings.state_of(device, "receive", reading.get("channel"))
        opened = DeviceInput(**vars(line), state=state, clock=clock)
    opened.doubts = calibration.confirm(opened.state) if calibration else []
    return opened
