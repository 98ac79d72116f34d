# SPDX-License-Identifier: GPL-3.0-or-later
"""What every radio's sink and source block share."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from gnuradio import gr

from .._nbplc import find_plan, line_to_radio, radio_to_line
from ..files.curves import Curve
from ..flowgraph import Chunk, ChunkSource
from ..tuning import Tuning
from ..units import format_rate
from .clock import SourceClock
from .feed import RadioFeed, Reopen
from .placing import corrected_hz
from .state import DeviceState

# The crest of a test signal at its plan's default level stays under this.
DEFAULT_FULL_SCALE_VOLTS = 8.0
# Of full scale. Behind a radio's decimating filters its converter's rail is a little under 1: an
# N210's is 0.9948, because UHD makes up for its gain only roughly.
FILTERED_CLIP_LEVEL = 0.98


def tuning_for(plan: str, centre_hz: float | None, ppm: float = 0) -> float:
    """What to ask of a sender that runs fast by `ppm`. The band's middle goes to the centre, so the
    LO leak lies at 0 Hz of the line, well clear."""
    if centre_hz is None:
        raise ValueError("this radio needs an RF centre frequency: give it with --centre")
    return corrected_hz(Tuning(centre_hz=centre_hz, ppm=ppm).line_zero_hz(find_plan(plan)), ppm)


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


class RadioSink(gr.hier_block2):
    """Volts in. Nothing is sent until the flowgraph starts."""

    state: DeviceState
    attach: Callable[[Any, Any], None]
    """Takes a flowgraph, and a block in it that gives the radio's own samples."""

    def __init__(
        self, name: str, sample_rate: float, format: str, full_scale_volts: float, **conversion: Any
    ) -> None:
        super().__init__(name, gr.io_signature(1, 1, gr.sizeof_float), gr.io_signature(0, 0, 0))
        self._sample_rate, self.format, self.conversion = sample_rate, format, conversion
        self.top_hz = sample_rate / 2
        """What the radio's own filter lets through."""
        self.response: Curve = []
        """How its own filters are known to weigh what is sent, in dB."""
        self.warnings: list[str] = []
        self.converter = self.make_converter(full_scale_volts)
        self.count_underruns: Callable[[], int] = self.converter.underruns

    def drive(self, state: DeviceState, attach: Callable[[Any, Any], None]) -> None:
        self.state, self.attach = state, attach
        self.connect(self, self.converter)
        attach(self, self.converter)

    def make_converter(self, full_scale_volts: float) -> line_to_radio:
        """A block that gives the very samples that this one sends."""
        return line_to_radio(self._sample_rate, self.format, full_scale_volts, **self.conversion)

    def sample_rate(self) -> float:
        return self._sample_rate

    def set_full_scale(self, volts: float) -> None:
        self.converter.set_full_scale(volts)

    def clipped(self) -> int:
        return self.converter.clipped()

    def underruns(self) -> int:
        return self.count_underruns()


class _ClockedSource(ChunkSource):
    def __init__(self, clock: SourceClock, read: Callable[[], Iterator[Chunk]]) -> None:
        super().__init__(iter([]), clock.rate, np.float32)
        self._clock, self._read = clock, read

    def start(self) -> bool:
        self._chunks = self._clock.watched(self._read())
        return True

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
        self._feed: RadioFeed | None = None
        if read is None:
            self._feed = RadioFeed(chain, reopen, lambda text: clock.remark(text))
            read = self._feed.chunks
        self._clocked = _ClockedSource(self.clock, read)
        self.connect(self._clocked, self)

    @property
    def converter(self) -> radio_to_line | None:
        """A radio that is opened again gets a new one. A sound card has none."""
        return self._feed.last_block if self._feed else None

    @property
    def error(self) -> Exception | None:
        return self._clocked.error

    def sample_rate(self) -> float:
        return self._sample_rate

    def span(self) -> tuple[float, float]:
        """The line frequencies that it delivers."""
        return self._span
