# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings. Our own fields are in the `nbplc` extension: see docs/formats.md."""

import errno
import hashlib
import io
import json
import lzma
import math
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path, PurePosixPath
from typing import IO, Any

import numpy as np

from ..settings import setting_name
from ..units import format_hz, parse_time
from .binary import Layout, open_layout, whole_samples
from .formats import ZIP_SIGNATURE
from .quantities import COUNTS
from .recording import ReadOptions, Recording
from .text import decode, read_text

EXTENSION = {"name": "nbplc", "version": "1.0.0", "optional": True}
MOST_METADATA_CHARACTERS = 64 << 20

_DATATYPE = re.compile(r"([rc])(f32|f64|[iu]8|[iu]16|[iu]32)(?:_([lb])e)?")


def file_pair(path: Path) -> tuple[Path, Path]:
    """The metadata and the data file, from the name of either."""
    meta, data = ".sigmf-meta", ".sigmf-data"
    if path.suffix.isupper():
        meta, data = meta.upper(), data.upper()
    return path.with_suffix(meta), path.with_suffix(data)


def _number(fields: dict[str, Any], key: str) -> float | None:
    value = fields.get(key)
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
        raise ValueError(f"{key} must be a number, not {value!r}")
    return float(value)


def _count(fields: dict[str, Any], key: str, default: int = 0) -> int:
    value = _number(fields, key)
    if value is not None and (value < 0 or value != math.floor(value)):
        raise ValueError(f"{key} must be a whole number from 0, not {value!r}")
    return default if value is None else int(value)


def _objects(metadata: dict[str, Any], key: str) -> list[dict[str, Any]]:
    entries = metadata.get(key) or []
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise ValueError(f'"{key}" must be a list of objects')
    return entries


def _parse(text: str) -> dict[str, Any]:
    try:
        metadata = json.loads(text)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"the metadata is truncated, or not JSON ({error})") from error
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise ValueError('the metadata has no "global" object, so it is not SigMF')
    return metadata


def _sample_type(datatype: object) -> tuple[np.dtype[Any], bool]:
    """That of one number, and whether a sample is a pair of them."""
    match = _DATATYPE.fullmatch(str(datatype).strip().lower())
    if not match:
        raise ValueError(f"core:datatype {datatype!r} is not a SigMF sample type")
    order = ">" if match[3] == "b" else "<"
    return np.dtype(order + match[2][0] + str(int(match[2][1:]) // 8)), match[1] == "c"


@dataclass
class _Parts:
    metadata: dict[str, Any]
    paths: list[Path]
    data_path: Path
    offset: int
    size: int
    spool: object = None


def _from_pair(path: Path) -> _Parts:
    meta_path, data_path = file_pair(path)
    metadata = _parse(read_text(meta_path, MOST_METADATA_CHARACTERS))
    if "core:dataset" in metadata["global"]:
        data_path = meta_path.with_name(Path(str(metadata["global"]["core:dataset"])).name)
    return _Parts(metadata, [data_path, meta_path], data_path, 0, data_path.stat().st_size)


def _recording_in(names: Iterable[str]) -> tuple[str, str]:
    """The names of the metadata and of the data among an archive's files."""
    # macOS packs a hidden "._NAME" of its own beside each file.
    files = {name for name in names if not PurePosixPath(name).name.startswith("._")}
    metas = [name for name in files if name.endswith(".sigmf-meta")]
    if len(metas) != 1:
        raise ValueError(
            f"an archive must hold one whole recording, but it has {len(metas)}: unpack it"
        )
    data = metas[0].removesuffix("meta") + "data"
    if data not in files:
        raise ValueError("the archive holds metadata, but no .sigmf-data of the same name")
    return metas[0], data


def _packed_metadata(file: IO[bytes]) -> dict[str, Any]:
    return _parse(decode(file.read(MOST_METADATA_CHARACTERS)))


def _spooled(metadata: dict[str, Any], archive: Path, data: IO[bytes]) -> _Parts:
    spool = tempfile.NamedTemporaryFile(prefix="nbplc-")  # noqa: SIM115
    shutil.copyfileobj(data, spool)
    spool.flush()
    return _Parts(metadata, [archive], Path(spool.name), 0, spool.tell(), spool)


def _from_tar(path: Path) -> _Parts:
    """One that is not compressed is read where it lies."""
    with tarfile.open(path) as archive:
        members = {member.name: member for member in archive if member.isfile()}
        meta, data = (members[name] for name in _recording_in(members))
        meta_file, data_file = archive.extractfile(meta), archive.extractfile(data)
        assert meta_file
        assert data_file
        metadata = _packed_metadata(meta_file)
        if isinstance(archive.fileobj, io.BufferedReader) and not data.issparse():
            return _Parts(metadata, [path], path, data.offset_data, data.size)
        return _spooled(metadata, path, data_file)


def _from_zip(path: Path) -> _Parts:
    try:
        with zipfile.ZipFile(path) as archive:
            meta, data = _recording_in(archive.namelist())
            with archive.open(meta) as meta_file, archive.open(data) as data_file:
                return _spooled(_packed_metadata(meta_file), path, data_file)
    except RuntimeError as error:
        raise ValueError(
            "it is encrypted, or packed in a way that is not read: unpack it"
        ) from error
    except OSError as error:
        # bzip2 gives no number for damaged data, and a damaged offset makes a seek invalid.
        if error.errno in (None, errno.EINVAL):
            raise zipfile.BadZipFile from error
        raise


def _from_archive(path: Path) -> _Parts:
    """Nothing is unpacked by its name."""
    with path.open("rb") as file:
        is_zip = file.read(len(ZIP_SIGNATURE)) == ZIP_SIGNATURE
    try:
        return _from_zip(path) if is_zip else _from_tar(path)
    except (tarfile.TarError, zipfile.BadZipFile, EOFError, zlib.error, lzma.LZMAError) as error:
        raise ValueError("it is truncated or damaged, or no SigMF archive") from error


def _clock_jumps(before: dict[str, Any], capture: dict[str, Any], rate: float) -> bool:
    stamps = [str(each.get("core:datetime")) for each in (before, capture)]
    try:
        elapsed = datetime.fromisoformat(stamps[1]) - datetime.fromisoformat(stamps[0])
    except (ValueError, TypeError):
        return False
    digits = min(len(re.sub(r"^[^.]*\.?(\d{0,6}).*", r"\1", stamp)) for stamp in stamps)
    samples = _count(capture, "core:sample_start") - _count(before, "core:sample_start")
    return abs(elapsed.total_seconds() - samples / rate) > 10.0**-digits + 1 / rate


def _gaps(captures: list[dict[str, Any]], first_index: int, rate: float) -> list[int]:
    """A further capture follows on, unless its global index or else its time shows a break."""
    gaps, lag = [], 0
    for number, capture in enumerate(captures):
        start = _count(capture, "core:sample_start")
        index = _number(capture, "core:global_index")
        if number and (
            _clock_jumps(captures[number - 1], capture, rate)
            if index is None
            else index - start != lag
        ):
            gaps.append(start - first_index)
        lag = lag if index is None else int(index) - start
    return gaps


def _times(
    captures: list[dict[str, Any]], first_index: int, recording: Recording
) -> dict[int, float]:
    """When the first sample and those after gaps were taken, as far as the captures say."""
    times: dict[int, float] = {}
    for capture in captures:
        if not (stamp := capture.get("core:datetime")):
            continue
        # SigMF's times are UTC, though some programs leave the Z out.
        has_zone = re.search(r"(Z|[+-]\d\d:?\d\d)$", str(stamp))
        try:
            time = parse_time(f"{stamp}{'' if has_zone else 'Z'}")
        except ValueError as error:
            recording.notes.append(f"its core:datetime was not used: {error}")
            break
        start = max(0, _count(capture, "core:sample_start") - first_index)
        after_gap = max((gap for gap in recording.gaps if gap <= start), default=0)
        times.setdefault(after_gap, max(0, time - (start - after_gap) / recording.sample_rate_hz))
    return times


def _runs(whole: Layout, captures: list[dict[str, Any]], first_index: int) -> list[Layout]:
    """A capture may have a header before its samples."""
    headers = {0: 0}
    for number, capture in enumerate(captures):
        if size := _count(capture, "core:header_bytes"):
            start = _count(capture, "core:sample_start") - first_index if number else 0
            headers[start] = headers.get(start, 0) + size
    runs, offset = [], whole.offset
    for start, stop in pairwise([*headers, whole.samples]):
        if stop < start:
            raise ValueError("it is truncated, or its captures are out of order")
        runs.append(replace(whole, samples=stop - start, offset=offset + headers[start]))
        offset = runs[-1].offset + (stop - start) * whole.sample_bytes
    return runs


def _verify(parts: _Parts) -> None:
    if not (expected := parts.metadata["global"].get("core:sha512")):
        return
    digest = hashlib.sha512()
    for chunk in Layout(parts.data_path, np.dtype("i1"), parts.size, offset=parts.offset).chunks(0):
        digest.update(chunk.tobytes())
    if digest.hexdigest() != str(expected).strip().lower():
        raise ValueError(
            "its samples do not match core:sha512: copy it again, or remove that key if you "
            "changed them on purpose"
        )


def _tuned_real_samples(recording: Recording, centre_hz: float, options: ReadOptions) -> None:
    """SigMF does not say where in real samples its frequency lies."""
    stated = f"it holds real samples, but says that they were tuned to {format_hz(centre_hz)}"
    if centre_hz > recording.sample_rate_hz / 2 and options.iq_centre != 0:
        raise ValueError(
            f"{stated}: give {setting_name('iq_centre')} 0 if they are the line's own voltage"
        )
    recording.notes.append(f"{stated}; they were read as the line's own voltage")


def _refuse_later_extension(fields: dict[str, Any]) -> None:
    """A later major version may give the volts scale another meaning."""
    listed = fields.get("core:extensions")
    for extension in listed if isinstance(listed, list) else []:
        if isinstance(extension, dict) and extension.get("name") == EXTENSION["name"]:
            version = str(extension.get("version"))
            if not version.startswith("1."):
                raise ValueError(f"its nbplc extension {version} needs a later gr-nbplc")


def _is_computed(metadata: dict[str, Any]) -> bool:
    fields = metadata["global"]
    if "nbplc:computed" in fields:
        if not isinstance(fields["nbplc:computed"], bool):
            raise ValueError("nbplc:computed must be true or false")
        return fields["nbplc:computed"]
    # Version 0.1.0 wrote no such key. Its generated files and its monitor's captures both name a
    # plan, but only the captures say whether they are calibrated, and annotate a broken rule.
    broke_a_rule = any("nbplc:rule" in note for note in _objects(metadata, "annotations"))
    return "nbplc:plan" in fields and not ("nbplc:calibrated" in fields or broke_a_rule)


def read(path: Path, options: ReadOptions) -> Recording:
    paired = path.suffix.lower() in (".sigmf-meta", ".sigmf-data")
    parts = _from_pair(path) if paired else _from_archive(path)
    metadata = parts.metadata
    fields, captures = metadata["global"], _objects(metadata, "captures")
    _refuse_later_extension(fields)
    headers = sum(_count(capture, "core:header_bytes") for capture in captures)
    size = parts.size - headers - _count(fields, "core:trailing_bytes")
    dtype, iq = _sample_type(fields.get("core:datatype"))
    channels = _count(fields, "core:num_channels", 1)
    if not 1 <= channels <= 1024:
        raise ValueError(f"core:num_channels must be from 1 to 1024, not {channels}")
    samples = whole_samples(max(size, 0), channels * dtype.itemsize * (2 if iq else 1))

    first_index = _count(fields, "core:offset")
    ends = [
        _count(note, "core:sample_start") + _count(note, "core:sample_count") - first_index
        for note in _objects(metadata, "annotations")
    ]
    promised = max([_count(fields, "nbplc:samples"), *ends])
    if 0 < samples < promised:
        raise ValueError(f"it is truncated: {samples} samples are there, of {promised} described")
    scale = _number(fields, "nbplc:volts_per_unit")
    if scale is not None and scale <= 0:
        raise ValueError(f"nbplc:volts_per_unit must be positive, not {scale}")
    centres = {_number(capture, "core:frequency") for capture in captures} - {None}
    if len(centres) > 1:
        raise ValueError("its captures have different centre frequencies: split it")

    # Some programs put a rate of their own into each capture.
    own_rates = {
        _number(each, key) for each in captures for key in each if key.endswith(":sample_rate")
    }
    if len(own_rates - {None}) > 1:
        raise ValueError("its captures have different sample rates: split it")

    centre_hz = centres.pop() if centres else None
    _verify(parts)

    whole = Layout(parts.data_path, dtype, samples, channels, parts.offset, iq=iq)
    first, *more = _runs(whole, captures, first_index)
    calibrated = fields.get("nbplc:calibrated") is not False
    recording = open_layout(
        first,
        options,
        format=f"SigMF {fields['core:datatype']}",
        more=more,
        rate=_number(fields, "core:sample_rate"),
        volts_per_unit=scale if calibrated else None,
        unit=None if calibrated else COUNTS,
        centre_hz=centre_hz,
    )
    if centre_hz and not (iq or recording.iq):
        _tuned_real_samples(recording, centre_hz, options)
    recording.computed = _is_computed(metadata)
    recording.paths, recording.kept = parts.paths, [parts.spool]
    gaps = _gaps(captures, first_index, recording.sample_rate_hz)
    recording.gaps = [gap for gap in gaps if 0 < gap < samples]
    recording.times = _times(captures, first_index, recording)
    recording.time_origin = "SigMF's core:datetime" if recording.start_time is not None else ""
    return recording
