"""USRP: baseband over coax through LFTX and LFRX, or a sideband at an RF centre."""

from typing import Any

import pmt
from gnuradio import gr

from .._nbplc import radio_to_line
from .hierarchy import (
    DEFAULT_FULL_SCALE_VOLTS,
    RadioSink,
    RadioSource,
    checked_rate,
    opening,
    tuning_for,
)

# Both the N210 and the X310 have this rate, with little droop up to 490 kHz.
DEFAULT_RATE = 2.5e6
SIDEBAND_TOP_HZ = 600e3
# Of the rate: how far the interpolating and decimating filters are flat.
FLAT_SHARE = 0.4
CLIP_LEVEL = 0.999


def open_sink(device_args: str, length_tag: str) -> Any:
    from gnuradio import uhd

    return uhd.usrp_sink(device_args, uhd.stream_args(cpu_format="sc16", channels=[0]), length_tag)


def open_source(device_args: str) -> Any:
    from gnuradio import uhd

    return uhd.usrp_source(device_args, uhd.stream_args(cpu_format="fc32", channels=[0]))


def _configure(
    device: Any, rate: float, tuning_hz: float, gain_db: float | None, antenna: str, subdevice: str
) -> float:
    if subdevice:
        device.set_subdev_spec(subdevice, 0)
    device.set_samp_rate(rate)
    device.set_center_freq(tuning_hz, 0)
    if gain_db is not None:
        device.set_gain(gain_db, 0)
    if antenna:
        device.set_antenna(antenna, 0)
    # UHD tunes to the nearest that it can, which for a B200 asked for 0 Hz is 50 MHz away.
    if abs((tuned := device.get_center_freq(0)) - tuning_hz) > 10:
        raise ValueError(f"the USRP cannot tune to {tuning_hz:.0f} Hz, but went to {tuned:.0f} Hz")
    return float(device.get_samp_rate())


class _UnderrunCounter(gr.basic_block):
    def __init__(self) -> None:
        super().__init__("underrun_counter", None, None)
        self.count = 0
        self.message_port_register_in(pmt.intern("events"))
        self.set_msg_handler(pmt.intern("events"), self.handle)

    def handle(self, message: Any) -> None:
        codes = pmt.dict_ref(pmt.cdr(message), pmt.intern("event_code"), pmt.PMT_NIL)
        self.count += any(
            pmt.list_has(codes, pmt.intern(name)) for name in ("underflow", "underflow_in_packet")
        )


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
        gain_db: float | None = None,
        antenna: str = "",
        subdevice: str = "",
        bursts: bool = True,
        exact_rate: bool = True,
    ) -> None:
        tuning_hz = 0.0 if centre_hz is None else tuning_for(plan, centre_hz)
        with opening("the USRP"):
            self.device = device = open_sink(device_args, "packet_len" if bursts else "")
            rate = _configure(device, sample_rate, tuning_hz, gain_db, antenna, subdevice)
        rate = checked_rate(sample_rate, rate, exact_rate)
        super().__init__(
            "usrp_sink",
            rate,
            "sc16",
            full_scale_volts,
            sideband=centre_hz is not None,
            bursts=bursts,
        )
        self.top_hz = FLAT_SHARE * rate
        self._counter = counter = _UnderrunCounter()
        self.count_underruns = lambda: counter.count
        self.connect(self, self.converter, device)
        self.msg_connect(device, "async_msgs", counter, "events")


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
        gain_db: float | None = None,
        antenna: str = "",
        subdevice: str = "",
        exact_rate: bool = True,
    ) -> None:
        tuning_hz = 0.0 if centre_hz is None else tuning_for(plan, centre_hz)
        with opening("the USRP"):
            device = open_source(device_args)
            rate = _configure(device, sample_rate, tuning_hz, gain_db, antenna, subdevice)
        rate = checked_rate(sample_rate, rate, exact_rate)
        converter = radio_to_line(
            rate,
            sideband=centre_hz is not None,
            top_hz=FLAT_SHARE * rate
            if centre_hz is None
            else min(SIDEBAND_TOP_HZ, FLAT_SHARE * rate),
            volts_per_unit=full_scale_volts,
            clip_level=CLIP_LEVEL,
        )
        super().__init__(
            "usrp_source", [device, converter], converter.line_rate(), converter.span()
        )
