// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "dsp/sample_queue.h"

namespace gr::nbplc::dsp
{

/// Takes out the two things that a receiver's mixer adds: a spike at 0 Hz, and a weak mirror image
/// of every signal. Both lie outside the line until a tuning error moves them onto it.
class iq_correction
{
public:
    explicit iq_correction(double sample_rate);

    /// Output n stands for input n, but comes a few milliseconds later. With `flush`, nothing is
    /// held back.
    void process(const cfloat* samples, std::size_t count, sample_queue<cfloat>& output,
                 bool flush = false);
    std::size_t latency() const { return d_window.size(); }

private:
    void measure_spike();
    void measure_image();
    void correct(std::size_t count, cfloat spike_before, sample_queue<cfloat>& output);

    complex_ifft d_transform; // read backwards, which a pair of mirrored bins does not notice
    volk::vector<float> d_window;
    sample_queue<cfloat> d_input;
    std::uint64_t d_blocks = 0;
    cfloat d_spike = 0;
    cfloat d_image = 0; // the input holds so much of its own conjugate
    // Sums over the estimates of the image, each weighted by the inverse of its variance.
    std::complex<double> d_weighted_images = 0;
    double d_weights = 0;
};

} // namespace gr::nbplc::dsp
