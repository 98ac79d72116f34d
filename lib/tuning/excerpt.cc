// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning/excerpt.h"

#include "spec/units.h"

namespace gr::nbplc::tuning
{

// Beside the bins that are kept. A sharper edge would smear a burst of noise over many symbols.
constexpr int slope_tones = 4;

excerpt::excerpt(const search_layout& layout, int least_samples)
    : d_layout(layout), d_samples(dsp::fast_fft_size(least_samples, layout.fft_size)),
      d_line(size() / layout.oversampling), d_unshifted(d_line.size()), d_shifted(d_line.size()),
      d_phasors(layout.fft_size), d_forward(size()), d_analytic(size()),
      d_one_symbol(layout.fft_size)
{
}

void excerpt::load(const phy::line_view& signal, std::int64_t first)
{
    signal.copy(first, size(), d_samples.data());
}

const cfloat* excerpt::spectrum(int start, double fraction)
{
    // The transform at hand is the inverse, so it is given the conjugate.
    const double turns_per_sample = fraction / d_layout.fft_size;
    if (fraction != d_phasors_fraction) {
        dsp::fill_phasors(turns_per_sample, d_phasors.data(), d_phasors.size());
        d_phasors_fraction = fraction;
    }
    const cfloat at_start(std::polar(1.0, 2 * pi * turns_per_sample * start));
    cfloat* shifted = d_one_symbol.in();
    for (int n = 0; n < d_layout.fft_size; ++n)
        shifted[n] = d_samples[start + n] * (at_start * d_phasors[n]);
    d_one_symbol.execute();
    return d_one_symbol.out();
}

const cfloat* excerpt::keep_bins(int first, int last)
{
    std::copy(d_samples.begin(), d_samples.end(), d_forward.in());
    d_forward.execute();
    d_analytic.clear_input();
    const int per_tone = size() / d_layout.fft_size, slope = slope_tones * per_tone;
    const int low = first * per_tone, high = last * per_tone;
    for (int k = std::max(1, low - slope); k < std::min(size() / 2, high + slope); ++k) {
        const int beyond = std::max({0, low - k, k - high});
        const float gain = beyond ? 0.5f + 0.5f * std::cos(float(pi) * beyond / slope) : 1;
        d_analytic.in()[k] = d_forward.out()[k] * (2 * gain / size());
    }
    d_analytic.execute();
    return d_analytic.out();
}

phy::line_view excerpt::line(double offset_tones)
{
    const std::size_t count = d_line.size();
    for (std::size_t n = 0; n < count; ++n)
        d_unshifted[n] = d_analytic.out()[n * d_layout.oversampling];
    const double plan_fft_size = d_layout.fft_size / d_layout.oversampling;
    dsp::oscillator back(-(d_layout.raised_tones + offset_tones) / plan_fft_size);
    back.shift(d_unshifted.data(), count, d_shifted.data());
    for (std::size_t n = 0; n < count; ++n)
        d_line[n] = d_shifted[n].real();
    return {d_line.data(), 0, std::int64_t(count), true};
}

} // namespace gr::nbplc::tuning
