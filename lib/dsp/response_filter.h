// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/convolver.h"

#include <functional>

namespace gr::nbplc::dsp
{

/// A filter with any gain over frequency, resolved to about 200 Hz. Its phase is minimal, as a
/// passive network's mostly is, so it adds no delay of its own.
class response_filter
{
public:
    response_filter(double sample_rate, const std::function<double(double hz)>& gain_db);

    void apply(float* samples, std::size_t count);
    std::size_t taps() const { return d_taps.size(); }
    /// The r.m.s. output for white noise of 1.
    float noise_gain() const;

private:
    std::vector<float> d_taps;
    convolver d_convolver;
    sample_queue<float> d_input, d_output;
};

} // namespace gr::nbplc::dsp
