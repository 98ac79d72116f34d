// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/kaiser.h"

#include "spec/units.h"

namespace gr::nbplc::dsp
{
namespace
{

// Clang's libc++ has no std::cyl_bessel_i.
double bessel_i0(double x)
{
    double sum = 1, term = 1;
    for (int k = 1; term > 1e-17 * sum; ++k) {
        term *= x * x / (4.0 * k * k);
        sum += term;
    }
    return sum;
}

} // namespace

// gr::filter::firdes has no multi-band design, and its float window limits the stop band.
std::vector<float> kaiser_filter(double sample_rate, const std::vector<frequency_range>& bands,
                                 double transition_hz, double attenuation_db)
{
    // Kaiser's formulae, for 50 dB or more.
    const double beta = 0.1102 * (attenuation_db - 8.7);
    const int half =
        std::ceil((attenuation_db - 7.95) / (2.285 * 2 * pi * transition_hz / sample_rate) / 2);
    const double window_peak = bessel_i0(beta);

    std::vector<float> taps(2 * half + 1);
    for (int n = 0; n <= half; ++n) {
        const auto low_pass = [&](double cutoff_hz) {
            const double cutoff = cutoff_hz / sample_rate;
            return n == 0 ? 2 * cutoff : std::sin(2 * pi * cutoff * n) / (pi * n);
        };
        double ideal = 0;
        for (const auto& band : bands)
            ideal += low_pass(band.stop_hz) - low_pass(band.start_hz);
        const double position = double(n) / half;
        taps[half - n] = taps[half + n] =
            ideal * bessel_i0(beta * std::sqrt(1 - position * position)) / window_peak;
    }
    return taps;
}

} // namespace gr::nbplc::dsp
