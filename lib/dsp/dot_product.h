#pragma once

#include <cstddef>

namespace gr::nbplc::dsp
{

/// Tap counts must be a multiple of this.
constexpr std::size_t tap_lanes = 16;

constexpr std::size_t padded_taps(std::size_t count)
{
    return (count + tap_lanes - 1) / tap_lanes * tap_lanes;
}

/// Small enough to be inlined into a vectorised loop, which VOLK's kernel is not. The order of
/// summation does not depend on where the samples lie in memory.
[[gnu::always_inline]] inline float dot_product(const float* samples, const float* taps,
                                                std::size_t count)
{
    using lanes = float __attribute__((vector_size(32), aligned(4), may_alias));
    lanes even{}, odd{};
    for (std::size_t i = 0; i < count; i += tap_lanes) {
        const auto* x = reinterpret_cast<const lanes*>(samples + i);
        const auto* h = reinterpret_cast<const lanes*>(taps + i);
        even += x[0] * h[0];
        odd += x[1] * h[1];
    }
    const lanes sum = even + odd;
    return ((sum[0] + sum[4]) + (sum[2] + sum[6])) + ((sum[1] + sum[5]) + (sum[3] + sum[7]));
}

} // namespace gr::nbplc::dsp
