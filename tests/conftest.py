import json
import signal
from dataclasses import dataclass

import pytest
from gnuradio.nbplc.cli import main
from gnuradio.nbplc.radios import devices  # noqa: F401  (loads what no_real_device replaces)
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C, and would pass that on to the commands under test.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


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
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        status = main(line.split() + [str(argument) for argument in more])
        return Run(status, *capsys.readouterr())

    return run


@pytest.fixture(autouse=True)
def no_real_device(monkeypatch):
    """Opening a USRP broadcasts on the network. Soapy is opened only by test_hackrf's children."""

    def refuse(*arguments):
        pytest.fail(f"a test tried to open a real device: {arguments}")

    for target in ("usrp.open_sink", "usrp.open_source", "soapy._open", "sound_card.open_card"):
        monkeypatch.setattr(f"gnuradio.nbplc.radios.{target}", refuse)
