"""A sound card. At 192 kS/s it holds CENELEC A only if it is flat to 0.47 of its rate."""

from typing import Any

from .hierarchy import DEFAULT_FULL_SCALE_VOLTS, RadioSink, RadioSource, opening

DEFAULT_RATE = 192e3
CLIP_LEVEL = 0.999
WARNING = (
    "use a hw: device, as sound servers resample without a word, and many cards fall off long "
    "before 90 kHz"
)


def open_card(kind: str, rate: float, device: str) -> Any:
    from gnuradio import audio

    with opening(f"the sound card {device}".strip()):
        return getattr(audio, kind)(round(rate), device, True)


def _warnings(device: str) -> list[str]:
    return [] if device.startswith("hw:") else [WARNING]


class sound_card_sink(RadioSink):
    def __init__(
        self,
        sample_rate: float = DEFAULT_RATE,
        *,
        device: str = "",
        full_scale_volts: float = DEFAULT_FULL_SCALE_VOLTS,
    ) -> None:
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
        self.connect(self, self.converter, card)


class sound_card_source(RadioSource):
    def __init__(
        self, sample_rate: float = DEFAULT_RATE, *, device: str = "", full_scale_volts: float = 1.0
    ) -> None:
        from gnuradio import blocks

        chain = [
            open_card("source", sample_rate, device),
            blocks.multiply_const_ff(full_scale_volts),
        ]
        super().__init__("sound_card_source", chain, sample_rate, (0, sample_rate / 2))
        self.warnings = _warnings(device)
