# SPDX-License-Identifier: GPL-3.0-or-later
"""Compiles a flowgraph as Companion does, and runs its window with no display."""

import os
import subprocess
import sys

from .support import COMMAND


def compile_into(folder, *flowgraphs):
    """Each is a file, or a word of an example's name."""
    command = [*COMMAND, "grc", *flowgraphs, "--compile", folder]
    subprocess.run(command, check=True, capture_output=True)


DRIVER = """
import importlib, sys, time
from pathlib import Path
from PyQt5 import Qt
application = Qt.QApplication([])
script, condition, *arguments = sys.argv[1:]
sys.path.insert(0, str(Path(script).parent))
name = Path(script).stem
example = getattr(importlib.import_module(name), name)(*arguments)
example.start()
def wait_for(condition):
    while not eval(condition):
        application.processEvents()
        time.sleep(0.02)
for step in condition.split(";"):
    exec(step) if step.startswith("example.set_") else wait_for(step)
example.stop()
example.wait()
"""


def without_a_display(folder):
    return os.environ | {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(folder)}


def run_window(script, folder, steps, *arguments):
    environment = without_a_display(folder)
    command = [sys.executable, "-c", DRIVER, script, ";".join(steps), *arguments]
    return subprocess.check_output(
        command, cwd=folder, env=environment, text=True, stderr=subprocess.STDOUT, timeout=60
    )
