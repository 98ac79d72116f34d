# SPDX-License-Identifier: GPL-3.0-or-later
"""Installs that are broken in the usual ways must say so, with the cure."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import nbplc
from nbplc_launcher import cures, doctor


@pytest.fixture
def install(tmp_path):
    """A copy to break, which still finds the built library."""
    return shutil.copytree(Path(nbplc.__file__).parents[2], tmp_path / "packages")


def python(install, *arguments):
    return subprocess.run(
        [sys.executable, "-s", *arguments],
        env=os.environ | {"PYTHONPATH": str(install)},
        capture_output=True,
        text=True,
    )


def fault(install, *flags):
    done = python(install, *flags, "-m", "nbplc_launcher", "doctor", "--json")
    (found,) = [each for each in json.loads(done.stdout)["checks"] if each["status"] == "fault"]
    assert done.returncode == 1
    return found


def extension(install):
    return next(install.glob("gnuradio/nbplc/_nbplc.*.so"))


def patch(path, pattern, replacement):
    changed, count = re.subn(pattern, replacement, path.read_bytes())
    assert count
    path.write_bytes(changed)


def another_pybind11(install):
    patch(extension(install), rb"(__pybind11_internals_v)\d", rb"\g<1>9")


def another_gnuradio(install):
    patch(extension(install), rb"(libgnuradio-runtime\.so\.3\.)10", rb"\g<1>11")


def another_python(install):
    extension(install).rename(extension(install).with_name("_nbplc.cpython-39-x86_64-linux-gnu.so"))


def another_numpy(install):
    (install / "numpy").mkdir()
    (install / "numpy/__init__.py").write_text("raise ImportError('compiled using NumPy 1.x')")


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (another_pybind11, "not one from PyPI"),
        (another_gnuradio, "GNU Radio has changed"),
        (another_python, "built for another Python"),
        (another_numpy, "pip uninstall numpy"),
    ],
)
def test_the_doctor_the_import_and_the_command_name_the_cause(install, damage, words):
    damage(install)
    assert words in str(fault(install))
    assert words in python(install, "-c", "from gnuradio import nbplc").stderr.splitlines()[-1]
    command = python(install, "-m", "nbplc_launcher", "plans")
    assert (command.returncode, len(command.stderr.splitlines())) == (2, 1)
    assert words in command.stderr


def test_a_python_that_does_not_see_gnu_radio(install):
    words = "activate the conda environment" if cures.under_conda() else "--system-site-packages"
    assert words in fault(install, "-S")["cure"]
    assert words in python(install, "-S", "-m", "nbplc_launcher", "plans").stderr


def test_a_missing_package_is_named(install):
    (install / "matplotlib.py").write_text("raise ModuleNotFoundError(name='matplotlib')")
    done = python(install, "-m", "nbplc_launcher", "demo", "-o", install / "demo")
    assert done.returncode == 2
    assert "needs the Python package matplotlib" in done.stderr


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("import sys; sys.version_info = (3, 10, 12)", "Python 3.11 or later"),
        ("from gnuradio import gr; gr.version = lambda: '3.10.4.0'", "GNU Radio 3.10.5"),
    ],
)
def test_a_system_that_is_too_old(install, change, words):
    (install / "sitecustomize.py").write_text(change)
    cure = fault(install)["cure"]
    assert (words in cure, "conda env create" in cure) == (True, True)


@pytest.mark.parametrize(
    ("system", "cure"),
    [
        ("apt-get", "apt-get install soapysdr0.8-module-lms7"),
        ("conda-meta", "micromamba install -p {} -c conda-forge soapysdr-module-lms7"),
        ("neither", "install SoapySDR's module SoapyLMS7"),
    ],
)
def test_a_cure_fits_the_system(tmp_path, monkeypatch, system, cure):
    (tmp_path / system).mkdir()
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
    monkeypatch.setattr(cures, "_APT", tmp_path / "apt-get")
    monkeypatch.setenv("MAMBA_EXE", "/opt/micromamba")
    assert cures.install_soapy_driver("lime") == cure.format(tmp_path)


def test_alsa_is_loaded_only_for_a_sound_card_and_its_absence_is_named():
    code = """
import ctypes, sys
from gnuradio.nbplc.cli import main
assert not [name for name in sys.modules if "alsa" in name or "asound" in name]
load = ctypes.CDLL
ctypes.CDLL = lambda name, *rest: load(name.replace("asound", "absent"), *rest)
sys.exit(main("monitor --plan prime --device audio:hw:0".split()))
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, "need Linux and its ALSA" in done.stderr) == (2, True), done.stderr


@pytest.mark.parametrize(("size", "status"), [(212_992, "note"), (50_000_000, "ok")])
def test_what_a_usrp_needs_is_named(cli, tmp_path, monkeypatch, size, status):
    (tmp_path / "rmem_max").write_text(f"{size}\n")
    (tmp_path / "uhd_find_devices").touch(0o755 if status == "ok" else 0o644)
    monkeypatch.setattr(doctor, "_SOCKET_BUFFER_SETTING", tmp_path / "rmem_max")
    monkeypatch.setenv("PATH", str(tmp_path))
    run = cli("doctor --json")
    found = {each["name"]: each for each in run.json["checks"]}
    tools, buffer = found["uhd-host"], found["net.core.rmem_max"]
    assert (run.status, tools["status"], buffer["status"]) == (0, status, status)
    if status == "note":
        assert tools["cure"].endswith(" uhd" if cures.under_conda() else "install uhd-host")
        assert "rmem_max=50000000" in buffer["cure"]
