"""Where nbplc transmit sends a signal. Each outlet checks what it will send, and then sends it."""

import sys
import time
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from gnuradio import blocks, gr

from .. import flowgraph
from .._nbplc import burst_source, check_options, check_result, tone_mask
from ..files.output import check_outputs
from ..files.raw import HACKRF_TOP_HZ
from ..files.writers import check_signal_name
from ..flowgraph import Progress
from ..generating import write_signal
from . import hackrf_file, preflight, soapy
from .calibration import Calibration
from .devices import Device, RadioSettings, open_sink
from .hierarchy import opening, tuning_for

MakeSource = Callable[[float | None], burst_source]
"""Takes the rate, and gives the same samples each time."""

# A subscriber needs a moment to connect, and a driver to send what it holds.
_JOIN_SECONDS, _DRAIN_SECONDS = 0.5, 0.2
_UNCALIBRATED = (
    "without a calibration the signal is scaled to fit, and judged as if the line had its --level"
)


class Outlet:
    """Takes volts as they are."""

    def __init__(self, make_source: MakeSource, mask: tone_mask, rate: float | None) -> None:
        self._source = make_source(rate)
        self._make_source, self._mask = partial(make_source, rate), mask
        self.rate = self._source.sample_rate()
        self.warnings: list[str] = []
        self.remarks: list[str] = []
        self.clipped = self.underruns = 0
        self.full_scale_volts: float | None = None

    @property
    def frames(self) -> int:
        return self._source.frames_sent()

    def check(self, options: check_options) -> check_result:
        return preflight.check_volts(self._make_source(), self._mask, options)

    def send(self, progress: Progress | None) -> None:
        raise NotImplementedError

    def _play(self, progress: Progress | None, *chain: Any) -> None:
        shown = 0
        with flowgraph.Running(flowgraph.connected(self._source, *chain), chain) as running:
            while not running.finished.wait(0.2):
                if progress:
                    progress((written := self._source.nitems_written(0)) - shown)
                    shown = written


class _FileOutlet(Outlet):
    def __init__(self, path: Path, *common: Any) -> None:
        check_signal_name(path)
        super().__init__(*common)
        self._path = path

    def send(self, progress: Progress | None) -> None:
        write_signal(self._path, self._source, self._mask, progress)


class _PipeOutlet(Outlet):
    def __init__(self, address: str, *common: Any) -> None:
        super().__init__(*common)
        self._address = address

    def send(self, progress: Progress | None) -> None:
        with (
            nullcontext(sys.stdout.buffer)
            if self._address == "-"
            else Path(self._address).open("wb") as pipe
        ):
            self._play(progress, flowgraph.CallbackSink(lambda volts: pipe.write(volts.data)))


class _ZmqOutlet(Outlet):
    def __init__(self, address: str, tags: bool, *common: Any) -> None:
        from gnuradio import zeromq

        super().__init__(*common)
        with opening(address):
            self._sink = zeromq.pub_sink(gr.sizeof_float, 1, address, 100, tags)

    def send(self, progress: Progress | None) -> None:
        time.sleep(_JOIN_SECONDS)
        self._play(progress, blocks.throttle(gr.sizeof_float, self.rate), self._sink)
        time.sleep(_DRAIN_SECONDS)


class _ScaledOutlet(Outlet):
    """Takes a radio's own samples."""

    def __init__(self, calibration: Calibration | None, *common: Any) -> None:
        super().__init__(*common)
        self._calibration = calibration
        if not calibration:
            self.warnings.append(_UNCALIBRATED)

    def _check_as(
        self, options: check_options, make_converter: preflight.MakeConverter, **kind: Any
    ) -> check_result:
        known = self._calibration
        checked = preflight.check_radio_samples(
            self._make_source,
            make_converter,
            self._mask,
            options.changed(curve=known.curve) if known else options,
            full_scale_volts=known.full_scale_volts if known else None,
            **kind,
        )
        self.clipped, self.full_scale_volts = checked.clipped, checked.full_scale_volts
        return checked.result


class _RadioOutlet(_ScaledOutlet):
    def __init__(
        self,
        device: Device,
        settings: RadioSettings,
        calibration: Calibration | None,
        make_source: MakeSource,
        mask: tone_mask,
    ) -> None:
        self._sink = open_sink(device, settings)
        super().__init__(calibration, make_source, mask, self._sink.sample_rate())
        self.warnings += self._sink.warnings

    def check(self, options: check_options) -> check_result:
        sink = self._sink
        return self._check_as(
            options,
            sink.make_converter,
            format=sink.format,
            sideband=sink.conversion.get("sideband", False),
            top_hz=sink.top_hz,
        )

    def send(self, progress: Progress | None) -> None:
        assert self.full_scale_volts, "check() comes first"
        self._sink.set_full_scale(self.full_scale_volts)
        self._play(progress, self._sink)
        time.sleep(_DRAIN_SECONDS)
        self.underruns = self._sink.underruns()


class _HackrfFileOutlet(_ScaledOutlet):
    def __init__(
        self,
        path: Path,
        settings: RadioSettings,
        calibration: Calibration | None,
        make_source: MakeSource,
        mask: tone_mask,
    ) -> None:
        super().__init__(calibration, make_source, mask, settings.rate or soapy.HACKRF_RATE)
        self._path = path
        tuning_hz = tuning_for(settings.plan, settings.centre_hz) if settings.centre_hz else None
        self.remarks = [f"Play it with: {hackrf_file.play_command(path, self.rate, tuning_hz)}"]

    def check(self, options: check_options) -> check_result:
        return self._check_as(
            options,
            partial(hackrf_file.make_converter, self.rate),
            format="sc8",
            sideband=True,
            top_hz=HACKRF_TOP_HZ,
        )

    def send(self, progress: Progress | None) -> None:
        assert self.full_scale_volts, "check() comes first"
        hackrf_file.write_cs8(self._path, self._source, self.full_scale_volts, progress)


def open_outlet(
    device: Device,
    settings: RadioSettings,
    calibration: Calibration | None,
    make_source: MakeSource,
    mask: tone_mask,
    inputs: list[Path],
    zmq_tags: bool,
) -> Outlet:
    if device.is_radio:
        return _RadioOutlet(device, settings, calibration, make_source, mask)
    path, common = Path(device.address), (make_source, mask, settings.rate)
    if device.kind == "file":
        check_outputs([path], inputs)
        if path.suffix.lower() == ".cs8":
            return _HackrfFileOutlet(path, settings, calibration, make_source, mask)
    if calibration or settings.centre_hz:
        raise ValueError(
            "this device takes the line's volts as they are: it has no centre or full scale"
        )
    if device.kind == "zmq":
        return _ZmqOutlet(device.address, zmq_tags, *common)
    return (
        _FileOutlet(path, *common)
        if device.kind == "file"
        else _PipeOutlet(device.address, *common)
    )
