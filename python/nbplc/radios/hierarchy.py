# SPDX-License-Identifier: GPL-3.0-or-later
"""What every radio's sink and source block share."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._nbplc import driver_guard, find_plan, line_to_radio, radio_to_line, send_guard, tone_mask
from ..files.curves import Curve
from ..flowgraph import Chunk, ChunkSource, DeviceError, forward_ports
from ..line_input import LineInput
from ..settings import setting_name
from ..tuning import Tuning
from ..units import format_rate
from .receiving.clock import SourceClock
from .receiving.receiver_tuning import corrected_hz
from .receiving.reopening import Reopen, ReopeningSource
from .state import DeviceState, Gain

# The crest of a test signal at its plan's default level stays under this.
DEFAULT_FULL_SCALE_VOLTS = 8.0
# Of full scale. Behind a radio's decimating filters its converter's rail is a little under 1: an
# N210's is 0.9948, because UHD makes up for its gain only roughly.
FILTERED_CLIP_LEVEL = 0.98
_CONTROL = pmt.intern("control")


def centre_missing(who: str) -> ValueError:
    return ValueError(f"{who} needs an RF centre frequency: give it with {setting_name('centre')}")


def sender_tuning_hz(plan: str, tuning: Tuning) -> float:
    """What to ask of a sender, given its error. The band's middle goes to the centre, so the LO
    leak lies at 0 Hz of the line, well clear."""
    if tuning.centre_hz is None:
        raise centre_missing("this radio")
    return corrected_hz(tuning.line_zero_hz(find_plan(plan)), tuning.ppm)


def gain_for_scale(gain: Gain, full_scale_volts: float) -> Gain:
    """A scale that is not a block's default was measured, and holds only at the gain that it was
    measured with. So none is chosen for it."""
    is_measured = full_scale_volts not in (1.0, DEFAULT_FULL_SCALE_VOLTS)
    return {} if gain is None and is_measured else gain


def checked_rate(asked: float, given: float, exact: bool) -> float:
    """Drivers substitute a nearby rate without a word."""
    if exact and not math.isclose(asked, given, rel_tol=1e-9):
        raise ValueError(
            f"the device cannot do {format_rate(asked)}: set the flowgraph's rate to {given:.12g}"
        )
    return given


def check_tuning(asked_hz: float, tuned_hz: float, what: str) -> None:
    """Drivers tune to the nearest that they can."""
    if abs(tuned_hz - asked_hz) > 10:
        raise ValueError(f"{what} cannot tune to {asked_hz:.0f} Hz, but went to {tuned_hz:.0f} Hz")


@contextmanager
def opening(what: str) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, LookupError, ImportError, OSError) as error:
        raise ValueError(f"cannot open {what}: {' '.join(str(error).split())}") from error


class _CheckingConverter(gr.hier_block2):
    """Volts in, through a send_guard and then a converter."""

    def __init__(self, name: str, output_size: int) -> None:
        outputs = 1 if output_size else 0
        super().__init__(
            name,
            gr.io_signature(1, 1, gr.sizeof_float),
            gr.io_signature(outputs, outputs, output_size),
        )

    def guard_with(self, converter: line_to_radio, sample_rate: float, **checking: Any) -> None:
        self.converter = converter
        self.guard = send_guard(sample_rate, converter, **checking)
        self.connect(self, self.guard, converter)
        forward_ports(self, self.guard, ["control"])

    def set_mask(self, mask: tone_mask | None) -> None:
        """What to judge by. None is the mask that the sender states in its tags."""
        self.guard.set_mask(mask)

    def set_mute(self, mute: bool) -> None:
        """Whether to send silence for as long as the signal has a fault."""
        self.guard.set_mute(mute)

    def set_full_scale(self, volts: float) -> None:
        self.converter.set_full_scale(volts)

    def clipped(self) -> int:
        return self.converter.clipped()


class guarded_converter(_CheckingConverter):
    """Volts in, and an upper sideband out for any radio's own sink.

    It is a line_to_radio of the format fc32 behind a send_guard, and takes their keywords. Give
    `buffer_samples` for a sink that takes only whole buffers, such as a Pluto's or a HackRF's.
    """

    def __init__(
        self,
        plan: str,
        sample_rate: float,
        full_scale_volts: float = DEFAULT_FULL_SCALE_VOLTS,
        *,
        centre_hz: float = 0,
        bursts: bool = False,
        mask: tone_mask | None = None,
        mute: bool = False,
        buffer_samples: int = 0,
    ) -> None:
        super().__init__("line_to_radio", gr.sizeof_gr_complex)
        converter = line_to_radio(
            sample_rate,
            "fc32",
            full_scale_volts,
            sideband=True,
            bursts=bursts,
            line_centre_hz=centre_hz,
            buffer_samples=buffer_samples,
        )
        self.guard_with(converter, sample_rate, mask=mask, assumed_mask=tone_mask(plan), mute=mute)
        self.connect(converter, self)

    def set_centre(self, hz: float) -> None:
        self.converter.set_centre(hz)


class RadioSink(_CheckingConverter):
    """Volts in. Nothing is sent until the flowgraph starts. Its `guard` logs what is wrong with
    the signal."""

    state: DeviceState
    attach: Callable[[Any, Any], None]
    """Takes a flowgraph, and a block in it that gives the radio's own samples."""
    device_counts_underruns = False
    """If not, its converter counts them by the clock, and so misses what attach() is given."""
    driver: driver_guard | None = None
    """Runs the radio's own block."""

    def __init__(
        self,
        name: str,
        sample_rate: float,
        format: str,
        full_scale_volts: float,
        *,
        plan: str | None = None,
        mask: tone_mask | None = None,
        mute: bool = False,
        **conversion: Any,
    ) -> None:
        super().__init__(name, 0)
        self._sample_rate, self.format, self.conversion = sample_rate, format, conversion
        self.sideband: bool = conversion.get("sideband", False)
        self.top_hz = sample_rate / 2
        """What the radio's own filter lets through."""
        self.response: Curve = []
        """How its own filters are known to weigh what is sent, in dB."""
        self.warnings: list[str] = []
        converter = self.make_converter(full_scale_volts)
        assumed_mask = tone_mask(plan) if plan else None
        self.guard_with(converter, sample_rate, mask=mask, assumed_mask=assumed_mask, mute=mute)
        self.count_underruns: Callable[[], int] = converter.underruns

    def drive(self, state: DeviceState, attach: Callable[[Any, Any], None]) -> None:
        self.state, self.attach = state, attach
        attach(self, self.converter)

    def make_converter(self, full_scale_volts: float) -> line_to_radio:
        """A block that gives the very samples that this one sends."""
        return line_to_radio(self._sample_rate, self.format, full_scale_volts, **self.conversion)

    def sample_rate(self) -> float:
        return self._sample_rate

    def underruns(self) -> int:
        return self.count_underruns()

    @property
    def error(self) -> Exception | None:
        """Why the radio ended the flowgraph, if it did."""
        fault = self.driver.fault() if self.driver else ""
        return DeviceError(" ".join(fault.split())) if fault else None


class _ClockedSource(ChunkSource):
    def __init__(
        self, clock: SourceClock, read: Callable[[], Iterator[Chunk]], radio: ReopeningSource | None
    ) -> None:
        super().__init__(iter([]), clock.rate, np.float32)
        self._clock, self._read, self._radio = clock, read, radio
        self.message_port_register_in(_CONTROL)
        self.set_msg_handler(_CONTROL, self.pass_control_on)

    def pass_control_on(self, message: Any) -> None:
        """The converter runs in the radio's own flowgraph, where no connection reaches it."""
        if self._radio:
            self._radio.last_block._post(_CONTROL, message)

    def start(self) -> bool:
        self._chunks, self._pending = self._clock.watched(self._read()), self._pending[:0]
        return super().start()

    def stop(self) -> bool:
        self._chunks = iter([])  # stops the device
        return True


class RadioSource(gr.hier_block2):
    """Volts of the line out, at sample_rate(), which need not be the radio's.

    The samples come from a chain of blocks, or from a function that reads them. Where they do not
    keep to the clock, they get the tag of an overflow. A chain that falls silent is replaced by
    what `reopen` gives.
    """

    state: DeviceState
    takes_half = False
    """The radio shifts real samples down, and half of their amplitude is made up for."""

    def __init__(
        self,
        name: str,
        chain: list[Any],
        sample_rate: float,
        span: tuple[float, float],
        read: Callable[[], Iterator[Chunk]] | None = None,
        *,
        reopen: Reopen | None = None,
    ) -> None:
        super().__init__(name, gr.io_signature(0, 0, 0), gr.io_signature(1, 1, gr.sizeof_float))
        self._sample_rate, self._span = sample_rate, span
        self.warnings: list[str] = []
        self.clock = clock = SourceClock(sample_rate)
        # In a flowgraph of the user's, the log is the only place to say why.
        logger = gr.logger(name)
        self.clock.listeners.append(
            lambda event: event and "reason" in event and logger.warn(event["reason"])
        )
        self.clock.remark = logger.warn
        self._radio: ReopeningSource | None = None
        if read is None:
            self._radio = ReopeningSource(chain, reopen, lambda text: clock.remark(text))
            read = self._radio.chunks
        self._clocked = _ClockedSource(self.clock, read, self._radio)
        self.line = line = LineInput(sample_rate_hz=sample_rate, computed=False)
        """What it says of its samples, besides the span that a converter in the chain states."""
        self._clocked.facts = lambda: line.facts(time.time() - clock.held_seconds)
        self.connect(self._clocked, self)
        forward_ports(self, self._clocked, ["control"])

    def set_mask(self, mask: tone_mask) -> None:
        """The signal that the search for an offset looks for. The radio stays tuned as it is."""
        if self.converter and self.converter.mask():
            self.converter.set_mask(mask)

    @property
    def converter(self) -> radio_to_line | None:
        """A radio that is opened again gets a new one. A sound card has none."""
        return self._radio.last_block if self._radio else None

    @property
    def error(self) -> Exception | None:
        return self._clocked.error

    def sample_rate(self) -> float:
        return self._sample_rate

    def span(self) -> tuple[float, float]:
        """The line frequencies that it delivers."""
        return self._span
