"""NumPy's .npy. In a two-dimensional array the shorter axis counts the channels."""

from pathlib import Path
from tokenize import TokenError

import numpy as np

from .binary import Layout, open_layout
from .recording import ReadOptions, Recording


def read(path: Path, options: ReadOptions) -> Recording:
    try:
        # Mapping checks the header and the length, and reads no sample.
        array = np.lib.format.open_memmap(path, mode="r")
    except (ValueError, SyntaxError, TypeError, OverflowError, TokenError) as error:
        raise ValueError(f"it is truncated, or no .npy file of numbers ({error})") from error
    if array.ndim not in (1, 2):
        raise ValueError(f"a signal has one or two dimensions, but its shape is {array.shape}")
    if array.size == 0:
        raise ValueError("it holds no samples")
    rows, columns = array.shape if array.ndim == 2 else (len(array), 1)
    layout = Layout(
        path,
        array.real.dtype if array.dtype.kind == "c" else array.dtype,
        iq=array.dtype.kind == "c",
        samples=max(rows, columns),
        channels=min(rows, columns),
        offset=array.offset,
        interleaved=(rows >= columns) == array.flags.c_contiguous,
    )
    return open_layout(layout, options, format=f"NumPy {array.dtype.name}")
