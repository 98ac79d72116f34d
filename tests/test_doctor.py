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
    assert "--system-site-packages" in fault(install, "-S")["cure"]
    assert "--system-site-packages" in python(install, "-S", "-m", "nbplc_launcher", "plans").stderr


def test_a_missing_package_is_named(install):
    (install / "matplotlib.py").write_text("raise ModuleNotFoundError(name='matplotlib')")
    done = python(install, "-m", "nbplc_launcher", "demo", "-o", install / "demo")
    assert done.returncode == 2
    assert "needs the Python package matplotlib" in done.stderr
