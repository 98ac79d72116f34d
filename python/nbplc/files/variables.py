# SPDX-License-Identifier: GPL-3.0-or-later
"""Named arrays and values, as MATLAB, HDF5 and TDMS hold them: which is time, and what the rate."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from .binary import Layout, scaled_channel, stored_channel
from .channels import Channel, open_one_of, rate_of
from .quantities import stated_unit
from .recording import ReadOptions, Recording

Variables = dict[str, Layout | float | str]
"""By name, in which dots lead into structs and groups."""

MOST_CHANNELS = 64
_RATE = r"fs|sr|rate|sampl(e|ing)_?(rate|freq\w*)|samp_rate"
_INTERVAL = r"dt|ts|tinterval|xinc|xdelta|wf_increment|spacing|(sample_?)?interval"
_CENTRE = r"fc|cent(er|re)_?freq\w*|inputcenter"
_UNIT = r"(y|vertical)?_?units?(_string)?"
_TIME = r"t|tout|times?(_s| \(s\))?"
_SIMULINK = r"(.*\.)?(tout|signals(\.\d+)?\.values)|ans"


def looks_like_time(channel: Channel) -> bool:
    """No signal only ever rises."""
    if channel.iq or channel.full_scale or channel.samples < 16:
        return False
    with np.errstate(all="ignore"):
        steps = np.diff(next(channel.source()))
        return bool(np.all(steps >= 0) and np.mean(steps > 0) > 0.5)


def _nearest(variables: Variables, name: str, pattern: str, kind: type) -> list[Any]:
    """The names that match, from those inside `name` and beside it outwards."""
    found = []
    for other, value in variables.items():
        scope, _, last = other.rpartition(".")
        in_scope = not scope or f"{name}.".startswith(f"{scope}.")
        if in_scope and isinstance(value, kind) and re.fullmatch(pattern, last.lower()):
            found.append((-len(scope), other))
    return [other for _, other in sorted(found, key=lambda pair: pair[0])]


def _channels(variables: Variables, name: str, layout: Layout) -> list[Channel]:
    def stated(pattern: str, kind: type = float) -> Any:
        return next((variables[x] for x in _nearest(variables, name, pattern, kind)), None)

    interval = stated(_INTERVAL)
    facts = {
        "rate": stated(_RATE) or (rate_of(interval, 7) if interval else None),
        "centre_hz": stated(_CENTRE),
        "unit": stated_unit(stated(_UNIT, str) or ""),
    }
    gain = None if layout.dtype.kind == "f" else stated("yinc")
    if layout.dtype.kind != "f" and not gain:
        facts["unit"] = None  # that of the values which the counts once stood for
    channels = []
    for index in range(layout.channels):
        facts["name"] = f"{name}:{index + 1}" if layout.channels > 1 else name
        if gain:
            channels.append(scaled_channel([layout], gain, stated("yorg") or 0, index, **facts))
        else:
            channels.append(stored_channel([layout], index, **facts))
    return channels


def open_variables(variables: Variables, options: ReadOptions, format: str) -> Recording:
    """Each of the longest vectors is a channel, and so is each column of such a matrix."""
    arrays = {name: value for name, value in variables.items() if isinstance(value, Layout)}
    longest = max((layout.samples for layout in arrays.values()), default=0)
    held = {
        name: _channels(variables, name, layout)
        for name, layout in arrays.items()
        if layout.samples == longest or (options.channel and layout.samples > 1)
    }
    channels: list[Channel] = []
    for name, columns in held.items():
        clocks = [
            clock
            for clock in _nearest(variables, name, _TIME, Layout)
            if (arrays[clock].samples, arrays[clock].channels) == (arrays[name].samples, 1)
        ]
        if name in clocks:
            continue
        beside = [held[clock][0] for clock in clocks]
        if not (beside or columns[0].rate):
            others = [each[0] for other, each in held.items() if other != name and len(each) == 1]
            beside = columns[:1] if len(columns) > 1 else []
            if not looks_like_time(columns[0]):
                beside += others
            beside = [x for x in beside if x.samples == columns[0].samples and looks_like_time(x)]
        clock = beside[0] if beside else None
        marked = clock and any(re.fullmatch(_SIMULINK, x) for x in (name, *clocks))
        notes = [f"{clock.name} was read as the time"] if clock and not clocks else []
        channels += [
            replace(each, times=clock.source, simulated=True if marked else None, notes=notes)
            if clock
            else each
            for each in columns
            if each is not clock
        ]
    used = [channel.times for channel in channels]
    channels = [channel for channel in channels if channel.source not in used]
    if not channels:
        raise ValueError(
            "it holds no vector of samples. An object, such as Simulink's timeseries or Dataset, "
            "must be saved as an array or as a structure with time"
        )
    channels.sort(key=lambda channel: channel.samples < longest)
    return open_one_of(channels, options, format)
