# SPDX-License-Identifier: GPL-3.0-or-later
"""The options of a measuring set-up. They add to a set-up file, or replace what it says."""

import argparse
from pathlib import Path

from ..judging.setup import POINTS, Setup, parse_span
from ..judging.setup_file import load_setup
from . import input_options, options
from .console import warn

_REPLACED = ["plan", "device_class", "point", "network", "probe", "attenuator_db"]
_REPLACED += ["span", "ambient", "computed", "require", "guard_db", "flat_to", "distortion"]
_SWITCHES = ["sfsk", "strict", "three_phase", "output_capability", "as_recorded"]
_ABOUT_THE_RULES = ["device_class", "three_phase", "strict", "output_capability", "overrides"]
_ABOUT_THE_RULES += ["lines", "require", "guard_db", "sources"]
_span = options.explained(parse_span)


@options.explained
def _override(text: str) -> tuple[str, float]:
    rule, equals, level = text.partition("=")
    if not equals:
        raise ValueError(f"{text!r} is not of the form in-band=120")
    return rule.strip(), options.finite(level)


def add_setup_file(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--setup",
        type=Path,
        metavar="TOML",
        help="read the settings from this set-up file; options given here replace them",
    )


def add_plan(parser: argparse.ArgumentParser, help: str) -> None:
    parser.add_argument("--plan", help=help)
    add_setup_file(parser)
    options.add_mask(parser)


def add_rules(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("rules").add_argument
    add(
        "--strict",
        action="store_true",
        help="also judge the transition zones just outside the band",
    )
    add(
        "--class",
        dest="device_class",
        type=int,
        choices=[122, 134],
        help="the modem's class by EN 50065-1, for bands above 95 kHz (default 122)",
    )
    add("--three-phase", action="store_true", help="the modem sends on three phases at once")
    add(
        "--output-capability",
        action="store_true",
        help="also judge the least level that a PRIME modem must be able to give",
    )
    add(
        "--require",
        type=_span,
        metavar="F1:F2",
        help="a PASS must cover this span, and needs nothing outside it; 'all' requires "
        "every limit line to its end",
    )
    add(
        "--guard",
        dest="guard_db",
        type=options.finite,
        metavar="DB",
        help="the set-up's uncertainty: a reading within so many dB of a limit line "
        "decides nothing (default 0)",
    )
    add(
        "--limit",
        type=_override,
        action="append",
        metavar="RULE=DB",
        help="replace a rule's limit, or supply an unknown one; may be repeated",
    )
    add(
        "--limits",
        action="append",
        metavar="FILE",
        help="add limit lines from a CSV or TOML file, or the built-in fcc-15.107c; may be "
        "repeated",
    )


def add_corrections(parser: argparse.ArgumentParser, judging: bool = True) -> None:
    add = parser.add_argument_group("how the voltage was taken").add_argument
    if judging:
        add(
            "--point",
            choices=list(POINTS),
            help="where the voltage was taken: between line and neutral (the default), or at "
            "the measuring port of a test network",
        )
        add(
            "--network",
            metavar="NAME",
            help="the test network that the modem drove: fcc, en50065, en50065-low or prime",
        )
        add(
            "--ambient",
            type=Path,
            metavar="FILE",
            help="a capture of the same set-up with the modem off; what it shows is not blamed "
            "on the modem",
        )
        add(
            "--span",
            type=_span,
            metavar="F1:F2",
            help="use the input only between these frequencies",
        )
        add(
            "--flat-to",
            type=options.frequency,
            metavar="HZ",
            help="you vouch that the recorder is flat up to this frequency, and lets no alias in",
        )
        add(
            "--distortion",
            type=options.finite,
            metavar="DBC",
            help="the level of the recorder's own harmonics against the signal, such as -60",
        )
        add(
            "--computed",
            action=argparse.BooleanOptionalAction,
            help="the signal was computed, so no recorder has added to it (default: find out)",
        )
    add(
        "--probe",
        type=options.positive,
        metavar="N",
        help="the ratio of an oscilloscope probe that the file does not allow for, such as 10",
    )
    add(
        "--attenuator",
        dest="attenuator_db",
        type=options.finite,
        metavar="DB",
        help="the loss of an attenuator ahead of the recorder, which is added to the readings",
    )
    add(
        "--transducer",
        type=Path,
        action="append",
        metavar="FILE[:COLUMN]",
        help="the response of a coupler or filter ahead of the recorder, whose loss is "
        "added to the readings: a table, a Touchstone file, a Bode plot or an AC "
        "sweep; may be repeated",
    )


def rules_from(arguments: argparse.Namespace) -> Setup:
    """For a signal that we make: the limits of a set-up, without its plan or its corrections."""
    setup = setup_from(argparse.Namespace(**vars(arguments) | {"plan": None}))
    return Setup(**{key: getattr(setup, key) for key in _ABOUT_THE_RULES})


def setup_from(arguments: argparse.Namespace) -> Setup:
    given = {key: value for key, value in vars(arguments).items() if value is not None}
    setup = load_setup(given["setup"]) if "setup" in given else Setup()
    for key in _REPLACED:
        setattr(setup, key, given.get(key, getattr(setup, key)))
    for key in _SWITCHES:
        setattr(setup, key, given.get(key) or getattr(setup, key))
    setup.notches += given.get("notch", [])
    setup.masked_tones += given.get("mask_tones", [])
    for source in given.get("limits", []):
        setup.add_limits(source)
    setup.overrides |= dict(given.get("limit", []))
    for path in given.get("transducer", []):
        setup.add_transducer(path)
        for capture in setup.captures:
            if capture.transducers is not None:
                capture.transducers.append(setup.transducers[-1])
    setup.sources += [given["ambient"]] if "ambient" in given else []
    setup.reading = input_options.reading_from(arguments, setup.reading)
    setup.validate()
    warn(dict.fromkeys(setup.warnings))
    if setup.plan:
        warn(setup.mask().warnings)
    return setup
