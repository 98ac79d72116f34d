"""Files for hackrf_transfer."""

import shlex
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import flowgraph
from .._nbplc import burst_source, line_to_radio
from ..files.output import atomic_output
from ..files.raw import HACKRF_TOP_HZ
from .soapy import HACKRF_BUFFER, HACKRF_LOWEST_HZ, LEADING_ZEROS

# Before release 2022.09.1, hackrf_transfer does not send the four transfers that it holds at the
# end.
_TRAILING_ZEROS = 5 * HACKRF_BUFFER


def make_converter(rate: float, full_scale_volts: float) -> line_to_radio:
    return line_to_radio(
        rate,
        "sc8",
        full_scale_volts,
        sideband=True,
        leading_zeros=LEADING_ZEROS,
        trailing_zeros=_TRAILING_ZEROS,
    )


def write_cs8(
    path: Path,
    source: burst_source,
    full_scale_volts: float,
    progress: flowgraph.Progress | None = None,
) -> int:
    """Returns the number of samples."""
    samples = 0
    with atomic_output(path) as file:

        def take(pairs: NDArray[Any]) -> None:
            nonlocal samples
            file.write(pairs.data)
            samples += len(pairs)
            if progress:
                progress(len(pairs))

        flowgraph.run(
            source,
            make_converter(source.sample_rate(), full_scale_volts),
            flowgraph.CallbackSink(take, np.int16),
        )
    return samples


def play_command(path: Path, rate: float, tuning_hz: float | None) -> str:
    frequency = "TUNING_HZ" if tuning_hz is None else f"{tuning_hz:.0f}"
    words = [
        "hackrf_transfer",
        "-t",
        str(path),
        "-f",
        frequency,
        "-s",
        f"{rate:.0f}",
        "-b",
        f"{2 * HACKRF_TOP_HZ:.0f}",
        "-a",
        "0",
        "-x",
        "0",
    ]
    return shlex.join(
        words + (["-F"] if tuning_hz is not None and tuning_hz < HACKRF_LOWEST_HZ else [])
    )
