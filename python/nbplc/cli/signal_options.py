# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that describe a signal to send, for generate and transmit."""

import argparse
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .._nbplc import check_options, frame_caveat, test_signal_source, tone_mask
from ..files.curves import curve_source, read_curve, sum_of_curves
from ..files.pcap import read_pcap
from ..judging.setup import Setup
from ..mac import complete_mac
from ..mac.prime import parse_sna
from ..report.documents import Document
from ..report.vectors import frame_vectors
from ..sending.equalising import boost_warnings, on_the_line
from ..sending.levels import HighestLevel, highest_level
from . import options
from .console import warn

# More than any frame holds, yet safe to read from a device or a huge file.
_MOST_PAYLOAD_BYTES = 1 << 20


@options.explained
def hex_bytes(text: str) -> bytes:
    digits = re.sub(r"0[xX]|[\s:,]", "", text)
    if not re.fullmatch(r"([0-9a-fA-F]{2})*", digits):
        raise ValueError(f"{text[:40]!r} is not pairs of hex digits")
    return bytes.fromhex(digits)


@options.explained
def _hex_number(text: str) -> int:
    if not re.fullmatch(r"(0[xX])?[0-9a-fA-F]{1,7}", text):
        raise ValueError(f"{text!r} is not a hex number such as 3f")
    return int(text, 16)


@options.explained
def _tone_map(text: str) -> int | list[int]:
    if "," not in text:
        return int(_hex_number(text))
    return [options.whole(0, 99)(word) for word in text.strip(", ").split(",")]


@options.explained
def _phases(text: str) -> list[int]:
    return [options.whole(0, 15)(word) for word in re.split(r"[\s,]+", text.strip())]


def _level(text: str) -> float | str:
    return "max" if text.strip().lower() == "max" else options.finite(text)


def add_sna(group: argparse._ActionsContainer) -> None:
    options.Section(group).value(
        "--sna HEX",
        options.explained(parse_sna),
        "PRIME: the subnetwork address, which the MAC's checksums include",
    )


def add_signal(parser: argparse.ArgumentParser) -> None:
    options.add_plan_and_mask(parser)
    add = options.Section(parser, "signal")
    add.positive("--seconds S", "the length of the signal (default 2)")
    add.value("--frames N", options.whole(1), "stop after N frames")
    add.value(
        "--level DBUV",
        _level,
        "the r.m.s. level of the payload symbols, or max for the highest level that passes",
    )
    add.number("--crest DB", "hold the signal's peaks to at most so many dB over its level")
    add.file(
        "--equalise CURVE",
        "undo the response of an amplifier and coupler, given as a curve of the kind that check's "
        "--transducer takes; may be repeated",
        action="append",
        default=[],
    )
    add.value(
        "--modulation M",
        str.lower,
        "the payload's modulation, as nbplc plans --json lists them (default dqpsk, or qpsk for "
        "G.hnem)",
        default="",
    )
    add.number("--gap S", "the seconds of silence after each frame", default=0)
    add.switch(
        "--no-shaping", "leave out the shaping filter, without which the signal breaks the limits"
    )
    add.value("--seed N", options.whole(0), "the seed of the random data (default 0)", default=0)

    group = parser.add_argument_group("frames (default: the longest, with random data)")
    add = options.Section(group.add_mutually_exclusive_group())
    add.value("--payload-hex H", hex_bytes, "the payload of every frame, as hexadecimal digits")
    add.file("--payload-file F", "take the payload of every frame from this file of bytes")
    add.file("--pcap F", "send a frame for each packet of this pcap file, by default once")
    add = options.Section(group)
    add.switch("--mac", "add the MAC's segment control, padding and checks")
    add_sna(group)
    add.switch("--no-fec", "PRIME: leave out the convolutional code")
    add.value(
        "--tone-map HEX",
        _tone_map,
        "G3: the groups of tones that carry data, as bits from the lowest, such as 23, or as a "
        "list of their numbers, such as 0,1,5",
    )
    add.choice(
        "--delimiter",
        ["data", "data-response", "ack", "nack"],
        "G3: the type of frame",
        default="data",
    )
    add.value(
        "--fcs HEX",
        _hex_number,
        "G3: the checksum of the frame that an ACK or NACK answers",
        default=0,
    )
    add.text(
        "--fch-variant NAME",
        "G3: how the frame's header is coded, by the name that decode reports",
        default="scrambled",
    )
    add.value(
        "--syncp-phases P,P",
        _phases,
        "G3: the preamble's phase on each tone, in units of pi/8",
        default=[],
    )


def _payloads(arguments: argparse.Namespace) -> list[bytes]:
    if arguments.pcap:
        return read_pcap(arguments.pcap)
    if arguments.payload_file:
        with arguments.payload_file.open("rb") as file:
            return [file.read(_MOST_PAYLOAD_BYTES)]
    return [] if arguments.payload_hex is None else [arguments.payload_hex]


def input_files(arguments: argparse.Namespace) -> list[Path]:
    curves = [curve_source(path)[0] for path in arguments.equalise]
    return [path for path in (arguments.pcap, arguments.payload_file, *curves) if path]


def warn_of_frames(mask: tone_mask, modulations: Iterable[str] = ()) -> list[str]:
    """Returns the warnings too."""
    names = set(modulations) if mask.plan.family == "g3" else set()
    warn(caveats := sorted({frame_caveat(mask.plan, name) for name in names} - {""}))
    return caveats


class SignalJob:
    """Makes the source block, as often as it is needed, always with the same samples."""

    DEFAULT_SECONDS = 2.0

    def __init__(self, arguments: argparse.Namespace) -> None:
        self._arguments = arguments
        self.mask = options.mask_from(arguments)
        self._frame_options = {
            "modulation": arguments.modulation,
            "fec": not arguments.no_fec,
            "tone_map": arguments.tone_map,
            "delimiter": arguments.delimiter,
            "fcs": arguments.fcs,
            "fch_variant": arguments.fch_variant,
            "syncp_phases": arguments.syncp_phases,
        }
        self._payloads = _payloads(arguments)
        if arguments.mac:
            self._payloads = self._completed(self._payloads)
        elif arguments.sna:
            raise ValueError("--sna is for the checks that --mac adds: give that too")
        self.warnings: list[str] = []
        self._loss = sum_of_curves([read_curve(path, self.warnings) for path in arguments.equalise])
        self.warnings += boost_warnings(self.mask, self._loss)
        warn(self.warnings)
        self.level: float | None = None if arguments.level == "max" else arguments.level
        self.highest: HighestLevel | None = None
        self.seconds: float = arguments.seconds or 0
        self._frames: int = arguments.frames or 0
        if not (self.seconds or self._frames):
            self._frames = len(self._payloads) if arguments.pcap else 0
            self.seconds = 0 if arguments.pcap else self.DEFAULT_SECONDS

    def _completed(self, frames: list[bytes]) -> list[bytes]:
        if not frames:
            raise ValueError(
                "--mac needs a frame to complete: give --payload-hex, --payload-file or --pcap"
            )
        segments: list[bytes] = []
        for frame in frames:
            segments += complete_mac(self.mask, frame, self._arguments.sna, **self._frame_options)
        return segments

    def _signal(self, rate: float | None) -> dict[str, Any]:
        arguments = self._arguments
        return {
            "sample_rate": rate,
            "shaping": not arguments.no_shaping,
            "gap_seconds": arguments.gap,
            "seconds": self.seconds,
            "frames": self._frames,
            "seed": arguments.seed,
            "payloads": self._payloads,
            "crest_db": arguments.crest,
            "equalise": self._loss,
            **self._frame_options,
        }

    def source(self, rate: float | None, **changes: Any) -> test_signal_source:
        return test_signal_source(self.mask, level_dbuv=self.level, **self._signal(rate) | changes)

    def find_level(self, setup: Setup, rate: float | None) -> None:
        """Settles --level max. Until then the sources have the plan's default level."""
        if self._arguments.level == "max":
            self.highest = highest_level(self.mask, setup, **self._signal(rate))
            self.level = self.highest.level_dbuv

    def vectors(self) -> Document:
        if not self._payloads and self._arguments.delimiter.startswith("data"):
            raise ValueError(
                "--vectors needs a payload: give --payload-hex, --payload-file or --pcap"
            )
        return frame_vectors(self.mask, self._payloads or [b""], **self._frame_options)

    def options_on_the_line(self, setup: Setup) -> check_options:
        return on_the_line(setup.options(), self._loss)

    def facts(self) -> dict[str, Any]:
        level = self.mask.plan.default_level_dbuv if self.level is None else self.level
        return {
            "set_level_dbuv": level,
            "level_rule": self.highest and self.highest.rule,
            "crest_db": self._arguments.crest,
            "warnings": self.warnings,
        }

    def warn_of_stand_ins(self) -> None:
        warn_of_frames(self.mask, [self._arguments.modulation])
