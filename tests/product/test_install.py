# SPDX-License-Identifier: GPL-3.0-or-later
"""Each way to install must do the main job away from the checkout, with the blocks in Companion."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
import yaml

from helpers.support import BUILD, COMPILER, ROOT, new_home

HIDDEN = ("PYTHONPATH", "GRC_BLOCKS_PATH", "LD_LIBRARY_PATH", "CC", "CXX", "CMAKE_PREFIX_PATH")
CLEAN = {name: value for name, value in os.environ.items() if name not in HIDDEN} | {
    "PATH": f"{sys.base_prefix}/bin:/usr/bin:/bin"
}

pytestmark = pytest.mark.timeout(900)


def run(*command, cwd=None, **variables):
    done = subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        env=CLEAN | variables,
        input="\n",
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def findings(command):
    return {each["name"]: each for each in json.loads(run(command, "doctor", "--json"))["checks"]}


def do_the_main_job(prefix, folder):
    command = prefix / "bin/nbplc"
    assert str(prefix) in findings(command)["gr-nbplc"]["detail"]
    run(command, "generate", "prime", "--seconds=1.1", "-o", "x.wav", cwd=folder)
    assert "PASS" in run(command, "check", "x.wav", "--report=x.html", cwd=folder)
    run(command, "grc", "file", "--compile", ".", cwd=folder, HOME=new_home(folder))
    assert "nbplc.test_signal_source" in (folder / "generate_to_file_and_check.py").read_text()


def test_cmake_to_any_prefix_and_back(tmp_path):
    prefix = tmp_path / "a prefix"
    # The user's own record of an install from this build must outlive the test.
    manifest = BUILD / "install_manifest.txt"
    earlier = manifest.read_bytes() if manifest.exists() else None
    run("cmake", "--install", BUILD, "--prefix", prefix)
    ours = shutil.move(manifest, tmp_path)
    if earlier:
        manifest.write_bytes(earlier)

    do_the_main_job(prefix, tmp_path)
    assert (prefix / "share/gnuradio/examples/nbplc/own_tones.grc").exists()
    assert len(list(prefix.glob("share/gnuradio/grc/blocks/*"))) == len(
        list(ROOT.glob("grc/*.yml"))
    )
    blocks = {"GRC_BLOCKS_PATH": str(prefix / "share/gnuradio/grc/blocks"), "HOME": str(tmp_path)}
    compiling = f'"{prefix}/bin/nbplc" grc file --compile . 2>&1'
    assert "overwritten" not in run("bash", "-c", compiling, cwd=tmp_path, **blocks)
    cure = findings(prefix / "bin/nbplc")["Python's path"]["cure"]
    assert "PASS" in run(
        "bash", "-c", f"{cure}; {sys.executable} generate_to_file_and_check.py", cwd=tmp_path
    )

    outside = shutil.copytree(ROOT / "examples/cxx", tmp_path / "outside")
    run("cmake", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}", ".", cwd=outside)
    run("ninja", cwd=outside)
    assert run(outside / "check_a_signal").splitlines()[-1] == "PASS"

    run("cmake", f"-DMANIFEST={ours}", "-P", ROOT / "cmake/uninstall.cmake")
    assert [path for path in prefix.rglob("*") if not path.is_dir() or "nbplc" in path.name] == []


@pytest.fixture
def repository(tmp_path):
    """The working tree as it is now, committed."""
    skipped = shutil.ignore_patterns(".git", "build", "__pycache__", ".*_cache", "nbplc-demo")
    folder = shutil.copytree(ROOT, tmp_path / "repository", ignore=skipped)
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "All"]):
        run("git", "-c", "user.name=test", "-c", "user.email=test@invalid", *words, cwd=folder)
    return folder


@pytest.mark.parametrize("origin", ["sdist", "git"])
def test_pip_beside_a_pybind11_from_pypi(origin, repository, tmp_path):
    source = f"git+{repository.as_uri()}"
    if origin == "sdist":
        run(BUILD / "tools/bin/python", "-m", "build", "--sdist", "-o", tmp_path, repository)
        (source,) = tmp_path.glob("*.tar.gz")
    environment = tmp_path / "environment"
    run(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", environment)
    python = environment / "bin/python"
    pip = BUILD / "tools/bin/pip", "--python", python
    run(*pip, "install", "--ignore-installed", "pybind11==3.0.1", "pybind11-global==3.0.1")
    # Built where and as the checkout is, the objects are already in the cache.
    run(
        *pip,
        "install",
        source,
        SKBUILD_BUILD_DIR="build",
        SKBUILD_CMAKE_DEFINE="NBPLC_WERROR=ON;CMAKE_CXX_COMPILER_LAUNCHER=ccache",
        CCACHE_DIR=str(BUILD / "ccache"),
        CCACHE_BASEDIR=str(tmp_path),
        TMPDIR=str(tmp_path),
        CXX=COMPILER,
        PATH=f"{environment}/bin:{CLEAN['PATH']}",
    )
    shutil.rmtree(repository)

    do_the_main_job(environment, tmp_path)
    assert "PASS" in run(python, "generate_to_file_and_check.py", cwd=tmp_path)
    assert run(python, "-s", "-c", "import numpy; print(numpy.__file__)").strip() == np.__file__
    run(*pip, "uninstall", "-y", "gr-nbplc")
    assert list(environment.rglob("*nbplc*")) == []


def python_that_says(folder, python, gnuradio):
    """The system's Python, but with other versions of itself and of GNU Radio."""
    (folder / "sitecustomize.py").write_text(
        "import sys, types\n"
        f"sys.version_info = {python}\n"
        f"gr = types.SimpleNamespace(version=lambda: '{gnuradio}')\n"
        "sys.modules['gnuradio'] = types.SimpleNamespace(gr=gr)\n"
    )
    path = folder / "python"
    path.write_text(f'#!/bin/sh\nPYTHONPATH="{folder}" exec {sys.executable} "$@"\n')
    path.chmod(0o755)
    return path


def refusal(*command, **variables):
    done = subprocess.run(command, env=CLEAN | variables, capture_output=True, text=True)
    assert done.returncode != 0
    return " ".join(done.stderr.split())


TOO_OLD = [
    ((3, 10, 12), "3.10.9.2", "Python 3.11 or later"),
    ((3, 9, 2), "3.10.12.0", "Python 3.11 or later"),
    ((3, 11, 2), "3.10.4.0", "GNU Radio 3.10.5 or later"),
]


@pytest.mark.parametrize(("python", "gnuradio", "words"), TOO_OLD)
def test_the_scripts_refuse_an_old_system_before_they_build(tmp_path, python, gnuradio, words):
    script = 'source "$0"; python=$1; configure() { false; }; build_if_stale'
    fake = python_that_says(tmp_path, python, gnuradio)
    said = refusal(
        "bash", "-c", script, ROOT / "scripts/environment.sh", fake, NBPLC_BUILD_DIR=str(tmp_path)
    )
    assert (words in said, "conda env create" in said, "building" in said) == (True, True, False)


@pytest.mark.parametrize("gnuradio", ["3.10.5", "v3.10.12.0-4-gabc"])
def test_the_scripts_take_a_later_system(tmp_path, gnuradio):
    fake = python_that_says(tmp_path, (3, 13, 0), gnuradio)
    script = 'set -eu; source "$0"; python=$1; require_versions'
    run("bash", "-c", script, ROOT / "scripts/environment.sh", fake)


@pytest.mark.parametrize(("python", "gnuradio", "words"), TOO_OLD)
def test_cmake_refuses_an_old_system(tmp_path, python, gnuradio, words):
    fake = python_that_says(tmp_path, python, gnuradio)
    (tmp_path / "GnuradioConfig.cmake").write_text(f'set(PYTHON_EXECUTABLE "{fake}")')
    (tmp_path / "GnuradioConfigVersion.cmake").write_text(
        f"set(PACKAGE_VERSION {gnuradio})\nset(PACKAGE_VERSION_COMPATIBLE TRUE)"
    )
    options = ["-G", "Ninja", f"-DGnuradio_DIR={tmp_path}"]
    said = refusal("cmake", "-S", ROOT, "-B", tmp_path / "build", *options)
    assert (words in said, "conda env create" in said) == (True, True)


@pytest.mark.parametrize(("lists", "expected"), [("run", "ninja"), ("run test", "ninja pytest")])
def test_the_scripts_complete_an_active_conda_environment_without_apt(tmp_path, lists, expected):
    environment = tmp_path / "an environment"
    (environment / "conda-meta").mkdir(parents=True)
    wanted = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    for name in {each.split()[0] for each in wanted} - {"ninja", "pytest"}:
        (environment / f"conda-meta/{name}-1.0-0.json").touch()
    (environment / "bin").mkdir()
    (environment / "bin/gnuradio-config-info").touch(0o755)
    conda = tmp_path / "conda"
    conda.write_text(f'#!/bin/sh\necho "$@" > {tmp_path}/asked\n')
    conda.chmod(0o755)
    script = f'set -euo pipefail; source "$0"; install_packages {lists}; echo "$python"'
    variables = {"CONDA_PREFIX": str(environment), "MAMBA_EXE": str(conda)}
    python = run(
        "bash",
        "-c",
        script,
        ROOT / "scripts/environment.sh",
        NBPLC_BUILD_DIR=str(tmp_path),
        **variables,
    )
    assert python.strip() == f"{environment}/bin/python3"
    assert (tmp_path / "asked").read_text().endswith(f"--channel conda-forge {expected}\n")


def test_the_scripts_pass_over_a_conda_environment_without_gnu_radio(tmp_path):
    script = 'source "$0"; echo "$python"'
    python = run("bash", "-c", script, ROOT / "scripts/environment.sh", CONDA_PREFIX=str(tmp_path))
    assert python.strip() == "/usr/bin/python3"


def test_the_manifest_reads_as_gnu_radios_index_reads_it():
    header, _, description = (ROOT / "MANIFEST.md").read_text().partition("---")
    fields = yaml.safe_load(header)
    for key in ("tags", "author", "copyright_owner", "dependencies", "gr_supported_version"):
        assert isinstance(fields[key], list) and all(isinstance(each, str) for each in fields[key])
    assert fields["brief"] and description.strip()
