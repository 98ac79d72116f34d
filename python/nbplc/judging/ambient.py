# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the records that were taken with the modem off."""

from collections.abc import Hashable
from pathlib import Path
from typing import Any

from .._nbplc import analyser_trace, check_options, limit, tone_mask
from ..files import Recording, TraceFile
from ..settings import setting_name
from . import measuring
from .given_input import Input, opened


def _identity(source: Recording | TraceFile, given: Input) -> Hashable:
    """Changes if the samples may have: for files, when one of them is written again."""
    if source is given:
        return id(source), getattr(source, "volts_per_unit", None)
    return tuple((path, path.stat().st_mtime_ns, path.stat().st_size) for path in source.paths)


class AmbientRecords:
    """Remembers what it has measured, as one record often serves many captures."""

    def __init__(self) -> None:
        self._known: dict[Hashable, tuple[Recording | TraceFile, list[analyser_trace]]] = {}
        self._opened: dict[tuple[str, str], tuple[Recording | TraceFile, Hashable]] = {}

    @property
    def paths(self) -> list[Path]:
        """Of all the files that were read."""
        return [path for source, _ in self._known.values() for path in source.paths]

    def _open(self, given: Input, reading: dict[str, Any]) -> Recording | TraceFile:
        """A pipe can be read only once, and a long table takes seconds."""
        if isinstance(given, Recording | TraceFile):
            return given
        key = str(given), repr(reading)
        source, as_opened = self._opened.get(key, (None, None))
        if source is None or _identity(source, given) != as_opened:
            source = opened(given, reading)
            self._opened[key] = source, _identity(source, given)
        return source

    def levels(
        self,
        given: Input,
        reading: dict[str, Any],
        mask: tone_mask,
        lines: list[limit],
        needs_volts: bool,
    ) -> list[analyser_trace]:
        """What the record reads in the filters of the plan's limit lines and of these."""
        source = self._open(given, reading)
        if isinstance(source, Recording) and needs_volts and not source.calibrated:
            raise ValueError(
                f"the ambient record {source.name} has no volts scale: use {setting_name('scale')}"
            )
        filters = tuple((line.detector, line.rbw_hz, line.span) for line in lines)
        key = id(source), _identity(source, given), mask.plan.name, tuple(mask.notches), filters
        if key not in self._known:
            # Keeping the source keeps its id from being used again.
            self._known[key] = source, measuring.ambient(source, mask, check_options(lines=lines))
        return self._known[key][1]
