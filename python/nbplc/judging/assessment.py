# SPDX-License-Identifier: GPL-3.0-or-later
"""Inputs judged under a set-up: what every report is made from."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from .._nbplc import check_result, check_traces, combine, tone_mask
from ..files import Recording, TraceFile
from ..flowgraph import Progress
from ..names import describe_mask
from ..settings import setting_name
from . import advice, diagnosis, measuring, result_curves
from .comparison import EarlierResult
from .given_input import opened
from .next_setup import joining_setup
from .recognition import Recognition, recognise
from .setup import Capture, Setup, check_count

OTHER_PLAN_WARNING = "Warning: the signal looks like"
_EXCERPTS_FOR_A_WARNING = 2
# For the report on the link.
_KEPT_FRAMES = 500

Watcher = Callable[[Recording | TraceFile, bool], AbstractContextManager[Progress | None]]
"""Is entered for each input, with whether it is looped, and gives what is told the progress."""


def unwatched(source: Recording | TraceFile, loop: bool) -> AbstractContextManager[None]:
    return nullcontext()


def title_of(source: Recording | TraceFile) -> str:
    if isinstance(source, Recording) and len(source.channel_names) > 1:
        return f"{source.name}, channel {source.channel_names[source.channel]}"
    return source.name


@dataclass
class Assessment:
    """An input with its verdict. text() gives the table that nbplc check prints.

    input: What was judged. Of several that were combined, the first.
    setup: The set-up that it was judged under.
    mask: The plan and notches. None if no plan was given and none was recognised for certain.
    result: Every rule's outcome and the readings. None if the mask is.
    recognition: What was recognised, if the set-up names no plan.
    notes: Remarks and warnings for the user.
    combined: If the verdict rests on several inputs, each of them as it was judged alone.
    name: What the rules call this input, if that is not its title.
    earlier: What reports are to compare it with.
    """

    input: Recording | TraceFile
    setup: Setup
    mask: tone_mask | None
    result: check_result | None
    recognition: Recognition | None = None
    notes: list[str] = field(default_factory=list)
    combined: list["Assessment"] = field(default_factory=list)
    name: str = ""
    earlier: EarlierResult | None = None

    @property
    def parts(self) -> list["Assessment"]:
        return self.combined or [self]

    @property
    def verdict(self) -> str:
        return self.result.verdict if self.result else "inconclusive"

    @property
    def title(self) -> str:
        return " + ".join(part.name or title_of(part.input) for part in self.parts)

    @property
    def seems_of_another_mask(self) -> bool:
        return any(note.startswith(OTHER_PLAN_WARNING) for note in self.notes)

    @cached_property
    def sha256(self) -> dict[str, str]:
        """Of each file that the input was read from, by its suffix if there are several."""
        digests = {}
        for path in self.input.paths:
            with path.open("rb") as file:
                name = path.name if len(self.input.paths) > 1 else self.input.name
                digests[name] = hashlib.file_digest(file, "sha256").hexdigest()
        return digests

    @cached_property
    def power(self) -> diagnosis.Power | None:
        if not (self.result and self.mask):
            return None
        if self.combined:
            level = self.result.level_dbuv
            alike = (p for p in self.combined if p.result and p.result.level_dbuv == level)
            return next(alike).power
        network = self.setup.test_network(self.mask)
        return diagnosis.power_into(network, self.mask, self.result, self.setup.point == "port")

    @cached_property
    def needs(self) -> advice.Needs | None:
        if not (self.result and self.mask):
            return None
        rates = [p.input.sample_rate_hz for p in self.parts if isinstance(p.input, Recording)]
        return advice.what_would_decide(self.mask, self.result, max(rates, default=None))

    @cached_property
    def next_steps(self) -> list[advice.Step]:
        """The one thing to do for a verdict, and then how to ask only about what is decided."""
        if not (self.result and self.mask and self.needs and self.verdict == "inconclusive"):
            return []
        in_hand = [
            advice.InHand(p.input.sample_rate_hz, p.setup.span, p.setup.ambient is not None)
            for p in self.parts
            if isinstance(p.input, Recording)
        ]
        return advice.next_steps(self.mask, self.result, self.needs, in_hand)

    @property
    def next_capture(self) -> advice.PlannedCapture | None:
        """What to record next. None if no capture with this recorder would decide more."""
        return self.next_steps[0].capture if self.next_steps else None

    def next_setup(self) -> str:
        """A set-up file that joins the captures of the next steps to the present ones."""
        present = [(part.input, part.setup) for part in self.parts]
        return joining_setup(self.mask, self.setup, present, self.next_steps)

    def readings(self, every_bandwidth: bool = False) -> list[result_curves.LevelCurve]:
        """The readings of all inputs, corrected as they were judged."""
        found = []
        for part in self.parts:
            if isinstance(part.input, TraceFile):
                options = part.setup.stated_options().changed(name=part.title)
                found += result_curves.analyser_curves(part.input.traces, options)
            elif part.result:
                traces = part.result.traces
                found += result_curves.trace_curves(traces, every_bandwidth=every_bandwidth)
        return found

    @cached_property
    def peaks(self) -> list[diagnosis.Emission]:
        return diagnosis.worst_emissions(self.result, self.readings(True)) if self.result else []

    def describe_setup(self) -> str:
        if not self.combined:
            return self.setup.describe()
        return ". ".join(f"{part.title}: {part.setup.describe()}" for part in self.combined)

    def remarks(self) -> list[str]:
        """What a report says beside the rules."""
        described = [part.describe() for part in (self.power, self.needs) if part]
        return [self.describe_setup(), *filter(None, described)]

    def text(self, verbose: bool = False) -> str:
        from ..report.terminal import assessment_text

        return assessment_text(self, verbose)


def describe_recognition(found: Recognition) -> str:
    names = "; ".join(map(describe_mask, found.candidates))
    if found.mask:
        return f"Recognised by its {'frames' if found.decoded else 'spectrum'}: {names}"
    if names:
        return f"The signal could be any of these, so name one with {setting_name('plan')}: {names}"
    return f"No plan's signal was recognised: name the plan with {setting_name('plan')}"


def _with_required_notches(found: tone_mask, setup: Setup) -> tone_mask:
    """The user's notches are judged whether or not the signal has them."""
    required = tone_mask(found.plan.name, setup.notches, setup.sfsk)
    extra = [
        notch
        for notch in found.notches
        if not set(tone_mask(found.plan.name, [notch]).notched) <= set(required.notched)
    ]
    masked_tones = [*found.masked_tones, *setup.masked_tones]
    return tone_mask(found.plan.name, required.notches + extra, False, masked_tones, setup.variants)


def _describe_beside(found: tone_mask, given: tone_mask) -> str:
    """The name of the plan that was given would not say, by itself, what differs."""
    description = describe_mask(found)
    if description == given.plan.name:
        return f"{description} with all of its tones"
    return description


def other_plan_warning(recording: Recording, mask: tone_mask) -> list[str]:
    """For a signal in which the given mask found no frame."""
    others = recognise(recording, _EXCERPTS_FOR_A_WARNING).candidates
    if not others or any((m.plan.name, m.live) == (mask.plan.name, mask.live) for m in others):
        return []
    names = [_describe_beside(other, mask) for other in others]
    return [f"{OTHER_PLAN_WARNING} {' or '.join(names)}"]


def _without_a_plan(source: Recording | TraceFile) -> Recognition:
    if isinstance(source, TraceFile):
        raise ValueError(
            f"{source.name} is a trace, which cannot tell its plan: "
            f"name it with {setting_name('plan')}"
        )
    return recognise(source)


def _unjudged(source: Recording | TraceFile, setup: Setup, found: Recognition | None) -> Assessment:
    """With the mask that was recognised, or else the set-up's."""
    notes = [f"{setup.calibration} is only for a monitor"] if setup.calibration else []
    if found is None:
        return Assessment(source, setup, setup.mask(), None, notes=notes)
    mask = _with_required_notches(found.mask, setup) if found.mask else None
    return Assessment(source, setup, mask, None, found, [describe_recognition(found), *notes])


def _checked(
    part: Assessment, mask: tone_mask, loop: bool, progress: Progress | None, conductor: str = ""
) -> check_result:
    ambient = replace(part.setup, plan=mask.plan.name).measure_ambient()
    options = part.setup.stated_options().changed(
        name=part.title, ambient=ambient, kept_frames=_KEPT_FRAMES, conductor=conductor
    )
    if isinstance(part.input, TraceFile):
        return check_traces(mask, part.input.traces, options)
    return measuring.check(part.input, mask, options, loop=loop, progress=progress)


def assess(
    source: Recording | TraceFile,
    setup: Setup,
    *,
    loop: bool = False,
    progress: Progress | None = None,
) -> Assessment:
    """Judges a waveform or an analyser's traces. Without a plan, it recognises one if it can."""
    judged = _unjudged(source, setup, None if setup.plan else _without_a_plan(source))
    if judged.mask:
        judged.result = _checked(judged, judged.mask, loop, progress)
        if setup.plan and not judged.result.frames.good and isinstance(source, Recording):
            judged.notes += other_plan_warning(source, judged.mask)
    return judged


def _recognised_in_any(sources: list[Recording | TraceFile]) -> Recognition:
    waveforms = [source for source in sources if isinstance(source, Recording)]
    found = Recognition([])
    for source in waveforms or sources:
        here = _without_a_plan(source)
        if here.mask:
            return here
        found = found if found.candidates else here
    return found


def assess_together(
    captures: Sequence[Capture | Recording | TraceFile],
    setup: Setup,
    *,
    loop: bool = False,
    watch: Watcher = unwatched,
) -> Assessment:
    """One verdict from several waveforms and traces of one modem.

    `loop` declares the waveforms periodic. `watch` takes an input and whether it is looped, and
    gives a context manager that is entered while that input is measured.
    """
    if not captures:
        raise ValueError("there is no capture to judge")
    check_count(captures)
    given = [each if isinstance(each, Capture) else Capture(file=each) for each in captures]
    setups = [setup.for_capture(capture) for capture in given]
    sources = [opened(c.file, own.reading) for c, own in zip(given, setups, strict=True)]
    # A capture with a span may lie behind a filter, which would look like a notch.
    order = sorted(range(len(sources)), key=lambda k: setups[k].span is not None)
    found = None if setup.plan else _recognised_in_any([sources[k] for k in order])
    whole = _unjudged(sources[0], setup, found)
    if not (mask := whole.mask):
        return whole

    parts: list[Assessment] = []
    for capture, source, own in zip(given, sources, setups, strict=True):
        name, looped = title_of(source), loop if capture.loop is None else capture.loop
        if name in (part.name for part in parts):
            name = f"{name} (capture {len(parts) + 1})"
        conductor = (capture.conductor or "").strip().upper()
        part = Assessment(source, own, mask, None, name=name)
        with watch(source, looped) as progress:
            part.result = _checked(part, mask, looped, progress, conductor)
        parts.append(part)
    merged = combine(mask, [part.result for part in parts if part.result], setup.stated_options())
    return replace(whole, result=merged, combined=parts)


def assert_compliant(
    volts: ArrayLike, sample_rate: float, plan: str | Setup, *, loop: bool = False, **setup: Any
) -> check_result:
    """For pytest: raises AssertionError, with the table of rules, unless the verdict is PASS.

    Takes a Setup, or a plan's name and Setup's keywords, such as notches=[63.3e3].
    """
    __tracebackhide__ = True
    if isinstance(plan, Setup) and setup:
        raise TypeError("give a Setup or its keywords, not both")
    chosen = plan if isinstance(plan, Setup) else Setup(plan=plan, **setup)
    judged = assess(Recording.from_array(volts, sample_rate), chosen, loop=loop)
    if judged.result is None or judged.verdict != "pass":
        raise AssertionError(f"the verdict is {judged.verdict.upper()}\n{judged.text()}")
    return judged.result
