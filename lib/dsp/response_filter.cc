// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/response_filter.h"

#include <algorithm>
#include <numeric>

namespace gr::nbplc::dsp
{
namespace
{

constexpr double step_hz = 100, most_steps = 1 << 18;
// Under the highest gain. Floats hold no more.
constexpr double deepest_db = 120;

// The causal part of the log gain's cepstrum is that of the minimum-phase filter.
std::vector<float> minimum_phase_taps(double sample_rate,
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

} // namespace

response_filter::response_filter(double sample_rate, const std::function<double(double)>& gain_db)
    : d_taps(minimum_phase_taps(sample_rate, gain_db)), d_convolver(d_taps)
{
    d_input.extend(taps() - 1);
}

void response_filter::apply(float* samples, std::size_t count)
{
    d_input.append(samples, count);
    d_convolver.process(d_input, d_output, true);
    std::copy_n(d_output.data(), count, samples);
    d_output.clear();
}

float response_filter::noise_gain() const
{
    return std::sqrt(std::inner_product(d_taps.begin(), d_taps.end(), d_taps.begin(), 0.0));
}

} // namespace gr::nbplc::dsp
