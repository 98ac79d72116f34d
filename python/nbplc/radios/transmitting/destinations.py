# SPDX-License-Identifier: GPL-3.0-or-later
"""Where nbplc transmit sends a signal. Each destination checks it, and then sends it."""

import sys
import time
from collections import deque
from collections.abc import Callable
from contextlib import closing, nullcontext
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from gnuradio import blocks, gr

from ... import flowgraph
from ..._nbplc import burst_source, check_options, check_result, tone_mask
from ...files.curves import sum_of_curves
from ...files.output import check_outputs
from ...files.writers import check_signal_name
from ...flowgraph import Progress
from ...sending.generating import write_signal
from ...settings import setting_name
from ..calibrating.calibration import Calibration
from ..devices import Device, RadioSettings, open_sink
from ..drivers import soapy
from ..hierarchy import RadioSink, opening, sender_tuning_hz
from ..state import DeviceState
from . import hackrf_file
from .playing import Player, Schedule
from .preflight import PieceChecker, RadioPieceChecker

if TYPE_CHECKING:
    from ..audio.sound_card import sound_card_sink

MakeSource = Callable[[float | None], burst_source]
"""Takes the rate, and gives the same samples each time."""

# A subscriber needs a moment to connect, and a driver to send what it holds.
_JOIN_SECONDS, _DRAIN_SECONDS = 0.5, 0.2
_MOST_STALLED_SECONDS = 5


class Destination:
    """A file is checked whole. Of what is played, check() takes the start, and send() the rest."""

    force = False
    """Whether to go on past a part that fails or clips."""
    without_noise: Callable[[], burst_source] | None = None
    """For a signal with noise in it: gives its frames alone, which are judged in its place."""

    def __init__(self, make_source: MakeSource, mask: tone_mask, rate: float | None) -> None:
        self._source = make_source(rate)
        self._make_source, self._mask = partial(make_source, rate), mask
        self.rate = self._source.sample_rate()
        self.warnings: list[str] = []
        self.remarks: list[str] = []
        self.clipped = self.underruns = 0
        self.full_scale_volts: float | None = None
        self.state: DeviceState | None = None
        self.repeats_seconds: float | None = None
        self.worst: check_result | None = None
        """Of all the parts that were checked while it sent."""
        self.cut_short = False
        self._radio: RadioSink | None = None

    @property
    def frames(self) -> int:
        return self._source.frames_sent()

    def check(self, options: check_options) -> check_result:
        self._checker = checker = self._make_checker(options)
        result = self._check_before_sending()
        self.clipped, self.full_scale_volts = checker.clipped, checker.full_scale_volts
        return result

    def _make_checker(self, options: check_options) -> PieceChecker:
        if not self._radio:
            return PieceChecker(self._mask, self.rate, options)
        known = self._calibration
        # A measured response has the radio's own in it, and the loss that is equalised.
        curve = (known and known.curve) or sum_of_curves([options.curve, self._radio.response])
        volts = known.full_scale_volts if known else None
        return RadioPieceChecker(self._mask, self._radio, options.changed(curve=curve), volts)

    def _check_before_sending(self) -> check_result:
        return self._checker.check_whole(self._make_source, self.without_noise)

    def _use_radio(self, sink: RadioSink, state: DeviceState, known: Calibration | None) -> None:
        self._radio, self._calibration = sink, known
        uncalibrated = (
            "without a calibration the signal is scaled to fit, and judged as if the line had its "
            + setting_name("level")
        )
        self.warnings += known.confirm(state) if known else [uncalibrated]

    def send(self, progress: Progress | None) -> None:
        raise NotImplementedError

    def close(self) -> None:
        """For one that was checked, and will not send."""


class _FileDestination(Destination):
    def __init__(self, path: Path, *common: Any) -> None:
        check_signal_name(path)
        super().__init__(*common)
        self._path = path

    def send(self, progress: Progress | None) -> None:
        write_signal(self._path, self._source, self._mask, progress)


class _Graph(gr.top_block):
    """A flowgraph that can tell whether its sink left any samples untaken."""

    def __init__(self) -> None:
        super().__init__()
        self._links: list[tuple[Any, Any]] = []

    def connect(self, *chain: Any) -> None:
        super().connect(*chain)
        self._links += pairwise(chain)

    def is_drained(self) -> bool:
        """A hierarchical block does not count its samples, and so is not asked."""
        givers = [giver for giver, _ in self._links]
        return all(
            taker.nitems_read(0) == giver.nitems_written(0)
            for giver, taker in self._links
            if taker not in givers
            and hasattr(giver, "nitems_written")
            and hasattr(taker, "nitems_read")
        )


class _PlayedDestination(Destination):
    paced = True
    zeros = (0, 0)
    """Before and after the signal."""

    def __init__(self, schedule: Schedule, *common: Any) -> None:
        super().__init__(*common)
        self._schedule = schedule
        self._player: Player | None = None

    @property
    def frames(self) -> int:
        return self._player.frames if self._player else 0

    def _check_before_sending(self) -> check_result:
        self._player = Player(
            self._make_source, self._checker, self._schedule, self.paced, self.without_noise
        )
        self.repeats_seconds = self._player.repeats_seconds
        return self._player.result

    def close(self) -> None:
        if self._player:
            self._player.close()

    def _play(
        self, progress: Progress | None, attach: Callable[[Any, Any], Any], *ends: Any
    ) -> None:
        """Ctrl-C lets the frame end, and is the normal end of a signal that repeats."""
        player = self._player
        assert player, "check() comes first"
        chunks = player.chunks(self.force, *self.zeros)
        source = flowgraph.ChunkSource(chunks, self.rate, player.dtype, progress)
        attach(graph := _Graph(), source)
        running = flowgraph.Running(graph, (source, *ends), drives_device=self.paced)
        with closing(player), running:
            try:
                self._wait(running, source)
            except KeyboardInterrupt:
                player.stopping.set()
                running.finished.wait(_MOST_STALLED_SECONDS)
                if not self._schedule.repeat:
                    raise
        # A driver that fails may end its flowgraph as if the signal were over.
        if not (player.has_given_all and graph.is_drained()):
            raise flowgraph.DeviceError("the device stopped before the end of the signal")
        self.clipped, self.worst = self._checker.clipped, player.result
        self.cut_short = player.refused

    def _wait(self, running: flowgraph.Running, source: flowgraph.ChunkSource) -> None:
        written = 0
        while not running.finished.wait(_MOST_STALLED_SECONDS):
            if self.paced and written == (written := source.nitems_written(0)):
                raise flowgraph.DeviceError("the device has stopped taking samples")


class _PipeDestination(_PlayedDestination):
    paced = False

    def __init__(self, address: str, *common: Any) -> None:
        super().__init__(*common)
        self._address = address

    def send(self, progress: Progress | None) -> None:
        stdout = self._address == "-"
        with nullcontext(sys.stdout.buffer) if stdout else Path(self._address).open("wb") as pipe:
            sink = flowgraph.CallbackSink(lambda volts: pipe.write(volts.data))
            sink.frames = cast(Any, deque(maxlen=0))  # there may be no end to them
            self._play(progress, lambda graph, source: graph.connect(source, sink), sink)


class _ZmqDestination(_PlayedDestination):
    def __init__(self, address: str, tags: bool, *common: Any) -> None:
        from gnuradio import zeromq

        super().__init__(*common)
        with opening(address):
            self._sink = zeromq.pub_sink(gr.sizeof_float, 1, address, 100, tags)
        self._joined_at = time.monotonic() + _JOIN_SECONDS

    def send(self, progress: Progress | None) -> None:
        time.sleep(max(0, self._joined_at - time.monotonic()))
        throttle = blocks.throttle(gr.sizeof_float, self.rate)
        throttle.set_max_noutput_items(max(1, round(self.rate / 50)))
        self._play(progress, lambda graph, source: graph.connect(source, throttle, self._sink))
        time.sleep(_DRAIN_SECONDS)


class _RadioDestination(_PlayedDestination):
    def __init__(
        self,
        device: Device,
        settings: RadioSettings,
        calibration: Calibration | None,
        schedule: Schedule,
        make_source: MakeSource,
        mask: tone_mask,
    ) -> None:
        self._sink = sink = open_sink(device, settings)
        super().__init__(schedule, make_source, mask, sink.sample_rate())
        self._use_radio(sink, sink.state, calibration)
        self.state = sink.state
        self.warnings += sink.warnings
        conversion = sink.conversion
        self.zeros = conversion.get("leading_zeros", 0), conversion.get("trailing_zeros", 0)

    def send(self, progress: Progress | None) -> None:
        self._play(progress, self._sink.attach, self._sink)
        time.sleep(_DRAIN_SECONDS)
        assert self._player
        reports = self._sink.device_counts_underruns
        self.underruns = self._sink.underruns() if reports else self._player.underruns


class _CardDestination(_RadioDestination):
    _sink: "sound_card_sink"

    def __init__(self, device: Device, *rest: Any) -> None:
        from ..audio import sound_card  # only Linux has its ALSA

        # Opened by its name, a sound server is not refused yet: send() does so, unless forced.
        name = device.address or sound_card.default_name(capture=False)
        super().__init__(replace(device, address=name), *rest)
        is_chosen = bool(device.address) or self._sink.is_hardware
        self._refusal = None if is_chosen else sound_card.sound_server_refusal(capture=False)
        if self._calibration:
            self._sink.watch_mixer()

    def send(self, progress: Progress | None) -> None:
        if self._refusal and not self.force:
            raise self._refusal
        self._play(progress, self._sink.attach, self._sink)
        self.underruns = self._sink.underruns()


class _HackrfFileDestination(Destination):
    def __init__(
        self,
        path: Path,
        settings: RadioSettings,
        calibration: Calibration | None,
        make_source: MakeSource,
        mask: tone_mask,
    ) -> None:
        super().__init__(make_source, mask, settings.rate or soapy.HACKRF_RATE)
        self._path = path
        tuning_hz = sender_tuning_hz(settings.plan, settings.tuning) if settings.centre_hz else None
        command = hackrf_file.play_command(path, self.rate, tuning_hz, settings.gain_db)
        self.remarks = [f"Play it with: {command}"]
        # The unit that will play it is not here, and is taken to be the calibrated one.
        state = replace(
            (calibration and calibration.device) or DeviceState(direction="", name=""),
            direction="transmit",
            name="hackrf",
            rate_hz=self.rate,
            centre_hz=settings.centre_hz,
            gains_db=soapy.hackrf_stages(settings.gain_db, sending=True),
        )
        self._use_radio(hackrf_file.stand_in_sink(self.rate), state, calibration)
        self.warnings += hackrf_file.play_warnings(tuning_hz, self.rate) if tuning_hz else []

    def send(self, progress: Progress | None) -> None:
        assert self.full_scale_volts, "check() comes first"
        hackrf_file.write_cs8(self._path, self._source, self.full_scale_volts, progress)


def open_destination(
    device: Device,
    settings: RadioSettings,
    calibration: Calibration | None,
    make_source: MakeSource,
    mask: tone_mask,
    inputs: list[Path],
    zmq_tags: bool,
    schedule: Schedule | None = None,
) -> Destination:
    schedule = schedule or Schedule()
    if device.is_radio:
        kind = _CardDestination if device.kind == "audio" else _RadioDestination
        return kind(device, settings, calibration, schedule, make_source, mask)
    path, common = Path(device.address), (make_source, mask, settings.rate)
    if device.kind == "file":
        if schedule.repeat:
            raise ValueError(
                f"{setting_name('repeat')} would fill the disk: give a file its length with "
                + setting_name("seconds")
            )
        check_outputs([path], inputs)
        if path.suffix.lower() == ".cs8":
            return _HackrfFileDestination(path, settings, calibration, make_source, mask)
    if calibration or settings.centre_hz:
        raise ValueError(
            "this device takes the line's volts as they are: it has no centre or full scale"
        )
    if device.kind == "zmq":
        return _ZmqDestination(device.address, zmq_tags, schedule, *common)
    if device.kind == "file":
        return _FileDestination(path, *common)
    return _PipeDestination(device.address, schedule, *common)
