// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/sample_queue.h"

namespace gr::nbplc::dsp
{

/// Lowers the rate by the largest whole factor that keeps 0 Hz to top_hz free of aliases.
/// Output n is made of inputs n * factor() onward, span() of them: it never sees beyond the ends
/// of its input.
class decimator
{
public:
    decimator(double sample_rate, double top_hz);
    /// With a factor of the caller's choice, which is at most largest_factor().
    decimator(double sample_rate, double top_hz, std::size_t factor);
    static std::size_t largest_factor(double sample_rate, double top_hz);

    double output_rate() const { return d_output_rate; }
    std::size_t factor() const { return d_factor; }
    /// From the first of those inputs to the one that the output stands for.
    std::size_t delay() const { return d_delay; }
    std::size_t span() const { return d_span; }

    void process(const float* samples, std::size_t count, sample_queue<float>& output);
    void reset();

private:
    struct stage {
        std::size_t factor;
        std::vector<float> taps;
        sample_queue<float> input;

        void process(const float* samples, std::size_t count, sample_queue<float>& output);
    };

    std::size_t d_factor;
    double d_output_rate;
    std::size_t d_delay = 0, d_span = 1;
    std::vector<stage> d_stages; // two at most
    sample_queue<float> d_between;
};

} // namespace gr::nbplc::dsp
