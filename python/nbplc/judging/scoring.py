# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the test frames in a recording, a pcap file or a modem's log."""

import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from .._nbplc import decoded_frame, tone_mask
from ..files import ReadOptions, Recording, open_recording, spooled
from ..files.formats import identify
from ..files.frame_log import bytes_in, log_lines
from ..files.pcap import is_pcap, read_pcap
from ..flowgraph import Progress
from ..mac import MacReader
from ..mac.series import NumberedFrame
from ..settings import setting_name
from . import measuring
from .recognition import mask_by_decoding
from .scores import VENDORS_PAYLOADS, FixedFrameCounter, Score, SeriesCounter

FrameCounter = SeriesCounter | FixedFrameCounter


def _new_counter(expect: bytes | str | None, sent: int | None) -> FrameCounter:
    if expect is None and sent is None:
        return SeriesCounter()
    if expect is None or sent is None:
        raise ValueError(
            f"fixed frames need both {setting_name('expect')} and {setting_name('sent')}, and a "
            "series needs neither"
        )
    if isinstance(expect, str) and expect not in VENDORS_PAYLOADS:
        raise ValueError(f"{expect!r} is none of the payloads {', '.join(VENDORS_PAYLOADS)}")
    return FixedFrameCounter(VENDORS_PAYLOADS[expect] if isinstance(expect, str) else expect, sent)


def _scored(counter: FrameCounter, things: str) -> Score:
    if not counter.good:
        raise ValueError(
            f"there is no {counter.wanted} among its {things} ({counter.damaged} damaged, "
            f"{counter.foreign} foreign)"
        )
    return counter.score()


def _checks_hold(
    frame: decoded_frame, mask: tone_mask, rate: float, numbered: NumberedFrame | None
) -> bool:
    if not (frame.ok and numbered):
        return frame.ok
    mac = MacReader(mask, rate, numbered.sna if mask.plan.family == "prime" else None).read(frame)
    return bool(mac and mac.ok)


def _of_recording(
    recording: Recording, counter: FrameCounter, mask: tone_mask | None, progress: Progress | None
) -> Score:
    if not (mask := mask or mask_by_decoding(recording)):
        raise ValueError(
            f"no frame at its start shows the band plan: give it with {setting_name('plan')}"
        )
    for frame in measuring.decode(recording, mask, progress=progress):
        counter.add([frame.payload], partial(_checks_hold, frame, mask, recording.sample_rate_hz))
    return _scored(counter, f"{mask.plan.name} frames")


def _of_packets(packets: Iterable[bytes], counter: FrameCounter) -> Score:
    for packet in packets:
        counter.add([bytes(packet)])
    return _scored(counter, "packets")


def _reader_of(path: Path, options: ReadOptions) -> str | None:
    with suppress(ValueError):
        return identify(path, options, piped=False)[0]
    return None


def _of_log(path: Path, counter: FrameCounter) -> Score:
    for line in log_lines(path):
        counter.add(bytes_in(line))
    return _scored(counter, "lines")


def _of_file(
    path: Path,
    new_counter: Callable[[], FrameCounter],
    of_recording: Callable[[Recording], Score],
    reading: dict[str, Any],
) -> Score:
    name = "standard input" if str(path) == "-" else str(path)
    spool = spooled(path) if str(path) == "-" or path.is_fifo() else None
    file, as_a_log = Path(spool.name) if spool else path, ""
    try:
        if is_pcap(file):
            return _of_packets(read_pcap(file, with_headers=True), new_counter())
        reader = _reader_of(file, ReadOptions(**reading))
        # Noise from a serial port can make a log look like no known format.
        if reader in ("table", None):
            counter = new_counter()
            try:
                return _of_log(file, counter)
            except ValueError as error:
                if counter.good:
                    raise
                as_a_log = f"{error}. A log has each whole payload on one line, in hex. "
        if spool and not reader:
            reading = {"format": "f32"} | reading  # as for any other pipe of samples
        # An oscilloscope's table is text too.
        return of_recording(open_recording(file, **reading))
    except ValueError as error:
        reason = str(error).removeprefix(f"{file}: ").replace(f"{file} is", "it is", 1)
        if as_a_log:
            reason = f"{as_a_log}Read as a waveform: {reason}"
        raise ValueError(f"{name}: {reason}") from error


def score(
    heard: str | os.PathLike[str] | Recording | Iterable[bytes],
    mask: tone_mask | None = None,
    *,
    expect: bytes | str | None = None,
    sent: int | None = None,
    progress: Progress | None = None,
    **reading: Any,
) -> Score:
    """Counts the frames of a series_source() that were lost at each step.

    `heard` is the path of a waveform, a pcap file or a modem's log; or a Recording; or the payloads
    that a receiver gave. Our own receiver decodes a waveform, whose plan is recognised if there is
    no mask. Further keywords are those of open_recording().

    For frames that are all alike, give their payload as `expect`, and their count as `sent`.
    "phy-tester" and "tx-console" stand for the payloads of Microchip's test programs.
    """
    new_counter = partial(_new_counter, expect, sent)
    counter = new_counter()

    def of_recording(recording: Recording) -> Score:
        result = _of_recording(recording, counter, mask, progress)
        result.notes.extend(recording.notes)
        return result

    if isinstance(heard, Recording):
        return of_recording(heard)
    if isinstance(heard, str | os.PathLike):
        return _of_file(Path(heard), new_counter, of_recording, reading)
    return _of_packets(heard, counter)
