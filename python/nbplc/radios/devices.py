"""Opens what --device names."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._nbplc import radio_to_line
from ..files import open_recording
from ..files.binary import largest_count
from ..files.formats import raw_format
from ..flowgraph import ChunkSource, Progress
from ..line_input import LineInput, from_recording
from . import soapy, sound_card, usrp
from .calibration import Calibration
from .hierarchy import RadioSink, RadioSource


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
    gain_db: float | None = None
    antenna: str = ""
    subdevice: str = ""

    def describe(self, device: Device) -> str:
        """What a calibration depends on."""
        named = {"rate": self.rate, "centre": self.centre_hz, "gain": self.gain_db}
        given = [f"{name} {value:.12g}" for name, value in named.items() if value is not None]
        return ", ".join(
            filter(None, [device.driver or device.kind, *given, self.antenna, self.subdevice])
        )


def _open_radio(
    device: Device, settings: RadioSettings, sending: bool, full_scale_volts: float
) -> Any:
    if device.kind == "audio":
        card = sound_card.sound_card_sink if sending else sound_card.sound_card_source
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
    return _open_radio(device, settings, True, 1.0)


def _open_stream(
    device: Device, rate: float | None, reading: dict[str, Any], full_scale_volts: float | None
) -> LineInput:
    from .streams import SampleFormat, ZmqSamples, pipe_chunks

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
    subscriber = ZmqSamples(device.address, samples) if device.kind == "zmq" else None
    if subscriber:
        chunks = subscriber.chunks()
    else:
        chunks = pipe_chunks(
            0 if device.address == "-" else os.open(device.address, os.O_RDONLY), samples
        )
    clip_level = largest and largest * (scale or 1) * (1 - 1e-6)
    line = LineInput(
        chain=[ChunkSource(chunks, rate, np.complex64 if samples.iq else np.float32)],
        sample_rate_hz=rate,
        calibrated=bool(scale or not largest),
        full_scale=clip_level,
    )
    if samples.iq:
        centre_hz = reading.get("iq_centre") or 0
        line = line.through(
            radio_to_line(
                rate,
                centre_hz=centre_hz,
                top_hz=centre_hz + soapy.RECEIVED_TOP_HZ,
                clip_level=clip_level,
            )
        )
    if subscriber:
        line.count_malformed = lambda: subscriber.malformed
    return line


def open_source(
    device: Device,
    settings: RadioSettings,
    reading: dict[str, Any],
    calibration: Calibration | None,
    progress: Progress | None = None,
) -> LineInput:
    """`reading` holds the keywords for a file or a stream."""
    volts = calibration.full_scale_volts if calibration else None
    if device.kind == "file":
        recording = open_recording(device.address, **reading)
        if volts:
            recording.volts_per_unit = volts / (recording.unit_full_scale or 1)
        line = from_recording(recording, progress=progress)
        line.warnings, line.paths = recording.notes, recording.paths
    elif device.is_radio:
        if reading.get("scale"):
            raise ValueError(
                "a radio's scale is given with --full-scale or --calibration, not --scale"
            )
        source: RadioSource = _open_radio(device, settings, False, volts or 1.0)
        line = LineInput(
            chain=[source],
            sample_rate_hz=source.sample_rate(),
            calibrated=bool(volts),
            span=source.span(),
            warnings=source.warnings,
        )
        if device.kind == "audio":
            line.full_scale = sound_card.CLIP_LEVEL * (volts or 1.0)
    else:
        line = _open_stream(device, settings.rate, reading, volts)
    return line
