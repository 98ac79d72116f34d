# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes plans.md and settings.md from the module's own data, and api.md from its docstrings."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from gnuradio import nbplc
from gnuradio.nbplc.cli.options import flag
from gnuradio.nbplc.judging.setup import SETTINGS
from gnuradio.nbplc.settings import Group, Setting

_INTRODUCTION = """<!-- Written by docs/generate.py. -->
# Band plans and limits

## Band plans

A band plan fixes the OFDM tones that a modem uses, and commands take it by the name in the first
column. Tone k lies at k times the spacing. The clause is that of G.9901, unless another standard
is named.

A plan's own rate is the sample rate at which its symbols are made, and the default of `generate`.
Its least rate is the lowest that holds the signal. The default level is the r.m.s. value of the
payload symbols that are sent unless you give `--level`.
"""
_LIMITS = """
## Limits

These limits are the *PSD mask* of each plan. There is a table for each regulatory band,
and each row is one limit line of the plans that it names.
Its levels are in dBµV, and between two points it runs straight on a logarithmic frequency
axis. The tables are for a modem that sends on one phase and is of EN 50065-1's class 122, for
general use. [Rules and verdicts](rules.md) says how the limits are applied.

| Rule | What it limits |
|---|---|
| in-band | The signal's level in a narrow filter, at any frequency of its band. |
| total-level | The peak of the whole signal's envelope. |
| out-of-band | Emissions outside the band, which EN 50065-1 calls disturbances. |
| spurious | Emissions from 450 kHz up, under Japan's radio law. |
| notch | What is left of the signal in a range whose tones must be silent. |
| flatness | How far any tone's power may lie from the mean of the tones. |
| output-capability | The least level that a PRIME transmitter must be able to give. |

We could not read every limit in its standard, so each row names the evidence for its numbers:

| Evidence | Meaning |
|---|---|
| standard | Read in G.9901, or in the law that the row names. |
| recalled | From memory and second-hand accounts of EN 50065-1. Confirm it in your copy. |
| inferred | Taken over from another plan. |
| reading | [Our reading](rules.md#how-we-read-the-standard) of G.9901, stricter than its words. |
| unknown | We have no number. Supply one with `--limit` or `--limits`. |
"""
_SETTINGS = """<!-- Written by docs/generate.py. -->
# Settings

Each setting is a key of a [set-up file](setup-files.md), an option of the
command, a keyword of `Setup` or `ReadOptions` in Python, and a field in Companion. The keyword is
the key, unless it follows in brackets. The keys of the `[input]` table are fields of the File
Source, but for those of an analyser's trace, which no block plays. The others, and `calibration`,
are fields of the Mask Checker and the monitors. A star marks a setting for experts.

Options and fields go over the file: a single value replaces the file's, and a list adds to it. A
field at its default states nothing, and a block's plan serves only if the file has none.
"""


def _table(headings: str, rows: Iterable[Iterable[object]]) -> str:
    lines = [f"| {headings} |", "|---" * len(headings.split("|")) + "|"]
    lines += [f"| {' | '.join(map(str, row))} |" for row in rows]
    return "\n" + "".join(f"{line}\n" for line in lines)


def _khz(hz: float) -> str:
    return f"{round(hz / 1e3, 3):g}"


def _line(line: nbplc.limit) -> str:
    span = "the notch" if line.rule == "notch" else " to ".join(map(_khz, line.span)) + " kHz"
    levels = {round(level, 1) for _, level in line.points}
    if line.evidence == "unknown":
        return f"unknown, over {span}"
    if len(levels) > 1:
        return ", ".join(f"{round(db, 1):g} at {_khz(hz)} kHz" for hz, db in line.points)
    unit = " dB from the mean of the tones," if line.relative else ""
    return f"{levels.pop():g}{unit} over {span}"


def _limits(region: str, plans: list[nbplc.band_plan]) -> str:
    """The table of one region, in which a limit line that several plans share stands once."""
    uses = defaultdict(list)
    for plan in plans:
        notches = [] if plan.family == "prime" else [(plan.first_hz + plan.last_hz) / 2]
        for line in nbplc.limits(nbplc.tone_mask(plan.name, notches)):
            detector = line.detector.replace("_", "-")
            bandwidth = f"{line.rbw_hz:g}" if line.rbw_hz else ""
            uses[line.rule, detector, bandwidth, _line(line), line.evidence].append((plan, line))

    rules = list(dict.fromkeys(rule for rule, *_ in uses))
    rows = []
    for row in sorted(uses, key=lambda row: rules.index(row[0])):
        names = [plan.name for plan, _ in uses[row]]
        # A clause such as "6, EN 50065-1" cites two texts, and each is named once.
        cited = [line.clause.split(", ") for _, line in uses[row]]
        clauses = [*dict.fromkeys(first for first, *_ in cited), *cited[0][1:]]
        rows.append(
            (*row, "all" if len(names) == len(plans) else ", ".join(names), ", ".join(clauses))
        )
    headings = "Rule | Detector | Bandwidth, Hz | Limit | Evidence | Plans | Clause"
    return f"\n### {region}\n" + _table(headings, rows)


def text() -> str:
    plans = nbplc.band_plans()
    table = _table(
        "Plan | Clause | Tones | Spacing, Hz | kHz | Own rate, kS/s | Least rate, kS/s | "
        "Default level, dBµV",
        (
            (
                f"[{p.name}](#{p.region})",
                p.clause,
                f"{p.first_tone} to {p.last_tone}",
                f"{p.spacing_hz:.10g}",
                f"{_khz(p.first_hz)} to {_khz(p.last_hz)}",
                _khz(p.ofdm.sample_rate_hz),
                math.ceil(p.minimum_rate_hz / 1e3),
                f"{p.default_level_dbuv:g}",
            )
            for p in plans
        ),
    )
    by_region = defaultdict(list)
    for plan in plans:
        by_region[plan.region].append(plan)
    limits = "".join(_limits(region, members) for region, members in by_region.items())
    return _INTRODUCTION + table + _LIMITS + limits


def _setting_row(setting: Setting) -> tuple[str, ...]:
    key = f"`input.{setting.key}`" if setting.in_input_table else f"`{setting.key}`"
    if setting.name != setting.key:
        key += f" (`{setting.name}`)"
    if setting.expert:
        key += "\\*"
    meaning = f"{setting.help[0].upper()}{setting.help[1:]}."
    if setting.default:
        meaning += f" The default is `{json.dumps(setting.default)}`."
    # A label's brackets say what to type in Companion.
    return key, f"`{flag(setting)}`", setting.label.partition(" (")[0], meaning


def settings_text() -> str:
    rows = [_setting_row(each) for group in Group for each in SETTINGS if each.group is group]
    return _SETTINGS + _table("Key | Option | Field | Meaning", rows)


if __name__ == "__main__":
    import api_page

    Path(__file__).with_name("api.md").write_text(api_page.text(), encoding="utf-8")
    Path(__file__).with_name("plans.md").write_text(text(), encoding="utf-8")
    Path(__file__).with_name("settings.md").write_text(settings_text(), encoding="utf-8")
