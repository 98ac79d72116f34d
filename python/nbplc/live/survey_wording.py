# SPDX-License-Identifier: GPL-3.0-or-later
"""A survey's findings in sentences.

A sentence is a list of texts and Moments, so that each reader can show times in their own zone.
"""

import datetime
import math
from collections import defaultdict
from typing import NamedTuple

from ..names import counted
from ..report.documents import Document
from ..units import format_hz

CAUSES = {
    "noise": "the noise rose",
    "signal": "its signal fell",
    "unknown": "the cause is not known",
}
_MOST_NAMED, _MOST_PARAGRAPHS = 5, 8
_DAY_SECONDS = 86400
# Chosen: times that begin within so long of each other on the clock are a daily habit.
_HABIT_SECONDS = 2 * 3600
# Chosen: a logger that records now and then sees one period in several pieces.
_ONE_PERIOD_SECONDS = 3700
# What usually makes such noise, by the literature on low-voltage networks.
_INVERTERS_TOP_HZ = 25e3


class Moment(NamedTuple):
    time: float
    with_date: bool


Sentence = list[str | Moment]


def listed(names: list[str]) -> str:
    if len(names) > _MOST_NAMED:
        return f"{', '.join(names[:_MOST_NAMED])} and {len(names) - _MOST_NAMED} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def describe_interferer(found: Document) -> str:
    place = found["frequency_hz"] and f" at {format_hz(found['frequency_hz'], 3)}"
    match found["kind"]:
        case "plc":
            return f"another power-line system ({found.get('system')})"
        case "bursts":
            return f"noise in bursts{place or ''}"
    return f"a {found['kind']}{place}" if place else "broad noise"


def usual_source(found: Document) -> str:
    """A guess."""
    hz = found["frequency_hz"]
    if found["kind"] == "plc":
        return "a neighbour's metering or control system"
    if found["kind"] == "bursts":
        return "an LED lamp or a charger" if hz else "a dimmer, a rectifier or LED lamps"
    if hz is None:
        return "a motor with brushes, arcing, or many small supplies"
    if hz < _INVERTERS_TOP_HZ:
        return "a solar inverter or a motor's drive"
    if found["kind"] == "carrier":
        return "a charger or a supply with a fixed clock"
    return (
        "a supply with power-factor correction" if found["mains_locked"] else "a switching supply"
    )


def _local(time: float) -> datetime.datetime:
    return datetime.datetime.fromtimestamp(time, datetime.UTC).astimezone()


def in_local_time(sentence: Sentence) -> str:
    """The first time names its zone."""
    parts, zone = [], " %Z"
    for part in sentence:
        if isinstance(part, Moment):
            form, zone = f"{'%Y-%m-%d ' * part.with_date}%H:%M{zone}", ""
            part = _local(part.time + 30).strftime(form)
        parts.append(part)
    return "".join(parts)


def _joined(spans: list[tuple[float, float]]) -> list[tuple[float, float]]:
    joined: list[tuple[float, float]] = []
    for start, stop in sorted(spans):
        if joined and start - joined[-1][1] < _ONE_PERIOD_SECONDS:
            start, stop = joined[-1][0], max(stop, joined.pop()[1])
        joined.append((start, stop))
    return joined


def _when(spans: list[tuple[float, float]], days: int) -> Sentence:
    start, stop = spans[0]
    if len(spans) == 1:
        if stop - start < 60:
            return ["at ", Moment(start, True)]
        return ["from ", Moment(start, True), " to ", Moment(stop, stop - start > _DAY_SECONDS / 2)]
    # By how much later in the day than the first each begins.
    half_day = _DAY_SECONDS / 2
    lags = sorted(((begin - start + half_day) % _DAY_SECONDS, begin, end) for begin, end in spans)
    own_days = len({_local(begin).date() for begin, _ in spans})
    if own_days > 1 and lags[-1][0] - lags[0][0] < _HABIT_SECONDS:
        begin = lags[len(lags) // 2][1]
        length = sorted(end - begin for begin, end in spans)[len(spans) // 2]
        habit: Sentence = ["at about ", Moment(begin, False)]
        if length >= 60:
            habit = ["from about ", habit[1], " to ", Moment(begin + length, False)]
        return [*habit, f" on {own_days} of {max(days, own_days)} days"]
    last = spans[-1][1]
    return [f"{len(spans)} times between ", Moment(start, True), " and ", Moment(last, True)]


def _cure(outages: list[Document], sources: int) -> str:
    """That of the worst of them."""
    cures = [each["cure"] for each in outages if each["cure"]]
    if not cures:
        return ""
    if any(each["outlasted_the_noise"] for each in cures):
        return " But the outage went on when that noise had gone, so a filter may not cure it."
    worst = max(cures, key=lambda each: each["attenuation_db"] or math.inf)
    place = "each of their sources" if sources > 1 else "its source"
    text = f" A filter of {worst['attenuation_db']} dB on {place} would cure it."
    if worst["attenuation_db"] is None:
        text = " No filter would be enough." if sources else " No source of it was found."
    if not worst["modulation"]:
        return f"{text} Without one, no modulation is likely to get through."
    groups = worst["tone_map"] if worst["modulation"] != "robo" else None
    tones = f" on the groups of tones {', '.join(map(str, groups))}" if groups else ""
    would = "might just" if worst["is_marginal"] else "would"
    return f"{text} Without one, {worst['modulation'].upper()}{tones} {would} get through."


def _middle(outages: list[Document], key: str) -> float:
    known = sorted(each[key] for each in outages if each[key] is not None)
    return known[len(known) // 2] if known else 0


def _cause(outages: list[Document], interferers: dict[int, Document], each_time: str) -> str:
    first = outages[0]
    if first["cause"] == "signal":
        fall_db, when = -_middle(outages, "level_change_db"), each_time or "Before that, "
        return (
            f"{when}the signal fell by {fall_db:.0f} dB or more, as when a load shunts it. A choke "
            "before that load, or a repeater, may help."
        )
    if first["cause"] != "noise":
        return "The cause is not known: neither the noise nor the signal at the probe explains it."
    blamed = [describe_interferer(interferers[id]) for id in first["interferers"]]
    about = "about " if each_time else ""
    rise = f"raised the noise by {about}{_middle(outages, 'noise_change_db'):.0f} dB."
    text = f"{each_time}{listed(blamed) or 'something'} {rise}"
    return text[0].upper() + text[1:] + _cure(outages, len(blamed))


def _outage_sentence(
    outages: list[Document], interferers: dict[int, Document], days: int
) -> Sentence:
    senders = list(dict.fromkeys(each["sender"] for each in outages))
    spans = _joined([(each["start"], each["last_seen"]) for each in outages])
    who = f"{'Meters' if len(senders) > 1 else 'Meter'} {listed(senders)} did not answer "
    still_out = list(dict.fromkeys(each["sender"] for each in outages if each["end"] is None))
    lasting = ""
    if still_out:
        which = listed(still_out) if still_out != senders else "they" if senders[1:] else "it"
        lasting = f", and {which} {'have' if still_out[1:] else 'has'} not been heard since"
    cause = _cause(outages, interferers, "Each time, " if spans[1:] else "")
    return [who, *_when(spans, days), f"{lasting}. {cause}"]


def sentences(
    outages: list[Document], interferers: list[Document], senders: int, days: int
) -> list[Sentence]:
    """The outages by their cause, and then the interferers that did no harm."""
    by_id = {each["id"]: each for each in interferers}
    groups = defaultdict(list)
    for outage in outages:
        shares_a_cause = outage["cause"] == "noise"
        groups[
            outage["cause"], *(outage["interferers"] if shares_a_cause else [outage["sender"]])
        ].append(outage)
    longest = sorted(groups.values(), key=lambda own: sum(x["start"] - x["last_seen"] for x in own))
    found = [_outage_sentence(own, by_id, days) for own in longest[:_MOST_PARAGRAPHS]]
    if rest := sum(map(len, longest[_MOST_PARAGRAPHS:])):
        found.append([f"The table has {counted(rest, 'more outage')}."])
    if not senders:
        found.append(["No frame named its sender, so nothing is known of the meters."])
    elif not outages:
        found.append(
            [f"None of the {counted(senders, 'sender')} had an outage while the line was watched."]
        )
    blamed = {id for outage in outages for id in outage["interferers"]}
    for each in sorted(interferers, key=lambda each: each["id"] not in blamed)[:_MOST_PARAGRAPHS]:
        name = describe_interferer(each)
        harm = "" if each["id"] in blamed else " No outage is put down to it."
        when = _when(_joined(each["periods"]), days)
        guess = f". As a guess, it is {usual_source(each)}.{harm}"
        found.append([f"{name[0].upper()}{name[1:]} was there ", *when, guess])
    if not interferers:
        found.append(["No interferer stood out of the noise between the frames."])
    return found
