# SPDX-License-Identifier: GPL-3.0-or-later
"""nbplc plans and nbplc tones."""

import argparse
from itertools import groupby

from .._nbplc import band_plans
from ..report import documents, terminal, wording
from ..units import format_hz, format_rate, format_span
from . import options
from .console import print_json


def register(commands: options.Commands) -> None:
    options.add_command(commands, "plans", "list the band plans", run_plans)
    tones = options.add_command(
        commands, "tones", "list the tones that a tone mask leaves", run_tones
    )
    options.add_plan_and_mask(tones)


def run_plans(arguments: argparse.Namespace) -> int:
    if arguments.json:
        print_json([documents.plan_document(plan) for plan in band_plans()])
        return 0
    rows = [["plan", "clause", "tones", "spacing", "band", "own rate", "level"]]
    rows += [
        [
            plan.name,
            plan.clause,
            f"{plan.first_tone}-{plan.last_tone}",
            format_hz(plan.spacing_hz, 8),
            format_span((plan.first_hz, plan.last_hz)),
            format_rate(plan.ofdm.sample_rate_hz),
            f"{plan.default_level_dbuv:g} dBuV",
        ]
        for plan in band_plans()
    ]
    print(terminal.table(rows, "<<>><>>"))
    return 0


def _runs(tones: list[int], spacing_hz: float) -> str:
    parts = []
    for _, group in groupby(enumerate(tones), lambda pair: pair[1] - pair[0]):
        run = [tone for _, tone in group]
        numbers = f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0])
        parts.append(f"{numbers} ({format_span((run[0] * spacing_hz, run[-1] * spacing_hz), 7)})")
    return ", ".join(parts) or "none"


def run_tones(arguments: argparse.Namespace) -> int:
    mask = options.mask_from(arguments)
    if arguments.json:
        print_json(documents.tones_document(mask))
        return 0
    print(wording.describe_mask(mask))
    for label, tones in (("Live", mask.live), ("Notched", mask.notched)):
        print(f"{label} tones ({len(tones)}): {_runs(tones, mask.plan.spacing_hz)}")
    if mask.fch_symbols is not None:
        print(f"FCH symbols: {mask.fch_symbols}")
    return 0
