"""WAV and RF64, through libsndfile."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import soundfile
from numpy.typing import NDArray

from .binary import as_complex, largest_count
from .recording import CHUNK_SAMPLES, ReadOptions, Recording, numbered

_BITS = {"PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32, "FLOAT": None, "DOUBLE": None}
# What programs write for a length when they cannot seek back to fill it in.
_UNKNOWN_LENGTHS = range(0x7FFFF000, 0x80000001), range(0xFFFFF000, 0x100000000)


def _refuse_truncated(log: str) -> None:
    """libsndfile reads what is there and only logs the shortfall."""
    short = re.search(r"^data : (\d+) \(should be (\d+)\)", log, re.MULTILINE)
    if short and not any(int(short[1]) in lengths for lengths in _UNKNOWN_LENGTHS):
        raise ValueError(f"it is truncated: {short[2]} of {short[1]} bytes of samples are there")
    counted = re.search(r"frame count (\d+) does not match value from 'ds64' chunk of (\d+)", log)
    if counted and int(counted[1]) < int(counted[2]):
        raise ValueError(f"it is truncated: {counted[1]} of {counted[2]} samples are there")


def read(path: Path, options: ReadOptions) -> Recording:
    try:
        with path.open("rb") as file:
            header = soundfile.info(file)
    except RuntimeError as error:
        cause = getattr(error, "error_string", error)
        raise ValueError(f"it is truncated, or no WAV file ({cause})") from error
    _refuse_truncated(header.extra_info)
    if header.subtype not in _BITS:
        raise ValueError(f"{header.subtype_info} is compressed audio: save it as PCM or float")
    bits = _BITS[header.subtype]
    notes: list[str] = []
    iq = options.wants_iq(header.channels)
    names = numbered(1 if iq else header.channels)
    channel = options.channel_index(names, notes)

    def chunks() -> Iterator[NDArray[Any]]:
        with path.open("rb") as file:
            for block in soundfile.blocks(file, CHUNK_SAMPLES, dtype="float32", always_2d=True):
                values = as_complex(block) if iq else block[:, channel]
                yield values * (2.0 ** (bits - 1) if bits else 1.0)

    return Recording(
        format=f"WAV, {header.subtype_info}",
        sample_rate_hz=options.sample_rate(float(header.samplerate), notes),
        samples=header.frames,
        source=chunks,
        volts_per_unit=options.scale or (None if bits else 1.0),
        volts_assumed=not (bits or options.scale),
        unit_full_scale=largest_count(bits) if bits else None,
        iq=options.iq_placing(None) if iq else None,
        channel_names=names,
        channel=channel,
        notes=notes,
    )
