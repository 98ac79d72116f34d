// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "dsp/sample_queue.h"

namespace gr::nbplc::dsp
{

/// Removes narrow carriers that tower over the tones. A symbol's rectangular FFT would spread such
/// a carrier over the whole band. Works at the plan's own rate, and leaves other input untouched.
class carrier_excision
{
public:
    /// `tones` are those on which the signal may lie, in an FFT of this size.
    carrier_excision(int fft_size, std::vector<int> tones);

    /// Output n stands for input n, but comes up to latency() inputs later.
    void process(const float* samples, std::size_t count, sample_queue<float>& output);
    std::size_t latency() const { return d_window.size(); }
    void reset();

private:
    bool find_carriers();

    std::vector<int> d_live;
    volk::vector<float> d_window;
    real_fft d_forward;
    real_ifft d_inverse;
    volk::vector<float> d_power;
    std::vector<float> d_cell_peaks, d_carriers;
    sample_queue<float> d_input;
    bool d_leading = true;
};

} // namespace gr::nbplc::dsp
