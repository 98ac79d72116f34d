// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/lanes.h"

namespace gr::nbplc::dsp
{

/// Tap counts must be a multiple of this.
constexpr std::size_t tap_lanes = 16;

constexpr std::size_t padded_taps(std::size_t count) { return rounded_up(count, tap_lanes); }

/// `Count` dot products with the same taps, whose samples start `stride` apart. Several at once
/// hide the latency of the sums, and it is small enough to be inlined, which VOLK's kernel is not.
/// The order of summation depends neither on Count nor on where the samples lie in memory.
template <int Count>
[[gnu::always_inline]] inline void dot_products(const float* samples, std::size_t stride,
                                                const float* taps, std::size_t tap_count,
                                                float* out)
{
    // Clang ignores `aligned` in an alias, and forgets it behind `auto`.
    typedef float lanes __attribute__((vector_size(32), aligned(4), may_alias));
    lanes even[Count]{}, odd[Count]{};
    for (std::size_t i = 0; i < tap_count; i += tap_lanes) {
        const lanes* h = reinterpret_cast<const lanes*>(taps + i);
        for (int j = 0; j < Count; ++j) {
            const lanes* x = reinterpret_cast<const lanes*>(samples + j * stride + i);
            even[j] += x[0] * h[0];
            odd[j] += x[1] * h[1];
        }
    }
    using quad = lane_count<4>::lanes;
    quad sums[Count];
    for (int j = 0; j < Count; ++j) {
        const lanes sum = even[j] + odd[j];
        sums[j] = quad{sum[0], sum[1], sum[2], sum[3]} + quad{sum[4], sum[5], sum[6], sum[7]};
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
