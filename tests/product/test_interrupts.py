# SPDX-License-Identifier: GPL-3.0-or-later
"""Ctrl-C and SIGTERM while the command starts. Each is sent from within, at a known moment."""

import os
import signal
import subprocess
import sys

import pytest

ENTRIES = {
    "launcher": ["-m", "nbplc_launcher"],
    "installed": ["-c", "from nbplc_launcher import main; main()"],
    "package": ["-m", "gnuradio.nbplc"],
}
# Python runs this first. Extension modules treat an exception in both of these ways.
SITE = """
import signal, sys

class Sender:
    def find_spec(self, name, path, target=None):
        if name == {module!r}:
            sys.meta_path.remove(self)
            try:
                for _ in range({times}):
                    signal.raise_signal({number})
            except KeyboardInterrupt:
                {reaction}

sys.meta_path.insert(0, Sender())
"""
SWALLOW, DISGUISE = "pass", "raise ImportError('initialization failed')"


@pytest.fixture
def start(tmp_path):
    def run(arguments, module, reaction, number=signal.SIGINT, times=1, inherited=signal.SIG_DFL):
        site = SITE.format(module=module, reaction=reaction, number=int(number), times=times)
        (tmp_path / "sitecustomize.py").write_text(site)
        return subprocess.run(
            [sys.executable, "-s", *arguments],
            env=os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])},
            cwd=tmp_path,
            capture_output=True,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, inherited),
        )

    return run


def assert_interrupted(done, number=signal.SIGINT):
    assert (done.returncode, done.stderr) in [(130, "nbplc: interrupted\n"), (-number, "")]
    assert done.stdout == ""


@pytest.mark.parametrize("entry", ENTRIES)
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize(
    ("module", "reaction"),
    [("argparse", "raise"), ("gnuradio.gr", DISGUISE), ("gnuradio.nbplc.cli.check", SWALLOW)],
)
def test_a_signal_during_the_start_ends_the_command(start, entry, number, module, reaction):
    assert_interrupted(start([*ENTRIES[entry], "plans"], module, reaction, number), number)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("reaction", [SWALLOW, DISGUISE])
def test_so_does_one_during_a_later_import(start, cli, number, reaction, tmp_path):
    cli("generate prime --seconds 0.3 -o in.wav")
    line = [*ENTRIES["launcher"], "check", "in.wav", "--plan", "prime", "--plot", "x.png"]
    done = start(line, "matplotlib", reaction, number)
    assert (done.returncode, done.stderr) == (130, "nbplc: interrupted\n")
    assert list(tmp_path.glob("*x.png*")) == []


def test_a_viewer_that_is_not_yet_listening_can_be_interrupted(start):
    line = [*ENTRIES["launcher"], "view", "ipc://none", "--seconds", "1"]
    assert_interrupted(start(line, "zmq", SWALLOW))


def test_the_doctor_can_be_interrupted(start):
    assert_interrupted(start([*ENTRIES["launcher"], "doctor"], "nbplc_launcher.doctor", SWALLOW))


def test_a_second_ctrl_c_does_not_wait_for_the_import(start, tmp_path):
    reaction = "open('at-once', 'w').close(); raise"
    assert_interrupted(start([*ENTRIES["launcher"], "plans"], "gnuradio.gr", reaction, times=2))
    assert (tmp_path / "at-once").exists()


@pytest.mark.parametrize("entry", ENTRIES)
def test_a_background_job_still_ignores_ctrl_c(start, entry):
    done = start([*ENTRIES[entry], "plans"], "gnuradio.gr", "raise", inherited=signal.SIG_IGN)
    assert (done.returncode, done.stderr) == (0, "")


def test_another_program_that_imports_us_keeps_its_handler(start, tmp_path):
    (tmp_path / "theirs").mkdir()
    (tmp_path / "theirs/__init__.py").write_text("from gnuradio import nbplc")
    (tmp_path / "theirs/__main__.py").write_text(
        "import signal; assert signal.getsignal(signal.SIGINT) is signal.default_int_handler"
    )
    assert start(["-m", "theirs", "gnuradio.nbplc"], "", "raise").returncode == 0


def test_ctrl_c_while_the_window_opens_closes_it(start):
    program = """
import os, signal
os.environ["QT_QPA_PLATFORM"] = "offscreen"
from gnuradio.nbplc.qt import window

class Interrupted(window.QtWidgets.QWidget):
    def show(self):
        signal.raise_signal(signal.SIGINT)

app = window.application()
window.show_until_closed(Interrupted(), "", done=lambda: os._exit(1))
"""
    assert start(["-c", program], "", "raise").returncode == 0
