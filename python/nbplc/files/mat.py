"""MATLAB .mat files up to version 7, through SciPy. Each vector or column is a channel."""

import faulthandler
import re
import warnings
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat

from .binary import as_units, largest_count
from .recording import ReadOptions, Recording, chunks_of
from .table.time_axis import analyse_times

_RATE_NAME = r"fs|sr|rate|sampl(e|ing)_?(rate|freq\w*)|samp_rate"
_INTERVAL_NAME = r"dt|ts|tinterval|xinc|(sample_?)?interval"
_TIME_NAME = r"t|times?(_s)?"
_MOST_CHANNELS = 64


def _load(path: Path) -> dict[str, Any]:
    faulthandler.disable()
    with path.open("rb") as file:
        return loadmat(file)


def _variables(path: Path) -> dict[str, NDArray[Any]]:
    try:
        # A damaged file can crash SciPy's reader, so that gets a process of its own.
        with warnings.catch_warnings(), ProcessPoolExecutor(1, get_context("fork")) as apart:
            warnings.simplefilter("ignore")
            loaded = apart.submit(_load, path).result()
    except BrokenProcessPool as error:
        raise ValueError("it is a damaged MATLAB file, or too large for the memory") from error
    except NotImplementedError as error:
        raise ValueError("version 7.3 files are not read: save it with -v7") from error
    except Exception as error:  # SciPy raises a dozen kinds for a damaged file
        raise ValueError(f"it is truncated, or no MATLAB file ({error})") from error
    return {
        name: value
        for name, value in loaded.items()
        if isinstance(value, np.ndarray)
        and value.dtype.kind in "fiuc"
        and value.ndim == 2
        and value.size
    }


def read(path: Path, options: ReadOptions) -> Recording:
    rate: float | None = None
    gaps: list[int] = []
    channels: dict[str, NDArray[Any]] = {}
    for name, value in _variables(path).items():
        columns = value.T if value.shape[0] > value.shape[1] else value
        if value.size == 1:
            number = float(value.real.item())
            if re.fullmatch(_RATE_NAME, name.lower()):
                rate = number
            elif re.fullmatch(_INTERVAL_NAME, name.lower()) and number:
                rate = float(f"{1 / number:.7g}")
        elif re.fullmatch(_TIME_NAME, name.lower()) and len(columns) == 1:
            rate, gaps = analyse_times(columns[0].real.astype(np.float64))
        elif len(columns) <= _MOST_CHANNELS:
            channels |= {
                name if len(columns) == 1 else f"{name}:{i}": c for i, c in enumerate(columns, 1)
            }
    if not channels:
        raise ValueError("it holds no vector of numbers")

    notes: list[str] = []
    longest = max(map(len, channels.values()))
    names = [name for name, values in channels.items() if len(values) == longest]
    chosen = options.channel_index(names, notes)
    values = channels[names[chosen]]
    integer = values.dtype.kind in "iu"
    return Recording(
        format="MATLAB",
        sample_rate_hz=options.sample_rate(rate, notes),
        samples=len(values),
        source=chunks_of(as_units(values)),
        volts_per_unit=options.scale or (None if integer else 1.0),
        volts_assumed=not (integer or options.scale),
        unit_full_scale=largest_count(8 * values.dtype.itemsize) if integer else None,
        iq=options.iq_placing(None) if values.dtype.kind == "c" else None,
        channel_names=names,
        channel=chosen,
        gaps=[gap for gap in gaps if gap < len(values)],
        notes=notes,
    )
