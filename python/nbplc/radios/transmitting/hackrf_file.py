# SPDX-License-Identifier: GPL-3.0-or-later
"""Files for hackrf_transfer."""

import shlex
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import flowgraph
from ..._nbplc import burst_source, line_to_radio
from ...files.output import atomic_output
from ...files.raw import HACKRF_TOP_HZ
from ..drivers import soapy
from ..hierarchy import RadioSink
from ..state import Gain

# Before release 2022.09.1, hackrf_transfer does not send the four transfers that it holds at the
# end.
_TRAILING_ZEROS = 5 * soapy.HACKRF_BUFFER


def stand_in_sink(rate: float) -> RadioSink:
    """Says how the file is made and will be played. It drives no device."""
    zeros: Any = {"leading_zeros": soapy.LEADING_ZEROS, "trailing_zeros": _TRAILING_ZEROS}
    sink = RadioSink("hackrf_file", rate, "sc8", 1, sideband=True, **zeros)
    sink.top_hz = HACKRF_TOP_HZ
    return sink


def make_converter(rate: float, full_scale_volts: float) -> line_to_radio:
    return stand_in_sink(rate).make_converter(full_scale_volts)


def write_cs8(
    path: Path,
    source: burst_source,
    full_scale_volts: float,
    progress: flowgraph.Progress | None = None,
) -> int:
    """Returns the number of samples."""
    converter = make_converter(source.sample_rate(), full_scale_volts)
    with atomic_output(path) as file:

        def take(pairs: NDArray[Any]) -> None:
            file.write(pairs.data)
            if progress:
                progress(len(pairs))

        flowgraph.run(source, converter, flowgraph.CallbackSink(take, np.int16))
        return file.tell() // 2


def _needs_force(tuning_hz: float | None) -> bool:
    return tuning_hz is not None and tuning_hz < soapy.HACKRF_LOWEST_HZ


def play_warnings(tuning_hz: float | None, rate: float = soapy.HACKRF_RATE) -> list[str]:
    older = "hackrf_transfer before release 2022.09.1 has no -F, and needs none: leave it out"
    warnings = soapy.hackrf_warnings(tuning_hz or 0, rate)
    return [*warnings, older] if _needs_force(tuning_hz) else warnings


def play_command(path: Path, rate: float, tuning_hz: float | None, gain: Gain = None) -> str:
    stages = soapy.hackrf_stages(gain, sending=True)
    if len(stages) > 2 or stages["VGA"] not in range(48) or stages["AMP"] not in (0, 14):
        raise ValueError("a HackRF sends with a VGA of 0 to 47 whole dB, and an AMP of 0 or 14")
    frequency = "TUNING_HZ" if tuning_hz is None else f"{tuning_hz:.0f}"
    command = (
        f"hackrf_transfer -t {shlex.quote(str(path))} -f {frequency} -s {rate:.0f} "
        f"-b {2 * HACKRF_TOP_HZ:.0f} -a {1 if stages['AMP'] else 0} -x {stages['VGA']:.0f}"
    )
    return f"{command} -F" if _needs_force(tuning_hz) else command
