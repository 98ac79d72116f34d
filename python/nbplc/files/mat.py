# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB's .mat files through SciPy, and its version 7.3 and other HDF5 files through h5py."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .libraries import Refusal, apart, spooled
from .recording import CHUNK_SAMPLES, ReadOptions, Recording
from .variables import MOST_CHANNELS, Variables, open_variables

_MOST_VARIABLES = 1000
# No compression does better, so a larger array is only a claim of its header.
_MOST_COMPRESSION = 1100

Named = Iterator[tuple[str, Any]]


def _flattened(name: str, value: Any) -> Named:
    if not isinstance(value, np.ndarray) or type(value).__name__ == "MatlabOpaque":
        return
    if not (value.dtype.names or value.dtype.kind == "O"):
        yield name, value
        return
    for number, item in enumerate(value.flat, 1):
        inner = f"{name}.{number}" if value.size > 1 else name
        for key in value.dtype.names or [""]:
            yield from _flattened(f"{inner}.{key}", item[key]) if key else _flattened(inner, item)


def _from_scipy(path: Path) -> Named:
    from scipy.io import loadmat

    with path.open("rb") as file:
        for name, value in loadmat(file).items():
            if not name.startswith("__"):
                yield from _flattened(name, value)


def _from_hdf5(path: Path) -> Named:
    import h5py

    def walk(name: str, item: Any) -> Named:
        for key, value in item.attrs.items():
            if not key.startswith("MATLAB_"):
                yield f"{name}.{key}".lstrip("."), np.asarray(value)
        if isinstance(item, h5py.Group):
            for key in item:
                # Links and external storage would read other files.
                if key[0] != "#" and isinstance(item.get(key, getlink=True), h5py.HardLink):
                    yield from walk(f"{name}.{key}".lstrip("."), item[key])
        elif not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
            return
        elif (item.size or 0) * item.dtype.itemsize > _MOST_COMPRESSION * path.stat().st_size:
            raise Refusal(f"its {name} claims more samples than the file can hold")
        elif item.attrs.get("MATLAB_class") == b"char":
            yield name, np.array("".join(map(chr, item[()].flat[:100])))
        elif h5py.check_dtype(ref=item.dtype):
            for number, reference in enumerate(item[()].flat, 1):
                yield from walk(f"{name}.{number}", item.file[reference])
        elif not {"MATLAB_empty", "MATLAB_object_decode"} & set(item.attrs):
            yield name, item

    with h5py.File(path, "r") as file:
        yield from walk("", file)


def _rows(array: Any) -> Iterator[NDArray[Any]]:
    """The longest axis is time."""
    axis = int(np.argmax(array.shape))
    for start in range(0, array.shape[axis], CHUNK_SAMPLES):
        piece = np.moveaxis(
            array[(slice(None),) * axis + (slice(start, start + CHUNK_SAMPLES),)], axis, 0
        )
        piece = piece["real"] + 1j * piece["imag"] if piece.dtype.names else piece
        yield piece.reshape(len(piece), -1)


def _load(path: Path, folder: Path) -> Variables:
    with path.open("rb") as file:
        hdf5 = b"\x89HDF" in (file.read(4), file.read(512)[508:])  # MATLAB's header comes first
    variables: Variables = {}
    for count, (name, value) in enumerate(_from_hdf5(path) if hdf5 else _from_scipy(path)):
        if count == _MOST_VARIABLES:
            raise Refusal(f"it has more than the limit of {_MOST_VARIABLES} variables")
        numbers = value.dtype.kind in "fiuc" or value.dtype.names == ("real", "imag")
        if value.size == 1 and not value.dtype.names:
            item = np.asarray(value[()]).item()
            text = item.decode("latin-1") if isinstance(item, bytes) else str(item)
            variables[name] = float(item.real) if numbers else text
        elif numbers and value.size and value.size <= MOST_CHANNELS * max(value.shape):
            variables[name] = spooled(folder, _rows(value))
    return variables


def read(path: Path, options: ReadOptions) -> Recording:
    variables, folder = apart("MATLAB or HDF5", _load, path)
    is_matlab = path.suffix.lower() not in (".h5", ".hdf5")
    recording = open_variables(variables, options, "MATLAB" if is_matlab else "HDF5")
    recording.kept.append(folder)
    return recording
