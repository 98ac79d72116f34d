# SPDX-License-Identifier: GPL-3.0-or-later
"""What a stretch of a probe's past comes to, in figures and in sentences."""

import math
from collections.abc import Iterator
from pathlib import Path

from ...judging.link_quality import UNKNOWN_SENDER
from ...names import counted
from ...report.documents import Document, versioned
from ...units import format_duration, format_hz, format_span, iso_time
from ..reports import VERDICTS
from ..survey_wording import in_local_time
from .findings import findings_of, usual_levels, with_its_scale
from .reading import Past, probes_in
from .sender_log import LONGEST_JUMP, OTHER_SENDERS

NOTHING_RECORDED = "Nothing was recorded in this time."
# Chosen: a silence is in order up to so many of a sender's mean spacings.
_USUAL_SPACINGS = 5
_LOOK_BACK_SECONDS = 7 * 86400
_MIXED_SENDERS = (UNKNOWN_SENDER, OTHER_SENDERS)
_RUN_KEYS = ("start", "stop", "plan", "notches", "calibration", "recording", "question")
_RUN_FLAGS = ("ended", "dated", "calibrated", "reports_frames")


def _percent(part: float, whole: float) -> str:
    """Only all is 100 %, and only nothing is 0 %."""
    percent = 100 * part / whole
    if 0 < percent < 1:
        return "under 1 %"
    return "over 99 %" if 99 < percent < 100 else f"{percent:.0f} %"


def _coverage(watched: float, whole: float) -> str:
    if math.isclose(watched, whole, abs_tol=0.5):
        return f"The line was watched for all of this time, {format_duration(whole)}."
    return (
        f"The line was watched for {format_duration(watched)} of {format_duration(whole)}, which "
        f"is {_percent(watched, whole)}. Nothing is known of the rest."
    )


def _outcome(intervals: dict[str, int], violations: int, worst: Document | None) -> list[str]:
    sentences, undecided = [], intervals["inconclusive"]
    if worst and not intervals["fail"]:
        sentences.append("No interval failed in this time, but a violation went on around it.")
    elif worst:
        place = f" at {format_hz(worst['frequency_hz'], 4)}" if worst["frequency_hz"] else ""
        times = "once," if violations == 1 else f"{violations} times, at worst"
        excess_db = -(worst["margin_db"] or 0)
        sentences.append(f"A limit was broken {times} by {excess_db:.1f} dB{place}.")
    elif intervals["fail"]:
        sentences.append(f"A limit was broken in {counted(intervals['fail'], 'interval')}.")
    elif intervals["pass"] or intervals["idle"]:
        when = "where there is a verdict" if undecided else "while it was watched"
        heard = "" if intervals["pass"] else ", but no signal of the plan was heard either"
        sentences.append(f"No limit was broken {when}{heard}.")
    if undecided:
        share = _percent(undecided, sum(intervals.values()))
        sentences.append(f"For {share} of the intervals, no verdict was possible.")
    return sentences


def _notes(runs: list[Document]) -> list[str]:
    """What a reader must know of these runs."""
    notes = [run["remark"] for run in runs if run["remark"]]
    for run in runs:
        if run["calibrated"] == 0:
            notes.append(
                "Where the input was not calibrated, levels are relative, and were held against no "
                "absolute limit."
            )
        if run["migrated"]:
            notes.append(
                "Part of this was stored by release 0.2.0, which noted only its last plan and no "
                "calibration, and ended each violation two intervals late."
            )
        if run["dated"] == 0:
            notes.append(
                "A recording or a replay without a date is among this, so its times are not the "
                "line's."
            )
    return list(dict.fromkeys(notes))


def _partial_span(runs: list[Document]) -> list[str]:
    if not (partial := [run for run in runs if run["passes_to_hz"]]):
        return []
    span = max(x["passes_from_hz"] for x in partial), min(x["passes_to_hz"] for x in partial)
    return [f"Only the limits from {format_span(span)} were judged throughout."]


def summary_of(past: Past, asked_start: float | None, asked_stop: float | None) -> Document:
    start, stop = past.answerable_span(asked_start, asked_stop)
    runs, intervals = past.runs(start, stop), past.intervals(start, stop)
    watched_seconds, sentences = past.watched(start, stop).seconds, [NOTHING_RECORDED]
    violations = past.count_violations(start, stop)
    if any(intervals.values()):
        worst = next(iter(past.violations(start, stop, most=1)), None)
        sentences = [_coverage(watched_seconds, stop - start)]
        is_judged = (
            any(run["question"] == "monitor" for run in runs)
            or intervals["pass"] + intervals["fail"]
        )
        sentences += (
            _outcome(intervals, violations, worst) + _partial_span(runs) if is_judged else []
        )
    notes = _notes(runs)
    if (start, stop) != past.span(asked_start, asked_stop):
        notes.append("This is more than was asked for, since finer figures have been thinned.")
    named = runs or list(filter(None, [past.latest_run()]))
    return {
        "plan": ", ".join(dict.fromkeys(run["plan"] for run in named)),
        "remark": " ".join(notes),
        "intervals": intervals,
        "violation_count": violations,
        "watched_seconds": watched_seconds,
        "summary": " ".join(sentences),
    }


def run_fields(run: Document) -> Document:
    flags = {key: None if run[key] is None else bool(run[key]) for key in _RUN_FLAGS}
    return {key: run[key] for key in _RUN_KEYS} | flags


def _overdue_senders(past: Past, start: float, stop: float) -> Iterator[Document]:
    """Those of the week before whose silence at the end of this time is no longer usual."""
    watched = past.watched(start - _LOOK_BACK_SECONDS, stop, for_frames=True)
    nothing = {"frames": 0, "failures": 0, "lost": 0, "snr_db": None, "least_snr_db": None}
    for each in past.senders(start - _LOOK_BACK_SECONDS, start):
        silence = watched.within(each["last_heard"] or stop, stop).seconds
        spacing = (watched.seconds - silence) / max(1, each["frames"])
        if each["frames"] > _USUAL_SPACINGS and silence > _USUAL_SPACINGS * spacing:
            yield each | nothing | {"longest_silence_seconds": 0, "long_jumps": 0, "unanswered": 0}


def senders_by_trouble(past: Past, start: float, stop: float) -> list[Document]:
    """Those that lost the largest share of their frames, or of the time, come first. Among them
    are those that have vanished before it."""
    watched, senders = past.watched(start, stop, for_frames=True), past.senders(start, stop)
    heard = {each["source"] for each in senders}
    if watched.seconds:
        senders += [x for x in _overdue_senders(past, start, stop) if x["source"] not in heard]
    # Only G3 numbers its frames.
    is_numbered = any(run["plan"].startswith("g3") for run in past.runs(start, stop))
    surveys = [run for run in past.runs(start, stop) if run["question"] == "survey"]
    levels = usual_levels(past, start, stop) if surveys else {}
    for each in senders:
        level = {"level_dbuv": levels.get(each["source"])}
        each.update(with_its_scale(level, all(run["calibrated"] for run in surveys)))
        each["unanswered"] = int(each["unanswered"]) if surveys else None
        since = watched.within(each["last_heard"] or start, stop).seconds
        silence = min(watched.seconds, max(each["longest_silence_seconds"] or 0, since))
        spacing = (watched.seconds - silence) / max(1, each["frames"])
        silent_share = max(0, silence - _USUAL_SPACINGS * spacing) / (watched.seconds or 1)
        lost_share = (each["failures"] + each["lost"]) / max(1, each["frames"] + each["lost"])
        if each["longest_silence_seconds"] is not None:  # Version 1 did not keep it.
            each["longest_silence_seconds"] = silence
        # Sequence numbers may have come full circle in a long silence.
        may_have_wrapped = (each["longest_silence_seconds"] or 0) - since > LONGEST_JUMP * spacing
        asked = each["frames"] + (each["unanswered"] or 0)
        # A survey knows whether a silent sender was asked at all.
        silent_share = each["unanswered"] / max(1, asked) if surveys else silent_share
        each["trouble"] = round(max(silent_share, lost_share), 4)
        is_counted = is_numbered and each["frames"] and each["source"] not in _MIXED_SENDERS
        each["lost_is_known"] = bool(is_counted and not (each["long_jumps"] or may_have_wrapped))
        del each["long_jumps"]
    return sorted(senders, key=lambda each: -each["trouble"])


def count_named(senders: list[Document]) -> int:
    return sum(each["source"] not in _MIXED_SENDERS for each in senders)


def _with_iso_times(fields: Document, *keys: str) -> Document:
    return fields | {key: None if fields[key] is None else iso_time(fields[key]) for key in keys}


def _violation_fields(violation: Document) -> Document:
    kept = ("rule", "detector", "frequency_hz", "margin_db", "start", "last_seen", "capture")
    end = violation["last_seen"] if violation["ended"] else None
    fields = {key: violation[key] for key in kept} | {"end": end}
    return _with_iso_times(fields, "start", "end", "last_seen")


def _lists_of(past: Past, start: float | None, stop: float | None) -> dict[str, list[Document]]:
    span, extent = past.answerable_span(start, stop), past.extent() or (None, None)
    times = dict(zip(("from", "to", "stored_from", "stored_to"), (*span, *extent), strict=True))
    senders = sorted(senders_by_trouble(past, *span), key=lambda x: (-x["frames"], x["source"]))
    found = findings_of(past, *span, count_named(senders)) or {}
    sentences = {"sentences": list(map(in_local_time, found.get("sentences", [])))}
    return {
        "probes": [_with_iso_times(times, *times) | summary_of(past, start, stop) | sentences],
        "interferers": [
            each | {"periods": [list(map(iso_time, period)) for period in each["periods"]]}
            for each in found.get("interferers", [])
        ],
        "outages": [
            _with_iso_times(x, "start", "end", "last_seen") for x in found.get("outages", [])
        ],
        "runs": [_with_iso_times(run_fields(run), "start", "stop") for run in past.runs(*span)],
        "violations": list(map(_violation_fields, past.violations(*span))),
        "senders": [_with_iso_times(each, "last_heard") for each in senders],
        "faults": [_with_iso_times(each, "time") for each in past.faults(start, stop)],
    }


def read_history(
    path: str | Path,
    start: float | None = None,
    stop: float | None = None,
    probe: str | None = None,
) -> Document:
    """What `nbplc history` prints as JSON: the intervals by verdict, the runs, the violations, the
    senders, the faults, and a survey's interferers and outages. `start`
    and `stop` are Unix times, and by default the store's ends."""
    lists: dict[str, list[Document]] = {
        key: []
        for key in ("probes", "runs", "violations", "interferers", "outages", "senders", "faults")
    }
    with probes_in(Path(path), probe) as probes:
        for past in probes:
            for key, entries in _lists_of(past, start, stop).items():
                lists[key] += [{"probe": past.name, **each} for each in entries]
    intervals = {key: sum(each["intervals"][key] for each in lists["probes"]) for key in VERDICTS}
    return versioned("history", {"intervals": intervals, **lists})


def read_survey(
    path: str | Path,
    start: float | None = None,
    stop: float | None = None,
    probe: str | None = None,
) -> Document:
    """What `nbplc survey` prints as JSON, from a store that a line_survey wrote: the sentences, the
    interferers, the outages and the senders. The arguments are those of read_history()."""
    history = read_history(path, start, stop, probe)
    lists = ("probes", "runs", "interferers", "outages", "senders", "faults")
    sentences = [sentence for each in history["probes"] for sentence in each["sentences"]]
    for each in history["probes"]:
        del each["intervals"], each["violation_count"]
    return versioned("survey", {"sentences": sentences, **{key: history[key] for key in lists}})
