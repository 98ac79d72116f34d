# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import blocks, nbplc
from gnuradio.nbplc import flowgraph

G3_RISE = [0, 0.0381, 0.1464, 0.3087, 0.5, 0.6913, 0.8536, 0.9619]


def modulate(mask, values, bits):
    source = blocks.vector_source_c(values.ravel().tolist(), vlen=mask.plan.tone_count)
    sink = blocks.vector_sink_f()
    flowgraph.run(source, nbplc.ofdm_modulator(mask, bits), sink)
    return np.array(sink.data())


def raised_cosine(length):
    return np.sin(np.pi / 2 * (np.arange(length) + 0.5) / length) ** 2


@pytest.mark.parametrize(
    ("plan", "bits", "size", "prefix", "rise"),
    [
        ("g3-cenelec-a", 2, 256, 30, G3_RISE),
        ("g3-fcc", 3, 256, 30, G3_RISE),
        ("prime", 1, 512, 48, []),
        ("ghnem-cenelec-b", 0, 256, 2 * 8, raised_cosine(16)),
        ("ghnem-cenelec-b", 2, 256, 2 * (12 + 8), raised_cosine(16)),
        ("ghnem-cenelec-b", 3, 256, 2 * (24 + 8), raised_cosine(16)),
        ("ghnem-fcc", 1, 512, 2 * (24 + 16), raised_cosine(32)),
        ("ghnem-fcc", 4, 512, 2 * (48 + 16), raised_cosine(32)),
    ],
)
def test_symbols_are_windowed_sums_of_cosines(plan, bits, size, prefix, rise):
    mask = nbplc.tone_mask(plan)
    rng = np.random.default_rng(0)
    values = rng.normal(size=(70, len(mask.live))) + 1j * rng.normal(size=(70, len(mask.live)))
    window = np.concatenate([rise, np.ones(size + prefix - 2 * len(rise)), rise[::-1]])
    carriers = np.exp(2j * np.pi * np.outer(mask.live, np.arange(-prefix, size)) / size)
    period = size + prefix - len(rise)
    expected = np.zeros(len(values) * period + len(rise))
    for number, symbol in enumerate(values):
        expected[number * period :][: len(window)] += window * (symbol @ carriers).real

    samples = modulate(mask, values, bits)
    # G3's window is tabulated to four decimals.
    np.testing.assert_allclose(samples, expected[: len(values) * period], atol=3e-3)


def test_masked_tones_are_exactly_zero():
    mask = nbplc.tone_mask("g3-cenelec-a", sfsk=True)
    values = np.zeros((4, 36), complex)
    values[:, np.array(mask.notched) - 23] = 1e6 + 1e6j
    samples = modulate(mask, values, 2)
    assert len(samples) == 4 * 278
    assert not samples.any()


def test_five_bits_are_refused():
    with pytest.raises(ValueError, match="1 to 4 bits"):
        nbplc.ofdm_modulator(nbplc.tone_mask("ghnem-fcc"), 5)
