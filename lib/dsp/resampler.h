// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/sample_queue.h"

#include <cstdint>

namespace gr::nbplc::dsp
{

/// Converts between any two rates. Time is counted in whole fractions, so it never drifts.
/// Output n lies at input position n * in_rate / out_rate + delay().
class resampler
{
public:
    /// Everything up to pass_hz, which is under half of either rate, comes through unchanged.
    /// With `only_the_passband`, images may stay above it, which takes far fewer taps.
    resampler(double in_rate, double out_rate, double pass_hz, double image_attenuation_db = 110,
              bool only_the_passband = false);

    double delay() const { return d_delay; }
    /// Inputs under the filter at once.
    std::size_t span() const { return d_span; }
    /// How many outputs so many inputs give after a reset.
    std::size_t output_count(std::size_t inputs) const { return outputs_from(inputs, 0); }

    void push(const float* samples, std::size_t count) { d_input.append(samples, count); }
    void push_silence(std::size_t count) { d_input.extend(count); }
    std::size_t available() const { return outputs_from(d_input.size(), d_fraction); }
    /// Takes `count` outputs, at most available().
    void pull(float* out, std::size_t count);
    void reset();

private:
    std::size_t outputs_from(std::size_t inputs, std::uint64_t fraction) const;

    // An output advances by d_step / d_unit inputs.
    std::uint64_t d_step = 1, d_unit = 1, d_fraction = 0;
    std::size_t d_phases = 1, d_span = 1;
    double d_delay = 0;
    std::vector<float> d_table; // d_phases + 1 rows of d_span taps
    sample_queue<float> d_input;
};

} // namespace gr::nbplc::dsp
