# SPDX-License-Identifier: GPL-3.0-or-later
"""From the files that a user names to their assessments: which channels, and which together."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..files import Recording
from ..files.recording import default_channel_note
from ..settings import setting_name
from .assessment import Assessment, Watcher, assess, assess_together, unwatched
from .given_input import Input, opened
from .setup import Capture, Setup

PHASES = 3


def channels(capture: Capture, setup: Setup) -> Iterator[Capture]:
    """A capture for each channel that is listed, opened. Three channels hold three phases."""
    reading = setup.for_capture(capture).reading
    wanted: list[str | None] = [None]
    if "channel" in reading:
        wanted = list(str(reading["channel"]).split(","))
    first = opened(capture.file, reading | {"channel": wanted[0]})
    wants_phases = setup.three_phase and wanted == [None]
    if wants_phases and isinstance(first, Recording) and len(first.channel_names) > 1:
        if len(first.channel_names) != PHASES:
            raise ValueError(
                f"{first.name} has {len(first.channel_names)} channels: name the phases, as in "
                f"{setting_name('channel')} 1,2,3"
            )
        wanted = list(first.channel_names)
        outdated = default_channel_note(first.channel_names, first.channel)
        first.notes = [note for note in first.notes if note != outdated]
    for number, channel in enumerate(wanted):
        source = first.reopen(channel=channel) if number else first
        yield replace(capture, file=source, reading=capture.reading | {"channel": channel})


def _each_alone(
    captures: list[Capture], setup: Setup, loop: bool, watch: Watcher
) -> Iterator[Assessment]:
    for capture in captures:
        for channel in channels(capture, setup):
            source = opened(channel.file, {})
            with watch(source, loop) as progress:
                judged = assess(source, setup.for_capture(channel), loop=loop, progress=progress)
            if isinstance(source, Recording) and source is not capture.file:
                source.release()
            yield judged


def _groups(captures: list[Capture], setup: Setup) -> list[Sequence[Capture]]:
    """One phase says nothing of another, so each gets its own verdict."""
    by_capture = [list(channels(capture, setup)) for capture in captures]
    if not setup.three_phase:
        return [[channel for each in by_capture for channel in each]]
    if len({len(each) for each in by_capture}) > 1:
        raise ValueError("to combine captures of three phases, each must hold the same phases")
    return list(zip(*by_capture, strict=True))


def assess_files(
    files: Sequence[Input],
    setup: Setup,
    *,
    combine: bool = False,
    loop: bool = False,
    watch: Watcher = unwatched,
) -> list[Assessment]:
    """Judges files as nbplc check does. Each is judged alone, unless `combine` joins them.

    The set-up's own captures are judged together if no file is given, and join combined files.
    `loop` and `watch` are as in assess_together().
    """
    captures = [Capture(file=file) for file in files]
    if not (captures or setup.captures):
        raise ValueError("name a file to check, or a set-up file with [[capture]] tables")
    if combine or not captures:
        groups = _groups(setup.captures + captures, setup)
        judged = [assess_together(group, setup, loop=loop, watch=watch) for group in groups]
    else:
        judged = list(_each_alone(captures, setup, loop, watch))
        if setup.captures:
            judged[0].notes.append(
                f"The set-up's captures were not used: {setting_name('combine')} joins them"
            )
    if setup.three_phase and len(judged) < PHASES:
        judged[0].notes.append(f"Only {len(judged)} of the three phases was given to judge")
    return judged
