# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames that are made in another way are counted, explained and held against ours.

They come from a transmitter that shares no code with the product, at 15 dB of SNR on each tone.
"""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import nbplc
from scipy import signal

from helpers import other_modem
from helpers.support import generate

A, B, FCC = "g3-cenelec-a", "g3-cenelec-b", "g3-fcc"
pytestmark = pytest.mark.timeout(120)


def noisy(volts, plan, live_tones=None, snr_db=15, rms=1.0):
    _, first, last, _ = other_modem.PLANS[plan]
    bins = 256 if plan == "prime" else 128
    power = rms**2 / (live_tones or last - first + 1) * bins / 10 ** (snr_db / 10)
    return volts + np.random.default_rng(5).normal(0, power**0.5, len(volts))


def frames(plan, mod=1, count=3, same=False, **how):
    """Their volts with noise, and their payloads."""
    make = other_modem.prime_frame if plan == "prime" else other_modem.g3_frame
    pause, rng = np.zeros(int(0.02 * other_modem.PLANS[plan][0])), np.random.default_rng(3)
    made = [
        make(np.random.default_rng(3) if same else rng, plan, mod, 60, **how) for _ in range(count)
    ]
    volts = np.concatenate([pause, *(np.r_[samples, pause] for samples, _ in made)])
    return noisy(volts, plan), [payload for _, payload in made]


def recording(volts, plan):
    return nbplc.Recording.from_array(volts, other_modem.PLANS[plan][0])


def saved(volts, plan):
    volts.astype(np.float32).tofile("x.f32")
    return f"x.f32 --plan {plan} --rate {other_modem.PLANS[plan][0]:.0f}"


CASES = [
    (A, 0, ["repeated-block"]),
    (A, 0, ["fch-repeated-block"]),
    (A, 0, ["payload-repeated-block"]),
    (B, 2, ["fch-unscrambled", "fch-crc-in-order"]),
    (FCC, 3, ["interleaver-gathers"]),
    (A, 2, ["generators-swapped", "tones-reversed"]),
    (A, 1, ["not-interleaved"]),
    ("prime", 3, ["scrambler-restarts"]),
    ("prime", 1, ["payload-unscrambled"]),
    ("prime", 1, ["pilots-restart"]),
    ("prime", 2, ["pilots-skipped", "crc-from-ones"]),
    ("prime", 1, ["crc-from-ones", "crc-inverted"]),
    ("prime", 1, ["crc-covers-16"]),
    ("prime", 1, ["crc-covers-72", "sine-chirp"]),
    ("prime", 2, ["header-step-12"]),
    ("prime", 2, ["header-step-14", "chirp-unboosted"]),
    ("prime", 2, ["interleaver-gathers"]),
    ("prime", 1, ["generators-swapped", "tones-reversed"]),
]


@pytest.mark.parametrize(("plan", "mod", "ways"), CASES)
def test_each_other_way_is_found_and_gives_the_payloads(plan, mod, ways):
    volts, payloads = frames(plan, mod, ways=ways)
    found = nbplc.explain(recording(volts, plan), nbplc.tone_mask(plan))
    assert sorted(found.variants) == sorted(ways)
    assert [frame.payload for frame in found.frames if frame.ok] == payloads


@pytest.mark.parametrize(("plan", "mod", "ways"), CASES)
def test_a_variant_sends_what_the_other_transmitter_does(plan, mod, ways):
    make = other_modem.prime_frame if plan == "prime" else other_modem.g3_frame
    theirs, payload = make(np.random.default_rng(1), plan, mod, 60, ways=ways)
    fields = {} if plan == "prime" else {"pdc": 7, "delimiter": "data-response"}
    modulation = ["robo", "dbpsk", "dqpsk", "d8psk"][mod]
    mask, rate = nbplc.tone_mask(plan, variants=ways), other_modem.PLANS[plan][0]
    ours = generate(
        mask, rate, frames=1, payloads=[payload], modulation=modulation, shaping=False, **fields
    )
    ours = ours[: len(theirs)]
    assert np.vdot(ours, theirs) / np.linalg.norm(ours) / np.linalg.norm(theirs) > 0.995


def test_strides_that_are_not_exchanged_are_found_where_they_matter():
    for masked in (list(range(23, 23 + count)) for count in range(1, 25)):
        both = [
            other_modem.g3_frame(np.random.default_rng(3), A, 1, 60, masked, ways=ways)[0]
            for ways in ((), ["strides-unswapped"])
        ]
        if not np.allclose(*both):
            break
    volts, payloads = frames(A, masked=masked, ways=["strides-unswapped"])
    found = nbplc.explain(recording(volts, A), nbplc.tone_mask(A, masked_tones=masked))
    assert (found.variants, [x.payload for x in found.frames]) == (["strides-unswapped"], payloads)


def mirrored(volts, plan):
    _, first, last, _ = other_modem.PLANS[plan]
    turns = (first + last) / (512 if plan == "prime" else 256) * np.arange(len(volts))
    return (signal.hilbert(volts).conj() * np.exp(2j * np.pi * turns + 1j)).real


@pytest.mark.parametrize("plan", [A, FCC, "prime"])
def test_an_inverted_spectrum_is_found_and_can_be_sent(plan):
    volts, payloads = frames(plan, 2)
    found = nbplc.explain(recording(mirrored(volts, plan), plan), nbplc.tone_mask(plan))
    assert (found.variants, [x.payload for x in found.frames]) == (["inverted-spectrum"], payloads)
    sent = generate(found.mask, other_modem.PLANS[plan][0], frames=1, payloads=payloads[:1])
    (frame,) = nbplc.decode(recording(mirrored(sent, plan), plan), nbplc.tone_mask(plan))
    assert frame.payload.startswith(payloads[0])


@pytest.mark.parametrize(
    ("is_swapped", "variant"), [(True, "swapped-iq"), (False, "inverted-spectrum")]
)
def test_a_radios_mirrored_samples_are_found_at_an_offset(cli, is_swapped, variant):
    volts, payloads = frames(A, 2)
    line = signal.hilbert(volts if is_swapped else mirrored(volts, A))
    # The band's middle lies 40 kHz over the tuning, and 7 kHz more for the crystals.
    samples = line * np.exp(2j * np.pi * (47e3 - 63281.25) / 400e3 * np.arange(len(line)))
    (samples.conj() if is_swapped else samples).astype(np.complex64).tofile("x.cf32")
    run = cli(
        f"decode x.cf32 --plan {A} --rate 400k --centre 433.92M --tune 433.88M --explain --json"
    )
    assert run.json["variants"] == [variant]
    assert [bytes.fromhex(frame["payload_hex"]) for frame in run.json["frames"]] == payloads


def test_another_table_of_preamble_phases_is_measured():
    table = np.random.default_rng(2).integers(0, 16, 16)
    volts, _ = frames(B, spoil={"sync": lambda _: table})
    measured = nbplc.explain(recording(volts, B), nbplc.tone_mask(B)).syncp_phases
    assert not np.any(np.diff(measured - table, 2) % 16)  # but for a delay
    assert nbplc.explain(recording(frames(B)[0], B), nbplc.tone_mask(B)).syncp_phases is None


@pytest.mark.parametrize(
    ("plan", "variant", "options"),
    [
        (B, "pilot-offset-1", "--modulation qpsk --payload-hex " + "a5" * 40),
        (FCC, "scrambler-restarts", f"--mac --payload-hex 6188291d780c012a00{'77' * 300}"),
        ("prime", "promotion-hcs-with-sna", "--mac --payload-hex 10" + "42" * 12),
    ],
    ids=lambda value: value[:22],
)
def test_what_only_a_pilot_or_the_mac_can_tell_is_found(cli, plan, variant, options):
    cli(f"generate {plan} --variant {variant} {options} --frames 3 --gap 0.02 --level 120 -o x.f32")
    file = saved(noisy(np.fromfile("x.f32", np.float32), plan), plan)
    assert cli(f"decode {file} --explain --json").json["variants"] == [variant]


@pytest.mark.parametrize(
    ("plan", "way"), [(A, "repeated-block"), (FCC, "tones-reversed"), ("prime", "crc-inverted")]
)
def test_the_command_counts_unread_preambles_and_its_advice_reads_them(cli, plan, way):
    volts, payloads = frames(plan, count=5, ways=[way])
    file = saved(volts, plan)
    run = cli(f"decode {file}")
    assert (run.status, cli(f"decode {file} --json").json["unread_preambles"]) == (3, 5)
    assert "5 clear preambles" in run.out
    assert "--explain" in run.out
    explained = cli(f"decode {file} --explain").out
    assert "send these lines" in explained
    options = re.search("receive them with: (.*)", explained)[1]
    result = cli(f"decode {file} {options} --json").json
    assert [bytes.fromhex(frame["payload_hex"]) for frame in result["frames"]] == payloads
    assert result["unread_preambles"] == 0


@pytest.mark.parametrize("plan", [A, B, FCC, "prime"])
def test_frames_that_fit_and_noise_explain_nothing(plan):
    mask, rate = nbplc.tone_mask(plan), other_modem.PLANS[plan][0]
    good, _ = other_modem.traffic(plan, "mixed", seconds=0.5)
    clicks = np.random.default_rng(1).standard_t(2, int(0.5 * rate))
    for volts in (good, noisy(good, plan), clicks):
        found = nbplc.explain(recording(volts, plan), mask)
        assert (found.variants, found.unread_preambles, found.syncp_phases) == ([], 0, None)
    assert nbplc.explain(recording(noisy(good, plan, snr_db=1), plan), mask).variants == []


def test_a_variant_that_a_plan_lacks_is_refused_with_those_that_it_has(cli):
    cli("generate prime --variant repeated-block -o x.f32").assert_refused("pilots-skipped")
    with pytest.raises(ValueError, match="contradict"):
        nbplc.tone_mask("prime", variants=["header-step-6", "header-step-12"])


def with_one_step_turned(steps):
    steps[4, 9] += 8
    return steps


def binary(steps):
    return np.where(steps >= 8, 20 - steps, steps)


SLIPS = [
    (A, 2, {}, None, ""),
    ("prime", 3, {}, None, ""),
    (A, 2, {"spoil": {"steps": np.negative}}, "payload_phases", "negated"),
    ("prime", 3, {"spoil": {"steps": np.negative}}, "payload_phases", "negated"),
    (FCC, 2, {"spoil": {"steps": np.fliplr}}, "payload_phases", "reverse order"),
    ("prime", 1, {"spoil": {"steps": np.fliplr}}, "payload_phases", "reverse order"),
    (A, 2, {"ways": ["tones-reversed"]}, "header_phases", "highest tone down"),
    (A, 2, {"spoil": {"steps": binary}}, "payload_phases", "180 as 270"),
    (A, 1, {"ways": ["generators-swapped"]}, "fch_coded", "swapped"),
    (A, 0, {"ways": ["payload-repeated-block"]}, "payload_interleaved", "whole block"),
    ("prime", 1, {"ways": ["scrambler-restarts"]}, "payload_scrambled", "restarts"),
    (A, 1, {"spoil": {"scrambled": other_modem.scrambled}}, "payload_scrambled", "not scrambled"),
    (
        A,
        1,
        {"spoil": {"bits": lambda b: b.reshape(-1, 8)[:, ::-1].ravel()}},
        "payload_bits",
        "lowest",
    ),
    (A, 1, {"spoil": {"word": lambda b: np.r_[b[:-128], b[-128:][::-1]]}}, "rs_codeword", "parity"),
    (A, 1, {"spoil": {"interleaved": lambda b: b[::-1]}}, "payload_coded", "no codeword"),
    (
        A,
        1,
        {"spoil": {"header": lambda b: np.r_[b[:-5], 1 - b[-5:]]}},
        "fch_scrambled",
        "its check",
    ),
]


@pytest.mark.parametrize(("plan", "mod", "how", "stage", "words"), SLIPS)
def test_the_first_stage_that_differs_is_named_with_its_slip(plan, mod, how, stage, words):
    volts, payloads = frames(plan, mod, **how)
    found = nbplc.first_difference(recording(volts, plan), nbplc.tone_mask(plan), payloads[0])
    assert found.stage == stage
    assert words in found.slip
    assert (found.symbol is None) == (stage is None)


@pytest.mark.parametrize(
    ("plan", "symbol", "tone"), [(A, 13 + 4, 23 + 9), ("prime", 2 + 4, 87 + 9)]
)
def test_one_wrong_step_is_found_though_the_frame_decodes(cli, plan, symbol, tone):
    volts, payloads = frames(plan, 2, same=True, spoil={"steps": with_one_step_turned})
    run = cli(f"decode {saved(volts, plan)} --expect {payloads[0].hex()} --json")
    found = run.json["difference"]
    assert (run.status, found["stage"], found["symbol"], found["tone"]) == (
        1,
        "payload_phases",
        symbol,
        tone,
    )
    assert (found["heard_degrees"] - found["expected_degrees"]) % 360 == pytest.approx(180, abs=30)


def test_the_file_of_vectors_has_the_other_transmitters_stages(cli):
    seen = {}

    def keep(name):
        return lambda value: seen.setdefault(name, value)

    spoil = {name: keep(name) for name in ("scrambled", "word", "interleaved", "steps", "sync")}
    _, payload = other_modem.g3_frame(np.random.default_rng(1), A, 2, 30, spoil=spoil)
    cli(f"generate {A} --payload-hex {payload.hex()} --frames 1 --vectors v.json -o x.f32")
    document = json.loads(Path("v.json").read_text())
    stages = {stage["name"]: stage for stage in document["frames"][0]["stages"]}
    assert list(stages)[:2] == ["fch_bits", "fch_scrambled"]
    names = {
        "scrambled": "payload_scrambled",
        "word": "rs_codeword",
        "interleaved": "payload_interleaved",
    }
    for theirs, ours in names.items():
        assert (stages[ours]["bits"], stages[ours]["hex"]) == (
            len(seen[theirs]),
            np.packbits(seen[theirs]).tobytes().hex(),
        )
    rows = stages["header_phases"]["symbols"][-1:] + stages["payload_phases"]["symbols"]
    phases = [[int(digit, 16) for digit in row] for row in rows]
    assert np.array_equal(np.diff(phases, axis=0) % 16, seen["steps"])
    assert document["preamble_phases"] == other_modem.PLANS[A][3]


@pytest.mark.parametrize(
    ("plan", "mod", "snr_db", "count"),
    [(A, 0, 2, 4), (A, 1, 5, 16), (A, 1, 7, 1), ("prime", 1, 5, 4)],
)
def test_a_right_transmitter_is_not_blamed_for_noise(plan, mod, snr_db, count):
    make = other_modem.prime_frame if plan == "prime" else other_modem.g3_frame
    samples, payload = make(np.random.default_rng(3), plan, mod, 60)
    volts = noisy(np.tile(np.pad(samples, 5000), count), plan, snr_db=snr_db)
    found = nbplc.first_difference(recording(volts, plan), nbplc.tone_mask(plan), payload)
    assert found.stage is None


def sent(count, *variants, gap=0.02):
    mask = nbplc.tone_mask(A).with_variants(list(variants))
    return generate(mask, frames=count, modulation="dqpsk", payloads=[b"x" * 60], gap_seconds=gap)


def test_frames_are_explained_behind_a_damaged_one_and_beside_good_ones():
    damaged = sent(1, gap=2)
    damaged[9000:14000] = 0
    volts = np.r_[damaged, sent(5), sent(8, "steps-negated", gap=1)]
    found = nbplc.explain(recording(noisy(volts, A), A), nbplc.tone_mask(A))
    assert (found.variants, found.lost_frames) == (["steps-negated"], 5)
