#include "phy/symbol_transform.h"

#include "spec/units.h"

namespace gr::nbplc::phy
{
namespace
{

// In r.m.s. values: a crest that may be an impulse, and the samples that then belong to it.
constexpr float suspect_crest = 4.2f, impulse_edge = 3;
constexpr int blanked_before = 2, blanked_after = 4;
constexpr float least_improvement = 0.8f;
// With fewer tones, their magnitudes say too little about the missing samples.
constexpr std::size_t fewest_tones_to_restore = 64;
constexpr int restoring_passes = 5;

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
    if (d_rms > 0)
        remove_impulses();

    // Half a sample turns a tone by under a quarter turn, where these series are good to 1e-4.
    const float radians_per_tone = 2 * pi * (body_start - whole) / size;
    for (std::size_t i = 0; i < d_live.size(); ++i) {
        const int tone = d_live[i];
        const float x = radians_per_tone * tone, xx = x * x;
        const cfloat fraction(1 + xx * (-0.5f + xx * (1 / 24.0f + xx * (-1 / 720.0f + xx / 40320))),
                              x * (1 + xx * (-1 / 6.0f + xx * (1 / 120.0f - xx / 5040))));
        tones[i] = d_fft.out()[tone] * d_turns[tone * backoff & (size - 1)] * fraction;
    }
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
    float crest = 0;
#pragma omp simd reduction(max : crest)
    for (int n = 0; n < size; ++n)
        crest = std::abs(samples[n]) > crest ? std::abs(samples[n]) : crest;
    if (crest < suspect_crest * d_rms)
        return;

    const float error_before = magnitude_error();
    d_original.assign(samples, samples + size);
    std::vector<int> blanked;
    const auto near_crest = [&](int n) {
        return std::any_of(&d_original[std::max(n - size / 16, 0)],
                           &d_original[std::min(n + size / 16, size - 1)] + 1,
                           [&](float sample) { return std::abs(sample) >= suspect_crest * d_rms; });
    };
    for (int n = 0; n < size; ++n) {
        if (std::abs(d_original[n]) < impulse_edge * d_rms || !near_crest(n))
            continue;
        const int first = std::max(n - blanked_before, blanked.empty() ? 0 : blanked.back() + 1);
        for (int i = first; i <= std::min(n + blanked_after, size - 1); ++i) {
            blanked.push_back(i);
            samples[i] = 0;
        }
    }
    d_fft.execute();
    if (magnitude_error() > least_improvement * error_before) { // the signal's own crest
        std::copy(d_original.begin(), d_original.end(), samples);
        d_fft.execute();
    } else if (d_live.size() >= fewest_tones_to_restore) {
        restore_blanked(blanked);
    }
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
