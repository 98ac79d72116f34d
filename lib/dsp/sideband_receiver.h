#pragma once

#include "dsp/fft.h"
#include "dsp/sample_queue.h"

#include <gnuradio/nbplc/tone_mask.h>

namespace gr::nbplc::dsp
{

/// Turns complex samples into the real signal that they stand for, at a rate that suits its span.
/// What lies under 0 Hz of the line, the other sideband and the radio's own leak, is left out.
/// Like the decimator, it never sees beyond the ends of its input.
class sideband_receiver
{
public:
    /// Throws std::invalid_argument if nothing of the line is in reach.
    sideband_receiver(double sample_rate, double centre_hz, double top_hz, double gain);

    frequency_range span() const { return d_span; }
    double output_rate() const { return d_sample_rate * d_inverse.size() / d_forward.size(); }
    std::size_t block_outputs() const { return d_inverse.size(); }
    double start_seconds() const { return d_margin / d_sample_rate; }

    void process(const cfloat* samples, std::size_t count, sample_queue<float>& output);
    /// Gives up the rest, and starts afresh.
    void flush(sample_queue<float>& output);

private:
    void restart();
    void convert_block(std::size_t inputs, sample_queue<float>& output);

    double d_sample_rate;
    frequency_range d_span;
    std::vector<float> d_low_pass;
    complex_ifft d_forward; // read backwards
    real_ifft d_inverse;
    std::size_t d_margin; // half the filter, as a whole number of outputs
    long d_centre_bin;
    double d_leftover_turns; // a sample: the part of the centre that is no whole bin
    std::vector<float> d_response;
    sample_queue<cfloat> d_input;
    std::uint64_t d_blocks = 0;
    double d_phase = 0;
};

} // namespace gr::nbplc::dsp
