# SPDX-License-Identifier: GPL-3.0-or-later
"""Gets other people's readers when they are first needed, and keeps their faults at a distance."""

import faulthandler
import gc
import importlib
import importlib.util
import logging
import os
import shlex
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .binary import Layout

Result = TypeVar("Result")


class Refusal(ValueError):
    """Our own word on a file, which apart() passes on as it is."""


def require_extra(module: str) -> None:
    """Makes a library of extras.pip importable. A checkout's scripts name their installer."""
    folder = os.environ.get("NBPLC_EXTRAS") or str(Path.home() / ".local/share/nbplc/extras")
    if folder not in sys.path:
        sys.path.append(folder)  # last, so that it hides nothing of the system's
    installer = os.environ.get("NBPLC_EXTRAS_INSTALLER")
    if installer and not importlib.util.find_spec(module):
        subprocess.run([installer], stdin=subprocess.DEVNULL, check=False)
    importlib.invalidate_caches()
    if not importlib.util.find_spec(module):
        command = [sys.executable, "-m", "pip", "install", "--no-deps", "--target", folder]
        command += ["-r", str(Path(__file__).with_name("extras.pip"))]
        raise ValueError(f"reading it needs {module}, which this installs: {shlex.join(command)}")


def _quietly(job: Callable[..., Result], *arguments: Any) -> Result:
    faulthandler.disable()
    logging.disable()
    warnings.simplefilter("ignore")
    sys.stdout = sys.stderr = Path(os.devnull).open("w")  # noqa: SIM115
    return job(*arguments)


def apart(kind: str, job: Callable[..., Result], path: Path, *arguments: Any) -> tuple[Result, Any]:
    """Runs job(path, folder, ...) in a process of its own, since a damaged file can crash it.

    Returns its result, and the temporary folder in which it may have left samples.
    """
    folder = tempfile.TemporaryDirectory(prefix="nbplc-")
    # The child must not collect our garbage: a block's destructor would wait there for ever, for
    # threads that a fork does not copy.
    gc.freeze()
    try:
        with warnings.catch_warnings(), ProcessPoolExecutor(1, get_context("fork")) as process:
            warnings.simplefilter("ignore")  # about forking with threads
            return process.submit(
                _quietly, job, path, Path(folder.name), *arguments
            ).result(), folder
    except BrokenProcessPool as error:
        raise ValueError(f"it is a damaged {kind} file, or too large for the memory") from error
    except (Refusal, ModuleNotFoundError):
        raise
    except Exception as error:  # each library raises a dozen kinds for a damaged file
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise ValueError(f"it is truncated, or no {kind} file ({cause})") from error
    finally:
        gc.unfreeze()


def spooled(folder: Path, pieces: Iterable[NDArray[Any]]) -> Layout:
    """Writes rows of samples, each with a value for every channel, where the parent finds them."""
    samples = 0
    last: NDArray[Any] = np.empty(0)
    with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
        for last in pieces:
            file.write(last.tobytes())
            samples += len(last)
    channels = last.shape[1] if last.ndim > 1 else 1
    return Layout(Path(file.name), last.real.dtype, samples, channels, iq=last.dtype.kind == "c")
