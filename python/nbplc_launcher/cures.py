# SPDX-License-Identifier: GPL-3.0-or-later
"""Says how to install a missing package, in the way of the system that we run on."""

import os
import shlex
import shutil
import sys
from pathlib import Path

NEW_CONDA_ENVIRONMENT = "in gr-nbplc's source folder, conda env create -f environment.yml"
_APT = Path("/usr/bin/apt-get")


def under_conda() -> bool:
    return Path(sys.base_prefix, "conda-meta").is_dir()


def _conda_program() -> str:
    named = [Path(os.environ.get(variable, "")).stem for variable in ("MAMBA_EXE", "CONDA_EXE")]
    on_path = [name for name in ("conda", "mamba", "micromamba") if shutil.which(name)]
    return next(filter(None, [*named, *on_path]), "conda")


def install(what: str, *, debian: str, conda: str, again: bool = False) -> str:
    """`debian` and `conda` name the packages that hold `what`, or are empty if there are none."""
    if under_conda():
        if conda:
            command = [_conda_program(), "install", "-p", sys.base_prefix, "-c", "conda-forge"]
            return f"{shlex.join(command)} {'--force-reinstall ' if again else ''}{conda}"
    elif debian and _APT.exists():
        return f"apt-get install {'--reinstall ' if again else ''}{debian}"
    return f"install {what}{' again' if again else ''}"


# For each of SoapySDR's drivers: its project, and the end of its package's name.
_SOAPY_MODULES = {
    "airspy": ("SoapyAirspy", "airspy"),
    "airspyhf": ("SoapyAirspyHF", "airspyhf"),
    "bladerf": ("SoapyBladeRF", "bladerf"),
    "hackrf": ("SoapyHackRF", "hackrf"),
    "lime": ("SoapyLMS7", "lms7"),
    "plutosdr": ("SoapyPlutoSDR", "plutosdr"),
    "redpitaya": ("SoapyRedPitaya", "redpitaya"),
    "remote": ("SoapyRemote", "remote"),
    "rtlsdr": ("SoapyRTLSDR", "rtlsdr"),
    "sdrplay": ("SoapySDRPlay3", ""),
}
_NOT_IN_DEBIAN_12 = ("", "airspyhf", "plutosdr")


def install_soapy_driver(driver: str) -> str | None:
    """None if we know no driver of this name."""
    if driver not in _SOAPY_MODULES:
        return None
    project, name = _SOAPY_MODULES[driver]
    return install(
        f"SoapySDR's module {project}",
        debian="" if name in _NOT_IN_DEBIAN_12 else f"soapysdr0.8-module-{name}",
        conda=f"soapysdr-module-{name}" if name else "",
    )
