# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver against CISPR 16-1-1's tables, and against what its definitions imply."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, nbplc
from gnuradio.nbplc import flowgraph
from hypothesis import given, settings, strategies as st

from helpers.cispr import CALIBRATION, DETECTORS, PULSE_TABLE, RATE, pulse_reading
from helpers.support import dbuv, gaussian_envelope, noise, sine, spectrum


@pytest.mark.parametrize("rate", [RATE, 1.2e6, 2.5e6])
@pytest.mark.parametrize("band", "AB")
def test_absolute_pulse_calibration(band, rate):
    np.testing.assert_allclose(pulse_reading(band, CALIBRATION[band][1], rate=rate), 60, atol=1.5)


@pytest.mark.parametrize(("band", "per_second", "fall_db", "tolerance"), PULSE_TABLE)
def test_relative_pulse_response(band, per_second, fall_db, tolerance):
    fall = pulse_reading(band, CALIBRATION[band][1]) - pulse_reading(band, per_second)
    np.testing.assert_allclose(fall, fall_db, atol=tolerance)


@pytest.mark.parametrize(("band", "area"), [("A", 6.67e-6), ("B", 0.148e-6)])
@pytest.mark.parametrize("per_second", [0, 25])
def test_peak_pulse_calibration(band, area, per_second):
    np.testing.assert_allclose(pulse_reading(band, per_second, "peak_dbuv", area), 66, atol=1.5)


@pytest.mark.parametrize(("band", "per_second"), [("A", 25), ("B", 500)])
def test_average_pulse_calibration(band, per_second):
    reading = pulse_reading(band, per_second, "average_dbuv", 1.4e-3 / per_second)
    np.testing.assert_allclose(reading, 66, atol=0.5)


@pytest.mark.parametrize(("band", "hz"), [("A", 50e3), ("B", 170e3)])
def test_average_of_an_intermittent_carrier(band, hz):
    carrier = sine(hz, 80, RATE, 3.4)
    gate = (np.arange(len(carrier)) / RATE - 0.1) % 1.6 < 0.16
    assert spectrum(carrier * gate, RATE)[band].average_dbuv.max() == pytest.approx(71, abs=1)


def test_a_pulse_at_the_last_moment_reads_as_an_early_one():
    samples = np.zeros(round(1.2 * RATE))
    samples[-round(0.02 * RATE)] = CALIBRATION["B"][0] * RATE
    late = spectrum(samples, RATE)["B"].quasi_peak_dbuv
    np.testing.assert_allclose(late, pulse_reading("B", 0), atol=0.2)


@settings(max_examples=12)
@given(st.sampled_from([192e3, 250e3, 400e3, 1e6, 1.2e6, 1e8 / 83]), st.floats(0, 1))
def test_a_sine_at_any_frequency_reads_its_rms_value(rate, along):
    # One second is the shortest record that counts as settled.
    low = 3e3 + along * (min(150e3, rate / 2 - 200) - 3e3)
    tones = {"A": low, "B": 150e3 + along * (rate / 2 - 159e3)}
    for name, hz in tones.items():
        if name == "A" or rate > 320e3:
            band = spectrum(sine(hz, 80, rate, 1), rate)[name]
            assert band.settled
            for detector in DETECTORS:
                assert getattr(band, detector).max() == pytest.approx(80, abs=0.5)


def test_a_sine_midway_between_channels():
    hz = spectrum(np.zeros(100), RATE)["A"].frequency_hz[1000:1002].mean()
    band = spectrum(sine(hz, 80, RATE, 1), RATE)["A"]
    for detector in DETECTORS:
        assert getattr(band, detector).max() == pytest.approx(80, abs=0.5)


def test_100_megasamples_reach_30_megahertz():
    bands = spectrum(sine(30e6, 70, 100e6, 0.022) + sine(71.3e3, 90, 100e6, 0.022), 100e6)
    assert bands["B"].frequency_hz[-1] == pytest.approx(30e6, abs=1.1e3)
    assert bands["B"].peak_dbuv.max() == pytest.approx(70, abs=0.5)
    assert bands["A"].peak_dbuv.max() == pytest.approx(90, abs=0.5)


@pytest.mark.parametrize(
    ("rate", "hz"), [(192e3, 51_234), (1.2e6, 99_990), (1.2e6, 350_123), (1e7, 3.8e6)]
)
def test_a_clean_tone_has_skirts_90_db_down(rate, hz):
    seconds = 0.3 if rate < 5e6 else 0.05
    hum = 5 + sine(50, 140, rate, seconds)
    for band in spectrum(sine(hz, 120, rate, seconds) + hum, rate).values():
        assert band.peak_dbuv[np.abs(band.frequency_hz - hz) > 4 * band.rbw_hz].max() < 30


@pytest.mark.parametrize(("band", "hz", "rbw"), [("A", 60e3, 200), ("B", 170e3, 9e3)])
def test_selectivity(band, hz, rbw):
    trace = spectrum(sine(hz, 80, RATE, 0.1), RATE)[band]
    for side in (-1, 1):
        edge = np.interp(hz + side * rbw / 2, trace.frequency_hz, trace.peak_dbuv)
        assert edge == pytest.approx(74, abs=0.4)


def test_noise_reads_as_the_definitions_say():
    samples = noise(100, round(2 * RATE))
    for band in spectrum(samples, RATE).values():
        in_filter = 100 + 10 * np.log10(0.753 * band.rbw_hz / (RATE / 2))
        assert band.rms_dbuv.mean() == pytest.approx(in_filter, abs=0.1)
        channel = len(band.frequency_hz) // 2
        envelope = gaussian_envelope(samples, RATE, band.frequency_hz[channel], band.rbw_hz)
        assert band.peak_dbuv[channel] == pytest.approx(dbuv(envelope.max()), abs=0.3)


def run_receiver(samples, most_items=None, tags=()):
    receiver = nbplc.emi_receiver(1.2e6)
    source = blocks.vector_source_f(samples.tolist(), tags=list(tags))
    if most_items:
        receiver.set_max_noutput_items(most_items)
    flowgraph.run(source, receiver)
    return receiver


def test_readings_do_not_depend_on_how_the_stream_is_cut():
    samples = noise(90, 100_000)
    whole = run_receiver(samples).traces()
    for most_items in (1, 97, 4001):
        for cut, reference in zip(run_receiver(samples, most_items).traces(), whole, strict=True):
            for detector in DETECTORS:
                assert np.array_equal(getattr(cut, detector), getattr(reference, detector))


@pytest.mark.parametrize("fault", [np.nan, np.inf, "overflow"])
def test_a_gap_is_counted_and_leaves_no_trace(fault):
    samples, tags = sine(60e3, 100, 1.2e6, 0.1), []
    if fault == "overflow":
        samples = np.delete(samples, range(60_000, 60_007))
        tags = [gr.python_to_tag((60_000, pmt.intern("rx_time"), pmt.PMT_NIL, pmt.PMT_NIL))]
    else:
        samples[60_000:60_007] = fault
    receiver = run_receiver(samples, tags=tags)
    band_a, band_b = receiver.traces()
    assert receiver.gaps() == 1
    assert band_a.peak_dbuv.max() == pytest.approx(100, abs=0.5)
    assert band_b.peak_dbuv.max() < 10


def test_looping_settles_a_cut_tone_and_the_join_adds_nothing():
    band = spectrum(sine(60_012.3, 100, RATE, 0.0413), RATE, loop=True)["A"]
    assert band.settled
    for detector in DETECTORS:
        assert getattr(band, detector).max() == pytest.approx(100, abs=0.5)
    assert band.peak_dbuv[np.abs(band.frequency_hz - 60e3) > 850].max() < 10


def test_looping_keeps_the_rate_of_pulses():
    samples = np.zeros(round(RATE / 25))
    samples[len(samples) // 2] = CALIBRATION["A"][0] * RATE
    looped = spectrum(samples, RATE, loop=True)["A"].quasi_peak_dbuv
    np.testing.assert_allclose(looped, pulse_reading("A", 25), atol=0.2)


@pytest.mark.parametrize("loop", [False, True])
def test_a_record_shorter_than_the_filter_gives_no_reading(loop):
    bands = spectrum(sine(170e3, 80, RATE, 0.007), RATE, loop)
    assert not bands["A"].measured
    assert np.isnan(bands["A"].peak_dbuv).all()
    assert bands["B"].measured
    assert bands["B"].settled == loop


@pytest.mark.parametrize("rate", [400, 0, -1, float("nan"), float("inf")])
def test_bad_rates_are_refused(rate):
    with pytest.raises(ValueError, match="rate"):
        nbplc.emi_receiver(rate)
