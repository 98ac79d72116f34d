// SPDX-License-Identifier: GPL-3.0-or-later
// Everything that may be called while a flowgraph runs, called while it runs.

#include "support.h"

#include <gnuradio/blocks/null_sink.h>
#include <gnuradio/nbplc/emi_receiver.h>
#include <gnuradio/nbplc/frame_receiver.h>
#include <gnuradio/nbplc/frame_transmitter.h>
#include <gnuradio/nbplc/line_channel.h>
#include <gnuradio/nbplc/line_monitor.h>
#include <gnuradio/nbplc/line_to_radio.h>
#include <gnuradio/nbplc/mask_checker.h>
#include <gnuradio/nbplc/test_signal_source.h>

#include <thread>

using namespace gr::nbplc;

namespace
{

void keep_changing(const std::shared_ptr<burst_source>& source, const std::function<void()>& feed)
{
    const tone_mask mask("g3-cenelec-a");
    const double rate = source->sample_rate();
    check_options options;
    options.threads = 2;
    const auto line = line_channel::make(rate);
    const auto receiver = frame_receiver::make(mask, rate, true);
    const auto meter = emi_receiver::make(rate, options);
    const auto checker = mask_checker::make(mask, rate, options);
    const auto monitor = line_monitor::make(mask, rate, options, 0.25, 0.1);
    const auto radio = line_to_radio::make(rate, {});
    radio->set_full_scale(10);
    const auto flowgraph = chain({source, line, radio, gr::blocks::null_sink::make(4)});
    for (const gr::basic_block_sptr& sink :
         std::vector<gr::basic_block_sptr>{receiver, meter, checker, monitor})
        flowgraph->connect(line, 0, sink, 0);

    flowgraph->start();
    std::size_t frames = 0;
    for (int turn = 0; frames < 8; ++turn) {
        feed();
        source->set_level(100 + turn % 10);
        source->set_modulation(turn % 2 ? "dbpsk" : "d8psk");
        source->set_mask(mask);
        auto channel = line->options();
        channel.noise_dbuv = 40 + turn % 10;
        line->set_options(channel);
        radio->set_full_scale(10 + turn % 10);
        monitor->on_interval([](const interval_result&) { return std::vector<pmt::pmt_t>(); });
        frames += receiver->take_frames().size();
        BOOST_TEST(meter->traces().size() == 2u);
        BOOST_TEST(meter->gaps() + checker->result().gaps + radio->clipped() == 0u);
        BOOST_TEST(radio->peak_volts() < 10);
        BOOST_TEST(monitor->history(0, 1000).second.size() <= 1000u);
        BOOST_TEST(source->frames_sent() + 1 >= frames);
        std::this_thread::sleep_for(std::chrono::milliseconds(20));
    }
    flowgraph->stop();
    flowgraph->wait();
}

} // namespace

BOOST_AUTO_TEST_SUITE(setters, *utf::timeout(600))

BOOST_AUTO_TEST_CASE(beside_the_test_signal)
{
    keep_changing(test_signal_source::make(tone_mask("g3-cenelec-a")), [] {});
}

BOOST_AUTO_TEST_CASE(beside_the_frame_transmitter)
{
    const auto transmitter = frame_transmitter::make(tone_mask("g3-cenelec-a"));
    keep_changing(transmitter, [&] { transmitter->send(bytes(100, 1)); });
    BOOST_TEST(transmitter->refused() == 0u);
}

BOOST_AUTO_TEST_SUITE_END()
