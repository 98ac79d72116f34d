# SPDX-License-Identifier: GPL-3.0-or-later
"""From a channel as its file describes it to a Recording. Every reader's guesses are made here."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..settings import setting_name
from .described_channel import Channel as Channel, rate_of as rate_of
from .quantities import COUNTS, Unit
from .recording import Chunks, IqPlacing, ReadOptions, Recording
from .timing import evenly_timed

# An input with nothing on it still has noise, so "empty" is 20 dB under the other.
_EMPTY_SHARE = 0.01


def choose(
    names: list[str], units: Sequence[Unit | None], options: ReadOptions, notes: list[str]
) -> int:
    """The channel that was asked for, else the first that may be a voltage."""
    if not names:
        raise ValueError("it holds no analogue channel")
    usable = [i for i, unit in enumerate(units) if not (unit and unit.other_quantity)]
    first = usable[0] if usable else 0
    if options.channel is None:
        notes += [
            f"channel {name} is {unit.other_quantity}, not a voltage"
            for name, unit in zip(names[:first], units, strict=False)
            if unit
        ]
    return options.channel_index(names, notes, first)


def _volts_per_unit(channel: Channel, scale: float | None, notes: list[str]) -> float | None:
    unit = channel.unit
    if unit is None or unit == COUNTS:
        return scale or (None if unit else 1.0)
    if unit.base.startswith("dB"):
        raise ValueError(f"its values are levels in {unit.base}, not a waveform")
    if unit.base == "V":
        if scale and not math.isclose(scale, unit.factor, rel_tol=1e-6):
            notes.append(f"read at {scale:g} V a unit as asked; the file says {unit.factor:g} V")
        return scale or unit.factor
    what = f"channel {channel.name} is {unit.other_quantity or 'in ' + unit.base}"
    if not scale:
        raise ValueError(
            f"{what}, not a voltage: record the line's voltage, or give the volts that one of "
            f"its units stands for with {setting_name('scale')}"
        )
    notes.append(f"{what}, and was read at {scale:g} V a unit as asked")
    return scale


def _only_part(source: Chunks) -> str | None:
    """I or Q, if the other is empty."""
    powers = np.zeros(2)
    with np.errstate(all="ignore"):
        for chunk in source():
            powers += np.var(chunk.real), np.var(chunk.imag)
        return "IQ"[int(powers.argmax())] if powers.min() < _EMPTY_SHARE * powers.max() else None


def _source_and_iq(
    channel: Channel, options: ReadOptions, notes: list[str]
) -> tuple[Chunks, IqPlacing | None]:
    if not channel.iq:
        if options.through_a_radio:
            notes.append("it holds real samples, which have no tuning: they were read as they are")
        return channel.source, None
    iq = options.iq_placing(channel.centre_hz, notes)
    part = _only_part(channel.source)
    if part and (iq.centre_hz or options.centre):
        notes.append(
            f"only its {part} holds anything: if that is the line, "
            f"give {setting_name('iq_centre')} 0"
        )
    elif part:
        notes.append(f"its {'Q' if part == 'I' else 'I'} is empty, so {part} was read as the line")
        return lambda: (c.real if part == "I" else c.imag for c in channel.source()), None
    elif options.centre and not iq.centre_hz:
        notes.append(
            "it does not say where the receiver was tuned, so that was taken to be the place of "
            f"the line's 0 Hz; {setting_name('tune')} gives another"
        )
    elif channel.centre_hz is None and options.iq_centre is None and options.tune is None:
        notes.append(
            "it states no centre frequency, so 0 Hz was assumed; "
            f"{setting_name('iq_centre')} gives one"
        )
    return channel.source, iq


def open_channel(
    channel: Channel, names: list[str], index: int, options: ReadOptions, format: str
) -> Recording:
    if channel.samples == 0:
        raise ValueError("it holds no samples")
    notes = channel.notes
    volts_per_unit = _volts_per_unit(channel, options.scale, notes)
    if channel.times:
        channel = evenly_timed(channel)
    if channel.span and options.rate:
        notes.append(
            f"{setting_name('rate')} was not used, since the file gives every sample's time"
        )
        options = replace(options, rate=None)
    rate = options.sample_rate(channel.rate, notes)
    source, iq = _source_and_iq(channel, options, notes)
    return Recording(
        format=format,
        sample_rate_hz=rate,
        samples=channel.samples,
        source=source,
        volts_per_unit=volts_per_unit,
        volts_assumed=channel.unit is None and not options.scale,
        unit_full_scale=channel.full_scale,
        iq=iq,
        channel_names=names,
        channel=index,
        gaps=sorted({gap for gap in channel.gaps if 0 < gap < channel.samples}),
        span=channel.span,
        computed=bool(channel.simulated),
        notes=notes,
        kept=channel.kept,
    )


def open_one_of(channels: list[Channel], options: ReadOptions, format: str) -> Recording:
    names = [channel.name for channel in channels]
    notes: list[str] = []
    index = choose(names, [channel.unit for channel in channels], options, notes)
    chosen = replace(channels[index], notes=channels[index].notes + notes)
    return open_channel(chosen, names, index, options, format)
