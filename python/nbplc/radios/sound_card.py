"""A sound card. At 192 kS/s it holds CENELEC A only if it is flat to 0.47 of its rate."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio import gr

from ..flowgraph import Chunk
from . import alsa
from .hierarchy import DEFAULT_FULL_SCALE_VOLTS, RadioSink, RadioSource, opening

DEFAULT_RATE = 192e3
CLIP_LEVEL = alsa.CLIP_LEVEL
WARNING = (
    "use a hw: device, as sound servers resample without a word, and many cards fall off long "
    "before 90 kHz"
)


def open_card(kind: str, rate: float, device: str) -> Any:
    from gnuradio import audio

    with opening(f"the sound card {device}".strip()):
        return getattr(audio, kind)(round(rate), device, True)


def _ask(device: str, rate: float, capture: bool, channel: int = 1) -> tuple[str, alsa.Card]:
    """The name that gr-audio would open, and what ALSA says of it."""
    setting = f"default_{'input' if capture else 'output'}_device"
    name = device or gr.prefs().get_string("audio_alsa", setting, "default")
    with opening(f"the sound card {name}"):
        card = alsa.Card(name, rate, capture, channel)
    card.close()
    return name, card


def _warnings(device: str) -> list[str]:
    return [] if device.startswith("hw:") else [WARNING]


class sound_card_sink(RadioSink):
    """Every output carries the signal. A card that lacks the rate is an error."""

    def __init__(
        self,
        sample_rate: float = DEFAULT_RATE,
        *,
        device: str = "",
        full_scale_volts: float = DEFAULT_FULL_SCALE_VOLTS,
    ) -> None:
        _, found = _ask(device, sample_rate, False)
        self._card = card = open_card("sink", sample_rate, device)
        pause = round(0.25 * sample_rate)  # the card's buffer is not drained when it stops
        super().__init__(
            "sound_card_sink",
            sample_rate,
            "f32",
            full_scale_volts,
            leading_zeros=pause,
            trailing_zeros=pause,
        )
        self.warnings = _warnings(device)

        def attach(graph: Any, block: Any) -> None:
            for channel in range(found.channels):
                graph.connect(block, (card, channel))

        self.drive(found.state, attach)


class sound_card_source(RadioSource):
    """One input, numbered from 1. A card that lacks the rate is an error."""

    def __init__(
        self,
        sample_rate: float = DEFAULT_RATE,
        *,
        device: str = "",
        full_scale_volts: float = 1.0,
        channel: int = 1,
    ) -> None:
        name, found = _ask(device, sample_rate, True, channel)

        def read() -> Iterator[Chunk]:
            for chunk in alsa.capture(name, channel, found.state):
                yield chunk * full_scale_volts if isinstance(chunk, np.ndarray) else chunk

        super().__init__("sound_card_source", [], sample_rate, (0, sample_rate / 2), read)
        self.state, self.warnings = found.state, _warnings(device)
