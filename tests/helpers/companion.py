# SPDX-License-Identifier: GPL-3.0-or-later
"""Compiles a flowgraph as Companion does, and runs its window with no display."""

import os
import subprocess
import sys

from .support import COMMAND


def compiled(word, folder):
    subprocess.run([*COMMAND, "grc", word, "--compile", folder], check=True, capture_output=True)
    # An Embedded Python Block is a file of its own.
    (script,) = (path for path in folder.glob("*.py") if "def main(" in path.read_text())
    return script


DRIVER = """
import importlib, sys, time
from PyQt5 import Qt
application = Qt.QApplication([])
name, condition, *arguments = sys.argv[1:]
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


def run_window(word, folder, steps, *arguments):
    script = compiled(word, folder)
    environment = without_a_display(folder)
    command = [sys.executable, "-c", DRIVER, script.stem, ";".join(steps), *arguments]
    return subprocess.check_output(
        command, cwd=folder, env=environment, text=True, stderr=subprocess.STDOUT, timeout=60
    )
