# SPDX-License-Identifier: GPL-3.0-or-later
"""Saves the seconds around a violation as SigMF, under a cap on disk space."""

import datetime
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..files.writers import SignalFacts, signal_writer
from ..report.documents import Document

History = Callable[[int, int], tuple[int, NDArray[Any]]]

_PREFIX = "violation-"
_METADATA_BYTES = 8192
# Each holds its samples in memory until it is written.
_MOST_UNWRITTEN = 2


@dataclass(frozen=True)
class CaptureSettings:
    """How a compliance_monitor saves the samples around each violation, as SigMF.

    folder: Where they go.
    before_seconds, after_seconds: How much is saved on each side of the violation.
    most_megabytes: Once the folder holds this much, no more are saved. None is deleted.
    """

    folder: Path
    before_seconds: float = 2
    after_seconds: float = 2
    most_megabytes: float = 1000

    def __post_init__(self) -> None:
        if not (self.before_seconds >= 0 and self.after_seconds >= 0 and self.most_megabytes > 0):
            raise ValueError(
                "a capture's seconds must not be negative, and its cap must be positive"
            )


@dataclass(frozen=True)
class _Trigger:
    """The interval in which a violation started."""

    first_sample: int
    samples: int
    rule: Document
    interval: int | None
    start_time: float | None

    def event(self, name: str, **fields: str) -> Document:
        numbered = {} if self.interval is None else {"interval": self.interval}
        return {"event": name, **numbered, **fields}


class CaptureStore:
    """Once the folder's captures reach the cap no more are saved. None is ever deleted."""

    def __init__(self, settings: CaptureSettings, rate: float, fields: Document) -> None:
        settings.folder.mkdir(parents=True, exist_ok=True)
        self._settings, self._rate, self.fields = settings, rate, fields
        used = sum(path.stat().st_size for path in settings.folder.glob(f"{_PREFIX}*.sigmf-*"))
        self._bytes_left = settings.most_megabytes * 1e6 - used
        self.may_wait = False
        """A slow disk may hold up the measuring of a recording, but never that of a live line."""
        self._writer = ThreadPoolExecutor(1)
        self._writing: list[tuple[_Trigger, Path, Future[None]]] = []
        self._wanted: list[_Trigger] = []

    def trigger(
        self,
        first_sample: int,
        samples: int,
        rule: Document,
        interval: int | None = None,
        start_time: float | None = None,
    ) -> None:
        """Violations that start in one interval share its capture, whose event names it."""
        if not any(each.first_sample == first_sample for each in self._wanted):
            self._wanted.append(_Trigger(first_sample, samples, rule, interval, start_time))

    def advance(self, position: int, history: History, last: bool) -> list[Document]:
        """Returns an event for each capture that has been saved, or could not be."""
        events = []
        for wanted in list(self._wanted):
            first, settings = wanted.first_sample, self._settings
            start = max(0, first - round(settings.before_seconds * self._rate))
            stop = first + wanted.samples + round(settings.after_seconds * self._rate)
            if position >= stop or last:
                self._wanted.remove(wanted)
                if last or self.may_wait:
                    wait([job for *_, job in self._writing])
                events += self._save(wanted, *history(start, stop - start))
        for wanted, path, job in list(self._writing):
            if last or job.done():
                self._writing.remove((wanted, path, job))
                if error := job.exception():
                    events.append(wanted.event("capture_lost", reason=str(error)))
                else:
                    events.append(wanted.event("capture", file=str(path)))
        return events

    def _save(self, wanted: _Trigger, first_sample: int, volts: NDArray[Any]) -> list[Document]:
        if volts.nbytes + _METADATA_BYTES > self._bytes_left:
            reason = f"the cap of {self._settings.most_megabytes:g} MB is reached"
            return [wanted.event("capture_lost", reason=reason)]
        if sum(not job.done() for *_, job in self._writing) >= _MOST_UNWRITTEN:
            return [wanted.event("capture_lost", reason="the disk is too slow")]
        self._bytes_left -= volts.nbytes + _METADATA_BYTES
        now = datetime.datetime.now(datetime.UTC)
        path = self._settings.folder / f"{_PREFIX}{now:%Y%m%dT%H%M%S.%fZ}.sigmf-meta"
        # The monitor marks a gap or a break with NaN, which no file of ours holds.
        is_kept = np.isfinite(volts)
        marked = np.flatnonzero(~is_kept)
        places = np.unique(marked - np.arange(len(marked)))
        gaps = [int(place) for place in places if 0 < place < len(volts) - len(marked)]
        lead_in, rule = max(0, wanted.first_sample - first_sample), wanted.rule
        samples_before = int(is_kept[:lead_in].sum())
        annotation = {
            "core:sample_start": samples_before,
            "core:sample_count": wanted.samples,
            "core:label": rule["id"],
            "nbplc:rule": rule,
        }
        description = f"violation of {rule['id']}"
        facts = SignalFacts(self._rate, description, dict(self.fields), [annotation], gaps)
        if wanted.start_time is not None and not gaps:
            facts.start_time = max(0, wanted.start_time - samples_before / self._rate)

        def write() -> None:
            with signal_writer(path, facts) as put:
                put(volts[is_kept])

        self._writing.append((wanted, path, self._writer.submit(write)))
        return []
