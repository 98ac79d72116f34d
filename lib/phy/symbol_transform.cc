// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/symbol_transform.h"

#include "dsp/lanes.h"
#include "dsp/statistics.h"
#include "spec/units.h"

namespace gr::nbplc::phy
{
namespace
{

// In r.m.s. values: a crest that may be an impulse, and the samples that then belong to it.
constexpr float suspect_crest = 4.2f, impulse_edge = 3;
constexpr int blanked_before = 2, blanked_after = 4;
// In mean squares: blanked samples that hold little of the signal, and the signal's own unevenness.
constexpr float towering_power = 10, chance_power = 1.2f;
constexpr float least_improvement = 0.8f;
// With fewer tones, their magnitudes say too little about the missing samples.
constexpr std::size_t fewest_tones_to_restore = 64;
constexpr int restoring_passes = 5;

// Half a sample turns a tone by under a quarter turn, where these series are good to 1e-4.
[[gnu::always_inline]] inline void turn_by_fraction(const std::vector<int>& live,
                                                    float radians_per_tone, cfloat* tones)
{
    auto* __restrict parts = reinterpret_cast<float*>(tones);
    const int *numbers = live.data(), count = live.size();
    for (int i = 0; i < count; ++i) {
        const float x = radians_per_tone * numbers[i], xx = x * x;
        const float cosine =
            1 + xx * (-0.5f + xx * (1 / 24.0f + xx * (-1 / 720.0f + xx * (1 / 40320.0f))));
        const float sine = x * (1 + xx * (-1 / 6.0f + xx * (1 / 120.0f - xx * (1 / 5040.0f))));
        const float real = parts[2 * i], imaginary = parts[2 * i + 1];
        parts[2 * i] = real * cosine - imaginary * sine;
        parts[2 * i + 1] = real * sine + imaginary * cosine;
    }
}

} // namespace

symbol_transform::symbol_transform(const tone_mask& mask)
    : d_live(mask.live()), d_fft(mask.plan().ofdm.fft_size), d_ifft(d_fft.size()),
      d_turns(d_fft.size())
{
    for (int n = 0; n < d_fft.size(); ++n)
        d_turns[n] = cfloat(std::polar(2.0 / d_fft.size(), 2 * pi * n / d_fft.size()));
}

void symbol_transform::expect(float rms, const std::vector<float>& magnitudes)
{
    d_rms = rms;
    d_magnitudes = magnitudes;
    for (float& magnitude : d_magnitudes)
        magnitude *= d_fft.size() / 2;
}

void symbol_transform::read(const line_view& line, double body_start, int backoff, cfloat* tones)
{
    const int size = d_fft.size();
    const auto whole = std::llround(body_start);
    line.copy(whole - backoff, size, d_fft.in());
    d_fft.execute();
    d_removed_power = 0;
    if (d_rms > 0)
        remove_impulses();

    for (std::size_t i = 0; i < d_live.size(); ++i)
        tones[i] = d_fft.out()[d_live[i]] * d_turns[d_live[i] * backoff & (size - 1)];
    dsp::vectorised<turn_by_fraction>(d_live, 2 * pi * (body_start - whole) / size, tones);
}

float symbol_transform::live_power() const
{
    float sum = 0;
    for (int tone : d_live)
        sum += std::norm(d_fft.out()[tone] * d_turns[0]);
    return sum / d_live.size();
}

float symbol_transform::magnitude_error() const
{
    float sum = 0;
    for (std::size_t i = 0; i < d_live.size(); ++i) {
        const float error = std::sqrt(std::norm(d_fft.out()[d_live[i]])) - d_magnitudes[i];
        sum += error * error;
    }
    return sum;
}

void symbol_transform::remove_impulses()
{
    const int size = d_fft.size();
    float* samples = d_fft.in();
    if (dsp::peak_of(samples, size) < suspect_crest * d_rms)
        return;

    const float error_before = magnitude_error(), power_before = live_power();
    d_original.assign(samples, samples + size);
    std::vector<int> blanked;
    int crest_ahead = -size; // the first that is not far behind
    for (int n = 0; n < size; ++n) {
        if (std::abs(d_original[n]) < impulse_edge * d_rms)
            continue;
        if (crest_ahead < n - size / 16)
            for (crest_ahead = std::max(n - size / 16, 0);
                 crest_ahead < size && std::abs(d_original[crest_ahead]) < suspect_crest * d_rms;)
                ++crest_ahead;
        if (crest_ahead == size || crest_ahead > n + size / 16)
            continue;
        const int first = std::max(n - blanked_before, blanked.empty() ? 0 : blanked.back() + 1);
        for (int i = first; i <= std::min(n + blanked_after, size - 1); ++i) {
            blanked.push_back(i);
            samples[i] = 0;
        }
    }
    float blanked_power = 0;
    for (int n : blanked)
        blanked_power += d_original[n] * d_original[n];
    const bool towering = blanked_power > towering_power * blanked.size() * d_rms * d_rms;
    if (!towering)
        turn_down_burst();
    d_fft.execute();
    if (magnitude_error() > least_improvement * error_before) { // the signal's own crest
        std::copy(d_original.begin(), d_original.end(), samples);
        d_fft.execute();
    } else if (towering && d_live.size() >= fewest_tones_to_restore &&
               2 * int(blanked.size()) < size) {
        restore_blanked(blanked); // with more missing, any phases would fit the magnitudes
    }
    d_removed_power = std::max(0.0f, power_before - live_power());
}

// A burst that is not far over the signal leaves much of it, which blanking would throw away.
// Each sample counts by the signal's share of the power around it, as in a Wiener filter.
void symbol_transform::turn_down_burst()
{
    const int size = d_fft.size(), reach = size / 32;
    std::vector<float> sums(size + 1);
    for (int n = 0; n < size; ++n)
        sums[n + 1] = sums[n] + d_original[n] / d_rms * (d_original[n] / d_rms);
    float total = 0;
    for (int n = 0; n < size; ++n) {
        const int first = std::max(n - reach, 0), end = std::min(n + reach, size);
        const float weight =
            std::min(1.0f, chance_power * (end - first) / (sums[end] - sums[first] + 1e-6f));
        d_fft.in()[n] = weight * d_original[n];
        total += weight;
    }
    for (int n = 0; n < size; ++n)
        d_fft.in()[n] *= size / total;
}

// Every tone should have its usual magnitude, which tells what the blanked samples were.
void symbol_transform::restore_blanked(const std::vector<int>& blanked)
{
    for (int pass = 0; pass < restoring_passes; ++pass) {
        d_ifft.clear_input();
        for (std::size_t i = 0; i < d_live.size(); ++i) {
            const cfloat tone = d_fft.out()[d_live[i]];
            d_ifft.in()[d_live[i]] =
                tone * (d_magnitudes[i] / (std::sqrt(std::norm(tone)) + 1e-30f));
        }
        d_ifft.execute();
        for (int n : blanked)
            d_fft.in()[n] = d_ifft.out()[n] / d_fft.size();
        d_fft.execute();
    }
}

} // namespace gr::nbplc::phy
