# SPDX-License-Identifier: GPL-3.0-or-later
"""A sound card. At 192 kS/s it holds CENELEC A only if it is flat to 0.47 of its rate."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from ..._nbplc import tone_mask
from ...flowgraph import Chunk, GuardedBlock
from ..hierarchy import DEFAULT_FULL_SCALE_VOLTS, RadioSink, RadioSource, opening
from . import alsa
from .mixer import Mixer

DEFAULT_RATE = 192e3
CLIP_LEVEL = alsa.CLIP_LEVEL
WARNING = (
    "use a hw: device, as sound servers resample without a word, and many cards fall off long "
    "before 90 kHz"
)
# A card's output is muted or settling at first.
_LEADING_SECONDS = 0.25
# What USB's queue and a converter's filter may still hold of samples that have left the buffer.
_IN_FLIGHT_SECONDS = 0.1
# Several times as long as a card's buffer plays.
_MOST_STALLED_SECONDS = 3
# No more is converted at a time than a card is likely to have room for.
_MOST_PLAYED_SAMPLES = 8192


def default_name(capture: bool) -> str:
    """The device that GNU Radio's preferences name."""
    setting = f"default_{'input' if capture else 'output'}_device"
    return gr.prefs().get_string("audio_alsa", setting, "default")


def sound_server_refusal(capture: bool) -> ValueError:
    """A server takes any rate, and may then pass on only what fits into 48 kS/s."""
    cards = [f"audio:{name}" for name in alsa.hardware_names(capture)]
    choice = " or ".join(cards) or "audio:hw:0 (though no card is listed now)"
    return ValueError(
        "the default sound device is a sound server, which may resample and so cut the band: "
        f"name a card, as in {choice}; or take the server anyway as audio:{default_name(capture)}"
    )


def _ask(device: str, rate: float, capture: bool, channel: int = 1) -> tuple[str, alsa.Card]:
    """The name to open, and what ALSA says of it. A sound server must be asked for by name."""
    name = device or default_name(capture)
    with opening(f"the sound card {name}"):
        card = alsa.Card(name, rate, capture, channel)
    card.close()
    if not (device or card.is_hardware):
        raise sound_server_refusal(capture)
    return name, card


def _warnings(device: str) -> list[str]:
    return [] if device.startswith(("hw:", "plughw:")) else [WARNING]


class _CardWriter(GuardedBlock):
    """Holds the card while its flowgraph runs. A card that fails ends it with an error."""

    def __init__(self, name: str, rate: float) -> None:
        super().__init__("card_writer", [np.float32], None)
        self._name, self._rate = name, rate
        self._card: alsa.Card | None = None
        self._taken_at = 0.0
        self.underruns = 0
        self.watched_mixer: Mixer | None = None

    def guarded_work(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        try:
            return self._play(inputs[0][:_MOST_PLAYED_SAMPLES])
        except RuntimeError as error:
            raise ValueError(
                f"the sound card {self._name} failed while sending: {error}"
            ) from error

    def _play(self, shares: NDArray[Any]) -> int:
        if not self._card:
            self._card, self._taken_at = alsa.Card(self._name, self._rate, False), time.monotonic()
        if self.watched_mixer and (change := self.watched_mixer.change()):
            raise RuntimeError(f"{change}, so its calibration no longer holds")
        count, ran_dry = self._card.play(shares)
        if ran_dry:
            self.underruns += 1
        if count or ran_dry:
            self._taken_at = time.monotonic()
        elif time.monotonic() - self._taken_at > _MOST_STALLED_SECONDS:
            raise RuntimeError("it has stopped taking samples")
        return count

    def stop(self) -> bool:
        if self._card:
            self._card.close()
            self._card = None
        if self.error:  # in a flowgraph of the user's, the log is the only place to say so
            gr.logger("sound_card_sink").error(str(self.error))
        return True


class sound_card_sink(RadioSink):
    """Volts in, played on an ALSA sound card such as hw:0.

    Every output carries the signal. A card that lacks the rate is an error.
    `mask` and `mute` are those of its send_guard.
    """

    device_counts_underruns = True

    def __init__(
        self,
        sample_rate: float = DEFAULT_RATE,
        *,
        device: str = "",
        full_scale_volts: float = DEFAULT_FULL_SCALE_VOLTS,
        mask: tone_mask | None = None,
        mute: bool = False,
    ) -> None:
        name, found = _ask(device, sample_rate, False)
        super().__init__(
            "sound_card_sink",
            sample_rate,
            "f32",
            full_scale_volts,
            mask=mask,
            mute=mute,
            leading_zeros=round(_LEADING_SECONDS * sample_rate),
            # Closing a card drops what it holds, so zeros push the whole signal out first.
            trailing_zeros=found.buffer_samples + round(_IN_FLIGHT_SECONDS * sample_rate),
        )
        self._writer = writer = _CardWriter(name, sample_rate)
        self._mixer, self.is_hardware = found.mixer, found.is_hardware
        self.warnings = _warnings(name)
        self.count_underruns = lambda: writer.underruns
        self.drive(found.state, lambda graph, block: graph.connect(block, writer))

    def watch_mixer(self) -> None:
        """Makes it an error to change the card's controls while it sends."""
        self._writer.watched_mixer = self._mixer

    @property
    def error(self) -> Exception | None:
        """Why the card ended the flowgraph, if it did."""
        return self._writer.error


class sound_card_source(RadioSource):
    """Volts out, recorded by an ALSA sound card such as hw:0.

    One input, numbered from 1. A card that lacks the rate is an error.
    """

    watches_mixer = True
    """It gives no samples while the card's controls are not as they were when it was made."""
    _fault = ""

    def __init__(
        self,
        sample_rate: float = DEFAULT_RATE,
        *,
        device: str = "",
        full_scale_volts: float = 1.0,
        channel: int = 1,
    ) -> None:
        name, found = _ask(device, sample_rate, True, channel)

        def note(fault: str) -> None:
            text = fault and f"the sound card {name} is not read: {fault}"
            if text and text != self._fault:
                gr.logger("sound_card_source").warn(text)
            self._fault = text

        def read() -> Iterator[Chunk]:
            mixer = found.mixer if self.watches_mixer else None
            for chunk in alsa.capture(name, channel, found.state, mixer, note):
                yield chunk * full_scale_volts if isinstance(chunk, np.ndarray) else chunk

        super().__init__("sound_card_source", [], sample_rate, (0, sample_rate / 2), read)
        self.state, self.warnings = found.state, _warnings(name)

    @property
    def error(self) -> Exception | None:
        """A card that went just before the end is an error, as the clock has reported no stall."""
        if self._fault and not self.clock.stalled:
            return ValueError(self._fault)
        return super().error
