"""Checks the very samples that a radio will be given, before it is keyed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gnuradio import blocks

from .. import flowgraph
from .._nbplc import (
    burst_source,
    check_options,
    check_result,
    line_to_radio,
    mask_checker,
    radio_to_line,
    tone_mask,
)

# The highest crest goes this close to full scale, which leaves room for the rounding.
CREST_SHARE = 0.95
LARGEST_COUNT = {"sc8": 127, "sc16": 32767, "f32": 1}

MakeSource = Callable[[], burst_source]
MakeConverter = Callable[[float], line_to_radio]
"""Takes the volts at full scale."""


@dataclass(frozen=True)
class Preflight:
    result: check_result
    full_scale_volts: float
    clipped: int


def fitting_full_scale(make_source: MakeSource, make_converter: MakeConverter) -> float:
    """Runs the signal through once, to find its crest."""
    converter = make_converter(1.0)
    flowgraph.run(
        make_source(),
        converter,
        blocks.null_sink(converter.output_signature().sizeof_stream_item(0)),
    )
    return converter.peak_volts() / CREST_SHARE


def _back_to_volts(
    format: str, rate: float, sideband: bool, top_hz: float, volts_per_count: float
) -> tuple[list[Any], float, Any]:
    if format == "f32":
        return [blocks.multiply_const_ff(volts_per_count)], rate, None
    widen = (
        blocks.interleaved_char_to_complex(True)
        if format == "sc8"
        else blocks.interleaved_short_to_complex(True)
    )
    inverse = radio_to_line(rate, sideband=sideband, top_hz=top_hz, volts_per_unit=volts_per_count)
    return [widen, inverse], inverse.line_rate(), inverse.span()


def check_radio_samples(
    make_source: MakeSource,
    make_converter: MakeConverter,
    mask: tone_mask,
    options: check_options,
    *,
    format: str,
    sideband: bool,
    top_hz: float,
    full_scale_volts: float | None,
) -> Preflight:
    """Without a full scale, it takes the one that the signal just fits."""
    volts = full_scale_volts or fitting_full_scale(make_source, make_converter)
    source, converter = make_source(), make_converter(volts)
    inverse, rate, span = _back_to_volts(
        format, source.sample_rate(), sideband, top_hz, volts / LARGEST_COUNT[format]
    )
    checker = mask_checker(mask, rate, options.changed(exact=True, span=span))
    flowgraph.run(source, converter, *inverse, checker)
    return Preflight(checker.result(), volts, converter.clipped())


def check_volts(source: burst_source, mask: tone_mask, options: check_options) -> check_result:
    """For a file, a pipe or ZeroMQ, which take the volts as they are."""
    checker = mask_checker(mask, source.sample_rate(), options.changed(exact=True))
    flowgraph.run(source, checker)
    return checker.result()
