// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/convolver.h"

#include <gnuradio/nbplc/channel_options.h>

#include <cstdint>
#include <random>

namespace gr::nbplc::dsp
{

/// What a power line does to a signal, but for the clock offset.
class impairments
{
public:
    impairments(double sample_rate, std::uint32_t seed)
        : d_sample_rate(sample_rate), d_random(seed), d_burst_random(~seed)
    {
    }

    /// Throws std::invalid_argument for a setting that makes no sense.
    void configure(const channel_options& options);
    const channel_options& options() const { return d_options; }

    void apply(float* samples, std::size_t count);

private:
    void validate(const channel_options& options) const;
    std::vector<float> white_noise(std::size_t count);
    void add_echo(float* samples, std::size_t count);
    void add_background(float* samples, std::size_t count);
    void add_bursts(float* samples, std::size_t count);
    void add_comb(float* samples, std::size_t count) const;
    void add_sine(float* samples, std::size_t count, double hz, double dbuv) const;
    void add_impulses(float* samples, std::size_t count) const;

    double d_sample_rate;
    channel_options d_options;
    // The bursts draw apart, so that a seed gives the same noise however the stream is cut.
    std::mt19937 d_random, d_burst_random;
    std::normal_distribution<float> d_gaussian, d_burst_gaussian;
    sample_queue<float> d_history; // as long as the echo's delay
    std::optional<stream_filter> d_response, d_slope;
    float d_slope_gain = 1;    // its r.m.s. output for white noise of 1
    float d_white_volts = 0;   // of the background, before the slope
    std::vector<float> d_comb; // one period, of carriers of 1 V r.m.s.
    std::uint64_t d_position = 0;
};

} // namespace gr::nbplc::dsp
