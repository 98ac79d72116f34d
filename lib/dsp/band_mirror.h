// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/sample_queue.h"

#include <gnuradio/nbplc/band_plan.h>

namespace gr::nbplc::dsp
{

/// Mirrors a plan's band about its middle, at the plan's own rate. Output n stands for input n.
class band_mirror
{
public:
    explicit band_mirror(const band_plan& plan);

    /// The last few samples are held back until more follow.
    void process(const float* samples, std::size_t count, sample_queue<float>& output);
    std::size_t held_back() const { return d_hilbert.size() / 2; }
    /// All of a signal that has silence on both sides.
    static std::vector<float> mirrored(const band_plan& plan, const std::vector<float>& samples);

private:
    std::vector<float> d_hilbert;
    int d_fft_size, d_step, d_phase = 0; // the last two in turns of 1 / d_fft_size
    sample_queue<float> d_input;
};

} // namespace gr::nbplc::dsp
