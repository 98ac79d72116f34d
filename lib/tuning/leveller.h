// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tuning/cells.h"
#include "tuning/search_signal.h"

namespace gr::nbplc::tuning
{

/// Turns whatever stands out of the search signal's spectrum down to near its floor, moment by
/// moment. A neighbour then weighs no more than noise. A strong frame is turned down too, since
/// nothing tells it from a neighbour yet, but its preamble keeps its phases and is found by those.
class leveller
{
public:
    leveller(const search_layout& layout, double preamble_symbols);

    /// Output n stands for input n, but comes up to a window later.
    void process(const float* samples, std::size_t count, dsp::sample_queue<float>& output);
    /// Gives up the rest, and starts afresh.
    void flush(dsp::sample_queue<float>& output);

private:
    void restart();
    void level_block(dsp::sample_queue<float>& output);
    bool choose_gains();

    dsp::real_fft d_forward;
    dsp::real_ifft d_inverse;
    volk::vector<float> d_window;
    int d_first_cell, d_last_cell; // of the range that is searched
    std::vector<float> d_powers, d_gains;
    std::vector<float> d_tail; // the last block's second half
    dsp::sample_queue<float> d_input;
    bool d_leading = true;
};

} // namespace gr::nbplc::tuning
