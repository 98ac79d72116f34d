# SPDX-License-Identifier: GPL-3.0-or-later
"""Saves the seconds around a violation as SigMF, under a cap on disk space."""

import datetime
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ..files.writers import SignalFacts, signal_writer
from ..report.documents import Document

History = Callable[[int, int], tuple[int, NDArray[Any]]]

_PREFIX = "violation-"
_METADATA_BYTES = 8192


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


class CaptureStore:
    """Once the folder's captures reach the cap no more are saved. None is ever deleted."""

    def __init__(self, settings: CaptureSettings, rate: float, fields: Document) -> None:
        settings.folder.mkdir(parents=True, exist_ok=True)
        self._settings, self._rate, self.fields = settings, rate, fields
        used = sum(path.stat().st_size for path in settings.folder.glob(f"{_PREFIX}*.sigmf-*"))
        self._bytes_left = settings.most_megabytes * 1e6 - used
        # A slow disk must not hold up the measuring.
        self._writer = ThreadPoolExecutor(1)
        self._writing: list[tuple[Path, Future[None]]] = []
        self._wanted: tuple[int, int, Document] | None = None

    def trigger(self, first_sample: int, samples: int, rule: Document) -> None:
        """A violation during a capture is part of it."""
        if self._wanted is None:
            self._wanted = (first_sample, samples, rule)

    def advance(self, position: int, history: History, last: bool) -> list[Document]:
        """Returns an event for each capture that has been saved, or could not be."""
        events = []
        if self._wanted:
            first, samples, rule = self._wanted
            start = max(0, first - round(self._settings.before_seconds * self._rate))
            stop = first + samples + round(self._settings.after_seconds * self._rate)
            if position >= stop or last:
                self._wanted = None
                start, volts = history(start, stop - start)
                events += self._save(volts, first - start, samples, rule)
        for path, job in list(self._writing):
            if last or job.done():
                self._writing.remove((path, job))
                error = job.exception()
                saved = {"event": "capture", "file": str(path)}
                events.append(_lost(str(error)) if error else saved)
        return events

    def _save(
        self, volts: NDArray[Any], first: int, samples: int, rule: Document
    ) -> list[Document]:
        if volts.nbytes + _METADATA_BYTES > self._bytes_left:
            return [_lost(f"the cap of {self._settings.most_megabytes:g} MB is reached")]
        if len(self._writing) > 1:
            return [_lost("the disk is too slow")]
        self._bytes_left -= volts.nbytes + _METADATA_BYTES
        now = datetime.datetime.now(datetime.UTC)
        path = self._settings.folder / f"{_PREFIX}{now:%Y%m%dT%H%M%S.%fZ}.sigmf-meta"
        annotation = {
            "core:sample_start": first,
            "core:sample_count": samples,
            "core:label": rule["id"],
            "nbplc:rule": rule,
        }
        description = f"violation of {rule['id']}"
        facts = SignalFacts(self._rate, description, dict(self.fields), [annotation])

        def write() -> None:
            with signal_writer(path, facts) as put:
                put(volts)

        self._writing.append((path, self._writer.submit(write)))
        return []


def _lost(reason: str) -> Document:
    return {"event": "capture_lost", "reason": reason}
