# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that name a device and set it up."""

import argparse
from pathlib import Path

from ..radios.calibrating.calibration import Calibration, load_calibration
from ..radios.devices import RadioSettings
from ..settings import Group
from . import options


@options.explained
def gain(text: str) -> float | dict[str, float]:
    if "=" not in text:
        return options.finite(text)
    stages = [part.partition("=") for part in text.split(",")]
    return {name.strip(): options.finite(db) for name, _, db in stages}


def add_device(
    parser: argparse.ArgumentParser,
    calibrated: bool = True,
    receiving: bool = True,
    required: bool = True,
) -> None:
    add = options.Section(
        parser, "device", "No radio may touch the mains without an isolating coupler."
    )
    add.text(
        "--device DEVICE",
        "the device to use: uhd[:ARGS], hackrf[:ARGS], soapy:DRIVER[,ARGS], audio[:NAME], a file, "
        "- for a pipe, or a ZeroMQ address",
        required=required,
    )
    options.add_settings(parser, Group.TUNING, without=[] if receiving else ["tune", "max_offset"])
    add.value(
        "--gain DB", gain, "the radio's total gain, or that of each stage, as in LNA=16,VGA=20"
    )
    add.text("--antenna ANTENNA", "the radio's port, such as A on an X310", default="")
    add.text(
        "--subdevice SPEC", "a USRP's daughterboard and port, such as A:A on an N210", default=""
    )
    if calibrated:
        add = options.Section(add.group.add_mutually_exclusive_group())
        add.positive(
            "--full-scale V", "the peak voltage on the power line when the radio is at full scale"
        )
        add.file(
            "--calibration TOML",
            "take the radio's volts scale from a file that nbplc calibrate wrote",
        )


def add_rate(parser: argparse.ArgumentParser) -> None:
    explanation = "the sample rate (default: one that suits the device)"
    options.Section(parser).frequency("--rate HZ", explanation)


def settings_from(arguments: argparse.Namespace, plan: str, rate: float | None) -> RadioSettings:
    return RadioSettings(
        plan=plan,
        rate=rate,
        gain_db=arguments.gain,
        antenna=arguments.antenna,
        subdevice=arguments.subdevice,
    ).filled_from(vars(arguments))


def calibration_from(
    arguments: argparse.Namespace, default: Path | None, settings: str
) -> Calibration | None:
    if arguments.full_scale:
        return Calibration(arguments.full_scale)
    if not (path := arguments.calibration or default):
        return None
    calibration = load_calibration(path)
    # Another gain would move every reading, and with it the verdict.
    if calibration.is_unbound and calibration.settings != settings:
        raise ValueError(f"{path} holds for '{calibration.settings}', but this is '{settings}'")
    return calibration
