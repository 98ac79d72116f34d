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

/// The r.m.s. value of Gaussian samples, unmoved by a few impulses among them.
inline float robust_rms(const float* samples, std::size_t count)
{
    constexpr std::size_t run = 32;
    std::vector<float> powers(count / run);
    for (float& power : powers) {
        float sum = 0;
#pragma omp simd reduction(+ : sum)
        for (std::size_t n = 0; n < run; ++n)
            sum += samples[n] * samples[n];
        power = sum / run;
        samples += run;
    }
    return std::sqrt(median(std::move(powers)));
}

} // namespace gr::nbplc::dsp
