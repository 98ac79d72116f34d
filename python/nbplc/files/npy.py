# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy. In a two-dimensional array the shorter axis counts the channels.

The first of them may be the time.
"""

from pathlib import Path
from tokenize import TokenError

import numpy as np

from .binary import Layout, open_layout, stored_channel
from .channels import open_one_of
from .recording import ReadOptions, Recording
from .variables import looks_like_time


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
    format = f"NumPy {array.dtype.name}"
    if layout.channels > 1024:
        raise ValueError(f"it has {layout.channels} channels; the limit is 1024")
    first = stored_channel([layout])
    plain = layout.channels == 1 or options.iq or str(options.channel) == "1"
    if plain or not looks_like_time(first):
        return open_layout(layout, options, format=format)
    timed = {"times": first.source, "simulated": None, "notes": ["its channel 1 was read as time"]}
    channels = [
        stored_channel([layout], i, name=str(i + 1), **timed) for i in range(layout.channels)
    ]
    return open_one_of(channels[1:], options, format)
