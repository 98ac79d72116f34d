// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"

#include <algorithm>
#include <vector>

// A cell is a run of a spectrum's bins that is measured and turned down as one.
namespace gr::nbplc::tuning
{

using dsp::cfloat;

/// Of as many cells as `powers` holds, from the first of these bins on.
[[gnu::always_inline]] inline void measure_cells(const cfloat* bins, int cell_bins,
                                                 std::vector<float>& powers)
{
    const auto* parts = reinterpret_cast<const float*>(bins);
    for (float& power : powers) {
        float sum = 0;
#pragma omp simd reduction(+ : sum)
        for (int i = 0; i < 2 * cell_bins; ++i)
            sum += parts[i] * parts[i];
        power = sum;
        parts += 2 * cell_bins;
    }
}

/// No bin gets more than its cell's gain. It slopes towards a lower one beside it, since a step
/// would ring for long.
[[gnu::always_inline]] inline void scale_cells(const cfloat* bins, int cell_bins,
                                               const std::vector<float>& gains, cfloat* scaled)
{
    const int cells = gains.size();
    const auto* in = reinterpret_cast<const float*>(bins);
    auto* out = reinterpret_cast<float*>(scaled);
    for (int cell = 0; cell < cells; ++cell, in += 2 * cell_bins, out += 2 * cell_bins) {
        const float at_start = std::min(gains[cell], gains[std::max(cell - 1, 0)]);
        const float at_end = std::min(gains[cell], gains[std::min(cell + 1, cells - 1)]);
        const float slope = (at_end - at_start) / cell_bins;
#pragma omp simd
        for (int i = 0; i < 2 * cell_bins; ++i)
            out[i] = in[i] * (at_start + slope * (i / 2 + 0.5f));
    }
}

} // namespace gr::nbplc::tuning
