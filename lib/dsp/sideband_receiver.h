// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/oscillator.h"
#include "dsp/sample_queue.h"

#include <gnuradio/nbplc/tone_mask.h>

namespace gr::nbplc::dsp
{

/// How far to each side of their 0 Hz complex samples can be trusted.
double sideband_reach_hz(double sample_rate);
/// The line frequencies that they hold, even if they are shifted by up to margin_hz. Throws
/// std::invalid_argument if there are none.
frequency_range reachable_span(double sample_rate, double centre_hz, double top_hz,
                               double margin_hz = 0);
/// The lowest output rate that holds a span up to here. It is the input's times a power of two.
double sideband_output_rate(double sample_rate, double top_hz);
/// The highest frequency that an output rate holds.
double sideband_top_hz(double output_rate);

/// Turns complex samples into the real signal that they stand for.
/// What lies under 0 Hz of the line, the other sideband and the radio's own leak, is left out.
/// Like the decimator, it never sees beyond the ends of its input.
class sideband_receiver
{
public:
    /// centre_hz is the line frequency that the input's 0 Hz stands for.
    sideband_receiver(double sample_rate, double centre_hz, frequency_range span,
                      double output_rate, double gain);

    frequency_range span() const { return d_span; }
    double output_rate() const { return d_sample_rate * d_inverse.size() / d_forward.size(); }
    std::size_t block_outputs() const { return d_inverse.size(); }
    double start_seconds() const { return d_margin / d_sample_rate; }

    /// The next samples lie so much too high, and are shifted back.
    void set_offset(double hz);
    void process(const cfloat* samples, std::size_t count, sample_queue<float>& output);
    /// Gives up the rest, and starts afresh.
    void flush(sample_queue<float>& output);

private:
    void restart();
    void convert_block(std::size_t inputs, sample_queue<float>& output);

    double d_sample_rate;
    frequency_range d_span;
    std::vector<float> d_low_pass;
    complex_ifft d_forward; // of the conjugates
    real_ifft d_inverse;
    std::size_t d_margin; // half the filter, as a whole number of outputs
    long d_centre_bin;
    double d_leftover_turns; // a sample: the part of the centre that is no whole bin
    std::vector<float> d_response;
    sample_queue<cfloat> d_input;
    std::uint64_t d_blocks = 0;
    oscillator d_oscillator;
};

} // namespace gr::nbplc::dsp
