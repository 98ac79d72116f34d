# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks a block's dialog in Companion, by making what the flowgraph will make.

The messages are therefore the library's own. No check opens a device or a socket, or writes a file.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from .. import _nbplc
from .._nbplc import find_plan, tone_mask
from ..files import ReadOptions
from ..files.writers import check_signal_name
from ..judging.setup import Setup
from ..live.monitor import compliance_monitor
from ..radios.drivers.soapy import hackrf_stages
from ..tuning import Tuning
from .grc_support import grc_line_centre, grc_payloads, grc_setup, grc_sna, reason_for
from .packet_blocks import packet_receiver, packet_transmitter

Fields = dict[str, Any]

# The range of its IF stage.
_HACKRF_MOST_SENDING_GAIN_DB = 47


def _mask(fields: Fields) -> tone_mask:
    return tone_mask(str(fields["plan"]), fields["notches"], fields["sfsk"], fields["masked_tones"])


def _signal(fields: Fields) -> Fields:
    """The keywords that both senders take."""
    plan, level = _mask(fields).plan, fields["level"]
    if isinstance(level, str):
        if level != "max":
            raise ValueError(f"the level is a number of dBuV, None or 'max', not {level!r}")
        if fields["crest"] is None:
            raise ValueError("a level of 'max' needs a crest, which bounds the peaks of all frames")
        level = None
    signal = {
        "level_dbuv": level,
        "crest_db": fields["crest"],
        "gap_seconds": fields["gap"],
        "modulation": fields[f"modulation_{plan.family}"],
    }
    if plan.family == "g3":
        signal["tone_map"] = fields["tone_map"]
    if plan.name == "g3-cenelec-b":
        signal["syncp_phases"] = fields["syncp_phases"]
    return signal


def _signal_source(fields: Fields) -> None:
    mask = _mask(fields)
    for name in ("frames", "seed"):
        if fields[name] < 0:
            raise ValueError(f"{name} must be 0 or more, not {fields[name]}")
    _nbplc.test_signal_source(
        mask,
        fields["samp_rate"],
        seconds=fields["seconds"],
        payloads=[] if mask.plan.family == "ghnem" else grc_payloads(fields["payload"]),
        **_signal(fields),
    )


def _network(fields: Fields) -> Fields:
    return {"pan": fields["pan"], "sna": grc_sna(fields["sna"])}


def _transmitter(fields: Fields) -> None:
    mask, rate = _mask(fields), fields["samp_rate"]
    signal = _signal(fields) | {"queue_length": max(0, fields["queue_length"])}
    if fields["mac"] == "True":
        addresses = {"source": fields["source"], "destination": fields["destination"]}
        packet_transmitter(mask, rate, **addresses, **_network(fields), **signal)
    else:
        _nbplc.frame_transmitter(mask, rate, **signal)


def _receiver(fields: Fields) -> None:
    mac = {"address": fields["address"], **_network(fields)} if fields["mac"] == "True" else {}
    packet_receiver(_mask(fields), fields["samp_rate"], **mac)


def _modulator(fields: Fields) -> None:
    _nbplc.ofdm_modulator(_mask(fields), level_dbuv=fields["level"], gains_db=fields["gains"])


def _axis(fields: Fields) -> _nbplc.display_axis:
    return _nbplc.display_axis(fields["trace_start"], fields["trace_step"], fields["trace_points"])


def _channel(fields: Fields) -> None:
    names = """gain noise_dbuv clock_offset_ppm echo_gain echo_seconds mains_hz hum_dbuv
        interferer_hz interferer_dbuv impulse_dbuv impulse_seconds burst_dbuv burst_seconds
        burst_degrees noise_slope_db_per_khz comb_dbuv comb_hz recorded_gain response"""
    _nbplc.line_channel(fields["samp_rate"], **{name: fields[name] for name in names.split()})


def _termination(fields: Fields) -> None:
    _nbplc.termination(
        str(fields["network"]),
        fields["samp_rate"],
        fields["source_ohms"],
        fields["source_henries"],
        fields["at_port"],
    )


def _file_source(fields: Fields) -> None:
    ReadOptions(rate=fields["file_rate"] or None, scale=fields["scale"] or None)
    if fields["centre"]:
        _tuning(fields).line_centre_hz(_mask(fields).plan)


def _setup(fields: Fields) -> Setup | None:
    """None if it is in a file, which may not be where the editor runs."""
    if fields["setup_file"]:
        return None
    return grc_setup(
        "",
        _mask(fields),
        calibrated=fields["calibrated"],
        span=fields["span"],
        device_class=int(fields["device_class"]),
        three_phase=fields["three_phase"],
        strict=fields["strict"],
        point=str(fields["point"]),
        attenuator_db=fields["attenuator_db"],
        require=fields["require"],
        flat_to=fields["flat_to"],
        distortion=fields["distortion"],
        network=fields["network"] or None,
    )


def _checker(fields: Fields) -> None:
    _axis(fields)
    _judge(fields)


def _judge(fields: Fields) -> None:
    if setup := _setup(fields):
        setup.mask().plan.check_rate(fields["samp_rate"])
        _nbplc.mask_checker(setup.mask(), fields["samp_rate"], setup.options())


def _monitor(fields: Fields) -> None:
    _judge(fields)
    compliance_monitor(
        Setup(plan="g3-cenelec-a"),  # The rest is checked alike on any plan.
        fields["samp_rate"],
        interval_seconds=fields["interval"],
        hysteresis_db=fields["hysteresis"],
        sna=grc_sna(fields["sna"]),
    )


def _viewer(fields: Fields) -> None:
    addresses = fields["addresses"]
    if not isinstance(addresses, list) or not all(isinstance(each, str) for each in addresses):
        raise ValueError("the addresses are a list of strings, such as ['tcp://127.0.0.1:5590']")


def _tuning(fields: Fields) -> Tuning:
    return Tuning(
        centre_hz=fields["centre"],
        tune_hz=fields.get("tune"),
        ppm=fields["ppm"],
        max_offset_hz=fields.get("max_offset"),
    )


def _radio(fields: Fields) -> None:
    if not fields["full_scale"] > 0:
        raise ValueError(f"full scale must be over 0 V, not {fields['full_scale']:g}")
    if fields.get("own_mask") == "True":
        _mask(fields)
    if "centre" in fields and fields.get("mode", "rf") == "rf":
        is_sink = "own_mask" in fields
        _tuning(fields).line_centre_hz(
            find_plan(str(fields["plan"])) if is_sink else _mask(fields).plan
        )


def _hackrf_sink(fields: Fields) -> None:
    _radio(fields)
    if not 0 <= fields["gain"] <= _HACKRF_MOST_SENDING_GAIN_DB:
        raise ValueError(
            f"a HackRF sends with a gain from 0 to {_HACKRF_MOST_SENDING_GAIN_DB} dB, not "
            f"{fields['gain']:g}"
        )


def _hackrf_source(fields: Fields) -> None:
    _radio(fields)
    hackrf_stages(fields["gain"], sending=False)


def _usrp(fields: Fields) -> None:
    _radio(fields)
    find_plan(str(fields["plan"])).check_rate(fields["samp_rate"])


def _sound_card(fields: Fields) -> None:
    _radio(fields)
    find_plan("prime").check_rate(fields["samp_rate"])  # No plan needs a lower one.
    if fields.get("channel", 1) < 1:
        raise ValueError(f"a card's channels are numbered from 1, not {fields['channel']}")


def _radio_to_line(fields: Fields) -> None:
    tuning = _tuning(fields | {"centre": fields["centre"] or None})
    tuning.converter(
        fields["samp_rate"],
        _mask(fields),
        line_rate=fields["line_rate"],
        volts_per_unit=fields["volts_per_unit"],
        clip_level=fields["clip_level"],
    )


def _line_to_radio(fields: Fields) -> None:
    if fields["own_mask"] == "True":
        _mask(fields)
    centre_hz = grc_line_centre(
        str(fields["plan"]),
        fields["samp_rate"],
        centre_hz=fields["centre"] or None,
        tune_hz=fields["tune"],
        ppm=fields["ppm"],
    )
    _nbplc.line_to_radio(
        fields["samp_rate"], "fc32", fields["full_scale"], sideband=True, centre_hz=centre_hz
    )


_CHECKS: dict[str, Callable[[Fields], object]] = {
    "test_signal_source": _signal_source,
    "frame_transmitter": _transmitter,
    "ofdm_modulator": _modulator,
    "shaping_filter": lambda fields: _nbplc.shaping_filter(_mask(fields), fields["samp_rate"]),
    "line_channel": _channel,
    "termination": _termination,
    "signal_file_sink": lambda fields: check_signal_name(Path(fields["path"])),
    "signal_file_source": _file_source,
    "frame_receiver": _receiver,
    "emi_receiver": lambda fields: _nbplc.emi_receiver(fields["samp_rate"], axis=_axis(fields)),
    "mask_checker": _checker,
    "monitor": _monitor,
    "qt_monitor": _monitor,
    "qt_viewer": _viewer,
    "usrp_sink": _usrp,
    "usrp_source": _usrp,
    "hackrf_sink": _hackrf_sink,
    "hackrf_source": _hackrf_source,
    "sound_card_sink": _sound_card,
    "sound_card_source": _sound_card,
    "radio_to_line": _radio_to_line,
    "line_to_radio": _line_to_radio,
}


def grc_notch_label(plan: str, notches: Any) -> str:
    """For Companion, which has no warnings: a label for the notches, with one if it is due."""
    try:
        is_idle = bool(tone_mask(str(plan), notches).warnings)
    except (ValueError, TypeError):  # grc_check() gives the reason.
        is_idle = False
    return "Notches (Hz; ONE TOUCHES NO TONE)" if is_idle else "Notches (Hz)"


def grc_check(block: str, fields: Fields) -> str:
    """For Companion: raises ValueError with the reason if a block's fields cannot work.

    A definition calls it in place of a hidden field's type, and it returns that type.
    """
    try:
        _CHECKS[block](fields)
    except (ValueError, TypeError) as error:
        # Companion shows the failed expression first, so the reason gets a line of its own.
        raise ValueError(f"\n{reason_for(error)}") from None
    return "raw"
