# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the command in a process whose only driver, or only sound card, is a mock."""

import json
import os
import subprocess
from pathlib import Path

from helpers.support import BUILD, COMMAND, COMPILER


def compiled(name, module, library):
    """Through the cache, since every worker needs the mocks."""
    flags = ["-std=c++17", "-O2", "-fcx-limited-range", "-Wall", "-Werror", "-fPIC"]
    source, code = Path(__file__).parent / name, module.parent.with_suffix(".o")
    environment = os.environ | {"CCACHE_DIR": str(BUILD / "ccache")}
    subprocess.check_call(["ccache", COMPILER, "-c", source, "-o", code, *flags], env=environment)
    subprocess.check_call([COMPILER, "-shared", code, "-o", module, f"-l{library}"])
    return module


class Mocked:
    """Keywords are the mock's settings, which its source lists."""

    def __init__(self, environment, folder, **settings):
        self._environment, self._folder, self._settings = environment, folder, settings

    def start(self, line, **settings):
        settings = self._settings | settings | {"folder": self._folder}
        named = {f"NBPLC_MOCK_{name.upper()}": str(value) for name, value in settings.items()}
        return subprocess.Popen(
            COMMAND + line.split() if isinstance(line, str) else line,
            env=os.environ | self._environment | named,
            cwd=self._folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def __call__(self, line, **settings):
        with self.start(line, **settings) as job:
            try:
                out, err = job.communicate(timeout=100)
            finally:
                job.kill()
        return subprocess.CompletedProcess(line, job.returncode, out, err)


def calls(folder):
    """The last value of each setting that a mock Soapy driver was given."""
    lines = (folder / "calls.txt").read_text().splitlines()
    return {name: float(value) for name, value in map(str.split, lines)}


def reports(text, *events):
    """Those of a log's documents that are of these kinds."""
    return [each for each in map(json.loads, text.splitlines()) if each["event"] in events]


def assert_refused(run, *words):
    assert (run.returncode, run.stdout) == (2, ""), run
    assert all(word in run.stderr.splitlines()[-1] for word in words), run.stderr
