// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

namespace gr::nbplc::dsp
{

/// The value that this share of the others lies under.
template <typename T>
T quantile(std::vector<T> values, double share)
{
    const auto at = values.begin() + std::lround(share * (values.size() - 1));
    std::nth_element(values.begin(), at, values.end());
    return *at;
}

template <typename T>
T median(std::vector<T> values)
{
    return quantile(std::move(values), 0.5);
}

[[gnu::always_inline]] inline float peak_of(const float* samples, std::size_t count)
{
    float peak = 0;
#pragma omp simd reduction(max : peak)
    for (std::size_t n = 0; n < count; ++n)
        peak = std::abs(samples[n]) > peak ? std::abs(samples[n]) : peak;
    return peak;
}

[[gnu::always_inline]] inline float energy(const float* samples, std::size_t count)
{
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (std::size_t n = 0; n < count; ++n)
        sum += samples[n] * samples[n];
    return sum;
}

/// A float would stop growing in a long record.
[[gnu::always_inline]] inline void add_to_totals(const float* __restrict values,
                                                 std::size_t channels, double* __restrict totals)
{
    for (std::size_t k = 0; k < channels; ++k)
        totals[k] += values[k];
}

/// The r.m.s. value of Gaussian samples, unmoved by a few impulses among them.
inline float robust_rms(const float* samples, std::size_t count)
{
    constexpr std::size_t run = 32;
    std::vector<float> powers(count / run);
    for (std::size_t n = 0; n < powers.size(); ++n)
        powers[n] = energy(samples + n * run, run) / run;
    return std::sqrt(median(std::move(powers)));
}

} // namespace gr::nbplc::dsp
