# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV and RF64, through libsndfile."""

import io
import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import soundfile
from numpy.typing import NDArray

from .binary import as_complex, largest_count
from .channels import Channel, open_channel
from .names import tuning_in_name
from .quantities import COUNTS
from .recording import CHUNK_SAMPLES, ReadOptions, Recording, numbered

_MOST_CHUNKS = 1000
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


def _chunks(file: BinaryIO, position: int) -> Iterator[tuple[bytes, int, int]]:
    """Each chunk's name, start and size, for as long as they look like chunks."""
    for _ in range(_MOST_CHUNKS):
        file.seek(position)
        if not re.fullmatch(rb"(?s)[\w ]{4}.{4}", head := file.read(8)):
            return
        size = int.from_bytes(head[4:], "little")
        yield head[:4], position + 8, size
        position += 8 + size + size % 2


def _only_metadata_from(file: BinaryIO, position: int, end: int) -> bool:
    for start in {position, position + position % 2}:
        after = max([start, *(at + size for _, at, size in _chunks(file, start))])
        file.seek(min(after + after % 2, end))
        if abs(end - after) <= 1 or file.read(3) in (b"ID3", b"TAG"):
            return True
    return False


def _survey(path: Path, stated_bytes: int) -> tuple[int, int, float | None]:
    """Where the samples start, their true length in bytes, and a radio's centre frequency."""
    start, length, centre_hz, end = 0, stated_bytes, None, path.stat().st_size
    with path.open("rb") as file:
        for name, at, size in _chunks(file, 12) if file.read(4) in (b"RIFF", b"RF64") else []:
            if name == b"auxi":
                body = file.read(min(size, 4096))
                if xml := re.search(rb'RadioCenterFreq="(\d{1,12})', body.replace(b"\0", b"")):
                    centre_hz = float(xml[1])
                elif len(body) >= 36 and not body.lstrip(b"\xff\xfe").startswith(b"<"):
                    centre_hz = float(struct.unpack_from("<I", body, 32)[0])
            elif name == b"data" and not start:
                # The length wraps at 4 GB, and a recorder that was killed leaves it short or 0.
                lengths = range(stated_bytes, end - at + 1, 1 << 32)
                whole = (n for n in lengths if _only_metadata_from(file, at + n, end))
                start, length = at, next(whole, end - at)
    return start, length, centre_hz


class _Tail(io.FileIO):
    """A file that seems to begin further on."""

    def __init__(self, path: Path, start: int) -> None:
        super().__init__(path)
        self._start = start
        self.seek(0)

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        if whence == io.SEEK_SET:
            offset += self._start
        return super().seek(offset, whence) - self._start

    def tell(self) -> int:
        return super().tell() - self._start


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
    frame_bytes = header.channels * (bits or (64 if header.subtype == "DOUBLE" else 32)) // 8
    start, length, centre_hz = _survey(path, header.frames * frame_bytes)
    samples = length // frame_bytes
    notes: list[str] = []
    bare: dict[str, Any] = {}
    if samples > header.frames:
        notes.append(f"its header speaks of {header.frames} samples, but all {samples} were read")
        bare = {key: getattr(header, key) for key in ("samplerate", "channels", "subtype")}
        bare |= {"format": "RAW", "endian": "LITTLE"}
    if centre_hz is None:
        centre_hz = tuning_in_name(path)[0]
    from_a_radio = centre_hz is not None and header.channels == 2 and options.channel is None
    iq = options.wants_iq(header.channels) or from_a_radio
    names = numbered(1 if iq else header.channels)
    index = options.channel_index(names, notes)

    def chunks() -> Iterator[NDArray[Any]]:
        with _Tail(path, start if bare else 0) as file, soundfile.SoundFile(file, **bare) as sound:
            for block in sound.blocks(
                CHUNK_SAMPLES, frames=samples, dtype="float32", always_2d=True
            ):
                values = as_complex(block) if iq else block[:, index]
                yield values * 2.0 ** (bits - 1) if bits else values

    channel = Channel(
        samples=samples,
        source=chunks,
        unit=COUNTS if bits else None,
        full_scale=largest_count(bits) if bits else None,
        rate=float(header.samplerate),
        iq=iq,
        centre_hz=centre_hz,
        notes=notes,
    )
    return open_channel(channel, names, index, options, f"WAV, {header.subtype_info}")
