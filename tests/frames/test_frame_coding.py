# SPDX-License-Identifier: GPL-3.0-or-later
"""The coding against worked values that were computed apart from this code."""

import json

import numpy as np
import pytest
from gnuradio import nbplc

from helpers.support import ROOT, generate

VECTORS = json.loads((ROOT / "tests/data/g3_model_vectors.json").read_text())
G3_A, G3_FCC, PRIME = (nbplc.tone_mask(plan) for plan in ("g3-cenelec-a", "g3-fcc", "prime"))


def as_hex(bits):
    return np.packbits(np.array(bits, np.uint8)).tobytes().hex().upper()


def vector_settings(vector):
    plan = nbplc.find_plan(f"g3-{vector['band']}")
    masked = [plan.first_tone + c for c in vector["masked_carriers"]]
    differential = not vector["coherent"] and vector["mod"] != "ROBO"
    options = {
        "modulation": "d" * differential + vector["mod"].lower(),
        "tone_map": int(vector["tone_map"], 16),
    }
    return (
        nbplc.tone_mask(plan.name, masked_tones=masked),
        bytes.fromhex(vector["psdu_padded"]),
        options,
    )


@pytest.mark.parametrize("vector", VECTORS, ids=range(len(VECTORS)))
def test_g3_model_vectors_stage_by_stage(vector):
    mask, payload, options = vector_settings(vector)
    frame = nbplc.encode_frame(mask, payload, **options)
    assert len(frame.stages) == 7
    for stage, bits in frame.stages.items():
        assert as_hex(bits) == vector[stage], stage
    for ours, theirs in (
        (frame.header_phases, "fch_phases"),
        (frame.payload_phases, "payload_phases"),
    ):
        written = [
            "".join("." if c in vector["masked_carriers"] else f"{p:X}" for c, p in enumerate(row))
            for row in ours
        ]
        assert written == vector[theirs]


@pytest.mark.parametrize("vector", VECTORS, ids=range(len(VECTORS)))
def test_the_waveform_carries_the_model_phases(vector):
    mask, payload, options = vector_settings(vector)
    samples = generate(mask, frames=1, shaping=False, payloads=[payload], **options)
    rows = vector["fch_phases"] + [None] * 2 * vector["coherent"] + vector["payload_phases"]
    assert len(samples) == 2432 + 278 * len(rows)
    live = np.array(mask.live)
    syncp = np.fft.rfft(samples[256:512])[live]
    extra = iter([-syncp, syncp])
    for number, row in enumerate(rows):
        seen = np.fft.rfft(samples[2443 + 278 * number :][:256])[live] * np.exp(
            2j * np.pi * live * 11 / 256
        )
        if row:
            phases = np.array([int(digit, 16) for digit in row if digit != "."])
            expected = np.abs(syncp) / np.sqrt(2) * np.exp(1j * np.pi / 8 * phases)
        np.testing.assert_allclose(seen, expected if row else next(extra), rtol=1e-4)


@pytest.mark.parametrize(
    ("plan", "size", "options", "expected"),
    [
        ("g3-cenelec-a", 13, {"modulation": "robo", "delimiter": "data-response"}, "000A3F1880"),
        ("g3-cenelec-b", 23, {"modulation": "dbpsk"}, "004A0F0380"),
        ("g3-cenelec-a", 0, {"delimiter": "ack", "fcs": 0x1234}, "3400122600"),
        ("g3-fcc", 0, {"delimiter": "ack", "fcs": 0x1234}, "340400120000001040"),
    ],
)
def test_worked_headers(plan, size, options, expected):
    frame = nbplc.encode_frame(nbplc.tone_mask(plan), bytes(size), **options)
    assert as_hex(frame.stages["fch_bits"]) == expected


# Symbols, then payload bytes and bit/s for D8PSK, DQPSK, DBPSK and ROBO.
BLOCK_SIZES = {
    "g3-cenelec-a": [
        (12, (64, 21829), (37, 12619), (10, 3410), None),
        (20, (118, 32534), (73, 20127), (28, 7720), (2, 551)),
        (32, (199, 42618), (127, 27198), (55, 11778), (9, 1927)),
        (40, None, (163, 30385), (73, 13608), (13, 2423)),
        (52, None, (217, 33869), (100, 15608), (20, 3121)),
        (56, None, (235, 34792), (109, 16137), (22, 3257)),
        (112, None, None, (235, 20224), (54, 4647)),
        (252, None, None, None, (133, 5592)),
    ],
    "g3-cenelec-b": [
        (12, (19, 4309), (7, 1587), None, None),
        (40, (103, 15055), (63, 9208), (23, 3361), (1, 146)),
        (56, (151, 18344), (95, 11541), (39, 4738), (5, 607)),
        (84, (235, 22037), (151, 14160), (67, 6282), (12, 1125)),
        (112, None, (207, 15806), (95, 7253), (19, 1450)),
        (124, None, (231, 16338), (107, 7567), (22, 1556)),
        (252, None, None, (235, 9303), (54, 2137)),
    ],
    "g3-fcc": [
        (12, (145, 152899), (91, 95957), (37, 39015), (4, 4217)),
        (20, None, (163, 138135), (73, 61864), (13, 11016)),
        (28, None, (235, 166469), (109, 77213), (22, 15584)),
        (40, None, None, (163, 92657), (36, 20464)),
        (56, None, None, (235, 105736), (54, 24296)),
        (112, None, None, None, (117, 30435)),
        (227, None, None, None, (246, 34288)),
    ],
}


@pytest.mark.parametrize("plan", BLOCK_SIZES)
def test_g3_block_sizes_and_rates(plan):
    mask = nbplc.tone_mask(plan)
    for symbols, *cells in BLOCK_SIZES[plan]:
        for modulation, cell in zip(["d8psk", "dqpsk", "dbpsk", "robo"], cells, strict=True):
            if cell:
                payload = bytes(cell[0])
                frame = nbplc.encode_frame(mask, payload, modulation=modulation)
                assert (len(frame.payload_phases), frame.payload) == (symbols, payload)
                samples = generate(
                    mask, frames=1, shaping=False, payloads=[payload], modulation=modulation
                )
                assert 8 * cell[0] * mask.plan.ofdm.sample_rate_hz // len(samples) == cell[1]


@pytest.mark.parametrize(
    ("plan", "options", "largest"),
    [
        ("g3-cenelec-a", {"modulation": "robo"}, 133),
        ("g3-cenelec-b", {"modulation": "robo"}, 54),
        ("g3-fcc", {"modulation": "robo", "rs_blocks": 1}, 247),
        ("g3-fcc", {"modulation": "robo"}, 494),
        ("g3-arib", {"modulation": "robo"}, 247),
        ("prime", {"modulation": "dbpsk"}, 378 + 6),
        ("prime", {"modulation": "d8psk"}, 1134 + 6),
        ("prime", {"modulation": "d8psk", "fec": False}, 2268 + 7),
    ],
)
def test_a_payload_too_long_is_refused_with_the_largest_that_fits(plan, options, largest):
    mask = nbplc.tone_mask(plan)
    assert nbplc.largest_payload(mask, **options) == largest
    assert len(nbplc.encode_frame(mask, bytes(largest), **options).payload) == largest
    with pytest.raises(ValueError, match=f"largest that fits is {largest} bytes"):
        nbplc.encode_frame(mask, bytes(largest + 1), **options)


def test_two_blocks_are_coded_apart_and_scrambled_as_one():
    frame = nbplc.encode_frame(G3_FCC, bytes(470))
    codewords = np.packbits(np.array(frame.stages["rs_codeword"], np.uint8)).reshape(2, 251)
    scrambler = np.unpackbits(
        np.frombuffer(bytes.fromhex("0EF2C902262EB60CD4E7B42AFA51B8FE"), np.uint8)
    )
    assert np.array_equal(np.unpackbits(codewords[:, :235]), np.resize(scrambler[:127], 8 * 470))
    assert frame.stages["fch_bits"][51] == 0
    assert len(frame.payload_phases) == 56


def test_g3_arib():
    mask = nbplc.tone_mask("g3-arib")
    assert (mask.live, mask.fch_symbols) == ([*range(33, 87)], 16)


@pytest.mark.parametrize(("plan", "crest_db"), [("g3-cenelec-a", 5.7), ("g3-fcc", 5.2)])
def test_crest_factor_of_syncp(plan, crest_db):
    syncp = generate(nbplc.tone_mask(plan), frames=1, shaping=False)[256:512]
    assert 10 * np.log10(np.max(syncp**2) / np.mean(syncp**2)) == pytest.approx(crest_db, abs=0.06)


def test_prime_worked_example():
    frame = nbplc.encode_frame(PRIME, bytes(range(18)), modulation="dbpsk")
    stages = {name: as_hex(bits).lower() for name, bits in frame.stages.items()}
    assert stages == {
        "header_bits": "40800004080c10141b1000",
        "header_coded": "3bc7ef1c0000003bc7ef1cd4d8bc7387b45e220c70",
        "header_scrambled": "3535261e262eb6371308a8fe22edcb79a9bbb0083c",
        "header_interleaved": "5a63928f8c696348195aa" + "fcc5a147b559be9850bb8",
        "payload_bits": "0708090a0b0c0d0e0f101100",
        "payload_coded": "00368a5f1ceca091ed225164dbd767aa2a19950c73bfcc70",
        "payload_scrambled": "5d5a93f6d384f5654e53ad5f10f36f3290c1a65fed6f6799",
        "payload_interleaved": "3e2dbd132fa5c0b97b78dab7" + "4e965e72ed9121d23e73665f",
    }
    samples = generate(PRIME, frames=1, shaping=False, payloads=[frame.payload], modulation="dbpsk")
    tones = np.fft.rfft(samples[512:].reshape(4, 560)[:, 48:])[:, 86:183]
    assert [as_hex(row.real < 0).lower() for row in tones] == [
        "36105c30a8de9c42c7fbcdcc00",
        "54de27e7d66622d47718e52f00",
        "15e494f11a9cbf972928499280",
        "3a7235d1a48f1f4e15d1223500",
    ]
    assert samples[0] / np.abs(tones[0, 0] / 256) == pytest.approx(15.61, abs=0.01)


@pytest.mark.parametrize("fec", [False, True])
@pytest.mark.parametrize(
    ("modulation", "steps", "interleaver_step"),
    [
        ("dbpsk", ["0", "1"], 8),
        ("dqpsk", ["00", "01", "11", "10"], 16),
        ("d8psk", ["000", "001", "011", "010", "110", "111", "101", "100"], 16),
    ],
)
def test_prime_schemes(modulation, steps, interleaver_step, fec):
    bits = len(steps[0])
    frame = nbplc.encode_frame(PRIME, bytes(range(50)), modulation=modulation, fec=fec)
    assert as_hex(frame.stages["header_bits"])[0] == str(bits - 1 + 4 * fec)
    turns = np.diff(frame.payload_phases) % 16 * len(steps) // 16
    sent = np.array([int(bit) for turn in turns.ravel() for bit in steps[turn]])
    scrambled = np.reshape(frame.stages["payload_scrambled"], (len(turns), -1, interleaver_step))
    assert np.array_equal(sent, (scrambled.transpose(0, 2, 1) if fec else scrambled).ravel())


@pytest.mark.parametrize(
    ("mask", "payload", "options", "message"),
    [
        (PRIME, bytes(6), {}, "at least the 7 bytes"),
        (PRIME, b"\x40" * 9, {}, "first two bits"),
        (PRIME, bytes(9), {"tone_map": 1}, "only G3 has a tone map"),
        (G3_A, b"", {}, "at least 1 byte"),
        (G3_A, b"x", {"fec": False}, "only PRIME"),
        (G3_A, b"x", {"tone_map": 0}, "from 1 to 3f"),
        (G3_A, b"x", {"tone_map": 0x40}, "from 1 to 3f"),
        (G3_A, b"x", {"tone_map": "all"}, "tone_map cannot be 'all'"),
        (G3_A, b"x", {"delimiter": "ack"}, "no payload"),
        (G3_A, b"x", {"pdc": 256}, "PDC"),
        (G3_A, b"x", {"rs_blocks": 2}, "Reed-Solomon"),
        (G3_A, b"x", {"syncp_phases": [1, 2]}, "36 SYNCP phases"),
        (nbplc.tone_mask("ghnem-fcc"), b"x", {}, "Annex A test signal"),
    ],
)
def test_what_cannot_be_sent_is_refused(mask, payload, options, message):
    with pytest.raises(ValueError, match=message):
        nbplc.encode_frame(mask, payload, **options)


def test_g3_coding_agrees_with_a_second_vendors_vector():
    frame = nbplc.encode_frame(G3_A, bytes(range(235)), modulation="dqpsk")
    codeword = frame.stages["rs_codeword"]
    assert as_hex(codeword)[2 * 235 :] == "8FCC895AB56705F19AD7360C3E15111C"
    # That vendor's taps and permutation, for 36 columns and 112 rows.
    taps = [[1, 1, 1, 1, 0, 0, 1], [1, 0, 1, 1, 0, 1, 1]]
    coded = np.column_stack([np.convolve(codeword, each) % 2 for each in taps]).ravel()
    j, i = np.divmod(np.arange(4028), 36)
    row = (3 * j + 5 * i) % 112
    places = (5 * i + 7 * row) % 36 + 36 * row
    assert np.array(frame.stages["payload_interleaved"])[places].tolist() == coded.tolist()
