"""One input judged under one set-up: what every report is made from."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from . import measuring
from ._nbplc import check_result, check_traces, tone_mask
from .files import Recording, TraceFile
from .flowgraph import Progress
from .measuring_setup import Setup
from .recognition import Recognition, recognise
from .report import analysis, terminal, wording

_EXCERPTS_FOR_A_WARNING = 2


@dataclass
class Assessment:
    input: Recording | TraceFile
    setup: Setup
    mask: tone_mask | None
    """None, like the result, if no plan was given and none was recognised for certain."""
    result: check_result | None
    recognition: Recognition | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def verdict(self) -> str:
        return self.result.verdict if self.result else "inconclusive"

    @property
    def title(self) -> str:
        if isinstance(self.input, Recording) and len(self.input.channel_names) > 1:
            return f"{self.input.name}, channel {self.input.channel_names[self.input.channel]}"
        return self.input.name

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
    def power(self) -> analysis.Power | None:
        if not (self.result and self.mask):
            return None
        return analysis.power_into(
            self.setup.test_network(self.mask), self.mask, self.result, self.setup.point == "port"
        )

    @cached_property
    def needs(self) -> analysis.Needs | None:
        if not (self.result and self.mask and isinstance(self.input, Recording)):
            return None
        return analysis.what_would_decide(self.mask, self.result, self.input.sample_rate_hz)

    def remarks(self) -> list[str]:
        """What a report says beside the rules."""
        described = [part.describe() for part in (self.setup, self.power, self.needs) if part]
        return [remark for remark in described if remark]

    def text(self) -> str:
        if not (self.result and self.mask):
            return "\n".join(
                [*self.notes, self.setup.describe(), "", "INCONCLUSIVE: no plan to judge by"]
            )
        return terminal.check_text(self.mask, self.result, self.notes + self.remarks())


def describe_recognition(found: Recognition) -> str:
    names = "; ".join(map(wording.describe_mask, found.candidates))
    if found.mask:
        return f"Recognised by its {'frames' if found.decoded else 'spectrum'}: {names}"
    if names:
        return f"The signal could be any of these, so name one with --plan: {names}"
    return "No plan's signal was recognised: name the plan with --plan"


def _with_required_notches(found: tone_mask, setup: Setup) -> tone_mask:
    """The user's notches are judged whether or not the signal has them."""
    required = tone_mask(found.plan.name, setup.notches, setup.sfsk)
    extra = [
        notch
        for notch in found.notches
        if not set(tone_mask(found.plan.name, [notch]).notched) <= set(required.notched)
    ]
    return tone_mask(
        found.plan.name, required.notches + extra, False, [*found.masked_tones, *setup.masked_tones]
    )


def other_plan_warning(recording: Recording, mask: tone_mask) -> list[str]:
    """For a signal in which the given mask found no frame."""
    others = recognise(recording, _EXCERPTS_FOR_A_WARNING).candidates
    if not others or any((m.plan.name, m.live) == (mask.plan.name, mask.live) for m in others):
        return []
    return [f"Warning: the signal looks like {' or '.join(map(wording.describe_mask, others))}"]


def assess(
    source: Recording | TraceFile,
    setup: Setup,
    *,
    loop: bool = False,
    progress: Progress | None = None,
) -> Assessment:
    """Judges a waveform or an analyser's traces. Without a plan, it recognises one if it can."""
    if isinstance(source, TraceFile):
        if not setup.plan:
            raise ValueError(
                f"{source.name} is a trace, which cannot tell its plan: name it with --plan"
            )
        return Assessment(
            source, setup, setup.mask(), check_traces(setup.mask(), source.traces, setup.options())
        )

    found = None if setup.plan else recognise(source)
    notes = [describe_recognition(found)] if found else []
    if found and not found.mask:
        return Assessment(source, setup, None, None, found, notes)
    mask = _with_required_notches(found.mask, setup) if found and found.mask else setup.mask()
    result = measuring.check(source, mask, setup.options(), loop=loop, progress=progress)
    if not found and not result.frames.good:
        notes += other_plan_warning(source, mask)
    return Assessment(source, setup, mask, result, found, notes)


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
