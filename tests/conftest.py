# SPDX-License-Identifier: GPL-3.0-or-later
import json
import os
import signal
import subprocess
import sys
from dataclasses import dataclass

import pytest
from gnuradio.nbplc.cli import main
from gnuradio.nbplc.radios import devices
from hypothesis import HealthCheck, settings

from helpers.mocks import Mocked, compiled

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")

# Pytest loads readline, which may export a width at which the commands would cut their lines.
os.environ.pop("COLUMNS", None)

# A shell's background job ignores Ctrl-C, and would pass that on to the commands under test.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


SLOW_FOLDERS = ["radios", "product", "live"]


def pytest_collection_modifyitems(items):
    """Slow tests go first, so that the quick ones fill the other workers' time at the end."""
    rank = {folder: place for place, folder in enumerate(SLOW_FOLDERS)}
    items.sort(key=lambda item: rank.get(item.path.parent.name, len(rank)))


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    def assert_refused(self, *words):
        assert self.status == 2, self
        assert self.out == ""
        assert len(self.err.splitlines()) == 1, self.err
        for word in words:
            assert word in self.err


@pytest.fixture
def cli(capsys):
    """Runs a command line."""

    def run(line, *more):
        status = main(line.split() + [str(argument) for argument in more])
        return Run(status, *capsys.readouterr())

    return run


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def no_real_device(monkeypatch):
    """Opening a USRP broadcasts on the network. Soapy and ALSA are opened only by Mocked."""

    def refuse(*arguments):
        pytest.fail(f"a test tried to open a real device: {arguments}")

    radios = ("drivers.usrp.open_sink", "drivers.usrp.open_source", "drivers.soapy._open")
    for target in (*radios, "audio.sound_card._ask"):
        monkeypatch.setattr(f"gnuradio.nbplc.radios.{target}", refuse)


@pytest.fixture
def usrp(monkeypatch, no_real_device):
    from helpers.mocks.usrp import Bench, Sink, Source

    bench = Bench()
    monkeypatch.setattr(devices.usrp, "open_sink", lambda _, length_tag: Sink(bench, length_tag))
    monkeypatch.setattr(devices.usrp, "open_source", lambda _: Source(bench))
    return bench


LIST_MODULES = """
import ctypes
soapy, count = ctypes.CDLL("libSoapySDR.so"), ctypes.c_size_t()
soapy.SoapySDR_listModules.restype = ctypes.POINTER(ctypes.c_char_p)
print(*(name.decode() for name in soapy.SoapySDR_listModules(ctypes.byref(count))[: count.value]))
"""


def only_module(source, tmp_path_factory):
    """An environment in which Soapy has this one module."""
    folder, empty = tmp_path_factory.mktemp("modules"), tmp_path_factory.mktemp("root")
    module = compiled(source, folder / "mock.so", "SoapySDR")
    environment = {"SOAPY_SDR_ROOT": str(empty), "SOAPY_SDR_PLUGIN_PATH": str(folder)}
    found = subprocess.check_output(
        [sys.executable, "-c", LIST_MODULES], env=os.environ | environment, text=True
    )
    if found.split() != [str(module)]:
        pytest.skip(f"Soapy would load other drivers too: {found}")
    return environment


@pytest.fixture(scope="session")
def sole_driver(tmp_path_factory):
    return only_module("hackrf.cc", tmp_path_factory)


@pytest.fixture(scope="session")
def other_drivers(tmp_path_factory):
    return only_module("soapy_radios.cc", tmp_path_factory)


@pytest.fixture
def soapy_radio(other_drivers, tmp_path):
    return Mocked(other_drivers, tmp_path)


@pytest.fixture
def hackrf(sole_driver, tmp_path):
    return Mocked(sole_driver, tmp_path, patient=1)


@pytest.fixture(scope="session")
def sole_card(tmp_path_factory):
    folder = tmp_path_factory.mktemp("alsa")
    module = compiled("sound_card.cc", folder / "card.so", "asound")
    (folder / "alsa.conf").write_text(
        "".join(
            f'{kind}_type.standin.lib "{module}"\n'
            f"{kind}.hw {{ @args [ CARD ]; @args.CARD.type string; type standin }}\n"
            for kind in ("pcm", "ctl")
        )
    )
    return {"ALSA_CONFIG_PATH": str(folder / "alsa.conf"), "GR_CONF_AUDIO_AUDIO_MODULE": "alsa"}


@pytest.fixture
def card(sole_card, tmp_path):
    return Mocked(sole_card, tmp_path)
