# SPDX-License-Identifier: GPL-3.0-or-later
import json

import numpy as np
import pytest
from gnuradio import nbplc
from gnuradio.nbplc import flowgraph
from hypothesis import assume, given, settings, strategies as st
from scipy.signal import resample

from helpers.frames import G3_A, PRIME, delivered, native, send
from helpers.support import (
    PLANS,
    ROOT,
    check,
    collect,
    decode,
    generate,
    noise,
    noise_for_snr,
    random_payloads,
    sine,
)

FRAME_PLANS = [plan for plan in PLANS if not plan.startswith("ghnem")]


@st.composite
def links(draw):
    plan = nbplc.find_plan(draw(st.sampled_from(FRAME_PLANS)))
    options = {"modulation": draw(st.sampled_from(plan.modulations))}
    notches = []
    if plan.family == "prime":
        options["fec"] = draw(st.booleans())
    else:
        notches = draw(
            st.lists(st.floats(plan.first_hz, plan.last_hz), max_size=plan.tone_count // 12)
        )
        groups = {36: 6, 16: 4, 72: 24, 54: 18}[plan.tone_count]
        options["tone_map"] = draw(st.none() | st.integers(1, 2**groups - 1))
    mask = nbplc.tone_mask(plan.name, notches)
    try:
        largest = nbplc.largest_payload(mask, **options)
    except ValueError:
        assume(False)
    size = draw(st.just(largest) | st.integers(7 if plan.family == "prime" else 1, largest))
    return mask, random_payloads(2, size, draw(st.integers(0, 99))), options


@settings(max_examples=150)
@given(links(), st.booleans())
def test_round_trip(link, shaping):
    mask, payloads, options = link
    frames = decode(send(mask, payloads, shaping=shaping, **options), native(mask), mask)
    assert [(frame.ok, frame.modulation) for frame in frames] == [(True, options["modulation"])] * 2
    for frame, payload in zip(frames, payloads, strict=True):
        assert frame.payload == payload.ljust(len(frame.payload), b"\0")


@pytest.mark.parametrize("number", range(6))
def test_frames_built_from_the_model_phases_decode(number):
    """With the other window tail, no boost and another preamble table than our transmitter's."""
    vector = json.loads((ROOT / "tests/data/g3_model_vectors.json").read_text())[number]
    plan = nbplc.find_plan(f"g3-{vector['band']}")
    mask = nbplc.tone_mask(
        plan.name, masked_tones=[plan.first_tone + c for c in vector["masked_carriers"]]
    )
    live = np.array(mask.live)
    turned = np.random.default_rng(1).uniform(0, 2 * np.pi, len(live))

    def wave(row, n):
        phases = np.array([int(digit, 16) for digit in row if digit != "."]) * np.pi / 8 + turned
        return np.cos(2 * np.pi * np.outer(n, live) / 256 + phases).sum(axis=1)

    # The first FCH symbol is SYNCP, but for the bits that it carries.
    first_bits = iter(
        np.unpackbits(np.frombuffer(bytes.fromhex(vector["fch_interleaved"]), np.uint8))
    )
    syncp = "".join(
        d if d == "." else f"{int(d, 16) ^ 8 * int(next(first_bits)):X}"
        for d in vector["fch_phases"][0]
    )
    syncm = "".join(d if d == "." else f"{int(d, 16) ^ 8:X}" for d in syncp)
    rows = vector["fch_phases"] + [syncm, syncp] * vector["coherent"] + vector["payload_phases"]
    rise = (1 - np.cos(np.pi * np.arange(8) / 8)) / 2
    samples = np.zeros(2432 + 278 * len(rows))
    samples[:2432] = wave(syncp, np.arange(2432)) * np.where(np.arange(2432) < 2048, 1, -1)
    for i, row in enumerate(rows):
        samples[2424 + 278 * i :][:286] += (
            wave(row, np.arange(-30, 256)) * np.r_[rise, np.ones(270), 1 - rise]
        )

    (frame,) = decode(np.r_[np.zeros(777), samples], native(mask), mask)
    assert (frame.ok, frame.payload.hex().upper()) == (True, vector["psdu_padded"])
    assert (frame.header["fl"], frame.header["tone_map"]) == (
        vector["FL"],
        int(vector["tone_map"], 16),
    )
    assert frame.start_sample == pytest.approx(777, abs=4)


@pytest.mark.parametrize("gain", [1e-6, -1, 3e4])
@pytest.mark.parametrize(
    ("plan", "rate"),
    [
        ("g3-cenelec-a", 192e3),
        ("g3-cenelec-b", 1e8 / 83),
        ("g3-fcc", 1e6),
        ("g3-arib", 12e6),
        ("prime", 192e3),
        ("prime", 2.5e6),
        ("ghnem-fcc", 1e6),
    ],
)
def test_any_rate_level_and_polarity(plan, rate, gain):
    mask = nbplc.tone_mask(plan)
    samples, tags = collect(nbplc.test_signal_source(mask, rate, frames=2))
    frames = decode(gain * samples, rate, mask)
    for frame, tag in zip(frames, tags, strict=True):
        assert frame.ok
        assert frame.payload == bytes(tag.get("payload", b""))
        assert frame.start_sample == pytest.approx(tag["start_sample"], abs=4 * rate / native(mask))
        assert frame.evm_db < -28
        each_tone = mask.plan.default_level_dbuv + 10 * np.log10(gain**2 / len(mask.live))
        np.testing.assert_allclose(frame.tone_power_dbuv, each_tone, atol=0.6)


@pytest.mark.parametrize(
    ("mask", "modulation", "snr_db"),
    [
        (G3_A, "robo", 0),
        (G3_A, "dbpsk", 3.5),
        (G3_A, "dqpsk", 6.5),
        (G3_A, "d8psk", 10),
        (PRIME, "dbpsk", 4.5),
        (PRIME, "dqpsk", 7.5),
        (PRIME, "d8psk", 11.5),
    ],
    ids=lambda value: getattr(getattr(value, "plan", None), "name", value),
)
def test_sensitivity(mask, modulation, snr_db):
    payloads = random_payloads(200, 100)
    samples = send(mask, payloads, modulation=modulation)
    frames = decode(samples + noise(noise_for_snr(mask, snr_db), len(samples)), native(mask), mask)
    assert delivered(frames, payloads) >= 190
    assert np.median([frame.snr_db for frame in frames]) == pytest.approx(snr_db, abs=0.6)
    assert np.median([frame.corrected_bits for frame in frames]) > 10


@pytest.mark.parametrize(("modulation", "snr_db"), [("robo", -6.2), ("dqpsk", 1.4)])
def test_below_sensitivity_no_wrong_g3_payload_is_called_good(modulation, snr_db):
    payloads = random_payloads(600 if modulation == "dqpsk" else 300, 120)
    samples = send(G3_A, payloads, modulation=modulation, shaping=False).reshape(len(payloads), -1)
    added = noise(noise_for_snr(G3_A, snr_db), samples.size).reshape(samples.shape)
    added[:, : 2432 + 13 * 278] *= 0.7  # so that the headers come through
    frames = decode((samples + added).ravel(), 400e3, G3_A)
    assert sum(not frame.ok for frame in frames) > len(payloads) / 2
    assert any(frame.ok and frame.iterations for frame in frames)
    assert delivered(frames, payloads) == sum(frame.ok for frame in frames)


def impair(kind, samples, mask):
    """Made here, not by our channel block."""
    rate, plan = native(mask), mask.plan
    seconds = len(samples) / rate
    if kind in ("fast", "slow"):
        padded = np.pad(samples, (0, -len(samples) % 10_000))
        return resample(padded, len(padded) // 10_000 * (9_999 if kind == "fast" else 10_001))
    if kind in ("echo", "pre-echo"):
        delay = {"g3": 14, "prime": 40}[plan.family]
        taps = np.r_[1, np.zeros(delay - 1), 0.5]
        return np.convolve(samples, taps if kind == "echo" else taps[::-1])
    if kind == "hum":
        return samples + sine(50, 167, rate, seconds) + sine(250, 140, rate, seconds)
    if kind.startswith("carrier"):
        hz = plan.first_hz + 0.437 * (plan.last_hz - plan.first_hz)
        return samples + sine(hz, 120 + int(kind[7:]), rate, seconds)
    ring = np.arange(round(80e-6 * rate)) / rate
    strikes = np.zeros(len(samples))
    strikes[1234 :: round(rate / 100)] = int(kind[8:])
    return (
        samples
        + np.convolve(
            strikes, np.exp(-ring / 10e-6) * np.cos(2 * np.pi * plan.last_hz * 0.8 * ring)
        )[: len(samples)]
    )


IMPAIRMENTS = [
    "fast",
    "slow",
    "echo",
    "pre-echo",
    "hum",
    "carrier-10",
    "carrier+0",
    "carrier+30",
    "impulses10",
    "impulses100",
]


@pytest.mark.parametrize("kind", IMPAIRMENTS)
@pytest.mark.parametrize(
    ("plan", "modulation"),
    [
        ("g3-cenelec-a", "robo"),
        ("g3-cenelec-a", "d8psk"),
        ("g3-cenelec-b", "dqpsk"),
        ("g3-fcc", "robo-coherent"),
        ("g3-fcc", "8psk"),
        ("prime", "dbpsk"),
        ("prime", "dqpsk"),
        ("prime", "d8psk"),
    ],
)
def test_longest_frames_survive(plan, modulation, kind):
    mask = nbplc.tone_mask(plan)
    payloads = random_payloads(8, nbplc.largest_payload(mask, modulation=modulation))
    samples = impair(kind, send(mask, payloads, modulation=modulation).astype(float), mask)
    frames = decode(samples + noise(noise_for_snr(mask, 22), len(samples)), native(mask), mask)
    assert delivered(frames, payloads) == len(frames) == 8
    if plan != "prime" and kind in ("fast", "slow"):
        assert frames[0].clock_offset_ppm == pytest.approx(100 if kind == "fast" else -100, abs=3)


@pytest.mark.parametrize("plan", ["g3-cenelec-a", "g3-fcc", "prime"])
def test_every_impairment_at_once_through_the_channel_block(plan):
    mask, payloads = nbplc.tone_mask(plan), random_payloads(30, 100)
    source = nbplc.test_signal_source(
        mask, frames=30, payloads=payloads, modulation="dbpsk", shaping=False
    )
    channel = nbplc.line_channel(
        native(mask),
        gain=-1,
        clock_offset_ppm=100,
        echo_gain=0.4,
        echo_seconds=12 / native(mask),
        noise_dbuv=noise_for_snr(mask, 15),
        hum_dbuv=160,
        interferer_hz=mask.plan.first_hz + 20e3,
        interferer_dbuv=125,
        impulse_dbuv=146,
    )
    receiver = nbplc.frame_receiver(mask, native(mask), keep_frames=True)
    flowgraph.run(source, channel, receiver)
    assert delivered(receiver.take_frames(), payloads) == 30


@pytest.mark.parametrize("plan", [*FRAME_PLANS, "ghnem-cenelec-cd"])
def test_a_minute_of_noise_gives_no_frame(plan):
    mask = nbplc.tone_mask(plan)
    samples = np.random.default_rng(7).standard_normal(round(60 * native(mask)), np.float32)
    assert decode(samples, native(mask), mask) == []


@pytest.mark.parametrize("pause", [0, 50_000])
@pytest.mark.parametrize("kept", [0.02, 0.1, 0.3, 0.55])
@pytest.mark.parametrize("mask", [G3_A, PRIME], ids=["g3", "prime"])
def test_a_cut_frame_costs_that_frame_only(mask, kept, pause):
    payloads = random_payloads(3, 200)
    first, second, third = send(mask, payloads, modulation="dbpsk", shaping=False).reshape(3, -1)
    cut = second[: round(kept * len(second))]
    frames = decode(np.r_[first, cut, np.zeros(pause), third, cut], native(mask), mask)
    assert [frame.payload[:200] for frame in frames if frame.ok] == [payloads[0], payloads[2]]


def test_a_header_with_impossible_values_costs_that_frame_only():
    # Long enough for three tone groups, but on all six the block would pass 255 bytes. Flipping
    # the sign of tones is the linear part of the coding, so two headers make a third.
    def header_signs(size, **options):
        return np.array(nbplc.encode_frame(G3_A, bytes(size), **options).header_phases) // 8

    signs = header_signs(200, tone_map=7) ^ header_signs(11, tone_map=7) ^ header_signs(35)
    phases = np.array(nbplc.encode_frame(G3_A, b"x").header_phases) % 8 + 8 * signs
    good = send(G3_A, [b"hello"], shaping=False)
    bad = good.copy()
    n = np.arange(-22, 256)
    for i, row in enumerate(phases):
        tones = np.cos(2 * np.pi * np.outer(n, G3_A.live) / 256 + row * np.pi / 8)
        bad[2432 + 278 * i :][:278] = tones.sum(axis=1) / np.sqrt(18)
    frames = decode(np.r_[good, bad, good], 400e3, G3_A)
    assert [(frame.ok, frame.start_sample // 100) for frame in frames] == [
        (True, 0),
        (True, 2 * len(good) // 100),
    ]


@pytest.mark.parametrize(
    "variant", ["scrambled", "scrambled-crc-in-order", "unscrambled", "unscrambled-crc-in-order"]
)
def test_each_fch_variant_is_tried_and_named(variant):
    stages = nbplc.encode_frame(G3_A, b"\xff" * 37, fch_variant=variant).stages
    # The CRC of this header is 11100.
    assert stages["fch_bits"][28:] == (
        [1, 1, 1, 0, 0] if "in-order" in variant else [1, 1, 0, 0, 1]
    )
    assert (stages["fch_bits"] == stages["fch_scrambled"]) == variant.startswith("un")
    (frame,) = decode(send(G3_A, [b"\xff" * 37], fch_variant=variant), 400e3, G3_A)
    assert (frame.ok, frame.fch_variant) == (True, variant)


@pytest.mark.parametrize("delimiter", ["ack", "nack"])
@pytest.mark.parametrize("plan", ["g3-cenelec-b", "g3-arib"])
def test_acknowledgements(plan, delimiter):
    mask = nbplc.tone_mask(plan)
    samples = generate(mask, frames=3, shaping=False, delimiter=delimiter, fcs=0xBEEF, ssca=True)
    frames = decode(samples, native(mask), mask)
    assert [(f.delimiter, f.header, f.payload, f.checks) for f in frames] == [
        (delimiter, {"fcs": 0xBEEF, "ssca": 1}, b"", {"fch_crc": True})
    ] * 3


def test_cenelec_b_is_received_whatever_its_preamble():
    mask = nbplc.tone_mask("g3-cenelec-b")
    phases = np.random.default_rng(2).integers(16, size=16).tolist()
    samples = send(mask, [b"table"], syncp_phases=phases, modulation="qpsk", shaping=False)
    seen = np.angle(np.fft.rfft(samples[256:512])[mask.live])
    assert (np.round(seen * 8 / np.pi) % 16).tolist() == phases
    assert delivered(decode(samples, 400e3, mask), [b"table"]) == 1


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "8psk", "16qam"])
@pytest.mark.parametrize("plan", ["ghnem-cenelec-a", "ghnem-fcc-2"])
def test_ghnem_evm_is_the_noise_that_was_added(plan, modulation):
    mask = nbplc.tone_mask(plan, [160e3, 70e3])
    samples = generate(mask, frames=3, seed=41, modulation=modulation, shaping=False)
    frames = decode(
        (samples + noise(noise_for_snr(mask, 12), len(samples)))[5000:], native(mask), mask
    )
    assert [(f.ok, f.modulation, f.header["seed"], f.header["number"]) for f in frames] == [
        (True, modulation, 41, n) for n in (1, 2)
    ]
    assert frames[0].evm_db == pytest.approx(-12, abs=0.4)


def test_per_tone_snr_shows_a_weak_part_of_the_band():
    samples = send(G3_A, random_payloads(1, 130), modulation="robo", shaping=False)
    samples = np.convolve(samples, [0.5, 0, 0.5])
    (frame,) = decode(samples + noise(noise_for_snr(G3_A, 25), len(samples)), 400e3, G3_A)
    expected = 25 + 20 * np.log10(np.cos(2 * np.pi * np.array(G3_A.live) / 256))
    np.testing.assert_allclose(frame.tone_snr_db, expected, atol=1.2)


@pytest.mark.parametrize("plan", [plan for plan in FRAME_PLANS if "arib" not in plan])
def test_short_real_frames_meet_the_mask_and_check_gives_their_evm(plan):
    mask = nbplc.tone_mask(plan)
    for modulation in mask.plan.modulations:
        samples = generate(mask, payloads=[bytes(range(20))], modulation=modulation)
        result = check(samples, native(mask), mask)
        assert result.verdict == "pass", modulation
        assert result.frames.good == result.frames.found > 3
        assert result.frames.evm_db < -28
        assert len(result.tone_power_dbuv) == len(mask.live)


def test_nan_costs_a_few_samples():
    from gnuradio import blocks

    samples = send(G3_A, [b"one", b"two"])
    samples[7000:7003] = np.nan
    receiver = nbplc.frame_receiver(G3_A, 400e3, keep_frames=True)
    flowgraph.run(blocks.vector_source_f(samples.tolist()), receiver)
    assert delivered(receiver.take_frames(), [b"one", b"two"]) == 2
