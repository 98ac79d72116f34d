// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/lanes.h"

#include <algorithm>

namespace gr::nbplc::dsp
{

/// Tap counts must be a multiple of this.
constexpr std::size_t tap_lanes = 16;

constexpr std::size_t padded_taps(std::size_t count) { return rounded_up(count, tap_lanes); }

/// `Count` dot products with the same taps, whose samples start `stride` apart. Several at once
/// hide the latency of the sums, and it is small enough to be inlined, which VOLK's kernel is not.
/// The order of summation depends neither on Count and Width nor on where the samples lie in
/// memory.
template <int Count, std::size_t Width = 8>
[[gnu::always_inline]] inline void dot_products(const float* samples, std::size_t stride,
                                                const float* taps, std::size_t tap_count,
                                                float* out)
{
    constexpr std::size_t width = std::max<std::size_t>(Width, 8), vectors = tap_lanes / width;
    // Clang ignores `aligned` in an alias, and forgets it behind `auto`.
    typedef float lanes __attribute__((vector_size(width * sizeof(float)), aligned(4), may_alias));
    lanes products[Count][vectors]{};
    for (std::size_t i = 0; i < tap_count; i += tap_lanes) {
        for (std::size_t v = 0; v < vectors; ++v) {
            const auto at = i + v * width;
            const lanes* h = reinterpret_cast<const lanes*>(taps + at);
            for (int j = 0; j < Count; ++j)
                products[j][v] += *reinterpret_cast<const lanes*>(samples + j * stride + at) * *h;
        }
    }
    using quad = lane_count<4>::lanes;
    quad sums[Count];
    for (int j = 0; j < Count; ++j) {
        const auto &first = products[j][0], &last = products[j][vectors - 1];
        constexpr int upper = width - 8;
        const quad low = quad{first[0], first[1], first[2], first[3]} +
                         quad{last[upper], last[upper + 1], last[upper + 2], last[upper + 3]};
        const quad high = quad{first[4], first[5], first[6], first[7]} +
                          quad{last[upper + 4], last[upper + 5], last[upper + 6], last[upper + 7]};
        sums[j] = low + high;
    }
    if constexpr (Count == 4) {
        quad parts[4];
        store_transposed(sums, reinterpret_cast<float*>(parts), 4);
        store_lanes((parts[0] + parts[2]) + (parts[1] + parts[3]), out);
    } else {
        for (int j = 0; j < Count; ++j)
            out[j] = (sums[j][0] + sums[j][2]) + (sums[j][1] + sums[j][3]);
    }
}

[[gnu::always_inline]] inline float dot_product(const float* samples, const float* taps,
                                                std::size_t tap_count)
{
    float sum;
    dot_products<1>(samples, 0, taps, tap_count, &sum);
    return sum;
}

} // namespace gr::nbplc::dsp
