# SPDX-License-Identifier: GPL-3.0-or-later
"""USRP: baseband over coax through LFTX and LFRX, or a sideband at an RF centre."""

from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..._nbplc import driver_guard, radio_to_line, tone_mask
from ...files.curves import Curve
from ...tuning import Tuning
from ...units import format_hz, format_rate
from .. import hierarchy
from ..hierarchy import DEFAULT_FULL_SCALE_VOLTS, RadioSink, RadioSource, opening
from ..receiving.clock import CHUNK_SECONDS
from ..receiving.receiver_tuning import FrontEnd, ReceiverTuning, advice, mask_of
from ..state import DeviceState, Gain
from ..unused import refuse_ppm_without_centre, refuse_unused
from .gains import GainControl

# Both the N210 and the X310 have this rate, with little droop up to 490 kHz.
DEFAULT_RATE = 2.5e6
SIDEBAND_TOP_HZ = 600e3
# Of the rate: how far the half-band filters are flat.
FLAT_SHARE = 0.4
CLIP_LEVEL = hierarchy.FILTERED_CLIP_LEVEL
# Half of full scale, less the droop and what clipping takes from an envelope's crest.
_SHIFTED_CLIP_LEVEL = 0.45
MOST_DROOP_DB = 0.6
# gr-uhd's own wait for samples.
_RECEIVE_TIMEOUT_SECONDS = 0.1
# 0.4 s at the default rate. Without uhd-host's settings the network's own buffer holds 0.02 s.
_RECEIVE_BUFFER_SAMPLES = 1 << 20
# Their one chip has an automatic gain. It starts 76 dB under its most in receiving, and 89.75 dB in
# sending.
_AD936X_MODELS = ("B2", "E3")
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
        mask: tone_mask,
        rate: float,
        tuning: Tuning,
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
        self._device, self._half_bands = device, 3 if model.upper()[0] == "X" else 2
        self.tuned = tuned = ReceiverTuning(mask, tuning, self.front_end_at(rate))
        result = device.set_center_freq(tuned.asked_hz, 0)
        # Asked for 0 Hz, UHD tunes a mixer as low as it goes, shifts the rest, and reads back 0.
        if tuning.centre_hz is None and (result.actual_rf_freq or not board.startswith("LF")):
            raise ValueError(
                f"the USRP's {board} cannot tune to the power line's own frequencies: use an "
                f"LF{way.upper()}, or a converter and an RF centre"
            )
        hierarchy.check_tuning(tuned.asked_hz, device.get_center_freq(0), "the USRP")
        gains = _gain_control(device)
        if model.startswith(_AD936X_MODELS):
            if not sending:
                device.set_rx_agc(False, 0)
            gain = gains.middle("PGA") if gain is None else gain
        self.state = DeviceState(
            direction="transmit" if sending else "receive",
            name=f"USRP {model} with {board}",
            serial="/".join(filter(None, [info["mboard_serial"], info.get(f"{way}_serial")])),
            rate_hz=self.rate,
            centre_hz=tuning.centre_hz,
            tune_hz=tuned.unusual_tune_hz,
            ppm=tuning.ppm,
            channel=f"{device.get_subdev_spec(0).split()[0]} {device.get_antenna(0)}".strip(),
            gains_db=gains.apply(gain),
        )

    def front_end_at(self, rate: float) -> FrontEnd:
        """Sets the rate that is nearest."""
        self._device.set_samp_rate(rate)
        self.rate = float(self._device.get_samp_rate())
        self._clock_hz = float(self._device.get_clock_rate(0))
        self._factor = max(1, round(self._clock_hz / self.rate))
        self.droop = _droop(self._clock_hz, self._factor, self._half_bands)
        self.flat_to_hz = max(hz for hz, db in self.droop if db >= -MOST_DROOP_DB)
        return FrontEnd(self.rate, self.flat_to_hz)

    def clip_level(self, band_top_hz: float) -> float:
        """The rail droops with the signal that reaches it."""
        hz, db = np.transpose(self.droop)
        droop_db = np.interp(min(band_top_hz, self.flat_to_hz), hz, db)
        return float(CLIP_LEVEL * 10 ** (droop_db / 20))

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
    """Volts in, sent through a USRP.

    Without centre_hz the line signal goes out as it is, in I, tuned to 0 Hz.

    With `bursts` each packet_len burst is one of UHD's, and nothing is sent between them. Unless
    exact_rate is off, a device that lacks the rate is an error; sample_rate() is the device's.
    `ppm` is the radio's known error, positive if it runs fast. Without a gain or a full scale of
    your own, a B200 or an E300 gets the middle of its gain.
    `mask` and `mute` are those of its send_guard. A `tuning` replaces `centre_hz` and `ppm`.
    """

    device_counts_underruns = True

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
        ppm: float = 0,
        mask: tone_mask | None = None,
        mute: bool = False,
        tuning: Tuning | None = None,
    ) -> None:
        tuning = tuning or Tuning(centre_hz=centre_hz, ppm=ppm)
        refuse_ppm_without_centre(tuning)
        band, gain_db = tone_mask(plan), hierarchy.gain_for_scale(gain_db, full_scale_volts)
        with opening("the USRP"):
            self.device = device = open_sink(device_args, "packet_len" if bursts else "")
            found = _SetUp(device, True, band, sample_rate, tuning, gain_db, antenna, subdevice)
        rate = hierarchy.checked_rate(sample_rate, found.rate, exact_rate)
        super().__init__(
            "usrp_sink",
            rate,
            "sc16",
            full_scale_volts,
            plan=plan,
            mask=mask,
            mute=mute,
            sideband=tuning.centre_hz is not None,
            bursts=bursts,
            bursts_only=bursts,
        )
        self.top_hz, self.response = FLAT_SHARE * rate, found.droop
        self.warnings = found.warnings(min(band.plan.last_hz, self.top_hz))
        self._counter = counter = _UnderrunCounter()
        self.count_underruns = lambda: counter.count

        self.driver = driver = driver_guard(device)

        def attach(graph: Any, block: Any) -> None:
            graph.connect(block, driver)
            graph.msg_connect(driver, "async_msgs", counter, "events")

        self.drive(found.state, attach)


def _read_in_chunks(device: Any, rate: float) -> None:
    """Left alone, gr-uhd hands on each packet by itself: 7000 a second from an N210."""
    device.set_recv_timeout(_RECEIVE_TIMEOUT_SECONDS, False)
    device.set_max_noutput_items(max(1, round(CHUNK_SECONDS * rate)))
    device.set_min_output_buffer(0, _RECEIVE_BUFFER_SAMPLES)


def _line_converter(found: _SetUp, sideband: bool, full_scale_volts: float) -> radio_to_line:
    tuned = found.tuned
    conversion: dict[str, Any] = {
        "volts_per_unit": full_scale_volts,
        "clip_level": found.clip_level(tuned.mask.plan.last_hz),
    }
    if not sideband:
        return radio_to_line(found.rate, sideband=False, top_hz=found.flat_to_hz, **conversion)
    # At its usual tuning, a USRP that droops within the band only draws a warning.
    if tuned.tuning.tune_hz is not None and (fault := tuned.fault()):
        raise ValueError(f"the USRP {fault}: {advice(tuned, [DEFAULT_RATE], found.front_end_at)}")
    if found.takes_real_samples:
        # The other half of a real signal lies at its negative frequency.
        conversion.update(
            volts_per_unit=2 * full_scale_volts, clip_level=_SHIFTED_CLIP_LEVEL, clip_envelope=True
        )
    return tuned.converter(SIDEBAND_TOP_HZ, **conversion)


class usrp_source(RadioSource):
    """The inverse of usrp_sink. At 2.5 MS/s it gives 2.5 MS/s at baseband, or 1.25 MS/s from RF.

    `tune_hz` is where the radio is tuned, and the signal of `mask` is sought up to `max_offset_hz`
    from its place. A `tuning` replaces those, `centre_hz` and `ppm`. A USRP that stops is opened
    again.
    """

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
        tune_hz: float | None = None,
        ppm: float = 0,
        max_offset_hz: float | None = None,
        mask: tone_mask | None = None,
        tuning: Tuning | None = None,
    ) -> None:
        tuning = tuning or Tuning(
            centre_hz=centre_hz, tune_hz=tune_hz, ppm=ppm, max_offset_hz=max_offset_hz
        )
        live_mask = mask_of(plan, mask)
        gain_db = hierarchy.gain_for_scale(gain_db, full_scale_volts)
        sideband = tuning.centre_hz is not None or bool(tuning.tune_hz)
        refuse_ppm_without_centre(tuning)
        if not sideband:
            refuse_unused("on a USRP at baseband", max_offset=tuning.max_offset_hz)

        def open_chain() -> tuple[list[Any], _SetUp]:
            with opening("the USRP"):
                device = open_source(device_args)
                found = _SetUp(
                    device, False, live_mask, sample_rate, tuning, gain_db, antenna, subdevice
                )
                _read_in_chunks(device, hierarchy.checked_rate(sample_rate, found.rate, exact_rate))
            return [device, _line_converter(found, sideband, full_scale_volts)], found

        chain, first = open_chain()
        first_state, converter = first.state, chain[-1]

        def reopen() -> list[Any]:
            new_chain, found = open_chain()
            first_state.confirm_same(found.state)
            return new_chain

        span = first.tuned.span(converter)
        super().__init__("usrp_source", chain, converter.line_rate(), span, reopen=reopen)
        self.state, self.takes_half = first_state, sideband and first.takes_real_samples
        self.warnings = first.warnings(
            min(FLAT_SHARE * first.rate, SIDEBAND_TOP_HZ if sideband else first.rate)
        )
