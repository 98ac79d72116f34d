// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "spec/units.h"

#include <cmath>
#include <numeric>
#include <vector>

namespace gr::nbplc::measure
{

/// Cutting the Gaussian here leaves its skirts below the rounding of a float.
constexpr double window_sigmas = 5;

/// The deviation of the impulse response of a Gaussian filter with this bandwidth at -6 dB.
inline double sigma_seconds(double rbw_hz) { return std::sqrt(2 * std::log(2.0)) / (pi * rbw_hz); }

/// Scaled so that a sine's bin holds its r.m.s. value.
inline std::vector<float> gaussian_window(double sample_rate, double rbw_hz)
{
    const double sigma = sample_rate * sigma_seconds(rbw_hz);
    const int half = std::ceil(window_sigmas * sigma);
    const auto gaussian = [&](double n) { return std::exp(-n * n / (2 * sigma * sigma)); };
    std::vector<float> window(2 * half - 1);
    for (int n = 1 - half; n < half; ++n)
        window[n + half - 1] = gaussian(n) - gaussian(half);
    const double scale = std::sqrt(2.0) / std::accumulate(window.begin(), window.end(), 0.0);
    for (float& weight : window)
        weight *= scale;
    return window;
}

} // namespace gr::nbplc::measure
