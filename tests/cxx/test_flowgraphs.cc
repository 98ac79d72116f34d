// SPDX-License-Identifier: GPL-3.0-or-later
// Every block at work, for the sanitizers to watch. The Python tests hold their accuracy.

#include "support.h"

#include <gnuradio/blocks/interleaved_char_to_complex.h>
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/blocks/vector_to_stream.h>
#include <gnuradio/nbplc/emi_receiver.h>
#include <gnuradio/nbplc/frame_receiver.h>
#include <gnuradio/nbplc/frame_transmitter.h>
#include <gnuradio/nbplc/line_channel.h>
#include <gnuradio/nbplc/line_monitor.h>
#include <gnuradio/nbplc/line_to_radio.h>
#include <gnuradio/nbplc/mask_checker.h>
#include <gnuradio/nbplc/ofdm_modulator.h>
#include <gnuradio/nbplc/radio_to_line.h>
#include <gnuradio/nbplc/termination.h>
#include <gnuradio/nbplc/test_signal_source.h>

using namespace gr::nbplc;
using namespace gr::blocks;

namespace
{

auto source_of(const tone_mask& mask, double seconds, std::optional<double> rate = {})
{
    output_options output;
    output.sample_rate = rate;
    signal_job job;
    job.seconds = seconds;
    return test_signal_source::make(mask, output, {}, job);
}

} // namespace

BOOST_AUTO_TEST_SUITE(flowgraphs, *utf::timeout(600))

BOOST_AUTO_TEST_CASE(each_family_passes_its_own_mask)
{
    for (const auto& mask : {tone_mask("g3-cenelec-a", {sfsk_range}), tone_mask("prime"),
                             tone_mask("ghnem-cenelec-b")}) {
        const auto source = source_of(mask, 1.2, 400e3);
        const auto checker = mask_checker::make(mask, 400e3);
        chain({source, checker})->run();
        BOOST_TEST((checker->result().verdict == outcome::pass), mask.plan().name);
    }
}

BOOST_AUTO_TEST_CASE(a_short_record_of_any_plan_is_measured_and_does_not_fail)
{
    for (const auto& plan : band_plans()) {
        const tone_mask mask(plan.name);
        const auto source = source_of(mask, 0.15, 1.25e6);
        const auto checker = mask_checker::make(mask, 1.25e6);
        chain({source, checker})->run();
        BOOST_TEST((checker->result().verdict != outcome::fail), plan.name);
        BOOST_TEST(checker->result().frames.good == source->frames_sent(), plan.name);
    }
}

BOOST_AUTO_TEST_CASE(a_volt_reads_120_dbuv_beside_a_gap_by_both_kinds_of_fft)
{
    for (const double rate : {1e6, 50e6}) {
        std::vector<float> sine(300'000);
        for (std::size_t n = 0; n < sine.size(); ++n)
            sine[n] = std::sqrt(2) * std::sin(2 * M_PI * 312'345 / rate * n);
        sine[200'000] = NAN;
        const auto receiver = emi_receiver::make(rate);
        chain({vector_source_f::make(sine), receiver})->run();
        const auto peaks = receiver->traces().back().peak_dbuv;
        BOOST_TEST(std::abs(*std::max_element(peaks.begin(), peaks.end()) - 120) < 0.5);
        BOOST_TEST(receiver->gaps() == 1u);
    }
}

BOOST_AUTO_TEST_CASE(payloads_cross_a_bad_line)
{
    for (const char* plan : {"g3-cenelec-a", "g3-fcc", "prime"}) {
        const tone_mask mask(plan);
        const bytes payload(40, 0x2a);
        const auto transmitter = frame_transmitter::make(mask);
        transmitter->send(payload);
        transmitter->finish();
        const double rate = transmitter->sample_rate();
        channel_options line;
        line.clock_offset_ppm = 40;
        line.echo_gain = 0.2;
        line.noise_dbuv = line.interferer_dbuv = line.impulse_dbuv = line.hum_dbuv = 80;
        const auto receiver = frame_receiver::make(mask, rate, true);
        chain({transmitter, termination::make("fcc", rate, 1), line_channel::make(rate, line),
               receiver})
            ->run();
        const auto frames = receiver->take_frames();
        BOOST_TEST_REQUIRE(frames.size() == 1u, plan);
        BOOST_TEST(std::equal(payload.begin(), payload.end(), frames[0].payload.begin()));
    }
}

BOOST_AUTO_TEST_CASE(frames_cross_a_radios_bytes_to_the_monitor)
{
    const tone_mask mask("g3-cenelec-a");
    radio_output_options to_radio;
    to_radio.format = "sc8";
    to_radio.sideband = true;
    to_radio.full_scale_volts = 8;
    radio_input_options from_radio;
    from_radio.top_hz = 200e3;
    const auto source = source_of(mask, 0.3, 2e6);
    const auto line = radio_to_line::make(2e6, from_radio);
    const auto monitor = line_monitor::make(mask, line->line_rate(), {}, 0.25, 0.1);
    int intervals = 0;
    monitor->on_interval([&](const interval_result& interval) {
        intervals += interval.result.signal_found;
        return std::vector<pmt::pmt_t>();
    });
    chain({source, line_to_radio::make(2e6, to_radio), vector_to_stream::make(1, 2),
           interleaved_char_to_complex::make(), line, monitor})
        ->run();
    BOOST_TEST(intervals >= 1);
    BOOST_TEST(!monitor->history(0, 1'000'000).second.empty());
}

BOOST_AUTO_TEST_CASE(the_modulator_makes_a_symbol_period_of_each_vector)
{
    const auto sink = vector_sink_f::make();
    chain({vector_source_c::make(std::vector<gr_complex>(5 * 36, 1), false, 36),
           ofdm_modulator::make(tone_mask("g3-cenelec-a")), sink})
        ->run();
    BOOST_TEST(sink->data().size() == 5u * (256 + 30 - 8));
}

BOOST_AUTO_TEST_SUITE_END()
