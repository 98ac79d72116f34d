# SPDX-License-Identifier: GPL-3.0-or-later
"""The options for reading a file."""

import argparse
from typing import Any

from ..files import Recording, TraceFile, open_input, open_recording
from ..files.recording import ReadOptions
from ..settings import Group, settings_of
from . import options
from .console import warn


def add_reading(parser: argparse.ArgumentParser, traces: bool = False) -> None:
    options.add_settings(parser, Group.READING)
    if traces:
        options.add_settings(parser, Group.TRACE)


def reading_from(
    arguments: argparse.Namespace, defaults: dict[str, Any] | None = None
) -> dict[str, Any]:
    return (defaults or {}) | options.stated(arguments, settings_of(ReadOptions))


def opened(path: str, reading: dict[str, Any]) -> Recording | TraceFile:
    source = open_input(path, **reading)
    warn(source.notes)
    return source


def opened_recording(path: str, reading: dict[str, Any]) -> Recording:
    recording = open_recording(path, **reading)
    warn(recording.notes)
    return recording


def add_loop(parser: argparse.ArgumentParser) -> None:
    options.Section(parser).switch(
        "--loop",
        "the signal repeats, so play the waveform again and again until the detectors settle",
    )
