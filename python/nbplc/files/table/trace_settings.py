# SPDX-License-Identifier: GPL-3.0-or-later
"""How a trace was taken, as its file and the user say: detector, bandwidths and sweep."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...settings import setting_name
from ...units import format_hz
from ..quantities import normalise
from ..recording import ReadOptions
from . import keys
from .caption_text import OTHER_DETECTOR, detector_named, detectors_in
from .captions import describe_columns
from .header import Settings
from .model import Column, Table, cell_at

_ANALYSERS_PEAK = r"pos|auto ?peak"
_MAX_HOLD, _SINGLE_SWEEP = r"max(imum)?[ _-]?h(old)?\b(?! off)", r"cl(ea)?r\W*wr|\bwrite?\b"
_MIN_HOLD = r"\bmin\w*[ _-]?hold"
_LOWERING = rf"{_MIN_HOLD}|aver|avg"
# With fewer, some points of a sweep miss frames that take a fifth of the time.
_FEWEST_HELD_SWEEPS = 30


class TraceSettings:
    def __init__(
        self, table: Table, column: Column, among: list[Column], options: ReadOptions
    ) -> None:
        self._table, self._column, self._among, self._options = table, column, among, options
        self._settings = Settings(table)
        own = self._settings.of_this_trace()
        self._mode = normalise(own.of_column(keys.TRACE_MODE, column, among))
        # Other words may name a mode too, and count if that mode reads low.
        others = [x for x in own.texts(keys.ANY_MODE) if re.search(_LOWERING, normalise(x))]
        held_low = re.findall(_MIN_HOLD, normalise(column.name))
        self._mode = normalise(" ".join([*others, *held_low, self._mode]))
        self._detector = " and ".join(dict.fromkeys(filter(None, self._stated_detectors())))

    def _stated_detectors(self) -> list[str]:
        """In a column, in the table's own settings or title, or at the top of the file."""
        table, own = self._table, self._settings.of_this_trace()
        for each in describe_columns(table, range(len(table.opening[0]))):
            if re.fullmatch(keys.DETECTOR, normalise(each.name)):
                return [cell_at(row, each.index) for row in table.opening]
        titles = [row[0] for row in table.header if not any(row[1:]) and detector_named(row[0])]
        if titles and not own.of_this_table().texts(keys.DETECTOR):
            return titles[-1:]
        if len(self._among) == 1:
            return own.texts(keys.DETECTOR)
        return [own.of_column(keys.DETECTOR, self._column, self._among)]

    def filled_in(self, option: str, given: Any, stated: Any, shown: str) -> Any:
        if given and stated and given != stated:
            self._table.note(f"{setting_name(option)} was not used where the file says {shown}")
        return stated or given

    def detector(self, name: str, readings: list[Column]) -> str | None:
        """The user's word never goes over the file's, which may name one that reads too low."""
        captioned, stated = detectors_in(self._column.name), detectors_in(self._detector)
        # Beside columns for several detectors, the setting is only that of the first scan.
        has_several = len(set().union(*(detectors_in(each.name) for each in readings))) > 1
        found = captioned if captioned and has_several else captioned | stated
        if self._detector and not stated:
            self._table.note(f"the detector {self._detector!r} is not known, and was not used")
        given = detector_named(self._options.detector or "")
        shown = " and ".join(sorted(found)) if OTHER_DETECTOR not in stated else self._detector
        detector = self.filled_in("detector", given, " and ".join(found), shown)
        is_averaged = re.search("aver|avg", self._mode) and "peak" in (detector or "")
        if self._mode.startswith("min") or is_averaged:
            doubt = f"is in the mode {self._mode}, which reads lower than its detector"
        elif OTHER_DETECTOR in found or len(found) > 1:
            doubt = f"has the detector {shown}, which is none of CISPR's"
        else:
            return str(detector) if detector else None
        self._table.note(f"{name} {doubt}, so its detector counts as unknown")
        return None

    def is_swept(self) -> bool:
        """A receiver steps from point to point. Only an analyser sweeps, and has these words."""
        steps = self._settings.texts(keys.STEP)
        sweeps = self._settings.texts(f"{keys.SWEEP_TIME}|{keys.VIDEO_BANDWIDTH}")
        if self._options.swept is not None:
            return self._options.swept
        return not steps and bool(sweeps or re.match(_ANALYSERS_PEAK, normalise(self._detector)))

    def dwell_seconds(self, hz: NDArray[Any], rbw_hz: float | None) -> float | None:
        """For how long each frequency was watched, as far as the file says."""
        if self._options.held is False:
            return 0
        mode = f"{normalise(self._column.name)} {self._mode}"
        if re.search(_MAX_HOLD, mode):
            # The count ends only a single run of sweeps, so a low one is a doubt and no proof.
            counts = self._settings.numbers(keys.SWEEP_COUNT)
            return None if any(0 < count < _FEWEST_HELD_SWEEPS for count in counts) else math.inf
        if not re.search(_SINGLE_SWEEP, mode):
            return None
        if of_each_step := self._settings.numbers(keys.DWELL_TIME):
            return min(of_each_step)
        # A sweep hears a frequency only while its filter passes over it.
        sweep = min(self._settings.numbers(keys.SWEEP_TIME), default=0)
        return sweep * min(1, (rbw_hz or 0) / float(np.ptp(hz)))

    def video_bandwidth(self) -> Any:
        """The narrowest, if the file has several."""
        widths = self._settings.numbers(keys.VIDEO_BANDWIDTH)
        stated = min((width for width in widths if width > 0), default=None)
        return self.filled_in("vbw", self._options.vbw, stated, format_hz(stated or 0))

    def scans(self, hz: NDArray[Any]) -> Iterator[tuple[Any, float | None]]:
        """A receiver's scan may change its bandwidth on the way. Yields each part with its own."""
        settings = self._settings
        for other in self._among:
            if re.fullmatch(keys.BANDWIDTH, normalise(other.name)):
                of_rows = self._table.values(other) * (other.unit.factor if other.unit else 1)
                yield from ((of_rows == width, float(width)) for width in np.unique(of_rows))
                return
        widths, stops = settings.numbers(keys.BANDWIDTH), settings.numbers(keys.STOP)
        if len(set(widths)) == 1:
            own = settings.value(settings.of_column(keys.BANDWIDTH, self._column, self._among))
            first = settings.value(settings.text(keys.BANDWIDTH) or "")
            yield slice(None), widths[0] * (own / first if own and first else 1)
        elif widths and len(stops) >= len(widths):
            start = 0
            for stop_hz, width in zip([*stops[-len(widths) : -1], np.inf], widths, strict=True):
                rest = hz[start:]
                over = (rest > stop_hz * (1 + 1e-9)) | (np.diff(rest, prepend=-1) <= 0)
                length = int(over.argmax()) if over.any() and stop_hz < np.inf else len(rest)
                yield slice(start, start + length), width
                start += length
        else:
            if widths:
                self._table.note("it states several bandwidths but not where each holds")
            yield slice(None), None
