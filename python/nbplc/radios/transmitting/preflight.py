# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks the very samples that a radio will be given, before it is keyed."""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from gnuradio import blocks

from ... import flowgraph
from ..._nbplc import (
    burst_source,
    check_options,
    check_result,
    line_to_radio,
    mask_checker,
    radio_to_line,
    tone_mask,
)
from ..hierarchy import RadioSink
from .bursts import Burst, chunks_of

# The highest crest goes this close to full scale, which leaves room for the rounding.
CREST_SHARE = 0.95
LARGEST_COUNT = {"sc8": 127, "sc16": 32767, "f32": 1}
# Frames that have not been made yet pass this many times their r.m.s. value once in days.
_RAREST_CREST = 7
_SETTLING_SECONDS = 1.2
_MARGIN_SECONDS = 0.001

MakeSource = Callable[[], burst_source]
MakeConverter = Callable[[float], line_to_radio]
"""Takes the volts at full scale."""


def _run_through(source: burst_source, converter: line_to_radio) -> None:
    item_size = converter.output_signature().sizeof_stream_item(0)
    flowgraph.run(source, converter, blocks.null_sink(item_size))


def fitting_full_scale(make_source: MakeSource, make_converter: MakeConverter) -> float:
    """Runs the signal through once, to find its crest."""
    converter = make_converter(1.0)
    _run_through(make_source(), converter)
    return converter.peak_volts() / CREST_SHARE


def converted(
    piece: list[Burst], sink: RadioSink, full_scale_volts: float
) -> tuple[list[Burst], line_to_radio]:
    """The radio's own samples, a pair to an item, and the converter that has counted them."""
    converter = line_to_radio(
        sink.sample_rate(), sink.format, full_scale_volts, sideband=sink.sideband, bursts=True
    )
    dtype = {"sc8": np.int16, "sc16": np.int32, "f32": np.float32}[sink.format]
    source = flowgraph.ChunkSource(chunks_of(piece), 1)
    samples = flowgraph.collected(source, converter, dtype=dtype)
    parts = np.split(samples, np.cumsum([len(burst.samples) for burst in piece])[:-1])
    bursts = [replace(burst, samples=part) for burst, part in zip(piece, parts, strict=True)]
    return bursts, converter


class PieceChecker:
    """Judges a signal as the volts that it is, either whole or some frames at a time."""

    def __init__(self, mask: tone_mask, rate: float, options: check_options) -> None:
        self._mask, self.rate, self._options = mask, rate, options.changed(exact=True)
        self._line_rate, self.clipped = rate, 0
        self.full_scale_volts: float | None = None

    def fit(self, piece: list[Burst], whole: bool) -> None:
        """Takes the first piece, and whether all that will be sent is in it."""

    def fit_whole(self, make_source: MakeSource) -> None:
        """Runs through a signal whose start does not tell its crest."""

    def converted(self, piece: list[Burst], is_sent: bool = True) -> list[Burst]:
        """Counts the clipped values of what is sent."""
        return piece

    def _as_line(self, piece: list[Burst]) -> list[Burst]:
        return piece

    def _judged(self, *volts: Any) -> check_result:
        """Takes a chain of blocks that gives the line's volts."""
        checker = mask_checker(self._mask, self._line_rate, self._options)
        flowgraph.run(*volts, checker)
        return checker.result()

    def check_whole(
        self, make_source: MakeSource, without_noise: MakeSource | None = None
    ) -> check_result:
        """For a file, which can wait for the verdict on all of it."""
        return self._judged((without_noise or make_source)())

    def check(self, piece: list[Burst], goes_on: bool) -> check_result:
        """Peaks that are under every line decide at once. Otherwise the piece is played with its
        pauses, and if the signal goes on, round and round until the detectors settle."""
        line, rate = self._as_line(piece), self._line_rate

        def judged(bursts: Iterable[Burst]) -> check_result:
            return self._judged(flowgraph.ChunkSource((each.samples for each in bursts), rate))

        result = judged(line)
        paused = any(burst.silence for burst in line)
        unsettled = any(
            stretch.result == "inconclusive" and stretch.obstacle not in ("span", "limit")
            for rule in result.rules
            for stretch in rule.stretches
        )
        if not ((unsettled and (goes_on or paused)) or (paused and result.verdict == "fail")):
            return result
        longest = round(_SETTLING_SECONDS * rate)
        line = [replace(burst, silence=min(burst.silence, longest)) for burst in line]
        rounds = -(-longest // sum(map(len, line))) if goes_on else 1
        return judged(itertools.chain.from_iterable(burst.parts() for burst in line * rounds))


class RadioPieceChecker(PieceChecker):
    """Judges it as the samples that a radio gets. Without a full scale, it fits the signal."""

    def __init__(
        self,
        mask: tone_mask,
        sink: RadioSink,
        options: check_options,
        full_scale_volts: float | None,
    ) -> None:
        super().__init__(mask, sink.sample_rate(), options)
        self._sink, self.full_scale_volts = sink, full_scale_volts

    def fit(self, piece: list[Burst], whole: bool) -> None:
        if not self.full_scale_volts:
            _, converter = converted(piece, self._sink, 1.0)
            rms = max(float(np.std(burst.samples)) for burst in piece)
            crest = max(converter.peak_volts(), 0 if whole else _RAREST_CREST * rms)
            self.full_scale_volts = crest / CREST_SHARE

    def fit_whole(self, make_source: MakeSource) -> None:
        if not self.full_scale_volts:
            self.full_scale_volts = fitting_full_scale(make_source, self._sink.make_converter)

    def converted(self, piece: list[Burst], is_sent: bool = True) -> list[Burst]:
        assert self.full_scale_volts, "fit() comes first"
        bursts, converter = converted(piece, self._sink, self.full_scale_volts)
        self.clipped += converter.clipped() if is_sent else 0
        return bursts

    def check_whole(
        self, make_source: MakeSource, without_noise: MakeSource | None = None
    ) -> check_result:
        self.fit_whole(make_source)
        assert self.full_scale_volts
        converter = self._sink.make_converter(self.full_scale_volts)
        result = self._judged((without_noise or make_source)(), converter, *self._back_to_volts())
        if without_noise:
            converter = self._sink.make_converter(self.full_scale_volts)
            _run_through(make_source(), converter)
        self.clipped += converter.clipped()
        return result

    def _back_to_volts(self) -> list[Any]:
        """Blocks that undo the radio's conversion. The check takes on their rate and span."""
        assert self.full_scale_volts, "fit() comes first"
        sink = self._sink
        volts_per_count = self.full_scale_volts / LARGEST_COUNT[sink.format]
        if sink.format == "f32":
            return [blocks.multiply_const_ff(volts_per_count)]
        widen = (
            blocks.interleaved_char_to_complex(True)
            if sink.format == "sc8"
            else blocks.interleaved_short_to_complex(True)
        )
        inverse = radio_to_line(
            self.rate, sideband=sink.sideband, top_hz=sink.top_hz, volts_per_unit=volts_per_count
        )
        self._line_rate = inverse.line_rate()
        self._options = self._options.changed(span=inverse.span())
        return [widen, inverse]

    def _as_line(self, piece: list[Burst]) -> list[Burst]:
        # A sideband's filter gives nothing for its first and last moment.
        margin = np.zeros(round(_MARGIN_SECONDS * self.rate), piece[0].samples.dtype)
        chunks = iter([margin, *(burst.samples for burst in piece), margin])
        source = flowgraph.ChunkSource(chunks, self.rate, margin.dtype)
        volts = flowgraph.collected(source, *self._back_to_volts())
        share = self._line_rate / self.rate
        ends = np.cumsum([len(burst.samples) * share for burst in piece])[:-1].astype(int)
        return [
            Burst(part, round(burst.silence * share))
            for burst, part in zip(piece, np.split(volts, ends), strict=True)
        ]
