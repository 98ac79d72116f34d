// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning/excerpt.h"

#include "dsp/lanes.h"
#include "spec/units.h"

namespace gr::nbplc::tuning
{

// Beside the bins that are kept. A sharper edge would smear a burst of noise over many symbols.
constexpr int slope_tones = 4;
// Of the band's width: how far it may lie from where a finder first sees it.
constexpr double misplaced_share = 0.3;
// Times the power of the band's better tones. A line's response seldom lifts one so far.
constexpr float towering_powers = 4;

/// Half a cosine, from 0 towards 1.
static std::vector<float> rising_edge(int count)
{
    std::vector<float> gains(count);
    for (int n = 0; n < count; ++n)
        gains[n] = 0.5 - 0.5 * std::cos(pi * n / count);
    return gains;
}

excerpt::excerpt(const tone_mask& mask, const search_layout& layout, int least_samples)
    : d_layout(layout), d_live_tones(mask.live().size()),
      d_forward(dsp::fast_fft_size(least_samples, layout.fft_size)), d_isolated(size()),
      d_analytic(size() / layout.oversampling), d_one_symbol(layout.fft_size),
      d_fade(rising_edge(layout.fft_size / 2)),
      d_slope(rising_edge(slope_tones * size() / layout.fft_size)), d_line(d_analytic.size()),
      d_powers(layout.fft_size / 2), d_gains(d_powers.size()), d_spectrum(size() / 2 + 1),
      d_shifted(d_line.size()), d_phasors(layout.fft_size)
{
}

void excerpt::load(const phy::line_view& signal, std::int64_t first)
{
    float* samples = d_forward.in();
    signal.copy(first, size(), samples);
    // A neighbour that was cut off at the ends would spread over the band.
    for (std::size_t n = 0; n < d_fade.size(); ++n) {
        samples[n] *= d_fade[n];
        samples[size() - 1 - n] *= d_fade[n];
    }
    d_forward.execute();
    dsp::vectorised<measure_cells>(d_forward.out(), size() / d_layout.fft_size, d_powers);
}

float excerpt::tone_power(int first_bin, double share) const
{
    return d_layout.band_quantile(d_powers, first_bin,
                                  1 - share * d_live_tones / d_layout.band_bins);
}

void excerpt::isolate(int first_bin)
{
    // The misplaced share may hold a neighbour, which must not raise the ceiling.
    const float ceiling = towering_powers * tone_power(first_bin, misplaced_share) + 1e-30f;
    const int margin = misplaced_share * d_layout.band_bins + slope_tones;
    for (int bin = 0; bin < int(d_gains.size()); ++bin) {
        const bool near =
            bin >= first_bin - margin && bin < first_bin + d_layout.band_bins + margin;
        // The higher it towers, the lower it ends, so that a neighbour does not look like tones.
        d_gains[bin] = near ? ceiling / std::max(ceiling, d_powers[bin]) / size() : 0;
    }
    dsp::vectorised<scale_cells>(d_forward.out(), size() / d_layout.fft_size, d_gains,
                                 d_spectrum.data());
    std::copy(d_spectrum.begin(), d_spectrum.end(), d_isolated.in());
    d_isolated.execute();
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
        shifted[n] = samples()[start + n] * (at_start * d_phasors[n]);
    d_one_symbol.execute();
    return d_one_symbol.out();
}

const cfloat* excerpt::keep_bins(int first, int last)
{
    d_analytic.clear_input();
    const int per_tone = size() / d_layout.fft_size, slope = d_slope.size();
    const int low = first * per_tone, high = last * per_tone;
    const int first_kept = std::max(1, low - slope), end = std::min(size() / 2, high + slope);
    // Wrapped round a shorter transform, the bins give every so many of the samples.
    for (int k = first_kept, wrapped = k % d_analytic.size(); k < end; ++k, ++wrapped) {
        if (wrapped == d_analytic.size())
            wrapped = 0;
        const int beyond = std::max({0, low - k, k - high});
        d_analytic.in()[wrapped] = d_spectrum[k] * (beyond ? 2 * d_slope[slope - beyond] : 2);
    }
    d_analytic.execute();
    return d_analytic.out();
}

phy::line_view excerpt::line(double offset_tones)
{
    const std::size_t count = d_line.size();
    const double plan_fft_size = d_layout.fft_size / d_layout.oversampling;
    dsp::oscillator back(-(d_layout.raised_tones + offset_tones) / plan_fft_size);
    back.shift(d_analytic.out(), count, d_shifted.data());
    for (std::size_t n = 0; n < count; ++n)
        d_line[n] = d_shifted[n].real();
    return {d_line.data(), 0, std::int64_t(count), true};
}

} // namespace gr::nbplc::tuning
