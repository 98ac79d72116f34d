"""USRP: baseband over coax through LFTX and LFRX, or a sideband at an RF centre."""

from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._nbplc import find_plan, radio_to_line
from ..files.curves import Curve
from ..units import format_hz, format_rate
from .gains import GainControl
from .hierarchy import (
    DEFAULT_FULL_SCALE_VOLTS,
    RadioSink,
    RadioSource,
    check_tuning,
    checked_rate,
    opening,
    tuning_for,
)
from .state import DeviceState, Gain

# Both the N210 and the X310 have this rate, with little droop up to 490 kHz.
DEFAULT_RATE = 2.5e6
SIDEBAND_TOP_HZ = 600e3
# Of the rate: how far the half-band filters are flat.
FLAT_SHARE = 0.4
CLIP_LEVEL = 0.999
# Half of full scale, less the droop and what clipping takes from an envelope's crest.
_SHIFTED_CLIP_LEVEL = 0.45
MOST_DROOP_DB = 0.6
_LOST_SAMPLES = ("underflow", "underflow_in_packet", "seq_error", "seq_error_in_burst")


def open_sink(device_args: str, length_tag: str) -> Any:
    from gnuradio import uhd

    return uhd.usrp_sink(device_args, uhd.stream_args(cpu_format="sc16", channels=[0]), length_tag)


def open_source(device_args: str) -> Any:
    from gnuradio import uhd

    return uhd.usrp_source(device_args, uhd.stream_args(cpu_format="fc32", channels=[0]))


def _droop(clock_hz: float, factor: int, half_bands: int) -> Curve:
    """The fourth-order CIC filter takes all of the factor that no half-band filter does."""
    cic = factor // min(factor & -factor, 2**half_bands)
    hz = np.linspace(1, FLAT_SHARE * clock_hz / factor, 161)
    db = 80 * np.log10(np.sinc(hz * cic / clock_hz) / np.sinc(hz / clock_hz))
    return list(zip(map(float, hz), map(float, db), strict=True))


def _gain_control(device: Any) -> GainControl:
    def get_range(*stage: str) -> tuple[float, float, float]:
        found = device.get_gain_range(*stage, 0)
        return found.start(), found.stop(), found.step()

    return GainControl(
        list(device.get_gain_names(0)),
        get_range,
        lambda db, *stage: device.set_gain(db, *stage, 0),
        lambda *stage: device.get_gain(*stage, 0),
    )


class _SetUp:
    """Sets a USRP's block, and holds what it then reports."""

    def __init__(
        self,
        device: Any,
        sending: bool,
        plan: str,
        rate: float,
        centre_hz: float | None,
        gain: Gain,
        antenna: str,
        subdevice: str,
    ) -> None:
        way = "tx" if sending else "rx"
        if subdevice:
            device.set_subdev_spec(subdevice, 0)
        if antenna:
            # With an LF or Basic board, an N210 stores any name and does nothing.
            if antenna not in (antennas := [name for name in device.get_antennas(0) if name]):
                choice = ", ".join(antennas) or "none, and chooses a port by subdevice, such as A:B"
                raise ValueError(f"the USRP has no antenna {antenna}: it has {choice}")
            device.set_antenna(antenna, 0)
        info = device.get_usrp_info(0)
        model, board = info["mboard_id"], info[f"{way}_subdev_name"]
        if board.startswith("Unknown"):
            raise ValueError("the USRP has no known daughterboard there: choose one by subdevice")
        self.takes_real_samples = board.startswith(("LF", "Basic"))
        device.set_samp_rate(rate)
        self.rate = float(device.get_samp_rate())

        tuning_hz = 0.0 if centre_hz is None else tuning_for(plan, centre_hz)
        tuned = device.set_center_freq(tuning_hz, 0)
        # Asked for 0 Hz, UHD tunes a mixer as low as it goes, shifts the rest, and reads back 0.
        if centre_hz is None and (tuned.actual_rf_freq or not board.startswith("LF")):
            raise ValueError(
                f"the USRP's {board} cannot tune to the power line's own frequencies: use an "
                f"LF{way.upper()}, or a converter and an RF centre"
            )
        check_tuning(tuning_hz, device.get_center_freq(0), "the USRP")
        if not sending and model.startswith(("B2", "E3")):
            device.set_rx_agc(False, 0)
        self.state = DeviceState(
            direction="transmit" if sending else "receive",
            name=f"USRP {model} with {board}",
            serial="/".join(filter(None, [info["mboard_serial"], info.get(f"{way}_serial")])),
            rate_hz=self.rate,
            centre_hz=centre_hz,
            channel=f"{device.get_subdev_spec(0).split()[0]} {device.get_antenna(0)}".strip(),
            gains_db=_gain_control(device).apply(gain),
        )

        self._clock_hz = float(device.get_clock_rate(0))
        self._factor = max(1, round(self._clock_hz / self.rate))
        self.droop = _droop(self._clock_hz, self._factor, 3 if model.upper()[0] == "X" else 2)
        self.flat_to_hz = max(hz for hz, db in self.droop if db >= -MOST_DROOP_DB)

    def warnings(self, needed_hz: float) -> list[str]:
        if self.flat_to_hz >= needed_hz:
            return []
        good = self._clock_hz / max(4, min(self._factor, round(self._clock_hz / DEFAULT_RATE)) & ~3)
        return [
            f"at {format_rate(self.rate)} this USRP is flat only to "
            f"{format_hz(self.flat_to_hz, 3)}, and droops {-self.droop[-1][1]:.1f} dB at "
            f"{format_hz(self.droop[-1][0], 3)}: {format_rate(good)} is a good rate"
        ]


class _UnderrunCounter(gr.basic_block):
    def __init__(self) -> None:
        super().__init__("underrun_counter", None, None)
        self.count = 0
        self.message_port_register_in(pmt.intern("events"))
        self.set_msg_handler(pmt.intern("events"), self.handle)

    def handle(self, message: Any) -> None:
        codes = pmt.dict_ref(pmt.cdr(message), pmt.intern("event_code"), pmt.PMT_NIL)
        self.count += any(pmt.list_has(codes, pmt.intern(name)) for name in _LOST_SAMPLES)


class usrp_sink(RadioSink):
    """Without centre_hz the line signal goes out as it is, in I, tuned to 0 Hz.

    With `bursts` each packet_len burst is one of UHD's, and untagged samples are dropped. Unless
    exact_rate is off, a device that lacks the rate is an error; sample_rate() is the device's.
    """

    def __init__(
        self,
        plan: str,
        sample_rate: float = DEFAULT_RATE,
        *,
        centre_hz: float | None = None,
        full_scale_volts: float = DEFAULT_FULL_SCALE_VOLTS,
        device_args: str = "",
        gain_db: Gain = None,
        antenna: str = "",
        subdevice: str = "",
        bursts: bool = True,
        exact_rate: bool = True,
    ) -> None:
        with opening("the USRP"):
            self.device = device = open_sink(device_args, "packet_len" if bursts else "")
            found = _SetUp(device, True, plan, sample_rate, centre_hz, gain_db, antenna, subdevice)
        rate = checked_rate(sample_rate, found.rate, exact_rate)
        super().__init__(
            "usrp_sink",
            rate,
            "sc16",
            full_scale_volts,
            sideband=centre_hz is not None,
            bursts=bursts,
        )
        self.top_hz, self.response = FLAT_SHARE * rate, found.droop
        self.warnings = found.warnings(min(find_plan(plan).last_hz, self.top_hz))
        self._counter = counter = _UnderrunCounter()
        self.count_underruns = lambda: counter.count

        def attach(graph: Any, block: Any) -> None:
            graph.connect(block, device)
            graph.msg_connect(device, "async_msgs", counter, "events")

        self.drive(found.state, attach)


class usrp_source(RadioSource):
    """The inverse of usrp_sink. At 2.5 MS/s it gives 2.5 MS/s at baseband, or 1.25 MS/s from RF."""

    def __init__(
        self,
        plan: str,
        sample_rate: float = DEFAULT_RATE,
        *,
        centre_hz: float | None = None,
        full_scale_volts: float = 1.0,
        device_args: str = "",
        gain_db: Gain = None,
        antenna: str = "",
        subdevice: str = "",
        exact_rate: bool = True,
    ) -> None:
        with opening("the USRP"):
            device = open_source(device_args)
            found = _SetUp(device, False, plan, sample_rate, centre_hz, gain_db, antenna, subdevice)
        rate, sideband = checked_rate(sample_rate, found.rate, exact_rate), centre_hz is not None
        top_hz = min(FLAT_SHARE * rate, SIDEBAND_TOP_HZ if sideband else rate)
        # The other half of a real signal lies at its negative frequency.
        share = 0.5 if sideband and found.takes_real_samples else 1
        converter = radio_to_line(
            rate,
            sideband=sideband,
            top_hz=min(top_hz, found.flat_to_hz),
            volts_per_unit=full_scale_volts / share,
            clip_level=CLIP_LEVEL if share == 1 else _SHIFTED_CLIP_LEVEL,
            clip_envelope=share < 1,
        )
        super().__init__(
            "usrp_source", [device, converter], converter.line_rate(), converter.span()
        )
        self.state, self.takes_half, self.warnings = found.state, share < 1, found.warnings(top_hz)
