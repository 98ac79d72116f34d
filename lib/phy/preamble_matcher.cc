// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/preamble_matcher.h"

#include "dsp/lanes.h"
#include "phy/g3/waveform.h"
#include "phy/tone_grid.h"

#include <utility>

namespace gr::nbplc::phy
{
namespace
{

// Noise has a mean strength of 1, and passes this about once a minute.
constexpr float least_strength = 12;
// With bursts about, the strongest window may end so many periods from the change of sign.
constexpr int farthest_change = 7;
// Of each period, from eight before the change. Half of the last belongs to the header.
constexpr std::array<float, 10> signs{1, 1, 1, 1, 1, 1, 1, 1, -1, -0.5f};

float weight_of(float energy, float quiet_energy) { return std::min(1.0f, quiet_energy / energy); }

// Wherever a block starts in the preamble, and whatever its sign, all these turns are alike.
[[gnu::always_inline]] inline cfloat summed_turns(const cfloat* block,
                                                  const std::vector<cfloat>& steps)
{
    const auto *z = reinterpret_cast<const float*>(block),
               *step = reinterpret_cast<const float*>(steps.data());
    const int count = steps.size();
    float real = 0, imaginary = 0;
#pragma omp simd reduction(+ : real, imaginary)
    for (int k = 1; k < count; ++k) {
        const float x = z[2 * k] * z[2 * k - 2] + z[2 * k + 1] * z[2 * k - 1];
        const float y = z[2 * k + 1] * z[2 * k - 2] - z[2 * k] * z[2 * k - 1];
        const float scale = 1 / std::sqrt(x * x + y * y + 1e-30f);
        real += scale * (x * step[2 * k] - y * step[2 * k + 1]);
        imaginary += scale * (x * step[2 * k + 1] + y * step[2 * k]);
    }
    return {real, imaginary};
}

} // namespace

preamble_matcher::preamble_matcher(const tone_mask& mask, const dsp::tone_values& values)
    : d_live(mask.live()), d_size(mask.plan().ofdm.fft_size), d_steps(d_live.size())
{
    for (std::size_t k = 1; k < d_live.size(); ++k) {
        if (d_live[k] != d_live[k - 1] + 1)
            continue;
        const cfloat* value = &values[d_live[k] - mask.plan().first_tone];
        d_steps[k] = std::conj(value[0]) * value[-1];
        ++d_pairs;
    }
}

void preamble_matcher::restart()
{
    d_count = 0;
    d_best = {};
}

std::optional<std::int64_t> preamble_matcher::add(const cfloat* block, float energy,
                                                  std::int64_t end)
{
    d_turns[d_count % window] = dsp::vectorised<summed_turns>(block, d_steps);
    d_energies[d_count % window] = energy;
    if (++d_count < window)
        return std::nullopt;

    auto sorted = d_energies;
    std::nth_element(sorted.begin(), sorted.begin() + 2, sorted.end());
    sighting now{0, 0, chance_energy_ratio * sorted[2], end};
    float spread = 1e-20f;
    for (int j = 0; j < window; ++j) {
        const float weight = weight_of(d_energies[j], now.quiet_energy);
        now.turn += weight * d_turns[j];
        spread += weight * weight * d_pairs;
    }
    now.strength = std::norm(now.turn) / spread;
    if (now.strength > std::max(least_strength, d_best.strength))
        d_best = now;
    if (!d_best.strength || end <= d_best.end + farthest_change * d_size)
        return std::nullopt;
    // Steady carriers may fit the table by chance, but they do not go away.
    if (now.strength > std::exchange(d_best.strength, 0) / 2) {
        d_best = now.strength > least_strength ? now : sighting{};
        return std::nullopt;
    }
    return d_best.end;
}

std::int64_t preamble_matcher::sign_change(const line_view& line, dsp::real_fft& fft) const
{
    const int tones = d_live.size(), choices = 2 * farthest_change + 1;
    const auto first = d_best.end - std::lround(std::arg(d_best.turn) * d_size / (2 * pi)) -
                       (farthest_change + g3::syncp_symbols) * d_size;
    tone_grid periods(tones, choices + signs.size() - 1);
    std::vector<float> weights(periods.symbols()), powers(tones, 1e-30f);
    for (int j = 0; j < periods.symbols(); ++j) {
        line.copy(first + j * d_size, d_size, fft.in());
        fft.execute();
        float energy = 1e-30f;
        for (int k = 0; k < tones; ++k)
            energy += std::norm(periods[j][k] = fft.out()[d_live[k]]);
        weights[j] = weight_of(energy, d_best.quiet_energy);
        for (int k = 0; k < tones; ++k)
            powers[k] += weights[j] * std::norm(periods[j][k]);
    }

    // The likeliest place is where the best preamble, with any gain on each tone, explains most.
    std::vector<float> scores(choices);
    for (int start = 0; start < choices; ++start) {
        std::vector<cfloat> sums(tones);
        float total = 0;
        for (std::size_t j = 0; j < signs.size(); ++j) {
            const float factor = signs[j] * weights[start + j];
            total += signs[j] * factor;
            for (int k = 0; k < tones; ++k)
                sums[k] += factor * periods[start + j][k];
        }
        for (int k = 0; k < tones; ++k)
            scores[start] += std::norm(sums[k]) / (powers[k] * total);
    }
    const int best = std::max_element(scores.begin(), scores.end()) - scores.begin();
    return first + (best + g3::syncp_symbols) * d_size;
}

} // namespace gr::nbplc::phy
