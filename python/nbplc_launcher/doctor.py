# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks an installation and names the cure for each fault. It searches for no device."""

import argparse
import importlib.util
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from itertools import product
from pathlib import Path

from . import cures

SUMMARY = "check the installation, and say how to mend it"
_REBUILD = "build and install gr-nbplc again"
_LEAST_PYTHON = (3, 11)
# Before 3.10.5, gr-soapy does not mark an overflow.
_LEAST_GNURADIO_PATCH = 5
# UHD asks for a socket buffer of 50 MB, and the kernel grants no more than this setting.
_SOCKET_BUFFER_SETTING, _USRP_SOCKET_BYTES = Path("/proc/sys/net/core/rmem_max"), 50_000_000
# What each is needed for, and its package in Debian and in conda-forge.
_PYTHON_PACKAGES = {
    "aiohttp": ("the monitor's page", "python3-aiohttp", "aiohttp"),
    "h5py": ("MATLAB 7.3 and HDF5 files", "python3-h5py", "h5py"),
    "jinja2": ("HTML reports", "python3-jinja2", "jinja2"),
    "matplotlib": ("plots", "python3-matplotlib", "matplotlib-base"),
    "openpyxl": (".xlsx files", "python3-openpyxl", "openpyxl"),
    "prometheus_client": ("the monitor's page", "python3-prometheus-client", "prometheus_client"),
    "PyQt5": ("the monitor's window", "python3-pyqt5", "pyqt=5"),
    "pyqtgraph": ("the monitor's window", "python3-pyqtgraph", "pyqtgraph"),
    "scipy": (".mat files and simulations", "python3-scipy", "scipy"),
    "soundfile": ("WAV files", "python3-soundfile", "pysoundfile"),
    "tqdm": ("progress bars", "python3-tqdm", "tqdm"),
    "webencodings": ("reading files", "python3-webencodings", "webencodings"),
    "zmq": ("ZeroMQ", "python3-zmq", "pyzmq"),
}
_RUNTIME_MARK = rb"libgnuradio-runtime\.(?:so\.)?(\d+(?:\.\d+)*)"  # macOS ends it in .dylib
_PYBIND11_MARK = rb"__pybind11_internals_(v\w+?)__"
# conda-forge's Companion wants to be told its prefix, and Debian's does not take that argument.
_PRINT_BLOCK_PATHS = """
import inspect, os
from gnuradio import gr
from gnuradio.grc.core.Config import Config
wants_prefix = "install_prefix" in inspect.signature(Config).parameters
prefix = {"install_prefix": gr.prefix()} if wants_prefix else {}
print(os.pathsep.join(Config(gr.version(), prefs=gr.prefs(), **prefix).block_paths))
"""


@dataclass(frozen=True)
class Finding:
    name: str
    status: str
    """ok, note (a part is missing that not everyone needs) or fault."""
    detail: str
    cure: str = ""


def _probe(code: str, own_path: bool = True) -> tuple[bool, str]:
    """In a process of its own, since a wrong library can crash rather than raise."""
    flags = ["-s"] * sys.flags.no_user_site
    done = subprocess.run(
        [sys.executable, *flags, "-P", "-c", code],
        capture_output=True,
        text=True,
        errors="replace",
        env=os.environ | ({"PYTHONPATH": os.pathsep.join(sys.path)} if own_path else {}),
    )
    lines = (done.stdout if done.returncode == 0 else done.stderr).strip().splitlines()
    return done.returncode == 0, lines[-1] if lines else f"it crashed with status {done.returncode}"


def _folders(package: str) -> list[Path]:
    """Where a part of gnuradio may lie, found without importing it."""
    spec = importlib.util.find_spec("gnuradio")
    roots = list(spec.submodule_search_locations or []) if spec else []
    roots += [f"{path}/gnuradio" for path in sys.path]
    return [folder for root in dict.fromkeys(roots) if (folder := Path(root, package)).is_dir()]


def _extension(package: str, stem: str) -> Path | None:
    found = (path for folder in _folders(package) for path in folder.glob(f"{stem}.*.so"))
    return next(found, None)


def _marks(path: Path | None, pattern: bytes) -> set[str]:
    return {mark.decode() for mark in re.findall(pattern, path.read_bytes())} if path else set()


def binary_faults() -> list[Finding]:
    """Compares our extension with GNU Radio's own, without loading either."""
    ours, theirs = _extension("nbplc", "_nbplc"), _extension("gr", "gr_python")
    if ours is None:
        return [
            Finding("extension", "fault", "the compiled part of gr-nbplc was not found", _REBUILD)
        ]
    faults = []
    if not ours.name.endswith(sysconfig.get_config_var("EXT_SUFFIX")):
        faults.append(
            Finding("extension", "fault", f"{ours.name} was built for another Python", _REBUILD)
        )

    def compare(name: str, pattern: bytes, cure: str) -> None:
        built, present = _marks(ours, pattern), _marks(theirs, pattern)
        if built and present and built != present:
            detail = f"built for {min(built)}, but GNU Radio has {min(present)}"
            faults.append(Finding(name, "fault", detail, cure))

    whose = "this conda environment's" if cures.under_conda() else "the system's"
    compare("GNU Radio library", _RUNTIME_MARK, f"GNU Radio has changed: {_REBUILD}")
    compare("pybind11 ABI", _PYBIND11_MARK, f"{_REBUILD} with {whose} pybind11, not one from PyPI")
    return faults


def _numpy_cure() -> str:
    spec = importlib.util.find_spec("numpy")
    own_folder = f"{sys.base_prefix}/lib/"
    if spec and spec.origin and not spec.origin.startswith(own_folder):
        return (
            f"the NumPy in {Path(spec.origin).parent} hides the one that GNU Radio was built for: "
            "pip uninstall numpy"
        )
    return cures.install(
        "NumPy and GNU Radio", debian="python3-numpy gnuradio", conda="numpy gnuradio", again=True
    )


def explain_import_error(error: ImportError) -> str:
    text = f"gr-nbplc cannot be imported ({error})"
    if faults := [f for f in _interpreter() if f.status == "fault"] or binary_faults():
        return f"{text}: {faults[0].name}: {faults[0].detail}; {faults[0].cure}"
    if "numpy" in "".join(traceback.format_exception(error)).lower():
        return f"{text}: {_numpy_cure()}"
    return f"{text}: a library is missing or has changed; {_REBUILD}"


def _interpreter() -> list[Finding]:
    detail = f"{sys.executable}, Python {sys.version.split()[0]}"
    if sys.version_info[:2] < _LEAST_PYTHON:
        cure = f"take Python 3.11 or later from conda-forge: {cures.NEW_CONDA_ENVIRONMENT}"
        return [Finding("interpreter", "fault", f"{detail} is too old", cure)]
    if _folders("gr"):
        return [Finding("interpreter", "ok", detail)]
    cure = cures.install("GNU Radio 3.10", debian="gnuradio", conda="gnuradio")
    if cures.under_conda():
        cure = f"activate the conda environment that has it, or: {cure}"
    else:
        cure = (
            "use the Python that GNU Radio was installed for, usually /usr/bin/python3, or a "
            "virtual environment made from it with --system-site-packages; if that lacks it too, "
            f"{cure}"
        )
    return [Finding("interpreter", "fault", f"{detail} does not see GNU Radio", cure)]


def _gnuradio() -> Iterator[Finding]:
    has_numpy, numpy = _probe("import numpy; print(numpy.__version__)")
    works, version = _probe(
        "from gnuradio import gr; import pmt; pmt.init_u8vector(1, [0]); print(gr.version())"
    )
    if not (has_numpy and works):
        detail = f"with NumPy {numpy}: {version}"
        yield Finding("GNU Radio and NumPy", "fault", detail, _numpy_cure())
        return
    yield Finding("NumPy", "ok", numpy)
    # A build from git may have no number there.
    release = re.match(r"v?3\.10\.(\d*)", version)
    if release and (not release[1] or int(release[1]) >= _LEAST_GNURADIO_PATCH):
        yield Finding("GNU Radio", "ok", version)
    else:
        newer = f"take GNU Radio 3.10.{_LEAST_GNURADIO_PATCH} or a later 3.10 from conda-forge"
        yield Finding("GNU Radio", "fault", version, f"{newer}: {cures.NEW_CONDA_ENVIRONMENT}")


def _module() -> list[Finding]:
    if faults := binary_faults():
        return faults
    works, detail = _probe(
        "from gnuradio import nbplc; nbplc.emi_receiver(4e5); print(nbplc.__version__, 'in', "
        "nbplc.__path__[0])"
    )
    return [Finding("gr-nbplc", "ok" if works else "fault", detail, "" if works else _REBUILD)]


def _scripts() -> list[Finding]:
    """The command finds its package under any prefix, but a user's own script does not."""
    if _probe("from gnuradio import nbplc", own_path=False)[0]:
        return []
    cure = f"export PYTHONPATH={shlex.quote(str(_folders('nbplc')[0].parents[1]))}"
    return [Finding("Python's path", "note", "your own scripts will not find gr-nbplc", cure)]


def _packages() -> Iterator[Finding]:
    missing = [name for name in _PYTHON_PACKAGES if importlib.util.find_spec(name) is None]
    if not missing:
        yield Finding("Python packages", "ok", ", ".join(_PYTHON_PACKAGES))
    for name in missing:
        use, debian, conda = _PYTHON_PACKAGES[name]
        cure = cures.install(f"the Python package {name}", debian=debian, conda=conda)
        yield Finding(name, "note", f"missing; needed for {use}", cure)


def companion_block_folders() -> list[Path]:
    """Where Companion looks for blocks, in the present environment."""
    works, paths = _probe(_PRINT_BLOCK_PATHS)
    return [Path(path) for path in paths.split(os.pathsep) if works]


def _companion() -> Iterator[Finding]:
    found = [str(each) for each in companion_block_folders() if any(each.glob("nbplc_*.block.yml"))]
    if found:
        yield Finding("GRC blocks", "ok", found[0])
    else:
        ours = [str(folder / "grc") for folder in _folders("nbplc")]
        cure = f"start it with nbplc grc, or set GRC_BLOCKS_PATH={os.pathsep.join(ours[:1])}"
        yield Finding("GRC blocks", "note", "not on Companion's own path", cure)
    has_gtk, _ = _probe(
        "import gi; gi.require_version('Gtk', '3.0'); gi.require_version('PangoCairo', '1.0')"
    )
    if not has_gtk:
        cure = cures.install("GTK 3 and PyGObject", debian="gir1.2-gtk-3.0", conda="gtk3 pygobject")
        yield Finding("GRC window", "note", "GTK 3 is missing", cure)


def _radios() -> Iterator[Finding]:
    for part in ("uhd", "soapy", "audio", "zeromq"):
        name = f"gr-{part}"
        if _folders(part):
            yield Finding(name, "ok", "installed")
        else:
            cure = cures.install(
                f"a GNU Radio that has {name}", debian="gnuradio", conda="gnuradio"
            )
            yield Finding(name, "note", "missing", cure)


def _soapy_drivers() -> list[Finding]:
    # Only the files are listed: loading a driver would be the first step of a search.
    roots = [Path(os.environ.get("SOAPY_SDR_ROOT", sys.base_prefix))]
    if not cures.under_conda():
        roots.append(Path("/usr/local"))
    modules: list[Path] = []
    for root, libraries in product(roots, ("lib", "lib/*")):
        modules += root.glob(f"{libraries}/SoapySDR/modules*/*.so")
    for folder in filter(None, os.environ.get("SOAPY_SDR_PLUGIN_PATH", "").split(":")):
        modules += Path(folder).glob("*.so")
    if any("hackrf" in path.name.lower() for path in modules):
        return [Finding("Soapy drivers", "ok", ", ".join(sorted(path.stem for path in modules)))]
    cure = str(cures.install_soapy_driver("hackrf"))
    return [Finding("Soapy drivers", "note", "none for a HackRF", cure)]


def _usrp_tools() -> list[Finding]:
    if tool := shutil.which("uhd_find_devices"):
        return [Finding("uhd-host", "ok", tool)]
    detail = "missing; a USRP needs its tools, its USB rules and its socket buffer"
    cure = cures.install("UHD's tools", debian="uhd-host", conda="uhd")
    return [Finding("uhd-host", "note", detail, cure)]


def _socket_buffer() -> list[Finding]:
    name = "net.core.rmem_max"
    try:
        size = int(_SOCKET_BUFFER_SETTING.read_text())
    except (OSError, ValueError):
        return []
    if size >= _USRP_SOCKET_BYTES:
        return [Finding(name, "ok", f"{size} bytes")]
    detail = f"only {size} bytes, so a USRP on Ethernet may overflow"
    cure = f"sysctl -w {name}={_USRP_SOCKET_BYTES}, as root; a file in /etc/sysctl.d keeps it"
    return [Finding(name, "note", detail, cure)]


def examine() -> list[Finding]:
    """Each of the first three is pointless while the one before it has a fault."""
    findings: list[Finding] = []
    for stage in (_interpreter, _gnuradio, _module):
        findings += stage()
        if any(finding.status == "fault" for finding in findings):
            return findings
    software = (_scripts, _packages, _companion)
    for part in (*software, _radios, _soapy_drivers, _usrp_tools, _socket_buffer):
        findings += part()
    return findings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON document")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    findings = examine()
    healthy = all(finding.status != "fault" for finding in findings)
    if arguments.json:
        imports, version = _probe("from gnuradio import nbplc; print(nbplc.__version__)")
        document = {
            "format": "nbplc-doctor",
            "format_version": 1,
            "program_version": version if imports else None,
            "ok": healthy,
            "checks": list(map(asdict, findings)),
        }
        print(json.dumps(document))
    else:
        for finding in findings:
            print(f"{finding.status:<6}{finding.name}: {finding.detail}")
            if finding.cure:
                print(f"      cure: {finding.cure}")
    return 0 if healthy else 1
