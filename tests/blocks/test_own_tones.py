# SPDX-License-Identifier: GPL-3.0-or-later
"""The modulator and the shaping filter, between stock blocks."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, nbplc
from gnuradio.nbplc import flowgraph
from scipy import signal

from helpers.support import PLANS, check, dbuv, failed, noise, rms, wait_until


def qpsk_source(mask, seconds):
    plan = mask.plan
    symbols = round(seconds * plan.ofdm.sample_rate_hz / plan.ofdm.symbol_period())
    values = 1j ** np.random.default_rng(1).integers(4, size=symbols * plan.tone_count)
    return blocks.vector_source_c(values, False, plan.tone_count)


@pytest.mark.parametrize("plan", [plan for plan in PLANS if "arib" not in plan])
def test_own_tones_pass_behind_the_filter_and_fail_without_it(plan):
    found = nbplc.find_plan(plan)
    notches = [] if plan == "prime" else [(found.first_hz + found.last_hz) / 2]
    mask, rate = nbplc.tone_mask(plan, notches), found.ofdm.sample_rate_hz
    modulator = nbplc.ofdm_modulator(mask, level_dbuv=found.default_level_dbuv)
    shaped, bare = nbplc.mask_checker(mask, rate), nbplc.mask_checker(mask, rate)
    graph = gr.top_block()
    graph.connect(qpsk_source(mask, 1.1), modulator, nbplc.shaping_filter(mask, rate), shaped)
    graph.connect(modulator, bare)
    graph.run()
    assert (shaped.result().verdict, bare.result().verdict) == ("pass", "fail"), failed(
        shaped.result()
    )
    assert shaped.result().level_dbuv == pytest.approx(found.default_level_dbuv, abs=0.5)


def test_the_filter_takes_any_stream_at_any_rate():
    mask, rate = nbplc.tone_mask("g3-cenelec-a", sfsk=True), 1.1e6
    white = noise(124, round(1.1 * rate))
    shaping = nbplc.shaping_filter(mask, rate)
    volts = flowgraph.collected(blocks.vector_source_f(white), shaping)
    assert failed(check(volts, rate, mask)) == set()
    hz, before = signal.welch(white, rate, nperseg=4096)
    gain_db = 10 * np.log10(
        signal.welch(volts[shaping.delay() :][: len(white)], rate, nperseg=4096)[1] / before
    )
    assert abs(gain_db[(hz > 36e3) & (hz < 60e3)]).max() < 0.2
    assert gain_db[(hz > 64e3) & (hz < 73e3) | (hz > 96e3) | (hz > 1e3) & (hz < 30e3)].max() < -48


def test_the_filter_delays_a_tag_with_its_sample_and_gives_its_tail():
    mask = nbplc.tone_mask("prime")
    tag = gr.python_to_tag(
        {"offset": 500, "key": pmt.intern("mine"), "value": pmt.PMT_T, "srcid": pmt.PMT_F}
    )
    shaping, sink = nbplc.shaping_filter(mask, 250e3), blocks.vector_sink_f()
    flowgraph.run(blocks.vector_source_f(np.eye(1, 501, 500)[0], False, 1, [tag]), shaping, sink)
    (mine,) = [each for each in sink.tags() if str(each.key) == "mine"]
    assert np.argmax(sink.data()) == mine.offset == 500 + shaping.delay()
    assert len(sink.data()) == 501 + 2 * shaping.delay()


def test_a_new_mask_makes_no_click_in_the_filter():
    rate, masks = 400e3, [nbplc.tone_mask("g3-cenelec-a", hz) for hz in (50e3, 70e3)]
    source = blocks.vector_source_f(noise(126, 100_000), True)
    shaping, sink = nbplc.shaping_filter(masks[0], rate), blocks.vector_sink_f()
    graph = flowgraph.connected(source, blocks.throttle(4, 4 * rate), shaping, sink)
    graph.start()
    for turn in range(1, 6):
        wait_until(lambda turn=turn: sink.nitems_read(0) > turn * 50_000)
        shaping.set_mask(masks[turn % 2])
    graph.stop()
    graph.wait()
    volts = np.array(sink.data())
    high = signal.oaconvolve(
        volts, signal.firwin(501, 110e3, fs=rate, pass_zero=False, window=("kaiser", 10)), "valid"
    )
    assert dbuv(abs(high).max()) < dbuv(rms(volts)) - 45


def test_the_level_and_each_tones_gain():
    mask = nbplc.tone_mask("g3-cenelec-a")
    gains_db = np.linspace(-9, 3, 36)

    def volts(**settings):
        return flowgraph.collected(qpsk_source(mask, 0.5), nbplc.ofdm_modulator(mask, **settings))

    def tone_db(samples):
        bodies = samples.reshape(-1, 278)[:, 15:271]  # Between the tapers.
        return 20 * np.log10(abs(np.fft.rfft(bodies)[:, 23:59]).mean(axis=0))

    assert dbuv(rms(volts(level_dbuv=111))) == pytest.approx(111, abs=0.02)
    changed = tone_db(volts(level_dbuv=111, gains_db=gains_db)) - tone_db(volts(level_dbuv=111))
    np.testing.assert_allclose(changed, gains_db, atol=0.01)


def test_a_modulator_keeps_the_size_of_its_symbols():
    modulator = nbplc.ofdm_modulator(nbplc.tone_mask("g3-cenelec-a"))
    with pytest.raises(ValueError, match="another size or rate"):
        modulator.set_mask(nbplc.tone_mask("prime"))
    assert modulator.mask().plan.name == "g3-cenelec-a"
