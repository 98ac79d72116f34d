"""What every radio's sink and source block share."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from gnuradio import gr

from .._nbplc import find_plan, line_to_radio
from ..units import format_hz, format_rate

# The crest of a test signal at its plan's default level stays under this.
DEFAULT_FULL_SCALE_VOLTS = 8.0


def tuning_for(plan: str, centre_hz: float | None) -> float:
    """The band's middle goes to the centre, so the LO leak lies at 0 Hz of the line, well clear."""
    if centre_hz is None:
        raise ValueError("this radio needs an RF centre frequency: give it with --centre")
    band = find_plan(plan)
    middle_hz = (band.first_hz + band.last_hz) / 2
    if not middle_hz <= centre_hz < math.inf:
        raise ValueError(
            f"the centre must be {format_hz(middle_hz, 8)} or more, the middle of {band.name}"
        )
    return centre_hz - middle_hz


def checked_rate(asked: float, given: float, exact: bool) -> float:
    """Drivers substitute a nearby rate without a word."""
    if exact and not math.isclose(asked, given, rel_tol=1e-9):
        raise ValueError(
            f"the device cannot do {format_rate(asked)}: set the flowgraph's rate to {given:.12g}"
        )
    return given


@contextmanager
def opening(what: str) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, LookupError, ImportError) as error:
        raise ValueError(f"cannot open {what}: {' '.join(str(error).split())}") from error


class RadioSink(gr.hier_block2):
    """Volts in. Nothing is sent until the flowgraph starts."""

    def __init__(
        self, name: str, sample_rate: float, format: str, full_scale_volts: float, **conversion: Any
    ) -> None:
        super().__init__(name, gr.io_signature(1, 1, gr.sizeof_float), gr.io_signature(0, 0, 0))
        self._sample_rate, self.format, self.conversion = sample_rate, format, conversion
        self.top_hz = sample_rate / 2
        """What the radio's own filter lets through."""
        self.warnings: list[str] = []
        self.converter = self.make_converter(full_scale_volts)
        self.count_underruns: Callable[[], int] = self.converter.underruns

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


class RadioSource(gr.hier_block2):
    """Volts of the line out, at sample_rate(), which need not be the radio's."""

    def __init__(
        self, name: str, chain: list[Any], sample_rate: float, span: tuple[float, float]
    ) -> None:
        super().__init__(name, gr.io_signature(0, 0, 0), gr.io_signature(1, 1, gr.sizeof_float))
        self._chain, self._sample_rate, self._span = chain, sample_rate, span
        self.warnings: list[str] = []
        self.connect(*chain, self)

    def sample_rate(self) -> float:
        return self._sample_rate

    def span(self) -> tuple[float, float]:
        """The line frequencies that it delivers."""
        return self._span
