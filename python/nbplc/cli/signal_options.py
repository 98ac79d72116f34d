# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that describe a signal to send, for generate and transmit."""

import argparse
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .._nbplc import check_options, frame_caveat, test_signal_source, tone_mask
from ..blocks.series import SeriesSignal, Steps, noise_for
from ..blocks.stepped_source import SteppedSource
from ..files.curves import curve_source, read_curve, sum_of_curves
from ..files.pcap import read_pcap
from ..judging.setup import Setup
from ..mac import complete_mac, g3
from ..mac.packets import DEFAULT_PAN, DEFAULT_SNA, Packer
from ..mac.prime import LAST_NUMBER, parse_sna
from ..report.documents import Document
from ..report.vectors import frame_vectors
from ..sending.equalising import boost_warnings, on_the_line
from ..sending.levels import HighestLevel, highest_level
from . import options, series_options
from .console import warn

# More than any frame holds, yet safe to read from a device or a huge file.
_MOST_PAYLOAD_BYTES = 1 << 20
_G3_SEQUENCE_NUMBERS = 256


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


def _level(text: str) -> Steps | str:
    return "max" if text.strip().lower() == "max" else series_options.steps(text)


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
        "the r.m.s. level of the payload symbols, or max for the highest level that passes; a "
        "series also takes FROM:TO:STEP",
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
    add.number(
        "--gap S", "the seconds of silence after each frame (default 0, or 10 to 20 ms in a series)"
    )
    add.switch(
        "--no-shaping", "leave out the shaping filter, without which the signal breaks the limits"
    )
    add.value(
        "--seed N", options.whole(0), "the seed of the random data and noise (default 0)", default=0
    )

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
    series_options.add_addresses(parser)
    series_options.add_series(parser)


def _payloads(arguments: argparse.Namespace) -> list[bytes]:
    if arguments.pcap:
        return read_pcap(arguments.pcap)
    if arguments.payload_file:
        with arguments.payload_file.open("rb") as file:
            return [file.read(_MOST_PAYLOAD_BYTES)]
    return [] if arguments.payload_hex is None else [arguments.payload_hex]


def input_files(arguments: argparse.Namespace) -> list[Path]:
    curves = [curve_source(path)[0] for path in arguments.equalise]
    noise = arguments.noise and Path(arguments.noise)
    return [path for path in (arguments.pcap, arguments.payload_file, noise, *curves) if path]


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
        series_options.refuse_misuse(arguments)
        self._addresses = series_options.addresses_from(arguments)
        self._refuse_foreign_addresses()
        self.noise = noise_for(arguments.snr, arguments.noise)
        rounds = [] if arguments.series else self._rounds(_payloads(arguments))
        self._payloads = [payload for each in rounds for payload in each]
        self._first_round = rounds[0] if rounds else []
        self.warnings: list[str] = []
        self._loss = sum_of_curves([read_curve(path, self.warnings) for path in arguments.equalise])
        self.warnings += boost_warnings(self.mask, self._loss)
        warn(self.warnings)
        level = None if arguments.level == "max" else arguments.level
        self.series = self._series(level) if arguments.series else None
        self.level: float | None = self.series.level_dbuv if self.series else level
        self.highest: HighestLevel | None = None
        self.seconds: float = arguments.seconds or 0
        self._frames: int = arguments.frames or 0
        if self.series:
            self.seconds = self.series.seconds
        elif not (self.seconds or self._frames):
            self._frames = len(self._payloads) if arguments.pcap else 0
            self.seconds = 0 if arguments.pcap else self.DEFAULT_SECONDS
        self.may_loop = not (arguments.pcap or self.series or self.noise or self._is_numbered())
        """Whether its first frames can stand for the rest."""

    def _is_numbered(self) -> bool:
        return self._payloads[: 2 * len(self._first_round)] not in (
            self._first_round,
            2 * self._first_round,
        )

    def _refuse_foreign_addresses(self) -> None:
        arguments, plan = self._arguments, self.mask.plan
        if self._addresses and plan.family == "ghnem":
            raise ValueError(f"{plan.name} is a test signal, whose frames have no addresses")
        if "pan" in self._addresses and plan.family != "g3":
            raise ValueError("--pan names a network of G3; PRIME has --sna in its place")
        if arguments.sna and not (arguments.mac or arguments.series or self._addresses):
            raise ValueError("--sna is for the checks that --mac adds: give that too, or addresses")
        if arguments.sna and plan.family != "prime":
            raise ValueError(f"only PRIME has a subnetwork address, not {plan.name}")
        if arguments.mac and self._addresses and not arguments.series:
            raise ValueError(
                "--mac completes a frame that has its own header: leave it out, and the addresses "
                "make one"
            )

    def _series(self, level: Steps | None) -> SeriesSignal:
        arguments = self._arguments
        return SeriesSignal(
            self.mask,
            series=arguments.series,
            snr_db=arguments.snr,
            level_dbuv=level,
            noise=arguments.noise,
            frame_bytes=arguments.frame_bytes,
            gap_seconds=arguments.gap,
            seed=arguments.seed,
            sna=arguments.sna,
            shaping=not arguments.no_shaping,
            crest_db=arguments.crest,
            equalise=self._loss,
            **self._addresses,
            **self._frame_options,
        )

    def _rounds(self, given: list[bytes]) -> list[list[bytes]]:
        """The frames' payloads for each time that the given ones are sent, until the sequence
        numbers come round. A pcap file's packets are made only once."""
        arguments, is_g3 = self._arguments, self.mask.plan.family == "g3"
        if not (arguments.mac or self._addresses):
            return [given]
        if not given:
            needs = (
                "--mac needs a frame to complete" if arguments.mac else "addresses need a payload"
            )
            raise ValueError(f"{needs}: give --payload-hex, --payload-file or --pcap")
        numbers = _G3_SEQUENCE_NUMBERS if is_g3 else LAST_NUMBER
        count = 1 if arguments.pcap else min(arguments.frames or numbers, numbers)
        if arguments.mac and is_g3:
            return [self._completed([g3.renumbered(x, n) for x in given]) for n in range(count)]
        if arguments.mac:
            return [self._completed(given)]
        link = {"source": 0, "destination": 1, "pan": DEFAULT_PAN} | self._addresses
        pack = Packer(**link, sna=arguments.sna or DEFAULT_SNA, sequence=0)
        return [
            [frame for data in given for frame in pack(data, self.mask, self._frame_options)]
            for _ in range(count)
        ]

    def _completed(self, frames: list[bytes]) -> list[bytes]:
        segments: list[bytes] = []
        for frame in frames:
            segments += complete_mac(self.mask, frame, self._arguments.sna, **self._frame_options)
        return segments

    def _signal(self, rate: float | None) -> dict[str, Any]:
        arguments = self._arguments
        if self.series:
            return self.series.signal | {"sample_rate": rate}
        return {
            "sample_rate": rate,
            "shaping": not arguments.no_shaping,
            "gap_seconds": arguments.gap or 0,
            "seconds": self.seconds,
            "frames": self._frames,
            "seed": arguments.seed,
            "payloads": self._payloads,
            "crest_db": arguments.crest,
            "equalise": self._loss,
            **self._frame_options,
        }

    def frames_alone(self, rate: float | None, **changes: Any) -> test_signal_source:
        """Without noise or steps."""
        return test_signal_source(self.mask, level_dbuv=self.level, **self._signal(rate) | changes)

    def source(self, rate: float | None, with_noise: bool = True) -> Any:
        if self.series:
            return self.series.source(rate, with_noise)
        if not (self.noise and with_noise):
            return self.frames_alone(rate)
        level, seed = self._level_dbuv(), self._arguments.seed
        steps = [(level, self._arguments.snr)]
        return SteppedSource(self.frames_alone(rate), level, steps, noise=self.noise, seed=seed)

    def _level_dbuv(self) -> float:
        return self.mask.plan.default_level_dbuv if self.level is None else self.level

    def find_level(self, setup: Setup, rate: float | None) -> None:
        """Settles --level max. Until then the sources have the plan's default level."""
        if self._arguments.level == "max":
            self.highest = highest_level(self.mask, setup, **self._signal(rate))
            self.level = self.highest.level_dbuv
            if self.series:
                self.series.level_dbuv = self.level

    def vectors(self) -> Document:
        if not self._payloads and self._arguments.delimiter.startswith("data"):
            raise ValueError(
                "--vectors needs a payload: give --payload-hex, --payload-file or --pcap"
            )
        payloads = self._payloads if self._arguments.frames and self._is_numbered() else None
        return frame_vectors(
            self.mask, payloads or self._first_round or [b""], **self._frame_options
        )

    def options_on_the_line(self, setup: Setup) -> check_options:
        return on_the_line(setup.options(), self._loss)

    def facts(self) -> dict[str, Any]:
        added: Document = {"noise": self.noise} if self.noise else {}
        if self.series:
            added["series"] = series_options.series_fields(self.series)
        return added | {
            "set_level_dbuv": self._level_dbuv(),
            "level_rule": self.highest and self.highest.rule,
            "crest_db": self._arguments.crest,
            "warnings": self.warnings,
        }

    def remarks(self) -> list[str]:
        series = [series_options.describe_series(self.series)] if self.series else []
        return [self.highest.describe(), *series] if self.highest else series

    def warn_of_stand_ins(self) -> None:
        warn_of_frames(self.mask, [self._arguments.modulation])
