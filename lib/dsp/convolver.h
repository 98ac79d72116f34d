// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "dsp/sample_queue.h"

namespace gr::nbplc::dsp
{

/// A long FIR filter by overlap-save.
class convolver
{
public:
    explicit convolver(const std::vector<float>& taps);

    std::size_t taps() const { return d_taps; }

    /// Filters whole blocks of `input` and drops what is used up. Output n is made of inputs n
    /// to n + taps() - 1. With `flush`, the last part of a block is filtered too.
    void process(sample_queue<float>& input, sample_queue<float>& output, bool flush = false);

    /// The whole convolution, both tails included.
    std::vector<float> convolve(const std::vector<float>& samples);

private:
    std::size_t d_taps;
    real_fft d_forward;
    real_ifft d_inverse;
    volk::vector<cfloat> d_response;
};

/// The same for a stream that starts from silence. It holds no output back.
class stream_filter
{
public:
    explicit stream_filter(const std::vector<float>& taps);

    /// The output may be the input.
    void apply(const float* in, std::size_t count, float* out);

private:
    convolver d_convolver;
    sample_queue<float> d_input, d_output;
};

} // namespace gr::nbplc::dsp
