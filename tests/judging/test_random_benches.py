# SPDX-License-Identifier: GPL-3.0-or-later
"""Verdicts and advice on drawn benches.

NBPLC_BENCH_DRAWS takes it further, and pytest's -s then prints how many were decided.
"""

import os
from collections import Counter

import numpy as np
import pytest

from helpers.drawn_benches import Bench, draw_modem
from helpers.simulated import conditions

DRAWS = int(os.environ.get("NBPLC_BENCH_DRAWS", "10"))
FIRST = int(os.environ.get("NBPLC_FUZZ_SEED", "0"))


def misleads(result, bench, truth):
    """By more than 1 dB, and without a condition that names the cause."""
    hz, margins = truth
    if bench.vice == "distortion" and "distortion" in conditions(result):
        return None
    judged = margins[(hz >= result.span[0]) & (hz <= result.span[1])]
    if result.verdict == "pass" and judged.min() < -1:
        return f"passed at {judged.min():.1f}"
    if result.verdict == "fail" and margins.min() > 1:
        return f"failed at {margins.min():.1f}"
    return None


def after_following_the_advice(bench, judged):
    """The verdict after two rounds at most, or why the advice ended."""
    for _ in range(2):
        wanted = judged.next_capture
        if judged.verdict != "inconclusive" or not wanted:
            break
        assert wanted.points <= 12e6
        if wanted.rate_hz != bench.modem.rate:
            return "another rate", judged  # The drawn modems exist at one rate only.
        if "trigger" in judged.next_steps[0].text:
            bench.lead = 0.005
        if wanted.wider_range:
            bench.headroom = 2
        ways = {wanted.high_pass}
        if wanted.back_to_back:
            bench.in_test_mode = True
            ways |= {bool(each.span) for each in bench.captures}
        if wanted.modem_off or wanted.replaces:
            bench.captures = [each for each in bench.captures if bool(each.span) not in ways]
        for high_pass in sorted(ways):
            bench.take(high_pass=high_pass, ambient=wanted.modem_off)
        judged = bench.judged()
    if judged.verdict != "inconclusive":
        return "decided", judged
    return ("still asking" if judged.next_capture else "says that it cannot"), judged


@pytest.mark.timeout(120 + 20 * DRAWS)
def test_no_verdict_misleads_and_most_benches_decide():
    tally, wrong = Counter(), []
    for seed in range(FIRST, FIRST + DRAWS):
        rng = np.random.default_rng(seed)
        modem = draw_modem(rng)
        bench, truth = Bench(modem, rng), modem.margins()
        first, headroom = bench.first_round(), bench.headroom
        results, ending = [first.result], "decided at once"
        if first.verdict == "inconclusive":
            ending, last = after_following_the_advice(bench, first)
            results.append(last.result)
            if ending == "still asking":
                print(seed, bench.kind, bench.vice, last.next_steps[0].text, flush=True)
        if first.verdict != "pass":
            bench.headroom = headroom
            results.append(noisier := bench.first_round(rng.uniform(3, 20)).result)
            # A pass may end lower than what was open or failed.
            if noisier.verdict == "pass" and noisier.span[1] >= first.result.span[1]:
                wrong.append((seed, "more noise made it pass"))
        wrong += [
            (seed, bench.vice, how) for each in results if (how := misleads(each, bench, truth))
        ]
        if wrong and wrong[-1][0] == seed:
            print(wrong[-1], flush=True)
        tally.update([(bench.kind, first.verdict), first.verdict, ending])
    print(*sorted(tally.items(), key=str), sep="\n")
    assert wrong == []
    assert tally["pass"] + tally["fail"] >= DRAWS / 2
    assert tally["still asking"] <= DRAWS / 50
