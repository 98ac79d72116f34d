# SPDX-License-Identifier: GPL-3.0-or-later
"""nbplc selftest."""

import argparse
import platform
import textwrap
from dataclasses import asdict, replace
from typing import TYPE_CHECKING

from gnuradio import gr

from .._nbplc import __version__, tone_mask
from ..radios.devices import Device, open_radio
from ..radios.unused import refuse_unused
from ..report import documents, terminal
from ..units import format_hz, format_rate
from . import options, radio_options
from .console import EXIT_FOR_VERDICT, print_json, say, warn

if TYPE_CHECKING:
    from ..radios.calibrating.selftest import Findings

MAINS_WARNING = (
    "the mains must not be connected: join the output to the input by a cable and an attenuator "
    "of 30 dB or more (a sound card needs none)"
)


def register(commands: options.Commands) -> None:
    parser = options.add_command(
        commands, "selftest", "test a radio through a cable from its output to an input", run
    )
    parser.add_argument_group("warning", textwrap.fill(MAINS_WARNING))
    radio_options.add_device(parser, calibrated=False)
    add = options.Section(parser)
    add.text("--plan PLAN", "the band plan whose band and frames are tried", default="g3-cenelec-a")
    radio_options.add_rate(parser)
    add.number("--level DBFS", "the level to send, in dB from full scale", default=-20)
    add = options.Section(parser, "the receiver")
    add.text("--receive DEVICE", "the device that receives (default: the one that sends)")
    add.value("--receive-gain DB", radio_options.gain, "its gain, written as for --gain")
    add.number(
        "--receive-ppm N", "its known frequency error (default without --receive: that of --ppm)"
    )
    add.frequency("--receive-rate HZ", "its sample rate (default: the sender's)")
    add.text("--receive-antenna NAME", "its port (default: the sender's)")
    add.text("--receive-subdevice SPEC", "its daughterboard and port (default: the sender's)")
    add.text("--channel CHANNEL", "the sound card's channel to record, numbered from 1")


def _rows(found: "Findings") -> dict[str, str]:
    from ..radios.calibrating.selftest import ppm_advice

    def shown(value: float | None, text: str, otherwise: str = "not measured") -> str:
        return otherwise if value is None else text.format(value)

    rates = [("receiving", found.receive_rate_hz), ("sending", found.transmit_rate_hz)]
    by_tone = " ".join(f"{tone['gain_db']:+.1f}" for tone in found.tones)
    band = " to ".join(format_hz(tone["frequency_hz"], 3) for tone in found.tones[::6])
    return {
        "True rate": ", ".join(
            f"{way} {format_rate(hz) if hz else 'not measured'}" for way, hz in rates
        ),
        "Rate error": shown(found.rate_error_ppm, "{:+.1f} ppm between the two ends"),
        "Tuning error": shown(found.offset_hz, "{:+.1f} Hz")
        + ("" if found.sender_ppm is None else f"; {ppm_advice(found)}"),
        "Gain": shown(found.gain_db, "{:+.1f} dB from full scale to full scale"),
        "Flatness": shown(found.flatness_db, f"within {{:.1f}} dB; from {band}: {by_tone}"),
        "Worst spur": shown(found.spur_dbc, f"{{:.1f}} dBc at {format_hz(found.spur_hz or 0, 4)}"),
        "Floor": shown(found.floor_dbfs, "{:.1f} dBFS in 200 Hz", "nothing but zeros"),
        "Clipping": "yes" if found.clipped else "none",
        "Lost samples": f"gaps {found.gaps}, broken tones {found.phase_jumps}, underruns "
        f"{found.underruns}",
        "Frames": f"{found.frames_decoded} of {found.frames_sent} decoded",
    }


def run(arguments: argparse.Namespace) -> int:
    # At the top, these would slow the start of every command.
    from ..radios.calibrating.headroom import open_with_headroom
    from ..radios.calibrating.selftest import run_selftest

    mask = tone_mask(arguments.plan)
    sender, receiver = map(Device.parse, (arguments.device, arguments.receive or arguments.device))
    if not (sender.is_radio and receiver.is_radio):
        raise ValueError("selftest is for radios and sound cards, not for files or streams")
    if not -80 <= arguments.level <= -6:
        raise ValueError("--level is from -80 to -6 dB against the sender's full scale")
    if not arguments.centre:
        refuse_unused("without --centre", max_offset=arguments.max_offset)
    given = radio_options.settings_from(arguments, mask.plan.name, arguments.rate)
    alike = (sender.kind, sender.driver) == (receiver.kind, receiver.driver)
    receiving = given if alike else replace(given, rate=None, antenna="", subdevice="")
    own = {key: getattr(arguments, f"receive_{key}") for key in ("rate", "antenna", "subdevice")}
    own = {key: value for key, value in own.items() if value is not None}
    receiving = replace(receiving, gain_db=arguments.receive_gain, **own)
    if receiver != sender:
        receiving = receiving.retuned(ppm=0)
    receiving = receiving.retuned(ppm=arguments.receive_ppm)
    warn([MAINS_WARNING])
    sending = replace(given.tuning, tune_hz=None, max_offset_hz=None)
    sink = open_radio(sender, replace(given, tuning=sending), True)
    if receiving.centre_hz:
        source, headroom = open_with_headroom(receiver, receiving, arguments.channel)
    else:
        source, headroom = open_radio(receiver, receiving, False, channel=arguments.channel), None
    source.clock.remark = say
    warn(dict.fromkeys(sink.warnings + source.warnings))
    found = run_selftest(sink, source, mask, arguments.level, headroom)

    software = f"nbplc {__version__}, GNU Radio {gr.version()}, {platform.platform()}"
    if arguments.json:
        facts = {
            "ok": not found.problems,
            "software": software,
            "plan": mask.plan.name,
            "level_dbfs": arguments.level,
            "sender": sink.state.fields(),
            "receiver": source.state.fields(),
        }
        print_json(documents.versioned("selftest", facts | asdict(found)))
    else:
        rows = {
            "Software": software,
            "Sender": sink.state.describe(),
            "Receiver": source.state.describe(),
            "Signal": f"{mask.plan.name} at {arguments.level:g} dBFS",
            **_rows(found),
        }
        lines = [f"{label:<13} {text}" for label, text in rows.items()]
        lines += [f"PROBLEM: {text}" for text in found.problems] or ["No problem was found."]
        print("\n".join(map(terminal.printable, lines)))
    return EXIT_FOR_VERDICT["fail" if found.problems else "pass"]
