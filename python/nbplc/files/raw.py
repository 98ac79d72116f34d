"""Raw little-endian 32-bit floats, as GNU Radio's file sink writes them."""

from pathlib import Path

import numpy as np

from .binary import Layout, open_layout, whole_samples
from .recording import ReadOptions, Recording


def read(path: Path, options: ReadOptions) -> Recording:
    layout = Layout(path, np.dtype("<f4"), whole_samples(path.stat().st_size, 4))
    return open_layout(layout, options, name=str(path), format="raw float32")
