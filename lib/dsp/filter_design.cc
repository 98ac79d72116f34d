// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/filter_design.h"

#include "dsp/fft.h"
#include "spec/units.h"

#include <algorithm>

namespace gr::nbplc::dsp
{
namespace
{

// On top of the side lobes' own fall, this leaves some 30 dB in hand under every limit.
constexpr double shaping_attenuation_db = 50;
// The share of the skirt over which the filter falls. EVM comes from the side lobes that are cut,
// so a late, steep fall costs the least; a steeper one than this only lengthens the tails.
constexpr double transition_share = 0.5;
// Every notch masks at least so many tones. A narrower hole has no room for a stop band.
constexpr int narrowest_notch = 3;

// Of a minimum-phase filter.
constexpr double step_hz = 100, most_steps = 1 << 18;
// Under the highest gain. Floats hold no more.
constexpr double deepest_db = 120;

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

// A low-pass that is moved up by a quarter of the rate turns the phase by a quarter.
std::vector<float> hilbert_filter(double sample_rate, double transition_hz, double attenuation_db)
{
    auto taps = kaiser_filter(sample_rate, {{0, sample_rate / 4}}, transition_hz, attenuation_db);
    for (int i = 0, half = taps.size() / 2; i < int(taps.size()); ++i)
        taps[i] *= 2 * std::round(std::sin(pi / 2 * (i - half)));
    return taps;
}

// The causal part of the log gain's cepstrum is that of the minimum-phase filter.
std::vector<float> minimum_phase_filter(double sample_rate,
                                        const std::function<double(double)>& gain_db)
{
    const int size = next_power_of_two(std::clamp(sample_rate / step_hz, 256.0, most_steps));
    const int half = size / 2;
    real_fft forward(size);
    real_ifft inverse(size);
    std::vector<double> gains(half + 1);
    for (int k = 0; k <= half; ++k)
        gains[k] = gain_db(k * sample_rate / size);
    const double lowest = *std::max_element(gains.begin(), gains.end()) - deepest_db;
    for (int k = 0; k <= half; ++k)
        inverse.in()[k] = std::max(gains[k], lowest) * std::log(10) / 20 / size;
    inverse.execute();
    for (int n = 0; n < size; ++n)
        forward.in()[n] = inverse.out()[n] * (n > half ? 0 : n % half ? 2 : 1);
    forward.execute();
    for (int k = 0; k <= half; ++k)
        inverse.in()[k] = std::exp(forward.out()[k]) / float(size);
    inverse.execute();
    return {inverse.out(), inverse.out() + half};
}

std::vector<float> shaping_taps(const tone_mask& mask, double sample_rate)
{
    const auto& plan = mask.plan();
    const double transition_hz = transition_share * plan.skirt_hz();
    const double reach_hz = plan.skirt_hz() - transition_hz / 2;

    std::vector<frequency_range> bands;
    int previous = 0;
    for (int tone : mask.live()) {
        const double hz = tone * plan.spacing_hz();
        if (bands.empty() || tone - previous > narrowest_notch)
            bands.push_back({hz - reach_hz, hz});
        bands.back().stop_hz = hz + reach_hz;
        previous = tone;
    }
    return kaiser_filter(sample_rate, bands, transition_hz, shaping_attenuation_db);
}

} // namespace gr::nbplc::dsp
